"""Which observations move the estimates most."""

from dataclasses import dataclass

import numpy as np

from nkpc_engine.arrays import Array, solve, squared_norm
from nkpc_engine.diagnostics.auxiliary import basis
from nkpc_engine.diagnostics.estimated_equation import NO_ESTIMATE, EstimatedEquation
from nkpc_engine.diagnostics.validity import NO_PILOT
from nkpc_engine.diagnostics.variants import Variant, estimate_variant
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, part, silent

NOTABLE = 0.5
"""A move of this many standard errors."""
_LISTED = 5
_FITTED_EXACTLY = 1e-9


@dataclass(frozen=True, eq=False)
class Influence:
    fit: Fit
    moves: Array
    """(T,): the most that dropping each observation moves any parameter of 2SLS, in standard errors."""
    alone: dict[int, Variant]
    """By row of the data, the furthest first: the model without that observation, by its own estimator."""
    notable: tuple[int, ...]
    together: Variant
    """Without all the notable rows or, if there are none, without the first."""


def influence(estimated: EstimatedEquation, spec: ModelSpec, progress: Progress = silent) -> Influence:
    fit, design = estimated.fit, estimated.design
    if fit is None:
        raise InputError(NO_ESTIMATE.reason)
    moves = leave_one_out(estimated)
    order = np.argsort(-moves, kind="stable")[:_LISTED]
    rows, notable = design.kept[order].tolist(), design.kept[order[moves[order] > NOTABLE]].tolist()

    def without(dropped: list[int], step: int) -> Variant:
        # A first exclusion takes these observations alone. A later one follows the model's own choice.
        exclude = spec.exclude if spec.exclude.periods else spec.exclude.replace(drop="rows")
        model = spec.replace(exclude=exclude.adding(dropped, design.data.calendar), published=None)
        title = ", ".join(map(design.data.calendar.label, sorted(dropped)))
        return estimate_variant(title, model, design.data, part(progress, step, _LISTED + 1))

    alone = {row: without([row], step) for step, row in enumerate(rows)}
    return Influence(fit, moves, alone, tuple(notable), without(notable, _LISTED) if notable[1:] else alone[rows[0]])


def leave_one_out(estimated: EstimatedEquation) -> Array:
    """Exact for a linear equation: dropping a row takes vv′ − rr′/(1 − h) from V′PV, where r is v's residual on Z."""
    design, theta = estimated.design, estimated.two_stage
    if theta is None:
        raise InputError((estimated.obstacle or NO_PILOT).reason)
    x, u = design.w @ design.equation.linearised(theta)[1], estimated.residuals(theta)
    v = np.column_stack([x / np.linalg.norm(x, axis=0), u])
    span = basis(x if estimated.estimator.exogenous_regressors else design.z)
    fitted, room = span @ (span.T @ v), 1 - squared_norm(span)
    left = (v - fitted) / np.sqrt(np.maximum(room, _FITTED_EXACTLY))[:, None]
    whole = fitted.T @ fitted
    each = whole - v[:, :, None] * v[:, None, :] + left[:, :, None] * left[:, None, :]
    errors = np.sqrt(np.diag(np.linalg.pinv(whole[:-1, :-1])) * np.mean(u**2))
    moves = np.abs(solve(each[:, :-1, :-1], each[:, :-1, -1:])[..., 0]) / errors
    # An observation with a dummy of its own is as good as left out already.
    return np.where(room > _FITTED_EXACTLY, np.nan_to_num(moves).max(axis=1), 0.0)
