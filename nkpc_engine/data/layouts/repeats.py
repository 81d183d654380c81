"""Several rows for one period, such as a forecast for each meeting of a quarter."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from itertools import groupby, pairwise

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.cells import cell_text, words
from nkpc_engine.data.layouts.other_dates import days_in
from nkpc_engine.data.layouts.table import Body, Column, Detected
from nkpc_engine.data.observations import Observations, first_repeat
from nkpc_engine.data.rules import applies
from nkpc_engine.data.source import DataSource, Question, Repeats

REPEAT_NAMES: dict[Repeats, str] = {"first": "the first", "last": "the last", "mean": "their mean", "sum": "their sum"}
_COMBINED: dict[Repeats, Callable[[Array], float]] = {
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
    "mean": lambda values: float(np.nanmean(values)) if np.isfinite(values).any() else np.nan,
    "sum": lambda values: float(np.nansum(values)) if np.isfinite(values).any() else np.nan,
}


def is_irregular(days: Sequence[int]) -> bool:
    """Whether these are the days of events, rather than of a calendar with a few slips or gaps."""
    ordered = sorted(set(days))
    if len(ordered) < 3:
        return False
    steps = np.diff(ordered)
    if np.mean(np.abs(steps - np.median(steps)) <= 3) >= 0.7:
        return False
    in_month = Counter(0 if date.fromordinal(day + 4).day <= 4 else date.fromordinal(day).day for day in ordered)
    return max(in_month[day] + in_month[day + 1] + in_month[day + 2] for day in range(30)) <= 0.7 * len(ordered)


def is_systematic(body: Body, places: Sequence[int]) -> bool:
    """Whether too many periods have several rows for a slip of the hand."""
    counts = Counter(body.periods[place] for place in places)
    return sum(count > 1 for count in counts.values()) >= max(2, len(counts) / 4)


def one_for_each_period(
    body: Body, places: list[int], key: str, series: Mapping[int, Column], source: DataSource, findings: Detected
) -> list[Observations]:
    """The last row of each period, unless the user chose otherwise. What may be a mistake is asked about."""
    periods = body.periods
    column, days = _days(body, places)
    if days:
        ordered = sorted(places, key=lambda place: (periods[place], days[place]))
    else:
        is_newest_first = periods[places[0]] > periods[places[-1]]
        ordered = sorted(places[::-1] if is_newest_first else places, key=periods.__getitem__)
    groups = [list(group) for _, group in groupby(ordered, periods.__getitem__)]
    twice = first_repeat([(periods[place], *(cells[place] for cells in body.cells.values())) for place in places])
    if days:
        twice = first_repeat([(periods[place], days[place]) for place in places])
    is_meant = is_systematic(body, places) and (bool(days) or _are_events(body, places, groups))
    is_meant = (is_meant or (column is None and is_irregular(list(days.values())))) and not (days and twice)
    if not source.repeats and not (is_meant and not source.unit and applies("last-of-repeats")):
        raise _question(body, places, key, twice if days else None, bool(source.unit))
    how = source.repeats or "last"
    findings.detect(repeats=how)
    by = (
        f", by {body.titles[column]}" if column is not None and body.titles[column] and how in ("first", "last") else ""
    )
    findings.notes.append(
        f"Some periods have several rows, and {REPEAT_NAMES[how]} was taken{by}. "
        "The first, the last, their mean or their sum can be chosen (repeats)."
    )
    if twice:
        findings.notes.append(
            f"{body.row_name(places[twice[1]]).capitalize()} repeats {body.row_name(places[twice[0]])}."
        )
    numbers = np.array([periods[group[0]].number for group in groups])
    return [
        each.at(periods[0].unit, numbers, np.array([_COMBINED[how](each.values[group]) for group in groups]))
        for place, each in series.items()
        if place != column or len(series) == 1
    ]


def _days(body: Body, places: list[int]) -> tuple[int | None, dict[int, int]]:
    """The day of each row, from the dates themselves or else from a column that tells most rows apart."""

    def by_place(days: Sequence[int | None]) -> dict[int, int]:
        known = {place: day for place in places if days and (day := days[place])}
        return known if len(known) == len(places) else {}

    periods = len({body.periods[place] for place in places})
    for column in (None, *body.cells):
        days = by_place(body.days if column is None else days_in(body.cells[column]))
        if len({(body.periods[place], day) for place, day in days.items()}) > periods:
            return column, days
    return None, {}


def _are_events(body: Body, places: list[int], groups: list[list[int]]) -> bool:
    """Rows in order of time, unlike each other, in changing numbers, and with no code that could name a series."""
    steps = [body.periods[b].number - body.periods[a].number for a, b in pairwise(places)]
    sizes = Counter(map(len, groups[1:-1]))
    if min(steps) < 0 < max(steps) or max(sizes.values(), default=0) >= 0.9 * sizes.total():
        return False
    rows = {(body.periods[place], *(cells[place] for cells in body.cells.values())) for place in places}
    if len(rows) - len(groups) < (len(places) - len(groups)) / 2:
        return False
    for column, cells in body.cells.items():
        codes = {cell_text(cells[place]) for place in places}
        is_code = len(codes) <= len(places) / 2 and not any("." in code or "," in code for code in codes)
        is_flag = words.FLAG_HEADER.search(words.header_key(body.titles[column]))
        if is_code and not is_flag and not first_repeat([(body.periods[place], cells[place]) for place in places]):
            return False
    return True


def unit_numbers(body: Body) -> list[int]:
    """The columns of a few codes that no period has twice, and that may so number the units of a panel."""
    return [
        column
        for column, cells in body.cells.items()
        if 1 < len(set(cells)) <= len(cells) / 2 and not first_repeat(list(zip(body.periods, cells, strict=True)))
    ]


def _question(body: Body, places: list[int], key: str, pair: tuple[int, int] | None, is_panel: bool) -> Question:
    first, second = (places[p] for p in pair or first_repeat([body.periods[place] for place in places]) or (0, 0))
    answers = {f"Take {name}": {"repeats": str(how)} for how, name in REPEAT_NAMES.items() if how != "sum"}
    if is_panel and key:
        return Question(
            f"{key} is listed twice for {body.periods[first]}, in {body.row_name(first)} and {body.row_name(second)}. "
            "A panel has one row for each unit and period. Remove one of them, or choose what to take (repeats).",
            answers,
        )
    titles = [] if key else [title for column in unit_numbers(body) if (title := body.titles[column])]
    answers = {f"It is a panel, by {title[:20]}": {"unit": title} for title in titles[:1]} | answers
    return Question(
        f"The date {body.periods[first]} is repeated{f' for {key}' if key else ''}, in {body.row_name(first)} and "
        f"{body.row_name(second)}. If that is a mistake, remove one of them, or check which columns hold the dates "
        "and name the series. If a period may have several rows, choose what to take (repeats).",
        answers,
    )
