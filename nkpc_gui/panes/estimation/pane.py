"""The Estimation pane."""

from nkpc_gui.panes.base import Pane


class EstimationPane(Pane):
    def refresh(self) -> None:
        pass
