"""How well an estimated equation fits, as regression packages report it."""

from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Series
from nkpc_engine.data.series import compute
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.formulas.parser import parse_equation
from nkpc_engine.formulas.syntax import names, unparse
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.terms import term_series


class GoodnessOfFit(NamedTuple):
    r_squared: float
    """1 − RSS/TSS, about the mean. With instruments it can be negative."""
    adjusted_r_squared: float
    durbin_watson: float
    log_likelihood: float | None
    """The estimator's own, or the Gaussian one of least squares."""
    within_r_squared: float | None = None
    """In a panel, of what the effects leave. The others count the effects as part of the fit."""


def is_least_squares(fit: Fit) -> bool:
    return ESTIMATORS[fit.design.spec.estimator].exogenous_regressors


def goodness_of_fit(fit: Fit) -> GoodnessOfFit:
    design, (explained, residuals) = fit.design, _explained_and_residuals(fit)
    nobs, rss, panel = design.nobs, residuals @ residuals, design.panel
    count = len(design.parameters.used_by(design.equation.formulas).intersection(design.parameters.names))
    changes = np.diff(residuals)[design.spacing.linked(nobs)]
    with np.errstate(all="ignore"):
        gaussian, within = -nobs / 2 * (1 + np.log(2 * np.pi * rss / nobs)), None
        if panel:
            values, weights = panel.as_rows(panel.on_grid([explained]))[:, 0], panel.weights[panel.used]
            tss = weights @ (values - np.average(values, weights=weights)) ** 2
            within = float(1 - rss / np.sum(panel.net([explained]) ** 2)) if panel.spec.effects else None
            count, gaussian = count + panel.absorbed, gaussian + np.log(weights).sum() / 2
        else:
            tss = nobs * explained.values[design.kept].var()
        return GoodnessOfFit(
            float(1 - rss / tss),
            float(1 - rss / tss * (nobs - 1) / (nobs - count)),
            float(changes @ changes / rss),
            float(gaussian) if is_least_squares(fit) else fit.log_likelihood,
            within,
        )


def unweighted(fit: Fit, values: Array) -> Array:
    """A fit's residuals or fitted values in the data's units. A weighted panel's rows are scaled."""
    panel = fit.design.panel
    return values / np.sqrt(panel.weights[panel.used]) if panel else values


def dependent_residuals(fit: Fit) -> Array:
    """In the dependent variable's units, whatever the normalisation."""
    residuals: Array = fit.residuals / fit.design.equation.coefficients(fit.theta)[0]
    return residuals


def _explained_and_residuals(fit: Fit) -> tuple[Series, Array]:
    """The left side as written, such as `diff(pi)`. If it holds a parameter, the dependent variable alone."""
    design = fit.design
    left = parse_equation(design.spec.equation, design.data.has)[0]
    if set(names(left)) & {*design.spec.parameters, *design.spec.derived}:
        return term_series(design.equation.dependent, design.data), dependent_residuals(fit)
    return compute(unparse(left), design.data), fit.residuals
