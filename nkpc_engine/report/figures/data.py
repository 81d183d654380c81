"""Series over time, and against each other."""

from collections.abc import Sequence

import numpy as np

from nkpc_engine.arrays import Array, deciles_and_median
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.descriptions import described, plain_names, shown
from nkpc_engine.data.summary import correlation, holes, summarise
from nkpc_engine.errors import listing
from nkpc_engine.prose import number_text
from nkpc_engine.report.charts.chart import Band, Chart, Dots, Drawn, Line, Rule, Scale
from nkpc_engine.report.figures.periods import row_times, time_scale

_MOST_DOTS = 4000


def series_figure(data: Dataset, names: Sequence[str], annual: bool = True) -> Chart:
    """A line for each series, broken where a value is missing. With `annual`, rates of change are per year."""
    calendar = data.calendar
    times = row_times(calendar, range(calendar.length))
    marks: list[Drawn] = [Rule(0)]
    plain = plain_names(names, data)
    units = {name: shown(name, data).unit if annual else described(name, data).unit for name in names}
    share_a_unit = len(set(units.values())) == 1
    factors = {name: shown(name, data).factor if annual else 1 for name in names}
    for index, name in enumerate(names):
        values, label = factors[name] * data.series[name].values, plain[name]
        if len(names) == 1:
            label = ""
        elif units[name] and not share_a_unit:
            label += f", {units[name]}"
        if values.ndim == 2:
            marks += _across_units(times, values, label, index)
            continue
        known = np.isfinite(values)
        if known.any():
            marks.append(Line(times, values, label=label, colour=index))
        # A value between two missing ones has no line to stand on.
        if (alone := known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]).any():
            marks.append(Dots(times[alone], values[alone], size=4, colour=index))
        if rows := [row for series, row, _ in data.corrected if series == name]:
            marks.append(Dots(times[rows], values[rows], label="Corrected value", colour="text", hollow=True))
        if rows := sorted({each.row for each in data.series[name].filled}):
            marks.append(
                Dots(times[rows], values[rows], label="Interpolated", colour="text", marker="diamond", hollow=True)
            )
    note = describe_span(data, names[0], factors[names[0]]) if len(names) == 1 else ""
    if scaled := [name for name in names if factors[name] != 1]:
        note = f"{note} At an annual rate: {calendar.per_year} times the values of {listing(scaled)}.".lstrip()
    up = Scale(units[names[0]] if share_a_unit else "")
    return Chart(", ".join(plain.values()), marks, time_scale(calendar), up, note, shape=0.3)


def _across_units(times: Array, values: Array, name: str, colour: int) -> list[Drawn]:
    """A panel's series: the median of its units in each period, and the range of most of them."""
    low, median, high = deciles_and_median(values)
    return [
        Line(times, median, label=f"{name}, median unit" if name else "Median unit", colour=colour),
        Band(times, low, high, label="" if name else "Middle 80% of units", colour=colour),
    ]


def scatter_figure(data: Dataset, across: str, up: str) -> Chart:
    """A dot for each period that has both, and the least-squares line."""
    x, y = np.broadcast_arrays(data.series[across].values, data.series[up].values)
    x, y = shown(across, data).factor * x, shown(up, data).factor * y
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
    plain = plain_names([across, up], data)
    axes = (Scale(shown(name, data)._replace(name=plain[name]).axis) for name in (across, up))
    return Chart(f"{plain[up]} against {plain[across]}", marks, next(axes), next(axes), note=note, shape=0.6)


def describe_span(data: Dataset, name: str, factor: float = 1) -> str:
    """Where a series has values, and their mean and standard deviation."""
    values = factor * data.series[name].values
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
