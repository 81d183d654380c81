"""GMM with the instruments that the solved model implies (Fuhrer and Olivei 2004)."""

from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import EstimationError, listing
from nkpc_engine.estimation.covariances.long_run import describe, long_run
from nkpc_engine.estimation.fit import Fit, Rival
from nkpc_engine.estimation.full_information.fixed_point import Conditions, Path, find_roots, iterate
from nkpc_engine.estimation.full_information.likelihood import Likelihood
from nkpc_engine.estimation.full_information.problem import GENTLE, NO_SOLUTION, Problem
from nkpc_engine.estimation.full_information.starts import candidates, choose
from nkpc_engine.estimation.instrumental.gmm import sandwich
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.expectations.completing import CompletingVar
from nkpc_engine.model.design import Design
from nkpc_engine.progress import Progress, silent

_NEARLY_SETTLED = 1e-2
STOPS = {
    "settled": "settled on a fixed point",
    "edge": "ran into the edge of the region with a unique stable solution",
    "collinear": "reached a point where the optimal instruments are collinear",
    "runaway": "ran off without limit",
    "unsettled": "was still moving at its last step",
}


@dataclass(frozen=True, eq=False)
class OiSearch:
    """The `detail` of an OI-GMM fit, and of its failure."""

    var: CompletingVar
    path: Path
    fixed_points: tuple[Rival, ...]
    """The estimate first, each with the log likelihood of its solved model."""
    starts: int
    notes: tuple[str, ...] = ()
    """The fit's warnings that concern the search."""


def oi_gmm(design: Design, progress: Progress = silent) -> Fit:
    """The fixed point that the iteration reaches from the model's start.

    If it reaches none, the estimate is the most likely of those that a root finder finds from many starts.
    """
    problem = Problem(design, progress)
    conditions, likelihood, points = Conditions(problem), Likelihood(problem, False, whole=True), candidates(problem)
    values, excess = likelihood.values(points, GENTLE)
    inside = np.flatnonzero((excess <= 0) & np.isfinite(values))
    first = inside[values[inside].argmin()] if len(inside) and inside[0] else 0
    path = iterate(conditions, points[first])
    starts = choose(points, values, problem.settings.starts)
    arrived = path.distance[-1] <= max(_NEARLY_SETTLED, problem.settings.tolerance)
    roots = find_roots(conditions, np.vstack([path.theta[-1:], starts]), (0.2, 1))
    search = OiSearch(problem.var, path, (), len(starts))
    if not len(roots):
        raise EstimationError(_failure(search, bool(len(inside))), search)

    heights = likelihood.log_likelihood(likelihood.values(roots)[0])
    order = sorted(range(len(roots)), key=lambda i: (i > 0 or not arrived, round(heights.max() - heights[i], 6)))
    found = tuple(Rival(roots[index], float(heights[index])) for index in order)
    theta = found[0].theta
    instruments = conditions.instruments(theta)
    covariance, bandwidth = _covariance(design, theta, instruments)
    if not np.isfinite(covariance).all():
        raise EstimationError(
            "OI-GMM has no estimate: at its fixed point the optimal instruments do not identify every parameter. Fix "
            "one, or give the completing VAR more lags or variables.",
            search,
        )
    var, notes = problem.var, tuple(_search_notes(problem, path, found, arrived, own_start=first == 0))
    return Fit(
        design,
        theta,
        covariance,
        f"{describe(design.spec.covariance, bandwidth, design.longest_lead)}; instruments from the model solved with "
        f"a VAR({var.lags}) in {listing(var.variables)}",
        bandwidth,
        rivals=found[1:],
        notes=(*problem.notes(), *notes),
        own_instruments=instruments,
        detail=replace(search, fixed_points=found, notes=notes),
    )


def _covariance(design: Design, theta: Array, instruments: Array) -> tuple[Array, float | None]:
    """That of exactly identified GMM. Estimating the instruments does not change it in large samples."""
    choice, moments = (
        design.spec.covariance,
        Moments(design.w[None], instruments[None], design.longest_lead, design.spacing),
    )
    coefficients, jacobian = design.equation.linearised(theta[None])
    with np.errstate(all="ignore"):
        spread = long_run(moments, moments.residuals(coefficients), choice)
        covariance = sandwich(moments.qw @ jacobian, spread.matrix, design.nobs, choice)[0]
    return covariance, float(spread.bandwidth[0]) if choice.kind == "hac" else None


def _failure(search: OiSearch, solvable: bool) -> str:
    if not solvable:
        return f"OI-GMM has no estimate: {NO_SOLUTION}"
    return (
        f"OI-GMM found no fixed point, so it has no estimate. The iteration {STOPS[search.path.stop]}, and a root "
        f"finder found none from {search.starts} start{'s' * (search.starts != 1)}. Try FIML, or another VAR."
    )


def _search_notes(problem: Problem, path: Path, found: tuple[Rival, ...], arrived: bool, own_start: bool) -> list[str]:
    notes = []
    if problem.design.spec.start and not own_start:
        notes.append(
            "The starting values give no unique stable solution, so the iteration began at "
            f"{problem.describe(path.theta[0])}."
        )
    if not arrived:
        notes.append(
            f"The iteration {STOPS[path.stop]}. The estimate is a fixed point that a root finder reached, so look at "
            "the strength of its instruments before you trust it."
        )
    if len(found) > 1:
        others = "another fixed point, at" if len(found) == 2 else f"{len(found) - 1} other fixed points, such as"
        notes.append(f"OI-GMM has {others} {problem.describe(found[1].theta)}.")
    return notes
