"""Systems against plain loops, and their bad input."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from implied_models import CURVE, BruteForce, columns, request
from numpy.testing import assert_allclose
from simulated_systems import (
    BENT,
    CATCH_UP,
    LENGTH,
    NEW_KEYNESIAN,
    PRICES,
    SURVEY,
    WAGES,
    by_hand,
    least_squares,
    new_keynesian_columns,
    system_request,
    wage_price_columns,
    with_foresight,
)
from support import panel

from nkpc_engine.analysis.implications import ImplicationsRequest, with_scenarios_pinned
from nkpc_engine.analysis.run import run_study
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.systems import system_implications
from nkpc_engine.analysis.toml_file import format_analysis, parse_analysis
from nkpc_engine.api.results import AnalysisResult
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.implications.bands import Bands
from nkpc_engine.implications.causes import Part
from nkpc_engine.model.requests.implications import MOST_SCENARIOS, DecompositionSpec, ImplicationsSpec, Scenario
from nkpc_engine.model.system_spec import ResponsesSpec
from nkpc_engine.report.implications.causes import causes_account
from nkpc_engine.report.implications.forecasts import forecasts_account
from nkpc_engine.report.implications.responses import responses_account, trade_offs_line

SPLIT = DecompositionSpec("2005Q1", {"v": 0.2, "oil": 0.0})
FIRST, LAST = 140, LENGTH - 1


def parts_of(split):
    return dict(zip(split.parts, split.values[:, split.model.system.explained.index("p")], strict=True))


@pytest.mark.parametrize("wages", [WAGES, BENT], ids=["linear", "bent"])
def test_each_part_is_a_simulation_less_one_with_that_cause_at_its_baseline(wages):
    asked = system_request((wages, PRICES, SURVEY), decomposition=SPLIT)
    parts, whole = parts_of(asked.causes().result), by_hand(asked, FIRST, LAST)
    assert_allclose(parts[Part("cause", "v")], whole - by_hand(asked, FIRST, LAST, v=0.2), atol=1e-9)
    assert_allclose(parts[Part("cause", "oil")], whole - by_hand(asked, FIRST, LAST, oil=0), atol=1e-9)
    assert_allclose(parts[Part("initial")], by_hand(asked, FIRST, LAST, v=0.2, oil=0, dummy=0), atol=1e-9)
    assert_allclose(parts[Part("residual")], wage_price_columns()["p"][FIRST:] - whole, atol=1e-9)
    assert_allclose(sum(parts.values()), wage_price_columns()["p"][FIRST:], atol=1e-9)
    assert np.abs(parts[Part("dummies" if wages is WAGES else "interaction")]).max() > 1e-3


def test_groups_and_four_quarter_rates_still_sum_to_the_series():
    asked = SPLIT.replace(groups={"Both": ("v", "oil")}, series="w")
    split = system_request(decomposition=asked, annual=True).causes().result
    assert split.bars == (Part("initial"), Part("group", "Both"), Part("dummies"), Part("residual"))
    expected = np.convolve(wage_price_columns()["w"], np.ones(4) / 4)[FIRST:LENGTH]
    assert_allclose([split.shown.value.sum(axis=0), split.actual], [expected, expected], atol=1e-9)


def test_one_equation_traces_its_lags_and_expectations_back_to_the_driving_variable():
    implied = request(expectations="model", decomposition=DecompositionSpec("2008Q1", {"s": 0.5})).causes()
    brute, first = BruteForce(implied.model), 152

    def simulated(driver):
        path = brute.data[:first]
        for value in driver:
            path = np.vstack([path, brute.foresight(path, [value], periods=60)[0]])
        return path[first:, 0]

    expected = simulated(brute.data[first : first + 3, 1]) - simulated([0.5] * 3)
    assert implied.result.parts == (Part("initial"), Part("cause", "s"), Part("residual"))
    assert_allclose(implied.result.values[1, 0, :3], expected, atol=1e-5)


def test_a_system_of_one_model_gives_what_the_model_gives():
    alone, joined = request(), system_request((CURVE,), columns())
    assert_allclose(joined.causes().result.values, alone.causes().result.values)
    assert_allclose(joined.forecasts().result.paths, alone.forecasts().result.paths)


def test_the_sentence_says_when_the_residual_is_the_largest_part():
    values = wage_price_columns()
    surge = values | {"p": values["p"] + 30 * (np.arange(LENGTH) >= 156)}
    models = [model.replace(sample="1972Q1 2004Q4") for model in (PRICES, SURVEY)]
    assert (
        "is the residual, which the model does not explain"
        in causes_account(system_request(models, surge).causes()).finding
    )


def test_a_response_lasts_one_period_unless_the_cause_is_permanent():
    asked = system_request(responses=ResponsesSpec(8, ("v",)))
    result, base = asked.responses().result.responses, by_hand(asked, 100, 108, v=0, oil=0)
    paths = dict(zip(result.shocks, result.paths.value[:, 0], strict=True))
    assert_allclose(paths["v"], by_hand(asked, 100, 108, v=1, oil=0) - base, atol=1e-9)
    assert_allclose(paths["oil"], by_hand(asked, 100, 108, v=0, oil=np.eye(9)[0]) - base, atol=1e-9)


def test_the_three_equations_respond_as_a_brute_force_solution_does():
    asked = system_request(NEW_KEYNESIAN, new_keynesian_columns())
    result = asked.responses().result.responses
    assert result.model.is_solved and result.variables[0] == "pi"
    for shock, paths in zip(result.shocks, result.paths.value, strict=True):
        expected = (
            with_foresight(asked, shock)
            if shock in ("pi", "gap", "r")
            else with_foresight(asked, **{shock: np.eye(150)[0]})
        )
        for name, path in expected.items():
            assert_allclose(paths[result.variables.index(name)], path[:21], atol=1e-7)


def test_a_foreseen_path_of_the_interest_rate_is_that_of_a_brute_force_solution():
    held = Scenario("held", deviations={"r": (0.5, 0.5, 0.5)}, foreseen=True)
    asked = system_request(NEW_KEYNESIAN, new_keynesian_columns(), scenarios=(held,))
    (scenario,) = asked.forecasts().result.scenarios
    assert_allclose(scenario.effect.value[0], with_foresight(asked, r=(0.5, 0.5, 0.5))["pi"][:12], atol=1e-7)
    split = asked.causes().result
    assert [part.name for part in split.parts if part.kind == "residual"] == ["pi", "r", "gap"]
    assert_allclose(split.values.sum(axis=0)[0], new_keynesian_columns()["pi"][split.rows], atol=1e-8)


@pytest.mark.parametrize(
    ("response", "verdict", "shares"), [(None, "a unique stable", (0.99, 1)), (0.2, "many", (0, 0.5))]
)
def test_it_says_whether_the_rule_gives_a_unique_solution_and_for_how_much_of_its_set(response, verdict, shares):
    rule, values = NEW_KEYNESIAN[0], new_keynesian_columns()
    if response:
        noise = np.random.default_rng(0).normal(0, 0.1, LENGTH)
        values = values | {"r": response * np.r_[values["pi"][1:], 0] + noise}
        rule = rule.replace(fixed={"rho": 0.0, "gamma": 0.0})
    others = (NEW_KEYNESIAN[1], NEW_KEYNESIAN[2].replace(fixed={"f": 0.5, "b": 0.5, "s": 0.3}))
    implied = system_request((rule, *others), values, bands=True, var_error=False).responses()
    assert shares[0] <= implied.result.rule.unique <= shares[1]
    assert f"With the estimated rule the system has {verdict}" in responses_account(implied).finding


@pytest.mark.parametrize("wages", [WAGES, BENT], ids=["linear", "bent"])
def test_a_scenario_sets_several_series_as_levels_or_as_deviations(wages):
    both = Scenario("both", levels={"v": (1.0,) * 12}, deviations={"oil": (10.0, 5.0)})
    asked = system_request((wages, PRICES, SURVEY), scenarios=(both,))
    forecast = asked.forecasts().result
    (scenario,), (v, oil) = forecast.scenarios, map(forecast.variables.index, ("v", "oil"))
    baseline = by_hand(asked, LENGTH, LENGTH + 11, v=forecast.paths[v], oil=forecast.paths[oil])
    assert_allclose(forecast.baseline.value[0], baseline, atol=1e-8)
    assert_allclose(scenario.paths[oil, :2] - forecast.paths[oil, :2], [10, 5])
    under = by_hand(asked, LENGTH, LENGTH + 11, v=1, oil=scenario.paths[oil])
    assert_allclose(scenario.effect.value[0], under - baseline, atol=1e-8)


def test_the_fan_of_a_curve_that_hardly_bends_is_the_exact_one():
    straight = least_squares("p = a + b*p(-1) + k*v", "a b k")
    bent = least_squares("p = a + b*p(-1) + k*v + h*max(v, 0)", "a b k h", fixed={"h": 1e-9})
    exact, simulated = (system_request((model,), annual=True).forecasts().result for model in (straight, bent))
    assert_allclose(simulated.errors, exact.errors, rtol=0.04)
    assert_allclose(exact.baseline.value[0, 0], np.r_[wage_price_columns()["p"][-3:], exact.paths[0, 0]].mean())


def test_forecasts_start_after_the_latest_observation_and_a_short_series_is_filled():
    values = wage_price_columns()
    short = values | {"e": np.where(np.arange(LENGTH) < LENGTH - 4, values["e"], np.nan)}
    implied = system_request([model.replace(sample="1975Q1 2000Q4") for model in (PRICES, SURVEY)], short).forecasts()
    forecast, (weight,) = implied.result, implied.model.system.fits[1].theta
    assert forecast.origin == LAST and forecast.filled == {"e": tuple(range(LENGTH - 4, LENGTH))}
    expected = values["e"][-5]
    for inflation in values["p"][-4:]:
        expected = weight * expected + (1 - weight) * inflation
    assert forecast.history[1, -1] == pytest.approx(expected)
    assert "lack e from 2009Q1, so the model fills" in " ".join(forecasts_account(implied).cautions)


def test_the_band_is_the_middle_of_a_plain_loop_over_the_draws():
    asked = system_request((PRICES, SURVEY), decomposition=SPLIT.replace(baselines={"oil": 0.0}), bands=True)
    implied, oil = asked.causes(), wage_price_columns()["oil"]
    part = implied.result.shown[implied.result.bars.index(Part("cause", "oil")), 1]
    _, b, k, h, _ = Bands(implied.model.system).draws.T
    assert_allclose(part.usual, np.quantile(k * oil[FIRST + 1] + (h + b * k) * oil[FIRST], [0.025, 0.975]), rtol=2e-3)
    assert_allclose(np.std([b, k, h], axis=1), np.sqrt(np.diag(implied.model.fit.covariance))[1:], rtol=0.06)


def test_system_fiml_brings_its_other_equations_and_a_restricted_slope_is_a_number():
    prices = "p = a + b*p(-1) + (1 - b)*w + k*oil"
    spec = least_squares(prices, "a b k c f g", other_equations=("w = c + f*p(-1) + g*v(-1)",))
    study = system_request().study
    implied = ImplicationsRequest(study, spec.replace(estimator="system-fiml")).responses()
    (_, b, _, _, _, g), result = implied.model.fit.theta, implied.result.responses
    assert result.paths.value[result.shocks.index("v"), 0, 1] == pytest.approx((1 - b) * g)
    assert trade_offs_line(implied) == "A restriction fixes the long-run effect of w at 1."


@pytest.mark.parametrize(
    ("fixed", "sentence"),
    [
        ({"gamma_f": 1.3, "gamma_b": 0.0}, "has no unique solution"),
        ({"gamma_f": 0.5, "gamma_b": 0.3}, "raise it or lower it"),
    ],
)
def test_a_scenario_that_the_model_cannot_answer_gets_no_figure(fixed, sentence):
    scenario = Scenario("boom", (2.0,) * 8, foreseen=True)
    implied = request(CURVE.replace(fixed=fixed), columns(slope=0.0), scenarios=(scenario,), bands=True).forecasts()
    account = forecasts_account(implied)
    assert sentence in account.finding and "most in" not in account.finding and account.needs_other_model


def test_a_scenario_keeps_its_series_when_the_driving_variable_changes():
    asked = request(scenarios=(Scenario("boom", (2.0,)),))
    other = with_scenarios_pinned(asked.study, asked.spec, asked.spec.replace(equation=CURVE.equation[:-1] + "x"))
    forecast = replace(asked, spec=other).forecasts().result
    assert not forecast.scenarios and "sets s, which does not drive this model" in forecast.faults["boom"]


def test_too_many_scenarios_open_and_are_refused_before_any_work():
    scenarios = tuple(Scenario(str(number), (1.0,)) for number in range(500))
    study = request().study
    analysis = study.analysis.replace(model=(CURVE.replace(implications=ImplicationsSpec(scenarios=scenarios)),))
    with pytest.raises(InputError, match=f"There are 500 scenarios, and at most {MOST_SCENARIOS}"):
        run_study(replace(study, analysis=analysis))
    assert study.memo.peek(study.key("fit", CURVE.core())) is None


def with_hole(name, rows):
    values = wage_price_columns()
    return values | {name: np.where(np.isin(np.arange(LENGTH), rows), np.nan, values[name])}


EARLY = tuple(model.replace(sample="1975Q1 2000Q4") for model in (PRICES, SURVEY))
CIRCULAR = (least_squares("w = p + a*v", "a"), least_squares("p = w + a*oil", "a"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"models": (WAGES, BENT.replace(name="again"))}, "w is explained by the model 'w' and the model 'again'"),
        ({"identities": {"catch": CATCH_UP, "p": "w"}}, "p is explained by the model 'p' and an identity"),
        ({"models": CIRCULAR}, "cannot be solved within a period: they do not determine p and w"),
        ({"identities": {"catch": "p(+1) - e"}}, r"identity for catch holds a lead, in p\(\+1\)"),
        ({"identities": {"catch": "hp_gap(p, 1600)"}}, "cannot be simulated period by period"),
        ({"models": EARLY, "columns": with_hole("oil", [150]), "decomposition": SPLIT}, "oil is missing in 2007Q3"),
        ({"decomposition": DecompositionSpec("2005-01")}, "is not a period of these quarterly data"),
        ({"decomposition": DecompositionSpec(baselines={"oill": 0})}, "oill is not a cause.*Did you mean 'oil'"),
        ({"responses": ResponsesSpec(permanent=("w",))}, "w is not a cause"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    asked = system_request(**arguments)
    with pytest.raises(InputError, match=message):
        system_implications(asked.study, asked.spec)


def test_a_system_is_stored_whole_and_reaches_the_api():
    scenario = Scenario("dear oil", deviations={"oil": (10.0,)})
    asked = system_request(decomposition=SPLIT.replace(groups={"Oil": ("oil",)}), scenarios=(scenario,), target=2.0)
    assert parse_analysis(format_analysis(asked.study.analysis).encode()) == asked.study.analysis
    system = AnalysisResult(run_study(asked.study)).systems["economy"]
    assert_allclose(system.decomposition().sum(axis=1), wage_price_columns()["p"][FIRST:])
    effect = system.forecasts("dear oil") - system.forecasts()
    assert str(effect.index[0]) == "2010Q1" and effect["p"].iloc[0] == pytest.approx(
        10 * system.responses("oil")["p"][0]
    )


def test_a_system_refuses_models_of_different_units():
    data = panel(**{name: [values, values[::-1]] for name, values in wage_price_columns().items()})
    asked = system_request((PRICES.replace(unit="Unit 1"), SURVEY.replace(unit="Unit 2")))
    with pytest.raises(InputError, match="for Unit 1 and Unit 2"):
        system_implications(replace(asked.study, given=data), asked.spec)


def test_one_model_of_a_system_stands_alone():
    study = system_request().study
    for model in study.analysis.model:
        results = run_study(study.of_model(model))
        assert not results.systems and results.models[0].main.fit.theta == pytest.approx(study.fit(model).theta)


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        (("quarters.csv", "years.csv"), "The sources mix frequencies, so all are brought to that of years.csv"),
        (("sparse.csv",), "oil has a value only every 4 periods, so the model mixes frequencies"),
    ],
)
def test_mixed_frequencies_are_named(sources, message):
    frame = pd.DataFrame(wage_price_columns(), pd.period_range("1970Q1", periods=LENGTH, freq="Q").rename("date"))
    frames = {
        "quarters.csv": frame.drop(columns="oil"),
        "years.csv": frame[["oil"]].resample("Y").mean(),
        "sparse.csv": frame.assign(oil=frame.oil.where(frame.index.quarter == 4)),
    }
    analysis = system_request((PRICES, SURVEY), decomposition=DecompositionSpec("2005Q1")).study.analysis
    analysis = analysis.replace(data=tuple(DataSource(file=name) for name in sources))
    with pytest.raises(InputError, match=message):
        run_study(Study(analysis, {name: frames[name].to_csv().encode() for name in sources}))


def test_a_cause_that_is_built_from_an_explained_series_is_pointed_out():
    asked = system_request(identities={})
    study = replace(asked.study, analysis=asked.study.analysis.replace(series={"catch": CATCH_UP}))
    (caution,) = causes_account(replace(asked, study=study).causes()).cautions
    assert caution.startswith("catch is built from p, but is taken as a cause")
