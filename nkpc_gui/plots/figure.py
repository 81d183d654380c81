"""A figure is a function that draws on any plot in any palette: the window's, print, or black and white."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QColor, QGuiApplication, QPen

from nkpc_gui import theme

_DASHES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine, Qt.PenStyle.DashDotLine)
_MARKERS = ("o", "s", "t1", "d", "t", "star", "p", "h")
_LEGEND_ROW = 4


@dataclass(frozen=True)
class Palette:
    background: str
    text: str
    muted: str
    series: tuple[str, ...]
    monochrome: bool = False
    pixel_ratio: float = 1.0

    def colour(self, index: int, alpha: float = 1.0) -> QColor:
        colour = QColor(self.series[index % len(self.series)])
        colour.setAlphaF(alpha)
        return colour

    def stroke(self, colour: QColor | str, width: float = 1.0, style: Qt.PenStyle | None = None) -> QPen:
        """pyqtgraph counts a pen's width in the screen's own pixels, which would thin it on a dense screen."""
        pen: QPen = pg.mkPen(colour, width=width * self.pixel_ratio, style=style)
        return pen

    def pen(self, index: int, width: float = 1.6, dashed: bool = False) -> QPen:
        """Without colour, the dashes tell the series apart."""
        style = _DASHES[index % len(_DASHES) if self.monochrome and not dashed else int(dashed)]
        return self.stroke(self.colour(index), width, style)

    def brush(self, index: int, alpha: float = 1.0) -> QBrush:
        return QBrush(self.colour(index, alpha))

    def guide(self) -> QPen:
        """For zero lines and other references."""
        return self.stroke(self.muted, style=Qt.PenStyle.DashLine)

    def marker(self, index: int) -> str:
        return _MARKERS[index % len(_MARKERS)]


# Okabe and Ito's colours, which colour-blind readers can tell apart.
PRINT = Palette("#ffffff", "#000000", "#666666", ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"))
BLACK_AND_WHITE = replace(PRINT, series=("#000000", "#444444", "#777777"), monochrome=True)
_ON_DARK = ("#56b4e9", "#f5873c", "#2fc79b", "#e094bd", "#f0e442", "#b8c4d4")


def screen_palette(pixel_ratio: float = 1.0) -> Palette:
    shades = theme.colours()
    series = _ON_DARK if theme.is_dark() else PRINT.series
    return Palette(shades.base, shades.text, shades.muted, series, pixel_ratio=pixel_ratio)


@dataclass(frozen=True)
class Figure:
    """`title` is plain text. The axis labels are HTML, so escape users' text or use `symbol_html`."""

    title: str
    draw: Callable[[pg.PlotItem, Palette], object]
    x_label: str = ""
    y_label: str = ""
    note: str = ""


def render(plot: pg.PlotItem, figure: Figure, palette: Palette) -> None:
    """Replace whatever the plot shows."""
    plot.clear()
    if (legend := plot.layout.itemAt(_LEGEND_ROW, 1) if plot.layout.rowCount() > _LEGEND_ROW else None) is not None:
        plot.layout.removeItem(legend)
        plot.scene().removeItem(legend)
    for side, text in (("bottom", figure.x_label), ("left", figure.y_label)):
        axis = plot.getAxis(side)
        axis.setSIPrefixEnableRanges(())  # or a tick at 0.2 would read 200, even with the prefix switched off
        axis.enableAutoSIPrefix(False)
        axis.setPen(palette.muted)
        axis.setTextPen(palette.text)
        axis.setTicks(None)
        axis.setStyle(maxTickLevel=1, maxTextLevel=0, tickLength=4)
        axis.setLabel(text or None, color=palette.text)
        axis.showLabel(bool(text))
    figure.draw(plot, palette)


def add_legend(plot: pg.PlotItem, palette: Palette, entries: Sequence[tuple[Any, str]], columns: int = 4) -> None:
    """A key under the axes, where it hides nothing. Each entry is a plotted item and its label in HTML."""
    text_style = {"labelTextColor": palette.text, "labelTextSize": f"{QGuiApplication.font().pointSizeF():g}pt"}
    legend = pg.LegendItem(colCount=max(1, min(columns, len(entries))), frame=False, **text_style)
    legend.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
    legend.layout.setHorizontalSpacing(10)
    for item, text in entries:
        legend.addItem(_Sample(item), text)
    legend.setMaximumSize(legend.layout.effectiveSizeHint(Qt.SizeHint.PreferredSize))
    legend.setMinimumWidth(1)  # a wide key must not push the axes out of a narrow plot
    plot.layout.addItem(legend, _LEGEND_ROW, 1, Qt.AlignmentFlag.AlignHCenter)


class _Sample(pg.ItemSample):  # type: ignore[misc]
    def mouseClickEvent(self, event: Any) -> None:
        event.ignore()  # pyqtgraph would hide the series
