"""The diagnostics that estimate another equation beside the model's, in words and tables."""

import math
from dataclasses import asdict
from typing import Any

from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.residuals import residual_tests
from nkpc_engine.diagnostics.variants import (
    Encompassing,
    KoyckForm,
    MovedInstruments,
    PresentValue,
    Variant,
    VariantComparison,
)
from nkpc_engine.errors import listing
from nkpc_engine.estimation.fit import Estimate, Fit
from nkpc_engine.estimation.statistic import LEVEL, NotApplicable, Outcome, Statistic, rejects
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.report.diagnostics.answers import TEST_TITLES
from nkpc_engine.report.diagnostics.remedies import Remedy
from nkpc_engine.report.diagnostics.rows import Presentation, Row, p_text, written
from nkpc_engine.report.table import Cell, Number, Symbol, Table, count, p_value

_RESIDUAL_ROWS = {
    "cumby_huizinga": "Autocorrelation beyond the lead, p",
    "autocorrelation_1": "Autocorrelation at lag 1, p",
    "arch": "ARCH, p",
    "hetero_squares": "Heteroskedasticity, p",
    "normality": "Normality, p",
}
_NO_ERRORS = "The regression has no standard errors."


def moved(title: str, found: MovedInstruments, evidence: Evidence, spec: ModelSpec) -> Presentation:
    (before, after), terms = found.variants, listing(found.terms.values())
    words = [
        _change(found, f"With {terms} in the equation"),
        direct_effect_text(found.fall_in_j, found.wald, "Wald test"),
    ]
    old, new = (estimate.p_value if (estimate := _forward(found, each)) else None for each in (before, after))
    if old is not None and new is not None and old < LEVEL <= new:
        words.append("The evidence for the forward term rests on keeping these instruments out of the equation.")
    tests = {
        "The moved terms have no effect": found.wald,
        "The moved terms have no effect, by the fall in J as in the verdict": found.fall_in_j,
    }
    return _presented(title, found, tests, after.error or " ".join(filter(None, words)))


def direct_effect_text(fall_in_j: Outcome, other: Outcome, other_name: str) -> str:
    """One answer to whether some instruments belong in the equation. The verdict's test gives it, if it exists."""
    deciding = fall_in_j if isinstance(fall_in_j, Statistic) else other
    if isinstance(deciding, NotApplicable):
        return deciding.reason
    text = f"The data show {'a' if rejects(deciding) else 'no'} direct effect ({p_text(deciding)})."
    if isinstance(other, Statistic) and rejects(other) != rejects(deciding):
        text += (
            f" The {other_name} with the model's covariance says otherwise ({p_text(other)}). Trust the first, "
            "the fall in J: it allows for the equation's autocorrelation, and rejects a true model less often."
        )
    return text


def encompassing(title: str, found: Encompassing, evidence: Evidence, spec: ModelSpec) -> Presentation:
    if isinstance(test := found.wald, NotApplicable):
        finding = found.main.error or test.reason
    elif rejects(test):
        finding = f"The rival's variables matter ({p_text(test)}), so the equation does not encompass the rival."
    else:
        finding = f"The rival's variables add nothing significant ({p_text(test)}), so they do not refute the equation."
    conclusion = f"{finding} {_change(found, 'With them in the equation')}".strip()
    return _presented(title, found, {"The rival's variables have no effect": test}, conclusion)


def present_value(title: str, found: PresentValue, evidence: Evidence, spec: ModelSpec) -> Presentation:
    fit, test, subject = found.main.fit, found.wald, f"The present value of {found.forcing}"
    if fit is None or isinstance(test, NotApplicable):
        conclusion = found.main.error or _NO_ERRORS
    elif not rejects(test):
        conclusion = f"{subject} does not explain {fit.design.equation.dependent} ({p_text(test)})."
    else:
        sign = "positive" if fit.estimates[next(iter(found.terms))].value > 0 else "negative"
        conclusion = f"{subject} has a significant {sign} effect ({p_text(test)})."
        if all(map(rejects, found.at_other_discounts)):
            conclusion += (
                " It has one at discounts of 1 and more too, where no forward solution exists, so this proves little."
            )
    return _presented(title, found, {"The present value has no effect": test}, conclusion)


