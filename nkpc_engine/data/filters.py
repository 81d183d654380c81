"""Trend and cycle filters on a run of observations. Its ends are known. A missing value between them stays missing."""

import math
from collections.abc import Sequence

import numpy as np

from nkpc_engine.arrays import Array

REALTIME_START = 20


def interpolated(x: Array) -> Array:
    """With straight lines across the missing values. Those before the first value and after the last stay missing."""
    known = np.flatnonzero(~np.isnan(x))
    return np.interp(np.arange(len(x)), known, x[known], left=np.nan, right=np.nan) if len(known) else x


def polynomial_gap(x: Array, degree: int) -> Array:
    # Legendre polynomials span the same trends as powers, and stay well conditioned.
    return _residual(x, np.polynomial.legendre.legvander(np.linspace(-1, 1, len(x)), degree))


def segmented_gap(x: Array, breaks: Sequence[int]) -> Array:
    """The residual from a continuous linear trend whose slope changes at each break."""
    time = np.arange(len(x), dtype=float)
    return _residual(x, np.column_stack([np.ones(len(x)), *(np.maximum(time - row, 0) for row in (0, *breaks))]))


def hp_gap(x: Array, smoothing: float) -> Array:
    """Hodrick and Prescott's cycle, D'(I/λ + DD')⁻¹Dx for the second difference D.

    A banded solve is quick, and spares the examples the import of statsmodels.
    """
    from scipy.linalg import solveh_banded

    if np.isnan(x).any():
        return _hp_gap_with_holes(x, smoothing)
    bands = np.repeat([[1.0], [-4.0], [6.0 + 1 / smoothing]], len(x) - 2, axis=1)
    return np.convolve(solveh_banded(bands, np.diff(x, 2)), [1.0, -2.0, 1.0])


def _hp_gap_with_holes(x: Array, smoothing: float) -> Array:
    """The trend is (W + λD'D)⁻¹Wx, where W gives a missing value no weight."""
    from scipy.linalg import solveh_banded

    x = polynomial_gap(x, 1)  # the cycle is the same, and rounding errors are smaller
    rows = np.ones(len(x) - 2)
    bands = smoothing * np.array(
        [np.convolve(rows, weights) for weights in ([0.0, 0.0, 1.0], [0.0, -2.0, -2.0], [1.0, 4.0, 1.0])]
    )
    bands[2] += ~np.isnan(x)
    cycle: Array = x - solveh_banded(bands, np.nan_to_num(x))
    return cycle


def hp_gap_realtime(x: Array, smoothing: float) -> Array:
    """The last point of the cycle at each date, from one pass of the Kalman filter for the trend's level and slope.

    The cycle has variance 1, and the slope's steps have 1/λ (Harvey and Jaeger 1993).
    """
    known, q, gap = np.flatnonzero(~np.isnan(x)), 1 / smoothing, np.full(len(x), np.nan)
    # With no prior, the first two values give the state and its covariance.
    values, k = x.tolist(), int(known[1])
    level, slope = values[k], (values[k] - values[0]) / k
    p_level, p_cross, p_slope = 1.0, 1 / k, (2 + q * sum(j * j for j in range(k))) / k**2
    for row in range(k + 1, len(x)):
        level, p_slope = level + slope, p_slope + q
        p_level, p_cross = p_level + 2 * p_cross + p_slope, p_cross + p_slope
        if not math.isnan(values[row]):
            variance = p_level + 1
            gap[row] = cycle = (values[row] - level) / variance
            level, slope = level + p_level * cycle, slope + p_cross * cycle
            p_level, p_cross, p_slope = p_level / variance, p_cross / variance, p_slope - p_cross**2 / variance
    gap[: known[REALTIME_START - 1]] = np.nan
    return gap


def cf_gap(x: Array, low: float, high: float) -> Array:
    """Christiano and Fitzgerald's random-walk band-pass cycle, with the drift removed."""
    from statsmodels.tsa.filters.cf_filter import cffilter

    # For a random walk, which the filter assumes, a straight line is the best guess at a missing value.
    return np.where(np.isnan(x), np.nan, cffilter(interpolated(x), low, high, drift=True)[0])


def hamilton_gap(x: Array, horizon: int, lags: int) -> Array:
    """Hamilton's cycle: the error of a forecast made `horizon` periods earlier from the last `lags` values."""
    lost = horizon + lags - 1
    past = np.lib.stride_tricks.sliding_window_view(x[:-horizon], lags)
    cycle = _residual(x[lost:], np.column_stack([np.ones(len(past)), (past - np.nanmean(x)) / (np.nanstd(x) or 1)]))
    return np.concatenate([np.full(lost, np.nan), cycle])


def exponential_average(x: Array, half_life: float) -> Array:
    """The mean of the values up to each date, with weights that halve every `half_life` periods."""
    weights = 0.5 ** (np.arange(len(x)) / half_life)
    known = ~np.isnan(x)
    total, weight = (np.convolve(values, weights)[: len(x)] for values in (np.nan_to_num(x), known))
    return np.where(known, total / weight, np.nan)


def polynomial_gap_realtime(x: Array, degree: int) -> Array:
    """At each date, the last residual from a trend that is fitted up to that date."""
    known = np.flatnonzero(~np.isnan(x))
    gap, ends = np.full(len(x), np.nan), known[REALTIME_START - 1 :]
    # A polynomial basis is well conditioned only near the span that it is scaled to, so the dates go in batches.
    while len(ends):
        count = np.searchsorted(ends, ends[0] + ends[0] / (1 + degree), side="right")
        batch, ends = ends[:count], ends[count:]
        rows = known[known <= batch[-1]]
        basis = np.linalg.qr(np.polynomial.legendre.legvander(2 * rows / batch[-1] - 1, degree))[0]
        values = x[rows] - basis @ (basis.T @ x[rows])  # the residuals are the same, and rounding errors are smaller
        products = np.cumsum(basis[:, :, None] * basis[:, None], axis=0)[-count:]
        sums = np.cumsum(basis * values[:, None], axis=0)[-count:]
        trend = basis[-count:, None] @ np.linalg.solve(products, sums[..., None])
        gap[batch] = values[-count:] - trend[:, 0, 0]
    return gap


def cf_gap_realtime(x: Array, low: float, high: float) -> Array:
    """The last point of `cf_gap` at each date: the ideal filter's weights on the past, with half of its first."""
    time, rise = np.arange(len(x)), interpolated(x) - x[0]
    weights = 2 / low * np.sinc(2 * time / low) - 2 / high * np.sinc(2 * time / high)
    weights[0] /= 2
    # The first value takes whatever weight is left, so it drops out once the series is measured from it.
    drift = rise / np.maximum(time, 1)
    gap: Array = np.convolve(rise, weights)[: len(x)] - drift * np.convolve(time, weights)[: len(x)]
    gap[np.isnan(x)] = np.nan
    gap[: np.flatnonzero(~np.isnan(x))[REALTIME_START - 1]] = np.nan
    return gap


def _residual(x: Array, regressors: Array) -> Array:
    rows = ~np.isnan(x + regressors.sum(axis=1))
    if rows.sum() <= regressors.shape[1]:
        return np.full(len(x), np.nan)
    residual: Array = x - regressors @ np.linalg.lstsq(regressors[rows], x[rows], rcond=None)[0]
    return residual
