"""Computes everything that an analysis asks for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from nkpc_engine.analysis.implications import SystemImplications, system_implications
from nkpc_engine.analysis.result import ModelResult
from nkpc_engine.analysis.set_pictures import default_entry
from nkpc_engine.analysis.sets import confidence_set
from nkpc_engine.analysis.simulating import SimulationResult, run_simulation
from nkpc_engine.analysis.study import Study
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import EstimationError, InputError, WorkbenchError
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, part, silent

_ASKED_FOR = ("diagnostics", "inference", "robustness", "implications")


@dataclass(frozen=True, eq=False)
class Results:
    study: Study
    data: Dataset
    models: tuple[ModelResult, ...]
    simulations: dict[str, SimulationResult]
    systems: dict[str, SystemImplications | EstimationError] = field(default_factory=dict)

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
            if spec.implications is not None:
                spec.implications.require_few_scenarios()
    systems: dict[str, SystemImplications | EstimationError] = {}
    for system in analysis.system:
        with _naming("System", system.name):
            try:
                systems[system.name] = system_implications(study, system, lambda done: progress(0))
            except EstimationError as error:
                systems[system.name] = error
    steps = len(analysis.model) + len(analysis.simulation)
    models = tuple(_run_model(study, spec, part(progress, index, steps)) for index, spec in enumerate(analysis.model))
    simulations = {}
    for index, simulation in enumerate(analysis.simulation, len(models)):
        with _naming("Simulation", simulation.name):
            simulations[simulation.name] = run_simulation(study, simulation, part(progress, index, steps))
    return Results(study, data, models, simulations, systems)


def run_for_report(study: Study, progress: Progress) -> Results:
    """Nothing is computed for the parts that are left out."""
    analysis, choosing = study.analysis, part(progress, 0, 2)
    wanted = {*analysis.report.sections, *analysis.report.appendices}
    models = []
    for index, spec in enumerate(analysis.model):
        if "sets" in wanted:
            spec = _with_a_set(study, spec, part(choosing, index, len(analysis.model)))
        else:
            spec = spec.replace(confidence_set=(), point_test=())
        spec = spec if "implications" in wanted else spec.replace(implications=None)
        spec = spec if "breaks" in wanted or "robustness" in analysis.report.appendices else spec.replace(breaks=None)
        models.append(spec if "robustness" in wanted else spec.replace(rolling=(), sweep=(), artefact=None))
    simulations = analysis.simulation if "simulations" in wanted else ()
    analysis = analysis.replace(model=tuple(models), simulation=simulations)
    return run_study(replace(study, analysis=analysis), part(progress, 1, 2))


def _with_a_set(study: Study, spec: ModelSpec, progress: Progress) -> ModelSpec:
    """A model that asks for no confidence set gets the one that the window starts with."""
    if spec.confidence_set or not spec.instruments:
        return spec
    try:
        confidence_set(study, spec, entry := default_entry(spec), progress)
    except WorkbenchError:  # nobody asked for this set, so it must not stop the report
        return spec
    return spec.replace(confidence_set=(entry,))


def _run_model(study: Study, spec: ModelSpec, progress: Progress) -> ModelResult:
    """With all that the model asks for, so that a fault in any of it is found before anything is written."""
    model = ModelResult(study, spec)
    with _naming("Model", spec.name):
        main = model.reporting_to(part(progress, 0, 1 + len(_ASKED_FOR))).columns[0]
        if isinstance(main.error, InputError):
            raise main.error
        for step, member in enumerate(_ASKED_FOR, 1):
            getattr(model.reporting_to(part(progress, step, 1 + len(_ASKED_FOR))), member)
    return model


@contextmanager
def _naming(kind: str, name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{kind} '{name}': {error}") from error
