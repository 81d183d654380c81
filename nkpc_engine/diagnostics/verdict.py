"""Four questions, answered from the evidence. The rules and their thresholds are in docs/diagnostics.md."""

from typing import NamedTuple

import numpy as np

from nkpc_engine.diagnostics import remedies
from nkpc_engine.diagnostics.answers import FIRM_LEVEL, LEVEL, Answer, Grade, p_text, p_value_of, rejects
from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.identification import is_identified
from nkpc_engine.diagnostics.residuals import unimplied_lags
from nkpc_engine.diagnostics.validity import EXACTLY_IDENTIFIED, Validity
from nkpc_engine.errors import listing
from nkpc_engine.estimation.statistic import NotApplicable, Statistic
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import Term, term_series

QUESTIONS = {
    "identified": "Is the equation identified?",
    "valid": "Are the instruments valid?",
    "specified": "Is it well specified?",
    "stable": "Does it have a unique stable solution?",
}
GRADES: dict[Grade, str] = {"yes": "Yes", "doubtful": "Doubtful", "no": "No", "unknown": "Cannot tell"}

MOST_RESTRICTIONS = 10
FEWEST_SPARE_OBSERVATIONS = 50
FIRM_SHARE = 0.9
_REJECTIONS: dict[Grade, float] = {"no": FIRM_LEVEL, "doubtful": LEVEL}


class Verdict(NamedTuple):
    identified: Answer
    valid: Answer
    specified: Answer
    stable: Answer


def judge(evidence: Evidence, spec: ModelSpec) -> Verdict:
    """`spec` is the model as the user has it, which the next steps change."""
    identified = is_identified(evidence, spec)
    valid = _are_valid(evidence, spec, identified)
    return Verdict(
        identified, valid, _is_specified(evidence, spec, identified, valid), _is_stable(evidence, identified)
    )


def _are_valid(evidence: Evidence, spec: ModelSpec, identified: Answer) -> Answer:
    estimated, validity = evidence.estimated, evidence.validity
    if estimated.estimator.exogenous_regressors:
        sentence = "OLS takes each regressor for its own instrument, " + (
            "and a realised lead is never a valid one." if estimated.lead else "which leaves nothing to test."
        )
        facts = "OLS has no over-identifying restrictions."
        return Answer("no" if estimated.lead else "unknown", "ols", sentence, facts, remedies.use_gmm(evidence, spec))
    tests = _restriction_tests(evidence)
    lowest = min(tests, key=lambda name: p_value_of(tests[name]) or 0.0, default="")
    shown = dict.fromkeys([*list(tests)[:2], lowest] if tests else [])
    facts = "; ".join(f"{name} ({p_text(tests[name])})" for name in shown) + "."
    facts = validity.reason if isinstance(validity, NotApplicable) and not tests else facts
    repair = remedies.move_instruments(evidence, spec) or remedies.SEE_VALIDITY
    if tests and (rejects(next(iter(tests.values()))) or rejects(tests[lowest], LEVEL / len(tests))):
        sentence = "The data reject them: some instrument belongs in the equation, or is correlated with its error."
        return Answer("no", "rejected", sentence, facts, repair)
    if tests and rejects(tests[lowest]):
        sentence = "The model's own test lets them pass, but another form of it rejects them."
        return Answer("doubtful", "rejected-by-another", sentence, facts, repair)
    if future := _future_instruments(estimated):
        sentence = f"No test rejects them, but a lead or a two-sided filter puts future data in {listing(future)}."
        return Answer("doubtful", "future-data", sentence, facts, remedies.CHOOSE_INSTRUMENTS)
    if not tests:
        sentence = "Their validity is an assumption here, which no test can check."
        step = remedies.CHOOSE_INSTRUMENTS if validity == EXACTLY_IDENTIFIED else remedies.SEE_VALIDITY
        return Answer("unknown", "untested", sentence, facts, step)
    if weakness := _why_powerless(evidence, identified) or _why_diluted(evidence):
        sentence = f"No test rejects them, but that says little, because {weakness}."
        fewer = remedies.fewer_instruments(evidence, spec) if _why_diluted(evidence) else None
        return Answer("unknown", "low-power", sentence, facts, fewer or repair)
    sentence = "No test rejects them, and with few, strong instruments the tests have power."
    return Answer("yes", "passed", sentence, facts, remedies.TRY_ENCOMPASSING)


