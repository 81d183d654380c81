"""Summary statistics of series."""

from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array


class SeriesSummary(NamedTuple):
    first: int
    last: int
    """Rows of the calendar."""
    values: int
    mean: float
    std_dev: float
    minimum: float
    median: float
    maximum: float
    autocorrelation: float


def summarise(values: Array) -> SeriesSummary | None:
    """Over the values that are there. None if there are none."""
    rows = np.flatnonzero(np.isfinite(values))
    if not len(rows):
        return None
    known = values[rows]
    std_dev = float(known.std(ddof=1)) if len(known) > 1 else np.nan
    low, middle, high = np.quantile(known, [0, 0.5, 1]).tolist()
    persistence = correlation(values[1:], values[:-1])
    return SeriesSummary(int(rows[0]), int(rows[-1]), len(rows), known.mean(), std_dev, low, middle, high, persistence)


def correlation(x: Array, y: Array) -> float:
    """Over the periods that have both. NaN with fewer than three, or if either is constant."""
    both = np.isfinite(x) & np.isfinite(y)
    if both.sum() < 3 or not np.ptp(x[both]) or not np.ptp(y[both]):
        return np.nan
    return float(np.corrcoef(x[both], y[both])[0, 1])
