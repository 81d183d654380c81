"""Choosing one series among hundreds."""

from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QComboBox, QCompleter, QLineEdit

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.origins import files_text, has_several_files
from nkpc_gui.widgets.arranging import shrinkable
from nkpc_gui.widgets.forms import Choice

_LONGEST_LABEL = 60


class SeriesChoice(Choice):
    """A drop-down of series in which typing searches names and labels."""

    def __init__(
        self,
        name: str,
        on_pick: Callable[[Any], object],
        data: Dataset | None = None,
        hint: str = "Choose, or type to search",
    ) -> None:
        super().__init__(name, on_pick)
        shrinkable(self)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self._edit = QLineEdit(placeholderText=hint)
        self.setLineEdit(self._edit)
        completer = QCompleter(self.model(), self)
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        completer.setFilterMode(Qt.MatchFlag.MatchContains)
        self.setCompleter(completer)
        self._names: list[str] = []
        self._edit.editingFinished.connect(self._settle)
        self.currentIndexChanged.connect(lambda _: self._edit.setCursorPosition(0))
        if data is not None:
            self.show_series(data)

    def show_series(self, data: Dataset, first: Iterable[str] = (), above: Iterable[tuple[str, str]] = ()) -> None:
        """The series in `first`, then the rest by name. `above` holds entries that are not series."""
        chosen, by_file = self.value, has_several_files(data)
        self._names = list(dict.fromkeys([*first, *sorted(data.series, key=str.casefold)]))
        self.set_options([*above, *((name, _entry(name, data, by_file)) for name in self._names)])
        self.set_value(chosen)

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        if event.reason() == Qt.FocusReason.MouseFocusReason:
            QTimer.singleShot(0, self, self._edit.selectAll)  # after the click, so that typing starts a search

    def _settle(self) -> None:
        """Never leave half a name standing for the series that is chosen."""
        typed = self._edit.text().strip()
        named = [name for name in self._names if name.casefold() == typed.casefold()]
        meant = typed if typed in named else next(iter(named), None)
        if meant not in (None, self.value):
            self.set_value(meant)
            self.activated.emit(self.currentIndex())
        self._edit.setText(self.itemText(self.currentIndex()))
        self._edit.setCursorPosition(0)


def _entry(name: str, data: Dataset, by_file: bool) -> str:
    label = data.series[name].label
    shown = label if len(label) <= _LONGEST_LABEL else f"{label[:_LONGEST_LABEL]}…"
    return " · ".join(filter(None, [name, files_text(name, data) if by_file else "", shown]))
