"""The File menu's exports. Each computes whatever is still missing, with progress and Cancel."""

from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QMenu, QWidget

from nkpc_engine.errors import InputError
from nkpc_gui.document import Document
from nkpc_gui.exporting.writing import choose_table_file, write_in_background, write_results
from nkpc_gui.files import dialogs
from nkpc_gui.jobs import JobRunner
from nkpc_gui.preferences import preferences
from nkpc_gui.widgets.actions import add_action


def add_export_actions(menu: QMenu, document: Document, jobs: JobRunner) -> None:
    window = jobs.parent()
    assert isinstance(window, QWidget)
    _Exports(window, document, menu)


class _Exports(QObject):
    def __init__(self, window: QWidget, document: Document, menu: QMenu) -> None:
        super().__init__(window)
        self._window, self._document = window, document
        self._of_results = [
            add_action(menu, "Export re&port…", self._report, "Ctrl+P"),
            add_action(menu, "&Export all tables…", self._tables, "Ctrl+E"),
            add_action(menu, "Export replication pac&kage…", self._package),
        ]
        self._of_model = add_action(menu, "Export model as &gretl, Stata or R code…", self._script)
        document.changed.connect(self._enable)
        self._enable()

    def _enable(self) -> None:
        analysis = self._document.analysis
        for action in self._of_results:
            action.setEnabled(bool(analysis.model or analysis.simulation))
        self._of_model.setEnabled(bool(analysis.model))

    def _report(self) -> None:
        from nkpc_gui.exporting.report_dialog import ReportDialog

        ReportDialog(self._window, self._document, f"{self._document_name()} report").open()

    def _tables(self) -> None:
        from nkpc_engine.report.results import export_all_tables

        study, style = self._document.study, preferences().table_style
        if path := choose_table_file(self._window, f"{self._document_name()} tables"):
            write_results(self._window, path, partial(export_all_tables, study, path, style))

    def _package(self) -> None:
        from nkpc_engine.report.replication import export_package

        study, style, name = self._document.study, preferences().table_style, f"{self._document_name()} replication"
        if folder := dialogs.choose_new_folder(self._window, "Name the package's new folder", name):
            write_results(self._window, folder, partial(export_package, study, folder, style))

    def _script(self) -> None:
        from nkpc_engine.report.scripts import LANGUAGES, export_script
        from nkpc_engine.report.scripts.linear_model import require_portable

        study, model = self._document.study, self._document.model
        assert model is not None
        try:
            if model.panel is None:
                require_portable(model)
        except InputError as error:
            self._document.tell(str(error), "warning")
            return
        formats = {suffix: each.title for suffix, each in LANGUAGES.items() if each.write_panel or model.panel is None}
        if path := dialogs.choose_target(self._window, "Export model as code", model.name, formats):
            write_in_background(self._window, path, partial(export_script, study, model, path))

    def _document_name(self) -> str:
        return self._document.path.stem if self._document.path else self._document.analysis.title or "Untitled"
