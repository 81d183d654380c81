"""Tables and JSON of the diagnostics that run on request."""

from dataclasses import asdict, replace
from typing import Any

from nkpc_engine.analysis.diagnosing import ToolResult
from nkpc_engine.diagnostics.answers import p_text, rejects
from nkpc_engine.diagnostics.benchmark_fit import FitComparison
from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.exogeneity import Exogeneity
from nkpc_engine.diagnostics.residuals import residual_tests
from nkpc_engine.diagnostics.unit_roots import KPSS_CRITICAL, UnitRoot
from nkpc_engine.diagnostics.validity import DifferenceInJ
from nkpc_engine.diagnostics.variants import Variant, VariantComparison
from nkpc_engine.errors import listing
from nkpc_engine.estimation.covariances.long_run import describe
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.registry import ESTIMATORS
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, Statistic
from nkpc_engine.model.requests.diagnostics import ToolName
from nkpc_engine.report.diagnostics.rows import Row, outcome_cells, reason_table
from nkpc_engine.report.table import Cell, Number, Symbol, Table, count, p_value

TOOL_TITLES: dict[ToolName, str] = {
    "move": "instruments moved into the equation",
    "suspects": "difference-in-J",
    "encompassing": "encompassing",
    "fit": "fit against a random walk and a dVAR",
    "present-value": "present-value test",
    "koyck": "Koyck form",
    "exogeneity": "strong exogeneity",
    "unit-roots": "unit-root tests",
}
_TEST_HEADER = ("Statistic", "df", "p")
_RESIDUAL_ROWS = {
    "cumby_huizinga": "Cumby-Huizinga, p",
    "autocorrelation_1": "Autocorrelation at lag 1, p",
    "arch": "ARCH, p",
    "hetero_squares": "Heteroskedasticity, p",
    "normality": "Normality, p",
}


def tool_conclusion(result: ToolResult) -> str:
    """What the result says, in a sentence or two."""
    match result:
        case NotApplicable(reason):
            return reason
        case DifferenceInJ(suspects, _, rest, difference):
            if isinstance(difference, NotApplicable):
                return difference.reason
            verb = "reject" if rejects(difference) else "do not reject"
            caveat = "But the others are rejected too." if rejects(rest) else "This assumes that the others are valid."
            return f"The data {verb} {listing(suspects)} ({p_text(difference)}). {caveat}"
        case tuple():
            doubtful = [found.term.name for found in result if not rejects(found.dickey_fuller)]
            if not doubtful:
                return "A unit root is rejected in every series."
            return f"A unit root is not rejected in {listing(doubtful)}. The model's tests assume stationary series."
    return result.conclusion


def tool_tables(
    name: str, tool: ToolName, result: ToolResult, evidence: Evidence, concluded: bool = True
) -> list[Table]:
    """With `concluded`, the first table's notes open with the conclusion."""
    title = f"{name}: {TOOL_TITLES[tool]}"
    match result:
        case NotApplicable():
            return [reason_table(title, result)]
        case VariantComparison():
            table = _comparison_table(title, result)
        case DifferenceInJ():
            table = _difference_table(title, result, evidence.estimated)
        case FitComparison():
            table = _fit_table(title, result, evidence.estimated)
        case Exogeneity():
            table = _exogeneity_table(title, result)
        case tuple():
            table = _unit_root_table(title, result)
    return [replace(table, notes=(tool_conclusion(result), *table.notes)) if concluded else table]


def tool_json(result: ToolResult) -> dict[str, Any]:
    found: dict[str, Any]
    match result:
        case NotApplicable():
            return asdict(result)
        case VariantComparison():
            tests = [{"null": null, **asdict(test)} for null, test in result.tests.items()]
            found = {"models": [*map(_variant_json, result.variants)], "terms": result.terms, "tests": tests}
        case DifferenceInJ():
            found = asdict(result) | {"suspects": list(map(str, result.suspects))}
        case FitComparison():
            fits = {fit.title: {"rmse": fit.rmse, "r_squared": fit.r_squared} for fit in result.fits}
            found = {"nobs": len(result.rows), "fits": fits, "adds_to_dvar": asdict(result.adds_to_dvar)}
        case Exogeneity():
            found = asdict(result)
        case tuple():
            found = {"series": [asdict(each) | {"term": str(each.term)} for each in result]}
    return found | {"conclusion": tool_conclusion(result)}


