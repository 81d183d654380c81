"""The residuals' correlogram, their tests as PcGive computes them after IV, and Cumby and Huizinga's (1992)."""

from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, qr_triangle, solve
from nkpc_engine.diagnostics.auxiliary import TOO_SHORT, basis, exclusion_test, lagged, wald
from nkpc_engine.diagnostics.estimated_equation import NO_ESTIMATE, EstimatedEquation
from nkpc_engine.diagnostics.validity import NO_PILOT
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, chi_squared, f_test
from nkpc_engine.model.collinearity import first_dependence
from nkpc_engine.model.spacing import UNBROKEN, Spacing

AUTOCORRELATIONS = {
    "autocorrelation_1": range(1, 2),
    "autocorrelation_2": range(2, 3),
    "autocorrelation_1_5": range(1, 6),
}
RESIDUAL_TESTS = ("cumby_huizinga", *AUTOCORRELATIONS, "arch", "hetero_squares", "hetero_cross", "normality")
_ARCH_LAGS = 4
_PLOTTED_LAGS = 16
_LAGS_BEYOND = 4


def residual_tests(estimated: EstimatedEquation) -> dict[str, Outcome]:
    """By the names in `RESIDUAL_TESTS`."""
    if estimated.theta is None:
        return dict.fromkeys(RESIDUAL_TESTS, NO_ESTIMATE)
    u, count, spacing = estimated.residuals(estimated.theta), len(estimated.theta), estimated.design.spacing
    x = estimated.design.w @ estimated.regressors.loadings
    z = x if estimated.estimator.exogenous_regressors else estimated.design.z
    lacking = estimated.obstacle if z is not x else None
    tests = {"cumby_huizinga": lacking or _beyond_the_lead(estimated, x, z)}
    tests |= {name: lacking or autocorrelation(u, x, z, lags, spacing) for name, lags in AUTOCORRELATIONS.items()}
    return tests | {
        "arch": arch(u, count, spacing),
        "hetero_squares": heteroskedasticity(u**2, x, count, cross=False),
        "hetero_cross": heteroskedasticity(u**2, x, count, cross=True),
        "normality": doornik_hansen(u),
    }


def unimplied_lags(lead: int) -> range:
    """The lags that Cumby and Huizinga's test looks at."""
    return range(lead + 1, lead + 1 + _LAGS_BEYOND)


def autocorrelation(u: Array, x: Array, z: Array, lags: range, spacing: Spacing) -> Outcome:
    """The Wald F on lagged residuals that join both the regressors and the instruments of 2SLS."""
    if len(u) <= z.shape[1] + len(lags):
        return TOO_SHORT
    past, left = lagged(u, lags, spacing), len(u) - x.shape[1] - len(lags)
    regressors, span = np.hstack([x, past]), basis(np.hstack([z, past]))
    if first_dependence(span.T @ regressors):
        return NotApplicable("The lagged residuals are collinear with the regressors' forecasts.")
    count = regressors.shape[1]
    triangle = qr_triangle(span.T @ np.column_stack([regressors, u]))[:count]
    errors = u - regressors @ np.linalg.solve(triangle[:, :count], triangle[:, count])
    explained = triangle[-len(lags) :, count]
    return f_test(float(explained @ explained / len(lags) / (errors @ errors / left)), len(lags), left)


def arch(u: Array, parameters: int, spacing: Spacing) -> Outcome:
    usable = _ARCH_LAGS + np.flatnonzero(spacing.linked(len(u), _ARCH_LAGS))
    if len(usable) <= _ARCH_LAGS + parameters:
        return TOO_SHORT
    squares, past = (u**2)[usable], lagged(u**2, range(1, _ARCH_LAGS + 1), spacing)[usable]
    return exclusion_test(squares, np.ones((len(squares), 1)), past, spent=parameters - 1)


def heteroskedasticity(squares: Array, x: Array, parameters: int, cross: bool) -> Outcome:
    """White's test: the squared residuals on the regressors and their squares, and their products if `cross`."""
    varying = x[:, np.ptp(x, axis=0) > 1e-13 * np.abs(x).max(axis=0)]
    count = varying.shape[1]
    if not count:
        return NotApplicable("The equation has no regressor but the constant.")
    if cross and count * (count + 3) // 2 >= 2 * len(x):
        return TOO_SHORT
    centred = varying - varying.mean(axis=0)
    first, second = np.triu_indices(count) if cross else np.diag_indices(count)
    terms = np.hstack([centred, centred[:, first] * centred[:, second]])
    return exclusion_test(squares, np.ones((len(x), 1)), terms, spent=parameters)


