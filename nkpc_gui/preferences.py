"""What belongs to the user and not to an analysis: the theme and the style of tables."""

import os
from functools import cache
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, QStandardPaths, Signal

from nkpc_engine.report.table import Style
from nkpc_engine.version import NAME

THEMES = {"system": "As the system", "light": "Light", "dark": "Dark"}
DECIMALS = range(1, 7)


def user_folder() -> Path:
    """Where settings, autosaves and the log go. The variable NKPC_HOME moves it."""
    standard = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericDataLocation)
    return Path(os.environ.get("NKPC_HOME") or Path(standard, NAME))


def settings() -> QSettings:
    return QSettings(str(user_folder() / "settings.ini"), QSettings.Format.IniFormat)


class Preferences(QObject):
    changed = Signal()
    """The theme or the style of tables changed, so tables and plots redraw."""

    def __init__(self) -> None:
        super().__init__()
        stored = settings()
        theme, decimals = str(stored.value("theme")), str(stored.value("decimals"))
        self.theme = theme if theme in THEMES else "system"
        self.table_style = Style(
            int(decimals) if decimals in map(str, DECIMALS) else Style().decimals,
            str(stored.value("stars")).lower() == "true",
        )

    def set_table_style(self, style: Style) -> None:
        self.table_style = style
        stored = settings()
        stored.setValue("decimals", style.decimals)
        stored.setValue("stars", style.stars)
        self.changed.emit()


@cache
def preferences() -> Preferences:
    return Preferences()
