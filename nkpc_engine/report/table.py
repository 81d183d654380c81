"""The one table model behind the window, the terminal and every export."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple


@dataclass(frozen=True)
class Number:
    """A number. Its standard error is printed under it, and its p-value gives the optional stars."""

    value: float
    std_error: float | None = None
    p_value: float | None = None
    kind: Literal["real", "p", "count", "percent", "zero"] = "real"
    """A zero is one but for a search's tolerance, so its digits mean nothing."""


@dataclass(frozen=True)
class Interval:
    """A union of intervals, whose ends may be infinite. With no piece it is the empty set."""

    pieces: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Symbol:
    """A parameter's name, typeset where the format can: `gamma_f` becomes γ with a subscript."""

    name: str
    meaning: str = ""


Cell = str | Number | Interval | Symbol


@dataclass(frozen=True)
class Table:
    """Text is always plain: each writer escapes it."""

    title: str
    header: tuple[Cell, ...]
    rows: tuple[tuple[Cell, ...], ...]
    notes: tuple[str, ...] = ()
    rules: tuple[int, ...] = ()
    """The rows that start a new block."""
    notes_in_view: int | None = None
    """The window folds the notes after these behind a link. Exports have them all."""
    hints: Mapping[str, str] = field(default_factory=dict, compare=False)
    """What the window says of a heading or a label, by its text, when the mouse rests on it."""


@dataclass(frozen=True)
class Style:
    decimals: int = 3
    stars: bool = False


class PrintedCell(NamedTuple):
    """A cell as printed."""

    text: str
    symbol: bool = False
    number: float | None = None
    """In full precision, for spreadsheets."""
    stars: str = ""
    meaning: str = ""
    """Of a symbol."""
    is_interval: bool = False


class PrintedTable(NamedTuple):
    """A table in journal style, with each standard error on a line under its estimate."""

    title: str
    header: tuple[PrintedCell, ...]
    lines: tuple[tuple[PrintedCell, ...], ...]
    rules: frozenset[int]
    numeric: tuple[bool, ...]
    """Which columns hold numbers."""
    notes: tuple[str, ...]
    origins: tuple[int, ...]
    """The table's row for each line."""


PLAIN = Style()
_STARS = ((0.01, "***"), (0.05, "**"), (0.1, "*"))
_MOST_DECIMALS = 7


def p_value(value: float | None) -> Cell:
    return "" if value is None else Number(value, kind="p")


def count(value: int) -> Cell:
    return Number(value, kind="count")


def lay_out(table: Table, style: Style = PLAIN) -> PrintedTable:
    lines: list[tuple[PrintedCell, ...]] = []
    origins: list[int] = []
    for index, row in enumerate(table.rows):
        lines.append(tuple(_entry(cell, style) for cell in row))
        if any(isinstance(cell, Number) and cell.std_error is not None for cell in row):
            lines.append(tuple(_error_entry(cell, style) for cell in row))
        origins += [index] * (len(lines) - len(origins))
    numeric = tuple(
        any(isinstance(row[column], Number | Interval) for row in table.rows) for column in range(len(table.header))
    )
    starred = any(entry.stars for line in lines for entry in line)
    notes = (*table.notes, *(["* p < 0.10, ** p < 0.05, *** p < 0.01."] if starred else []))
    rules = frozenset(origins.index(row) for row in table.rules if 0 < row < len(table.rows))
    header = tuple(_entry(cell, style) for cell in table.header)
    return PrintedTable(table.title, header, tuple(lines), rules, numeric, notes, tuple(origins))


def format_number(value: float, decimals: int = 3) -> str:
    """Fixed decimals, and more if those would show a number as zero. An exponent only where digits would bury it."""
    if math.isnan(value):
        return "n/a"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value and not 0.5 * 10**-decimals <= abs(value) < 1e9:
        if not 0 < (needed := _significant(value, 1)) <= _MOST_DECIMALS:
            return f"{value:.{max(decimals - 2, 1)}e}"
        decimals = needed
    return f"{value + 0.0:.{decimals}f}"


def _significant(value: float, digits: int) -> int:
    """The decimals that show this many digits."""
    return digits - 1 - int(f"{value:.{digits - 1}e}".partition("e")[2]) if value and math.isfinite(value) else 0


def _decimals_for(value: float, decimals: int) -> int:
    """The chosen decimals, or more for a small number: with three, 0.00163 is 0.0016."""
    needed = _significant(value, max(decimals - 1, 1))
    return needed if decimals < needed <= _MOST_DECIMALS else decimals


def _decimals_of(number: Number, decimals: int) -> int:
    """For an estimate and its standard error alike. Digits far inside the error are not worth their room."""
    for_value = _decimals_for(number.value, decimals)
    if not number.std_error or not math.isfinite(number.std_error):
        return for_value
    error = _decimals_for(number.std_error, decimals)
    return max(min(for_value, error + 1), error if abs(number.value) < 0.1 else decimals)


def format_p(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def p_phrase(value: float) -> str:
    """Such as `p = 0.028` or `p < 0.001`, for a sentence."""
    text = format_p(value)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def format_interval(pieces: tuple[tuple[float, float], ...], decimals: int = 3) -> str:
    written = []
    for low, high in pieces:
        size = max((abs(end) for end in (low, high) if math.isfinite(end)), default=0)
        places = _decimals_for(size, decimals)
        low, high = (0.0 if abs(end) < 1e-6 * size else end for end in (low, high))  # a search's way of saying zero
        opening, closing = "(" if math.isinf(low) else "[", ")" if math.isinf(high) else "]"
        written.append(f"{opening}{format_number(low, places)}, {format_number(high, places)}{closing}")
    return " ∪ ".join(written) or "empty"


def _entry(cell: Cell, style: Style) -> PrintedCell:
    match cell:
        case Symbol(name, meaning):
            return PrintedCell(name, symbol=True, meaning=meaning)
        case Interval(pieces):
            return PrintedCell(format_interval(pieces, style.decimals), is_interval=True)
        case Number(value, _, significance, _):
            earned = [stars for level, stars in _STARS if significance is not None and significance < level]
            number = float(value) if math.isfinite(value) else None
            return PrintedCell(
                _number_text(cell, style), number=number, stars=earned[0] if style.stars and earned else ""
            )
    return PrintedCell(cell)


def _number_text(number: Number, style: Style) -> str:
    if number.kind == "real" or not math.isfinite(number.value):
        return format_number(number.value, _decimals_of(number, style.decimals))
    if number.kind == "zero":
        return format_number(0.0, style.decimals)
    if number.kind == "p":
        return format_p(number.value)
    return f"{number.value:.1%}" if number.kind == "percent" else f"{number.value:.0f}"


def _error_entry(cell: Cell, style: Style) -> PrintedCell:
    if not isinstance(cell, Number) or (error := cell.std_error) is None:
        return PrintedCell("")
    text = format_number(error, _decimals_of(cell, style.decimals))
    return PrintedCell(f"({text})", number=float(error) if math.isfinite(error) else None)