def koyck_form(title: str, found: KoyckForm, evidence: Evidence, spec: ModelSpec) -> Presentation:
    last, sign, walk = next(iter(found.terms.values())), found.one_sided, found.wald
    conclusion = found.main.error or _NO_ERRORS
    if isinstance(walk, Statistic):
        conclusion = (
            f"The forward solution needs a positive coefficient on {last}, and the data "
            f"{'show' if rejects(sign) else 'do not show'} one ({p_text(sign)}). A random walk with drift is "
            f"{'rejected' if rejects(walk) else 'not rejected'} ({p_text(walk)})."
        )
    tests = {f"The coefficient on {last} is not positive": sign, "Neither term has an effect": walk}
    return _presented(title, found, tests, conclusion)


def estimates_of(variant: Variant) -> dict[str, Estimate]:
    return variant.fit.estimates | variant.fit.derived if variant.fit else {}


def variant_json(variant: Variant) -> dict[str, Any]:
    return {
        "title": variant.title,
        "equation": variant.spec.equation,
        "nobs": variant.fit.design.sample_size if variant.fit else None,
        "estimates": {name: found.value for name, found in estimates_of(variant).items()},
        "std_errors": {name: found.std_error for name, found in estimates_of(variant).items()},
        "error": variant.error or None,
    }


def _presented(title: str, found: VariantComparison, tests: dict[str, Outcome], conclusion: str) -> Presentation:
    listed = [{"null": null, **asdict(test)} for null, test in tests.items()]
    plain = {"models": [*map(variant_json, found.variants)], "terms": found.terms, "tests": listed}
    keep = Remedy("Add as a model", "estimation", model=found.main.spec, adds_model=True, series=found.series)
    return Presentation([_table(title, found, tests)], plain, conclusion, remedy=keep if found.main.fit else None)


def _forward(found: VariantComparison, variant: Variant) -> Estimate | None:
    return estimates_of(variant).get(found.forward or "")


def _change(found: VariantComparison, opening: str) -> str:
    old, new = _forward(found, found.variants[0]), _forward(found, found.main)
    if not (found.forward and old and new and new.std_error is not None):
        return ""
    verb = "falls" if new.value < old.value else "rises"
    error = f" (standard error {new.std_error:.3f})" if math.isfinite(new.std_error) else ""
    return f"{opening}, {symbol_text(found.forward)} {verb} from {old.value:.3f} to {new.value:.3f}{error}."


def _table(title: str, comparison: VariantComparison, tests: dict[str, Outcome]) -> Table:
    variants = comparison.variants
    estimates = [*map(estimates_of, variants)]
    first = [name for name in (comparison.forward, *comparison.terms) if any(name in found for found in estimates)]
    names = dict.fromkeys([*filter(None, first), *(name for found in estimates for name in found)])
    rows: list[Row] = [
        (
            comparison.terms.get(name) or Symbol(name),
            *(Number(*found[name], found[name].p_value) if name in found else "" for found in estimates),
        )
        for name in names
    ]
    columns = [_summary(variant.fit) if variant.fit else {} for variant in variants]
    labels = dict.fromkeys(label for column in columns for label in column)
    rows += [(label, *(column.get(label, "") for column in columns)) for label in labels]
    notes = [f"Test that {null[0].lower()}{null[1:]}: {written(test)}" for null, test in tests.items()]
    notes += [f"{variant.title}: {variant.error}" for variant in variants if variant.error]
    if fit := comparison.main.fit:
        notes.append(
            f"{comparison.main.spec.equation}, by {ESTIMATORS[fit.design.spec.estimator].title} from "
            f"{fit.design.first} to {fit.design.sample_end}; {fit.conventions}. Standard errors are in brackets."
        )
    return Table(title, ("", *(variant.title for variant in variants)), tuple(rows), tuple(notes), (len(names),))


def _summary(fit: Fit) -> dict[str, Cell]:
    estimated = EstimatedEquation.of(fit.design, fit)
    tests, own = {**residual_tests(estimated), **fit.tests}, estimated.estimator.overidentification
    rows = ({own: f"{TEST_TITLES[own]}, p"} if own else {}) | _RESIDUAL_ROWS
    found = {
        label: p_value(test.p_value) for key, label in rows.items() if isinstance(test := tests.get(key), Statistic)
    }
    return {"Observations": count(fit.design.sample_size), "Residual s.d.": Number(fit.sigma), **found}
