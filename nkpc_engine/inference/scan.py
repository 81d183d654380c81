"""A test along the whole range of one parameter: its dips, its humps, and where it crosses a critical value."""

from collections.abc import Callable, Sequence

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.optimisers.least_squares import least_squares
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.inference.grid import evaluate_points
from nkpc_engine.inference.hypothesis import Hypothesis
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.progress import Progress, part

Pieces = tuple[tuple[float, float], ...]
Line = Callable[[Array], Array]

_FAR = 10.0 ** np.array([2, 2.5, 3, 4, 5, 6])
"""In standard errors. The last stands for the limit at infinity, which the statistic approaches like 1/θ."""


def _pilot(hypothesis: Hypothesis) -> tuple[Array, Array]:
    """2SLS and its iid standard errors, (p,) each. They only say where to look closely, so rough ones will do."""
    model, split, parameters = hypothesis.model, hypothesis.split, hypothesis.parameters
    size = np.linalg.norm(split.outside[0, :, 0])
    found = least_squares(split.inside @ model.folding / size, model.equation, Optimiser(1e-4, 40, 6))
    theta = found.theta[0, np.nan_to_num(found.value[0], nan=np.inf).argmin()]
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

    def __init__(self, test: RobustTest, progress: Progress) -> None:
        self.test, self._progress = test, progress
        hypothesis = test.hypothesis
        index, parameters = hypothesis.tested[0], hypothesis.parameters
        self.centre, self.scale = (float(found[index]) for found in _pilot(hypothesis))
        self.lower, self.upper = float(parameters.lower[index]), float(parameters.upper[index])
        steps = 3 * np.tan(np.linspace(-1.53, 1.53, 63 if test.is_anchor else 159))
        values = self.centre + self.scale * np.r_[-_FAR, steps, _FAR]
        if hypothesis.model.equation.affine is None:
            # 2SLS may sit at another of a nonlinear equation's solutions than the one that the start suggests.
            reach = max(abs(parameters.start[index]), 0.5)
            values = np.r_[values, parameters.start[index] + reach * np.linspace(-2.01, 2.02, 61)]
        if np.isfinite(self.upper - self.lower):
            values = np.r_[values, np.linspace(self.lower, self.upper, 41)]
        self.values = self.score = self.anchor = np.empty(0)
        self._add(np.clip(values, self.lower, self.upper), part(progress, 0, 2))
        if not np.isfinite(self.score).any():
            raise InputError(
                f"The {test.title} test is undefined at every value of {hypothesis.names[0]}: the covariance of the "
                "moments may be singular. Try fewer instruments."
            )

    def sharpen(self, criticals: Sequence[float], with_best: bool) -> None:
        """Add the bottom of each dip and the top of each hump, where a thin piece or gap could hide."""
        dips, humps = _turns(self.score), _turns(-self.score)
        missed = self.score[dips] >= min(criticals)
        wanted = missed | (with_best and (self.test.has_spurious_zeros or self.score[dips] == self.score.min()))
        # A hump that is nowhere near a critical value has no gap to hide.
        humps = humps[
            (self.score[humps] < max(criticals)) & (self.score[humps] > max(min(criticals) / 2, self.test.enough))
        ]
        found = [self._extremes(self._score, dips[wanted], humps)]
        if self.test.has_spurious_zeros:
            found.append(self._extremes(self._anchor, _turns(self.anchor), _turns(-self.anchor)))
        self._add(np.concatenate(found), self._halfway)

    def below(self, criticals: Sequence[float], exact: bool = True) -> list[Pieces]:
        """For each critical value, where the score is below it. Ends that need not be exact are interpolated."""
        inside = self.score < np.array(criticals)[:, None]
        which, places = np.nonzero(inside[:, 1:] != inside[:, :-1])
        before, after = (np.minimum(self.score[places + shift], 1e6) - np.array(criticals)[which] for shift in (0, 1))
        roots = self.values[places] + np.diff(self.values)[places] * before / (before - after)
        if exact and len(places):
            from scipy.optimize.elementwise import find_root

            found = find_root(
                lambda values, critical: np.minimum(self._score(values), 1e6) - critical,
                (self.values[places], self.values[places + 1]),
                args=(np.array(criticals)[which],),
                tolerances={"xatol": 1e-9 * self.scale, "xrtol": 1e-10, "fatol": 1e-9},
                maxiter=40,
            ).x
            roots = np.where(np.isfinite(found), found, roots)
        sets = []
        for index, row in enumerate(inside):
            ends = [self.lower] * int(row[0]) + roots[which == index].tolist() + [self.upper] * int(row[-1])
            sets.append(tuple(zip(ends[::2], ends[1::2], strict=True)))
        return sets

    def _extremes(self, line: Line, dips: Rows, humps: Rows) -> Array:
        places = np.concatenate([dips, humps])
        if not len(places):
            return np.empty(0)
        from scipy.optimize.elementwise import find_minimum

        found = find_minimum(
            lambda values, sign: sign * np.minimum(line(values), 1e6),
            tuple(self.values[places + shift] for shift in (-1, 0, 1)),
            args=(np.where(np.arange(len(places)) < len(dips), 1.0, -1.0),),
            tolerances={"xatol": 1e-6 * self.scale, "xrtol": 1e-7, "fatol": 1e-11, "frtol": 1e-8},
            maxiter=24,
        )
        return np.asarray(found.x[np.isfinite(found.x)])

    def _add(self, values: Array, progress: Progress) -> None:
        values = np.setdiff1d(values, self.values)
        if not len(values):
            return
        reading = evaluate_points(self.test, values[:, None], progress)
        order = np.argsort(np.r_[self.values, values])
        self.values, self.score, self.anchor = (
            np.r_[old, new][order]
            for old, new in ((self.values, values), (self.score, reading.score), (self.anchor, reading.anchor))
        )

    def _halfway(self, _: float) -> None:
        self._progress(0.5)

    def _score(self, values: Array) -> Array:
        return evaluate_points(self.test, values[:, None], self._halfway).score

    def _anchor(self, values: Array) -> Array:
        return evaluate_points(self.test, values[:, None], self._halfway).anchor


def _turns(values: Array) -> Rows:
    """The places of local minima, other than those that rounding makes in a flat stretch."""
    left, middle, right = values[:-2], values[1:-1], values[2:]
    with np.errstate(invalid="ignore"):
        deep = np.maximum(left, right) - middle > 1e-6 * (1 + np.abs(middle))
    return np.flatnonzero((middle < left) & (middle <= right) & deep & np.isfinite(middle)) + 1
