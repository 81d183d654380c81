"""The next steps that a verdict can offer, and which one follows each finding."""

from dataclasses import dataclass, field
from enum import Enum, auto

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.pandemic import YEAR
from nkpc_engine.diagnostics.validity import EXACTLY_IDENTIFIED, Validity
from nkpc_engine.diagnostics.variants import variant
from nkpc_engine.diagnostics.verdict import Question, Ruling, why_diluted
from nkpc_engine.errors import InputError
from nkpc_engine.model.building import build_design
from nkpc_engine.model.editing import add_term
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.policy_rule import PolicyRule
from nkpc_engine.model.recommendation import on_one_unit, pooling, recommended_test, with_test
from nkpc_engine.model.requests.robustness import BreaksSpec
from nkpc_engine.model.sample import END, has_open_end
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.templates.base import count_of
from nkpc_engine.model.templates.building import reapply
from nkpc_engine.model.templates.recognition import choice_of, recorded
from nkpc_engine.model.templates.taylor import SMOOTHING, TAYLOR_RULE
from nkpc_engine.model.terms import Term, format_terms


class Step(Enum):
    CHOOSE_INSTRUMENTS = auto()
    RESPECIFY = auto()
    SEE_ESTIMATION = auto()
    SEE_SET = auto()
    SEE_OWN_SET = auto()
    CONFIRM_WITH_SET = auto()
    SEE_STRUCTURE = auto()
    SEE_VALIDITY = auto()
    SEE_ROOTS = auto()
    SEE_RESIDUALS = auto()
    SEE_INFLUENCE = auto()
    TEST_UNIT_ROOTS = auto()
    TRY_ENCOMPASSING = auto()
    COMPARE_FIT = auto()
    LOOK_AT_BREAK = auto()
    SPLIT_SAMPLE = auto()
    MOVE_INSTRUMENTS = auto()
    USE_RECOMMENDED_TEST = auto()
    USE_HAC = auto()
    USE_GMM = auto()
    LEAVE_OUT = auto()
    LEAVE_OUT_LOWER_BOUND = auto()
    FEWER_INSTRUMENTS = auto()
    ANOTHER_LAG = auto()
    ADD_MODEL = auto()
    SEE_UNITS = auto()
    SEE_WITHOUT_UNITS = auto()
    SEE_SCATTER = auto()
    ADD_MEAN_GROUP = auto()
    ADD_TIME_EFFECTS = auto()
    USE_FORWARD_DEVIATIONS = auto()
    OPEN_UNIT = auto()
    POOL_UNITS = auto()
    IMPORT_PANEL = auto()


@dataclass(frozen=True)
class Remedy:
    """What one click does. It may change the model, or add one."""

    step: Step
    model: ModelSpec | None = None
    terms: tuple[Term, ...] = ()
    """Those that it moves, adds or keeps."""
    periods: tuple[str, ...] = ()
    """Those that it leaves out."""
    series: dict[str, str] = field(default_factory=dict)
    """The formulas of new series that the model uses."""

    @property
    def adds_model(self) -> bool:
        return self.step in (Step.FEWER_INSTRUMENTS, Step.ANOTHER_LAG, Step.ADD_MODEL, Step.OPEN_UNIT, Step.POOL_UNITS)


def next_step(question: Question, ruling: Ruling, evidence: Evidence, spec: ModelSpec) -> Remedy:
    if evidence.pooling and (remedy := _in_a_panel(question, ruling, evidence, spec)):
        return remedy
    return _AFTER[question](ruling, evidence, spec)


def _in_a_panel(question: Question, ruling: Ruling, evidence: Evidence, spec: ModelSpec) -> Remedy | None:
    """None where the step for one economy serves."""
    panel = evidence.estimated.design.spec.panel
    assert panel is not None
    match question, ruling.rule:
        case "identified", "exogenous" | "pooled-only":
            return Remedy(Step.SEE_UNITS)
        case "valid", "within-bias" if evidence.estimated.lists_instruments:
            return Remedy(Step.USE_FORWARD_DEVIATIONS, spec.replace(panel=panel.replace(removal="forward")))
        case "valid", "passed" | "low-power" | "untested":
            return Remedy(Step.SEE_SCATTER)
        case "valid", _:
            return Remedy(Step.CHOOSE_INSTRUMENTS)
        case "shared_slope", "unequal-dynamic" if "mean-group" not in spec.estimators:
            return Remedy(Step.ADD_MEAN_GROUP, spec.replace(also=(*spec.also, "mean-group")))
        case "shared_slope", _:
            return Remedy(Step.SEE_UNITS)
        case "common_shock", "no-time-effects":
            return Remedy(Step.ADD_TIME_EFFECTS, spec.replace(panel=panel.replace(effects=(*panel.effects, "time"))))
        case "common_shock", _:
            return Remedy(Step.SEE_WITHOUT_UNITS)
    return None


