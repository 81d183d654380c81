"""A chart's marks and axes as pyqtgraph's items, which the window can pan and zoom."""

from functools import cache
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QFontInfo, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsItem, QGraphicsPathItem

from nkpc_engine.arrays import Array
from nkpc_engine.formulas.typeset import prose_html
from nkpc_engine.report.charts.chart import Dots, Drawn, Filled, Labels, Marker, Rule, Scale, Stroked, View, columns
from nkpc_engine.report.charts.inks import PRINT, Inks
from nkpc_engine.report.charts.shapes import marker_outline
from nkpc_engine.report.charts.ticks import ticks_across, ticks_up
from nkpc_gui import theme
from nkpc_gui.plots.painting import faded
from nkpc_gui.widgets.symbols import paint_prose

_DASHES = {
    "solid": Qt.PenStyle.SolidLine,
    "dashed": Qt.PenStyle.DashLine,
    "dotted": Qt.PenStyle.DotLine,
    "dash-dot": Qt.PenStyle.DashDotLine,
}
_HATCHES = {"diagonal": Qt.BrushStyle.BDiagPattern, "crossed": Qt.BrushStyle.DiagCrossPattern}
_ANCHORS = {"start": 0.0, "middle": 0.5, "end": 1.0}
_ON_DARK = ("#56b4e9", "#f5873c", "#2fc79b", "#e094bd", "#f0e442", "#b8c4d4")


def screen_inks() -> Inks:
    shades = theme.colours()
    return Inks(shades.base, shades.text, shades.muted, _ON_DARK if theme.is_dark() else PRINT.series)


def mark_items(mark: Drawn, view: View, inks: Inks, pixel_ratio: float) -> list[QGraphicsItem]:
    """pyqtgraph counts a pen's width in the screen's own pixels, so a dense screen needs its ratio."""
    ink = inks.of(mark.colour)
    if isinstance(mark, Stroked):
        pen = pg.mkPen(ink, width=mark.width * pixel_ratio, style=_DASHES[inks.dash(mark)])
        if isinstance(mark, Rule):
            return [pg.InfiniteLine(mark.at, angle=90 * mark.vertical, pen=pen)] if np.isfinite(mark.at) else []
        x, y = mark.path(view).T
        return [pg.PlotCurveItem(x, y, pen=pen, connect="finite")] if np.isfinite(x).any() else []
    if isinstance(mark, Filled):
        item, hatch = QGraphicsPathItem(_path(mark.rings(view))), inks.hatch(mark)
        item.setPen(QPen(Qt.PenStyle.NoPen) if mark.edge is None else pg.mkPen(inks.of(mark.edge), width=pixel_ratio))
        item.setBrush(QBrush(faded(ink, 0.6), _HATCHES[hatch]) if hatch else QBrush(faded(ink, mark.opacity)))
        return [item]
    if isinstance(mark, Dots):
        fill, edge = (inks.background, pg.mkPen(ink, width=pixel_ratio)) if mark.hollow else (ink, None)
        look = {"symbol": _symbol(mark.marker), "size": mark.size, "brush": faded(fill, mark.opacity), "pen": edge}
        return [pg.ScatterPlotItem(*mark.extent(), **look)]
    assert isinstance(mark, Labels)
    texts = []
    for x, y, text in zip(*columns(mark.x, mark.y), mark.texts, strict=True):
        html = f"<span style='color:{escape(ink)}'>{prose_html(text)}</span>"
        texts.append(pg.TextItem(html=html, anchor=(_ANCHORS[mark.anchor], 0.5)))
        texts[-1].setPos(x, y)
    return texts


class ChartAxis(pg.AxisItem):  # type: ignore[misc]
    """Has the ticks that the chart has on paper, and lowers the subscripts of their names."""

    def __init__(self, side: str) -> None:
        self._scale, self._texts = Scale(), dict[float, str]()
        super().__init__(side)
        self.setSIPrefixEnableRanges(())  # or the label would gain a factor such as (×0.001)
        self.enableAutoSIPrefix(False)
        self.setStyle(tickLength=4, hideOverlappingLabels=False)

    def show_scale(self, scale: Scale, inks: Inks) -> None:
        self._scale = scale
        self.setPen(inks.muted)
        self.setTextPen(inks.text)
        self.setLabel(prose_html(scale.label) or None, color=inks.text)
        self.showLabel(bool(scale.label))

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        ticks = ticks_up if self.orientation == "left" else ticks_across
        ems = size / QFontInfo(self.font()).pixelSize()
        self._texts = dict(ticks(self._scale, (low, high), ems) if 1e-300 < high - low < np.inf else ())
        return [(1.0, list(self._texts))]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [self._texts.get(value, "") for value in values]

    def drawPicture(self, painter: QPainter, line: Any, marks: Any, texts: Any) -> None:
        super().drawPicture(painter, line, marks, [each for each in texts if "_" not in each[2]])
        for place, _, text in (each for each in texts if "_" in each[2]):
            paint_prose(painter, place.toRect(), text, painter.font(), self.textPen().color())


@cache
def _symbol(marker: Marker) -> QPainterPath:
    return _path([marker_outline(marker)])


def _path(rings: list[Array]) -> QPainterPath:
    path = QPainterPath()
    for ring in rings:
        path.addPolygon(pg.functions.arrayToQPolygonF(ring[:, 0], ring[:, 1]))
        path.closeSubpath()
    return path
