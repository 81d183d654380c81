"""The colours and dashes that a chart's roles take on paper."""

from dataclasses import dataclass, replace

from nkpc_engine.report.charts.chart import Colour, Dash, Filled, Hatch, Stroked

_DASHES: tuple[Dash, ...] = ("solid", "dashed", "dotted", "dash-dot")
_HATCHES: tuple[Hatch | None, ...] = (None, "diagonal", "crossed")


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
        return _HATCHES[(mark.colour * self.monochrome + mark.colour // len(self.series)) % len(_HATCHES)]


# Okabe and Ito's colours, which colour-blind readers can tell apart.
PRINT = Inks("#ffffff", "#000000", "#666666", ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"))
BLACK_AND_WHITE = replace(PRINT, series=("#000000", "#555555", "#999999"), monochrome=True)
