"""The Diagnostics pane: the verdict, then the tests behind it."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QStackedWidget

from nkpc_engine.analysis.diagnosing import model_evidence
from nkpc_engine.diagnostics.answers import Page, Remedy
from nkpc_engine.diagnostics.verdict import Verdict, judge
from nkpc_engine.errors import WorkbenchError
from nkpc_engine.model.requests.diagnostics import TOOL_FIELDS
from nkpc_engine.report.diagnostics.overview import verdict_table
from nkpc_engine.report.table import Table
from nkpc_gui import exporting
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.diagnostics.tests_page import TestsPage
from nkpc_gui.panes.diagnostics.tool_page import ToolPage
from nkpc_gui.panes.diagnostics.verdict import VerdictView
from nkpc_gui.widgets.forms import STRETCH, column, label, link_button, panel, row, set_role
from nkpc_gui.widgets.result_area import ResultArea

PAGES: dict[Page, str] = {
    "strength": "Instrument strength",
    "structure": "Structural identification",
    "validity": "J tests",
    "suspects": "Difference-in-J",
    "residuals": "Residuals",
    "roots": "Roots",
    "unit-roots": "Unit roots",
    "move": "Move instruments",
    "fit": "Fit against a random walk",
    "present-value": "Present value",
    "koyck": "Koyck form",
    "exogeneity": "Strong exogeneity",
    "encompassing": "Encompassing",
}


class DiagnosticsPane(Pane):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs)
        self.verdict = VerdictView(self._take)
        self._detailed = True
        self._detail = link_button("Hide the evidence", self._toggle_evidence, "Leave more room for the tests below.")
        copy = link_button("Copy", lambda: exporting.copy_tables(self, self._tables()))
        export = link_button("Export…", lambda: exporting.export_tables(self, self._tables()))
        top = panel(
            column(row(label("Verdict", "heading"), copy, export, STRETCH, self._detail), self.verdict, spacing=1)
        )
        self.area = _VerdictArea(jobs, "Diagnosing", top, self._draw)

        self._list, self._stack = QListWidget(), QStackedWidget()
        self._pages: dict[Page, TestsPage | ToolPage] = {}
        self._list.setAccessibleName("Tests")
        set_role(self._list, "navigation")
        self._list.setStyleSheet("QListWidget::item { padding: 2px 6px; }")
        self._list.addItems(list(PAGES.values()))
        self._list.setFixedWidth(max(map(self.fontMetrics().horizontalAdvance, PAGES.values())) + 38)
        self._list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._list.currentRowChanged.connect(lambda index: self._stack.setCurrentWidget(self.page(list(PAGES)[index])))
        self._list.setCurrentRow(0)
        self._below = panel(row(self._list, (self._stack, 1), spacing=8))
        self._below.hide()
        self.area.on_error = self._below.hide
        layout = column(self.area, (self._below, 1), margin=10, spacing=8)
        layout.setContentsMargins(10, 4, 10, 8)
        self.setLayout(layout)

    def refresh(self) -> None:
        study, spec = self.document.study, self.document.model
        if self.area.lacks_model(self.document) or spec is None:
            self._below.hide()
            return
        self.area.request(study.key("verdict", spec), lambda job: judge(model_evidence(study, spec, job), spec))

    def page(self, name: Page) -> TestsPage | ToolPage:
        """Built when it is first wanted."""
        if name not in self._pages:
            tool = next((tool for tool in TOOL_FIELDS if tool == name), None)
            made = (
                ToolPage(self.document, self.jobs, tool, PAGES[name])
                if tool
                else TestsPage(self.document, self.jobs, name, PAGES[name])
            )
            self._pages[name] = made
            self._stack.addWidget(made)
        return self._pages[name]

    def show_page(self, name: Page) -> None:
        self._list.setCurrentRow(list(PAGES).index(name))

    def _draw(self, verdict: Verdict) -> None:
        self.verdict.show_verdict(verdict)
        # Left alone, Qt passes a new height up one level per event, and the text is cut off meanwhile.
        for widget in (*self.verdict.rows, self.verdict, self.area.content, self.area):
            widget.updateGeometry()
        self._below.show()

    def _take(self, step: Remedy) -> None:
        spec = self.document.model
        # A step holds a changed copy of the model, so an out-of-date one would undo later edits.
        if spec is None or self.area.result is None or self.area.key != self.document.study.key("verdict", spec):
            return
        if step.model and step.adds_model:
            self.document.add_model(step.model, step.text)
        elif step.model:
            self.document.replace_model(step.text, step.model)
        if step.page:
            self.show_page(step.page)
        if step.pane != "diagnostics":
            self.document.go_to(step.pane)

    def _toggle_evidence(self) -> None:
        self._detailed = not self._detailed
        self.verdict.show_evidence(self._detailed)
        self._detail.setText("Hide the evidence" if self._detailed else "Show the evidence")

    def _tables(self) -> list[Table]:
        spec, verdict = self.document.model, self.area.result
        return [verdict_table(spec.name, verdict)] if spec and verdict else []


class _VerdictArea(ResultArea):
    """A faulty specification is said once, here, and not again by the page below."""

    on_error: Callable[[], None]

    def show_error(self, error: WorkbenchError) -> None:
        super().show_error(error)
        self.on_error()
