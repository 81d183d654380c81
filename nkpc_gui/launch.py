"""Sets up Qt and runs the window."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from time import monotonic
from unicodedata import normalize

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication

from nkpc_engine.resources import resource
from nkpc_engine.version import NAME, __version__
from nkpc_gui import crash
from nkpc_gui.smoke_test import smoke_test
from nkpc_gui.theme import apply_theme
from nkpc_gui.window import MainWindow

_ECHO_SECONDS = 10


class FinderOpener(QObject):
    """macOS sends a double-clicked file as an event. At the start it may also echo the command's own arguments so."""

    def __init__(self, window: MainWindow, arguments: Iterable[str | Path]) -> None:
        super().__init__(window)
        self._window = window
        self._arguments, self._deadline = set(map(_identity, arguments)), monotonic() + _ECHO_SECONDS

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QFileOpenEvent):
            return False
        if (file := _identity(event.file())) in self._arguments and monotonic() < self._deadline:
            self._arguments.remove(file)
        else:
            self._window.open_paths([Path(event.file())])
        return True


def _identity(name: str | Path) -> str:
    """An event gives the whole path, and may spell an accent as two characters."""
    return normalize("NFC", os.path.realpath(name)).casefold()


def make_application() -> QApplication:
    application = QApplication(sys.argv[:1])
    application.setApplicationName(NAME)
    application.setOrganizationName(NAME)
    application.setApplicationVersion(__version__)
    application.setDesktopFileName("nkpc-workbench")
    application.setWindowIcon(QIcon(str(resource("icons", "nkpc.png"))))
    apply_theme()
    return application


def launch(file: Path | None, smoke_folder: Path | None) -> int:
    application = make_application()
    if smoke_folder is not None:
        return smoke_test(smoke_folder)
    window = MainWindow()
    crash.install(window)
    crash.log_hard_crashes()
    if sys.platform == "darwin":
        application.installEventFilter(FinderOpener(window, [*sys.argv, *([file] if file else [])]))
    window.show()
    QTimer.singleShot(0, window, window.files.offer_recovery)
    if file is not None:
        QTimer.singleShot(0, window, lambda: window.open_paths([file]))
    return application.exec()
