"""The two bands, and the whole of the output on real data."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from implied_models import CURVE, columns, request
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from template_cases import us_model, us_study

from nkpc_engine.analysis.implications import model_implications
from nkpc_engine.errors import InputError
from nkpc_engine.implications.bands import Bands
from nkpc_engine.implications.responses import impulses, responses
from nkpc_engine.inference.registry import robust_test
from nkpc_engine.model.requests.implications import ImplicationsSpec, Scenario
from nkpc_engine.report.implications.responses import responses_account
from nkpc_engine.report.implications.results import implications_accounts, implications_json
from nkpc_engine.report.plain import strict


def sacrifice(sign, at):
    """In hundreds, which keeps the optimiser's steps short."""
    return sign * (20 - 20 * at[0] - 19 * at[1]) / at[2] / 400


def own_responses(dynamics, periods):
    paths = impulses(dynamics, [0], periods)[0, 0]
    return paths / paths[0]


def test_the_envelope_is_that_of_a_fine_grid():
    implied = request(bands=True, var_error=False).responses()
    model, found = implied.model, implied.result.responses
    test, drawn = robust_test(model.design, CURVE.parameters[1:], "ar"), implied.source.points.theta[:, 1:]
    lines = np.linspace(drawn.min(axis=0) - 0.05, drawn.max(axis=0) + 0.05, 60).T
    grid = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 3)
    kept = grid[test.evaluate(grid).score < test.reference.critical(0.95)]
    assert (lines[:, 0] < kept).all() and (kept < lines[:, -1]).all()
    dynamics, unique = model.completed.stable_dynamics(
        model.design.equation.coefficients(np.c_[kept[:, 0], kept]).T, True
    )
    paths = own_responses(dynamics, 21)
    low, high = found.paths[1, 0].robust
    assert_allclose(low, paths.min(axis=1), atol=0.01)
    # The highest responses lie on the edge of uniqueness, where they rise too steeply for a grid to follow.
    assert (high > paths.max(axis=1) - 0.005).all() and high[1] < paths[1].max() + 0.03
    assert implied.source.not_unique == found.paths.left_out == pytest.approx(1 - unique.mean(), abs=0.03)
    inside = {"type": "ineq", "fun": lambda at: test.reference.critical(0.95) - test.evaluate(at[None]).score[0]}
    ends = [
        sign
        * minimize(
            partial(sacrifice, sign),
            kept[sacrifice(sign, kept.T).argmin()],
            bounds=lines[:, [0, -1]],
            constraints=inside,
            method="SLSQP",
        ).fun
        * 100
        for sign in (1, -1)
    ]
    assert_allclose(implied.result.trade_offs.sacrifice["surprise"].robust, [ends], atol=0.1)


def test_the_usual_band_is_the_spread_of_draws_around_a_precise_estimate():
    model = request().model()
    fit = replace(model.fit, covariance=model.fit.covariance / 100)
    band = responses(model, 4, Bands(replace(model.system, fits=(fit,)), 0.95)).paths[1, 0]
    draws = np.random.default_rng(0).multivariate_normal(fit.theta, fit.covariance, 20_000)
    paths = own_responses(model.completed.dynamics(model.design.equation.coefficients(draws).T, True), 5)
    assert_allclose(np.diff(band.usual, axis=0)[0], 2 * 1.96 * paths.std(axis=1), rtol=0.03)


def test_the_vars_error_is_the_spread_over_draws_of_its_coefficients():
    model = request().model()
    completed, var = model.completed, model.completed.var
    exact = replace(model.fit, covariance=0 * model.fit.covariance)
    band = responses(model, 4, Bands(replace(model.system, fits=(exact,)), 0.95, var_error=True)).paths[1, 0]
    covariance = var.residuals.var(ddof=5) / var.scales[1] ** 2 * np.linalg.inv(var.state.T @ var.state)
    draws = np.random.default_rng(0).multivariate_normal(completed.free[1], covariance / 100, 400)
    near = (replace(completed, free=np.array([completed.free[0], row])) for row in draws)
    paths = [own_responses(each.dynamics(model.coefficients, True), 5)[:, 0] for each in near]
    assert_allclose(np.diff(band.usual, axis=0)[0], 2 * 1.96 * 10 * np.std(paths, axis=0), rtol=0.1)


def test_the_sacrifice_ratio_is_unbounded_when_the_slope_may_be_zero():
    spec = CURVE.replace(fixed={"gamma_f": 0.5, "gamma_b": 0.3})
    implied = request(spec, columns(slope=0.005), bands=True).responses()
    slopes, ratio = implied.source.points.theta[:, -1], implied.result.trade_offs.sacrifice["surprise"]
    assert slopes.min() < 0 < slopes.max()
    cost = (20 * 0.5 - 19 * 0.3) / 4
    assert_allclose(ratio.robust, [[-np.inf, cost / slopes.min()], [cost / slopes.max(), np.inf]], rtol=0.01)
    assert "do not bound the sacrifice ratio" in responses_account(implied).finding


def test_a_model_without_a_robust_set_says_why_it_has_no_band():
    rejected = CURVE.replace(fixed={"lambda": -1.0, "gamma_f": 0.2})
    for spec, reason in ((rejected, "rejects the model"), (CURVE.replace(estimator="ols", instruments=()), "has none")):
        implied = request(spec, bands=True).responses()
        assert implied.result.responses.paths.robust is None and reason in responses_account(implied).bands


@pytest.mark.parametrize("template", ["gali-gertler", "output-euler", "taylor-rule"])
def test_a_template_at_its_defaults_has_every_implication(template):
    settings = ImplicationsSpec(scenarios=(Scenario("high", (2.0, 2.0), foreseen=True),), first_origin="2018Q4")
    spec = us_model(template).replace(implications=settings.replace(level=0.99))  # the rule's 95% set is empty
    found = model_implications(us_study(spec), spec)
    output = json.loads(json.dumps(strict(implications_json(found)), allow_nan=False))["implications"]
    assert not output["unavailable"] and output["robust_set"]["points"] > 1000
    assert list(output["forecasts"]["baseline"]["robust"])[:2] == ["2022Q3", "2022Q4"]
    for account in implications_accounts(found).values():
        assert account.charts and account.tables and not {"nan", "n/a", "inf"} & set(account.finding.split())
        assert all(len(row) == len(table.header) for table in account.tables for row in table.rows)


def test_a_setting_that_does_not_fit_is_bad_input():
    for settings in ({"driver": "x"}, {"last": "2050Q1"}, {"scenarios": (Scenario("a", (1.0,), series="pi"),)}):
        asked = request(first_origin="2006Q1", **settings)
        with pytest.raises(InputError, match=r"cannot be the driving|outside the sample|does not drive"):
            model_implications(asked.study, asked.spec)
