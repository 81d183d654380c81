"""How well an estimated equation fits, as regression packages report it."""

from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.series import compute
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.formulas.parser import parse_equation
from nkpc_engine.formulas.syntax import names, unparse
from nkpc_engine.model.estimators import ESTIMATORS


class GoodnessOfFit(NamedTuple):
    r_squared: float
    """1 − RSS/TSS, about the mean. With instruments it can be negative."""
    adjusted_r_squared: float
    durbin_watson: float
    log_likelihood: float | None
    """The estimator's own, or the Gaussian one of least squares."""


def is_least_squares(fit: Fit) -> bool:
    return ESTIMATORS[fit.design.spec.estimator].exogenous_regressors


def goodness_of_fit(fit: Fit) -> GoodnessOfFit:
    design, (explained, residuals) = fit.design, _explained_and_residuals(fit)
    nobs, rss = design.nobs, residuals @ residuals
    free = design.parameters.used_by(design.equation.formulas).intersection(design.parameters.names)
    changes = np.diff(residuals)[design.spacing.linked(nobs)]
    with np.errstate(all="ignore"):
        unexplained = rss / (nobs * explained.var())
        gaussian = -nobs / 2 * (1 + np.log(2 * np.pi * rss / nobs))
        return GoodnessOfFit(
            float(1 - unexplained),
            float(1 - unexplained * (nobs - 1) / (nobs - len(free))),
            float(changes @ changes / rss),
            float(gaussian) if is_least_squares(fit) else fit.log_likelihood,
        )


def _explained_and_residuals(fit: Fit) -> tuple[Array, Array]:
    """The left side as written, such as `diff(pi)`. If it holds a parameter, the dependent variable alone."""
    design = fit.design
    left = parse_equation(design.spec.equation, design.data.has)[0]
    if set(names(left)) & {*design.spec.parameters, *design.spec.derived}:
        return design.w[:, 0], design.w[:, 0] - fit.fitted
    return compute(unparse(left), design.data).values[design.kept], fit.residuals
