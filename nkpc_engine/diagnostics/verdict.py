"""Five questions, answered from the evidence. The rules and their thresholds are in docs/methods/verdict.md.

An answer is a grade and the name of the rule that decided. `report.diagnostics` words it.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.pooling import Pooling
from nkpc_engine.diagnostics.population import Concentration
from nkpc_engine.diagnostics.strength import NOTHING_ENDOGENOUS
from nkpc_engine.diagnostics.structure import Structure
from nkpc_engine.diagnostics.validity import Validity
from nkpc_engine.estimation.inversion import Pieces
from nkpc_engine.estimation.panel import UnitEstimates
from nkpc_engine.estimation.statistic import LEVEL, NotApplicable, Statistic, rejects
from nkpc_engine.model.policy_rule import PolicyRule
from nkpc_engine.model.terms import Term, term_series

Grade = Literal["yes", "doubtful", "no", "unknown"]
Question = Literal["identified", "valid", "specified", "stable", "shared_slope", "common_shock", "constant"]
PANEL_QUESTIONS: tuple[Question, ...] = ("identified", "valid", "shared_slope", "common_shock", "constant")
SERIES_QUESTIONS: tuple[Question, ...] = ("identified", "valid", "specified", "stable", "constant")
Weakness = Literal["not-strong", "few-observations", "no-powerful-form", "diluted"]

WEAK_CONCENTRATION = 10.0
TINY_CONCENTRATION = 1.0
MOST_RESTRICTIONS = 10
FEWEST_SPARE_OBSERVATIONS = 50
FIRM_SHARE = 0.9
_UNIDENTIFIED = ("unidentified", "not-shown")
_REJECTIONS: dict[Grade, float] = {"no": 0.01, "doubtful": LEVEL}


class Ruling(NamedTuple):
    grade: Grade
    rule: str
    weakness: Weakness | None = None
    """Why a test that does not reject says little."""


class Verdict(NamedTuple):
    identified: Ruling
    valid: Ruling
    specified: Ruling
    """In a panel, whether the units share a slope."""
    stable: Ruling
    """Whether the model has a unique stable solution or, for a policy rule, meets the Taylor principle.

    In a panel, whether it is free of common shocks.
    """
    constant: Ruling
    """Whether the coefficients stay the same over the sample."""


class StructurePage(NamedTuple):
    structure: Structure
    needed: float
    """The μ² that counts as strong."""
    is_spurious: bool
    is_renormalised: bool


def structure_page(evidence: Evidence) -> StructurePage | NotApplicable:
    if isinstance(evidence.structure, NotApplicable):
        return evidence.structure
    estimated, is_spurious = evidence.estimated, _is_identified(evidence).rule == "spurious"
    is_renormalised = estimated.normalised_fit is not estimated.fit
    return StructurePage(evidence.structure, needed_concentration(evidence), is_spurious, is_renormalised)


def judge(evidence: Evidence, allowed: Mapping[str, Pieces] | None = None) -> Verdict:
    """`allowed` holds the robust intervals of the main parameters, once they are known."""
    identified, allowed = _is_identified(evidence), allowed or {}
    valid = _are_valid(evidence, identified) if all(allowed.values()) else Ruling("no", "empty-set")
    if pooled := evidence.pooling:
        shared, common = _share_a_slope(pooled, evidence, identified), _lacks_common_shock(pooled, evidence, identified)
        valid = _panel_timing(pooled, evidence) or valid
        return Verdict(identified, valid, shared, common, _is_constant(evidence, identified))
    specified = _is_specified(evidence, identified, valid)
    stable = _meets_principle(evidence.rule, allowed, valid) if evidence.rule else _is_stable(evidence, identified)
    return Verdict(identified, valid, specified, stable, _is_constant(evidence, identified))


def questions(evidence: Evidence) -> tuple[Question, ...]:
    """In the order of the verdict's answers."""
    return PANEL_QUESTIONS if evidence.pooling else SERIES_QUESTIONS


def usable_structure(evidence: Evidence) -> Structure | None:
    """A VAR that lacks some instruments' series cannot say what those instruments forecast."""
    structure = evidence.structure
    return structure if isinstance(structure, Structure) and not structure.left_out else None


