"""Diagnosis, from a study."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nkpc_engine.analysis.allowed import RobustIntervals
from nkpc_engine.analysis.meanings import headline
from nkpc_engine.analysis.study import Study
from nkpc_engine.breaks.regimes import EqualityTests, Regime, compare_regimes, estimate_regimes
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.diagnostics.diagnostic import TERM_CHOICES, chosen_terms
from nkpc_engine.diagnostics.evidence import ONE_ECONOMY, Evidence, gather_evidence
from nkpc_engine.diagnostics.omitted import movable_instruments
from nkpc_engine.diagnostics.pandemic import pandemic_effect
from nkpc_engine.diagnostics.registry import DIAGNOSTICS, reported
from nkpc_engine.diagnostics.remedies import Remedy, next_step, towards_a_panel
from nkpc_engine.diagnostics.verdict import Question, Ruling, Verdict, judge
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.expectations.completing import is_deterministic
from nkpc_engine.model.policy_rule import PolicyRule, policy_rule
from nkpc_engine.model.requests.robustness import BreaksSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import Term
from nkpc_engine.progress import Progress, part, silent


@dataclass(frozen=True, eq=False)
class Diagnosis:
    spec: ModelSpec
    """The model as the user has it, which the next steps change."""
    evidence: Evidence
    results: dict[str, object]
    """Of the diagnostics that the model reports."""
    allowed: RobustIntervals | None = None
    """What the data allow for the main parameters: the very intervals of the table of estimates."""
    why_no_intervals: str = ""
    """If they were sought, and cannot be computed."""
    all_data: Dataset | None = None
    """With the other units, if the model is for one unit of a panel."""

    @property
    def verdict(self) -> Verdict:
        if self.allowed is None:
            return judge(self.evidence)
        # The sets that the verdict opens with, so that no answer contradicts it.
        return judge(self.evidence, {name: one.pieces for name, one in self.allowed.leading.items()})

    def next_step(self, question: Question, ruling: Ruling) -> Remedy:
        """Where one economy's data cannot say, a panel may. Regions share their policy, so not for a rule."""
        evidence = self.evidence
        if question == "identified" and not (evidence.pooling or evidence.rule):
            says_little = self.allowed and any(one.says_little for one in self.allowed.leading.values())
            if ruling.rule in ("unidentified", "not-shown") or (ruling.rule == "modest" and says_little):
                return towards_a_panel(self.spec, self.all_data or evidence.estimated.design.data)
        return next_step(question, ruling, evidence, self.spec)


class DiagnosticChoices(NamedTuple):
    """What a diagnostic's controls show."""

    terms: tuple[Term, ...]
    """The instruments or variables that it works on."""
    instruments: tuple[Term, ...]
    movable: tuple[Term, ...]
    series: tuple[str, ...]
    """The model's series that could be the driving variable."""
    data: Dataset


def reported_diagnostics(study: Study, spec: ModelSpec, progress: Progress = silent) -> dict[str, object]:
    names = reported(spec.diagnostics, study.design(spec, progress).panel is not None)
    return {name: run_diagnostic(study, spec, name, part(progress, i, len(names))) for i, name in enumerate(names)}


def model_evidence(study: Study, spec: ModelSpec, progress: Progress = silent) -> Evidence:
    """The automatic tests of the main estimator. A failed estimate is no error, but a faulty specification is."""
    evidence = _core_evidence(study, spec, progress)
    fit, names = evidence.estimated.fit, headline(spec)
    pandemic_key = study.key("pandemic", spec.core(), names)
    # In a list, here and below, since the memo does not keep None.
    [pandemic] = study.memo.get(
        pandemic_key, lambda: [pandemic_effect(fit, names, progress) if fit else None], progress
    )
    try:
        at_dates = equality_at_dates(study, spec, spec.breaks, progress) if spec.breaks else None
    except InputError:  # the Breaks tab says what is wrong with the dates
        at_dates = None
    return replace(evidence, rule=model_rule(study, spec), at_dates=at_dates, pandemic=pandemic)


def verdict_parameters(study: Study, spec: ModelSpec) -> list[str]:
    """Those whose robust intervals the verdict needs."""
    names, rule = headline(spec), model_rule(study, spec)
    return [*names, rule.response] if rule and rule.response and rule.response not in names else names


