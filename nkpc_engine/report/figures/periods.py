"""A sample on a chart's axes."""

from collections.abc import Iterable

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.descriptions import Shown, shown
from nkpc_engine.data.periods import Calendar
from nkpc_engine.model.design import Design
from nkpc_engine.report.charts.chart import Limits, Scale, Spans


def row_times(calendar: Calendar, rows: Iterable[int]) -> Array:
    return np.array([calendar.time(row) for row in rows])


def time_scale(calendar: Calendar, label: str = "", limits: Limits | None = None) -> Scale:
    """Its ticks read 2020 or 2020Q3, and never 2020.5."""
    return Scale(label or ("" if calendar.frequency else "Observation"), limits, whole=True, dates=calendar.frequency)


def times(design: Design) -> Array:
    """Every period from the first observation to the last. `design.spacing.on_calendar` lines values up with them."""
    return row_times(design.data.calendar, design.rows)


def shown_dependent(design: Design) -> Shown:
    return shown(str(design.equation.dependent), design.data)


def excluded_spans(design: Design) -> list[Spans]:
    """The shading of the periods that the sample leaves out, if there are any."""
    time = design.data.calendar.time
    pieces = [(time(gap[0] - 0.5), time(gap[-1] + 0.5)) for gap in design.gaps]
    return [Spans(pieces, label="Left out")] if pieces else []
