"""What every pane shares."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner


class Pane(QWidget):
    """Draws the document. A hidden pane does no work, and catches up before it is next painted."""

    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__()
        self.document = document
        self.jobs = jobs
        self._behind = True
        # Not at once: `refresh` may rebuild the very widget whose signal made the edit.
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._catch_up)
        document.changed.connect(self._fall_behind)

    def refresh(self) -> None:
        """Set the widgets from the document, and request the results."""
        raise NotImplementedError

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._catch_up()

    def _fall_behind(self) -> None:
        self._behind = True
        self._soon.start()

    def _catch_up(self) -> None:
        if self._behind and self.isVisible():
            self._behind = False
            self.refresh()
