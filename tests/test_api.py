import pickle

import numpy as np
import pandas as pd
import pytest
from support import EURO_SERIES, HYBRID

import nkpc_engine as nkpc
from nkpc_engine.data.frames import from_frame
from nkpc_engine.resources import resource

MODEL = (HYBRID.equation, HYBRID.parameters, HYBRID.instruments)
KEYS = {"series": EURO_SERIES, "sample": HYBRID.sample, "covariance": {"lags": np.int64(4)}}


def test_the_public_names():
    assert set(nkpc.__all__) == {
        "estimate",
        "run",
        "read_data",
        "example_data",
        "DataWarning",
        "AnalysisResult",
        "ModelEstimate",
        "InputError",
        "EstimationError",
        "__version__",
    }


@pytest.mark.parametrize("read", [pd.read_csv, nkpc.read_data])
def test_a_data_frame_gives_the_peer_estimate(read, tmp_path):
    result = nkpc.estimate(read(resource("data", "euro-area.csv")), *MODEL, **KEYS)
    assert result.estimates["gamma_f"] == pytest.approx(0.651999577, abs=1e-6)  # linearmodels 7.1
    assert result.to_dict()["std_errors"] == result.std_errors
    assert "0.652" in result.summary()
    result.export(tmp_path / "tables.md")
    assert "0.652" in (tmp_path / "tables.md").read_text(encoding="utf-8")


def test_faults_are_exceptions():
    frame = nkpc.read_data(resource("data", "euro-area.csv"))
    with pytest.raises(nkpc.InputError, match="Did you mean 'estimator'"):
        nkpc.estimate(frame, *MODEL, **KEYS, estimater="gmm")
    with pytest.raises(nkpc.InputError, match="missing in 1980Q1"), pytest.warns(nkpc.DataWarning, match="skip 1980Q1"):
        nkpc.estimate(frame.drop(pd.Period("1980Q1")), *MODEL, **KEYS)
    with pytest.raises(nkpc.EstimationError):
        nkpc.estimate(frame, *MODEL, **KEYS, estimator="gmm-iterated", optimiser={"max_iterations": 2})


CURVE = ("pi = c + gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s", ["c", "gamma_f", "gamma_b", "lambda"])
LAGS = [1, "pi(-1 to -4)", "s(-1 to -2)"]


@pytest.fixture(scope="module")
def us():
    data = nkpc.example_data("us")
    return pd.DataFrame({"pi": 400 * np.log(data.GDP / data.GDPC1).diff(), "s": 100 * np.log(data.PRS85006173)})


@pytest.fixture(scope="module")
def hybrid(us):
    return nkpc.estimate(us, *CURVE, LAGS, sample=("1960Q1", "1997Q4"))


def test_nothing_but_the_estimate_is_computed_until_it_is_read(us, monkeypatch):
    from nkpc_engine.analysis import result

    calls, gather = [], result.model_evidence
    monkeypatch.setattr(result, "model_evidence", lambda *inputs: calls.append(1) or gather(*inputs))
    monkeypatch.setattr(result, "robust_intervals", None)
    fitted = nkpc.estimate(us, *CURVE, LAGS)
    assert fitted.table().shape[0] == 4 and fitted.test({"gamma_f": 0.5}).df == 4 and not calls
    assert fitted.diagnostics.equals(fitted.diagnostics) and len(calls) == 1


def test_pandas_members_agree_with_the_data(us, hybrid):
    table, theta = hybrid.table(), hybrid.estimates
    assert list(table.columns[:2]) == ["estimate", "std_error"] and table["estimate"].to_dict() == theta
    assert np.sqrt(np.diag(hybrid.covariance)) == pytest.approx(table["std_error"])
    right = theta["c"] + theta["gamma_f"] * us.pi.shift(-1) + theta["gamma_b"] * us.pi.shift(1) + theta["lambda"] * us.s
    pd.testing.assert_series_equal(hybrid.residuals, (us.pi - right)["1960Q1":"1997Q4"], check_names=False)


