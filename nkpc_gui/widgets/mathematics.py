"""The manual's LaTeX, written as GitHub reads it, typeset as pictures."""

import re
import threading
from functools import cache
from math import ceil
from typing import NamedTuple

from PySide6.QtCore import QByteArray, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontInfo, QFontMetricsF, QImage, QPainter

SCHEME = "formula"
_FORMULA_OR_CODE = re.compile(r"(?m)^```math\n((?s:.+?))\n```$|^```(?s:.+?)^```$|\$`([^`\n]+)`\$|`[^`\n]+`")
_SIZE = 100
_DISPLAYED_SCALE, _INLINE_SCALE = 1.4, 1.25
"""Times the size of the text, whose letters are larger at equal size."""
_font_in_use = threading.Lock()


class Formula(NamedTuple):
    latex: str
    is_displayed: bool


def extract_formulas(markdown: str) -> tuple[str, list[Formula]]:
    """The text with a picture in place of each formula, addressed as `formula:N`, and the formulas in that order."""
    formulas: list[Formula] = []

    def picture(match: re.Match[str]) -> str:
        if not (latex := match[1] or match[2]):
            return match[0]
        formulas.append(Formula(latex, bool(match[1])))
        return f"![formula]({SCHEME}:{len(formulas) - 1})"

    return _FORMULA_OR_CODE.sub(picture, markdown), formulas


@cache
def typeset(formula: Formula) -> bytes:
    """As SVG, with the baseline at a height of 0. It takes some milliseconds, so call it in a job first."""
    with _font_in_use:
        import ziamath

        ziamath.config.svg2 = False  # Qt does not draw SVG 2's symbols
        return str(ziamath.Latex(formula.latex, size=_SIZE, inline=not formula.is_displayed).svg()).encode()


def formula_image(formula: Formula, font: QFont, colour: str, pixel_ratio: float, widest: int) -> QImage:
    """Padded so that, aligned by its middle, it stands on the baseline of the text."""
    from PySide6.QtSvg import QSvgRenderer

    renderer = QSvgRenderer(QByteArray(typeset(formula)))
    box = renderer.viewBoxF()
    scale = QFontInfo(font).pixelSize() * (_DISPLAYED_SCALE if formula.is_displayed else _INLINE_SCALE) / _SIZE
    scale = min(scale, widest / box.width())
    middle = QFontMetricsF(font).xHeight() / 2  # above the baseline
    above, below = -box.top() * scale - middle, box.bottom() * scale + middle
    width, half = ceil(box.width() * scale) + 2, ceil(max(above, below))
    image = QImage(ceil(width * pixel_ratio), ceil(2 * half * pixel_ratio), QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(pixel_ratio)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        renderer.render(painter, QRectF(1, half - above, box.width() * scale, box.height() * scale))
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceIn)
        painter.fillRect(QRectF(0, 0, width, 2 * half), QColor(colour))
    return image
