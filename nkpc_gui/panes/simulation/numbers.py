"""Typed numbers and lists of them."""

import re
from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QLineEdit

from nkpc_engine.errors import InputError
from nkpc_gui.widgets.forms import tooltip
from nkpc_gui.widgets.numbers import read_number

_RANGE = re.compile(r"(\S+)\s+to\s+(\S+)(?:\s+in\s+(\d{1,3}))?", re.IGNORECASE)
_USUAL_STEPS = 11


def read_numbers(text: str) -> tuple[float, ...]:
    """`0, 0.5, 1`, or `0 to 1`, or `0 to 1 in 21`."""
    if match := _RANGE.fullmatch(text.strip()):
        return evenly_spaced(read_number(match[1]), read_number(match[2]), int(match[3] or _USUAL_STEPS))
    # A comma between digits could be a decimal comma, so it is refused rather than guessed at.
    words = re.split(r"\s*;\s*|\s*,\s+|\s+|(?<=\d),(?=-|\d*\.)", text.strip(" ,;"))
    return tuple(dict.fromkeys(read_number(word) for word in words if word))


def evenly_spaced(first: float, last: float, count: int) -> tuple[float, ...]:
    steps = max(count, 2) - 1
    return tuple(dict.fromkeys(float(f"{(first * (steps - n) + last * n) / steps:.10g}") for n in range(steps + 1)))


class NumberList(QLineEdit):
    """`on_edit` hears the user only, and may raise InputError too. A faulty entry stays in the box to be corrected."""

    def __init__(
        self, name: str, on_edit: Callable[[tuple[float, ...]], object], on_fault: Callable[[str], object], hint: str
    ) -> None:
        super().__init__(placeholderText=hint)
        self.setAccessibleName(name)
        self.setToolTip(tooltip("A list such as 0, 0.5, 1, or a range such as 0 to 1 in 21."))
        self._on_edit, self._on_fault = on_edit, on_fault
        self.editingFinished.connect(self._read)

    def set_values(self, values: Sequence[float]) -> None:
        is_range = len(values) > 6 and tuple(values) == evenly_spaced(values[0], values[-1], len(values))
        listed = ", ".join(f"{value:.10g}" for value in values)
        self.setText(f"{values[0]:.10g} to {values[-1]:.10g} in {len(values)}" if is_range else listed)
        self.setCursorPosition(0)

    def _read(self) -> None:
        if self.isModified():
            self.setModified(False)
            try:
                self._on_fault("")
                self._on_edit(read_numbers(self.text()))
            except InputError as error:
                self._on_fault(str(error))