def usable_concentration(evidence: Evidence) -> float | None:
    """It is evidence only where the estimate has a unique solution."""
    structure = usable_structure(evidence)
    if structure and isinstance(structure.concentration, Concentration) and structure.solution == "unique":
        return structure.concentration.value
    return None


def needed_concentration(evidence: Evidence) -> float:
    """With k excluded instruments and n endogenous regressors, Nagar's bias of 2SLS is (k − n − 1)/μ². This is 10%."""
    design = evidence.estimated.design
    return WEAK_CONCENTRATION * max(len(design.instruments) - evidence.estimated.regressors.loadings.shape[1] - 1, 1)


def exogenous_leads(estimated: EstimatedEquation) -> list[Term]:
    design = estimated.design
    held = [term for term, known in zip(design.equation.terms, design.exogenous, strict=True) if known]
    if design.panel:  # forward deviations make a regressor differ from itself as an instrument
        held = [term for term in design.equation.terms if term in design.instruments]
    return [term for term in held if estimated.is_lead(term)] if estimated.lists_instruments else []


def future_instruments(estimated: EstimatedEquation) -> list[Term]:
    data, future = estimated.design.data, []
    for term in estimated.design.instruments:
        if (reach := term_series(term, data).lookahead) >= 1:
            future.append(Term(term.name) if reach == np.inf else term)
    return list(dict.fromkeys(future))


def validity_tests(evidence: Evidence) -> dict[str, Statistic]:
    """The estimator's own test, `filtered_j` and `ma_j`, where each exists."""
    estimated, validity = evidence.estimated, evidence.validity
    own_test = estimated.estimator.overidentification or ""
    tests = {own_test: estimated.fit.tests.get(own_test) if estimated.fit else None, "filtered_j": evidence.filtered_j}
    if evidence.pooling:  # the estimator's own J takes the panel's covariance at its word
        del tests[own_test]
    if isinstance(validity, Validity) and (row := validity.rows[0]).for_ma is not tests[own_test]:
        tests["ma_j"] = row.for_ma
    return {name: test for name, test in tests.items() if isinstance(test, Statistic)}


def covariance_flaws(evidence: Evidence) -> list[Literal["heteroskedasticity", "autocorrelation"]]:
    """What the errors have, and the model's standard errors ignore."""
    estimated, flaws = evidence.estimated, list[Literal["heteroskedasticity", "autocorrelation"]]()
    if not estimated.estimator.uses_covariance:
        return flaws
    choice, lead = estimated.design.spec.covariance, estimated.lead
    covered = {"hac": (choice.fixed_bandwidth or np.inf) - 1, "west": lead if choice.order is None else choice.order}
    if choice.kind == "iid" and any(rejects(evidence.residuals[name]) for name in ("hetero_squares", "arch")):
        flaws.append("heteroskedasticity")
    if lead - estimated.estimator.removes_ma > np.ceil(covered.get(choice.kind, 0)):
        flaws.append("autocorrelation")
    return flaws


def _is_identified(evidence: Evidence) -> Ruling:
    estimated, strength = evidence.estimated, evidence.strength
    if exogenous_leads(estimated):
        return Ruling("no", "lead-as-instrument")
    if estimated.is_ols:
        return Ruling("no", "ols-with-lead") if estimated.lead else Ruling("unknown", "ols")
    if isinstance(strength, NotApplicable):
        return Ruling("yes", "exogenous") if strength == NOTHING_ENDOGENOUS else Ruling("unknown", "untested")
    structure, concentration, strong = (
        usable_structure(evidence),
        usable_concentration(evidence),
        strength.deciding.strong,
    )
    forecasts = strong or rejects(strength.ma_rank)
    no_dynamics = bool(
        structure
        and structure.own_lead
        and isinstance(structure.dynamics, Statistic)
        and not rejects(structure.dynamics)
    )
    ample = concentration is not None and concentration >= needed_concentration(evidence)
    detectable = concentration is not None and concentration >= WEAK_CONCENTRATION
    denied = (no_dynamics and not detectable) or (concentration is not None and concentration < TINY_CONCENTRATION)
    if forecasts and denied:
        return Ruling("doubtful", "spurious")
    if not forecasts and (no_dynamics or not ample):
        return Ruling("no", "unidentified")
    if not forecasts:
        return Ruling("doubtful", "not-shown")
    if not strong or no_dynamics or (concentration is not None and not ample):
        return Ruling("doubtful", "modest")
    if estimated.fit is None:
        return Ruling("doubtful", "no-estimate")
    if evidence.pooling:
        return Ruling("yes", "strong") if estimated.lists_instruments else Ruling("doubtful", "pooled-only")
    if estimated.lead and concentration is None:
        return Ruling("doubtful", "unconfirmed")
    return Ruling("yes", "strong")


