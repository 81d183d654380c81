"""Bai and Perron's (2003) least-squares dates of several breaks.

Perron and Yamamoto (2015) show that least squares on the equation itself dates a break better than IV does, even
with endogenous regressors.
"""

from dataclasses import dataclass

import numpy as np

from nkpc_engine.arrays import Array, Index
from nkpc_engine.breaks.search import BreakSearch
from nkpc_engine.model.requests.robustness import MOST_BREAKS
from nkpc_engine.progress import Progress, silent

MOST_CANDIDATES = 1500
_SPARE_ROWS = 8
_SEGMENTS_AT_ONCE = 8000


@dataclass(frozen=True)
class Partition:
    """The best dates for one number of breaks."""

    dates: tuple[str, ...]
    """The first period of each new regime."""
    sum_of_squares: float
    bic: float
    lwz: float
    """The stricter criterion of Liu, Wu and Zidek (1997)."""


@dataclass(frozen=True)
class Dating:
    partitions: tuple[Partition, ...]
    """For no break, one break, and so on."""
    shortest: int
    """The fewest observations in a regime."""
    step: int
    """The observations between the dates that were tried: 1, except in a very long sample."""

    @property
    def preferred(self) -> Partition:
        return min(self.partitions, key=lambda partition: partition.bic)

    @property
    def strictest(self) -> Partition:
        return min(self.partitions, key=lambda partition: partition.lwz)


def date_breaks(regression: BreakSearch, trimming: float, progress: Progress = silent) -> Dating:
    """Raises InputError if the sample is too short for two regimes."""
    length = len(regression.y)
    design, step = regression.design, -(-length // MOST_CANDIDATES)
    # Each regime is then estimated by IV and given a robust set, which takes some rows beyond the instruments.
    wanted = len(design.instruments) + design.longest_lead + _SPARE_ROWS if design.instruments else 0
    shortest = max(int(regression.trimming(trimming) * length), min(wanted, length // 2))
    regression = regression.net_of_dummies(instrumented=False)
    edges = np.r_[0, np.arange(shortest, length - shortest + 1, step), length]
    costs = _sums_of_squares(regression, edges, shortest, progress)
    # best[j] is the least sum of squares up to edge j, and each array in `previous` holds the edge before j.
    best, partitions = costs[0], []
    previous: list[Index] = []
    while np.isfinite(best[-1]) and len(previous) <= MOST_BREAKS:
        places = [len(edges) - 1]
        for before in reversed(previous):
            places.append(before[places[-1]])
        partitions.append(_partition(regression, edges[places[:0:-1]], float(best[-1])))
        totals = best[:, None] + costs
        best = totals.min(axis=0)
        previous.append(totals.argmin(axis=0))
    return Dating(tuple(partitions), shortest, step)


def _partition(regression: BreakSearch, cuts: Index, sum_of_squares: float) -> Partition:
    length, width = regression.x.shape
    count = width * (len(cuts) + 1) + len(cuts)
    total = max(sum_of_squares, np.finfo(float).tiny * length)
    bic = np.log(total / length) + count * np.log(length) / length
    lwz = np.log(total / (length - count)) + 0.299 * count * np.log(length) ** 2.1 / length
    return Partition(tuple(map(regression.date, cuts.tolist())), sum_of_squares, float(bic), float(lwz))


def _sums_of_squares(regression: BreakSearch, edges: Index, shortest: int, progress: Progress) -> Array:
    """(edges, edges): of OLS from one edge up to another, and infinite where that is too short."""
    x = np.linalg.qr(regression.x)[0]
    columns = np.vstack([x.T, regression.y - x @ (x.T @ regression.y)])
    sums = np.zeros((len(columns), len(columns), len(x) + 1))
    np.cumsum(columns[:, None] * columns, axis=-1, out=sums[..., 1:])
    costs = np.full((len(edges), len(edges)), np.inf)
    starts, stops = np.nonzero(edges - edges[:, None] >= shortest)
    for at in range(0, len(starts), _SEGMENTS_AT_ONCE):
        progress(at / len(starts))
        first, last = starts[at : at + _SEGMENTS_AT_ONCE], stops[at : at + _SEGMENTS_AT_ONCE]
        gram = sums.take(edges[last], axis=-1) - sums.take(edges[first], axis=-1)
        while len(gram) > 1:  # eliminate the regressors in turn, passing over one that adds nothing here
            pivot = np.where(gram[0, 0] > 1e-12, gram[0, 0], np.inf)
            gram = gram[1:, 1:] - gram[1:, :1] * (gram[0, 1:] / pivot)
        costs[first, last] = np.maximum(gram[0, 0], 0)
    return costs
