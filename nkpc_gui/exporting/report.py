"""The one-click report. Results and files are made on the pool; the figures are laid out here, one at a time."""

from collections import defaultdict
from functools import partial
from pathlib import Path

from PySide6.QtCore import QMarginsF, QRectF, QSizeF, Qt
from PySide6.QtGui import (
    QAbstractTextDocumentLayout,
    QFont,
    QPageLayout,
    QPageSize,
    QPainter,
    QPalette,
    QPdfWriter,
    QTextDocument,
)
from PySide6.QtWidgets import QWidget

from nkpc_engine.analysis.run import Results, run_study
from nkpc_engine.analysis.study import Study
from nkpc_engine.atomic import write_file
from nkpc_engine.errors import WorkbenchError
from nkpc_engine.progress import Progress
from nkpc_engine.report.full_report import Picture, Place, report_html
from nkpc_gui.app import NAME
from nkpc_gui.exporting.drawing import Drawing
from nkpc_gui.exporting.figures import Look, as_png, buffer_bytes, draw, open_buffer
from nkpc_gui.exporting.report_figures import report_figures
from nkpc_gui.exporting.writing import tell, write_in_background
from nkpc_gui.jobs import Job, JobRunner
from nkpc_gui.plots.figure import Figure
from nkpc_gui.preferences import preferences

FORMATS = {".pdf": "PDF", ".html": "HTML"}

_LOOK = Look(width_mm=150, height_mm=80, dpi=240)
_CSS_DPI = 96
_FOOTER = 28


def export_report(window: QWidget, jobs: JobRunner, study: Study, path: Path) -> None:
    style = preferences().table_style
    waiting: list[tuple[Place, Figure]] = []
    pictures: dict[Place, list[Picture]] = defaultdict(list)

    def compute(job: Job) -> Results:
        results = run_study(study, job)
        waiting.extend(report_figures(results))
        return results

    def failed(error: WorkbenchError) -> None:
        tell(window, f"{path.name} was not exported. {error}", "error")

    def go_on(results: Results) -> None:
        if not waiting:
            write_in_background(window, path, partial(write, results))
            return
        place, figure = waiting.pop(0)
        drawing = draw(figure, _LOOK)

        def keep(picture: Picture) -> None:
            pictures[place].append(picture)
            go_on(results)

        jobs.submit("Drawing the report's figures", lambda job: _picture(figure, drawing), keep, failed)

    def write(results: Results, job: Job) -> None:
        html = report_html(results, style, pictures)
        write_file(path, _as_pdf(html, job) if path.suffix.lower() == ".pdf" else html.encode())

    jobs.submit("Computing the report", compute, go_on, failed)


def _picture(figure: Figure, drawing: Drawing) -> Picture:
    size = (drawing.points * _CSS_DPI / 72).toSize()
    return Picture(figure.title, figure.note, as_png(drawing, _LOOK.dpi), size.width(), size.height())


def _as_pdf(html: str, progress: Progress) -> bytes:
    buffer = open_buffer()
    pdf = QPdfWriter(buffer)
    pdf.setCreator(NAME)
    pdf.setResolution(_CSS_DPI)
    pdf.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    pdf.setPageMargins(QMarginsF(20, 18, 20, 14), QPageLayout.Unit.Millimeter)
    document = QTextDocument()
    document.documentLayout().setPaintDevice(pdf)
    document.setUseDesignMetrics(True)
    document.setDefaultFont(QFont("Times New Roman", 10))
    document.setHtml(html)
    pdf.setTitle(document.metaInformation(QTextDocument.MetaInformation.DocumentTitle))
    page = QSizeF(pdf.width(), pdf.height() - _FOOTER)
    document.setPageSize(page)
    # A table that cannot wrap any further shrinks the pages, where it would otherwise lose its last columns.
    scale = min(1, page.width() / document.size().width())
    document.setPageSize(page / scale)
    with QPainter(pdf) as painter:
        for number in range(pages := document.pageCount()):
            progress(number / pages)
            if number:
                pdf.newPage()
            _paint_page(painter, document, number, scale)
            footer = QRectF(0, page.height(), page.width(), _FOOTER)
            painter.setFont(document.defaultFont())
            painter.drawText(footer, Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom, str(number + 1))
    return buffer_bytes(buffer)


def _paint_page(painter: QPainter, document: QTextDocument, number: int, scale: float) -> None:
    context = QAbstractTextDocumentLayout.PaintContext()
    context.clip = QRectF(0, number * document.pageSize().height(), *document.pageSize().toTuple())
    context.palette = QPalette(Qt.GlobalColor.white)  # not the theme's
    painter.save()
    painter.scale(scale, scale)
    painter.translate(-context.clip.topLeft())
    painter.setClipRect(context.clip)
    document.documentLayout().draw(painter, context)
    painter.restore()
