"""The choices for an exported figure, beside a preview of it."""

import msgspec
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QDialog, QFormLayout, QWidget

from nkpc_engine.atomic import write_file
from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.charts.shapes import CSS_DPI, PIXELS_PER_MM, TYPE_POINTS
from nkpc_gui.exporting.figures import DOTS_PER_INCH, FORMATS, MILLIMETRES, Look, as_image, draw, image_size
from nkpc_gui.exporting.writing import write_in_background
from nkpc_gui.files import dialogs
from nkpc_gui.preferences import settings
from nkpc_gui.widgets.forms import STRETCH, Choice, Count, button, check_box, column, label, row

_SIZES = {
    (85, 70): "One column",
    (120, 80): "One and a half columns",
    (165, 100): "Full page width",
}
_PREVIEW = QSize(500, 380)
_SETTING = "figure_look"


def last_look() -> Look:
    try:
        return msgspec.json.decode(str(settings().value(_SETTING)), type=Look)
    except msgspec.DecodeError:
        return Look()


class FigureDialog(QDialog):
    def __init__(self, parent: QWidget, figure: Chart) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export figure")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._figure, self._look = figure, last_look()
        titles = [(suffix, kind.title) for suffix, kind in FORMATS.items()]
        self._format = Choice("Format", lambda suffix: self._change(suffix=suffix), titles)
        self._size = Choice("Size", lambda size: self._change(width_mm=size[0], height_mm=size[1]), _SIZES.items())
        self._size.setPlaceholderText("Custom")
        self._width = Count("Width", *MILLIMETRES, lambda width: self._change(width_mm=width))
        self._height = Count("Height", *MILLIMETRES, lambda height: self._change(height_mm=height))
        self._dpi = Count("Resolution", *DOTS_PER_INCH, lambda dpi: self._change(dpi=dpi))
        for box, unit, step in ((self._width, "mm", 5), (self._height, "mm", 5), (self._dpi, "dpi", 50)):
            box.setSuffix(f" {unit}")
            box.setSingleStep(step)
        self._plain = check_box("Black and white", lambda ticked: self._change(black_and_white=ticked))
        self._facts, self._preview = label(role="muted", wrap=True), label()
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
        scene = draw(self._figure, look)
        pixels, height = image_size(scene, look.dpi), round(scene.height / PIXELS_PER_MM)
        facts = f"Type is {TYPE_POINTS} points at this size."
        facts += f" The legend needs room, so the figure is {height} mm high." * (height > look.height_mm)
        facts += f" The image has {pixels.width()} × {pixels.height()} pixels." * (look.suffix == ".png")
        self._facts.setText(facts)
        zoom = min(_PREVIEW.width() / scene.width, _PREVIEW.height() / scene.height)
        picture = QPixmap.fromImage(as_image(scene, CSS_DPI * zoom * self.devicePixelRatioF()))
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        self._preview.setPixmap(picture)

    def _export(self) -> None:
        look, chosen = self._look, FORMATS[self._look.suffix]
        if path := dialogs.choose_target(self, "Export figure", self._figure.title, {look.suffix: chosen.title}):
            settings().setValue(_SETTING, msgspec.json.encode(look).decode())
            scene = draw(self._figure, look)
            write_in_background(self, path, lambda job: write_file(path, chosen.write(scene, look)))
            self.accept()
