"""Picking and renaming the series of a file."""

from collections.abc import Callable, Collection
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QSortFilterProxyModel, Qt
from PySide6.QtWidgets import QAbstractItemView, QLineEdit, QWidget

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.origins import tagged
from nkpc_engine.data.source import DataSource
from nkpc_gui.panes.data.grids import ACROSS, CHECK, DISPLAY, EDIT, ROOT, TIP, Grid, Index
from nkpc_gui.widgets.forms import column, label, link_button, row, tooltip

_HEADINGS = ("In the file", "Name here", "Title")
_OWN, _NEW, _TITLE = range(3)


class PickModel(QAbstractTableModel):
    def __init__(self, source: DataSource, on_edit: Callable[[], object]) -> None:
        super().__init__()
        self.names: list[str] = []
        self._labels: list[str] = []
        self._keep = None if source.keep is None else set(source.keep)
        self._rename = dict(source.rename or {})
        self._tagged: dict[str, str] = {}
        self._on_edit = on_edit

    def show(self, data: Dataset | None, taken: Collection[str], tag: str = "") -> None:
        """A name that the analysis has already gets the tag of its source, until the user gives another."""
        self.beginResetModel()
        self.names = list(data.series) if data else []
        self._labels = [series.label for series in data.series.values()] if data else []
        used, self._tagged = {*taken, *self.names}, {}
        for name in self.names:
            if name in taken:
                self._tagged[name] = tagged(name, tag, used)
                used.add(self._tagged[name])
        self.endResetModel()

    @property
    def kept(self) -> list[str]:
        return [name for name in self.names if self._is_kept(name)]

    def new_name(self, name: str) -> str:
        return self._rename.get(name) or self._tagged.get(name, name)

    def applied_to(self, source: DataSource) -> DataSource:
        kept = self.kept
        rename = {name: self.new_name(name) for name in kept if self.new_name(name) != name}
        return source.replace(keep=None if kept == self.names else tuple(kept), rename=rename or None)

    def set_kept(self, names: Collection[str], keep: bool) -> None:
        self._keep = set(self.kept) | set(names) if keep else set(self.kept) - set(names)
        if self._keep == set(self.names):
            self._keep = None
        self.dataChanged.emit(self.index(0, _OWN), self.index(len(self.names) - 1, _OWN), [CHECK])
        self._on_edit()

    def _is_kept(self, name: str) -> bool:
        return self._keep is None or name in self._keep

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.names)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(_HEADINGS)

    def flags(self, index: Index) -> Qt.ItemFlag:
        extra = {_OWN: Qt.ItemFlag.ItemIsUserCheckable, _NEW: Qt.ItemFlag.ItemIsEditable}
        return super().flags(index) | extra.get(index.column(), Qt.ItemFlag.NoItemFlags)

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        name = self.names[index.row()]
        if role == CHECK and index.column() == _OWN:
            return Qt.CheckState.Checked if self._is_kept(name) else Qt.CheckState.Unchecked
        if role in (DISPLAY, EDIT):
            return (name, self.new_name(name), self._labels[index.row()])[index.column()]
        return tooltip(self._labels[index.row()]) if role == TIP else None

    def setData(self, index: Index, value: Any, role: int = EDIT) -> bool:
        name = self.names[index.row()]
        if role == CHECK:
            self.set_kept([name], Qt.CheckState(value) == Qt.CheckState.Checked)
        else:
            self._rename[name] = str(value).strip()
            self.dataChanged.emit(index, index)
            self.set_kept([name], True)
        return True

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        return _HEADINGS[section] if role == DISPLAY and orientation == ACROSS else None


class Picker(QWidget):
    def __init__(self, model: PickModel) -> None:
        super().__init__()
        self._model = model
        model.setParent(self)
        self._found = QSortFilterProxyModel(
            filterKeyColumn=-1, filterCaseSensitivity=Qt.CaseSensitivity.CaseInsensitive
        )
        self._found.setSourceModel(model)
        search = QLineEdit(placeholderText="Search names and titles", clearButtonEnabled=True)
        search.setAccessibleName("Search the file's series")
        search.textChanged.connect(self._found.setFilterFixedString)
        grid = Grid("Series in the file", self._found)
        grid.verticalHeader().hide()
        grid.horizontalHeader().setDefaultSectionSize(190)
        grid.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        grid.horizontalHeader().setStretchLastSection(True)
        grid.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        trigger = QAbstractItemView.EditTrigger
        grid.setEditTriggers(
            trigger.DoubleClicked | trigger.SelectedClicked | trigger.EditKeyPressed | trigger.AnyKeyPressed
        )
        tick, untick = (
            link_button("Tick all", lambda: self._set(True)),
            link_button("Untick all", lambda: self._set(False)),
        )
        hint = label("Double-click under “Name here” to rename. Tick all follows the search.", "muted", True)
        self.setLayout(column(row((search, 1), tick, untick), (grid, 1), hint, margin=4))

    def _set(self, keep: bool) -> None:
        self._model.set_kept([self._found.index(row, _OWN).data() for row in range(self._found.rowCount())], keep)
