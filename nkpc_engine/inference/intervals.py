"""One parameter's confidence set over all of its values, with exact ends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from math import prod
from typing import NamedTuple

import numpy as np

from nkpc_engine.estimation.inversion import Pieces
from nkpc_engine.inference.registry import robust_test
from nkpc_engine.inference.scan import Scan, pilot
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.inference.summary import LeastRejected, Shape, find_pieces, least_rejected, lowest_place
from nkpc_engine.model.design import Design
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.progress import Progress, silent

_FAR_BEYOND = 1000
_MOST_BOXES = 2
"""Each combination of the other parameters' pieces takes a scan. With more, the gaps between them are ignored."""


@dataclass(frozen=True, eq=False)
class Intervals:
    """The sets of one parameter at several levels."""

    test: RobustTest
    pieces: Mapping[float, Pieces]
    """By level. An end is infinite only where the closed form, or the statistic's limit, shows it."""
    spurious: Mapping[float, Pieces]
    """The pieces away from the minimum of AR or S."""
    best: LeastRejected
    centre: float
    scale: float

    @property
    def name(self) -> str:
        return self.test.hypothesis.names[0]

    def shape(self, level: float) -> Shape:
        pieces = self.pieces[level]
        return "empty" if not pieces else "bounded" if np.isfinite(pieces).all() else "unbounded"


def kind_of_set(pieces: Pieces) -> str:
    """The name of a set of this form."""
    rays = int(np.isinf(pieces).sum())
    if len(pieces) < 2:
        return ("an interval", "a ray", "the whole line")[rays] if pieces else "the empty set"
    finite = len(pieces) - rays
    words = []
    if rays:
        words.append("two rays" if rays == 2 else "a ray")
    if finite:
        words.append("an interval" if finite == 1 else f"{finite} intervals")
    return "the union of " + " and ".join(words)


def robust_interval(
    design: Design, name: str, level: float = 0.95, test: RobustTestName | None = None, progress: Progress = silent
) -> Pieces:
    """The values of one parameter that the test does not reject."""
    return accepted_pieces(robust_test(design, [name], test), level, progress)


def accepted_pieces(test: RobustTest, level: float, progress: Progress = silent) -> Pieces:
    """The same, for a test of one parameter."""
    if _is_quadric(test):
        return _quadric(test, level)
    critical = test.reference.critical(level)
    line = Scan(replace(test, enough=0.9 * critical), progress)
    line.sharpen([critical])
    return line.below([critical])[0]


def pieces_within(
    test: RobustTest, unrestricted: Mapping[str, Pieces], level: float, progress: Progress = silent
) -> Pieces:
    """What is left of a parameter's set when every parameter is held in the ranges that the test was built `within`.

    That test has one more degree of freedom, so it can accept values that are in no `unrestricted` set. Each
    parameter is therefore held in that set too, and the intervals remain projections of one set.
    """
    hypothesis = test.hypothesis
    allowed = {name: _common(pieces, (hypothesis.bounds(name),)) for name, pieces in unrestricted.items()}
    tested = allowed.pop(hypothesis.names[0])
    if not tested or not test.holds_others:
        return tested
    if not all(allowed.values()):
        return ()
    # Other bounds than zero on a product would make the search nonlinear.
    products = [hypothesis.parameters.names[index] for index in hypothesis.multiplied or ()]
    others = {name: pieces for name, pieces in allowed.items() if name not in products}
    if prod(map(len, others.values())) > _MOST_BOXES:
        others = {name: ((pieces[0][0], pieces[-1][1]),) for name, pieces in others.items()}
    critical, accepted = test.reference.critical(level), list[tuple[float, float]]()
    for box in product(*others.values()):
        held = replace(test, hypothesis=hypothesis.with_bounds(dict(zip(others, box, strict=True))))
        line = Scan(replace(held, enough=0.9 * critical), progress, tested)
        line.sharpen([critical])
        accepted += line.below([critical])[0]
    return _common(tested, _union(accepted))


def _union(intervals: Sequence[tuple[float, float]]) -> Pieces:
    pieces: list[tuple[float, float]] = []
    for low, high in sorted(intervals):
        if pieces and low <= pieces[-1][1]:
            pieces[-1] = (pieces[-1][0], max(high, pieces[-1][1]))
        else:
            pieces.append((low, high))
    return tuple(pieces)


def _common(first: Pieces, second: Pieces) -> Pieces:
    overlaps = ((max(one[0], other[0]), min(one[1], other[1])) for one in first for other in second)
    return tuple((low, high) for low, high in overlaps if low < high)


class BoundEnd(NamedTuple):
    """An outer end of a set, at which another parameter lies on one of the model's own bounds."""

    value: float
    parameters: tuple[str, ...]
    open_without: bool
    """Whether the set would go on for ever on that side without those bounds. The data then do not bound it."""


