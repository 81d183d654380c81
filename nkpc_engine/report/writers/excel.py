"""An Excel workbook with a sheet for each table. Numbers keep full precision, and a format shows them as printed."""

import io
import re
from collections.abc import Sequence
from itertools import count
from typing import Any

from nkpc_engine.formulas.typeset import one_line
from nkpc_engine.report.table import PrintedCell, PrintedTable
from nkpc_engine.report.writers.typography import column_widths, entry_runs, printed_length

_PRINTED = re.compile(r"(\(?)-?\d+(\.\d+)?(e[+-]\d+)?(%?)(\)?)")
_LONGEST_NAME = 31
_LINE_POINTS = 15
_FIRST_LINE = 2


def write(layouts: Sequence[PrintedTable]) -> bytes:
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        for layout in layouts:
            taken = {sheet.name.casefold() for sheet in book.worksheets()}
            _fill(book, book.add_worksheet(_sheet_name(layout.title, taken)), layout)
    return buffer.getvalue()


def _sheet_name(title: str, taken: set[str]) -> str:
    stem = " ".join(re.sub(r"[\[\]:*?/\\']", " ", one_line(title)).split()) or "Table"
    endings = (f" ({number})" if number > 1 else "" for number in count(1))
    names = (_shortened(stem, _LONGEST_NAME - len(ending)) + ending for ending in endings)
    return next(name for name in names if name.casefold() not in {*taken, "history"})  # Excel keeps that one


def _shortened(text: str, length: int) -> str:
    """Excel counts in UTF-16, where an emoji is two characters. Half of one is dropped."""
    return text.encode("utf-16-le")[: 2 * length].decode("utf-16-le", errors="ignore").rstrip()


def _fill(book: Any, sheet: Any, layout: PrintedTable) -> None:
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 0)
    widths = [width + 3 for width in column_widths(layout, 130)]
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)
    _write_entry(book, sheet, (0, 0), PrintedCell(layout.title), {"bold": True})
    for index, line in enumerate((layout.header, *layout.lines), -1):
        is_header, is_last = index < 0, index == len(layout.lines) - 1
        top, bottom = 2 if is_header else int(index in layout.rules), 2 if is_last else int(is_header)
        for column, (entry, numeric) in enumerate(zip(line, layout.numeric, strict=True)):
            look = {"top": top, "bottom": bottom, "bold": is_header, "valign": "top"}
            look_of_cell = {**look, "align": "center" if numeric else "left", "text_wrap": entry.number is None}
            _write_entry(book, sheet, (_FIRST_LINE + index, column), entry, look_of_cell)
    # Notes wrap in merged cells, whose rows do not grow by themselves.
    last_column = len(widths) - 1 + max(1, (80 - sum(widths)) // 9)
    for row, note in enumerate(map(PrintedCell, layout.notes), _FIRST_LINE + len(layout.lines)):
        look = {"font_size": 9, "text_wrap": True, "valign": "top"}
        sheet.merge_range(row, 0, row, last_column, "", book.add_format(look))
        sheet.set_row(row, _LINE_POINTS * (1 + printed_length(note) // max(sum(widths), 80)))
        _write_entry(book, sheet, (row, 0), note, look)


def _write_entry(book: Any, sheet: Any, place: tuple[int, int], entry: PrintedCell, look: dict[str, Any]) -> None:
    if entry.number is not None:
        sheet.write_number(*place, entry.number, book.add_format({**look, "num_format": number_format(entry)}))
        return
    runs = entry_runs(entry)
    if len(runs) == 1 and runs[0].text.startswith("<r>"):  # XlsxWriter would take it for its own markup
        runs = [runs[0]._replace(text="<"), runs[0]._replace(text=runs[0].text[1:])]
    cell = book.add_format({**look, "num_format": "@", "italic": len(runs) == 1 and runs[0].italic})
    if len(runs) > 1:
        fonts = [book.add_format({**look, "italic": run.italic, "font_script": 2 * run.subscript}) for run in runs]
        parts = [part for font, run in zip(fonts, runs, strict=True) for part in (font, run.text)]
        sheet.write_rich_string(*place, *parts, cell)
    elif runs:
        sheet.write_string(*place, runs[0].text, cell)
    else:
        sheet.write_blank(*place, None, cell)


def number_format(entry: PrintedCell) -> str:
    """The spreadsheet format that shows a number as the table prints it."""
    match = _PRINTED.fullmatch(entry.text)
    if match is None:
        return f'"{entry.text}"'  # such as <0.001
    opening, decimals, exponent, percent, closing = match.groups("")
    digits = "0" + re.sub(r"\d", "0", decimals) + ("E+00" if exponent else "") + percent
    before, after = (f'"{text}"' if text else "" for text in (opening, closing + entry.stars))
    return before + digits + after
