"""Sets up Qt and runs the window."""

import sys
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication

from nkpc_engine.resources import resource
from nkpc_engine.version import NAME, __version__
from nkpc_gui import crash
from nkpc_gui.smoke_test import smoke_test
from nkpc_gui.theme import apply_theme
from nkpc_gui.window import MainWindow


class _FinderOpener(QObject):
    """macOS sends a double-clicked file as an event, not as an argument."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent):
            self._window.open_paths([Path(event.file())])
        return isinstance(event, QFileOpenEvent)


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
        application.installEventFilter(_FinderOpener(window))
    window.show()
    QTimer.singleShot(0, window, window.files.offer_recovery)
    if file is not None:
        QTimer.singleShot(0, window, lambda: window.open_paths([file]))
    return application.exec()
