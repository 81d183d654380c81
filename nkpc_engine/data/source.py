"""Where an analysis gets its data, and how each file is to be read."""

from pathlib import PureWindowsPath
from typing import Annotated, Any, Literal

import msgspec

from nkpc_engine.data.periods import Frequency
from nkpc_engine.errors import InputError
from nkpc_engine.values import Value

Example = Literal["us", "euro-area"]
Layout = Literal["columns", "rows", "grid", "stacked"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal[".", ","]
Aggregate = Literal["mean", "last", "sum"]
Position = Annotated[int, msgspec.Meta(ge=0)]

EXAMPLE_TITLES: dict[Example, str] = {"us": "United States example", "euro-area": "Euro-area example"}


class DataSource(Value, frozen=True):
    """One `[[data]]` entry: a bundled example or a file. A setting left as None is detected.

    Rows and columns count from 1. Where series run along rows, the two swap roles.
    """

    example: Example | None = None
    file: str | None = None
    sheet: str | None = None
    aggregate: Aggregate = "mean"
    encoding: str | None = None
    separator: str | None = None
    """One character. A space stands for any run of blanks."""
    decimal: Decimal | None = None
    missing: tuple[str, ...] = ()
    """Marks of a missing value, besides the usual ones."""
    layout: Layout | None = None
    header_row: Position | None = None
    """0 if no row names the series."""
    first_row: Position | None = None
    last_row: Position | None = None
    date_columns: tuple[Position, ...] | None = None
    """One column, or those of the year, the quarter or month, and the day. Empty for undated data."""
    date_order: DateOrder | None = None
    stacked_by: tuple[Position, ...] | None = None
    """The columns that say which series a row belongs to."""
    frequency: Frequency | None = None
    start: str | None = None
    """The period of the first row of undated data."""
    keep: tuple[str, ...] | None = None
    """The series to import, by their names before renaming."""
    rename: dict[str, str] | None = None

    @property
    def title(self) -> str:
        """What messages call this source."""
        # A Windows path splits at either slash, wherever the analysis was written.
        return EXAMPLE_TITLES[self.example] if self.example else PureWindowsPath(self.file or "").name


class Question(InputError):
    """A file that can be read in more than one way. Each answer is a caption and the settings that it stands for."""

    def __init__(self, message: str, answers: dict[str, dict[str, Any]] | None = None) -> None:
        super().__init__(message)
        self.answers = answers or {}
