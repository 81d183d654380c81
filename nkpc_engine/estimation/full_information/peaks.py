"""The search for every peak of the likelihood, and the verdict on where each climb ended."""

from typing import Literal, NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.estimation.full_information.likelihood import Likelihood, is_positive
from nkpc_engine.estimation.full_information.problem import GENTLE, STIFF, Problem
from nkpc_engine.estimation.full_information.starts import candidates, choose
from nkpc_engine.estimation.minimise import minimise

Ending = Literal["peak", "indeterminate", "explosive", "runaway", "ridge", "unfinished"]
"""Only a peak can be an estimate: it has a unique solution, a zero gradient and curvature in every direction.

"indeterminate" and "explosive" are the two edges of the region with a unique solution.
"""

_ROUGH_STEPS, _FINE_STEPS = 25, 100
_HOPELESS = 60.0
"""A climb that is this far behind after its rough steps, on the chi-squared scale, is not finished."""
_NEAR_THE_EDGE = 1e-4


class Summit(NamedTuple):
    """Where a climb ended."""

    point: Array
    log_likelihood: float
    ending: Ending


def starting_points(problem: Problem) -> Array:
    """The model's own start comes first."""
    points = candidates(problem)
    return choose(points, Likelihood(problem, joint=False).values(points, GENTLE)[0], problem.settings.starts)


def climb(likelihood: Likelihood, starts: Array, span: tuple[float, float]) -> list[Summit]:
    """The distinct summits, highest first. Of equals, that of the earliest start comes first."""
    problem, settings, middle = likelihood.problem, likelihood.problem.settings, sum(span) / 2
    if not len(starts):
        return []
    rough = settings.replace(tolerance=1e-3, max_iterations=min(_ROUGH_STEPS, settings.max_iterations))
    points, values, _ = minimise(
        likelihood.scoring(GENTLE), starts, *likelihood.box, rough, problem.stage(span[0], middle)
    )
    inside = np.isfinite(values) & (likelihood.values(points)[1] <= 0)
    points = points[np.isfinite(values) & (values <= values[inside].min(initial=np.inf) + _HOPELESS)]
    if not len(points):
        return []

    fine, progress = (
        settings.replace(max_iterations=min(_FINE_STEPS, settings.max_iterations)),
        problem.stage(middle, span[1]),
    )
    points = points[problem.distinct(likelihood.with_constants(points), 1e-2)]
    points, values, converged = minimise(likelihood.newton(GENTLE), points, *likelihood.box, fine, progress)
    outside = likelihood.values(points)[1] > 0
    # The gentle penalty flatters a point outside the region, so those that lead are pressed back to its edge.
    leading = outside & (values < values[converged & ~outside].min(initial=np.inf))
    if leading.any():
        pressed = minimise(likelihood.scoring(STIFF), points[leading], *likelihood.box, fine, progress)
        points[leading] = pressed.theta
        converged[leading] = False
    kept = ~outside | leading
    return _summits(likelihood, points[kept], converged[kept]) if kept.any() else []


def _summits(likelihood: Likelihood, points: Array, converged: Mask) -> list[Summit]:
    problem = likelihood.problem
    values, excess = likelihood.values(points, STIFF)
    points, summits = likelihood.with_constants(points), []
    for index in problem.distinct(points, 1e-3):
        point = points[index]
        ending: Ending = "unfinished"
        if problem.at_fence(point[: len(problem.parameters)]).any():
            ending = "runaway"
        elif excess[index] > (0 if converged[index] else -_NEAR_THE_EDGE):
            ending = "explosive" if likelihood.sides(point[None])[0] > 0 else "indeterminate"
        elif converged[index]:
            ending = "peak" if _is_curved(likelihood, point) else "ridge"
        if np.isfinite(values[index]) and excess[index] < _NEAR_THE_EDGE:
            summits.append(Summit(point, float(likelihood.log_likelihood(values[index])), ending))
    top = max((summit.log_likelihood for summit in summits), default=0.0)
    return sorted(summits, key=lambda summit: round(top - summit.log_likelihood, 6))


def _is_curved(likelihood: Likelihood, point: Array) -> bool:
    """Whether the likelihood falls in every direction that the bounds leave open."""
    axes = likelihood.axes(point, likelihood.searched(point))
    return axes is not None and (not len(axes) or is_positive(likelihood.hessian_along(point, axes) @ axes.T))
