"""Tables of instrument strength and of structural identification."""

from dataclasses import asdict

from nkpc_engine.diagnostics.effective_f import TOLERANCES, EffectiveF
from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.lewis_mertens import LewisMertens
from nkpc_engine.diagnostics.population import Concentration
from nkpc_engine.diagnostics.strength import InstrumentStrength
from nkpc_engine.diagnostics.structure import Structure
from nkpc_engine.diagnostics.verdict import TINY_CONCENTRATION, StructurePage
from nkpc_engine.errors import listing
from nkpc_engine.estimation.covariances.long_run import describe
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, Statistic, rejects
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.prose import number_text
from nkpc_engine.report.diagnostics.answers import CRITERIA, TEST_TITLES
from nkpc_engine.report.diagnostics.rows import HEADER, Presentation, Row, outcome_cells, outcome_row
from nkpc_engine.report.table import Number, Symbol, Table

_CRITERIA = {"2sls_bias": "2SLS bias", "2sls_size": "2SLS Wald test's size", "liml_size": "LIML Wald test's size"}
_SHARES = (5, 10, 15, 20, 25, 30)
_FORWARD = "In forward deviations a lagged regressor differs from its own instrument, so it counts as endogenous."
_FORMS = {
    "coefficients": "The equation is nonlinear in its parameters. These statistics refer to the coefficients of its "
    "terms, and a parameter can be poorly identified even where those are not.",
    "derivatives": "The equation is nonlinear and restricts its coefficients. These statistics refer to the residual's "
    "derivatives at the estimate, so they are local, and no critical value strictly applies.",
}


def strength(title: str, result: InstrumentStrength, evidence: Evidence, spec: ModelSpec) -> Presentation:
    """The joint statistics lead: each first-stage F can be huge while the regressors cannot be told apart."""
    estimated, regressors = evidence.estimated, result.regressors
    one, several = result.effective_f, result.lewis_mertens
    stated = estimated.covariance.replace(centre=False)
    notes = (
        f"Endogenous: {listing(regressors.labels[regressors.exogenous :])}. Excluded instruments: {result.excluded}. "
        "The robust statistics use the model's covariance "
        f"({describe(stated.replace(small_sample=False), lead=estimated.lead)}).",
        f"Lewis and Mertens' test uses {describe(several.covariance)}."
        if isinstance(several, LewisMertens) and several.covariance != stated
        else "",
        "The effective F has the factor (T − K)/T, as in Stata." if isinstance(one, EffectiveF) else "",
        estimated.estimator.instruments_note,
        _FORWARD if estimated.design.panel and estimated.design.panel.spec.removal == "forward" else "",
        _FORMS.get(regressors.form, ""),
    )
    weak, rank = _weak_rows(result), _rank_rows(result, estimated)
    joint = Table(title, HEADER, (*weak, *rank), tuple(filter(None, notes)), (1, len(weak)))
    plain = {
        "endogenous": regressors.endogenous,
        "excluded_instruments": result.excluded,
        "first_stages": [asdict(stage) for stage in result.stages],
        "lean_rank": asdict(result.ma_rank),
        "stock_yogo": result.stock_yogo,
        "effective_f_critical_values": one.critical_values if isinstance(one, EffectiveF) else None,
        "lewis_mertens_critical_values": several.critical_values if isinstance(several, LewisMertens) else None,
    }
    return Presentation(
        [joint, _first_stage_table(spec.name, result), *_critical_value_tables(spec.name, result)], plain
    )


def structure(title: str, page: StructurePage, evidence: Evidence, spec: ModelSpec) -> Presentation:
    result = page.structure
    rows = [_dynamics_row(result), _concentration_row(result, page.needed)]
    if isinstance(evidence.strength, InstrumentStrength):
        meaning = (
            "Warning: the instruments forecast better than the solved model allows, so identification may be spurious."
            if page.is_spurious
            else "It does not conflict with what the model allows."
        )
        rows.append(outcome_row("Rank test, without the model", "Not identified", evidence.strength.ma_rank, meaning))
    notes = [
        f"After Mavroeidis (2004a, 2004b). The equation is taken as true and solved at its estimate with "
        f"{result.completing}. Its strength there, the concentration parameter μ², is not a test: it has no allowance "
        "for the error in those estimates."
    ]
    if page.is_renormalised:
        notes.append("The estimate is that of the equation solved for its dependent variable.")
    if result.left_out:
        notes.append(f"The VAR could not hold {listing(result.left_out)}, so the verdict does not rely on this table.")
    tables = [Table(title, HEADER, tuple(rows), tuple(notes))]
    if isinstance(concentration := result.concentration, Concentration):
        direction = concentration.direction
        lead = next((key for key, change in direction.items() if change == 1), next(iter(direction)))
        note = (
            f"The data are least able to notice a change in {symbol_text(lead)} when the other parameters change with "
            "it in these proportions."
        )
        header: Row = ("", *map(Symbol, direction))
        changes: Row = ("Change", *map(Number, direction.values()))
        tables.append(Table(f"{spec.name}: the change that is hardest to detect", header, (changes,), (note,)))
    plain = {
        "completing": result.completing,
        "proposition_3_1" if result.own_lead else "forecast_rank": asdict(result.dynamics),
        "concentration": asdict(concentration),
        "determinacy": result.solution,
    }
    return Presentation(tables, plain)


