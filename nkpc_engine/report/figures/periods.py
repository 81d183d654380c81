"""A sample on a chart's time axis."""

from collections.abc import Iterable

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.periods import Calendar
from nkpc_engine.model.design import Design


def row_times(calendar: Calendar, rows: Iterable[int]) -> Array:
    return np.array([calendar.time(row) for row in rows])


def times(design: Design) -> Array:
    return row_times(design.data.calendar, design.rows)
