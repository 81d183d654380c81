"""Which column, or columns, date the rows of a table."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from nkpc_engine.data.cells import Cell, words
from nkpc_engine.data.cells.dates import Dates, month_of, settle
from nkpc_engine.data.cells.numeric_dates import EXCEL_1904_EPOCH, EXCEL_EPOCH
from nkpc_engine.data.cells.stamps import FIRST_YEAR, LAST_YEAR, Kind, Stamp, parse_stamp, parse_stamps
from nkpc_engine.data.layouts.table import CellTable, column_letters
from nkpc_engine.data.source import DataSource, Question
from nkpc_engine.errors import InputError

HEADER_DEPTH = 60
"""How far down a header is looked for."""
_SEARCHED_COLUMNS = 40
_PART_HEADERS = words.QUARTER_WORDS | words.MONTH_WORDS | words.PERIOD_HEADERS
_SPLIT_YEAR = re.compile(r"(?:FY ?)?\d{4}[-–/](?:\d\d){1,2}|FY ?\d{4}")
FISCAL_YEARS = (
    "The years look like fiscal years, so the calendar dates of their quarters or months are not known. "
    "Write calendar years beside them."
)


@dataclass(frozen=True)
class Timeline:
    columns: tuple[int, ...]
    dates: Dates
    named: bool
    of_release: bool = False
    """The dates say when the figures were published. They date the table only if nothing else does."""

    @property
    def score(self) -> float:
        """Many regular dates beat a few scattered ones, such as dates of release."""
        weight = 1e-6 if self.of_release else 1.5 if self.named else 1
        return len(self.dates.distinct) * math.sqrt(self.dates.coverage) * weight

    @property
    def is_annual(self) -> bool:
        return all(period.unit == "A" for period in self.dates.distinct)


def headers(cells: Sequence[Cell]) -> set[str]:
    """The words that head a column, wherever its header is."""
    top = (cell for cell in cells[:HEADER_DEPTH] if isinstance(cell, str) and cell[:1] > "9")
    return {words.header_key(cell) for cell in top if parse_stamp(cell) is None}


def find_timeline(table: CellTable, source: DataSource) -> Timeline | None:
    if source.date_columns is not None:
        return _chosen(table, source, [column - 1 for column in source.date_columns]) if source.date_columns else None
    candidates = list(_candidates(table, source))
    # Among equals the leftmost wins.
    best = max(candidates, key=lambda timeline: timeline.score, default=None)
    if best and (rivals := [other for other in candidates if _contradicts(other, best)]):
        best.dates.doubt = which_dates(table, sorted(each.columns[0] for each in (best, *rivals)))
    return best


def periods_of_rounds(table: CellTable, days: Timeline, source: DataSource) -> Timeline | None:
    """The column headed as the date, if it has unbroken quarters or months, and `days` only lie scattered in them."""
    if days.named or source.date_columns or days.dates.coverage > 0.9 or not any(days.dates.days):
        return None
    for other in _candidates(table, source):
        pairs = [(period, day) for period, day in zip(other.dates.periods, days.dates.days, strict=True) if day]
        inside = sum(period in (("M", month_of(day)), ("Q", month_of(day) // 3)) for period, day in pairs)
        if other.named and other.dates.coverage > 0.9 and inside >= 0.8 * len(pairs):
            return other
    return None


def _contradicts(other: Timeline, best: Timeline) -> bool:
    """Whether the next column gives the same rows as many periods of the same kind, but different ones."""
    if other.of_release or len(other.columns + best.columns) > 2 or abs(other.columns[0] - best.columns[0]) != 1:
        return False
    pairs = {(a, b) for a, b in zip(other.dates.periods, best.dates.periods, strict=True) if a and b}
    is_alike = len(pairs) == len(other.dates.distinct) == len(best.dates.distinct) > 2
    return is_alike and all(a.unit == b.unit != "D" and 0 < abs(a.number - b.number) <= 4 for a, b in pairs)


def which_dates(table: CellTable, columns: Sequence[int]) -> Question:
    names = {column: f"Row {column + 1}" if table.turned else f"Column {column_letters(column)}" for column in columns}
    return Question(
        "Several columns hold different dates. Choose the one that dates the series (date_columns).",
        {name: {"date_columns": (column + 1,)} for column, name in names.items()},
    )


def _chosen(table: CellTable, source: DataSource, columns: list[int]) -> Timeline:
    if len(columns) > 3 or not all(0 <= column < len(table.columns) for column in columns):
        raise InputError(f"The dates must be in one to three of the {len(table.columns)} columns (date_columns).")
    timeline = timeline_of(table, source, tuple(columns), named=True)
    if not timeline.dates.distinct:
        raise InputError("The column chosen for the dates holds none that can be read. Write them like 1990Q1.")
    return timeline


def chosen_rows(table: CellTable, source: DataSource) -> range:
    """The rows in which the settings allow data."""
    first = max((source.first_row or 1) - 1, source.header_row or 0, int(table.sheet.tidy))
    return range(first, min(source.last_row or len(table.rows), len(table.rows)))


def timeline_of(table: CellTable, source: DataSource, columns: tuple[int, ...], *, named: bool) -> Timeline:
    first, *parts = (table.columns[column] for column in columns)
    stamps = parse_stamps(first)
    if parts:
        heads = headers(table.columns[columns[1]])
        kind: Kind = "month" if heads & words.MONTH_WORDS else "pair"
        stamps = [_combined(*cells, kind) for cells in zip(first, _in_figures(parts[0]), strict=True)]
    if len(parts) == 2:
        stamps = [_with_day(stamp, parse_stamp(day)) for stamp, day in zip(stamps, parts[1], strict=True)]
    # Rows that the user left out have no say, unless one of them may hold the year of the rows below it.
    if not any(stamp and stamp.year is None and stamp.kind != "number" for stamp in stamps):
        chosen = chosen_rows(table, source)
        stamps = [stamp if row in chosen else None for row, stamp in enumerate(stamps)]
    epoch = EXCEL_1904_EPOCH if table.sheet.counts_from_1904 and not source.literal_dates else EXCEL_EPOCH
    dates = settle(stamps, source, named=named, excel_epoch=epoch)
    if parts and (is_fiscal(first) or _turns_within_years(stamps)):
        dates.doubt = InputError(FISCAL_YEARS)
    return Timeline(columns, dates, named)


def is_fiscal(years: Sequence[Cell]) -> bool:
    """Whether most of the years are written like 1990/91."""
    dated = [cell for cell in set(years) if parse_stamp(cell)]
    return sum(_SPLIT_YEAR.fullmatch(str(cell)) is not None for cell in dated) > len(dated) / 2


def _turns_within_years(stamps: Sequence[Stamp | None]) -> bool:
    """Whether January always follows December under the same year, in rows that are otherwise in order."""
    dated = [stamp for stamp in stamps if stamp and stamp.within and stamp.year is not None]
    last = max((stamp.within for stamp in dated), default=0)
    steps = [(b.within - a.within, a.year == b.year) for a, b in pairwise(dated)]
    turns = [same_year for step, same_year in steps if step == 1 - last]
    in_order = sum(step == 1 for step, _ in steps) + len(turns) >= 0.9 * len(steps)
    return last in (4, 12) and in_order and bool(turns) and all(turns) and len({stamp.year for stamp in dated}) > 1


def _in_figures(parts: Sequence[Cell]) -> Sequence[Cell]:
    """Roman numerals that go past IV count months, as in central Europe."""
    months = {numeral: f"M{month}" for month, numeral in enumerate(words.ROMAN_MONTHS, start=1)}
    return [months.get(str(cell).rstrip("."), cell) for cell in parts] if {"VI", "VI."} & set(parts) else parts


def year_in(cell: Cell) -> int | None:
    stamp = parse_stamp(cell)
    if stamp and stamp.kind == "number" and stamp.number % 1 == 0 and FIRST_YEAR <= stamp.number <= LAST_YEAR:
        return int(stamp.number)
    return stamp.year if stamp and (stamp.kind == "year" or _SPLIT_YEAR.fullmatch(str(cell))) else None


def _combined(year_cell: Cell, part_cell: Cell, kind: Kind) -> Stamp | None:
    """A year and the quarter or month beside it. A blank year is the one above."""
    year, part = year_in(year_cell), parse_stamp(part_cell)
    if year is None and year_cell != "":
        return None
    if part is None:
        is_whole_year = words.header_key(part_cell) in words.WHOLE_YEAR_WORDS or (part_cell == "" and year is not None)
        return Stamp("year", year) if is_whole_year else None
    if part.kind == "number":
        return Stamp(kind, year, int(part.number)) if part.number in range(1, 13) else None
    return part._replace(year=year) if part.year is None else None


def _with_day(month: Stamp | None, day: Stamp | None) -> Stamp | None:
    return month._replace(kind="day", day=int(day.number)) if month and day and day.kind == "number" else None


def _sample(cells: Sequence[Cell]) -> list[Cell]:
    filled = list(filter(None, cells))
    return filled[:: len(filled) // 17 + 1]


def _is_plain(cell: Cell) -> bool:
    return not isinstance(cell, str) or cell.lstrip("-").replace(".", "", 1).isdecimal()


def _is_spelled(stamp: Stamp | None) -> bool:
    return stamp is not None and stamp.kind != "number"


def _candidates(table: CellTable, source: DataSource) -> Iterator[Timeline]:
    chosen = chosen_rows(table, source)
    last = len(table.columns)
    for column, whole in enumerate(table.columns):
        if column > last:
            return
        cells = whole[chosen.start : chosen.stop]
        sample = _sample(cells)
        if column >= _SEARCHED_COLUMNS and all(_is_plain(cell) for cell in sample[1:]):
            continue
        stamps = parse_stamps(sample)
        spelled = sum(map(_is_spelled, stamps))
        large = sum(stamp is not None and abs(stamp.number) >= FIRST_YEAR for stamp in stamps)
        if spelled + large < max(1, len(stamps) // 5):
            continue
        heads = headers(whole[:1] if table.sheet.tidy else whole)
        named = bool(heads & words.TIME_HEADERS)
        if not (named or spelled or (column < _SEARCHED_COLUMNS and _could_count_time(stamps))):
            continue
        timeline = timeline_of(table, source, (column,), named=named)
        if timeline.dates.distinct and timeline.is_annual:
            timeline = _with_parts(table, source, timeline) or timeline
        if _is_credible(timeline, cells, spelled=spelled > large):
            yield replace(timeline, of_release=len(heads) == 1 and bool(words.RELEASE_HEADER.search(min(heads))))
            if named and timeline.dates.coverage == 1 and len(timeline.dates.distinct) > 0.95 * len(cells):
                last = column + 1  # no other column can do better, but the next may disagree


def _could_count_time(stamps: Sequence[Stamp | None]) -> bool:
    """A cheap test that spares most series of data a full reading."""
    numbers = [stamp.number for stamp in stamps if stamp and abs(stamp.number) >= FIRST_YEAR]
    return all(number % 1 == 0 for number in numbers) or max(numbers) <= LAST_YEAR


def _is_credible(timeline: Timeline, cells: Sequence[Cell], *, spelled: bool) -> bool:
    periods = [period for period in timeline.dates.periods if period]
    count = len(set(periods))
    if len(periods) < 0.5 * sum(uses for cell, uses in Counter(cells).items() if parse_stamp(cell)):
        return False
    if timeline.dates.doubt and len(timeline.columns) > 1:
        return True
    if spelled:
        return count >= (1 if timeline.named else 2)
    if timeline.named:
        return timeline.dates.coverage > 0.1
    # Plain numbers with no telling header must behave like a calendar.
    usual = Counter(period.unit for period in periods).most_common(1)
    numbers = [period.number for period in periods if period.unit == usual[0][0]]
    steps = [b - a for a, b in pairwise(numbers) if a != b]
    in_step = max(steps.count(1), steps.count(-1))
    return count >= 3 and timeline.dates.coverage >= 0.8 and in_step >= 0.7 * len(steps)


def _with_parts(table: CellTable, source: DataSource, years: Timeline) -> Timeline | None:
    """The years with a column of quarters or months, and perhaps one of days."""
    (year,) = years.columns
    by_distance = sorted(range(len(table.columns)), key=lambda column: (abs(column - year), column < year))
    near = [column for column in by_distance if column != year][:_SEARCHED_COLUMNS]
    days = [column for column in near if headers(table.columns[column]) & words.DAY_HEADERS]
    best = None
    for column in near:
        if _holds_parts(table.columns[column], beside=abs(column - year) == 1):
            for columns in [(year, column), *((year, column, day) for day in days[:1])]:
                timeline = timeline_of(table, source, columns, named=years.named)
                gain = len(timeline.dates.distinct) - len((best or years).dates.distinct)
                if gain > 0 or (gain == 0 and best and len(columns) == 3):
                    best = timeline
    return best


def _holds_parts(cells: Sequence[Cell], *, beside: bool) -> bool:
    stamps = [parse_stamp(cell) for cell in _sample(_in_figures(cells))]
    if sum(_is_spelled(stamp) and stamp is not None and stamp.year is None for stamp in stamps) > len(stamps) / 3:
        return True
    # Small numbers may also tell countries apart, so they need a telling header or none at all.
    heads = headers(cells)
    counts = sum(stamp is not None and stamp.number in range(1, 13) for stamp in stamps)
    is_telling = any(re.sub("(no|nr|num|number)$", "", head) in _PART_HEADERS for head in heads)
    return counts > len(stamps) / 2 and (is_telling or (beside and not heads))
