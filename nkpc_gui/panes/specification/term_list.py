"""A short list of terms, side by side, from which the user can remove one."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QListView, QListWidget, QWidget

from nkpc_gui.widgets.forms import link_button, row


class TermList(QWidget):
    """Hidden while it is empty. `on_remove` gets the entries' texts."""

    def __init__(self, name: str, on_remove: Callable[[list[str]], object], *before: QWidget) -> None:
        super().__init__()
        self._on_remove = on_remove
        self._texts: list[str] = []
        self._list = QListWidget()
        self._list.setAccessibleName(name)
        self._list.setFlow(QListView.Flow.LeftToRight)
        self._list.setWrapping(True)
        self._list.setResizeMode(QListView.ResizeMode.Adjust)
        self._list.setSpacing(3)
        self._list.setSelectionMode(QListView.SelectionMode.ExtendedSelection)
        self._remove = link_button("Remove", self._remove_selected, "Remove the selected entries (Delete).")
        self._remove.setAccessibleName(f"Remove from {name.lower()}")
        QShortcut(QKeySequence.StandardKey.Delete, self._list, self._remove_selected).setContext(
            Qt.ShortcutContext.WidgetShortcut
        )
        self._list.itemSelectionChanged.connect(lambda: self._remove.setEnabled(bool(self._list.selectedItems())))
        self.setLayout(row(*before, (self._list, 1), self._remove))
        self.hide()

    def show_terms(self, texts: Sequence[str]) -> None:
        self.setVisible(bool(texts))
        if list(texts) != self._texts:
            self._texts = list(texts)
            self._list.clear()
            self._list.addItems(self._texts)
            self._list.setCurrentRow(len(texts) - 1)
            lines = 1 if sum(len(text) + 2 for text in texts) < 40 else 2
            self._list.setFixedHeight(lines * (self.fontMetrics().height() + 6) + 3)

    def _remove_selected(self) -> None:
        self._on_remove([item.text() for item in self._list.selectedItems()])
