import numpy as np
import pandas as pd
import pytest
from support import quarterly

from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.functions import FUNCTIONS
from nkpc_engine.data.parts import AGGREGATE_FUNCTIONS
from nkpc_engine.data.periods import Calendar
from nkpc_engine.data.series import compute, with_formulas
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.signatures import SIGNATURES

X = 50 + np.random.default_rng(3).normal(0.3, 1, 60).cumsum()
TIME = np.arange(60.0)
DATA = quarterly(x=X, gappy=np.where(TIME == 30, np.nan, X), late=np.where(TIME < 7, np.nan, X), t=TIME)
PANDAS = pd.Series(X)


def values(formula, data=DATA):
    return compute(formula, data).values


def residual(y, *regressors):
    import statsmodels.api as sm

    return sm.OLS(y, sm.add_constant(np.column_stack(regressors)), missing="drop").fit().resid


def test_the_parser_and_the_evaluator_know_the_same_functions():
    assert {*FUNCTIONS, *AGGREGATE_FUNCTIONS} == set(SIGNATURES)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("x(-2)", PANDAS.shift(2)),
        ("x(+3)", PANDAS.shift(-3)),
        ("x(-99)", PANDAS * np.nan),
        ("diff(x, 4)", PANDAS.diff(4)),
        ("100*dlog(X)", 100 * np.log(PANDAS).diff()),
        ("demean(x(-1))", PANDAS.shift() - PANDAS.shift().mean()),
        ("moving_average(x, 4)", PANDAS.rolling(4).mean()),
        ("present_value(x, 0.9, 1, 2)", 0.9 * PANDAS.shift(-1) + 0.81 * PANDAS.shift(-2)),
        ("step(1971Q1)", TIME >= 4),
        ("impulse(1970:3)", TIME == 2),
        ("season(2)", TIME % 4 == 1),
        ("trend()", TIME + 1),
        ("x(-1)^0", PANDAS.shift() * 0 + 1),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_against_pandas(formula, expected):
    np.testing.assert_allclose(values(formula), np.asarray(expected, float), atol=1e-11)


def test_filters_against_statsmodels():
    from statsmodels.tsa.filters.api import cffilter, hpfilter

    np.testing.assert_allclose(values("hp_gap(x, 1600)"), hpfilter(X, 1600)[0], atol=1e-8)
    np.testing.assert_allclose(values("cf_gap(late, 6, 32)")[7:], cffilter(X[7:], 6, 32)[0], atol=1e-10)
    np.testing.assert_allclose(values("detrend(x, 2)"), residual(X, TIME, TIME**2), atol=1e-9)
    kinked = residual(X[7:], TIME[7:], np.maximum(TIME[7:] - 16, 0))
    np.testing.assert_allclose(values("segmented_gap(late, 1974Q1)")[7:], kinked, atol=1e-9)
    hamilton = values("hamilton_gap(x, 8, 4)")
    np.testing.assert_allclose(hamilton[11:], residual(X, *(PANDAS.shift(lag) for lag in range(8, 12))), atol=1e-8)
    assert np.isnan(hamilton[:11]).all()


@pytest.mark.parametrize(("name", "arguments"), [("detrend", "2"), ("hp_gap", "1600"), ("cf_gap", "6, 32")])
def test_realtime_gaps_use_the_past_alone(name, arguments):
    found = compute(f"{name}_realtime(late, {arguments})", DATA)
    assert np.isnan(found.values[:26]).all()
    assert found.lookahead == 0
    for end in (27, 45, 60):
        assert found.values[end - 1] == pytest.approx(values(f"{name}(x, {arguments})", quarterly(x=X[7:end]))[-1])


