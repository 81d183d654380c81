"""What every pane shares."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.widgets.result_area import ResultArea, State


class Pane(QWidget):
    """Draws the document. A hidden pane starts no work, and catches up before it is next painted."""

    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__()
        self.document = document
        self.jobs = jobs
        self._behind = True
        # Not at once: `refresh` may rebuild the very widget whose signal made the edit.
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._catch_up)
        document.changed.connect(self._fall_behind)
        jobs.delivering.connect(self._hurry)

    def refresh(self) -> None:
        """Set the widgets from the document, and request the results."""
        raise NotImplementedError

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._catch_up()

    def _fall_behind(self) -> None:
        self._behind = True
        self._soon.start()

    def _hurry(self) -> None:
        if self._soon.isActive():
            self._soon.stop()
            self._catch_up()

    def _catch_up(self) -> None:
        # Also when hidden but computing, or the job's result would be drawn against a later document.
        if self._behind and (self.isVisible() or self._is_computing()):
            self._behind = False
            self.refresh()

    def _is_computing(self) -> bool:
        return any(area.state is State.RUNNING for area in self.findChildren(ResultArea))
