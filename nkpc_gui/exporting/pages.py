"""A report as the pages of a PDF, with linked contents and bookmarks. Any thread may call this."""

from collections.abc import Sequence
from io import BytesIO

from PySide6.QtCore import QMarginsF, QRectF, Qt
from PySide6.QtGui import QPageLayout, QPageSize, QPainter, QPdfWriter

from nkpc_engine.progress import Progress
from nkpc_engine.report.charts.shapes import CSS_DPI
from nkpc_engine.report.paper.blocks import TEXT_WIDTH, Paper
from nkpc_engine.report.writers.typography import one_line
from nkpc_engine.version import NAME
from nkpc_gui.exporting.figures import buffer_bytes, open_buffer
from nkpc_gui.exporting.paging import Placed, paginate
from nkpc_gui.exporting.pieces import ContentsLine, Typesetter, body_font

_MARGIN = 72
"""Above and below the text, in CSS pixels."""
_POINTS = 72 / CSS_DPI

Pages = Sequence[Sequence[Placed]]


def paper_pdf(paper: Paper, progress: Progress) -> bytes:
    buffer = open_buffer()
    pdf = QPdfWriter(buffer)
    pdf.setResolution(CSS_DPI)
    pdf.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    pdf.setPageMargins(QMarginsF(), QPageLayout.Unit.Millimeter)
    left, height = (pdf.width() - TEXT_WIDTH) / 2, pdf.height() - 2 * _MARGIN
    typesetter = Typesetter(pdf, paper)
    pages = paginate(typesetter.pieces(progress), height)
    typesetter.page_numbers.update({number: page + 1 for number, (page, _) in _places(pages).items()})
    with QPainter(pdf) as painter:
        for index, page in enumerate(pages):
            progress(1)
            if index:
                pdf.newPage()
            for placed in page:
                painter.save()
                painter.translate(left, _MARGIN + placed.y - placed.top)
                placed.piece.paint(painter, placed.top, placed.bottom)
                painter.restore()
            painter.setFont(body_font())
            foot = QRectF(left, _MARGIN + height, TEXT_WIDTH, _MARGIN)
            painter.drawText(foot, Qt.AlignmentFlag.AlignCenter, str(index + 1))
    return _with_links(buffer_bytes(buffer), paper, pages, left)


def _places(pages: Pages) -> dict[str, tuple[int, float]]:
    """Each numbered heading's page and height."""
    return {
        heading.number: (index, placed.y)
        for index, page in enumerate(pages)
        for placed in page
        if (heading := placed.piece.heading) and heading.number
    }


def _with_links(content: bytes, paper: Paper, pages: Pages, left: float) -> bytes:
    """Qt can link only to addresses outside the file."""
    from pypdf import PdfWriter
    from pypdf.generic import ArrayObject, Destination, DictionaryObject, Fit, NameObject, NumberObject, RectangleObject

    writer, places = PdfWriter(clone_from=BytesIO(content)), _places(pages)
    writer.add_metadata({"/Title": one_line(paper.title), "/Author": one_line(paper.author), "/Creator": NAME})
    parent = None

    def up(y: float) -> float:
        return float(writer.pages[0].mediabox.height) - (_MARGIN + y) * _POINTS

    for index, placed in ((index, placed) for index, page in enumerate(pages) for placed in page):
        if not isinstance(line := placed.piece, ContentsLine):
            continue
        target, y = places[line.entry.number]
        view, title = Fit.xyz(0, up(y - 10), None), one_line(f"{line.entry.number} {line.entry.text}")
        above = parent if line.entry.level == 2 else None
        bookmark = writer.add_outline_item(title=title, page_number=target, parent=above, fit=view)
        parent = bookmark if line.entry.level == 1 else parent
        box = (left * _POINTS, up(placed.y + line.height), (left + TEXT_WIDTH) * _POINTS, up(placed.y))
        page = writer.pages[target].indirect_reference
        assert page is not None
        link = {
            "/Type": NameObject("/Annot"),
            "/Subtype": NameObject("/Link"),
            "/Rect": RectangleObject(box),
            "/Border": ArrayObject([NumberObject(0)] * 3),
            "/Dest": Destination(title, page, view).dest_array,
        }
        writer.add_annotation(index, DictionaryObject({NameObject(key): value for key, value in link.items()}))
    writer.write(linked := BytesIO())
    return linked.getvalue()
