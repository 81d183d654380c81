"""Tests on the residuals of a whole system after FIML, in PcGive's forms (Doornik 1996)."""

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.diagnostics.auxiliary import TOO_SHORT, lagged, rao_test, without
from nkpc_engine.diagnostics.residuals import doornik_hansen, heteroskedasticity
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.full_information.simultaneous import Simultaneous
from nkpc_engine.estimation.full_information.system_fiml import SystemFit
from nkpc_engine.estimation.statistic import NotApplicable, Outcome

_LAGS = range(1, 6)


def vector_tests(fit: Fit | None) -> dict[str, Outcome]:
    """Empty unless the fit is of a system."""
    if fit is None or not isinstance(fit.detail, SystemFit):
        return {}
    system = fit.detail
    errors, count = system.reduced_residuals, len(system.endogenous)
    spent = len(fit.theta) // count
    first, second = np.triu_indices(count)
    products = errors[:, first] * errors[:, second]
    return {
        "vector_autocorrelation_1_5": _autocorrelation(fit, system, spent),
        "vector_hetero_squares": heteroskedasticity(products, system.x, spent, cross=False),
        "vector_hetero_cross": heteroskedasticity(products, system.x, spent, cross=True),
        "vector_normality": doornik_hansen(errors),
    }


def _autocorrelation(fit: Fit, system: SystemFit, spent: int) -> Outcome:
    """Estimate again with the lagged residuals in every equation, and compare the reduced forms' covariances."""
    from scipy.optimize import minimize

    past = lagged(system.residuals, _LAGS, fit.design.spacing)
    nobs, count = system.y.shape
    if nobs <= past.shape[1] + system.x.shape[1] + count:
        return TOO_SHORT
    if not np.isfinite(fit.covariance).all():
        return NotApplicable("The estimate has no standard errors.")
    structure, parameters = Simultaneous(fit.design).structure, fit.design.parameters
    y, x = without(system.y, past), without(system.x, past)
    roots, vectors = np.linalg.eigh(fit.covariance / np.outer(*[np.sqrt(np.diag(fit.covariance))] * 2))
    steps = np.sqrt(np.diag(fit.covariance))[:, None] * vectors * np.sqrt(np.maximum(roots, 0))
    restricted = np.linalg.slogdet(system.reduced_residuals.T @ system.reduced_residuals).logabsdet

    def gain(move: Array) -> float:
        """T times the log of Wilks's ratio, at a point some standard errors from the estimate."""
        current, given = structure(np.clip(fit.theta + steps @ move, parameters.lower, parameters.upper))
        errors = y @ current.T + x @ given.T
        volume = np.linalg.slogdet(errors.T @ errors).logabsdet - 2 * np.linalg.slogdet(current).logabsdet
        return float(nobs * (volume - restricted))

    # One-sided differences drown in rounding here, so that convergence would depend on the platform.
    minimum = minimize(gain, np.zeros(len(fit.theta)), method="BFGS", jac="3-point", options={"gtol": 1e-3})
    if not (np.isfinite(minimum.fun) and np.abs(minimum.jac).max() < 0.1):
        return NotApplicable("FIML did not converge with the lagged residuals added.")
    return rao_test(float(np.exp(minimum.fun / nobs)), count, past.shape[1], nobs - spent - past.shape[1])
