"""What a grid says at one confidence level."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.estimation.inversion import Pieces
from nkpc_engine.inference.distributions import Distribution
from nkpc_engine.inference.grid import Grid
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.progress import Progress, silent

Shape = Literal["empty", "bounded", "unbounded", "reaches-grid-edge"]
_TIE = 1e-8
_CHUNK = 200_000


@dataclass(frozen=True)
class LeastRejected:
    """The Hodges-Lehmann point: the one with the highest p-value."""

    values: Mapping[str, float]
    """Of the tested parameters, the derived ones that they settle, and the nuisance ones."""
    p_value: float


@dataclass(frozen=True, eq=False)
class GridSet:
    grid: Grid
    level: float
    accepted: int
    best: LeastRejected
    projections: Mapping[str, tuple[float, float]]
    """The range of each tested or derived parameter over the accepted points."""
    edges: tuple[str, ...]
    """The parameters whose first or last value the set reaches."""
    pieces: int
    spurious: Mask | None
    """The accepted points in pieces away from the minimum of AR or S, if there are any."""
    undefined: int
    elsewhere: LeastRejected | None
    """If the grid holds no accepted point: one that the test accepts outside it, or between its points."""

    @property
    def test(self) -> RobustTest:
        return self.grid.test

    @property
    def max_p_value(self) -> float:
        """That of `best`, unless a score test's spurious zero has a higher one."""
        return float(self.test.reference.p_value(self.grid.score.min()))

    def cuts(self, name: str) -> tuple[bool, bool]:
        """Whether the set reaches each end of the grid, where the model's bounds would let it go on."""
        ends, bounds = sorted(self.grid.extents[name][:2]), self.test.hypothesis.bounds(name)
        low, high = (
            name in self.edges and reached == end != bound
            for reached, end, bound in zip(self.projections[name], ends, bounds, strict=True)
        )
        return low, high

    def misses(self, name: str, whole: Pieces) -> bool:
        """Whether the whole set's projection goes on outside the grid."""
        first, last = sorted(self.grid.extents[name][:2])
        return bool(whole) and (whole[0][0] < first or whole[-1][1] > last)

    @property
    def shape(self) -> Shape:
        return "empty" if not self.accepted else "reaches-grid-edge" if self.edges else "bounded"


def summarise(grid: Grid, level: float, progress: Progress = silent) -> GridSet:
    accepted = grid.accepted(level)
    edges = tuple(
        name
        for axis, name in enumerate(grid.names)
        if (accepted.shape[axis] > 1 or accepted.size == 1) and accepted.take([0, -1], axis=axis).any()
    )
    reached = [_along(accepted, axis) for axis in range(accepted.ndim)]
    # Labelling is most of a summary's cost, and only a score test's needs the points around the set.
    pieces, spurious = find_pieces(accepted[_box(reached)] if grid.criterion is None else accepted, grid.criterion)
    place = lowest_place(grid.score, grid.criterion, grid.test.reference)
    best = least_rejected(grid.test, grid.values(np.array([place]))[0], float(grid.score.flat[place]))
    count, undefined = int(np.count_nonzero(accepted)), int(np.count_nonzero(np.isinf(grid.score)))
    elsewhere = None if count else _accepted_estimate(grid.test, level)
    ranges = _ranges(grid, accepted, reached, progress) if count else {}
    return GridSet(grid, level, count, best, ranges, edges, pieces, spurious, undefined, elsewhere)


def lowest_place(score: Array, criterion: Array | None, reference: Distribution) -> int:
    """The flat place of the lowest score. A score test is zero at several points, so AR or S breaks its ties.

    A grid misses each zero by an accidental margin, so one near the minimum of AR or S counts as tied with any other.
    """
    if criterion is None:
        return int(score.argmin())
    places = np.flatnonzero(_near_minimum(criterion) & (score < reference.critical(0.5)))
    if not len(places):
        places = np.flatnonzero(score <= score.min() + _TIE)
    tied = places[score.flat[places] <= score.flat[places].min() + _TIE]
    return int(tied[criterion.flat[tied].argmin()])


def least_rejected(test: RobustTest, values: Array, score: float) -> LeastRejected:
    hypothesis = test.hypothesis
    settled = [*hypothesis.names, *hypothesis.derived]
    quantities = dict(zip(settled, hypothesis.quantities(settled, values[None])[0].tolist(), strict=True))
    theta = test.settle(values[None]).theta[0]
    quantities |= {hypothesis.parameters.names[index]: float(theta[index]) for index in hypothesis.nuisance}
    return LeastRejected(quantities, float(test.reference.p_value(score)))


def find_pieces(accepted: Mask, criterion: Array | None) -> tuple[int, Mask | None]:
    """The number of connected pieces, and the points of those that surround another flat place of AR or S."""
    from scipy import ndimage

    labels, count = ndimage.label(accepted, np.ones((3,) * accepted.ndim))
    if criterion is None or not count:
        return count, None
    genuine = np.zeros(count + 1, bool)
    genuine[0] = True
    near = _near_minimum(criterion)
    genuine[labels[near & (criterion <= ndimage.minimum_filter(criterion, 3, mode="nearest"))]] = True
    # A thin piece may pass between the grid's points, beside the minimum that it surrounds.
    if not genuine[1:].any() and near[accepted].any():
        genuine[labels[accepted][criterion[accepted].argmin()]] = True
    return count, None if genuine.all() else ~genuine[labels]


def _near_minimum(criterion: Array) -> Mask:
    """Where k·AR or S is not significantly above its lowest value, and is not closer to its highest."""
    defined = criterion[np.isfinite(criterion)]
    return criterion <= float(
        defined.min() + np.clip(np.ptp(defined) / 2, 1, Distribution(criterion.ndim).critical(0.95))
    )


def _accepted_estimate(test: RobustTest, level: float) -> LeastRejected | None:
    """LIML or CUE, if the test accepts it."""
    estimator = replace(test, hypothesis=test.hypothesis.on(()), method="subset")
    values = estimator.settle(np.empty((1, 0))).theta[:, test.hypothesis.tested]
    score = float(test.evaluate(values).score[0])
    return least_rejected(test, values[0], score) if score < test.reference.critical(level) else None


def _along(accepted: Mask, axis: int) -> Mask:
    """The set's projection on one axis."""
    return np.asarray(accepted.any(axis=tuple(other for other in range(accepted.ndim) if other != axis)))


def _box(reached: list[Mask]) -> tuple[slice, ...]:
    return tuple(slice(mask.argmax(), len(mask) - mask[::-1].argmax()) for mask in reached)


def _ranges(grid: Grid, accepted: Mask, reached: list[Mask], progress: Progress) -> dict[str, tuple[float, float]]:
    hypothesis, ranges = grid.test.hypothesis, {}
    for name, line, mask in zip(grid.names, grid.axes, reached, strict=True):
        ranges[name] = float(line[mask].min()), float(line[mask].max())
    if derived := hypothesis.derived:
        low, high = np.full(len(derived), np.nan), np.full(len(derived), np.nan)
        for start in range(0, accepted.size, _CHUNK):
            progress(start / accepted.size)
            places = start + np.flatnonzero(accepted.reshape(-1)[start : start + _CHUNK])
            values = hypothesis.quantities(derived, grid.values(places))
            low = np.fmin(low, np.fmin.reduce(values, axis=0, initial=np.nan))
            high = np.fmax(high, np.fmax.reduce(values, axis=0, initial=np.nan))
        ranges |= dict(zip(derived, zip(low.tolist(), high.tolist(), strict=True), strict=True))
    return ranges