def towards_a_panel(spec: ModelSpec, data: Dataset) -> Remedy:
    """For one economy whose data cannot say. `data` are all of the user's, which may be a panel already."""
    if data.units and spec.unit is not None:
        return Remedy(Step.POOL_UNITS, pooling(variant(spec, "pooled"), data))
    return Remedy(Step.IMPORT_PANEL)


def open_unit(spec: ModelSpec, unit: str, data: Dataset) -> Remedy:
    return Remedy(Step.OPEN_UNIT, on_one_unit(variant(spec, unit), unit, data))


def _after_identified(ruling: Ruling, evidence: Evidence, spec: ModelSpec) -> Remedy:
    match ruling.rule:
        case "lead-as-instrument":
            return Remedy(Step.CHOOSE_INSTRUMENTS)
        case "ols" | "ols-with-lead":
            return use_gmm(evidence, spec)
        case "exogenous":
            return Remedy(Step.SEE_VALIDITY)
        case "untested" | "no-estimate":
            return Remedy(Step.CHOOSE_INSTRUMENTS if evidence.estimated.fit else Step.SEE_ESTIMATION)
        case "spurious":
            return move_instruments(evidence, spec) or robust_set(evidence)
        case "strong":
            return robust_set(evidence, Step.CONFIRM_WITH_SET)
    return robust_set(evidence)


def _after_valid(ruling: Ruling, evidence: Evidence, spec: ModelSpec) -> Remedy:
    match ruling.rule:
        case "ols":
            return use_gmm(evidence, spec)
        case "future-data":
            return Remedy(Step.CHOOSE_INSTRUMENTS)
        case "untested":
            return Remedy(Step.CHOOSE_INSTRUMENTS if evidence.validity == EXACTLY_IDENTIFIED else Step.SEE_VALIDITY)
        case "low-power" if why_diluted(evidence) and (fewer := fewer_instruments(evidence, spec)):
            return fewer
        case "passed":
            return Remedy(Step.TRY_ENCOMPASSING)
    return move_instruments(evidence, spec) or Remedy(Step.SEE_VALIDITY)


def _after_specified(ruling: Ruling, evidence: Evidence, spec: ModelSpec) -> Remedy:
    match ruling.rule:
        case "no-estimate":
            return Remedy(Step.SEE_ESTIMATION)
        case "covariance":
            return use_hac(spec)
        case "low-power" | "passed" if evidence.estimated.lead:
            return Remedy(Step.COMPARE_FIT)
        case "untested" | "passed":
            return Remedy(Step.SEE_RESIDUALS)
    if evidence.rule and (smoother := _more_smoothing(evidence, spec)):
        return smoother
    return move_instruments(evidence, spec) or another_lag(evidence, spec) or Remedy(Step.SEE_RESIDUALS)


def _after_stable(ruling: Ruling, evidence: Evidence, spec: ModelSpec) -> Remedy:
    if evidence.rule and (without_bound := _leave_out_lower_bound(evidence.rule, evidence, spec)):
        return without_bound
    match ruling.rule:
        case "no-estimate" | "unreliable" | "active" | "passive" | "either" | "empty-set":
            return robust_set(evidence)
        case "no-interval":
            return Remedy(Step.CHOOSE_INSTRUMENTS)
        case "depends-on-var":
            return Remedy(Step.SEE_STRUCTURE)
        case "unsolved" | "no-response" | "units":
            return Remedy(Step.RESPECIFY)
        case "unit-root":
            return Remedy(Step.TEST_UNIT_ROOTS)
    return Remedy(Step.SEE_ROOTS)


def _after_constant(ruling: Ruling, evidence: Evidence, spec: ModelSpec) -> Remedy:
    if evidence.pandemic:
        return leave_out(spec, evidence.pandemic.exclusion, (str(YEAR),))
    if ruling.rule in ("break", "break-at-date", "regime-without-estimate"):
        return look_at_break(spec)
    if evidence.rule or evidence.pooling:
        return Remedy(Step.SPLIT_SAMPLE, look_at_break(spec).model)
    return Remedy(Step.SEE_INFLUENCE)


_AFTER = {
    "identified": _after_identified,
    "valid": _after_valid,
    "specified": _after_specified,
    "stable": _after_stable,
    "constant": _after_constant,
}


