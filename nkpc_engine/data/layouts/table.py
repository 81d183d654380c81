"""A sheet seen with time running down, and what a layout finds in it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from nkpc_engine.arrays import Array
from nkpc_engine.data.cells import Cell
from nkpc_engine.data.cells.dates import Period, Unit
from nkpc_engine.data.formats.sheet import Sheet
from nkpc_engine.data.observations import Integers, Observations
from nkpc_engine.data.source import ALL_SHEETS, DataSource
from nkpc_engine.data.vintages import VintageSet

COLUMN, LABEL, SHEET, TABLE = "column title", "column label", "sheet", "table"
"""The headings of the facets that a file does not head itself."""


def column_letters(column: int) -> str:
    """A, B, ... AA, from 0."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


@dataclass(frozen=True, eq=False)
class CellTable:
    sheet: Sheet
    rows: Sequence[Sequence[Cell]]
    turned: bool = False
    """Rows here are the file's columns."""
    origin: Callable[[int, int], tuple[int, int]] | None = None
    """For a table that was rearranged: where each of its cells was before."""

    @cached_property
    def columns(self) -> Sequence[Sequence[Cell]]:
        return list(zip(*self.rows, strict=True))

    def transposed(self) -> "CellTable":
        return CellTable(self.sheet, self.columns, not self.turned)

    def with_rows(self, rows: Sequence[int]) -> "CellTable":
        cells = [self.rows[row] for row in rows]
        return CellTable(self.sheet, cells, self.turned, lambda row, column: self.place(rows[row], column))

    def with_cells(self, cells: Mapping[tuple[int, int], Cell]) -> "CellTable | None":
        """With these cells changed, by row and column. None if there are none."""
        if not cells:
            return None
        rows = [list(row) for row in self.rows]
        for (row, column), cell in cells.items():
            rows[row][column] = cell
        return CellTable(self.sheet, rows, self.turned, self.origin)

    def place(self, row: int, column: int) -> tuple[int, int]:
        """Where a cell was before the table was rearranged."""
        return self.origin(row, column) if self.origin else (row, column)

    def row_name(self, row: int) -> str:
        row = self.place(row, 0)[0]
        return f"column {column_letters(row)}" if self.turned else f"row {row + 1}"

    def cell_name(self, row: int, column: int) -> str:
        row, column = self.place(row, column)
        row, column = (column, row) if self.turned else (row, column)
        return f"row {row + 1}, column {column_letters(column)}"


class Body(NamedTuple):
    """The rows of a table that are observations. A place is a position in `rows`, and in each of the other lists."""

    table: CellTable
    rows: list[int]
    periods: list[Period]
    """Empty for undated data, as are the days."""
    days: list[int | None]
    cells: dict[int, Sequence[Cell]]
    """By column, without those of the dates."""
    titles: Sequence[str]

    def row_name(self, place: int) -> str:
        return self.table.row_name(self.rows[place])


class Column(NamedTuple):
    """A column of numbers in the file's order, with a value for each place."""

    title: str
    label: str
    values: Array
    facets: tuple[tuple[str, str], ...] = ()
    is_stacked: bool = False

    def at(self, unit: Unit | None, periods: Integers, values: Array) -> Observations:
        return Observations(
            self.title, self.label, unit, periods, values, facets=self.facets, is_stacked=self.is_stacked
        )


class PanelOffer(NamedTuple):
    """A way to read a file as a panel."""

    caption: str
    merit: float
    all_sheets: bool = False

    @property
    def is_likely(self) -> bool:
        return self.merit >= 2

    @property
    def is_plausible(self) -> bool:
        return self.merit >= 1

    def settings(self, heading: str) -> dict[str, Any]:
        return {"unit": heading, "drop_units": (), **({"sheet": ALL_SHEETS} if self.all_sheets else {})}


@dataclass
class Detected:
    """Filled in as a file is read, so that the import dialog can show how far a failed reading came."""

    settings: DataSource
    """The source, with each setting that was left open filled by what was detected."""
    sheets: Sequence[Sheet] = ()
    sheet: Sheet | None = None
    series: list[Observations] = field(default_factory=list)
    units: Sequence[Unit] = ()
    """The frequencies that the dates offer."""
    marks: set[str] = field(default_factory=set)
    """The marks for missing values that were met."""
    notes: list[str] = field(default_factory=list)
    offers: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Other readings that the user may want: a caption, and the settings that it stands for."""
    vintages: Sequence[VintageSet] = ()
    panels: Mapping[str, PanelOffer] = field(default_factory=dict)
    """By the value of the setting `unit`, and the likeliest first."""
    has_releases: bool = False
    """The file lists releases row by row, and its vintages were put together from them."""

    def detect(self, **settings: object) -> None:
        self.settings = self.settings.replace(**settings)
