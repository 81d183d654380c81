"""Working by keyboard: a visible focus, and Undo from inside a box."""

from functools import cache

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QKeySequence, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QComboBox, QFocusFrame, QLineEdit, QWidget
from shiboken6 import isValid

_UNDO_KEYS = (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo)


class _Ring(QFocusFrame):
    """Around the control that the keyboard has reached. Fusion's own mark is too faint to follow."""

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


class UndoKeys(QObject):
    """Lets Undo and Redo reach the window from a box. Qt's boxes keep those keys even with no typing to undo."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._watch)

    def _watch(self, _old: QWidget | None, new: QWidget | None) -> None:
        if isinstance(new, QLineEdit | QAbstractSpinBox | QComboBox):
            new.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ShortcutOverride or not isinstance(event, QKeyEvent):
            return False
        edit = watched if isinstance(watched, QLineEdit) else watched.findChild(QLineEdit)
        # Swallowed here, the event is not accepted by the box, and so the menu's shortcut fires.
        return edit is not None and not edit.isModified() and any(map(event.matches, _UNDO_KEYS))