def _weak_rows(strength: InstrumentStrength) -> list[Row]:
    """One question gets one answer, so only the deciding test says strong or weak."""
    deciding, null = strength.deciding, "Weak instruments"
    threshold = strength.iid_threshold
    side = "Strong: above" if deciding.strong else "Possibly weak: below"
    meaning = f"{side} {number_text(deciding.critical_value, 4)}{CRITERIA[deciding.name]}. The verdict uses this one."
    rows = [outcome_row(TEST_TITLES[deciding.name], null, Statistic(deciding.statistic), meaning)]
    if deciding.name != "cragg_donald":
        usual = f"For iid errors only: compare {number_text(threshold.value)}, {threshold.source}."
        rows.append(outcome_row("Cragg-Donald F", null, strength.cragg_donald, usual))
    return [
        *rows,
        outcome_row("Kleibergen-Paap F", null, strength.kleibergen_paap_f, "It has no critical value of its own."),
    ]


def _rank_rows(strength: InstrumentStrength, estimated: EstimatedEquation) -> list[Row]:
    def rank_row(title: str, test: Outcome, caveat: str = "") -> Row:
        rejected = "Identified." if strength.deciding.strong else "Some identification, though perhaps weak."
        kept = "This test does not show it." if strength.deciding.strong else "Identification is not shown."
        return outcome_row(title, "Not identified", test, rejected + caveat, kept + caveat)

    blunt = rejects(strength.ma_rank) and not rejects(strength.kleibergen_paap_lm)
    rows = [
        rank_row("Anderson LM", strength.anderson_lm, " It assumes iid errors."),
        rank_row("Kleibergen-Paap LM", strength.kleibergen_paap_lm, " Long lags cost it power." if blunt else ""),
    ]
    if strength.ma_rank is not strength.kleibergen_paap_lm:
        used = "" if strength.deciding.strong else " The verdict uses this one."
        rows.append(rank_row("The same, for MA errors", strength.ma_rank, used))
    return rows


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
    values = {f"Cragg-Donald F: {_CRITERIA[kind]}": by_share for kind, by_share in strength.stock_yogo.items()}
    notes = ["Stock and Yogo's (2005) values assume iid errors, which an equation with a lead does not have."]
    if not values:
        notes = ["Stock and Yogo (2005) give no values for these numbers of regressors and instruments."]
    if isinstance(effective := strength.effective_f, EffectiveF):
        values["Effective F: 2SLS bias"] = {share: effective.critical_values[share] for share in TOLERANCES}
        kind = "simplified, conservative values" if effective.simplified else "values for 2SLS"
        notes.append(f"Montiel Olea and Pflueger's (2013) {kind} allow for the model's covariance.")
    if isinstance(several := strength.lewis_mertens, LewisMertens):
        values["Lewis-Mertens statistic: absolute 2SLS bias"] = several.critical_values
        notes.append(
            "Lewis and Mertens' (2025) values are for their absolute criterion, as in their programs, and allow for "
            "heteroskedasticity and autocorrelation."
        )
    rows = tuple(
        (title, *(f"{by_share[share]:.2f}" if share in by_share else "" for share in _SHARES))
        for title, by_share in values.items()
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
    forcing = listing(structure.forcing) or "the driving variable"
    return outcome_row(
        f"Longer lags in {forcing}",
        "They add nothing",
        structure.dynamics,
        f"Longer lags help to forecast {forcing}. Identification needs that, though it may not be enough.",
        f"None is shown to forecast {forcing}. Without one, expectations cannot be told from the other terms.",
    )


def _concentration_row(structure: Structure, needed: float) -> Row:
    title, concentration = "Strength in the solved model, μ²", structure.concentration
    if isinstance(concentration, NotApplicable):
        return outcome_row(title, "", concentration, "")
    if structure.solution == "no-stable-solution":
        meaning = "With this VAR the estimate has no stable solution, so μ² is for nearby values, and is no evidence."
    elif structure.solution == "indeterminate":
        meaning = "With this VAR the model has many solutions, so μ² is for one of them, and is no evidence."
    elif concentration.value < TINY_CONCENTRATION:
        meaning = "If the equation is true, the instruments say next to nothing about it."
    else:
        side = "Below" if concentration.value < needed else "Above"
        meaning = f"{side} {needed:g}, under which this many instruments leave a true equation's estimate 10% biased."
    return outcome_row(title, "", Statistic(concentration.value), meaning)
