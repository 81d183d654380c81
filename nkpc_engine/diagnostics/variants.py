"""Bårdsen, Jansen and Nymoen's (2002) tests that estimate another equation beside the model's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.series import with_formulas
from nkpc_engine.diagnostics.answers import LEVEL, p_text, rejects
from nkpc_engine.diagnostics.estimated_equation import NO_ESTIMATE, EstimatedEquation
from nkpc_engine.diagnostics.regression import wald
from nkpc_engine.diagnostics.remedies import variant
from nkpc_engine.diagnostics.validity import require_among_instruments
from nkpc_engine.errors import InputError, WorkbenchError, listing
from nkpc_engine.estimation.fit import Estimate, Fit
from nkpc_engine.estimation.registry import estimate_as_specified
from nkpc_engine.estimation.statistic import Outcome, Statistic
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.design import build_design, possible_sample
from nkpc_engine.model.editing import add_term, find_weights, unused_symbol
from nkpc_engine.model.sample import format_sample
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT, Term, format_terms
from nkpc_engine.progress import Progress, part, silent

_OTHER_DISCOUNTS = (1.0, 1.1)


@dataclass(frozen=True, eq=False)
class Variant:
    title: str
    spec: ModelSpec
    fit: Fit | None
    error: str = ""


@dataclass(frozen=True, eq=False)
class VariantComparison:
    variants: tuple[Variant, ...]
    main: Variant
    """The one that the test is about."""
    terms: dict[str, str]
    """What each new parameter multiplies."""
    tests: dict[str, Outcome]
    """By their null hypotheses, in words."""
    conclusion: str
    forward: str | None = None
    """The parameter in the part of γ_f."""
    series: dict[str, str] = field(default_factory=dict)
    """The formulas of new series that the main variant uses."""


def move_instruments(
    estimated: EstimatedEquation, spec: ModelSpec, terms: Sequence[Term], progress: Progress = silent
) -> VariantComparison:
    """Section 5.2: the instruments join the equation, and stay instruments."""
    require_among_instruments(estimated, terms)
    if not terms:
        raise InputError("Choose the instruments that you want to move into the equation.")
    moved, names = _with_terms(variant(spec, f"with {listing(terms)}"), terms)
    before = Variant("As specified", spec, estimated.fit, "" if estimated.fit else NO_ESTIMATE.reason)
    after = _estimated("Moved", moved, estimated.design.data, progress)
    test, forward = _all_zero(after.fit, list(names)), _forward(estimated)
    words = [_change(forward, before.fit, after.fit, f"With {listing(terms)} in the equation")]
    if isinstance(test, Statistic):
        joint = "The moved term is" if len(terms) == 1 else "Together the moved terms are"
        words.append(f"{joint} {'' if rejects(test) else 'not '}significant ({p_text(test)}).")
    if _loses_significance(forward, before.fit, after.fit):
        words.append("The evidence for the forward term rests on keeping these instruments out of the equation.")
    conclusion = after.error or " ".join(filter(None, words))
    return VariantComparison(
        (before, after), after, names, {"The moved terms have no effect": test}, conclusion, forward
    )


def encompassing(
    estimated: EstimatedEquation, spec: ModelSpec, terms: Sequence[Term], progress: Progress = silent
) -> VariantComparison:
    """Section 6.1: variables from a rival model, taken as exogenous, should add nothing to a true equation."""
    if not terms:
        raise InputError("Choose the variables that a rival model uses, such as an equilibrium-correction term.")
    new = [term for term in terms if term not in estimated.design.instruments] if estimated.lists_instruments else []
    wider = variant(spec, f"encompassing {listing(terms)}").replace(instruments=(*spec.instruments, *map(str, new)))
    augmented, names = _with_terms(wider, terms)
    sample = _sample_within(estimated.design.rows, augmented, estimated.design.data)
    specs = {"As specified": spec.core(), **({"As instruments": wider} if new else {}), "In the equation": augmented}
    variants = tuple(
        _estimated(title, each.replace(sample=sample), estimated.design.data, part(progress, index, len(specs)))
        for index, (title, each) in enumerate(specs.items())
    )
    before, after = variants[0], variants[-1]
    test, forward = _all_zero(after.fit, list(names)), _forward(estimated)
    if not isinstance(test, Statistic):
        finding = after.error or test.reason
    elif not rejects(test):
        finding = f"The rival's variables add nothing significant ({p_text(test)}), so they do not refute the equation."
    else:
        finding = f"The rival's variables matter ({p_text(test)}), so the equation does not encompass the rival."
    change = _change(forward, before.fit, after.fit, "With them in the equation")
    tests = {"The rival's variables have no effect": test}
    return VariantComparison(variants, after, names, tests, f"{finding} {change}".strip(), forward)


def present_value(estimated: EstimatedEquation, spec: ModelSpec, progress: Progress = silent) -> VariantComparison:
    """Section 5.3: the closed form of the pure curve, by 2SLS, also at discounts for which no closed form exists."""
    design, choice, forcing = estimated.design, spec.diagnostics, forcing_of(estimated, spec)
    dependent, discounts = design.equation.dependent, dict.fromkeys((choice.discount, *_OTHER_DISCOUNTS))
    formulas = [f"present_value({forcing}, {discount!r}, 1, {choice.leads})" for discount in discounts]
    (c, gamma_b, slope), value = (
        _free_names(estimated, "c", "gamma_b", "lambda"),
        _series_name(design.data, formulas[0]),
    )
    equation = f"{dependent} = {c} + {gamma_b}*{dependent.moved(-1)} + {slope}*{value}"
    closed = ModelSpec(f"{spec.name}, present value", equation, (c, gamma_b, slope), estimator="2sls")
    closed = closed.replace(instruments=_shifted_instruments(estimated, 0), covariance=design.spec.covariance)
    variants = []
    for index, (discount, formula) in enumerate(zip(discounts, formulas, strict=True)):
        data = with_formulas(design.data, {value: formula})
        closed = closed.replace(sample=_sample_within(design.rows, closed, data))
        variants.append(_estimated(f"Discount {discount:g}", closed, data, part(progress, index, len(discounts))))
    main = variants[0]
    test = _all_zero(main.fit, [slope])
    if main.fit is None or not isinstance(test, Statistic):
        conclusion = main.error or "The regression has no standard errors."
    elif not rejects(test):
        conclusion = f"The present value of {forcing} does not explain {dependent} ({p_text(test)})."
    else:
        sign = "positive" if main.fit.estimates[slope].value > 0 else "negative"
        conclusion = f"The present value of {forcing} has a significant {sign} effect ({p_text(test)})."
        if all(rejects(_all_zero(other.fit, [slope])) for other in variants[1:]):
            conclusion += (
                " It has one at discounts of 1 and more too, where no forward solution exists, so this proves little."
            )
    terms = {slope: f"Present value of {forcing}", gamma_b: str(dependent.moved(-1))}
    tests = {"The present value has no effect": test}
    return VariantComparison(tuple(variants), main, terms, tests, conclusion, series={value: formulas[0]})


def koyck_form(estimated: EstimatedEquation, spec: ModelSpec, progress: Progress = silent) -> VariantComparison:
    """Section 5.4: the pure curve, dated one period earlier, is Δy = c + (1/β − 1) y(-1) − (λ/β) x(-1) + MA(1)."""
    from scipy.special import ndtr

    dependent, forcing = estimated.design.equation.dependent, Term(forcing_of(estimated, spec), -1)
    last, (c, a, b) = dependent.moved(-1), _free_names(estimated, "c", "a", "b")
    equation = f"{dependent} = {last} + {c} + {a}*{last} + {b}*{forcing}"
    form = ModelSpec(f"{spec.name}, Koyck form", equation, (c, a, b), instruments=_shifted_instruments(estimated, -1))
    form = form.replace(estimator="2sls-ma1", covariance=Covariance(kind="robust"))
    rows, data = estimated.design.rows, estimated.design.data
    main = _estimated("Koyck form", form.replace(sample=_sample_within(rows, form, data)), data, progress)
    one_sided = walk = _all_zero(main.fit, [a, b])
    conclusion = main.error or "The regression has no standard errors."
    if main.fit and isinstance(walk, Statistic) and (error := main.fit.estimates[a].std_error):
        ratio = main.fit.estimates[a].value / error
        one_sided = Statistic(ratio, None, float(ndtr(-ratio)))
        conclusion = (
            f"The forward solution needs a positive coefficient on {last}, and the data "
            f"{'show' if rejects(one_sided) else 'do not show'} one ({p_text(one_sided)}). A random walk with drift is "
            f"{'rejected' if rejects(walk) else 'not rejected'} ({p_text(walk)})."
        )
    tests = {f"The coefficient on {last} is not positive": one_sided, "Neither term has an effect": walk}
    return VariantComparison((main,), main, {a: str(last), b: str(forcing)}, tests, conclusion)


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


def _sample_within(own: range, spec: ModelSpec, data: Dataset) -> str:
    """As much of the model's sample as another equation allows."""
    possible = possible_sample(spec, data)
    rows = range(max(own.start, possible.start), min(own.stop, possible.stop))
    if not rows:
        raise InputError("The series that this test needs have no values in the model's sample.")
    return format_sample(rows, data.calendar)


