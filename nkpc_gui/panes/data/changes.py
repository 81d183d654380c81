"""What a reload changed. It follows the current model, beside the window."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget

from nkpc_engine.analysis.changes import Changes, changes, on_earlier_data, source_changes
from nkpc_engine.analysis.study import Study
from nkpc_engine.formulas.typeset import prose_html
from nkpc_engine.model.sample import with_open_end
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.system_spec import SystemSpec
from nkpc_engine.report.changes import change_account, stops_short
from nkpc_engine.report.full_report import REPORT_FORMATS, export_paper, titled_paper
from nkpc_gui.document import Document
from nkpc_gui.exporting.writing import write_in_background
from nkpc_gui.files import dialogs
from nkpc_gui.jobs import Job, JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.preferences import preferences
from nkpc_gui.views.plot import Plot
from nkpc_gui.views.table_view import TableView
from nkpc_gui.widgets.arranging import shrinkable
from nkpc_gui.widgets.forms import STRETCH, Choice, button, column, label, panel, row
from nkpc_gui.widgets.result_area import ResultArea


class ChangesDialog(QDialog):
    """`earlier` is the study from before the reload."""

    def __init__(self, parent: QWidget, document: Document, jobs: JobRunner, earlier: Study) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("What changed")
        self.page = ChangesPage(document, jobs, earlier)
        self.finished.connect(lambda _: self.page.area.show_message(""))
        close = button("Close", self.accept, primary=True)
        close.setDefault(True)
        controls = row(self.page.subjects, self.page.open_end, STRETCH, self.page.export, close)
        self.setLayout(column((self.page, 1), controls, margin=12, spacing=10))
        self.resize(1160, 640)


class ChangesPage(Pane):
    def __init__(self, document: Document, jobs: JobRunner, earlier: Study) -> None:
        super().__init__(document, jobs)
        self._earlier = earlier
        self._system: str | None = None
        self.subjects = shrinkable(Choice("Model or system", self._choose), 30)
        self.open_end = button("Let the sample grow", self._open_end, tip="Its end then follows the data.")
        self.export = button("Export all…", self._export, tip="All of this as one document.")
        self.findings, self.plot, self.tables = label(wrap=True, html=True), Plot("Forecasts"), TableView("Changes")
        self.findings.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.findings.setAlignment(Qt.AlignmentFlag.AlignTop)
        content = panel(row((column(self.findings, (self.plot, 1), spacing=10), 4), (self.tables, 5), spacing=12))
        self.area = ResultArea(jobs, "Comparing the vintages", content, self._draw)
        self.setLayout(column(self.area))

    def _subject(self) -> ModelSpec | SystemSpec | None:
        systems = {system.name: system for system in self.document.analysis.system}
        return systems.get(self._system or "") or self.document.model

    def refresh(self) -> None:
        after, subject, analysis = self.document.study, self._subject(), self.document.analysis
        before = on_earlier_data(after, self._earlier)
        options = [((False, model.name), model.name) for model in analysis.model]
        options += [((True, system.name), f"System: {system.name}") for system in analysis.system]
        self.subjects.set_options(options)
        self.subjects.set_value(subject and (isinstance(subject, SystemSpec), subject.name))
        self.subjects.setVisible(len(options) > 1)
        self.open_end.hide()
        self.export.setEnabled(False)

        def compare(job: Job) -> Changes:
            of_data = source_changes(before, after, job)
            if subject is None:
                return of_data
            job.publish(of_data)
            return changes(before, after, subject, job)

        self.area.request(after.key("changes", subject, analysis.model), compare)
        self._enable()

    def _enable(self) -> None:
        self.export.setEnabled(self.area.result is not None)
        self.open_end.setVisible(self.area.result is not None and stops_short(self.area.result))

    def _draw(self, compared: Changes) -> None:
        account = change_account(compared)
        paragraphs = [f"<p><b>{topic}.</b> {prose_html(text)}</p>" for topic, text in account.findings.items()]
        self.findings.setText("".join(paragraphs))
        self.plot.setVisible(account.chart is not None)
        if account.chart:
            self.plot.show_figure(account.chart)
        self.tables.show_tables(account.tables)
        self.window().setWindowTitle(_title(compared))
        self._enable()

    def _choose(self, choice: tuple[bool, str]) -> None:
        is_system, name = choice
        self._system = name if is_system else None
        if not is_system:
            self.document.select(name)
        self.refresh()

    def _open_end(self) -> None:
        if model := self.document.model:
            self.document.edit_model("Let the sample grow", sample=with_open_end(model.sample))

    def _export(self) -> None:
        compared, style, author = self.area.result, preferences().table_style, self.document.analysis.report.author

        def write(path: Path, job: Job) -> None:
            export_paper(
                titled_paper(_title(compared), author, list(change_account(compared).blocks()), style), path, job
            )

        if path := dialogs.choose_target(self, "Export what changed", _title(compared), REPORT_FORMATS):
            write_in_background(self, path, lambda job: write(path, job))


def _title(compared: Changes) -> str:
    return f"What changed: {compared.name}" if compared.name else "What changed"
