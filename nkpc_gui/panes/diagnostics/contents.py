"""The list of diagnostics, grouped under the verdict's questions."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem

from nkpc_engine.diagnostics.registry import DIAGNOSTICS
from nkpc_engine.diagnostics.verdict import Question
from nkpc_engine.report.diagnostics.answers import QUESTIONS
from nkpc_gui.widgets.forms import tooltip

_GROUPS: dict[Question, str] = {
    "identified": "Identified?",
    "valid": "Valid instruments?",
    "specified": "Well specified?",
    "stable": "A unique solution?",
    "shared_slope": "One slope?",
    "common_shock": "Common shocks?",
    "constant": "Stable over time?",
}
_NAME = Qt.ItemDataRole.UserRole
_INDENT = 14


class DiagnosticList(QTreeWidget):
    """Only the current group is open, so the list fits under the verdict."""

    def __init__(self, on_pick: Callable[[str], object]) -> None:
        super().__init__()
        self.setHeaderHidden(True)
        self.setIndentation(_INDENT)
        self.setExpandsOnDoubleClick(False)
        self.setAccessibleName("Tests")
        self.setStyleSheet("QTreeWidget::item { padding: 3px 2px; }")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._on_pick = on_pick
        self._items: dict[str, QTreeWidgetItem] = {}
        bold = self.font()
        bold.setBold(True)
        self._groups = groups = {question: QTreeWidgetItem(self, [title]) for question, title in _GROUPS.items()}
        for question, group in groups.items():
            group.setFont(0, bold)
            group.setToolTip(0, tooltip(QUESTIONS[question]))
        for name, diagnostic in DIAGNOSTICS.items():
            item = self._items[name] = QTreeWidgetItem(groups[diagnostic.question], [diagnostic.title])
            item.setData(0, _NAME, name)
            item.setToolTip(0, tooltip(diagnostic.purpose))
        widest = max(self.fontMetrics().horizontalAdvance(diagnostic.title) for diagnostic in DIAGNOSTICS.values())
        self.setFixedWidth(widest + 2 * _INDENT + 36)
        self.currentItemChanged.connect(self._follow)
        self.itemClicked.connect(lambda item: self.setCurrentItem(_first_shown(item)))

    def offer(self, is_panel: bool) -> None:
        """Only the diagnostics that apply to the kind of data."""
        for name, item in self._items.items():
            item.setHidden(not DIAGNOSTICS[name].applies(is_panel))
        for group in self._groups.values():
            group.setHidden(_first_shown(group) is group)
        if (current := self.currentItem()) and current.isHidden():
            self.choose(next(iter(DIAGNOSTICS)))

    def choose(self, name: str) -> None:
        self.setCurrentItem(self._items[name])

    def _follow(self, item: QTreeWidgetItem | None) -> None:
        if item is None:  # a click on the blank space under the list
            return
        group = item.parent() or item
        for index in range(self.topLevelItemCount()):
            if (other := self.topLevelItem(index)) is not None:
                other.setExpanded(other is group)
        self._on_pick(_first_shown(item).data(0, _NAME))


def _first_shown(item: QTreeWidgetItem) -> QTreeWidgetItem:
    """A group's first entry that is not hidden, or else the item itself."""
    children = (item.child(index) for index in range(item.childCount()))
    return next((child for child in children if child and not child.isHidden()), item)
