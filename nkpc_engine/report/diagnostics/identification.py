"""Tables of instrument strength and of structural identification."""

from typing import get_args

from nkpc_engine.diagnostics.answers import number, rejects
from nkpc_engine.diagnostics.effective_f import TOLERANCES, EffectiveF
from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.identification import TINY_CONCENTRATION, WEAK_CONCENTRATION, is_identified
from nkpc_engine.diagnostics.population import Concentration
from nkpc_engine.diagnostics.stock_yogo import Criterion, critical_values, weak_instrument_threshold
from nkpc_engine.diagnostics.strength import InstrumentStrength
from nkpc_engine.diagnostics.structure import Structure
from nkpc_engine.errors import listing
from nkpc_engine.estimation.covariances.long_run import describe
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, Statistic
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.report.diagnostics.rows import HEADER, Row, outcome_cells, outcome_row, reason_table
from nkpc_engine.report.table import Number, Symbol, Table

_CRITERIA = {"2sls_bias": "2SLS bias", "2sls_size": "2SLS Wald test's size", "liml_size": "LIML Wald test's size"}
_SHARES = (5, 10, 15, 20, 25, 30)
_FORMS = {
    "coefficients": "The equation is nonlinear in its parameters. These statistics refer to the coefficients of its "
    "terms, and a parameter can be poorly identified even where those are not.",
    "derivatives": "The equation is nonlinear and restricts its coefficients. These statistics refer to the residual's "
    "derivatives at the estimate, so they are local, and no critical value strictly applies.",
}


def strength_tables(name: str, evidence: Evidence) -> list[Table]:
    """The joint statistics lead: each first-stage F can be huge while the regressors cannot be told apart."""
    title, strength = f"{name}: instrument strength", evidence.strength
    if isinstance(strength, NotApplicable):
        return [reason_table(title, strength)]
    estimated, regressors = evidence.estimated, strength.regressors
    notes = (
        f"Endogenous: {listing(regressors.labels[regressors.exogenous :])}. Excluded instruments: {strength.excluded}. "
        f"The Kleibergen-Paap and effective statistics use the model's covariance "
        f"({describe(estimated.covariance.replace(centre=False, small_sample=False), lead=estimated.lead)}).",
        estimated.estimator.instruments_note,
        _FORMS.get(regressors.form, ""),
    )
    joint = Table(title, HEADER, _joint_rows(strength, estimated), tuple(filter(None, notes)), (3,))
    return [joint, _first_stage_table(name, strength), *_critical_value_tables(name, strength)]


def stock_yogo_values(strength: InstrumentStrength) -> dict[str, dict[int, float]]:
    counts = strength.regressors.endogenous, strength.excluded
    return {kind: values for kind in get_args(Criterion) if (values := critical_values(kind, *counts))}


def structure_tables(name: str, evidence: Evidence) -> list[Table]:
    title, structure = f"{name}: structural identification", evidence.structure
    if isinstance(structure, NotApplicable):
        return [reason_table(title, structure)]
    rows = [_dynamics_row(structure), _concentration_row(structure)]
    if isinstance(evidence.strength, InstrumentStrength):
        spurious = is_identified(evidence, evidence.estimated.design.spec).finding == "spurious"
        meaning = (
            "Warning: the instruments forecast better than the solved model allows, so identification may be spurious."
            if spurious
            else "It does not conflict with the structural evidence."
        )
        rows.append(outcome_row("Unrestricted rank test", "Not identified", evidence.strength.lean_rank, meaning))
    note = (
        f"Mavroeidis (2004a, 2004b). The equation is taken as true and solved at its estimate with "
        f"{structure.completing}. μ² is not a test: it has no allowance for the error in those estimates."
    )
    tables = [Table(title, HEADER, tuple(rows), (note, *structure.notes))]
    if isinstance(found := structure.concentration, Concentration):
        lead = next((key for key, change in found.direction.items() if change == 1), next(iter(found.direction)))
        note = (
            f"The eigenvector of μ². The data are least able to notice a change in {symbol_text(lead)} when the other "
            "parameters change with it in these proportions."
        )
        header: Row = ("", *map(Symbol, found.direction))
        changes: Row = ("Change", *map(Number, found.direction.values()))
        tables.append(Table(f"{name}: the worst-identified combination", header, (changes,), (note,)))
    return tables


