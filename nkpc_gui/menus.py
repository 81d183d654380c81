"""The menu bar."""

from functools import partial
from typing import Protocol

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar

from nkpc_engine.version import NAME
from nkpc_gui import exporting
from nkpc_gui.document import Document, Errand
from nkpc_gui.files.controller import FileController
from nkpc_gui.jobs import JobRunner
from nkpc_gui.manual import TUTORIAL
from nkpc_gui.panes.registry import PANES
from nkpc_gui.preferences import THEMES, preferences
from nkpc_gui.sidebar import START, Sidebar
from nkpc_gui.theme import choose_theme
from nkpc_gui.widgets.actions import add_action, add_options, add_table_style
from nkpc_gui.widgets.forms import caption

_KEY = QKeySequence.StandardKey


class MenuTarget(Protocol):
    """What the menus need of the window."""

    document: Document
    jobs: JobRunner
    files: FileController
    sidebar: Sidebar

    def close(self) -> bool: ...
    def show_pane(self, name: str) -> None: ...
    def show_help(self, page: str = ...) -> None: ...
    def show_about(self) -> None: ...


def build_menus(bar: QMenuBar, window: MenuTarget) -> None:
    document = window.document
    file = bar.addMenu("&File")
    window.files.add_actions(file)
    file.addSeparator()
    add_action(file, "&Import data…", lambda: document.ask_for(Errand.IMPORT_DATA), "Ctrl+I")
    file.addSeparator()
    exporting.add_export_actions(file, document, window.jobs)
    file.addSeparator()
    add_action(file, "&Quit", window.close, "Ctrl+Q").setMenuRole(QAction.MenuRole.QuitRole)

    edit = bar.addMenu("&Edit")
    _add_history(edit, document)
    edit.addSeparator()
    add_action(edit, "&Cancel running jobs", window.jobs.cancel_all, "Ctrl+.")

    bar.addMenu("&Model").addActions(window.sidebar.model_actions)

    view = bar.addMenu("&View")
    add_action(view, "Start", partial(window.show_pane, START), "Ctrl+0")
    for number, (name, entry) in enumerate(PANES.items(), 1):
        add_action(view, entry.title, partial(window.show_pane, name), f"Ctrl+{number}")
    view.addSeparator()
    add_options(view.addMenu("&Theme"), THEMES, lambda: preferences().theme, choose_theme)
    add_table_style(view)

    help_menu = bar.addMenu("&Help")
    add_action(help_menu, "&Help for this pane", window.show_help, "F1")
    add_action(help_menu, "&Tutorial", partial(window.show_help, TUTORIAL))
    add_action(help_menu, f"&About {NAME}", window.show_about).setMenuRole(QAction.MenuRole.AboutRole)


def _add_history(menu: QMenu, document: Document) -> None:
    undo, redo = add_action(menu, "", document.undo), add_action(menu, "", document.redo)
    undo.setShortcuts(_KEY.Undo)
    usual = QKeySequence.keyBindings(_KEY.Redo)
    redo.setShortcuts(usual + [keys for keys in map(QKeySequence, ("Ctrl+Y", "Ctrl+Shift+Z")) if keys not in usual])

    def refresh() -> None:
        for action, verb, step in ((undo, "&Undo", document.undo_text), (redo, "&Redo", document.redo_text)):
            action.setEnabled(step is not None)
            action.setText(f"{verb}: {caption(step)}" if step else verb)

    document.changed.connect(refresh)
    refresh()
