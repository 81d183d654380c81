"""The search for every peak of the restricted VAR's likelihood."""

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.estimation.full_information.likelihood import is_positive, standard_steps
from nkpc_engine.estimation.full_information.starts import candidates, choose, fitted
from nkpc_engine.estimation.full_information.summits import Ending, Summit, ranked
from nkpc_engine.estimation.full_information.var_ml.likelihood import VarLikelihood
from nkpc_engine.estimation.optimisers.minimise import Minimum

_ROUGH_STEPS, _FINE_STEPS, _EXTENSIONS = 12, 12, 3
_TRAILING = 10.0
"""On the chi-squared scale: how far a climb may trail after its rough steps, and still go on."""
_FAR = 5.0
"""In `Problem.units`. A climb that is this far out may be heading for a peak on the other side of infinity."""


def starting_points(likelihood: VarLikelihood) -> Array:
    """FIML's spread on the ordinary branch. Each other branch starts from its own 2SLS, on itself and beside it."""
    problem = likelihood.problem
    spread = candidates(problem)
    values, points = likelihood.settled(likelihood.points(spread))
    own = spread[: 1 if problem.design.equation.affine else 3]
    seeds = np.vstack(likelihood.seeds(lambda matrix: fitted(problem, own, np.zeros(own.shape, bool), matrix)))
    theta = seeds[:, : len(problem.parameters)]
    # Multiplying every coefficient on the right is the same as giving the dependent variable less weight.
    beside = [likelihood.points(np.clip(factor * theta, *problem.box)) for factor in (1, 2.5)]
    return np.vstack([choose(points, values, problem.settings.starts), seeds[len(own) :], *beside])


def climb(likelihood: VarLikelihood, starts: Array, span: tuple[float, float]) -> list[Summit]:
    """The distinct summits, highest first."""
    problem, count = likelihood.problem, len(likelihood.problem.parameters)
    settings, middle = problem.settings, (span[0] + 3 * span[1]) / 4

    def run(points: Array, steps: int, tolerance: float, share: tuple[float, float]) -> Minimum:
        rules = settings.replace(
            max_iterations=min(steps, settings.max_iterations), tolerance=max(tolerance, settings.tolerance)
        )
        return likelihood.descend(points, rules, problem.stage(*share))

    points, values, _ = run(starts, _ROUGH_STEPS, 1e-2, (span[0], middle))
    order = np.argsort(values)[: np.isfinite(values).sum()]
    if not len(order):
        return []
    order = order[values[order] < values[order[0]] + _TRAILING]
    order = np.concatenate(
        [
            (own := order[points[order, count] == branch])[problem.distinct(points[own], 1e-2)]
            for branch in np.unique(points[order, count])
        ]
    )
    points = np.vstack([points[order], _mirrored(likelihood, points[order])])
    points, values, converged = run(points, _FINE_STEPS, 0, (middle, span[1]))
    for _ in range(_EXTENSIONS):
        going = ~converged & (values < values[converged].min(initial=np.inf) - 1e-4)
        if going.any():
            points[going], values[going], converged[going] = run(points[going], 2 * _FINE_STEPS, 0, (span[1], span[1]))
    # Where a climb on the ordinary branch slid onto another, that branch's own speaks for both.
    order = np.lexsort((-points[:, count], values.round(4), ~converged))
    order = order[np.isfinite(values[order]) & (converged[order] | going[order])]
    summits = [
        Summit(
            points[row], float(likelihood.log_likelihood(values[row])), _ending(likelihood, points[row], converged[row])
        )
        for row in order[problem.distinct(points[order], 1e-3)]
    ]
    return ranked(problem, summits)


def _mirrored(likelihood: VarLikelihood, points: Array) -> Array:
    """Only the ratios of an equation's coefficients matter, so the likelihood is the same at θ = ∞ and at -∞."""
    problem, count = likelihood.problem, len(likelihood.problem.parameters)
    far = (np.abs(points[:, :count]) > _FAR * problem.units)[:, problem.dynamic].any(axis=1)
    mirrored: Array = points[far] * np.r_[-np.ones(count), 1, np.ones(points.shape[1] - count - 1)]
    mirrored[:, -len(problem.var.layout.state) :] *= -1
    return mirrored


def _ending(likelihood: VarLikelihood, point: Array, converged: bool) -> Ending:
    theta = point[: len(likelihood.problem.parameters)]
    if likelihood.problem.at_fence(theta).any():
        return "runaway"
    if not converged or not likelihood.has_best_var(point):
        return "unfinished"
    free = ~likelihood.problem.at_bound(theta)
    hessian = likelihood.derivatives(point[None])[2][0][np.ix_(free, free)]
    steps = standard_steps(hessian)
    return "peak" if is_positive(1e4 * hessian * np.outer(steps, steps)) else "ridge"
