"""The list of sources, and the ways in which data arrive: files, the clipboard and new vintages."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QDialog, QListWidget, QListWidgetItem
from shiboken6 import isValid

from nkpc_engine.analysis.reloading import Reloaded, has_same_series, reloaded
from nkpc_engine.analysis.study import Study
from nkpc_engine.data.loading import DATA_SUFFIXES, read_bytes
from nkpc_engine.data.names import unused
from nkpc_engine.data.parsed import (
    Reading,
    bytes_of,
    encode_reading,
    stored_reading,
)
from nkpc_engine.data.reading import read_source
from nkpc_engine.data.source import ALL_SHEETS, DataSource
from nkpc_engine.errors import InputError, WorkbenchError, listing
from nkpc_engine.progress import Progress
from nkpc_gui.document import Document
from nkpc_gui.files import dialogs
from nkpc_gui.files.dialogs import Answer
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.data.import_dialog import ImportDialog
from nkpc_gui.widgets.forms import STRETCH, column, label, link_button, row, tooltip

_PATTERNS = " ".join(f"*{suffix}" for suffix in (*DATA_SUFFIXES, ".RData"))
DATA_FILTER = f"Data files ({_PATTERNS});;All files (*)"
_MOST_ROWS = 4
_SET_ASIDE = "The new file has revised a value that you had corrected, so that correction is not applied. See Notes."


class Sources(Pane):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs)
        self._list = QListWidget()
        self._list.setAccessibleName("Sources")
        self._list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self._list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._list.currentRowChanged.connect(lambda _: self._enable())
        self._list.itemActivated.connect(lambda _: self._open_settings())
        self._for_files = (
            link_button(
                "Settings…", self._open_settings, "Change how the file is read, and pick or rename its series."
            ),
            link_button("Reload", self._reload, "Read the file again from where it was imported."),
            link_button("Replace…", self._choose_vintage, "Put a new vintage in its place, with the same settings."),
        )
        actions = row(*self._for_files, STRETCH, link_button("Remove", self._remove), spacing=0)
        self._reloads: tuple[Study, str] | None = None
        """The study before the latest reloads, and the key of the sources after them."""
        self._comparison: QDialog | None = None
        self._compare = link_button("What changed…", self._show_changes, "Compare with the data before the reload.")
        self._compare.hide()
        document.changed.connect(self._follow_reloads)
        document.loaded.connect(self._forget_reloads)
        heading = row(label("Sources", "heading"), STRETCH, self._compare)
        self.setLayout(column(heading, self._list, actions, spacing=3))

    def refresh(self) -> None:
        sources, current = self.document.analysis.data, self._list.currentRow()
        self._list.clear()
        for source in sources:
            detail = source.unit_name or ("all sheets" if source.sheet == ALL_SHEETS else source.sheet)
            item = QListWidgetItem(f"{source.title} ({detail})" if detail else source.title, self._list)
            item.setSizeHint(QSize(0, self.fontMetrics().height() + 6))
            item.setToolTip(tooltip(source.file or ""))
        self._list.setCurrentRow(max(0, min(current, len(sources) - 1)))
        self._list.setFixedHeight(max(self._list.sizeHintForRow(0), 0) * min(len(sources), _MOST_ROWS) + 6)

    def _current(self) -> DataSource | None:
        sources, index = self.document.analysis.data, self._list.currentRow()
        return sources[index] if 0 <= index < len(sources) else None

    def _enable(self) -> None:
        source = self._current()
        for action in self._for_files:
            action.setEnabled(source is not None and source.file is not None)

    def _open_settings(self) -> None:
        source, index, study = self._current(), self._list.currentRow(), self.document.study
        if source is None or source.file is None:
            return
        content, stored = bytes_of(study.files.get(source.file)), stored_reading(source, study.files)
        if stored is not None:
            self._reread(source, index, stored, content)
        elif content is not None:
            self._ask(source, content, index)
        else:
            self._choose_vintage()

    def _reread(self, source: DataSource, index: int, stored: Reading, content: bytes | None) -> None:
        """Stored series need their file before they can be read with other settings."""
        path = Path(source.file or "")

        def read(progress: Progress) -> tuple[bytes | None, bool]:
            original = content
            try:
                if original is None and path.is_absolute():
                    original = read_bytes(path)
                return original, bool(original and read_source(source, original, progress).agrees_with(stored, source))
            except InputError:
                return original, False

        def show(outcome: tuple[bytes | None, bool]) -> None:
            original, agrees = outcome
            if self.document.analysis.data[index : index + 1] != (source,):
                return
            answer = Answer.Open if agrees else self._ask_which_data(source, is_at_hand=original is not None)
            if answer == Answer.Ignore:
                self._ask(source, encode_reading(stored), index)
            elif answer == Answer.Open and original is not None:
                self._ask(source, original, index)
            elif answer == Answer.Open and (chosen := dialogs.choose_file(self, f"Find {source.title}", DATA_FILTER)):
                self._import(source.replace(file=chosen.as_posix()), index)

        self.jobs.submit(f"Reading {source.title}", read, show)

    def _ask_which_data(self, source: DataSource, is_at_hand: bool) -> Answer:
        if is_at_hand:
            question, action = f"{source.title} no longer reads as it did.", "Read the file again"
        else:
            question, action = f"Where is {source.title}?", "Choose the file…"
        detail = (
            "The project holds the series that you kept, as they were read. You can rename, drop or aggregate those. "
            "Any other setting takes the data from the file."
        )
        answers = {Answer.Ignore: "Use the stored series", Answer.Open: action, Answer.Cancel: ""}
        return dialogs.ask(self, question, detail, answers)

    def _remove(self) -> None:
        if source := self._current():
            analysis, index = self.document.analysis, self._list.currentRow()
            self.document.edit(
                f"Remove {source.title}", analysis.replace(data=analysis.data[:index] + analysis.data[index + 1 :])
            )

    def choose_files(self) -> None:
        self.import_files(dialogs.choose_files(self, "Import data", DATA_FILTER))

    def import_files(self, paths: Sequence[Path]) -> None:
        """One dialog after another."""
        if paths:
            self.import_file(paths[0], partial(self.import_files, paths[1:]))

    def import_file(self, path: Path, then: Callable[[], None]) -> None:
        """`then` follows, whether or not the user takes the file."""
        dialogs.remember_folder(path.absolute())
        self._import(DataSource(file=path.absolute().as_posix()), None, then)

    def _import(self, source: DataSource, index: int | None, then: Callable[[], None] | None = None) -> None:
        def failed(error: WorkbenchError) -> None:
            self.document.tell(str(error), "error")
            if then:
                then()

        self.jobs.submit(
            f"Reading {source.title}",
            lambda _: read_bytes(Path(source.file or "")),
            lambda content: self._ask(source, content, index, then),
            failed,
        )

    def paste(self) -> None:
        """Cells from a spreadsheet, which are kept like a file, or files copied in a file manager."""
        copied = QGuiApplication.clipboard().mimeData()
        if copied and (paths := [Path(url.toLocalFile()) for url in copied.urls() if url.isLocalFile()]):
            self.import_files(paths)
        elif copied and copied.text().strip():
            name = unused("pasted", {Path(source.title).stem for source in self.document.analysis.data})
            # A spreadsheet's single column has no tabs, so a comma in it is a decimal mark.
            is_cells = "\t" in copied.text() or "<table" in copied.html().lower()
            source = DataSource(file=f"{name}.txt", separator="\t" if is_cells else None)
            self._ask(source, copied.text().rstrip("\r\n").encode(errors="replace") + b"\n", None)
        else:
            self.document.tell("There are no cells to paste. Copy them, with their names and dates, first.", "info")

    def _ask(
        self, source: DataSource, content: bytes, index: int | None, then: Callable[[], None] | None = None
    ) -> None:
        dialog = ImportDialog(self.window(), self.document, self.jobs, source, content, index)
        if then:
            dialog.finished.connect(lambda _: then())
        dialog.open()

    def _reload(self) -> None:
        source = self._current()
        if source is None or source.file is None:
            return
        # Any other name is the one inside a project, or that of pasted cells, and means nothing on disk.
        is_known = Path(source.file).is_absolute()
        if is_known and os.path.exists(source.file):
            self._load_vintages({self._list.currentRow(): source.file})
            return
        cause = f"It is no longer at {source.file}." if is_known else "The analysis does not say where it came from."
        answers = {Answer.Open: "Choose the file…", Answer.Cancel: ""}
        detail = f"{cause} The data stay as they are until you choose a file."
        if dialogs.ask(self, f"Where is {source.title}?", detail, answers) == Answer.Open:
            self._choose_vintage("Find")

    def _choose_vintage(self, verb: str = "Replace") -> None:
        if (source := self._current()) and (path := dialogs.choose_file(self, f"{verb} {source.title}", DATA_FILTER)):
            self._load_vintages({self._list.currentRow(): path.as_posix()})

    def reload_outdated(self) -> None:
        sources, outdated = self.document.analysis.data, self.document.outdated
        self._load_vintages(
            {place: each.file for place, each in enumerate(sources) if each.file and each.file in outdated}
        )

    def _load_vintages(self, files: Mapping[int, str]) -> None:
        """Take a file that reads as before without a question. Show the dialog for any other."""
        study, names = self.document.study, listing(dict.fromkeys(Path(file).name for file in files.values()))

        def read(progress: Progress) -> tuple[Reloaded, bool, bool]:
            new = reloaded(study, files, progress)
            return new, has_same_series(study, new.study, progress), _sets_corrections_aside(study, new.study)

        def apply(outcome: tuple[Reloaded, bool, bool]) -> None:
            new, is_same, sets_aside = outcome
            if self.document.study.sources_key != study.sources_key:
                return  # the sources were edited meanwhile
            sources = new.study.analysis.data
            if not is_same or sources != study.analysis.data:
                self.document.edit(f"Reload {names}", self.document.analysis.replace(data=sources), new.study.files)
            if sets_aside:
                self.document.tell(_SET_ASIDE, "warning")
            if is_same and not new.unfit:
                self.document.tell(f"The data in {names} have not changed.")
            else:
                self._settle(study, list(new.unfit.items()))

        def failed(error: WorkbenchError) -> None:
            self.document.tell(f"{error} The data are as they were. Replace… takes a file from elsewhere.", "error")

        self.jobs.submit(f"Reading {names}", read, apply, failed)

    def _settle(self, before: Study, unfit: list[tuple[int, tuple[DataSource, bytes]]]) -> None:
        """Ask about each file that needs other settings, and then show what changed."""
        if unfit:
            (index, (source, content)), *rest = unfit
            self._ask(source, content, index, partial(self._settle, before, rest))
        elif self.document.study.sources_key != before.sources_key:
            self._reloads = self._baseline(before), self.document.study.sources_key
            self._follow_reloads()
            self._show_changes()

    def _baseline(self, before: Study) -> Study:
        """Files that are reloaded one after another are one new vintage."""
        if self._reloads is None or self._reloads[1] != before.sources_key:
            return before
        first, now = self._reloads[0], self.document.study
        is_new = [file for file in before.files if now.files.get(file) is not before.files[file]]
        return first if all(first.files.get(file) is before.files[file] for file in is_new) else before

    def _show_changes(self) -> None:
        from nkpc_gui.panes.data.changes import ChangesDialog  # it imports most of the engine

        self._close_comparison()
        if self._reloads is not None:
            self._comparison = ChangesDialog(self.window(), self.document, self.jobs, self._reloads[0])
            self._comparison.show()

    def _follow_reloads(self) -> None:
        """The comparison holds only while the sources are as the reload left them."""
        is_current = self._reloads is not None and self._reloads[1] == self.document.study.sources_key
        self._compare.setVisible(is_current)
        if not is_current:
            self._close_comparison()

    def _forget_reloads(self) -> None:
        self._reloads = None
        self._follow_reloads()

    def _close_comparison(self) -> None:
        if self._comparison is not None and isValid(self._comparison):
            self._comparison.close()
        self._comparison = None


def _sets_corrections_aside(old: Study, new: Study) -> bool:
    try:
        return len(new.imported().corrected) < len(old.imported().corrected)
    except InputError:  # the pane shows that fault
        return False
