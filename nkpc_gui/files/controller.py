"""New, Open and Save."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu, QWidget

from nkpc_engine.analysis.opening import open_study
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner


class FileController(QObject):
    recent_changed = Signal()

    def __init__(self, window: QWidget, document: Document, jobs: JobRunner) -> None:
        super().__init__(window)
        self._document, self._jobs = document, jobs

    def add_actions(self, menu: QMenu) -> None:
        """New, Open, Open recent, Save and Save As."""

    def open(self, path: Path) -> None:
        self._jobs.submit("Opening", lambda job: open_study(path), lambda study: self._document.load(study, path))

    def open_example(self, path: Path) -> None:
        """As `open`, but Save will ask for a name."""
        self._jobs.submit("Opening", lambda job: open_study(path), self._document.load)

    def choose_and_open(self) -> None: ...
    def offer_recovery(self) -> None: ...

    def recent_files(self) -> list[Path]:
        return []

    def may_close(self) -> bool:
        """Ask about unsaved work. False keeps the window open."""
        return True

    def shut_down(self) -> None:
        """The window is closing, and its jobs have ended."""
