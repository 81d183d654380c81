"""Chooses the range and the fineness of a grid, so that a first picture holds the whole set."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.estimation.covariances.long_run import is_bilinear
from nkpc_engine.estimation.inversion import Pieces
from nkpc_engine.inference.distributions import Distribution
from nkpc_engine.inference.gmm_tests import Mqlr
from nkpc_engine.inference.grid import evaluate_points
from nkpc_engine.inference.intervals import Intervals
from nkpc_engine.inference.scan import Scan, pilot
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.model.plausible import CALVO_NAMES, is_calvo
from nkpc_engine.progress import Progress, part, silent

Range = tuple[float, float]

_CALVO_RANGE = (0.01, 0.99)
_HIGHEST_DISCOUNT = 1.2
_OPEN_REACH = 6
"""How many standard errors of an unbounded side are shown."""
_FURTHEST = 40
_BUDGET = 2e6
_LIML_COST, _READINGS_IN_SEARCH = 8, 150
_MOST_POINTS = (401, 161**2, 50**3)


@dataclass(frozen=True, eq=False)
class GridRange:
    ranges: Mapping[str, Range]
    profiles: Mapping[str, Scan]
    """For AR and S: the statistic at its lowest over the other parameters, which shows the set beyond any grid."""

    def reach(self, test: RobustTest, level: float) -> dict[str, Pieces]:
        """Roughly, the whole set's projection on each parameter."""
        return {name: _projection(scan, _critical(test, level)) for name, scan in self.profiles.items()}

    def exact_reach(self, test: RobustTest, level: float, progress: Progress) -> dict[str, Pieces]:
        critical = _critical(test, level)
        return {
            name: scan.exactly_below(critical / scan.test.divisor, progress) for name, scan in self.profiles.items()
        }


def set_range(
    test: RobustTest,
    progress: Progress = silent,
    plausible: Mapping[str, Range] | None = None,
    errors: Mapping[str, float] | None = None,
) -> GridRange:
    """A range for each tested parameter that holds the 95% set and, where that costs little room, the 99% one.

    A coarse grid could step over a thin or separate piece. The profile of AR or S along each axis cannot, since it
    minimises over the other parameters. `errors` measure an open side where iid standard errors are far too small.
    """
    hypothesis, criterion = test.hypothesis, test.criterion_test()
    criticals = [_critical(criterion, level) for level in (0.95, 0.99)]
    surroundings = Distribution(len(hypothesis.names)).critical(0.95)  # of the best point, for an empty or tiny set
    ranges, profiles, cropped = {}, {}, []
    for step, name in enumerate(hypothesis.names):
        if natural := _calvo_range(test, name):
            ranges[name] = natural
            continue
        profile = type(criterion)(hypothesis.on([name]), "subset")
        profile = replace(profile, enough=(criticals[0] - surroundings) / profile.divisor)
        scan = profiles[name] = Scan(profile, part(progress, step, len(hypothesis.names)))
        scan.sharpen([criticals[0] / profile.divisor], exact=False)
        floor = scan.score.min() * profile.divisor + surroundings
        scale = max(scan.scale, (errors or {}).get(name, 0))
        usual, wide = (_extent(_projection(scan, max(one, floor)), scan.centre, scale) for one in criticals)
        extent = wide if np.ptp(wide) < 1.7 * np.ptp(usual) else usual
        if errors:  # the parameter's own interval may end where the joint set does not
            alone = _extent(_projection(scan, max(_critical(profile, 0.95), floor)), scan.centre, scale)
            extent = min(extent[0], alone[0]), max(extent[1], alone[1])
        shown = _legible(extent, (plausible or {}).get(name))
        ranges[name] = _padded(shown, scan.lower, scan.upper)
        if shown != extent:
            cropped.append(name)
    if len(ranges) == 2 and len(cropped) == 1:
        ranges = _narrowed(criterion, ranges, 1 - hypothesis.names.index(cropped[0]), progress)
    if test.is_criterion:
        return GridRange(ranges, profiles)
    return GridRange(_widened(test, ranges, progress) if len(profiles) == 2 else ranges, {})


