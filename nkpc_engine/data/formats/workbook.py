"""Excel and OpenDocument workbooks, and zip archives of text files."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from nkpc_engine.data import limits
from nkpc_engine.data.cells import Cell
from nkpc_engine.data.formats import per_cent
from nkpc_engine.data.formats.archives import check_packed_file, pieces, whole
from nkpc_engine.data.formats.foreign import refuse_by_name
from nkpc_engine.data.formats.sheet import Sheet, day_cell, padded
from nkpc_engine.data.formats.text import read_text
from nkpc_engine.data.limits import check_cells
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
_ODS_TAG = re.compile(rb"<table:(table-row|table-cell|covered-table-cell|table)(?=[\s/>])([^<>]*)>")
_ODS_REPEAT = re.compile(rb'-repeated="(\d{1,12})"')
_FROM_1904 = re.compile(rb'\bdate1904="(?:1|true)"|<table:null-date[^<>]*"1904-')
_LONGEST_TAG = 1 << 20


def read_zip(content: bytes, source: DataSource, progress: Progress) -> list[Sheet]:
    """`zipfile` never yields more than a member's declared size, so that can be checked first."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if "content.xml" in names or any(name.startswith("xl/") for name in names):
            return _read_zipped_workbook(archive, content, source, progress)
        texts = [name for name in names if name.lower().endswith((".csv", ".tsv", ".txt")) and "__MACOSX" not in name]
        if not texts:
            refuse_by_name(source.title, *names)
            raise InputError("The archive holds no workbook and no CSV file. Unpack it, and import the data file.")
        check_packed_file(sum(archive.getinfo(name).file_size for name in texts))
        return [
            sheet for name in texts for sheet in read_text(whole(archive.open(name), progress), source, progress, name)
        ]


def _read_zipped_workbook(
    archive: zipfile.ZipFile, content: bytes, source: DataSource, progress: Progress
) -> list[Sheet]:
    limits.check_unpacked(sum(member.file_size for member in archive.infolist()), limits.MAX_UNPACKED_BYTES)
    cells, counts_from_1904 = 0, False
    for name in archive.namelist():
        if name.endswith((".xml", ".rels")):
            xml = _xml_pieces(archive, name, progress)
            opening = next(xml, b"")
            counts_from_1904 |= name in ("xl/workbook.xml", "content.xml") and bool(_FROM_1904.search(opening))
            # The reader allocates the whole rectangle, so one far cell could take all memory.
            cells += (_ods_extent if name == "content.xml" else _xlsx_extent)(chain([opening], xml))
            check_cells(cells)
    sheets = _sheets(content, progress)
    if rescaled := per_cent.rescaled_workbook(archive, progress):
        sheets = per_cent.on_one_scale(sheets, [sheet.rows for sheet in _sheets(rescaled, progress)], source)
    return [replace(sheet, counts_from_1904=counts_from_1904) for sheet in sheets]


def read_xls(content: bytes, source: DataSource, progress: Progress) -> list[Sheet]:
    """calamine gives the values, and xlrd how they are shown."""
    import xlrd

    sheets = _sheets(content, progress)
    with xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        on_demand=True,
        logfile=io.StringIO(),
        ignore_workbook_corruption=True,
    ) as book:
        shown = [per_cent.rescaled_xls_rows(book, sheet, progress) for sheet in sheets]
        counts_from_1904 = book.datemode == 1
    return [replace(sheet, counts_from_1904=counts_from_1904) for sheet in per_cent.on_one_scale(sheets, shown, source)]


def _xml_pieces(archive: zipfile.ZipFile, name: str, progress: Progress) -> Iterator[bytes]:
    """A member in pieces that cut no tag, so that it is never held whole."""
    rest = b""
    with archive.open(name) as stream:
        for piece in pieces(stream, progress):
            xml = rest + piece
            if b"<!ENTITY" in xml:
                raise InputError("The workbook declares XML entities, which are never expanded. Save it again.")
            end = xml.rfind(b">") + 1
            yield xml[:end]
            if len(rest := xml[end:]) > _LONGEST_TAG:
                raise ValueError("a tag or a text has no end")


def _xlsx_extent(xml: Iterable[bytes]) -> int:
    height = width = count = 0
    for piece in xml:
        count += piece.count(b"</c>")  # cells need not say where they are
        cells = _FILLED_CELL.findall(piece)
        last = 0
        for letter in max({column for column, _ in cells}, key=lambda column: (len(column), column), default=b""):
            last = 26 * last + letter - ord("A") + 1
        width, height = max(width, last), max(height, *(int(row) for _, row in cells), 0)
        check_cells(max(width * height, count))
    return max(width * height, count)


def _ods_extent(xml: Iterable[bytes]) -> int:
    total = row = column = height = width = 0
    for tag, attributes in chain.from_iterable(map(_ODS_TAG.findall, xml)):
        repeat = int(repeated[1]) if (repeated := _ODS_REPEAT.search(attributes)) else 1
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
    if isinstance(value, datetime.datetime):
        return day_cell(value)
    if isinstance(value, datetime.date):
        return f"{value.year}-{value.month:02d}-{value.day:02d}"
    return str(value).strip()


def _row(values: Sequence[object]) -> list[Cell]:
    # A stray cell far from the table leaves thousands of empty rows.
    return [] if values.count("") == len(values) else list(map(_cell, values))


def _sheets(content: bytes, progress: Progress) -> list[Sheet]:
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
            sheet = book.get_sheet_by_name(about.name, load_merged_cells=False)
            last_row, last_column = sheet.end or (0, 0)
            cells += (last_row + 1) * (last_column + 1)
            check_cells(cells)
            sheets.append(Sheet(about.name, padded(list(map(_row, sheet.to_python(skip_empty_area=False))))))
    return sheets
