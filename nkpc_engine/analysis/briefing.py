"""What a briefing draws on: its models, the source of its causes and its outlook, and the estimates by regime."""

from collections.abc import Iterable
from typing import NamedTuple

from nkpc_engine.analysis.implications import ImplicationsRequest, Request
from nkpc_engine.analysis.result import ModelResult
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.systems import SystemRequest
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.breaks.regimes import EqualityTests, Regime, compare_regimes, estimate_regimes
from nkpc_engine.data.descriptions import shown
from nkpc_engine.data.origins import origins_of
from nkpc_engine.errors import listing
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.system_spec import SystemSpec

MOST_MODELS = 4
"""Unless the user chooses more. They must fit one page."""
_RECENT_YEARS = 8


class RegimeEstimates(NamedTuple):
    regimes: tuple[Regime, ...]
    equality: EqualityTests


def briefed_models(analysis: Analysis) -> list[ModelSpec]:
    """The user's choice, or else the last few that stand alone. A system's equations speak through the system."""
    chosen = analysis.report.briefing.models
    if chosen is not None:
        return [spec for spec in analysis.model if spec.name in chosen]
    return [spec for spec in analysis.model if not analysis.systems_of(spec.name)][-MOST_MODELS:]


def sources(analysis: Analysis) -> list[SystemSpec | ModelSpec]:
    """All that could give causes and an outlook. A panel has neither."""
    return [*analysis.system, *(spec for spec in analysis.model if spec.panel is None)]


def briefed_source(study: Study) -> SystemSpec | ModelSpec | None:
    """The user's choice, or else the first system, or else the briefed model with the most scenarios."""
    analysis = study.analysis
    for source in sources(analysis):
        if source.name == analysis.report.briefing.source:
            return source
    if analysis.system:
        return analysis.system[0]
    models = [
        spec
        for spec in briefed_models(analysis)
        if spec.panel is None and (spec.implications or _is_recent(study, spec))
    ]
    return max(models, key=lambda spec: len(spec.implications.scenarios) if spec.implications else -1, default=None)


def _is_recent(study: Study, spec: ModelSpec) -> bool:
    """A model of an earlier era should not forecast today's unasked."""
    design = study.column(spec).design
    if design is None:
        return False
    calendar = design.data.calendar
    return calendar.length - design.sample.stop <= _RECENT_YEARS * calendar.per_year


def other_measure(study: Study, source: SystemSpec | ModelSpec) -> list[str]:
    """Two series may go by one plain name, as inflation does from consumer prices and from the GDP deflator."""
    analysis, data = study.analysis, study.data()

    def explained(specs: Iterable[ModelSpec]) -> list[str]:
        return [design.equation.dependent.name for spec in specs if (design := study.column(spec).design)]

    def inputs(series: str) -> str:
        return listing(sorted({origin.name for origin in origins_of(series, data)}))

    members = [spec for spec in analysis.model if spec is source or source in analysis.systems_of(spec.name)]
    if source in briefed_models(analysis):
        return []
    for here in explained(members):
        for above in explained(briefed_models(analysis)):
            name = shown(here, data).name
            if name == shown(above, data).name and inputs(here) != inputs(above) and inputs(here) and inputs(above):
                return [f"{name} is measured here from {inputs(here)}, and above from {inputs(above)}."]
    return []


def implied_by(study: Study, source: SystemSpec | ModelSpec) -> Request:
    return SystemRequest(study, source) if isinstance(source, SystemSpec) else ImplicationsRequest(study, source)


def regime_estimates(model: ModelResult) -> RegimeEstimates | None:
    """At the model's own break dates, if it has any, without their costly robust sets. Raises InputError."""
    study, spec, progress = model.study, model.spec, model.progress
    if spec.breaks is None or not (dates := spec.breaks.dates):
        return None

    def compute() -> RegimeEstimates:
        design = study.design(spec, progress)
        regimes = estimate_regimes(design, dates, progress)
        return RegimeEstimates(regimes, compare_regimes(design, model.main.fit, regimes, ()))

    return study.memo.get(study.key("regime-estimates", spec.core(), dates), compute, progress)
