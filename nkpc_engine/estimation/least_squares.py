"""min |A c(θ)|²: the step that OLS, 2SLS and GMM share."""

import numpy as np

from nkpc_engine.arrays import Array, qr_triangle, solve, squared_norm, times
from nkpc_engine.estimation.minimise import Minimum, Rows, minimise
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.progress import Progress, silent

SAME_VALUE = 1e-7


def least_squares(
    matrix: Array, equation: Equation, settings: Optimiser, first: Array | None = None, progress: Progress = silent
) -> Minimum:
    """The minimum from each start, for each of N matrices A (N, k, m): θ is (N, starts, p).

    A linear equation has one minimum, in closed form. Otherwise the search starts from `first` (N, p), if given,
    and from the parameters' spread.
    """
    parameters, count = equation.parameters, len(matrix)
    if equation.affine is not None:
        theta = _linear_solution(matrix, *equation.affine)
        if not ((theta < parameters.lower) | (theta > parameters.upper)).any():
            value = squared_norm(times(matrix, equation.coefficients(theta)))
            return Minimum(theta[:, None], value[:, None], np.isfinite(value)[:, None])
        starts = theta[:, None]
    else:
        starts = np.tile(parameters.spread(settings.starts), (count, 1, 1))
        if first is not None:
            starts = np.concatenate([first[:, None], starts], axis=1)
    each = starts.shape[1]

    def objective(theta: Array, rows: Rows) -> tuple[Array, Array, Array]:
        coefficients, jacobian = equation.linearised(theta)
        own = matrix[rows // each]
        residual, slopes = times(own, coefficients), own @ jacobian
        return squared_norm(residual), 2 * times(slopes.mT, residual), 2 * slopes.mT @ slopes

    found = minimise(
        objective, starts.reshape(count * each, -1), parameters.lower, parameters.upper, settings, progress
    )
    return Minimum(found.theta.reshape(starts.shape), found.value.reshape(-1, each), found.converged.reshape(-1, each))


def best(minima: Minimum) -> Minimum:
    """For each problem the lowest minimum that converged, or NaN. Of equals, the earliest start wins."""
    value = np.where(minima.converged, minima.value, np.inf)
    lowest = value.min(axis=1, keepdims=True)
    chosen = np.arange(len(value)), (value <= lowest + SAME_VALUE * (1 + np.abs(lowest))).argmax(axis=1)
    converged = minima.converged[chosen]
    return Minimum(
        np.where(converged[:, None], minima.theta[chosen], np.nan),
        np.where(converged, value[chosen], np.nan),
        converged,
    )


def _linear_solution(matrix: Array, offset: Array, slopes: Array) -> Array:
    count = slopes.shape[1]
    triangle = qr_triangle(matrix @ np.column_stack([slopes, -offset]))
    return solve(triangle[:, :count, :count], triangle[:, :count, count:])[..., 0]
