"""The Specification pane."""

from nkpc_gui.panes.base import Pane


class SpecificationPane(Pane):
    def refresh(self) -> None:
        pass
