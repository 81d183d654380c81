"""Starting points that suit the data, whatever their units."""

import numpy as np

from nkpc_engine.arrays import Array, Mask, squared_norm, times
from nkpc_engine.estimation.full_information.likelihood import Likelihood
from nkpc_engine.estimation.full_information.problem import GENTLE, Problem, Restrict, holding
from nkpc_engine.estimation.optimisers.minimise import Rows, minimise

_CANDIDATES_PER_START = 4
_EDGE_CANDIDATES, _EDGE_STARTS = 32, 3
# Near a unit root the sign and size of a slope decide which peak a search climbs, and whether it starts in the region.
_SLOPE_FACTORS = np.array([1.0, 0.2, -1.0, 3.0, -0.2])


def interior_starts(problem: Problem) -> Array:
    """(N, p). The model's own start comes first."""
    points = candidates(problem)
    return choose(points, Likelihood(problem, joint=False).values(points, GENTLE)[0], problem.settings.starts)


def edge_starts(problem: Problem) -> Array:
    """(N, p): the most likely of some points at which the model has a unit root."""
    points = problem.parameters.trial_points(_EDGE_CANDIDATES)
    points[:, ~problem.dynamic] = np.clip(0.1 * problem.units, *problem.box)[~problem.dynamic]
    held = np.zeros(points.shape, bool)
    held[1:, problem.dynamic.argmax()] = problem.dynamic.any()
    points = fitted(problem, points, held, problem.projected_on_edge)
    values = Likelihood(problem, joint=False).values(points, GENTLE)[0]
    chosen: Array = points[np.argsort(values)[: min(_EDGE_STARTS, np.isfinite(values).sum())]]
    return chosen


def candidates(problem: Problem) -> Array:
    """(N, p): the model's own start, then the instrumental-variables estimate, then a spread.

    The spread varies the weights on the dependent variable's leads and lags, one at a time or all together.
    """
    parameters, count = problem.parameters, _CANDIDATES_PER_START * problem.settings.starts
    points = parameters.trial_points(count)
    points[1] = parameters.start
    # A few go well beyond the usual range, where no bound forbids it.
    points[6::5] = np.clip(parameters.start + 4 * (points[6::5] - parameters.start), *problem.box)
    points[:, ~problem.dynamic] = np.clip(0.1 * problem.units, *problem.box)[~problem.dynamic]
    held = np.zeros(points.shape, bool)
    held[0] = [name in problem.design.spec.start for name in parameters.names]
    points[0, held[0]] = parameters.start[held[0]]
    dynamic = np.flatnonzero(problem.dynamic)
    for row in range(2, count if len(dynamic) else 0):
        held[row, dynamic if row % 2 else dynamic[row // 2 % len(dynamic)]] = True
    points = fitted(problem, points, held)

    slopes = ~problem.dynamic & ~problem.level
    factors = _SLOPE_FACTORS[np.arange(count - 2) % len(_SLOPE_FACTORS), None]
    points[2:, slopes] *= factors
    points[2:] = fitted(problem, points[2:], np.tile(~problem.level, (count - 2, 1)))
    return points


def choose(points: Array, values: Array, count: int) -> Array:
    """`count` of the candidates: half in their own order, for variety, and half for their low values."""
    usable = np.flatnonzero(np.isfinite(values))
    first, rest = np.split(usable, [min(max(2, count // 2), count)])
    return points[[*first, *rest[np.argsort(values[rest], kind="stable")][: count - len(first)]]]


def fitted(problem: Problem, points: Array, held: Mask, projected: Array | None = None) -> Array:
    """The points with the parameters that are not held moved to their 2SLS values, the VAR's lags as instruments."""
    return fitted_under(problem, points, lambda objective: holding(objective, held), projected)


def fitted_under(problem: Problem, points: Array, restrict: Restrict, projected: Array | None = None) -> Array:
    """The minima of |Ac(θ)|² under a restriction. A is `projected`, or else the matrix of 2SLS."""
    matrix = problem.projected if projected is None else projected

    def objective(theta: Array, rows: Rows) -> tuple[Array, Array, Array]:
        coefficients, jacobian = problem.linearised(theta)
        # Dividing by the dependent variable's coefficient gives both normalisations the same starts.
        scale = np.where(coefficients[:, :1] == 0, 1, coefficients[:, :1])
        coefficients = coefficients / scale
        slopes = matrix @ (jacobian - coefficients[:, :, None] * jacobian[:, :1]) / scale[:, None]
        residual = times(matrix, coefficients)
        return squared_norm(residual), 2 * times(slopes.mT, residual), 2 * slopes.mT @ slopes

    settings = problem.settings.replace(tolerance=1e-3, max_iterations=15)
    return minimise(restrict(objective), points, *problem.box, settings).theta
