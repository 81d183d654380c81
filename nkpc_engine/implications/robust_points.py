"""Points of a model's robust confidence set, jointly over all the parameters of its dynamics.

A grid would miss a thin set and could not afford five parameters. So a population of points starts at every distance
from a pilot estimate and spreads through the set, each moving by a multiple of the difference between two others
(differential evolution). It then climbs to the set's boundary in many directions.

The draws are seeded, and made in coordinates that do not depend on the order of terms, the units, the normalisation
or the estimator.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.errors import WorkbenchError
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.formulas.syntax import Binary, Number
from nkpc_engine.implications.completed import parameters_only_in
from nkpc_engine.implications.roles import Roles
from nkpc_engine.inference.grid import evaluate_points
from nkpc_engine.inference.grid_range import affordable_count
from nkpc_engine.inference.registry import robust_test
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.model.building import build_design
from nkpc_engine.model.design import Design
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.terms import CONSTANT
from nkpc_engine.progress import Progress, silent

_GENERATIONS = 9
_CLIMBS = 4
_HALVINGS = 8
_REFINED = 100
_EVEN_DRAWS = 5  # times the population
_FEWEST, _MOST = 150, 1200
_FAR = 1e4
"""In standard errors. A set that reaches so far is taken for unbounded."""


@dataclass(frozen=True, eq=False)
class RobustPoints:
    test: RobustTest
    level: float
    theta: Array
    """(N, p), and empty if the test rejects the model. The constant and the dummies' coefficients do not vary."""
    score: Array
    """(N,): the lower, the better a point fits."""
    even: int
    """The first so many are spread evenly over a bounded set, so that they measure shares of it."""
    unbounded: bool
    holds_estimate: bool
    tested: list[int]

    def refined(self, values: Callable[[Array], Array], lower: Array, upper: Array) -> "RobustPoints":
        """With more points near the two extremes of a steep function, such as a ratio: θ (N, p) gives (N,)."""
        rng, critical = np.random.default_rng(0), self.test.reference.critical(self.level)
        theta, score = self.theta, self.score
        for step in range(_CLIMBS):
            reached = np.nan_to_num(values(theta))
            leaders = np.resize(theta[[reached.argmin(), reached.argmax()]], (_REFINED, len(lower)))
            trial = (leaders + _moves(self.theta, _REFINED, 0.1, rng) / 2 ** (step + 2)).clip(lower, upper)
            trial_score = evaluate_points(self.test, trial[:, self.tested]).score
            trial = _to_boundary(trial, trial_score, theta[score.argmin()], score.min(), critical).clip(lower, upper)
            trial_score = evaluate_points(self.test, trial[:, self.tested]).score
            inside = trial_score < critical
            theta, score = np.vstack([theta, trial[inside]]), np.r_[score, trial_score[inside]]
        return replace(self, theta=theta, score=score)


def robust_points(
    fit: Fit,
    roles: Roles,
    name: RobustTestName,
    level: float,
    is_solvable: Callable[[Array], Mask] | None = None,
    progress: Progress = silent,
) -> RobustPoints:
    """Raises InputError if the model has no such test. Half of the climbs keep to the θ (N, p) that are solvable."""
    design, parameters = fit.design, fit.design.parameters
    held = parameters_only_in(design, roles.known | np.array([term == CONSTANT for term in design.equation.terms]))
    used = parameters.used_by(design.equation.formulas)
    names = sorted([each for each in parameters.names if each in used and each not in held] or held)
    tested = [parameters.names.index(each) for each in names]
    as_written = build_design(design.spec, design.data)
    test, pilot = robust_test(as_written, names, name), _pilot(as_written) or fit

    def whole(values: Array) -> Array:
        theta = np.tile(pilot.theta, (len(values), 1))
        theta[:, tested] = values
        return theta

    search = _Search(test, level, pilot, tested, progress)
    population = search.evolve()
    unbounded = bool((search.distance(search.accepted) > _FAR).any())
    even = None if unbounded else search.fill_evenly()
    even_points, even_scores = population if even is None else even
    search.climb(None if is_solvable is None else lambda values: is_solvable(whole(values)))
    holds_estimate = bool(evaluate_points(test, fit.theta[None, tested]).score[0] < search.critical)
    theta, score = whole(np.vstack([even_points, search.accepted])), np.r_[even_scores, search.scores]
    return RobustPoints(test, level, theta, score, max(len(even_points), 1), unbounded, holds_estimate, tested)


