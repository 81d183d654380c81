"""What a true system implies before any sample is drawn: its roots, and how well it identifies each model."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.arrays import Array
from nkpc_engine.diagnostics.population import Concentration, Misspecification, Population
from nkpc_engine.errors import InputError, WorkbenchError
from nkpc_engine.expectations.solver import Solution
from nkpc_engine.experiments.data_generating_process import DataGeneratingProcess, dgp_of
from nkpc_engine.experiments.phase import PhasePlane, phase_plane
from nkpc_engine.experiments.sampling import sampler_of
from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_engine.experiments.true_parameters import case_labels, with_true_parameters
from nkpc_engine.model.design import Design
from nkpc_engine.progress import Progress, silent

MOST_CASES = 24
MOST_MAP_POINTS = 2601


@dataclass(frozen=True, eq=False)
class PopulationIdentification:
    """One model in one true system. Its figures are by sample size, and there are none if there is a fault."""

    case: int
    model: str
    concentration: dict[int, Concentration] = field(default_factory=dict)
    misspecification: dict[int, Misspecification] = field(default_factory=dict)
    fault: str = ""


@dataclass(frozen=True, eq=False)
class PopulationFigures:
    spec: SimulationSpec
    solutions: tuple[Solution, ...]
    """One for each true system."""
    strengths: tuple[PopulationIdentification, ...]
    phase_planes: tuple[PhasePlane, ...]
    """Of the first true system and the second, as far as they have one."""


@dataclass(frozen=True, eq=False)
class PopulationMap:
    """The arrays have one axis for each entry of `spec.vary`."""

    spec: SimulationSpec
    determinacy: NDArray[np.str_]
    """Empty where the numbers do not make a valid system."""
    concentration: dict[str, Array]


def dgps_of(spec: SimulationSpec) -> list[DataGeneratingProcess]:
    """The first true system, then the further cases."""
    if len(spec.cases) >= MOST_CASES:
        raise InputError(f"A simulation may have at most {MOST_CASES} true systems. Remove some cases.")
    dgps = [dgp_of(spec)]
    for case, label in zip(spec.cases, case_labels(spec)[1:] if spec.cases else (), strict=True):
        with naming(f"In the case '{label}'"):
            dgps.append(dgp_of(with_true_parameters(spec, case)))
    return dgps


@contextmanager
def naming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


def population_figures(spec: SimulationSpec, progress: Progress = silent) -> PopulationFigures:
    dgps, strengths = dgps_of(spec), []
    for case, dgp in enumerate(dgps):
        for name, design in _designs(spec, dgp).items() if dgp.solution.motion else ():
            progress(case / len(dgps))
            strengths.append(_strength(case, name, dgp, design, spec.sample_sizes))
    planes = [phase_plane(dgp.system) for dgp in dgps[:2]]
    solutions = tuple(dgp.solution for dgp in dgps)
    return PopulationFigures(spec, solutions, tuple(strengths), tuple(filter(None, planes)) if planes[0] else ())


def population_map(spec: SimulationSpec, progress: Progress = silent) -> PopulationMap:
    """Determinacy and the concentration parameter over the values in `spec.vary` (Mavroeidis 2004a, Table 1)."""
    shape = tuple(map(len, spec.vary.values()))
    if not 1 <= len(shape) <= 2 or not 1 <= math.prod(shape) <= MOST_MAP_POINTS:
        raise InputError(f"Vary one or two numbers, over at least 1 and at most {MOST_MAP_POINTS:,} combinations.")
    verdicts, designs, first_fault = [], None, None
    concentration = {model.name: np.full(math.prod(shape), np.nan) for model in spec.model}
    for index, values in enumerate(product(*spec.vary.values())):
        progress(index / math.prod(shape))
        try:
            dgp = dgp_of(with_true_parameters(spec, dict(zip(spec.vary, values, strict=True))))
        except InputError as error:
            first_fault = first_fault or error
            verdicts.append("")
            continue
        verdicts.append(dgp.solution.determinacy)
        if dgp.solution.stationary:
            designs = designs or _designs(spec, dgp)
            for name, design in designs.items():
                try:
                    concentration[name][index] = _population(dgp, design).concentration(spec.periods).value
                except WorkbenchError:
                    continue  # the map shows that this cell has no figure
    if not any(verdicts):
        raise InputError(f"In vary: {first_fault}")
    return PopulationMap(
        spec, np.reshape(verdicts, shape), {name: strengths.reshape(shape) for name, strengths in concentration.items()}
    )


def true_parameters(dgp: DataGeneratingProcess, design: Design) -> tuple[Array | None, bool]:
    """θ, and whether it is only pseudo-true: the limit of GMM for a model that is none of the system's equations."""
    if (theta := dgp.true_parameters(design.equation)) is not None:
        return theta, False
    try:
        limit = _population(dgp, design).misspecification(design.nobs, design.spec.covariance).pseudo_true
    except WorkbenchError:
        return None, False
    return (np.array(list(limit.values())), True) if limit else (None, False)


def _designs(spec: SimulationSpec, dgp: DataGeneratingProcess) -> dict[str, Design]:
    designs = {}
    for model in spec.model:
        with naming(f"Model '{model.name}'"):
            designs[model.name] = sampler_of(dgp, model.core(), max(spec.sample_sizes), spec.seed).design
    return designs


def _population(dgp: DataGeneratingProcess, design: Design) -> Population:
    return Population(dgp.motion, dgp.shock_covariance, design.equation, design.instruments)


def _strength(
    case: int, model: str, dgp: DataGeneratingProcess, design: Design, sizes: tuple[int, ...]
) -> PopulationIdentification:
    concentration: dict[int, Concentration] = {}
    try:
        population, theta = _population(dgp, design), dgp.true_parameters(design.equation)
        concentration = {size: population.concentration(size, theta) for size in sizes}
        misspecification = {size: population.misspecification(size, design.spec.covariance) for size in sizes}
    except WorkbenchError as error:
        return PopulationIdentification(case, model, concentration, fault=str(error))
    return PopulationIdentification(case, model, concentration, misspecification)
