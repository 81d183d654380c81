"""Tables of the J tests, the residual tests and the roots."""

from nkpc_engine.diagnostics.answers import LEVEL, number
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.residuals import unimplied_lags
from nkpc_engine.diagnostics.structure import DRAWS
from nkpc_engine.diagnostics.validity import Validity
from nkpc_engine.errors import listing
from nkpc_engine.estimation.covariances.long_run import describe
from nkpc_engine.estimation.statistic import NotApplicable, Statistic
from nkpc_engine.expectations.solver import STABLE_MODULUS, UNIT_ROOT_TOLERANCE
from nkpc_engine.report.diagnostics.rows import HEADER, Row, outcome_cells, outcome_row, reason_table
from nkpc_engine.report.table import Number, Table, count

_VALID = "Valid instruments"
_REJECTED = "Some instrument belongs in the equation, or is correlated with its error."
_NOT_REJECTED = "Not rejected, which is weaker than shown to be valid."


def validity_tables(name: str, evidence: Evidence) -> list[Table]:
    title, validity, estimated = f"{name}: over-identifying restrictions", evidence.validity, evidence.estimated
    own = estimated.fit.tests if estimated.fit else {}
    rows = [
        outcome_row(label, "The model's restrictions hold", own[key], "The data reject the model.", "Not rejected.")
        for key, label in (("lr_var", "LR against the VAR"), ("lr_system", "LR against the reduced form"))
        if key in own
    ]
    if isinstance(validity, NotApplicable):
        return [Table(title, HEADER, (*rows, outcome_row("Hansen's J", _VALID, validity, "")))]
    if estimated.lists_instruments:
        caveat = " It assumes iid errors, which a lead rules out." * bool(estimated.lead)
        rows.append(outcome_row("Hansen's J", _VALID, validity.rows[0].own, _REJECTED, _passing_j(validity)))
        rows.append(outcome_row("Sargan", _VALID, evidence.sargan, _REJECTED + caveat, "Not rejected." + caveat))
    if terms := evidence.omitted.terms:
        direct = f"Omission of {listing(terms)}", "No direct effect", evidence.omitted.test
        rows.append(outcome_row(*direct, "The equation needs what it leaves out.", "No direct effect is shown."))
    notes = (
        "The omitted terms are the instruments that best explain the dependent variable when leads are left out. Their "
        "test is the fall in J when they join the equation "
        f"({describe(estimated.lean_covariance, lead=estimated.lead)}). "
        "A search chose them, so it rejects somewhat too often.",
    )
    return [
        *([Table(title, HEADER, tuple(rows), notes if terms else ())] if rows else []),
        _j_table(name, evidence, validity),
    ]


def residual_tables(name: str, evidence: Evidence) -> list[Table]:
    estimated, tests = evidence.estimated, evidence.residuals
    lags, title = unimplied_lags(estimated.lead), f"{name}: residual tests"
    if estimated.fit is None:
        return [reason_table(title, NotApplicable("There is no estimate, so there are no residuals."))]
    dynamics = "A sign of omitted dynamics."
    implied = "A lead implies this, so it is no fault." if estimated.lead else dynamics
    second = f"{dynamics} This test ignores the lead's MA errors." if estimated.lead == 1 else implied
    assumes_iid = estimated.design.spec.covariance.kind == "iid" or not estimated.estimator.uses_covariance
    variance = "The model's standard errors ignore this."
    variance = variance if assumes_iid else "The model's covariance allows for this."
    normal = "Look for outliers. Large-sample inference does not need normality."
    described = {
        "cumby_huizinga": (f"Cumby-Huizinga, lags {lags[0]} to {lags[-1]}", "No autocorrelation", dynamics),
        "autocorrelation_1": ("Autocorrelation, lag 1", "No autocorrelation", implied),
        "autocorrelation_2": ("Autocorrelation, lag 2", "No autocorrelation", second),
        "autocorrelation_1_5": ("Autocorrelation, lags 1 to 5", "No autocorrelation", implied),
        "arch": ("ARCH, lags 1 to 4", "Constant variance", variance),
        "hetero_squares": ("White, squares", "Constant variance", variance),
        "hetero_cross": ("White, cross-products", "Constant variance", variance),
        "normality": ("Doornik-Hansen", "Normal errors", normal),
        "vector_autocorrelation_1_5": ("Vector, lags 1 to 5", "No autocorrelation", implied),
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
    return [Table(title, HEADER, rows, tuple(notes), (1, 4, 7, 8))]


def root_tables(name: str, evidence: Evidence) -> list[Table]:
    title, found = f"{name}: roots", evidence.stability
    if isinstance(found, NotApplicable):
        return [reason_table(title, found)]
    rows = tuple(_root_row(root) for root in found.roots.tolist() if root.imag >= 0)
    notes = [f"{found.statement} These are the finite, non-zero roots of {found.system}, at the estimate."]
    if found.unique_share is not None:
        notes.append(
            f"Of {DRAWS} draws from the estimate's normal distribution, {found.unique_share:.0%} give a unique stable "
            "solution. The VAR is held fixed, and dummies and trends are left out."
        )
    return [Table(title, ("Modulus", "Real part", "Imaginary part (±)", "Kind"), rows, tuple(notes))]


def _root_row(root: complex) -> Row:
    size = abs(root)
    kind = "explosive" if size > STABLE_MODULUS else "stable" if size < 1 - UNIT_ROOT_TOLERANCE else "unit root"
    return (
        Number(size),
        Number(root.real),
        Number(root.imag) if root.imag else "",
        kind + ", a pair" * bool(root.imag),
    )


def _passing_j(validity: Validity) -> str:
    from scipy.special import chdtri

    test = validity.rows[0].own
    if validity.ceiling is not None and isinstance(test, Statistic) and isinstance(test.df, int):
        needed = float(chdtri(test.df, LEVEL))
        if validity.ceiling < 2 * needed:
            power = "It can never reject" if validity.ceiling < needed else "It has little power"
            return (
                f"{power}: with these lags J cannot exceed {number(validity.ceiling)}, and rejection takes "
                f"{number(needed)}."
            )
    return _NOT_REJECTED


def _j_table(name: str, evidence: Evidence, validity: Validity) -> Table:
    estimated = evidence.estimated
    both = validity.rows[0].lean is not validity.rows[0].own
    lean = "J, West" if estimated.lean_covariance.kind == "west" else "J, short lags"
    header = ("Instruments", "Count", "J", "df", "p", *((lean, "df", "p") if both else ()))
    rows = tuple(
        (row.title, count(len(row.instruments)), *outcome_cells(row.own), *(outcome_cells(row.lean) if both else ()))
        for row in validity.rows
    )
    own = describe(estimated.design.spec.covariance.replace(small_sample=False), lead=estimated.lead)
    note = "Many instruments and long Newey-West lags destroy the power of J (Mavroeidis 2004a). "
    note += f"The first J uses the model's covariance ({own})"
    note += f", and the second {describe(estimated.lean_covariance, lead=estimated.lead)}." if both else "."
    if not estimated.lists_instruments:
        note += " They are of two-step GMM, with the variables that the estimator takes as given for instruments."
    return Table(f"{name}: more powerful forms of J", header, rows, (note,))
