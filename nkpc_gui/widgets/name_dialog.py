"""Asking for a new name."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QInputDialog, QWidget

from nkpc_gui.widgets.arranging import letters


def ask_name(parent: QWidget, title: str, current: str, on_name: Callable[[str], object]) -> None:
    """`on_name` hears only a name that is not blank."""
    dialog = QInputDialog(parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle(title)
    dialog.setLabelText("New name")
    dialog.setOkButtonText("Rename")
    dialog.setTextValue(current)
    dialog.textValueSelected.connect(lambda name: name.strip() and on_name(name.strip()))
    dialog.resize(letters(dialog, 46), dialog.sizeHint().height())
    dialog.open()
