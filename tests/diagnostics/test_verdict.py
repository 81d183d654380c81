import json
import sys
from collections import Counter

import pytest
from known_processes import OMITTED, PUBLISHED, STRONG, WEAK, euro_evidence, evidence_of, simulated_designs
from support import CALVO, EURO_SERIES, HYBRID, euro_study

from nkpc_engine.analysis.diagnosing import Diagnosis
from nkpc_engine.analysis.result import ModelResult
from nkpc_engine.analysis.study import Study
from nkpc_engine.diagnostics.registry import DIAGNOSTICS
from nkpc_engine.diagnostics.verdict import judge
from nkpc_engine.model.requests.diagnostics import DiagnosticsSpec
from nkpc_engine.model.settings import Covariance, Optimiser
from nkpc_engine.report.diagnostics.answers import answers
from nkpc_engine.report.diagnostics.overview import diagnosis_json, diagnosis_tables
from nkpc_engine.report.diagnostics.steps import step_text
from nkpc_engine.report.plain import strict
from nkpc_engine.report.terminal import tables_text

QUICK = Optimiser(starts=2)
AWKWARD = {
    "ols": HYBRID.replace(estimator="ols", instruments=()),
    "mean": HYBRID.replace(estimator="ols", instruments=(), equation="pi = c", parameters=("c",)),
    "liml": HYBRID.replace(estimator="liml"),
    "ma1": HYBRID.replace(estimator="2sls-ma1"),
    "fiml": HYBRID.replace(estimator="fiml", instruments=(), fixed={"gamma_f": 0.2}, optimiser=QUICK),
    "oi-gmm": HYBRID.replace(estimator="oi-gmm", instruments=(), optimiser=QUICK),
    "no system": HYBRID.replace(estimator="system-fiml"),
    "failed": CALVO.replace(optimiser=Optimiser(max_iterations=1, starts=1)),
    "tiny": HYBRID.replace(sample="1980Q1 1981Q2", instruments=("1", "pi(-1)", "s(-1 to -2)")),
    "identity": HYBRID.replace(equation="pi = c + k*pi(-1) + b*change", parameters=("c", "k", "b")),
    "impulse": HYBRID.replace(instruments=(*HYBRID.instruments, "impulse(1980Q1)", "diff(URX)(-1)")),
}


def verdicts(dgp, periods, count):
    return [judge(evidence_of(design)) for design in simulated_designs(dgp, periods, count)]


@pytest.mark.parametrize(
    ("dgp", "finding", "least"), [(WEAK, "unidentified", 10), (STRONG, "modest", 7), (OMITTED, "spurious", 7)]
)
def test_the_verdict_tells_mavroeidiss_designs_apart(dgp, finding, least):
    found = verdicts(dgp, 150, 12)
    assert Counter(verdict.identified.rule for verdict in found)[finding] >= least
    if dgp is not STRONG:
        assert not any(answer.grade == "yes" for verdict in found for answer in verdict[:3])
    alarms = sum(verdict.specified.grade in ("no", "doubtful") for verdict in found)
    assert alarms >= 9 if dgp is OMITTED else alarms <= 4


def test_a_true_model_with_ample_data_is_cleared():
    found = verdicts(STRONG, 3000, 6)
    assert sum(all(answer.grade == "yes" for answer in verdict[:3]) for verdict in found) >= 4


@pytest.mark.parametrize("name", AWKWARD)
def test_every_model_gets_a_whole_verdict_and_a_report(name):
    tools = tuple(name for name in DIAGNOSTICS if name != "unit-roots")
    spec = AWKWARD[name].replace(diagnostics=DiagnosticsSpec(tools=tools))
    study = Study(euro_study(spec).analysis.replace(series={**EURO_SERIES, "change": "diff(pi)"}))
    diagnosis = ModelResult(study, spec).diagnosis
    for answer in answers(diagnosis).values():
        assert answer.sentence.endswith(".") and answer.evidence.endswith(".") and step_text(answer.step)
        if answer.step.model:
            study.design(answer.step.model)
    if study.column(spec).fit is None:
        assert all(answer.grade != "yes" for answer in diagnosis.verdict[:4])
    assert " nan" not in tables_text(diagnosis_tables(diagnosis))
    written = json.loads(json.dumps(strict(diagnosis_json(diagnosis)), allow_nan=False))
    assert all(test["statistic"] is not None for test in written["tests"].values())
    assert {*written["tests"], *written["not_applicable"]} == set(diagnosis.evidence.tests)


@pytest.mark.parametrize(
    ("changes", "question", "finding"),
    [
        ({"estimator": "ols"}, "identified", "ols-with-lead"),
        ({"instruments": (*HYBRID.instruments, "pi(+1)")}, "identified", "lead-as-instrument"),
        ({"fixed": {"gamma_f": 0.5, "lambda": 0.1}}, "identified", "exogenous"),
        ({"instruments": ("1", "pi(-1)", "s(-1 to -2)")}, "valid", "untested"),
        ({"instruments": (*HYBRID.instruments, "COMPR(+1)")}, "valid", "future-data"),
        ({}, "valid", "low-power"),
        ({"covariance": Covariance(lags=0)}, "specified", "covariance"),
        ({"fixed": {"gamma_f": 1.5, "gamma_b": 0.0, "lambda": 0.0}}, "stable", "indeterminate"),
        ({"fixed": {"gamma_f": 0.0, "gamma_b": 1.2, "lambda": 0.0}}, "stable", "no-stable-solution"),
        ({"fixed": {"gamma_f": 0.3, "gamma_b": 0.7, "lambda": 0.0}}, "stable", "unit-root"),
    ],
)
def test_the_rule_that_decides(changes, question, finding):
    spec = HYBRID.replace(**changes)
    assert getattr(judge(euro_evidence(spec)), question).rule == finding


def test_the_autocorrelation_that_a_lead_implies_is_not_held_against_it():
    evidence = euro_evidence(PUBLISHED)
    assert evidence.residuals["autocorrelation_1"].p_value < 1e-10
    specified = answers(Diagnosis(PUBLISHED, evidence, {}))["specified"]
    assert specified.finding == "covariance"
    repaired = specified.step.model
    assert judge(euro_evidence(repaired)).specified.rule not in ("covariance", "autocorrelation")


def test_the_verdict_needs_no_slow_import(monkeypatch):
    for name in ("statsmodels", "statsmodels.tsa.stattools", "scipy.stats", "scipy.optimize"):
        monkeypatch.setitem(sys.modules, name, None)
    assert ModelResult(euro_study(), HYBRID).diagnosis.verdict.identified.rule == "modest"
