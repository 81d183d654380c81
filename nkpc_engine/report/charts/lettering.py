"""How wide a chart's text is, without a font at hand. The widths are Helvetica's, in ems, a little rounded up."""

import unicodedata
from collections.abc import Callable

from nkpc_engine.report.writers.typography import text_runs

Measure = Callable[[str], float]

FONTS = ("Helvetica", "Arial", "Liberation Sans", "Nimbus Sans", "FreeSans", "sans-serif")
SUBSCRIPT, SUBSCRIPT_DROP = 0.75, 0.2
"""A subscript's size, and how far it is lowered."""

_WIDTHS = {
    letter: width
    for letters, width in (
        ("ijl'|", 0.23),
        (" .,:;!ftI/[]", 0.28),
        ("r()-", 0.34),
        ("cksvxyzJ", 0.5),
        ("wω", 0.78),
        ("mM%", 0.89),
        ("W@…∞—", 1.0),
    )
    for letter in letters
}


def text_width(text: str) -> float:
    return sum(sum(map(_width, run.text)) * (SUBSCRIPT if run.subscript else 1) for run in text_runs(text))


def wrapped(text: str, room: float, measure: Measure = text_width) -> list[str]:
    """Lines no wider than `room`. A word is broken only if it is wider than that."""
    lines = [""]
    for word in text.split():
        if measure(joined := f"{lines[-1]} {word}".strip()) <= room:
            lines[-1] = joined
            continue
        lines += [""] * bool(lines[-1])
        for letter in word:
            lines += [""] * (bool(lines[-1]) and measure(lines[-1] + letter) > room)
            lines[-1] += letter
    return lines


def _width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.1
    return _WIDTHS.get(letter, 0.74 if letter.isupper() else 0.58)
