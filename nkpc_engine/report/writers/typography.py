"""What the writers share: a cell's runs of text, and the widths of columns."""

from collections.abc import Callable
from typing import NamedTuple

from nkpc_engine.formulas.typeset import GREEK, NO_BREAK, Run, one_line, split_symbol, text_runs, true_minus
from nkpc_engine.report.table import PrintedCell, PrintedTable

_NARROWEST_TEXT, _NARROWEST_NUMBERS = 14, 18
_LONGEST_WORD = 30
"""A longer one is broken, as resources/report.typ does."""
_PAGE_CHARACTERS, _PAGE_POINTS, _PADDING = 108, 9.5, 3
"""A line of the report holds so many characters of this size. A column takes so many more than its text."""

Measure = Callable[[PrintedCell], int]


class PageFit(NamedTuple):
    shares: list[float]
    """Each column's, of the page's width."""
    points: float
    wraps: bool


def entry_runs(entry: PrintedCell, numeric: bool = False) -> list[Run]:
    """A cell with its stars. In a column of numbers, a minus sign replaces the hyphen."""
    if not entry.symbol:
        return text_runs((true_minus(unbroken(entry)) if numeric else unbroken(entry)) + entry.stars)
    stem, below = split_symbol(one_line(entry.text))
    letter = GREEK.get(stem, stem)
    meaning = text_runs(f", {entry.meaning}") if entry.meaning else []
    return [Run(letter, italic=len(letter) == 1), *([Run(below, subscript=True)] if below else []), *meaning]


def unbroken(entry: PrintedCell) -> str:
    """The text, in which a union of intervals can wrap only between them."""
    return entry.text.replace(", ", f",{NO_BREAK}").replace(" ∪", f"{NO_BREAK}∪") if entry.is_interval else entry.text


def is_error_line(layout: PrintedTable, index: int) -> bool:
    """Whether the line holds the standard errors of the one above."""
    return index > 0 and layout.origins[index] == layout.origins[index - 1]


def row_span(layout: PrintedTable, index: int, column: int) -> int:
    """A cell that may wrap also takes the blank one beside the standard errors, which then has a span of 0."""
    if is_error_line(layout, index):
        return 2 - row_span(layout, index - 1, column)
    entry, has_errors = layout.lines[index][column], index + 1 < len(layout.lines) and is_error_line(layout, index + 1)
    return 2 if has_errors and entry.text and entry.number is None and not layout.lines[index + 1][column].text else 1


def printed_length(entry: PrintedCell) -> int:
    return sum(len(run.text) for run in entry_runs(entry))


def column_widths(table: PrintedTable, page: int, length: Measure = printed_length) -> list[int]:
    """In characters. The widest columns wrap until the table fits the page, but no word or number is broken."""
    columns = list(zip(table.header, *table.lines, strict=True))
    lengths = [max(2, *map(length, column)) for column in columns]
    floors = [_narrowest(column, numeric, length) for column, numeric in zip(columns, table.numeric, strict=True)]
    widths = [min(longest, page) for longest in lengths]
    while sum(widths) + 2 * len(widths) > page:
        shrinkable = [index for index, floor in enumerate(floors) if widths[index] > floor]
        if not shrinkable:
            break
        # Columns end up as wide as the square roots of their lengths, which keeps the rows short.
        widths[max(shrinkable, key=lambda index: widths[index] / lengths[index] ** 0.5)] -= 1
    return widths


def fit_to_page(table: PrintedTable) -> PageFit:
    """For HTML and the PDF. A table that cannot wrap any further gets smaller type."""
    widths = [width + _PADDING for width in column_widths(table, _PAGE_CHARACTERS, _typeset_length)]
    total = sum(widths)
    points = _PAGE_POINTS * min(1, _PAGE_CHARACTERS / total)
    return PageFit([width / total for width in widths], points, wraps=total > _PAGE_CHARACTERS)


def _typeset_length(cell: PrintedCell) -> int:
    """Capitals are about a third wider than digits."""
    return printed_length(cell) + sum(map(str.isupper, cell.text)) // 3


def _narrowest(column: tuple[PrintedCell, ...], numeric: bool, length: Measure) -> int:
    words = [word for cell in column for word in one_line(unbroken(cell) + cell.stars).split(" ")]
    longest_word = max(map(len, words))
    body = max(map(length, column[1:]), default=0)
    return max(min(longest_word, _LONGEST_WORD), min(body, _NARROWEST_NUMBERS if numeric else _NARROWEST_TEXT))
