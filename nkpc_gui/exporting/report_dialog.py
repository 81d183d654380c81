"""What goes into the report. The choices are kept in the analysis."""

from collections.abc import Collection, Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QFormLayout, QLineEdit, QPlainTextEdit, QWidget

from nkpc_engine.report.full_report import APPENDIX_TITLES, REPORT_FORMATS, SECTION_TITLES, UNTITLED, export_report
from nkpc_gui.document import Document
from nkpc_gui.exporting.writing import write_results
from nkpc_gui.files import dialogs
from nkpc_gui.preferences import preferences
from nkpc_gui.widgets.arranging import letters
from nkpc_gui.widgets.forms import STRETCH, button, caption, column, label, row

_HINT = "A part appears only if the analysis has something for it. Appendices can add many pages."


class _Ticks(QWidget):
    def __init__(self, title: str, parts: Mapping[Any, str], ticked: Collection[str]) -> None:
        super().__init__()
        self.boxes = {name: QCheckBox(caption(text)) for name, text in parts.items()}
        for name, box in self.boxes.items():
            box.setChecked(name in ticked)
        self.setLayout(column(label(title, "heading"), *self.boxes.values(), STRETCH, spacing=4))

    def ticked(self) -> tuple[Any, ...]:
        return tuple(name for name, box in self.boxes.items() if box.isChecked())


class ReportDialog(QDialog):
    def __init__(self, window: QWidget, document: Document, file_stem: str) -> None:
        super().__init__(window)
        self.setWindowTitle("Export report")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._window, self._document, self._file_stem = window, document, file_stem
        choices = document.analysis.report
        self._title = QLineEdit(choices.title, placeholderText=document.analysis.title or UNTITLED)
        self._author = QLineEdit(choices.author)
        self._notes = QPlainTextEdit(placeholderText="Your own words, printed before the finding", tabChangesFocus=True)
        self._notes.setPlainText(choices.notes)
        self._notes.setFixedHeight(letters(self, 11))
        form = QFormLayout()
        for name, field in (("Title", self._title), ("Author", self._author), ("Notes", self._notes)):
            field.setAccessibleName(name)
            form.addRow(name, field)
        self._sections = _Ticks("Sections", SECTION_TITLES, choices.sections)
        self._appendices = _Ticks("Appendices", APPENDIX_TITLES, choices.appendices)
        self._export = button("Export…", self._write, primary=True)
        self._export.setDefault(True)
        for box in (*self._sections.boxes.values(), *self._appendices.boxes.values()):
            box.toggled.connect(self._enable)
        self._enable()
        buttons = row(STRETCH, button("Close", self.reject), self._export)
        lists = row(self._sections, self._appendices, spacing=24)
        self.setLayout(column(form, lists, label(_HINT, "muted", wrap=True), buttons, margin=14, spacing=10))
        self.resize(letters(self, 78), self.sizeHint().height())
        self.rejected.connect(self._store)  # typed notes must not be lost to the Escape key

    def _enable(self) -> None:
        self._export.setEnabled(bool(self._sections.ticked() or self._appendices.ticked()))

    def _store(self) -> None:
        analysis = self._document.analysis
        choices = analysis.report.replace(
            title=self._title.text().strip(),
            author=self._author.text().strip(),
            notes=self._notes.toPlainText().strip(),
            sections=self._sections.ticked(),
            appendices=self._appendices.ticked(),
        )
        self._document.edit("Choose what the report holds", analysis.replace(report=choices))

    def _write(self) -> None:
        if path := dialogs.choose_target(self, "Export report", self._file_stem, REPORT_FORMATS):
            self._store()
            study, style = self._document.study, preferences().table_style
            write_results(self._window, path, lambda job: export_report(study, path, style, job))
            self.accept()
