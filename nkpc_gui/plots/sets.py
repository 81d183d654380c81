"""Confidence sets as figures: a p-value map for two parameters, and a p-value curve for one."""

from collections.abc import Sequence
from functools import partial
from html import escape
from typing import Any

import contourpy
import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QColor, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsPathItem

from nkpc_engine.analysis.set_pictures import Mark, SetPicture
from nkpc_engine.arrays import Array
from nkpc_engine.formulas.typeset import symbol_html, symbol_text
from nkpc_engine.inference.guides import Landmark
from nkpc_engine.inference.intervals import Intervals
from nkpc_engine.inference.summary import GridSet
from nkpc_engine.inference.surfaces import Surface
from nkpc_engine.report.inference.words import percent, restriction
from nkpc_gui.plots.figure import Figure, Palette, add_legend

Key = list[tuple[Any, str]]

_USUAL_LEVELS = (0.9, 0.95)
_SHADED_P_VALUES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75)
_WALD = 1
"""The estimates' colour. The set has the one before it, and overlays those after."""
_MOST_NAMED_POINTS = 2
_GIVEN_SIZE = 19
_HOMOGENEITY = f"{symbol_html('gamma_f')} + {symbol_html('gamma_b')} = 1"


def set_figures(picture: SetPicture) -> list[Figure]:
    """The set in its own parameters and, where those are deep, in two derived ones."""
    spec, main = picture.result.spec, picture.surfaces[0]
    title, labels = f"{percent(spec.level)} {main.title} set", [symbol_html(name) for name in main.names]
    if len(main.names) == 1:
        title = f"{title} for {symbol_text(main.names[0])}"
        return [Figure(title, partial(_draw_curves, picture), labels[0], "p-value")]
    if picture.result.restricted:
        title += f", {restriction(picture.result.restricted[0], spec.within)}"
    elif hidden := [symbol_text(name) for name in spec.names if name not in main.names]:
        title += f", over all {', '.join(hidden)}"
    shading = "The shading deepens as the p-value passes 0.01, 0.05, 0.10, 0.25, 0.50 and 0.75."
    figures = [Figure(title, partial(_draw_map, picture, picture.surfaces), labels[0], labels[1], shading)]
    if picture.mapped:
        x_label, y_label = map(symbol_html, picture.mapped[0].names)
        note = "Each place shows the highest p-value among the points that map to it."
        title += f", mapped to {' and '.join(map(symbol_text, picture.mapped[0].names))}"
        figures.append(Figure(title, partial(_draw_map, picture, picture.mapped), x_label, y_label, note))
    return figures


def _draw_map(picture: SetPicture, surfaces: Sequence[Surface], plot: pg.PlotItem, palette: Palette) -> None:
    main, level, is_own = surfaces[0], picture.result.spec.level, surfaces is picture.surfaces
    contours = _score_contours(main)
    for p_value in _SHADED_P_VALUES:
        alpha = 0.05 if p_value == _SHADED_P_VALUES[0] or palette.monochrome else 0.12
        _fill(plot, contours, np.sqrt(main.reference.critical(1 - p_value)), palette.brush(0, alpha))
    key: Key = []
    styles = iter((Qt.PenStyle.DashLine, Qt.PenStyle.DotLine))
    for drawn in dict.fromkeys((level, *_USUAL_LEVELS)):
        width, style = (2.2, None) if drawn == level else (1.1, next(styles))
        pen = palette.stroke(palette.colour(0), width, style)
        line = _outline(plot, contours, np.sqrt(main.reference.critical(drawn)), pen)
        key.append((line, f"{main.title} {percent(drawn)}"))
    for index, surface in enumerate(surfaces[1:], _WALD + 1):
        height, overlaid = np.sqrt(surface.reference.critical(level)), _score_contours(surface)
        # A fringe tells which side of the line is the set.
        _fill(
            plot,
            overlaid,
            height,
            palette.brush(index, 0.2),
            np.sqrt(surface.reference.critical(level - 0.15 * min(level, 1 - level))),
        )
        line = _outline(plot, overlaid, height, palette.pen(index, 1.8))
        key.append((line, f"{surface.title} {percent(level)}"))
    if is_own:
        key += [_draw_landmark(plot, palette, found) for found in picture.landmarks]
        key += _draw_spurious(plot, palette, picture)
    elif set(main.names) == {"gamma_f", "gamma_b"} and "homogeneity" in picture.result.spec.guides:
        key.append((plot.plot(main.axes[0], 1 - main.axes[0], pen=_homogeneity_pen(palette)), _HOMOGENEITY))
    if picture.estimates and (ellipse := picture.estimates[0].wald_ellipse(main.names, level)) is not None:
        pen = palette.stroke(
            palette.colour(_WALD), width=1.8, style=Qt.PenStyle.DashDotLine if palette.monochrome else None
        )
        key.append((plot.plot(*ellipse.T, pen=pen), f"Wald {percent(level)}, {escape(picture.estimates[0].title)}"))
    key += _draw_marks(plot, palette, picture, main.names)
    add_legend(plot, palette, key, columns=4)
    _fit_view(plot, (main.axes[0][0], main.axes[0][-1]), (main.axes[1][0], main.axes[1][-1]))


