"""Where the climbs of a likelihood ended."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import listing
from nkpc_engine.estimation.cautions import Caution
from nkpc_engine.estimation.fit import Rival
from nkpc_engine.estimation.full_information.cautions import HigherWithoutPeak, OnFold, RivalPeak
from nkpc_engine.estimation.full_information.problem import Problem
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, chi_squared
from nkpc_engine.expectations.completing import CompletingVar
from nkpc_engine.formulas.typeset import symbol_text

LR_95 = 3.841458820694124
"""The 95% point of χ²(1)."""

Ending = Literal["peak", "indeterminate", "explosive", "runaway", "ridge", "unfinished"]
"""A peak has a zero gradient and curvature in every direction.

"indeterminate" and "explosive" are the two edges of the region with a unique solution, to which FIML keeps.
"""

EDGES: tuple[Ending, ...] = ("indeterminate", "explosive")
PLACES: dict[str, str] = {
    "peak": "at another peak",
    "indeterminate": "on the edge where the model loses its unique solution",
    "explosive": "on the edge where the model loses its stable solution",
    "runaway": "as a parameter runs off without limit",
    "ridge": "along a flat ridge",
    "unfinished": "where a search did not converge",
}


class Optimum(NamedTuple):
    """Where a climb ended. The point begins with θ."""

    point: Array
    log_likelihood: float
    ending: Ending


@dataclass(frozen=True, eq=False)
class LikelihoodSearch:
    """The `detail` of a fit by FIML or VAR-ML, and of its failure."""

    var: CompletingVar
    """At the estimate, if there is one and the VAR is estimated with it."""
    optima: tuple[Optimum, ...]
    starts: int
    unrestricted_log_likelihood: float


def highest(optima: Sequence[Optimum]) -> float:
    return max((optimum.log_likelihood for optimum in optima), default=-np.inf)


def ranked(problem: Problem, optima: list[Optimum]) -> list[Optimum]:
    """The highest first. Of equals, the nearest to the model's start."""
    top, dynamic = highest(optima), np.flatnonzero(problem.dynamic)

    def rank(optimum: Optimum) -> tuple[float, float]:
        distance = np.linalg.norm(optimum.point[dynamic] - problem.parameters.start[dynamic])
        return round(top - optimum.log_likelihood, 6), float(distance)

    return sorted(optima, key=rank)


def likelihood_ratio(problem: Problem, statistic: float) -> Outcome:
    """The test against the unrestricted VAR."""
    restrictions = len(problem.var.layout.state) - len(problem.parameters)
    if not restrictions:
        return NotApplicable("The model puts no restriction on the VAR.")
    return chi_squared(max(statistic, 0), restrictions)


def is_rejected(optimum: Optimum, top: Optimum, count: int) -> bool:
    """Whether it lies outside the 99% likelihood region around the highest point."""
    return (chi_squared(2 * (top.log_likelihood - optimum.log_likelihood), count).p_value or 0) < 0.01


def rivals_of(best: Optimum, optima: Sequence[Optimum], count: int) -> tuple[Rival, ...]:
    """The other peaks."""
    peaks = [optimum for optimum in optima if optimum.ending == "peak" and optimum is not best]
    return tuple(Rival(optimum.point[:count], optimum.log_likelihood) for optimum in peaks)


def search_cautions(problem: Problem, best: Optimum, optima: Sequence[Optimum]) -> list[Caution]:
    cautions: list[Caution] = []
    top, others = optima[0], [other for other in optima if other is not best and other.ending in ("peak", *EDGES)]
    if (gain := top.log_likelihood - best.log_likelihood) > 0.005:
        cautions.append(HigherWithoutPeak(gain, top.ending, problem.place(top.point)))
        others = [other for other in others if other is not top]
    if problem.on_fold(best.point[: len(problem.parameters)]):
        cautions.append(OnFold())
    if others and 2 * (gap := best.log_likelihood - others[0].log_likelihood) < LR_95:
        cautions.append(RivalPeak(gap, problem.place(others[0].point)))
    return cautions


def failure(problem: Problem, title: str, top: Optimum) -> str:
    """The message when the highest point cannot be an estimate."""
    if top.ending == "runaway":
        off = problem.has_run_off(top.point[: len(problem.parameters)])
        names = [symbol_text(name) for name, is_off in zip(problem.parameters.names, off, strict=True) if is_off]
        where = f"as {listing(names)} {'runs' if len(names) == 1 else 'run'} off without limit"
    else:
        where = f"{PLACES[top.ending]} (near {problem.describe(top.point)})"
    cause = " The data cannot tell its parameters apart there." if top.ending == "ridge" else ""
    return f"{title} has no estimate: the likelihood is highest {where}.{cause}"
