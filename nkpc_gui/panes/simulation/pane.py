"""The Simulation pane."""

from nkpc_gui.panes.base import Pane


class SimulationPane(Pane):
    def refresh(self) -> None:
        pass
