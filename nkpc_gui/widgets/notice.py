"""Messages shown in place: a bar beside what they concern, or a page where a result would be."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QSizePolicy, QWidget

from nkpc_engine.formulas.typeset import prose_html
from nkpc_gui.widgets.forms import STRETCH, button, caption, column, label, link_button, row, set_role


class Action(NamedTuple):
    text: str
    run: Callable[[], object]


class _Message(QFrame):
    def __init__(self, primary: bool) -> None:
        super().__init__()
        self._action: Action | None = None
        self.text = ""
        self._label = label(wrap=True, html=True)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button = button("", lambda: self._action and self._action.run(), primary)

    def _set(self, text: str, action: Action | None) -> None:
        self.text, self._action = text, action
        self._label.setText(prose_html(text))
        self.button.setText(caption(action.text) if action else "")
        self.button.setVisible(action is not None)


class Notice(_Message):
    """A coloured bar, hidden while it has no text. Kinds: info, good, warning, error."""

    def __init__(self) -> None:
        super().__init__(primary=False)
        self._row = row((self._label, 1), self.button, margin=7)
        self.setLayout(self._row)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.hide()

    def say(self, text: str, kind: str = "info", action: Action | None = None) -> None:
        self._set(text, action)
        set_role(self, kind)
        self.setVisible(bool(text))

    def add_link(self, text: str, run: Callable[[], object]) -> None:
        """A second way out, beside the action of every message."""
        self._row.addWidget(link_button(text, run))

    def clear(self) -> None:
        self.say("")


class Placeholder(_Message):
    """Says what comes next where there is nothing to show yet."""

    def __init__(self, text: str = "", action: Action | None = None) -> None:
        super().__init__(primary=True)
        self._label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        set_role(self._label, "muted")
        middle = column(STRETCH, self._label, row(STRETCH, self.button, STRETCH), STRETCH, spacing=12)
        self.setLayout(row(STRETCH, (middle, 4), STRETCH, margin=8))
        self.say(text, action)

    def say(self, text: str, action: Action | None = None) -> None:
        self._set(text, action)


class Veil(QWidget):
    """Fades what lies under it."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()

    def paintEvent(self, event: QPaintEvent) -> None:
        shade = self.palette().window().color()
        shade.setAlpha(150)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), shade)
