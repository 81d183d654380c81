"""The page of one diagnostic."""

from collections.abc import Callable
from time import monotonic
from typing import Any, NamedTuple

from PySide6.QtCore import QPointF, Qt

from nkpc_engine.analysis.diagnosing import (
    DiagnosticChoices,
    diagnostic_choices,
    diagnostic_key,
    model_evidence,
    run_diagnostic,
)
from nkpc_engine.diagnostics.registry import DIAGNOSTICS, reported
from nkpc_engine.diagnostics.remedies import Remedy, open_unit
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.model.requests.diagnostics import DiagnosticsSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.report.diagnostics.pages import presented
from nkpc_engine.report.diagnostics.rows import Presentation
from nkpc_engine.report.diagnostics.steps import step_text
from nkpc_gui.document import Document
from nkpc_gui.jobs import Job, JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.diagnostics.controls import ChoiceControls
from nkpc_gui.panes.diagnostics.sheet import ResultSheet
from nkpc_gui.views.plot import Plot
from nkpc_gui.widgets.forms import Choice, check_box, column, label, link_button, row, tooltip
from nkpc_gui.widgets.notice import Action
from nkpc_gui.widgets.result_area import ResultArea

_INSTANT_SECONDS = 0.01


class PageResult(NamedTuple):
    spec: ModelSpec
    choices: DiagnosticChoices
    shown: Presentation


class DiagnosticPage(Pane):
    def __init__(self, document: Document, jobs: JobRunner, name: str, take: Callable[[Remedy], object]) -> None:
        super().__init__(document, jobs)
        self._name, self._diagnostic, self._take = name, DIAGNOSTICS[name], take
        self.controls, self.sheet = (
            ChoiceControls(self._diagnostic.choices, self._edit),
            ResultSheet(self._diagnostic.title),
        )
        self.area = ResultArea(jobs, "Testing", self.sheet, self._draw)
        self._reset = link_button(
            "Reset", lambda: self._edit("Reset the test", self._defaults()), "Undo every choice here."
        )
        self._reported = check_box("Include in reports", self._report, "Exports and nkpc run then show this test too.")
        self._unit = Choice("Unit to open as a model", self._open_unit)
        self._unit.setPlaceholderText("Open a unit as a model")
        self._unit.setToolTip(tooltip("Or click its dot."))
        self._unit.hide()
        self._clickable: Plot | None = None
        purpose = label(self._diagnostic.purpose, "heading", wrap=True)
        heading = row((purpose, 1), self._unit, self._reset, self._reported)
        self.setLayout(column(heading, self.controls, (self.area, 1), spacing=4))
        self._reported.setVisible(self._diagnostic.on_request)
        self.controls.setVisible(bool(self._diagnostic.choices))

    def refresh(self) -> None:
        study, spec, name = self.document.study, self.document.model, self._name
        if self.area.lacks_model(self.document) or spec is None:
            return
        stored = spec.diagnostics
        implied = name in reported(stored.replace(tools=()))
        self._reset.setVisible(stored.replace(**self._defaults()) != stored)
        self._reported.setChecked(implied or name in stored.tools)
        self._reported.setEnabled(not implied)

        def work(job: Job) -> PageResult:
            evidence = model_evidence(study, spec, job)
            if monotonic() - job.started > _INSTANT_SECONDS:  # the evidence is new, so the verdict above is due
                job.pause()
            result = run_diagnostic(study, spec, name, job)
            shown = presented(name, result, evidence, spec)
            if isinstance(result, NotApplicable):
                shown = Presentation([], {}, result.reason)
            return PageResult(spec, diagnostic_choices(evidence, spec, name), shown)

        self.area.request((diagnostic_key(study, spec, name), spec), work)

    def _draw(self, result: PageResult) -> None:
        shown = result.shown
        self.controls.show_choices(result.spec.diagnostics, result.choices)
        self.sheet.conclusion.say(
            shown.conclusion, "info", Action(step_text(shown.remedy), self._follow) if shown.remedy else None
        )
        self.sheet.show_results(shown.tables, shown.charts)
        self._unit.set_options((unit, unit) for unit in sorted(shown.units))
        self._unit.set_value(None)
        self._unit.setVisible(bool(shown.units))
        if shown.units and self._clickable is None:
            self._clickable = self.sheet.plots[0]
            self._clickable.view.setCursor(Qt.CursorShape.PointingHandCursor)
            self._clickable.view.scene().sigMouseClicked.connect(self._click)
            self._clickable.view.scene().sigMouseMoved.connect(self._name_unit)

    def _unit_at(self, place: QPointF) -> str:
        if self._clickable is None or self.area.result is None:
            return ""
        box, units = self._clickable.item.getViewBox(), self.area.result.shown.units
        index = round(box.mapSceneToView(place).x())
        return str(units[index]) if box.sceneBoundingRect().contains(place) and 0 <= index < len(units) else ""

    def _name_unit(self, place: QPointF) -> None:
        if self._clickable is not None:
            unit = self._unit_at(place)
            self._clickable.view.setToolTip(tooltip(f"{unit}: click to open it as a model.") if unit else "")

    def _click(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (unit := self._unit_at(event.scenePos())):
            self._open_unit(unit)

    def _open_unit(self, unit: str) -> None:
        if self._has_current_result():
            self._take(open_unit(self.area.result.spec, unit, self.area.result.choices.data))

    def _follow(self) -> None:
        if self._has_current_result():
            self._take(self.area.result.shown.remedy)

    def _has_current_result(self) -> bool:
        """The page still shows its last result while the same test runs again."""
        return self.area.is_current(self.refresh) and self.area.result is not None

    def _defaults(self) -> dict[str, Any]:
        return {field: getattr(DiagnosticsSpec(), field) for field in self._diagnostic.choices}

    def _edit(self, description: str, changes: dict[str, Any]) -> None:
        if (spec := self.document.model) is not None:
            self.document.edit_model(description, diagnostics=spec.diagnostics.replace(**changes))

    def _report(self, wanted: bool) -> None:
        if (spec := self.document.model) is not None:
            others = tuple(name for name in spec.diagnostics.tools if name != self._name)
            self._edit("Choose what is reported", {"tools": (*others, self._name) if wanted else others})
