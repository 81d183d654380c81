"""A page for one of the diagnostics that run on request."""

from typing import Any, NamedTuple

from nkpc_engine.analysis.diagnosing import ToolChoices, ToolResult, model_evidence, run_tool, tool_choices, tool_key
from nkpc_engine.analysis.value import unused_name
from nkpc_engine.diagnostics.variants import VariantComparison
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.model.requests.diagnostics import TOOL_FIELDS, DiagnosticsSpec, ToolName
from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.diagnostics.evaluation import tool_conclusion, tool_tables
from nkpc_engine.report.figures.diagnostics import tool_figures
from nkpc_engine.report.table import Table
from nkpc_gui.document import Document
from nkpc_gui.jobs import Job, JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.diagnostics.controls import controls_for
from nkpc_gui.panes.diagnostics.sheet import Sheet
from nkpc_gui.widgets.forms import check_box, column, label, link_button, row
from nkpc_gui.widgets.notice import Action
from nkpc_gui.widgets.result_area import ResultArea

_PURPOSES: dict[ToolName, str] = {
    "move": "Do the ticked instruments belong in the equation?",
    "suspects": "Are the ticked instruments valid, given that the others are?",
    "encompassing": "Do the variables of a rival model add anything?",
    "fit": "Does the equation fit better than models with no theory?",
    "present-value": "Does the discounted future of the forcing variable matter?",
    "koyck": "Does the pure curve's forward solution beat a random walk?",
    "exogeneity": "Does the dependent variable feed back on the forcing variable?",
    "unit-roots": "Are the model's series stationary?",
}


class Found(NamedTuple):
    choices: ToolChoices
    result: ToolResult
    tables: list[Table]
    figures: list[Chart]


class ToolPage(Pane):
    def __init__(self, document: Document, jobs: JobRunner, tool: ToolName, title: str) -> None:
        super().__init__(document, jobs)
        self._tool: ToolName = tool
        self.controls, self.sheet = controls_for(tool, self._edit), Sheet(title)
        self.area = ResultArea(jobs, "Testing", self.sheet, self._draw)
        tip = "Go back to the instruments that the search suggests." if tool == "move" else "Undo every choice here."
        self._reset = link_button("Reset", lambda: self._edit("Reset the test", self._defaults()), tip)
        self._reported = check_box("Include in reports", self._report, "Exports and nkpc run then show this test too.")
        heading = row((label(_PURPOSES[tool], "heading", wrap=True), 1), self._reset, self._reported)
        self.setLayout(column(heading, self.controls, (self.area, 1), spacing=4))

    def refresh(self) -> None:
        study, spec, tool = self.document.study, self.document.model, self._tool
        if self.area.lacks_model(self.document) or spec is None:
            return
        stored = spec.diagnostics
        self._reset.setVisible(stored.replace(**self._defaults()) != stored)
        self._reported.setChecked(tool in stored.reported)
        self._reported.setEnabled(tool not in stored.replace(tools=()).reported)

        def work(job: Job) -> Found:
            result, evidence = run_tool(study, spec, tool, job), model_evidence(study, spec, job)
            choices = tool_choices(evidence, spec, tool)
            if isinstance(result, NotApplicable):
                return Found(choices, result, [], [])
            return Found(
                choices, result, tool_tables(spec.name, tool, result, evidence, False), tool_figures(result, evidence)
            )

        self.area.request(tool_key(study, spec, tool), work)

    def _draw(self, found: Found) -> None:
        if (spec := self.document.model) is not None:
            self.controls.show_choices(spec.diagnostics, found.choices)
        action = None
        if isinstance(found.result, VariantComparison) and found.result.main.fit:
            action = Action("Add as a model", self._add_model)
        self.sheet.conclusion.say(tool_conclusion(found.result), "info", action)
        self.sheet.show_results(found.tables, found.figures)

    def _add_model(self) -> None:
        if self.area.result is None:  # what shows is out of date
            return
        comparison, analysis = self.area.result.result, self.document.analysis
        model = comparison.main.spec
        model = model.replace(name=unused_name(model.name, (other.name for other in analysis.model)))
        added = analysis.replace(series=analysis.series | comparison.series, model=(*analysis.model, model))
        self.document.edit("Add model", added, select=model.name)
        self.document.go_to("estimation")

    def _defaults(self) -> dict[str, Any]:
        return {field: getattr(DiagnosticsSpec(), field) for field in TOOL_FIELDS[self._tool]}

    def _edit(self, description: str, changes: dict[str, Any]) -> None:
        if (spec := self.document.model) is not None:
            self.document.edit_model(description, diagnostics=spec.diagnostics.replace(**changes))

    def _report(self, wanted: bool) -> None:
        if (spec := self.document.model) is not None:
            others = tuple(tool for tool in spec.diagnostics.tools if tool != self._tool)
            self._edit("Choose what is reported", {"tools": others + (self._tool,) * wanted})
