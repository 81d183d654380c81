"""Series over time, and against each other."""

from collections.abc import Sequence

import numpy as np

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.summary import correlation, summarise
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
            marks.append(Line(times, values, label=name if len(names) > 1 else "", colour=index))
        # A value between two missing ones has no line to stand on.
        if (alone := known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]).any():
            marks.append(Dots(times[alone], values[alone], size=4, colour=index))
        if rows := [row for series, row in data.corrected if series == name]:
            marks.append(Dots(times[rows], values[rows], label="Corrected value", colour="text", hollow=True))
    note = "" if len(names) != 1 else describe_span(data, names[0])
    return Chart(", ".join(names), marks, Scale("" if calendar.frequency else "Observation"), note=note, shape=0.3)


def scatter_figure(data: Dataset, across: str, up: str) -> Chart:
    """A dot for each period that has both, and the least-squares line."""
    x, y = data.series[across].values, data.series[up].values
    rows = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    marks: list[Drawn] = [Dots(x[rows], y[rows], size=6, opacity=0.7)]
    note = "The two series have no period in common."
    if len(rows):
        note = f"{data.calendar.label(int(rows[0]))} to {data.calendar.label(int(rows[-1]))}: {len(rows)} periods."
    if np.isfinite(r := correlation(x, y)):
        slope, ends = r * y[rows].std() / x[rows].std(), np.array([x[rows].min(), x[rows].max()])
        marks.append(Line(ends, y[rows].mean() + slope * (ends - x[rows].mean()), colour=1))
        note += f" Correlation {number_text(r, 2)}. The least-squares line has slope {number_text(slope)}."
    return Chart(f"{up} against {across}", marks, Scale(across), Scale(up), note=note, shape=0.6)


def describe_span(data: Dataset, name: str) -> str:
    """Where a series has values, and their mean and spread."""
    if (summary := summarise(data.series[name].values)) is None:
        return "The series has no values."
    holes = summary.last - summary.first + 1 - summary.values
    text = f"{data.calendar.label(summary.first)} to {data.calendar.label(summary.last)}: {summary.values} values"
    text += f", and {holes} missing among them." if holes else "."
    if summary.values > 1:
        text += (
            f" Mean {number_text(round(summary.mean, 10), 5)}, standard deviation {number_text(summary.std_dev, 4)}."
        )
    return text
