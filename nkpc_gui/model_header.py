"""The current model, typeset above every pane, with its sample."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSizePolicy

from nkpc_engine.errors import WorkbenchError
from nkpc_engine.model.design import Design
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.leaving_out import exclusion_text
from nkpc_engine.report.compact_equation import compact_html
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner, Task
from nkpc_gui.panes.base import Pane
from nkpc_gui.widgets.forms import column, label, panel, row, tooltip

_DROPPED = {
    "uses": "So is each observation whose leads, lags or instruments are dated there.",
    "rows": "Their values still serve as leads, lags and instruments.",
}


class ModelHeader(Pane):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs)
        self._task = Task(jobs, "Checking the model")
        self._key = ""
        self.equation = label(role="equation", wrap=True, html=True)
        self.equation.setAccessibleName("Current model")
        self.equation.setMaximumHeight(5 * self.fontMetrics().height())
        self.equation.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.sample = label(role="muted")
        self.sample.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.sample.setMinimumSize(200, 2 * self.fontMetrics().lineSpacing() + 2)
        line = row((self.equation, 1), self.sample, spacing=16)
        line.setContentsMargins(14, 5, 14, 6)
        self.setLayout(column(panel(line, "header")))

    def refresh(self) -> None:
        spec, study = self.document.model, self.document.study
        if spec is None or (key := study.key("design", spec.core())) == self._key:
            return
        self._key = key
        self.sample.clear()
        self.sample.setToolTip("")
        self.equation.setText(compact_html(spec))
        self._task.start(lambda job: study.design(spec, job), self._show_sample, self._show_fault)

    def _show_sample(self, design: Design) -> None:
        from nkpc_engine.report.column_notes import effects_text, sample_text  # it would delay the first paint

        method = ESTIMATORS[design.spec.estimator].title
        if design.spec.inputs.instruments:
            method += f", {len(design.instruments)} instruments"
        if design.panel:
            method += f", {effects_text(design.panel.spec)}"
        if (exclusion := design.spec.exclude).periods:
            periods = exclusion_text(exclusion, design.data.calendar)
            self.sample.setToolTip(tooltip(f"Left out: {periods}. {_DROPPED[exclusion.drop]}"))
        self.sample.setText(f"{sample_text(design)}\n{method}")

    def _show_fault(self, error: WorkbenchError) -> None:
        self.sample.setText("Cannot be estimated yet:\nsee Specification")
        self.sample.setToolTip(tooltip(str(error)))
