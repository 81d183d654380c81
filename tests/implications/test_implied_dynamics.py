"""Responses, forecasts and scenarios against brute force."""

import numpy as np
import pytest
from implied_models import CURVE, RICH, BruteForce, columns, request
from numpy.testing import assert_allclose

from nkpc_engine.errors import InputError
from nkpc_engine.expectations.moments import simulate
from nkpc_engine.expectations.solved import solve_design
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.requests.implications import Scenario

PATH = (1.0, 2.0, 2.0, -0.5)
SCENARIOS = (Scenario("surprise", PATH), Scenario("foreseen", PATH, foreseen=True))
MODELS = pytest.mark.parametrize("spec", [CURVE, RICH], ids=["hybrid", "two leads and three series"])


@pytest.mark.parametrize(
    "equation",
    [
        CURVE.equation,
        "pi = c + lambda*s(+1) + gamma_b*pi(-1) + gamma_f*s",
        "pi = c + gamma_f*pi(-2) + gamma_b*pi(-1) + lambda*s",
    ],
)
def test_many_points_at_once_have_the_solutions_of_qz(equation):
    model = request(CURVE.replace(equation=equation)).model()
    completed, theta = model.completed, np.random.default_rng(0).uniform(-1.2, 1.2, (400, 4))
    theta[0, 1] = 0  # no forward weight
    dynamics, unique = completed.stable_dynamics(model.design.equation.coefficients(theta).T, solved=True)
    assert 64 < unique.sum() < 400
    rules = dict(zip(np.flatnonzero(unique), dynamics.rule[0].T, strict=True))
    for place, point in enumerate(theta[:40]):
        solution = solve_design(model.design, point, completed.var).solution
        assert unique[place] == (solution.determinacy == "unique")
        if unique[place]:
            expected = [*solution.motion.transition[0], solution.motion.intercept[0]]
            assert_allclose(completed.var.in_own_units(rules[place][None])[0], expected, atol=1e-8)


@MODELS
def test_responses_equal_a_simulation_of_the_solved_model(spec):
    implied = request(spec).responses()
    found, brute = implied.result.responses, BruteForce(implied.model)
    base = brute.foresight(brute.data)
    shocked = brute.foresight(brute.data, [base[0, 1] + 1]) - base
    cost = brute.foresight(brute.data, cost=1) - base
    assert implied.model.is_solved
    assert_allclose(found.paths.value[0], shocked[:21].T, atol=1e-6)
    assert_allclose(found.paths.value[1], cost[:21].T / cost[0, 0], atol=1e-6)
    assert np.interp(found.half_life.value, np.arange(21), found.paths.value[1, 0]) == pytest.approx(0.5)


@MODELS
def test_forecasts_and_scenarios_equal_a_simulation_of_the_solved_model(spec):
    implied = request(spec, scenarios=SCENARIOS, expectations="model").forecasts()
    found, brute = implied.result, BruteForce(implied.model)
    assert found.origin == len(brute.data) - 1
    assert_allclose(found.paths, brute.foresight(brute.data)[:12].T, atol=1e-6)
    surprise, foreseen = found.scenarios
    known = brute.foresight(brute.data, PATH)[:12]
    assert_allclose(foreseen.paths[:2], known[:, :2].T, atol=1e-6)
    path = brute.data
    for value in PATH:
        path = np.vstack([path, brute.foresight(path, [value])[0]])
    expected = np.vstack([path[len(brute.data) :], brute.foresight(path)])[:12]
    assert_allclose(surprise.paths[:2], expected[:, :2].T, atol=1e-6)


@MODELS
def test_the_free_vars_expectations_equal_a_simulation_period_by_period(spec):
    implied = request(spec, scenarios=SCENARIOS[:1], expectations="var").forecasts()
    found, brute = implied.result, BruteForce(implied.model)
    assert_allclose(found.paths, brute.with_var_expectations(brute.data).T, atol=1e-9)
    assert_allclose(
        found.scenarios[0].forecast.value[0], brute.with_var_expectations(brute.data, PATH)[:, 0], atol=1e-9
    )


def test_the_fan_is_the_spread_of_simulated_futures():
    implied = request(expectations="model").forecasts()
    solved = solve_design(implied.model.design, implied.model.fit.theta)
    shocks = np.random.default_rng(0).multivariate_normal([0, 0], solved.shock_covariance, (20_000, 12))
    assert_allclose(implied.result.errors[0], simulate(solved.solution.motion, shocks)[..., 0].std(axis=0), rtol=0.02)


def test_trade_offs_follow_from_the_equation_along_a_disinflation():
    implied = request().responses()
    _, forward, backward, slope = implied.model.fit.theta
    inflation = np.r_[np.zeros(3), -np.ones(21)]
    needed = (inflation[1:-1] - forward * inflation[2:] - backward * inflation[:-2]) / slope
    costs = implied.result.trade_offs
    assert costs.sacrifice["announced"].value == pytest.approx(-needed.sum() / 4)
    assert costs.sacrifice["surprise"].value == pytest.approx(-needed[2:].sum() / 4)
    assert costs.long_run.value == pytest.approx(slope / (1 - forward - backward))


