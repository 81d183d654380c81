"""The J tests, the residual tests and the roots."""

from dataclasses import asdict
from typing import Any

from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.registry import JTests, ResidualTests, SuspectTests
from nkpc_engine.diagnostics.residuals import AUTOCORRELATIONS, unimplied_lags
from nkpc_engine.diagnostics.structure import DRAWS, SolutionRoots
from nkpc_engine.diagnostics.validity import Validity
from nkpc_engine.diagnostics.verdict import validity_tests
from nkpc_engine.errors import listing
from nkpc_engine.estimation.covariances.long_run import describe
from nkpc_engine.estimation.statistic import NotApplicable, rejects
from nkpc_engine.expectations.solver import STABLE_MODULUS, UNIT_ROOT_TOLERANCE
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.prose import number_text
from nkpc_engine.report.diagnostics.answers import TEST_TITLES
from nkpc_engine.report.diagnostics.rows import HEADER, Presentation, Row, outcome_cells, outcome_row
from nkpc_engine.report.diagnostics.variants import direct_effect_text
from nkpc_engine.report.figures.diagnostics import residual_figures, root_figures
from nkpc_engine.report.table import Number, Table, count

_DYNAMICS = "A sign of omitted dynamics."
_VALID = "Valid instruments"
_REJECTED = "Some instrument belongs in the equation, or is correlated with its error."
_NOT_REJECTED = "Not rejected, which is weaker than shown to be valid."
_WHICH_J = (
    "The verdict uses the tests above the line. Where they differ, trust J for moving-average errors: in simulations "
    "it has about twice the others' power. The filtered J is the robust set's own test of the model."
)
_SOLUTIONS = {
    "unique": "Exactly one path does not explode.",
    "indeterminate": "Too few roots are explosive to pin expectations down, so many stable paths exist.",
    "no-stable-solution": "More roots are explosive than expectations can offset, so every path explodes.",
}


def j_tests(title: str, result: JTests, evidence: Evidence, spec: ModelSpec) -> Presentation:
    """The verdict's tests first."""
    validity, estimated = result.validity, evidence.estimated
    passing = {"hansen_j": _passing_j(validity)} if isinstance(validity, Validity) else {}
    rows = [
        outcome_row(TEST_TITLES[name], _VALID, test, _REJECTED, passing.get(name, _NOT_REJECTED))
        for name, test in validity_tests(evidence).items()
    ]
    if isinstance(validity, NotApplicable):
        return Presentation(
            [Table(title, HEADER, (*rows, outcome_row("Hansen's J", _VALID, validity, "")))], asdict(validity)
        )
    used, notes = len(rows), [_WHICH_J]
    if estimated.lists_instruments:
        caveat = " It assumes iid errors, which a lead rules out." if estimated.lead else ""
        rows.append(outcome_row("Sargan", _VALID, evidence.sargan, _REJECTED + caveat, "Not rejected." + caveat))
    if terms := evidence.omitted.terms:
        direct = f"Omission of {listing(terms)}", "No direct effect", evidence.omitted.test
        rows.append(outcome_row(*direct, "The equation needs what it leaves out.", "No direct effect is shown."))
        notes.append(
            "The omitted terms are the instruments that best explain the dependent variable when leads are left out. "
            "Their test is the fall in J when they join the equation "
            f"({describe(estimated.ma_covariance, lead=estimated.lead)}). A search chose them, so it rejects "
            "somewhat too often."
        )
    listed = [
        {"instruments": list(map(str, row.instruments)), "own": asdict(row.stated), "lean": asdict(row.for_ma)}
        for row in validity.rows
    ]
    tables = [Table(title, HEADER, tuple(rows), tuple(notes), (used,)), _j_table(spec.name, evidence, validity)]
    return Presentation(tables, {"j": listed, "ceiling": validity.ceiling})


