"""The auxiliary regressions that the tests are built from."""

import math

import numpy as np

from nkpc_engine.arrays import Array, cholesky, qr_triangle, solve, squared_norm
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, chi_squared, f_test
from nkpc_engine.model.collinearity import TOLERANCE, unit_columns
from nkpc_engine.model.spacing import UNBROKEN, Spacing

TOO_SHORT = NotApplicable("The sample is too short for this test.")
_PLAINLY_INDEPENDENT = 1e-4


def basis(matrix: Array) -> Array:
    """Orthonormal columns that span the matrix's, however many of those are redundant."""
    columns = unit_columns(matrix)
    orthonormal, triangle = np.linalg.qr(columns)
    if (np.abs(np.diag(triangle)) > _PLAINLY_INDEPENDENT).all():
        return orthonormal
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    kept: Array = vectors[:, sizes > TOLERANCE]
    return kept


def without(values: Array, regressors: Array) -> Array:
    """The OLS residuals of `values` (T,) or (T, n)."""
    span = basis(regressors)
    residuals: Array = values - span @ (span.T @ values)
    return residuals


def lagged(values: Array, lags: range, spacing: Spacing = UNBROKEN) -> Array:
    """(T,) or (T, n) give (T, n × lags), with zeros before the sample and in its gaps."""
    columns = spacing.on_calendar(values.reshape(len(values), -1))
    padded = np.vstack([np.zeros((max(lags), columns.shape[1])), columns])
    return spacing.observed(np.hstack([padded[max(lags) - lag : len(padded) - lag] for lag in lags]))


def wald(values: Array, covariance: Array) -> Outcome:
    """The χ² test that all the values are zero."""
    statistic = float(squared_norm(solve(cholesky(covariance), values[:, None])[:, 0]))
    if not math.isfinite(statistic):
        return NotApplicable("The covariance that this test needs is singular.")
    return chi_squared(statistic, len(values))


def exclusion_test(y: Array, kept: Array, tested: Array, spent: int = 0) -> Outcome:
    """The F test that `tested` adds nothing to `kept` in explaining y, (T,) or (T, n).

    `spent` counts the degrees of freedom that estimating y has used.
    """
    y = y.reshape(len(y), -1)
    short, long = basis(kept), basis(np.hstack([kept, tested]))
    added = long.shape[1] - short.shape[1]
    if not added:
        return NotApplicable("There is nothing to test: the added terms repeat the others.")
    if len(y) - long.shape[1] - spent < y.shape[1]:
        return TOO_SHORT
    before, after = (np.abs(np.diag(qr_triangle(y - span @ (span.T @ y)))) for span in (short, long))
    if (after <= TOLERANCE * np.linalg.norm(y, axis=0)).any():
        return NotApplicable("The test's regression fits exactly.")
    return rao_test(float(np.prod(after / before) ** 2), y.shape[1], added, len(y) - long.shape[1] - spent)


def rao_test(ratio: float, equations: int, added: int, left: int) -> Outcome:
    """Rao's F for Wilks's ratio of determinants. With one equation it is the usual F(added, left)."""
    radicand = equations**2 + added**2 - 5
    power = math.sqrt(((equations * added) ** 2 - 4) / radicand) if radicand > 0 else 1.0
    denominator = (left - (equations - added + 1) / 2) * power - equations * added / 2 + 1
    if denominator < 1:
        return TOO_SHORT
    statistic = (ratio ** (-1 / power) - 1) * denominator / (equations * added)
    return f_test(max(statistic, 0.0), equations * added, int(denominator + 1e-9))
