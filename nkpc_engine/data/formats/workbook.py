"""Excel and OpenDocument workbooks, and zip archives of text files."""

import datetime
import io
import re
from collections.abc import Sequence

from nkpc_engine.data.cells import Cell
from nkpc_engine.data.formats.archives import zip_members
from nkpc_engine.data.formats.foreign import refuse_by_name
from nkpc_engine.data.formats.sheet import Sheet, padded
from nkpc_engine.data.formats.text import read_text
from nkpc_engine.data.limits import check_cells
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
_ODS_TAG = re.compile(rb"<table:(table-row|table-cell|covered-table-cell|table)(?=[\s/>])([^<>]*)>")
_ODS_REPEAT = re.compile(rb'-repeated="(\d{1,12})"')


def read_zip(content: bytes, source: DataSource, progress: Progress) -> list[Sheet]:
    members = zip_members(content, progress)
    if "content.xml" not in members and not any(name.startswith("xl/") for name in members):
        texts = [name for name in members if name.lower().endswith((".csv", ".tsv", ".txt")) and "__MACOSX" not in name]
        if not texts:
            refuse_by_name(source.title, *members)
            raise InputError("The archive holds no workbook and no CSV file. Unpack it, and import the data file.")
        return [sheet for name in texts for sheet in read_text(members[name], source, progress, name)]
    if any(b"<!ENTITY" in member for member in members.values()):
        raise InputError("The workbook declares XML entities, which are never expanded. Save it again from Excel.")
    # The reader allocates the whole rectangle, so one far cell could take all memory.
    sheets = [member for name, member in members.items() if name.startswith("xl/") and name.endswith(".xml")]
    check_cells(sum(map(_xlsx_extent, sheets)) + _ods_extent(members.get("content.xml", b"")))
    return read_workbook(content, source, progress)


def _xlsx_extent(xml: bytes) -> int:
    cells = _FILLED_CELL.findall(xml)
    width = 0
    for letter in max({column for column, _ in cells}, key=lambda column: (len(column), column), default=b""):
        width = 26 * width + letter - ord("A") + 1
    return width * max((int(row) for _, row in cells), default=0)


def _ods_extent(xml: bytes) -> int:
    total = row = column = height = width = 0
    for tag, attributes in _ODS_TAG.findall(xml):
        repeat = int(found[1]) if (found := _ODS_REPEAT.search(attributes)) else 1
        if tag == b"table":
            total, row, height, width = total + height * width, 0, 0, 0
        elif tag == b"table-row":
            row, column = row + repeat, 0
        else:
            column += repeat
            if b"office:" in attributes:
                height, width = row, max(width, column)
    return total + height * width


def _cell(value: object) -> Cell:
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.date):
        return f"{value.year}-{value.month:02d}-{value.day:02d}"
    return str(value).strip()


def _row(values: Sequence[object]) -> list[Cell]:
    # A stray cell far from the table leaves thousands of empty rows.
    return [] if values.count("") == len(values) else list(map(_cell, values))


def read_workbook(content: bytes, source: DataSource, progress: Progress) -> list[Sheet]:
    """Visible sheets come first."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError:
        raise InputError("The workbook is protected by a password. Save a copy without one.") from None
    sheets, cells = [], 0
    for about in sorted(book.sheets_metadata, key=lambda about: about.visible != SheetVisibleEnum.Visible):
        if about.typ == SheetTypeEnum.WorkSheet:
            progress(0.0)
            sheet = book.get_sheet_by_name(about.name)
            last_row, last_column = sheet.end or (0, 0)
            cells += (last_row + 1) * (last_column + 1)
            check_cells(cells)
            sheets.append(Sheet(about.name, padded(list(map(_row, sheet.to_python(skip_empty_area=False))))))
    return sheets
