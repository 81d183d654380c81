"""Fundamental inflation, the decomposition and the track record."""

import numpy as np
import pytest
from implied_models import CURVE, RICH, BruteForce, columns, request
from numpy.testing import assert_allclose, assert_array_equal

from nkpc_engine.errors import InputError
from nkpc_engine.implications.track_record import clark_west
from nkpc_engine.model.settings import Completing, Covariance

RULE = CURVE.replace(
    equation="r = rho*r(-1) + (1 - rho)*(c + beta*pi(+1) + gamma*gap)",
    parameters=("c", "beta", "gamma", "rho"),
    instruments=("1", "r(-1 to -2)", "pi(-1 to -2)", "gap(-1 to -2)"),
)


def test_fundamental_inflation_is_the_discounted_sum():
    implied = request().fundamental()
    found, brute, (c, forward, backward, slope) = implied.result, BruteForce(implied.model), implied.model.fit.theta
    stable, explosive = np.sort(np.roots([forward, -1, backward]))
    rest = np.array(
        [
            explosive ** -np.arange(81.0) @ (c + slope * brute.by_var(brute.data[: row + 1], 80)[row:, 1])
            for row in found.rows
        ]
    ) / (explosive * forward)
    lagged = brute.data[found.rows - 1, 0]
    assert_allclose(found.series.value, stable * lagged + rest, atol=1e-8)
    assert_allclose(found.without_driver, stable * lagged + rest.mean(), atol=1e-8)
    assert_allclose(found.dynamic, stable * np.r_[lagged[0], found.dynamic[:-1]] + rest, atol=1e-8)


def test_with_longer_leads_and_lags_it_solves_the_equation_along_the_vars_forecasts():
    implied = request(RICH).fundamental()
    brute, row = BruteForce(implied.model), implied.result.rows[50]
    path, future = brute.by_var(brute.data[: row + 1], 130), np.arange(row, row + 120)

    def errors(inflation):
        path[future, 0] = inflation
        return brute.residual(path, future)

    at_zero = errors(np.zeros(120))
    solution = np.linalg.solve(np.array([errors(unit) - at_zero for unit in np.eye(120)]).T, -at_zero)
    assert implied.result.series.value[50] == pytest.approx(solution[0], abs=1e-7)


def test_a_sum_that_diverges_gives_way_to_the_vars_expectations():
    implied = request(CURVE.replace(fixed={"gamma_f": 1.05, "gamma_b": 0.1})).fundamental()
    brute, row = BruteForce(implied.model), implied.result.rows[9]
    assert implied.result.form == "diverges"
    expected = brute.with_var_expectations(brute.data[:row], [brute.data[row, 1]], 1)[0, 0]
    assert implied.result.series.value[9] == pytest.approx(expected)


def test_a_rule_prescribes_its_fitted_rate_on_the_way_to_its_target():
    values = columns()
    rate = np.convolve(1.5 * values["pi"] + 0.1 * values["x"], 0.3 * 0.7 ** np.arange(30))[:160]
    noise = 0.05 * np.random.default_rng(0).standard_normal(160)
    implied = request(RULE, {"r": rate + noise, "pi": values["pi"], "gap": values["x"]}).fundamental()
    found, brute, (c, beta, gamma, rho) = implied.result, BruteForce(implied.model), implied.model.fit.theta
    row = found.rows[20]
    target = c + beta * brute.by_var(brute.data[: row + 1], 1)[-1, 1] + gamma * brute.data[row, 2]
    assert implied.model.roles.kind == "rule" and found.target.value[20] == pytest.approx(target)
    assert found.series.value[20] == pytest.approx(rho * brute.data[row - 1, 0] + (1 - rho) * target)


@pytest.mark.parametrize("expectations", ["model", "var"])
def test_the_parts_are_the_equations_terms_and_sum_to_inflation(expectations):
    implied = request(expectations=expectations, first="1980Q1", last="1999Q4").contributions()
    found, brute, (c, forward, backward, slope) = implied.result, BruteForce(implied.model), implied.model.fit.theta
    past = brute.data[: found.rows[-1] + 1]
    expected = brute.foresight(past)[0, 0] if expectations == "model" else brute.by_var(past, 1)[-1, 0]
    assert found.parts == ("inertia", "expectations", "driver", "other", "residual")
    assert_allclose(
        found.values[:4, -1], [backward * past[-2, 0], forward * expected, slope * past[-1, 1], c], atol=1e-7
    )
    assert_allclose(found.values.sum(axis=0), brute.data[40:120, 0], atol=1e-13)
    assert_allclose(found.change.value, found.values[:, -1] - found.values[:, 0], atol=1e-13)


