"""The sample: dragged on a plot of the dependent variable, or set in two boxes."""

from dataclasses import replace

import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.model.editing import series_used
from nkpc_engine.model.sample import format_sample, parse_sample
from nkpc_gui.panes.specification.editor import Editor, Shown
from nkpc_gui.plots.data import series_figure
from nkpc_gui.plots.figure import Palette
from nkpc_gui.views.plot import Plot
from nkpc_gui.widgets.forms import STRETCH, check_box, column, label, row
from nkpc_gui.widgets.period_box import PeriodBox


class SamplePicker(QWidget):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._data: Dataset | None = None
        self._drawn: tuple[Dataset, list[str]] | None = None
        self.rows = self._possible = range(1)
        self._first = PeriodBox("First period", lambda row: self._set(row, max(row, self.rows[-1]), "first period"))
        self._last = PeriodBox("Last period", lambda row: self._set(min(row, self.rows[0]), row, "last period"))
        self._all = check_box(
            "All that the data allow", self._use_all, "The sample then follows the lags, and grows with new data."
        )
        self.plot = Plot("Sample")
        self.region = pg.LinearRegionItem(swapMode="block")
        self.region.sigRegionChanged.connect(self._follow_drag)
        self.region.sigRegionChangeFinished.connect(lambda: self._set(*self._dragged()))
        controls = row(label("Sample", "heading"), self._first, label("to"), self._last, self._all, STRETCH)
        self.setLayout(column(controls, (self.plot, 1), spacing=4))

    def show_model(self, shown: Shown, possible: range | None) -> None:
        """`possible` is the widest sample, if the model is sound enough to have one."""
        spec, data, calendar = shown.spec, shown.data, shown.data.calendar
        self._data, self._possible = data, possible or range(calendar.length)
        try:
            self.rows = parse_sample(spec.sample, calendar) if spec.sample else self._possible
        except InputError:
            self.rows = self._possible
        self._all.setChecked(not spec.sample)
        self._show_rows(self.rows[0], self.rows[-1])
        names = [name for name in series_used(spec) if name in data.series][:1]
        if self._drawn is None or self._drawn[0] is not data or self._drawn[1] != names:
            self._drawn = data, names
            self._draw(data, names)
        self._place_region()

    def _draw(self, data: Dataset, names: list[str]) -> None:
        figure, calendar = series_figure(data, names), data.calendar

        def draw(plot: pg.PlotItem, palette: Palette) -> None:
            figure.draw(plot, palette)
            # A copy or an export is drawn on a plot of its own, which must not take the live band.
            band = self.region if plot is self.plot.item else pg.LinearRegionItem(self.region.getRegion())
            band.setBrush(palette.brush(1, 0.12))
            band.setHoverBrush(palette.brush(1, 0.2))
            for edge in band.lines:
                edge.setPen(palette.pen(1, 2))
                edge.setHoverPen(palette.pen(1, 4))
            plot.addItem(band, ignoreBounds=True)
            plot.setXRange(calendar.time(0), calendar.time(calendar.length - 1), padding=0.02)

        title = f"{names[0]}: drag the edges of the band" if names else "Drag the edges of the band"
        self.plot.show_figure(replace(figure, title=title, draw=draw, x_label="", note=""))

    def _place_region(self) -> None:
        if self._data is not None:
            time = self._data.calendar.time
            self.region.blockSignals(True)
            # Free first: bounds left over from other data would hold the edges back.
            self.region.setBounds((None, None))
            self.region.setRegion((time(self.rows[0]), time(self.rows[-1])))
            ends = (self.rows[0], self.rows[-1], self._possible[0], self._possible[-1])
            self.region.setBounds((time(min(ends)), time(max(ends))))
            self.region.blockSignals(False)

    def _dragged(self) -> tuple[int, int]:
        if self._data is None:
            return self.rows[0], self.rows[-1]
        first, last = map(self._data.calendar.row_at, self.region.getRegion())
        return first, last

    def _follow_drag(self) -> None:
        self._show_rows(*self._dragged())

    def _show_rows(self, first: int, last: int) -> None:
        if self._data is not None:
            self._first.show_row(self._data.calendar, first)
            self._last.show_row(self._data.calendar, last)

    def _set(self, first: int, last: int, merge: str | None = None) -> None:
        if self._data is not None:
            self.rows = range(first, last + 1)
            self._place_region()
            self.choose(format_sample(self.rows, self._data.calendar), merge)

    def _use_all(self, ticked: bool) -> None:
        if ticked:
            self.choose(None)
        else:
            self._set(self.rows[0], self.rows[-1])

    def choose(self, sample: str | None, merge: str | None = None) -> None:
        self._editor.apply("Change the sample", lambda spec: spec.replace(sample=sample), merge)
