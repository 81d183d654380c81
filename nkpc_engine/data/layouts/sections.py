"""Tables one under another, each with its own title or header."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from nkpc_engine.data.cells import cell_text, words
from nkpc_engine.data.cells.numbers import is_missing, is_number
from nkpc_engine.data.layouts.body import check_widths, is_empty
from nkpc_engine.data.layouts.table import CellTable
from nkpc_engine.data.layouts.timeline import Timeline


class Section(NamedTuple):
    caption: str
    table: CellTable


def one_under_another(table: CellTable, timeline: Timeline, notes: list[str]) -> list[Section]:
    """Empty if this is one table, even one whose header comes again on each page."""
    if table.turned or table.sheet.tidy or timeline.dates.doubt or len(runs := _runs(table, timeline)) < 2:
        return []
    periods = timeline.dates.periods
    top = range(runs[0][0])
    header = [row for row in top if _is_header(table, row, timeline)]
    parts = [(_caption(table, top), list(top), runs[0])]
    seen = {periods[row] for row in runs[0]}
    for before, run in pairwise(runs):
        between = range(before[-1] + 1, run[0])
        own = [row for row in between if _is_header(table, row, timeline)]
        dates = {periods[row] for row in run}
        known = [table.rows[row] for row in header]
        renamed = any(table.rows[row] not in known and _heads_dates(table, row, timeline) for row in own)
        if renamed or (len(dates & seen) > max(1, len(dates) / 2) and not _has_keys(table, run, timeline)):
            parts.append((_caption(table, between), [*between] if own else [*header], run))
            header, seen = own or header, dates
        else:
            parts[-1][2].extend([*between, *run])
            seen |= dates
    if len(parts) < 2:
        return []
    parts[-1][2].extend(range(parts[-1][2][-1] + 1, len(table.rows)))
    for _, _, rows in parts:
        if not timeline.is_annual:  # a grid's last year may be short
            check_widths(table, [row for row in rows if periods[row]], None, notes)
    return [Section(caption, table.with_rows([*above, *rows])) for caption, above, rows in parts]


def _runs(table: CellTable, timeline: Timeline) -> list[list[int]]:
    """The rows of data, broken wherever a row of words comes between them."""
    runs: list[list[int]] = [[]]
    for row, period in enumerate(timeline.dates.periods):
        if period or (runs[-1] and _has_numbers(table, row, timeline)):
            runs[-1].append(row)
        elif runs[-1] and not is_empty(table, row):
            runs.append([])
    return [run for run in runs if any(_has_numbers(table, row, timeline) for row in run)]


def _has_numbers(table: CellTable, row: int, timeline: Timeline) -> bool:
    return any(is_number(cell) for column, cell in enumerate(table.rows[row]) if column not in timeline.columns)


def _worded(table: CellTable, row: int, timeline: Timeline) -> list[int]:
    return [
        column
        for column, cell in enumerate(table.rows[row])
        if column not in timeline.columns and not is_number(cell) and (str(cell).isalpha() or not is_missing(cell))
    ]


def _is_header(table: CellTable, row: int, timeline: Timeline) -> bool:
    return any(column > timeline.columns[0] for column in _worded(table, row, timeline))


def _heads_dates(table: CellTable, row: int, timeline: Timeline) -> bool:
    return words.header_key(table.rows[row][timeline.columns[0]]) in words.TIME_HEADERS


def _has_keys(table: CellTable, rows: Sequence[int], timeline: Timeline) -> bool:
    """Whether each row names its series itself, as in a stacked table."""
    return all(0 in _worded(table, row, timeline) for row in rows[:3])


def _caption(table: CellTable, rows: range) -> str:
    """The last row that has just one cell."""
    filled = ([cell for cell in table.rows[row] if cell != ""] for row in reversed(rows))
    return next((cell_text(cells[0]) for cells in filled if len(cells) == 1), "")
