"""A figure as marks in the data's coordinates. All text is plain; a symbol such as γ_f gets its subscript."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nkpc_engine.arrays import Array
from nkpc_engine.data.periods import Frequency

Colour = int | Literal["text", "muted", "background"]
"""A role: the number of a series (0 is blue, 1 orange, 2 green), or one of the page's own inks."""
Dash = Literal["solid", "dashed", "dotted", "dash-dot"]
Marker = Literal["circle", "square", "triangle", "diamond", "nabla", "star", "pentagon", "cross"]
Hatch = Literal["diagonal", "crossed"]
Limits = tuple[float, float]

MARKERS: tuple[Marker, ...] = ("circle", "square", "triangle", "diamond", "nabla", "star", "pentagon")
_REACH = 20  # views beyond the limits, at which an infinite end is drawn


class View(NamedTuple):
    x: Limits
    y: Limits


@dataclass(frozen=True, eq=False)
class Drawn:
    _: KW_ONLY
    label: str = ""
    """Its entry in the legend. Marks with one label share an entry, and one without a label has none."""
    colour: Colour = 0

    def extent(self) -> tuple[Array, Array]:
        """The x and the y values that an axis without limits must hold."""
        return np.empty(0), np.empty(0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Stroked(Drawn):
    width: float = 1.6
    dash: Dash | None = None
    """Left open, it is solid, except in black and white, where it tells the series apart."""

    def path(self, view: View) -> Array:
        """(points, 2). A row of NaN lifts the pen."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False, kw_only=True)
class Filled(Drawn):
    opacity: float = 0.2
    hatch: Hatch | None = None
    edge: Colour | None = None

    def rings(self, view: View) -> list[Array]:
        """Polygons, each (points, 2). One that lies inside another is a hole."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Line(Stroked):
    """Broken where a value is missing."""

    x: ArrayLike
    y: ArrayLike

    def extent(self) -> tuple[Array, Array]:
        x, y = columns(self.x, self.y)
        known = np.isfinite(x) & np.isfinite(y)
        return x[known], y[known]

    def path(self, view: View) -> Array:
        points = np.column_stack(columns(self.x, self.y))
        return np.where(np.isfinite(points).all(axis=1, keepdims=True), points, np.nan)


@dataclass(frozen=True, eq=False)
class Whiskers(Stroked):
    """An interval at each place. An infinite end runs off the plot."""

    at: ArrayLike
    low: ArrayLike
    high: ArrayLike
    horizontal: bool = False

    def extent(self) -> tuple[Array, Array]:
        at, low, high = columns(self.at, self.low, self.high)
        return (np.r_[low, high], at) if self.horizontal else (at, np.r_[low, high])

    def path(self, view: View) -> Array:
        at, low, high = columns(self.at, self.low, self.high)
        low, high = (_near(end, view.x if self.horizontal else view.y) for end in (low, high))
        gap = np.full_like(at, np.nan)
        points = np.column_stack([at, low, at, high, gap, gap])[~np.isnan(at + np.abs(low) + np.abs(high))]
        return points.reshape(-1, 2)[:, :: -1 if self.horizontal else 1]


@dataclass(frozen=True, eq=False)
class Rule(Stroked):
    """A reference line right across the plot. It does not widen the axes."""

    at: float
    vertical: bool = False
    _: KW_ONLY
    colour: Colour = "muted"
    width: float = 1.0
    dash: Dash | None = "dashed"

    def path(self, view: View) -> Array:
        return np.column_stack(columns(self.at, view.y) if self.vertical else columns(view.x, self.at))


@dataclass(frozen=True, eq=False)
class Band(Filled):
    """Broken where an edge is missing. An infinite edge runs off the plot."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike

    def extent(self) -> tuple[Array, Array]:
        x, low, high = columns(self.x, self.low, self.high)
        return x, np.r_[low, high]

    def rings(self, view: View) -> list[Array]:
        x, low, high = columns(self.x, self.low, self.high)
        known = np.flatnonzero(np.isfinite(x) & ~np.isnan(low) & ~np.isnan(high))
        return [
            np.column_stack([np.r_[x[run], x[run[::-1]]], _near(np.r_[low[run], high[run[::-1]]], view.y)])
            for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
            if len(run) > 1
        ]


@dataclass(frozen=True, eq=False)
class Bars(Filled):
    """Centred on x. An infinite end runs off the plot."""

    x: ArrayLike
    top: ArrayLike
    bottom: ArrayLike = 0.0
    width: ArrayLike = 0.8
    _: KW_ONLY
    opacity: float = 0.8

    def extent(self) -> tuple[Array, Array]:
        x, top, bottom, width = columns(self.x, self.top, self.bottom, self.width)
        return np.r_[x - width / 2, x + width / 2], np.r_[top, bottom]

    def rings(self, view: View) -> list[Array]:
        x, top, bottom, width = columns(self.x, self.top, self.bottom, self.width)
        return _boxes(x - width / 2, x + width / 2, _near(bottom, view.y), _near(top, view.y))


@dataclass(frozen=True, eq=False)
class Spans(Filled):
    """Stretches of the x axis, shaded from top to bottom. They do not widen the axes."""

    pieces: Sequence[Limits]
    _: KW_ONLY
    colour: Colour = "muted"

    def rings(self, view: View) -> list[Array]:
        left, right = _near(np.array(self.pieces, dtype=float).reshape(-1, 2), view.x).T
        return _boxes(*columns(left, right, *_near(np.array([-np.inf, np.inf]), view.y)))


@dataclass(frozen=True, eq=False)
class Region(Filled):
    polygons: Sequence[Array]
    """Each (points, 2). One that lies inside another is a hole."""

    def extent(self) -> tuple[Array, Array]:
        x, y = np.vstack([np.empty((0, 2)), *self.polygons]).T
        return x, y

    def rings(self, view: View) -> list[Array]:
        return [polygon for polygon in self.polygons if len(polygon) > 2]


@dataclass(frozen=True, eq=False)
class Dots(Drawn):
    x: ArrayLike
    y: ArrayLike
    _: KW_ONLY
    marker: Marker = "circle"
    size: float = 8.0
    opacity: float = 1.0
    hollow: bool = False

    def extent(self) -> tuple[Array, Array]:
        return Line(self.x, self.y).extent()


@dataclass(frozen=True, eq=False)
class Labels(Drawn):
    """Words on the plot. They do not widen the axes."""

    x: ArrayLike
    y: ArrayLike
    texts: Sequence[str]
    _: KW_ONLY
    colour: Colour = "text"
    align: Literal["left", "center", "right"] = "center"


@dataclass(frozen=True)
class Scale:
    """An axis. Without limits it holds the marks; without ticks it gets round numbers."""

    label: str = ""
    limits: Limits | None = None
    ticks: Sequence[tuple[float, str]] | None = None
    whole: bool = False
    """Ticks only at whole numbers, as for lags and horizons."""
    dates: Frequency | None = None
    """For places in years: ticks fall on periods of this frequency, and are named as those are."""


_FREE = Scale()


@dataclass(frozen=True, eq=False)
class Chart:
    """Later marks lie over earlier ones."""

    title: str
    marks: Sequence[Drawn]
    x: Scale = _FREE
    y: Scale = _FREE
    note: str = ""
    equal_scales: bool = False
    shape: float = 0.5
    """Its height in the report, as a share of the text's width."""
    key_order: Sequence[str] = ()
    """Labels that come first in the legend. The others follow in the order of their marks."""

    def view(self) -> View:
        extents = [mark.extent() for mark in self.marks]
        return View(
            _limits(self.x, (x for x, _ in extents), margin=0.02), _limits(self.y, (y for _, y in extents), margin=0.05)
        )

    def legend(self) -> dict[str, list[Drawn]]:
        entries: dict[str, list[Drawn]] = {label: [] for label in self.key_order}
        for mark in self.marks:
            entries.setdefault(mark.label, []).append(mark)
        return {label: marks for label, marks in entries.items() if label and marks}


def marker(index: int) -> Marker:
    return MARKERS[index % len(MARKERS)]


def fan(x: ArrayLike, bands: Mapping[str, tuple[ArrayLike, ArrayLike]], colour: Colour = 0) -> list[Band]:
    """Nested bands by label, the widest first. Each is darker than the last, in the legend too."""
    return [
        Band(x, low, high, label=label, colour=colour, opacity=0.13 + 0.3 * index / len(bands))
        for index, (label, (low, high)) in enumerate(bands.items())
    ]


def stacked_bars(x: ArrayLike, parts: Mapping[str, ArrayLike], width: float = 0.8) -> list[Bars]:
    """Contributions by label, coloured in turn. The positive ones pile up from zero, and the negative ones down."""
    bars, above, below = [], np.zeros(np.shape(x)), np.zeros(np.shape(x))
    for index, (label, part) in enumerate(parts.items()):
        values = np.asarray(part, dtype=float)
        base = np.where(values >= 0, above, below)
        bars.append(Bars(x, base + values, base, width, label=label, colour=index))
        above, below = above + np.fmax(values, 0), below + np.fmin(values, 0)
    return bars


def columns(*values: ArrayLike) -> list[Array]:
    """As vectors of one length, so that a single number can stand for a whole column."""
    return list(np.broadcast_arrays(*(np.atleast_1d(np.asarray(each, dtype=float)) for each in values)))


def _limits(scale: Scale, extents: Iterable[Array], margin: float) -> Limits:
    if scale.limits is not None and np.isfinite(scale.limits).all():
        low, high, margin = *sorted(map(float, scale.limits)), 0.0
    else:
        values = np.concatenate([np.empty(0), *extents])
        values = values[np.abs(values) < 1e300]
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    size = max(abs(low), abs(high))
    if high - low > 1e-11 * size + 1e-280:
        room = margin * (high - low)
    elif size > 1e-280:
        room = 0.1 * size
    else:
        room = 1.0
    return low - room, high + room


def _near(values: Array, limits: Limits) -> Array:
    reach = _REACH * (limits[1] - limits[0])
    return np.clip(values, limits[0] - reach, limits[1] + reach)


def _boxes(left: Array, right: Array, bottom: Array, top: Array) -> list[Array]:
    corners = np.column_stack([left, bottom, left, top, right, top, right, bottom])
    return list(corners[np.isfinite(corners).all(axis=1)].reshape(-1, 4, 2))
