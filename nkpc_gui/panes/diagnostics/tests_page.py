"""A page of the tests that run by themselves."""

from nkpc_engine.analysis.diagnosing import model_evidence
from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.diagnostics.overview import PAGE_TABLES
from nkpc_engine.report.figures.diagnostics import residual_figures, root_figures
from nkpc_engine.report.table import Table
from nkpc_gui.document import Document
from nkpc_gui.jobs import Job, JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.diagnostics.sheet import Sheet
from nkpc_gui.widgets.forms import column
from nkpc_gui.widgets.result_area import ResultArea

_FIGURES = {"residuals": residual_figures, "roots": root_figures}


class TestsPage(Pane):
    def __init__(self, document: Document, jobs: JobRunner, page: str, title: str) -> None:
        super().__init__(document, jobs)
        self._page = page
        self.sheet = Sheet(title, beside=page == "roots")
        self.area = ResultArea(jobs, "Testing", self.sheet, lambda found: self.sheet.show_results(*found))
        self.setLayout(column(self.area))

    def refresh(self) -> None:
        study, spec, page = self.document.study, self.document.model, self._page
        if self.area.lacks_model(self.document) or spec is None:
            return

        def work(job: Job) -> tuple[list[Table], list[Chart]]:
            evidence = model_evidence(study, spec, job)
            return PAGE_TABLES[page](spec.name, evidence), _FIGURES[page](evidence) if page in _FIGURES else []

        self.area.request(study.key(page, spec.name, spec.core()), work)
