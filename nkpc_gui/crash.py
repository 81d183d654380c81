"""After an unexpected exception: a line in the log, a calm dialog, and the work left as it was."""

import faulthandler
import platform
import sys
import threading
import traceback
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from types import TracebackType
from typing import TextIO

from PySide6.QtCore import QObject, Qt, QTimer, Signal, qVersion
from PySide6.QtGui import QFontDatabase, QGuiApplication
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from nkpc_engine.version import NAME, __version__
from nkpc_gui.preferences import user_folder
from nkpc_gui.widgets.forms import STRETCH, button, column, label, row

_LARGEST_LOG = 1_000_000
_QUIET_MS = 2000


def log_path() -> Path:
    return user_folder() / "errors.log"


def install(window: QWidget) -> "Reporter":
    """Send every uncaught exception, on any thread, to the log and the dialog."""
    reporter = Reporter(window)
    sys.excepthook = reporter.report
    threading.excepthook = lambda fault: reporter.report(fault.exc_type, fault.exc_value, fault.exc_traceback)
    return reporter


def log_hard_crashes() -> None:
    """A crash inside a library leaves no chance to show anything, but the stack can still reach the log."""
    with suppress(OSError):
        faulthandler.enable(_open_log())


class FaultDialog(QDialog):
    """Not modal, so the user can save with it open."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(NAME)
        self.details = QPlainTextEdit(readOnly=True)
        self.details.setAccessibleName("Details")
        self.details.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.details.setTabChangesFocus(True)
        self.where = label(role="muted", wrap=True)
        copy = button("Copy details", lambda: QGuiApplication.clipboard().setText(self.details.toPlainText()))
        go_on = button("Continue", self.accept, primary=True)
        go_on.setDefault(True)
        words = (
            "The last step did not finish, because of a fault in the program. You can go on working, and save as "
            "usual. If it happens again, send us these details and say what you were doing."
        )
        heading = label("Something went wrong, but your work is safe", "heading")
        parts = (heading, label(words, wrap=True), (self.details, 1), self.where, row(copy, STRETCH, go_on))
        self.setLayout(column(*parts, margin=16, spacing=10))
        self.resize(620, 380)
        go_on.setFocus()


class Reporter(QObject):
    _reported = Signal(str, bool)

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._seen: set[str] = set()
        self.dialog: FaultDialog | None = None
        # Queued, since the fault may come from another thread or from the middle of painting.
        self._reported.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def report(self, kind: type[BaseException], error: BaseException | None, trace: TracebackType | None) -> None:
        stack = "".join(traceback.format_exception(kind, error, trace))
        if not issubclass(kind, Exception) or stack in self._seen:
            return  # a fault in painting would repeat without end
        self._seen.add(stack)
        versions = f"{NAME} {__version__}, Python {platform.python_version()}, Qt {qVersion()}, {platform.platform()}"
        details = f"{datetime.now():%Y-%m-%d %H:%M:%S}  {versions}\n{stack}"
        try:
            with _open_log() as log:
                print(details, file=log)
        except OSError:
            self._reported.emit(details, False)
        else:
            self._reported.emit(details, True)

    def _show(self, details: str, is_logged: bool) -> None:
        if self.dialog is None:
            self.dialog = FaultDialog(self._window)
            self.dialog.finished.connect(self._forget_soon)
        if not self.dialog.isVisible():
            self.dialog.details.clear()
        self.dialog.details.appendPlainText(details)
        self.dialog.where.setText(f"They are also in {log_path()}" if is_logged else "The log could not be written.")
        self.dialog.show()
        self.dialog.raise_()

    def _forget_soon(self) -> None:
        """Closing the dialog repaints the window, so a fault in painting must stay known a moment longer."""
        QTimer.singleShot(_QUIET_MS, self, self._seen.clear)


def _open_log() -> TextIO:
    path = log_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    with suppress(OSError):
        if path.stat().st_size > _LARGEST_LOG:
            path.replace(path.with_suffix(".old.log"))
    return path.open("a", encoding="utf-8", errors="replace")
