"""Breaks: split the sample at a date, test for a break at an unknown one, and see the dates that fit best."""

import re
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QSizePolicy, QTabWidget, QWidget

from nkpc_engine.analysis.breaks import Breaks, SampleSplit, breaks_key, model_breaks, regime_models, view_choices
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.experiments.batches import parameters_of_interest
from nkpc_engine.formulas.typeset import prose_html, symbol_text
from nkpc_engine.model.requests.robustness import MOST_BREAKS, TRIMMINGS, BreaksSpec
from nkpc_engine.report.breaks.tables import break_tests_table, dates_tables, regimes_tables
from nkpc_engine.report.breaks.words import breaks_finding
from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.figures.breaks import path_figures, qll_figure, regime_sets_figure, regimes_figure
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.views.plot import Plot
from nkpc_gui.views.table_view import TableView
from nkpc_gui.widgets.arranging import letters, shrinkable
from nkpc_gui.widgets.forms import STRETCH, Choice, check_box, column, label, link_button, panel, row, tooltip
from nkpc_gui.widgets.notice import Action, Notice
from nkpc_gui.widgets.result_area import ResultArea
from nkpc_gui.widgets.symbols import SymbolChoice, symbol_options

_SHORT = QSizePolicy.Policy.Maximum


class BreaksTab(Pane):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs)
        self._drawn: Breaks | None = None
        self._settings = self._controls()
        self.headline, self.fault = label(wrap=True, html=True), Notice()
        self.views = QTabWidget()
        self.views.setAccessibleName("Views of the breaks")
        self.views.addTab(self._regimes_page(), "Regimes")
        self.views.addTab(self._tests_page(), "Is there a break?")
        self.views.addTab(self._dates_page(), "Dates that fit best")
        self.views.addTab(self._qll_page(), "Values that fit all along")
        self.views.currentChanged.connect(lambda _: self._redraw())
        content = panel(column(self.headline, self.fault, (self.views, 1)))
        self.area = ResultArea(jobs, "Looking for breaks", content, self._draw)
        self.setLayout(column(self._settings, (self.area, 1), margin=8))

    def _controls(self) -> QWidget:
        self.dates = QLineEdit(placeholderText="The dates that fit best")
        self.dates.setAccessibleName("Break dates")
        self.dates.setToolTip(tooltip("The first period of each new regime, such as 1984Q1, 2008Q4."))
        self.dates.setMaximumWidth(letters(self, 24))
        self.dates.editingFinished.connect(self._type_dates)
        self.compared = SymbolChoice("Tested for a change", lambda names: self._change("tested", parameters=names))
        self._view = [
            SymbolChoice(f"Parameter {side} the sets", lambda _: self._choose_view()) for side in ("along", "up")
        ]
        remove = link_button("Remove", lambda: self.document.edit_model("Remove the breaks", None, breaks=None))
        sets = label("Sets of"), self._view[0], label("and"), self._view[1]
        return panel(row(label("Split at"), (self.dates, 2), label("Test"), self.compared, *sets, STRETCH, remove))

    def _regimes_page(self) -> QWidget:
        self.timeline, self.sets, self.regimes = Plot("Break dates"), Plot("Sets of the regimes"), TableView("Regimes")
        self.timeline.view.setCursor(Qt.CursorShape.PointingHandCursor)
        self.timeline.view.setToolTip(tooltip("Click to move the nearest break. Hold Shift to add another."))
        self.timeline.view.scene().sigMouseClicked.connect(self._click)
        self._open = link_button("Open the regimes as models", self.open_regimes, "For their verdicts and intervals")
        left = column((self.timeline, 4), (self.regimes, 7))
        self._halves = row(left, (column((self.sets, 1), row(STRETCH, self._open)), 5))
        return _page(self._halves)

    def _tests_page(self) -> QWidget:
        self.paths = [Plot("Bootstrap score test"), Plot("sup-Wald test")]
        self.tests = TableView("Tests for a break")
        return _page(row((self.tests, 1), (column(*self.paths), 1)))

    def _dates_page(self) -> QWidget:
        numbers = [
            (number, f"the best {number} dates".replace("1 dates", "date")) for number in range(1, MOST_BREAKS + 1)
        ]
        self.number = Choice(
            "Number of breaks",
            lambda number: self._change("number of breaks", dates=(), number=number),
            [(None, "as many dates as BIC prefers, and at least one"), *numbers],
        )
        self.number.setPlaceholderText("the dates above")
        self._trimming = Choice(
            "Shortest regime",
            lambda share: self._change("shortest regime", trimming=share),
            [(share, f"{share:.0%} of the sample") for share in TRIMMINGS],
        )
        self.best, self._undated = TableView("Dates that fit best"), Notice()
        choices = row(label("Split at"), shrinkable(self.number, 30), label("Shortest regime"), self._trimming, STRETCH)
        return _page(column(choices, self._undated, (self.best, 1)))

    def _qll_page(self) -> QWidget:
        self.qll = Plot("qLL-S set")
        self._filtered = check_box(
            "Filter the errors first: slower, but the set is usually much smaller",
            lambda ticked: self._change("qLL-S test", filtered_qll=ticked),
        )
        return _page(column(self._filtered, (self.qll, 1)))

    def refresh(self) -> None:
        study, model = self.document.study, self.document.model
        request = model.breaks if model else None
        self._settings.setVisible(request is not None)
        if self.area.lacks_model(self.document) or model is None:
            return
        if request is None:
            question = "Has the equation changed? Split the sample at a date, or let the data find one."
            self.area.show_message(question, Action("Look for breaks", self.add))
            return
        self.dates.setText(", ".join(request.dates))
        singles = [(name,) for name in parameters_of_interest(model)]
        chosen = [
            (names, ", ".join(map(symbol_text, names))) for names in dict.fromkeys([*singles, request.parameters])
        ]
        self.compared.set_options([((), "all coefficients"), *(pair for pair in chosen if pair[0])])
        self.compared.set_value(request.parameters)
        self.number.set_value(0 if request.dates else request.number)
        self._trimming.set_value(request.trimming)
        self._filtered.setChecked(request.filtered_qll)
        key = breaks_key(study, model, request), model.name
        self.area.request(key, lambda job: model_breaks(study, model, request, job))

    def add(self) -> None:
        self.document.edit_model("Look for breaks", None, breaks=BreaksSpec())

    def pick(self, time: float, another: bool = False) -> None:
        """Start a new regime at this place on the time axis, instead of at the nearest picked date or as well."""
        if (result := self._drawn) is None:
            return
        calendar, sample = result.design.data.calendar, result.design.sample
        picked = min(max(calendar.row_at(time), sample[1]), sample[-1])
        split = result.split if result.request.dates or another else None
        rows = [each.rows[0] for each in split.regimes[1:]] if isinstance(split, SampleSplit) else []
        kept = sorted(rows, key=lambda each: abs(each - picked))[0 if another else 1 :]
        self._change("break dates", dates=tuple(map(calendar.label, sorted({*kept, picked}))), number=None)

    def open_regimes(self) -> None:
        if (result := self.area.result) is None or not isinstance(result.split, SampleSplit):
            return
        try:
            for model in regime_models(result):
                self.document.add_model(model, "Open a regime as a model")
        except InputError as error:
            self.document.tell(str(error), "error")
        else:
            self.document.go_to("estimation")

    def _change(self, what: str, **changes: Any) -> None:
        if (model := self.document.model) and model.breaks and model.breaks != model.breaks.replace(**changes):
            self.document.edit_model(f"Change the {what}", None, breaks=model.breaks.replace(**changes))

    def _type_dates(self) -> None:
        if self.dates.isModified():
            self.dates.setModified(False)
            self._change("break dates", dates=tuple(re.findall(r"[^\s,;]+", self.dates.text())), number=None)

    def _choose_view(self) -> None:
        self._change("sets' parameters", view=tuple(dict.fromkeys(choice.value for choice in self._view)))

    def _click(self, event: Any) -> None:
        box = self.timeline.item.getViewBox()
        if event.button() == Qt.MouseButton.LeftButton and box.sceneBoundingRect().contains(event.scenePos()):
            another = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self.pick(box.mapSceneToView(event.scenePos()).x(), another)

    def _draw(self, result: Breaks) -> None:
        self._drawn, names = result, result.qll_sets.names
        for choice, name in zip(self._view, (names[0], names[-1]), strict=True):
            choice.set_options(symbol_options(dict.fromkeys([*view_choices(result.model), *names])))
            choice.set_value(name)
        self.headline.setText(prose_html(breaks_finding(result)))
        self.fault.say(result.split.reason if isinstance(result.split, NotApplicable) else "", "error")
        self._open.setEnabled(isinstance(result.split, SampleSplit))
        self._redraw()

    def _redraw(self) -> None:
        if (result := self._drawn) is None:
            return
        match self.views.currentIndex():
            case 0:
                columns = len(result.split.regimes) if isinstance(result.split, SampleSplit) else 2
                self._halves.setStretch(0, min(4 * columns - 2, 13))
                self.timeline.show_figure(replace(regimes_figure(result), title="Click where a new regime starts"))
                _show_sets(self.sets, regime_sets_figure(result))
                self.regimes.show_tables(regimes_tables(result))
            case 1:
                self.tests.show_tables([break_tests_table(result)])
                for plot, figure in zip(self.paths, path_figures(result), strict=True):
                    plot.show_figure(figure)
            case 2:
                self._undated.say(result.dating.reason if isinstance(result.dating, NotApplicable) else "")
                self.best.show_tables(dates_tables(result))
            case _:
                _show_sets(self.qll, qll_figure(result))


def _show_sets(plot: Plot, figure: Chart) -> None:
    """Where no set has anything to show, the note stands alone."""
    plot.show_figure(figure)
    plot.view.setVisible(bool(figure.marks))
    plot.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding if figure.marks else _SHORT)


def _page(content: Any) -> QWidget:
    layout = column((content, 1))
    layout.setContentsMargins(0, 6, 0, 0)
    return panel(layout)
