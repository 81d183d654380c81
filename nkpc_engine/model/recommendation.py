"""The robust test that suits a specification. The choice never looks at a result."""

from collections.abc import Sequence
from typing import Literal

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.model.design import Design, build_design
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.model.settings import Completing
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import Term

Reason = Literal["no-lead", "late-instruments", "many-instruments", "usual"]

_ALWAYS_FEW, _ALWAYS_MANY, _OBSERVATIONS_EACH = 10, 16, 10
"""Between the two counts, instruments are many if each has fewer observations than this."""
_FEWEST_TO_FORECAST = 40
_ORDER_WITHOUT_LEAD = 2
_LONGEST_ORDER = 12
RECOMMENDED: dict[Reason, RobustTestName] = {
    "no-lead": "filtered-s-long",
    "late-instruments": "filtered-s-long",
    "many-instruments": "filtered-forecast",
    "usual": "filtered-s",
}
USUAL_TEST = RECOMMENDED["usual"]


def instrument_delay(equation: Equation, instruments: Sequence[Term]) -> int:
    """The dependent variable's nearest lag among the instruments or, if it has none, any series' nearest."""
    dependent = equation.dependent
    earlier = [term for term in instruments if term.shift < min(dependent.shift, 0)]
    of_dependent = [term for term in earlier if term.name == dependent.name]
    return min((dependent.shift - term.shift for term in of_dependent or earlier), default=1)


def allowed_order(equation: Equation, instruments: Sequence[Term], lead: int) -> int:
    """The longest moving average that the error can follow while the instruments stay valid.

    An error that is known at t + q and cannot be forecast at t - d is MA(q + d - 1). Without a lead, a survey's
    measurement error may be autocorrelated, which a short moving average approximates.
    """
    overlap = instrument_delay(equation, instruments) - 1
    return max(lead or _ORDER_WITHOUT_LEAD, min(lead + overlap, _LONGEST_ORDER))


def are_many(instruments: int, nobs: int) -> bool:
    many = instruments >= _ALWAYS_MANY or instruments > max(_ALWAYS_FEW, nobs / _OBSERVATIONS_EACH)
    return many and nobs >= _FEWEST_TO_FORECAST


def reason(design: Design) -> Reason:
    if not design.longest_lead:
        return "no-lead"
    if instrument_delay(design.equation, design.dated_instruments) > 1:
        return "late-instruments"
    return "many-instruments" if are_many(len(design.instruments), design.nobs) else "usual"


def recommended_test(design: Design) -> RobustTestName:
    return RECOMMENDED[reason(design)]


def own_test(spec: ModelSpec, design: Design) -> RobustTestName:
    """The test that the model names, or else the recommended one."""
    return spec.robust_test or recommended_test(design)


def recommendation(spec: ModelSpec, data: Dataset) -> RobustTestName:
    """A model that is not yet complete gets the usual test."""
    try:
        return recommended_test(build_design(spec, data))
    except InputError:
        return USUAL_TEST


def with_recommended_test(spec: ModelSpec, data: Dataset) -> ModelSpec:
    return spec.replace(robust_test=recommendation(spec, data))


def with_tests_named(spec: ModelSpec, test: RobustTestName) -> ModelSpec:
    """With `test` as the model's own, and as that of each point test and set that names none."""
    return spec.replace(
        robust_test=test,
        point_test=tuple(entry.replace(test=entry.test or test) for entry in spec.point_test),
        confidence_set=tuple(entry.replace(test=entry.test or test) for entry in spec.confidence_set),
    )


def with_recommended_settings(spec: ModelSpec, data: Dataset) -> ModelSpec:
    """With the default bandwidth rule, completing VAR and robust test. Stated lags and bandwidths stay."""
    covariance = spec.covariance.replace(bandwidth=None) if spec.covariance.is_data_driven else spec.covariance
    spec = spec.replace(covariance=covariance, completing=Completing(spec.completing.variables))
    return with_test(spec, recommendation(spec, data))


def with_test(spec: ModelSpec, test: RobustTestName) -> ModelSpec:
    """The model with another test of its own. The sets that used the old one follow."""
    sets = (
        entry.replace(test=test, order=None) if entry.test == spec.robust_test else entry
        for entry in spec.confidence_set
    )
    return spec.replace(robust_test=test, confidence_set=tuple(sets))


def following_recommendation(before: ModelSpec, after: ModelSpec, data: Dataset) -> ModelSpec:
    """An edited model keeps to the recommended test if it did before."""
    test = before.robust_test
    if test not in RECOMMENDED.values() or after.robust_test != test or before.core() == after.core():
        return after
    wanted = recommendation(after, data)
    follows = wanted != test and recommendation(before, data) == test
    return with_test(after, wanted) if follows else after
