"""The legend under a plot, where it hides nothing. It wraps to the plot's width."""

from PySide6.QtGui import QFontInfo, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.charts.inks import Inks
from nkpc_engine.report.charts.key import lay_out_key
from nkpc_engine.report.charts.shapes import TYPE, Shape, Words
from nkpc_gui.plots.painting import measured, paint_items

_NARROWEST = 160


class KeyStrip(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[Chart, Inks] | None = None
        self._items: list[Shape | Words] = []
        self.setFixedHeight(0)

    def show_key(self, chart: Chart, inks: Inks) -> None:
        self._shown = chart, inks
        self.setAccessibleName(f"Legend: {', '.join(chart.legend())}")
        self._arrange()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self._arrange()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.scale(self._zoom, self._zoom)
            paint_items(painter, self._items, self.font(), self._measure)

    @property
    def _zoom(self) -> float:
        return QFontInfo(self.font()).pixelSize() / TYPE

    def _measure(self, text: str) -> float:
        return measured(self.font(), text)

    def _arrange(self) -> None:
        if self._shown is not None:
            (chart, inks), width = self._shown, max(self.width(), _NARROWEST) / self._zoom
            height, self._items = lay_out_key(chart, width, inks, measure=self._measure)
            self.setFixedHeight(round(height * self._zoom))
            self.update()
