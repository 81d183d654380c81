"""The table of series by lag in which instruments are ticked."""

from collections.abc import Callable, Collection, Sequence

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QPoint, QRect, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen
from PySide6.QtWidgets import (
    QHeaderView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
)

from nkpc_engine.model.terms import Term
from nkpc_gui import theme
from nkpc_gui.widgets.term_picker import date_text

USUAL_LAGS = 4
_TICKED, _REGRESSOR = Qt.ItemDataRole.UserRole, Qt.ItemDataRole.UserRole + 1
_BOX = 14
_TICK = ((3, 7), (6, 10), (11, 4))


class InstrumentGrid(QTableWidget):
    """Column j is lag j. `on_set(terms, ticked)` asks for a change; the grid shows it once the model has it."""

    def __init__(self, on_set: Callable[[list[Term], bool], object]) -> None:
        super().__init__()
        self._on_set = on_set
        self.names: list[str] = []
        self._ticked: Collection[Term] = ()
        self._pressed: Term | None = None
        self._dependent: Term | None = None
        self.setAccessibleName("Instruments")
        self.setAccessibleDescription("Arrows move, Shift and arrows select a range, and Space ticks or clears it.")
        self.setItemDelegate(_Boxes(self))
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.ContiguousSelection)
        self.setTabKeyNavigation(False)
        self.setCornerButtonEnabled(False)
        self.setShowGrid(False)
        self.setStyleSheet("QHeaderView { background: palette(base); }")
        across, down = self.horizontalHeader(), self.verticalHeader()
        across.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        across.setMinimumSectionSize(self.fontMetrics().horizontalAdvance("t−12") + 4)
        down.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        down.setDefaultSectionSize(self.fontMetrics().height() + 8)
        down.setMinimumWidth(70)
        down.setMaximumWidth(150)
        for header, toggle in ((across, self._toggle_lag), (down, self._toggle_series)):
            header.setHighlightSections(False)
            header.setTextElideMode(Qt.TextElideMode.ElideRight)
            header.sectionClicked.connect(toggle)

    def show_terms(self, names: Sequence[str], lags: int, ticked: Collection[Term], equation: Sequence[Term]) -> None:
        """`equation` holds the equation's terms, the dependent variable first."""
        self.names, self._ticked = list(names), ticked
        self.setRowCount(len(names))
        self.setColumnCount(lags + 1)
        self.setVerticalHeaderLabels(self.names)
        self.setHorizontalHeaderLabels([date_text(-lag) for lag in range(lags + 1)])
        self._dependent = equation[0] if equation else None
        for row, name in enumerate(names):
            for lag in range(lags + 1):
                term, item = Term(name, -lag), self.item(row, lag)
                if item is None:
                    self.setItem(row, lag, item := QTableWidgetItem())
                words = f"{term}: {'an instrument' if term in ticked else 'not an instrument'}"
                words += ", and in the equation" if term in equation else ""
                item.setData(_TICKED, term in ticked if self._is_open(term) else None)
                item.setData(_REGRESSOR, term in equation)
                item.setData(Qt.ItemDataRole.AccessibleTextRole, words)
                item.setToolTip(words)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        index = self.indexAt(event.position().toPoint())
        if not index.isValid():
            self.clearSelection()
        elif not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._pressed = self._term(index)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)  # two quick clicks are two clicks

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """A click or a drag flips the cell that it starts on. With Shift, the range copies the last cell clicked."""
        super().mouseReleaseEvent(event)
        if event.button() == Qt.MouseButton.LeftButton:
            extends = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self._set(self._selected(), (self._pressed in self._ticked) == extends)
            self.clearSelection()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        terms = self._selected() or ([self._term(self.currentIndex())] if self.currentIndex().isValid() else [])
        if event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._toggle(terms)
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self._set(terms, False)
        else:
            super().keyPressEvent(event)

    def _is_open(self, term: Term) -> bool:
        """The dependent variable cannot instrument itself, but a file that says so must be correctable."""
        return term != self._dependent or term in self._ticked

    def _term(self, index: QModelIndex) -> Term:
        return Term(self.names[index.row()], -index.column())

    def _selected(self) -> list[Term]:
        return [self._term(index) for index in self.selectedIndexes()]

    def _set(self, terms: Sequence[Term], ticked: bool) -> None:
        if allowed := [term for term in terms if self._is_open(term)]:
            self._on_set(allowed, ticked)

    def _toggle(self, terms: Sequence[Term]) -> None:
        self._set(terms, any(term not in self._ticked for term in terms if self._is_open(term)))

    def _toggle_lag(self, lag: int) -> None:
        self.clearSelection()
        used = {term.name for term in self._ticked} or self.names
        self._toggle([Term(name, -lag) for name in self.names if name in used])

    def _toggle_series(self, row: int) -> None:
        self.clearSelection()
        terms = [Term(self.names[row], -lag) for lag in range(self.columnCount())]
        ticked = [term for term in terms if term in self._ticked]
        self._set(ticked or terms[1 : USUAL_LAGS + 1], not ticked)


class _Boxes(QStyledItemDelegate):
    """A tick box in the middle of each cell, on a tint where the term is in the equation."""

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        shades, cell, ticked = theme.colours(), option.rect, index.data(_TICKED)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(cell, QColor(shades.line))
        elif index.data(_REGRESSOR):
            painter.fillRect(cell, QColor(shades.warning_fill))
        if option.state & QStyle.StateFlag.State_HasFocus:
            painter.setPen(QColor(shades.text))
            painter.drawRect(cell.adjusted(1, 1, -1, -1))
        if ticked is not None:
            box = QRect(0, 0, _BOX, _BOX)
            box.moveCenter(cell.center())
            painter.setPen(QColor(shades.accent if ticked else shades.outline))
            painter.setBrush(QColor(shades.accent if ticked else shades.base))
            painter.drawRoundedRect(box, 3, 3)
            if ticked:
                painter.setPen(QPen(QColor(shades.on_accent), 2))
                painter.drawPolyline([box.topLeft() + QPoint(x, y) for x, y in _TICK])
        painter.restore()