def _are_valid(evidence: Evidence, identified: Ruling) -> Ruling:
    estimated, tests = evidence.estimated, validity_tests(evidence)
    if estimated.is_ols:
        return Ruling("no" if estimated.lead else "unknown", "ols")
    # The MA J is the most powerful. The others seldom reject a true model, so it alone must clear a higher bar.
    if any(rejects(test, LEVEL / len(tests) if name == "ma_j" else LEVEL) for name, test in tests.items()):
        return Ruling("no", "rejected")
    if rejects(tests.get("ma_j")):
        return Ruling("doubtful", "rejected-by-another")
    if future_instruments(estimated):
        return Ruling("doubtful", "future-data")
    if not tests:
        return Ruling("unknown", "untested")
    if weakness := _why_powerless(evidence, identified) or why_diluted(evidence):
        return Ruling("unknown", "low-power", weakness)
    return Ruling("yes", "passed")


def _why_powerless(evidence: Evidence, identified: Ruling) -> Weakness | None:
    design = evidence.estimated.design
    if identified.grade != "yes" and identified.rule != "ols":
        return "not-strong"
    if design.nobs - max(len(design.instruments), len(design.parameters)) < FEWEST_SPARE_OBSERVATIONS:
        return "few-observations"
    return None


def why_diluted(evidence: Evidence) -> Weakness | None:
    design, validity = evidence.estimated.design, evidence.validity
    if not design.panel and not (isinstance(validity, Validity) and isinstance(validity.rows[0].for_ma, Statistic)):
        return "no-powerful-form"
    return "diluted" if len(design.instruments) - len(design.parameters) > MOST_RESTRICTIONS else None


def _is_specified(evidence: Evidence, identified: Ruling, valid: Ruling) -> Ruling:
    estimated, tests = evidence.estimated, evidence.residuals
    if estimated.fit is None:
        return Ruling("unknown", "no-estimate")
    serial = tests["cumby_huizinga"]
    for grade, level in _REJECTIONS.items():
        if rejects(evidence.omitted.test, level):
            return Ruling(grade, "omitted-terms")
        if rejects(serial, level) or (not estimated.lead and rejects(tests.get("vector_autocorrelation_1_5"), level)):
            return Ruling(grade, "autocorrelation")
    if covariance_flaws(evidence):
        return Ruling("doubtful", "covariance")
    if identified.rule == "spurious" or valid.rule in ("rejected", "rejected-by-another", "empty-set"):
        return Ruling("doubtful", "indirect")
    if isinstance(serial, NotApplicable):
        return Ruling("unknown", "untested")
    if weakness := _why_powerless(evidence, identified):
        return Ruling("unknown", "low-power", weakness)
    return Ruling("yes", "passed")


def _is_stable(evidence: Evidence, identified: Ruling) -> Ruling:
    if evidence.estimated.fit is None:
        return Ruling("unknown", "no-estimate")
    if isinstance(evidence.roots, NotApplicable):
        return Ruling("unknown", "unsolved")
    roots, structure = evidence.roots.deciding, evidence.structure
    share = roots.unique_share
    if evidence.estimated.fit.on_edge:
        return Ruling("doubtful", "on-edge")
    if roots.determinacy != "unique":
        return Ruling("no" if share is None or share <= 1 - FIRM_SHARE else "doubtful", roots.determinacy)
    if not roots.stationary:
        return Ruling("doubtful", "unit-root")
    if share is not None and share < FIRM_SHARE:
        return Ruling("doubtful", "fragile")
    if isinstance(structure, Structure) and structure.solution not in ("unique", None):
        return Ruling("doubtful", "depends-on-var")
    if identified.grade == "no" or identified.rule in ("spurious", "not-shown"):
        return Ruling("doubtful", "unreliable")
    return Ruling("yes", "unique")


