"""What the writers share: subscripts, minus signs and the widths of columns."""

import re
from typing import NamedTuple

from nkpc_engine.formulas.typeset import GREEK, split_symbol
from nkpc_engine.report.table import PrintedCell, PrintedTable

NO_BREAK = "\u00a0"

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+")
_SUBSCRIPTED = re.compile(r"(?<!\w)([α-ω])(?:_([^\W_]+))?(?!\w)")
_NEGATIVE = re.compile(r"(?:^|(?<=[\[(\s])|(?<=\de))-(?=[\d∞])")
_NARROWEST = 14


class Run(NamedTuple):
    """A stretch of text in one style."""

    text: str
    italic: bool = False
    subscript: bool = False


def one_line(text: str) -> str:
    """Without line breaks and control characters, which XML forbids and other formats would obey."""
    return _CONTROL.sub(" ", text)


def text_runs(text: str) -> list[Run]:
    """Plain text, except that a symbol such as γ_f is in italics, with its subscript."""
    styles = ((False, False), (True, False), (False, True))
    parts = _SUBSCRIPTED.split(one_line(text))
    return [Run(part, *styles[index % 3]) for index, part in enumerate(parts) if part]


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


def true_minus(text: str) -> str:
    return _NEGATIVE.sub("−", text)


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


def column_widths(layout: PrintedTable, page: int) -> list[int]:
    """In characters. The widest columns wrap until the table fits the page, but no word or number is broken."""
    columns = list(zip(layout.header, *layout.lines, strict=True))
    widths = [max(2, *map(printed_length, column)) for column in columns]
    floors = []
    for column, width, numeric in zip(columns, widths, layout.numeric, strict=True):
        longest_word = max(len(word) for entry in column for word in one_line(unbroken(entry) + entry.stars).split(" "))
        body = max(map(printed_length, column[1:]), default=0)
        floors.append(min(width, max(longest_word, min(body, _NARROWEST + 4 * numeric))))
    lengths = widths.copy()
    while sum(widths) + 2 * len(widths) > page:
        # Columns end up as wide as the square roots of their lengths, which keeps the rows short.
        slack = [
            width / length**0.5 * (width > floor) for width, floor, length in zip(widths, floors, lengths, strict=True)
        ]
        if not any(slack):
            break
        widths[slack.index(max(slack))] -= 1
    return widths
