"""A plot of a set that follows the mouse: it reads out the point under it, and asks for the range moved into view."""

from html import escape
from math import floor, log10
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent

from nkpc_engine.formulas.typeset import symbol_html
from nkpc_engine.inference.surfaces import Surface
from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.table import format_number, p_phrase
from nkpc_gui.views.plot import Plot

_FOLLOW_MS = 140
_PANS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Down: (0, -1), Qt.Key.Key_Up: (0, 1)}
_ZOOMS = {Qt.Key.Key_Plus: 0.8, Qt.Key.Key_Equal: 0.8, Qt.Key.Key_Minus: 1.25}


class SetPlot(Plot):
    hovered = Signal(str)
    """In HTML, the point under the mouse or else a hint."""
    moved = Signal(object)
    """The visible range of each parameter, a few times a second while the user pans or zooms."""
    picked = Signal(object)
    fit_wanted = Signal()

    def __init__(self) -> None:
        super().__init__("Confidence set picture", interactive=True)
        self._surfaces: tuple[Surface, ...] = ()
        self._movable = True
        self._following = QTimer(self, singleShot=True, interval=_FOLLOW_MS)
        self._following.timeout.connect(self._report_view)
        self.item.getViewBox().sigRangeChangedManually.connect(self._follow)
        self.view.scene().sigMouseMoved.connect(self._hover)
        self.view.scene().sigMouseClicked.connect(self._click)
        self.view.installEventFilter(self)

    def show_set(self, figure: Chart, surfaces: tuple[Surface, ...], movable: bool) -> None:
        """A picture in derived parameters follows the grid, and cannot move it."""
        same_axes = bool(self._surfaces) and self._surfaces[0].names == surfaces[0].names
        if not same_axes:
            self._following.stop()
        self._surfaces, self._movable = surfaces, movable
        self.hovered.emit(self._hint)
        self.item.setMouseEnabled(self._movable, self._movable and len(surfaces[0].names) > 1)
        # The view has moved on since this picture was asked for, and must not jump back.
        self.show_figure(figure, keep_view=self._following.isActive())

    @property
    def _hint(self) -> str:
        moving = " Drag to pan, scroll to zoom, double-click to test." if self._movable else ""
        return f"Point to read a p-value.{moving}"

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave:
            self.hovered.emit(self._hint)
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and self._movable:
            return self._press(Qt.Key(event.key()))
        return False

    def _press(self, key: Qt.Key) -> bool:
        box = self.item.getViewBox()
        upright = float(box.state["mouseEnabled"][1])
        if key in _PANS:
            across, up = _PANS[key]
            box.translateBy(x=across * box.viewRect().width() / 8, y=up * upright * box.viewRect().height() / 8)
        elif key in _ZOOMS:
            box.scaleBy((_ZOOMS[key], _ZOOMS[key] ** upright))
        elif key == Qt.Key.Key_Home:
            self.fit_wanted.emit()
            return True
        else:
            return False
        self._follow()
        return True

    def _follow(self, *_: object) -> None:
        if not self._following.isActive():
            self._following.start()

    def _report_view(self) -> None:
        ranges = {}
        for name, (low, high) in zip(
            self._surfaces[0].names if self._surfaces else (), self.item.viewRange(), strict=False
        ):
            if not 1e-9 * max(abs(low), abs(high), 1e-30) < high - low < 1e30:
                return
            digits = 3 - floor(log10(high - low))
            ranges[name] = round(float(low), digits), round(float(high), digits)
        self.moved.emit(ranges)

    def _place(self, position: QPointF) -> tuple[float, ...] | None:
        box = self.item.getViewBox()
        if not self._surfaces or not box.sceneBoundingRect().contains(position):
            return None
        point, axes = box.mapSceneToView(position), self._surfaces[0].axes
        place = (point.x(), point.y())[: len(axes)]
        return place if all(line[0] <= value <= line[-1] for line, value in zip(axes, place, strict=True)) else None

    def _hover(self, position: QPointF) -> None:
        place = self._place(position)
        self.hovered.emit(self._hint if place is None else _readout(self._surfaces, place))

    def _click(self, event: Any) -> None:
        if event.double() and self._movable and (place := self._place(event.scenePos())) is not None:
            main = self._surfaces[0]
            values = (float(f"{line[index]:.4g}") for line, index in zip(main.axes, _nearest(main, place), strict=True))
            self.picked.emit(dict(zip(main.names, values, strict=True)))


def _nearest(surface: Surface, place: tuple[float, ...]) -> tuple[int, ...]:
    return tuple(int(np.abs(line - value).argmin()) for line, value in zip(surface.axes, place, strict=True))


def _readout(surfaces: tuple[Surface, ...], place: tuple[float, ...]) -> str:
    """The grid's nearest point, so that the figures are the test's own. An overlay's grid may differ slightly."""
    main = surfaces[0]
    cell = _nearest(main, place)
    parts = [
        f"{symbol_html(name)} = {line[index]:.4g}"
        for name, line, index in zip(main.names, main.axes, cell, strict=True)
    ]
    for surface in surfaces:
        nearest = _nearest(surface, place)
        if np.isfinite(score := surface.score[nearest]):
            statistic = "" if surface.statistic is None else f" = {format_number(surface.statistic[nearest], 2)}"
            p_value = float(surface.reference.p_value(score))
            parts.append(f"{surface.title}{statistic}, <b>{escape(p_phrase(p_value))}</b>")
    return " &nbsp;&nbsp; ".join(parts)
