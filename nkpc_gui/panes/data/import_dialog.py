"""The import dialog: every guess over a live preview."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QTabWidget, QWidget

from nkpc_engine.analysis.series_edits import files_with, following_renames, with_source
from nkpc_engine.analysis.study import Study
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.observations import lowest_frequency
from nkpc_engine.data.origins import source_tag
from nkpc_engine.data.panels import doubtful_units, has_room
from nkpc_engine.data.parsed import is_parsed, stored_reading
from nkpc_engine.data.periods import FREQUENCY_NAMES
from nkpc_engine.data.reading import PANEL_NOTE, Preview, check_names, preview
from nkpc_engine.data.source import DataSource, Question, without_keys
from nkpc_engine.data.vintages import LATEST
from nkpc_engine.errors import InputError, WorkbenchError, some
from nkpc_engine.progress import Progress
from nkpc_engine.report.inspection import calendar_text
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner, Task
from nkpc_gui.panes.data.grids import CellsModel, Grid, SeriesModel
from nkpc_gui.panes.data.import_settings import ImportSettings
from nkpc_gui.panes.data.import_vintages import VintageForm
from nkpc_gui.panes.data.picker import Picker, PickModel
from nkpc_gui.panes.data.units import UnitList, units_title
from nkpc_gui.widgets.arranging import letters
from nkpc_gui.widgets.forms import STRETCH, button, clear_layout, column, label, link_button, panel, row, scrolling
from nkpc_gui.widgets.notice import Notice

_MOST_NOTES = 5
_AS_READ, _UNITS, _THE_FILE = 0, 2, 3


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
        self._takes_offer = index is None
        """A new file that is plainly a panel starts as one."""
        self._judged: tuple[str, ...] | None = None
        """The units among which totals were last looked for."""
        self._settings, self._vintages = ImportSettings(self._change), VintageForm(self._change)
        self._series, self._cells, self._picks = SeriesModel(), CellsModel(), PickModel(source, self._show_picks)
        self.summary, self.fault, self.notes = label(role="heading"), Notice(), Notice()
        self._answers = row()
        self._tabs = QTabWidget()
        self._tabs.setAccessibleName("Preview")
        self._as_read = Grid("The data as read", self._series)
        self._tabs.addTab(self._as_read, "As read")
        self._tabs.addTab(Picker(self._picks), "Pick and rename")
        self.units = UnitList(self._drop_units)
        self._tabs.addTab(self.units, "Units")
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
        self._source = DataSource(file=source.file, corrections=source.corrections, unit_name=source.unit_name)
        # Formulas may rest on a source's separate series, so only a new one or a panel is offered as a panel.
        self._takes_offer = self._index == len(self._document.analysis.data) or source.unit is not None
        self._judged = ()
        self._change()

    def _change(self, **settings: Any) -> None:
        self._source = self._source.replace(**settings)
        self._accept.setEnabled(False)
        self.summary.setText("Reading…")
        work = partial(_read, self._document.study, self._index, self._source, self._content, self._takes_offer)
        self._task.start(work, self._show, self._show_fault, self.reject)

    def _show(self, outcome: _Outcome) -> None:
        read = outcome.preview
        is_new = self._index == len(self._document.analysis.data)
        if is_new and read.dataset and read.findings.vintages and self._source.vintages is None:
            self._change(vintages=LATEST.requests(read.findings.vintages))
            return
        if self._takes_offer and (read.dataset or read.source.unit):
            self._takes_offer, self._source = False, read.source
        if read.dataset and read.dataset.units != self._judged:
            if is_new or self._judged is not None:
                self._source = self._source.replace(drop_units=tuple(doubtful_units(read.dataset.units)))
            self._judged = read.dataset.units
        self._tabs.setTabVisible(_UNITS, bool(read.dataset and read.dataset.units))
        self._vintages.show_vintages(read.findings.vintages, read.findings.settings.vintages or {})
        had_data = self._outcome is not None and self._outcome.preview.dataset is not None
        self._outcome = outcome
        self._settings.show_findings(self._source, read.findings)
        self._cells.show(read.findings)
        tag = source_tag(self._source, self._document.analysis.data[: self._index])
        self._picks.show(read.dataset, self._taken(), tag)
        if read.dataset is None or not had_data:
            self._tabs.setCurrentIndex(_AS_READ if read.dataset else _THE_FILE)
        self._show_picks()

    def _taken(self) -> set[str]:
        """Names that the other sources have, and for a new source the formulas too."""
        others, analysis = self._outcome and self._outcome.others, self._document.analysis
        data = self._outcome and self._outcome.preview.dataset
        units = [self._source.unit_name] if self._source.unit_name else data.units if data else ()
        names = [name for name in others.series if not has_room(others, name, units)] if others else []
        return {*names, *(analysis.series if self._index == len(analysis.data) else ())}

    def _drop_units(self, dropped: set[str]) -> None:
        self._source = self._source.replace(drop_units=tuple(sorted(dropped)))
        self._show_picks()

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
        names = [self._picks.new_name(name) for name in kept]
        shown = {new: read.dataset.series[name] for name, new in zip(kept, names, strict=True)}
        picked, dropped = Dataset(read.dataset.calendar, shown, units=read.dataset.units), self._source.drop_units
        if picked.units:
            self.units.show_units(picked, [], dropped)
            picked = picked.of_units([unit for unit in picked.units if unit not in dropped] or picked.units)
            self._tabs.setTabText(_UNITS, units_title(len(self.units.model.units) - len(dropped), len(dropped)))
        self._series.show(picked, list(shown))
        if read.findings.settings.vintages:  # first releases begin late, and the first rows would look empty
            self._as_read.scrollToBottom()
        elif picked.units and shown:  # and so may those of a panel's first unit
            self._as_read.verticalScrollBar().setValue(
                int(np.isfinite(next(iter(picked.series.values())).values).argmax())
            )
        count = f"{len(kept)} of {len(self._picks.names)}" if kept != self._picks.names else len(kept)
        self.summary.setText(calendar_text(picked, count))
        notes = [
            *_joining_notes(read.dataset, others),
            *(note for note in read.dataset.notes if not note.startswith(PANEL_NOTE)),
        ]
        if dropped and list(dropped) == doubtful_units(read.dataset.units):
            notes.insert(0, f"These look like totals, and are unticked under Units: {some(dropped)}.")
        if clashes := [name for name in kept if name in self._taken()]:
            notes.insert(
                0, f"The analysis has a series {clashes[0]} already, so this one is {self._picks.new_name(clashes[0])}."
            )
        if len(clashes) > len(kept) / 2 and not picked.units:
            notes.insert(
                1, "If each file is a country or a region, import them all and then press Stack files as units."
            )
        more = [f"{len(notes) - _MOST_NOTES} more notes will be in the Data pane."] if len(notes) > _MOST_NOTES else []
        self.notes.say(without_keys("\n".join(notes[:_MOST_NOTES] + more)))
        try:
            check_names(names)
            if picked.units and set(picked.units) <= set(dropped):
                raise InputError("No units are ticked. Keep at least one.")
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
            findings = self._outcome.preview.findings
            answers = dict(findings.offers)
            for heading, offer in list(findings.panels.items())[:1]:
                if offer.is_plausible and not (self._source.unit or self._source.unit_name):
                    answers["Read as a panel"] = offer.settings(heading)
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
        if self._outcome and (read := self._outcome.preview).reading:
            document.study.remember(read.source, read.reading)
        document.edit(f"Import {source.title}", analysis, files)
        super().accept()


def _read(
    study: Study, index: int, source: DataSource, content: bytes, takes_offer: bool, progress: Progress
) -> _Outcome:
    sources = study.analysis.data[:index] + study.analysis.data[index + 1 :]
    try:
        others = replace(study, analysis=study.analysis.replace(data=sources)).imported(progress) if sources else None
    except InputError:  # the pane shows that fault
        others = None
    return _Outcome(preview(source, content, progress, takes_offer), others)


def _joining_notes(data: Dataset, others: Dataset | None) -> list[str]:
    ours, theirs = data.calendar.frequency, others.calendar.frequency if others else None
    if ours is None or theirs is None or ours == theirs:
        return []
    lowest = FREQUENCY_NAMES[lowest_frequency([ours, theirs])]
    return [f"The other data are {FREQUENCY_NAMES[theirs]}. The whole analysis will be {lowest}."]


def _check_joins(data: Dataset, others: Dataset | None, clashes: set[str]) -> None:
    if clashes:
        raise InputError(f"The analysis has a series called '{min(clashes)}' already. Choose another name.")
    if others and others.calendar.frequency and not data.calendar.frequency:
        raise InputError("These rows have no dates, so they cannot be joined to the other data. Give their start.")
    if others and data.calendar.frequency and not others.calendar.frequency:
        raise InputError("The data that are already there have no dates. Give them a start in their settings first.")
