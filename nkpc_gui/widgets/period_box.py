"""A spin box that steps through the periods of a calendar."""

from collections.abc import Callable

from PySide6.QtGui import QValidator

from nkpc_engine.data.periods import Calendar
from nkpc_engine.errors import InputError
from nkpc_gui.widgets.forms import Count


class PeriodBox(Count):
    """Its value is a row of the data. `on_edit` hears the user only."""

    _calendar = Calendar(None, 1, 1)

    def __init__(self, name: str, on_edit: Callable[[int], object]) -> None:
        super().__init__(name, 0, 0, on_edit)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 12))

    def show_row(self, calendar: Calendar, row: int) -> None:
        self._calendar = calendar
        self.blockSignals(True)
        self.setRange(0, calendar.length - 1)
        self.setValue(row)
        self.blockSignals(False)

    def textFromValue(self, value: int) -> str:
        return self._calendar.label(value)

    def valueFromText(self, text: str) -> int:
        row = self._row(text)
        return self.value() if row is None else row

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        state = QValidator.State.Intermediate if self._row(text) is None else QValidator.State.Acceptable
        return state, text, position

    def _row(self, text: str) -> int | None:
        try:
            row = self._calendar.row(text)
        except InputError:
            return None
        return row if 0 <= row < self._calendar.length else None
