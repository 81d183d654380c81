"""A chart laid out on paper, as shapes and words. Lengths are CSS pixels, 96 to the inch, from the top left."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.report.charts.chart import Chart, Dots, Drawn, Filled, Labels, Marker, Stroked, View, columns
from nkpc_engine.report.charts.inks import PRINT, Inks
from nkpc_engine.report.charts.lettering import text_width, wrapped
from nkpc_engine.report.charts.ticks import ticks

TYPE = 8 * 96 / 72
"""Eight points, whatever the figure's size."""

_LEADING = 1.25 * TYPE
_ON_PAPER = 0.8  # marks are sized for the window, whose type is larger
_TICK, _PAD, _SAMPLE = 3.0, 4.0, 18.0
_HATCH_GAP = 5.0
_DASHES = {"solid": (), "dashed": (4, 2.5), "dotted": (1, 2), "dash-dot": (5, 2, 1, 2)}


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


class Shape(NamedTuple):
    paths: Sequence[Array]
    """Closed if the shape is filled, by the odd-even rule."""
    fill: str | None = None
    opacity: float = 1.0
    stroke: str | None = None
    width: float = 1.0
    dashes: tuple[float, ...] = ()
    """In widths."""
    within: Sequence[Array] = ()
    """Polygons outside which nothing is drawn."""


class Words(NamedTuple):
    """One line, placed by its baseline."""

    text: str
    x: float
    y: float
    colour: str
    anchor: str = "middle"
    upright: bool = False
    """Turned to read upwards."""


class Scene(NamedTuple):
    title: str
    width: float
    height: float
    frame: Box
    plotted: Sequence[Shape | Words]
    """Cut off at the frame."""
    around: Sequence[Shape | Words]


def lay_out_chart(chart: Chart, width: float, height: float, inks: Inks = PRINT) -> Scene:
    """The scene grows taller than asked if its legend would leave the plot too little room."""
    view, key = chart.view(), _key(chart, width - 2 * _PAD)
    key_height = max((y + len(lines) * _LEADING for _, y, lines, _ in key), default=-_PAD) + _PAD
    x_label = wrapped(chart.x.label, 0.8 * width / TYPE) if chart.x.label else []
    below = _TICK + _LEADING * (1 + len(x_label)) + _PAD + key_height
    height = max(height, below + max(0.5 * height, 60))
    top, bottom = TYPE / 2 + 1, height - below
    y_label = wrapped(chart.y.label, (bottom + _LEADING) / TYPE) if chart.y.label else []
    left = right = 0.0
    for _ in range(2):  # equal scales change the ticks, whose widths change the frame
        up = [
            (place, wrapped(text, 0.35 * width / TYPE))
            for place, text in ticks(chart.y, view.y, (bottom - top) / (2.4 * TYPE))
        ]
        widest = max((text_width(line) for _, lines in up for line in lines), default=0)
        left, right = _LEADING * len(y_label) + widest * TYPE + _TICK + 2 * _PAD, width - 1.3 * TYPE
        frame = Box(left, top, right, bottom)
        view = _equalised(chart.view(), frame) if chart.equal_scales else view

    around: list[Shape | Words] = []
    strokes = [np.array([[left, top], [left, bottom], [right, bottom]])]
    for place, lines in up:
        y = float(_placed(np.array([view.x[0], place]), view, frame)[1])
        strokes.append(np.array([[left - _TICK, y], [left, y]]))
        first = y + 0.35 * TYPE - (len(lines) - 1) * _LEADING / 2
        around += _lines(lines, left - _TICK - 2, first, inks.text, "end")
    for place, text in _ticks_across(chart, view, right - left):
        x, half = float(_placed(np.array([place, view.y[0]]), view, frame)[0]), text_width(text) * TYPE / 2
        strokes.append(np.array([[x, bottom], [x, bottom + _TICK]]))
        around.append(Words(text, min(max(x, half), width - half), bottom + _TICK + TYPE, inks.text))
    around.append(Shape(strokes, stroke=inks.muted, width=0.7))
    around += _lines(x_label, (left + right) / 2, bottom + _TICK + TYPE + _LEADING, inks.text, "middle")
    for index, line in enumerate(y_label):
        middle = max((top + bottom) / 2, text_width(line) * TYPE / 2)
        around.append(Words(line, TYPE + index * _LEADING, middle, inks.text, upright=True))
    for x, y, lines, marks in key:
        x, y = x + _PAD, y + height - key_height + _PAD / 2
        around += [shape for mark in marks for shape in _sample(mark, x, y + _LEADING / 2, inks)]
        around += _lines(lines, x + _SAMPLE + _PAD, y + 0.95 * TYPE, inks.text, "start")
    plotted = [item for mark in chart.marks for item in _items(mark, view, frame, inks)]
    return Scene(chart.title, width, height, frame, plotted, around)


