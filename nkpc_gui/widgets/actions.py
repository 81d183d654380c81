"""Short ways to fill a menu."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from nkpc_gui.preferences import DECIMALS, preferences


def add_action(menu: QMenu, text: str, run: Callable[[], object], keys: str = "") -> QAction:
    action = menu.addAction(text)
    action.setShortcut(QKeySequence(keys))
    action.triggered.connect(lambda: run())
    return action


def add_options(
    menu: QMenu, options: Mapping[Any, str], current: Callable[[], Any], choose: Callable[[Any], None]
) -> None:
    """Entries of which one is ticked."""
    group = QActionGroup(menu)
    actions = {value: add_action(menu, text, partial(choose, value)) for value, text in options.items()}
    for action in actions.values():
        group.addAction(action).setCheckable(True)
    menu.aboutToShow.connect(lambda: actions[current()].setChecked(True))


def add_table_style(menu: QMenu) -> None:
    chosen = preferences()

    def restyle(**changes: Any) -> None:
        chosen.set_table_style(replace(chosen.table_style, **changes))

    add_options(
        menu.addMenu("&Decimals in tables"),
        {count: str(count) for count in DECIMALS},
        lambda: chosen.table_style.decimals,
        lambda count: restyle(decimals=count),
    )
    stars = add_action(menu, "&Significance stars", lambda: restyle(stars=not chosen.table_style.stars))
    stars.setCheckable(True)
    menu.aboutToShow.connect(lambda: stars.setChecked(chosen.table_style.stars))
