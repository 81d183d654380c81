"""Computes everything that an analysis asks for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from nkpc_engine.analysis.diagnosing import Diagnosis, diagnose_model, is_strongly_identified
from nkpc_engine.analysis.implications import Implications, model_implications
from nkpc_engine.analysis.robustness import Robustness, model_robustness
from nkpc_engine.analysis.sets import Inference, model_inference
from nkpc_engine.analysis.simulating import SimulationResult, run_simulation
from nkpc_engine.analysis.study import Column, Study
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, part, silent


@dataclass(frozen=True, eq=False)
class ModelResult:
    spec: ModelSpec
    columns: tuple[Column, ...]
    """The main estimator first."""
    diagnosis: Diagnosis
    inference: Inference
    robustness: Robustness
    implications: Implications | None


@dataclass(frozen=True, eq=False)
class Results:
    study: Study
    data: Dataset
    models: tuple[ModelResult, ...]
    simulations: dict[str, SimulationResult]

    @property
    def complete(self) -> bool:
        """Whether every model was estimated by each of its estimators."""
        return all(column.fit is not None for model in self.models for column in model.columns)


def run_study(study: Study, progress: Progress = silent) -> Results:
    """Bad input raises InputError, as early as possible. A model that gives no estimate carries its error."""
    analysis, data = study.analysis, study.data(lambda done: progress(0))
    for name in data.faults:
        data.resolve(name)
    for spec in analysis.model:
        with _naming("Model", spec.name):
            study.design(spec)
    steps = len(analysis.model) + len(analysis.simulation)
    models = tuple(_run_model(study, spec, part(progress, index, steps)) for index, spec in enumerate(analysis.model))
    simulations = {}
    for index, simulation in enumerate(analysis.simulation, len(models)):
        with _naming("Simulation", simulation.name):
            simulations[simulation.name] = run_simulation(study, simulation, part(progress, index, steps))
    return Results(study, data, models, simulations)


def _run_model(study: Study, spec: ModelSpec, progress: Progress) -> ModelResult:
    with _naming("Model", spec.name):
        columns = study.columns(spec, part(progress, 0, 5))
        if isinstance(columns[0].error, InputError):
            raise columns[0].error
        return ModelResult(
            spec,
            columns,
            diagnose_model(study, spec, part(progress, 1, 5)),
            model_inference(study, spec, part(progress, 2, 5), partial(is_strongly_identified, study, spec)),
            model_robustness(study, spec, part(progress, 3, 5)),
            model_implications(study, spec, part(progress, 4, 5)),
        )


@contextmanager
def _naming(kind: str, name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{kind} '{name}': {error}") from error
