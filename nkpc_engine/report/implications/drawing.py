"""Bands on charts and in tables."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from nkpc_engine.arrays import Array, Index
from nkpc_engine.implications.bands import Banded, Pieces
from nkpc_engine.report.charts.chart import Band, Drawn, Limits
from nkpc_engine.report.table import Cell, Interval, Number


def band_marks(x: ArrayLike, banded: Banded, level: str) -> list[Drawn]:
    marks: list[Drawn] = []
    if banded.robust is not None:
        marks.append(Band(x, *banded.robust, label=robust_label(banded.robust, level), colour=0, opacity=0.13))
    if banded.usual is not None:
        marks.append(Band(x, *banded.usual, label=f"{level} usual band", colour=0, opacity=0.3))
    return marks


def robust_label(ends: Array, level: str) -> str:
    return f"{level} robust band{' (unbounded)' * bool(np.isinf(ends).any())}"


def limits(lines: Sequence[ArrayLike], bands: Sequence[Array | None] = (), reach: float = 0.6) -> Limits:
    """An axis that holds the lines. The bands may widen it on each side by `reach` times what the lines need."""
    values = np.concatenate([np.ravel(line) for line in lines])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    room, margin = reach * (high - low), 0.05 * (high - low)
    ends = np.concatenate([[low, high], *(np.ravel(band) for band in bands if band is not None)])
    ends = ends[np.isfinite(ends)].clip(low - room, high + room)
    return float(ends.min() - margin), float(ends.max() + margin)


def on_calendar(values: Array, rows: Index) -> Array:
    """From the first row to the last, with NaN in the periods left out."""
    filled = np.full(rows[-1] + 1 - rows[0], np.nan)
    filled[rows - rows[0]] = values
    return filled


def band_header(level: str) -> tuple[Cell, ...]:
    return (f"Usual {level}", f"Robust {level}") if level else ()


def banded_cells(banded: Banded, level: str) -> tuple[Cell, ...]:
    """For a single number."""
    pairs = (None if ends is None else ends.tolist() for ends in (banded.usual, banded.robust))
    usual, robust = (((pair[0], pair[1]),) if pair and pair[0] <= pair[1] else None for pair in pairs)
    return interval_cells(float(banded.value), usual, robust, level)


def interval_cells(value: float, usual: Pieces | None, robust: Pieces | None, level: str) -> tuple[Cell, ...]:
    intervals = ("n/a" if pieces is None else Interval(pieces) for pieces in (usual, robust))
    return (Number(value), *(intervals if level else ()))
