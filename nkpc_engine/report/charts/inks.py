"""How a chart looks: the colours and dashes that its roles take, and an exported figure's size."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

from msgspec import Meta

from nkpc_engine.report.charts.chart import Colour, Dash, Filled, Hatch, Stroked
from nkpc_engine.values import Value

TYPE_POINTS = 8
"""In an exported figure, whatever its size."""
MILLIMETRES = 40, 250
DOTS_PER_INCH = 72, 1200

_Length = Annotated[int, Meta(ge=MILLIMETRES[0], le=MILLIMETRES[1])]
_DASHES: tuple[Dash, ...] = ("solid", "dashed", "dotted", "dash-dot")
_HATCHES: tuple[Hatch | None, ...] = (None, "diagonal", "crossed")


class Look(Value, frozen=True):
    """An export's choices. The limits also guard against a damaged settings file."""

    suffix: Literal[".pdf", ".svg", ".png"] = ".pdf"
    width_mm: _Length = 120
    height_mm: _Length = 80
    dpi: Annotated[int, Meta(ge=DOTS_PER_INCH[0], le=DOTS_PER_INCH[1])] = 300
    black_and_white: bool = False


@dataclass(frozen=True)
class Inks:
    background: str
    text: str
    muted: str
    series: tuple[str, ...]
    monochrome: bool = False

    def of(self, colour: Colour) -> str:
        return self.series[colour % len(self.series)] if isinstance(colour, int) else str(getattr(self, colour))

    def dash(self, mark: Stroked) -> Dash:
        """Dashes tell apart the series that colours cannot."""
        if mark.dash is not None or not isinstance(mark.colour, int):
            return mark.dash or "solid"
        return _DASHES[(mark.colour if self.monochrome else mark.colour // len(self.series)) % len(_DASHES)]

    def hatch(self, mark: Filled) -> Hatch | None:
        """And hatching tells apart such areas."""
        if mark.hatch is not None or not isinstance(mark.colour, int):
            return mark.hatch
        turn = mark.colour // len(self.series)
        if self.monochrome:
            turn += mark.colour
        return _HATCHES[turn % len(_HATCHES)]


# Okabe and Ito's colours, which colour-blind readers can tell apart.
PRINT = Inks("#ffffff", "#000000", "#666666", ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"))
BLACK_AND_WHITE = replace(PRINT, series=("#000000", "#555555", "#999999"), monochrome=True)
