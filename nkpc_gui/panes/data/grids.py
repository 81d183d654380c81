"""Spreadsheet-like views of a dataset and of a file's own cells. They format only what is on screen."""

import math
from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractItemModel, QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QTableView

from nkpc_engine.data.cells import cell_text
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.layouts.table import Detected, column_letters
from nkpc_gui import theme
from nkpc_gui.widgets.forms import tooltip

Index = QModelIndex | QPersistentModelIndex
ROOT = QModelIndex()
# Plain integers: looking up an enum for every role of every cell would slow scrolling.
DISPLAY, EDIT, TIP, ALIGNMENT, BACKGROUND, FOREGROUND, CHECK = (
    int(role)
    for role in (
        Qt.ItemDataRole.DisplayRole,
        Qt.ItemDataRole.EditRole,
        Qt.ItemDataRole.ToolTipRole,
        Qt.ItemDataRole.TextAlignmentRole,
        Qt.ItemDataRole.BackgroundRole,
        Qt.ItemDataRole.ForegroundRole,
        Qt.ItemDataRole.CheckStateRole,
    )
)
ACROSS = Qt.Orientation.Horizontal
_RIGHT = (Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter).value


class SeriesModel(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.names: list[str] = []
        self._periods: list[str] = []
        self._data: Dataset | None = None

    def show(self, data: Dataset | None, names: Sequence[str] = ()) -> None:
        if data is not self._data or list(names) != self.names:
            self.beginResetModel()
            self._data, self.names = data, list(names)
            self._periods = data.calendar.labels() if data else []
            self.endResetModel()

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self._periods)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self.names)

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        if role == DISPLAY:
            value = self._value(index.row(), index.column())
            return "" if math.isnan(value) else f"{value:.8g}"
        return _RIGHT if role == ALIGNMENT else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        if role == DISPLAY:
            return self.names[section] if orientation == ACROSS else self._periods[section]
        if role == TIP and orientation == ACROSS and self._data:
            return tooltip(f"{self.names[section]}\n{self._data.series[self.names[section]].label}".strip())
        return None

    def as_text(self, rows: Sequence[int], columns: Sequence[int]) -> str:
        """With tabs, names, periods and every digit, for pasting into a spreadsheet."""
        lines = [["period", *(self.names[column] for column in columns)]]
        for row in rows:
            values = (self._value(row, column) for column in columns)
            lines.append([self._periods[row], *("" if math.isnan(value) else repr(value) for value in values)])
        return "".join("\t".join(line) + "\n" for line in lines)

    def _value(self, row: int, column: int) -> float:
        return float(self._data.series[self.names[column]].values[row]) if self._data else math.nan


class CellsModel(QAbstractTableModel):
    """A sheet as the file has it. The header and the dates are tinted, and what is left out is faint."""

    def __init__(self) -> None:
        super().__init__()
        self._findings: Detected | None = None
        self._rows: Sequence[Sequence[str | float]] = ()

    def show(self, findings: Detected) -> None:
        self.beginResetModel()
        self._findings, self._rows = findings, findings.sheet.rows if findings.sheet else ()
        self.endResetModel()

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self._rows)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self._rows[0]) if self._rows else 0

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        if role in (DISPLAY, TIP):
            text = cell_text(self._rows[index.row()][index.column()])[:500]
            return text if role == DISPLAY else tooltip(text if len(text) > 12 else "")
        if role not in (BACKGROUND, FOREGROUND) or self._findings is None:
            return None
        found, shades = self._findings.settings, theme.colours()
        row, column = index.row() + 1, index.column() + 1
        row, column = (column, row) if found.layout == "rows" else (row, column)
        is_data = (found.first_row or 1) <= row <= (found.last_row or row)
        if role == FOREGROUND:
            return None if is_data or row == found.header_row else QColor(shades.outline)
        if row == found.header_row:
            return QColor(shades.info_fill)
        return QColor(shades.good_fill) if is_data and column in (found.date_columns or ()) else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        if role != DISPLAY:
            return None
        return column_letters(section) if orientation == ACROSS else str(section + 1)


class Grid(QTableView):
    def __init__(self, name: str, model: QAbstractItemModel) -> None:
        super().__init__()
        self.setAccessibleName(name)
        model.setParent(self)
        self.setModel(model)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setDefaultSectionSize(self.fontMetrics().horizontalAdvance("0" * 14))
        self.horizontalHeader().setTextElideMode(Qt.TextElideMode.ElideMiddle)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setHighlightSections(False)  # it would ask the model about every cell of a row or column

    def keyPressEvent(self, event: QKeyEvent) -> None:
        model = self.model()
        if event.matches(QKeySequence.StandardKey.Copy) and isinstance(model, SeriesModel):
            blocks = self.selectionModel().selection().toList()
            rows = sorted({row for block in blocks for row in range(block.top(), block.bottom() + 1)})
            columns = sorted({column for block in blocks for column in range(block.left(), block.right() + 1)})
            QGuiApplication.clipboard().setText(model.as_text(rows, columns))
        else:
            super().keyPressEvent(event)
