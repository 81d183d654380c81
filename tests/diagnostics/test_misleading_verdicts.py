"""Verdicts that a reader could take to say more than the tests show."""

import numpy as np
import pytest
from known_processes import euro_evidence
from support import HYBRID, euro_data, euro_study, quarterly
from template_cases import us_model, us_study

from nkpc_engine.analysis.breaks import model_breaks, regime_models
from nkpc_engine.analysis.diagnosing import Diagnosis, model_evidence, run_diagnostic
from nkpc_engine.analysis.opening import open_study
from nkpc_engine.analysis.result import ModelResult
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.breaks.stability import stability
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.diagnostics.verdict import judge, needed_concentration
from nkpc_engine.model.building import build_design
from nkpc_engine.model.recommendation import recommended_test
from nkpc_engine.model.requests.robustness import BreaksSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.report.breaks.tables import regimes_tables
from nkpc_engine.report.breaks.words import breaks_finding
from nkpc_engine.report.cautions import fit_warnings
from nkpc_engine.report.diagnostics.answers import answers
from nkpc_engine.report.diagnostics.opening import opening
from nkpc_engine.report.diagnostics.pages import presented
from nkpc_engine.report.diagnostics.steps import step_text
from nkpc_engine.report.figures.breaks import regime_sets_figure
from nkpc_engine.resources import resource

RULE = ModelSpec(
    "rule",
    "r = rho*r(-1) + (1 - rho)*(c + beta*pi(+1) + gamma*gap)",
    ("c", "beta", "gamma", "rho"),
    instruments=("1", "r(-1)", "pi(-1 to -2)", "gap(-1 to -2)"),
    start={"beta": 1.5, "gamma": 0.5, "rho": 0.5},
    robust_test="s",
)
LINE = ModelSpec("line", "y = c + b*x", ("c", "b"), estimator="ols")


def economy(beta, floor_from=200):
    shocks = np.random.default_rng(1).standard_normal((200, 3))
    pi, gap, r = np.zeros((3, 200))
    for t in range(1, 200):
        pi[t], gap[t] = 0.9 * pi[t - 1] + 0.4 * shocks[t, 0], 0.8 * gap[t - 1] + shocks[t, 1]
        r[t] = 0.4 * r[t - 1] + 0.6 * (beta * 0.9 * pi[t] + 0.5 * gap[t]) + 0.1 * shocks[t, 2]
    r = np.where(np.arange(200) < floor_from, r + 8, 0.125)
    return Study(Analysis(), given=quarterly(r=r, pi=pi + 5, gap=gap))


def answer(study, spec, question):
    return answers(ModelResult(study, spec).brief_diagnosis)[question]


def quick_answer(study, spec, question):
    return answers(Diagnosis(spec, model_evidence(study, spec), {}))[question]


def example(name, index):
    study = open_study(resource("examples", name))
    return study, study.analysis.model[index]


def page_rows(study, spec, name):
    shown = presented(name, run_diagnostic(study, spec, name), model_evidence(study, spec), spec)
    return {row[0]: row[-1] for row in shown.tables[0].rows}


def line_data(y, x):
    return Dataset(Calendar("Q", 1985 * 4, len(x)), {"y": Series(y), "x": Series(x)})


@pytest.mark.parametrize(("beta", "grade"), [(2.0, "yes"), (0.3, "no"), (1.0, "unknown")])
def test_a_rule_is_asked_the_taylor_principle_by_name(beta, grade):
    principle = answer(economy(beta), RULE, "stable")
    assert (principle.question, principle.grade) == ("Does it meet the Taylor principle?", grade)


def test_a_typed_rule_is_judged_by_its_long_run_response_whatever_its_name():
    names = {"instruments": RULE.instruments, "robust_test": "s"}
    renamed = ModelSpec("m", "r = k*r(-1) + d*gap + c + (1 - k)*a*pi(+1)", ("k", "d", "c", "a"), **names)
    assert answer(economy(2.0), renamed, "stable").finding == "active"
    short_run = ModelSpec("m", "r = c + k*r(-1) + a*pi(+1) + d*gap", ("c", "k", "a", "d"), **names)
    assert quick_answer(economy(2.0), short_run, "stable").finding == "no-response"


def test_periods_at_the_lower_bound_are_named_and_can_be_left_out():
    study = economy(2.0, floor_from=170)
    principle = quick_answer(study, RULE, "stable")
    assert "In 2012Q3–2019Q3 the rate was near its lower bound" in principle.sentence
    assert step_text(principle.step) == "Leave the lower bound out"
    assert answer(study, principle.step.model, "stable").grade == "yes"