def _restriction_tests(evidence: Evidence) -> dict[str, Statistic]:
    """The estimator's own test first."""
    estimated = evidence.estimated
    own = estimated.fit.tests if estimated.fit else {}
    tests = {"LR against the VAR": own.get("lr_var"), "LR against the reduced form": own.get("lr_system")}
    lean = "West's covariance" if estimated.lean_covariance.kind == "west" else "short HAC lags"
    if isinstance(evidence.validity, Validity):
        for index, row in enumerate(evidence.validity.rows):
            name = (
                f"J on {len(row.instruments)} instruments" + " of up to 2 lags" * (index == 2)
                if index
                else "Hansen's J"
            )
            # A likelihood's covariance setting says nothing of its errors.
            if estimated.lists_instruments or row.lean is row.own:
                tests[name] = row.own
            if row.lean is not row.own:
                tests[f"{name if index else 'J'} with {lean}"] = row.lean
    return {name: test for name, test in tests.items() if isinstance(test, Statistic)}


def _future_instruments(estimated: EstimatedEquation) -> list[str]:
    data, found = estimated.design.data, []
    for term in estimated.design.instruments:
        if (reach := term_series(term, data).lookahead) >= 1:
            found.append(str(Term(term.name) if reach == np.inf else term))
    return list(dict.fromkeys(found))


def _why_powerless(evidence: Evidence, identified: Answer) -> str | None:
    design = evidence.estimated.design
    if identified.grade != "yes" and identified.finding != "ols":
        return "the equation is not shown to be strongly identified"
    if design.nobs - max(len(design.instruments), len(design.parameters)) < FEWEST_SPARE_OBSERVATIONS:
        return f"{design.nobs} observations are few"
    return None


def _why_diluted(evidence: Evidence) -> str | None:
    validity = evidence.validity
    if not isinstance(validity, Validity) or not isinstance(lean := validity.rows[0].lean, Statistic):
        return "no powerful form of the test could be computed"
    if isinstance(lean.df, int) and lean.df > MOST_RESTRICTIONS:
        return f"{lean.df} restrictions dilute the test"
    return None


def _is_specified(evidence: Evidence, spec: ModelSpec, identified: Answer, valid: Answer) -> Answer:
    estimated, omitted, tests = evidence.estimated, evidence.omitted, evidence.residuals
    if estimated.fit is None:
        sentence = "There is no estimate, so there are no residuals to test."
        return Answer("unknown", "no-estimate", sentence, "The estimator failed.", remedies.SEE_ESTIMATION)
    serial, facts = tests["cumby_huizinga"], _specification_facts(evidence)
    move = remedies.move_instruments(evidence, spec)
    dynamics = move or remedies.another_lag(evidence, spec) or remedies.SEE_RESIDUALS
    for grade, level in _REJECTIONS.items():
        if move and rejects(omitted.test, level):
            sentence = f"It {'leaves' if grade == 'no' else 'may leave'} out {listing(omitted.terms)}, now used only "
            sentence += "as an instrument." if len(omitted.terms) == 1 else "as instruments."
            return Answer(grade, "omitted-terms", sentence, facts, move)
        if rejects(serial, level):
            beyond = " beyond what its lead implies" * bool(estimated.lead)
            sentence = f"Its residuals are autocorrelated{beyond}, which points to omitted dynamics."
            return Answer(grade, "autocorrelation", sentence, facts, dynamics)
        if not estimated.lead and rejects(tests.get("vector_autocorrelation_1_5"), level):
            sentence = "The system's residuals are autocorrelated, which points to omitted dynamics."
            return Answer(grade, "autocorrelation", sentence, facts, remedies.SEE_RESIDUALS)
    if flaw := _covariance_flaw(evidence):
        return Answer("doubtful", "covariance", f"Its standard errors ignore {flaw}.", facts, remedies.use_hac(spec))
    if identified.finding == "spurious" or valid.finding in ("rejected", "rejected-by-another"):
        sign = "spurious identification" if identified.finding == "spurious" else "a rejection of the instruments"
        sentence = f"Its residuals show no omitted dynamics, but {sign} is itself a sign of a missing term."
        return Answer("doubtful", "indirect", sentence, facts, dynamics)
    if isinstance(serial, NotApplicable):
        sentence = "Its residuals cannot be tested for omitted dynamics."
        return Answer("unknown", "untested", sentence, serial.reason, remedies.SEE_RESIDUALS)
    if weakness := _why_powerless(evidence, identified):
        sentence = f"No test finds omitted dynamics, but that says little, because {weakness}."
        return Answer("unknown", "low-power", sentence, facts, remedies.COMPARE_FIT if estimated.lead else dynamics)
    sentence = "No test finds omitted dynamics, in a sample where the tests have power."
    return Answer("yes", "passed", sentence, facts, remedies.COMPARE_FIT if estimated.lead else remedies.SEE_RESIDUALS)


