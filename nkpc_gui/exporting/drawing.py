"""A figure as plain shapes, text and images on a page measured in points.

pyqtgraph paints in the data's coordinates, with pens whose width ignores any scaling. Saved as they are, such lines
are hairlines in a fine PNG and blots in some readers of SVG. So the painting is recorded in the page's coordinates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import (
    QBrush,
    QFont,
    QFontInfo,
    QGuiApplication,
    QImage,
    QPaintDevice,
    QPaintEngine,
    QPaintEngineState,
    QPainter,
    QPainterPath,
    QPen,
    QPixmap,
    QPolygonF,
    QTextItem,
    QTransform,
)


class _Shape(NamedTuple):
    path: QPainterPath
    pen: QPen
    brush: QBrush

    def paint(self, painter: QPainter) -> None:
        painter.setPen(self.pen)
        painter.setBrush(self.brush)
        painter.drawPath(self.path)


class _Text(NamedTuple):
    text: str
    font: QFont
    pen: QPen
    placing: QTransform

    def paint(self, painter: QPainter) -> None:
        painter.setPen(self.pen)
        painter.setFont(self.font)
        painter.setWorldTransform(self.placing, combine=True)
        painter.drawText(QPointF(), self.text)


class _Picture(NamedTuple):
    image: QImage
    target: QRectF
    placing: QTransform

    def paint(self, painter: QPainter) -> None:
        painter.setWorldTransform(self.placing, combine=True)
        painter.drawImage(self.target, self.image)


class _Mark(NamedTuple):
    content: _Shape | _Text | _Picture
    clip: QRectF | None
    opacity: float


@dataclass(frozen=True)
class Drawing:
    """Any thread may paint it."""

    marks: Sequence[_Mark]
    size: QSizeF
    """In the marks' own units."""
    points: QSizeF

    def paint(self, painter: QPainter, target: QRectF) -> None:
        painter.save()
        painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing)
        painter.fillRect(target, Qt.GlobalColor.white)
        painter.translate(target.topLeft())
        painter.scale(target.width() / self.size.width(), target.height() / self.size.height())
        page = painter.worldTransform()
        for clip, marks in groupby(self.marks, key=lambda mark: mark.clip):
            painter.save()
            if clip is not None:
                painter.setClipRect(clip)
            for mark in marks:
                painter.setOpacity(mark.opacity)
                mark.content.paint(painter)
                painter.setWorldTransform(page)
            painter.restore()
        painter.restore()


class Recorder(QPaintDevice):
    """Paint on it as on the screen, then take its `marks`."""

    def __init__(self, width: int, height: int) -> None:
        super().__init__()
        self.marks: list[_Mark] = []
        self._engine = _Engine(self.marks)
        metric, dpi = QPaintDevice.PaintDeviceMetric, round(QGuiApplication.primaryScreen().logicalDotsPerInch())
        self._metrics = {
            metric.PdmWidth: width,
            metric.PdmHeight: height,
            metric.PdmDepth: 32,
            metric.PdmDevicePixelRatio: 1,
            metric.PdmDevicePixelRatioScaled: int(QPaintDevice.devicePixelRatioFScale()),
            **dict.fromkeys((metric.PdmDpiX, metric.PdmDpiY, metric.PdmPhysicalDpiX, metric.PdmPhysicalDpiY), dpi),
        }

    def paintEngine(self) -> QPaintEngine:
        return self._engine

    def metric(self, metric: QPaintDevice.PaintDeviceMetric) -> int:
        return self._metrics.get(metric, 0)


class _Engine(QPaintEngine):
    """Qt reduces every other primitive to the ones here."""

    def __init__(self, marks: list[_Mark]) -> None:
        super().__init__(QPaintEngine.PaintEngineFeature.AllFeatures)
        self._marks = marks

    def begin(self, device: QPaintDevice) -> bool:
        return True

    def end(self) -> bool:
        return True

    def type(self) -> QPaintEngine.Type:
        return QPaintEngine.Type.User

    def updateState(self, state: QPaintEngineState) -> None:
        """The state is read from the painter as each mark is made."""

    def drawPath(self, path: QPainterPath) -> None:
        self._add_shape(path, self.painter().brush())

    def drawPolygon(self, points: Any, mode: Any) -> None:
        path = QPainterPath()
        path.addPolygon(QPolygonF([QPointF(point) for point in points]))
        if mode == QPaintEngine.PolygonDrawMode.PolylineMode:
            self._add_shape(path, QBrush())
        else:
            path.closeSubpath()
            self._add_shape(path, self.painter().brush())

    def drawTextItem(self, point: QPointF, item: QTextItem) -> None:  # type: ignore[override]
        font = QFont(item.font())
        font.setPixelSize(QFontInfo(font).pixelSize())  # a size in points would change with the device
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        placing = QTransform.fromTranslate(point.x(), point.y()) * self.painter().combinedTransform()
        self._add(_Text(item.text(), font, QPen(self.painter().pen().color()), placing))

    def drawPixmap(self, target: QRectF, pixmap: QPixmap, source: QRectF) -> None:  # type: ignore[override]
        self._add(_Picture(pixmap.toImage().copy(source.toRect()), QRectF(target), self.painter().combinedTransform()))

    def _add_shape(self, path: QPainterPath, brush: QBrush) -> None:
        pen, placing = QPen(self.painter().pen()), self.painter().combinedTransform()
        pen.setWidthF(pen.widthF() or 1 if pen.isCosmetic() else pen.widthF() * abs(placing.determinant()) ** 0.5)
        pen.setCosmetic(False)
        self._add(_Shape(placing.map(path), pen, _placed(brush, placing)))

    def _add(self, content: _Shape | _Text | _Picture) -> None:
        painter = self.painter()
        clip = painter.combinedTransform().mapRect(painter.clipBoundingRect()) if painter.hasClipping() else None
        self._marks.append(_Mark(content, clip, painter.opacity()))


def _placed(brush: QBrush, placing: QTransform) -> QBrush:
    """A gradient is defined in the shape's own coordinates, and has to move with it."""
    placed = QBrush(brush)
    if brush.gradient() is not None:
        placed.setTransform(brush.transform() * placing)
    return placed
