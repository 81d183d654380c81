"""Series over time, and against each other."""

from collections.abc import Sequence

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.summary import correlation, holes, summarise
from nkpc_engine.prose import number_text
from nkpc_engine.report.charts.chart import Band, Chart, Dots, Drawn, Line, Rule, Scale
from nkpc_engine.report.figures.periods import row_times

_MOST_DOTS = 4000


def series_figure(data: Dataset, names: Sequence[str]) -> Chart:
    """A line for each series, broken where a value is missing."""
    calendar = data.calendar
    times = row_times(calendar, range(calendar.length))
    marks: list[Drawn] = [Rule(0)]
    for index, name in enumerate(names):
        values = data.series[name].values
        if values.ndim == 2:
            marks += _across_units(times, values, name if len(names) > 1 else "", index)
            continue
        known = np.isfinite(values)
        if known.any():
            marks.append(Line(times, values, label=name if len(names) > 1 else "", colour=index))
        # A value between two missing ones has no line to stand on.
        if (alone := known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]).any():
            marks.append(Dots(times[alone], values[alone], size=4, colour=index))
        if rows := [row for series, row, _ in data.corrected if series == name]:
            marks.append(Dots(times[rows], values[rows], label="Corrected value", colour="text", hollow=True))
        if rows := sorted({each.row for each in data.series[name].filled}):
            marks.append(
                Dots(times[rows], values[rows], label="Interpolated", colour="text", marker="diamond", hollow=True)
            )
    note = "" if len(names) != 1 else describe_span(data, names[0])
    return Chart(", ".join(names), marks, Scale("" if calendar.frequency else "Observation"), note=note, shape=0.3)


def _across_units(times: Array, values: Array, name: str, colour: int) -> list[Drawn]:
    """A panel's series: the median of its units in each period, and the range of most of them."""
    quantiles = np.full((3, len(times)), np.nan)
    if (observed := np.isfinite(values).any(axis=0)).any():
        quantiles[:, observed] = np.nanquantile(values[:, observed], [0.1, 0.5, 0.9], axis=0)
    low, median, high = quantiles
    return [
        Line(times, median, label=f"{name}, median unit" if name else "Median unit", colour=colour),
        Band(times, low, high, label="" if name else "Middle 80% of units", colour=colour),
    ]


def scatter_figure(data: Dataset, across: str, up: str) -> Chart:
    """A dot for each period that has both, and the least-squares line."""
    x, y = np.broadcast_arrays(data.series[across].values, data.series[up].values)
    both = np.isfinite(x) & np.isfinite(y)
    x, y, rows = x[both], y[both], np.nonzero(both)[-1]
    step = len(rows) // _MOST_DOTS + 1
    marks: list[Drawn] = [Dots(x[::step], y[::step], size=6 if len(rows) < 1000 else 3, opacity=0.7)]
    note = "The two series have no period in common."
    if len(rows):
        counted = f"{len(rows)} periods" if both.ndim == 1 else f"{len(rows):,} values of all units together"
        note = f"{data.calendar.label(int(rows.min()))} to {data.calendar.label(int(rows.max()))}: {counted}."
    if step > 1:
        note += f" One in {step} is drawn."
    if np.isfinite(r := correlation(x, y)):
        slope, ends = r * y.std() / x.std(), np.array([x.min(), x.max()])
        marks.append(Line(ends, y.mean() + slope * (ends - x.mean()), colour=1))
        note += f" Correlation {number_text(r, 2)}. The least-squares line has slope {number_text(slope)}."
    return Chart(f"{up} against {across}", marks, Scale(across), Scale(up), note=note, shape=0.6)


def describe_span(data: Dataset, name: str) -> str:
    """Where a series has values, and their mean and spread."""
    values = data.series[name].values
    if (summary := summarise(values)) is None:
        return "The series has no values."
    text = f"{data.calendar.label(summary.first)} to {data.calendar.label(summary.last)}: {summary.values:,} values"
    if values.ndim == 2:
        text += f" of {np.isfinite(values).any(axis=1).sum()} units"
    text += f", and {missing:,} missing among them." if (missing := holes(values).sum()) else "."
    if summary.values > 1:
        text += (
            f" Mean {number_text(round(summary.mean, 10), 5)}, standard deviation {number_text(summary.std_dev, 4)}."
        )
    return text
