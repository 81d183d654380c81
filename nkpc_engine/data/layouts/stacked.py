"""Long tables, in which some columns say which series a row belongs to."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import accumulate

import numpy as np

from nkpc_engine.data.cells import Cell, cell_text, words
from nkpc_engine.data.cells.dates import Period
from nkpc_engine.data.cells.numbers import Numbers
from nkpc_engine.data.cells.stamps import parse_stamp

Columns = Mapping[int, Sequence[Cell]]


def holds_dates(cells: Sequence[Cell]) -> bool:
    stamps = [parse_stamp(cell) for cell in cells[:20] if cell != ""]
    return bool(stamps) and all(stamp and stamp.kind != "number" and stamp.year is not None for stamp in stamps)


def carried_down(
    cells: Columns, numeric: Mapping[int, Numbers], titles: Sequence[str], periods: Sequence[Period]
) -> dict[int, Sequence[Cell]]:
    """The columns that name a series only in its first row, with that name in every row."""
    if len(set(periods)) == len(periods):
        return {}
    carried: dict[int, Sequence[Cell]] = {}
    for column, column_cells in cells.items():
        is_words = column not in numeric and not words.FLAG_HEADER.search(words.header_key(titles[column]))
        if is_words and column_cells[0] != "" and column_cells.count("") >= len(column_cells) / 2:
            carried[column] = list(accumulate(column_cells, _or_above))
    return carried


def _or_above(above: Cell, cell: Cell) -> Cell:
    return above if cell == "" else cell


def key_columns(
    cells: Columns,
    numeric: Mapping[int, Numbers],
    titles: Sequence[str],
    periods: Sequence[Period],
    given: Sequence[int] = (),
) -> list[int]:
    """The fewest columns that tell apart the rows of one period. Empty if the table is not stacked.

    Those `given` are among them in any case.
    """
    heads = {column: words.header_key(titles[column]) for column in cells}
    usable = [
        column
        for column, column_cells in cells.items()
        if (column not in numeric or _is_code(heads[column]))
        and 1 < len(set(column_cells)) <= len(periods) / 2
        and not words.FLAG_HEADER.search(heads[column])
        and (heads[column] in ("edition", "vintage") or not holds_dates(column_cells))
    ]
    # Series that never share a period must not be spliced into one.
    keys = [c for c in usable if words.DIMENSION_HEADER.match(heads[c]) and min(Counter(cells[c]).values()) > 1]
    if len(set(periods)) == len(periods):
        return sorted({*given, *keys[:1]})
    if len(set(periods)) > 0.9 * len(periods) and not (keys or given):
        return []  # a few repeats are a mistake in the dates

    @cache
    def count(*columns: int) -> int:
        return len(set(zip(periods, *(cells[column] for column in columns), strict=True)))

    def series(columns: Sequence[int]) -> int:
        return len(groups(cells, columns, len(periods)))

    chosen = list(given)
    while usable and count(*chosen) < len(periods):
        best = max(usable, key=lambda c: (count(*chosen, c), c not in numeric, "unit" not in heads[c]))
        if count(*chosen, best) == count(*chosen):
            break
        chosen.append(best)
    for column in keys:
        if column not in chosen and series([*chosen, column]) > series(chosen):
            chosen.append(column)
    return sorted(chosen)


def _is_code(head: str) -> bool:
    return bool(words.DIMENSION_HEADER.match(head) or words.CODE_KEY.search(head) or head.endswith("id"))


def groups(cells: Columns, keys: Sequence[int], length: int) -> dict[str, list[int]]:
    """The places of each series' rows, under its title."""
    if not keys:
        return {"": list(range(length))}
    by_key: dict[tuple[Cell, ...], list[int]] = defaultdict(list)
    for place, key in enumerate(zip(*(cells[column] for column in keys), strict=True)):
        by_key[key].append(place)
    return {", ".join(map(cell_text, key)): places for key, places in by_key.items()}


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


def constant_texts(cells: Sequence[Cell], stacks: Sequence[list[int]]) -> list[str]:
    """For each series, what a column says about every one of its rows."""
    distinct = ({cells[place] for place in places} for places in stacks)
    return [cell_text(texts.pop()) if len(texts) == 1 else "" for texts in distinct]
