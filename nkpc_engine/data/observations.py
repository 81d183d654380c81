"""Series at their own dates, and how they are put on one regular calendar."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.data.cells.dates import Unit, month_of
from nkpc_engine.data.cells.numeric_dates import UNIX_EPOCH
from nkpc_engine.data.dataset import Dataset, Parts, Series, stacked_units
from nkpc_engine.data.limits import check_cells
from nkpc_engine.data.periods import FREQUENCY_NAMES, PER_YEAR, Calendar, Frequency, period_label
from nkpc_engine.data.source import Aggregate
from nkpc_engine.errors import listing

Integers = NDArray[np.integer[Any]]
UNIT_NAMES: dict[Unit | None, str] = {"D": "daily or weekly", **FREQUENCY_NAMES}  # type: ignore[dict-item]
AGGREGATE_NAMES: dict[Aggregate, str] = {"mean": "mean", "last": "last value", "sum": "sum"}
LONGEST_HOLIDAY = 10
"""Daily data with a longer run of missing days have a hole, not a holiday."""


@dataclass(frozen=True, eq=False)
class Observations:
    """One series as its file gives it. `periods` rise strictly, and count from 1 if the unit is None."""

    name: str
    label: str
    unit: Unit | None
    periods: Integers
    values: Array
    aggregate: Aggregate = "mean"
    lookahead: float = 0
    panel_unit: str = ""
    """The region or country, in a panel. The series of one name are then one variable."""
    facets: tuple[tuple[str, str], ...] = ()
    """While a file is read: each thing that it says of the series, under its heading."""
    is_stacked: bool = False
    """While a file is read: whether the series shares its column with others."""


def with_facet(series: Observations, heading: str, text: str) -> Observations:
    return replace(series, facets=(*series.facets, (heading, text)))


def lowest_frequency(units: Sequence[Unit | None]) -> Frequency | None:
    """Daily data are given by month, since calendars go no finer."""
    frequencies: list[Frequency] = ["M" if unit == "D" else unit for unit in units if unit]
    return min(frequencies, key=PER_YEAR.__getitem__, default=None)


def on_one_calendar(
    observed_series: Sequence[Observations], frequency: Frequency | None, notes: Sequence[str] = ()
) -> Dataset:
    """Join series with distinct names or units, keeping every period of each. Finer series are aggregated."""
    placed = [
        (s.periods, s.values) if frequency in (None, s.unit) else _aggregated(s, frequency or "M")
        for s in observed_series
    ]
    start = min((int(periods[0]) for periods, _ in placed), default=1)
    length = max((int(periods[-1]) for periods, _ in placed), default=0) - start + 1
    calendar = Calendar(frequency, start, length)
    units = {
        unit: place for place, unit in enumerate(dict.fromkeys(s.panel_unit for s in observed_series if s.panel_unit))
    }
    check_cells(length * sum({s.name: len(units) if s.panel_unit else 1 for s in observed_series}.values()))
    members: dict[str, dict[int, Series]] = {}
    for observed, (periods, values) in zip(observed_series, placed, strict=True):
        column = np.full(length, np.nan)
        column[periods - start] = values
        member = Series(column, observed.label, observed.lookahead, parts=_parts(observed, calendar))
        members.setdefault(observed.name, {})[units.get(observed.panel_unit, -1)] = member
    series = {name: each[-1] if -1 in each else stacked_units(each, len(units)) for name, each in members.items()}
    aggregated = [
        f"The {UNIT_NAMES[unit]} series were made {FREQUENCY_NAMES[frequency]} by their {AGGREGATE_NAMES[how]}. "
        "An incomplete period is missing."
        for unit, how in dict.fromkeys((s.unit, s.aggregate) for s in observed_series if s.unit != frequency)
    ]
    if sparse := list(dict.fromkeys(s.name for s in observed_series if _has_one_in_each(s, frequency))):
        aggregated.append(f"Series with one value in each period keep it: {listing(sparse[:5])}.")
    return Dataset(calendar, series, (*notes, *aggregated), units=tuple(units))


def _parts(series: Observations, calendar: Calendar) -> Parts | None:
    if series.unit in (None, "D", calendar.frequency) or _has_one_in_each(series, calendar.frequency):
        return None
    count = PER_YEAR[lowest_frequency([series.unit]) or "M"] // calendar.per_year
    values = np.full(count * calendar.length, np.nan)
    values[series.periods - count * calendar.start] = series.values
    return Parts(values.reshape(-1, count), series.aggregate)


def _aggregated(series: Observations, frequency: Frequency) -> tuple[Integers, Array]:
    months = 12 // PER_YEAR[frequency]
    if series.unit in ("D", None):
        owners = np.array([month_of(day) for day in series.periods.tolist()]) // months
    else:
        parts = PER_YEAR[lowest_frequency([series.unit]) or "M"] // PER_YEAR[frequency]
        owners = series.periods // parts
    periods = np.arange(owners[0], owners[-1] + 1)
    known = np.isfinite(series.values)
    rows, values = owners[known] - periods[0], series.values[known]
    counts = np.bincount(rows, minlength=len(periods))
    result = np.bincount(rows, values, minlength=len(periods)).astype(float)
    if series.aggregate == "mean":
        result /= np.maximum(counts, 1)
    elif series.aggregate == "last":
        result[counts > 0] = values[np.cumsum(counts)[counts > 0] - 1]
    if series.unit == "D":
        complete = _covered(series, periods, months)
    else:
        complete = counts == (1 if _has_one_in_each(series, frequency) else parts)
    return periods, np.where(complete, result, np.nan)


def _has_one_in_each(series: Observations, frequency: Frequency | None) -> bool:
    """Whether this is, say, a quarterly series in a monthly file: it has the same one month of each quarter."""
    if series.unit in (None, "D", frequency) or frequency is None:
        return False
    known = series.periods[np.isfinite(series.values)]
    parts = PER_YEAR[lowest_frequency([series.unit]) or "M"] // PER_YEAR[frequency]
    return len(known) > 3 and bool((np.diff(known) % parts == 0).all())


def _covered(series: Observations, periods: Integers, months: int) -> Mask:
    """Which periods the days or weeks fill from end to end, weekends and holidays aside."""
    step = int(np.median(np.diff(series.periods))) if len(series.periods) > 1 else 1
    weekends = bool(np.isin(series.periods % 7, (6, 0)).any())
    days = series.periods[np.isfinite(series.values)]
    longest = LONGEST_HOLIDAY if step < 5 else step + 3

    def falls_short(after: int, before: int) -> bool:
        """Whether an observation was due strictly between two days."""
        if step > 1 or weekends:
            return before - after > step
        first, last = np.array([after + 1, before]) - UNIX_EPOCH
        due = np.busday_count(np.datetime64(int(first), "D"), np.datetime64(int(last), "D"))
        return bool(due > (date.fromordinal(after + 1).timetuple().tm_yday == 1))  # New Year's Day

    covered = np.zeros(len(periods), dtype=bool)
    for row, period in enumerate(periods.tolist()):
        first, end = (date(m // 12, m % 12 + 1, 1).toordinal() for m in (period * months, (period + 1) * months))
        inside = days[np.searchsorted(days, first) : np.searchsorted(days, end)]
        if len(inside) and np.diff([first - 1, *inside, end]).max() <= longest:
            opens_late = series.periods[0] > first and falls_short(first - 1, int(series.periods[0]))
            ends_early = series.periods[-1] < end - 1 and falls_short(int(series.periods[-1]), end)
            covered[row] = not (opens_late or ends_early)
    return covered


def skipped_periods(observed_series: Sequence[Observations]) -> list[str]:
    """A note on the periods that lie between the first and last date and have no row."""
    notes = []
    for unit in PER_YEAR:
        shared = {id(series.periods): series.periods for series in observed_series if series.unit == unit}
        gaps = [np.setdiff1d(np.arange(p[0], p[-1]), p) for p in shared.values() if p[-1] - p[0] >= len(p)]
        if gaps:
            skipped = np.unique(np.concatenate(gaps))
            more = f" and {len(skipped) - 1} more" if len(skipped) > 1 else ""
            notes.append(
                f"The dates skip {period_label(unit, int(skipped[0]))}{more}. A skipped period is a missing value."
            )
    return notes


def first_repeat(periods: Sequence[Hashable]) -> tuple[int, int] | None:
    """The places of the first two equal periods."""
    seen: dict[Hashable, int] = {}
    for place, period in enumerate(periods):
        if seen.setdefault(period, place) != place:
            return seen[period], place
    return None