def test_filters_leave_out_a_missing_value():
    gappy, known = DATA["gappy"].values, TIME != 30
    second_difference = np.diff(np.eye(60), 2, axis=0)
    problem = np.vstack([np.eye(60)[known], 40 * second_difference])
    trend = np.linalg.lstsq(problem, np.r_[X[known], np.zeros(58)], rcond=None)[0]
    np.testing.assert_allclose(values("hp_gap(gappy, 1600)"), gappy - trend, atol=1e-9)
    np.testing.assert_allclose(values("detrend(gappy, 2)")[known], residual(gappy, TIME, TIME**2), atol=1e-9)
    average = pd.Series(gappy).ewm(halflife=8).mean().where(known)
    np.testing.assert_allclose(values("exponential_average(gappy, 8)"), average)
    hamilton = values("hamilton_gap(gappy, 8, 4)")
    lags = (pd.Series(gappy).shift(lag) for lag in range(8, 12))
    np.testing.assert_allclose(hamilton[np.isfinite(hamilton)], residual(gappy, *lags), atol=1e-8)
    for formula in ("hp_gap_realtime({}, 1600)", "cf_gap_realtime({}, 6, 32)"):
        holed, whole = values(formula.format("gappy")), values(formula.format("x"))
        np.testing.assert_array_equal(holed[:31], [*whole[:30], np.nan])
        np.testing.assert_allclose(holed[31:], whole[31:], atol=0.3)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("hp_gap", "6.25"), ("hp_gap", "129600"), ("detrend", "0"), ("detrend", "10"), ("cf_gap", "2, 32")],
)
def test_a_realtime_gap_is_the_last_point_of_the_whole_filter(name, arguments):
    holed = np.where(np.isin(TIME, [1, 2, 3, 30, 31]), np.nan, X)
    last = [values(f"{name}(x, {arguments})", quarterly(x=holed[: row + 1]))[-1] for row in range(22, 60)]
    realtime = values(f"{name}_realtime(x, {arguments})", quarterly(x=holed))
    np.testing.assert_allclose(realtime, [np.nan] * 22 + last, atol=1e-8)


def test_quarterly_forecast_spreads_the_rest_of_the_year():
    data = quarterly(annual=[4, 5, 6, 7, 8], realised=[2, 1, 3, np.nan, np.nan])
    np.testing.assert_allclose(values("quarterly_forecast(annual, realised)", data), [1, 1, 1.5, 1, 2])


def test_monthly_periods_in_formulas():
    data = Dataset(Calendar("M", 1990 * 12, 4), {"x": Series(np.ones(4))})
    assert values("step(1990-03)", data).tolist() == values("step(1990M03)", data).tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("log(t)", "t is 0 in 1970Q1"),
        ("dlog(3 - t)", "3 - t is 0 in 1970Q4"),
        ("sqrt(1 - t)", "is -1 in 1970Q3"),
        ("x/(t - 5)", "no finite value in 1971Q2"),
        ("t/t", "no finite value in 1970Q1"),
        ("aggregate_mean(dlog(x))", "x is not one"),
        ("interpolate_log(t)", "another in 1970Q1"),
        ("gapy", "Did you mean 'gappy'"),
        ("diff(x, 1.5)", "whole number"),
        ("diff(x, t)", "only numbers"),
        ("step(2020Q1)", "outside the data"),
        ("segmented_gap(late, 1970Q3)", "not inside"),
    ],
)
def test_faults_name_the_series_and_period(formula, words):
    with pytest.raises(InputError, match=words):
        values(formula)


def test_a_bad_formula_leaves_the_other_series_usable():
    data = with_formulas(DATA, {"bad": "log(t)", "worse": "bad + 1", "good": "2*x", "early": "later", "later": "x"})
    assert set(data.faults) == {"bad", "worse", "early"}
    np.testing.assert_array_equal(data["good"].values, 2 * X)


def test_case_is_ignored_only_when_unambiguous():
    data = quarterly(Gap=[1], GAP=[2])
    assert values("GAP", data) == [2]
    with pytest.raises(InputError, match="Gap or GAP"):
        values("gap", data)
