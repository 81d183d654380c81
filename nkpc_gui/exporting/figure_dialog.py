"""The choices for an exported figure, beside a preview of it."""

import msgspec
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import QDialog, QFormLayout, QWidget
from shiboken6 import isValid

from nkpc_engine.atomic import write_file
from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.charts.inks import DOTS_PER_INCH, MILLIMETRES, TYPE_POINTS, Look
from nkpc_gui.exporting.writing import write_in_background
from nkpc_gui.files import dialogs
from nkpc_gui.jobs import jobs_of
from nkpc_gui.preferences import settings
from nkpc_gui.widgets.forms import STRETCH, Choice, Count, button, check_box, column, label, row

_FORMATS = {".pdf": "PDF (vector)", ".svg": "SVG (vector)", ".png": "PNG (pixels)"}
_SIZES = {
    (85, 70): "One column",
    (120, 80): "One and a half columns",
    (165, 100): "Full page width",
}
_PREVIEW = QSize(500, 380)
_MM_PER_INCH = 25.4
_SETTING = "figure_look"


def last_look() -> Look:
    try:
        return msgspec.json.decode(str(settings().value(_SETTING)), type=Look)
    except msgspec.DecodeError:
        return Look()


def figure_file(figure: Chart, look: Look) -> bytes:
    """Call it in a job, since the first call loads matplotlib."""
    from nkpc_engine.report.charts.printing import chart_file

    return chart_file(figure, look)


def as_image(figure: Chart, look: Look, dpi: int) -> QImage:
    return QImage.fromData(figure_file(figure, look.replace(suffix=".png", dpi=dpi)))


class FigureDialog(QDialog):
    def __init__(self, parent: QWidget, figure: Chart) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export figure")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._figure, self._look = figure, last_look()
        self._is_drawing = False
        self._format = Choice("Format", lambda suffix: self._change(suffix=suffix), _FORMATS.items())
        self._size = Choice("Size", lambda size: self._change(width_mm=size[0], height_mm=size[1]), _SIZES.items())
        self._size.setPlaceholderText("Custom")
        self._width = Count("Width", *MILLIMETRES, lambda width: self._change(width_mm=width))
        self._height = Count("Height", *MILLIMETRES, lambda height: self._change(height_mm=height))
        self._dpi = Count("Resolution", *DOTS_PER_INCH, lambda dpi: self._change(dpi=dpi))
        for box, unit, step in ((self._width, "mm", 5), (self._height, "mm", 5), (self._dpi, "dpi", 50)):
            box.setSuffix(f" {unit}")
            box.setSingleStep(step)
        self._plain = check_box("Black and white", lambda ticked: self._change(black_and_white=ticked))
        self._facts, self._preview = label(role="muted", wrap=True), label("Drawing…", "muted")
        self._preview.setAccessibleName("Preview")
        self._preview.setFixedSize(_PREVIEW)
        self._preview.setAlignment(Qt.AlignmentFlag.AlignCenter)
        form = QFormLayout()
        for field in (self._format, self._size, self._width, self._height, self._dpi):
            form.addRow(field.accessibleName(), field)
        form.addRow("", self._plain)
        export = button("Export…", self._export, primary=True)
        export.setDefault(True)
        choices = column(form, self._facts, STRETCH, row(STRETCH, button("Cancel", self.reject), export), spacing=10)
        self.setLayout(row(self._preview, choices, margin=14, spacing=16))
        self._change()

    def _change(self, **changes: object) -> None:
        look = self._look = self._look.replace(**changes)
        self._format.set_value(look.suffix)
        self._size.set_value((look.width_mm, look.height_mm))
        for box, value in ((self._width, look.width_mm), (self._height, look.height_mm), (self._dpi, look.dpi)):
            box.set_value(value)
        self._dpi.setEnabled(look.suffix == ".png")
        self._plain.setChecked(look.black_and_white)
        if not self._is_drawing:
            self._draw()

    def _draw(self) -> None:
        """One preview at a time, and then another if the choices have changed meanwhile."""
        figure, look = self._figure, self._look
        pixels_per_mm = min(_PREVIEW.width() / look.width_mm, _PREVIEW.height() / look.height_mm)
        dpi = round(pixels_per_mm * _MM_PER_INCH * self.devicePixelRatioF())

        def ended(image: QImage | None = None, fault: str = "") -> None:
            if not isValid(self):  # the dialog was closed
                return
            self._is_drawing = False
            if look != self._look:
                self._draw()
            elif image is None:
                self._preview.setText(fault)
            else:
                self._show(image, height_mm=round(image.height() / dpi * _MM_PER_INCH))

        self._is_drawing = True
        jobs_of(self).submit(
            "Drawing the preview",
            lambda job: as_image(figure, look, dpi),
            ended,
            lambda error: ended(fault=str(error)),
            ended,
        )

    def _show(self, image: QImage, height_mm: int) -> None:
        look, facts = self._look, [f"Type is {TYPE_POINTS} points at this size."]
        if height_mm > look.height_mm + 1:
            facts.append(f"The legend needs room, so the figure is {height_mm} mm high.")
        if look.suffix == ".png":
            facts.append(f"The image is {int(look.width_mm * look.dpi / _MM_PER_INCH):,} pixels wide.")
        self._facts.setText(" ".join(facts))
        ratio = self.devicePixelRatioF()
        if image.height() > _PREVIEW.height() * ratio + 2:
            image = image.scaledToHeight(round(_PREVIEW.height() * ratio), Qt.TransformationMode.SmoothTransformation)
        image.setDevicePixelRatio(ratio)
        self._preview.setPixmap(QPixmap.fromImage(image))

    def _export(self) -> None:
        figure, look = self._figure, self._look
        if path := dialogs.choose_target(self, "Export figure", figure.title, {look.suffix: _FORMATS[look.suffix]}):
            settings().setValue(_SETTING, msgspec.json.encode(look).decode())
            write_in_background(self, path, lambda job: write_file(path, figure_file(figure, look)))
            self.accept()
