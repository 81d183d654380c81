"""min |A c(θ)|²: the step that OLS, 2SLS and GMM share."""

import numpy as np

from nkpc_engine.arrays import Array, Mask, qr_triangle, solve, squared_norm, times
from nkpc_engine.estimation.optimisers.minimise import Minimum, Rows
from nkpc_engine.estimation.optimisers.search import Derivatives, even_starts, search
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.progress import Progress, silent

SAME_VALUE = 1e-7
CLEARLY_LOWER = 3.84
"""The 5% point of χ²(1)."""


def least_squares(
    matrix: Array, equation: Equation, settings: Optimiser, first: Array | None = None, progress: Progress = silent
) -> Minimum:
    """The minimum from each start, for each of N matrices A (N, k, m): θ is (N, starts, p).

    A linear equation has one minimum, in closed form. Otherwise the search starts from `first` (N, p), if given,
    and from the parameters' spread.
    """
    parameters = equation.parameters
    if equation.affine is not None:
        theta = _linear_solution(matrix, *equation.affine)
        if not ((theta < parameters.lower) | (theta > parameters.upper)).any():
            value = squared_norm(times(matrix, equation.coefficients(theta)))
            return Minimum(theta[:, None], value[:, None], np.isfinite(value)[:, None])
        starts = theta[:, None]
    elif first is None:
        starts = even_starts(matrix, equation, settings.starts)
    elif settings.starts == 1:
        starts = first[:, None]
    else:
        starts = np.concatenate([first[:, None], even_starts(matrix, equation, settings.starts - 1)], axis=1)
    triangle = qr_triangle(matrix)
    hessian = 2 * triangle.mT @ triangle

    def objective(coefficients: Array, samples: Rows) -> Derivatives:
        factor = triangle[samples]
        residual = times(factor, coefficients)
        return squared_norm(residual), 2 * times(factor.mT, residual), hessian[samples]

    return search(objective, equation, starts, settings, progress)


def nearest_minimum(matrix: Array, equation: Equation, settings: Optimiser, theta: Array) -> Array:
    """(N, p): the minimum that a search from θ reaches, for a step of an iteration.

    Where it reaches none, all the starts are tried: a Taylor rule's ρ, for one, cannot cross 1 by small steps.
    """
    nearest = best(least_squares(matrix, equation, settings.replace(starts=1), theta)).theta
    lost = np.isnan(nearest).any(axis=1) & np.isfinite(matrix).all(axis=(1, 2))
    if lost.any():
        nearest[lost] = best(least_squares(matrix[lost], equation, settings, theta[lost])).theta
    return nearest


def best(minima: Minimum) -> Minimum:
    """For each problem the lowest minimum that converged, or NaN. Of equals, the earliest wins.

    A minimum is no estimate if the objective is clearly lower at a point where a search did not converge.
    """
    if minima.value.shape[1] == 1:
        return _kept(minima.theta[:, 0], minima.value[:, 0], minima.converged[:, 0])
    value = np.where(minima.converged, minima.value, np.inf)
    lowest = value.min(axis=1)
    winners = np.arange(len(value)), (value <= (lowest + SAME_VALUE * (1 + np.abs(lowest)))[:, None]).argmax(axis=1)
    beaten = minima.value.min(axis=1) < lowest - CLEARLY_LOWER
    return _kept(minima.theta[winners], value[winners], minima.converged[winners] & ~beaten)


def _kept(theta: Array, value: Array, converged: Mask) -> Minimum:
    if converged.all():
        return Minimum(theta.copy(), value, converged)
    return Minimum(np.where(converged[:, None], theta, np.nan), np.where(converged, value, np.nan), converged)


def _linear_solution(matrix: Array, offset: Array, slopes: Array) -> Array:
    count = slopes.shape[1]
    triangle = qr_triangle(matrix @ np.concatenate([slopes, -offset[:, None]], axis=1))
    return solve(triangle[:, :count, :count], triangle[:, :count, count:])[..., 0]
