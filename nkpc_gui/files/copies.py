"""The autosaved copies on disk. Each window locks its own, so one whose lock nobody holds was left by a crash."""

import os
import secrets
import sys
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QLockFile, QSysInfo

from nkpc_engine.analysis.project.archive import PROJECT_SUFFIX
from nkpc_engine.analysis.project.recovery import Home, write_recovery
from nkpc_engine.analysis.study import Study
from nkpc_engine.atomic import delete_file
from nkpc_engine.errors import InputError
from nkpc_gui.preferences import user_folder

_SHARING_VIOLATION = 32


class Copy:
    """An autosave file and its lock."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock_path = path, path.with_suffix(".lock")
        self._lock = QLockFile(str(self._lock_path))
        self._lock.setStaleLockTime(0)  # stale only when its process has gone, however old it is

    def claim(self) -> bool:
        """Whether no other window owns it. It is then locked, unless its folder is read-only."""
        if self._lock.isLocked() or self._lock.tryLock(0):
            return True
        # Qt goes by the file's text, which a power cut empties, and which may name the computer by a former name.
        if _is_held(self._lock_path):
            return False
        if self._lock.removeStaleLockFile():
            self._lock.tryLock(0)
        return True

    def other_computer(self) -> str:
        """The name in its lock, if that is not this computer's."""
        with suppress(OSError, IndexError):
            host = self._lock_path.read_text(encoding="utf-8", errors="replace").splitlines()[2]
            return "" if host.casefold() == QSysInfo.machineHostName().casefold() else host
        return ""

    def release(self) -> None:
        self._lock.unlock()

    def write(self, study: Study, home: Home) -> None:
        with suppress(OSError):  # the write says what is wrong
            self.path.parent.mkdir(parents=True, exist_ok=True)
        self.claim()
        write_recovery(self.path, study, home)

    def delete(self) -> bool:
        """With any draft that a kill left beside it. Whether it is gone."""
        with suppress(OSError):
            for draft in self.path.parent.glob(f".{self.path.name}.*"):
                delete_file(draft)
        is_gone = delete_file(self.path)
        self.release()
        return is_gone


class Orphan(NamedTuple):
    copy: Copy
    written: datetime
    computer: str
    """Empty for this one."""


def new_copy() -> Copy:
    return Copy(_folder() / f"{secrets.token_hex(8)}{PROJECT_SUFFIX}")


def claim_orphans() -> list[Orphan]:
    """The copies that no running window owns, newest first. The caller releases them. Raises InputError."""
    orphans = []
    try:
        names = os.listdir(_folder()) if _folder().is_dir() else []
        for copy in (Copy(_folder() / name) for name in names if name.endswith(PROJECT_SUFFIX)):
            computer = copy.other_computer()
            if copy.claim():
                try:
                    orphans.append(Orphan(copy, datetime.fromtimestamp(copy.path.stat().st_mtime), computer))
                except FileNotFoundError:  # its window closed just now
                    copy.release()
    except OSError as error:
        raise InputError(f"Unsaved work could not be looked for in {_folder()}: {error.strerror}.") from error
    return sorted(orphans, key=lambda orphan: orphan.written, reverse=True)


def _folder() -> Path:
    return user_folder() / "autosave"


def _is_held(lock: Path) -> bool:
    """Whether the system's own lock on the file is taken. That ends with its process, and asking writes nothing."""
    try:
        if sys.platform == "win32":
            import _winapi

            _winapi.CloseHandle(_winapi.CreateFile(str(lock), _winapi.GENERIC_READ, 0, 0, _winapi.OPEN_EXISTING, 0, 0))
        else:
            import fcntl

            with lock.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError) or getattr(error, "winerror", 0) == _SHARING_VIOLATION
    return False
