"""Long tables, in which some columns say which series a row belongs to."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from nkpc_engine.data.cells import Cell, cell_text, words
from nkpc_engine.data.cells.dates import Period
from nkpc_engine.data.cells.numbers import Numbers
from nkpc_engine.data.cells.stamps import parse_stamp

Columns = Mapping[int, Sequence[Cell]]


def holds_dates(cells: Sequence[Cell]) -> bool:
    stamps = [parse_stamp(cell) for cell in cells[:20] if cell != ""]
    return bool(stamps) and all(stamp and stamp.kind != "number" and stamp.year is not None for stamp in stamps)


def key_columns(
    cells: Columns, numeric: Mapping[int, Numbers], titles: Sequence[str], periods: Sequence[Period]
) -> list[int]:
    """The fewest columns that tell apart the rows of one period. Empty if the table is not stacked."""
    heads = {column: words.header_key(titles[column]) for column in cells}
    usable = [
        column
        for column, own in cells.items()
        if (column not in numeric or _is_code(heads[column]))
        and 1 < len(set(own)) <= len(periods) / 2
        and not words.FLAG_HEADER.search(heads[column])
        and not holds_dates(own)
    ]
    # Series that never share a period must not be spliced into one.
    keys = [c for c in usable if words.DIMENSION_HEADER.match(heads[c]) and min(Counter(cells[c]).values()) > 1]
    if len(set(periods)) == len(periods):
        return keys[:1]
    if len(set(periods)) > 0.9 * len(periods) and not keys:
        return []  # a few repeats are a mistake in the dates

    def count(columns: Sequence[int]) -> int:
        return len(set(zip(periods, *(cells[column] for column in columns), strict=True)))

    chosen: list[int] = []
    while usable and count(chosen) < len(periods):
        best = max(usable, key=lambda column: (count([*chosen, column]), column not in numeric))
        if count([*chosen, best]) == count(chosen):
            break
        chosen.append(best)
    for column in keys:
        if len(groups(cells, [*chosen, column], len(periods))) > len(groups(cells, chosen, len(periods))):
            chosen.append(column)
    return sorted(chosen)


def _is_code(head: str) -> bool:
    return bool(words.DIMENSION_HEADER.match(head) or words.CODE_KEY.search(head) or head.endswith("id"))


def groups(cells: Columns, keys: Sequence[int], length: int) -> dict[str, list[int]]:
    """The places of each series' rows, under its title."""
    found: dict[tuple[Cell, ...], list[int]] = {}
    for place in range(length):
        found.setdefault(tuple(cells[column][place] for column in keys), []).append(place)
    return {", ".join(map(cell_text, key)): places for key, places in found.items()}


def attribute_columns(numeric: Mapping[int, Numbers], titles: Sequence[str], stacks: Sequence[list[int]]) -> list[int]:
    """Numbers that never change within a series, if they are called codes or stand beside one called 'value'."""
    named = [column for column in numeric if words.header_key(titles[column]) in words.VALUE_HEADERS]
    codes = [column for column in numeric if words.CODE_KEY.search(words.header_key(titles[column]))]
    return [
        column
        for column, numbers in numeric.items()
        if (column not in named if len(named) == 1 else column in codes)
        and all(len(np.unique(numbers.values[places])) == 1 for places in stacks)
    ]


def description(texts: Columns, places: Sequence[int]) -> str:
    """What the columns of words say about every row of one series."""
    constant = (own[places[0]] for own in texts.values() if all(own[place] == own[places[0]] for place in places))
    said = [text for text in dict.fromkeys(map(cell_text, constant)) if len(text) > 1 and not parse_stamp(text)]
    # Where codes come with words, the words say more.
    worded = [text for text in said if text[0].isupper() and not text.isupper() and not text[-1].isdigit()]
    return ", ".join(worded or said)
