"""The search for every peak of the likelihood, and the verdict on where each climb ended."""

from itertools import pairwise

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.estimation.full_information.likelihood import Likelihood, is_positive
from nkpc_engine.estimation.full_information.problem import GENTLE, STIFF, Problem
from nkpc_engine.estimation.full_information.starts import candidates, choose
from nkpc_engine.estimation.full_information.summits import Ending, Summit, ranked
from nkpc_engine.estimation.optimisers.minimise import Minimum, Objective, minimise, shadowed

_ROUGH_STEPS, _FINE_STEPS, _SLOW_STEPS = 25, 8, 100
_CAUTION = 10.0
# On the chi-squared scale: how far a climb may trail after its rough steps, and after its fine ones, and still go on.
_HOPELESS, _TRAILING = 60.0, 8.0
_SAME_PLACE = 0.1
_NEAR_THE_EDGE = 1e-4


def starting_points(problem: Problem) -> Array:
    """The model's own start comes first."""
    points = candidates(problem)
    return choose(points, Likelihood(problem, joint=False).values(points, GENTLE)[0], problem.settings.starts)


def climb(likelihood: Likelihood, starts: Array, span: tuple[float, float]) -> list[Summit]:
    """The distinct summits, highest first. Of equals, the nearest to the model's start comes first."""
    problem, points = likelihood.problem, starts
    marks = iter(pairwise(np.interp([0, 0.6, 0.8, 0.9, 0.95, 1], [0, 1], span)))

    def run(objective: Objective, points: Array, steps: int, tolerance: float = 0.0, merge: float = 0.0) -> Minimum:
        settings = problem.settings.replace(
            max_iterations=min(steps, problem.settings.max_iterations),
            tolerance=max(tolerance, problem.settings.tolerance),
        )
        return minimise(objective, points, *likelihood.box, settings, problem.stage(*next(marks)), same_place=merge)

    if len(points):
        steps = _SLOW_STEPS if likelihood.joint else _ROUGH_STEPS
        points = _contenders(likelihood, run(likelihood.scoring(GENTLE, _CAUTION), points, steps, 1e-2, _SAME_PLACE))
    if not len(points):
        return []
    values, excess = likelihood.values(points, GENTLE)
    converged, outside = np.zeros(len(points), bool), excess > 0
    for steps, allowance in ((_FINE_STEPS, np.inf), (_SLOW_STEPS, _TRAILING), (problem.settings.max_iterations, 0)):
        going = ~converged & (values < values[converged & ~outside].min(initial=np.inf) + allowance)
        # Newton steps are too dear to spend long on a climb that has left the region, or at all with a joint VAR.
        going &= ~outside | (allowance > 0 and not likelihood.joint)
        if going.any():
            points[going], values[going], converged[going] = run(likelihood.newton(GENTLE), points[going], steps)
            outside = likelihood.values(points)[1] > 0
    # The gentle penalty flatters a point outside the region, so those that lead are pressed back to its edge.
    leading = outside & (values < values[converged & ~outside].min(initial=np.inf))
    if leading.any():
        points[leading] = run(likelihood.scoring(STIFF), points[leading], _SLOW_STEPS, 1e-3).theta
        converged[leading] = False
    # Of two climbs that ended in one place, the one that finished speaks for both.
    wanted = leading | (~outside & (converged | going))
    kept = [index for index in np.lexsort((values, ~converged)) if wanted[index]]
    return _summits(likelihood, points[kept], converged[kept]) if kept else []


def joint_lr(problem: Problem, theta: Array, span: tuple[float, float]) -> float:
    """The LR statistic once the VAR is free to move too, climbing from a peak θ (p,) that held it at OLS.

    The held likelihood is not the restricted maximum, and its own statistic rejects true models far too often.
    """
    likelihood = Likelihood(problem, joint=True)
    settings = problem.settings.replace(max_iterations=_ROUGH_STEPS, tolerance=1e-2)
    objective, start = likelihood.scoring(GENTLE, _CAUTION), likelihood.points(theta[None])
    return float(minimise(objective, start, *likelihood.box, settings, problem.stage(*span)).value[0])


def _contenders(likelihood: Likelihood, rough: Minimum) -> Array:
    """The climbs that are not hopeless, nor within a fraction of a standard error of a higher one."""
    values, excess = rough.value, likelihood.values(rough.theta)[1]
    hopeful = np.isfinite(values) & (values <= values[excess <= 0].min(initial=np.inf) + _HOPELESS)
    points: Array = rough.theta[hopeful][np.argsort(values[hopeful])]
    if len(points) < 2:
        return points
    hessians = likelihood.scoring(GENTLE)(points, np.arange(len(points)))[2]
    return np.delete(points, shadowed(points, hessians, _SAME_PLACE), axis=0)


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
    return ranked(problem, summits)


def _is_curved(likelihood: Likelihood, point: Array) -> bool:
    """Whether the likelihood falls in every direction that the bounds leave open."""
    axes = likelihood.axes(point, likelihood.searched(point))
    return axes is not None and (not len(axes) or is_positive(likelihood.hessian_along(point, axes) @ axes.T))
