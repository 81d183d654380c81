"""The diagnostics that estimate another equation beside the model's, in words and tables."""

import math
from dataclasses import asdict
from typing import Any

from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.remedies import Remedy, Step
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


def moved(title: str, comparison: MovedInstruments, evidence: Evidence, spec: ModelSpec) -> Presentation:
    (before, after), terms = comparison.variants, listing(comparison.terms.values())
    words = [
        _change(comparison, f"With {terms} in the equation"),
        direct_effect_text(comparison.fall_in_j, comparison.wald, "Wald test"),
    ]
    old, new = (estimate.p_value if (estimate := _forward(comparison, each)) else None for each in (before, after))
    if old is not None and new is not None and old < LEVEL <= new:
        words.append("The evidence for the forward term rests on keeping these instruments out of the equation.")
    tests = {
        "The moved terms have no effect": comparison.wald,
        "The moved terms have no effect, by the fall in J as in the verdict": comparison.fall_in_j,
    }
    return _presented(title, comparison, tests, after.error or " ".join(filter(None, words)))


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


def encompassing(title: str, comparison: Encompassing, evidence: Evidence, spec: ModelSpec) -> Presentation:
    if isinstance(test := comparison.wald, NotApplicable):
        finding = comparison.main.error or test.reason
    elif rejects(test):
        finding = f"The rival's variables matter ({p_text(test)}), so the equation does not encompass the rival."
    else:
        finding = f"The rival's variables add nothing significant ({p_text(test)}), so they do not refute the equation."
    conclusion = f"{finding} {_change(comparison, 'With them in the equation')}".strip()
    return _presented(title, comparison, {"The rival's variables have no effect": test}, conclusion)


def present_value(title: str, comparison: PresentValue, evidence: Evidence, spec: ModelSpec) -> Presentation:
    fit, test, subject = comparison.main.fit, comparison.wald, f"The present value of {comparison.forcing}"
    if fit is None or isinstance(test, NotApplicable):
        conclusion = comparison.main.error or _NO_ERRORS
    elif not rejects(test):
        conclusion = f"{subject} does not explain {fit.design.equation.dependent} ({p_text(test)})."
    else:
        sign = "positive" if fit.estimates[next(iter(comparison.terms))].value > 0 else "negative"
        conclusion = f"{subject} has a significant {sign} effect ({p_text(test)})."
        if all(map(rejects, comparison.at_other_discounts)):
            conclusion += (
                " It has one at discounts of 1 and more too, where no forward solution exists, so this proves little."
            )
    return _presented(title, comparison, {"The present value has no effect": test}, conclusion)


def koyck_form(title: str, comparison: KoyckForm, evidence: Evidence, spec: ModelSpec) -> Presentation:
    last, sign, walk = next(iter(comparison.terms.values())), comparison.one_sided, comparison.wald
    conclusion = comparison.main.error or _NO_ERRORS
    if isinstance(walk, Statistic):
        conclusion = (
            f"The forward solution needs a positive coefficient on {last}, and the data "
            f"{'show' if rejects(sign) else 'do not show'} one ({p_text(sign)}). A random walk with drift is "
            f"{'rejected' if rejects(walk) else 'not rejected'} ({p_text(walk)})."
        )
    tests = {f"The coefficient on {last} is not positive": sign, "Neither term has an effect": walk}
    return _presented(title, comparison, tests, conclusion)


def estimates_of(variant: Variant) -> dict[str, Estimate]:
    return variant.fit.estimates | variant.fit.derived if variant.fit else {}


def variant_json(variant: Variant) -> dict[str, Any]:
    return {
        "title": variant.title,
        "equation": variant.spec.equation,
        "nobs": variant.fit.design.sample_size if variant.fit else None,
        "estimates": {name: estimate.value for name, estimate in estimates_of(variant).items()},
        "std_errors": {name: estimate.std_error for name, estimate in estimates_of(variant).items()},
        "error": variant.error or None,
    }


def _presented(title: str, comparison: VariantComparison, tests: dict[str, Outcome], conclusion: str) -> Presentation:
    listed = [{"null": null, **asdict(test)} for null, test in tests.items()]
    plain = {"models": [*map(variant_json, comparison.variants)], "terms": comparison.terms, "tests": listed}
    keep = Remedy(Step.ADD_MODEL, comparison.main.spec, series=comparison.series)
    return Presentation(
        [_table(title, comparison, tests)], plain, conclusion, remedy=keep if comparison.main.fit else None
    )


def _forward(comparison: VariantComparison, variant: Variant) -> Estimate | None:
    return estimates_of(variant).get(comparison.forward or "")


def _change(comparison: VariantComparison, opening: str) -> str:
    old, new = _forward(comparison, comparison.variants[0]), _forward(comparison, comparison.main)
    if not (comparison.forward and old and new and new.std_error is not None):
        return ""
    verb = "falls" if new.value < old.value else "rises"
    error = f" (standard error {new.std_error:.3f})" if math.isfinite(new.std_error) else ""
    return f"{opening}, {symbol_text(comparison.forward)} {verb} from {old.value:.3f} to {new.value:.3f}{error}."


def _table(title: str, comparison: VariantComparison, tests: dict[str, Outcome]) -> Table:
    variants = comparison.variants
    estimates = [*map(estimates_of, variants)]
    first = [name for name in (comparison.forward, *comparison.terms) if any(name in column for column in estimates)]
    names = dict.fromkeys([*filter(None, first), *(name for column in estimates for name in column)])
    rows: list[Row] = [
        (
            comparison.terms.get(name) or Symbol(name),
            *(Number(*column[name], column[name].p_value) if name in column else "" for column in estimates),
        )
        for name in names
    ]
    columns = [_summary(variant.fit, variant.tests) if variant.fit else {} for variant in variants]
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


def _summary(fit: Fit, tests: dict[str, Outcome]) -> dict[str, Cell]:
    own_test = ESTIMATORS[fit.design.spec.estimator].overidentification
    rows = ({own_test: f"{TEST_TITLES[own_test]}, p"} if own_test else {}) | _RESIDUAL_ROWS
    p_values = {
        label: p_value(test.p_value) for key, label in rows.items() if isinstance(test := tests.get(key), Statistic)
    }
    return {"Observations": count(fit.design.sample_size), "Residual s.d.": Number(fit.sigma), **p_values}
