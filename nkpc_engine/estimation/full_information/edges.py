"""The highest points on the edge of the region with a unique stable solution.

A penalty on one side of the edge has a kink there, along which a search crawls. So these climbs are held to the
edge from both sides, and are asked afterwards whether the likelihood does rise towards it.
"""

from collections.abc import Callable

import numpy as np

from nkpc_engine.arrays import Array, squared_norm
from nkpc_engine.estimation.full_information.likelihood import Likelihood, principal_axes, standard_steps
from nkpc_engine.estimation.full_information.peaks import climb
from nkpc_engine.estimation.full_information.problem import GENTLE, STIFF, Problem, Restrict
from nkpc_engine.estimation.full_information.starts import fitted
from nkpc_engine.estimation.full_information.summits import EDGES, Ending, Summit, ranked
from nkpc_engine.estimation.optimisers.minimise import Minimum, Objective, minimise
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.progress import Progress

_FIRM = 3e3
_STARTS, _ROUGH_STEPS, _FINE_STEPS = 3, 8, 40
_SPREAD = 32
_HOPELESS, _TRAILING = 20.0, 8.0
_TIE = 1e-4
_CORNER = 300.0
"""A root moves this fast only as it meets another, where the two edges join and the curvature is infinite."""
_INSIDE = 1e-8
"""How far inside the edge a reported point lies, in a root's log modulus."""
_ON_THE_EDGE = 1e-5


class UniqueRegion:
    """FIML's likelihood where the solution is unique, the edge included, in the form that a profile needs."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, self.problem, self.unrestricted = likelihood, likelihood.problem, likelihood.unrestricted

    def seeds(self, fit: Callable[[Array], Array]) -> list[Array]:
        """The points at which `fit` puts the minimum of 2SLS, and of 2SLS on the edge."""
        return [
            self.likelihood.points(fit(matrix)) for matrix in (self.problem.projected, _with_unit_root(self.problem))
        ]

    def descend(self, points: Array, settings: Optimiser, progress: Progress, restrict: Restrict) -> Minimum:
        """The value is infinite for a climb that found no way into the region."""
        likelihood = self.likelihood
        points, values, converged = minimise(
            restrict(likelihood.scoring(GENTLE)), points, *likelihood.box, settings, progress
        )
        outside = np.flatnonzero(np.isfinite(values) & (likelihood.values(points)[1] > 0))

        def held_to_edge(weight: float) -> Objective:
            objective = restrict(likelihood.scoring(weight, on_edge=True))
            return lambda points, rows: objective(points, outside[rows])

        if len(outside):
            for weight in (_FIRM, 10 * STIFF):
                found = minimise(held_to_edge(weight), points[outside], *likelihood.box, settings, progress)
                points[outside], values[outside], converged[outside] = found
            excess, slopes = likelihood.excess(points[outside])
            # A root that stays at 1 whatever the parameters is close to the edge, but no solution is near.
            stuck = (excess > 0) & (np.linalg.norm(slopes * likelihood.sizes(points[outside]), axis=1) < 1e-8)
            values[outside[stuck | (excess > _ON_THE_EDGE)]] = np.inf
        return Minimum(points, values, converged)


def edge_starts(problem: Problem) -> Array:
    """(N, p): the most likely of a spread of points at which the model has a unit root."""
    points, held = problem.parameters.spread(_SPREAD), np.zeros((_SPREAD, len(problem.parameters)), bool)
    points[:, ~problem.dynamic] = np.clip(0.1 * problem.units, *problem.box)[~problem.dynamic]
    held[1:, problem.dynamic.argmax()] = problem.dynamic.any()
    points = fitted(problem, points, held, _with_unit_root(problem))
    values = Likelihood(problem, joint=False).values(points, GENTLE)[0]
    chosen: Array = points[np.argsort(values)[: min(_STARTS, np.isfinite(values).sum())]]
    return chosen


def with_edges(likelihood: Likelihood, summits: list[Summit], starts: Array, span: tuple[float, float]) -> list[Summit]:
    """The summits, with those on an edge made exact and any that climbs along it from `starts` add."""
    problem, count = likelihood.problem, len(likelihood.problem.parameters)
    inside = [summit for summit in summits if summit.ending not in EDGES]
    near = [summit for summit in summits if summit.ending in EDGES]
    best = min((2 * (likelihood.unrestricted - summit.log_likelihood) for summit in inside), default=np.inf)
    points, converged = _slide(likelihood, np.vstack([*(summit.point for summit in near), starts]), best, span)
    found: list[Summit] = []
    for point, done, value, excess in zip(points, converged, *_values(likelihood, points), strict=True):
        if not (np.isfinite(value) and excess <= 0):
            continue
        height, (rises, ending) = float(likelihood.log_likelihood(value)), _ending(likelihood, point, done)
        if not rises and height > _top(inside + found) + _TIE:
            inside += [own for own in climb(likelihood, point[None], (span[1], span[1])) if own.ending not in EDGES]
        # On a ridge that runs into the edge, the ridge is the finding.
        tied = any(abs(height - own.log_likelihood) < _TIE for own in inside if own.ending != "unfinished")
        if not tied and (rises or height > _top(inside + found)):
            found.append(Summit(likelihood.with_constants(point[None])[0], height, ending))
    found += [own._replace(ending="unfinished") for own in near if own.log_likelihood > _top(inside + found) + 0.1]
    every = sorted(inside + found, key=lambda summit: (summit.ending == "unfinished", -summit.log_likelihood))
    if not every:
        return []
    distinct = problem.distinct(np.array([summit.point[:count] for summit in every]), 1e-3)
    return ranked(problem, [every[index] for index in distinct])


def _with_unit_root(problem: Problem) -> Array:
    """2SLS's matrix, with a heavy row that asks for a root of 1."""
    return np.vstack([problem.projected, 1e3 * problem.var.solver.unit_root_weights])


