"""Which of the literature a set of results used."""

import re
from collections.abc import Iterator

from nkpc_engine.analysis.result import ModelResult
from nkpc_engine.analysis.run import Results
from nkpc_engine.data.source import Example
from nkpc_engine.diagnostics.structure import Structure
from nkpc_engine.estimation.statistic import Statistic
from nkpc_engine.model.bend import Kink, find_bend
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.settings import Covariance
from nkpc_engine.report.literature import REFERENCES, Publication

DATA_CREDITS: dict[Example, str] = {
    "us": "FRED series as of October 2022, made by the BEA, the BLS, the CBO and the Federal Reserve Board.",
    "euro-area": "The first release of the ECB's Area Wide Model database (Fagan, Henry and Mestre 2001).",
    "regions": "Simulated for this program. They describe no real economy.",
}
_IN_THE_VERDICT = ("lewis_mertens", "kleibergen_paap_lm", "hansen_j", "sargan", "cumby_huizinga")
"""The tests that its evidence always quotes. The others are shown only in the appendix."""


def references_for(results: Results) -> list[Publication]:
    """In the order of their authors."""
    used = set(_methods(results))
    return [reference for reference in REFERENCES if used.intersection(reference.methods.split())]


def _methods(results: Results) -> Iterator[str]:
    analysis = results.study.analysis
    yield from (source.example for source in analysis.data if source.example)
    formulas = [*analysis.series.values(), *(entry for spec in analysis.model for entry in spec.instruments)]
    yield from (f"{name}()" for formula in formulas for name in re.findall(r"(\w+)\s*\(", formula))
    if any(spec.panel is None for spec in analysis.model):
        yield from (name for name in ("verdict", "implications") if name in analysis.report.sections)
    for model in results.models:
        yield from _model_methods(model)
    if results.systems:
        yield "system"
    for simulation in analysis.simulation:
        yield "simulation"
        for spec in simulation.model:
            yield from (spec.estimator, *_covariance_methods(spec.covariance))


def _model_methods(model: ModelResult) -> Iterator[str]:
    spec, evidence = model.spec, model.evidence
    estimated = evidence.estimated.design.spec  # with the choices that a panel's rule made
    yield from (*spec.estimators, *_covariance_methods(estimated.covariance))
    if estimated.panel is not None:
        yield from ("panel", str(estimated.panel.removal))
    report = model.study.analysis.report
    shown = [column.fit.tests for column in model.columns if column.fit and "estimates" in report.sections]
    if "diagnostics" in report.appendices:
        shown.append(evidence.tests)
    elif "verdict" in report.sections:
        shown.append({name: test for name, test in evidence.tests.items() if name in _IN_THE_VERDICT})
    for tests in shown:
        yield from (
            name for name, test in tests.items() if isinstance(test, Statistic) and name not in spec.restrictions
        )
    if spec.instruments and {"briefing", "finding", "estimates", "verdict", "sets"} & set(report.sections):
        yield model.study.test_name(spec)  # for the robust intervals beside the estimates
    yield from (key for name in spec.estimators if not spec.completing.joint for key in ESTIMATORS[name].cites)
    if spec.implications is not None:
        yield "track-record"
    if spec.breaks is not None:
        yield "breaks"
    if any(column.fit and column.fit.in_place_of for column in model.columns):
        yield "var-ml"
    if any(ESTIMATORS[name].builds_instruments for name in spec.estimators):
        yield spec.completing.forecasts
    if isinstance(find_bend(evidence.estimated.design.equation.terms), Kink):
        yield "threshold"
    yield from (request.test for request in spec.point_test if request.test)
    yield from (test for request in spec.confidence_set for test in (request.test, *request.overlays) if test)
    yield from (request.robust_test for request in spec.rolling if request.robust_test)
    yield from (request.robust_test for request in spec.sweep if request.robust_test)
    yield from (name for request in spec.sweep for name in request.estimators)
    if isinstance(evidence.structure, Structure) and "verdict" in report.sections:
        yield "structural"
    if spec.artefact is not None:
        yield "artefact"


def _covariance_methods(choice: Covariance) -> Iterator[str]:
    if choice.kind != "hac":
        yield choice.kind
        if choice.kind == "cluster" and choice.by == "both":
            yield "cluster-both"
        return
    yield choice.kernel
    if choice.fixed_bandwidth is None:
        yield "andrews" if choice.bandwidth == "andrews" else "newey-west"
    if choice.prewhiten:
        yield "prewhiten"
