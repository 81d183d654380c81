"""Trend and cycle filters on a run of observations without gaps."""

from collections.abc import Callable, Sequence

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.progress import Progress

REALTIME_START = 20


def polynomial_gap(x: Array, degree: int) -> Array:
    # Legendre polynomials span the same trends as powers, and stay well conditioned.
    return _residual(x, np.polynomial.legendre.legvander(np.linspace(-1, 1, len(x)), degree))


def segmented_gap(x: Array, breaks: Sequence[int]) -> Array:
    """The residual from a continuous linear trend whose slope changes at each break."""
    time = np.arange(len(x), dtype=float)
    return _residual(x, np.column_stack([np.ones(len(x)), *(np.maximum(time - row, 0) for row in (0, *breaks))]))


def hp_gap(x: Array, smoothing: float) -> Array:
    """Hodrick and Prescott's cycle, D'(I/λ + DD')⁻¹Dx for the second difference D.

    A banded solve is quick enough to repeat at every date, and spares the examples the import of statsmodels.
    """
    from scipy.linalg import solveh_banded

    bands = np.repeat([[1.0], [-4.0], [6.0 + 1 / smoothing]], len(x) - 2, axis=1)
    return np.convolve(solveh_banded(bands, np.diff(x, 2)), [1.0, -2.0, 1.0])


def cf_gap(x: Array, low: float, high: float) -> Array:
    """Christiano and Fitzgerald's random-walk band-pass cycle, with the drift removed."""
    from statsmodels.tsa.filters.cf_filter import cffilter

    return np.asarray(cffilter(x, low, high, drift=True)[0])


def hamilton_gap(x: Array, horizon: int, lags: int) -> Array:
    """Hamilton's cycle: the error of a forecast made `horizon` periods earlier from the last `lags` values."""
    lost = horizon + lags - 1
    past = np.lib.stride_tricks.sliding_window_view(x[:-horizon], lags)
    cycle = _residual(x[lost:], np.column_stack([np.ones(len(past)), (past - x.mean()) / (x.std() or 1)]))
    return np.concatenate([np.full(lost, np.nan), cycle])


def exponential_average(x: Array, half_life: float) -> Array:
    """The mean of the values up to each date, with weights that halve every `half_life` periods."""
    weights = 0.5 ** (np.arange(len(x)) / half_life)
    average: Array = np.convolve(x, weights)[: len(x)] / np.cumsum(weights)
    return average


def realtime(x: Array, gap: Callable[[Array], Array], progress: Progress) -> Array:
    """At each date, the last point of the gap on the data up to that date."""
    values = np.full(len(x), np.nan)
    for end in range(REALTIME_START, len(x) + 1):
        progress(end / len(x))
        values[end - 1] = gap(x[:end])[-1]
    return values


def _residual(x: Array, regressors: Array) -> Array:
    return x - regressors @ np.linalg.lstsq(regressors, x, rcond=None)[0]
