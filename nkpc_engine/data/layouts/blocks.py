"""Tables side by side, each with its own dates, as data terminals export them."""

from dataclasses import replace
from itertools import pairwise

from nkpc_engine.data.cells import words
from nkpc_engine.data.cells.numbers import is_number
from nkpc_engine.data.layouts.stacked import holds_dates
from nkpc_engine.data.layouts.table import CellTable
from nkpc_engine.data.layouts.timeline import Timeline, headers, timeline_of, which_dates
from nkpc_engine.data.source import DataSource


def side_by_side(table: CellTable, timeline: Timeline, source: DataSource) -> list[tuple[CellTable, Timeline]]:
    """Each block with its dates. Empty if one column dates the whole table."""
    if len(timeline.columns) > 1 or table.sheet.tidy:
        return []
    first = next(row for row, period in enumerate(timeline.dates.periods) if period)
    own = headers(table.columns[timeline.columns[0]][:first]) & words.TIME_HEADERS
    starts = {}
    for column, cells in enumerate(table.columns):
        heads = headers(cells[:first])
        is_alike = not heads or any(head.startswith("date") or head in words.DATE_HEADERS for head in heads)
        if column in timeline.columns or own & heads or (is_alike and holds_dates(cells[first:])):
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
