"""The grid of cells that every file format is read into."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from nkpc_engine.data.cells import Cell
from nkpc_engine.data.cells.midnights import is_midnight_elsewhere
from nkpc_engine.data.limits import check_cells
from nkpc_engine.data.periods import PER_YEAR, period_label
from nkpc_engine.errors import InputError


@dataclass(frozen=True)
class TextForm:
    """How a text file was split into cells."""

    encoding: str
    separator: str
    widths: Sequence[int]
    """How many fields each row had before it was padded."""
    ends_in_mid_line: bool


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    rows: Sequence[Sequence[Cell]]
    """All of one length."""
    labels: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    text: TextForm | None = None
    tidy: bool = False
    """The format guarantees one row of names, and then one row for each observation."""
    value_labels: Mapping[int, Mapping[Cell, str]] = field(default_factory=dict)
    """For each column of codes, what they stand for."""
    has_per_cent: bool = False
    """Some cells show a hundred times what they store."""
    counts_from_1904: bool = False
    """The workbook numbers its days as Excel once did on the Macintosh."""


def padded(rows: list[list[Cell]]) -> list[list[Cell]]:
    width = max(map(len, rows), default=0)
    check_cells(width * len(rows))
    for row in rows:
        row.extend([""] * (width - len(row)))
    return rows


def tidy_sheet(
    name: str,
    columns: Sequence[tuple[str, Sequence[Cell]]],
    labels: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
) -> Sheet:
    """The sheet for named columns of one length."""
    check_cells(sum(len(cells) for _, cells in columns))
    rows: list[Sequence[Cell]] = [[title for title, _ in columns], *zip(*(cells for _, cells in columns), strict=True)]
    return Sheet(name, rows, labels or {}, notes, tidy=True)


def number_cells(values: Iterable[float]) -> list[Cell]:
    return ["NA" if math.isnan(value) else float(value) for value in values]


def day_cell(moment: datetime) -> str:
    """The day, with its time if that may be the next day's midnight in another time zone."""
    day = moment.date().isoformat()
    if moment.utcoffset() or not is_midnight_elsewhere(moment.hour, moment.minute, moment.second):
        return day
    return f"{day} {moment:%H:%M %Z}".strip() if moment.tzname() in (None, "UTC", "GMT") else day


def period_cells(per_year: float, year: int, within: int, count: int) -> list[Cell] | None:
    """Labels for consecutive periods from a given one. None unless they are years, quarters or months."""
    frequency = next((name for name, number in PER_YEAR.items() if number == per_year), None)
    if frequency is None or not 1200 <= year <= 2300:
        return None
    if not 1 <= within <= per_year:
        raise InputError("The file is damaged: its first period does not exist. Save it again.")
    first = year * PER_YEAR[frequency] + within - 1
    # 1990-01 to 1990-04 alone could be quarters, and 1990M01 cannot.
    return [period_label(frequency, first + row).replace("-", "M") for row in range(count)]
