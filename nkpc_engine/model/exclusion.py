"""Periods that a model leaves out, and the observations that go with them."""

from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np

from nkpc_engine.arrays import Index, Mask
from nkpc_engine.data.dataset import Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.model.sample import format_sample, parse_periods
from nkpc_engine.model.terms import Term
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

    def dropped(self, series: Mapping[Term, Series], calendar: Calendar) -> Mask:
        """Over all rows of the data, for a model with these terms."""
        offsets = {0}.union(*(_dates(*item) for item in series.items())) if self.drop == "uses" else {0}
        dropped = np.zeros(calendar.length, bool)
        for rows in self.ranges(calendar):
            for offset in offsets:
                dropped[max(rows.start - offset, 0) : max(rows.stop - offset, 0)] = True
        return dropped


def runs(rows: Index) -> list[range]:
    """Ascending rows as unbroken ranges."""
    pieces = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    return [range(piece[0], piece[-1] + 1) for piece in pieces if len(piece)]


def _dates(term: Term, series: Series) -> range:
    """When a term is dated, counting the leads and lags inside its formula. A dummy or a trend has no date."""
    if not np.isfinite(series.lookahead):
        return range(term.shift, term.shift + 1) if series.lookahead > 0 else range(0)
    return range(min(term.shift, int(series.lookahead)), int(series.lookahead) + 1)