@pytest.mark.parametrize("shift", [0, 1])
def test_a_survey_curve_is_decomposed_without_solving(shift):
    survey = np.convolve(columns()["pi"], [0.5, 0.3, 0.2])[:160] + columns()["x"] / 20
    spec = CURVE.replace(equation=CURVE.equation.replace("pi(+1)", "survey(+1)" if shift else "survey"))
    asked = request(spec, {**columns(), "survey": survey})
    found, fit = asked.contributions().result, asked.model().fit
    assert found.basis == "observed"
    assert_allclose(found.values[1], fit.theta[1] * survey[found.rows + shift])
    assert_allclose(found.values[-1], fit.residuals[-len(found.rows) :], atol=1e-12)
    assert_allclose(asked.fundamental().result.series.value, fit.fitted, atol=1e-10)


def test_columns_that_hold_a_lead_and_a_lag_give_what_the_terms_give():
    pi, sample = columns()["pi"], "1971Q1 2008Q4"
    values = {**columns(), "next": np.r_[pi[1:], np.nan], "last": np.r_[np.nan, pi[:-1]]}
    spec = CURVE.replace(equation=CURVE.equation.replace("pi(+1)", "next").replace("pi(-1)", "last"), sample=sample)
    filed, typed = (request(each, values, first_origin="2005Q1") for each in (spec, CURVE.replace(sample=sample)))
    assert_allclose(filed.fundamental().result.series.value, typed.fundamental().result.series.value)
    assert_allclose(*(each.track_record().result.forecasts["model"] for each in (filed, typed)))


def test_an_average_of_past_inflation_is_inertia_under_any_name():
    average, series = "(pi(-1) + pi(-2) + pi(-3))/3", {"past": "demean(moving_average(pi(-1), 3))"}
    named, typed = (
        request(
            CURVE.replace(equation=CURVE.equation.replace("pi(-1)", term)),
            series=series,
            first_origin="2005Q1",
            bands=True,
        )
        for term in ("past", average)
    )

    def numbers(asked):
        found = asked.responses().result
        ratios = [found.trade_offs.long_run.value, found.trade_offs.sacrifice["surprise"].value]
        forecasts = asked.forecasts().result.baseline.value[0], asked.track_record().result.error("model")
        return np.concatenate([ratios, found.responses.paths.value.ravel(), *forecasts])

    assert_allclose(numbers(named), numbers(typed), atol=1e-8)
    assert "inertia" in named.contributions().result.parts


def test_a_bending_curve_is_split_by_term():
    spec = CURVE.replace(equation=f"{CURVE.equation} + kappa*max(s, 0)", parameters=RICH.parameters)
    asked = request(spec)
    found, (*_, slope, bend) = asked.contributions().result, asked.model().fit.theta
    s = columns()["s"][found.rows]
    assert_allclose(found.values[2], slope * s + bend * np.maximum(s, 0))


@pytest.mark.parametrize(
    ("dates", "message"),
    [({"first": "1950Q1"}, "outside the sample"), ({"first": "1990Q1", "last": "1980Q1"}, "must come before")],
)
def test_dates_that_do_not_suit_the_sample_are_named(dates, message):
    with pytest.raises(InputError, match=message):
        request(**dates).contributions()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"estimator": "gmm", "covariance": Covariance(), "completing": Completing(lags="aic", max_lags=3)},
        {"estimator": "gmm-cue"},
    ],
)
def test_changing_later_data_leaves_each_forecast_as_it_was(changes):
    rng, cut, spec = np.random.default_rng(1), 143, RICH.replace(**changes)
    later = {name: values + 5 * rng.standard_normal(160) * (np.arange(160) > cut) for name, values in columns().items()}
    before, after = (
        request(spec, values, first_origin="2003Q4").track_record().result for values in (columns(), later)
    )
    early = before.schedule.origins <= cut
    assert early.sum() == 9 and not before.failures
    for name, forecasts in before.forecasts.items():
        assert_allclose(after.forecasts[name][early], forecasts[early], rtol=1e-9)
        assert not np.allclose(after.forecasts[name][~early][0], forecasts[~early][0])


