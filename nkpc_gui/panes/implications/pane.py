"""The Implications pane."""

from typing import Any

from PySide6.QtWidgets import QTabWidget

from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.model.requests.implications import ImplicationsSpec
from nkpc_engine.report.implications.words import VOCABULARIES, Vocabulary, vocabulary
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.implications.forecasts import ForecastsTab
from nkpc_gui.panes.implications.tab import ImplicationsTab, change_settings, settings_of
from nkpc_gui.panes.implications.tabs import ContributionsTab, FundamentalTab, ResponsesTab, TrackRecordTab
from nkpc_gui.widgets.arranging import shrinkable
from nkpc_gui.widgets.forms import STRETCH, Choice, check_box, column, label, link_button, panel, row, tooltip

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
        self.fundamental, self.contributions = FundamentalTab(document, jobs), ContributionsTab(document, jobs)
        self.responses, self.forecasts = ResponsesTab(document, jobs), ForecastsTab(document, jobs)
        self.track_record = TrackRecordTab(document, jobs)
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Implications")
        pages: tuple[ImplicationsTab[Any], ...] = (
            self.fundamental,
            self.contributions,
            self.responses,
            self.forecasts,
            self.track_record,
        )
        for page, title in zip(pages, ("", "", "Responses", "Forecasts", "Track record"), strict=True):
            self.tabs.addTab(page, title)
            page.drawn.connect(self._show_model)
        self._name_tabs(VOCABULARIES["phillips"])

        self._expectations = Choice(
            "Expectations",
            lambda value: change_settings(document, "Change the expectations", expectations=value),
            _EXPECTATIONS,
        )
        self._expectations.setToolTip(tooltip(_ON_EXPECTATIONS))
        self._level = Choice("Bands", self._choose_level)
        self._level.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self._var_error = check_box(
            "With the VAR's error",
            lambda on: change_settings(document, "Change the bands", var_error=on),
            "Widen the bands for the sampling error of the VAR. Without it they show only what the equation's own "
            "parameters leave open.",
        )
        self._driver = Choice(
            "Driving variable", lambda name: change_settings(document, "Change the driver", driver=name)
        )
        self._drivers = panel(row(label("Driving variable"), shrinkable(self._driver, 9)))
        self._drivers.setContentsMargins(10, 0, 0, 0)
        self._candidates: tuple[str, ...] = ()
        self._include = link_button(
            "Report all tabs",
            lambda: document.edit_model("Add the implications", implications=ImplicationsSpec()),
            "Keep these results with the model, for the report and for nkpc run. Changing any setting does so too.",
        )
        self._exclude = link_button(
            "Reset",
            lambda: document.edit_model("Reset the implications", implications=None),
            "Clear the settings and scenarios, and report only the first tab and the responses. Undo brings them back.",
        )
        choices = (label("Expectations"), self._expectations, self._level, self._var_error, self._drivers)
        self._settings = panel(row(*choices, STRETCH, self._include, self._exclude))
        self._settings.hide()  # until `refresh` has chosen its controls: all of them together would widen the window
        self.setLayout(column(self._settings, (self.tabs, 1), margin=10))

    def refresh(self) -> None:
        """Each tab follows the document by itself."""
        model, settings = self.document.model, settings_of(self.document)
        self._settings.setVisible(model is not None)
        self._include.setVisible(model is not None and model.implications is None)
        self._exclude.setVisible(model is not None and model.implications is not None)
        self._expectations.set_value(settings.expectations)
        levels = [(level, f"{100 * level:g}% bands") for level in sorted({*_LEVELS, settings.level})]
        self._level.set_options([*levels, (None, "No bands")])
        self._level.set_value(settings.level if settings.bands else None)
        self._var_error.setChecked(settings.var_error)
        self._var_error.setEnabled(settings.bands)
        names = dict.fromkeys([*self._candidates, *filter(None, [settings.driver])])
        self._driver.set_options([(None, "Automatic"), *((name, symbol_text(name)) for name in names)])
        self._driver.set_value(settings.driver)
        self._drivers.setVisible(len(names) > 1 or settings.driver is not None)

    def _show_model(self, model: EstimatedModel) -> None:
        self._candidates = model.roles.candidates
        self._name_tabs(vocabulary(model))
        self.refresh()

    def _name_tabs(self, said: Vocabulary) -> None:
        self.tabs.setTabText(0, said.fundamental)
        self.tabs.setTabText(1, said.moved)

    def _choose_level(self, level: float | None) -> None:
        kept = level or settings_of(self.document).level
        change_settings(self.document, "Change the bands", bands=level is not None, level=kept)
