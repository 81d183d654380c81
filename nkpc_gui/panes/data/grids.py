"""Spreadsheet-like views of a dataset and of a file's own cells. They format only what is on screen."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any

from PySide6.QtCore import QAbstractItemModel, QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QTableView

from nkpc_engine.data.cells import cell_text
from nkpc_engine.data.corrections import entry, entry_text
from nkpc_engine.data.dataset import Dataset, Filled
from nkpc_engine.data.layouts.table import Detected, column_letters
from nkpc_engine.data.periods import Calendar
from nkpc_engine.errors import some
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
_FIXED = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _FIXED | Qt.ItemFlag.ItemIsEditable
_NO_DATA = Dataset(Calendar(None, 1, 0), {})


class SeriesModel(QAbstractTableModel):
    """`on_edit(data, name, row, unit, text)` hears what is typed over a value. A panel's units follow one another.

    Corrected and interpolated values are marked.
    """

    def __init__(self, on_edit: Callable[[Dataset, str, int, str, str], object] | None = None) -> None:
        super().__init__()
        self._on_edit = on_edit
        self._built: Collection[str] = ()
        self.names: list[str] = []
        self._periods: list[str] = []
        self._data = _NO_DATA
        self._units: Sequence[int] = [0]
        """The places of the units that are shown."""
        self._filled: dict[str, dict[tuple[int, str], Filled]] = {}

    def show(
        self, data: Dataset | None, names: Sequence[str] = (), built: Collection[str] = (), unit: str = ""
    ) -> None:
        """The series in `built` come from formulas, and cannot be edited. Of a panel, one `unit` may be shown."""
        data, self._built = data or _NO_DATA, built
        units = [data.units.index(unit)] if unit else list(range(len(data.units) or 1))
        self._filled = {name: {(each.row, each.unit): each for each in data.series[name].filled} for name in names}
        if (data.calendar, data.units, units, list(names)) == (
            self._data.calendar,
            self._data.units,
            self._units,
            self.names,
        ):
            if data is not self._data:  # the view keeps its place
                self._data = data
                if names:
                    self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, len(names) - 1))
        else:
            self.beginResetModel()
            self._data, self.names, self._units, self._periods = data, list(names), units, data.calendar.labels()
            self.endResetModel()

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self._periods) * len(self._units)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self.names)

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        if role == ALIGNMENT:
            return _RIGHT
        if role not in (DISPLAY, EDIT, TIP, BACKGROUND):
            return None
        name, row, unit = self._cell(index)
        was, filled = self._data.corrected.get((name, row, unit)), self._filled[name]
        source = filled.get((row, unit)) or filled.get((row, ""))
        if role in (DISPLAY, EDIT):
            value = self._value(index.row(), index.column())
            text = "" if math.isnan(value) else f"{value:.8g}" if role == DISPLAY else repr(value)
            if role == DISPLAY and source:
                return f"≈ {text}"
            return f"* {text}" if role == DISPLAY and was is not None else text
        if source:
            tip = f"It rests on the interpolated value of {source.series} in {source.period}."
            return tooltip(tip) if role == TIP else QColor(theme.colours().info_fill)
        if was is None:
            return None
        if role == TIP:
            return tooltip(f"Corrected. In the source, it is {entry_text(entry(was))}.")
        return QColor(theme.colours().warning_fill)

    def flags(self, index: Index) -> Qt.ItemFlag:
        can_edit = self._on_edit is not None and index.isValid() and self.names[index.column()] not in self._built
        return _EDITABLE if can_edit else _FIXED

    def setData(self, index: Index, value: Any, role: int = EDIT) -> bool:
        if self._on_edit and str(value).strip() != self.data(index, EDIT):
            self._on_edit(self._data, *self._cell(index), str(value))
        return False  # the new value arrives with the analysis

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        if role == DISPLAY:
            if orientation == ACROSS:
                return self.names[section]
            return "  ".join(some([title], longest=22) for title in self._row_titles(section))
        if role == TIP and orientation == ACROSS:
            return tooltip(f"{self.names[section]}\n{self._data.series[self.names[section]].label}".strip())
        return None

    def as_text(self, rows: Sequence[int], columns: Sequence[int]) -> str:
        """With tabs, names, periods and every digit, for pasting into a spreadsheet."""
        titles = ["unit", "period"] if len(self._units) > 1 else ["period"]
        lines = [[*titles, *(self.names[column] for column in columns)]]
        for row in rows:
            values = (self._value(row, column) for column in columns)
            lines.append([*self._row_titles(row), *("" if math.isnan(value) else repr(value) for value in values)])
        return "".join("\t".join(line) + "\n" for line in lines)

    def _place(self, row: int) -> tuple[int, int]:
        """The places of the unit and the period in the data."""
        shown, period = divmod(row, len(self._periods))
        return self._units[shown], period

    def _row_titles(self, row: int) -> list[str]:
        unit, period = self._place(row)
        return [self._data.units[unit], self._periods[period]] if len(self._units) > 1 else [self._periods[period]]

    def _cell(self, index: Index) -> tuple[str, int, str]:
        """The series, the row of the calendar, and the unit if the series differs by unit."""
        name, (unit, period) = self.names[index.column()], self._place(index.row())
        return name, period, self._data.units[unit] if self._data.series[name].differs_by_unit else ""

    def _value(self, row: int, column: int) -> float:
        values = self._data.series[self.names[column]].values
        return float(values[self._place(row)[-values.ndim :]])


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
        settings, shades = self._findings.settings, theme.colours()
        row, column = index.row() + 1, index.column() + 1
        row, column = (column, row) if settings.layout == "rows" else (row, column)
        is_data = (settings.first_row or 1) <= row <= (settings.last_row or row)
        if role == FOREGROUND:
            return None if is_data or row == settings.header_row else QColor(shades.outline)
        if row == settings.header_row:
            return QColor(shades.info_fill)
        return QColor(shades.good_fill) if is_data and column in (settings.date_columns or ()) else None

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
        # A stray key must not change the data.
        self.setEditTriggers(self.EditTrigger.DoubleClicked | self.EditTrigger.EditKeyPressed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self._fit_names()
        if isinstance(model, SeriesModel):
            model.modelReset.connect(self._fit_names)
        self.horizontalHeader().setTextElideMode(Qt.TextElideMode.ElideMiddle)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setHighlightSections(False)  # it would ask the model about every cell of a row or column

    def _fit_names(self) -> None:
        model = self.model()
        longest = max(map(len, model.names), default=0) if isinstance(model, SeriesModel) else 0
        width = self.fontMetrics().horizontalAdvance("0" * min(max(14, longest + 3), 22))
        self.horizontalHeader().setDefaultSectionSize(width)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        model = self.model()
        if event.matches(QKeySequence.StandardKey.Copy) and isinstance(model, SeriesModel):
            blocks = self.selectionModel().selection().toList()
            rows = sorted({row for block in blocks for row in range(block.top(), block.bottom() + 1)})
            columns = sorted({column for block in blocks for column in range(block.left(), block.right() + 1)})
            QGuiApplication.clipboard().setText(model.as_text(rows, columns))
        else:
            super().keyPressEvent(event)
