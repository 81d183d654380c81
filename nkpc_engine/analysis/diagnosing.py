"""Diagnosis, from a study."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nkpc_engine.analysis.study import Study
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.diagnostics import variants
from nkpc_engine.diagnostics.benchmark_fit import FitComparison, compare_fit
from nkpc_engine.diagnostics.evidence import Evidence, gather_evidence
from nkpc_engine.diagnostics.exogeneity import Exogeneity, strong_exogeneity
from nkpc_engine.diagnostics.omitted import movable_instruments
from nkpc_engine.diagnostics.unit_roots import UnitRoot, unit_root_tests
from nkpc_engine.diagnostics.validity import DifferenceInJ, difference_in_j
from nkpc_engine.diagnostics.verdict import Verdict, judge
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.expectations.completing import is_deterministic
from nkpc_engine.model.requests.diagnostics import TOOL_FIELDS, ToolName
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import Term, parse_terms
from nkpc_engine.progress import Progress, part, silent

ToolResult = (
    variants.VariantComparison | DifferenceInJ | FitComparison | Exogeneity | tuple[UnitRoot, ...] | NotApplicable
)


@dataclass(frozen=True, eq=False)
class Diagnosis:
    evidence: Evidence
    verdict: Verdict
    tools: dict[ToolName, ToolResult]
    """Those that the model asks to have reported."""


class ToolChoices(NamedTuple):
    """What a tool's controls show."""

    terms: tuple[Term, ...]
    """The instruments or variables that it works on."""
    offered: tuple[Term, ...]
    series: tuple[str, ...]
    """The model's series that could be the forcing variable."""
    data: Dataset


def diagnose_model(study: Study, spec: ModelSpec, progress: Progress = silent) -> Diagnosis:
    names = [name for name in TOOL_FIELDS if name in spec.diagnostics.reported]
    evidence = model_evidence(study, spec, part(progress, 0, len(names) + 1))
    tools = {name: run_tool(study, spec, name, part(progress, i, len(names) + 1)) for i, name in enumerate(names, 1)}
    return Diagnosis(evidence, judge(evidence, spec), tools)


def model_evidence(study: Study, spec: ModelSpec, progress: Progress = silent) -> Evidence:
    """The automatic tests of the main estimator. A failed estimate is no error, but a faulty specification is."""
    design, fit = study.design(spec, part(progress, 0, 3)), study.column(spec, None, part(progress, 1, 3)).fit
    key = study.key("evidence", spec.core())
    return study.memo.get(key, lambda: gather_evidence(design, fit, part(progress, 2, 3)), progress)


def is_strongly_identified(study: Study, spec: ModelSpec, progress: Progress = silent) -> bool | None:
    """Whether the tests of strength call the instruments strong. None if they could not be made."""
    strength = model_evidence(study, spec, progress).strength
    return None if isinstance(strength, NotApplicable) else strength.headline[1] > strength.headline[2].value


def run_tool(study: Study, spec: ModelSpec, name: ToolName, progress: Progress = silent) -> ToolResult:
    """A choice that names an unknown series is an InputError. A tool that does not apply says why."""
    evidence = model_evidence(study, spec, lambda done: progress(0))
    terms = _chosen_terms(evidence, spec, name)
    if spec.diagnostics.forcing and "forcing" in TOOL_FIELDS[name]:
        evidence.estimated.design.data.resolve(spec.diagnostics.forcing)

    def compute() -> ToolResult:
        try:
            with np.errstate(all="ignore"):
                return _apply(evidence, spec, name, terms, progress)
        except InputError as error:
            return NotApplicable(str(error))

    return study.memo.get(tool_key(study, spec, name), compute, progress)


def tool_key(study: Study, spec: ModelSpec, name: ToolName) -> str:
    choices = {field: getattr(spec.diagnostics, field) for field in TOOL_FIELDS[name]}
    return study.key("tool", name, spec.name, spec.core(), choices)


def tool_choices(evidence: Evidence, spec: ModelSpec, name: ToolName) -> ToolChoices:
    estimated, design = evidence.estimated, evidence.estimated.design
    offered = () if estimated.obstacle else movable_instruments(estimated) if name == "move" else design.instruments
    names = dict.fromkeys(term.name for term in (*design.equation.terms, *design.instruments))
    series = tuple(each for each in list(names)[1:] if not is_deterministic(each, design))
    return ToolChoices(_chosen_terms(evidence, spec, name), offered, series, design.data)


def _chosen_terms(evidence: Evidence, spec: ModelSpec, name: ToolName) -> tuple[Term, ...]:
    choice = spec.diagnostics
    if name == "move" and choice.moved_instruments is None:
        return evidence.omitted.terms
    lists = {
        "move": choice.moved_instruments,
        "suspects": choice.suspect_instruments,
        "encompassing": choice.encompassing,
    }
    return tuple(dict.fromkeys(parse_terms(lists.get(name) or (), evidence.estimated.design.data)))


def _apply(
    evidence: Evidence, spec: ModelSpec, name: ToolName, terms: tuple[Term, ...], progress: Progress
) -> ToolResult:
    estimated = evidence.estimated
    match name:
        case "move":
            return variants.move_instruments(estimated, spec, terms, progress)
        case "suspects":
            return difference_in_j(estimated, terms)
        case "encompassing":
            return variants.encompassing(estimated, spec, terms, progress)
        case "fit":
            return compare_fit(estimated, spec.diagnostics.dvar_lags)
        case "present-value":
            return variants.present_value(estimated, spec, progress)
        case "koyck":
            return variants.koyck_form(estimated, spec, progress)
        case "exogeneity":
            return strong_exogeneity(estimated, variants.forcing_of(estimated, spec), spec.diagnostics.feedback_lags)
        case "unit-roots":
            return unit_root_tests(estimated.design, progress)
