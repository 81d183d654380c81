"""A list of changes to a policy rate, in which each value holds until the next."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.cells import words
from nkpc_engine.data.cells.dates import month_of
from nkpc_engine.data.layouts.repeats import is_irregular
from nkpc_engine.data.layouts.table import Body, Column, Detected
from nkpc_engine.data.observations import Observations, first_repeat
from nkpc_engine.data.periods import parse_period, period_label
from nkpc_engine.data.rules import applies
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError, some

IN_FORCE_NAMES = {"end": "the rate in force at the month's end", "mean": "the mean of the rates in force on its days"}


def rates_in_force(
    body: Body, places: list[int], series: Mapping[int, Column], source: DataSource, findings: Detected
) -> list[Observations]:
    """Monthly series, from the first change to the last. Empty if the rows are no list of changes."""
    if source.in_force == "no":
        return []
    days = {place: day for place in places if (day := body.days[place])}
    if len(days) < len(places):
        if source.in_force:
            raise InputError("A list of changes needs the day of each. Read it as an ordinary table (in_force).")
        return []
    ordered = sorted(places, key=days.__getitem__)
    if not source.in_force and not _is_list(body, ordered, series, findings):
        return []
    levels = {column: each for column, each in series.items() if not _is_step(each.title)}
    if not levels:
        raise InputError("The list gives the size of each change, and not the rate. Add a column with its level.")
    starts = np.array([days[place] for place in ordered])
    if twice := first_repeat(starts.tolist()):
        first, second = sorted(ordered[place] for place in twice)
        raise InputError(
            f"The date {date.fromordinal(days[first])} is repeated, in {body.row_name(first)} and "
            f"{body.row_name(second)}. Remove one of them."
        )
    how, last = source.in_force or "end", month_of(starts[-1])
    findings.detect(in_force=how)
    until = parse_period("M", source.until) if source.until else last
    if not last <= until <= last + 1200:
        raise InputError(f"The last change is in {period_label('M', last)}. Give that month or a later one (until).")
    months = np.arange(month_of(starts[0]), until + 1)
    edges = np.array([date(month // 12, month % 12 + 1, 1).toordinal() for month in [*months.tolist(), until + 1]])
    current = np.searchsorted(starts, np.arange(edges[0], edges[-1]), side="right") - 1
    monthly = []
    for each in levels.values():
        daily = np.where(current < 0, np.nan, each.values[ordered][current])
        if how == "end":
            values = daily[edges[1:] - edges[0] - 1]
        else:
            values = np.add.reduceat(daily, edges[:-1] - edges[0]) / np.diff(edges)
        monthly.append(each.at("M", months, values))
    other = "Its average over the month" if how == "end" else "The rate at the month's end"
    findings.notes.append(
        f"The file was read as a list of changes. Each month has {IN_FORCE_NAMES[how]}. {other} can be chosen instead "
        f"(in_force). The series stop in {period_label('M', until)}"
        + ("." if source.until else ", with the last change. If that rate stayed in force, say how long (until).")
    )
    if steps := [each.title for column, each in series.items() if column not in levels]:
        findings.notes.append(f"The sizes of the changes were left out: {some(steps)}.")
    return monthly


def _is_step(title: str) -> bool:
    head = words.header_key(title).replace("exchange", "").replace("effective", "")
    return bool(words.CHANGE_HEADER.search(head))


def _moves_like_a_rate(values: Array) -> bool:
    """Whether every row changes a level, by a fraction of a point and by little against its range."""
    steps = np.abs(np.diff(values))
    if values.shape[1] < 12 or np.isnan(values).any() or np.abs(values).max() > 200 or (values % 1 == 0).all():
        return False
    return bool(np.mean(steps.any(axis=0)) > 0.9 and (np.median(steps, axis=1) < values.std(axis=1) / 2).all())


def _is_list(body: Body, ordered: list[int], series: Mapping[int, Column], findings: Detected) -> bool:
    """The headers or the steps must say so, since yields at auctions or shocks at meetings have such dates too."""
    days = [day for place in ordered if (day := body.days[place])]
    heading = " ".join(words.header_key(title) for column, title in enumerate(body.titles) if column not in body.cells)
    says_changes = bool(words.CHANGE_HEADER.search(heading))
    if len(days) < 2:
        return False
    if not is_irregular(days):
        if not says_changes:
            return False
        # Changes may all take effect early in a month, or follow each other closely for a while.
        months = np.diff([month_of(day) for day in days])
        if months.max() < 2 or (len(months) > 1 and np.ptp(months) == 0):
            return False
    if not (levels := [each for each in series.values() if not _is_step(each.title)]):
        return False
    values = np.array([each.values[ordered] for each in levels])
    heads = [words.header_key(each.title) for each in levels]
    # Central banks move in twentieths or sixteenths of a point.
    is_round = np.mean(np.isclose(values * 80, np.round(values * 80)) | np.isnan(values)) > 0.8
    is_rate = any(map(words.POLICY_RATE.search, heads)) or (
        heads in (["rate"], ["level"]) and np.mean(np.diff(values[0]) != 0) > 0.9
    )
    if says_changes or (is_rate and is_round and len(levels) <= 6):
        return applies("list-of-changes")
    is_foreign_rate = any(map(words.FOREIGN_POLICY_RATE.search, heads)) or _moves_like_a_rate(values)
    if is_foreign_rate and is_round and len(levels) <= 6 and applies("rate-in-any-language"):
        return True
    if len(levels) <= 6:
        findings.notes.append(
            "The dates are irregular, and a month without a row is missing. If each value holds until the next, "
            'read the file as a list of changes (in_force = "end").'
        )
        findings.offers["Read as a list of changes"] = {"in_force": "end"}
    return False
