"""Periods that a model leaves out, and the observations that go with them."""

from collections.abc import Collection, Iterable
from typing import Literal

import numpy as np

from nkpc_engine.arrays import Index, Mask
from nkpc_engine.data.ancestry import WHOLE_SAMPLE_FILTERS
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.functions import NO_DATA
from nkpc_engine.data.periods import Calendar
from nkpc_engine.model.sample import format_sample, parse_periods
from nkpc_engine.model.terms import Term, term_ancestry
from nkpc_engine.values import Value


class Exclusion(Value, frozen=True):
    periods: tuple[str, ...] = ()
    """Each is one period, or a first and a last."""
    drop: Literal["uses", "rows"] = "uses"
    """The observations dated in them go. With `uses`, so does each whose leads, lags or instruments are."""

    def ranges(self, calendar: Calendar) -> list[range]:
        return [parse_periods(text, calendar) for text in self.periods]

    def adding(self, rows: Iterable[int], calendar: Calendar) -> "Exclusion":
        """With these rows of the data too, and with neighbouring periods joined."""
        every = np.array(sorted(set(rows).union(*self.ranges(calendar))), np.intp)
        texts = (calendar.label(run[0]) if len(run) == 1 else format_sample(run, calendar) for run in runs(every))
        return self.replace(periods=tuple(texts))

    def dropped(self, terms: Iterable[Term], data: Dataset, beside: Iterable[Term] = ()) -> Mask:
        """Over all rows of the data, for these terms. `beside` holds any others of the model."""
        calendar, offsets = data.calendar, {0}
        if self.periods and self.drop == "uses":
            listed = list(terms)
            used = {term.name for term in (*listed, *beside)}
            offsets = offsets.union(*(_dates(term, used, data) for term in listed))
        dropped = np.zeros(calendar.length, bool)
        for rows in self.ranges(calendar):
            for offset in offsets:
                dropped[max(rows.start - offset, 0) : max(rows.stop - offset, 0)] = True
        return dropped


def runs(rows: Index) -> list[range]:
    """Ascending rows as unbroken ranges."""
    pieces = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    return [range(piece[0], piece[-1] + 1) for piece in pieces if len(piece)]


def _dates(term: Term, used: Collection[str], data: Dataset) -> set[int]:
    """When a term is dated, counting the leads and lags inside its formula. A dummy or a trend has no date.

    A change is dated at its start too only if it is the change in a series that the model uses, or in a growth rate.
    Otherwise leaving out a year's inflation would also take the next quarter's.
    """
    dates: set[int] = set()
    for name, descent in term_ancestry(term, data).items():
        series = data.series.get(name)
        if series is None:
            dates |= descent.dates
        elif series.ancestry:
            is_change = any(behind.offsets != behind.dates for behind in series.ancestry.values())
            if name in used or is_change:
                own_dates = {date for behind in series.ancestry.values() for date in behind.dates}
                dates |= {offset + date for offset in descent.offsets for date in own_dates}
        elif series.lookahead != NO_DATA:
            # A column of the file may be another one led or lagged.
            shift = int(series.lookahead) if np.isfinite(series.lookahead) else 0
            dates |= {offset + shift for offset in (descent.offsets if name in used else descent.dates)}
    return dates


def filter_notes(exclusion: Exclusion, terms: Iterable[Term], rows: Index, data: Dataset) -> list[str]:
    """Names the series whose values in these rows still rest on the excluded periods."""
    if not exclusion.periods:
        return []
    follows_exclusion = rows[-1] >= min(periods.start for periods in exclusion.ranges(data.calendar))
    notes = []
    for name in dict.fromkeys(term.name for term in terms):
        filters = {function for descent in term_ancestry(Term(name), data).values() for function in descent.filters}
        if whole := sorted(filters.intersection(WHOLE_SAMPLE_FILTERS)):
            notes.append(
                f"{name} comes from {whole[0]}, a filter over the whole sample, so the excluded periods still enter "
                "its values at other dates."
            )
        elif filters and follows_exclusion:
            notes.append(
                f"{name} comes from {min(filters)}, a filter over all earlier periods, so the excluded periods still "
                "enter its later values."
            )
    return notes