def _with_terms(spec: ModelSpec, terms: Sequence[Term]) -> tuple[ModelSpec, dict[str, str]]:
    names = {}
    for term in terms:
        spec, name = add_term(spec, term)
        names[name] = str(term)
    if spec.completing.variables:  # a solved model must forecast the new series too
        series = (*spec.completing.variables, *(term.name for term in terms if is_name(term.name)))
        spec = spec.replace(completing=spec.completing.replace(variables=tuple(dict.fromkeys(series))))
    return spec, names


def _estimated(title: str, spec: ModelSpec, data: Dataset, progress: Progress) -> Variant:
    try:
        return Variant(title, spec, estimate_as_specified(build_design(spec.core(), data), progress))
    except WorkbenchError as error:
        return Variant(title, spec, None, str(error))


def _all_zero(fit: Fit | None, names: list[str]) -> Outcome:
    return NO_ESTIMATE if fit is None else wald(*fit.joint(names))


def _forward(estimated: EstimatedEquation) -> str | None:
    return find_weights(estimated.design.spec, estimated.design.data).forward


def _value(fit: Fit | None, name: str | None) -> Estimate | None:
    return (fit.estimates | fit.derived).get(name) if fit and name else None


def _change(forward: str | None, before: Fit | None, after: Fit | None, opening: str) -> str:
    old, new = _value(before, forward), _value(after, forward)
    if not (forward and old and new and new.std_error is not None):
        return ""
    verb = "falls" if new.value < old.value else "rises"
    error = f" (standard error {new.std_error:.3f})" if math.isfinite(new.std_error) else ""
    return f"{opening}, {symbol_text(forward)} {verb} from {old.value:.3f} to {new.value:.3f}{error}."


def _loses_significance(forward: str | None, before: Fit | None, after: Fit | None) -> bool:
    old, new = (found.p_value if (found := _value(fit, forward)) else None for fit in (before, after))
    return old is not None and new is not None and old < LEVEL <= new
