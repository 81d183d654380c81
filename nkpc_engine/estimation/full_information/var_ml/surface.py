"""The restricted VAR's likelihood as a surface to search: its starts, its branches, and how a climb ends."""

import numpy as np

from nkpc_engine.arrays import Array, Index
from nkpc_engine.estimation.full_information.likelihood import is_positive, standard_steps
from nkpc_engine.estimation.full_information.optima import Ending, Optimum, ranked
from nkpc_engine.estimation.full_information.search import ROUGH_TOLERANCE, Schedule, Span, Stage, Surface, climb
from nkpc_engine.estimation.full_information.starts import candidates, choose, fitted
from nkpc_engine.estimation.full_information.var_ml.likelihood import VarLikelihood
from nkpc_engine.estimation.optimisers.minimise import Minimum
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.progress import Progress

_FAR = 5.0
"""In `Problem.units`. A climb that is this far out may be heading for a peak on the other side of infinity."""


class VarSurface(Surface):
    # A climb goes on only while it is clearly ahead of every finished one.
    schedule = Schedule(12, hopeless=10, stages=(Stage(12), *[Stage(24, allowance=-1e-4)] * 3))

    def __init__(self, likelihood: VarLikelihood) -> None:
        self.likelihood, self.problem = likelihood, likelihood.problem
        self._count = len(self.problem.parameters)

    def starts(self) -> Array:
        """FIML's on the ordinary branch. Each other branch starts from its own 2SLS, on itself and beside it."""
        problem, likelihood = self.problem, self.likelihood
        guesses = candidates(problem)
        values, points = likelihood.settled(likelihood.points(guesses))
        first = guesses[: 1 if problem.design.equation.affine else 3]
        seeds = np.vstack(likelihood.seeds(lambda matrix: fitted(problem, first, np.zeros(first.shape, bool), matrix)))
        # Multiplying every coefficient on the right is the same as giving the dependent variable less weight.
        beside = [likelihood.points(np.clip(factor * seeds[:, : self._count], *problem.box)) for factor in (1, 2.5)]
        return np.vstack([choose(points, values, problem.settings.starts), seeds[len(first) :], *beside])

    def optima(self, starts: Array, span: Span) -> list[Optimum]:
        if (climbs := climb(self, starts, span)) is None:
            return []
        points, values, converged, _, pursued = climbs
        # Where a climb on the ordinary branch slid onto another, that branch's own speaks for both.
        order = np.lexsort((-points[:, self._count], values.round(4), ~converged))
        order = order[np.isfinite(values[order]) & (converged | pursued)[order]]
        heights = self.likelihood.log_likelihood(values)
        optima = [
            Optimum(points[row], float(heights[row]), self._ending(points[row], converged[row]))
            for row in order[self.problem.distinct(points[order])]
        ]
        return ranked(self.problem, optima)

    def rough(self, points: Array, settings: Optimiser, progress: Progress) -> Minimum:
        return self.likelihood.descend(points, settings, progress)

    fine = rough

    def contenders(self, points: Array) -> tuple[Index, Array]:
        """Those that are distinct on their branch, and then the mirror images of the distant ones.

        Only the ratios of an equation's coefficients matter, so the likelihood is the same at θ = ∞ and at -∞.
        """
        problem, count = self.problem, self._count
        branches = [np.flatnonzero(points[:, count] == branch) for branch in np.unique(points[:, count])]
        distinct = np.concatenate([rows[problem.distinct(points[rows], ROUGH_TOLERANCE)] for rows in branches])
        is_far = (np.abs(points[distinct, :count]) > _FAR * problem.units)[:, problem.dynamic].any(axis=1)
        mirrored = points[distinct[is_far]]
        mirrored[:, :count] *= -1
        mirrored[:, -len(problem.var.layout.state) :] *= -1
        return np.r_[distinct, distinct[is_far]], np.vstack([points[distinct], mirrored])

    def _ending(self, point: Array, converged: bool) -> Ending:
        theta = point[: self._count]
        if self.problem.has_run_off(theta).any():
            return "runaway"
        if not converged or not self.likelihood.has_best_var(point):
            return "unfinished"
        free = ~self.problem.at_bound(theta)
        hessian = self.likelihood.derivatives(point[None])[2][0][np.ix_(free, free)]
        steps = standard_steps(hessian)
        return "peak" if is_positive(1e4 * hessian * np.outer(steps, steps)) else "ridge"
