"""The choices behind the diagnostics that need one."""

from typing import Annotated

from msgspec import Meta

from nkpc_engine.values import Value


class DiagnosticsSpec(Value, frozen=True):
    tools: tuple[str, ...] = ()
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
    unit_root_lags: Annotated[int, Meta(ge=0, le=24)] | None = None
    """The lagged changes in the Dickey-Fuller regression. By default AIC chooses."""
    unit_root_trend: bool = False
