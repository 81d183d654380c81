"""A panel's series as a small plot for each unit. Only those on screen are drawn, so hundreds cost nothing."""

from collections.abc import Callable, Sequence
from html import escape

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, QSize, QStringListModel, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QResizeEvent
from PySide6.QtWidgets import QListView, QStyle, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.prose import counted, number_text
from nkpc_gui import theme
from nkpc_gui.panes.data.grids import Index
from nkpc_gui.panes.data.units import in_order
from nkpc_gui.plots.items import screen_inks
from nkpc_gui.widgets.arranging import letters
from nkpc_gui.widgets.forms import check_box, column, label, row

_LEFT, _RIGHT = (side | Qt.AlignmentFlag.AlignTop for side in (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight))


class _Tiles(QStyledItemDelegate):
    def __init__(self, view: QListView) -> None:
        super().__init__(view)
        self._view = view
        self.places: dict[str, int] = {}
        self.values = np.empty((0, 0, 0))
        """(series, units, periods)"""
        self.filled: dict[str, list[tuple[int, int]]] = {}
        """By unit: the series and the row of each interpolated value."""
        self.limits: tuple[float, float] | None = None
        """Of all the plots, if they share a scale."""

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return self._view.gridSize()

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        unit, shades = index.data(), theme.colours()
        values = self.values[:, self.places[unit]]
        card = QRectF(option.rect).adjusted(2.5, 2.5, -2.5, -2.5)
        is_marked = option.state & (QStyle.StateFlag.State_MouseOver | QStyle.StateFlag.State_HasFocus)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(shades.accent if is_marked else shades.line))
        painter.drawRoundedRect(card, 4, 4)
        inner, known = card.adjusted(6, 3, -6, -5), values[np.isfinite(values)]
        span = f"{number_text(known.min(), 2)} to {number_text(known.max(), 2)}" if len(known) else "No values"
        room = int(inner.width()) - option.fontMetrics.horizontalAdvance(f" {span}")
        painter.setPen(QColor(shades.text))
        name = option.fontMetrics.elidedText(unit, Qt.TextElideMode.ElideRight, int(inner.width()))
        painter.drawText(inner, _LEFT, name)
        painter.setPen(QColor(shades.muted))
        if option.fontMetrics.horizontalAdvance(name) < room:
            painter.drawText(inner, _RIGHT, span)
        if len(known):
            area = inner.adjusted(0, option.fontMetrics.height() + 2, 0, 0)
            self._paint_lines(painter, area, values, self.limits or (known.min(), known.max()), unit)
        painter.restore()

    def _paint_lines(
        self, painter: QPainter, area: QRectF, values: Array, limits: tuple[float, float], unit: str
    ) -> None:
        low, high = limits if limits[0] < limits[1] else (limits[0] - 1, limits[1] + 1)
        x = np.linspace(area.left(), area.right(), values.shape[1])
        y = area.bottom() - (np.vstack([values, np.zeros_like(x)]) - low) / (high - low) * area.height()
        if low < 0 < high:
            painter.setPen(QPen(QColor(theme.colours().line), 0))
            painter.drawPath(pg.arrayToQPath(x, y[-1]))
        for number, line in enumerate(y[:-1]):
            painter.setPen(QPen(QColor(screen_inks().of(number)), 0))
            painter.drawPath(pg.arrayToQPath(x, line, connect="finite"))
            known = np.isfinite(line)
            for alone in np.flatnonzero(known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]):
                painter.drawEllipse(QRectF(x[alone] - 0.5, line[alone] - 0.5, 1, 1))
        painter.setPen(QPen(QColor(theme.colours().text), 0))
        for number, place in self.filled.get(unit, ()):
            if np.isfinite(y[number, place]):
                painter.drawEllipse(QRectF(x[place] - 2, y[number, place] - 2, 4, 4))


class _TileView(QListView):
    def resizeEvent(self, event: QResizeEvent) -> None:
        self.fit_tiles()
        super().resizeEvent(event)

    def fit_tiles(self) -> None:
        """A few units get larger plots."""
        width, count = self.viewport().width() - 2, max(self.model().rowCount(), 1)
        across = max(1, min(width // letters(self, 23), int(np.ceil(np.sqrt(count)))))
        down = -(-count // across)
        self.setGridSize(QSize(width // across, max(5 * self.fontMetrics().height(), (self.height() - 4) // down)))


class SmallPlots(QWidget):
    """`on_choose` gets the unit whose plot was clicked."""

    def __init__(self, on_choose: Callable[[str], object]) -> None:
        super().__init__()
        self._units = QStringListModel(self)
        self.view = _TileView(uniformItemSizes=True)
        self.view.setModel(self._units)
        self.view.setAccessibleName("Plots by unit")
        self.view.setViewMode(QListView.ViewMode.IconMode)
        self.view.setMovement(QListView.Movement.Static)
        self.view.setResizeMode(QListView.ResizeMode.Adjust)
        self.view.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        self.view.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.view.setMouseTracking(True)
        self._tiles = _Tiles(self.view)
        self.view.setItemDelegate(self._tiles)
        for signal in (self.view.clicked, self.view.activated):
            signal.connect(lambda index: on_choose(index.data()))
        self._shared = check_box("One scale for all", lambda _: self._rescale())
        self._key = label(role="muted", wrap=True, html=True)
        self.setLayout(column((self.view, 1), row((self._key, 1), self._shared), spacing=4))

    def show_series(self, data: Dataset, names: Sequence[str]) -> None:
        tiles, shape = self._tiles, (len(data.units), data.calendar.length)
        tiles.values = np.array([np.broadcast_to(data.series[name].values, shape) for name in names])
        tiles.places, tiles.filled = {unit: place for place, unit in enumerate(data.units)}, {}
        for number, name in enumerate(names):
            for each in data.series[name].filled:
                tiles.filled.setdefault(each.unit, []).append((number, each.row))
        with_values = np.flatnonzero(np.isfinite(tiles.values).any(axis=(0, 2)))
        units = in_order([data.units[place] for place in with_values])
        if units != self._units.stringList():
            self._units.setStringList(units)
            self.view.fit_tiles()
        key = [f"<b style='color:{screen_inks().of(n)}'>—</b> {escape(name)}" for n, name in enumerate(names)]
        words = [f"{data.calendar.label(0)} to {data.calendar.label(shape[1] - 1)}. Click a unit to enlarge it."]
        if empty := len(data.units) - len(units):
            words.append(f"Not shown: {counted(empty, 'unit')} without values.")
        if tiles.filled:
            words.append("Rings mark interpolated values.")
        self._key.setText(" ".join([*key, "&nbsp;", *words] if len(names) > 1 else words))
        self._rescale()

    def _rescale(self) -> None:
        known = self._tiles.values[np.isfinite(self._tiles.values)]
        self._tiles.limits = (known.min(), known.max()) if self._shared.isChecked() and len(known) else None
        self.view.viewport().update()
