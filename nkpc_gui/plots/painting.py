"""Paints a laid-out chart with Qt, for print, images and the window's legends. Any thread may call this."""

from collections.abc import Iterable, Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPen, QPolygonF

from nkpc_engine.arrays import Array
from nkpc_engine.report.charts.lettering import FONTS, SUBSCRIPT, SUBSCRIPT_DROP, Measure, text_width
from nkpc_engine.report.charts.scene import Scene
from nkpc_engine.report.charts.shapes import TYPE, Shape, Words
from nkpc_engine.report.writers.typography import Run, text_runs

_EM = 100  # Qt sizes fonts in whole pixels, so text is set large and scaled down
_ANCHORS = {"start": 0.0, "middle": 0.5, "end": 1.0}


def paint_scene(painter: QPainter, scene: Scene, target: QRectF) -> None:
    painter.save()
    painter.translate(target.topLeft())
    painter.scale(target.width() / scene.width, target.height() / scene.height)
    font = QFont(list(FONTS))
    painter.save()
    left, top, right, bottom = scene.frame
    painter.setClipRect(QRectF(left, top, right - left, bottom - top), Qt.ClipOperation.IntersectClip)
    paint_items(painter, scene.plotted, font)
    painter.restore()
    paint_items(painter, scene.around, font)
    painter.restore()


def paint_items(painter: QPainter, items: Iterable[Shape | Words], font: QFont, measure: Measure = text_width) -> None:
    """`measure` is the one that laid the items out. Text is narrowed to it, should this system's font be wider."""
    painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing)
    for item in items:
        painter.save()
        if isinstance(item, Shape):
            _paint_shape(painter, item)
        else:
            _paint_words(painter, item, font, measure(item.text))
        painter.restore()


def measured(font: QFont, text: str) -> float:
    """The text's width in ems."""
    return sum(QFontMetricsF(_font(font, run)).horizontalAdvance(run.text) for run in text_runs(text)) / _EM


def faded(name: str, opacity: float) -> QColor:
    colour = QColor(name)
    colour.setAlphaF(opacity)
    return colour


def _path(lines: Sequence[Array], closed: bool) -> QPainterPath:
    path = QPainterPath()
    for line in lines:
        path.addPolygon(QPolygonF([QPointF(x, y) for x, y in line.tolist()]))
        if closed:
            path.closeSubpath()
    return path


def _paint_shape(painter: QPainter, shape: Shape) -> None:
    pen = QPen(Qt.PenStyle.NoPen)
    if shape.stroke:
        pen = QPen(QColor(shape.stroke), shape.width, c=Qt.PenCapStyle.FlatCap, j=Qt.PenJoinStyle.RoundJoin)
    if shape.dashes:
        pen.setDashPattern(shape.dashes)
    if shape.within:
        painter.setClipPath(_path(shape.within, closed=True), Qt.ClipOperation.IntersectClip)
    painter.setPen(pen)
    painter.setBrush(QBrush(faded(shape.fill, shape.opacity)) if shape.fill else QBrush())
    painter.drawPath(_path(shape.paths, bool(shape.fill)))


def _font(base: QFont, run: Run) -> QFont:
    font = QFont(base)
    font.setPixelSize(round(_EM * (SUBSCRIPT if run.subscript else 1)))
    font.setItalic(run.italic)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return font


def _paint_words(painter: QPainter, words: Words, base: QFont, room: float) -> None:
    painter.translate(words.x, words.y)
    painter.rotate(-90 * words.upright)
    width = measured(base, words.text)
    painter.scale(TYPE / _EM * (room / width if width > room > 0 else 1), TYPE / _EM)
    painter.setPen(QColor(words.colour))
    x = -_ANCHORS[words.anchor] * width * _EM
    for run in text_runs(words.text):
        painter.setFont(font := _font(base, run))
        painter.drawText(QPointF(x, SUBSCRIPT_DROP * _EM * run.subscript), run.text)
        x += QFontMetricsF(font).horizontalAdvance(run.text)