def bound_ends(
    test: RobustTest, pieces: Pieces, level: float, theory: Mapping[str, tuple[float, float]] | None = None
) -> tuple[BoundEnd, ...]:
    """A bound that is an end of `theory`'s range does not count, and the others are relaxed to that range."""
    hypothesis, theory, whole_line = test.hypothesis, theory or {}, (-np.inf, np.inf)
    names = {index: hypothesis.parameters.names[index] for index in hypothesis.nuisance}
    bounds = {name: set(hypothesis.bounds(name)) - {*theory.get(name, ()), *whole_line} for name in names.values()}
    if not pieces or not any(bounds.values()):
        return ()
    ends = []
    for side, value in ((-1, pieces[0][0]), (1, pieces[-1][1])):
        if value in (*whole_line, *hypothesis.bounds(hypothesis.names[0])):
            continue
        theta = test.settle(np.array([[value]])).theta[0]
        held = tuple(name for index, name in names.items() if np.isclose(theta[index], list(bounds[name]), 1e-9).any())
        if held:
            relaxed = {name: theory.get(name, whole_line) for name in held}
            freed = replace(test, hypothesis=hypothesis.with_bounds(relaxed))
            far = value + side * _FAR_BEYOND * (abs(value) + pilot(hypothesis)[1][hypothesis.tested[0]])
            is_open = freed.evaluate(np.array([[far]])).score[0] < test.reference.critical(level)
            ends.append(BoundEnd(value, held, bool(is_open)))
    return tuple(ends)


def invert(test: RobustTest, levels: Sequence[float], progress: Progress = silent) -> Intervals:
    """The sets at these levels, and the least-rejected value."""
    line, criticals = Scan(test, progress), [test.reference.critical(level) for level in levels]
    line.sharpen(criticals, with_best=True, exact=not _is_quadric(test))
    line.add_vertex(int(lowest_place(line.score, line.criterion if test.has_spurious_zeros else None, test.reference)))
    sets_by_level = [_quadric(test, level) for level in levels] if _is_quadric(test) else line.below(criticals)
    criterion = line.criterion if test.has_spurious_zeros else None
    spurious = []
    for pieces, critical in zip(sets_by_level, criticals, strict=True):
        marks = find_pieces(line.score < critical, criterion)[1]
        marked = np.empty(0) if marks is None else line.values[marks]
        spurious.append(tuple((low, high) for low, high in pieces if ((low <= marked) & (marked <= high)).any()))
    place = lowest_place(line.score, criterion, test.reference)
    best = least_rejected(test, line.values[[place]], float(line.score[place]))
    by_level, flagged = (dict(zip(levels, sets, strict=True)) for sets in (sets_by_level, spurious))
    return Intervals(test, by_level, flagged, best, line.centre, line.scale)


def _is_quadric(test: RobustTest) -> bool:
    hypothesis = test.hypothesis
    bounds = (hypothesis.parameters.lower[hypothesis.nuisance], hypothesis.parameters.upper[hypothesis.nuisance])
    linear = hypothesis.model.equation.affine is not None
    return test.assumes_iid and test.is_criterion and linear and not np.isfinite(bounds).any()


def _quadric(test: RobustTest, level: float) -> Pieces:
    """The projection of {θ: c'(W'PW - κW'MW)c < 0}, after Dufour and Taamouti (2005)."""
    hypothesis, split = test.hypothesis, test.split
    parameters, index = hypothesis.parameters, hypothesis.tested[0]
    offset, slopes = hypothesis.model.linearised(np.zeros(len(parameters)))
    span = np.column_stack([offset, slopes[:, [index, *hypothesis.nuisance]]])
    inside, outside = split.inside[0] @ span, split.outside[0] @ span
    sizes = np.linalg.norm(np.vstack([inside, outside]), axis=0)
    sizes = np.where(sizes > 0, sizes, 1)
    kappa = test.reference.critical(level) * test.moments / split.freedom
    form = (inside.T @ inside - kappa * outside.T @ outside) / np.outer(sizes, sizes)
    lower, upper = float(parameters.lower[index]), float(parameters.upper[index])
    if hypothesis.nuisance:
        if np.linalg.eigvalsh(form[2:, 2:])[0] <= 0:  # large enough nuisance parameters excuse any value
            return ((lower, upper),)
        form = form[:2, :2] - form[:2, 2:] @ np.linalg.solve(form[2:, 2:], form[2:, :2])
    polynomial = np.polynomial.Polynomial([form[0, 0], 2 * form[0, 1], form[1, 1]])
    roots = polynomial.roots()
    unit = float(sizes[0] / sizes[1])
    cuts = [-np.inf, *(unit * roots.real).tolist(), np.inf] if np.isreal(roots).all() else [-np.inf, np.inf]
    # The sign alternates from cut to cut, and the leading coefficient gives the last one.
    negative_last = polynomial.trim().coef[-1] < 0
    pieces = list(pairwise(cuts))[::-1][int(not negative_last) :: 2][::-1]
    return tuple((max(low, lower), min(high, upper)) for low, high in pieces if low < upper and high > lower)
