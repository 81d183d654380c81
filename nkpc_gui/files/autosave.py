"""A copy of unsaved work, kept up to date while the window is open.

Each window locks its own copy. A copy whose lock is free was left by a crash.
"""

import secrets
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QLockFile, QObject, QTimer

from nkpc_engine.analysis.project.archive import PROJECT_SUFFIX
from nkpc_engine.analysis.project.recovery import write_recovery
from nkpc_engine.analysis.study import Study
from nkpc_engine.errors import InputError, WorkbenchError
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.preferences import user_folder

DELAY_MS = 1500


class Copy:
    """An autosave file and its lock."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = QLockFile(str(path.with_suffix(".lock")))
        self._lock.setStaleLockTime(0)  # stale only when its process has gone, however old it is

    def claim(self) -> bool:
        return self._lock.isLocked() or self._lock.tryLock(0)

    def release(self) -> None:
        self._lock.unlock()

    def write(self, study: Study, origin: Path | None) -> None:
        with suppress(OSError):  # the write says what is wrong
            self.path.parent.mkdir(parents=True, exist_ok=True)
        self.claim()
        write_recovery(self.path, study, origin)

    def delete(self) -> None:
        """With any draft that a kill left beside it."""
        with suppress(OSError):
            for path in (self.path, *self.path.parent.glob(f".{self.path.name}.*")):
                path.unlink(missing_ok=True)
        self.release()


class Orphan(NamedTuple):
    copy: Copy
    written: datetime


def claim_orphans() -> list[Orphan]:
    """The copies that no running window owns, newest first. The caller releases them."""
    orphans = []
    for copy in map(Copy, _folder().glob(f"*{PROJECT_SUFFIX}")):
        if copy.claim():
            try:
                orphans.append(Orphan(copy, datetime.fromtimestamp(copy.path.stat().st_mtime)))
            except OSError:  # its window closed just now
                copy.release()
    return sorted(orphans, key=lambda orphan: orphan.written, reverse=True)


def _folder() -> Path:
    return user_folder() / "autosave"


class Autosave(QObject):
    def __init__(self, parent: QObject, document: Document, jobs: JobRunner, is_unsaved: Callable[[], bool]) -> None:
        super().__init__(parent)
        self._document, self._jobs, self._is_unsaved = document, jobs, is_unsaved
        self._copy = Copy(_folder() / f"{secrets.token_hex(8)}{PROJECT_SUFFIX}")
        self._replaced: list[Copy] = []
        self._on_disk: object = None
        self._busy = self._warned = False
        self._timer = QTimer(self, singleShot=True, interval=DELAY_MS)
        self._timer.timeout.connect(self._catch_up)
        for signal in (document.changed, document.saved, jobs.changed):
            signal.connect(self._schedule)

    def take_over(self, copy: Copy) -> None:
        """Restored work keeps its old copy until this window has written its own."""
        self._replaced.append(copy)

    def shut_down(self) -> None:
        """The work was saved or given up, and no job is running."""
        self._timer.stop()
        self._busy = True
        for copy in (self._copy, *self._replaced):
            copy.delete()

    def _wanted(self) -> object:
        """What the copy should hold, or None if there should be none."""
        study = self._document.study
        return (study, frozenset(study.memo.kept()), self._document.path) if self._is_unsaved() else None

    def _schedule(self) -> None:
        # The timer is not restarted, so steady editing cannot put the copy off.
        if not self._busy and not self._timer.isActive() and self._wanted() != self._on_disk:
            self._timer.start()

    def _catch_up(self) -> None:
        wanted, study, origin = self._wanted(), self._document.study, self._document.path
        own, replaced = self._copy, list(self._replaced)

        def work(progress: object) -> None:
            if wanted is None:
                own.delete()
            else:
                own.write(study, origin)
            for copy in replaced:
                copy.delete()

        def ended(_: object = None) -> None:
            self._busy, self._on_disk = False, wanted
            self._schedule()

        def done(_: None) -> None:
            self._warned = False
            del self._replaced[: len(replaced)]
            ended()

        def failed(error: WorkbenchError) -> None:
            if not self._warned:
                cause = f" {error}" if isinstance(error, InputError) else ""
                self._document.tell(f"Autosave is not working, so save your work yourself.{cause}", "warning")
            self._warned = True
            ended()

        self._busy = True
        self._jobs.submit("Autosaving", work, done, failed, on_cancelled=self._catch_up)
