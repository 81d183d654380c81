"""A series' label, from the columns that describe it: the country, the indicator and the unit."""

import re
from collections.abc import Sequence
from statistics import median

from nkpc_engine.data.cells import cell_text, words
from nkpc_engine.data.cells.numbers import is_missing, is_number
from nkpc_engine.data.cells.stamps import parse_stamp
from nkpc_engine.data.formats.sheet import Sheet

_LONGEST = 200
"""A column of longer texts holds notes."""
_CODE = re.compile(r"[A-Z\d_.:/()\-]+|\S*_\S*|[a-z]+\d+")
_CODE_BEFORE_WORDS = re.compile(r"^[A-Z\d_]+: ?(?=[A-Z][a-z])")


def in_words(columns: Sequence[tuple[str, Sequence[str]]], count: int) -> list[str]:
    """A label for each of `count` series. Each column is a header, and a text for each series.

    A column of codes is left out if the words say as much.
    """
    worded: list[list[str]] = []
    coded: list[list[str]] = []
    for header, texts in columns:
        head = words.header_key(header)
        said = [_CODE_BEFORE_WORDS.sub("", text) if _describes(text) else "" for text in texts]
        filled = [text for text in said if text]
        is_aside = words.FLAG_HEADER.search(head) or words.ASIDE_HEADER.search(head)
        if filled and not is_aside and median(map(len, filled)) <= _LONGEST:
            (coded if is_code(filled) or words.CODE_KEY.search(head) else worded).append(said)
    kept = list(worded)
    for said in coded:
        if not worded or _distinct([*kept, said]) > _distinct(kept):
            kept.append(said)
    return [", ".join(dict.fromkeys(said[place] for said in kept if said[place])) for place in range(count)]


def is_code(texts: Sequence[str]) -> bool:
    return sum(bool(_CODE.fullmatch(text)) for text in texts) > len(texts) / 2


def lone_label(sheet: Sheet, title: str) -> str:
    """For a sheet's only series: the title over the table, or else the name of a workbook's sheet."""
    is_generic = words.header_key(title) in words.VALUE_HEADERS or title == "x1"
    for cells in () if sheet.tidy or (sheet.text and sheet.text.separator == " ") else sheet.rows[:10]:
        filled = [cell_text(cell) for cell in cells if cell != ""]
        if title in filled or any(map(is_number, filled)):
            break
        if len(filled) == 1 and _is_title(filled[0]):
            return f"{filled[0]}, {title}" if " " in title and title not in filled[0] else filled[0]
    is_named = not sheet.text and not sheet.tidy and not words.UNNAMED_SHEET.fullmatch(words.header_key(sheet.name))
    return sheet.name if is_generic and is_named else ""


def _is_title(text: str) -> bool:
    is_note = ":" in text and words.NOTE_KEY.match(words.header_key(text))
    return len(text) <= _LONGEST and _describes(text) and not is_note


def _describes(text: str) -> bool:
    return text == "%" or (
        len(text) > 1 and not is_missing(text) and not parse_stamp(text) and not words.FOOTNOTE.match(text)
    )


def _distinct(columns: Sequence[Sequence[str]]) -> int:
    return len(set(zip(*columns, strict=True)))
