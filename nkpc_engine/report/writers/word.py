"""A Word document of ruled tables."""

import io
from collections.abc import Iterable, Sequence
from copy import deepcopy
from datetime import UTC, datetime
from typing import Any

from nkpc_engine.formulas.typeset import Run, text_runs
from nkpc_engine.report.table import PrintedTable
from nkpc_engine.report.writers.typography import column_widths, entry_runs, is_error_line

_PAGE_POINTS = 451
"""A4 between margins of an inch, which fits US Letter too."""
_FONT_POINTS = 10
_CHARACTER_EMS = 0.52
_LINES_KEPT_TOGETHER = 35
_HEAVY, _LIGHT = 10, 4
"""In eighths of a point."""


def write(layouts: Sequence[PrintedTable]) -> bytes:
    from docx.shared import Pt

    document = new_document()
    for layout in layouts:
        title = write_runs(document.add_paragraph(), text_runs(layout.title), _FONT_POINTS + 1, bold=True)
        title.space_before, title.space_after, title.keep_with_next = Pt(16), Pt(4), True
        add_table(document, layout, _FONT_POINTS)
        if layout.notes:
            runs = [Run("Notes: ", italic=True), *text_runs(" ".join(layout.notes))]
            write_runs(document.add_paragraph(), runs, _FONT_POINTS - 1.5).space_before = Pt(4)
    return document_bytes(document)


def new_document() -> Any:
    from docx import Document
    from docx.shared import Inches, Mm, Pt

    document = Document()
    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Inches(1)
    normal = document.styles["Normal"]
    normal.font.name, normal.font.size = "Times New Roman", Pt(_FONT_POINTS)
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(0), 1
    properties = document.core_properties
    properties.author = properties.comments = ""
    properties.created = properties.modified = datetime.now(UTC)
    return document


def document_bytes(document: Any) -> bytes:
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


def add_table(document: Any, layout: PrintedTable, points: float) -> None:
    from docx.shared import Pt

    character = _CHARACTER_EMS * points
    characters = column_widths(layout, int(_PAGE_POINTS / character))
    widths = [(count + 3) * character for count in characters]
    shrink = min(1, _PAGE_POINTS / sum(widths))
    size = max(5, int(2 * points * min(1, 1.05 * shrink)) / 2)
    table = document.add_table(rows=0, cols=len(widths))
    table.autofit = False
    looks: dict[tuple[bool, bool, bool], Any] = {}
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(width * shrink)
    for index, line in enumerate((layout.header, *layout.lines), -1):
        is_header, is_last = index < 0, index == len(layout.lines) - 1
        above = _HEAVY if is_header else _LIGHT if index in layout.rules else 0
        below = _HEAVY if is_last else _LIGHT if is_header else 0
        stays_with_next = len(layout.lines) <= _LINES_KEPT_TOGETHER or is_header
        row = table.add_row()
        row._tr.get_or_add_trPr().extend(map(_element, ["cantSplit", "tblHeader"] if is_header else ["cantSplit"]))
        stays = bool(layout.notes) if is_last else stays_with_next or is_error_line(layout, index + 1)
        for cell, entry, numeric in zip(row.cells, line, layout.numeric, strict=True):
            paragraph, look = cell.paragraphs[0], (numeric, is_error_line(layout, index), stays)
            # Copying a paragraph's settings is many times quicker than making them again.
            if look in looks:
                paragraph._p.append(deepcopy(looks[look]))
            else:
                _set_out(paragraph.paragraph_format, *look)
                looks[look] = paragraph._p.pPr
            write_runs(paragraph, entry_runs(entry, numeric and not is_header), size)
            if above or below:
                _rule(cell, top=above, bottom=below)


def _set_out(paragraph: Any, centred: bool, close_above: bool, stays_with_next: bool) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Pt

    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER if centred else WD_ALIGN_PARAGRAPH.LEFT
    paragraph.space_before, paragraph.space_after = Pt(0 if close_above else 2), Pt(1)
    paragraph.keep_with_next = stays_with_next


def write_runs(paragraph: Any, runs: Iterable[Run], size: float, bold: bool = False) -> Any:
    """Returns the paragraph's format."""
    from docx.shared import Pt

    for run in runs:
        font = paragraph.add_run(run.text).font
        if size != _FONT_POINTS:
            font.size = Pt(size)
        if bold or run.italic or run.subscript:
            font.bold, font.italic, font.subscript = bold, run.italic, run.subscript
    return paragraph.paragraph_format


def _rule(cell: Any, **sides: int) -> None:
    """python-docx has no call for borders."""
    borders = _element("tcBorders")
    borders.extend(_element(side, val="single", sz=str(size), color="000000") for side, size in sides.items() if size)
    cell._tc.get_or_add_tcPr().append(borders)


def _element(name: str, **attributes: str) -> Any:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    return OxmlElement(f"w:{name}", {qn(f"w:{key}"): value for key, value in attributes.items()})