def test_a_regime_without_an_estimate_has_no_test_to_trust():
    study, spec = economy(2.0, floor_from=170), RULE.replace(breaks=BreaksSpec(dates=("2013Q1",)))
    result = model_breaks(study, spec, spec.breaks)
    assert result.split.equality.joint_p_value is None
    assert "Trust" not in " ".join(regimes_tables(result)[0].notes)
    for sentence in (breaks_finding(result), quick_answer(study, spec, "constant").sentence):
        assert "cannot be estimated from 2013Q1 to 2019Q3" in sentence


def test_the_end_of_the_sample_is_tested_with_the_right_size_and_with_power():
    def rejections(shift, samples):
        count = 0
        for x, errors in np.random.default_rng(5).standard_normal((samples, 2, 100)):
            y = x * (1 + shift * (np.arange(100) >= 88)) + errors
            count += stability(build_design(LINE, line_data(y, x)), None).end.p_value < 0.05
        return count

    assert 4 <= rejections(0, 200) <= 18
    assert rejections(3, 30) >= 22


def test_stability_names_its_dates_and_sees_a_change_that_the_search_skips():
    x, errors = np.random.default_rng(2).standard_normal((2, 100))
    stable = quick_answer(Study(Analysis(), given=line_data(x + errors, x)), LINE, "constant")
    assert stable.grade == "yes" and "from 1988Q4 to 2006Q2" in stable.sentence
    late = x + errors * np.where(np.arange(100) >= 88, 4, 1)
    changed = quick_answer(Study(Analysis(), given=line_data(late, x)), LINE, "constant")
    assert changed.finding == "end-of-sample" and "fits worse from 2006Q1 on" in changed.sentence


def test_a_rejection_at_the_users_date_is_never_omitted():
    x, errors = np.random.default_rng(5).standard_normal((2, 120))
    study = Study(Analysis(), given=line_data(x + errors + 0.55 * (np.arange(120) >= 60), x))
    assert quick_answer(study, LINE, "constant").grade == "yes"
    spec = LINE.replace(breaks=BreaksSpec(dates=("2000Q1",), view=("b",)))
    dated = quick_answer(study, spec, "constant")
    assert dated.finding == "break-at-date"
    for sentence in (dated.sentence, breaks_finding(model_breaks(study, spec, spec.breaks))):
        assert "At 2000Q1 there is a change in" in sentence and "c (p = 0.0" in sentence


def test_2020_is_named_where_it_moves_the_estimate():
    x, errors = np.random.default_rng(3).standard_normal((2, 160))
    y = x + errors
    assert "2020" not in quick_answer(Study(Analysis(), given=line_data(y, x)), LINE, "constant").sentence
    x, y = x.copy(), y.copy()
    x[141], y[141] = -9, 0
    study = Study(Analysis(), given=line_data(y, x))
    moved = quick_answer(study, LINE, "constant")
    slopes = np.polyfit(x, y, 1)[0], np.polyfit(np.delete(x, range(140, 144)), np.delete(y, range(140, 144)), 1)[0]
    assert model_evidence(study, LINE).pandemic.moves["b"] == pytest.approx(slopes)
    assert "Leaving out 2020 moves b from" in moved.sentence and step_text(moved.step) == "Leave 2020 out"
    assert model_evidence(study, moved.step.model).pandemic is None


def test_the_strength_needed_of_the_solved_model_grows_with_the_instruments():
    assert needed_concentration(euro_evidence()) == 10 * (8 - 2 - 1)
    assert needed_concentration(euro_evidence(instruments=("1", "pi(-1 to -2)", "s(-1)"))) == 10


def test_identification_is_not_claimed_where_its_test_does_not_show_it():
    study, spec = example("22-taylor-rule.toml", 1)
    assert page_rows(study, spec, "strength")["The same, for MA errors"].startswith("Identification is not shown")
    identified = quick_answer(study, spec, "identified")
    assert identified.finding == "not-shown" and "absolute bias" in identified.evidence


def test_identification_does_not_depend_on_the_normalisation():
    study, scaled = example("11-gali-gertler.toml", 2)
    one, other = (model_evidence(study, spec) for spec in (study.analysis.model[3], scaled))
    assert one.estimated.fit.theta != pytest.approx(other.estimated.fit.theta, rel=0.01)
    assert other.structure.concentration.value == pytest.approx(one.structure.concentration.value, rel=1e-3)
    assert judge(one).identified == judge(other).identified


