"""What the tests for a break found, in sentences."""

from collections.abc import Iterable

from nkpc_engine.analysis.breaks import Breaks, SampleSplit
from nkpc_engine.breaks.regimes import Regime
from nkpc_engine.breaks.stability import Stability
from nkpc_engine.errors import listing
from nkpc_engine.estimation.fit import Estimate, Fit
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, Statistic
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.prose import number_text
from nkpc_engine.report.table import p_phrase

WALD_CAUTION = (
    "assumes strong instruments and long regimes. In samples of the usual size it finds breaks that are not there, "
    "so trust the bootstrap test where the two disagree."
)


def breaks_finding(result: Breaks) -> str:
    """Whether there is a break, and what a split does to the parameters of most interest."""
    if isinstance(result.split, NotApplicable):
        return stability_sentence(result.stability)
    if result.request.dates:
        return f"{split_sentence(result.split)} With the date unknown: {_lowered(stability_sentence(result.stability))}"
    return f"{stability_sentence(result.stability)} {split_sentence(result.split)}"


def stability_sentence(stability: Stability | NotApplicable) -> str:
    if isinstance(stability, NotApplicable):
        return stability.reason
    return {
        "yes": "There is no clear sign of a break ({p}), though a modest change could go unseen.",
        "doubtful": "There is some sign of a break, most likely around {date} ({p}).",
        "no": "The coefficients change over the sample, most likely around {date} ({p}).",
    }[stability.grade].format(date=stability.date, p=p_phrase(stability.p_value))


def split_sentence(split: SampleSplit) -> str:
    moves = []
    for name in split.sets.names:
        estimates = [estimate_of(regime.fit, name) for regime in split.regimes]
        if not all(estimates):
            continue
        path = " to ".join(number_text(each.value, 2) for each in estimates if each)
        test = split.equality.each.get(name) if split.equality else None
        moves.append(f"{symbol_text(name)} goes from {path}{_change(test.bootstrap) if test else ''}")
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


def _change(test: Outcome) -> str:
    if not isinstance(test, Statistic) or test.p_value is None:
        return ""
    return f" ({'a significant change' if test.p_value < 0.05 else 'not significant'}, {p_phrase(test.p_value)})"


def _lowered(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]
