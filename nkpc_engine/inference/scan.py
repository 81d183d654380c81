"""A test along the whole range of one parameter: its dips, its humps, and where it crosses a critical value."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.inversion import Crossings, Pieces, accepted_pieces, find_crossings, values_around
from nkpc_engine.estimation.optimisers.least_squares import least_squares
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.inference.grid import evaluate_points
from nkpc_engine.inference.hypothesis import Hypothesis
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.progress import Progress, part

_FAR = 10.0 ** np.array([2, 2.5, 3, 4, 5, 6])
"""In standard errors. The last stands for the limit at infinity, which the statistic approaches like 1/θ."""
_MOST_ROUNDS, _ROUGH_ROUNDS = 12, 2
_END_TOLERANCE = 3e-6
"""In standard errors, for the error of a straight line. That of the cubic which gives the end is far smaller."""
_COSTLY_END_TOLERANCE = 1e-3
_MOST_DIPS, _MOST_LOOKS = 4, 4
_THINNEST_GAP = 0.25
"""As a share of a standard error, or of the gap's distance from the estimate."""
_CEILING = 1e6


def pilot(hypothesis: Hypothesis) -> tuple[Array, Array]:
    """2SLS and its iid standard errors, (p,) each. They only say where to look closely, so rough ones will do."""
    model, split, parameters = hypothesis.model, hypothesis.split, hypothesis.parameters
    size = np.linalg.norm(split.outside[0, :, 0])
    minima = least_squares(split.inside @ model.folding / size, model.equation, Optimiser(1e-4, 40, 6))
    theta = minima.theta[0, np.nan_to_num(minima.value[0], nan=np.inf).argmin()]
    theta = np.where(np.isfinite(theta), theta, parameters.start)
    with np.errstate(all="ignore"):
        coefficients, jacobian = model.linearised(theta)
        sigma = np.linalg.norm(split.outside[0] @ coefficients) / np.sqrt(split.freedom)
        slopes = np.nan_to_num(split.inside[0] @ jacobian, posinf=0, neginf=0)
        lengths = np.maximum(np.linalg.norm(slopes, axis=0), 1e-100)
        errors = sigma * np.linalg.norm(np.linalg.pinv(slopes / lengths), axis=1) / lengths
    errors = np.where(np.isfinite(errors) & (errors > 0), errors, 1)
    if model.equation.affine is None:
        errors = np.minimum(errors, np.maximum(np.abs(parameters.start), 1))
    return theta, np.minimum(errors, parameters.upper - parameters.lower)


