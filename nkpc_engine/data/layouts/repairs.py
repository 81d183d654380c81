"""Dates that the eye reads easily, written again so that each row has its own."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from nkpc_engine.data.cells import Cell, words
from nkpc_engine.data.cells.numbers import is_missing, is_number
from nkpc_engine.data.cells.stamps import parse_stamp
from nkpc_engine.data.layouts.table import CellTable
from nkpc_engine.data.layouts.timeline import HEADER_DEPTH, Timeline, is_fiscal, year_in

_DAY_AND_MONTH = re.compile(r"\d\d?\.? ?([^\W\d]{3,9})\.?")


def with_whole_days(table: CellTable) -> CellTable | None:
    """A year and "18 Sep." beside it, in one cell. By itself, the second would pass for September 2018."""
    for column, (years, days) in enumerate(pairwise(table.columns[:4])):
        first = next((row for row, cell in enumerate(days[:HEADER_DEPTH]) if _is_day_and_month(cell)), None)
        if first is None or not year_in(years[first]):
            continue
        changed: dict[tuple[int, int], Cell] = {}
        year = None
        for row in range(first, len(days)):
            year = year if years[row] == "" else year_in(years[row])
            if _is_day_and_month(days[row]):
                changed |= {(row, column): f"{days[row]} {year}", (row, column + 1): ""}
        # A column of months such as 18 Sep repeats the year beside it.
        if any(not str(cell).startswith(str(cell)[-2:]) for cell in changed.values() if cell):
            return table.with_cells(changed)
    return None


def _is_day_and_month(cell: Cell) -> bool:
    match = _DAY_AND_MONTH.fullmatch(cell) if isinstance(cell, str) else None
    return match is not None and words.folded(match[1]) in words.MONTHS


def _dates_over_numbers(table: CellTable, timeline: Timeline) -> CellTable | None:
    """A date that is merged over a flag and a number is stored with the flag. Move it to the number."""
    dates = list(zip(*(table.columns[column] for column in timeline.columns), strict=True))
    merged = [r for r, (cells, after) in enumerate(pairwise(dates)) if not any(after) and any(map(parse_stamp, cells))]
    if len(merged) < 2:
        return None
    dated = sum(any(map(parse_stamp, cells)) for cells in dates)
    others = range(max(timeline.columns) + 1, len(table.columns))

    def holds_values(cells: Sequence[Cell]) -> bool:
        return any(is_number(cells[column]) or (cells[column] != "" and is_missing(cells[column])) for column in others)

    def is_flags(cells: Sequence[Cell]) -> bool:
        return not any(is_number(cells[column]) and str(cells[column])[0] != "(" for column in others)

    flagged = [row for row in merged if is_flags(table.rows[row]) and holds_values(table.rows[row + 1])]
    # Where few are so, a date without values is followed by values that have lost their date.
    has_flags = all(any(table.rows[row][column] != "" for column in others) for row in flagged)
    if len(flagged) <= dated / 2 and not (table.turned and has_flags):
        return None
    changed: dict[tuple[int, int], Cell] = {}
    for row in flagged:
        changed |= {(row, column): "" for column in (*timeline.columns, *others)}
        changed |= {(row + 1, column): table.rows[row][column] for column in timeline.columns}
    return table.with_cells(changed)


def _years_in_every_row(table: CellTable, timeline: Timeline) -> CellTable | None:
    """A year that is given once may stand beside any of its months or quarters, and notes may share its column."""
    if len(timeline.columns) != 2 or is_fiscal(years := table.columns[timeline.columns[0]]):
        return None
    runs = _runs_of_parts(table.columns[timeline.columns[1]])
    given = [{year for row, _ in run if (year := year_in(years[row]))} for run in runs]
    # Each run is a year, so all must point to the same first one.
    firsts = {year - place for place, years_given in enumerate(given) for year in years_given}
    if len(firsts) != 1 or any(re.search(r"\d\d", str(years[row])) and not year_in(years[row]) for row in _rows(runs)):
        return None
    labelled = {within for run in runs for row, within in run if year_in(years[row])}
    if sum(map(bool, given)) > 1 and labelled == {runs[0][0][1]} != {1}:
        return None  # the years begin in another month: they are fiscal
    if not all(given[1:-1]) and not all(len(run) == run[-1][1] for run in runs[1:]):
        return None  # with a month left out, a year could have been too
    first, periods = firsts.pop(), timeline.dates.periods
    if not timeline.dates.doubt and all(
        (period := periods[row]) and str(period).startswith(str(first + place))
        for place, run in enumerate(runs)
        for row, _ in run
    ):
        return None
    column = timeline.columns[0]
    return table.with_cells({(row, column): str(first + place) for place, run in enumerate(runs) for row, _ in run})


def _runs_of_parts(cells: Sequence[Cell]) -> list[list[tuple[int, int]]]:
    """Each row with its quarter or month, broken wherever those begin again. Empty unless they run forwards."""
    runs: list[list[tuple[int, int]]] = []
    for row, stamp in enumerate(map(parse_stamp, cells)):
        within = 0 if stamp is None or stamp.year is not None else stamp.within or stamp.number
        if within in range(1, 13):
            if not runs or within <= runs[-1][-1][1]:
                runs.append([])
            runs[-1].append((row, int(within)))
    return runs if len(_rows(runs)) >= 2 * len(runs) else []


def _rows(runs: list[list[tuple[int, int]]]) -> list[int]:
    return [row for run in runs for row, _ in run]


REPAIRS: tuple[tuple[Callable[[CellTable, Timeline], CellTable | None], str], ...] = (
    (_dates_over_numbers, "Each date stands over a flag and a number. The flags were left out."),
    (_years_in_every_row, "Years are not written beside every row. A new one was taken to begin with each January."),
)


_PERIOD = r"(?P<date>(?:19|20)\d\d(?:[-._ ]?[QKTM]\d\d?|-\d\d)?)\*?"
_SPELLINGS = (
    re.compile(rf"(?:(?P<title>.+)[ ,_]|[XY_]){_PERIOD}", re.IGNORECASE),
    re.compile(rf"{_PERIOD}[ ,_](?P<title>.+)", re.IGNORECASE),
)
_SEARCHED_COLUMNS = 10


def dates_set_apart(table: CellTable) -> CellTable | None:
    """The table with such a column split in two, and the dates first. None if it has no such column.

    Its dates share their cells with a title, as in 'Index 1990K1' (PxWeb) or 'X1990.Q1' (R).
    """
    for column, cells in enumerate(table.columns[:_SEARCHED_COLUMNS]):
        for spelling in _SPELLINGS:
            parsed = [spelling.fullmatch(cell) if isinstance(cell, str) and len(cell) < 300 else None for cell in cells]
            matches = [match for match in parsed if match]
            # A title that changes with every date names a row of a cross-section, and no series.
            titles = {match["title"] for match in matches}
            if len(matches) > sum(cell != "" for cell in cells) / 2 and len(matches) >= 3 * len(titles):
                return _split(table, column, parsed)
    return None


def _split(table: CellTable, column: int, parsed: list[re.Match[str] | None]) -> CellTable:
    rows: list[list[Cell]] = []
    for cells, match in zip(table.rows, parsed, strict=True):
        date, title = (match["date"], match["title"] or "") if match else (cells[column], "")
        rows.append([date, *cells[:column], title, *cells[column + 1 :]])
    return CellTable(table.sheet, rows, table.turned, lambda row, place: (row, place - 1 if place else column))
