"""Chooses a dated series or a dummy by clicking."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QWidget

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.periods import Calendar
from nkpc_engine.formulas.typeset import true_minus
from nkpc_engine.model.terms import Term
from nkpc_gui.widgets.forms import Choice, button, row
from nkpc_gui.widgets.period_box import PeriodBox
from nkpc_gui.widgets.series_choice import SeriesChoice

# A series' name holds no bracket, so these cannot be mistaken for one.
_STEP, _IMPULSE, _SEASONS, _TREND = "step()", "impulse()", "season()", "trend()"
_DUMMIES = {_STEP: "Step dummy from", _IMPULSE: "Impulse dummy in", _SEASONS: "Seasonal dummies", _TREND: "Trend"}
_SHIFTS = (0, *range(-1, -13, -1), 1, 2, 3, 4)


def date_text(shift: int) -> str:
    return "t" + true_minus(f"{shift:+d}") if shift else "t"


class TermPicker(QWidget):
    """`noun` says what is added, such as "regressor"."""

    def __init__(self, noun: str, on_add: Callable[[list[Term]], object]) -> None:
        super().__init__()
        self._on_add = on_add
        self._calendar: Calendar | None = None
        self._what = SeriesChoice(f"New {noun}", lambda _: self._show_details(), hint="A series or a dummy…")
        self._shift = Choice(f"Date of the new {noun}", _ignore, [(shift, date_text(shift)) for shift in _SHIFTS])
        self._period = PeriodBox(f"Period of the new {noun}", _ignore)
        self._add = button("Add", self._add_terms)
        self._add.setAccessibleName(f"Add the {noun}")
        self.setLayout(row((self._what, 1), self._shift, self._period, self._add))

    def show_data(self, data: Dataset) -> None:
        dummies = [entry for entry in _DUMMIES.items() if entry[0] != _SEASONS or data.calendar.per_year > 1]
        self._what.show_series(data, above=dummies)
        if data.calendar != self._calendar:
            self._calendar = data.calendar
            self._period.show_row(data.calendar, data.calendar.length // 2)
        self._show_details()

    def _show_details(self) -> None:
        what = self._what.value
        self._shift.setVisible(what is not None and what not in _DUMMIES)
        self._period.setVisible(what in (_STEP, _IMPULSE))
        self._add.setEnabled(what is not None)

    def _add_terms(self) -> None:
        what = self._what.value
        if what is None or self._calendar is None:
            return
        if what in (_STEP, _IMPULSE):
            self._period.interpretText()
            period = self._calendar.label(self._period.value()).replace("-", "M")  # a dash would be a minus sign
            terms = [Term(what.replace("()", f"({period})"))]
        elif what == _SEASONS:  # the constant stands for the first
            terms = [Term(f"season({season})") for season in range(2, self._calendar.per_year + 1)]
        else:
            terms = [Term(what, 0 if what == _TREND else self._shift.value)]
        self._on_add(terms)


def _ignore(_value: Any) -> None:
    """These boxes are read when Add is pressed."""
