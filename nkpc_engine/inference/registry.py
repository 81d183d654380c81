"""The robust tests, by the name that the analysis file uses, and the ways to run one at a point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import InputError, listing
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.statistic import Statistic
from nkpc_engine.inference import filtered_tests, gmm_tests, iid_tests, panel_tests, qll
from nkpc_engine.inference.algebra import Points
from nkpc_engine.inference.hypothesis import linear_form, null_hypothesis
from nkpc_engine.inference.nuisance import concentrate
from nkpc_engine.inference.partialling import slope_names
from nkpc_engine.inference.search import THOROUGH
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.model.design import Design
from nkpc_engine.model.recommendation import recommended_test
from nkpc_engine.model.requests.sets import Method, RobustTestName

TESTS: dict[RobustTestName, type[RobustTest]] = {
    "filtered-s": filtered_tests.FilteredS,
    "filtered-s-long": filtered_tests.LongFilteredS,
    "filtered-forecast": filtered_tests.FilteredForecast,
    "filtered-mqlr": filtered_tests.FilteredMqlr,
    "filtered-klm": filtered_tests.FilteredKlm,
    "filtered-qll-s": qll.FilteredQllS,
    "filtered-period": panel_tests.FilteredPeriodS,
    "panel-s": panel_tests.PanelS,
    "s": gmm_tests.StockWright,
    "klm": gmm_tests.Klm,
    "jklm": gmm_tests.Jklm,
    "klm-jklm": gmm_tests.KlmWithJklm,
    "mqlr": gmm_tests.Mqlr,
    "qll-s": qll.QllS,
    "ar": iid_tests.AndersonRubin,
    "ar-k": iid_tests.AndersonRubinK,
    "ar-split": iid_tests.SplitSample,
    "lm": iid_tests.WangZivot,
    "k": iid_tests.Kleibergen,
    "clr": iid_tests.ConditionalLikelihoodRatio,
}
SERIES_TESTS = {name: test for name, test in TESTS.items() if test.on_series}
PANEL_TESTS = {name: test for name, test in TESTS.items() if test.on_panels}


@dataclass(frozen=True, eq=False)
class PointResult:
    test: RobustTest
    at: Mapping[str, float]
    statistic: float
    p_value: float
    points: Points

    @cached_property
    def nuisance(self) -> Mapping[str, float]:
        """The untested slopes at which the statistic is lowest, whether concentrated or partialled out."""
        hypothesis, theta = self.test.hypothesis, self.points.theta[0]
        model = hypothesis.model
        values = {hypothesis.parameters.names[index]: float(theta[index]) for index in hypothesis.nuisance}
        if slopes := set(slope_names(model.whole, model.original)) & set(model.names):
            with np.errstate(all="ignore"):
                partialled = model.estimates(theta, self.test.partialled_beyond_ols(self.points))
            values |= {name: partialled[name] for name in slopes}
        return {name: values[name] for name in model.original.parameters.names if name in values}

    @property
    def df(self) -> int | tuple[int, int]:
        return self.test.degrees

    @property
    def method(self) -> Method | None:
        """None if there was no parameter to concentrate or project out."""
        return self.test.method if self.test.hypothesis.nuisance else None


def default_method(name: RobustTestName) -> Method:
    """The version that keeps its size when the untested parameters are weakly identified."""
    return "projection" if TESTS[name].is_score else "subset"


def robust_test(
    design: Design,
    names: Sequence[str],
    test: RobustTestName | None = None,
    method: Method | None = None,
    order: int | None = None,
    moments: Moments | None = None,
    within: Mapping[str, tuple[float, float]] | None = None,
) -> RobustTest:
    """A test of the named parameters, on the design's data or on a batch like them. It needs no estimate.

    By default it is the recommended one. The ranges `within` bound the tested parameters and, if the test has one set
    behind all its intervals, the others too; see `pieces_within`.
    """
    test = test or recommended_test(design)
    if not design.instruments:
        raise InputError("Robust tests need instruments, and this model has none. Choose some under Specification.")
    design.require_instruments()
    if design.exogenous[0]:
        raise InputError(f"The dependent variable {design.equation.dependent} is among the instruments. Remove it.")
    kind = TESTS[test]
    if design.panel and not kind.on_panels:
        titles = listing((other.title for other in PANEL_TESTS.values()), "or")
        raise InputError(f"The {kind.title} test does not apply to a panel. Use {titles}.")
    if not design.panel and not kind.on_series:
        raise InputError(f"The {kind.title} test needs a panel of several units.")
    design = kind.on_panel(design)
    if within and not kind.is_one_set:
        within = {name: ends for name, ends in within.items() if name in names}
    hypothesis = null_hypothesis(
        design, moments or Moments.of(design), names, within, kind.is_one_set, kind.partials_out
    )
    chosen = kind(kind.prepared(hypothesis, order), method or default_method(test))
    if design.panel and chosen.clusters is not None and chosen.clusters <= chosen.split.instruments:
        raise InputError(
            f"Too few clusters for the instruments: the {chosen.title} test has {chosen.clusters} for "
            f"{chosen.split.instruments}. Use fewer instruments."
        )
    if chosen.reference.df < 1:
        raise InputError(f"The {chosen.title} test needs more instruments than parameters. Add one, or use AR or S.")
    return chosen


def point_test(
    design: Design,
    at: Mapping[str, float],
    test: RobustTestName | None = None,
    method: Method | None = None,
    order: int | None = None,
) -> PointResult:
    """Test that the named parameters have these values."""
    chosen = robust_test(design, list(at), test, method, order)
    hypothesis, points = chosen.hypothesis, chosen.settle(np.array([list(at.values())], dtype=float))
    with np.errstate(all="ignore"):
        reading = chosen.read(points)
    if not np.isfinite(reading.score[0]):
        cause = "the covariance of the moments is singular there. Try fewer instruments"
        if not np.isfinite(hypothesis.model.coefficients(points.theta)).all():
            cause = "a coefficient of the equation is undefined there"
        place = ", ".join(f"{name} = {value:g}" for name, value in at.items()) or "its minimum"
        raise InputError(f"The {chosen.title} test is undefined at {place}: {cause}.")
    return PointResult(
        chosen,
        dict(at),
        float(reading.statistic[0]),
        float(chosen.reference.p_value(reading.score[0])),
        points,
    )


def slopes(design: Design) -> tuple[str, ...]:
    """The parameters that get a robust interval unasked: all of the equation's but constants, trends and dummies."""
    return slope_names(Moments.of(design), design.equation)