def test_weights_that_sum_to_one_give_a_vertical_long_run_curve():
    spec = CURVE.replace(
        equation=CURVE.equation.replace("gamma_b", "(1 - gamma_f)"), parameters=("c", "gamma_f", "lambda")
    )
    implied = request(spec).responses()
    _, forward, slope = implied.model.fit.theta
    assert np.isinf(implied.result.trade_offs.long_run.value)
    assert implied.result.trade_offs.sacrifice["surprise"].value == pytest.approx((1 - forward) / slope / 4)


def test_without_a_unique_solution_the_var_stands_in_unless_the_model_is_asked_for():
    spec = CURVE.replace(fixed={"gamma_f": 1.3, "gamma_b": 0.0})
    assert request(spec).model().basis == "indeterminate"
    strict = request(spec, expectations="model")
    with pytest.raises(InputError, match="many stable solutions"):
        strict.forecasts()
    found = strict.responses().result
    assert isinstance(found.responses, InputError) and np.isfinite(found.trade_offs.long_run.value)


def test_a_constant_that_spoils_the_level_is_fitted_again_only_by_default():
    spec = CURVE.replace(bounds={"c": (2.0, 3.0)}, fixed={"gamma_f": 0.5, "gamma_b": 0.3})
    literal, mended = (request(spec, expectations=choice).forecasts() for choice in ("model", "auto"))
    assert literal.result.bias[0] > 1 and not literal.model.is_refitted
    assert not mended.result.bias and mended.model.is_refitted


def test_many_points_with_dummies_have_the_solutions_of_the_general_solver():
    terms = ("season(1)", "trend()", "step(1990Q1)")
    spec = CURVE.replace(equation=f"{CURVE.equation} + kappa*({' + '.join(terms)})", parameters=RICH.parameters)
    model = request(spec).model()
    coefficients = model.design.equation.coefficients(np.random.default_rng(0).uniform(0, 0.45, (100, 5))).T
    solver, standard = model.completed.solver, model.completed.standardised(coefficients)
    assert solver.is_unique(standard).mean() > 0.9
    general = model.completed.var.solver.solve(standard[0].T)
    assert_allclose(solver.rules(standard)[0].T[general.unique], general.transition[general.unique, 0], atol=1e-8)


def test_seasonal_dummies_and_a_trend_go_on_into_the_forecast():
    """Adding them to the data adds them to the forecast."""
    rows, terms = np.arange(172), ("season(1)", "season(2)", "season(3)", "trend()")
    pattern = 2.0 * (rows % 4 == 0) - 1.0 * (rows % 4 == 2) + 0.05 * rows
    spec = CURVE.replace(
        equation=CURVE.equation + "".join(f" + k{place}*{term}" for place, term in enumerate(terms)),
        parameters=(*CURVE.parameters, "k0", "k1", "k2", "k3"),
        instruments=(*CURVE.instruments, *terms),
    )
    plain, moved = (request(spec, {**columns(), "pi": columns()["pi"] + shift}) for shift in (0, pattern[:160]))
    assert plain.model().is_solved and plain.fundamental().result.form == "present-value"
    assert_allclose(moved.forecasts().result.paths[0] - plain.forecasts().result.paths[0], pattern[160:], atol=1e-8)
    assert_allclose(
        moved.fundamental().result.series.value - plain.fundamental().result.series.value, pattern[3:159], atol=1e-8
    )


def test_values_in_an_excluded_period_change_nothing():
    spec = CURVE.replace(exclude=Exclusion(("1995Q1 1995Q4",)))
    spoilt = {name: np.where((np.arange(160) // 4) == 25, 99.0, values) for name, values in columns().items()}

    def numbers(asked):
        record = asked.track_record().result
        found = (
            asked.fundamental().result.dynamic,
            asked.forecasts().result.errors[0],
            record.against("average").statistic,
        )
        return np.concatenate([*found, asked.contributions().result.values.ravel(), record.error("model")])

    assert_allclose(numbers(request(spec, spoilt)), numbers(request(spec)), atol=1e-9)


def test_a_scenario_never_slides_to_other_dates():
    dated = [Scenario(start, PATH, start) for start in ("2009Q3", "2010Q3", "2001Q1")]
    forecast = request(scenarios=(*dated, Scenario("rest", PATH[2:]))).forecasts().result
    overtaken, later, rest = forecast.scenarios
    assert forecast.past == ("2001Q1",) and overtaken.overtaken == 2
    assert_allclose(overtaken.paths, rest.paths)
    assert_allclose(later.paths[1, :6], [*forecast.paths[1, :2], *PATH])
    with pytest.raises(InputError, match="Value 2 of the scenario 'a' is missing"):
        Scenario("a", (1.0, np.nan))
