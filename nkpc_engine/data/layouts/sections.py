"""Several tables in one sheet: one under another, or side by side as data terminals export them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from nkpc_engine.data.cells import cell_text, words
from nkpc_engine.data.cells.numbers import is_missing, is_number
from nkpc_engine.data.layouts.body import check_widths, is_empty
from nkpc_engine.data.layouts.stacked import holds_dates
from nkpc_engine.data.layouts.table import CellTable
from nkpc_engine.data.layouts.timeline import Timeline, headers, timeline_of, which_dates
from nkpc_engine.data.source import DataSource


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
        header_rows = [row for row in between if _is_header(table, row, timeline)]
        dates = {periods[row] for row in run}
        known = [table.rows[row] for row in header]
        renamed = any(table.rows[row] not in known and _heads_dates(table, row, timeline) for row in header_rows)
        if renamed or (len(dates & seen) > max(1, len(dates) / 2) and not _has_keys(table, run, timeline)):
            parts.append((_caption(table, between), [*between] if header_rows else [*header], run))
            header, seen = header_rows or header, dates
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


def side_by_side(table: CellTable, timeline: Timeline, source: DataSource) -> list[tuple[CellTable, Timeline]]:
    """Each block with its dates. Empty if one column dates the whole table."""
    if len(timeline.columns) > 1 or table.sheet.tidy:
        return []
    first = next(row for row, period in enumerate(timeline.dates.periods) if period)
    date_heads = headers(table.columns[timeline.columns[0]][:first]) & words.TIME_HEADERS
    starts = {}
    for column, cells in enumerate(table.columns):
        heads = headers(cells[:first])
        is_alike = not heads or any(head.startswith("date") or head in words.DATE_HEADERS for head in heads)
        if column in timeline.columns or date_heads & heads or (is_alike and holds_dates(cells[first:])):
            other = timeline if column in timeline.columns else timeline_of(table, source, (column,), named=True)
            if len(other.dates.distinct) > 2 and other.dates.coverage > 0.5:
                starts[column] = other
    # Neighbouring columns of dates say the same thing twice.
    starts = {column: other for column, other in starts.items() if column - 1 not in starts}
    if len(starts) < 2 or all(other.dates.periods == timeline.dates.periods for other in starts.values()):
        return []
    edges = [*starts, len(table.columns)]

    def has_numbers(start: int, end: int) -> bool:
        return any(is_number(cell) for cells in table.columns[start:end] for cell in cells[first:])

    if not all(has_numbers(start + 1, end) for start, end in pairwise(edges)) or has_numbers(0, edges[0]):
        if table.turned or not has_numbers(0, edges[0]):
            return []
        raise which_dates(table, list(starts))
    return [(_block(table, start, end), replace(starts[start], columns=(0,))) for start, end in pairwise(edges)]


def _block(table: CellTable, start: int, end: int) -> CellTable:
    rows = [row[start:end] for row in table.rows]
    return CellTable(table.sheet, rows, table.turned, lambda row, column: table.place(row, start + column))


def block_title(block: CellTable, timeline: Timeline) -> str:
    first = next(row for row, period in enumerate(timeline.dates.periods) if period)
    return _caption(block, range(first))
