"""Summary statistics of series."""

from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Mask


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
    """Over the values that are there, of all units in a panel. None if there are none."""
    rows = np.nonzero(np.isfinite(values))[-1]
    if not len(rows):
        return None
    known = values[np.isfinite(values)]
    std_dev = float(known.std(ddof=1)) if len(known) > 1 else np.nan
    low, middle, high = np.quantile(known, [0, 0.5, 1]).tolist()
    persistence = correlation(values[..., 1:], values[..., :-1])
    return SeriesSummary(
        int(rows.min()), int(rows.max()), len(rows), float(known.mean()), std_dev, low, middle, high, persistence
    )


def fullest(values: Array) -> Array:
    """A series or, of a panel's, the unit with the most values, to judge its shape by."""
    return values if values.ndim == 1 else np.asarray(values[np.isfinite(values).sum(axis=1).argmax()])


def holes(values: Array) -> Mask:
    """The missing values that lie between two known ones."""
    known = np.isfinite(values)
    inside: Mask = (
        np.logical_or.accumulate(known, axis=-1) & np.logical_or.accumulate(known[..., ::-1], axis=-1)[..., ::-1]
    )
    return inside & ~known


def correlation(x: Array, y: Array) -> float:
    """Over the periods that have both. NaN with fewer than three, or if either is constant."""
    x, y = np.broadcast_arrays(x, y)
    both = np.isfinite(x) & np.isfinite(y)
    if both.sum() < 3 or not np.ptp(x[both]) or not np.ptp(y[both]):
        return np.nan
    return float(np.corrcoef(x[both], y[both])[0, 1])
