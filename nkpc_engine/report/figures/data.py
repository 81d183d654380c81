"""Series over time."""

from collections.abc import Sequence

import numpy as np

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.prose import number_text
from nkpc_engine.report.charts.chart import Chart, Dots, Drawn, Line, Rule, Scale
from nkpc_engine.report.figures.periods import row_times


def series_figure(data: Dataset, names: Sequence[str]) -> Chart:
    """A line for each series, broken where a value is missing."""
    calendar = data.calendar
    times = row_times(calendar, range(calendar.length))
    marks: list[Drawn] = [Rule(0)]
    for index, name in enumerate(names):
        values = data.series[name].values
        known = np.isfinite(values)
        if known.any():
            marks.append(Line(times, values, label=name * (len(names) > 1), colour=index))
        # A value between two missing ones has no line to stand on.
        if (alone := known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]).any():
            marks.append(Dots(times[alone], values[alone], size=4, colour=index))
    note = "" if len(names) != 1 else describe_span(data, names[0])
    return Chart(", ".join(names), marks, Scale("" if calendar.frequency else "Observation"), note=note, shape=0.3)


def describe_span(data: Dataset, name: str) -> str:
    """Where a series has values, and their mean and spread."""
    values = data.series[name].values
    rows = np.flatnonzero(np.isfinite(values)).tolist()
    if not rows:
        return "The series has no values."
    holes = rows[-1] - rows[0] + 1 - len(rows)
    text = f"{data.calendar.label(rows[0])} to {data.calendar.label(rows[-1])}: {len(rows)} values"
    text += f", and {holes} missing among them." if holes else "."
    if len(rows) > 1:
        mean, spread = round(values[rows].mean(), 10), values[rows].std(ddof=1)
        text += f" Mean {number_text(mean, 5)}, standard deviation {number_text(spread, 4)}."
    return text
