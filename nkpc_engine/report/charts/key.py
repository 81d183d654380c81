"""A chart's legend, wrapped to any width."""

from dataclasses import replace

import numpy as np

from nkpc_engine.report.charts.chart import Chart, Dots, Drawn, Filled, Stroked
from nkpc_engine.report.charts.inks import Inks
from nkpc_engine.report.charts.lettering import Measure, text_width, wrapped
from nkpc_engine.report.charts.shapes import LEADING, TYPE, Box, Shape, Words, dotted, filled, stacked, stroked

_SAMPLE, _INDENT, _GAP = 18.0, 22.0, 12.0


def lay_out_key(
    chart: Chart, width: float, inks: Inks, top: float = 0.0, measure: Measure = text_width
) -> tuple[float, list[Shape | Words]]:
    """Its height and its content: centred, in as many columns as fit."""
    room = width - _GAP / 2
    entries = [(wrapped(label, (room - _INDENT) / TYPE, measure), marks) for label, marks in chart.legend().items()]
    if not entries:
        return 0.0, []
    widths = [_INDENT + TYPE * max(map(measure, lines)) + _GAP for lines, _ in entries]
    for count in range(len(entries), 0, -1):
        starts = np.cumsum([0, *(max(widths[column::count]) for column in range(count))])
        if starts[-1] - _GAP <= room:
            break
    starts, y = starts + max(0.0, (width - starts[-1] + _GAP) / 2), top
    items: list[Shape | Words] = []
    for first in range(0, len(entries), count):
        row = entries[first : first + count]
        for x, (lines, marks) in zip(starts.tolist(), row, strict=False):
            items += [shape for mark in marks for shape in _sample(mark, x, y + LEADING / 2, inks)]
            items += stacked(lines, x + _INDENT, y + 0.95 * TYPE, inks.text, "start")
        y += LEADING * max(len(lines) for lines, _ in row)
    return y - top + 2, items


def _sample(mark: Drawn, x: float, y: float, inks: Inks) -> list[Shape]:
    if isinstance(mark, Filled):
        ring = np.array([[x, y - 4], [x + _SAMPLE, y - 4], [x + _SAMPLE, y + 4], [x, y + 4]])
        return list(filled(mark, [ring], Box(x, y - 4, x + _SAMPLE, y + 4), inks))
    if isinstance(mark, Stroked):
        return [stroked(mark, [np.array([[x, y], [x + _SAMPLE, y]])], inks)]
    if isinstance(mark, Dots):
        plain = replace(mark, size=min(max(mark.size, 7), 12), opacity=1.0)
        return dotted(plain, np.array([[x + _SAMPLE / 2, y]]), inks)
    return []