def test_each_forecast_is_the_one_that_a_user_would_have_got_then():
    found = request(first_origin="2005Q1").track_record().result
    origin = found.schedule.origins[3]
    then = {name: values[: origin + 1] for name, values in columns().items()}
    # At the time, the VAR would have had the last observation too, which the estimate lacks for want of its lead.
    model = request(values=then).model()
    vars(model)["completed"] = model.completed_on(np.arange(3, origin + 1))
    brute, pi = BruteForce(model), then["pi"]
    assert_allclose(found.forecasts["model"][3], brute.foresight(brute.data)[:8, 0], atol=1e-6)
    assert_allclose(found.forecasts["var"][3], brute.by_var(brute.data, 8)[-8:, 0])
    own = np.linalg.lstsq(np.column_stack([np.ones(origin - 2), pi[2:-1], pi[1:-2]]), pi[3:])[0]
    assert found.forecasts["autoregression"][3, 0] == pytest.approx(own @ [1, pi[-1], pi[-2]])
    assert_allclose([found.forecasts[name][3, 7] for name in ("random_walk", "average")], [pi[-1], pi[-4:].mean()])
    assert_array_equal(found.outcomes[3], columns()["pi"][origin + 1 : origin + 9])


def test_a_dummy_that_switches_on_later_leaves_the_earlier_forecasts_alone():
    dummy = "step(2007Q1)"
    spec = CURVE.replace(
        equation=f"{CURVE.equation} + kappa*{dummy}",
        parameters=RICH.parameters,
        instruments=(*CURVE.instruments, dummy),
    )
    plain, stepped = (request(each, first_origin="2005Q1").track_record().result for each in (CURVE, spec))
    assert not stepped.failures
    assert_allclose(stepped.forecasts["model"][:8], plain.forecasts["model"][:8])


def test_clark_and_wests_statistic_is_a_regression_on_a_constant():
    from scipy.stats import ttest_1samp

    outcome, small, large = np.random.default_rng(0).standard_normal((3, 60))
    adjusted = (outcome - small) ** 2 - (outcome - large) ** 2 + (small - large) ** 2
    peer = ttest_1samp(adjusted, 0, alternative="greater")
    assert_allclose(clark_west(outcome - small, outcome - large, np.arange(60), 1), peer.statistic)


def test_an_average_of_leads_under_another_name_is_expected_and_not_known():
    average = "(pi(+1) + pi(+2) + pi(+3) + pi(+4))/4"
    named, typed = (
        request(CURVE.replace(equation=CURVE.equation.replace("pi(+1)", term)), series={"ahead": average})
        for term in ("ahead", average)
    )
    assert_allclose(*(each.responses().result.responses.paths.value for each in (named, typed)), atol=1e-8)
    assert_allclose(*(each.forecasts().result.baseline.value for each in (named, typed)), atol=1e-8)


def test_any_other_lead_inside_a_series_is_refused_where_it_would_pass_for_known():
    spec = CURVE.replace(equation=f"{CURVE.equation} + kappa*real", parameters=RICH.parameters)
    asked = request(spec, series={"real": "x - pi(+1)"})
    for compute in (asked.fundamental, asked.forecasts, asked.track_record):
        with pytest.raises(InputError, match="Later data enter real"):
            compute()
    assert isinstance(asked.responses().result.responses, InputError)
    assert asked.contributions().result.basis == "realised"


@pytest.mark.parametrize(
    ("formula", "warned"),
    [("hamilton_gap(raw, 8, 4)", True), ("2 * cycle", True), ("demean(raw)", False), ("diff(raw)", False)],
)
def test_a_fit_to_the_whole_sample_is_pointed_out_through_other_series(formula, warned):
    series = {"cycle": "hamilton_gap(raw, 8, 4)", "s": formula}
    asked = request(series=series, values={"raw": columns()["s"], **columns()}, first_origin="2006Q1")
    assert asked.track_record().result.two_sided == ("s",) * warned


def test_a_two_sided_filter_is_pointed_out():
    asked = request(
        series={"s": "hp_gap(raw, 1600)"}, values={"raw": columns()["s"], **columns()}, first_origin="2006Q1"
    )
    assert asked.track_record().result.two_sided == ("s",)
