"""A chart laid out on paper, as shapes and words."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.report.charts.chart import Chart, Dots, Drawn, Filled, Labels, Stroked, View, columns
from nkpc_engine.report.charts.inks import PRINT, Inks
from nkpc_engine.report.charts.key import lay_out_key
from nkpc_engine.report.charts.lettering import text_width, wrapped
from nkpc_engine.report.charts.shapes import LEADING, TYPE, Box, Shape, Words, dotted, filled, stacked, stroked
from nkpc_engine.report.charts.ticks import ticks_across, ticks_up

_TICK, _PAD = 3.0, 4.0


class Scene(NamedTuple):
    title: str
    width: float
    height: float
    frame: Box
    plotted: Sequence[Shape | Words]
    """Cut off at the frame."""
    around: Sequence[Shape | Words]


def lay_out_chart(chart: Chart, width: float, height: float, inks: Inks = PRINT, heading: str = "") -> Scene:
    """The scene grows taller than asked if its legend would leave the plot too little room."""
    view, (key_height, _) = chart.view(), lay_out_key(chart, width, inks)
    x_label = wrapped(chart.x.label, 0.8 * width / TYPE) if chart.x.label else []
    below = _TICK + LEADING * (1 + len(x_label)) + _PAD + key_height
    height = max(height, below + max(0.5 * height, 60))
    title = wrapped(heading, width / TYPE) if heading else []
    top, height = TYPE / 2 + 1 + LEADING * len(title), height + LEADING * len(title)
    bottom = height - below
    y_label = wrapped(chart.y.label, (bottom - top + 2 * LEADING) / TYPE) if chart.y.label else []
    left = right = 0.0
    for _ in range(2):  # equal scales change the ticks, whose widths change the frame
        up = [
            (place, wrapped(text, 0.35 * width / TYPE))
            for place, text in ticks_up(chart.y, view.y, (bottom - top) / TYPE)
        ]
        widest = max((text_width(line) for _, lines in up for line in lines), default=0)
        left, right = LEADING * len(y_label) + widest * TYPE + _TICK + 2 * _PAD, width - 1.3 * TYPE
        frame = Box(left, top, right, bottom)
        view = _equalised(chart.view(), frame) if chart.equal_scales else view

    around: list[Shape | Words] = [*stacked(title, width / 2, TYPE, inks.text, "middle")]
    strokes = [np.array([[left, top], [left, bottom], [right, bottom]])]
    for place, lines in up:
        y = float(_placed(np.array([view.x[0], place]), view, frame)[1])
        strokes.append(np.array([[left - _TICK, y], [left, y]]))
        first = y + 0.35 * TYPE - (len(lines) - 1) * LEADING / 2
        around += stacked(lines, left - _TICK - 2, first, inks.text, "end")
    for place, text in ticks_across(chart.x, view.x, (right - left) / TYPE):
        x, half = float(_placed(np.array([place, view.y[0]]), view, frame)[0]), text_width(text) * TYPE / 2
        strokes.append(np.array([[x, bottom], [x, bottom + _TICK]]))
        around.append(Words(text, min(max(x, half), width - half), bottom + _TICK + TYPE, inks.text))
    around.append(Shape(strokes, stroke=inks.muted, width=0.7))
    around += stacked(x_label, (left + right) / 2, bottom + _TICK + TYPE + LEADING, inks.text, "middle")
    for index, line in enumerate(y_label):
        middle = max((top + bottom) / 2, text_width(line) * TYPE / 2)
        around.append(Words(line, TYPE + index * LEADING, middle, inks.text, upright=True))
    around += lay_out_key(chart, width, inks, height - key_height)[1]
    plotted = [item for mark in chart.marks for item in _items(mark, view, frame, inks)]
    return Scene(chart.title, width, height, frame, plotted, around)


def _equalised(view: View, frame: Box) -> View:
    sides = np.array([frame.right - frame.left, frame.bottom - frame.top])
    reach = sides * np.max(np.ptp(view, axis=1) / sides) / 2
    (x, y), (across, up) = np.mean(view, axis=1), reach
    return View((x - across, x + across), (y - up, y + up))


def _placed(points: Array, view: View, frame: Box) -> Array:
    shares = (points - np.array([view.x[0], view.y[0]])) / np.ptp(view, axis=1)
    sides = np.array([frame.right - frame.left, frame.top - frame.bottom])
    placed: Array = np.array([frame.left, frame.bottom]) + np.clip(shares, -100, 100) * sides
    return placed


def _items(mark: Drawn, view: View, frame: Box, inks: Inks) -> Iterator[Shape | Words]:
    if isinstance(mark, Filled):
        yield from filled(mark, [_placed(ring, view, frame) for ring in mark.rings(view)], frame, inks)
    elif isinstance(mark, Stroked):
        points = _placed(mark.path(view), view, frame)
        runs = [run[~np.isnan(run[:, 0])] for run in np.split(points, np.flatnonzero(np.isnan(points[:, 0])))]
        yield stroked(mark, [run for run in runs if len(run) > 1], inks)
    elif isinstance(mark, Dots):
        yield from dotted(mark, _placed(np.column_stack(mark.extent()), view, frame), inks)
    elif isinstance(mark, Labels):
        places = _placed(np.column_stack(columns(mark.x, mark.y)), view, frame)
        for (x, y), text in zip(places.tolist(), mark.texts, strict=True):
            if math.isfinite(x + y):
                yield Words(text, x, y + 0.35 * TYPE, inks.of(mark.colour), mark.anchor)
