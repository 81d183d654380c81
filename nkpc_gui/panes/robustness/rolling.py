"""Rolling and recursive estimates with their bands."""

from PySide6.QtWidgets import QStackedWidget

from nkpc_engine.analysis.robustness import is_costly, known_result, request_key, rolling_estimates
from nkpc_engine.experiments.batches import parameters_of_interest
from nkpc_engine.experiments.rolling import Rolling, first_rolling
from nkpc_engine.model.requests.robustness import RollingSpec
from nkpc_engine.report.figures.robustness import rolling_figure
from nkpc_engine.report.robustness import failure_notes, rolling_table, subsample_notes
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.robustness.entries import EntriesTab
from nkpc_gui.views.plot import Plot
from nkpc_gui.views.table_view import TableView
from nkpc_gui.widgets.arranging import shrinkable
from nkpc_gui.widgets.forms import STRETCH, Choice, Count, check_box, column, label, panel, row
from nkpc_gui.widgets.notice import Notice
from nkpc_gui.widgets.result_area import ResultArea
from nkpc_gui.widgets.symbols import SymbolChoice, symbol_options

_LEVELS = (0.68, 0.9, 0.95, 0.99)


class RollingTab(EntriesTab[RollingSpec]):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs, "rolling", "rolling estimates", first_rolling)
        kinds = [(False, "Rolling: a moving window"), (True, "Recursive: a fixed start")]
        self._kind = Choice("Kind of window", lambda value: self.change("Change the windows", recursive=value), kinds)
        self._window = Count("Window length", 5, 100_000, lambda value: self.change("Change the window", window=value))
        self._window_label = label()
        self._level = Choice("Level", lambda value: self.change("Change the level", level=value))
        self._level.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        shrinkable(self._kind, 12)
        windows = row((self._kind, 1), self._window_label, self._window, self._level, (self.robust_row, 1))
        self._settings = panel(row((windows, 8), STRETCH, self.entry_row))
        self.plots = [Plot("Left plot"), Plot("Right plot")]
        self._shown = [
            SymbolChoice(f"Parameter on the {side}", lambda _: self._choose_parameter()) for side in ("left", "right")
        ]
        self.table, self.notes = TableView("Rolling estimates"), Notice()
        self._views = QStackedWidget()
        self._views.addWidget(panel(row(*self.plots)))
        self._views.addWidget(self.table)
        self._as_table = check_box("Show as a table", lambda _: self._redraw())
        viewing = row(label("Plot"), self._shown[0], label("and"), self._shown[1], STRETCH, self._as_table)
        self.area = ResultArea(
            jobs, "Rolling estimates", panel(column(viewing, self.notes, (self._views, 1))), self._draw
        )
        self._drawn: tuple[str, Rolling] | None = None
        self._model_name = ""
        self.setLayout(column(self._settings, (self.area, 1), margin=8))

    def refresh(self) -> None:
        question = "Is the estimate stable over time? Estimate the model again on a moving or a growing sample."
        if (current := self.current_request(self._settings, question, "Add rolling estimates")) is None:
            return
        study, (model, request) = self.document.study, current
        self._kind.set_value(request.recursive)
        self._window_label.setText("First sample" if request.recursive else "Window")
        self._window.set_value(request.window)
        self._level.set_options((level, f"{100 * level:g}% bands") for level in sorted({*_LEVELS, request.level}))
        self._level.set_value(request.level)
        self._model_name = model.name
        self.area.request(
            (request_key(study, model, request), model.name, request.name),
            lambda job: rolling_estimates(study, model, request, job),
            is_costly(model, request),
            known_result(study, model, request),
            "Each window needs a search, so this runs when you ask.",
        )

    def plotted(self) -> list[str]:
        return [choice.value for choice in self._shown]

    def _choose_parameter(self) -> None:
        self._redraw()
        self.follow_plot()

    def _draw(self, result: Rolling) -> None:
        self._drawn = self._model_name, result
        names = list(dict.fromkeys([*result.robust, *parameters_of_interest(result.model)]))
        names = [name for name in names if name in result.estimates.names]
        for index, choice in enumerate(self._shown):
            kept = choice.value
            choice.set_options(symbol_options(names))
            choice.set_value(kept if kept in names else names[min(index, len(names) - 1)])
        failures = failure_notes(result.estimates, "windows")[:2]
        self.notes.say(" ".join([*failures, *subsample_notes(result)]), "warning" if failures else "info")
        self._redraw()

    def _redraw(self) -> None:
        if self._drawn is None:
            return
        name, result = self._drawn
        self._views.setCurrentIndex(int(self._as_table.isChecked()))
        if self._as_table.isChecked():
            self.table.show_tables([rolling_table(name, result)])
        for plot, choice in zip(self.plots, self._shown, strict=True):
            plot.show_figure(rolling_figure(result, choice.value))
