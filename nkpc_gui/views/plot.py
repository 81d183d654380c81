"""The widget that shows a figure, with Copy and Export."""

from collections.abc import Callable

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QSizePolicy, QWidget

from nkpc_engine.formulas.typeset import prose_html
from nkpc_gui import exporting
from nkpc_gui.plots.figure import Figure, render, screen_palette
from nkpc_gui.preferences import preferences
from nkpc_gui.widgets.forms import column, label, link_button, row, set_role, tooltip

pg.setConfigOptions(antialias=True, imageAxisOrder="row-major")


class Plot(QFrame):
    """`item` is the pyqtgraph plot, which lasts as long as the widget. Only an `interactive` one pans and zooms."""

    def __init__(self, name: str = "Plot", interactive: bool = False) -> None:
        super().__init__()
        self.figure: Figure | None = None
        self.view = pg.PlotWidget(enableMenu=False)
        self.view.setAccessibleName(name)
        self.view.setMinimumSize(160, 110)
        self.item: pg.PlotItem = self.view.getPlotItem()
        self.item.hideButtons()
        self.item.setMouseEnabled(interactive, interactive)
        self.item.layout.setContentsMargins(2, 6, 12, 2)
        if not interactive:
            self.view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self.item.getViewBox().wheelEvent = lambda event, axis=None: event.ignore()  # lets the page scroll
        self._title, self._note = label(role="heading", html=True), label(role="muted", wrap=True, html=True)
        self._title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        copy = link_button("Copy", lambda: self._send(exporting.copy_figure))
        export = link_button("Export…", lambda: self._send(exporting.export_figure))
        self.setLayout(column(row((self._title, 1), copy, export), (self.view, 1), self._note, margin=8, spacing=2))
        set_role(self, "card")
        self._note.hide()
        self._redraw()
        preferences().changed.connect(self._redraw)

    def _send(self, to: Callable[[QWidget, Figure], None]) -> None:
        if self.figure is not None:
            to(self, self.figure)

    def show_figure(self, figure: Figure, keep_view: bool = False) -> None:
        """The axes fit the figure, unless it sets their ranges itself or `keep_view` is given."""
        self.figure = figure
        self._title.setText(prose_html(figure.title))
        self._title.setToolTip(tooltip(figure.title))
        self._note.setText(prose_html(figure.note))
        self._note.setVisible(bool(figure.note))
        if not keep_view:
            self.item.enableAutoRange()
        render(self.item, figure, screen_palette(self.devicePixelRatioF()))

    def _redraw(self) -> None:
        self.view.setBackground(screen_palette().background)
        if self.figure is not None:
            self.show_figure(self.figure, keep_view=True)
