"""Drives the window as a user would."""

from PySide6.QtCore import QCoreApplication, QEvent, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QWidget

from nkpc_gui.smoke_test import settle

__all__ = ["choose", "click", "discard", "named", "open_pane", "settle"]


def open_pane(window, name, study=None):
    """Show a pane, on the given study if any, and wait for its results."""
    if study is not None:
        window.document.load(study)
    window.show_pane(name)
    settle(window)
    return window.pane(name)


def named(parent, name, kind=QWidget):
    """The visible widget with this accessible name or, for a button, this text."""
    for widget in parent.findChildren(kind):
        text = widget.text().replace("&", "") if isinstance(widget, QAbstractButton) else None
        if widget.isVisible() and name in (widget.accessibleName(), text):
            return widget
    raise AssertionError(f"No visible {kind.__name__} is called {name!r}")


def click(parent, name):
    widget = named(parent, name, QAbstractButton)
    assert widget.isEnabled(), f"{name!r} is disabled"
    spot = widget.rect().center()
    spot.setX(8)  # a tick box answers only on its box and text
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=spot)


def choose(parent, name, text):
    """Pick the entry of a drop-down that starts with this text."""
    box = named(parent, name, QComboBox)
    if box.findText(text, Qt.MatchFlag.MatchStartsWith) < 0 and (more := box.findText("More tests…")) >= 0:
        box.setCurrentIndex(more)
        box.activated.emit(more)
    index = box.findText(text)
    index = index if index >= 0 else box.findText(text, Qt.MatchFlag.MatchStartsWith)
    assert index >= 0, f"{name!r} offers {[box.itemText(row) for row in range(box.count())]}"
    box.setCurrentIndex(index)
    box.activated.emit(index)


def discard(window):
    """Close the window without saving, and free it."""
    window.document.mark_saved(window.document.path, window.document.study)
    window.close()
    window.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
