"""The verdict's first answer. The rules and their thresholds are in docs/diagnostics.md."""

from nkpc_engine.diagnostics import remedies
from nkpc_engine.diagnostics.answers import Answer, number, p_text, rejects
from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.population import Concentration
from nkpc_engine.diagnostics.strength import NOTHING_ENDOGENOUS, InstrumentStrength
from nkpc_engine.diagnostics.structure import Structure
from nkpc_engine.errors import listing
from nkpc_engine.estimation.statistic import NotApplicable, Statistic
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import Term

WEAK_CONCENTRATION = 10.0
TINY_CONCENTRATION = 1.0


def is_identified(evidence: Evidence, spec: ModelSpec) -> Answer:
    if leads := _exogenous_leads(evidence.estimated):
        sentence = "A realised lead serves as its own instrument, although it is correlated with the error."
        return Answer(
            "no", "lead-as-instrument", sentence, f"The instruments hold {listing(leads)}.", remedies.CHOOSE_INSTRUMENTS
        )
    strength = evidence.strength
    if isinstance(strength, NotApplicable):
        return _without_first_stage(evidence, spec, strength)
    # A VAR that lacks some instruments' series cannot say what those instruments forecast.
    structure = (
        evidence.structure if isinstance(evidence.structure, Structure) and not evidence.structure.notes else None
    )
    _, f, threshold = strength.headline
    strong, concentration = f > threshold.value, _concentration(structure)
    forecasts = strong or rejects(strength.lean_rank)
    no_dynamics = bool(
        structure
        and structure.own_lead
        and isinstance(structure.dynamics, Statistic)
        and not rejects(structure.dynamics)
    )
    ample = concentration is not None and concentration >= WEAK_CONCENTRATION
    denied = (no_dynamics and not ample) or (concentration is not None and concentration < TINY_CONCENTRATION)
    facts, to_set = _facts(strength, structure), remedies.robust_set(evidence)
    if forecasts and denied:
        cause = "omitted dynamics" + " or sunspots" * bool(structure and structure.solution == "indeterminate")
        sentence = (
            "It may be spuriously identified: the instruments forecast better than the solved model says they can, "
            f"which points to {cause}."
        )
        return Answer("doubtful", "spurious", sentence, facts, remedies.move_instruments(evidence, spec) or to_set)
    if not forecasts and (no_dynamics or not ample):
        sentence = (
            "Nothing shows that the instruments tell the parameters apart, so neither an estimate nor its standard "
            "errors can be trusted."
        )
        return Answer("no", "unidentified", sentence, facts, to_set)
    if not strong or no_dynamics or (concentration is not None and not ample):
        sentence = "It is identified, but not strongly: expect some bias, and standard errors that are too small."
        return Answer("doubtful", "modest", sentence, facts, to_set)
    if evidence.estimated.fit is None:
        sentence = "The instruments are strong, but the estimator found no estimate."
        return Answer("doubtful", "no-estimate", sentence, facts, remedies.SEE_ESTIMATION)
    if evidence.estimated.lead and concentration is None:
        sentence = "The instruments look strong, but the solved model cannot confirm that their strength is genuine."
        return Answer("doubtful", "unconfirmed", sentence, facts, to_set)
    sentence = "The instruments are strong" + (", and the solved model agrees." if concentration else ".")
    return Answer("yes", "strong", sentence, facts, remedies.robust_set(evidence, "Confirm with a robust set"))


def _exogenous_leads(estimated: EstimatedEquation) -> list[Term]:
    design = estimated.design
    held = [term for term, known in zip(design.equation.terms, design.exogenous, strict=True) if known]
    return [term for term in held if estimated.is_lead(term)] if estimated.lists_instruments else []


def _concentration(structure: Structure | None) -> float | None:
    """It is evidence only where the estimate has a unique solution."""
    if structure and isinstance(structure.concentration, Concentration) and structure.solution == "unique":
        return structure.concentration.value
    return None


def _facts(strength: InstrumentStrength, structure: Structure | None) -> str:
    name, f, threshold = strength.headline
    facts = [f"{name[0].upper()}{name[1:]} {number(f)}, where strong is above {number(threshold.value)}"]
    if isinstance(strength.lean_rank, Statistic):
        facts.append(f"rank test ({p_text(strength.lean_rank)})")
    if structure and structure.own_lead and isinstance(structure.dynamics, Statistic):
        facts.append(f"Proposition 3.1 test ({p_text(structure.dynamics)})")
    if (concentration := _concentration(structure)) is not None:
        facts.append(f"the solved model's μ² is {number(concentration)}, where weak is below {WEAK_CONCENTRATION:g}")
    return "; ".join(facts) + "."


def _without_first_stage(evidence: Evidence, spec: ModelSpec, why: NotApplicable) -> Answer:
    estimated = evidence.estimated
    if estimated.estimator.exogenous_regressors and estimated.lead:
        sentence = "OLS cannot identify it: a realised lead is correlated with the error by construction."
        return Answer("no", "ols-with-lead", sentence, why.reason, remedies.use_gmm(evidence, spec))
    if estimated.estimator.exogenous_regressors:
        sentence = "Only if every regressor is exogenous, which OLS assumes and cannot test."
        return Answer("unknown", "ols", sentence, why.reason, remedies.use_gmm(evidence, spec))
    if why == NOTHING_ENDOGENOUS:
        sentence = "It has no endogenous regressor, so weak instruments are not a concern."
        return Answer("yes", "exogenous", sentence, why.reason, remedies.SEE_VALIDITY)
    step = remedies.SEE_ESTIMATION if estimated.fit is None else remedies.CHOOSE_INSTRUMENTS
    return Answer("unknown", "untested", "The strength of its instruments cannot be measured.", why.reason, step)
