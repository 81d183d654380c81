"""The verdict's five answers in words, each with its evidence and a next step."""

from dataclasses import dataclass

from nkpc_engine.analysis.diagnosing import Diagnosis
from nkpc_engine.diagnostics import verdict as rules
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.remedies import Remedy
from nkpc_engine.diagnostics.residuals import unimplied_lags
from nkpc_engine.diagnostics.verdict import Grade, Question, Ruling
from nkpc_engine.errors import listing
from nkpc_engine.estimation.statistic import NotApplicable, Statistic, rejects
from nkpc_engine.prose import number_text
from nkpc_engine.report.diagnostics.dynamics import NO_ESTIMATE, Wording, constant, stable
from nkpc_engine.report.diagnostics.panels import common_shock, shared_slope
from nkpc_engine.report.diagnostics.rows import p_text

QUESTIONS: dict[Question, str] = {
    "identified": "Is the equation identified?",
    "valid": "Are the instruments valid?",
    "specified": "Is it well specified?",
    "stable": "Does it have a unique stable solution?",
    "shared_slope": "Do the units share a slope?",
    "common_shock": "Is it free of common shocks?",
    "constant": "Is it stable over time?",
}
GRADES: dict[Grade, str] = {"yes": "Yes", "doubtful": "Doubtful", "no": "No", "unknown": "Cannot tell"}
TEST_TITLES = {
    "hansen_j": "Hansen's J",
    "kleibergen_paap_j": "Kleibergen-Paap J",
    "lr_var": "LR against the VAR",
    "lr_system": "LR against the reduced form",
    "filtered_j": "Filtered J",
    "ma_j": "J for moving-average errors",
    "effective_f": "Effective F",
    "lewis_mertens": "Lewis-Mertens statistic",
    "cragg_donald": "Cragg-Donald F",
}
CRITERIA = {
    "effective_f": " for 10% relative bias",
    "lewis_mertens": " for 10% absolute bias",
    "cragg_donald": " for iid errors",
}
"""What the critical value of each test of strength refers to."""
_TAYLOR_PRINCIPLE = "Does it meet the Taylor principle?"


@dataclass(frozen=True)
class Answer:
    question: str
    grade: Grade
    finding: str
    """The rule that decided, as a short name for programs."""
    sentence: str
    evidence: str
    step: Remedy


def answers(diagnosis: Diagnosis) -> dict[Question, Answer]:
    writers = {
        "identified": _identified,
        "valid": _valid,
        "specified": _specified,
        "stable": stable,
        "shared_slope": shared_slope,
        "common_shock": common_shock,
        "constant": constant,
    }
    evidence, worded = diagnosis.evidence, {}
    for question, ruling in zip(rules.questions(evidence), diagnosis.verdict, strict=True):
        asked = _TAYLOR_PRINCIPLE if question == "stable" and evidence.rule else QUESTIONS[question]
        step = diagnosis.next_step(question, ruling)
        worded[question] = Answer(asked, ruling.grade, ruling.rule, *writers[question](ruling, diagnosis), step)
    return worded


_IDENTIFIED = {
    "ols-with-lead": "OLS cannot identify the equation: a realised lead is correlated with the error by construction.",
    "ols": "It is identified only if every regressor is exogenous, which OLS assumes and cannot test.",
    "exogenous": "The equation has no endogenous regressor, so weak instruments are not a concern.",
    "untested": "The strength of its instruments cannot be measured.",
    "unidentified": "The instruments are too weak to trust the estimate or its standard errors.",
    "not-shown": "The data do not show that the equation is identified, though its solved model would be. Do not rely "
    "on the standard errors.",
    "modest": "The equation is identified, but not strongly: expect some bias, and standard errors that are too small.",
    "no-estimate": "The instruments are strong, but the estimator found no estimate.",
    "unconfirmed": "The instruments are strong, but the solved model cannot confirm that this is genuine.",
    "pooled-only": "The pooled instruments are strong, but the mean group needs each unit's own to be.",
    "strong": "The instruments are strong.",
}