def _panel_timing(pooled: Pooling, evidence: Evidence) -> Ruling | None:
    """Faults that leave no test valid, and so that no test can show."""
    panel = evidence.estimated.design.panel
    assert panel is not None
    if pooled.overlap and not evidence.estimated.is_ols:
        return Ruling("no", "overlap")
    holds_later_errors = panel.spec.removal == "within" and "unit" in panel.spec.effects
    return Ruling("doubtful", "within-bias") if pooled.has_lagged_dependent and holds_later_errors else None


def _share_a_slope(pooled: Pooling, evidence: Evidence, identified: Ruling) -> Ruling:
    if isinstance(pooled.shared_slope, NotApplicable):
        return Ruling("unknown", "untested")
    if not rejects(pooled.shared_slope):
        # The test misses most differences, so passing it is never a Yes.
        return Ruling("unknown", "low-power" if identified.rule in _UNIDENTIFIED else "shared")
    fit = evidence.estimated.fit
    if fit and isinstance(fit.detail, UnitEstimates):
        return Ruling("doubtful", "unequal-allowed")
    return Ruling("no", "unequal-dynamic") if pooled.has_lagged_dependent else Ruling("doubtful", "unequal")


def _lacks_common_shock(pooled: Pooling, evidence: Evidence, identified: Ruling) -> Ruling:
    design = evidence.estimated.design
    assert design.panel is not None
    if isinstance(pooled.common_shock, NotApplicable):
        return Ruling("unknown", "untested")
    if not rejects(pooled.common_shock):
        return Ruling("unknown", "low-power") if identified.rule in _UNIDENTIFIED else Ruling("yes", "none")
    choice = design.spec.covariance
    if evidence.estimated.estimator.uses_covariance and choice.is_clustered and choice.by != "unit":
        return Ruling("doubtful", "allowed-for")
    return Ruling("no", "ignored" if "time" in design.panel.spec.effects else "no-time-effects")


def _meets_principle(rule: PolicyRule, allowed: Mapping[str, Pieces], valid: Ruling) -> Ruling:
    """Solving the rule with a VAR cannot answer this, since a VAR's inflation does not look ahead."""
    if rule.response is None:
        return Ruling("unknown", "no-response")
    if not rule.units_match:
        return Ruling("unknown", "units")
    if rule.response not in allowed:
        return Ruling("unknown", "no-interval")
    if not (pieces := allowed[rule.response]):
        return Ruling("unknown", "empty-set")
    if all(low > 1 for low, _ in pieces):
        return Ruling("doubtful" if valid.grade == "no" else "yes", "active")
    if all(high < 1 for _, high in pieces):
        return Ruling("doubtful" if valid.grade == "no" else "no", "passive")
    return Ruling("unknown", "either")


def _is_constant(evidence: Evidence, identified: Ruling) -> Ruling:
    at_dates = evidence.at_dates
    stability = None if isinstance(evidence.constancy, NotApplicable) else evidence.constancy
    for grade, level in _REJECTIONS.items():
        if at_dates and rejects(at_dates.joint.bootstrap, level):
            return Ruling(grade, "break-at-date")
        if stability and stability.grade == grade:
            return Ruling(grade, "break")
    if at_dates and at_dates.changed:
        return Ruling("doubtful", "break-at-date")
    if evidence.pandemic:
        return Ruling("doubtful", "pandemic")
    # Larger shocks alone set this test off, so it never earns a No.
    if stability and stability.end.is_worse:
        return Ruling("doubtful", "end-of-sample")
    if at_dates and at_dates.fault:
        return Ruling("unknown", "regime-without-estimate")
    if stability is None:
        return Ruling("unknown", "untested")
    if identified.rule in _UNIDENTIFIED:
        return Ruling("unknown", "low-power")
    return Ruling("yes", "no-break")
