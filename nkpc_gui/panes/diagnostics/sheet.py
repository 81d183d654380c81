"""What every page of the pane shows: perhaps a conclusion, then tables and figures."""

from collections.abc import Sequence

from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QWidget

from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.table import Table
from nkpc_gui.views.plot import Plot
from nkpc_gui.views.table_view import TableView
from nkpc_gui.widgets.arranging import letters
from nkpc_gui.widgets.forms import STRETCH, column, panel, row, scrolling
from nkpc_gui.widgets.notice import Notice

_PLOT_HEIGHT = 30  # in letters, so that it grows with the font


class ResultSheet(QWidget):
    """One figure leads the page. Several stand under the tables."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.conclusion, self.tables = Notice(), TableView(name, fit_height=True)
        self.plots: list[Plot] = []
        self._figures = row(margin=4)
        self._page = column(self.tables, STRETCH, spacing=0)
        self._strip, page = panel(self._figures), panel(self._page)
        self._page.insertWidget(1, self._strip)
        page.setBackgroundRole(QPalette.ColorRole.Base)
        self.setLayout(column(self.conclusion, (scrolling(page), 1)))

    def show_results(self, tables: Sequence[Table], figures: Sequence[Chart]) -> None:
        self.tables.show_tables(tables)
        self.tables.setVisible(bool(tables))
        self._page.removeWidget(self._strip)
        self._page.insertWidget(len(figures) != 1, self._strip)
        for figure in figures[len(self.plots) :]:
            self.plots.append(plot := Plot(figure.title))
            plot.setFixedHeight(letters(self, _PLOT_HEIGHT))
            self._figures.addWidget(plot, 1)
        for index, plot in enumerate(self.plots):
            plot.setVisible(index < len(figures))
            if index < len(figures):
                plot.show_figure(figures[index])