def test_an_interval_ends_where_the_test_starts_to_reject(hybrid):
    ((low, high),) = hybrid.robust_intervals["gamma_f"]
    assert [hybrid.test({"gamma_f": end}).p_value for end in (low, high)] == pytest.approx([0.05, 0.05], abs=1e-3)
    assert hybrid.test({"gamma_f": low}, "ar").test != hybrid.test({"gamma_f": low}).test
    for bad, message in [({"gama_f": 1}, "Did you mean 'gamma_f'"), ({"gamma_f": np.nan}, "finite"), (1, "finite")]:
        with pytest.raises(nkpc.InputError, match=message):
            hybrid.test(bad)


def test_a_result_is_short_and_survives_pickling(hybrid):
    assert len(repr(hybrid).splitlines()) < 25 and " ".join(hybrid.verdict.opening.split()) in " ".join(
        repr(hybrid).split()
    )
    copy = pickle.loads(pickle.dumps(hybrid))
    assert repr(copy) == str(hybrid) and copy.test({"lambda": 0}) == hybrid.test({"lambda": 0})
    assert copy.verdict["identified"].answer == hybrid.to_dict()["verdict"]["identified"]["answer"]


def test_a_later_change_to_the_frame_does_not_reach_the_result(us, hybrid):
    frame = us.copy()
    fitted = nkpc.estimate(frame, *CURVE, LAGS, sample=(pd.Period("1960Q1"), pd.Timestamp("1997-12-31")))
    frame.iloc[:, :] = 0.0
    assert fitted.test({"gamma_f": 0.5}) == hybrid.test({"gamma_f": 0.5})


@pytest.mark.parametrize("as_text", [False, True])
def test_columns_keep_long_names_and_others_stand_in_backticks(us, hybrid, as_text):
    long = "the_labour_share_of_the_nonfarm_business_sector_in_logs"
    frame = us.rename(columns={"pi": "<b>Inflation, % a year", "s": long})
    frame = frame.reset_index().astype({"index": str}) if as_text else frame
    equation, instruments = CURVE[0].replace("*s", f"*{long}"), [*LAGS[:2], f"{long}(-1 to -2)"]
    series = {"pi": "`<b>Inflation, % a year`"}
    fitted = nkpc.estimate(frame, equation, CURVE[1], instruments, series=series, sample=hybrid.sample)
    assert fitted.estimates == pytest.approx(hybrid.estimates)


@pytest.mark.filterwarnings("ignore::nkpc_engine.DataWarning")
@pytest.mark.parametrize("first, name", [(0, None), (40, "t"), (50_000, None)])
@pytest.mark.parametrize("extra", [{}, {"country": "US"}])
def test_rows_filtered_out_of_an_integer_index_are_a_gap(us, first, name, extra):
    frame = us["1960Q1":"1997Q4"].assign(**extra)
    frame.index = pd.RangeIndex(first, first + len(frame), name=name)
    filtered, blanked = frame.drop(first + 50), frame.copy()
    blanked.iloc[50, :2] = np.nan
    with pytest.raises(nkpc.InputError, match="missing in 51"):
        nkpc.estimate(filtered, *CURVE, LAGS)
    left_out = {"exclude": {"periods": ["51"]}}
    expected = nkpc.estimate(blanked[["pi", "s"]].reset_index(drop=True), *CURVE, LAGS, **left_out)
    assert nkpc.estimate(filtered, *CURVE, LAGS, **left_out).estimates == expected.estimates
    with pytest.raises(nkpc.InputError, match="out of order"):
        nkpc.estimate(frame.sort_values("pi"), *CURVE, LAGS)


@pytest.mark.parametrize("step", ["MS", "ME", "QS", "QE", "QS-FEB", "QE-NOV", "YS", "YE", "YE-JUN", "BME", "BQS"])
def test_an_index_of_dates_is_read_as_the_importer_reads_it(step):
    frame = pd.DataFrame({"x": np.arange(12.0) ** 2}, pd.date_range("1989-01-01", periods=12, freq=step)).iloc[
        np.r_[:5, 6:12]
    ]
    direct, imported = from_frame(frame), from_frame(frame.assign(note="note 1"))
    assert direct.calendar == imported.calendar
    np.testing.assert_array_equal(direct["x"].values, imported["x"].values)
    for in_column in (frame.reset_index(), frame.reset_index().astype({"index": str})):
        assert from_frame(in_column).calendar == imported.calendar
        np.testing.assert_array_equal(from_frame(in_column)["x"].values, imported["x"].values)


