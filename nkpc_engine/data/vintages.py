"""Real-time data: one variable as it was published at many dates, and the series that can be drawn from that."""

import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.cells.dates import LAST_SHORT_YEAR, month_of
from nkpc_engine.data.cells.stamps import Stamp, parse_stamp
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.names import short_names
from nkpc_engine.data.observations import Observations, lowest_frequency, on_one_calendar
from nkpc_engine.data.periods import Calendar
from nkpc_engine.data.series import compute
from nkpc_engine.data.source import VintageSeries
from nkpc_engine.errors import InputError, listing
from nkpc_engine.progress import Progress

_BY_DAY = re.compile(r"(.+)[_ ]((?:19|20)\d\d)-?(\d\d)-?(\d\d)")  # ALFRED's GDPC1_20200130
_BY_PERIOD = re.compile(r"(.*?)[_ ]?((?:19|20)?\d\d)([QM])(\d\d?)", re.IGNORECASE)  # Philadelphia's ROUTPUT65Q4
_LONGEST_WAIT = 400
"""Days. If the vintage before is older than this, the first releases in between are not in the file."""


class Vintage(NamedTuple):
    day: int
    """The middle, if only the month or quarter is known."""
    label: str
    series: Observations


@dataclass(frozen=True, eq=False)
class VintageSet:
    name: str
    vintages: Sequence[Vintage]
    """Oldest first."""
    calendar: Calendar
    values: Array
    """(vintages, periods)"""
    has_changes_only: bool

    def as_of(self, day: int) -> int:
        """Which vintage was the latest on a day. -1 before the first."""
        return bisect_right(self.vintages, day, key=lambda vintage: vintage.day) - 1


def find_vintages(observed: Sequence[Observations]) -> list[VintageSet]:
    """Series whose titles are one variable's name, each with another date."""
    by_stem: dict[str, list[Vintage]] = {}
    for series in observed:
        if series.unit and (split := _split(series.name)) and (dated := _dated(split[1])):
            by_stem.setdefault(split[0], []).append(Vintage(*dated, series))
    groups = {
        stem: sorted(vintages, key=lambda vintage: vintage.day)
        for stem, vintages in by_stem.items()
        if len(vintages) > 1
    }
    if not groups:
        return []
    members = [vintage.series for vintages in groups.values() for vintage in vintages]
    data = on_one_calendar(members, lowest_frequency([series.unit for series in members]))
    sets = []
    for name, dated_series in zip(short_names([stem or "x" for stem in groups]), groups.values(), strict=True):
        values = np.array([data.series[vintage.series.name].values for vintage in dated_series])
        known = np.isfinite(values)
        # Without a day in the title, contracts and forecasts are told from vintages by what they know.
        in_time = [
            not row[_released(data.calendar, v.day + 45) + 1 :].any()
            for row, v in zip(known, dated_series, strict=True)
        ]
        is_set = _BY_DAY.fullmatch(dated_series[0].series.name) or np.mean(in_time) >= 0.8
        if is_set and known.any() and len({vintage.day for vintage in dated_series}) == len(dated_series):
            changes_only = bool(np.mean(known[1:].sum(1) < np.maximum.accumulate(known)[1:].sum(1) / 2) > 0.5)
            whole = _carried(values) if changes_only else values
            sets.append(VintageSet(name, dated_series, data.calendar, whole, changes_only))
    return sets


def _split(title: str) -> tuple[str, Stamp] | None:
    if not title[-1:].isdecimal():
        return None
    if match := _BY_DAY.fullmatch(title):
        return match[1], Stamp("day", int(match[2]), int(match[3]), int(match[4]))
    if match := _BY_PERIOD.fullmatch(title):
        year = int(match[2])
        year += 0 if year > 99 else 1900 if 2000 + year > LAST_SHORT_YEAR else 2000
        return match[1], Stamp("quarter" if match[3] in "qQ" else "month", year, int(match[4]))
    stamp = parse_stamp(title)
    return ("", stamp) if stamp else None


def _dated(stamp: Stamp) -> tuple[int, str] | None:
    """A vintage's day and its label."""
    year, within = stamp.year or 0, stamp.within
    try:
        if stamp.kind == "quarter":
            return date(year, 3 * within - 1, 15).toordinal(), f"{year}Q{within}"
        day = date(year, within, stamp.day if stamp.kind == "day" else 15)
    except ValueError:
        return None
    return None if year < 1900 else (day.toordinal(), day.isoformat()[: 10 if stamp.kind == "day" else 7])


def _carried(values: Array) -> Array:
    """Each vintage with the values that it did not revise."""
    rows = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values))[:, None], 0))
    return np.take_along_axis(values, rows, axis=0)