def rough_range(test: RobustTest) -> dict[str, Range]:
    """Around 2SLS, for a first picture while a costly `set_range` is found."""
    hypothesis, (centres, scales) = test.hypothesis, pilot(test.hypothesis)
    ends = np.column_stack([centres - _OPEN_REACH * scales, centres + _OPEN_REACH * scales])[hypothesis.tested].tolist()
    return {
        name: _calvo_range(test, name) or _padded(tuple(extent), *hypothesis.bounds(name))
        for name, extent in zip(hypothesis.names, ends, strict=True)
    }


def is_costly_to_frame(test: RobustTest) -> bool:
    """Whether the profiles need a search over several parameters, or a filter that is not tabulated."""
    hypothesis = test.hypothesis
    if all(_calvo_range(test, name) for name in hypothesis.names):
        return False
    return not test.assumes_iid and (len(hypothesis.parameters) > 2 or (hypothesis.order or 0) > 1)


def interval_range(intervals: Intervals, plausible: Range | None = None) -> Range:
    """A range for the p-value curve that shows every finite end of the 95% set."""
    best, test = intervals.best.values[intervals.name], intervals.test
    low, high = _extent(intervals.pieces[0.95] or ((best, best),), intervals.centre, intervals.scale)
    extent = min(low, intervals.centre - 3 * intervals.scale), max(high, intervals.centre + 3 * intervals.scale)
    return _padded(_legible(extent, plausible), *test.hypothesis.bounds(intervals.name))


def affordable_count(test: RobustTest, share: float = 1.0) -> int:
    """Points on each axis, for a grid that takes a second or two, or this share of that.

    It follows from the kind of test and never from a clock, so that every machine computes the same grid.
    """
    dimension = len(test.hypothesis.names)
    points = min(max(_BUDGET / _cost(test), 400), _MOST_POINTS[min(dimension, 3) - 1]) * share
    return max(41 if dimension == 1 else 5, round(points ** (1 / dimension)))


def is_instant(test: RobustTest, points: int) -> bool:
    """Whether a grid takes less time than drawing a coarser one first."""
    return points * _cost(test) < _BUDGET / 100


def _cost(test: RobustTest) -> float:
    """Very roughly, the microseconds that a point takes."""
    hypothesis = test.hypothesis
    cost = _cost_of_statistic(test)
    if not hypothesis.nuisance:
        return cost
    if test.assumes_iid and hypothesis.linear_in_nuisance and (test.is_criterion or test.method == "subset"):
        return cost + _LIML_COST
    return (cost + 1) * _READINGS_IN_SEARCH * len(hypothesis.nuisance)


def _cost_of_statistic(test: RobustTest) -> float:
    hypothesis, choice = test.hypothesis, test.hypothesis.choice
    if test.assumes_iid:
        return 0.1 if test.is_criterion else 3.0
    quadratic_form = 0.4 + (test.split.instruments / 14) ** 2
    if hypothesis.order is not None:
        if hypothesis.order > 1:
            return 3 + hypothesis.model.whole.nobs / 30 if test.is_criterion else 150
        return 2 * quadratic_form if test.is_criterion else 150
    cost = quadratic_form
    if not is_bilinear(choice):
        cost *= 60 if choice.prewhiten or choice.kind == "west" else 4
    if not test.is_criterion:
        cost *= 12
    if isinstance(test, Mqlr):
        cost *= 4 * len(hypothesis.parameters)
    return cost


def _critical(test: RobustTest, level: float) -> float:
    return test.reference.critical(level) * test.divisor


def _projection(scan: Scan, critical: float) -> Pieces:
    return scan.below([critical / scan.test.divisor])[0]


