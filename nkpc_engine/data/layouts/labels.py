"""A series' label, from the columns that describe it: the country, the indicator and the unit."""

import re
from collections.abc import Sequence
from statistics import median

from nkpc_engine.data.cells import words
from nkpc_engine.data.cells.numbers import is_missing
from nkpc_engine.data.cells.stamps import parse_stamp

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
            is_code = sum(bool(_CODE.fullmatch(text)) for text in filled) > len(filled) / 2
            (coded if is_code or words.CODE_KEY.search(head) else worded).append(said)
    kept = list(worded)
    for said in coded:
        if not worded or _distinct([*kept, said]) > _distinct(kept):
            kept.append(said)
    return [", ".join(dict.fromkeys(said[place] for said in kept if said[place])) for place in range(count)]


def _describes(text: str) -> bool:
    return text == "%" or (len(text) > 1 and not is_missing(text) and not parse_stamp(text))


def _distinct(columns: Sequence[Sequence[str]]) -> int:
    return len(set(zip(*columns, strict=True)))
