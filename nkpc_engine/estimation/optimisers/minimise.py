"""Many small bounded minimisations at once, by damped Newton steps.

scipy's optimisers take one problem at a time. Starts, grid points and replications come in thousands.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.arrays import Array, Mask, times
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.progress import Progress, silent

Rows = NDArray[np.intp]
Objective = Callable[[Array, Rows], tuple[Array, Array, Array]]
"""θ (n, p) of the problems in `rows` gives the value (n,), gradient (n, p) and approximate Hessian (n, p, p).

The value is on the scale of a chi-squared statistic, and is not finite where it is undefined.
"""

_ROUNDING = 1e-14
_NOISE = 1e-12
"""A step that promises less, and fails, has met the objective's own rounding errors."""
_NEARLY_FLAT = 1e-9
_PATIENCE, _REVIEW, _REVIEWS_TO_CATCH_UP = 25, 5, 8


class Minimum(NamedTuple):
    theta: Array
    value: Array
    converged: Mask
    """Whether the gradient, along the directions that the bounds leave open, is zero."""


def minimise(
    objective: Objective,
    starts: Array,
    lower: Array,
    upper: Array,
    settings: Optimiser,
    progress: Progress = silent,
    siblings: int = 1,
    same_place: float = 0.0,
    first_damping: float = 1e-6,
) -> Minimum:
    """Minimise from each row of `starts` (N, p).

    Each run of `siblings` rows shares one objective. A start that crawls along above a sibling is then given up.
    If all the rows share one, a start that comes within `same_place` of a lower one ends there, with no value.
    """
    theta = np.clip(starts, lower, upper)
    rows = np.arange(len(theta))
    value, gradient, hessian = _defined(objective, theta, rows)
    damping, gain = np.full(len(theta), first_damping), np.full(len(theta), np.inf)
    rows = rows[np.isfinite(value)]
    earlier = value.copy()
    for iteration in range(settings.max_iterations):
        progress(1 - len(rows) / len(theta))
        if siblings > 1 and iteration % _REVIEW == 0:
            if iteration >= _PATIENCE:
                leader = value.reshape(-1, siblings).min(axis=1)[rows // siblings]
                rows = rows[value[rows] - leader <= _REVIEWS_TO_CATCH_UP * (earlier[rows] - value[rows])]
            earlier = value.copy()
        if same_place and len(rows) > 1:
            order = np.argsort(value, kind="stable")[: np.isfinite(value).sum()]
            value[order[shadowed(theta[order], hessian[order], same_place)]] = np.inf
            rows = rows[np.isfinite(value[rows])]
        if not len(rows):
            break
        here, slope = theta[rows], gradient[rows]
        open_ = ~(((here <= lower) & (slope > 0)) | ((here >= upper) & (slope < 0)))
        step, gain[rows] = _newton_step(slope, hessian[rows], open_, damping[rows])
        going = (gain[rows] > settings.tolerance**2 * (1 + np.abs(value[rows]))) & (damping[rows] < 1e10)
        rows, trial = rows[going], np.clip(here + step, lower, upper)[going]
        if not len(rows):
            break
        new_value, new_gradient, new_hessian = _defined(objective, trial, rows)
        # Close to the minimum the gradient still guides when the value has run out of digits.
        better = new_value <= value[rows] + _ROUNDING * np.abs(value[rows])
        moved = rows[better]
        theta[moved], value[moved] = trial[better], new_value[better]
        gradient[moved], hessian[moved] = new_gradient[better], new_hessian[better]
        damping[rows] = np.where(better, damping[rows] / 5, np.maximum(damping[rows] * 8, 1e-8))
        rows = rows[better | (gain[rows] > _NOISE * (1 + np.abs(value[rows])))]
    enough = max(_NEARLY_FLAT, settings.tolerance**2)
    return Minimum(theta, value, np.isfinite(value) & (gain <= enough * (1 + np.abs(value))))


def shadowed(points: Array, hessians: Array, distance: float) -> Mask:
    """Which points lie within a squared distance of an earlier one, as both their Hessians measure it."""
    gaps = points[:, None] - points
    distances = np.sum(gaps @ hessians * gaps, axis=-1)
    return np.asarray(np.tril(np.maximum(distances, distances.T) < distance, -1).any(axis=1))


def _defined(objective: Objective, theta: Array, rows: Rows) -> tuple[Array, Array, Array]:
    with np.errstate(all="ignore"):
        value, gradient, hessian = objective(theta, rows)
        finite = np.isfinite(value + gradient.sum(axis=-1) + hessian.sum(axis=(-2, -1)))
    return np.where(finite, value, np.inf), gradient, hessian


def _newton_step(gradient: Array, hessian: Array, open_: Mask, damping: Array) -> tuple[Array, Array]:
    """The damped step, and twice the fall in value that a full step promises."""
    # Scaling by the curvature makes the path independent of the parameters' units.
    curvature = np.sqrt(np.abs(np.diagonal(hessian, axis1=-2, axis2=-1)))
    scale = open_ / np.where(curvature > 1e-150, curvature, 1)
    roots, vectors = np.linalg.eigh(hessian * scale[:, :, None] * scale[:, None, :])
    roots = np.abs(roots) + 1e-13  # a saddle's negative curvature then leads downhill
    along = times(vectors.mT, gradient * scale)
    return -scale * times(vectors, along / (roots + damping[:, None])), (along**2 / roots).sum(axis=-1)