def test_a_curve_without_a_lag_is_not_called_backward_looking():
    pure = HYBRID.replace(equation="pi = c + gamma_f*pi(+1) + lambda*s", parameters=("c", "gamma_f", "lambda"))
    assert "backward" not in opening(ModelResult(euro_study(), pure).brief_diagnosis).text


def test_a_lead_excuses_only_the_lags_that_it_implies():
    rows = page_rows(euro_study(), HYBRID, "residuals")
    assert rows["Autocorrelation, lag 1"].startswith("The lead implies this")
    assert rows["Autocorrelation, lags 1 to 5"].startswith("The lead implies it at lag 1 only")


def test_a_system_with_a_lead_is_solved_forwards_before_it_is_called_stable():
    study, spec = example("02-euro-area-systems.toml", 0)
    evidence = model_evidence(study, spec)
    assert evidence.roots.determinacy == "unique" and evidence.structure.solution != "unique"
    assert judge(evidence).stable.grade != "yes"


def test_a_short_regime_has_fewer_instruments_and_opens_with_the_recommended_test():
    many = ("1", "pi(-1 to -5)", "s(-1 to -5)", "emugap(-1 to -4)")
    spec = HYBRID.replace(
        instruments=many, robust_test="filtered-forecast", sample="1973Q2 1998Q1", breaks=BreaksSpec(dates=("1993Q4",))
    )
    result = model_breaks(euro_study(), spec, spec.breaks)
    long, short = regime_models(result)
    assert (result.split.regimes[1].nobs, long.instruments) == (18, many)
    assert short.instruments == result.split.regimes[1].spec.instruments == ("1", "pi(-1 to -2)", "s(-1)", "emugap(-1)")
    assert "too short for all the instruments" in " ".join(regimes_tables(result)[0].notes)
    for model in (long, short):
        assert model.robust_test == recommended_test(build_design(model, euro_data()))
    assert short.robust_test != long.robust_test


def test_no_standard_error_is_given_where_the_instruments_nearly_fit_the_sample():
    crowded = HYBRID.replace(
        instruments=("1", "pi(-1 to -5)", "s(-1 to -5)", "emugap(-1 to -4)"), sample="1993Q4 1998Q1"
    )
    fit = euro_study().fit(crowded)
    assert all(np.isfinite(one.value) and one.interval() is None for one in fit.estimates.values())
    assert "15 instruments nearly fit 18 observations" in " ".join(fit_warnings(fit))
    assert euro_study().fit(crowded.replace(sample="1990Q1 1998Q1")).estimates["gamma_f"].interval()


def test_a_regimes_set_that_fills_the_frame_becomes_a_sentence():
    spec = HYBRID.replace(robust_test="s", breaks=BreaksSpec(dates=("1985Q1",)))
    figure = regime_sets_figure(model_breaks(euro_study(), spec, spec.breaks))
    assert not figure.marks and "rule out next to no values of γ_f and λ" in figure.note


def test_a_rules_omitted_lag_is_added_so_that_beta_stays_the_long_run_response():
    study = us_study(spec := us_model("taylor-rule"))
    smoother = quick_answer(study, spec, "specified").step.model
    assert "rho_2" in smoother.parameters and model_evidence(study, smoother).rule.response == "beta"


@pytest.mark.parametrize("seed", range(3))
def test_the_verdict_does_not_depend_on_order_or_units(seed):
    rng = np.random.default_rng(seed)
    terms = rng.permutation(["c", "gamma_b*pi(-1)", "gamma_f*pi(+1)", "lambda*s"])
    shuffled = HYBRID.replace(
        equation=f"pi = {' + '.join(terms)}",
        parameters=tuple(rng.permutation(HYBRID.parameters).tolist()),
        instruments=tuple(rng.permutation(HYBRID.instruments).tolist()),
    )
    columns = {name: euro_data()[name].values * 10 ** rng.uniform(-2, 2) for name in ("pi", "s", "emugap")}
    one, other = euro_evidence(), model_evidence(Study(Analysis(), given=quarterly(**columns)), shuffled)
    assert judge(other) == judge(one)
    assert other.strength.deciding.statistic == pytest.approx(one.strength.deciding.statistic)
    assert other.strength.deciding.critical_value == pytest.approx(one.strength.deciding.critical_value, rel=0.01)
    assert other.constancy.p_value == pytest.approx(one.constancy.p_value)
    assert other.constancy.end == pytest.approx(one.constancy.end)
