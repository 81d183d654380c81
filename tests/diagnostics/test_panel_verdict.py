"""A panel's verdict, pages, regimes and bend, on panels whose truth is known."""

import json

import numpy as np
import pytest
from plain_panels import CURVE, by_dummies, two_stage
from scipy.signal import lfilter
from support import HYBRID, euro_study, panel

from nkpc_engine.analysis.breaks import model_breaks
from nkpc_engine.analysis.curve import model_curve
from nkpc_engine.analysis.diagnosing import Diagnosis, model_evidence, run_diagnostic
from nkpc_engine.analysis.result import ModelResult
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.diagnostics.pooling import common_shock_test, shared_slope_test
from nkpc_engine.diagnostics.registry import DIAGNOSTICS
from nkpc_engine.diagnostics.remedies import Step
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.model.building import build_design
from nkpc_engine.model.requests.diagnostics import DiagnosticsSpec
from nkpc_engine.model.requests.robustness import BreaksSpec
from nkpc_engine.model.settings import PanelSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.report.breaks.plain import breaks_json
from nkpc_engine.report.breaks.tables import regimes_tables
from nkpc_engine.report.diagnostics.answers import answers
from nkpc_engine.report.diagnostics.opening import opening
from nkpc_engine.report.diagnostics.overview import diagnosis_json, diagnosis_tables
from nkpc_engine.report.plain import strict
from nkpc_engine.report.terminal import tables_text

SLOPE = ModelSpec("slope", "pi = psi*u", ("psi",), instruments=("z",), estimator="2sls", panel=PanelSpec())