def least_filtered_s(design: Design) -> Statistic:
    """The filtered J test: the lowest value of filtered S over all the parameters.

    Where those only rename the equation's coefficients, the search is over the coefficients themselves and ignores
    bounds. It then depends on neither the parameters' order nor the equation's normalisation.
    """
    name = recommended_test(design)
    name = "filtered-s" if name == "filtered-forecast" else name
    linear = linear_form(design.equation)
    test = robust_test(replace(design, equation=linear or design.equation), [], name)
    start, effort = test.hypothesis.points(np.empty((1, 0))), THOROUGH if linear else test.effort
    with np.errstate(all="ignore"):
        lowest = test.criterion(concentrate(test.hypothesis, start, test.criterion, effort))[0]
    if not np.isfinite(lowest):
        raise InputError(f"The {test.title} test is undefined: the covariance of the moments is singular.")
    return Statistic(float(lowest), test.moments, float(test.reference.p_value(lowest)))


def batch_p_values(
    design: Design,
    moments: Moments,
    at: Mapping[str, float],
    test: RobustTestName | None = None,
    method: Method | None = None,
    order: int | None = None,
    within: Mapping[str, tuple[float, float]] | None = None,
) -> Array:
    """(B,): the p-value of one hypothesis in each of a batch of samples, or NaN where there is none.

    With nothing in `at`, a criterion test is at its minimum over all the parameters: a J test.
    """
    chosen, count = robust_test(design, list(at), test, method, order, moments, within), len(moments.w)
    values = np.tile(np.array(list(at.values()), dtype=float), (count, 1))
    return chosen.reference.p_value(chosen.evaluate(values, np.arange(count)).score)
