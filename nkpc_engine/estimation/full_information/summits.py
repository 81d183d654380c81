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


class Summit(NamedTuple):
    """Where a climb ended. The point begins with θ."""

    point: Array
    log_likelihood: float
    ending: Ending


@dataclass(frozen=True, eq=False)
class LikelihoodSearch:
    """The `detail` of a fit by FIML or VAR-ML, and of its failure."""

    var: CompletingVar
    """At the estimate, if there is one and the VAR is estimated with it."""
    summits: tuple[Summit, ...]
    starts: int
    unrestricted_log_likelihood: float


def ranked(problem: Problem, summits: list[Summit]) -> list[Summit]:
    """The highest first. Of equals, the nearest to the model's start."""
    top = max((summit.log_likelihood for summit in summits), default=0.0)
    dynamic = np.flatnonzero(problem.dynamic)

    def rank(summit: Summit) -> tuple[float, float]:
        distance = np.linalg.norm(summit.point[dynamic] - problem.parameters.start[dynamic])
        return round(top - summit.log_likelihood, 6), float(distance)

    return sorted(summits, key=rank)


def likelihood_ratio(problem: Problem, statistic: float) -> Outcome:
    """The test against the unrestricted VAR."""
    restrictions = len(problem.var.layout.state) - len(problem.parameters)
    if not restrictions:
        return NotApplicable("The model puts no restriction on the VAR.")
    return chi_squared(max(statistic, 0), restrictions)


def is_rejected(summit: Summit, top: Summit, count: int) -> bool:
    """Whether it lies outside the 99% likelihood region around the highest point."""
    return (chi_squared(2 * (top.log_likelihood - summit.log_likelihood), count).p_value or 0) < 0.01


def rivals_of(best: Summit, summits: Sequence[Summit], count: int) -> tuple[Rival, ...]:
    """The other peaks."""
    peaks = [summit for summit in summits if summit.ending == "peak" and summit is not best]
    return tuple(Rival(summit.point[:count], summit.log_likelihood) for summit in peaks)


def search_cautions(problem: Problem, best: Summit, summits: Sequence[Summit]) -> list[Caution]:
    found: list[Caution] = []
    top, others = summits[0], [other for other in summits if other is not best and other.ending in ("peak", *EDGES)]
    if (gain := top.log_likelihood - best.log_likelihood) > 0.005:
        found.append(HigherWithoutPeak(gain, top.ending, problem.place(top.point)))
        others = [other for other in others if other is not top]
    if problem.on_fold(best.point[: len(problem.parameters)]):
        found.append(OnFold())
    if others and 2 * (gap := best.log_likelihood - others[0].log_likelihood) < LR_95:
        found.append(RivalPeak(gap, problem.place(others[0].point)))
    return found


def failure(problem: Problem, title: str, top: Summit) -> str:
    """The message when the highest point cannot be an estimate."""
    if top.ending == "runaway":
        off = problem.at_fence(top.point[: len(problem.parameters)])
        names = [symbol_text(name) for name, is_off in zip(problem.parameters.names, off, strict=True) if is_off]
        where = f"as {listing(names)} {'runs' if len(names) == 1 else 'run'} off without limit"
    else:
        where = f"{PLACES[top.ending]} (near {problem.describe(top.point)})"
    cause = " The data cannot tell its parameters apart there." * (top.ending == "ridge")
    return f"{title} has no estimate: the likelihood is highest {where}.{cause}"
