"""CSV, and the tab-separated text of the clipboard."""

import csv
import io
from collections.abc import Iterator, Sequence

from nkpc_engine.formulas.typeset import one_line, true_minus
from nkpc_engine.report.table import PrintedCell, PrintedTable
from nkpc_engine.report.writers.typography import is_error_line


def write(layouts: Sequence[PrintedTable]) -> bytes:
    return delimited_text(layouts, ",").encode("utf-8-sig")  # without the mark, Excel garbles accents


def delimited_text(layouts: Sequence[PrintedTable], separator: str) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=separator, lineterminator="\n")
    for index, layout in enumerate(layouts):
        if index > 0:
            writer.writerow([])
        writer.writerows(_rows(layout))
    return buffer.getvalue()


def _rows(layout: PrintedTable) -> Iterator[list[str]]:
    yield [_inert(layout.title)]
    yield [_inert(entry.text) for entry in layout.header]
    for index, line in enumerate(layout.lines):
        cells = [_cell(entry, numeric) for entry, numeric in zip(line, layout.numeric, strict=True)]
        if is_error_line(layout, index) and not cells[0]:
            cells[0] = "(s.e.)"
        yield cells
    yield from ([_inert(note)] for note in layout.notes)


def _cell(entry: PrintedCell, numeric: bool) -> str:
    if entry.number is not None and not entry.stars:
        return entry.text.strip("()")  # a spreadsheet reads (0.05) as −0.05
    return _inert(true_minus(entry.text) + entry.stars if numeric else entry.text)


def _inert(text: str) -> str:
    """A spreadsheet would run text that starts like a formula."""
    text = one_line(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
