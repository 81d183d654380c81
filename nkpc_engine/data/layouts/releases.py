"""Real-time data with a row for each release of each period, as ALFRED gives them."""

import re
from collections.abc import Mapping
from datetime import date

import numpy as np

from nkpc_engine.data.cells import words
from nkpc_engine.data.layouts.other_dates import days_in
from nkpc_engine.data.layouts.repeats import is_systematic
from nkpc_engine.data.layouts.table import Body, Column, Detected
from nkpc_engine.data.limits import check_cells
from nkpc_engine.data.observations import Observations, first_repeat
from nkpc_engine.data.rules import applies
from nkpc_engine.data.source import DataSource
from nkpc_engine.progress import Progress

_RELEASE = re.compile(r"realtime|^pub(l|date)|release|vintage")


def real_time_columns(body: Body) -> list[int]:
    """The columns that say from when and until when a value was current."""
    return [column for column in body.cells if words.header_key(body.titles[column]).startswith("realtime")]


def vintages_of(
    body: Body,
    places: list[int],
    series: Mapping[int, Column],
    source: DataSource,
    findings: Detected,
    progress: Progress,
) -> list[Observations]:
    """A series for each day of release, titled like GDPC1_20200130. Empty if the rows are not releases."""
    heads = {c: head for c in body.cells if _RELEASE.search(head := words.header_key(body.titles[c]))}
    opening = next((column for column, head in heads.items() if "end" not in head), None)
    if opening is None or source.repeats or not (real_time_columns(body) or is_systematic(body, places)):
        return []
    starts = _days(body, opening, places)
    numbers, rows = np.unique([body.periods[place].number for place in places], return_inverse=True)
    if not starts.all() or first_repeat(list(zip(rows.tolist(), starts.tolist(), strict=True))):
        return []
    releases = np.unique(starts)
    # Where each day of release belongs to one row, the rows are rounds of a survey.
    if (len(releases) == len(places) and not real_time_columns(body)) or not applies("releases"):
        return []
    check_cells(len(releases) * len(numbers) * len(series))
    closing = next((column for column, head in heads.items() if "end" in head), None)
    # ALFRED's values hold until the next release. Other files may give each vintage in full.
    ends = _days(body, closing, places) if closing is not None else 0 * starts if real_time_columns(body) else starts
    ends = np.where(ends == 0, releases[-1], ends)  # a value that is still current has no end, or one in 9999
    findings.has_releases = True
    vintages, by_age = [], np.argsort(-starts)
    for each in (each for column, each in series.items() if column not in heads):
        given = each.values[places]
        for day in releases.tolist():
            progress(1.0)
            values, current = np.full(len(numbers), np.nan), by_age[((starts <= day) & (day <= ends))[by_age]]
            _, newest = np.unique(rows[current], return_index=True)
            values[rows[current[newest]]] = given[current[newest]]
            vintage = each._replace(title=f"{each.title}_{date.fromordinal(day):%Y%m%d}", label="")
            vintages.append(vintage.at(body.periods[0].unit, numbers, values))
    return vintages


def _days(body: Body, column: int, places: list[int]) -> np.ndarray:
    days = days_in([body.cells[column][place] for place in places]) or [None] * len(places)
    return np.array([day or 0 for day in days])
