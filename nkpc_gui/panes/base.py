"""What every pane shares."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.widgets.forms import STRETCH, column
from nkpc_gui.widgets.notice import Notice, Veil
from nkpc_gui.widgets.result_area import ResultArea, State

_OUT_OF_DATE = "Out of date: a fault kept this pane from showing the current model. Undo, or choose another model."


class Pane(QWidget):
    """Draws the document. A hidden pane starts no work, and catches up before it is next painted."""

    def __init_subclass__(cls, **options: Any) -> None:
        """Panes call their own `refresh` too, so the guard goes around the method itself."""
        super().__init_subclass__(**options)
        if "refresh" in vars(cls):
            cls.refresh = _guarded(cls.refresh)  # type: ignore[method-assign,assignment]

    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__()
        self.document = document
        self.jobs = jobs
        self._behind = True
        self._stale_mark: Veil | None = None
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

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._stale_mark is not None:
            self._stale_mark.resize(self.size())

    def _mark_stale(self) -> None:
        """The controls stay usable under the mark, since they may be the way out."""
        of_inner_panes = [area for pane in self.findChildren(Pane) for area in pane.findChildren(ResultArea)]
        for area in self.findChildren(ResultArea):
            if area not in of_inner_panes:
                area.withdraw()
        if self._stale_mark is None:
            self._stale_mark, notice = Veil(self), Notice()
            self._stale_mark.setLayout(column(STRETCH, notice, STRETCH, margin=40))
            notice.say(_OUT_OF_DATE, "error")
        self._stale_mark.resize(self.size())
        self._stale_mark.raise_()
        self._stale_mark.show()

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


def _guarded(refresh: Callable[[Pane], None]) -> Callable[[Pane], None]:
    """A refresh that stops halfway has left some of the last model on show."""

    @wraps(refresh)
    def guarded(pane: Pane) -> None:
        try:
            refresh(pane)
        except Exception:
            pane._mark_stale()
            raise
        if pane._stale_mark is not None:
            pane._stale_mark.hide()

    return guarded
