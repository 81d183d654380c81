"""Short ways to make the usual controls, each with an accessible name and with users' text kept as text."""

from collections.abc import Callable, Iterable
from html import escape
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSpinBox,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

_LARGEST_COUNT = 2**31 - 1

STRETCH = None
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None
"""A widget or layout, the same with a stretch factor, or STRETCH for empty space."""


def set_role(widget: QWidget, role: str) -> None:
    """Give a widget one of the looks in resources/style.qss."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        if widget.testAttribute(Qt.WidgetAttribute.WA_WState_Polished):
            widget.style().unpolish(widget)
            widget.style().polish(widget)


def tooltip(text: str) -> str:
    """Plain text for `setToolTip`, which would otherwise read markup. It wraps, too."""
    return f"<p style='white-space:pre-wrap'>{escape(text)}</p>" if text else ""


def caption(text: str) -> str:
    """Plain text for a button, tab or menu entry, where & would mark a shortcut."""
    return text.replace("&", "&&")


def label(text: str = "", role: str = "", wrap: bool = False, html: bool = False) -> QLabel:
    """Roles: title, heading, muted, equation."""
    made = QLabel(wordWrap=wrap, textFormat=Qt.TextFormat.RichText if html else Qt.TextFormat.PlainText)
    made.setText(text)
    set_role(made, role)
    return made


def button(text: str, on_click: Callable[[], object], primary: bool = False, tip: str = "") -> QPushButton:
    made = QPushButton(caption(text))
    made.setToolTip(tooltip(tip))
    set_role(made, "primary" if primary else "")
    made.clicked.connect(lambda: on_click())
    return made


def link_button(text: str, on_click: Callable[[], object], tip: str = "") -> QToolButton:
    """A quiet button, for actions that should not compete with the results."""
    made = QToolButton()
    made.setText(caption(text))
    made.setToolTip(tooltip(tip))
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setCursor(Qt.CursorShape.PointingHandCursor)
    set_role(made, "link")
    made.clicked.connect(lambda: on_click())
    return made


def check_box(text: str, on_click: Callable[[bool], object], tip: str = "") -> QCheckBox:
    """`on_click` hears the user only, so `setChecked` is safe in `refresh`."""
    made = QCheckBox(caption(text))
    made.setToolTip(tooltip(tip))
    made.clicked.connect(lambda: on_click(made.isChecked()))
    return made


class Choice(QComboBox):
    """A drop-down of (value, text) pairs. `on_pick` hears the user only."""

    def __init__(self, name: str, on_pick: Callable[[Any], object], options: Iterable[tuple[Any, str]] = ()) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMaxVisibleItems(20)
        # Kept on the Python side: Qt would turn a tuple into a list.
        self._options: list[tuple[Any, str]] = []
        self.set_options(options)
        self.activated.connect(lambda _: on_pick(self.value))

    @property
    def value(self) -> Any:
        return self._options[self.currentIndex()][0] if self.currentIndex() >= 0 else None

    def set_options(self, options: Iterable[tuple[Any, str]]) -> None:
        if (listed := list(options)) != self._options:
            kept, self._options = self.value, listed
            self.clear()
            self.addItems([text for _, text in listed])
            if any(value == kept for value, _ in listed):
                self.set_value(kept)

    def set_value(self, wanted: Any) -> None:
        """A value that is not offered leaves the box blank."""
        self.setCurrentIndex(next((index for index, (value, _) in enumerate(self._options) if value == wanted), -1))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling past a box must not edit the model


class Count(QSpinBox):
    """A whole number. `on_edit` hears the user only."""

    def __init__(self, name: str, low: int, high: int, on_edit: Callable[[int], object]) -> None:
        self._true_values: dict[int, int] = {}
        super().__init__(minimum=low, maximum=high)
        self.setAccessibleName(name)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.valueChanged.connect(lambda value: on_edit(value))

    def set_value(self, wanted: int) -> None:
        """A number that Qt cannot hold is shown as it is, and stands at Qt's limit."""
        value = max(-_LARGEST_COUNT, min(wanted, _LARGEST_COUNT))
        self._true_values = {value: wanted} if value != wanted else {}
        self.blockSignals(True)
        self.setRange(min(self.minimum(), value), max(self.maximum(), value))  # a file may hold more than we offer
        self.setValue(value)
        self.blockSignals(False)

    def textFromValue(self, value: int) -> str:
        return str(self._true_values[value]) if value in self._true_values else super().textFromValue(value)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def row(*items: Item, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    return _filled(QHBoxLayout(), items, margin, spacing)


def column(*items: Item, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    return _filled(QVBoxLayout(), items, margin, spacing)


def panel(layout: QLayout, role: str = "") -> QFrame:
    """A widget that holds a layout. Roles: card, info, good, warning, error."""
    made = QFrame()
    made.setLayout(layout)
    set_role(made, role)
    return made


def scrolling(content: QWidget) -> QScrollArea:
    made = QScrollArea(widgetResizable=True)
    made.setFrameShape(QFrame.Shape.NoFrame)
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    made.setWidget(content)
    return made


def clear_layout(layout: QLayout) -> None:
    """Delete everything in a layout."""
    while (item := layout.takeAt(0)) is not None:
        if (widget := item.widget()) is not None:
            widget.hide()
            widget.deleteLater()
        elif (inner := item.layout()) is not None:
            clear_layout(inner)


def _filled(layout: QBoxLayout, items: Iterable[Item], margin: int, spacing: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for item in items:
        member, stretch = item if isinstance(item, tuple) else (item, 0)
        if member is None:
            layout.addStretch(1)
        elif isinstance(member, QLayout):
            layout.addLayout(member, stretch)
        else:
            layout.addWidget(member, stretch)
    return layout


class Card(QPushButton):
    """A large button. Anything in `between` stands under the title, and `beside` to the left of it all."""

    def __init__(
        self, title: str, text: str, on_click: Callable[[], object], *between: QWidget, beside: QWidget | None = None
    ) -> None:
        super().__init__()
        self.setAccessibleName(title)
        self.setAccessibleDescription(text)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        parts = (label(title, "heading", wrap=True), *between, label(text, "muted", wrap=True))
        for part in parts:
            part.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)  # rich text would swallow the click
        if beside is None:
            self.setLayout(column(*parts, STRETCH, margin=10, spacing=3))
        else:
            self.setLayout(row(beside, (column(STRETCH, *parts, STRETCH, spacing=2), 1), margin=6, spacing=8))
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        set_role(self, "card")
        self.clicked.connect(lambda: on_click())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.click()
        else:
            super().keyPressEvent(event)
