"""The search over θ, from many starts, of an objective that depends on θ only through the coefficients c(θ)."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from nkpc_engine.arrays import Array, Mask, cholesky, solve, squared_norm, times
from nkpc_engine.estimation.optimisers.minimise import Minimum, Rows, minimise
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.progress import Progress, silent

Derivatives = tuple[Array, Array, Array]
"""A value (n,) with its gradient and Hessian."""
OfCoefficients = Callable[[Array, Rows], Derivatives]
"""Takes coefficients (n, m), and the sample (n,) of a batch that each row belongs to."""

_SEARCH_LIMIT = 1e4
_NEAREST, _FURTHEST = 2, 40


def search(
    objective: OfCoefficients, equation: Equation, starts: Array, settings: Optimiser, progress: Progress = silent
) -> Minimum:
    """Where each of the starts (N, starts, p) ends, in order.

    Several θ may give one c if it is nonlinear. The ends nearest to the model's own start then come first.
    """
    parameters, (count, each, size) = equation.parameters, starts.shape
    ends = minimise(
        lambda theta, rows: in_parameters(objective, equation, theta, rows // each),
        starts.reshape(-1, size),
        parameters.lower,
        parameters.upper,
        settings,
        progress,
        each,
    )
    theta, value = ends.theta.reshape(starts.shape), ends.value.reshape(count, each)
    converged = ends.converged.reshape(count, each) & ~beyond_search_limit(equation, theta).any(axis=-1)
    if equation.affine is not None:
        return Minimum(theta, value, converged)
    distance = squared_norm((theta - parameters.start)[..., ~linear_parameters(equation)])
    order = np.arange(count)[:, None], np.argsort(distance, axis=1, kind="stable")
    return Minimum(theta[order], value[order], converged[order])


def in_parameters(objective: OfCoefficients, equation: Equation, theta: Array, samples: Rows) -> Derivatives:
    """The objective at θ (n, p), with its gradient (n, p) and Hessian (n, p, p) in θ."""
    if equation.affine is not None:
        value, gradient, hessian = objective(equation.coefficients(theta), samples)
        slopes = equation.affine[1]
        return value, gradient @ slopes, slopes.T @ hessian @ slopes
    # c's own curvature, by differences of its exact Jacobian. Without it a minimum on a fold of c is never reached.
    steps = 1e-7 * (np.abs(theta) + 1e-2)
    shifts = np.eye(theta.shape[1] + 1, theta.shape[1], -1)
    coefficients, jacobians = equation.linearised(theta[:, None] + shifts * steps[:, None])
    value, gradient, hessian = objective(coefficients[:, 0], samples)
    gradients = times(jacobians.mT, gradient[:, None])
    curvature = np.nan_to_num((gradients[:, 1:] - gradients[:, :1]) / steps[..., None], posinf=0, neginf=0)
    # Differences in a linear parameter are mostly rounding when its units are large, and its mirror entry is not.
    linear = linear_parameters(equation)
    curvature = np.where(linear[:, None], curvature.mT * ~linear, curvature)
    slopes = jacobians[:, 0]
    return value, gradients[:, 0], slopes.mT @ hessian @ slopes + (curvature + curvature.mT) / 2


@lru_cache(maxsize=32)
def linear_parameters(equation: Equation) -> Mask:
    """(p,): unbounded parameters in which c is affine, given the rest. As a rule they carry the data's units."""
    parameters = equation.parameters
    unbounded = np.isinf(parameters.lower) & np.isinf(parameters.upper)
    if equation.affine is not None:
        return unbounded

    def gather(candidates: list[str]) -> set[str]:
        chosen: set[str] = set()
        for name in candidates:
            others = dict.fromkeys(set(parameters.names) - chosen - {name}, 0.0)
            if parameters.holding(others).is_affine(equation.formulas):
                chosen.add(name)
        return chosen

    names = [name for name, is_free in zip(parameters.names, unbounded, strict=True) if is_free]
    largest = max(gather(names), gather(names[::-1]), key=len)
    return np.array([name in largest for name in parameters.names])


def is_plain(equation: Equation) -> bool:
    """Whether the equation is linear and has no bounds, so that least squares has a closed form."""
    return equation.affine is not None and bool(linear_parameters(equation).all())


def beyond_search_limit(equation: Equation, theta: Array, limit: float = _SEARCH_LIMIT) -> Mask:
    """(..., p): the nonlinear parameters that have run off, far from their start and with no bound to stop them."""
    parameters = equation.parameters
    unchecked = np.isinf(np.where(theta > 0, parameters.upper, parameters.lower))
    far = np.abs(theta) > limit * np.maximum(np.abs(parameters.start), 1)
    off: Mask = far & unchecked & ~linear_parameters(equation) & (equation.affine is None)
    return off


def even_starts(matrix: Array, equation: Equation, count: int) -> Array:
    """(N, count, p): the parameters' spread, with the linear ones at the minimum of |A c(θ)|² for A (N, k, m)."""
    linear = linear_parameters(equation)
    points = np.where(linear, 0, equation.parameters.trial_points(count))
    starts = np.tile(points, (len(matrix), 1, 1))
    if linear.any():
        coefficients, jacobian = equation.linearised(points)
        orthonormal, triangle = np.linalg.qr(matrix[:, None] @ jacobian[..., linear])
        solved = -solve(triangle, orthonormal.mT @ (matrix[:, None] @ coefficients[..., None]))[..., 0]
        starts[..., linear] = np.where(np.isfinite(solved), solved, equation.parameters.start[linear])
    return starts


def scattered_starts(theta: Array, covariance: Array, count: int) -> Array:
    """(N, count, p): points from 2 to 40 standard errors away from the estimates θ (N, p), in opposite pairs."""
    pairs = (count + 1) // 2
    directions = np.random.default_rng(0).standard_normal((pairs, theta.shape[1]))
    directions *= (np.geomspace(_NEAREST, _FURTHEST, pairs) / np.sqrt(squared_norm(directions)))[:, None]
    both = np.stack([directions, -directions], axis=1).reshape(-1, theta.shape[1])[:count]
    starts: Array = theta[:, None] + both @ np.nan_to_num(cholesky(covariance)).mT
    return starts
