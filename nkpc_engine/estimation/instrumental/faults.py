"""Why a sample has no estimate, or an estimate without standard errors."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.arrays import Array, Mask, squared_norm, times
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.search import beyond_search_limit, linear_parameters
from nkpc_engine.model.equation import Equation


class Fault(IntEnum):
    NONE = 0
    NOT_CONVERGED = 1
    UNSETTLED = 2
    RUNAWAY = 3
    SINGULAR_WEIGHT = 4
    EXACT_FIT = 5
    IRRELEVANT_INSTRUMENTS = 6
    COLLINEAR = 7


Faults = NDArray[np.int_]

STATEMENTS = {
    Fault.NOT_CONVERGED: "The search did not converge to a minimum.",
    Fault.UNSETTLED: "The iteration did not settle.",
    Fault.RUNAWAY: "The objective keeps falling as the estimate runs off without limit.",
    Fault.SINGULAR_WEIGHT: "There is no weight matrix, because the moments' long-run covariance is singular.",
    Fault.EXACT_FIT: "The equation fits the data exactly, so there is no error to draw inference from.",
    Fault.IRRELEVANT_INSTRUMENTS: "The instruments say nothing about some combination of the regressors.",
    Fault.COLLINEAR: "The regressors or the instruments are collinear over this sample.",
}

UNRELATED = 1e-7
_COLLINEAR = 1e-10
_EXACT = 1e-10
_FOLDED = 1e-6
_ABSURD = 1e4
"""A standard error of so many times its parameter only shows how near to a fold the search stopped."""


def is_plainly_sound(moments: Moments, columns: Array, first_step: Array, residuals: Array) -> bool:
    """Whether no sample of a linear equation is near a fault. `first_step` is R in Q'W columns/T = QR."""
    lengths = squared_norm((moments.w @ columns).mT)
    pivots = first_step.diagonal(0, 1, 2)[:, : columns.shape[1] - 1] ** 2 * moments.nobs
    return bool(
        (pivots > UNRELATED**2 * lengths[:, :-1]).all()
        and (squared_norm(residuals) > _FOLDED**2 * lengths[:, -1]).all()
        and not _repeated_instruments(moments).any()
    )


def data_faults(moments: Moments, equation: Equation, theta: Array, instrumented: bool = True) -> Faults:
    """(N,): what the data rule out at θ (N, p), which is the estimate or, where there is none, NaN."""
    is_estimated = np.isfinite(theta.sum(axis=1))
    coefficients, jacobian = equation.linearised(np.where(is_estimated[:, None], theta, equation.parameters.start))
    gram = moments.w.mT @ moments.w / moments.nobs
    sizes = np.sqrt(np.abs((jacobian * (gram @ jacobian)).sum(axis=1)))
    reached = _pivots((moments.qw if instrumented else moments.w_triangle) @ jacobian)
    exact = squared_norm(moments.residuals(coefficients)) <= _EXACT**2 * moments.nobs * gram[:, 0, 0]
    fault = np.select([~is_estimated, exact], [Fault.NOT_CONVERGED.value, Fault.EXACT_FIT.value], Fault.NONE.value)
    if not (reached > UNRELATED * sizes).all():
        regressor_pivots = _pivots(moments.w_triangle @ jacobian)
        # A nonlinear equation can lose rank at a proper estimate, which costs it only the standard errors.
        distinct = (regressor_pivots > (_FOLDED if equation.affine is None else _COLLINEAR) * sizes).all(axis=1)
        fault[distinct & (reached < UNRELATED * regressor_pivots).any(axis=1)] = Fault.IRRELEVANT_INSTRUMENTS
        fault[~distinct & (equation.affine is not None)] = Fault.COLLINEAR
    if instrumented:
        fault[_repeated_instruments(moments).any(axis=1)] = Fault.COLLINEAR
    return fault


def flat_parameters(moments: Moments, equation: Equation, theta: Array, covariance: Array) -> Mask:
    """(N, p): where c(θ) has lost rank at the estimate, the parameters that have no standard error as a result."""
    if equation.affine is not None:
        return ~np.isfinite(np.diagonal(covariance, axis1=1, axis2=2))
    slopes = moments.w_triangle @ equation.linearised(theta)[1]
    tied = ~(_pivots(slopes) > _FOLDED * np.sqrt(squared_norm(slopes.mT)))
    errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    absurd = ~(errors < np.maximum(np.abs(theta), 1) * _ABSURD) & ~linear_parameters(equation)
    flat: Mask = tied | absurd
    return flat


def running_off(moments: Moments, equation: Equation, theta: Array) -> Mask:
    """(N, p): the parameters that are on their way to infinity, at points where a search found no proper minimum."""
    coefficients, jacobian = equation.linearised(theta)
    triangle = moments.w_triangle
    shares = np.abs(theta) * np.sqrt(squared_norm((triangle @ jacobian).mT))
    swamping = shares > 1e3 * np.abs(coefficients[:, :1] * triangle[:, :1, 0])
    linear = linear_parameters(equation)
    far = np.abs(theta) > 10 * np.maximum(np.abs(equation.parameters.start), 1)
    off: Mask = beyond_search_limit(equation, theta, 10) | (swamping if equation.affine is not None else far & linear)
    return off


def dependent_lost(moments: Moments, coefficients: Array) -> Mask:
    """(N, n): for coefficients (N, n, m), whether the residual dwarfs the dependent variable's part in it."""
    triangle = moments.w_triangle[:, None]
    dependent = coefficients[..., 0] * triangle[..., 0, 0]
    lost: Mask = ~(squared_norm(times(triangle, coefficients)) < (dependent / _FOLDED) ** 2)
    return lost


def _repeated_instruments(moments: Moments) -> Mask:
    repeated: Mask = moments.r.diagonal(0, 1, 2) ** 2 <= _COLLINEAR**2 * squared_norm(moments.r.mT)
    return repeated


def _pivots(matrix: Array) -> Array:
    """How much of each column the earlier ones leave unexplained."""
    pivots: Array = np.abs(np.diagonal(np.linalg.qr(matrix, mode="raw")[0], axis1=-2, axis2=-1))
    return pivots
