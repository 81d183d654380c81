"""Bårdsen, Jansen and Nymoen's (2002) tests that estimate another equation beside the model's."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.series import with_formulas
from nkpc_engine.diagnostics.auxiliary import wald
from nkpc_engine.diagnostics.estimated_equation import NO_ESTIMATE, EstimatedEquation
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.omitted import direct_effect
from nkpc_engine.diagnostics.residuals import residual_tests
from nkpc_engine.diagnostics.validity import require_among_instruments
from nkpc_engine.errors import InputError, WorkbenchError, listing
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.registry import estimate_as_specified
from nkpc_engine.estimation.statistic import Outcome, Statistic
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.model.building import build_design, possible_sample
from nkpc_engine.model.editing import add_term, find_weights, unused_symbol
from nkpc_engine.model.sample import format_sample
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT, Term, format_terms
from nkpc_engine.progress import Progress, part

_OTHER_DISCOUNTS = (1.0, 1.1)


@dataclass(frozen=True, eq=False)
class Variant:
    title: str
    spec: ModelSpec
    fit: Fit | None
    error: str = ""

    @cached_property
    def tests(self) -> dict[str, Outcome]:
        """Those of its residuals and its estimator."""
        if self.fit is None:
            return {}
        return {**residual_tests(EstimatedEquation.of(self.fit.design, self.fit)), **self.fit.tests}


@dataclass(frozen=True, eq=False)
class VariantComparison:
    variants: tuple[Variant, ...]
    main: Variant
    """The one that the test is about."""
    terms: dict[str, str]
    """What each new parameter multiplies."""
    wald: Outcome
    """That the terms under test have no effect, with the model's covariance."""
    forward: str | None = None
    """The parameter in the part of γ_f."""
    series: dict[str, str] = field(default_factory=dict)
    """The formulas of new series that the main variant uses."""


@dataclass(frozen=True, eq=False, kw_only=True)
class MovedInstruments(VariantComparison):
    fall_in_j: Outcome
    """The verdict's test of the same null."""


class Encompassing(VariantComparison):
    """As specified, with the rival's variables as instruments, and with them in the equation."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PresentValue(VariantComparison):
    forcing: str
    at_other_discounts: tuple[Outcome, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class KoyckForm(VariantComparison):
    one_sided: Outcome
    """That the coefficient on the dependent variable's lag is not positive."""


def move_instruments(
    evidence: Evidence, spec: ModelSpec, terms: Sequence[Term], progress: Progress
) -> MovedInstruments:
    """The instruments join the equation, and stay instruments."""
    estimated = evidence.estimated
    require_among_instruments(estimated, terms)
    if not terms:
        raise InputError("Choose the instruments that you want to move into the equation.")
    moved, names = with_terms(variant(spec, f"with {listing(terms)}"), terms)
    before = Variant("As specified", spec, estimated.fit, "" if estimated.fit else NO_ESTIMATE.reason)
    after = estimate_variant("Moved", moved, estimated.design.data, progress)
    test, fall = _all_zero(after.fit, list(names)), direct_effect(estimated, evidence.validity, terms)
    return MovedInstruments((before, after), after, names, test, _forward(estimated), fall_in_j=fall)


def encompassing(
    estimated: EstimatedEquation, spec: ModelSpec, terms: Sequence[Term], progress: Progress
) -> Encompassing:
    """Variables from a rival model, taken as exogenous, should add nothing to a true equation."""
    if not terms:
        raise InputError("Choose the variables that a rival model uses, such as an equilibrium-correction term.")
    new = [term for term in terms if term not in estimated.design.instruments] if estimated.lists_instruments else []
    wider = variant(spec, f"encompassing {listing(terms)}").replace(instruments=(*spec.instruments, *map(str, new)))
    augmented, names = with_terms(wider, terms)
    sample = _sample_within(estimated.design.rows, augmented, estimated.design.data)
    specs = {"As specified": spec.core(), **({"As instruments": wider} if new else {}), "In the equation": augmented}
    variants = tuple(
        estimate_variant(title, each.replace(sample=sample), estimated.design.data, part(progress, index, len(specs)))
        for index, (title, each) in enumerate(specs.items())
    )
    return Encompassing(variants, variants[-1], names, _all_zero(variants[-1].fit, list(names)), _forward(estimated))


def present_value(estimated: EstimatedEquation, spec: ModelSpec, progress: Progress) -> PresentValue:
    """The closed form of the pure curve, by 2SLS, also at discounts for which no closed form exists."""
    design, choice, forcing = estimated.design, spec.diagnostics, forcing_of(estimated, spec)
    dependent, discounts = design.equation.dependent, dict.fromkeys((choice.discount, *_OTHER_DISCOUNTS))
    formulas = [f"present_value({forcing}, {discount!r}, 1, {choice.leads})" for discount in discounts]
    c, gamma_b, slope = _free_names(estimated, "c", "gamma_b", "lambda")
    value = _series_name(design.data, formulas[0])
    equation = f"{dependent} = {c} + {gamma_b}*{dependent.moved(-1)} + {slope}*{value}"
    closed = _other_equation(spec, "present value", equation, (c, gamma_b, slope), _shifted_instruments(estimated, 0))
    closed, variants = closed.replace(estimator="2sls", covariance=spec.covariance), []
    for index, (discount, formula) in enumerate(zip(discounts, formulas, strict=True)):
        data, step = with_formulas(design.data, {value: formula}), part(progress, index, len(discounts))
        closed = closed.replace(sample=_sample_within(design.rows, closed, data))
        variants.append(estimate_variant(f"Discount {discount:g}", closed, data, step))
    at_own_discount, *others = (_all_zero(each.fit, [slope]) for each in variants)
    terms = {slope: f"Present value of {forcing}", gamma_b: str(dependent.moved(-1))}
    return PresentValue(
        tuple(variants),
        variants[0],
        terms,
        at_own_discount,
        None,
        {value: formulas[0]},
        forcing=forcing,
        at_other_discounts=tuple(others),
    )


