"""The verdict, the table, the set and the diagnostics give one answer to each question."""

from itertools import product

import numpy as np
import pytest
from known_processes import PUBLISHED
from support import HYBRID, euro_data, euro_study, quarterly
from template_cases import us_model, us_study

from nkpc_engine.analysis.diagnosing import model_evidence, run_diagnostic
from nkpc_engine.analysis.result import ModelResult
from nkpc_engine.analysis.run import run_study
from nkpc_engine.analysis.sets import robust_intervals
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.source import DataSource
from nkpc_engine.diagnostics.diagnostic import Diagnostic, NamedTest
from nkpc_engine.diagnostics.diagnostic import TestList as Listed
from nkpc_engine.diagnostics.registry import DIAGNOSTICS
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.statistic import chi_squared
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.requests.diagnostics import DiagnosticsSpec
from nkpc_engine.model.requests.sets import ConfidenceSetSpec
from nkpc_engine.model.settings import Completing
from nkpc_engine.report.diagnostics.answers import answers
from nkpc_engine.report.diagnostics.opening import opening
from nkpc_engine.report.diagnostics.overview import diagnosis_json, diagnosis_tables
from nkpc_engine.report.diagnostics.pages import presented
from nkpc_engine.report.inference.words import finding

US = {"pi": "400 * dlog(GDP / GDPC1)", "s": "100 * demean(log(PRS85006173))", "gap": "100 * log(GDPC1 / GDPPOT)"}
SAMPLES = ("1960Q1 1997Q4", "1984Q1 2019Q4")
EQUATIONS = {
    "pi = c + gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*x": ("c", "gamma_f", "gamma_b", "lambda"),
    "pi = c + gamma_f*pi(+1) + lambda*x": ("c", "gamma_f", "lambda"),
}


@pytest.mark.parametrize(
    ("equation", "driver", "sample", "lags"), list(product(EQUATIONS, ("s", "gap"), SAMPLES, (2, 4)))
)
def test_the_verdict_and_the_sets_agree(equation, driver, sample, lags):
    spec = HYBRID.replace(
        equation=equation.replace("x", driver),
        parameters=EQUATIONS[equation],
        instruments=("1", f"pi(-1 to -{lags})", f"{driver}(-1 to -{lags})"),
        sample=sample,
        robust_test="filtered-s",
        confidence_set=(ConfidenceSetSpec("forward", "filtered-s", parameter="gamma_f"),),
    )
    study = Study(Analysis(data=(DataSource(example="us"),), series=US, model=(spec,)))
    model = run_study(study).models[0]
    diagnosis, drawn = model.diagnosis, model.inference.confidence_sets["forward"]
    pieces, said, words = diagnosis.allowed.pieces["gamma_f"], opening(diagnosis).text, answers(diagnosis)
    assert pieces == robust_intervals(study, spec, names=["gamma_f"]).pieces["gamma_f"]
    assert np.array(pieces) == pytest.approx(np.array(drawn.whole["gamma_f"]), rel=1e-5)
    if not pieces:
        assert "reject the model" in said and words["valid"].grade == "no"
    elif diagnosis.allowed.rejects_theory:
        assert "reject every value within theory's range" in said
    elif not diagnosis.allowed.rejects_model:
        rejected = said.partition("They reject ")[2].partition(", but not")[0]
        assert ("backward-looking" in rejected or "without expectations" in rejected) == (
            not diagnosis.allowed.leading["gamma_f"].holds(0)
        )
    is_strong = "instruments are strong" in words["identified"].sentence
    for text in (said, finding(drawn).text):
        assert ("weak" if is_strong else "are strong") not in text


def test_the_verdict_and_move_instruments_give_one_answer():
    study = euro_study(PUBLISHED)
    evidence, moved = model_evidence(study, PUBLISHED), run_diagnostic(study, PUBLISHED, "move")
    assert moved.fall_in_j == evidence.omitted.test and moved.wald.p_value < 0.05 < moved.fall_in_j.p_value
    conclusion = presented("move", moved, evidence, PUBLISHED).conclusion
    assert "no direct effect (p = 0.138)" in conclusion and "(p = 0.028). Trust the first" in conclusion
    spec = PUBLISHED.replace(diagnostics=DiagnosticsSpec(suspect_instruments=("pi(-4)", "emugap(-1)")))
    assert run_diagnostic(study, spec, "suspects").fall_in_j == moved.fall_in_j


def test_a_new_diagnostic_lists_itself(monkeypatch):
    def compute(evidence, spec, progress):
        return Listed({"mine": NamedTest("My test", "All is well", chi_squared(9.0, 1), "It is not.")})

    monkeypatch.setitem(DIAGNOSTICS, "new", Diagnostic("New one", "Is all well?", "specified", compute))
    diagnosis = ModelResult(euro_study(), HYBRID).diagnosis
    assert diagnosis_json(diagnosis)["tests"]["mine"]["p_value"] == pytest.approx(0.0027, abs=1e-4)
    assert diagnosis_tables(diagnosis)[-1].rows[0][-1] == "It is not."


def test_an_unknown_diagnostic_names_the_nearest():
    with pytest.raises(InputError, match="koyck"):
        ModelResult(euro_study(), HYBRID.replace(diagnostics=DiagnosticsSpec(tools=("koyk",)))).diagnostics.keys()


def test_influence_is_the_change_when_2sls_drops_the_row():
    columns = {name: euro_data()[name].values.copy() for name in ("pi", "s", "emugap")}
    columns["pi"][60] += 5
    study = Study(Analysis(), given=quarterly(**columns))
    found, whole = run_diagnostic(study, PUBLISHED, "influence"), study.fit(PUBLISHED)
    errors = np.sqrt(np.diag(whole.covariance) * (whole.design.nobs - 4) / whole.design.nobs)
    for row, variant in found.alone.items():
        assert variant.spec.exclude == Exclusion((variant.title,), "rows")
        expected = np.abs((variant.fit.theta - whole.theta) / errors).max()
        assert found.moves[row - whole.design.rows.start] == pytest.approx(expected)
    assert found.notable[0] in (59, 60, 61)


def opening_of(spec):
    study = us_study(spec)
    opened = opening(ModelResult(study, spec).diagnosis)
    return f"{opened.text} {opened.evidence}"


def test_the_opening_names_a_rejected_estimate_a_bend_and_ignored_bounds():
    biased = us_model().replace(estimator="ols")
    study = us_study(biased)
    lowest = robust_intervals(study, biased, names=["gamma_f"]).pieces["gamma_f"][0][0]
    assert study.fit(biased).estimates["gamma_f"].value < lowest
    assert "estimate of γ_f is itself rejected" in opening_of(biased)
    assert "itself rejected" not in opening_of(us_model())
    assert "a flat curve below the threshold" in opening_of(us_model(bend="threshold").replace(sample="1960Q1 1997Q4"))
    assert "ignore any limits on ω, θ and β" in opening_of(us_model("gali-gertler"))


def test_a_rejected_likelihood_is_not_blamed_on_instruments_that_it_does_not_use():
    spec = HYBRID.replace(equation="pi = c + gamma_f*pi(+1) + lambda*s", parameters=("c", "gamma_f", "lambda"))
    spec = spec.replace(estimator="fiml", completing=Completing(joint=False), restrictions={})
    valid = answers(ModelResult(euro_study(spec), spec).diagnosis)["valid"]
    assert "LR against the VAR (p" in valid.evidence
    assert valid.sentence.startswith("The data reject the model")
