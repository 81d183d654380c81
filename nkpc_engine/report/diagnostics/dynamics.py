"""The verdict's last two answers in words: the solution or the Taylor principle, and stability over time."""

from nkpc_engine.analysis.diagnosing import Diagnosis
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.pandemic import YEAR, Pandemic
from nkpc_engine.diagnostics.structure import Structure
from nkpc_engine.diagnostics.verdict import Ruling
from nkpc_engine.errors import listing
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.exclusion import runs
from nkpc_engine.model.leaving_out import range_text
from nkpc_engine.model.policy_rule import PolicyRule
from nkpc_engine.prose import number_text
from nkpc_engine.report.breaks.words import end_sentence, rejection_sentence, stability_sentence
from nkpc_engine.report.inference.ranges import percent
from nkpc_engine.report.table import p_phrase

NO_ESTIMATE = "The estimator failed."

Wording = tuple[str, str]
"""The sentence and the evidence."""

_SOLUTION = {
    "on-edge": "The estimate lies on the very edge of the values that give a unique stable solution",
    "indeterminate": "At the estimate the model has many stable solutions",
    "no-stable-solution": "At the estimate the model has no stable solution",
    "unit-root": "The model's solution is unique, but it has a unit root, so it is not stationary",
    "fragile": "The model has a unique solution at the estimate, but not at values that the data allow just as well",
    "depends-on-var": "The model has a unique solution at the estimate, but not once expectations use the instruments "
    "too",
    "unreliable": "The model has a unique solution at the estimate, but the estimate itself is in doubt",
    "unique": "The model has a unique stable solution at the estimate",
}
_PRINCIPLE = {
    "active": "The rate rises more than one for one with inflation: the data allow only values of {beta} above 1.",
    "passive": "The rate rises less than one for one with inflation: the data allow only values of {beta} below 1.",
    "either": "The data allow a response to inflation, {beta}, both below 1 and above it.",
    "empty-set": "The data reject the rule at every response to inflation, {beta}.",
    "no-interval": "There is no robust interval for the response to inflation, {beta}, to judge it by.",
    "no-response": "None of the free parameters is the long-run response to inflation. In the Taylor rule template, "
    "β is.",
    "units": "The rate and inflation seem to be in different units, so the response cannot be compared with 1.",
}


def stable(ruling: Ruling, diagnosis: Diagnosis) -> Wording:
    evidence = diagnosis.evidence
    if evidence.rule:
        return _taylor_principle(ruling, evidence.rule, diagnosis)
    if ruling.rule == "no-estimate":
        return "There is no estimate at which to solve the model.", NO_ESTIMATE
    if isinstance(evidence.roots, NotApplicable):
        return "This equation cannot be solved as a dynamic model.", evidence.roots.reason
    roots = evidence.roots.deciding
    nearest, share = roots.nearest_modulus, roots.unique_share
    facts = f"For {roots.system}, "
    facts += "there are no roots" if nearest is None else f"the root nearest the unit circle has modulus {nearest:.3f}"
    facts += "." if share is None else f"; {share:.0%} of draws around the estimate give a unique solution."
    sentence = _SOLUTION[ruling.rule]
    if ruling.rule == roots.determinacy and ruling.grade == "doubtful":
        sentence += ", but nearby values give a unique one"
    elif ruling.rule == "unique" and share is not None:
        sentence += " and around it"
    elif ruling.rule == "depends-on-var" and isinstance(evidence.structure, Structure):
        facts += f" There is no unique solution with {evidence.structure.completing}."
    return f"{sentence}.", facts


def _taylor_principle(ruling: Ruling, rule: PolicyRule, diagnosis: Diagnosis) -> Wording:
    fit, allowed, beta = diagnosis.evidence.estimated.fit, diagnosis.allowed, symbol_text(rule.response or "")
    sentences = [_PRINCIPLE[ruling.rule].format(beta=beta)]
    if ruling.rule in ("active", "passive") and allowed and allowed.leads_with_theory:
        sentences[0] = sentences[0].replace(": the data", ": in theory's range, the data")
    if ruling.grade == "doubtful":
        sentences.append("But a test rejects the rule's instruments, and that alone can rule values out.")
    if ruling.rule == "either" and fit and rule.response:
        sentences.append(f"The estimate, {_rounded(fit.estimates[rule.response].value)}, does not settle it.")
    if len(rule.rows_at_bound):
        calendar = diagnosis.evidence.estimated.design.data.calendar
        spells = listing(range_text(spell, calendar).replace(" to ", "–") for spell in runs(rule.rows_at_bound))
        sentences.append(f"In {spells} the rate was near its lower bound, where it cannot follow the rule.")
    facts = "The principle is that the rate's long-run response to inflation exceeds 1."
    if allowed and rule.response:
        facts += f" It is judged by the {percent(allowed.level)} robust interval of {beta} ({allowed.test.title} test)."
    if len(rule.rows_at_bound):
        facts += f" The rate is at most {rule.lower_bound:g} in {len(rule.rows_at_bound)} of the sample's periods."
    return " ".join(sentences), facts


def constant(ruling: Ruling, diagnosis: Diagnosis) -> Wording:
    """Every finding against stability, whichever of them decided."""
    evidence = diagnosis.evidence
    stability, at_dates = evidence.constancy, evidence.at_dates
    findings = []
    if at_dates:
        findings.append(at_dates.fault or rejection_sentence(at_dates))
    if not isinstance(stability, NotApplicable):
        if stability.grade != "yes":
            findings.append(stability_sentence(stability))
        if stability.end.is_worse:
            findings.append(end_sentence(stability.end))
    if evidence.pandemic:
        findings.append(_pandemic_sentence(evidence.pandemic))
    if any(findings):
        return " ".join(filter(None, findings)), _constancy_facts(evidence)
    if isinstance(stability, NotApplicable):
        return "It cannot be tested for a break.", stability.reason
    first, last = stability.searched
    passed = f"There is no clear sign of a break from {first} to {last}, or of a worse fit after that"
    if ruling.rule == "low-power":
        return f"{passed}, but that says little, because the instruments are weak.", _constancy_facts(evidence)
    return f"{passed}, though a modest change could go unseen.", _constancy_facts(evidence)


def _pandemic_sentence(pandemic: Pandemic) -> str:
    moves = listing(
        f"{symbol_text(name)} from {_rounded(whole)} to {_rounded(without)}"
        for name, (whole, without) in pandemic.moves.items()
    )
    return f"Leaving out {YEAR} moves {moves}."


def _rounded(estimate: float) -> str:
    return number_text(estimate, 2 if abs(estimate) < 1 else 3)


def _constancy_facts(evidence: Evidence) -> str:
    if isinstance(stability := evidence.constancy, NotApplicable):
        return stability.reason
    (first, last), end = stability.searched, stability.end
    facts = [
        f"A break at any date from {first} to {last} ({p_phrase(stability.p_value)})",
        f"a worse fit from {end.first} to {end.last} ({p_phrase(end.p_value)})",
    ]
    if evidence.at_dates and (p_value := evidence.at_dates.joint_p_value) is not None:
        facts.append(f"a break at {listing(evidence.at_dates.dates)} ({p_phrase(p_value)})")
    return "; ".join(facts) + "."
