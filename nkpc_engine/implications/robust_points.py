"""Points of a model's robust confidence set, jointly over all the parameters of its dynamics.

A grid would miss a thin set and could not afford five parameters. So a population of points starts at every distance
from the estimate and spreads through the set, each moving by a multiple of the difference between two others
(differential evolution). The draws are seeded.
"""

from dataclasses import dataclass

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.implications.completed import parameters_only_in
from nkpc_engine.implications.roles import Roles
from nkpc_engine.inference.grid import evaluate_points
from nkpc_engine.inference.grid_range import affordable_count
from nkpc_engine.inference.registry import robust_test
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.model.design import build_design
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.model.terms import CONSTANT
from nkpc_engine.progress import Progress, part, silent

_GENERATIONS = 12
_EVEN_DRAWS = 6  # times the population
_FEWEST, _MOST = 150, 1200
_FAR = 1e4
"""In standard errors. A set that reaches so far is taken for unbounded."""


@dataclass(frozen=True, eq=False)
class RobustPoints:
    test: RobustTest
    level: float
    tested: list[int]
    """The others stay at their estimates: the constant, and the coefficients of dummies and trends."""
    theta: Array
    """(N, p), and empty if the test rejects the model."""
    even: int
    """The first so many are spread evenly over a bounded set, so that they measure shares of it."""
    population: int
    """How many points the test can afford at a time."""
    unbounded: bool
    holds_estimate: bool

    def accepts(self, theta: Array, progress: Progress = silent) -> Mask:
        score = evaluate_points(self.test, theta[:, self.tested], progress).score
        return score < self.test.reference.critical(self.level)


def robust_points(
    fit: Fit, roles: Roles, name: RobustTestName, level: float, progress: Progress = silent
) -> RobustPoints:
    """Raises InputError if the model has no such test."""
    design, parameters = fit.design, fit.design.parameters
    held = parameters_only_in(design, roles.known | np.array([term == CONSTANT for term in design.equation.terms]))
    used = parameters.used_by(design.equation.formulas)
    names = [each for each in parameters.names if each in used and each not in held] or held
    tested = [parameters.names.index(each) for each in names]
    test = robust_test(build_design(design.spec, design.data), names, name)  # with its terms as the user wrote them
    size = int(np.clip(affordable_count(test, 0.3) ** len(names) // _GENERATIONS, _FEWEST, _MOST))
    critical, rng = test.reference.critical(level), np.random.default_rng(0)
    centre, lower, upper = fit.theta[tested], parameters.lower[tested], parameters.upper[tested]
    shape = _shape(fit.covariance[np.ix_(tested, tested)], centre, upper - lower)
    whitening = np.linalg.pinv(shape)

    def distance(values: Array) -> Array:
        return np.asarray(np.linalg.norm((values - centre) @ whitening.T, axis=1))

    directions = rng.standard_normal((3 * size, len(names)))
    reach = np.where(rng.random(3 * size) < 0.85, rng.uniform(-0.7, 1.3, 3 * size), rng.uniform(1.3, 7, 3 * size))
    near = centre + 10 ** reach[:, None] * directions @ shape.T / np.sqrt(len(names))
    starts = np.vstack([centre, near.clip(lower, upper), parameters.spread(size)[:, tested]])
    score = evaluate_points(test, starts, part(progress, 0, _GENERATIONS)).score
    accepted, holds_estimate = [starts[score < critical]], bool(score[0] < critical)
    order = np.lexsort((rng.random(len(starts)), np.maximum(score, critical)))[:size]
    points, score = starts[order], score[order]
    for generation in range(1, _GENERATIONS):
        trial = points + moves(points, size, rng)
        # Without the limit on distance, all the points of an unbounded set would soon lie far away.
        allowed = ((lower <= trial) & (trial <= upper)).all(axis=1) & (distance(trial) < 1.5 * distance(points) + 5)
        found = np.full(size, np.inf)
        if allowed.any():
            found[allowed] = evaluate_points(test, trial[allowed], part(progress, generation, _GENERATIONS)).score
        moved = found < np.maximum(score, critical)
        points[moved], score[moved] = trial[moved], found[moved]
        accepted.append(trial[found < critical])
        if generation % 3 == 0:  # the worst of those still outside start again from the best
            worst = np.argsort(-score)[: min(np.sum(score >= critical), size // 2)]
            best = rng.choice(np.argsort(score)[: size - len(worst)], len(worst))
            points[worst], score[worst] = points[best], score[best]
    values, even = np.vstack(accepted), points[score < critical]
    unbounded = bool((distance(values) > _FAR).any())
    if len(values) > _FEWEST and not unbounded:
        drawn = _in_box_around(values, _EVEN_DRAWS * size, rng)
        drawn = drawn[((lower <= drawn) & (drawn <= upper)).all(axis=1)]
        drawn = drawn[evaluate_points(test, drawn, part(progress, 99, 100)).score < critical]
        even = drawn if len(drawn) >= _FEWEST else even
    theta = np.tile(fit.theta, (len(even) + len(values), 1))
    theta[:, tested] = np.vstack([even, values])
    return RobustPoints(test, level, tested, theta, len(even), size, unbounded, holds_estimate)


def _in_box_around(points: Array, count: int, rng: np.random.Generator) -> Array:
    """Uniform draws from a box along the points' principal axes."""
    centre, spread = points.mean(axis=0), points.std(axis=0) + 1e-300
    axes = np.linalg.svd((points - centre) / spread, full_matrices=False)[2]
    along = (points - centre) / spread @ axes.T
    inside = rng.uniform(1.05 * along.min(axis=0), 1.05 * along.max(axis=0), (count, len(centre)))
    drawn: Array = centre + spread * (inside @ axes)
    return drawn


def moves(points: Array, count: int, rng: np.random.Generator, shortest: float = 0.1) -> Array:
    """Steps of many lengths that follow the shape of the points."""
    first, second = points[rng.integers(len(points), size=(2, count))]
    steps: Array = (first - second) * shortest ** rng.random((count, 1))
    return steps


def _shape(covariance: Array, centre: Array, width: Array) -> Array:
    """A square root of the estimate's covariance. It only says where to look, so any scale will do without one."""
    errors = np.sqrt(np.abs(np.diag(covariance)))
    if not (np.isfinite(covariance).all() and (errors > 0).all()):
        return np.diag(np.minimum(0.2 * np.maximum(np.abs(centre), 0.5), width))
    roots, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
    shape: Array = np.minimum(errors, width)[:, None] * axes * np.sqrt(np.maximum(roots, 1e-6))
    return shape
