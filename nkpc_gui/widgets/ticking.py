"""Ticking several things in a list or in a menu."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import QAbstractItemModel, QEvent, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QMouseEvent, QPaintEvent
from PySide6.QtWidgets import (
    QMenu,
    QPushButton,
    QSizePolicy,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionComboBox,
    QStyleOptionViewItem,
    QStylePainter,
)

from nkpc_gui.widgets.forms import caption

_STATE = Qt.ItemDataRole.CheckStateRole


class TickOnText(QStyledItemDelegate):
    """Lets a click on an item's text tick it, as a click on a tick box's text does."""

    def editorEvent(
        self,
        event: QEvent,
        model: QAbstractItemModel,
        option: QStyleOptionViewItem,
        index: QModelIndex | QPersistentModelIndex,
    ) -> bool:
        if not isinstance(event, QMouseEvent) or index.data(_STATE) is None:
            return super().editorEvent(event, model, option, index)
        if event.type() != QEvent.Type.MouseButtonRelease or event.button() != Qt.MouseButton.LeftButton:
            return False
        was_ticked = Qt.CheckState(index.data(_STATE)) == Qt.CheckState.Checked
        return model.setData(index, (Qt.CheckState.Unchecked if was_ticked else Qt.CheckState.Checked).value, _STATE)


class TickMenu(QPushButton):
    """A drop-down in which any number of entries are ticked. `on_tick(value, ticked)` hears the user only."""

    def __init__(self, name: str, on_tick: Callable[[Any, bool], object]) -> None:
        super().__init__()
        self._on_tick = on_tick
        self._options: Mapping[Any, str] = {}
        self._ticked: Collection[Any] = ()
        self.setAccessibleName(name)
        self.setAutoDefault(False)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.entries = QMenu(self)
        self.entries.aboutToShow.connect(self._list)
        self.setMenu(self.entries)
        self.show_options({}, ())

    def show_options(self, options: Mapping[Any, str], ticked: Collection[Any]) -> None:
        self._options, self._ticked = options, ticked
        self._summary = ", ".join(options.get(value, str(value)) for value in ticked) or "None"
        self.setText(caption(self._summary))
        self.setAccessibleDescription(self._summary)

    def paintEvent(self, event: QPaintEvent) -> None:
        """Like the drop-downs that it stands among."""
        option, box = QStyleOptionComboBox(), QStyle.ComplexControl.CC_ComboBox
        option.initFrom(self)
        room = self.style().subControlRect(box, option, QStyle.SubControl.SC_ComboBoxEditField, self).width() - 2
        option.currentText = self.fontMetrics().elidedText(self._summary, Qt.TextElideMode.ElideRight, room)
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(box, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def _list(self) -> None:
        self.entries.clear()
        for value, text in self._options.items():
            action = self.entries.addAction(caption(text), partial(self._on_tick, value, value not in self._ticked))
            action.setCheckable(True)
            action.setChecked(value in self._ticked)
