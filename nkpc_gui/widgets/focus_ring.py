"""A ring around the control that the keyboard has reached. Fusion's own mark is too faint to follow."""

from functools import cache

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QApplication, QFocusFrame
from shiboken6 import isValid


class _Ring(QFocusFrame):
    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(self.palette().highlight(), 2))
            painter.drawRoundedRect(self.rect().adjusted(1, 1, -1, -1), 4, 4)


class _Follower:
    """A ring lives among its control's siblings and may die with them, so each control gets a new one."""

    def __init__(self) -> None:
        self._ring: _Ring | None = None

    def follow_soon(self) -> None:
        QTimer.singleShot(0, self._follow)  # the focus also moves while widgets are being destroyed

    def _follow(self) -> None:
        new = QApplication.focusWidget()
        if self._ring is not None and isValid(self._ring):
            self._ring.hide()
            self._ring.deleteLater()
        self._ring = None
        if new is None or new.isWindow() or QApplication.mouseButtons() != Qt.MouseButton.NoButton:
            return
        if new.window().testAttribute(Qt.WidgetAttribute.WA_KeyboardFocusChange):
            self._ring = _Ring(new.window())
            self._ring.setWidget(new)


@cache
def show_keyboard_focus() -> _Follower:
    application, follower = QApplication.instance(), _Follower()
    assert isinstance(application, QApplication)
    application.focusChanged.connect(follower.follow_soon)
    return follower
