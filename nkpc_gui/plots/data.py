"""Series over time."""

from collections.abc import Sequence
from html import escape

import numpy as np
import pyqtgraph as pg

from nkpc_engine.data.dataset import Dataset
from nkpc_gui.plots.figure import Figure, Palette, add_legend


def series_figure(data: Dataset, names: Sequence[str]) -> Figure:
    """A line for each series, broken where a value is missing."""
    calendar = data.calendar
    times = (calendar.start + np.arange(calendar.length)) / calendar.per_year

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        entries = []
        for index, name in enumerate(names):
            values = data.series[name].values
            known = np.isfinite(values)
            if not known.any():
                continue
            rows = slice(int(known.argmax()), len(known) - int(known[::-1].argmax()))
            entries.append(
                (plot.plot(times[rows], values[rows], pen=palette.pen(index), connect="finite"), escape(name))
            )
            # A value between two missing ones has no line to stand on.
            alone = known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]
            if alone.any():
                plot.addItem(
                    pg.ScatterPlotItem(times[alone], values[alone], size=4, pen=None, brush=palette.brush(index))
                )
        plot.addItem(pg.InfiniteLine(0, angle=0, pen=palette.guide()), ignoreBounds=True)
        if len(entries) > 1:
            add_legend(plot, palette, entries)

    note = "" if len(names) != 1 else describe_span(data, names[0])
    return Figure(", ".join(names), draw, "" if calendar.frequency else "Observation", note=note)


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
        text += f" Mean {round(values[rows].mean(), 10) + 0:.5g}, standard deviation {values[rows].std(ddof=1):.4g}."
    return text
