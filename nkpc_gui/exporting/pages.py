"""HTML as the numbered A4 pages of a PDF. Any thread may call this.

Qt's own paging cannot keep a title with its table, so the text is laid out as one long strip and cut into pages.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from PySide6.QtCore import QMarginsF, QRectF, Qt
from PySide6.QtGui import (
    QAbstractTextDocumentLayout,
    QFont,
    QPageLayout,
    QPageSize,
    QPainter,
    QPalette,
    QPdfWriter,
    QTextCursor,
    QTextDocument,
    QTextOption,
)

from nkpc_engine.progress import Progress
from nkpc_engine.report.charts.shapes import CSS_DPI
from nkpc_engine.version import NAME
from nkpc_gui.exporting.figures import buffer_bytes, open_buffer

_FOOTER = 28
_IMAGE = "\ufffc"
_WORST_GAP = 0.55
"""The share of a page that may be left blank to keep a table or a figure whole."""

Strip = tuple[float, float]
"""A top and a bottom."""


class _Cut(NamedTuple):
    place: float
    is_clean: bool
    header: Strip | None = None
    """The table's first row, to repeat after the cut."""


def html_as_pdf(title: str, body: str, progress: Progress) -> bytes:
    buffer = open_buffer()
    pdf = QPdfWriter(buffer)
    pdf.setCreator(NAME)
    pdf.setTitle(title)
    pdf.setResolution(CSS_DPI)
    pdf.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    pdf.setPageMargins(QMarginsF(20, 18, 20, 14), QPageLayout.Unit.Millimeter)
    document = _document(body, pdf)
    document.setTextWidth(pdf.width())
    # A table that cannot wrap any further shrinks the pages, where it would otherwise lose its last columns.
    scale = min(1, pdf.width() / document.size().width())
    pages = list(_pages(list(_cuts(document)), document.size().height(), (pdf.height() - _FOOTER) / scale))
    with QPainter(pdf) as painter:
        for number, strips in enumerate(pages):
            progress(number / len(pages))
            if number:
                pdf.newPage()
            _paint_page(painter, document, strips, scale)
            footer = QRectF(0, 0, pdf.width(), pdf.height())
            painter.setFont(document.defaultFont())
            painter.drawText(footer, Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom, str(number + 1))
    return buffer_bytes(buffer)


def _document(body: str, pdf: QPdfWriter) -> QTextDocument:
    document, wrapping = QTextDocument(), QTextOption()
    wrapping.setWrapMode(QTextOption.WrapMode.WordWrap)
    wrapping.setUseDesignMetrics(True)
    document.documentLayout().setPaintDevice(pdf)
    document.setDefaultTextOption(wrapping)
    document.setDefaultFont(QFont(["Times New Roman", "Liberation Serif", "Times", "serif"], 10))
    document.setHtml(body)
    return document


def _cuts(document: QTextDocument) -> Iterator[_Cut]:
    """Before each table row and each paragraph but a table's notes. Only a clean cut parts nothing related."""
    layout, block, header = document.documentLayout(), document.begin(), None
    while (following := block.next()).isValid():
        top, cursor = layout.blockBoundingRect(following).top(), QTextCursor(following)
        if (table := cursor.currentTable()) is None:
            leads_on = block.blockFormat().headingLevel() > 0 or _IMAGE in block.text()
            # Qt ends a table with an empty block, which it lays over the last row.
            if following.text() and not following.text().startswith("Notes:"):
                yield _Cut(top - 1, is_clean=not leads_on)
        elif (cell := table.cellAt(cursor)).column() == 0:
            top -= cell.format().toTableCellFormat().topPadding()
            if cell.row() <= 1:
                header = (layout.frameBoundingRect(table).top() - 1, top)
            elif cell.format().toTableCellFormat().topPadding():  # a line of standard errors has none
                yield _Cut(top, is_clean=False, header=header)
        block = following


def _pages(cuts: Sequence[_Cut], length: float, height: float) -> Iterator[list[Strip]]:
    start = _Cut(0, is_clean=True)
    while True:
        header = [start.header] if start.header else []
        limit = start.place + height - sum(bottom - top for top, bottom in header)
        if length <= limit:
            yield [*header, (start.place, length)]
            return
        fitting = [cut for cut in cuts if start.place < cut.place <= limit]
        clean = [cut for cut in fitting if cut.is_clean and cut.place > limit - _WORST_GAP * height]
        end = (clean or fitting or [_Cut(max(limit, start.place + 1), is_clean=False)])[-1]
        yield [*header, (start.place, end.place)]
        start = end


def _paint_page(painter: QPainter, document: QTextDocument, strips: Sequence[Strip], scale: float) -> None:
    context, used = QAbstractTextDocumentLayout.PaintContext(), 0.0
    context.palette = QPalette(Qt.GlobalColor.white)  # not the theme's
    for top, bottom in strips:
        context.clip = QRectF(0, top, document.size().width(), bottom - top)
        painter.save()
        painter.scale(scale, scale)
        painter.translate(0, used - top)
        painter.setClipRect(context.clip)
        document.documentLayout().draw(painter, context)
        painter.restore()
        used += bottom - top
