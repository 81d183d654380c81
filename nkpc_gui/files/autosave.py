"""A copy of unsaved work, kept up to date while the window is open."""

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer, Signal

from nkpc_engine.analysis.project.recovery import Home
from nkpc_engine.analysis.study import Study
from nkpc_engine.errors import InputError, WorkbenchError
from nkpc_gui.document import Document
from nkpc_gui.files.copies import Copy, new_copy
from nkpc_gui.jobs import JobRunner

DELAY_MS = 1500
RETRY_MS = 5000


class Autosave(QObject):
    fault_changed = Signal(str)
    """Why autosave is failing, or "" once it has worked."""

    def __init__(self, parent: QObject, document: Document, jobs: JobRunner, is_unsaved: Callable[[], bool]) -> None:
        super().__init__(parent)
        self._document, self._jobs, self._is_unsaved = document, jobs, is_unsaved
        self._copy = new_copy()
        self._replaced: list[Copy] = []
        self._tried: object = None
        self._busy, self._fault = False, ""
        self._timer = QTimer(self, singleShot=True, interval=DELAY_MS)
        self._timer.timeout.connect(self._catch_up)
        self._retry = QTimer(self, singleShot=True)
        self._retry.timeout.connect(self._catch_up)
        for signal in (document.changed, document.saved, jobs.changed):
            signal.connect(self._schedule)

    def take_over(self, copy: Copy) -> None:
        """Restored work keeps its old copy until this window has written its own."""
        self._replaced.append(copy)

    def shut_down(self) -> None:
        """The work was saved or given up, and no job is running."""
        self._busy = True
        for copy in (self._copy, *self._replaced):
            copy.delete()

    def _wanted(self) -> object:
        """What the copy should hold, or None if there should be none."""
        study = self._document.study
        return (study, frozenset(study.memo.kept()), self._home()) if self._is_unsaved() else None

    def _home(self) -> Home:
        return Home(self._document.path, self._document.stamp)

    def _schedule(self) -> None:
        # The timer is not restarted, so steady editing cannot put the copy off.
        if not self._busy and not self._timer.isActive() and self._wanted() != self._tried:
            self._timer.start()

    def _catch_up(self) -> None:
        if self._busy:
            return
        wanted, study, home = self._wanted(), self._document.study, self._home()
        current, replaced, was_failing = self._copy, list(self._replaced), bool(self._fault)

        def work(progress: object) -> None:
            if wanted is None:
                current.delete()
            else:
                current.write(study, home)
            for copy in replaced:
                copy.delete()
            if wanted is None and was_failing:  # the work is saved, but would the next edit be?
                current.write(Study(), home)
                current.delete()

        def ended(fault: str) -> None:
            self._busy, self._tried, self._fault = False, wanted, fault
            self.fault_changed.emit(fault)
            if fault:
                self._retry.start(RETRY_MS)
            else:
                self._retry.stop()
            self._schedule()

        def done(_: None) -> None:
            del self._replaced[: len(replaced)]
            ended("")

        def failed(error: WorkbenchError) -> None:
            cause = f" {error}" if isinstance(error, InputError) else ""
            fault = f"Autosave is not working, so save your work yourself.{cause}"
            if not was_failing:
                self._document.tell(fault, "warning")
            ended(fault)

        def cancelled() -> None:
            self._busy = False
            self._catch_up()

        self._busy = True
        self._jobs.submit("Autosaving", work, done, failed, cancelled)