def marker_outline(marker: Marker) -> Array:
    """About one unit across."""
    if marker == "cross":
        arm = np.array([[0.0, 0.13], [0.35, 0.48], [0.48, 0.35]])
        return np.vstack([arm @ np.linalg.matrix_power(np.array([[0, -1], [1, 0]]), turn) for turn in range(4)])
    corners, start, radius = {
        "circle": (16, 0, 0.5),
        "square": (4, 45, 0.62),
        "triangle": (3, -90, 0.66),
        "diamond": (4, 0, 0.62),
        "nabla": (3, 90, 0.66),
        "star": (10, -90, 0.7),
        "pentagon": (5, -90, 0.56),
    }[marker]
    angles = np.radians(start) + 2 * np.pi * np.arange(corners) / corners
    radii = radius * np.where(np.arange(corners) % 2 * (marker == "star"), 0.45, 1)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def _key(chart: Chart, room: float) -> list[tuple[float, float, list[str], list[Drawn]]]:
    """Each entry's place, lines and marks: in one row, or else in as many columns as fit."""
    lead, gap = _SAMPLE + _PAD, 3 * _PAD
    entries = [(wrapped(label, (room - lead) / TYPE), marks) for label, marks in chart.legend().items()]
    widths = [lead + TYPE * max(map(text_width, lines)) + gap for lines, _ in entries]
    for count in range(len(entries), 0, -1):
        starts = np.cumsum([0, *(max(widths[column::count]) for column in range(count))])
        if starts[-1] - gap <= room or count == 1:
            rows = [entries[first : first + count] for first in range(0, len(entries), count)]
            tops = np.cumsum([0, *(_LEADING * max(len(lines) for lines, _ in row) for row in rows)])
            indent = max(0.0, (room - starts[-1] + gap) / 2)
            return [
                (indent + starts[index % count], tops[index // count], *entry) for index, entry in enumerate(entries)
            ]
    return []


def _ticks_across(chart: Chart, view: View, room: float) -> list[tuple[float, str]]:
    """Thinned until their labels do not touch."""
    found = ticks(chart.x, view.x, room / (4 * TYPE))
    needed = (max((text_width(text) for _, text in found), default=0) + 0.6) * TYPE * (view.x[1] - view.x[0]) / room
    return next(
        found[::step]
        for step in range(1, len(found) + 2)
        if (np.abs(np.diff([place for place, _ in found[::step]])) >= needed).all()
    )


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


def _lines(lines: Sequence[str], x: float, y: float, colour: str, anchor: str) -> list[Words]:
    return [Words(line, x, y + index * _LEADING, colour, anchor) for index, line in enumerate(lines)]


def _items(mark: Drawn, view: View, frame: Box, inks: Inks) -> Iterator[Shape | Words]:
    if isinstance(mark, Filled):
        yield from _filled(mark, [_placed(ring, view, frame) for ring in mark.rings(view)], frame, inks)
    elif isinstance(mark, Stroked):
        points = _placed(mark.path(view), view, frame)
        runs = [run[~np.isnan(run[:, 0])] for run in np.split(points, np.flatnonzero(np.isnan(points[:, 0])))]
        yield _stroked(mark, [run for run in runs if len(run) > 1], inks)
    elif isinstance(mark, Dots):
        yield from _dotted(mark, _placed(np.column_stack(mark.extent()), view, frame), inks)
    elif isinstance(mark, Labels):
        places = _placed(np.column_stack(columns(mark.x, mark.y)), view, frame)
        for (x, y), text in zip(places.tolist(), mark.texts, strict=True):
            if math.isfinite(x + y):
                yield Words(text, x, y + 0.35 * TYPE, inks.of(mark.colour), mark.anchor)


def _sample(mark: Drawn, x: float, y: float, inks: Inks) -> list[Shape]:
    if isinstance(mark, Filled):
        ring = np.array([[x, y - 4], [x + _SAMPLE, y - 4], [x + _SAMPLE, y + 4], [x, y + 4]])
        return list(_filled(mark, [ring], Box(x, y - 4, x + _SAMPLE, y + 4), inks))
    if isinstance(mark, Stroked):
        return [_stroked(mark, [np.array([[x, y], [x + _SAMPLE, y]])], inks)]
    if isinstance(mark, Dots):
        plain = replace(mark, size=min(max(mark.size, 7), 12), opacity=1.0)
        return _dotted(plain, np.array([[x + _SAMPLE / 2, y]]), inks)
    return []


def _stroked(mark: Stroked, paths: Sequence[Array], inks: Inks) -> Shape:
    return Shape(paths, stroke=inks.of(mark.colour), width=mark.width * _ON_PAPER, dashes=_DASHES[inks.dash(mark)])


def _dotted(mark: Dots, places: Array, inks: Inks) -> list[Shape]:
    outline, ink = marker_outline(mark.marker) * mark.size * _ON_PAPER, inks.of(mark.colour)
    fill, stroke = (inks.background, ink) if mark.hollow else (ink, None)
    distinct = np.unique(places.round(1), axis=0)
    return [Shape([outline + place], fill, mark.opacity, stroke, 0.9) for place in distinct]


def _filled(mark: Filled, rings: Sequence[Array], box: Box, inks: Inks) -> Iterator[Shape]:
    ink, hatch = inks.of(mark.colour), inks.hatch(mark)
    edge = None if mark.edge is None else inks.of(mark.edge)
    if not rings:
        return
    yield Shape(rings, ink, 0.0 if hatch else mark.opacity, edge, 0.7)
    if hatch:
        rise = box.bottom - box.top
        slopes = [(box.bottom, box.top), (box.top, box.bottom)][: 1 + (hatch == "crossed")]
        starts = np.arange(box.left - rise, box.right, _HATCH_GAP)
        lines = [np.array([[x, first], [x + rise, last]]) for x in starts for first, last in slopes]
        yield Shape(lines, stroke=ink, width=0.5, within=rings)
