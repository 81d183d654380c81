"""The profile likelihood: the best that the other parameters can do at each value of one."""

from dataclasses import dataclass

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.estimation.full_information.likelihood import Likelihood
from nkpc_engine.estimation.full_information.peaks import Summit
from nkpc_engine.estimation.full_information.problem import GENTLE, STIFF, Problem, holding
from nkpc_engine.estimation.full_information.starts import candidates, fitted
from nkpc_engine.estimation.optimisers.minimise import minimise
from nkpc_engine.model.design import Design
from nkpc_engine.progress import Progress, silent

LR_95 = 3.841458820694124
"""The 95% point of χ²(1)."""

_WIDE_POINTS, _NEAR_POINTS = 41, 21
_ON_THE_EDGE = 1e-5


@dataclass(frozen=True, eq=False)
class Profile:
    parameter: str
    values: Array
    log_likelihood: Array
    """NaN where no value of the other parameters was found to give a unique solution."""


def profile_likelihood(
    design: Design, summits: tuple[Summit, ...], parameter: str, progress: Progress = silent
) -> Profile:
    """Over a range that takes in the summits of a FIML search, with a finer grid around the highest peak."""
    problem = Problem(design, progress)
    index = design.parameters.names.index(parameter)
    whole = index == problem.intercept
    likelihood = Likelihood(problem, False, whole)
    count = len(design.parameters)
    anchors = [summit.point[:count] for summit in sorted(summits, key=lambda summit: summit.ending != "peak")[:3]]
    grid = _grid(likelihood, index, summits)
    held = np.arange(count) == index

    def seeds(theta: Array) -> Array:
        return np.where(held, grid[:, None], theta)

    two_stage = fitted(problem, seeds(candidates(problem)[1]), np.tile(held, (len(grid), 1)))
    points = _best(likelihood, np.array([two_stage, *map(seeds, anchors)]), index, GENTLE, (0, 0.5))
    # A narrow peak that one grid point found passes to its neighbours.
    for span in ((0.5, 0.6), (0.6, 0.7)):
        neighbours = [points, np.vstack([points[:1], points[:-1]]), np.vstack([points[1:], points[-1:]])]
        points = _best(likelihood, np.array([seeds(theta) for theta in neighbours]), index, GENTLE, span)
    likelihood = Likelihood(problem, design.spec.completing.joint, whole)
    points = _best(likelihood, likelihood.points(points)[None], index, GENTLE, (0.7, 0.85))
    points = _best(likelihood, points[None], index, STIFF, (0.85, 1))
    values, excess = likelihood.values(points)
    return Profile(parameter, grid, np.where(excess <= _ON_THE_EDGE, likelihood.log_likelihood(values), np.nan))


def _grid(likelihood: Likelihood, index: int, summits: tuple[Summit, ...]) -> Array:
    problem = likelihood.problem
    count, lower, upper = len(problem.parameters), problem.box[0][index], problem.box[1][index]
    peaks = [summit.point[:count] for summit in summits if summit.ending == "peak"]
    centre = peaks[0] if peaks else summits[0].point[:count] if summits else candidates(problem)[1]
    with np.errstate(all="ignore"):
        hessian = likelihood.expected_hessian(centre)
        error = np.sqrt(
            2 * np.linalg.pinv(np.nan_to_num(hessian * np.outer(problem.units, problem.units)))[index, index]
        )
    error = problem.units[index] * (
        min(error, 0.15 if problem.dynamic[index] else 1.0) if peaks and error > 0 else 0.05
    )
    marks = [centre[index] - 5 * error, centre[index] + 5 * error, *(peak[index] for peak in peaks)]
    marks += [0.0, 1.0] if problem.dynamic[index] else []
    wide = np.linspace(max(min(marks), lower), min(max(marks), upper), _WIDE_POINTS)
    near = centre[index] + error * np.linspace(-3, 3, _NEAR_POINTS)
    return np.unique(np.clip([*wide, *near, *(peak[index] for peak in peaks)], lower, upper))


def _best(likelihood: Likelihood, starts: Array, index: int, weight: float, span: tuple[float, float]) -> Array:
    """Starts (tries, grid, size) give the best point (grid, size) at each value of the held parameter."""
    problem, flat = likelihood.problem, starts.reshape(-1, starts.shape[-1])
    objective = holding(likelihood.scoring(weight), np.tile(np.arange(flat.shape[1]) == index, (len(flat), 1)))
    settings = problem.settings.replace(tolerance=1e-3, max_iterations=40)
    found = minimise(objective, flat, *likelihood.box, settings, problem.stage(*span))
    winners = found.value.reshape(starts.shape[:2]).argmin(axis=0)
    best: Array = found.theta.reshape(starts.shape)[winners, np.arange(starts.shape[1])]
    return best