def suspects(title: str, result: SuspectTests, evidence: Evidence, spec: ModelSpec) -> Presentation:
    (difference, fall_in_j), estimated = result, evidence.estimated
    named = listing(difference.suspects)
    rows = (
        ("Fall in J, as in the verdict", f"Valid: {named}", *outcome_cells(fall_in_j)),
        ("Difference in J", f"Valid: {named}", *outcome_cells(difference.difference)),
        ("J", "Valid: all the instruments", *outcome_cells(difference.full)),
        ("J without the suspects", "Valid: the others", *outcome_cells(difference.rest)),
    )
    stated, for_ma = (
        describe(each.replace(small_sample=False), lead=estimated.lead)
        for each in (estimated.covariance, estimated.ma_covariance)
    )
    note = f"The first row uses {for_ma}. "
    note += f"The others are of two-step GMM, weighted by the full list's covariance ({stated})."
    caveat = (
        "But the others are rejected too." if rejects(difference.rest) else "This assumes that the others are valid."
    )
    finding = direct_effect_text(fall_in_j, difference.difference, "difference in J")
    plain = asdict(difference) | {"suspects": list(map(str, difference.suspects)), "fall_in_j": asdict(fall_in_j)}
    conclusion = f"To be valid, {named} must have no direct effect. {finding} {caveat}"
    return Presentation([Table(title, HEADER[:-1], rows, (note,))], plain, conclusion)


def residuals(title: str, result: ResidualTests, evidence: Evidence, spec: ModelSpec) -> Presentation:
    estimated, tests = evidence.estimated, result.tests
    lags = unimplied_lags(estimated.lead)
    serial = {name: _autocorrelation_meaning(tested, estimated.lead) for name, tested in AUTOCORRELATIONS.items()}
    assumes_iid = estimated.design.spec.covariance.kind == "iid" or not estimated.estimator.uses_covariance
    variance = "The model's standard errors ignore this."
    variance = variance if assumes_iid else "The model's covariance allows for this."
    normal = "Look for outliers. Large-sample inference does not need normality."
    described = {
        "cumby_huizinga": (f"Cumby-Huizinga, lags {lags[0]} to {lags[-1]}", "No autocorrelation", _DYNAMICS),
        "autocorrelation_1": ("Autocorrelation, lag 1", "No autocorrelation", serial["autocorrelation_1"]),
        "autocorrelation_2": ("Autocorrelation, lag 2", "No autocorrelation", serial["autocorrelation_2"]),
        "autocorrelation_1_5": ("Autocorrelation, lags 1 to 5", "No autocorrelation", serial["autocorrelation_1_5"]),
        "arch": ("ARCH, lags 1 to 4", "Constant variance", variance),
        "hetero_squares": ("White, squares", "Constant variance", variance),
        "hetero_cross": ("White, cross-products", "Constant variance", variance),
        "normality": ("Doornik-Hansen", "Normal errors", normal),
        "vector_autocorrelation_1_5": ("Vector, lags 1 to 5", "No autocorrelation", serial["autocorrelation_1_5"]),
        "vector_hetero_squares": ("Vector White, squares", "Constant variance", variance),
        "vector_hetero_cross": ("Vector White, products", "Constant variance", variance),
        "vector_normality": ("Vector Doornik-Hansen", "Normal errors", normal),
    }
    rows = tuple(
        outcome_row(*described[key][:2], test, described[key][2], "Not rejected.") for key, test in tests.items()
    )
    notes = [
        "Two degrees of freedom mark an F test and one a χ² test. Cumby and Huizinga's test allows for "
        "heteroskedasticity and for the moving average that a lead implies, and uses the residuals of 2SLS (of OLS, "
        "in a model estimated so). The others use the model's own, in PcGive's forms."
    ]
    if "vector_normality" in tests:
        notes.append("The vector tests are of the whole system's residuals, and the others of the first equation's.")
    table = Table(title, HEADER, rows, tuple(notes), (1, 4, 7, 8))
    return Presentation(
        [table], {name: asdict(test) for name, test in tests.items()}, charts=residual_figures(result.correlogram)
    )


