"""A figure laid out for print, and its PNG, SVG and PDF files."""

from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

import pyqtgraph as pg
from msgspec import Meta
from PySide6.QtCore import QBuffer, QCoreApplication, QEvent, QMarginsF, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QFontInfo, QImage, QPageSize, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgGenerator

from nkpc_engine.values import Value
from nkpc_engine.version import NAME
from nkpc_gui.exporting.drawing import Drawing, Recorder
from nkpc_gui.plots.figure import BLACK_AND_WHITE, PRINT, Figure, render

TYPE_POINTS = 8
CSS_DPI = 96
MILLIMETRES = 40, 250
DOTS_PER_INCH = 72, 1200

_Length = Annotated[int, Meta(ge=MILLIMETRES[0], le=MILLIMETRES[1])]
_POINTS_PER_MM = 72 / 25.4
_PDF_DPI = 1200


class Look(Value, frozen=True):
    """An export's choices. The limits also guard against a damaged settings file."""

    suffix: Literal[".pdf", ".svg", ".png"] = ".pdf"
    width_mm: _Length = 120
    height_mm: _Length = 80
    dpi: Annotated[int, Meta(ge=DOTS_PER_INCH[0], le=DOTS_PER_INCH[1])] = 300
    black_and_white: bool = False


def draw(figure: Figure, look: Look) -> Drawing:
    """Lay the figure out on white, with type of the same size at any width. Only on the GUI thread."""
    points = QSizeF(look.width_mm, look.height_mm) * _POINTS_PER_MM
    view = pg.PlotWidget(background="w", enableMenu=False)
    try:
        size = (points * QFontInfo(view.font()).pixelSize() / TYPE_POINTS).toSize()
        plot = view.getPlotItem()
        plot.hideButtons()
        plot.getAxis("left").setTickDensity(1.6)  # a small plot would otherwise label two ticks
        plot.layout.setContentsMargins(4, 8, 14, 4)
        view.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        view.resize(size)
        view.show()
        render(plot, figure, BLACK_AND_WHITE if look.black_and_white else PRINT)
        _fit_legends(plot, size.width() - 24)
        for item in view.scene().items():
            if hasattr(item, "setExportMode"):  # markers become shapes, not cached pixels
                item.setExportMode(True, {"antialias": True})
        # An axis learns how much room its labels need only by painting them.
        for _ in range(3):
            QCoreApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
            recorder = _record(view, size)
        return Drawing(recorder.marks, QSizeF(size), points)
    finally:
        view.close()
        view.deleteLater()


def _fit_legends(plot: pg.PlotItem, width: float) -> None:
    """Close set, across the whole width, and in as many columns as fit."""
    for legend in plot.childItems():
        if isinstance(legend, pg.LegendItem):
            plot.layout.removeItem(legend)
            plot.layout.addItem(legend, plot.layout.rowCount(), 0, 1, 2, Qt.AlignmentFlag.AlignHCenter)
            legend.layout.setSpacing(2)
            legend.layout.setContentsMargins(0, 0, 0, 0)
            for columns in range(legend.columnCount, 0, -1):
                legend.setColumnCount(columns)
                legend.layout.invalidate()
                legend.setMaximumSize(legend.layout.effectiveSizeHint(Qt.SizeHint.PreferredSize))
                if legend.maximumWidth() <= width:
                    break


def _record(view: pg.PlotWidget, size: QSize) -> Recorder:
    recorder, page = Recorder(size.width(), size.height()), QRectF(0, 0, size.width(), size.height())
    view.scene().prepareForPaint()
    with QPainter(recorder) as painter:
        view.scene().render(painter, page, page)
    return recorder


def as_image(drawing: Drawing, dpi: int) -> QImage:
    image = QImage((drawing.points * dpi / 72).toSize(), QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    with QPainter(image) as painter:
        drawing.paint(painter, QRectF(image.rect()))
    image.setDotsPerMeterX(round(dpi / 0.0254))
    image.setDotsPerMeterY(round(dpi / 0.0254))
    return image


def as_png(drawing: Drawing, dpi: int) -> bytes:
    buffer = open_buffer()
    as_image(drawing, dpi).save(buffer, "PNG")  # type: ignore[call-overload]
    return buffer_bytes(buffer)


def as_svg(drawing: Drawing) -> bytes:
    buffer, svg = open_buffer(), QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # the older version cannot clip
    size = (drawing.points * CSS_DPI / 72).toSize()
    page = QRectF(0, 0, size.width(), size.height())
    svg.setOutputDevice(buffer)
    svg.setResolution(CSS_DPI)
    svg.setSize(size)
    svg.setViewBox(page)
    with QPainter(svg) as painter:
        drawing.paint(painter, page)
    return buffer_bytes(buffer)


def as_pdf(drawing: Drawing) -> bytes:
    buffer = open_buffer()
    pdf = QPdfWriter(buffer)
    pdf.setCreator(NAME)
    pdf.setResolution(_PDF_DPI)
    pdf.setPageSize(QPageSize(drawing.points, QPageSize.Unit.Point, "", QPageSize.SizeMatchPolicy.ExactMatch))
    pdf.setPageMargins(QMarginsF())
    with QPainter(pdf) as painter:
        drawing.paint(painter, QRectF(0, 0, pdf.width(), pdf.height()))
    return buffer_bytes(buffer)


def open_buffer() -> QBuffer:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    return buffer


def buffer_bytes(buffer: QBuffer) -> bytes:
    return bytes(buffer.data().data())


class Format(NamedTuple):
    title: str
    write: Callable[[Drawing, Look], bytes]


FORMATS = {
    ".pdf": Format("PDF (vector)", lambda drawing, look: as_pdf(drawing)),
    ".svg": Format("SVG (vector)", lambda drawing, look: as_svg(drawing)),
    ".png": Format("PNG (pixels)", lambda drawing, look: as_png(drawing, look.dpi)),
}
