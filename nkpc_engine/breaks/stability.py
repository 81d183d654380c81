"""Tests for a break at an unknown date and at the sample's end, quick enough for the verdict."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Index
from nkpc_engine.breaks.bootstrap import p_value, scores_of
from nkpc_engine.breaks.search import break_search
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.statistic import LEVEL, NotApplicable, Statistic
from nkpc_engine.model.design import Design
from nkpc_engine.model.requests.robustness import USUAL_TRIMMING

_MATERIAL = 1.25
_FEWEST_DATES, _MOST_DATES = 9, 40
_MOST_CELLS = 4_000_000
"""Each date takes a copy of the regressors, so a large panel gets fewer."""
_FEWEST_OBSERVATIONS, _FEWEST_PERIODS = 40, 20


class SampleEnd(NamedTuple):
    """The last 15% of the sample, where the search cannot place a break."""

    first: str
    last: str
    ratio: float
    """Its mean squared error, over the whole sample's."""
    p_value: float

    @property
    def test(self) -> Statistic:
        return Statistic(self.ratio, None, self.p_value)

    @property
    def is_worse(self) -> bool:
        """A large panel would detect even the slight rise that removing the units' means causes at the ends."""
        return self.p_value < LEVEL and self.ratio > _MATERIAL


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
    searched: tuple[str, str]
    """The first and the last date that were tried."""
    end: SampleEnd

    @property
    def grade(self) -> Literal["yes", "doubtful", "no"]:
        return "no" if self.p_value < 0.01 else "doubtful" if self.p_value < 0.05 else "yes"


def stability(design: Design, fit: Fit | None) -> Stability | NotApplicable:
    """The fit serves only to linearise a nonlinear equation, so every IV estimator gets the same answer."""
    if design.panel and len(design.panel.periods) < _FEWEST_PERIODS:
        return NotApplicable(f"The sample is too short to test for a break: it needs {_FEWEST_PERIODS} periods.")
    if design.nobs < (fewest := max(_FEWEST_OBSERVATIONS, 2 * len(design.instruments), 16 * design.longest_lead)):
        return NotApplicable(f"The sample is too short to test for a break: it needs {fewest} observations.")
    try:
        scores = scores_of(regression := break_search(design, fit))
    except InputError as error:
        return NotApplicable(str(error))
    cuts = regression.cuts(USUAL_TRIMMING, int(np.clip(_MOST_CELLS // regression.x.size, _FEWEST_DATES, _MOST_DATES)))
    path, draws = scores.at_unknown_date(cuts)
    before_end, at_end = scores.at_end(USUAL_TRIMMING)
    return Stability(
        float(path.max()),
        len(regression.free),
        p_value(path.max(), draws),
        regression.date(int(cuts[path.argmax()])),
        float(np.sort(draws)[-(len(draws) // 20)]),
        regression.periods[cuts],
        path,
        regression.held,
        (regression.date(int(cuts[0])), regression.date(int(cuts[-1]))),
        SampleEnd(regression.date(before_end), design.last, at_end.statistic, at_end.p_value or 1.0),
    )