class Scan:
    """A test along the whole range of one parameter, at values that crowd around the estimate and reach far out."""

    def __init__(self, test: RobustTest, progress: Progress, only: Pieces = ()) -> None:
        """With `only`, the range is that from the first of these pieces to the last."""
        self.test, self._progress = test, progress
        hypothesis = test.hypothesis
        index, parameters = hypothesis.tested[0], hypothesis.parameters
        self.centre, self.scale = (float(estimates[index]) for estimates in pilot(hypothesis))
        self.lower, self.upper = hypothesis.bounds(hypothesis.names[0])
        if only:
            self.lower, self.upper = only[0][0], only[-1][1]
        count, far = (63 if test.is_criterion else 159), _FAR
        if test.has_costly_search:
            count, far = count // 2, _FAR[[0, 2, -1]]
        values = self.centre + self.scale * np.r_[-far, 3 * np.tan(np.linspace(-1.53, 1.53, count)), far]
        if hypothesis.model.equation.affine is None:
            # 2SLS may sit at another of a nonlinear equation's solutions than the one that the start suggests.
            reach = max(abs(parameters.start[index]), 0.5)
            values = np.r_[values, parameters.start[index] + reach * np.linspace(-2.01, 2.02, min(count, 61))]
        if np.isfinite(self.upper - self.lower):
            values = np.r_[values, np.linspace(self.lower, self.upper, 15 if only else 41)]
        self.values = self.score = self.criterion = np.empty(0)
        self._add(np.clip(values, self.lower, self.upper), part(progress, 0, 2))
        if not np.isfinite(self.score).any():
            raise InputError(
                f"The {test.title} test is undefined at every value of {hypothesis.names[0]}: the covariance of the "
                "moments may be singular. Try fewer instruments."
            )

    def sharpen(self, criticals: Sequence[float], with_best: bool = False, exact: bool = True) -> None:
        """Add values around each dip and hump that could hide a thin piece or gap and, if `exact`, each crossing.

        A call of the test costs about the same for one value as for dozens, so each round tries several in every
        bracket at once, most of them close to where interpolation points.
        """
        for done in range(_MOST_ROUNDS if exact or with_best else _ROUGH_ROUNDS):
            wanted = [self._near_turns(criticals, with_best, done)]
            if exact:
                crossings = self._crossings(criticals)
                distance = np.maximum(self.scale, np.abs(crossings.place - self.centre))
                if self.test.has_costly_search:
                    wanted.append(crossings.closer_values(_COSTLY_END_TOLERANCE * distance, sparing=True))
                else:
                    wanted.append(crossings.closer_values(_END_TOLERANCE * distance))
            if not self._add(np.concatenate(wanted), lambda _: self._progress(0.5)):
                return

    def exactly_below(self, critical: float, progress: Progress) -> Pieces:
        """From a copy, since other jobs may be reading this scan."""
        scan = copy(self)
        scan.test, scan._progress = replace(self.test, enough=-np.inf), progress
        scan.sharpen([critical])
        return scan.below([critical])[0]

    def add_vertex(self, place: int) -> None:
        """The bottom of the parabola through a dip, which is then too flat for `sharpen` to look at again."""
        near = slice(max(place - 1, 0), place + 2)
        if len(score := self.score[near]) == 3 and np.isfinite(score).all() and score[0] > score[1] <= score[2]:
            self._add(_vertices(self.values, self.score, np.array([place])), lambda _: self._progress(1))

    def below(self, criticals: Sequence[float]) -> list[Pieces]:
        """For each critical value, where the score is below it."""
        crossings = self._crossings(criticals)
        return [
            accepted_pieces(inside, crossings.place[crossings.level == level], self.lower, self.upper)
            for level, inside in enumerate(self._inside(criticals))
        ]

    @property
    def _closes_thin_gaps(self) -> bool:
        hypothesis = self.test.hypothesis
        return bool(hypothesis.nuisance) and (self.test.is_filtered or not hypothesis.linear_in_nuisance)

    def _inside(self, criticals: Sequence[float]) -> Mask:
        """(criticals, values). A search of the other parameters that fails overstates the score, and opens a thin gap.

        Where a search can fail, such gaps are closed. That only widens the set.
        """
        inside = self.score < np.array(criticals)[:, None]
        if not self._closes_thin_gaps:
            return inside
        before = np.maximum.accumulate(np.where(inside, self.values, -np.inf), axis=1)
        after = np.minimum.accumulate(np.where(inside, self.values, np.inf)[:, ::-1], axis=1)[:, ::-1]
        distance = np.minimum(np.abs(before - self.centre), np.abs(after - self.centre))
        return np.asarray(after - before < _THINNEST_GAP * np.maximum(self.scale, distance))

    def _crossings(self, criticals: Sequence[float]) -> Crossings:
        excess = np.minimum(self.score, _CEILING) - np.array(criticals)[:, None]
        return find_crossings(self.values, excess, self._inside(criticals))

    def _near_turns(self, criticals: Sequence[float], with_best: bool, done: int) -> Array:
        score, lowest, highest = np.minimum(self.score, _CEILING), min(criticals), max(criticals)
        dips, humps = _turns(score), _turns(-score)

        def may_cross(places: Rows) -> Mask:
            """After one close look, a turn is left if even its steeper side, continued, would reach no level."""
            sides = np.column_stack([places - 1, places + 1])
            rise, widths = (np.abs(line[sides] - line[places, None]) for line in (score, self.values))
            room = np.abs(score[places, None] - np.array(criticals)).min(axis=1)
            return np.asarray(
                ((rise / widths * widths[:, ::-1]).max(axis=1) > room) & (done < _MOST_LOOKS) | (not done)
            )

        best = with_best and (self.test.has_spurious_zeros or score[dips] == score.min())
        dips = dips[((score[dips] >= lowest) & may_cross(dips)) | best]
        # A hump that is nowhere near a critical value has no gap to hide.
        humps = humps[(score[humps] < highest) & (score[humps] > max(lowest / 2, self.test.enough)) & may_cross(humps)]
        wanted = [self._near_vertices(score, dips)]
        if not self._closes_thin_gaps:
            wanted.append(self._near_vertices(-score, humps))
        if self.test.has_spurious_zeros:
            criterion = np.minimum(self.criterion, _CEILING)
            wanted += [self._near_vertices(heights, _turns(heights)) for heights in (criterion, -criterion)]
        return np.concatenate(wanted)

    def _near_vertices(self, heights: Array, places: Rows) -> Array:
        """Around the vertex of the parabola through each of the lowest dips and its neighbours.

        A failing search of the other parameters makes the score ragged, and every look would then find more dips.
        """
        places = places[np.argsort(heights[places])[:_MOST_DIPS]]
        low, high = self.values[places - 1], self.values[places + 1]
        vertices = _vertices(self.values, heights, places)
        return values_around(vertices, (high - low) / 20, low, high, sparing=self.test.has_costly_search)

    def _add(self, values: Array, progress: Progress) -> bool:
        """Whether any of the values is new."""
        values = np.setdiff1d(values, self.values)
        if not len(values):
            return False
        reading = evaluate_points(self.test, values[:, None], progress)
        order = np.argsort(np.r_[self.values, values])
        self.values, self.score, self.criterion = (
            np.r_[old, new][order]
            for old, new in ((self.values, values), (self.score, reading.score), (self.criterion, reading.criterion))
        )
        return True


def _vertices(values: Array, heights: Array, places: Rows) -> Array:
    low, middle, high = (values[places + shift] for shift in (-1, 0, 1))
    before = (heights[places] - heights[places - 1]) / (middle - low)
    after = (heights[places + 1] - heights[places]) / (high - middle)
    return np.asarray((low + middle) / 2 + (high - low) / 2 * before / (before - after))


def _turns(values: Array) -> Rows:
    """The places of local minima, other than those that rounding makes in a flat stretch."""
    left, middle, right = values[:-2], values[1:-1], values[2:]
    with np.errstate(invalid="ignore"):
        deep = np.maximum(left, right) - middle > 1e-6 * (1 + np.abs(middle))
    return np.flatnonzero((middle < left) & (middle <= right) & deep & np.isfinite(middle)) + 1
