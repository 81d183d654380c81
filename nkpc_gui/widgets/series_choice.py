"""Choosing one series among hundreds."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QCompleter, QLineEdit

from nkpc_engine.data.dataset import Dataset
from nkpc_gui.widgets.forms import Choice


class SeriesChoice(Choice):
    """A drop-down of series in which typing searches names and labels."""

    def __init__(self, name: str, on_pick: Callable[[str | None], None], data: Dataset) -> None:
        offered = [(each, f"{each} · {s.label[:70]}" if s.label else each) for each, s in data.series.items()]
        super().__init__(name, on_pick, offered)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self._edit = QLineEdit(placeholderText="Choose, or type to search")
        self.setLineEdit(self._edit)
        completer = QCompleter(self.model(), self)
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        completer.setFilterMode(Qt.MatchFlag.MatchContains)
        self.setCompleter(completer)
        self._names = list(data.series)
        self._edit.editingFinished.connect(self._settle)
        self.currentIndexChanged.connect(lambda _: self._edit.setCursorPosition(0))

    def _settle(self) -> None:
        """Never leave half a name standing for the series that is chosen."""
        typed = self._edit.text().strip()
        if typed in self._names and typed != self.value:
            self.set_value(typed)
            self.activated.emit(self.currentIndex())
        self._edit.setText(self.itemText(self.currentIndex()))
        self._edit.setCursorPosition(0)