@pytest.mark.parametrize(("part", "frequency"), [("quarter", "Q"), ("month", "M")])
def test_columns_of_words_and_of_years_are_read_as_the_importer_reads_them(part, frequency):
    index = pd.period_range("1989-05", periods=12, freq=frequency).delete(5)
    frame = pd.DataFrame({"Year": index.year, part: getattr(index, part), "x": np.arange(11.0) ** 2, "land": "UK"})
    direct, imported = from_frame(frame), from_frame(frame.assign(land="EU27"))
    assert (direct.calendar, direct.notes, list(direct.series)) == (imported.calendar, imported.notes, ["x"])
    np.testing.assert_array_equal(direct["x"].values, imported["x"].values)


def test_a_missing_code_in_any_frame_is_missing_unless_it_is_kept(us):
    coded = us["1960Q1":"1997Q4"].copy()
    coded.iloc[0, 0] = -999
    for frame in (coded, coded.assign(note="note 1"), pd.concat({"a": coded, "b": coded})):
        data = from_frame(frame)
        assert np.isnan(data[coded.columns[0]].values[..., 0]).all() and "-999 lies far" in " ".join(data.notes)
        assert (from_frame(frame, missing_codes=False)[coded.columns[0]].values[..., 0] == -999).all()
        assert frame.iloc[0, 0] == -999
    rows = nkpc.estimate(coded, *CURVE, LAGS, missing_codes=False).nobs
    with pytest.warns(nkpc.DataWarning, match="-999"):
        assert nkpc.estimate(coded, *CURVE, LAGS).nobs == rows - 1


def test_a_frame_keeps_a_gap_in_whole_floats_and_says_how_to_be_a_panel():
    assert from_frame(pd.DataFrame({"x": [0.5, 0.1, 0.7, 0.2]}, [0.0, 1.0, 3.0, 4.0])).calendar.length == 5
    assert "set_index" in from_frame(nkpc.example_data("regions").reset_index()).notes[-1]


@pytest.mark.parametrize("sample", [(1975, 1995), ("1975", "1995"), ("1975-01-01", "1995-12-31")])
def test_a_sample_may_be_years_or_days(us, sample):
    assert nkpc.estimate(us, *CURVE, LAGS, sample=sample).sample == ("1975Q1", "1995Q4")


def test_read_data_takes_the_answer_to_a_question(tmp_path):
    (tmp_path / "a.csv").write_text("date\tx\n1990Q1\t1,234\n1990Q2\t2,345\n1990Q3\t3,456\n")
    with pytest.raises(nkpc.InputError, match="decimal"):
        nkpc.read_data(tmp_path / "a.csv")
    assert nkpc.read_data(tmp_path / "a.csv", decimal=",").x.tolist() == [1.234, 2.345, 3.456]


def test_read_data_warns_of_what_it_noticed(tmp_path):
    (tmp_path / "a.csv").write_text("date,x\n1990Q1,1\n1990Q2,2\n1990Q4,3\n1991Q1,4\n")
    with pytest.warns(nkpc.DataWarning, match="skip 1990Q3") as caught:
        nkpc.read_data(tmp_path / "a.csv")
    assert caught[0].filename == __file__


