"""The menu bar."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from nkpc_gui import exporting
from nkpc_gui.app import NAME
from nkpc_gui.document import Document
from nkpc_gui.manual import TUTORIAL
from nkpc_gui.panes.registry import PANES
from nkpc_gui.preferences import DECIMALS, THEMES, preferences
from nkpc_gui.sidebar import START
from nkpc_gui.theme import choose_theme
from nkpc_gui.widgets.forms import caption

if TYPE_CHECKING:
    from nkpc_gui.window import MainWindow

_KEY = QKeySequence.StandardKey


def build_menus(window: "MainWindow") -> None:
    bar, document = window.menuBar(), window.document
    file = bar.addMenu("&File")
    window.files.add_actions(file)
    file.addSeparator()
    _add(file, "&Import data…", lambda: document.go_to("data", "choose_files"), "Ctrl+I")
    file.addSeparator()
    exporting.add_export_actions(file, document, window.jobs)
    file.addSeparator()
    _add(file, "&Quit", window.close, "Ctrl+Q").setMenuRole(QAction.MenuRole.QuitRole)

    edit = bar.addMenu("&Edit")
    _add_history(edit, document)
    edit.addSeparator()
    _add(edit, "&Cancel running jobs", window.jobs.cancel_all, "Ctrl+.")

    bar.addMenu("&Model").addActions(window.sidebar.model_actions)

    view = bar.addMenu("&View")
    _add(view, "Start", partial(window.show_pane, START), "Ctrl+0")
    for number, (name, entry) in enumerate(PANES.items(), 1):
        _add(view, entry.title, partial(window.show_pane, name), f"Ctrl+{number}")
    view.addSeparator()
    _add_appearance(view)

    help_menu = bar.addMenu("&Help")
    _add(help_menu, "&Help for this pane", window.show_help, "F1")
    _add(help_menu, "&Tutorial", partial(window.show_help, TUTORIAL))
    _add(help_menu, f"&About {NAME}", window.show_about).setMenuRole(QAction.MenuRole.AboutRole)


def _add(menu: QMenu, text: str, run: Callable[[], object], keys: str = "") -> QAction:
    action = menu.addAction(text)
    action.setShortcut(QKeySequence(keys))
    action.triggered.connect(lambda: run())
    return action


def _add_history(menu: QMenu, document: Document) -> None:
    undo, redo = _add(menu, "", document.undo), _add(menu, "", document.redo)
    undo.setShortcuts(_KEY.Undo)
    usual = QKeySequence.keyBindings(_KEY.Redo)
    redo.setShortcuts(usual + [keys for keys in map(QKeySequence, ("Ctrl+Y", "Ctrl+Shift+Z")) if keys not in usual])

    def refresh() -> None:
        for action, verb, step in ((undo, "&Undo", document.undo_text), (redo, "&Redo", document.redo_text)):
            action.setEnabled(step is not None)
            action.setText(f"{verb}: {caption(step)}" if step else verb)

    document.changed.connect(refresh)
    refresh()


def _add_appearance(menu: QMenu) -> None:
    chosen = preferences()

    def restyle(**changes: Any) -> None:
        chosen.set_table_style(replace(chosen.table_style, **changes))

    _add_options(menu.addMenu("&Theme"), THEMES, lambda: chosen.theme, choose_theme)
    _add_options(
        menu.addMenu("&Decimals in tables"),
        {count: str(count) for count in DECIMALS},
        lambda: chosen.table_style.decimals,
        lambda count: restyle(decimals=count),
    )
    stars = _add(menu, "&Significance stars", lambda: restyle(stars=not chosen.table_style.stars))
    stars.setCheckable(True)
    menu.aboutToShow.connect(lambda: stars.setChecked(chosen.table_style.stars))


def _add_options(
    menu: QMenu, options: Mapping[Any, str], current: Callable[[], Any], choose: Callable[[Any], None]
) -> None:
    group = QActionGroup(menu)
    actions = {value: group.addAction(_add(menu, text, partial(choose, value))) for value, text in options.items()}
    for action in actions.values():
        action.setCheckable(True)
    menu.aboutToShow.connect(lambda: actions[current()].setChecked(True))