def _slide(likelihood: Likelihood, points: Array, best: float, span: tuple[float, float]) -> tuple[Array, Array]:
    """Where the hopeful climbs along the edge end, just inside it, and which of them converged."""
    problem, converged = likelihood.problem, np.zeros(len(points), bool)
    fine = likelihood.scoring if likelihood.joint else likelihood.newton
    finely = fine(_FIRM, on_edge=True)
    stages = (
        (likelihood.scoring(_FIRM, on_edge=True), _ROUGH_STEPS * (1 + likelihood.joint), 1e-2, _HOPELESS),
        (finely, _FINE_STEPS * (1 + 2 * likelihood.joint), 1e-3, _TRAILING),
        (likelihood.scoring(STIFF, on_edge=True), _FINE_STEPS, 1e-3, np.inf),
    )
    for objective, steps, tolerance, allowance in stages:
        if not len(points):
            return points, converged
        settings = Optimiser(tolerance, min(steps, problem.settings.max_iterations))
        points, values, converged = minimise(objective, points, *likelihood.box, settings, problem.stage(*span))
        leader = slice(values.argmin(), values.argmin() + 1)
        if objective is finely and values.min() < best and not converged[leader].all():
            # Where the edge curves a climb is slow, and the one that leads must not be left unfinished.
            settings = settings.replace(max_iterations=problem.settings.max_iterations)
            points[leader], values[leader], converged[leader] = minimise(
                objective, points[leader], *likelihood.box, settings, problem.stage(*span)
            )
        order = np.argsort(values)
        order = order[values[order] < min(best, values[order[0]]) + allowance]
        order = order[problem.distinct(points[order], 1e-3)]
        points, converged = points[order], converged[order]
    for _ in range(3 if len(points) else 0):
        excess, slopes = likelihood.excess(points)
        scales = likelihood.sizes(points) * np.array([likelihood.searched(point) for point in points])
        with np.errstate(all="ignore"):
            points = points - ((excess + _INSIDE) / squared_norm(slopes * scales))[:, None] * slopes * scales**2
    return points, converged


def _ending(likelihood: Likelihood, point: Array, converged: bool) -> tuple[bool, Ending]:
    """Whether the likelihood rises towards the edge, and what kind of summit the point is if so."""
    problem, free = likelihood.problem, likelihood.searched(point)
    _, gradient, hessian = (part[0] for part in likelihood.scoring(0.0)(point[None], np.arange(1)))
    outward = likelihood.excess(point[None])[1][0] * free
    at_corner = np.linalg.norm(outward * likelihood.sizes(point[None])[0]) > _CORNER
    with np.errstate(all="ignore"):
        outward /= np.linalg.norm(outward * standard_steps(hessian))
    axes = principal_axes(hessian + np.outer(outward, outward), free, 1e-13)
    rises = axes is None or bool((axes @ gradient) @ (axes @ outward) < 0)
    if problem.at_fence(point[: len(problem.parameters)]).any():
        return rises, "runaway"
    if not converged:
        return rises, "unfinished"
    if axes is None and not (at_corner or problem.on_fold(point[: len(problem.parameters)])):
        return rises, "ridge"
    return rises, "explosive" if likelihood.sides(point[None])[0] > 0 else "indeterminate"


def _values(likelihood: Likelihood, points: Array) -> tuple[Array, Array]:
    return likelihood.values(points) if len(points) else (np.empty(0), np.empty(0))


def _top(summits: list[Summit]) -> float:
    return max((summit.log_likelihood for summit in summits), default=-np.inf)
