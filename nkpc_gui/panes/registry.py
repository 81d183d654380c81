"""The panes. Each is imported when it is first shown, which keeps the start quick."""

from collections.abc import Callable
from typing import NamedTuple

from nkpc_gui.panes.base import Pane


class PaneEntry(NamedTuple):
    title: str
    help_page: str
    load: Callable[[], type[Pane]]


def _data() -> type[Pane]:
    from nkpc_gui.panes.data.pane import DataPane

    return DataPane


def _specification() -> type[Pane]:
    from nkpc_gui.panes.specification.pane import SpecificationPane

    return SpecificationPane


def _estimation() -> type[Pane]:
    from nkpc_gui.panes.estimation.pane import EstimationPane

    return EstimationPane


def _diagnostics() -> type[Pane]:
    from nkpc_gui.panes.diagnostics.pane import DiagnosticsPane

    return DiagnosticsPane


def _sets() -> type[Pane]:
    from nkpc_gui.panes.sets.pane import SetsPane

    return SetsPane


def _implications() -> type[Pane]:
    from nkpc_gui.panes.implications.pane import ImplicationsPane

    return ImplicationsPane


def _robustness() -> type[Pane]:
    from nkpc_gui.panes.robustness.pane import RobustnessPane

    return RobustnessPane


def _simulation() -> type[Pane]:
    from nkpc_gui.panes.simulation.pane import SimulationPane

    return SimulationPane


def _briefing() -> type[Pane]:
    from nkpc_gui.panes.briefing import BriefingPane

    return BriefingPane


PANES = {
    "data": PaneEntry("Data", "data.md", _data),
    "specification": PaneEntry("Specification", "specification.md", _specification),
    "estimation": PaneEntry("Estimation", "estimation.md", _estimation),
    "diagnostics": PaneEntry("Diagnostics", "diagnostics.md", _diagnostics),
    "sets": PaneEntry("Confidence sets", "confidence-sets.md", _sets),
    "implications": PaneEntry("Implications", "implications.md", _implications),
    "robustness": PaneEntry("Robustness", "robustness.md", _robustness),
    "simulation": PaneEntry("Simulation", "simulation.md", _simulation),
    "briefing": PaneEntry("Briefing", "briefing.md", _briefing),
}
