"""Any text as LaTeX that pdflatex compiles with no package."""

import re
import unicodedata
from collections.abc import Iterable

from nkpc_engine.formulas.typeset import GREEK, NO_BREAK, Run, text_runs


def _pairs(table: str) -> dict[str, str]:
    return {entry[0]: entry[1:] for entry in table.split()}


_TEXT = {
    **{character: "\\" + character for character in "&%$#_{}"},
    NO_BREAK: "~",
    **_pairs(r"""\\textbackslash{} ~\textasciitilde{} ^\textasciicircum{} `\textasciigrave{} "\textquotedbl{}"""),
    **_pairs(r"–-- —--- ‘` ’' “`` ”'' …\dots{} †\dag{} ‡\ddag{} €\texteuro{} ‰\textperthousand{} ‑-"),
}
_MATH = {
    **{letter: "\\" + name for name, letter in GREEK.items()},
    **{letter.upper(): "\\" + name.capitalize() for name, letter in GREEK.items() if letter in "γδθλξπσφψω"},
    **{greek: rf"\mathrm{{{latin}}}" for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", "ABEZHIKMNOPTYX", strict=True)},
    **_pairs(r"οo υ\upsilon ς\varsigma ε\varepsilon ϵ\epsilon ϕ\phi ϑ\vartheta µ\mu ∆\Delta ℓ\ell"),
    **_pairs(r"<{<} >{>} || −{-} ∞\infty ∪\cup ∩\cap ≤\leq ≥\geq ≠\neq ≈\approx ≡\equiv ∼\sim ±\pm ×\times ·\cdot"),
    **_pairs(r"⋅\cdot ∈\in ∉\notin ∅\emptyset →\rightarrow ←\leftarrow ⇒\Rightarrow √\surd ∑\Sigma ∂\partial"),
    **_pairs(r"⊗\otimes ′{}' •\bullet ●\bullet ○\circ ✓\surd ✗\times ▸\triangleright ⊂\subset"),
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327",
        "`'^~=u.\"rHvdcc",
        strict=True,
    )
)
_MATH_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0301": "acute"}
_LATIN_WITHOUT_GLYPH = "ĦħĸĿŀŉŦŧſ"
_LETTER_WITH_ACCENTS = re.compile(r".[\u0300-\u036f]*")
_LIGATURE = re.compile(r"(?<=-)(?=-)|(?<=,)(?=,)")


def latex_text(text: str) -> str:
    return latex_runs(text_runs(text))


def latex_runs(runs: Iterable[Run]) -> str:
    parts = []
    for run in runs:
        written = _escaped(run.text)
        if run.subscript:
            written = rf"\textsubscript{{{written}}}"
        elif run.italic and run.text.isascii():
            written = rf"\textit{{{written}}}"
        parts.append(written)
    return "".join(parts)


def _escaped(text: str) -> str:
    stretches = _LIGATURE.split(unicodedata.normalize("NFC", text))
    return "{}".join("".join(map(_letter, _LETTER_WITH_ACCENTS.findall(stretch))) for stretch in stretches)


def _letter(letter: str) -> str:
    if letter in _TEXT:
        return _TEXT[letter]
    if letter in _MATH:
        return f"${_MATH[letter]}$"
    if letter.isspace():
        return " "
    if len(letter) == 1 and letter < "\u0180" and letter not in _LATIN_WITHOUT_GLYPH:
        return letter
    apart = unicodedata.normalize("NFD", letter)
    base, accents = apart[0], apart[1:]
    if len(accents) == 1 and base in _MATH and accents[0] in _MATH_ACCENTS:
        return rf"$\{_MATH_ACCENTS[accents[0]]}{{{_MATH[base]}}}$"
    if accents and base.isascii() and base.isalpha() and all(accent in _ACCENTS for accent in accents):
        for accent in accents:
            base = rf"\{_ACCENTS[accent]}{{{base}}}"
        return base
    if not accents and (plain := unicodedata.normalize("NFKC", base)) != base:
        command = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
        return f"{command.get(unicodedata.decomposition(base).partition(' ')[0], '')}{{{_escaped(plain)}}}"
    # pdflatex has no font for it. Its number keeps two names apart, and shows that something is there.
    return "".join(f"{{[U+{ord(character):04X}]}}" for character in letter)
