"""Widths that follow the font, and the Tab key's path through controls that are made late."""

from itertools import pairwise
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QScrollArea, QWidget

from nkpc_gui.widgets.forms import column, panel, scrolling

Box = TypeVar("Box", bound=QComboBox)

_SIDE_LETTERS = 32


def letters(widget: QWidget, count: int) -> int:
    """The width of so many digits in the widget's font."""
    return widget.fontMetrics().horizontalAdvance("0" * count)


def side_panel(settings: QWidget) -> QScrollArea:
    """The column of settings on the left of a pane."""
    padded = column(settings)
    padded.setContentsMargins(0, 0, 6, 0)
    side = scrolling(panel(padded))
    side.setFixedWidth(letters(side, _SIDE_LETTERS) + side.verticalScrollBar().sizeHint().width())
    side.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return side


def shrinkable(box: Box, least_letters: int = 6) -> Box:
    """Keeps a long entry from widening the pane."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(least_letters)
    return box


def tab_through(*controls: QWidget) -> None:
    """Put the others after the first. Qt would visit new controls last, wherever they stand."""
    for earlier, later in pairwise(controls):
        QWidget.setTabOrder(earlier, later)