def _identified(ruling: Ruling, diagnosis: Diagnosis) -> Wording:
    evidence = diagnosis.evidence
    facts = _strength_facts(evidence)
    match ruling.rule:
        case "lead-as-instrument":
            sentence = "A realised lead serves as its own instrument, although it is correlated with the error."
            return sentence, f"The instruments hold {listing(rules.exogenous_leads(evidence.estimated))}."
        case "spurious":
            structure, cause = rules.usable_structure(evidence), "omitted dynamics"
            if structure and structure.solution == "indeterminate":
                cause += " or self-fulfilling expectations"
            sentence = "The instruments forecast better than they could if the equation were true, which points to"
            return f"{sentence} {cause}.", facts
        case "unidentified" if diagnosis.allowed:
            return f"{_IDENTIFIED[ruling.rule]} A robust set still holds.", facts
        case "exogenous" if evidence.pooling:
            return "Every regressor is taken as exogenous, so weak instruments are not a concern.", facts
        case "strong" if rules.usable_concentration(evidence):
            return "The instruments are strong, and the solved model agrees.", facts
    return _IDENTIFIED[ruling.rule], facts


def _strength_facts(evidence: Evidence) -> str:
    if isinstance(strength := evidence.strength, NotApplicable):
        return strength.reason
    (name, statistic, needed), structure = strength.deciding, rules.usable_structure(evidence)
    facts = [f"{TEST_TITLES[name]} {number_text(statistic, 4)}, where strong is above {number_text(needed, 4)}"]
    facts[0] += CRITERIA[name]
    if isinstance(strength.ma_rank, Statistic):
        facts.append(f"test of no identification at all ({p_text(strength.ma_rank)})")
    if structure and structure.own_lead and isinstance(structure.dynamics, Statistic):
        facts.append(f"test that the driving variable has no further lags ({p_text(structure.dynamics)})")
    if (concentration := rules.usable_concentration(evidence)) is not None:
        weak = f"where weak is below {rules.needed_concentration(evidence):g} for this many instruments"
        facts.append(f"strength in the solved model {number_text(concentration)}, {weak}")
    return "; ".join(facts) + "."


_REJECTED = "The data reject the instruments: one of them belongs in the equation, or is correlated with its error."
_VALID = {
    "rejected": _REJECTED,
    "rejected-by-another": "The most powerful of the J tests finds some evidence against the instruments, though the "
    "others do not.",
    "untested": "Their validity is an assumption here, which no test can check.",
    "passed": "No test rejects the instruments, and they are few and strong enough for the tests to have power.",
}


def _valid(ruling: Ruling, diagnosis: Diagnosis) -> Wording:
    evidence = diagnosis.evidence
    estimated, validity, tests = evidence.estimated, evidence.validity, rules.validity_tests(evidence)
    facts = "; ".join(f"{TEST_TITLES[name]} ({p_text(test)})" for name, test in tests.items()) + "."
    if not tests:
        why_none = evidence.filtered_j if evidence.pooling else validity
        facts = why_none.reason if isinstance(why_none, NotApplicable) else "No J test could be computed."
    own_test = tests.get(estimated.estimator.overidentification or "")
    match ruling.rule:
        case "ols":
            why = "and a realised lead is never a valid one" if estimated.lead else "which leaves nothing to test"
            return (
                f"OLS takes each regressor for its own instrument, {why}.",
                "OLS has no over-identifying restrictions.",
            )
        case "rejected" if not estimated.lists_instruments and rejects(own_test):
            return "The data reject the model: the past of its series predicts more than the equation allows.", facts
        case "overlap" if evidence.pooling:
            name, periods = estimated.design.equation.dependent.name, evidence.pooling.overlap
            return (
                f"Each value of {name} spans {periods} periods, so instruments nearer than lag {periods} share its "
                "shocks, and no test or interval is valid. Use the one-period rate, or later instruments."
            ), facts
        case "within-bias":
            sentence = "Removing each unit's mean puts later errors into the lags of the dependent variable. The bias"
            return f"{sentence} fades with more periods, but not with more units, and tests over-reject.", facts
        case "rejected" | "empty-set" if evidence.pooling:
            sentence = "The data reject the pooled equation: an instrument is not valid, or the units' coefficients"
            return f"{sentence} differ.", facts
        case "empty-set":
            return _REJECTED, f"{facts} The robust set is empty."
        case "future-data":
            future = listing(rules.future_instruments(estimated))
            sentence = "No test rejects the instruments, but a lead or a two-sided filter puts future data in the"
            return f"{sentence} series {future}.", facts
        case "low-power":
            return (
                f"No test rejects the instruments, but that says little, because {_weakness(ruling, evidence)}.",
                facts,
            )
    return _VALID[ruling.rule], facts


