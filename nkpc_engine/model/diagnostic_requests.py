"""The choices behind the diagnostics that need one."""

from nkpc_engine.values import Value


class DiagnosticsSpec(Value, frozen=True):
    suspect_instruments: tuple[str, ...] = ()