@pytest.mark.parametrize("left", ["pi", "diff(pi)"])
def test_least_squares_has_the_figures_of_statsmodels(us, left):
    from statsmodels.api import OLS
    from statsmodels.stats.stattools import durbin_watson

    ours = nkpc.estimate(us, f"{left} = c + a*pi(-2) + b*s", ["c", "a", "b"], estimator="ols")
    explained = us.pi if left == "pi" else us.pi.diff()
    peer = OLS(explained, pd.concat([us.pi.shift(2), us.s], axis=1).assign(c=1), missing="drop").fit()
    expected = {
        "r_squared": peer.rsquared,
        "adjusted_r_squared": peer.rsquared_adj,
        "log_likelihood": peer.llf,
        "durbin_watson": durbin_watson(peer.resid),
    }
    printed, tables = ours.to_dict(), ours.summary()
    assert {name: getattr(ours, name) for name in expected} == pytest.approx(expected)
    assert {name: printed[name] for name in expected} == pytest.approx(expected)
    assert all(f"{value:.3f}" in tables and f"{value:.3f}" in repr(ours) for value in list(expected.values())[2:])
    assert "Adjusted R²" in tables


def test_the_unit_root_tests_take_a_lag_length_and_a_trend(us):
    choices = {"tools": ["unit-roots"], "unit_root_lags": 1, "unit_root_trend": True}
    fitted = nkpc.estimate(us, "pi = c + b*s", ["c", "b"], estimator="ols", diagnostics=choices)
    test = fitted.to_dict()["diagnostics"]["unit-roots"]["series"][0]
    level = us.pi[fitted.sample[0] : fitted.sample[1]].to_numpy()
    change = np.diff(level)
    x = np.column_stack([level[1:-1], change[:-1], np.ones(len(change) - 1), np.arange(len(change) - 1)])
    slopes, (rss,), *_ = np.linalg.lstsq(x, change[1:])
    by_hand = slopes[0] / np.sqrt(rss / (len(x) - 4) * np.linalg.inv(x.T @ x)[0, 0])
    assert (test["lags"], test["dickey_fuller"]["statistic"]) == (1, pytest.approx(by_hand))


def test_a_long_sample_gives_the_peer_estimate_and_the_same_refusals():
    from benchmarks.api import PROBLEMS, ours, peer

    problem = PROBLEMS[-1]._replace(rows=700)
    frame = next(problem.frames(1))
    assert list(ours(problem, frame).estimates.values()) == pytest.approx(peer(problem, frame).tolist(), rel=1e-8)
    with pytest.raises(nkpc.InputError, match="collinear"):
        ours(problem, frame.assign(x0=frame.pi - 2 * frame.s))
    with pytest.raises(nkpc.InputError, match="combination"):
        nkpc.estimate(frame.assign(z=frame.pi + frame.x0), *CURVE, [*LAGS, "z", "x0"])


@pytest.mark.parametrize("weights", [None, "size"])
def test_a_panel_has_the_fit_of_least_squares_on_dummies(weights):
    from plain_panels import ragged_columns
    from statsmodels.api import WLS

    columns = {name: ragged_columns()[name].ravel() for name in ("pi", "s", "size")}
    levels = [[f"u{unit:02}" for unit in range(12)], pd.period_range("1990Q1", periods=40, freq="Q")]
    frame = pd.DataFrame(columns, pd.MultiIndex.from_product(levels, names=["unit", "period"]))
    ours = nkpc.estimate(frame, "pi = c + b*s", ["c", "b"], estimator="ols", panel={"weights": weights})
    rows = frame.dropna()
    dummies = pd.get_dummies(rows.index.to_frame().astype(str), drop_first=True, dtype=float)
    peer = WLS(rows.pi, dummies.assign(s=rows.s, c=1.0), rows["size"] if weights else 1).fit()
    assert (ours.nobs, list(ours.estimates)) == (len(rows), ["b"])
    assert (ours.r_squared, ours.adjusted_r_squared, ours.log_likelihood) == pytest.approx(
        (peer.rsquared, peer.rsquared_adj, peer.llf)
    )
    pd.testing.assert_series_equal(ours.residuals, peer.resid, check_names=False)
    printed = ours.to_dict()
    assert (printed["units"], printed["periods"]) == (12, 39)
    assert printed["missing_rows"] == frame.pi.isna().groupby("unit").sum().to_dict()
    notes = " ".join(ours.summary().split())
    assert "12 units" in repr(ours) and f"Left out for a missing value: {frame.pi.isna().sum()} rows" in notes