def _calvo_range(test: RobustTest, name: str) -> Range | None:
    """For shares and a discount factor. It follows β above 1, as estimates often go, up to its bound."""
    if not is_calvo(test.hypothesis.model.equation) or name not in CALVO_NAMES:
        return None
    lower, upper = test.hypothesis.bounds(name)
    highest = _HIGHEST_DISCOUNT if name == "beta" and upper < np.inf else _CALVO_RANGE[1]
    low, high = max(lower, _CALVO_RANGE[0]), min(upper, highest)
    return (low, high) if low < high else None


def _legible(extent: Range, plausible: Range | None) -> Range:
    """In a set many times as wide as the plausible values, those would be a speck. The picture then stays near them."""
    if plausible is None:
        return extent
    width = plausible[1] - plausible[0]
    low, high = max(extent[0], plausible[0] - 2 * width), min(extent[1], plausible[1] + 2 * width)
    return (low, high) if extent[1] - extent[0] > 10 * width and low < high else extent


def _extent(pieces: Pieces, centre: float, scale: float) -> Range:
    """Every finite end that is not absurdly far, and a stretch of each side that is open."""
    ends = np.ravel(pieces)
    if np.isfinite(nearest := np.abs(ends - centre).min()):
        scale = max(scale, nearest / 3)  # 2SLS's errors can be far too small
    near = ends[np.abs(ends - centre) < _FURTHEST * scale]
    shown = [*near, *(centre + _OPEN_REACH * scale * np.sign(end - centre) for end in ends if end not in near)]
    if not len(near) and np.isfinite(ends).all():
        shown = list(ends)
    low, high = float(min(shown)), float(max(shown))
    return (low, high) if low < high else (low - scale, high + scale)


def _padded(extent: Range, lower: float, upper: float) -> Range:
    """With a margin, and on round numbers."""
    margin = 0.12 * (extent[1] - extent[0])
    digits = 1 - int(np.floor(np.log10(margin * 2)))
    return max(round(extent[0] - margin, digits), lower), min(round(extent[1] + margin, digits), upper)


def _narrowed(test: RobustTest, ranges: dict[str, Range], axis: int, progress: Progress) -> dict[str, Range]:
    """Once the other axis is cropped, this one need only hold what is left of the set, which may be far less."""
    name, count = test.hypothesis.names[axis], affordable_count(test, 0.05)
    for _ in range(3):
        mesh = np.stack(np.meshgrid(*(np.linspace(*ends, count) for ends in ranges.values()), indexing="ij"), axis=-1)
        score = evaluate_points(test, mesh.reshape(-1, 2), lambda done: progress(1)).score.reshape(count, count)
        # A set thinner than a cell still passes by the lowest point of each line.
        kept = (score < test.reference.critical(0.95)) | (score == np.fmin.reduce(score, axis, keepdims=True))
        width, values = float(np.ptp(ranges[name])), mesh[..., axis][kept]
        if not len(values) or np.ptp(values) > width / 3:
            break
        extent = float(values.min()) - width / count, float(values.max()) + width / count
        ranges = ranges | {name: _padded(extent, *test.hypothesis.bounds(name))}
    return ranges


def _widened(test: RobustTest, ranges: dict[str, Range], progress: Progress) -> dict[str, Range]:
    """A set other than AR's or S's may reach further, so look in a box three times as wide."""
    parameters, tested = test.hypothesis.parameters, test.hypothesis.tested
    lines = [
        np.linspace(2 * low - high, 2 * high - low, affordable_count(test, 0.05)).clip(lower, upper)
        for (low, high), lower, upper in zip(
            ranges.values(), parameters.lower[tested], parameters.upper[tested], strict=True
        )
    ]
    values = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, len(lines))
    kept = values[evaluate_points(test, values, progress).score < test.reference.critical(0.95)]
    widened = dict(ranges)
    for (name, (low, high)), index, column in zip(ranges.items(), tested, kept.T, strict=True):
        if len(column) and (column.min() < low or column.max() > high):
            extent = min(low, float(column.min())), max(high, float(column.max()))
            widened[name] = _padded(extent, float(parameters.lower[index]), float(parameters.upper[index]))
    return widened
