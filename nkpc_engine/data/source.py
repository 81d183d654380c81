"""Where an analysis gets its data, and how each file is to be read."""

import re
from pathlib import PureWindowsPath
from typing import Annotated, Any, Literal

import msgspec

from nkpc_engine.data.periods import Frequency
from nkpc_engine.errors import InputError
from nkpc_engine.values import Value

Example = Literal["us", "euro-area", "regions"]
TableLayout = Literal["columns", "rows", "grid", "stacked"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal[".", ","]
Aggregate = Literal["mean", "last", "sum"]
Repeats = Literal["first", "last", "mean", "sum"]
InForce = Literal["end", "mean", "no"]
Entry = float | Literal["missing"]
Position = Annotated[int, msgspec.Meta(ge=0)]

LAYOUT_SETTINGS = dict.fromkeys(
    (
        "header_row",
        "first_row",
        "last_row",
        "date_columns",
        "stacked_by",
        "unit",
        "repeats",
        "in_force",
        "until",
        "vintages",
    )
)
"""The settings to forget once the cells are laid out anew."""

ALL_SHEETS = "*"
EXAMPLE_TITLES: dict[Example, str] = {
    "us": "United States example",
    "euro-area": "Euro-area example",
    "regions": "Simulated regions",
}


class VintageSeries(Value, frozen=True):
    """A series drawn from a file of real-time vintages."""

    formula: str
    """Computed within a vintage. A variable's bare name gives its published values."""
    vintage: str = "latest"
    """Or "first" for each period's first release, or a vintage's date, such as 1995Q1, 1995-02 or 1995-02-15."""


class Correction(Value, frozen=True):
    """A value that takes the place of the file's."""

    series: str
    """By its name before renaming."""
    period: str
    value: Entry
    was: Entry | None = None
    """What the file had. If a later file has something else, the correction is set aside."""
    unit: str | None = None
    """Of a panel."""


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
    missing_codes: bool | None = None
    """Whether a code such as -999 is missing where it lies far outside the rest of its series."""
    per_cent: Literal["shown", "stored"] | None = None
    """A workbook's cell that shows 3.5% is 3.5, or else the 0.035 that it stores."""
    literal_dates: bool | None = None
    """No time of day moves a date to the next day, and a workbook's day numbers count from 1900."""
    annual_columns: bool | None = None
    """Whether a grid's annual figures before its quarters or months are kept, and repeated in each."""
    align: Literal["start", "end"] | None = None
    """Which end a script's shorter vectors share with the longest."""
    layout: TableLayout | None = None
    header_row: Position | None = None
    """0 if no row names the series."""
    first_row: Position | None = None
    last_row: Position | None = None
    date_columns: tuple[Position, ...] | None = None
    """One column, or those of the year, the quarter or month, and the day. Empty for undated data."""
    date_order: DateOrder | None = None
    stacked_by: tuple[Position, ...] | None = None
    """The columns that say which series a row belongs to."""
    unit: str | None = None
    """What names the units of a panel: a column's heading, "sheet", "table", "title" or a part of the titles."""
    unit_name: str | None = None
    """The whole source is this one unit of a panel."""
    drop_units: tuple[str, ...] = ()
    frequency: Frequency | None = None
    start: str | None = None
    """The period of the first row of undated data."""
    keep: tuple[str, ...] | None = None
    """The series to import, by their names before renaming."""
    rename: dict[str, str] | None = None
    repeats: Repeats | None = None
    """What to make of several rows for one period."""
    in_force: InForce | None = None
    """For a list of changes to a rate: the rate at each month's end, or its mean over the month."""
    until: str | None = None
    """The month up to which the last rate of such a list stayed in force."""
    vintages: dict[str, VintageSeries] | None = None
    """By name. They take the place of a file's vintages; an empty table keeps those."""
    corrections: tuple[Correction, ...] = ()

    @property
    def title(self) -> str:
        """What messages call this source."""
        # A Windows path splits at either slash, wherever the analysis was written.
        return EXAMPLE_TITLES[self.example] if self.example else PureWindowsPath(self.file or "").name

    @property
    def reading_settings(self) -> "DataSource":
        """Without the file's name, and without the settings that act on series once they are read."""
        return self.replace(
            file=None, aggregate="mean", keep=None, rename=None, corrections=(), unit_name=None, drop_units=()
        )

    def without_unkept(self) -> "DataSource":
        """With no name or correction for a series that is not kept."""
        if self.keep is None:
            return self
        rename = {name: new for name, new in (self.rename or {}).items() if name in self.keep}
        corrections = tuple(correction for correction in self.corrections if correction.series in self.keep)
        return self.replace(rename=rename or None, corrections=corrections)


_FILE_KEYS = re.compile(rf" \((?:{'|'.join(DataSource.__struct_fields__)})(?:(?: =|,)[^()]*)?\)(?=\.| and )")


def without_keys(message: str) -> str:
    """Messages name the keys of the analysis file, which mean nothing to those who click."""
    return _FILE_KEYS.sub("", message)


class Question(InputError):
    """A file that can be read in more than one way. Each answer is a caption and the settings that it stands for."""

    def __init__(self, message: str, answers: dict[str, dict[str, Any]] | None = None) -> None:
        super().__init__(message)
        self.answers = answers or {}