def model_rule(study: Study, spec: ModelSpec) -> PolicyRule | None:
    if (design := study.design(spec)).panel:
        return None
    [rule] = study.memo.get(study.key("rule", spec.core(), spec.template), lambda: [policy_rule(spec, design)], silent)
    return rule


def equality_at_dates(study: Study, spec: ModelSpec, request: BreaksSpec, progress: Progress) -> EqualityTests | None:
    """At the dates that the user gave, if any. Raises InputError for dates that the sample cannot bear."""
    if not request.dates:
        return None
    design, fit = study.design(spec, progress), study.column(spec, progress=progress).fit
    regimes = model_regimes(study, spec, request.dates, progress)
    key = study.key("equality", spec.core(), request.dates, request.parameters)
    return study.memo.get(key, lambda: compare_regimes(design, fit, regimes, request.parameters), progress)


def model_regimes(study: Study, spec: ModelSpec, dates: tuple[str, ...], progress: Progress) -> tuple[Regime, ...]:
    design = study.design(spec, progress)
    key = study.key("regimes", spec.core(), dates)
    return study.memo.get(key, lambda: estimate_regimes(design, dates, progress), progress)


def _core_evidence(study: Study, spec: ModelSpec, progress: Progress) -> Evidence:
    design, fit = study.design(spec, part(progress, 0, 3)), study.column(spec, None, part(progress, 1, 3)).fit
    key = study.key("evidence", spec.core())
    return study.memo.get(key, lambda: gather_evidence(design, fit, part(progress, 2, 3)), progress)


def is_strongly_identified(study: Study, spec: ModelSpec, progress: Progress = silent) -> bool | None:
    """Whether the verdict calls the instruments strong. None if it could not measure them."""
    return strength_of(judge(_core_evidence(study, spec, progress)))


def strength_of(verdict: Verdict) -> bool | None:
    if verdict.identified.rule in ("strong", "exogenous", "unconfirmed", "no-estimate", "pooled-only"):
        return True
    return False if verdict.identified.rule in ("unidentified", "not-shown", "modest", "spurious") else None


def run_diagnostic(study: Study, spec: ModelSpec, name: str, progress: Progress = silent) -> object:
    """A choice that names an unknown series is an InputError. A diagnostic that does not apply says why."""
    evidence, diagnostic = model_evidence(study, spec, lambda done: progress(0)), DIAGNOSTICS[name]
    if not diagnostic.applies(is_panel := evidence.pooling is not None):
        return ONE_ECONOMY if is_panel else NotApplicable("This is for a panel.")
    _terms(evidence, spec, name)
    if spec.diagnostics.forcing and "forcing" in diagnostic.choices:
        evidence.estimated.design.data.resolve(spec.diagnostics.forcing)

    def compute() -> object:
        try:
            with np.errstate(all="ignore"):
                return diagnostic.compute(evidence, spec, progress)
        except InputError as error:
            return NotApplicable(str(error))

    return study.memo.get(diagnostic_key(study, spec, name), compute, progress) if diagnostic.on_request else compute()


def diagnostic_key(study: Study, spec: ModelSpec, name: str) -> str:
    choices = {field: getattr(spec.diagnostics, field) for field in DIAGNOSTICS[name].choices}
    return study.key("diagnostic", name, spec.name, spec.core(), spec.robust_test, spec.template, choices)


def diagnostic_choices(evidence: Evidence, spec: ModelSpec, name: str) -> DiagnosticChoices:
    estimated, design = evidence.estimated, evidence.estimated.design
    if design.panel:
        return DiagnosticChoices((), (), (), (), design.data)
    instruments = () if estimated.obstacle else design.instruments
    names = dict.fromkeys(term.name for term in (*design.equation.terms, *design.instruments))
    series = tuple(each for each in list(names)[1:] if not is_deterministic(each, design))
    return DiagnosticChoices(
        _terms(evidence, spec, name), instruments, movable_instruments(estimated), series, design.data
    )


def _terms(evidence: Evidence, spec: ModelSpec, name: str) -> tuple[Term, ...]:
    choice = next((choice for choice in DIAGNOSTICS[name].choices if choice in TERM_CHOICES), None)
    return chosen_terms(evidence, spec, choice) if choice else ()
