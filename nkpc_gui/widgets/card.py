"""A large button with a title and wrapped text."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from nkpc_gui.widgets.forms import STRETCH, column, label, row, set_role


class Card(QPushButton):
    """Anything in `between` stands under the title, and `beside` to the left of it all."""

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
