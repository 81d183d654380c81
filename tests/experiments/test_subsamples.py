"""Excluded periods, dummies and robust tests in windows and sweeps."""

from itertools import product

import numpy as np
import pytest
from support import HYBRID, euro_data, euro_design

from nkpc_engine.errors import InputError
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.experiments.rolling import roll
from nkpc_engine.experiments.sweep import row_model, sweep
from nkpc_engine.inference.intervals import robust_interval
from nkpc_engine.model.building import build_design, idle_exclusions
from nkpc_engine.model.editing import with_setting
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.requests.robustness import RollingSpec, SweepSpec
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.subsample import without_constant_dummies
from nkpc_engine.report.charts.chart import Line
from nkpc_engine.report.figures.robustness import cloud_figure, rolling_figure, sweep_intervals_figure
from nkpc_engine.report.robustness import rolling_json, rolling_table, sweep_json, sweep_table

SHORT = HYBRID.replace(instruments=("1", "pi(-1 to -3)", "s(-1 to -2)"))


def assert_same(estimates, row, spec):
    fit = estimate(build_design(spec, euro_data()))
    assert (estimates.faults[row], estimates.nobs[row]) == ("", fit.design.nobs)
    for name, pair in fit.estimates.items():
        np.testing.assert_allclose((estimates.column(name)[row], estimates.errors(name)[row]), pair, rtol=1e-6)


def with_dummy(text):
    return SHORT.replace(
        equation=f"{SHORT.equation} + d*{text}",
        parameters=(*SHORT.parameters, "d"),
        instruments=(*SHORT.instruments, text),
    )


@pytest.mark.parametrize("recursive", [False, True])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"covariance": Covariance(kind="iid", small_sample=True)},
        {"covariance": Covariance(bandwidth="andrews")},
        {"estimator": "liml"},
    ],
)
def test_windows_count_the_observations_that_are_kept(changes, recursive):
    spec = SHORT.replace(exclude=Exclusion(("1990Q1 1990Q4",)), **changes)
    result = roll(euro_design(spec), RollingSpec("r", 60, recursive))
    assert result.estimates.nobs.tolist() == (list(range(60, 97)) if recursive else [60] * 37)
    assert not any(last.startswith("1990") for _, last in result.windows)
    for row in (0, 15, 36):
        assert_same(result.estimates, row, spec.replace(sample=" ".join(result.windows[row])))
    legend = rolling_figure(result, "lambda").legend()
    assert legend["Left out"][0].pieces == ((1989.625, 1991.625),)
    assert np.isnan(legend["Estimate"][0].y).sum() == 1


def test_each_row_of_a_sweep_loses_the_rows_that_its_own_lags_reach():
    spec = SHORT.replace(exclude=Exclusion(("1990Q1",)))
    sets = (SHORT.instruments, ("1", "pi(-1 to -2)", "s(-1 to -2)"))
    result = sweep(euro_design(spec), SweepSpec("c", ("1972Q2 1998Q1", "1972Q2 1985Q4"), sets))
    assert result.estimates.nobs.tolist() == [99, 100, 55, 55]
    for row in range(4):
        model = row_model(result, row, euro_data())
        assert not idle_exclusions(model, euro_data())
        assert_same(result.estimates, row, model)
    assert "Left out, as in the model: 1990Q1." in sweep_table("m", result).notes


@pytest.mark.parametrize(("dummy", "without"), [("impulse(1995Q1)", 32), ("step(1975Q1)", 34)])
@pytest.mark.parametrize("estimator", ["gmm", "2sls"])
def test_a_window_drops_a_dummy_that_is_constant_in_it(dummy, without, estimator):
    spec = with_dummy(dummy).replace(estimator=estimator)
    result = roll(euro_design(spec), RollingSpec("r", 60))
    assert (result.estimates.failures, np.isnan(result.estimates.column("d")).sum()) == (0, without)
    for row in (0, -1):
        model = SHORT.replace(estimator=estimator) if rolling_json(result)[row]["dropped"] else spec
        assert_same(result.estimates, row, model.replace(sample=" ".join(result.windows[row])))
    assert sum("dropped" in note for note in rolling_table("m", result).notes) == 1


