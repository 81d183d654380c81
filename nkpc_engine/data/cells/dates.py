"""From a column of stamps to periods. The spacing of the whole column settles what single cells leave open."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import pairwise
from statistics import median_low
from typing import Literal, NamedTuple

from nkpc_engine.data.cells.midnights import are_next_midnights
from nkpc_engine.data.cells.numeric_dates import (
    EXCEL_EPOCH,
    Stamps,
    are_excel_days,
    excel_days,
    from_ordinal,
    settle_numbers,
)
from nkpc_engine.data.cells.stamps import Stamp, packed_triple
from nkpc_engine.data.periods import Frequency, period_label
from nkpc_engine.data.source import DataSource, DateOrder, Question
from nkpc_engine.errors import InputError

Unit = Frequency | Literal["D"]
ORDER_NAMES: dict[DateOrder, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
LAST_SHORT_YEAR = 2040
_MIDNIGHTS = "The times are local midnights written in UTC, so each evening was read as the next day (literal_dates)."


class Period(NamedTuple):
    unit: Unit
    number: int
    """As in `periods`. A day is its proleptic ordinal."""

    def __str__(self) -> str:
        return date.fromordinal(self.number).isoformat() if self.unit == "D" else period_label(self.unit, self.number)


@dataclass
class Dates:
    """A period for each row that has one."""

    periods: list[Period | None]
    notes: list[str] = field(default_factory=list)
    order: DateOrder | None = None
    doubt: InputError | None = None
    """Raised only if this column is chosen to date the table."""
    days: list[int | None] = field(default_factory=list)
    """The day that each row names, even where it stands for a month or a quarter."""
    are_moved: bool = False
    """Evenings were read as the midnights of the next days."""

    @cached_property
    def distinct(self) -> set[Period]:
        return {period for period in self.periods if period}

    @cached_property
    def coverage(self) -> float:
        """The share of the span that has a date, in the commonest unit. A wrong reading leaves it near 0."""
        by_unit: dict[Unit, list[int]] = {}
        for unit, number in sorted(self.distinct):
            by_unit.setdefault(unit, []).append(number)
        if not by_unit:
            return 0.0
        unit, numbers = max(by_unit.items(), key=lambda item: len(item[1]))
        step = median_low([b - a for a, b in pairwise(numbers)] or [1]) if unit == "D" else 1
        return min(1.0, len(numbers) / ((numbers[-1] - numbers[0]) / step + 1))


def settle(stamps: Stamps, source: DataSource, *, named: bool, excel_epoch: int = EXCEL_EPOCH) -> Dates:
    """Date a column. `named` says that its header or the user calls it a date, which lets plain numbers count."""
    notes: list[str] = []
    written, stamps = stamps, settle_numbers(stamps, named, excel_epoch, notes)
    if source.date_columns and not any(stamps):
        stamps = _chosen_numbers(written, source.date_order, excel_epoch, notes)
    stamps, doubt = _carry_years(stamps)
    # A stacked table says each date many times over.
    distinct = list(dict.fromkeys(stamps))
    settled = _unswapped(_settle_pairs(distinct, source.frequency), notes)
    if any(stamp and stamp.kind == "triple" for stamp in settled):
        dates = _settle_order(settled, source)
    else:
        dates = _to_periods(settled, source)
    period_of, day_of = dict(zip(distinct, dates.periods, strict=True)), dict(zip(distinct, dates.days, strict=True))
    periods, days = [period_of[stamp] for stamp in stamps], [day_of[stamp] for stamp in stamps]
    return Dates(periods, dates.notes + notes, dates.order, doubt or dates.doubt, days, dates.are_moved)


def _chosen_numbers(stamps: Stamps, order: DateOrder | None, excel_epoch: int, notes: list[str]) -> Stamps:
    """Numbers that only the user's word makes dates: days without their strokes, or else Excel's day numbers."""
    numbers = [stamp.number for stamp in stamps if stamp]
    triples = [packed_triple(number) for number in numbers]
    readings = (_to_periods([_in_order(triple, each) for triple in triples], DataSource()) for each in ORDER_NAMES)
    if order or not are_excel_days(numbers) or any(all(dates.periods) for dates in readings):
        return [stamp and packed_triple(stamp.number) for stamp in stamps]
    notes.append(f"The dates were read as {excel_days(excel_epoch)}.")
    return [stamp and from_ordinal(excel_epoch + stamp.number) for stamp in stamps]


def _carry_years(stamps: Stamps) -> tuple[Stamps, InputError | None]:
    """Give a bare quarter or month the year written above it."""
    carried: list[Stamp | None] = []
    year, run, doubt = None, [0], None
    for stamp in stamps:
        if stamp and stamp.year is not None and stamp.kind != "triple":
            year, run = stamp.year, [stamp.within] if stamp.within else []
        elif stamp and stamp.year is None:
            if year is not None and stamp.kind != "year":
                run.append(stamp.within)
            stamp = None if year is None else stamp._replace(year=year)
            if stamp and len(run) > 2 and (run[-1] - run[-2]) * (run[-2] - run[-3]) < 0:
                doubt = InputError(f"The periods under {year} run into another year. Write the year beside each one.")
        carried.append(stamp)
    return carried, doubt


def _settle_pairs(stamps: Stamps, wanted: Frequency | None) -> Stamps:
    """1990:1 is a quarter unless the column counts past 4, or is too short to show that it would."""
    pairs = [stamp for stamp in stamps if stamp and stamp.kind == "pair"]
    if not pairs:
        return stamps
    among_years = len(set(pairs)) > 1 or any(stamp and stamp.kind == "year" for stamp in stamps)
    if among_years and all(stamp.within == ((stamp.year or 0) + 1) % 100 for stamp in pairs):
        return [Stamp("year", s.year) if s and s.kind == "pair" else s for s in stamps]  # 2001/02 is a fiscal year
    late = sum(stamp.within > 4 for stamp in pairs)
    opens_a_year = pairs[0].padded and len({stamp.year for stamp in pairs}) == 1
    monthly = wanted == "M" or opens_a_year or late > 0.1 * len(pairs) or len({stamp.within for stamp in pairs}) == 1
    return [
        (s._replace(kind="month") if monthly else s._replace(kind="quarter") if s.within <= 4 else None)
        if s and s.kind == "pair"
        else s
        for s in stamps
    ]


def _unswapped(stamps: Stamps, notes: list[str]) -> Stamps:
    """A spreadsheet that expects the other order turns 1 March into 3 January, year after year."""
    days = {stamp for stamp in stamps if stamp and stamp.kind == "day"}
    if any(day.within != 1 or day.day > 12 for day in days) or len({day.year for day in days}) < 2:
        return stamps
    if {day.day for day in days} not in ({1, 4, 7, 10}, {3, 6, 9, 12}, set(range(1, 13))):
        return stamps
    notes.append("Every date lies between 1 and 12 January, so day and month were taken to be swapped.")
    return [Stamp("month", stamp.year, stamp.day) if stamp and stamp in days else stamp for stamp in stamps]


def _in_order(stamp: Stamp | None, order: DateOrder) -> Stamp | None:
    if stamp is None or stamp.kind != "triple":
        return stamp
    parts = dict(zip(order, (stamp.year or 0, stamp.within, stamp.day), strict=True))
    return Stamp("day", parts["y"], parts["m"], parts["d"], clock=stamp.clock)


def _settle_order(stamps: Stamps, source: DataSource) -> Dates:
    """Try each order of day, month and year, and keep the one that gives a regular calendar."""
    readings = []
    for order in [source.date_order] if source.date_order else ORDER_NAMES:
        dates = _to_periods([_in_order(stamp, order) for stamp in stamps], source)
        dates.order = order
        readings.append(dates)
    valid = [len(dates.periods) - dates.periods.count(None) for dates in readings]
    ranked = sorted(
        ((d.coverage * (count / max(*valid, 1)) ** 4, d) for d, count in zip(readings, valid, strict=True)),
        key=lambda scored: -scored[0],
    )
    score, best = ranked[0]
    rivals = [
        dates
        for other, dates in ranked[1:]
        if other > 0.7 * score
        and dates.periods != best.periods
        and dates.periods.count(None) <= best.periods.count(None)
    ]
    if rivals:
        orders = [dates.order for dates in (best, *rivals) if dates.order]
        row = next(row for row, (a, b) in enumerate(zip(best.periods, rivals[0].periods, strict=True)) if a != b)
        written = "/".join(map(str, (stamps[row] or Stamp("triple"))[1:4]))
        best.doubt = Question(
            f"The dates are ambiguous: {written} is {best.periods[row]} with the {ORDER_NAMES[orders[0]]} and "
            f"{rivals[0].periods[row]} with the {ORDER_NAMES[orders[1]]}. Choose the order (date_order).",
            {ORDER_NAMES[order].capitalize(): {"date_order": order} for order in orders},
        )
    return best


def _full_years(years: set[int]) -> dict[int, int]:
    """Place two-digit years in one unbroken run, which starts after the widest gap among them."""
    ordered = sorted(years)
    _, first = max(((b - a - 1) % 100, b) for a, b in zip(ordered, ordered[1:] + ordered[:1], strict=True))
    span = max((year - first) % 100 for year in years)
    start = 2000 + first
    while start + span > LAST_SHORT_YEAR:
        start -= 100
    return {year: start + (year - first) % 100 for year in years}


def _to_periods(stamps: Stamps, source: DataSource) -> Dates:
    short = {stamp.year for stamp in stamps if stamp and stamp.year is not None and stamp.year < 100}
    full = _full_years(short) if short else {}
    notes = [f"Two-digit years were read as {min(full.values())} to {max(full.values())}."] if full else []
    periods = [
        None if stamp is None or stamp.year is None else _period(stamp, full.get(stamp.year, stamp.year))
        for stamp in stamps
    ]
    are_moved, doubt = _are_midnights(periods, stamps, source)
    if are_moved:
        notes.append(_MIDNIGHTS)
        periods = [
            Period("D", period.number + 1) if period and period.unit == "D" and stamp and stamp.clock else period
            for period, stamp in zip(periods, stamps, strict=True)
        ]
    distinct = {period for period in periods if period}
    days = [period.number if period and period.unit == "D" else None for period in periods]
    as_months = _days_as_months(sorted(number for unit, number in distinct if unit == "D"))
    periods = [as_months.get(period, period) if period else None for period in periods]
    distinct = {period for period in periods if period}
    if source.frequency != "M":
        coarser = _coarser_months(sorted(number for unit, number in distinct if unit == "M"))
        periods = [coarser.get(period, period) if period else None for period in periods]
    return Dates(periods, notes, doubt=doubt, days=days, are_moved=are_moved)


def _are_midnights(periods: list[Period | None], stamps: Stamps, source: DataSource) -> tuple[bool, Question | None]:
    """Whether the evenings stand for the next days, and the question to ask if that cannot be told."""
    clocks = {
        period.number: stamp.clock
        for period, stamp in zip(periods, stamps, strict=True)
        if period and stamp and period.unit == "D"
    }
    if source.literal_dates or (answer := are_next_midnights(clocks)) is False:
        return False, None
    if answer or source.literal_dates is False:
        return True, None
    first = min(clocks)
    written, following = date.fromordinal(first), date.fromordinal(first + 1)
    return False, Question(
        f"Every date is late on the last day of a month. The first may mean {written}, or be the local midnight of "
        f"{following} written in UTC. Choose which (literal_dates = true or false).",
        {f"It is {written}": {"literal_dates": True}, f"It is {following}": {"literal_dates": False}},
    )


def _period(stamp: Stamp, year: int) -> Period | None:
    if stamp.kind == "year":
        return Period("A", year)
    if stamp.kind == "quarter":
        return Period("Q", 4 * year + stamp.within - 1)
    if stamp.kind == "month":
        return Period("M", 12 * year + stamp.within - 1)
    try:
        return Period("D", date(year, stamp.within, stamp.day).toordinal())
    except (ValueError, OverflowError):
        return None


def month_of(ordinal: int) -> int:
    day = date.fromordinal(ordinal)
    return 12 * day.year + day.month - 1


def _days_as_months(days: list[int]) -> dict[Period, Period]:
    """Days that lie a month or more apart stand for their months."""
    if len(days) > 1 and median_low([b - a for a, b in pairwise(days)]) < 25:
        return {}
    return {Period("D", day): Period("M", month_of(day)) for day in days}


def _coarser_months(months: list[int]) -> dict[Period, Period]:
    """Months that lie three or twelve apart stand for their quarters or years."""
    steps = [b - a for a, b in pairwise(months)]
    units: tuple[tuple[Unit, int], ...] = (("A", 12), ("Q", 3))
    for unit, length in units:
        if steps and sum(step % length == 0 for step in steps) >= 0.8 * len(steps):
            return {Period("M", month): Period(unit, month // length) for month in months}
    return {}
