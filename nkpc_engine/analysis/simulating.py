"""SimulationResult, from a study."""

from nkpc_engine.analysis.study import Study
from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_engine.progress import Progress

SimulationResult = object


def run_simulation(study: Study, spec: SimulationSpec, progress: Progress) -> SimulationResult:
    return None
