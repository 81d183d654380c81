"""The light and dark looks of the window."""

from dataclasses import asdict, dataclass
from functools import cache
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

from nkpc_engine.resources import resource
from nkpc_gui.preferences import preferences, settings


@dataclass(frozen=True)
class Colours:
    window: str
    base: str
    sidebar: str
    button: str
    line: str
    outline: str
    text: str
    muted: str
    accent: str
    on_accent: str
    info_fill: str
    good: str
    good_fill: str
    warning: str
    warning_fill: str
    error: str
    error_fill: str


LIGHT = Colours(
    window="#f7f8fa",
    base="#ffffff",
    sidebar="#eceff3",
    button="#fdfdfe",
    line="#d3d8df",
    outline="#8a94a1",
    text="#1c2430",
    muted="#5a6573",
    accent="#0b66ad",
    on_accent="#ffffff",
    info_fill="#e3effa",
    good="#06714f",
    good_fill="#e2f4ec",
    warning="#8a5a00",
    warning_fill="#fdf2d6",
    error="#b3320e",
    error_fill="#fce8e1",
)
DARK = Colours(
    window="#23272e",
    base="#1a1d23",
    sidebar="#1d2026",
    button="#333943",
    line="#414854",
    outline="#7d8794",
    text="#e6e9ee",
    muted="#a0aab7",
    accent="#62b3f0",
    on_accent="#0d1a26",
    info_fill="#1f3549",
    good="#5fd0a7",
    good_fill="#1b3a31",
    warning="#efc05c",
    warning_fill="#40351a",
    error="#ff9878",
    error_fill="#482820",
)


def is_dark() -> bool:
    theme = preferences().theme
    if theme == "system":
        return QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    return theme == "dark"


def colours() -> Colours:
    return DARK if is_dark() else LIGHT


def choose_theme(theme: str) -> None:
    preferences().theme = theme
    settings().setValue("theme", theme)
    apply_theme()


def apply_theme() -> None:
    application = _prepared_application()
    chosen = colours()
    application.setPalette(_palette(chosen))
    sheet = Template(resource("style.qss").read_text(encoding="utf-8"))
    tick = resource("icons", "tick-dark.svg" if is_dark() else "tick-light.svg").as_posix()
    application.setStyleSheet(sheet.substitute(asdict(chosen), tick=tick))
    preferences().changed.emit()


@cache
def _prepared_application() -> QApplication:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    application.setStyle("Fusion")  # the one style that follows a palette on every system
    application.styleHints().colorSchemeChanged.connect(lambda _: apply_theme())
    return application


def _palette(chosen: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(chosen.button), QColor(chosen.window))
    texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    for roles, colour in (
        (texts, chosen.text),
        ((role.Base, role.ToolTipBase), chosen.base),
        ((role.AlternateBase,), chosen.window),
        ((role.PlaceholderText,), chosen.muted),
        ((role.Mid,), chosen.line),
        ((role.Highlight, role.Link, role.LinkVisited, role.Accent), chosen.accent),
        ((role.HighlightedText,), chosen.on_accent),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(chosen.outline))
    return palette
