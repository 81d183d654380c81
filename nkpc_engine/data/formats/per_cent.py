"""Cells of a workbook that store 0.035 and show 3.5%. calamine gives no formats, so they are found here."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from nkpc_engine.data.cells import Cell
from nkpc_engine.data.formats.sheet import Sheet
from nkpc_engine.data.source import DataSource
from nkpc_engine.progress import Progress

Rows = Sequence[Sequence[Cell]]

_BUILT_IN = {"9": "0%", "10": "0.00%"}
_LITERAL = re.compile(r""""[^"]*"|[\\_*].|\[[^\]]*\]""")
_NUMBER = rb"(-?[\d.]+(?:[eE][-+]?\d{1,3})?)"
_XLSX_CELL = (
    rb'(<(?:\w+:)?c\s(?![^<>]*\bt="(?!n"))[^<>]*?\bs="(?:%s)"[^<>]*(?<!/)>\s*'  # a number in one of these styles
    rb"(?:<(?:\w+:)?f\b[^<>]*(?:/>|>[^<>]*</(?:\w+:)?f>)\s*)?<(?:\w+:)?v>)"  # perhaps after its formula
)
_ODS_CELL = rb'(<table:table-cell\s(?=[^<>]*office:value-type="percentage")[^<>]*?office:value=")'


def on_one_scale(stored: Sequence[Sheet], shown: Sequence[Rows], source: DataSource) -> list[Sheet]:
    """The sheets as the source wants them, from their cells as stored and as shown."""
    sheets = []
    for sheet, rows in zip(stored, shown, strict=True):
        if rows == sheet.rows:
            sheets.append(sheet)
        elif source.per_cent == "stored":
            note = "A cell that shows 3.5% was read as the 0.035 that it stores, but the text 3.5% is 3.5 (per_cent)."
            sheets.append(replace(sheet, notes=[note], has_per_cent=True))
        else:
            note = "A cell that shows 3.5% was read as 3.5, though it stores 0.035 (per_cent)."
            sheets.append(replace(sheet, rows=rows, notes=[note], has_per_cent=True))
    return sheets


def _shows_per_cent(number_format: str) -> bool:
    """A sign in quotation marks is only printed, and scales nothing."""
    return "%" in _LITERAL.sub("", number_format)


def _hundredfold(number: str) -> str:
    """In decimal, since 100 * 0.035 is not 3.5 in binary. Excel shows fifteen digits."""
    return str(Decimal(f"{float(number):.15g}").scaleb(2))


def rescaled_workbook(archive: zipfile.ZipFile, progress: Progress) -> bytes | None:
    """An xlsx or ods workbook that stores what this one shows. None if it shows no per cent."""
    if "content.xml" in archive.namelist():
        opening, folder = _ODS_CELL, "content.xml"
    elif styles := "|".join(_per_cent_styles(archive)):
        opening, folder = _XLSX_CELL % styles.encode(), "xl/worksheets/"
    else:
        return None
    content, changes = io.BytesIO(), 0
    with zipfile.ZipFile(content, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            progress(0.0)
            member = archive.read(name)
            if name.startswith(folder):
                member, count = re.subn(
                    opening + _NUMBER, lambda cell: cell[1] + _hundredfold(cell[2].decode()).encode(), member
                )
                changes += count
            copy.writestr(name, member)
    return content.getvalue() if changes else None


def _per_cent_styles(archive: zipfile.ZipFile) -> Iterator[str]:
    from defusedxml import ElementTree

    if "xl/styles.xml" not in archive.namelist():
        return
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = _BUILT_IN | {
        each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        if _shows_per_cent(formats.get(style.get("numFmtId"), "")):
            yield str(number)


def rescaled_xls_rows(book: Any, sheet: Sheet, progress: Progress) -> Rows:
    """`book` is xlrd's."""
    styles = {
        style.xf_index
        for style in book.xf_list
        if not style.is_style and _shows_per_cent(book.format_map[style.format_key].format_str or "")
    }
    if not styles:
        return sheet.rows
    formatted, rows = book.sheet_by_name(sheet.name), [list(cells) for cells in sheet.rows]
    for row, cells in enumerate(rows[: formatted.nrows]):
        progress(0.0)
        for column, cell in enumerate(cells[: formatted.ncols]):
            if isinstance(cell, float) and formatted.cell_xf_index(row, column) in styles:
                cells[column] = float(_hundredfold(repr(cell)))
    return rows