def _weakness(ruling: Ruling, evidence: Evidence) -> str:
    design = evidence.estimated.design
    return {
        "few-observations": f"{design.nobs} observations are few",
        "no-powerful-form": "no powerful form of the test could be computed",
        "diluted": f"{len(design.instruments) - len(design.parameters)} restrictions dilute the test",
    }.get(ruling.weakness or "", "the equation is not shown to be strongly identified")


_SPECIFIED = {
    "indirect": "The residuals show no omitted dynamics, but the doubts about the instruments point to a missing term.",
    "untested": "The residuals cannot be tested for omitted dynamics.",
    "passed": "No test finds omitted dynamics, in a sample where the tests have power.",
}
_FLAWS = {"heteroskedasticity": "heteroskedasticity", "autocorrelation": "the autocorrelation that a lead implies"}


def _specified(ruling: Ruling, diagnosis: Diagnosis) -> Wording:
    evidence = diagnosis.evidence
    if ruling.rule == "no-estimate":
        return "There is no estimate, so there are no residuals to test.", NO_ESTIMATE
    facts, terms = _residual_facts(evidence), evidence.omitted.terms
    match ruling.rule:
        case "omitted-terms":
            verb = "leaves" if ruling.grade == "no" else "may leave"
            use = "instruments" if len(terms) > 1 else "an instrument"
            return f"The equation {verb} out {listing(terms)}, now used only as {use}.", facts
        case "autocorrelation":
            beyond = " beyond what its lead implies" if evidence.estimated.lead else ""
            return f"The residuals are autocorrelated{beyond}, which points to omitted dynamics.", facts
        case "covariance":
            flaws = listing(_FLAWS[flaw] for flaw in rules.covariance_flaws(evidence))
            return f"The standard errors ignore {flaws}.", facts
        case "low-power":
            return (
                f"No test finds omitted dynamics, but that says little, because {_weakness(ruling, evidence)}.",
                facts,
            )
    return _SPECIFIED[ruling.rule], facts


def _residual_facts(evidence: Evidence) -> str:
    tests, lags = evidence.residuals, unimplied_lags(evidence.estimated.lead)
    if isinstance(serial := tests["cumby_huizinga"], NotApplicable):
        return serial.reason
    named = {
        f"Autocorrelation at lags {lags[0]} to {lags[-1]}": serial,
        f"omission of {listing(evidence.omitted.terms)}": evidence.omitted.test,
    }
    variance = {"heteroskedasticity": tests["hetero_squares"], "ARCH": tests["arch"]}
    if evidence.estimated.design.spec.covariance.kind == "iid":
        named |= [min(variance.items(), key=lambda item: not rejects(item[1]))]
    if not evidence.estimated.lead and "vector_autocorrelation_1_5" in tests:
        named["autocorrelation in the system"] = tests["vector_autocorrelation_1_5"]
    return "; ".join(f"{name} ({p_text(test)})" for name, test in named.items() if isinstance(test, Statistic)) + "."
