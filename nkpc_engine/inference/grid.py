"""A test at every point of a grid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import prod

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.inference.distributions import LOG_P
from nkpc_engine.inference.statistics import Reading, RobustTest
from nkpc_engine.model.requests.sets import Axis
from nkpc_engine.progress import Progress, silent
from nkpc_engine.threads import in_chunks, keep_freed_memory

MAX_POINTS = 20_000_000
_LARGEST_CHUNK = 32_768


@dataclass(frozen=True, eq=False)
class Grid:
    """The arrays have one dimension for each tested parameter. No level enters, so any set can be read from them."""

    test: RobustTest
    axes: tuple[Array, ...]
    statistic: Array
    score: Array
    """Infinite where the equation is undefined."""
    criterion: Array | None
    """AR or S, for a test that has spurious zeros."""

    @property
    def names(self) -> tuple[str, ...]:
        return self.test.hypothesis.names

    @property
    def extents(self) -> dict[str, Axis]:
        lines = zip(self.names, self.axes, strict=True)
        return {name: (float(line[0]), float(line[-1]), len(line)) for name, line in lines}

    def accepted(self, level: float) -> Mask:
        return self.score < self.test.reference.critical(level)

    def values(self, places: Rows) -> Array:
        """(N, tested): the parameters at these places in the flattened grid."""
        return _coordinates(self.axes, places)

    def within(self, ranges: Mapping[str, tuple[float, float]]) -> "Grid":
        """The part in these ranges. Each end moves to the nearest value of the grid."""
        cuts = []
        for name, line in zip(self.names, self.axes, strict=True):
            ends = [int(np.abs(line - end).argmin()) for end in ranges.get(name, (line[0], line[-1]))]
            cuts.append(slice(min(ends), max(ends) + 1))
        axes, part = tuple(line[cut] for line, cut in zip(self.axes, cuts, strict=True)), tuple(cuts)
        criterion = None if self.criterion is None else self.criterion[part]
        return Grid(self.test, axes, self.statistic[part], self.score[part], criterion)


def check_size(axes: Mapping[str, Axis]) -> int:
    """The number of points. A grid that is too large is refused before any work."""
    counts = [count for _, _, count in axes.values()]
    if (points := prod(counts)) > MAX_POINTS:
        raise InputError(
            f"The grid has {points:,} points ({' × '.join(map(str, counts))}), and the most that can be computed is "
            f"{MAX_POINTS:,}. Use fewer points or fewer parameters."
        )
    return points


def evaluate_grid(test: RobustTest, axes: Mapping[str, Axis], progress: Progress = silent) -> Grid:
    if check_size(axes) > _LARGEST_CHUNK:
        keep_freed_memory()
    lines = tuple(np.linspace(*axes[name]) for name in test.hypothesis.names)
    shape = tuple(map(len, lines))
    reading = _read(test, prod(shape), lambda part: _run_of_points(lines, part), progress)
    if not np.isfinite(reading.score).any():
        raise InputError(
            f"The {test.title} test is undefined over the whole range: either the equation's coefficients are "
            "undefined there, or the covariance of the moments is singular. Try another range or fewer instruments."
        )
    criterion = reading.criterion.reshape(shape) if test.has_spurious_zeros else None
    return Grid(test, lines, reading.statistic.reshape(shape), reading.score.reshape(shape), criterion)


def evaluate_points(test: RobustTest, values: Array, progress: Progress = silent) -> Reading:
    """`test.evaluate` in chunks, with progress. The criterion is kept only for a test with spurious zeros."""
    return _read(test, len(values), lambda part: values[part], progress)


def _read(test: RobustTest, count: int, values: Callable[[slice], Array], progress: Progress) -> Reading:
    score = np.empty(count)
    statistic = np.empty(count) if test.reference is LOG_P else score
    criterion = np.empty(count) if test.has_spurious_zeros else score

    def work(part: slice) -> None:
        reading = test.evaluate(values(part))
        np.fmin(reading.score, np.inf, out=score[part])  # NaN becomes infinite: such a point is in no set
        for target, source in ((statistic, reading.statistic), (criterion, reading.criterion)):
            if target is not score:
                np.fmin(source, np.inf, out=target[part])

    searching = bool(test.hypothesis.nuisance)
    first, largest = (
        (160 if test.is_criterion else 16, 1024) if searching else (512 if test.is_criterion else 64, _LARGEST_CHUNK)
    )
    in_chunks(work, count, first, largest, progress)
    return Reading(statistic, score, criterion)


def _run_of_points(axes: tuple[Array, ...], run: slice) -> Array:
    """`_coordinates` for neighbouring places, which need no division."""
    values, stride = np.empty((len(axes), run.stop - run.start)), 1
    for row, line in zip(values[::-1], axes[::-1], strict=True):
        first, last = run.start // stride, (run.stop - 1) // stride
        start, steps = first % len(line), last - first + 1
        met = line[start : start + steps]
        if len(met) < steps:
            met = np.tile(line, (start + steps - 1) // len(line) + 1)[start : start + steps]
        if stride > 1:
            met = met.repeat(np.diff(np.clip(np.arange(first, last + 2) * stride, run.start, run.stop)))
        row[:], stride = met, stride * len(line)
    return values.T


def _coordinates(axes: tuple[Array, ...], places: Rows) -> Array:
    values = np.empty((len(axes), len(places)))
    for row in reversed(range(len(axes))):
        higher = places // len(axes[row])
        axes[row].take(places - higher * len(axes[row]), out=values[row], mode="clip")
        places = higher
    return values.T
