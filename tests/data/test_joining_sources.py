"""Several sources on one calendar, and pandas frames, checked against pandas."""

import numpy as np
import pandas as pd
import pytest
from importing import load, summary

from nkpc_engine.data import limits
from nkpc_engine.data.frames import from_frame, to_frame
from nkpc_engine.data.loading import load_sources, read_bytes
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.report.inspection import inspect_file, inspection_json, inspection_text

QUARTERLY = b"date,q\n1989Q4,1\n1990Q1,2\n"


def joined(first, second, **settings):
    return load_sources(
        [DataSource(file="a.csv"), DataSource(file="b.csv", **settings)], {"a.csv": first, "b.csv": second}
    )


@pytest.mark.parametrize("aggregate", ["mean", "last", "sum"])
@pytest.mark.parametrize("step", ["MS", "B", "D", "W-FRI"])
def test_finer_data_are_aggregated_and_incomplete_quarters_are_missing(step, aggregate):
    days = pd.date_range("1990-02-01", "1991-05-20", freq=step, name="date")
    series = pd.Series(np.random.default_rng(1).normal(size=len(days)), days, name="x")
    data = joined(QUARTERLY, series.to_csv().encode(), aggregate=aggregate)
    expected = series.groupby(days.to_period("Q")).agg(aggregate).to_numpy()
    assert data.calendar.labels() == ["1989Q4", "1990Q1", "1990Q2", "1990Q3", "1990Q4", "1991Q1", "1991Q2"]
    np.testing.assert_allclose(data["x"].values, [np.nan, np.nan, *expected[1:-1], np.nan])
    np.testing.assert_array_equal(data["q"].values[:3], [1, 2, np.nan])


def test_a_holiday_is_not_a_hole_but_a_missing_month_is():
    series = pd.Series(1.0, pd.bdate_range("1990-01-02", "1990-09-28", name="date"), name="x")
    series["1990-02-19"] = series["1990-05"] = np.nan
    assert summary(load(series.to_csv(), frequency="Q")) == ("1990Q1", {"x": [1, None, 1]})
    assert summary(load(series[:-1].to_csv()))[1]["x"] == [1, 1, 1, 1, None, 1, 1, 1, None]
    months = "date,x\n" + "".join(f"1990M{month},3\n" for month in (1, 2, 3, 4, 6))
    assert summary(load(months, frequency="Q", aggregate="last")) == ("1990Q1", {"x": [3, None]})


def test_a_quarterly_series_in_a_monthly_file_keeps_its_values():
    text = "date,m,q\n" + "".join(f"1990M{month},{month},{month if month % 3 == 1 else ''}\n" for month in range(1, 13))
    assert summary(load(text, frequency="Q")) == ("1990Q1", {"m": [2, 5, 8, 11], "q": [1, 4, 7, 10]})


def test_a_name_that_clashes_is_numbered_and_noted():
    data = joined(QUARTERLY, b"date,q,q_2\n1989Q4,5,7\n1990Q1,6,8\n")
    assert summary(data)[1] == {"q": [1, 2], "q_3": [5, 6], "q_2": [7, 8]}
    assert "b.csv: An earlier source has the same names, so here q is called q_3." in data.notes


def test_undated_data_join_only_once_they_have_a_start():
    with pytest.raises(InputError, match=r"b\.csv has no dates"):
        joined(QUARTERLY, b"x\n5\n6\n")
    assert summary(joined(QUARTERLY, b"x\n5\n6\n", start="1990Q1"))[1] == {"q": [1, 2, None], "x": [None, 5, 6]}


def test_sources_that_cannot_be_had(tmp_path, monkeypatch):
    assert load_sources([], {}).series == {}
    with pytest.raises(InputError, match=r"gone\.csv was not found"):
        load_sources([DataSource(file="gone.csv")], {})
    with pytest.raises(InputError, match="either a file or an example"):
        load_sources([DataSource()], {})
    with pytest.raises(InputError, match="does not exist"):
        read_bytes(tmp_path / "gone.csv")
    with pytest.raises(InputError, match="a folder"):
        read_bytes(tmp_path)
    (tmp_path / "a.csv").write_bytes(QUARTERLY)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(tmp_path / "a.csv")


def test_inspection(tmp_path):
    (tmp_path / "a.csv").write_text("date,A rate\n1990Q1,1.5\n1990Q3,2\n")
    data = inspect_file(tmp_path / "a.csv")
    assert inspection_json(data)["series"] == [
        {"name": "A_rate", "label": "A rate", "values": {"1990Q1": 1.5, "1990Q2": None, "1990Q3": 2}}
    ]
    assert inspection_text(data).startswith("1 quarterly series, 1990Q1 to 1990Q3\nNote: The dates skip 1990Q2.")


PERIODS = pd.PeriodIndex(["1990Q1", "1990Q2", "1990Q4", "1991Q1"], freq="Q")
FRAME = pd.DataFrame({"x": [1.0, np.nan, 4, 5]})


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.set_index(PERIODS),
        FRAME.set_index(PERIODS)[::-1],
        FRAME.set_index(PERIODS.to_timestamp(how="end")),
        FRAME.set_index(PERIODS.to_timestamp().tz_localize("Europe/Paris")),
        FRAME.set_index(PERIODS.astype(str)),
        FRAME.assign(when=PERIODS.to_timestamp()),
        FRAME.assign(year=PERIODS.year, quarter=PERIODS.quarter),
        FRAME.astype("Int64").assign(year=PERIODS.year, quarter=PERIODS.quarter).set_index(["year", "quarter"]),
    ],
)
def test_frames_are_dated_and_gaps_become_missing(frame):
    assert summary(from_frame(frame)) == ("1990Q1", {"x": [1, None, None, 4, 5]})


@pytest.mark.parametrize("frequency", ["Y", "Q", "M", None])
def test_frames_come_back(frequency):
    index = pd.period_range("1990", periods=4, freq=frequency) if frequency else pd.RangeIndex(1, 5)
    frame = FRAME.set_index(index).assign(empty=np.nan)
    pd.testing.assert_frame_equal(to_frame(from_frame(frame)), frame[["x"]])


def test_bad_frames():
    with pytest.raises(InputError, match="1990Q1 is repeated"):
        from_frame(FRAME.set_index(PERIODS[[0, 0, 1, 2]]))
    with pytest.raises(InputError, match="DataFrame"):
        from_frame([1, 2])
