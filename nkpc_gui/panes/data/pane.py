"""The Data pane."""

from nkpc_gui.panes.base import Pane


class DataPane(Pane):
    def refresh(self) -> None:
        pass
