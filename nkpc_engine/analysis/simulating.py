"""Simulations, from a study. They need none of its data."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from nkpc_engine.analysis.examples import examples
from nkpc_engine.analysis.study import Study, result_key
from nkpc_engine.analysis.toml_file import parse_analysis
from nkpc_engine.experiments.population import PopulationFigures, PopulationMap, population_figures, population_map
from nkpc_engine.experiments.simulation import MonteCarlo, check_limits, simulate
from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_engine.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class SimulationResult:
    population: PopulationFigures
    map: PopulationMap | None
    monte_carlo: MonteCarlo | None


def run_simulation(study: Study, spec: SimulationSpec, progress: Progress, draws: bool = True) -> SimulationResult:
    if spec.replications:
        check_limits(spec)
    share = 0.1 if spec.replications else 1.0
    population = population_figures(spec, lambda done: progress(0))
    varied = population_map(spec, lambda done: progress(share * done)) if spec.vary else None
    if not (spec.replications and draws):
        return SimulationResult(population, varied, None)
    monte_carlo = run_monte_carlo(study, spec, lambda done: progress(share + (1 - share) * done))
    return SimulationResult(population, varied, monte_carlo)


def bundled_designs() -> dict[str, tuple[SimulationSpec, ...]]:
    """The simulations of the examples, by each example's title."""
    return {each.title: parse_analysis(each.path.read_bytes()).simulation for each in examples() if each.is_simulation}


def monte_carlo_key(spec: SimulationSpec) -> str:
    """Words and the map do not change the draws."""
    return result_key("monte-carlo", spec.replace(name="simulation", note="", case_names=(), vary={}))


def known_monte_carlo(study: Study, spec: SimulationSpec) -> MonteCarlo | None:
    monte_carlo = study.memo.peek(monte_carlo_key(spec))
    return None if monte_carlo is None else replace(monte_carlo, spec=spec)


def run_monte_carlo(
    study: Study,
    spec: SimulationSpec,
    progress: Progress = silent,
    publish: Callable[[MonteCarlo], object] | None = None,
) -> MonteCarlo:
    monte_carlo = study.memo.get(monte_carlo_key(spec), lambda: simulate(spec, progress, publish), progress, keep=True)
    return replace(monte_carlo, spec=spec)