def _draw_curves(picture: SetPicture, plot: pg.PlotItem, palette: Palette) -> None:
    main, level, found = picture.surfaces[0], picture.result.spec.level, picture.result.sets[0]
    name, values = main.names[0], main.axes[0]
    key: Key = []
    if isinstance(found, Intervals):
        shades = palette.brush(0, 0.16), QBrush(_faded(palette.text, 0.3), Qt.BrushStyle.DiagCrossPattern)
        for piece in found.pieces[level]:
            shade = shades[piece in found.spurious[level]]
            plot.plot(np.clip(piece, values[0], values[-1]), [1.02, 1.02], pen=None, fillLevel=0, brush=shade)
        key.append((_swatch(shades[0]), f"{percent(level)} set"))
        key += [(_swatch(shades[1]), "May be spurious")] * bool(found.spurious[level])
    for index, surface in enumerate(picture.surfaces):
        pen = palette.pen(index + _WALD if index else 0, 1.6 if index else 2.2)
        key.append((plot.plot(surface.axes[0], surface.reference.p_value(surface.score), pen=pen), surface.title))
    for estimate in picture.estimates[:1]:
        fine = np.sort(np.r_[values, np.clip(estimate.values[name], values[0], values[-1])])
        if (wald := estimate.wald_p_values(name, fine)) is not None:
            key.append((plot.plot(fine, wald, pen=palette.pen(_WALD)), f"Wald, {escape(estimate.title)}"))
    key.append((plot.plot(values[[0, -1]], [1 - level] * 2, pen=palette.guide()), f"p = {1 - level:.3g}"))
    add_legend(plot, palette, key + _draw_marks(plot, palette, picture, main.names), columns=4)
    _fit_view(plot, (values[0], values[-1]), (-0.025, 1.025))


def _draw_marks(plot: pg.PlotItem, palette: Palette, picture: SetPicture, names: Sequence[str]) -> Key:
    """On a curve's plot, estimates and given values sit on the axis."""
    best = (picture.result.restricted or picture.result.sets)[0].best

    def draw(marks: Sequence[Mark], symbol: str, size: int, brush: QBrush, height: float = 0.0) -> Any:
        places = np.array([[*(mark.values[name] for name in names), height][:2] for mark in marks])
        edge = palette.stroke(
            palette.background if brush.color() != QColor(palette.background) else palette.text, width=1
        )
        item = pg.ScatterPlotItem(*places.T, symbol=symbol, size=size, brush=brush, pen=edge)
        item.setZValue(1 if size == _GIVEN_SIZE else 2)  # a published value must not hide an estimate that equals it
        plot.addItem(item)
        return item

    def shown(marks: Sequence[Mark]) -> list[Mark]:
        return [mark for mark in marks if all(np.isfinite(mark.values.get(name, np.nan)) for name in names)]

    key = [
        (draw([mark], palette.marker(index), 9, palette.brush(_WALD)), escape(mark.title))
        for index, mark in enumerate(shown(picture.estimates))
    ]
    hollow, given = QBrush(QColor(palette.background)), shown(picture.points)
    if len(given) > _MOST_NAMED_POINTS:
        key.append((draw(given, "d", _GIVEN_SIZE, hollow), "Tested points"))
    else:
        key += [
            (draw([mark], symbol, _GIVEN_SIZE, hollow), escape(mark.title[:24]))
            for mark, symbol in zip(given, "dt", strict=False)
        ]
    if least := shown([Mark("Least rejected", best.values)]):
        key.append((draw(least, "x", 13, QBrush(QColor(palette.text)), best.p_value), least[0].title))
    return key


