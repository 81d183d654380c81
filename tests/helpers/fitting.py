"""Shorthands and plain textbook formulas for the estimators' tests."""

import numpy as np
from support import HYBRID, euro_design, quarterly

from nkpc_engine.estimation.registry import estimate
from nkpc_engine.model.building import build_design

UNIT_SQUARE = {"gamma_f": (0, 1), "gamma_b": (0, 1)}
DEEP_BOUNDS = {"omega": (0, 1), "theta": (0, 1), "beta": (0, 1.2)}
SYSTEM = HYBRID.replace(
    other_equations=(
        "s = a0 + a1*s(-1) + a2*pi(-2) + a3*pi(-5) + a4*emugap(-2)",
        "pi(+1) = b0 + b1*s(-1) + b2*pi(-1) + b3*emugap(-1)",
    ),
    parameters=(*HYBRID.parameters, "a0", "a1", "a2", "a3", "a4", "b0", "b1", "b2", "b3"),
    estimator="system-fiml",
)


def euro_fit(spec=HYBRID, **changes):
    return estimate(euro_design(spec, **changes))


def fit_to(columns, spec=HYBRID, **changes):
    return estimate(build_design(spec.replace(**{"sample": None, **changes}), quarterly(**columns)))


def errors(fit):
    return np.sqrt(np.diag(fit.covariance))


def j(fit):
    return fit.tests["hansen_j"].statistic


def bartlett(moments, lags):
    total = moments.T @ moments
    for lag in range(1, lags + 1):
        cross = moments[lag:].T @ moments[:-lag]
        total += (1 - lag / (lags + 1)) * (cross + cross.T)
    return total / len(moments)


def gmm_objective(design, theta, weights_at=None, lags=4):
    """With no `weights_at` it is the CUE's."""
    moments, earlier = (
        design.z * (design.w @ design.equation.coefficients(np.asarray(point, float)))[:, None]
        for point in (theta, theta if weights_at is None else weights_at)
    )
    mean = moments.mean(axis=0)
    return design.nobs * mean @ np.linalg.solve(bartlett(earlier, lags), mean)
