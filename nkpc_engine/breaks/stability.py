"""Is the equation stable? A test for a break at an unknown date that is quick enough for the verdict."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nkpc_engine.arrays import Array, Index
from nkpc_engine.breaks.bootstrap import p_value, scores_of
from nkpc_engine.breaks.search import break_search
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.model.design import Design
from nkpc_engine.model.requests.robustness import USUAL_TRIMMING

_MOST_DATES = 40
_FEWEST_OBSERVATIONS = 40


@dataclass(frozen=True, eq=False)
class Stability:
    """The largest score statistic over the middle 70% of the sample."""

    statistic: float
    df: int
    p_value: float
    date: str
    """The first period of the new regime, where the statistic peaks."""
    critical: float
    """At 5%."""
    rows: Index
    """The rows of the data that were tried as that period."""
    path: Array
    held: tuple[str, ...]
    """The coefficients of dummies, which are not tested."""

    @property
    def grade(self) -> Literal["yes", "doubtful", "no"]:
        return "no" if self.p_value < 0.01 else "doubtful" if self.p_value < 0.05 else "yes"


def stability(design: Design, fit: Fit | None) -> Stability | NotApplicable:
    """The fit serves only to linearise a nonlinear equation, so every IV estimator gets the same answer."""
    if design.nobs < (fewest := max(_FEWEST_OBSERVATIONS, 2 * len(design.instruments), 16 * design.longest_lead)):
        return NotApplicable(f"The sample is too short to test for a break: it needs {fewest} observations.")
    try:
        scores = scores_of(regression := break_search(design, fit))
    except InputError as error:
        return NotApplicable(str(error))
    cuts = regression.cuts(USUAL_TRIMMING, _MOST_DATES)
    path, draws = scores.at_unknown_date(cuts)
    return Stability(
        float(path.max()),
        len(regression.free),
        p_value(path.max(), draws),
        regression.date(int(cuts[path.argmax()])),
        float(np.sort(draws)[-(len(draws) // 20)]),
        design.kept[cuts],
        path,
        regression.held,
    )
