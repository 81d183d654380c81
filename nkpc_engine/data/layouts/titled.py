"""Dates that share their cell with a title, as in 'Index 1990K1' (PxWeb) or 'X1990.Q1' (R)."""

import re

from nkpc_engine.data.cells import Cell
from nkpc_engine.data.layouts.table import CellTable

_PERIOD = r"(?P<date>(?:19|20)\d\d(?:[-._ ]?[QKTM]\d\d?|-\d\d)?)\*?"
_SPELLINGS = (
    re.compile(rf"(?:(?P<title>.+)[ ,_]|[XY_]){_PERIOD}", re.IGNORECASE),
    re.compile(rf"{_PERIOD}[ ,_](?P<title>.+)", re.IGNORECASE),
)
_SEARCHED_COLUMNS = 10


def dates_set_apart(table: CellTable) -> CellTable | None:
    """The table with such a column split in two, and the dates first. None if it has no such column."""
    for column, cells in enumerate(table.columns[:_SEARCHED_COLUMNS]):
        for spelling in _SPELLINGS:
            found = [spelling.fullmatch(cell) if isinstance(cell, str) and len(cell) < 300 else None for cell in cells]
            matches = [match for match in found if match]
            # A title that changes with every date names a row of a cross-section, and no series.
            titles = {match["title"] for match in matches}
            if len(matches) > sum(cell != "" for cell in cells) / 2 and len(matches) >= 3 * len(titles):
                return _split(table, column, found)
    return None


def _split(table: CellTable, column: int, found: list[re.Match[str] | None]) -> CellTable:
    rows: list[list[Cell]] = []
    for cells, match in zip(table.rows, found, strict=True):
        date, title = (match["date"], match["title"] or "") if match else (cells[column], "")
        rows.append([date, *cells[:column], title, *cells[column + 1 :]])
    return CellTable(table.sheet, rows, table.turned, lambda row, place: (row, place - 1 if place else column))
