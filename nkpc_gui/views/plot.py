"""The widget that shows a chart, with Copy and Export."""

from collections.abc import Callable

import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QGraphicsItem, QSizePolicy, QWidget

from nkpc_engine.formulas.typeset import prose_html
from nkpc_engine.report.charts.chart import Chart
from nkpc_gui import exporting
from nkpc_gui.plots.items import ChartAxis, mark_items, screen_inks
from nkpc_gui.plots.key import KeyStrip
from nkpc_gui.preferences import preferences
from nkpc_gui.widgets.forms import column, label, link_button, row, set_role

pg.setConfigOptions(antialias=True)


class Plot(QFrame):
    """`item` is the pyqtgraph plot. What a pane adds to it stays there. Only an `interactive` one pans and zooms."""

    redrawn = Signal()

    def __init__(self, name: str = "Plot", interactive: bool = False) -> None:
        super().__init__()
        self.figure: Chart | None = None
        self._marks: list[QGraphicsItem] = []
        self.view = pg.PlotWidget(enableMenu=False, axisItems={side: ChartAxis(side) for side in ("left", "bottom")})
        self.view.setAccessibleName(name)
        self.view.setMinimumSize(160, 110)
        # Beside a wrapping note, Qt would take the view's wish for 480 pixels as a need, and squash its neighbours.
        self.view.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.item: pg.PlotItem = self.view.getPlotItem()
        self.item.hideButtons()
        self.item.setMouseEnabled(interactive, interactive)
        self.item.layout.setContentsMargins(2, 8, 14, 2)
        if not interactive:
            self.view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self.item.getViewBox().wheelEvent = lambda event, axis=None: event.ignore()  # lets the page scroll
        self._title, self._note = (label(role=role, wrap=True, html=True) for role in ("heading", "muted"))
        self._title.setMinimumWidth(1)
        self._key = KeyStrip()
        copy = link_button("Copy", lambda: self._send(exporting.copy_figure))
        export = link_button("Export…", lambda: self._send(exporting.export_figure))
        heading = row((self._title, 1), copy, export)
        self.setLayout(column(heading, (self.view, 1), self._key, self._note, margin=8, spacing=2))
        set_role(self, "card")
        self._note.hide()
        self._redraw()
        preferences().changed.connect(self._redraw)

    def _send(self, to: Callable[[QWidget, Chart], None]) -> None:
        if self.figure is not None:
            to(self, self.figure)

    def show_figure(self, figure: Chart, keep_view: bool = False) -> None:
        """The axes take the chart's limits, unless `keep_view` is given."""
        self.figure = figure
        self._title.setText(prose_html(figure.title))
        self._note.setText(prose_html(figure.note))
        self._note.setVisible(bool(figure.note))
        inks, view, box = screen_inks(), figure.view(), self.item.getViewBox()
        for mark in self._marks:
            box.removeItem(mark)
        box.setAspectLocked(figure.equal_scales)
        if not keep_view:
            box.setRange(xRange=view.x, yRange=view.y, padding=0)
        self._marks = [item for mark in figure.marks for item in mark_items(mark, view, inks, self.devicePixelRatioF())]
        for mark in self._marks:
            box.addItem(mark, ignoreBounds=True)
        self.item.getAxis("bottom").show_scale(figure.x, inks)
        self.item.getAxis("left").show_scale(figure.y, inks)
        self._key.show_key(figure, inks)
        self.redrawn.emit()

    def _redraw(self) -> None:
        self.view.setBackground(screen_inks().background)
        if self.figure is not None:
            self.show_figure(self.figure, keep_view=True)
