"""Terms side by side, each with a tick box."""

from collections.abc import Callable, Collection, Sequence

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QListView, QListWidget, QListWidgetItem

from nkpc_engine.model.terms import CONSTANT, Term
from nkpc_gui.widgets.ticking import TickOnText

_TICKED, _CLEAR = Qt.CheckState.Checked, Qt.CheckState.Unchecked


class TermTicks(QListWidget):
    """As tall as its terms, up to `most_lines`, and hidden without any. `on_tick` hears the user only."""

    def __init__(self, name: str, on_tick: Callable[[list[Term]], object], most_lines: int = 3) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFlow(QListView.Flow.LeftToRight)
        self.setWrapping(True)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setSelectionMode(QListView.SelectionMode.NoSelection)
        self.setItemDelegate(TickOnText(self))
        self.setSpacing(2)
        self._terms: list[Term] = []
        self._most_lines = most_lines
        self.itemChanged.connect(lambda _: on_tick(self.ticked))

    @property
    def ticked(self) -> list[Term]:
        return [term for index, term in enumerate(self._terms) if self.item(index).checkState() == _TICKED]

    def show_terms(self, offered: Sequence[Term], ticked: Collection[Term]) -> None:
        """A ticked term that is no longer on offer stays, so that it can be unticked."""
        with QSignalBlocker(self):
            if (terms := list(dict.fromkeys([*offered, *ticked]))) != self._terms:
                self._terms = terms
                self.clear()
                for term in terms:
                    QListWidgetItem("constant" if term == CONSTANT else str(term), self)
            for index, term in enumerate(terms):
                self.item(index).setCheckState(_TICKED if term in ticked else _CLEAR)
        self.setVisible(bool(terms))
        self._fit_height()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_height()

    def _fit_height(self) -> None:
        if self.count():
            self.doItemsLayout()
            lines = len({self.visualItemRect(self.item(index)).top() for index in range(self.count())})
            line = self.sizeHintForRow(0) + 2 * self.spacing()
            self.setFixedHeight(min(lines, self._most_lines) * line + 2 * self.frameWidth() + 2)
