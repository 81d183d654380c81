"""Computes as much of an analysis as can be computed, for an export, and says why the rest was left out."""

import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

from nkpc_engine.analysis.implications import SystemImplications
from nkpc_engine.analysis.meanings import testable
from nkpc_engine.analysis.memo import HoldingMemo
from nkpc_engine.analysis.presentation import SECTION_NAMES
from nkpc_engine.analysis.result import ModelResult
from nkpc_engine.analysis.run import Omission, Results
from nkpc_engine.analysis.set_pictures import default_entry
from nkpc_engine.analysis.simulating import run_simulation
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.systems import system_implications
from nkpc_engine.errors import EstimationError, InputError, WorkbenchError
from nkpc_engine.model.requests.diagnostics import DiagnosticsSpec
from nkpc_engine.model.requests.sets import ConfidenceSetSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, part, rising


class _Request(NamedTuple):
    """One of the things that a model may ask for."""

    section: str
    subject: str
    member: str
    """Of `ModelResult`."""
    unasked: Any
    """The model's key when it asks for none."""


_MOST_FOR_A_MAP = 4
_REQUESTS = {
    "diagnostics": _Request("verdict", "The further checks", "diagnostics", DiagnosticsSpec()),
    "point_test": _Request("sets", "The test", "inference", ()),
    "confidence_set": _Request("sets", "The confidence set", "inference", ()),
    "implications": _Request("implications", "The implications", "implications", None),
    "breaks": _Request("breaks", "The regimes and the tests for a break", "robustness", None),
    "rolling": _Request("robustness", "The rolling estimates", "robustness", ()),
    "sweep": _Request("robustness", "The sweep", "robustness", ()),
    "artefact": _Request("robustness", "The artefact check", "robustness", None),
}


def run_for_report(study: Study, progress: Progress) -> Results:
    """Nothing is computed for the parts that are not ticked."""
    report = study.analysis.report
    sections = {*report.sections, *report.appendices}
    if "robustness" in report.appendices:
        sections.add("breaks")
    if "diagnostics" in report.appendices:
        sections.add("verdict")
    return run_computable(study, progress, sections, adds_sets="sets" in sections)


def run_computable(
    study: Study, progress: Progress, sections: Collection[str] = SECTION_NAMES, adds_sets: bool = False
) -> Results:
    """The results' study asks only for what was computed. Raises InputError if that is nothing at all.

    With `adds_sets`, a model that asks for no confidence set gets the one that the window starts with.
    """
    study, progress = replace(study, memo=HoldingMemo(study.memo)), rising(progress)
    analysis, data = study.analysis, study.data(lambda done: progress(0))
    omissions = [Omission("", "data", f"The series {name}", reason) for name, reason in data.faults.items()]
    simulations = analysis.simulation if "simulations" in sections else ()
    count = len(analysis.model) + len(simulations)
    models = []
    for index, spec in enumerate(analysis.model):
        step = part(progress, index, count)
        step(0)
        with noting(omissions, spec.name, "model", "The model"):
            estimated = _estimated(study, spec, part(step, 0, 2))
            models.append(_computable(estimated, sections, adds_sets, omissions, part(step, 1, 2)))
    simulated = {}
    for index, simulation in enumerate(simulations, len(analysis.model)):
        with noting(omissions, simulation.name, "simulations", "The simulation"):
            simulated[simulation.name] = run_simulation(study, simulation, part(progress, index, count))
    if omissions and not (models or simulated):
        raise InputError(str(omissions[-1]))
    systems: dict[str, SystemImplications | EstimationError] = {}
    for system in analysis.system if {"finding", "implications"} & set(sections) else ():
        with noting(omissions, system.name, "systems", "The system"):
            systems[system.name] = system_implications(study, system, lambda done: progress(1))
        if system.name not in systems:
            systems[system.name] = EstimationError(omissions[-1].sentence)
    analysis = analysis.replace(
        model=tuple(models), simulation=tuple(simulation for simulation in simulations if simulation.name in simulated)
    )
    study = replace(study, analysis=analysis)
    progress(1)
    return Results(study, data, tuple(ModelResult(study, spec) for spec in models), simulated, systems, omissions)


@contextmanager
def noting(omissions: list[Omission], owner: str, section: str, subject: str) -> Iterator[None]:
    """A fault becomes an omission. So does a bug, since it should not cost the user the rest of a long export."""
    try:
        yield
    except WorkbenchError as error:
        omissions.append(Omission(owner, section, subject, str(error)))
    except Exception as error:
        logging.getLogger(__name__).exception("%s of '%s' failed", subject, owner)
        omissions.append(Omission(owner, section, subject, f"The program met a fault of its own: {error!r}."))


def _estimated(study: Study, spec: ModelSpec, progress: Progress) -> ModelResult:
    """A valid model that gives no estimate is no omission: its table says so, and its robust sets may stand."""
    model = ModelResult(study, spec)
    main = model.reporting_to(part(progress, 0, 3)).columns[0]
    if isinstance(main.error, InputError):
        raise main.error
    for step, member in enumerate(("evidence", "headline_intervals"), 1):
        with suppress(Exception):  # each section that needs it meets the fault again, and reports it
            getattr(model.reporting_to(part(progress, step, 3)), member)
    return model


def _computable(
    model: ModelResult, sections: Collection[str], adds_sets: bool, omissions: list[Omission], progress: Progress
) -> ModelSpec:
    """The model with those of its requests that succeed. Each is tried alone, and the study's memo keeps the work."""
    spec = model.spec
    kept = bare = spec.replace(**{key: request.unasked for key, request in _REQUESTS.items()})
    if is_added := adds_sets and bool(spec.instruments) and not spec.confidence_set:
        spec = spec.replace(confidence_set=(_unasked_set(spec),))
    trials = list(_trials(spec, sections))
    for index, (key, subject, value) in enumerate(trials):
        request = _REQUESTS[key]
        is_missed = not (is_added and key == "confidence_set")  # nobody asked for that one
        with noting(omissions if is_missed else [], spec.name, request.section, subject):
            alone = ModelResult(model.study, bare.replace(**{key: value}), part(progress, index, len(trials)))
            getattr(alone, request.member)
            kept = kept.replace(**{key: getattr(kept, key) + value if isinstance(value, tuple) else value})
    return kept


def _unasked_set(spec: ModelSpec) -> ConfidenceSetSpec:
    """The window's first set. With more parameters to search over at each of its points, that could take minutes."""
    entry = default_entry(spec)
    if entry.parameters and len(testable(spec).free) > _MOST_FOR_A_MAP:
        return entry.replace(parameter=entry.parameters[-1], parameters=())
    return entry


def _trials(spec: ModelSpec, sections: Collection[str]) -> Iterator[tuple[str, str, Any]]:
    """Each request's key, what to call it, and the value that asks for it alone."""
    for key, request in _REQUESTS.items():
        asked = getattr(spec, key)
        if request.section not in sections or asked == request.unasked:
            continue
        if isinstance(asked, tuple):
            yield from ((key, f"{request.subject} '{entry.name}'", (entry,)) for entry in asked)
        else:
            yield key, request.subject, asked
