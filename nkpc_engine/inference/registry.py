"""The robust tests, by the name that the analysis file uses, and the ways to run one at a point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.inference import filtered_tests, gmm_tests, iid_tests, qll
from nkpc_engine.inference.hypothesis import null_hypothesis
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


@dataclass(frozen=True)
class PointResult:
    test: RobustTest
    at: Mapping[str, float]
    statistic: float
    p_value: float
    nuisance: Mapping[str, float]

    @property
    def df(self) -> int | tuple[int, int]:
        return self.test.degrees

    @property
    def method(self) -> Method | None:
        """None if there was no parameter to concentrate or project out."""
        return self.test.method if self.nuisance else None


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
) -> RobustTest:
    """A test of the named parameters, on the design's data or on a batch like them. It needs no estimate.

    By default it is the recommended one.
    """
    test = test or recommended_test(design)
    if not design.instruments:
        raise InputError("Robust tests need instruments, and this model has none. Choose some under Specification.")
    design.require_instruments()
    if design.exogenous[0]:
        raise InputError(f"The dependent variable {design.equation.dependent} is among the instruments. Remove it.")
    hypothesis = TESTS[test].prepared(null_hypothesis(design, moments or Moments.of(design), names), order)
    chosen = TESTS[test](hypothesis, method or default_method(test))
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
        reading = replace(chosen, hypothesis=replace(hypothesis, exact=True)).read(points)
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
        {hypothesis.parameters.names[index]: float(points.theta[0, index]) for index in hypothesis.nuisance},
    )


def batch_p_values(
    design: Design,
    moments: Moments,
    at: Mapping[str, float],
    test: RobustTestName | None = None,
    method: Method | None = None,
    order: int | None = None,
) -> Array:
    """(B,): the p-value of one hypothesis in each of a batch of samples, or NaN where there is none.

    With nothing in `at`, a criterion test is at its minimum over all the parameters: a J test.
    """
    chosen, count = robust_test(design, list(at), test, method, order, moments), len(moments.w)
    values = np.tile(np.array(list(at.values()), dtype=float), (count, 1))
    return chosen.reference.p_value(chosen.evaluate(values, np.arange(count)).score)
