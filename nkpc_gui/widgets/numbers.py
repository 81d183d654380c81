"""Numbers that the user types. They have a decimal point in every locale, as in tables and formulas."""

import math
from collections.abc import Callable

from PySide6.QtCore import QLocale, QSignalBlocker, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox

from nkpc_engine.errors import InputError


def read_number(text: str) -> float:
    """A comma is refused, since 1,000 could mean one or a thousand."""
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"'{text.strip()[:40]}' is not a number. Write it with a decimal point, such as 0.5.")
    return value


class DecimalBox(QDoubleSpinBox):
    """`on_edit` hears the user only."""

    def __init__(
        self, name: str, low: float, high: float, on_edit: Callable[[float], object], decimals: int, step: float
    ) -> None:
        super().__init__(decimals=decimals, minimum=low, maximum=high, singleStep=step)
        locale = QLocale.c()
        locale.setNumberOptions(QLocale.NumberOption.OmitGroupSeparator | QLocale.NumberOption.RejectGroupSeparator)
        self.setLocale(locale)
        self.setAccessibleName(name)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.valueChanged.connect(lambda value: on_edit(round(value, decimals)))

    def set_value(self, value: float) -> None:
        with QSignalBlocker(self):
            self.setRange(min(self.minimum(), value), max(self.maximum(), value))  # a file may hold more than we offer
            self.setValue(value)

    def textFromValue(self, value: float) -> str:
        text = super().textFromValue(value)
        return text.rstrip("0").rstrip(".") if "." in text else text

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling past a box must not edit the model
