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

_PLOT_HEIGHT = 34  # in letters, so that it grows with the font


class Sheet(QWidget):
    """With `beside`, the figures stand to the right of the tables and not under them."""

    def __init__(self, name: str, beside: bool = False) -> None:
        super().__init__()
        self.conclusion, self.tables = Notice(), TableView(name, fit_height=not beside)
        self.plots: list[Plot] = []
        self._beside = beside
        self._figures = row()
        if beside:
            body: QWidget = panel(row((self.tables, 4), (self._figures, 3)))
        else:
            self._figures.setContentsMargins(8, 0, 8, 8)
            page = panel(column(self.tables, self._figures, STRETCH))
            page.setBackgroundRole(QPalette.ColorRole.Base)
            body = scrolling(page)
        self.setLayout(column(self.conclusion, (body, 1)))

    def show_results(self, tables: Sequence[Table], figures: Sequence[Chart]) -> None:
        self.tables.show_tables(tables)
        self.tables.setVisible(bool(tables))
        for figure in figures[len(self.plots) :]:
            self.plots.append(plot := Plot(figure.title))
            if not self._beside:
                plot.setFixedHeight(letters(self, _PLOT_HEIGHT))
            self._figures.addWidget(plot, 1)
        for index, plot in enumerate(self.plots):
            plot.setVisible(index < len(figures))
            if index < len(figures):
                plot.show_figure(figures[index])
