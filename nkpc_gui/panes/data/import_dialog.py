"""The import dialog: every guess over a live preview."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QTabWidget, QWidget

from nkpc_engine.analysis.series_edits import files_with, following_renames, with_source
from nkpc_engine.analysis.study import Study
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.observations import lowest_frequency
from nkpc_engine.data.parsed import is_parsed, stored_reading
from nkpc_engine.data.periods import FREQUENCY_NAMES
from nkpc_engine.data.reading import Preview, check_names, preview
from nkpc_engine.data.source import DataSource, Question, without_keys
from nkpc_engine.data.vintages import LATEST
from nkpc_engine.errors import InputError, WorkbenchError
from nkpc_engine.progress import Progress
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner, Task
from nkpc_gui.panes.data.grids import CellsModel, Grid, SeriesModel
from nkpc_gui.panes.data.import_settings import ImportSettings
from nkpc_gui.panes.data.import_vintages import VintageForm
from nkpc_gui.panes.data.picker import Picker, PickModel
from nkpc_gui.widgets.arranging import letters
from nkpc_gui.widgets.forms import STRETCH, button, clear_layout, column, label, link_button, panel, row, scrolling
from nkpc_gui.widgets.notice import Notice

_MOST_NOTES = 5
_AS_READ, _THE_FILE = 0, 2


class _Outcome(NamedTuple):
    preview: Preview
    others: Dataset | None
    """The other sources, if there are any and they can be read."""


class ImportDialog(QDialog):
    """Adds a source or, given its `index`, replaces one."""

    def __init__(
        self,
        parent: QWidget,
        document: Document,
        jobs: JobRunner,
        source: DataSource,
        content: bytes,
        index: int | None,
    ) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(f"Import {source.title}")
        self._document, self._source, self._content = document, source, content
        self._index = len(document.analysis.data) if index is None else index
        self._task = Task(jobs, f"Reading {source.title}")
        self._outcome: _Outcome | None = None
        self._settings, self._vintages = ImportSettings(self._change), VintageForm(self._change)
        self._series, self._cells, self._picks = SeriesModel(), CellsModel(), PickModel(source, self._show_picks)
        self.summary, self.fault, self.notes = label(role="heading"), Notice(), Notice()
        self._answers = row()
        self._tabs = QTabWidget()
        self._tabs.setAccessibleName("Preview")
        self._as_read = Grid("The data as read", self._series)
        self._tabs.addTab(self._as_read, "As read")
        self._tabs.addTab(Picker(self._picks), "Pick and rename")
        key = label("Names are on blue and dates on green. Faint cells are left out.", "muted")
        self._tabs.addTab(panel(column((Grid("The file's cells", self._cells), 1), key, spacing=4)), "The file")
        form = scrolling(panel(column(self._vintages, self._settings, STRETCH)))
        form.setFixedWidth(letters(self, 44))
        form.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._accept = button("Import" if index is None else "Apply", self.accept, primary=True)
        self._accept.setDefault(True)
        reset = link_button("Detect everything again", self._reset)
        right = column(self.summary, self.fault, self.notes, self._answers, (self._tabs, 1))
        buttons = row(reset, STRETCH, button("Cancel", self.reject), self._accept)
        self.setLayout(column((row(form, (right, 1), spacing=10), 1), buttons, margin=12, spacing=10))
        self.resize(1060, 600)
        self.finished.connect(lambda _: self._task.drop())
        self._change()

    def _reset(self) -> None:
        source = self._source
        self._source = DataSource(file=source.file, corrections=source.corrections)
        self._change()

    def _change(self, **settings: Any) -> None:
        self._source = self._source.replace(**settings)
        self._accept.setEnabled(False)
        self.summary.setText("Reading…")
        work = partial(_read, self._document.study, self._index, self._source, self._content)
        self._task.start(work, self._show, self._show_fault, self.reject)

    def _show(self, outcome: _Outcome) -> None:
        read = outcome.preview
        is_new = self._index == len(self._document.analysis.data)
        if is_new and read.dataset and read.findings.vintages and self._source.vintages is None:
            self._change(vintages=LATEST.requests(read.findings.vintages))
            return
        self._vintages.show_vintages(read.findings.vintages, read.findings.settings.vintages or {})
        had_data = self._outcome is not None and self._outcome.preview.dataset is not None
        self._outcome = outcome
        self._settings.show_findings(self._source, read.findings)
        self._cells.show(read.findings)
        self._picks.show(read.dataset, self._taken())
        if read.dataset is None or not had_data:
            self._tabs.setCurrentIndex(_AS_READ if read.dataset else _THE_FILE)
        self._show_picks()

    def _taken(self) -> set[str]:
        """Names that the other sources have, and for a new source the formulas too."""
        others, analysis = self._outcome and self._outcome.others, self._document.analysis
        return {*(others.series if others else ()), *(analysis.series if self._index == len(analysis.data) else ())}

    def _show_picks(self) -> None:
        if self._outcome is None or self._task.running:
            return
        (read, others), kept = self._outcome, self._picks.kept
        if read.dataset is None:
            self._series.show(None)
            self.summary.setText(
                "A question first" if isinstance(read.fault, Question) else "The file cannot be read yet"
            )
            self.notes.clear()
            self._show_fault(read.fault)
            return
        calendar, names = read.dataset.calendar, [self._picks.new_name(name) for name in kept]
        shown = {new: read.dataset.series[name] for name, new in zip(kept, names, strict=True)}
        self._series.show(Dataset(calendar, shown), list(shown))
        if read.findings.settings.vintages:  # first releases begin late, and the first rows would look empty
            self._as_read.scrollToBottom()
        count = f"{len(kept)} of {len(self._picks.names)}" if kept != self._picks.names else len(kept)
        span = f"{calendar.label(0)} to {calendar.label(calendar.length - 1)}"
        self.summary.setText(f"{count} {FREQUENCY_NAMES[calendar.frequency]} series, {span}")
        notes = [*_joining_notes(read.dataset, others), *read.dataset.notes]
        if clashes := [name for name in kept if name in self._taken()]:
            notes.insert(
                0, f"The analysis has a series {clashes[0]} already, so this one is {self._picks.new_name(clashes[0])}."
            )
        more = [f"{len(notes) - _MOST_NOTES} more notes will be in the Data pane."] if len(notes) > _MOST_NOTES else []
        self.notes.say(without_keys("\n".join(notes[:_MOST_NOTES] + more)))
        try:
            check_names(names)
            _check_joins(read.dataset, others, set(names) & self._taken())
        except InputError as fault:
            self._show_fault(fault)
        else:
            self._show_fault(None)

    def _show_fault(self, fault: WorkbenchError | None) -> None:
        self._accept.setEnabled(fault is None)
        answers = fault.answers if isinstance(fault, Question) else {}
        self.fault.say(without_keys(str(fault or "")), "warning" if answers else "error")
        if fault is None and self._outcome:
            answers = self._outcome.preview.findings.offers
        clear_layout(self._answers)
        for text, settings in answers.items():
            self._answers.addWidget(button(text, partial(self._change, **settings)))
        self._answers.addStretch()

    def accept(self) -> None:
        if not self._accept.isEnabled() or self._source.file is None:
            return
        source, document = self._picks.applied_to(self._source), self._document
        analysis = with_source(document.analysis, self._index, source)
        for old in document.analysis.data[self._index : self._index + 1]:
            before = {
                name: (old.rename or {}).get(name, name) for name in self._picks.kept if name in (old.keep or [name])
            }
            changed = {
                was: self._picks.new_name(name)
                for name, was in before.items()
                if was != self._picks.new_name(name) and was not in {*self._taken(), *analysis.series}
            }
            try:
                data = document.study.memo.peek(document.study.data_key)
                analysis = following_renames(analysis, changed, data) if changed else analysis
            except InputError as fault:
                self._show_fault(fault)
                return
        files = {}
        if not (is_parsed(self._content) and stored_reading(source, document.study.files)):
            files = files_with(document.study, self._index, source, self._content)
        document.edit(f"Import {source.title}", analysis, files)
        super().accept()


def _read(study: Study, index: int, source: DataSource, content: bytes, progress: Progress) -> _Outcome:
    sources = study.analysis.data[:index] + study.analysis.data[index + 1 :]
    try:
        others = replace(study, analysis=study.analysis.replace(data=sources)).imported(progress) if sources else None
    except InputError:  # the pane shows that fault
        others = None
    return _Outcome(preview(source, content, progress), others)


def _joining_notes(data: Dataset, others: Dataset | None) -> list[str]:
    own, theirs = data.calendar.frequency, others.calendar.frequency if others else None
    if own is None or theirs is None or own == theirs:
        return []
    lowest = FREQUENCY_NAMES[lowest_frequency([own, theirs])]
    return [f"The other data are {FREQUENCY_NAMES[theirs]}. The whole analysis will be {lowest}."]


def _check_joins(data: Dataset, others: Dataset | None, clashes: set[str]) -> None:
    if clashes:
        raise InputError(f"The analysis has a series called '{min(clashes)}' already. Choose another name.")
    if others and others.calendar.frequency and not data.calendar.frequency:
        raise InputError("These rows have no dates, so they cannot be joined to the other data. Give their start.")
    if others and data.calendar.frequency and not others.calendar.frequency:
        raise InputError("The data that are already there have no dates. Give them a start in their settings first.")
