"""The choices behind the diagnostics that need one."""

from typing import Annotated, Literal

from msgspec import Meta

from nkpc_engine.values import Value

ToolName = Literal["move", "suspects", "encompassing", "fit", "present-value", "koyck", "exogeneity", "unit-roots"]

TOOL_FIELDS: dict[ToolName, tuple[str, ...]] = {
    "suspects": ("suspect_instruments",),
    "unit-roots": (),
    "move": ("moved_instruments",),
    "fit": ("dvar_lags",),
    "present-value": ("forcing", "discount", "leads"),
    "koyck": ("forcing",),
    "exogeneity": ("forcing", "feedback_lags"),
    "encompassing": ("encompassing",),
}
"""The diagnostics that run on request, and the choices that each depends on."""


class DiagnosticsSpec(Value, frozen=True):
    tools: tuple[ToolName, ...] = ()
    """Those to report, besides any whose terms are listed here."""
    moved_instruments: tuple[str, ...] | None = None
    """By default, those that a search suggests."""
    suspect_instruments: tuple[str, ...] = ()
    encompassing: tuple[str, ...] = ()
    forcing: str | None = None
    """By default, the series that the equation's slope multiplies."""
    discount: Annotated[float, Meta(gt=0, le=2)] = 0.95
    leads: Annotated[int, Meta(ge=1, le=60)] = 12
    """The present value sums the forcing variable's leads from 1 to this."""
    dvar_lags: Annotated[int, Meta(ge=1, le=12)] = 2
    feedback_lags: Annotated[int, Meta(ge=1, le=24)] | None = None
    """Of the exogeneity test. By default, the completing VAR's or the instruments' longest, whichever is more."""

    @property
    def reported(self) -> frozenset[ToolName]:
        chosen: dict[ToolName, tuple[str, ...] | None] = {
            "move": self.moved_instruments,
            "suspects": self.suspect_instruments,
            "encompassing": self.encompassing,
        }
        return frozenset((*self.tools, *(tool for tool, terms in chosen.items() if terms)))
