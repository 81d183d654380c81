"""The values of the untested parameters at which a statistic is lowest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nkpc_engine.arrays import Array, squared_norm
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.inference.algebra import Points, Split
from nkpc_engine.inference.fitted_starts import fitted_starts
from nkpc_engine.inference.hypothesis import Hypothesis
from nkpc_engine.inference.search import Effort, dehomogenised, lowest_direction, lowest_in_box, lowest_in_cone

Score = Callable[[Points], Array]

_STRETCH = 1.3


def concentrate(
    hypothesis: Hypothesis, points: Points, score: Score, effort: Effort, ratio: Split | None = None
) -> Points:
    """The points with the nuisance parameters that minimise a score, within their bounds.

    If the score rises with a split's `ratio`, the minimum of a linear equation is LIML, in closed form.
    """
    if not hypothesis.nuisance:
        return points
    search = _Search(hypothesis, points, score, effort)
    return search.nonlinear() if hypothesis.multiplied is None else search.linear(hypothesis.multiplied, ratio)


@dataclass(frozen=True, eq=False)
class _Search:
    hypothesis: Hypothesis
    points: Points
    score: Score
    effort: Effort

    def linear(self, multiplied: list[int], ratio: Split | None) -> Points:
        """Over coordinates in which the coefficients are linear: for a multiplied parameter, its product."""
        hypothesis, every = self.hypothesis, np.arange(len(self.points.theta))
        free, (lower, upper) = hypothesis.nuisance, self._bounds
        columns = [free.index(index) for index in multiplied]
        coefficients, jacobian = hypothesis.model.linearised(self._at(np.zeros(len(free)), every).theta)
        if multiplied:
            jacobian[..., multiplied] = hypothesis.model.linearised(self.points.theta)[1][..., multiplied]
        span = np.concatenate([coefficients[..., None], jacobian[..., free]], axis=-1)

        def at(coordinates: Array, rows: Rows) -> Points:
            trial = self._at(coordinates, rows)
            if multiplied:
                units, slopes = jacobian[rows][..., multiplied], hypothesis.model.linearised(trial.theta)[1]
                multipliers = (slopes[..., multiplied] * units).sum(axis=1) / (units**2).sum(axis=1)
                trial.theta[:, multiplied] = coordinates[:, columns] / multipliers
            return trial

        split = ratio or hypothesis.split
        axes = split.canonical_axes(span, self.points.sample)
        best = axes[..., 0]
        # Theory's ranges nearly always bind, so a costly search goes straight to the bounded one.
        is_held = bool(hypothesis.narrowed) and len(free) > 2 and ratio is None
        if ratio is None and not is_held:
            best = lowest_direction(lambda way, rows: self.score(at(dehomogenised(way), rows)), axes, self.effort)[0]
        coordinates = dehomogenised(best)
        outside = np.flatnonzero(((coordinates < lower) | (coordinates > upper)).any(axis=1) | is_held)
        if len(outside):
            factor = np.concatenate(split.along(span[outside], self.points.sample[outside]), axis=1)
            coordinates[outside] = lowest_in_cone(
                lambda trial, rows: self.score(at(trial, outside[rows])),
                axes[outside],
                coordinates[outside],
                factor,
                lower,
                upper,
                self.effort,
            )
        return at(coordinates, every)

    def nonlinear(self) -> Points:
        hypothesis, points = self.hypothesis, self.points
        lowest = lowest_in_box(
            lambda values, rows: self.score(self._at(values, rows)),
            self._candidates(),
            fitted_starts(hypothesis.model, hypothesis.split, points, hypothesis.nuisance),
            lambda values, rows: self._scales(self._at(values, rows)),
            *self._bounds,
            self.effort,
        )
        return self._at(lowest, np.arange(len(lowest)))

    @property
    def _bounds(self) -> tuple[Array, Array]:
        parameters, free = self.hypothesis.parameters, self.hypothesis.nuisance
        return parameters.lower[free], parameters.upper[free]

    def _at(self, values: Array, rows: Rows) -> Points:
        theta = self.points.theta[rows]
        theta[:, self.hypothesis.nuisance] = values
        return Points(theta, self.points.sample[rows])

    def _candidates(self) -> Array:
        """Evenly over the bounds, or around the start and, more thinly, far from it."""
        free = self.hypothesis.parameters.holding(dict.fromkeys(self.hypothesis.names, 0.5))
        near = free.trial_points(32 * len(free))
        bounded = np.isfinite(free.lower) & np.isfinite(free.upper)
        # A minimum often lies on a bound, so the outermost candidates are moved there.
        middle = (free.lower[bounded] + free.upper[bounded]) / 2
        near[1:, bounded] = middle + _STRETCH * (near[1:, bounded] - middle)
        near = np.clip(near, free.lower, free.upper)
        if bounded.all():
            return near
        reach = np.maximum(np.abs(free.start), 0.5)
        far = free.start + 2 * reach * np.tan((near[1:] - free.start) / reach * np.pi / 2)
        return np.vstack([near, np.clip(far, free.lower, free.upper)])

    def _scales(self, points: Points) -> Array:
        free = self.hypothesis.nuisance
        coefficients, jacobian = self.hypothesis.model.normalised(points.theta)
        directions = np.concatenate([coefficients[..., None], jacobian[..., free]], axis=-1)
        sizes = np.sqrt(sum(squared_norm(part.mT) for part in self.hypothesis.split.along(directions, points.sample)))
        # A parameter that has almost no effect here still needs a step within its own range.
        limits = 10 * np.maximum(np.abs(points.theta[:, free]), 1)
        return np.asarray(np.fmin(sizes[:, :1] / sizes[:, 1:], limits))
