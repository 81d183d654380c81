"""The fan chart, and the scenarios that are compared on it."""

from typing import Any

from nkpc_engine.analysis.implications import ImplicationsRequest, Implied
from nkpc_engine.analysis.value import unused_name
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.implications.forecasts import Forecasts
from nkpc_engine.model.requests.implications import LONGEST_HORIZON, Scenario
from nkpc_engine.report.implications.forecasts import forecasts_account
from nkpc_engine.report.implications.words import Account
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.implications.paths import PathCells, PathHandles
from nkpc_gui.panes.implications.tab import ImplicationsTab, settings_of
from nkpc_gui.widgets.arranging import shrinkable
from nkpc_gui.widgets.forms import Choice, Count, check_box, label, link_button, panel, row
from nkpc_gui.widgets.name_dialog import ask_name

_FORESEEN = "People know the whole path from its first period. Otherwise each of its values surprises them."


class ForecastsTab(ImplicationsTab[Forecasts]):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs, "Forecasts", ImplicationsRequest.forecasts)
        self._chosen: str | None = None
        self._horizon = Count(
            "Periods of the forecast",
            1,
            LONGEST_HORIZON,
            lambda count: self.change("Change the horizon", forecast_horizon=count),
        )
        self._scenarios = shrinkable(Choice("Scenario", self._choose), 12)
        self._foreseen = check_box("Foreseen", lambda on: self._edit("Change what is foreseen", foreseen=on), _FORESEEN)
        self._move = link_button(
            "Move to the forecast's start", lambda: self._edit("Move the scenario", start=self._start)
        )
        rename, remove = link_button("Rename…", self._rename), link_button("Remove", self._remove)
        self._own = panel(row(self._scenarios, self._foreseen, rename, remove, self._move))
        self._new = link_button("New scenario", self._add, "Starts as a path that stays at the latest value")
        self._paste = link_button("Paste a path", lambda: self.cells.paste(), "A row or a column from a spreadsheet")
        self._hint = label("or drag the points on the right", "muted")
        self.add_controls(label("Periods"), self._horizon, self._own, self._new, self._paste, self._hint)
        self.cells, self.handles = PathCells(self._set_path), PathHandles(self.plots[1], self._set_path)
        self.pictures.addWidget(self.cells)
        self.add_notice(self.cells.notice)

    @property
    def scenario(self) -> Scenario | None:
        scenarios = settings_of(self.document).scenarios
        return next((each for each in scenarios if each.name == self._chosen), next(iter(scenarios), None))

    @property
    def _start(self) -> str | None:
        return self.implied.model.calendar.label(self.implied.result.origin + 1) if self.implied else None

    @property
    def _series(self) -> str | None:
        """The series whose path is shown and edited."""
        if self.implied is None:
            return None
        stated = self.scenario and self.scenario.series
        return stated if stated in self.implied.result.variables[1:] else self.implied.model.roles.driver

    def account(self, implied: Implied[Forecasts]) -> Account:
        return forecasts_account(implied, self._series)

    def show_settings(self) -> None:
        settings, scenario, series = settings_of(self.document), self.scenario, self._series
        self._own.setVisible(scenario is not None)
        self._scenarios.set_options((each.name, each.name) for each in settings.scenarios)
        self._scenarios.set_value(scenario and scenario.name)
        self._foreseen.setChecked(bool(scenario and scenario.foreseen))
        misdated = bool(self.implied and scenario and scenario.start not in (None, self._start))
        self._move.setVisible(misdated)
        self._new.setVisible(series is not None)
        for editor in (self._paste, self.cells, self.handles):
            editor.setVisible(series is not None and not misdated)
        self._hint.setVisible(series is not None and scenario is None)
        if self.implied is None:
            return
        found, calendar = self.implied.result, self.implied.model.calendar
        self._horizon.set_value(settings.forecast_horizon or len(found.rows))
        if series is not None:
            path = scenario.path if scenario else ()
            periods = [calendar.label(found.origin + 1 + place) for place in range(LONGEST_HORIZON)]
            self.cells.show_path((self.implied.name, scenario and scenario.name), symbol_text(series), periods, path)
            computed = (each.path for each in found.scenarios if scenario and each.scenario.name == scenario.name)
            values = next(computed, found.paths[found.variables.index(series)])
            shown = [*path, *values[len(path) :]][: len(values)]
            self.handles.show_path([calendar.time(each) for each in found.rows], shown, min(len(path), len(shown)))

    def _choose(self, name: str) -> None:
        self._chosen = name
        self.show_settings()
        self.redraw()

    def _set_path(self, path: tuple[float, ...]) -> None:
        if self.scenario is None:
            self._add(path)
        else:
            self._edit("Change the scenario's path", path=path, start=self._start, series=self._series)

    def _add(self, path: tuple[float, ...] = ()) -> None:
        if self.implied is None or (series := self.implied.model.roles.driver) is None:
            return
        scenarios, found = settings_of(self.document).scenarios, self.implied.result
        latest = float(f"{self.implied.model.completed.data[series].values[found.origin]:.4g}")
        self._chosen = unused_name("Scenario", (each.name for each in scenarios))
        added = Scenario(self._chosen, path or (latest,) * len(found.rows), self._start, series)
        self.change("Add a scenario", scenarios=(*scenarios, added))

    def _edit(self, description: str, **changes: Any) -> None:
        scenarios, current = settings_of(self.document).scenarios, self.scenario
        edited = tuple(each.replace(**changes) if each is current else each for each in scenarios)
        self.change(description, scenarios=edited)

    def _rename(self) -> None:
        def rename(wanted: str) -> None:
            others = [each.name for each in settings_of(self.document).scenarios if each is not self.scenario]
            self._edit("Rename the scenario", name=(name := unused_name(wanted, others)))
            self._chosen = name

        if self.scenario is not None:
            ask_name(self, "Rename the scenario", self.scenario.name, rename)

    def _remove(self) -> None:
        kept = tuple(each for each in settings_of(self.document).scenarios if each is not self.scenario)
        self.change("Remove the scenario", scenarios=kept)
