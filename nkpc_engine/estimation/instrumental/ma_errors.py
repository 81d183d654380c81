"""2SLS with MA(1) errors (Bårdsen, Jansen and Nymoen 2002), by the forward filter of Hayashi and Sims (1983)."""

import numpy as np

from nkpc_engine.arrays import Array, Mask, solve, squared_norm, times
from nkpc_engine.estimation.covariances import moving_average
from nkpc_engine.estimation.covariances.kernels import kernel_sum
from nkpc_engine.estimation.instrumental.faults import Fault, data_faults
from nkpc_engine.estimation.instrumental.gmm import (
    FINEST_CHANGE,
    Batch,
    checked,
    first_step,
    two_stage_least_squares,
    unit_free,
)
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.least_squares import best, nearest_minimum
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.settings import Covariance, Optimiser, usual_lags
from nkpc_engine.model.spacing import Spacing
from nkpc_engine.progress import Progress, silent

COEFFICIENT = "ma1"
_RESTARTS = 3


def two_stage_with_ma1(
    moments: Moments, equation: Equation, choice: Covariance, settings: Optimiser, progress: Progress = silent
) -> Batch:
    """Alternate between the MA(1) of the residuals and 2SLS on the filtered equation, whose errors and J are given."""
    theta = best(first_step(moments, equation, settings, lambda done: progress(0))).theta
    fault, ma1 = data_faults(moments, equation, theta), np.zeros(len(theta))
    pending = np.flatnonzero(fault == Fault.NONE)
    for _ in range(_RESTARTS):
        if len(pending):
            ma1[pending], settled = _alternate(moments.take(pending), equation, theta[pending], settings, progress)
            fault[pending[~settled]] = Fault.UNSETTLED
        filtered = forward_filtered(moments, ma1)
        final = two_stage_least_squares(filtered, equation, choice, settings, lambda done: progress(1))
        # This search has many starts. Where it finds a lower minimum, the alternation goes on from there.
        theta = final.theta
        disagree = np.abs(_fitted_ma1(moments, equation, theta) - ma1) > max(1e-5, settings.tolerance)
        pending = np.flatnonzero(disagree & (fault == Fault.NONE) & (final.fault == Fault.NONE))
        if not len(pending):
            break
    fault = np.where(fault == Fault.NONE, final.fault, fault)
    fault[pending] = Fault.UNSETTLED
    error = _standard_error(moments, filtered, equation, theta, ma1)
    return checked(filtered, equation, final._replace(fault=fault, extra={COEFFICIENT: np.column_stack([ma1, error])}))


def _alternate(
    moments: Moments, equation: Equation, theta: Array, settings: Optimiser, progress: Progress
) -> tuple[Array, Mask]:
    """The MA coefficient where each sample ended, and whether it had settled. θ is overwritten."""
    moving, ma1 = np.arange(len(theta)), np.zeros(len(theta))
    pace, last_change = np.ones(len(theta)), np.zeros(len(theta))
    for count in range(settings.max_iterations):
        progress(count / settings.max_iterations)
        unsettled = moments.take(moving)
        change = _fitted_ma1(unsettled, equation, theta[moving]) - ma1[moving]
        # Shorter steps end a swing between two values, and leave the fixed points where they are.
        swinging = (count > 1) & (change * last_change[moving] < -0.5 * last_change[moving] ** 2)
        pace[moving] /= np.where(swinging, 2, 1)
        ma1[moving] += pace[moving] * change
        last_change[moving] = change
        means = forward_filtered(unsettled, ma1[moving]).qw
        theta[moving] = nearest_minimum(unit_free(unsettled, means), equation, settings, theta[moving])
        moving = moving[np.abs(change) * np.sqrt(unsettled.nobs) > max(settings.tolerance, FINEST_CHANGE)]
        if not len(moving):
            break
    return ma1, np.isfinite(ma1) & ~np.isin(np.arange(len(ma1)), moving)


def _fitted_ma1(moments: Moments, equation: Equation, theta: Array) -> Array:
    return moving_average.fit_moving_average(moments.residuals(equation.coefficients(theta)), 1, moments.spacing)[:, 0]


def forward_filtered(moments: Moments, ma1: Array) -> Moments:
    """The terms times 1/(1 + θL⁻¹). The error then depends on later shocks only, so lagged instruments stay valid."""
    return moments.ignoring_dummies().with_terms(
        _filtered(moments.w[:, ::-1], ma1, moments.spacing.reversed())[:, ::-1], 0
    )


def _filtered(columns: Array, ma1: Array, spacing: Spacing) -> Array:
    """(N, T, n) times 1/(1 + θL)."""
    return moving_average.filtered(columns.mT, ma1[:, None], spacing).mT


def _standard_error(moments: Moments, filtered: Moments, equation: Equation, theta: Array, ma1: Array) -> Array:
    """Of the MA coefficient. With endogenous regressors the error in θ carries over, so add the two influences."""
    spacing = moments.spacing

    def slope(columns: Array) -> Array:
        """The derivative of filtered columns in the MA coefficient."""
        before = _filtered(columns, ma1, spacing)[:, :-1] * spacing.linked(moments.nobs)[:, None]
        return -np.pad(before, ((0, 0), (1, 0), (0, 0)))

    coefficients, jacobian = equation.linearised(theta)
    shocks, regressors = (_filtered(moments.w @ part, ma1, spacing) for part in (coefficients[..., None], jacobian))
    scores = slope(shocks)
    curvature = (scores**2 + 2 * shocks * slope(scores)).sum(axis=(1, 2))
    cross = (scores * regressors + shocks * slope(regressors)).mean(axis=1)
    orthonormal, triangle = np.linalg.qr(filtered.qw @ jacobian)
    loading = times(orthonormal, solve(triangle.mT, cross[..., None])[..., 0])
    influence = (shocks * scores)[..., 0] - times(filtered.q, loading) * filtered.residuals(coefficients)
    # One filter runs forward and the other back, which correlates the two parts across periods.
    bandwidth = usual_lags(moments.nobs) + 1.0
    variance = kernel_sum(influence[..., None], "bartlett", bandwidth, spacing)[:, 0, 0]
    error: Array = np.sqrt(variance) / np.where(curvature > 0, curvature, squared_norm(scores[..., 0]))
    return error