def _homogeneity_pen(palette: Palette) -> QPen:
    return palette.stroke(palette.text, width=1.2, style=Qt.PenStyle.DashLine)


def _draw_landmark(plot: pg.PlotItem, palette: Palette, found: Landmark) -> tuple[Any, str]:
    contours = _contours(found.axes, found.height)
    if found.guide == "homogeneity":
        return _outline(plot, contours, 0, _homogeneity_pen(palette)), _HOMOGENEITY
    hatching = QBrush(_faded(palette.muted, 0.55), Qt.BrushStyle.BDiagPattern)
    _fill(plot, contours, 0, hatching)
    _outline(plot, contours, 0, palette.stroke(palette.muted, width=1))
    return _swatch(hatching), "No unique solution"


def _draw_spurious(plot: pg.PlotItem, palette: Palette, picture: SetPicture) -> Key:
    found = picture.result.sets[0]
    if not isinstance(found, GridSet) or found.spurious is None or found.spurious.ndim != 2:
        return []
    order = [found.grid.names.index(name) for name in picture.surfaces[0].names]
    hatching = QBrush(_faded(palette.text, 0.45), Qt.BrushStyle.DiagCrossPattern)
    outside = (~found.spurious).transpose(order).astype(float)
    _fill(plot, _contours([found.grid.axes[axis] for axis in order], outside), 0.5, hatching)
    return [(_swatch(hatching), "May be spurious")]


def _score_contours(surface: Surface) -> contourpy.ContourGenerator:
    """Of the score's square root, which is nearer to linear between grid points than the score or its p-value."""
    ceiling = 3 * surface.reference.critical(0.999)
    return _contours(surface.axes, np.sqrt(np.clip(np.nan_to_num(surface.score, posinf=ceiling), 0, None)))


def _contours(axes: Sequence[Array], heights: Array) -> contourpy.ContourGenerator:
    return contourpy.contour_generator(
        axes[0], axes[1], np.ma.masked_invalid(heights.T), line_type="Separate", fill_type="OuterOffset"
    )


def _outline(plot: pg.PlotItem, contours: contourpy.ContourGenerator, height: float, pen: QPen) -> Any:
    gap, lines = np.full((1, 2), np.nan), contours.lines(height)
    points = np.vstack([np.empty((0, 2)), *(part for line in lines for part in (np.asarray(line), gap))])
    curve = pg.PlotCurveItem(points[:, 0], points[:, 1], pen=pen, connect="finite")
    plot.addItem(curve, ignoreBounds=True)
    return curve


def _fill(
    plot: pg.PlotItem, contours: contourpy.ContourGenerator, height: float, brush: QBrush, floor: float = -np.inf
) -> None:
    """The region below a height. The odd-even rule cuts out its holes."""
    path = QPainterPath()
    polygons: Any = contours.filled(floor, height)
    for points, offsets in zip(*polygons, strict=True):
        for ring in np.split(points, offsets[1:-1]):
            path.addPolygon(pg.functions.arrayToQPolygonF(ring[:, 0], ring[:, 1]))
    item = QGraphicsPathItem(path)
    item.setPen(QPen(Qt.PenStyle.NoPen))
    item.setBrush(brush)
    plot.addItem(item, ignoreBounds=True)


def _faded(name: str, alpha: float) -> QColor:
    colour = QColor(name)
    colour.setAlphaF(alpha)
    return colour


def _swatch(brush: QBrush) -> Any:
    return pg.BarGraphItem(x=[0], height=[1], width=1, brush=brush, pen=None)


def _fit_view(plot: pg.PlotItem, across: tuple[float, float], up: tuple[float, float]) -> None:
    """Show exactly the grid, unless the user is moving the view."""
    if any(plot.getViewBox().autoRangeEnabled()):
        plot.setRange(xRange=across, yRange=up, padding=0)
