"""FIML's likelihood where the solution is unique: the region's interior, its edge, and both together."""

from collections.abc import Callable

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask, squared_norm
from nkpc_engine.estimation.full_information.likelihood import Likelihood, is_positive, principal_axes, standard_steps
from nkpc_engine.estimation.full_information.optima import EDGES, Ending, Optimum, highest, ranked
from nkpc_engine.estimation.full_information.problem import FIRM, GENTLE, STIFF, Restrict
from nkpc_engine.estimation.full_information.search import (
    TRAILING,
    Schedule,
    Span,
    Stage,
    Surface,
    climb,
    leaders,
    limited,
)
from nkpc_engine.estimation.optimisers.minimise import Minimum, Objective, minimise, shadowed
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.progress import Progress

CAUTION = 10.0
"""The curvature that a rough step adds, lest it leap along a ridge."""

_SAME_PLACE = 0.1
"""A squared distance in standard errors."""
_SAME_HEIGHT = 1e-4
_NEAR_EDGE, _ON_EDGE, _JUST_INSIDE = 1e-4, 1e-5, 1e-8
"""In a root's log modulus."""
_CORNER = 300.0
"""A root moves this fast only as it meets another, where the two edges join and the curvature is infinite."""


class Interior(Surface):
    """A gentle penalty lets a climb cut a corner outside the region."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, self.problem = likelihood, likelihood.problem
        # Newton steps are too dear to spend long on a climb that has left the region, or at all with a joint VAR.
        held = not likelihood.joint
        stages = (Stage(8, outside=held), Stage(100, TRAILING, outside=held), Stage(allowance=0))
        self.schedule = Schedule(25 if held else 100, hopeless=60, stages=stages)

    def optima(self, starts: Array, span: Span) -> list[Optimum]:
        if (climbs := climb(self, starts, span)) is None:
            return []
        points, values, converged, outside, pursued = climbs
        # The penalty flatters a point outside the region, so those that lead are pressed back to its edge.
        leading = outside & (values < values[converged & ~outside].min(initial=np.inf))
        if leading.any():
            settings, progress = limited(self.problem, 100, 1e-3), self.problem.stage(span[1], span[1])
            stiff = self.likelihood.scoring(STIFF)
            points[leading] = minimise(stiff, points[leading], *self.likelihood.box, settings, progress).theta
            converged[leading] = False
        # Of two climbs that ended in one place, the one that finished speaks for both.
        order = np.lexsort((values, ~converged))
        kept = order[(leading | (~outside & (converged | pursued)))[order]]
        return self._classified(points[kept], converged[kept]) if len(kept) else []

    def rough(self, points: Array, settings: Optimiser, progress: Progress) -> Minimum:
        objective = self.likelihood.scoring(GENTLE, CAUTION)
        return minimise(objective, points, *self.likelihood.box, settings, progress, same_place=_SAME_PLACE)

    def fine(self, points: Array, settings: Optimiser, progress: Progress) -> Minimum:
        return minimise(self.likelihood.newton(GENTLE), points, *self.likelihood.box, settings, progress)

    def contenders(self, points: Array) -> tuple[Index, Array]:
        """Those that are not within a fraction of a standard error of a higher one."""
        rows = np.arange(len(points))
        if len(points) > 1:
            hessians = self.likelihood.scoring(GENTLE)(points, rows)[2]
            rows = rows[~shadowed(points, hessians, _SAME_PLACE)]
        return rows, points[rows]

    def outside(self, points: Array) -> Mask:
        return self.likelihood.values(points)[1] > 0

    def _classified(self, points: Array, converged: Mask) -> list[Optimum]:
        problem, likelihood = self.problem, self.likelihood
        values, excess = likelihood.values(points, STIFF)
        points, optima = likelihood.with_constants(points), []
        for row in problem.distinct(points):
            point = points[row]
            ending: Ending = "unfinished"
            if problem.has_run_off(point[: len(problem.parameters)]).any():
                ending = "runaway"
            elif excess[row] > (0 if converged[row] else -_NEAR_EDGE):
                ending = _edge_at(likelihood, point)
            elif converged[row]:
                ending = "peak" if self._is_curved(point) else "ridge"
            if np.isfinite(values[row]) and excess[row] < _NEAR_EDGE:
                optima.append(Optimum(point, float(likelihood.log_likelihood(values[row])), ending))
        return ranked(problem, optima)

    def _is_curved(self, point: Array) -> bool:
        """Whether the likelihood falls in every direction that the bounds leave open."""
        axes = self.likelihood.axes(point, self.likelihood.searched(point))
        return axes is not None and (not len(axes) or is_positive(self.likelihood.hessian_along(point, axes) @ axes.T))


class Edge(Surface):
    """A penalty on one side of the edge has a kink there, along which a search crawls.

    So these climbs are held to the edge from both sides, and are asked afterwards whether the likelihood does rise
    towards it.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, self.problem = likelihood, likelihood.problem
        rough_steps, fine_steps = (16, 120) if likelihood.joint else (8, 40)
        # Where the edge curves a climb is slow, and the one that leads must not be left unfinished.
        stages = (Stage(fine_steps), Stage(allowance=0, leader_only=True))
        self.schedule = Schedule(rough_steps, hopeless=20, stages=stages, tolerance=1e-3)

    def added_to(self, optima: list[Optimum], starts: Array, span: Span) -> list[Optimum]:
        """The optima, with those on an edge made exact and any that climbs along it from `starts` add."""
        likelihood = self.likelihood
        inside = [optimum for optimum in optima if optimum.ending not in EDGES]
        near = [optimum for optimum in optima if optimum.ending in EDGES]
        starts = np.vstack([*(optimum.point for optimum in near), starts])
        on_edge: list[Optimum] = []
        for point, height, converged in self._ends(starts, 2 * (likelihood.unrestricted - highest(inside)), span):
            rises, ending = self._ending(point, converged)
            if not rises and height > highest(inside + on_edge) + _SAME_HEIGHT:
                inward = Interior(likelihood).optima(point[None], (span[1], span[1]))
                inside += [optimum for optimum in inward if optimum.ending not in EDGES]
            # On a ridge that runs into the edge, the ridge is the finding.
            finished = [optimum.log_likelihood for optimum in inside if optimum.ending != "unfinished"]
            tied = any(abs(height - other) < _SAME_HEIGHT for other in finished)
            if not tied and (rises or height > highest(inside + on_edge)):
                on_edge.append(Optimum(likelihood.with_constants(point[None])[0], height, ending))
        every = inside + on_edge
        lost = [optimum for optimum in near if optimum.log_likelihood > highest(every) + 0.1]
        every += [optimum._replace(ending="unfinished") for optimum in lost]
        if not every:
            return []
        every.sort(key=lambda optimum: (optimum.ending == "unfinished", -optimum.log_likelihood))
        distinct = self.problem.distinct(np.array([optimum.point for optimum in every]))
        return ranked(self.problem, [every[index] for index in distinct])

    def rough(self, points: Array, settings: Optimiser, progress: Progress) -> Minimum:
        return minimise(self.likelihood.scoring(FIRM, on_edge=True), points, *self.likelihood.box, settings, progress)

    def fine(self, points: Array, settings: Optimiser, progress: Progress) -> Minimum:
        if self.likelihood.joint:  # Newton steps are too dear
            return self.rough(points, settings, progress)
        return minimise(self.likelihood.newton(FIRM, on_edge=True), points, *self.likelihood.box, settings, progress)

    def contenders(self, points: Array) -> tuple[Index, Array]:
        rows = np.array(self.problem.distinct(points), np.intp)
        return rows, points[rows]

    def _ends(self, starts: Array, best: float, span: Span) -> list[tuple[Array, float, bool]]:
        """Where the hopeful climbs end, just inside the edge: each one's point, height and whether it converged."""
        problem, likelihood = self.problem, self.likelihood
        if (climbs := climb(self, starts, span, best)) is None:
            return []
        points = climbs.points[leaders(climbs.values, climbs.values.min(initial=best) + TRAILING)]
        if not len(points):
            return []
        stiff, progress = likelihood.scoring(STIFF, on_edge=True), problem.stage(span[1], span[1])
        settings = limited(problem, 40, self.schedule.tolerance)
        points, values, converged = minimise(stiff, self.contenders(points)[1], *likelihood.box, settings, progress)
        if not len(order := leaders(values, np.inf)):
            return []
        order = order[problem.distinct(points[order])]
        points = self._just_inside(points[order])
        values, excess = likelihood.values(points)
        heights, usable = likelihood.log_likelihood(values), np.flatnonzero(np.isfinite(values) & (excess <= 0))
        return [(points[row], float(heights[row]), converged[order[row]]) for row in usable]

    def _just_inside(self, points: Array) -> Array:
        """By Newton's method on the critical root."""
        likelihood = self.likelihood
        for _ in range(3):
            excess, slopes = likelihood.excess(points)
            scales = likelihood.sizes(points) * np.array([likelihood.searched(point) for point in points])
            with np.errstate(all="ignore"):
                lengths = (excess + _JUST_INSIDE) / squared_norm(slopes * scales)
                points = points - lengths[:, None] * slopes * scales**2
        return points

    def _ending(self, point: Array, converged: bool) -> tuple[bool, Ending]:
        """Whether the likelihood rises towards the edge, and what kind of optimum the point is if so."""
        problem, likelihood = self.problem, self.likelihood
        theta, free = point[: len(problem.parameters)], likelihood.searched(point)
        _, gradient, hessian = (part[0] for part in likelihood.scoring(0.0)(point[None], np.arange(1)))
        outward = likelihood.excess(point[None])[1][0] * free
        at_corner = np.linalg.norm(outward * likelihood.sizes(point[None])[0]) > _CORNER
        with np.errstate(all="ignore"):
            outward /= np.linalg.norm(outward * standard_steps(hessian))
        axes = principal_axes(hessian + np.outer(outward, outward), free, 1e-13)
        rises = axes is None or bool((axes @ gradient) @ (axes @ outward) < 0)
        if problem.has_run_off(theta).any():
            return rises, "runaway"
        if not converged:
            return rises, "unfinished"
        if axes is None and not (at_corner or problem.on_fold(theta)):
            return rises, "ridge"
        return rises, _edge_at(likelihood, point)


class UniqueRegion:
    """The interior and the edge together, in the form that a profile needs."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, self.problem, self.unrestricted = likelihood, likelihood.problem, likelihood.unrestricted

    def seeds(self, fit: Callable[[Array], Array]) -> list[Array]:
        """The points at which `fit` puts the minimum of 2SLS, and of 2SLS on the edge."""
        matrices = (self.problem.projected, self.problem.projected_on_edge)
        return [self.likelihood.points(fit(matrix)) for matrix in matrices]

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
            for weight in (FIRM, 10 * STIFF):
                ends = minimise(held_to_edge(weight), points[outside], *likelihood.box, settings, progress)
                points[outside], values[outside], converged[outside] = ends
            excess, slopes = likelihood.excess(points[outside])
            # A root that stays at 1 whatever the parameters is close to the edge, but no solution is near.
            stuck = (excess > 0) & (np.linalg.norm(slopes * likelihood.sizes(points[outside]), axis=1) < 1e-8)
            values[outside[stuck | (excess > _ON_EDGE)]] = np.inf
        return Minimum(points, values, converged)


def _edge_at(likelihood: Likelihood, point: Array) -> Ending:
    return "explosive" if likelihood.sides(point[None])[0] > 0 else "indeterminate"
