"""The one window: the sidebar, the current model, a pane and the status bar."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QByteArray, QMimeData, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QMessageBox, QStackedWidget, QWidget

from nkpc_engine.errors import listing
from nkpc_engine.version import NAME, __version__
from nkpc_gui.document import Document, Errand
from nkpc_gui.files.controller import FileController
from nkpc_gui.job_bar import JobBar
from nkpc_gui.jobs import JobRunner
from nkpc_gui.manual import TUTORIAL, Manual
from nkpc_gui.menus import build_menus
from nkpc_gui.model_header import ModelHeader
from nkpc_gui.panes.registry import PANES
from nkpc_gui.preferences import settings
from nkpc_gui.sidebar import START, Sidebar
from nkpc_gui.start_page import StartPage
from nkpc_gui.widgets.forms import column, panel, row
from nkpc_gui.widgets.keyboard import UndoKeys, show_keyboard_focus
from nkpc_gui.widgets.notice import Action, Notice

_OWN_SUFFIXES = (".nkpc", ".toml")
_STATUS_MS = 6000
_FIRST_SIZE = QSize(1280, 720)
_FRAME = QSize(16, 40)


class MainWindow(QMainWindow):
    def __init__(self, remember_layout: bool = True) -> None:
        super().__init__()
        self._remember_layout = remember_layout
        self.document, self.jobs = Document(self), JobRunner(self)
        self.files = FileController(self, self.document, self.jobs)
        self.sidebar, self.header = Sidebar(self.document), ModelHeader(self.document, self.jobs)
        self.notice, self.new_data = Notice(), Notice()
        self.new_data.add_link("Not now", lambda: self.document.mark_outdated(self.document.study, ()))
        self.manual: Manual | None = None
        self.current = START
        self._pages: dict[str, QWidget] = {START: StartPage(self.document, self.jobs, self.files)}
        self._stack = QStackedWidget()
        self._stack.addWidget(self._pages[START])
        right = column(self.header, self.new_data, self.notice, (self._stack, 1), spacing=0)
        self.setCentralWidget(panel(row(self.sidebar, (right, 1), spacing=0)))
        self.statusBar().addPermanentWidget(JobBar(self.jobs))
        self.statusBar().addPermanentWidget(self.files.autosave_mark)
        build_menus(self.menuBar(), self)
        self.setAcceptDrops(True)
        show_keyboard_focus()
        UndoKeys(self)
        self.document.changed.connect(self._show_title)
        self.document.changed.connect(self.notice.clear)
        self.document.saved.connect(self._show_title)
        self.document.changed.connect(self._show_header)
        self.document.changed.connect(self._offer_reload)
        self.document.outdated_changed.connect(self._offer_reload)
        self.document.loaded.connect(self._show_first_pane)
        self.document.pane_wanted.connect(self.show_pane)
        self.document.errand_asked.connect(self._run_errand)
        self.document.told.connect(self._tell)
        self._show_title()
        self.show_pane(START)
        self.resize(_FIRST_SIZE)
        room = self.screen().availableGeometry().size() - _FRAME
        if remember_layout and room.boundedTo(_FIRST_SIZE) != _FIRST_SIZE:
            # Or the title bar would push the status bar off a small screen.
            self.resize(room.boundedTo(_FIRST_SIZE))
            self.setWindowState(Qt.WindowState.WindowMaximized)
        if remember_layout and isinstance(geometry := settings().value("geometry"), QByteArray):
            self.restoreGeometry(geometry)

    def pane(self, name: str) -> Any:
        """The pane of that name, built on first use."""
        if name not in self._pages:
            self._pages[name] = PANES[name].load()(self.document, self.jobs)
            self._stack.addWidget(self._pages[name])
        return self._pages[name]

    def show_pane(self, name: str) -> None:
        self.current = name
        self._show_header()
        self._stack.setCurrentWidget(self.pane(name))
        self.sidebar.mark_pane(name)

    def _run_errand(self, errand: Errand) -> None:
        match errand:
            case Errand.IMPORT_DATA:
                self._shown("data").choose_files()
            case Errand.REPEAT_MODEL:
                self._shown("data").repeat_model()
            case Errand.NEW_MODEL:
                self._shown("specification").new_model()
            case Errand.CHOOSE_UNIT:
                self._shown("specification").show_units()
            case Errand.SHOW_BREAKS:
                self._shown("robustness").show_breaks()
            case Errand.CHECK_ARTEFACT:
                self._shown("simulation").check_artefact()

    def _shown(self, name: str) -> Any:
        self.show_pane(name)
        return self.pane(name)

    def open_paths(self, paths: Sequence[Path]) -> None:
        """Open a project or an analysis file, or import data files."""
        if documents := [path for path in paths if path.suffix.lower() in _OWN_SUFFIXES]:
            if len(paths) > 1:
                self._tell(f"A project opens on its own. Drop {documents[0].name} without the other files.", "warning")
            else:
                self.files.open(documents[0])
        else:
            self._shown("data").import_files(list(paths))

    def show_help(self, page: str = "") -> None:
        self.manual = self.manual or Manual(self, self.jobs)
        self.manual.show_page(page or (TUTORIAL if self.current == START else PANES[self.current].help_page))
        self.manual.show()
        self.manual.raise_()

    def show_about(self) -> None:
        QMessageBox.about(
            self,
            f"About {NAME}",
            f"<h3>{NAME} {__version__}</h3><p>Estimation and identification-robust inference for forward-looking "
            "equations.</p><p>It uses Qt and PySide6 under the LGPL, version 3. THIRD-PARTY-NOTICES.txt, beside the "
            "program, holds the licences of all its libraries. The manual credits the bundled data.</p>",
        )

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _local_files(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := _local_files(event.mimeData()):
            event.acceptProposedAction()
            # A dialog opened inside the drop would freeze the program that the file came from.
            QTimer.singleShot(0, self, lambda: self.open_paths(paths))

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_close():
            event.ignore()
            return
        if self._remember_layout:
            settings().setValue("geometry", self.saveGeometry())
        self.jobs.shut_down()
        self.files.shut_down()
        event.accept()

    def _show_header(self) -> None:
        self.header.setVisible(self.current != START and self.document.model is not None)

    def _offer_reload(self) -> None:
        names = [Path(file).name for file in self.document.outdated]
        text = f"{listing(names)} {'have' if len(names) > 1 else 'has'} changed. The results are from the earlier data."
        reload = Action("Reload", lambda: self.pane("data").sources.reload_outdated())
        self.new_data.say(text if names else "", "warning", reload)

    def _show_title(self) -> None:
        path = self.document.path
        name = path.name if path else self.document.analysis.title or "Untitled"
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] – {NAME}")
        self.setWindowModified(self.document.modified)

    def _show_first_pane(self) -> None:
        analysis = self.document.analysis
        wanted = (("estimation", analysis.model), ("simulation", analysis.simulation), ("data", analysis.data))
        self.show_pane(next((name for name, content in wanted if content), START))

    def _tell(self, text: str, kind: str) -> None:
        if kind == "status":
            self.statusBar().showMessage(text, _STATUS_MS)
        else:
            self.notice.say(text, kind, Action("Dismiss", self.notice.clear))


def _local_files(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
