"""The units of a panel, each with a tick and the periods that it covers."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QRectF, Qt
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QHeaderView, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from nkpc_engine.arrays import Mask
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import some
from nkpc_gui import theme
from nkpc_gui.panes.data.grids import ACROSS, CHECK, DISPLAY, FOREGROUND, ROOT, TIP, Grid, Index
from nkpc_gui.widgets.arranging import letters
from nkpc_gui.widgets.forms import column, label, link_button, row, tooltip
from nkpc_gui.widgets.ticking import TickOnText

_UNIT, _STRIP, _FIRST, _LAST, _PERIODS = range(5)


def in_order(units: Collection[str]) -> list[str]:
    """By the alphabet, with 2 before 10."""
    return sorted(units, key=lambda unit: re.sub(r"\d+", lambda digits: digits[0].zfill(12), unit.casefold()))


def units_title(kept: int, dropped: int) -> str:
    return f"Units ({kept} of {kept + dropped})" if dropped else f"Units ({kept})"


class _UnitsModel(QAbstractTableModel):
    def __init__(self, on_tick: Callable[[set[str]], object]) -> None:
        super().__init__()
        self._on_tick = on_tick
        self.units: list[str] = []
        self.dropped: set[str] = set()
        self.covered: dict[str, Mask] = {}
        self._periods: list[str] = []

    def show(self, data: Dataset, covered: Mask, dropped: Collection[str]) -> None:
        units = in_order({*data.units, *dropped})
        is_alike = units == self.units  # then the view keeps its place
        if not is_alike:
            self.beginResetModel()
        self.units, self.dropped, self._periods = units, set(dropped), data.calendar.labels()
        self.covered = dict(zip(data.units, covered, strict=True))
        if is_alike:
            self.dataChanged.emit(self.index(0, 0), self.index(len(units) - 1, _PERIODS))
            self.headerDataChanged.emit(ACROSS, _STRIP, _STRIP)
        else:
            self.endResetModel()

    def drop(self, units: set[str]) -> None:
        self.dropped = units
        self.dataChanged.emit(self.index(0, 0), self.index(len(self.units) - 1, _PERIODS))
        self._on_tick(units)

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self.units)

    def columnCount(self, parent: Index = ROOT) -> int:
        return _PERIODS + 1

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = super().flags(index)
        return flags | Qt.ItemFlag.ItemIsUserCheckable if index.column() == _UNIT else flags

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        unit = self.units[index.row()]
        if role == CHECK and index.column() == _UNIT:
            return Qt.CheckState.Unchecked if unit in self.dropped else Qt.CheckState.Checked
        if role == FOREGROUND and unit in self.dropped:
            return QColor(theme.colours().muted)
        if role == TIP and index.column() == _UNIT:
            return tooltip(unit)
        if role != DISPLAY:
            return None
        if unit in self.dropped:
            return (unit, "Left out", "", "", "")[index.column()]
        if not len(rows := np.flatnonzero(self.covered.get(unit, []))):
            return (unit, "", "", "", "0")[index.column()]
        return (unit, "", self._periods[rows[0]], self._periods[rows[-1]], str(len(rows)))[index.column()]

    def setData(self, index: Index, value: Any, role: int = CHECK) -> bool:
        self.drop(self.dropped ^ {self.units[index.row()]})
        return True

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        if role != DISPLAY or orientation != ACROSS or not self._periods:
            return None
        return ("Unit", f"{self._periods[0]} to {self._periods[-1]}", "First", "Last", "Periods")[section]


class _Strip(QStyledItemDelegate):
    """A bar over each run of periods that the unit covers."""

    def __init__(self, model: _UnitsModel) -> None:
        super().__init__(model)
        self._model = model

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        super().paint(painter, option, index)
        unit = self._model.units[index.row()]
        if unit in self._model.dropped or (covered := self._model.covered.get(unit)) is None:
            return
        track = QRectF(option.rect).adjusted(6, 6, -6, -6)
        painter.fillRect(track, QColor(theme.colours().sidebar))
        step = track.width() / len(covered)
        for start, end in np.flatnonzero(np.diff(np.r_[False, covered, False])).reshape(-1, 2).tolist():
            bar = QRectF(track.left() + step * start, track.top(), max(step * (end - start), 1), track.height())
            painter.fillRect(bar, QColor(theme.colours().accent))


class UnitList(QWidget):
    """`on_tick` gets the units that are to be left out."""

    def __init__(self, on_tick: Callable[[set[str]], object]) -> None:
        super().__init__()
        self.model = model = _UnitsModel(on_tick)
        self.grid = Grid("Units of the panel", model)
        self.grid.verticalHeader().hide()
        self.grid.setShowGrid(False)
        self.grid.setSelectionMode(Grid.SelectionMode.NoSelection)
        self.grid.setItemDelegateForColumn(_UNIT, TickOnText(self))
        self.grid.setItemDelegateForColumn(_STRIP, _Strip(model))
        header = self.grid.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setDefaultSectionSize(letters(self, 10))
        header.resizeSection(_UNIT, letters(self, 25))
        header.setSectionResizeMode(_STRIP, QHeaderView.ResizeMode.Stretch)
        self._about = label(role="muted", wrap=True)
        self._untick_empty = link_button("Untick the empty", lambda: model.drop(model.dropped | self._empty()))
        actions = row(
            (self._about, 1),
            link_button("Tick all", lambda: model.drop(set())),
            link_button("Untick all", lambda: model.drop(set(model.units))),
            self._untick_empty,
        )
        self.setLayout(column(actions, (self.grid, 1), spacing=4))

    def show_units(self, data: Dataset, names: Sequence[str], dropped: Collection[str]) -> None:
        """Periods count as covered if they have all of these series. Without any, one value of any series will do."""
        shape = len(data.units), data.calendar.length
        if names:
            covered = np.logical_and.reduce([np.broadcast_to(np.isfinite(data[name].values), shape) for name in names])
        else:
            covered = np.zeros(shape, dtype=bool)
            for series in data.series.values():
                if series.differs_by_unit:
                    covered |= np.isfinite(series.values)
        self.model.show(data, covered, dropped)
        self._about.setText(f"The periods in which each unit has {some(names, 4) if names else 'any value'}.")
        self._untick_empty.setVisible(bool(self._empty() - self.model.dropped))

    def _empty(self) -> set[str]:
        return {unit for unit, covered in self.model.covered.items() if not covered.any()}
