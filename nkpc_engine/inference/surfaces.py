"""A grid as seen along one or two axes: slices, projections, and the map to derived parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.inference.distributions import Distribution
from nkpc_engine.inference.grid import Grid

_MOST_SHOWN = 700
_WIDEST_PIT = 4
_MAPPED_CELLS = 72
_MARGIN_CELLS = 6
_MAPPED_POINTS = 400_000


@dataclass(frozen=True, eq=False)
class Surface:
    """At each place, the least-rejected point among those that fall on it. The axes rise."""

    title: str
    names: tuple[str, ...]
    axes: tuple[Array, ...]
    score: Array
    statistic: Array | None
    """None where the scores were interpolated."""
    reference: Distribution


def projected(grid: Grid, names: Sequence[str]) -> Surface:
    """Along some of the grid's own axes. A very fine grid is thinned to what a page can show."""
    kept = [grid.names.index(name) for name in names]
    places = [np.argsort(grid.axes[axis]) for axis in kept]
    places = [order[np.unique(np.linspace(0, len(order) - 1, _MOST_SHOWN).round().astype(int))] for order in places]
    score, statistic = (
        np.moveaxis(array, kept, range(len(kept)))[np.ix_(*places)].reshape(*map(len, places), -1)
        for array in (grid.score, grid.statistic)
    )
    best = score.argmin(axis=-1)[..., None]
    score, statistic = (np.take_along_axis(array, best, axis=-1)[..., 0] for array in (score, statistic))
    axes = tuple(grid.axes[axis][order] for axis, order in zip(kept, places, strict=True))
    return Surface(grid.test.title, tuple(names), axes, score, statistic, grid.test.reference)


def mapped(grid: Grid, names: Sequence[str], rough: bool = False) -> Surface | None:
    """In two derived parameters, or None if they are undefined or constant there.

    The map stretches the grid unevenly, so the scores are first interpolated to a finer grid, which leaves no holes.
    """
    from scipy import ndimage

    reference = grid.test.reference
    varying = [len(line) for line in grid.axes if len(line) > 1]
    zoom = (_MAPPED_POINTS / (4 if rough else 1) / prod(varying)) ** (1 / max(len(varying), 1))
    counts = [max(2, round(len(line) * zoom)) if len(line) > 1 else 1 for line in grid.axes]
    factors = [count / len(line) for count, line in zip(counts, grid.axes, strict=True)]
    score = ndimage.zoom(np.minimum(grid.score, 1e6), factors, order=1, mode="nearest")
    lines = tuple(np.linspace(line[0], line[-1], count) for line, count in zip(grid.axes, score.shape, strict=True))
    # If the set is empty, show where it comes closest.
    inner, outer = (max(reference.critical(level), np.quantile(score, 0.002)) for level in (0.95, 0.999))
    places = np.flatnonzero(score <= outer)
    values = grid.test.hypothesis.quantities(names, Grid(grid.test, lines, score, score, None).values(places))
    defined = np.isfinite(values).all(axis=1)
    values, scores = values[defined], score.ravel()[places][defined]
    framed = values[scores <= inner]
    if not len(framed) or not (np.ptp(framed, axis=0) > 1e-9 * np.abs(framed).max(axis=0)).all():
        return None
    # The set's extremes fall on the cells' borders, so that its outermost cells are not half empty.
    step = 1.001 * np.ptp(framed, axis=0) / (_MAPPED_CELLS + 1 - 2 * _MARGIN_CELLS)
    low = framed.min(axis=0) - (_MARGIN_CELLS - 0.49) * step
    cells = np.rint(np.clip((values - low) / step, -1, _MAPPED_CELLS + 1)).astype(int)
    shown = ((cells >= 0) & (cells <= _MAPPED_CELLS)).all(axis=1)
    image = np.full((_MAPPED_CELLS + 1,) * 2, np.inf)
    np.minimum.at(image, (cells[shown, 0], cells[shown, 1]), scores[shown])
    axes = tuple(start + size * np.arange(_MAPPED_CELLS + 1.0) for start, size in zip(low, step, strict=True))
    return Surface(grid.test.title, tuple(names), axes, _smoothed(image), None, reference)


def _smoothed(image: Array) -> Array:
    """Takes out the ripple that binning leaves. An empty cell is filled only if it is all but enclosed."""
    from scipy import ndimage

    # A cell that few points reach overstates its lowest score. An opening fills such pits, and moves no smooth edge.
    image = ndimage.grey_opening(image, size=_WIDEST_PIT + 1, mode="nearest")
    known, kernel = np.isfinite(image), np.outer([1, 2, 1], [1, 2, 1]) / 16
    weight, total = (ndimage.convolve(part, kernel) for part in (known.astype(float), np.where(known, image, 0)))
    return np.where(known | (weight > 0.4), total / np.maximum(weight, 0.1), np.inf)