def test_a_dummy_that_stands_in_for_the_constant_becomes_it():
    spec = SHORT.replace(
        equation="pi = c*step(1980Q1) + gamma_b*pi(-1) + gamma_f*pi(+1) + lambda*s",
        instruments=("step(1980Q1)", *SHORT.instruments[1:]),
        sample="1982Q1 1998Q1",
    )
    reduced = without_constant_dummies(spec, euro_data())[0]
    found, expected = (estimate(euro_design(each)).theta for each in (reduced, SHORT.replace(sample=spec.sample)))
    np.testing.assert_allclose(found, expected)


def test_a_sweep_inverts_a_robust_test_in_each_combination():
    request = SweepSpec("c", ("1972Q2 1998Q1", "1980Q1 1998Q1"), estimators=("2sls", "gmm"), robust_test="filtered-s")
    result = sweep(euro_design(SHORT), request.replace(robust_parameters=("gamma_f",)))
    for row in (0, 3):
        expected = robust_interval(euro_design(row_model(result, row)), "gamma_f", 0.95, "filtered-s")
        np.testing.assert_allclose(sweep_json(result)[row]["robust_intervals"]["gamma_f"], expected)
    assert sweep_table("m", result).header[-1] == "Robust γ_f"
    assert "of 4 specifications" in sweep_intervals_figure(result, "gamma_f").note


def test_a_window_or_variant_with_more_lags_than_observations_has_no_estimate():
    windows = roll(euro_design(SHORT, covariance=Covariance(lags=40)), RollingSpec("r", 36, recursive=True)).estimates
    assert [bool(fault) for fault in windows.faults] == (windows.nobs <= 40).tolist()
    assert "40 lags, but the sample has only 36" in windows.faults[0]
    variants = sweep(euro_design(SHORT), SweepSpec("s", lags=(4, 500))).estimates
    assert not variants.faults[0] and "500 lags" in variants.faults[1]


def test_a_sweep_of_an_open_ended_sample_stops_where_each_variants_data_do():
    spec = SHORT.replace(sample="1980Q1 end")
    assert_same(sweep(euro_design(spec), SweepSpec("s", lags=(4,))).estimates, 0, spec)


def test_a_sweep_over_a_fixed_value_gives_each_models_own_estimates_and_joins_them():
    spec, values = SHORT.replace(fixed={"gamma_b": 0.3}), (0.4, 0.2, 0.3)
    request = SweepSpec("s", estimators=("2sls", "gmm"), fixed={"gamma_b": values}, robust_test="ar")
    result = sweep(euro_design(spec), request.replace(robust_parameters=("gamma_f",), level=0.7))
    for row, (estimator, value) in enumerate(product(request.estimators, values)):
        alone = spec.replace(estimator=estimator, fixed={"gamma_b": value})
        assert row_model(result, row) == alone
        assert result.estimates.column("gamma_f")[row] == pytest.approx(estimate(euro_design(alone)).theta[1])
        pieces = robust_interval(euro_design(alone), "gamma_f", 0.7, "ar")
        np.testing.assert_allclose(result.robust["gamma_f"][row].pieces, pieces)
    assert sweep_json(result)[1]["choices"] == {"estimator": "2sls", "fixed": {"gamma_b": 0.2}}
    line = next(mark for mark in cloud_figure(result, *result.usual_view, "Estimator").marks if isinstance(mark, Line))
    np.testing.assert_allclose(line.extent(), [[0.2, 0.3, 0.4], result.estimates.column("gamma_f")[[1, 2, 0]]])
    with pytest.raises(InputError, match="gamma_b, which the model does not fix"):
        sweep(euro_design(SHORT), request)
    assert not with_setting(spec.replace(sweep=(request,)), "gamma_b", "fixed", None).sweep[0].fixed
