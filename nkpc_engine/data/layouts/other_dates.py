"""Dates in other columns than those that date the table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from nkpc_engine.data.cells import Cell, cell_text, words
from nkpc_engine.data.cells.dates import ORDER_NAMES, month_of, settle
from nkpc_engine.data.cells.numbers import Numbers
from nkpc_engine.data.cells.numeric_dates import are_excel_days
from nkpc_engine.data.cells.stamps import packed_triple, parse_stamp, parse_stamps
from nkpc_engine.data.layouts.table import Body, Detected, column_letters
from nkpc_engine.data.periods import PER_YEAR
from nkpc_engine.data.source import DataSource

_PARTS = {"quarter": 4, "qtr": 4, "month": 12}


def days_in(cells: Sequence[Cell]) -> list[int | None]:
    """The day in each cell. Empty unless the column spells days, and beyond doubt."""
    first = parse_stamp(cells[0])
    if first and first.kind == "number" and not 18_000_000 < first.number < 22_000_000:
        return []
    dates = settle(parse_stamps(cells), DataSource(), named=True)
    return dates.days if any(dates.days) and not dates.doubt else []


def repeated_dates(body: Body, numeric: Mapping[int, Numbers]) -> list[int]:
    """The columns of numbers that are headed as dates, and say no more than each row's period."""
    heads = {column: words.header_key(body.titles[column]) for column in numeric if body.periods}
    named = [c for c, head in heads.items() if head in words.TIME_HEADERS or head.startswith(("date", "time"))]
    if not named:
        return []
    unit = body.periods[0].unit
    numbers = np.array([month_of(number) if unit == "D" else number for _, number in body.periods])
    per_year = 12 if unit == "D" else PER_YEAR[unit]

    def repeats(column: int) -> bool:
        values = numeric[column].values
        if np.array_equal(np.floor(values), numbers // per_year):
            return True
        if parts := _PARTS.get(heads[column]):
            return np.array_equal(values, numbers % per_year * parts // per_year + 1)
        return settle(parse_stamps(body.cells[column]), DataSource(), named=True).periods == body.periods

    repeating = list(filter(repeats, named))
    return repeating if len(repeating) < len(numeric) else []


def may_be_excel_days(title: str, numbers: Numbers) -> bool:
    """A spreadsheet's dates that lost their format, and are too irregular to prove themselves."""
    steps = np.diff(numbers.values)
    is_in_order = len(steps) > 1 and ((steps > 0).all() or (steps < 0).all())
    return bool(re.search(r"\bdate\b", words.folded(title)) and is_in_order and are_excel_days(numbers.values.tolist()))


def offer_packed_dates(body: Body, findings: Detected) -> None:
    """11469 could be any number, so it is a date only if the user says so."""
    for column, cells in list(body.cells.items())[:5]:
        for order, day in _packed_readings(cells):
            where = body.titles[column] or f"column {column_letters(column)}"
            written = f"{day.day} {day:%B %Y}"
            findings.notes.append(
                f"{where} may hold dates, in which {cell_text(cells[0])} is {written}. To use them, choose that column "
                f'for the dates (date_columns = [{column + 1}], date_order = "{order}").'
            )
            findings.offers[f"Date by {where[:20]}, from {written}"] = {
                "date_columns": (column + 1,),
                "date_order": order,
                "start": None,
            }


def _packed_readings(cells: Sequence[Cell]) -> Iterator[tuple[str, date]]:
    """Each order of day, month and year that puts all the rows in sequence, with its first day."""
    first = parse_stamp(cells[0])
    if len(cells) < 4 or first is None or not packed_triple(first.number):
        return
    stamps = [stamp and packed_triple(stamp.number) for stamp in parse_stamps(cells)]
    for order in ORDER_NAMES if all(stamps) else ():
        days = [day for day in settle(stamps, DataSource(date_order=order), named=True).days if day]
        steps = [after - before for before, after in pairwise(days)]
        if len(days) == len(cells) and (min(steps) > 0 or max(steps) < 0) and np.median(np.abs(steps)) <= 366:
            yield order, date.fromordinal(days[0])
