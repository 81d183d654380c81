"""Diagnosis, from a study."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from nkpc_engine.analysis.study import Study
from nkpc_engine.diagnostics import variants
from nkpc_engine.diagnostics.benchmark_fit import FitComparison, compare_fit
from nkpc_engine.diagnostics.evidence import Evidence, gather_evidence
from nkpc_engine.diagnostics.exogeneity import Exogeneity, strong_exogeneity
from nkpc_engine.diagnostics.unit_roots import UnitRoot, unit_root_tests
from nkpc_engine.diagnostics.validity import DifferenceInJ, difference_in_j
from nkpc_engine.diagnostics.verdict import Verdict, judge
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.model.diagnostic_requests import ToolName
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import Term, parse_terms
from nkpc_engine.progress import Progress, part, silent

ToolResult = variants.Comparison | DifferenceInJ | FitComparison | Exogeneity | tuple[UnitRoot, ...] | NotApplicable


@dataclass(frozen=True, eq=False)
class Diagnosis:
    evidence: Evidence
    verdict: Verdict
    tools: dict[ToolName, ToolResult]
    """Those that the model asks to have reported."""


def diagnose_model(study: Study, spec: ModelSpec, progress: Progress = silent) -> Diagnosis:
    names = [name for name in get_args(ToolName) if name in spec.diagnostics.reported]
    evidence = model_evidence(study, spec, part(progress, 0, len(names) + 1))
    tools = {name: run_tool(study, spec, name, part(progress, i, len(names) + 1)) for i, name in enumerate(names, 1)}
    return Diagnosis(evidence, judge(evidence, spec), tools)


def model_evidence(study: Study, spec: ModelSpec, progress: Progress = silent) -> Evidence:
    """The automatic tests of the main estimator. A failed estimate is no error, but a faulty specification is."""
    design, fit = study.design(spec, part(progress, 0, 3)), study.column(spec, None, part(progress, 1, 3)).fit
    key = study.key("evidence", spec.core())
    return study.memo.get(key, lambda: gather_evidence(design, fit, part(progress, 2, 3)), progress)


def run_tool(study: Study, spec: ModelSpec, name: ToolName, progress: Progress = silent) -> ToolResult:
    """A choice that names an unknown series is an InputError. A tool that does not apply says why."""
    evidence = model_evidence(study, spec, lambda done: progress(0))
    terms = chosen_terms(evidence, spec, name)
    if spec.diagnostics.forcing:
        evidence.subject.design.data.resolve(spec.diagnostics.forcing)

    def compute() -> ToolResult:
        try:
            with np.errstate(all="ignore"):
                return _apply(evidence, spec, name, terms, progress)
        except InputError as error:
            return NotApplicable(str(error))

    return study.memo.get(tool_key(study, spec, name), compute, progress)


def tool_key(study: Study, spec: ModelSpec, name: ToolName) -> str:
    return study.key("tool", name, spec.name, spec.core(), spec.diagnostics.replace(tools=()))


def chosen_terms(evidence: Evidence, spec: ModelSpec, name: ToolName) -> tuple[Term, ...]:
    """The instruments or variables that a tool works on."""
    choice = spec.diagnostics
    if name == "move" and choice.moved_instruments is None:
        return evidence.omitted.terms
    lists = {
        "move": choice.moved_instruments,
        "suspects": choice.suspect_instruments,
        "encompassing": choice.encompassing,
    }
    return tuple(dict.fromkeys(parse_terms(lists.get(name) or (), evidence.subject.design.data)))


def _apply(
    evidence: Evidence, spec: ModelSpec, name: ToolName, terms: tuple[Term, ...], progress: Progress
) -> ToolResult:
    subject = evidence.subject
    match name:
        case "move":
            return variants.move_instruments(subject, spec, terms, progress)
        case "suspects":
            return difference_in_j(subject, terms)
        case "encompassing":
            return variants.encompassing(subject, spec, terms, progress)
        case "fit":
            return compare_fit(subject, spec.diagnostics.dvar_lags)
        case "present-value":
            return variants.present_value(subject, spec, progress)
        case "koyck":
            return variants.koyck_form(subject, spec, progress)
        case "exogeneity":
            return strong_exogeneity(subject, variants.forcing_of(subject, spec))
        case "unit-roots":
            return unit_root_tests(subject.design, progress)
