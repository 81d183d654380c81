"""The Implications pane."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QLineEdit, QSizePolicy, QStackedWidget, QTabWidget

from nkpc_engine.errors import InputError
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.model.requests.implications import ImplicationsSpec
from nkpc_engine.report.implications.words import VOCABULARIES, vocabulary
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.implications.causes import CausesTab
from nkpc_gui.panes.implications.forecasts import ForecastsTab
from nkpc_gui.panes.implications.subject import Subject
from nkpc_gui.panes.implications.tab import ImplicationsTab
from nkpc_gui.panes.implications.tabs import ContributionsTab, FundamentalTab, ResponsesTab, TrackRecordTab
from nkpc_gui.widgets.arranging import letters, shrinkable
from nkpc_gui.widgets.forms import STRETCH, Choice, check_box, column, label, link_button, panel, row, tooltip
from nkpc_gui.widgets.numbers import read_number

_ANNUAL = {"Q": "Four-quarter rates", "M": "Twelve-month rates"}
_LEVELS = (0.68, 0.9, 0.95)
_EXPECTATIONS = (
    ("auto", "The model's, or else a VAR's"),
    ("model", "The solved model's"),
    ("var", "An unrestricted VAR's"),
)
_ON_EXPECTATIONS = (
    "How people forecast. The solved model gives expectations only if it has exactly one stable solution. An "
    "unrestricted VAR always gives them, but they ignore the equation's own parameters."
)


class ImplicationsPane(Pane):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs)
        self.subject = subject = Subject(document)
        self.causes, self.contributions = CausesTab(subject, jobs), ContributionsTab(subject, jobs)
        self.responses, self.forecasts = ResponsesTab(subject, jobs), ForecastsTab(subject, jobs)
        self.fundamental, self.track_record = FundamentalTab(subject, jobs), TrackRecordTab(subject, jobs)
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Implications")
        self._pages: dict[ImplicationsTab[Any], str] = {
            self.causes: VOCABULARIES["phillips"].caused,
            self.contributions: "Split by term",
            self.responses: "Responses",
            self.forecasts: "Forecasts",
            self.fundamental: VOCABULARIES["phillips"].fundamental,
            self.track_record: "Track record",
        }
        self._views = QStackedWidget()
        for page, title in self._pages.items():
            self.tabs.addTab(page, title)
            page.drawn.connect(partial(self._show_model, page))
            self._views.addWidget(page.view_choices)
        self.tabs.setCornerWidget(self._views)
        self.tabs.currentChanged.connect(self._views.setCurrentIndex)
        self._whose = shrinkable(Choice("System or equation", subject.choose), 24)
        self._alone = label("This tab shows the current equation alone.", "muted")

        self._expectations = Choice(
            "Expectations",
            lambda value: self._page.change("Change the expectations", expectations=value),
            _EXPECTATIONS,
        )
        self._expectations.setToolTip(tooltip(_ON_EXPECTATIONS))
        self._level = Choice("Bands", self._choose_level)
        self._level.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self._var_error = check_box(
            "With the VAR's error",
            lambda on: self._page.change("Change the bands", var_error=on),
            "Widen the bands for the sampling error of the VAR. Without it they show only what the equation's own "
            "parameters leave open.",
        )
        self._driver = Choice("Driving variable", lambda name: self._page.change("Change the driver", driver=name))
        self._drivers = panel(row(label("Driving variable"), shrinkable(self._driver, 9)))
        self._drivers.setContentsMargins(10, 0, 0, 0)
        self._include = link_button(
            "Report all tabs",
            lambda: document.edit_model("Add the implications", implications=ImplicationsSpec()),
            "Keep these results with the model, for the report and for nkpc run. Changing any setting does so too.",
        )
        self._exclude = link_button(
            "Reset",
            lambda: document.edit_model("Reset the implications", implications=None),
            "Clear the settings and scenarios, and report only the tabs that need no choices. Undo brings them back.",
        )
        self._annual = check_box(_ANNUAL["Q"], lambda on: self._page.change("Change the rates", annual=on))
        self._target = QLineEdit(placeholderText="None")
        self._target.setAccessibleName("Target")
        self._target.setToolTip(tooltip("A line on the chart, such as 2 for an inflation target of 2% a year."))
        self._target.setFixedWidth(letters(self, 8))
        self._target.editingFinished.connect(self._set_target)
        self._targeting = panel(row(label("Target"), self._target))
        self._forecasting = panel(row(label("Expectations"), self._expectations))
        choices = (
            self._whose,
            self._alone,
            self._forecasting,
            self._level,
            self._var_error,
            self._drivers,
            self._annual,
            self._targeting,
        )
        self._settings = panel(row(*choices, STRETCH, self._include, self._exclude))
        # While its controls change, all of them together must not widen the window.
        self._settings.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._settings.hide()
        self.setLayout(column(self._settings, (self.tabs, 1), margin=10))
        self.tabs.currentChanged.connect(lambda _: self.refresh())
        subject.changed.connect(self.refresh)

    @property
    def _page(self) -> ImplicationsTab[Any]:
        return list(self._pages)[self.tabs.currentIndex()]

    def refresh(self) -> None:
        """Each tab follows the document by itself."""
        model, page = self.document.model, self._page
        system, settings, systems = page.system, page.settings, self.subject.systems
        shown = page.implied.model if page.implied else None
        self._views.setEnabled(model is not None)
        self._whose.set_options([*((each.name, each.name) for each in systems), (None, "This equation alone")])
        self._whose.set_value(system and system.name)
        self._whose.setVisible(bool(systems) and page.serves_systems)
        self._alone.setVisible(bool(systems) and not page.serves_systems)
        self._include.setVisible(system is None and model is not None and model.implications is None)
        self._exclude.setVisible(system is None and model is not None and model.implications is not None)
        self._expectations.set_value(settings.expectations)
        has_leads = any(term.shift > 0 for term in shown.system.terms) if shown else not systems
        self._forecasting.setVisible(has_leads or settings.expectations != "auto")
        levels = [(level, f"{100 * level:g}% bands") for level in sorted({*_LEVELS, settings.level})]
        self._level.set_options([*levels, (None, "No bands")])
        self._level.set_value(settings.level if settings.bands else None)
        self._var_error.setChecked(settings.var_error)
        self._var_error.setEnabled(settings.bands)
        self._var_error.setVisible(
            (page in (self.responses, self.fundamental) and not systems) or not settings.var_error
        )
        has_rates = page in (self.causes, self.forecasts)
        frequency = (shown.calendar.frequency or "") if shown else "Q"
        self._annual.setChecked(settings.annual)
        self._annual.setText(_ANNUAL.get(frequency, _ANNUAL["Q"]))
        self._annual.setVisible(has_rates and (frequency in _ANNUAL or settings.annual))
        self._targeting.setVisible(has_rates)
        if not self._target.isModified():
            self._target.setText("" if settings.target is None else f"{settings.target:g}")
        driver = self.subject.model_settings.driver
        names = dict.fromkeys([*(shown.roles.candidates if shown else ()), *filter(None, [driver])])
        self._driver.set_options([(None, "Automatic"), *((name, symbol_text(name)) for name in names)])
        self._driver.set_value(driver)
        self._drivers.setVisible(system is None and (driver is not None or (len(names) > 1 and not has_rates)))
        self._settings.setVisible(model is not None)

    def _show_model(self, page: ImplicationsTab[Any], model: EstimatedModel) -> None:
        said = vocabulary(model)
        if page.serves_systems or self.subject.system is None:
            self.tabs.setTabText(self.tabs.indexOf(self.causes), said.caused)
        if page.system is None:
            self.tabs.setTabText(self.tabs.indexOf(self.fundamental), said.fundamental)
        self.refresh()

    def _set_target(self) -> None:
        text = self._target.text().strip().removesuffix("%")
        self._target.setModified(False)
        try:
            self._page.change("Change the target", target=read_number(text) if text else None)
        except InputError as error:
            self.document.tell(str(error), "error")
        self.refresh()

    def _choose_level(self, level: float | None) -> None:
        self._page.change("Change the bands", bands=level is not None, level=level or self._page.settings.level)
