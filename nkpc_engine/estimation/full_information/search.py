"""The one search for a likelihood's optima: many rough climbs, and then ever more steps for ever fewer of them.

It minimises the LR statistic against the unrestricted VAR, so every allowance is on the chi-squared scale.
"""

from abc import ABC, abstractmethod
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask
from nkpc_engine.estimation.full_information.problem import Problem
from nkpc_engine.estimation.optimisers.minimise import Minimum
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.progress import Progress

Span = tuple[float, float]
"""The shares of the progress bar between which some work runs."""

ROUGH_TOLERANCE = 1e-2
"""In standard errors."""
TRAILING = 8.0
"""A climb that is further behind than this, after some fine steps, is unlikely to catch up."""


class Stage(NamedTuple):
    steps: int | None = None
    """None for as many as the model allows."""
    allowance: float = np.inf
    """How far an unfinished climb may trail the best finished one, and still take part."""
    outside: bool = False
    """Whether the climbs that have left the admissible region take part."""
    leader_only: bool = False


class Schedule(NamedTuple):
    rough_steps: int
    hopeless: float
    """How far a climb may trail after its rough steps, and still go on."""
    stages: tuple[Stage, ...]
    tolerance: float = 0.0
    """Of the stages, unless the model asks for less precision."""


class Surface(ABC):
    """A likelihood, or a part of one, as the search sees it. A point begins with θ."""

    problem: Problem
    schedule: Schedule

    @abstractmethod
    def rough(self, points: Array, settings: Optimiser, progress: Progress) -> Minimum:
        """Steps that are safe from afar."""

    @abstractmethod
    def fine(self, points: Array, settings: Optimiser, progress: Progress) -> Minimum:
        """Steps that finish quickly."""

    @abstractmethod
    def contenders(self, points: Array) -> tuple[Index, Array]:
        """Of some points, best first: the rows to follow up, and where each of those climbs goes on from."""

    def outside(self, points: Array) -> Mask:
        """Which points are not admissible, and have only a penalty to show it."""
        return np.zeros(len(points), bool)


class Climbs(NamedTuple):
    points: Array
    values: Array
    converged: Mask
    outside: Mask
    pursued: Mask
    """Whether it took part in the last stage."""


def climb(surface: Surface, starts: Array, span: Span, best: float = np.inf) -> Climbs | None:
    """Where the hopeful climbs end, if there are any. `best` is the lowest value that an earlier search reached."""
    if not len(starts):
        return None
    problem, schedule = surface.problem, surface.schedule
    marks = np.interp([0, *np.linspace(0.6, 1, len(schedule.stages) + 1)], [0, 1], span)
    of_rough, *of_stages = (problem.stage(*ends) for ends in pairwise(marks))

    points, values, _ = surface.rough(starts, limited(problem, schedule.rough_steps, ROUGH_TOLERANCE), of_rough)
    hopeful = leaders(values, values[~surface.outside(points)].min(initial=best) + schedule.hopeless)
    if not len(hopeful):
        return None
    rows, points = surface.contenders(points[hopeful])
    values, outside = values[hopeful[rows]], surface.outside(points)
    converged = going = np.zeros(len(points), bool)
    for stage, progress in zip(schedule.stages, of_stages, strict=True):
        finished = values[converged & ~outside].min(initial=best)
        going = ~converged & (values < finished + stage.allowance) & (stage.outside | ~outside)
        if stage.leader_only:
            going &= np.arange(len(values)) == values.argmin()
        if going.any():
            settings = limited(problem, stage.steps, schedule.tolerance)
            points[going], values[going], converged[going] = surface.fine(points[going], settings, progress)
            outside = surface.outside(points)
    return Climbs(points, values, converged, outside, going)


def limited(problem: Problem, steps: int | None, tolerance: float) -> Optimiser:
    """The model's settings, with no more steps and no more precision than these."""
    settings = problem.settings
    return settings.replace(
        max_iterations=min(steps or settings.max_iterations, settings.max_iterations),
        tolerance=max(tolerance, settings.tolerance),
    )


def leaders(values: Array, limit: float) -> Index:
    """The rows whose values are below the limit, lowest first."""
    order = np.argsort(values)
    below: Index = order[values[order] < limit]
    return below
