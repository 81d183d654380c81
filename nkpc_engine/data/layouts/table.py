"""A sheet seen with time running down, and what a layout finds in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from nkpc_engine.data.cells import Cell
from nkpc_engine.data.cells.dates import Unit
from nkpc_engine.data.formats.sheet import Sheet
from nkpc_engine.data.observations import Observations
from nkpc_engine.data.source import DataSource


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

    def detect(self, **settings: object) -> None:
        self.settings = self.settings.replace(**settings)


def some(items: Sequence[str], most: int = 5) -> str:
    """The first few items, for a note."""
    shown = ", ".join(item if len(item) <= 40 else item[:39] + "…" for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"