def square_root(covariance: Array, centre: Array) -> Array:
    """One that follows any change of the parameters' units, of their signs too."""
    errors = np.sqrt(np.abs(np.diag(covariance))) * np.where(centre < 0, -1, 1)
    divisors = np.where(errors == 0, 1, errors)
    roots, axes = np.linalg.eigh(covariance / np.outer(divisors, divisors))
    root: Array = errors[:, None] * (axes * np.sqrt(np.maximum(roots, 1e-12))) @ axes.T
    return root


def _pilot(design: Design) -> Fit | None:
    """2SLS with a coefficient of 1 on the left, which is the same however the equation is normalised."""
    equation = design.equation
    if equation.formulas[0] != Number(1):
        formulas = tuple(Binary("/", formula, equation.formulas[0]) for formula in equation.formulas)
        equation = replace(equation, formulas=formulas)
    spec = design.spec.replace(estimator="2sls", covariance=Covariance("iid"))
    try:
        return estimate(replace(design, spec=spec, equation=equation))
    except WorkbenchError:
        return None


def _moves(points: Array, count: int, shortest: float, rng: np.random.Generator) -> Array:
    """Steps of many lengths that follow the shape of the points."""
    first, second = points[rng.integers(len(points), size=(2, count))]
    steps: Array = (first - second) * shortest ** rng.random((count, 1))
    return steps


def _to_boundary(points: Array, score: Array, best: Array, lowest: float, critical: float) -> Array:
    """Along the ray from the best point, to just inside where a quadratic statistic would be critical."""
    stretch = np.sqrt((critical - lowest) / np.fmax(score - lowest, 1e-12)).clip(0.5, 1.5)
    moved: Array = best + 0.999 * stretch[:, None] * (points - best)
    return moved


def _back_to_edge(starts: Array, ends: Array, is_solvable: Callable[[Array], Mask]) -> Array:
    """A move that leaves the solvable region stops on its edge, where responses are at their largest."""
    crossed = ~is_solvable(ends)
    inside, outside, stops = starts[crossed], ends[crossed], ends.copy()
    for _ in range(_HALVINGS if crossed.any() else 0):
        middle = (inside + outside) / 2
        solvable = is_solvable(middle)[:, None]
        inside, outside = np.where(solvable, middle, inside), np.where(solvable, outside, middle)
    stops[crossed] = inside
    return stops