def regions(seed=0, slopes=0.0, loadings=0.0, late=0.4, kink=0.0, shape=(12, 48)):
    """Lasting errors and instrument, and a common shock that the time effects remove unless the loadings differ."""
    rng = np.random.default_rng(seed)
    z, error = lfilter([0.8], [1, -0.6], rng.standard_normal((2, *shape)))
    error = 0.5 * error + (1 + loadings * rng.standard_normal((shape[0], 1))) * rng.standard_normal(shape[1])
    u = 2 * z + 0.3 * error
    slope = np.where(np.arange(shape[1]) < shape[1] // 2, 0.4, late) + slopes * rng.standard_normal((shape[0], 1))
    return {"pi": slope * u + kink * np.maximum(u, 0) + error, "u": u, "z": z}


def study_of(**columns):
    return Study(Analysis(), given=panel(**columns))


def quick_answers(study, spec):
    return answers(Diagnosis(spec, model_evidence(study, spec), {}))


def rejections(test, samples, **changes):
    designs = (build_design(SLOPE, panel(**regions(seed, **changes))) for seed in range(samples))
    return sum(test(design, estimate(design)).p_value < 0.05 for design in designs)


def test_the_test_of_a_shared_slope_has_its_size_and_power():
    def test(design, fit):
        return shared_slope_test(design, fit, "psi")

    assert 1 <= rejections(test, 120) <= 10
    assert rejections(test, 10, slopes=0.3) >= 9


def test_the_test_for_a_common_shock_has_its_size_and_power():
    assert 2 <= rejections(common_shock_test, 120) <= 11
    assert rejections(common_shock_test, 10, loadings=0.5) >= 9


def test_a_sound_panel_is_cleared_and_told_that_its_slope_is_not_the_national_one():
    diagnosis = ModelResult(study_of(**regions()), SLOPE).brief_diagnosis
    grades = {question: answer.grade for question, answer in answers(diagnosis).items()}
    cleared = dict.fromkeys(("identified", "common_shock", "constant"), "yes")
    assert grades == cleared | dict.fromkeys(("valid", "shared_slope"), "unknown")
    assert "need not be the national one" in opening(diagnosis).text


def test_each_fault_of_a_panel_leads_to_its_remedy():
    shocked = quick_answers(study_of(**regions()), SLOPE.replace(panel=PanelSpec(("unit",))))["common_shock"]
    assert shocked.step.model.panel.effects == ("unit", "time")
    lagged = SLOPE.replace(instruments=("z", "pi(-1)"))
    unequal = quick_answers(study_of(**regions(slopes=0.4)), lagged)["shared_slope"]
    assert "cannot be trusted" in unequal.sentence and unequal.step.model.also == ("mean-group",)
    within = quick_answers(study_of(**regions()), lagged.replace(panel=PanelSpec(removal="within")))["valid"]
    assert within.finding == "within-bias" and within.step.model.panel.removal == "forward"


def test_instruments_inside_the_overlap_of_annual_inflation_leave_no_test_valid():
    columns = regions()
    data = panel(level=columns["pi"].cumsum(axis=1), s=columns["u"])
    study = Study(Analysis(series={"pi": "diff(level, 4)"}), given=data)
    assert quick_answers(study, CURVE)["valid"].finding == "overlap"
    later = CURVE.replace(instruments=("pi(-4 to -5)", "s(-4 to -5)"))
    assert quick_answers(study, later)["valid"].finding != "overlap"


def test_each_unit_is_estimated_alone_and_left_out():
    columns = regions(slopes=0.3)
    study = study_of(**columns)
    units = study.data().units
    net = [values - values.mean(axis=0) for values in (columns["pi"], columns["u"], columns["z"])]
    alone = np.cov(net[0][3], net[2][3])[0, 1] / np.cov(net[1][3], net[2][3])[0, 1]
    assert run_diagnostic(study, SLOPE, "units").estimates[units[3]].value == pytest.approx(alone)
    rest = by_dummies([np.delete(columns[name], 3, axis=0) for name in ("pi", "u", "z")])[0]
    without = two_stage(rest[:, 0], rest[:, 1:2], rest[:, 2:])[0]
    assert run_diagnostic(study, SLOPE, "without-units").estimates[units[3]].value == pytest.approx(without)


def test_a_split_gives_each_regimes_robust_interval_and_a_test_of_equality():
    study = study_of(**regions(late=0.0, shape=(20, 60)))
    date = study.data().calendar.label(30)
    result = model_breaks(study, SLOPE, BreaksSpec(dates=(date,)))
    (before,), (after,) = (regime["psi"] for regime in breaks_json(result)["robust_intervals"])
    assert after[0] < 0 < after[1] < before[0] < 0.4 < before[1]
    assert result.split.equality.changed.keys() == {"psi"}
    assert regimes_tables(result)[0].rows[1][0] == "ψ, robust 95%"
    assert model_breaks(study, SLOPE, BreaksSpec()).stability.p_value < 0.05


@pytest.mark.parametrize("kink", [0.0, 0.8])
def test_a_bend_is_tested_by_the_panels_robust_test(kink):
    bent = ModelSpec("m", "pi = a*u + b*max(u, 0)", ("a", "b"), instruments=("z", "max(z, 0)"), panel=PanelSpec())
    shape = model_curve(study_of(**regions(kink=kink, shape=(20, 60))), bent)
    assert shape.slopes[1].value == pytest.approx(0.4 + kink, abs=0.1)
    assert (shape.test.p_value < 0.05) == bool(kink)


@pytest.mark.parametrize("changes", [{}, {"estimator": "ols"}, {"estimator": "mean-group", "instruments": ()}])
def test_every_diagnostic_gives_a_result_or_says_why_not(changes):
    spec = SLOPE.replace(diagnostics=DiagnosticsSpec(tools=tuple(DIAGNOSTICS)), **changes)
    diagnosis = ModelResult(study_of(**regions(shape=(6, 30))), spec).diagnosis
    assert " nan" not in tables_text(diagnosis_tables(diagnosis))
    written = json.loads(json.dumps(strict(diagnosis_json(diagnosis)), allow_nan=False))
    assert "one economy" in written["diagnostics"]["residuals"]["reason"]
    assert len(written["diagnostics"]["units"]["units"]) == 6


def test_one_economy_that_cannot_say_is_offered_a_panel():
    weak = HYBRID.replace(instruments=("1", "pi(-1)", "s(-1 to -2)"))
    assert quick_answers(euro_study(), weak)["identified"].step.step is Step.IMPORT_PANEL
    study = study_of(**regions() | {"z": np.random.default_rng(9).standard_normal((12, 48))})
    alone = SLOPE.replace(panel=None, unit=study.data().units[0])
    pooled = answers(ModelResult(study, alone).brief_diagnosis)["identified"].step.model
    assert pooled.unit is None and study.design(pooled).nobs == 12 * 48
