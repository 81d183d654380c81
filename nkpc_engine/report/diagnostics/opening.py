"""What the verdict opens with: the values of the main parameters that the data allow."""

from collections.abc import Iterator
from math import isinf
from typing import NamedTuple

from nkpc_engine.analysis.diagnosing import Diagnosis, strength_of
from nkpc_engine.analysis.meanings import meanings
from nkpc_engine.diagnostics import remedies
from nkpc_engine.errors import listing
from nkpc_engine.estimation.inversion import Pieces
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.bend import Kink, find_bend
from nkpc_engine.model.editing import find_weights
from nkpc_engine.model.plausible import plausible_ranges
from nkpc_engine.report.inference.notes import cautions, unbounded_note
from nkpc_engine.report.inference.ranges import pieces_text, plausible_text, within
from nkpc_engine.report.inference.words import percent

_WHY_OPEN = {
    False: "The instruments are weak, so these data cannot say more.",
    True: "The instruments are strong, so the cause is the test, which has little power here.",
    None: "Either the instruments are weak, or the test has little power here.",
}


class Opening(NamedTuple):
    text: str
    step: remedies.Remedy


def opening(diagnosis: Diagnosis) -> Opening:
    allowed, spec, evidence = diagnosis.allowed, diagnosis.spec, diagnosis.evidence
    if allowed is None:
        text = "An interval that holds under weak identification needs at least as many instruments as parameters."
        return Opening(text, remedies.Remedy(remedies.Step.CHOOSE_INSTRUMENTS))
    step, source = (
        remedies.robust_set(evidence, remedies.Step.SEE_OWN_SET),
        f"{percent(allowed.level)}, {allowed.test.title} test",
    )
    if empty := [symbol_text(name) for name, pieces in allowed.pieces.items() if not pieces]:
        text = f"The data reject the model: no value of {listing(empty, 'or')} fits the instruments ({source})."
        return Opening(f"{text} A set of several parameters is more lenient, and may not be empty.", step)
    plausible, bounds = plausible_ranges(spec), _bounds(diagnosis)
    ranges = listing(pieces_text(name, pieces, bounds[name]) for name, pieces in allowed.pieces.items())
    sentences = [f"The data allow {ranges} ({source})."]
    is_open = {name: any(isinf(high - low) for low, high in pieces) for name, pieces in allowed.pieces.items()}
    for name, pieces in allowed.pieces.items():
        if (
            name in plausible
            and (is_open[name] or pieces[1:])
            and within(pieces, plausible[name]) != (plausible[name],)
        ):
            sentences.append(plausible_text(name, pieces, plausible[name]))
    sentences += [_landmarks(diagnosis), _outside(diagnosis), unbounded_note(allowed.test)]
    doubts, upgrade = cautions(allowed.test), remedies.recommended(evidence, spec)
    if any(is_open.values()):
        sentences.append("The recommended test may say more." if upgrade else _WHY_OPEN[strength_of(diagnosis.verdict)])
    if doubts:
        sentences.append(doubts[0].partition(". ")[0].rstrip(".") + ".")
    if upgrade and (doubts or any(is_open.values())):
        step = upgrade
    if diagnosis.verdict.valid.grade == "no":
        sentences.append("But a test rejects the model, and values can be ruled out just because it fits badly.")
    return Opening(" ".join(filter(None, sentences)), step)


def _outside(diagnosis: Diagnosis) -> str:
    assert diagnosis.allowed is not None
    fit = diagnosis.evidence.estimated.fit
    found = fit.estimates | fit.derived if fit else {}
    pieces = diagnosis.allowed.pieces
    names = [symbol_text(name) for name in pieces if name in found and not _holds(pieces[name], found[name].value)]
    if names[1:]:
        return f"The estimates of {listing(names)} are themselves rejected, so do not rely on them."
    return f"The estimate of {names[0]} is itself rejected, so do not rely on it." if names else ""


def _bounds(diagnosis: Diagnosis) -> dict[str, tuple[float, float]]:
    assert diagnosis.allowed is not None
    endless = (float("-inf"), float("inf"))
    return {name: diagnosis.spec.bounds.get(name, endless) for name in diagnosis.allowed.pieces}


def _landmarks(diagnosis: Diagnosis) -> str:
    """Such as 'They reject a purely backward-looking curve, but not a flat curve.'"""
    assert diagnosis.allowed is not None
    rejected, kept = list[str](), list[str]()
    for name, pieces in diagnosis.allowed.pieces.items():
        low, high = _bounds(diagnosis)[name]
        for value, words in _hypotheses(diagnosis, name):
            if low <= value <= high:
                (kept if _holds(pieces, value) else rejected).append(words)
    if rejected:
        text = f"They reject {listing(rejected)}" + f", but not {listing(kept, 'or')}" * bool(kept)
        return f"{text}."
    return f"They do not reject {listing(kept, 'or')}." * bool(kept)


def _hypotheses(diagnosis: Diagnosis, name: str) -> Iterator[tuple[float, str]]:
    spec, symbol = diagnosis.spec, symbol_text(name)
    weights, words = find_weights(spec), meanings(spec)
    own = (words.get(weight or "", "") for weight in (weights.forward, weights.backward))
    kind = "curve" if any("inflation" in text for text in own) else "equation"
    if name == weights.forward:
        if diagnosis.evidence.estimated.looks_back:
            yield 0.0, f"a purely backward-looking {kind}"
        else:
            yield 0.0, f"{'a curve' if kind == 'curve' else 'an equation'} without expectations"
    elif name == weights.slope and kind == "curve":
        bend = find_bend(diagnosis.evidence.estimated.design.equation.terms)
        where = "" if bend is None else " below the threshold" if isinstance(bend, Kink) else f" before {bend.date}"
        yield 0.0, f"a flat curve{where}"
    elif "response to" in words.get(name, "") and "inflation" in words[name]:
        yield 1.0, f"a one-for-one response to inflation ({symbol}\u00a0=\u00a01)"
    else:
        yield 0.0, f"{symbol}\u00a0=\u00a00"


def _holds(pieces: Pieces, value: float) -> bool:
    return any(low <= value <= high for low, high in pieces)
