"""OLS, 2SLS and GMM for a batch of samples. A single fit is a batch of one.

A sample that has no estimate gets NaN, and never stops the others.
"""

from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Mask, cholesky, qr_triangle, solve, squared_norm
from nkpc_engine.estimation.covariance import LongRun, long_run
from nkpc_engine.estimation.least_squares import best, least_squares
from nkpc_engine.estimation.minimise import Minimum
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.settings import Covariance, Optimiser
from nkpc_engine.progress import Progress, silent


class Batch(NamedTuple):
    """Estimates for N samples."""

    theta: Array
    """(N, p)"""
    covariance: Array
    """(N, p, p)"""
    j: Array
    """(N,): Hansen's J."""
    bandwidth: Array
    """(N,)"""
    minima: Minimum
    """Where each start of the last step ended."""
    singular_weight: Mask
    """(N,): S could not be inverted."""


def ordinary_least_squares(
    moments: Moments, equation: Equation, choice: Covariance, settings: Optimiser, progress: Progress = silent
) -> Batch:
    """Minimise the sum of squared residuals. The instruments are not used."""
    minima = least_squares(qr_triangle(moments.w) / _scale(moments), equation, settings, None, progress)
    theta = best(minima).theta
    coefficients, jacobian = equation.linearised(theta)
    scores = Moments(moments.w, -moments.w @ jacobian, moments.lead)
    spread = long_run(scores, moments.residuals(coefficients), choice)
    covariance = sandwich(scores.qw @ jacobian, spread.matrix, moments.nobs, choice)
    return Batch(theta, covariance, np.full(len(theta), np.nan), spread.bandwidth, minima, np.zeros(len(theta), bool))


def two_stage_least_squares(
    moments: Moments, equation: Equation, choice: Covariance, settings: Optimiser, progress: Progress = silent
) -> Batch:
    """Sandwich errors, and the J of two-step GMM."""
    minima = first_step(moments, equation, settings, progress)
    theta = best(minima).theta
    spread, root, second = _weighted_step(moments, equation, theta, choice, settings, progress)
    covariance = sandwich(moments.qw @ equation.linearised(theta)[1], spread.matrix, moments.nobs, choice)
    return Batch(theta, covariance, best(second).value, spread.bandwidth, minima, _singular(theta, root))


def two_step_gmm(
    moments: Moments, equation: Equation, choice: Covariance, settings: Optimiser, progress: Progress = silent
) -> Batch:
    theta = best(first_step(moments, equation, settings, progress)).theta
    spread, root, minima = _weighted_step(moments, equation, theta, choice, settings, progress)
    return _efficient(moments, equation, choice, spread, root, minima, _singular(theta, root))


def iterated_gmm(
    moments: Moments, equation: Equation, choice: Covariance, settings: Optimiser, progress: Progress = silent
) -> Batch:
    """Re-weight until the estimate stops moving."""
    theta = best(first_step(moments, equation, settings, progress)).theta
    singular = np.zeros(len(theta), bool)
    for step in range(settings.max_iterations):
        progress(step / settings.max_iterations)
        # After the second step the previous estimate is the start that matters.
        search = settings if step == 0 else settings.replace(starts=1)
        spread, root, minima = _weighted_step(moments, equation, theta, choice, search, progress)
        singular |= _singular(theta, root)
        previous, theta = theta, best(minima).theta
        change = moments.qw @ (equation.coefficients(theta) - equation.coefficients(previous))[..., None]
        moving = moments.nobs * squared_norm(solve(root, change)[..., 0]) > settings.tolerance**2
        if not moving.any():
            break
    minima = minima._replace(converged=minima.converged & ~moving[:, None])
    return _efficient(moments, equation, choice, spread, root, minima, singular)


def first_step(moments: Moments, equation: Equation, settings: Optimiser, progress: Progress = silent) -> Minimum:
    """2SLS from each start."""
    return least_squares(moments.qw * np.sqrt(moments.nobs) / _scale(moments), equation, settings, None, progress)


def sandwich(slopes: Array, spread: Array | None, nobs: int, choice: Covariance) -> Array:
    """(G'G)⁻¹ G'SG (G'G)⁻¹ / T for the weighted moments' slopes G (..., K, p). With no S, it is the identity."""
    orthonormal, triangle = np.linalg.qr(slopes)
    influence = solve(triangle, orthonormal.mT)
    covariance: Array = influence @ (influence.mT if spread is None else spread @ influence.mT)
    return covariance / (nobs - slopes.shape[-1] if choice.small_sample else nobs)


def _scale(moments: Moments) -> Array:
    """The size of the dependent variable's changes, which frees an unweighted objective of the data's units."""
    size: Array = np.sqrt(squared_norm(np.diff(moments.w[..., 0])) / moments.nobs)[..., None, None]
    return size


def _weighted_step(
    moments: Moments, equation: Equation, theta: Array, choice: Covariance, settings: Optimiser, progress: Progress
) -> tuple[LongRun, Array, Minimum]:
    spread = long_run(moments, moments.residuals(equation.coefficients(theta)), choice)
    root = cholesky(spread.matrix)
    weighted = solve(root, moments.qw) * np.sqrt(moments.nobs)
    return spread, root, least_squares(weighted, equation, settings, theta, progress)


def _singular(theta: Array, root: Array) -> Mask:
    singular: Mask = np.isfinite(theta[:, 0]) & ~np.isfinite(root[:, 0, 0])
    return singular


def _efficient(
    moments: Moments,
    equation: Equation,
    choice: Covariance,
    spread: LongRun,
    root: Array,
    minima: Minimum,
    singular: Mask,
) -> Batch:
    theta, j, _ = best(minima)
    coefficients, jacobian = equation.linearised(theta)
    final = None
    if choice.std_errors == "sandwich":
        final = solve(root, solve(root, long_run(moments, moments.residuals(coefficients), choice).matrix).mT)
    covariance = sandwich(solve(root, moments.qw @ jacobian), final, moments.nobs, choice)
    return Batch(theta, covariance, j, spread.bandwidth, minima, singular)
