"""Marks as shapes and words on paper. Lengths are CSS pixels, 96 to the inch, from the top left."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.report.charts.chart import Dots, Filled, Marker, Stroked
from nkpc_engine.report.charts.inks import Inks

CSS_DPI = 96
PIXELS_PER_MM = CSS_DPI / 25.4
TYPE_POINTS = 8
"""Whatever the figure's size."""
TYPE = TYPE_POINTS * CSS_DPI / 72

LEADING = 1.25 * TYPE
_ON_PAPER = 0.8  # marks are sized for the window, whose type is larger
_HATCH_GAP = 5.0
_CROWD = 3000  # beyond this, dots on one pixel are drawn once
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


def stacked(lines: Sequence[str], x: float, y: float, colour: str, anchor: str) -> list[Words]:
    return [Words(line, x, y + index * LEADING, colour, anchor) for index, line in enumerate(lines)]


def stroked(mark: Stroked, paths: Sequence[Array], inks: Inks) -> Shape:
    return Shape(paths, stroke=inks.of(mark.colour), width=mark.width * _ON_PAPER, dashes=_DASHES[inks.dash(mark)])


def dotted(mark: Dots, places: Array, inks: Inks) -> list[Shape]:
    outline, ink = marker_outline(mark.marker) * mark.size * _ON_PAPER, inks.of(mark.colour)
    fill, stroke = (inks.background, ink) if mark.hollow else (ink, None)
    distinct = np.unique(places.round(), axis=0) if len(places) > _CROWD else places
    return [Shape([outline + place], fill, mark.opacity, stroke, 0.9) for place in distinct]


def filled(mark: Filled, rings: Sequence[Array], box: Box, inks: Inks) -> Iterator[Shape]:
    ink, hatch = inks.of(mark.colour), inks.hatch(mark)
    edge = None if mark.edge is None else inks.of(mark.edge)
    if not rings:
        return
    yield Shape(rings, ink, 0.0 if mark.hatch else mark.opacity / (1 + bool(hatch)), edge, 0.7)
    if hatch:
        rise = box.bottom - box.top
        slopes = [(box.bottom, box.top), (box.top, box.bottom)][: 1 + (hatch == "crossed")]
        starts = np.arange(box.left - rise, box.right, _HATCH_GAP)
        lines = [np.array([[x, first], [x + rise, last]]) for x in starts for first, last in slopes]
        yield Shape(lines, stroke=ink, width=0.5, within=rings)
