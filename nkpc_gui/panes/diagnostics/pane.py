"""The Diagnostics pane."""

from nkpc_gui.panes.base import Pane


class DiagnosticsPane(Pane):
    def refresh(self) -> None:
        pass
