"""A chart at a printed size, and its PNG, SVG and PDF files. Any thread may call this."""

from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta
from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QImage, QPageSize, QPainter, QPdfWriter

from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.charts.inks import BLACK_AND_WHITE, PRINT
from nkpc_engine.report.charts.scene import Scene, lay_out_chart
from nkpc_engine.report.charts.shapes import CSS_DPI, PIXELS_PER_MM
from nkpc_engine.report.charts.svg import svg_text
from nkpc_engine.values import Value
from nkpc_engine.version import NAME
from nkpc_gui.plots.painting import paint_scene

MILLIMETRES = 40, 250
DOTS_PER_INCH = 72, 1200

_Length = Annotated[int, Meta(ge=MILLIMETRES[0], le=MILLIMETRES[1])]
_PDF_DPI = 1200


class Look(Value, frozen=True):
    """An export's choices. The limits also guard against a damaged settings file."""

    suffix: Literal[".pdf", ".svg", ".png"] = ".pdf"
    width_mm: _Length = 120
    height_mm: _Length = 80
    dpi: Annotated[int, Meta(ge=DOTS_PER_INCH[0], le=DOTS_PER_INCH[1])] = 300
    black_and_white: bool = False


def draw(chart: Chart, look: Look) -> Scene:
    """On white, with type of the same size at any width."""
    inks = BLACK_AND_WHITE if look.black_and_white else PRINT
    return lay_out_chart(chart, look.width_mm * PIXELS_PER_MM, look.height_mm * PIXELS_PER_MM, inks)


def image_size(scene: Scene, dpi: float) -> QSize:
    return (QSizeF(scene.width, scene.height) * dpi / CSS_DPI).toSize()


def as_image(scene: Scene, dpi: float) -> QImage:
    image = QImage(image_size(scene, dpi), QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    with QPainter(image) as painter:
        paint_scene(painter, scene, QRectF(image.rect()))
    image.setDotsPerMeterX(round(dpi / 0.0254))
    image.setDotsPerMeterY(round(dpi / 0.0254))
    return image


def as_png(scene: Scene, dpi: int) -> bytes:
    buffer = open_buffer()
    as_image(scene, dpi).save(buffer, "PNG")  # type: ignore[call-overload]
    return buffer_bytes(buffer)


def as_svg(scene: Scene) -> bytes:
    return svg_text(scene).encode()


def as_pdf(scene: Scene) -> bytes:
    buffer, points = open_buffer(), QSizeF(scene.width, scene.height) * 72 / CSS_DPI
    pdf = QPdfWriter(buffer)
    pdf.setCreator(NAME)
    pdf.setResolution(_PDF_DPI)
    pdf.setPageSize(QPageSize(points, QPageSize.Unit.Point, "", QPageSize.SizeMatchPolicy.ExactMatch))
    pdf.setPageMargins(QMarginsF())
    with QPainter(pdf) as painter:
        paint_scene(painter, scene, QRectF(0, 0, pdf.width(), pdf.height()))
    return buffer_bytes(buffer)


def open_buffer() -> QBuffer:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    return buffer


def buffer_bytes(buffer: QBuffer) -> bytes:
    return bytes(buffer.data().data())


class FigureFormat(NamedTuple):
    title: str
    write: Callable[[Scene, Look], bytes]


FORMATS = {
    ".pdf": FigureFormat("PDF (vector)", lambda scene, look: as_pdf(scene)),
    ".svg": FigureFormat("SVG (vector)", lambda scene, look: as_svg(scene)),
    ".png": FigureFormat("PNG (pixels)", lambda scene, look: as_png(scene, look.dpi)),
}
