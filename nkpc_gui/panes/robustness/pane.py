"""The Robustness pane."""

from nkpc_gui.panes.base import Pane


class RobustnessPane(Pane):
    def refresh(self) -> None:
        pass