def roots(title: str, result: SolutionRoots, evidence: Evidence, spec: ModelSpec) -> Presentation:
    tables, plain, conclusion = [_roots_table(title, result)], _roots_json(result), ""
    if forwards := result.with_expectations:
        tables.append(_roots_table(f"{spec.name}: roots with rational expectations", forwards))
        plain["with_expectations"] = _roots_json(forwards)
        conclusion = (
            "The reduced form takes the lead for one more variable. Only the second table solves for expectations."
        )
    if evidence.rule:
        conclusion = (
            "These roots are no test of the Taylor principle: the VAR's inflation does not look ahead, so a passive "
            "rule has a unique solution too."
        )
    return Presentation(tables, plain, conclusion, root_figures(result.deciding))


def _roots_table(title: str, solution: SolutionRoots) -> Table:
    rows = tuple(_root_row(root) for root in solution.roots.tolist() if root.imag >= 0)
    notes = [
        f"{_SOLUTIONS[solution.determinacy]} These are the finite, non-zero roots of {solution.system}, at the "
        "estimate."
    ]
    if solution.unique_share is not None:
        notes.append(
            f"Of {DRAWS} draws from the estimate's normal distribution, {solution.unique_share:.0%} give a unique "
            "stable solution. The VAR is held fixed, and dummies and trends are left out."
        )
    return Table(title, ("Modulus", "Real part", "Imaginary part (±)", "Kind"), rows, tuple(notes))


def _roots_json(solution: SolutionRoots) -> dict[str, Any]:
    return {
        "determinacy": solution.determinacy,
        "stationary": solution.stationary,
        "root_moduli": abs(solution.roots),
        "unique_share": solution.unique_share,
    }


def _autocorrelation_meaning(lags: range, lead: int) -> str:
    """A lead of q periods implies autocorrelation up to lag q, and none beyond."""
    if not lead:
        return _DYNAMICS
    if lags[-1] <= lead:
        return "The lead implies this, so it is no fault."
    if lags[0] > lead:
        return f"{_DYNAMICS} This test ignores the lead's MA errors."
    implied = "lag 1" if lead == 1 else f"lags 1 to {lead}"
    return f"The lead implies it at {implied} only, which may be the cause. Cumby-Huizinga tests the later lags."


def _root_row(root: complex) -> Row:
    size = abs(root)
    kind = "explosive" if size > STABLE_MODULUS else "stable" if size < 1 - UNIT_ROOT_TOLERANCE else "unit root"
    return (
        Number(size),
        Number(root.real),
        Number(root.imag) if root.imag else "",
        f"{kind}, a pair" if root.imag else kind,
    )


def _passing_j(validity: Validity) -> str:
    ceiling, needed = validity.ceiling, validity.critical_value
    if ceiling is None or needed is None or ceiling >= 2 * needed:
        return _NOT_REJECTED
    power = "It can never reject" if ceiling < needed else "It has little power"
    return (
        f"{power}: with these lags J cannot exceed {number_text(ceiling)}, and rejection takes {number_text(needed)}."
    )


def _j_table(name: str, evidence: Evidence, validity: Validity) -> Table:
    estimated = evidence.estimated
    both = validity.rows[0].for_ma is not validity.rows[0].stated
    for_ma = "J, West" if estimated.ma_covariance.kind == "west" else "J, short lags"
    header = ("Instruments", "Count", "J", "df", "p", *((for_ma, "df", "p") if both else ()))
    rows = tuple(
        (
            row.title,
            count(len(row.instruments)),
            *outcome_cells(row.stated),
            *(outcome_cells(row.for_ma) if both else ()),
        )
        for row in validity.rows
    )
    stated = describe(estimated.design.spec.covariance.replace(small_sample=False), lead=estimated.lead)
    note = "Many instruments and long Newey-West lags destroy the power of J (Mavroeidis 2004a). "
    note += f"The first J uses the model's covariance ({stated})"
    note += f", and the second {describe(estimated.ma_covariance, lead=estimated.lead)}." if both else "."
    if not estimated.lists_instruments:
        note += " They are of two-step GMM, with the variables that the estimator takes as given for instruments."
    return Table(f"{name}: J with fewer instruments", header, rows, (note,))
