"""The Confidence sets pane."""

from nkpc_gui.panes.base import Pane


class SetsPane(Pane):
    def refresh(self) -> None:
        pass
