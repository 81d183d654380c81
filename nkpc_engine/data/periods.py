"""Regular calendars. A period is an integer, so a lag is a subtraction."""

import re
from dataclasses import dataclass
from typing import Literal

from nkpc_engine.errors import InputError

Frequency = Literal["A", "Q", "M"]
PER_YEAR: dict[Frequency, int] = {"A": 1, "Q": 4, "M": 12}
FREQUENCY_NAMES: dict[Frequency | None, str] = {"A": "annual", "Q": "quarterly", "M": "monthly", None: "undated"}

_SPELLINGS: dict[Frequency | None, tuple[str, str]] = {
    "A": (r"(\d{4})", "1990"),
    "Q": (r"(\d{4})(?:-?Q|:)([1-4])", "1990Q1"),
    "M": (r"(\d{4})(?:-?M|-|:)(0?[1-9]|1[0-2])", "1990-01"),
    None: (r"(\d{1,9})", "1, 2, 3"),
}


def period_number(frequency: Frequency, year: int, within: int = 1) -> int:
    """The integer for a quarter or month of a year, with `within` counted from 1."""
    return year * PER_YEAR[frequency] + within - 1


def period_label(frequency: Frequency | None, period: int) -> str:
    """1990Q1, 1990-01, 1990, or an undated observation's number."""
    if frequency == "Q":
        return f"{period // 4}Q{period % 4 + 1}"
    if frequency == "M":
        return f"{period // 12}-{period % 12 + 1:02d}"
    return str(period)


class UnreadablePeriod(InputError):
    """Often it is one of another frequency."""


def parse_period(frequency: Frequency | None, text: str) -> int:
    """The period that a user typed in a sample or a formula."""
    pattern, example = _SPELLINGS[frequency]
    match = re.fullmatch(pattern, text.strip(), re.IGNORECASE)
    if match is None:
        raise UnreadablePeriod(
            f"'{text}' is not a period of these {FREQUENCY_NAMES[frequency]} data. Write periods like {example}."
        )
    numbers = [int(group) for group in match.groups()]
    return numbers[0] if frequency is None else period_number(frequency, *numbers)


@dataclass(frozen=True)
class Calendar:
    """Consecutive periods, one for each row. Undated observations are numbered from 1."""

    frequency: Frequency | None
    start: int
    length: int

    def label(self, row: int) -> str:
        return period_label(self.frequency, self.start + row)

    def in_formula(self, row: int) -> str:
        """The label as a formula takes it, where a dash would be a minus sign."""
        return self.label(row).replace("-", "M")

    def labels(self) -> list[str]:
        return [self.label(row) for row in range(self.length)]

    def row(self, text: str) -> int:
        """The row of a typed period. It may lie outside the data."""
        return parse_period(self.frequency, text) - self.start

    @property
    def per_year(self) -> int:
        return PER_YEAR[self.frequency] if self.frequency else 1

    def time(self, row: float) -> float:
        """The row's place on a plot's axis, in years."""
        return (self.start + row) / self.per_year

    def row_at(self, time: float) -> int:
        """The row nearest to a place on a plot's axis."""
        return round(time * self.per_year) - self.start