class _Search:
    """In the tested parameters alone. It keeps every point that the test accepts."""

    def __init__(self, test: RobustTest, level: float, pilot: Fit, tested: list[int], progress: Progress) -> None:
        self._test, self._progress, self._rng = test, progress, np.random.default_rng(0)
        self.critical = test.reference.critical(level)
        self._size = int(np.clip(affordable_count(test, 0.3) ** len(tested) // _GENERATIONS, _FEWEST, _MOST))
        self._tried = 0
        parameters = pilot.design.parameters
        self._centre, self._lower, self._upper = pilot.theta[tested], parameters.lower[tested], parameters.upper[tested]
        covariance, width = pilot.covariance[np.ix_(tested, tested)], self._upper - self._lower
        if not (np.isfinite(covariance).all() and (np.diag(covariance) > 0).all()):
            # It only says where to look, so any scale will do.
            covariance = np.diag((0.2 * np.maximum(np.abs(self._centre), 0.5)) ** 2)
        narrowing = np.minimum(1, width / np.sqrt(np.diag(covariance)))
        self._shape = narrowing[:, None] * square_root(covariance, self._centre)
        self._whitening = np.linalg.inv(self._shape).T
        self.accepted, self.scores = np.empty((0, len(tested))), np.empty(0)

    def distance(self, values: Array) -> Array:
        """From the pilot, in standard errors."""
        return np.asarray(np.linalg.norm((values - self._centre) @ self._whitening, axis=1))

    def evolve(self) -> tuple[Array, Array]:
        """The last population's accepted points, and their scores."""
        rng, size, starts = self._rng, self._size, self._starts()
        score = self._keep(starts)
        order = np.lexsort((rng.random(len(starts)), self._rank(score)))[:size]
        points, score = starts[order], score[order]
        for generation in range(1, _GENERATIONS):
            trial = points + _moves(points, size, 0.1, rng)
            # Without the limit on distance, all the points of an unbounded set would soon lie far away.
            trial_score = self._keep(trial, self.distance(trial) < 1.5 * self.distance(points) + 5)
            moved = trial_score < np.maximum(score, self.critical)
            points[moved], score[moved] = trial[moved], trial_score[moved]
            if generation % 3 == 0:  # the worst of those still outside start again from the best
                order = np.argsort(self._rank(score), kind="stable")
                count = min(int(np.sum(score >= self.critical)), size // 2)
                worst, best = order[size - count :], rng.choice(order[: size - count], count)
                points[worst], score[worst] = points[best], score[best]
        return points[score < self.critical], score[score < self.critical]

    def fill_evenly(self) -> tuple[Array, Array] | None:
        """Uniform draws from a box around the points so far. None if too few of them are accepted."""
        if len(self.accepted) <= _FEWEST:
            return None
        along, root = self._standardised()
        box = 1.05 * along.min(axis=0), 1.05 * along.max(axis=0)
        drawn = self.accepted.mean(axis=0) + self._rng.uniform(*box, (_EVEN_DRAWS * self._size, len(root))) @ root.T
        score = self._score(drawn, np.ones(len(drawn), bool))
        inside = score < self.critical
        return (drawn[inside], score[inside]) if inside.sum() >= _FEWEST else None

    def climb(self, is_solvable: Callable[[Array], Mask] | None) -> None:
        """Extremes lie on the boundary, where few points fall by chance. So move the furthest in each direction."""
        if len(self.accepted) <= 2 * len(self._centre):
            return
        root, typical = self._standardised()[1], self.accepted
        directions = np.linalg.solve(root.T, self._rng.standard_normal((len(root), self._size)))
        heights, leaders = np.full(self._size, -np.inf), np.tile(typical[0], (self._size, 1))
        seen, half = 0, self._size // 2
        for step in range(_CLIMBS):
            for start in range(seen, len(self.accepted), self._size):
                candidates = self.accepted[start : start + self._size]
                reached = (candidates - self._centre) @ directions
                if is_solvable is not None:
                    reached[~is_solvable(candidates), :half] = -np.inf
                best = reached.argmax(axis=0)
                higher = reached[best, np.arange(self._size)] > heights
                heights[higher], leaders[higher] = reached[best[higher], higher], candidates[best[higher]]
            seen = len(self.accepted)
            trial = leaders + _moves(typical, self._size, 0.02, self._rng) / 2**step
            if is_solvable is not None:
                trial[:half] = _back_to_edge(leaders[:half], trial[:half], is_solvable)
            score = self._keep(trial)
            self._keep(
                _to_boundary(trial, score, self.accepted[self.scores.argmin()], self.scores.min(), self.critical)
            )

    def _starts(self) -> Array:
        rng, count, dimension = self._rng, 4 * self._size, len(self._centre)
        reach = np.where(rng.random(count) < 0.85, rng.uniform(-0.7, 1.3, count), rng.uniform(1.3, 7, count))
        steps = 10 ** reach[:, None] * rng.standard_normal((count, dimension)) @ self._shape.T / np.sqrt(dimension)
        starts = (self._centre + steps).clip(self._lower, self._upper)
        bounded = np.isfinite(self._upper - self._lower)
        starts[: self._size, bounded] = rng.uniform(
            self._lower[bounded], self._upper[bounded], (self._size, bounded.sum())
        )
        return np.vstack([self._centre, starts])

    def _standardised(self) -> tuple[Array, Array]:
        """The accepted points with unit covariance, and the matrix that takes them back."""
        whitened = (self.accepted - self.accepted.mean(axis=0)) @ self._whitening
        _, sizes, axes = np.linalg.svd(whitened / np.sqrt(len(whitened)), full_matrices=False)
        sizes = np.maximum(sizes, 1e-9 * sizes[0] + 1e-12)
        return whitened @ (axes.T / sizes) @ axes, self._shape @ (axes.T * sizes) @ axes

    def _rank(self, score: Array) -> Array:
        """All accepted points tie, and so do those that only rounding tells apart."""
        return np.round(np.maximum(score, self.critical), 4)

    def _score(self, values: Array, allowed: Mask) -> Array:
        allowed = allowed & ((self._lower <= values) & (values <= self._upper)).all(axis=1)
        self._tried += len(values)
        done = self._tried / (self._size * (4 + _GENERATIONS + _EVEN_DRAWS + 2 * _CLIMBS))
        score = np.full(len(values), np.inf)
        if allowed.any():
            score[allowed] = evaluate_points(self._test, values[allowed], lambda _: self._progress(done)).score
        return np.where(np.isnan(score), np.inf, score)

    def _keep(self, values: Array, allowed: Mask | None = None) -> Array:
        score = self._score(values, np.ones(len(values), bool) if allowed is None else allowed)
        inside = score < self.critical
        self.accepted, self.scores = np.vstack([self.accepted, values[inside]]), np.r_[self.scores, score[inside]]
        return score