def _released(calendar: Calendar, day: int) -> int:
    """The last row whose period ends no later than the month of this day. What follows it is a forecast."""
    return max((month_of(day) + 1) * calendar.per_year // 12 - 1 - calendar.start, -1)


def drawn(
    sets: Sequence[VintageSet], wanted: Mapping[str, VintageSeries], notes: list[str], progress: Progress
) -> list[Observations]:
    """The series that the user asked for. Each formula sees one vintage at a time."""
    drawn_series = []
    for name, request in wanted.items():
        named = {word.casefold() for word in re.findall(r"\w+", request.formula)}
        used = [variable for variable in sets if variable.name.casefold() in named]
        try:
            if not used:
                raise InputError(f"Its formula must use {listing((variable.name for variable in sets), 'or')}.")
            if request.vintage == "first":
                series = Series(_first_releases(name, request.formula, used, notes, progress), "as first released")
            else:
                series = _one_vintage(request, used, progress)
        except InputError as fault:
            raise InputError(f"The series {name} cannot be drawn from the vintages. {fault}") from fault
        calendar = used[0].calendar
        periods, label = calendar.start + np.arange(calendar.length), f"{request.formula}, {series.label}"
        drawn_series.append(
            Observations(name, label, calendar.frequency, periods, series.values, lookahead=series.lookahead)
        )
    return drawn_series


def _as_of(used: Sequence[VintageSet], day: int, length: int) -> Dataset:
    series = {variable.name: Series(variable.values[variable.as_of(day), :length]) for variable in used}
    return Dataset(replace(used[0].calendar, length=length), series)


def _one_vintage(request: VintageSeries, used: Sequence[VintageSet], progress: Progress) -> Series:
    day = (
        max(variable.vintages[-1].day for variable in used)
        if request.vintage == "latest"
        else _last_day(request.vintage)
    )
    if late := [variable for variable in used if variable.as_of(day) < 0]:
        raise InputError(f"The first vintage of {late[0].name} is {late[0].vintages[0].label}.")
    series = compute(request.formula, _as_of(used, day, used[0].calendar.length), progress)
    labels = dict.fromkeys(variable.vintages[variable.as_of(day)].label for variable in used)
    return Series(series.values, f"in the vintage of {listing(labels)}", max(series.lookahead, 0))


def _last_day(text: str) -> int:
    """The end of a typed day, month or quarter."""
    stamp = parse_stamp(text)
    if stamp is None or stamp.kind == "triple" or (dated := _dated(stamp)) is None:
        raise InputError(f"'{text}' is not latest, first, or a date like 1995Q1, 1995-02 or 1995-02-15.")
    if stamp.kind == "day":
        return dated[0]
    after = month_of(dated[0]) + (2 if stamp.kind == "quarter" else 1)
    return date(after // 12, after % 12 + 1, 1).toordinal() - 1


def _first_releases(name: str, formula: str, used: Sequence[VintageSet], notes: list[str], progress: Progress) -> Array:
    """At each period, the formula's last value on the data up to that period, in the first vintage that has it."""
    calendar = used[0].calendar
    values, faults = np.full(calendar.length, np.nan), {}
    start = max(variable.vintages[0].day for variable in used)
    seen, before = -1, 0
    for day in sorted({vintage.day for variable in used for vintage in variable.vintages if vintage.day >= start}):
        progress(1.0)
        known = np.all([np.isfinite(variable.values[variable.as_of(day)]) for variable in used], axis=0)
        rows = np.flatnonzero(known[: _released(calendar, day) + 1])
        new = rows[rows > seen].tolist()
        if day - before > _LONGEST_WAIT:
            new = [row for row in new[-1:] if row >= _released(calendar, day - _LONGEST_WAIT)]
        for row in new:
            try:
                values[row] = compute(formula, _as_of(used, day, row + 1), progress).values[-1]
            except InputError as fault:
                faults[row] = str(fault)
        seen, before = max([seen, *rows[-1:].tolist()]), day
    if not np.isfinite(values).any():
        raise InputError(next(iter(faults.values()), "No period has a first release among these vintages."))
    if faults:
        row, fault_text = next(iter(faults.items()))
        more = f" and {len(faults) - 1} more" if len(faults) > 1 else ""
        notes.append(f"{name} is missing in {calendar.label(row)}{more}. {fault_text}")
    notes.append(
        "First releases begin with the first vintage. Each is dated by the period that it describes, and became known "
        "only afterwards."
    )
    if formula.strip().casefold() == used[0].name.casefold():
        notes.append(f"{name} joins many vintages, whose base years may differ. Take growth within each vintage.")
    return values


class VintageChoice(NamedTuple):
    title: str
    ending: str
    """Of the series' name, after the variable's."""
    vintage: str
    formula: str
    """Of the variable {x}. Its settings follow the {year}'s number of periods."""

    def requests(self, sets: Sequence[VintageSet]) -> dict[str, VintageSeries]:
        requests = {}
        for variable in sets:
            year = variable.calendar.per_year
            formula = self.formula.format(
                x=variable.name, year=year, two_years=2 * year, smoothing=1600 * (year / 4) ** 4
            )
            requests[variable.name + self.ending] = VintageSeries(formula, self.vintage)
        return requests


LATEST = VintageChoice("Latest vintage", "", "latest", "{x}")
FIRST_RELEASES = VintageChoice("First releases", "_first", "first", "{x}")
GROWTH = (
    VintageChoice("Per period", "_growth", "first", "100 * dlog({x})"),
    VintageChoice("At an annual rate", "_growth", "first", "100 * {year} * dlog({x})"),
    VintageChoice("On a year earlier", "_growth", "first", "100 * dlog({x}, {year})"),
)
GAPS = (
    VintageChoice("Hodrick-Prescott", "_gap", "first", "hp_gap(100 * log({x}), {smoothing:g})"),
    VintageChoice("Quadratic trend", "_gap", "first", "detrend(100 * log({x}), 2)"),
    VintageChoice("Linear trend", "_gap", "first", "detrend(100 * log({x}), 1)"),
    VintageChoice("Hamilton", "_gap", "first", "hamilton_gap(100 * log({x}), {two_years}, {year})"),
    VintageChoice("Hodrick-Prescott, of a rate", "_gap", "first", "hp_gap({x}, {smoothing:g})"),
)


def single_vintages(sets: Sequence[VintageSet]) -> list[VintageChoice]:
    """Newest first, and only those that every variable has reached."""
    start = max((variable.vintages[0].day for variable in sets), default=0)
    labels = {vintage.day: vintage.label for variable in sets for vintage in variable.vintages if vintage.day >= start}
    return [
        VintageChoice(label, "_" + label.replace("-", ""), label, "{x}")
        for _, label in sorted(labels.items(), reverse=True)
    ]