def cumby_huizinga(u: Array, x: Array, z: Array, order: int, lags: range, spacing: Spacing = UNBROKEN) -> Outcome:
    """That the residuals of 2SLS, which may be MA(order) and heteroskedastic, are uncorrelated at the given lags."""
    nobs = len(u)
    if nobs < 2 * max(lags) + x.shape[1]:
        return TOO_SHORT
    u, x, z = (spacing.on_calendar(part, axis=0) for part in (u, x, z))  # a row of zeros adds to no sum
    span = basis(z)
    orthonormal, triangle = np.linalg.qr(span @ (span.T @ x))
    influence = solve(triangle, (orthonormal * u[:, None]).T).T
    past = lagged(u, lags)
    # Each sample autocovariance also moves with the estimate, by these slopes.
    slopes = past.T @ x + np.array([u[lag:] @ x[:-lag] for lag in lags])
    scores = u[:, None] * past - influence @ slopes.T
    overlaps = [scores[lag:].T @ scores[:-lag] for lag in range(1, order + 1)]
    both_ways = np.array([overlap + overlap.T for overlap in overlaps]).reshape(order, len(lags), len(lags))
    outcome = wald(past.T @ u, scores.T @ scores + both_ways.sum(axis=0))
    # A truncated sum need not be positive definite, and with several terms it is often nearly singular.
    if order > 1 or isinstance(outcome, NotApplicable):
        weights = 1 - np.arange(1, order + 1) / (order + 1)
        outcome = wald(past.T @ u, scores.T @ scores + np.tensordot(weights, both_ways, 1))
    return outcome


def _beyond_the_lead(estimated: EstimatedEquation, x: Array, z: Array) -> Outcome:
    if estimated.two_stage is None:
        return NO_PILOT
    equation = estimated.design.equation
    if equation.affine is None:
        x = basis(estimated.design.w @ equation.linearised(estimated.two_stage)[1])
    return cumby_huizinga(
        estimated.residuals(estimated.two_stage),
        x,
        z,
        estimated.lead,
        unimplied_lags(estimated.lead),
        estimated.design.spacing,
    )


def doornik_hansen(residuals: Array) -> Outcome:
    """Doornik and Hansen's (2008) test of normality, for residuals (T,) or (T, n): χ² with 2n degrees of freedom."""
    n = len(residuals)
    if n < 8:
        return TOO_SHORT
    columns = residuals.reshape(n, -1)
    scaled = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    roots, vectors = np.linalg.eigh(scaled.T @ scaled / n)
    independent = scaled @ (vectors / np.sqrt(roots)) @ vectors.T
    skewness, kurtosis = (independent**3).mean(axis=0), (independent**4).mean(axis=0)
    total = _normal_skewness(skewness, n) ** 2 + _normal_kurtosis(skewness, kurtosis, n) ** 2
    return chi_squared(float(total.sum()), 2 * columns.shape[1])


def _normal_skewness(skewness: Array, n: int) -> Array:
    """D'Agostino's transformation to a standard normal."""
    beta = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    omega_squared = np.sqrt(2 * (beta - 1)) - 1
    y = skewness * np.sqrt((omega_squared - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
    normal: Array = np.arcsinh(y) / np.sqrt(np.log(omega_squared) / 2)
    return normal


def _normal_kurtosis(skewness: Array, kurtosis: Array, n: int) -> Array:
    """A gamma distribution given the skewness, then Wilson and Hilferty's cube root."""
    common = (n + 5) * (n + 7) / ((n - 3) * (n + 1) * (n**2 + 15 * n - 4))
    alpha = common / 6 * ((n - 2) * (n**2 + 27 * n - 70) + skewness**2 * (n - 7) * (n**2 + 2 * n - 5))
    chi = (kurtosis - 1 - skewness**2) * common / 6 * (n**3 + 37 * n**2 + 11 * n - 313)
    normal: Array = (np.cbrt(chi / (2 * alpha)) - 1 + 1 / (9 * alpha)) * np.sqrt(9 * alpha)
    return normal


class ResidualCorrelogram(NamedTuple):
    lead: int
    correlations: Array
    """From lag 1."""
    band: float
    """Bartlett's 95% limit for the lags beyond the lead."""
    ordered: Array
    """The standardised residuals, smallest first."""
    normal: Array
    """The normal quantiles that match them."""


def residual_correlogram(residuals: Array, lead: int, spacing: Spacing) -> ResidualCorrelogram:
    from scipy.special import ndtri

    u, nobs = (residuals - residuals.mean()) / residuals.std(), len(residuals)
    dated = spacing.on_calendar(u, axis=0)
    correlations = np.array(
        [dated[lag:] @ dated[:-lag] / nobs for lag in range(1, min(max(_PLOTTED_LAGS, lead + 4), nobs // 2) + 1)]
    )
    band = 1.96 * np.sqrt((1 + 2 * np.sum(correlations[:lead] ** 2)) / nobs)
    return ResidualCorrelogram(lead, correlations, float(band), np.sort(u), ndtri((np.arange(nobs) + 0.5) / nobs))