def _variant_json(variant: Variant) -> dict[str, Any]:
    estimates = variant.fit.estimates | variant.fit.derived if variant.fit else {}
    return {
        "title": variant.title,
        "equation": variant.spec.equation,
        "nobs": variant.fit.design.sample_size if variant.fit else None,
        "estimates": {name: found.value for name, found in estimates.items()},
        "std_errors": {name: found.std_error for name, found in estimates.items()},
        "error": variant.error or None,
    }


def _comparison_table(title: str, comparison: VariantComparison) -> Table:
    variants = comparison.variants
    estimates = [variant.fit.estimates | variant.fit.derived if variant.fit else {} for variant in variants]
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
    notes = [f"Test that {null[0].lower()}{null[1:]}: {_written(test)}" for null, test in comparison.tests.items()]
    notes += [f"{variant.title}: {variant.error}" for variant in variants if variant.error]
    if fit := comparison.main.fit:
        notes.append(
            f"{comparison.main.spec.equation}, by {ESTIMATORS[fit.design.spec.estimator].title} from "
            f"{fit.design.first} to {fit.design.sample_end}; {fit.conventions}. Standard errors are in brackets."
        )
    return Table(title, ("", *(variant.title for variant in variants)), tuple(rows), tuple(notes), (len(names),))


def _summary(fit: Fit) -> dict[str, Cell]:
    tests = {**residual_tests(EstimatedEquation.of(fit.design, fit)), **fit.tests}
    rows = {"hansen_j": "J, p", "lr_var": "LR, p", "lr_system": "LR, p", **_RESIDUAL_ROWS}
    found = {
        label: p_value(test.p_value) for key, label in rows.items() if isinstance(test := tests.get(key), Statistic)
    }
    return {"Observations": count(fit.design.sample_size), "σ": Number(fit.sigma), **found}


def _written(test: Outcome) -> str:
    if isinstance(test, NotApplicable):
        return test.reason
    form = "z" if test.df is None else f"F{test.df}" if isinstance(test.df, tuple) else f"χ²({test.df})"
    return f"{form} = {test.statistic:.2f}, {p_text(test)}."


def _difference_table(title: str, found: DifferenceInJ, estimated: EstimatedEquation) -> Table:
    rows = (
        ("Difference", f"Valid: {listing(found.suspects)}", *outcome_cells(found.difference)),
        ("J", "Valid: all the instruments", *outcome_cells(found.full)),
        ("J without the suspects", "Valid: the others", *outcome_cells(found.rest)),
    )
    covariance = describe(estimated.covariance.replace(small_sample=False), lead=estimated.lead)
    note = f"Both J statistics are of two-step GMM, weighted by the full list's covariance ({covariance})."
    return Table(title, ("Test", "Null", *_TEST_HEADER), rows, (note,))


def _fit_table(title: str, found: FitComparison, estimated: EstimatedEquation) -> Table:
    rows = tuple(
        (fit.title, Number(fit.rmse), Number(fit.r_squared), Number(fit.like_random_walk)) for fit in found.fits
    )
    label = estimated.design.data.calendar.label
    notes = (
        f"Test that the equation's fitted change adds nothing to the dVAR: {_written(found.adds_to_dvar)}",
        f"Each row fits {found.dependent} in sample, from {label(found.rows[0])} to {label(found.rows[-1])}. A "
        "realised lead flatters a fit, so the row with forecasts, where there is one, is the fair one, and the test "
        "uses it. The dVAR regresses the change on its own lags.",
    )
    return Table(title, ("", "RMSE", "R²", "Correlation with the random walk"), rows, notes, (len(rows) - 2,))


def _exogeneity_table(title: str, found: Exogeneity) -> Table:
    null = f"Lags of {found.dependent} do not forecast {found.forcing}"
    rows = (("F", null, *outcome_cells(found.f)), ("Likelihood ratio", null, *outcome_cells(found.likelihood_ratio)))
    note = f"OLS on the equation for {found.forcing} in {found.completing}, with {found.nobs} observations."
    return Table(title, ("Test", "Null", *_TEST_HEADER), rows, (note,))


def _unit_root_table(title: str, tests: tuple[UnitRoot, ...]) -> Table:
    rows = tuple(
        (
            str(test.term),
            Number(test.dickey_fuller.statistic),
            p_value(test.dickey_fuller.p_value),
            count(test.lags),
            Number(test.kpss),
            test.reading,
        )
        for test in tests
    )
    note = (
        "Over the model's sample, with a constant and no trend. The augmented Dickey-Fuller test has a unit root "
        f"as its null, and lags chosen by AIC. KPSS rejects stationarity at 5% above {KPSS_CRITICAL}."
    )
    return Table(title, ("Series", "Dickey-Fuller", "p", "Lags", "KPSS", "What it means here"), rows, (note,))