def koyck_form(estimated: EstimatedEquation, spec: ModelSpec, progress: Progress) -> KoyckForm:
    """The pure curve, dated one period earlier, is Δy = c + (1/β − 1) y(-1) − (λ/β) x(-1) + MA(1)."""
    from scipy.special import ndtr

    dependent, forcing = estimated.design.equation.dependent, Term(forcing_of(estimated, spec), -1)
    last, (c, a, b) = dependent.moved(-1), _free_names(estimated, "c", "a", "b")
    equation = f"{dependent} = {last} + {c} + {a}*{last} + {b}*{forcing}"
    form = _other_equation(spec, "Koyck form", equation, (c, a, b), _shifted_instruments(estimated, -1))
    form = form.replace(estimator="2sls-ma1", covariance=Covariance(kind="robust"))
    rows, data = estimated.design.rows, estimated.design.data
    main = estimate_variant("Koyck form", form.replace(sample=_sample_within(rows, form, data)), data, progress)
    one_sided = walk = _all_zero(main.fit, [a, b])
    if main.fit and isinstance(walk, Statistic) and (error := main.fit.estimates[a].std_error):
        ratio = main.fit.estimates[a].value / error
        one_sided = Statistic(ratio, None, float(ndtr(-ratio)))
    return KoyckForm((main,), main, {a: str(last), b: str(forcing)}, walk, one_sided=one_sided)


def variant(spec: ModelSpec, change: str) -> ModelSpec:
    """A new model to change, without this one's sets, sweeps and published figures."""
    return spec.core().replace(name=f"{spec.name}, {change}", template=spec.template, robust_test=spec.robust_test)


def _other_equation(
    spec: ModelSpec, change: str, equation: str, parameters: tuple[str, ...], instruments: tuple[str, ...]
) -> ModelSpec:
    other = ModelSpec(f"{spec.name}, {change}", equation, parameters, instruments=instruments)
    return other.replace(exclude=spec.exclude, robust_test=spec.robust_test)


def forcing_of(estimated: EstimatedEquation, spec: ModelSpec) -> str:
    """The chosen forcing variable, or the series that the slope multiplies, or the equation's first other one."""
    design = estimated.design
    if spec.diagnostics.forcing:
        name = design.data.resolve(spec.diagnostics.forcing)
        if name == design.equation.dependent.name:
            raise InputError(f"{name} is the dependent variable. Choose another forcing variable.")
        return name
    others = [find_weights(design.spec, design.data).forcing, *design.equation.terms]
    for term in others:
        if term and is_name(term.name) and term.name != design.equation.dependent.name:
            return term.name
    raise InputError("The equation has no forcing variable. Choose one.")


def _shifted_instruments(estimated: EstimatedEquation, shift: int) -> tuple[str, ...]:
    if not estimated.design.instruments:
        raise InputError("This test needs instruments. Choose some under Specification.")
    return format_terms([CONSTANT, *(term.moved(shift) for term in estimated.design.instruments)])


def _series_name(data: Dataset, formula: str) -> str:
    """That of a series with this formula, or else a free one."""
    same = (name for name, series in data.series.items() if series.label == formula)
    return next(same, None) or unused_symbol("pv", {name.casefold() for name in (*data.series, *data.faults)})


def _free_names(estimated: EstimatedEquation, *wanted: str) -> list[str]:
    return [f"{name}_0" if estimated.design.data.has(name) else name for name in wanted]


def _sample_within(rows_wanted: range, spec: ModelSpec, data: Dataset) -> str:
    """As much of the model's sample as another equation allows."""
    possible = possible_sample(spec, data)
    rows = range(max(rows_wanted.start, possible.start), min(rows_wanted.stop, possible.stop))
    if not rows:
        raise InputError("The series that this test needs have no values in the model's sample.")
    return format_sample(rows, data.calendar)


def with_terms(spec: ModelSpec, terms: Sequence[Term]) -> tuple[ModelSpec, dict[str, str]]:
    names = {}
    for term in terms:
        spec, name = add_term(spec, term)
        names[name] = str(term)
    if spec.completing.variables:  # a solved model must forecast the new series too
        series = (*spec.completing.variables, *(term.name for term in terms if is_name(term.name)))
        spec = spec.replace(completing=spec.completing.replace(variables=tuple(dict.fromkeys(series))))
    return spec, names


def estimate_variant(title: str, spec: ModelSpec, data: Dataset, progress: Progress) -> Variant:
    try:
        return Variant(title, spec, estimate_as_specified(build_design(spec.core(), data), progress))
    except WorkbenchError as error:
        return Variant(title, spec, None, str(error))


def _all_zero(fit: Fit | None, names: list[str]) -> Outcome:
    return NO_ESTIMATE if fit is None else wald(*fit.joint(names))


def _forward(estimated: EstimatedEquation) -> str | None:
    return find_weights(estimated.design.spec, estimated.design.data).forward
