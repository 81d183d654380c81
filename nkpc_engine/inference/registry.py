"""The robust tests, by the name that the analysis file uses, and the ways to run one at a point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.inference import gmm_tests, iid_tests
from nkpc_engine.inference.hypothesis import Hypothesis, null_hypothesis
from nkpc_engine.inference.notes import conventions
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.model.design import Design
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.requests.sets import Method, RobustTestName
from nkpc_engine.model.settings import Covariance

TESTS: dict[RobustTestName, type[RobustTest]] = {
    "s": gmm_tests.StockWright,
    "klm": gmm_tests.Klm,
    "jklm": gmm_tests.Jklm,
    "klm-jklm": gmm_tests.KlmWithJklm,
    "mqlr": gmm_tests.Mqlr,
    "ar": iid_tests.AndersonRubin,
    "ar-k": iid_tests.AndersonRubinK,
    "ar-split": iid_tests.SplitSample,
    "lm": iid_tests.WangZivot,
    "k": iid_tests.Kleibergen,
    "clr": iid_tests.ConditionalLikelihoodRatio,
}


@dataclass(frozen=True)
class PointResult:
    title: str
    at: Mapping[str, float]
    statistic: float
    df: int | tuple[int, int]
    p_value: float
    distribution: str
    method: Method | None
    """None if there was no parameter to concentrate or project out."""
    nuisance: Mapping[str, float]
    notes: tuple[str, ...]


def default_method(name: RobustTestName) -> Method:
    """The version that keeps its size when the untested parameters are weakly identified."""
    return "projection" if TESTS[name].is_score else "subset"


def build_test(hypothesis: Hypothesis, name: RobustTestName = "s", method: Method | None = None) -> RobustTest:
    test = TESTS[name](hypothesis, method or default_method(name))
    if test.reference.df < 1:
        raise InputError(f"The {test.title} test needs more instruments than parameters. Add one, or use AR or S.")
    return test


def robust_test(
    design: Design, names: Sequence[str], test: RobustTestName = "s", method: Method | None = None
) -> RobustTest:
    """A test of the named parameters. It needs instruments, but no estimate."""
    if not design.instruments:
        raise InputError("Robust tests need instruments, and this model has none. Choose some under Specification.")
    design.require_instruments()
    if design.exogenous[0]:
        raise InputError(f"The dependent variable {design.equation.dependent} is among the instruments. Remove it.")
    # A system's other equations may have parameters of their own, on which this equation is silent.
    used = design.parameters.used_by(design.equation.formulas)
    if foreign := [name for name in names if name in design.parameters.names and name not in used]:
        raise InputError(f"Robust tests concern the model's first equation, which does not use {foreign[0]}.")
    equation = design.equation.holding({name: np.nan for name in design.parameters.names if name not in used})
    return build_test(null_hypothesis(Moments.of(design), equation, design.spec.covariance, names), test, method)


def point_test(
    design: Design, at: Mapping[str, float], test: RobustTestName = "s", method: Method | None = None
) -> PointResult:
    """Test that the named parameters have these values."""
    chosen = robust_test(design, list(at), test, method)
    points = chosen.settle(np.array([list(at.values())], dtype=float))
    with np.errstate(all="ignore"):
        reading = chosen.read(points)
    if not np.isfinite(reading.score[0]):
        raise InputError(
            f"The {chosen.title} test is undefined at {', '.join(f'{name} = {value:g}' for name, value in at.items())}"
            ": either a coefficient is undefined there, or the covariance of the moments is singular."
        )
    hypothesis = chosen.hypothesis
    return PointResult(
        chosen.title,
        dict(at),
        float(reading.statistic[0]),
        chosen.degrees,
        float(chosen.reference.p_value(reading.score[0])),
        chosen.distribution,
        chosen.method if hypothesis.nuisance else None,
        {hypothesis.parameters.names[index]: float(points.theta[0, index]) for index in hypothesis.nuisance},
        conventions(chosen),
    )


def batch_p_values(
    moments: Moments,
    equation: Equation,
    choice: Covariance,
    at: Mapping[str, float],
    test: RobustTestName = "s",
    method: Method | None = None,
) -> Array:
    """(B,): the p-value of one hypothesis in each of a batch of samples, or NaN where there is none."""
    chosen = build_test(null_hypothesis(moments, equation, choice, list(at)), test, method)
    count = len(moments.w)
    values = np.tile(np.array(list(at.values()), dtype=float), (count, 1))
    return chosen.reference.p_value(chosen.evaluate(values, np.arange(count)).score)