def _joint_rows(strength: InstrumentStrength, estimated: EstimatedEquation) -> tuple[Row, ...]:
    threshold = weak_instrument_threshold(strength.regressors.endogenous, strength.excluded)
    effective = strength.effective_f

    def weak_row(title: str, test: Outcome, needed: float, source: str) -> Row:
        strong = isinstance(test, Statistic) and test.statistic > needed
        meaning = f"{'Strong: above' if strong else 'Possibly weak: below'} {number(needed)}, {source}."
        return outcome_row(title, "Weak instruments", test, meaning)

    def rank_row(title: str, test: Outcome, caveat: str = "") -> Row:
        rejected = "Some identification, though perhaps weak."
        return outcome_row(title, "Not identified", test, rejected + caveat, f"Identification is not shown.{caveat}")

    blunt = rejects(strength.lean_rank) and not rejects(strength.kleibergen_paap_lm)
    rows = [
        weak_row("Cragg-Donald F", strength.cragg_donald, threshold.value, threshold.source),
        weak_row("Kleibergen-Paap F", strength.kleibergen_paap_f, threshold.value, "which is only a guide for this F"),
        weak_row("Effective F", Statistic(effective.statistic), effective.critical_values[10], "its value for 10% bias")
        if isinstance(effective, EffectiveF)
        else outcome_row("Effective F", "Weak instruments", effective, ""),
        rank_row("Anderson LM", strength.anderson_lm, " It assumes iid errors."),
        rank_row("Kleibergen-Paap LM", strength.kleibergen_paap_lm, " Long lags cost it power." * blunt),
    ]
    if strength.lean_rank is not strength.kleibergen_paap_lm:
        lean = describe(estimated.lean_covariance, lead=estimated.lead)
        rows.append(rank_row(f"The same with {lean}", strength.lean_rank, " The verdict uses this one."))
    return tuple(rows)


def _first_stage_table(name: str, strength: InstrumentStrength) -> Table:
    header = ("Regressor", "Partial R²", "Shea's R²", "F", "df", "p", "Conditional F", "df", "p")
    rows = tuple(
        (
            stage.regressor,
            Number(stage.partial_r2),
            Number(stage.shea_r2),
            *outcome_cells(stage.f),
            *outcome_cells(stage.conditional_f),
        )
        for stage in strength.stages
    )
    note = (
        "Each F tests the excluded instruments, with the model's covariance. Shea's R² and Sanderson and Windmeijer's "
        "conditional F count only what the instruments say beyond their forecasts of the other endogenous regressors."
    )
    return Table(f"{name}: first stages", header, rows, (note,))


def _critical_value_tables(name: str, strength: InstrumentStrength) -> list[Table]:
    values = {f"Cragg-Donald F: {_CRITERIA[kind]}": found for kind, found in stock_yogo_values(strength).items()}
    notes = ["Stock and Yogo's (2005) values assume iid errors, which an equation with a lead does not have."]
    if not values:
        notes = ["Stock and Yogo (2005) give no values for these numbers of regressors and instruments."]
    if isinstance(effective := strength.effective_f, EffectiveF):
        values["Effective F: 2SLS bias"] = {share: effective.critical_values[share] for share in TOLERANCES}
        kind = "simplified, conservative values" if effective.simplified else "values for 2SLS"
        notes.append(f"Montiel Olea and Pflueger's (2013) {kind} allow for the model's covariance.")
    rows = tuple(
        (title, *(f"{found[share]:.2f}" if share in found else "" for share in _SHARES))
        for title, found in values.items()
    )
    header = ("Tolerated", *(f"{share}%" for share in _SHARES))
    return [Table(f"{name}: 5% critical values for weak instruments", header, rows, tuple(notes))] if rows else []


def _dynamics_row(structure: Structure) -> Row:
    if not structure.own_lead:
        return outcome_row(
            "Rank of the VAR's forecasts",
            "Some mix of the targets cannot be forecast",
            structure.dynamics,
            "The targets move predictably and separately, as identification requires.",
            "The VAR is not shown to forecast the targets separately.",
        )
    forcing = listing(structure.forcing) or "the forcing variable"
    return outcome_row(
        "Proposition 3.1 F",
        f"Too little dynamics in {forcing}",
        structure.dynamics,
        "Extra dynamics are present, which identification needs but which may not be enough.",
        "No extra dynamics are shown, without which the forward solution leaves the equation unidentified.",
    )


def _concentration_row(structure: Structure) -> Row:
    title, found = "Concentration parameter μ²", structure.concentration
    if isinstance(found, NotApplicable):
        return outcome_row(title, "", found, "")
    if structure.solution == "no-stable-solution":
        meaning = "The estimate has no stable solution, so this is for nearby values that do. The verdict ignores it."
    elif structure.solution == "indeterminate":
        meaning = "The model is indeterminate, so this belongs to one solution among many. The verdict ignores it."
    elif found.value < TINY_CONCENTRATION:
        meaning = "If the equation is true, the instruments say next to nothing about it."
    else:
        weak = found.value < WEAK_CONCENTRATION
        side = "Below" if weak else "Above"
        meaning = f"{side} {WEAK_CONCENTRATION:g}, under which a true equation is weakly identified."
    return outcome_row(title, "", Statistic(found.value), meaning)
