"""What the tests for a break found, in sentences."""

from collections.abc import Collection, Iterable

from nkpc_engine.analysis.breaks import Breaks, SampleSplit
from nkpc_engine.analysis.diagnosing import Diagnosis
from nkpc_engine.breaks.regimes import EqualityTests, Regime
from nkpc_engine.breaks.stability import SampleEnd, Stability
from nkpc_engine.errors import listing
from nkpc_engine.estimation.fit import Estimate, Fit
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, Statistic, rejects
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.plausible import plausible_ranges
from nkpc_engine.prose import number_text
from nkpc_engine.report.inference.ranges import allowance, headline_text
from nkpc_engine.report.table import p_phrase

WALD_CAUTION = (
    "assumes strong instruments and long regimes. In samples of the usual size it finds breaks that are not there."
)
END_NOTE = (
    "The search leaves out 15% of the sample at each end. The test of the last part is after Andrews (2003): its "
    "statistic is the mean squared error there, over the whole sample's."
)


def breaks_finding(result: Breaks) -> str:
    """Whether there is a break, and what a split does to the parameters of most interest."""
    searched = stability_sentence(result.stability)
    if isinstance(result.stability, Stability) and result.stability.end.is_worse:
        searched += f" {end_sentence(result.stability.end)}"
    if isinstance(result.split, NotApplicable):
        return searched
    if not (tests := result.split.equality):
        return f"{regimes_sentence(result)}\n{searched} {split_sentence(result.split)}".lstrip()
    if tests.fault:
        at_dates = [tests.fault]
    else:
        at_dates = [split_sentence(result.split), rejection_sentence(tests, said=result.split.sets.names)]
    finding = f"{' '.join(filter(None, at_dates))} With the date unknown: {_lowered(searched)}"
    return f"{regimes_sentence(result)}\n{finding}".lstrip()


def regimes_sentence(result: Breaks) -> str:
    """What each regime's data allow in a panel, or whether it meets the Taylor principle. Otherwise empty."""
    if not (result.of_regimes and isinstance(result.split, SampleSplit)):
        return ""
    if result.design.panel:
        labels = map(regime_label, result.split.regimes)
        return " ".join(f"{label}: {_allowed(one)}" for label, one in zip(labels, result.of_regimes, strict=True))
    answers = (
        f"{regime_label(regime)}: {_principle(diagnosis)}."
        for regime, diagnosis in zip(result.split.regimes, result.of_regimes, strict=True)
    )
    return f"Does the rule meet the Taylor principle? {' '.join(answers)}"


def _allowed(diagnosis: Diagnosis | None) -> str:
    if diagnosis is None or diagnosis.allowed is None:
        return "there is no robust interval."
    return _lowered(headline_text(diagnosis.allowed, plausible_ranges(diagnosis.spec)))


def _principle(diagnosis: Diagnosis | None) -> str:
    if diagnosis is None or diagnosis.allowed is None or not (rule := diagnosis.evidence.rule) or not rule.response:
        return "cannot tell, for there is no robust interval"
    ruling, name = diagnosis.verdict.stable, rule.response
    if ruling.rule == "units":
        return "cannot tell, for the rate and inflation seem to be in different units"
    if ruling.rule == "empty-set":
        return "cannot tell, for the data reject the rule"
    allowed = allowance({name: diagnosis.allowed.leading[name]}, plausible_ranges(diagnosis.spec), restricted=True)
    answer = {"active": "yes", "passive": "no"}.get(ruling.rule, "cannot tell")
    doubt = ", though a test rejects the instruments" if ruling.grade == "doubtful" else ""
    return f"{answer}, for the data {allowed.removesuffix('.')}{doubt}"


def stability_sentence(stability: Stability | NotApplicable) -> str:
    if isinstance(stability, NotApplicable):
        return stability.reason
    (first, last), p = stability.searched, p_phrase(stability.p_value)
    if stability.grade == "no":
        return f"The coefficients change over the sample, most likely around {stability.date} ({p})."
    if stability.grade == "doubtful":
        return f"There is some sign of a break, most likely around {stability.date} ({p})."
    return f"There is no clear sign of a break from {first} to {last} ({p}), though a modest change could go unseen."


def end_sentence(end: SampleEnd) -> str:
    return (
        f"The equation fits worse from {end.first} on ({p_phrase(end.p_value)}): it has changed, or its shocks have "
        "grown."
    )


def rejection_sentence(tests: EqualityTests, said: Collection[str] = ()) -> str:
    """What the bootstrap rejects at the user's dates, apart from the parameters already `said`. Empty if nothing."""
    changed = [f"{symbol_text(name)} ({p_phrase(p)})" for name, p in tests.changed.items() if name not in said]
    if len(tests.tested) > 1 and rejects(tests.joint.bootstrap):
        changed.insert(0, f"the coefficients together ({p_phrase(tests.joint_p_value or 0.0)})")
    return f"At {listing(tests.dates)} there is a change in {listing(changed)}." if changed else ""


def split_sentence(split: SampleSplit) -> str:
    moves, has_power = [], bool(split.equality and split.equality.has_power)
    for name in split.sets.names:
        estimates = [estimate_of(regime.fit, name) for regime in split.regimes]
        if not all(estimates):
            continue
        path = " to ".join(number_text(each.value, 2) for each in estimates if each)
        test = split.equality.each.get(name) if split.equality else None
        moves.append(f"{symbol_text(name)} goes from {path}{_change(test.bootstrap, has_power) if test else ''}")
    dates = listing(split.dates)
    searched = "dates" if len(split.dates) > 1 else "date"
    opening = f"At {dates}" if split.equality else f"At the best-fitting {searched}, {dates}"
    return f"{opening}, {', and '.join(moves) or 'not every regime has an estimate'}."


def qll_sentence(qll: Outcome, level: float) -> str:
    if not isinstance(qll, Statistic) or qll.p_value is None:
        return qll.reason if isinstance(qll, NotApplicable) else ""
    if qll.p_value < 1 - level:
        return (
            f"No constant values of the parameters pass qLL-S ({p_phrase(qll.p_value)} at best): the equation "
            "changes over time, or its instruments are not valid."
        )
    return f"Some constant values of the parameters pass qLL-S ({p_phrase(qll.p_value)} at best)."


def dropped_note(dropped: Iterable[Iterable[str]], where: str) -> list[str]:
    """One sentence for all the dummies that some subsamples lost. `where` names one of those, as "window" does."""
    groups = [tuple(each) for each in dropped]
    if not (names := list(dict.fromkeys(name for each in groups for name in each))):
        return []
    return [
        f"{listing(names)} {'is' if len(names) == 1 else 'are'} dropped from each {where} in which the dummy is "
        f"constant ({sum(map(bool, groups)):,} of {len(groups):,}). The other coefficients take up its effect there."
    ]


def held_note(held: tuple[str, ...]) -> list[str]:
    names = listing(map(symbol_text, held))
    return [f"The coefficients of dummies are held constant, and not tested: {names}."] if held else []


def regime_label(regime: Regime) -> str:
    return f"{regime.first}–{regime.last}"


def estimate_of(fit: Fit | None, name: str) -> Estimate | None:
    return (fit.estimates | fit.derived).get(name) if fit else None


def _change(test: Outcome, has_power: bool) -> str:
    if not isinstance(test, Statistic) or test.p_value is None:
        return ""
    if rejects(test):
        return f" (a significant change, {p_phrase(test.p_value)})"
    return f" (not significant, {p_phrase(test.p_value)})" if has_power else " (a regime is too short to test that)"


def _lowered(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]