def _specification_facts(evidence: Evidence) -> str:
    tests, lags = evidence.residuals, unimplied_lags(evidence.estimated.lead)
    named = {
        f"autocorrelation at lags {lags[0]} to {lags[-1]}": tests["cumby_huizinga"],
        f"omission of {listing(evidence.omitted.terms)}": evidence.omitted.test,
    }
    variance = {"heteroskedasticity": tests["hetero_squares"], "ARCH": tests["arch"]}
    if evidence.estimated.design.spec.covariance.kind == "iid":
        named |= [min(variance.items(), key=lambda item: not rejects(item[1]))]
    if not evidence.estimated.lead and "vector_autocorrelation_1_5" in tests:
        named["vector autocorrelation"] = tests["vector_autocorrelation_1_5"]
    text = "; ".join(f"{name} ({p_text(test)})" for name, test in named.items() if isinstance(test, Statistic))
    return f"{text[0].upper()}{text[1:]}." if text else "The sample is too short for the residual tests."


def _covariance_flaw(evidence: Evidence) -> str | None:
    spec, lead = evidence.estimated.design.spec, evidence.estimated.lead
    if not evidence.estimated.estimator.uses_covariance:
        return None
    choice, flaws = spec.covariance, []
    covered = {"hac": (choice.fixed_bandwidth or np.inf) - 1, "west": lead if choice.order is None else choice.order}
    if lead - evidence.estimated.estimator.removes_ma > np.ceil(covered.get(choice.kind, 0)):
        flaws.append("the autocorrelation that a lead implies")
    if choice.kind == "iid" and any(rejects(evidence.residuals[name]) for name in ("hetero_squares", "arch")):
        flaws.append("heteroskedasticity")
    return listing(flaws[::-1]) or None


def _is_stable(evidence: Evidence, identified: Answer) -> Answer:
    found = evidence.stability
    if evidence.estimated.fit is None:
        sentence = "There is no estimate at which to solve the model."
        return Answer("unknown", "no-estimate", sentence, "The estimator failed.", remedies.robust_set(evidence))
    if isinstance(found, NotApplicable):
        sentence = "This equation cannot be solved as a dynamic model."
        return Answer("unknown", "unsolved", sentence, found.reason, remedies.RESPECIFY)
    moduli, share = np.abs(found.roots), found.unique_share
    facts = f"For {found.system}, "
    nearest = moduli[np.argmin(np.abs(moduli - 1))] if len(moduli) else None
    facts += "there are no roots" if nearest is None else f"the root nearest the unit circle has modulus {nearest:.3f}"
    facts += "." if share is None else f"; {share:.0%} of draws around the estimate give a unique solution."
    if found.determinacy != "unique":
        firm = share is None or share <= 1 - FIRM_SHARE
        outcome = "many stable solutions" if found.determinacy == "indeterminate" else "no stable solution"
        sentence = f"At the estimate it has {outcome}" + ("." if firm else ", but nearby values give a unique one.")
        return Answer("no" if firm else "doubtful", found.determinacy, sentence, facts, remedies.SEE_ROOTS)
    if not found.stationary:
        sentence = "The solution is unique, but it has a unit root, so it is not stationary."
        return Answer("doubtful", "unit-root", sentence, facts, remedies.TEST_UNIT_ROOTS)
    if share is not None and share < FIRM_SHARE:
        sentence = "It has one at the estimate, but not at values that the data allow just as well."
        return Answer("doubtful", "fragile", sentence, facts, remedies.SEE_ROOTS)
    if identified.grade == "no" or identified.finding == "spurious":
        sentence = "It has one at the estimate, but the estimate itself is in doubt."
        return Answer("doubtful", "unreliable", sentence, facts, remedies.robust_set(evidence))
    sentence = "It has one at the estimate" + ("." if share is None else " and around it.")
    return Answer("yes", "unique", sentence, facts, remedies.SEE_ROOTS)
