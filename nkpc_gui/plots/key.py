"""The legend under a plot, where it hides nothing. It is rich text, so Qt wraps it to the plot's width."""

from collections.abc import Sequence

from PySide6.QtCore import QBuffer, QLineF, QRectF, QSize, Qt
from PySide6.QtGui import QImage, QPainter, QResizeEvent
from PySide6.QtWidgets import QLabel, QSizePolicy

from nkpc_engine.formulas.typeset import NO_BREAK, prose_html
from nkpc_engine.report.charts.chart import Chart, Dots, Drawn, Filled, Stroked
from nkpc_engine.report.charts.inks import Inks
from nkpc_gui.plots.items import area_look, dot_look, line_pen, marker_path

_SAMPLE = QSize(24, 14)
_NARROWEST = 160


class KeyStrip(QLabel):
    def __init__(self) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.RichText, alignment=Qt.AlignmentFlag.AlignCenter)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._samples: dict[str, str] = {}
        self.setFixedHeight(0)

    def show_key(self, chart: Chart, inks: Inks) -> None:
        self._samples = {label: self._sample_html(marks, inks) for label, marks in chart.legend().items()}
        self.setAccessibleName(f"Legend: {', '.join(self._samples)}")
        self._arrange()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self._arrange()

    def _arrange(self) -> None:
        # Qt would break a line between a sample and its label, so the lines are filled here.
        width, text, used = max(self.width(), _NARROWEST), "", 0
        gap = self.fontMetrics().horizontalAdvance(NO_BREAK * 4)
        for label, sample in self._samples.items():
            needed = _SAMPLE.width() + self.fontMetrics().horizontalAdvance(NO_BREAK + label) + 2
            if used and used + gap + needed > width:
                text, used = f"{text}<br>", 0
            elif used:
                text, used = text + NO_BREAK * 4, used + gap
            text, used = f"{text}{sample}{NO_BREAK}{prose_html(label)}", used + needed
        self.setText(text)
        self.setMinimumHeight(0)  # or it would be the least that the label asks for
        self.setFixedHeight(self.heightForWidth(width) if text else 0)

    def _sample_html(self, marks: Sequence[Drawn], inks: Inks) -> str:
        image = QImage(_SAMPLE * self.devicePixelRatioF(), QImage.Format.Format_ARGB32_Premultiplied)
        image.setDevicePixelRatio(self.devicePixelRatioF())
        image.fill(Qt.GlobalColor.transparent)
        for mark in marks:
            with QPainter(image) as painter:
                _paint_sample(painter, mark, inks, self.devicePixelRatioF())
        png = QBuffer()
        image.save(png, "PNG")  # type: ignore[call-overload]
        source = f"data:image/png;base64,{bytes(png.data().toBase64().data()).decode()}"
        return f"<img src='{source}' width='{_SAMPLE.width()}' height='{_SAMPLE.height()}' align='middle'>"


def _paint_sample(painter: QPainter, mark: Drawn, inks: Inks, pixel_ratio: float) -> None:
    width, middle = _SAMPLE.width(), _SAMPLE.height() / 2
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    if isinstance(mark, Stroked):
        painter.setPen(line_pen(mark, inks, pixel_ratio))
        painter.drawLine(QLineF(0, middle, width, middle))
    elif isinstance(mark, Filled):
        pen, brush = area_look(mark, inks, pixel_ratio)
        painter.setPen(pen)
        painter.setBrush(brush)
        painter.drawRect(QRectF(0, middle - 5, width, 10))
    elif isinstance(mark, Dots):
        pen, brush = dot_look(mark, inks, pixel_ratio)
        size = min(max(mark.size, 7), 12)
        painter.setPen(pen)
        painter.setBrush(brush)
        painter.translate(width / 2, middle)
        painter.scale(size, size)
        painter.drawPath(marker_path(mark.marker))