def robust_set(evidence: Evidence, step: Step = Step.SEE_SET) -> Remedy:
    """Those sets need listed instruments, which a model estimated by a likelihood may not have."""
    spec = evidence.estimated.design.spec
    return Remedy(step if spec.instruments and not spec.other_equations else Step.SEE_STRUCTURE)


def recommended(evidence: Evidence, spec: ModelSpec) -> Remedy | None:
    if not evidence.estimated.lists_instruments:
        return None
    test = recommended_test(evidence.estimated.design)
    return None if spec.robust_test in (None, test) else Remedy(Step.USE_RECOMMENDED_TEST, with_test(spec, test))


def move_instruments(evidence: Evidence, spec: ModelSpec) -> Remedy | None:
    if not (terms := evidence.omitted.terms):
        return None
    chosen = spec.diagnostics.replace(moved_instruments=format_terms(terms))
    return Remedy(Step.MOVE_INSTRUMENTS, spec.replace(diagnostics=chosen), terms)


def fewer_instruments(evidence: Evidence, spec: ModelSpec) -> Remedy | None:
    estimated, validity = evidence.estimated, evidence.validity
    if not (estimated.lists_instruments and isinstance(validity, Validity) and len(validity.rows) > 1):
        return None
    shortest = min(validity.rows, key=lambda row: len(row.instruments)).instruments
    model = variant(spec, "fewer instruments").replace(instruments=format_terms(shortest))
    if not spec.exclude.periods:  # with them, a stated sample could end before one of them
        last = END if has_open_end(spec.sample) else estimated.design.last
        model = model.replace(sample=f"{estimated.design.first} {last}")
    return Remedy(Step.FEWER_INSTRUMENTS, model, shortest)


def another_lag(evidence: Evidence, spec: ModelSpec) -> Remedy | None:
    """The dependent variable's next lag joins the equation, if it is an instrument already."""
    design = evidence.estimated.design
    of_dependent = [term for term in design.equation.terms if term.name == design.equation.dependent.name]
    term = min(of_dependent).moved(-1)
    if term not in design.instruments or len(design.instruments) <= len(design.parameters):
        return None
    return Remedy(Step.ANOTHER_LAG, add_term(variant(spec, f"with {term}"), term)[0], (term,))


def _more_smoothing(evidence: Evidence, spec: ModelSpec) -> Remedy | None:
    """The rate's next lag, if it is omitted. The template adds it so that β stays the long-run response."""
    design = evidence.estimated.design
    choice = choice_of(spec, design.data)
    if choice is None or choice.name != TAYLOR_RULE.name:
        return None
    lags = count_of(TAYLOR_RULE.settings(choice.options), SMOOTHING) + 1
    term = design.equation.dependent.moved(-lags)
    if lags > SMOOTHING.high or term not in evidence.omitted.terms:
        return None
    longer = recorded(TAYLOR_RULE, choice.roles, {**choice.options, SMOOTHING.key: lags})
    return Remedy(Step.ANOTHER_LAG, reapply(variant(spec, f"with {term}"), longer, design.data), (term,))


def use_hac(spec: ModelSpec) -> Remedy:
    choice = Covariance(small_sample=spec.covariance.small_sample)
    return Remedy(Step.USE_HAC, spec.replace(covariance=choice, published=None))


def use_gmm(evidence: Evidence, spec: ModelSpec) -> Remedy:
    design = evidence.estimated.design
    if len(design.instruments) < len(design.parameters) or design.exogenous[0] or design.panel:
        return Remedy(Step.CHOOSE_INSTRUMENTS)
    return Remedy(Step.USE_GMM, spec.replace(estimator="gmm", published=None))


def leave_out(spec: ModelSpec, exclusion: Exclusion, periods: tuple[str, ...]) -> Remedy:
    return Remedy(Step.LEAVE_OUT, spec.replace(exclude=exclusion, published=None), periods=periods)


def _leave_out_lower_bound(rule: PolicyRule, evidence: Evidence, spec: ModelSpec) -> Remedy | None:
    """The rate fails to follow the rule there, but still serves as a lag. None if too little would be left."""
    if not len(rule.rows_at_bound):
        return None
    data = evidence.estimated.design.data
    exclusion = spec.exclude if spec.exclude.periods else Exclusion(drop="rows")
    model = spec.replace(exclude=exclusion.adding(rule.rows_at_bound.tolist(), data.calendar), published=None)
    try:
        build_design(model.core(), data)
    except InputError:
        return None
    return Remedy(Step.LEAVE_OUT_LOWER_BOUND, model)


def look_at_break(spec: ModelSpec) -> Remedy:
    return Remedy(Step.LOOK_AT_BREAK, spec.replace(breaks=spec.breaks or BreaksSpec()))
