"""Each format read back, damaged, and past the limits."""

import gzip
import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
import workfiles
from hypothesis import given, settings
from hypothesis import strategies as st
from importing import load, summary

from nkpc_engine.data import limits
from nkpc_engine.data.formats import read_sheets
from nkpc_engine.data.periods import Calendar
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Cancelled

CSV = b"date,x\n1990Q3,1.5\n1990Q4,\n1991Q1,3.5\n1991Q2,4.5\n"
FILES = {
    "xlsx": workfiles.xlsx(),
    "xls": workfiles.xls(),
    "ods": workfiles.ods(),
    "stata": workfiles.stata(),
    "old stata with days": workfiles.stata("td", version=114),
    "eviews": workfiles.eviews(),
    "gretl": workfiles.gretl(),
    "plain gretl": gzip.decompress(workfiles.gretl()),
    "r series": workfiles.r_series(),
    "r matrix": workfiles.r_matrix(),
    "r frame": workfiles.r_frame(),
    "matlab": workfiles.matlab(),
    "plain matlab": workfiles.matlab(compressed=False),
    "matlab structure": workfiles.matlab({"s": {"x": workfiles.X, "time": 1990.5 + np.arange(4) / 4}}, False),
    "matlab matrix": workfiles.matlab(
        {"m": np.c_[1990.5 + np.arange(4) / 4, workfiles.X], "names": np.array(["t", "x"], dtype=object)}, False
    ),
    "gzip": gzip.compress(CSV, mtime=0),
    "zip": workfiles.zipped({"about.txt": "Notes", "data.csv": CSV}),
}


@pytest.mark.parametrize("kind", FILES)
def test_format_is_recognised_by_content(kind):
    data = load(FILES[kind], "misnamed.csv")
    assert data.calendar == Calendar("Q", 4 * 1990 + 2, 4)
    assert summary(data)[1]["x"] == [1.5, None, 3.5, 4.5]
    if kind in ("xlsx", "stata", "eviews", "gretl"):
        assert data["x"].label == "A made-up series"


def test_stata_months():
    assert load(workfiles.stata("tm", pd.date_range("1959-01", periods=4, freq="MS"))).calendar.label(3) == "1959-04"


def test_stata_days_without_their_format():
    content = io.BytesIO()
    days = [(day - date(1960, 1, 1)).days for day in workfiles.DAYS]
    pd.DataFrame({"date": days, "x": [1, 2, 3, 4]}).to_stata(content, write_index=False)
    assert summary(load(content.getvalue())) == ("1990Q3", {"x": [1, 2, 3, 4]})


@pytest.mark.parametrize(
    ("zone", "hours", "first"),
    [("America/Lima", 3, "1990Q2"), ("UTC", -1, "1990Q3"), ("Pacific/Auckland", -12, "1990Q3")],
)
def test_r_clock_times_are_read_in_their_own_zone(zone, hours, first):
    assert summary(load(workfiles.r_clock_times(zone, hours))) == (first, {"x": [1.5, None, 3.5, 4.5]})


def test_r_series_of_one_frequency_are_joined():
    assert summary(load(workfiles.r_two_series())) == ("1990Q3", {"x": [1.5, 2.5, None], "y": [None, None, 7]})


def test_weeks_in_a_gretl_file():
    content = workfiles.gretl([1, 2, 3, 4, 10, 20, 30, 40], frequency=52, start="1990-02-05")
    assert summary(load(content)) == ("1990-02", {"x": [2.5, 25]})


def test_other_sheets_are_noted_and_can_be_chosen():
    assert "also numbers in 'Annual'" in load(FILES["xlsx"]).notes[0]
    assert list(load(FILES["xlsx"], sheet="quarterly").series) == ["x"]
    with pytest.raises(InputError, match="No numbers"):
        load(FILES["xlsx"], sheet="README")


def test_an_r_object_saved_as_text_is_not_taken_for_a_column():
    assert summary(load("A\n2\n197888\n131840\n14\n2\n1.5\n2.5\n", "x.rds")) == ("1", {"x": [1.5, 2.5]})


def test_an_infinite_value_is_refused_until_it_is_called_missing():
    content = workfiles.r_series([1.5, np.inf, 2.5])
    with pytest.raises(InputError, match="'inf' in row 3"):
        load(content)
    assert summary(load(content, missing=("inf",)))[1] == {"x": [1.5, None, 2.5]}


def test_an_undated_workfile_keeps_its_missing_rows():
    assert summary(load(workfiles.eviews(per_year=1, year=1))) == ("1", {"x": [1.5, None, 3.5, 4.5]})


@settings(derandomize=True, deadline=None, database=None, max_examples=25)
@given(
    st.lists(st.just(np.nan) | st.floats(-1e12, 1e12).filter(lambda value: value != 1e-37), max_size=30),
    st.sampled_from([("A", 1), ("Q", 4), ("M", 12)]),
    st.integers(1900, 2030),
    st.integers(0, 11),
)
def test_workfiles_come_back_exactly(values, frequency, year, offset):
    (letter, per_year), values = frequency, [0.25, *values]
    within = offset % per_year + 1
    for content in (
        workfiles.eviews({"x": values}, per_year, year, within),
        workfiles.gretl(values, per_year, f"{year}:{within}"),
        workfiles.r_series(values, year + (within - 1) / per_year, per_year),
    ):
        data = load(content)
        assert data.calendar == Calendar(letter, year * per_year + within - 1, len(values))
        np.testing.assert_array_equal(data["x"].values, values)


@pytest.mark.parametrize("kind", FILES)
def test_a_truncated_file_gives_a_message_or_all_its_data(kind):
    content = FILES[kind]
    for length in np.linspace(30, len(content) - 1, 12, dtype=int):
        try:
            data = load(content[:length])
        except InputError:
            continue
        # A MAT-file cut between two variables is a valid file of fewer.
        assert summary(data)[1].get("x") == [1.5, None, 3.5, 4.5]


@pytest.mark.parametrize("kind", FILES)
def test_a_damaged_file_never_crashes(kind):
    random = np.random.default_rng(3)
    for _ in range(25):
        content = np.frombuffer(FILES[kind], np.uint8).copy()
        content[random.integers(len(content), size=2)] = random.integers(256, size=2)
        try:
            data = load(content.tobytes())
        except InputError as fault:
            assert str(fault).startswith("data.csv: ")
        else:
            assert data.calendar.length > 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workfiles.timetable(), "MATLAB timetable.*writetimetable"),
        (b"MATLAB 7.3 MAT-file".ljust(600), "-v7"),
        (workfiles.eviews(storage=60), "uncompressed"),
        (workfiles.gretl(doctype='<!DOCTYPE gretldata [<!ENTITY a "b">]>'), "entities"),
        (workfiles.zipped({"xl/workbook.xml": '<!DOCTYPE w [<!ENTITY a "b">]><w/>'}), "entities"),
        (workfiles.xlsx("XFD1048576"), "limit is 10,000,000"),
        (workfiles.ods(10**9), "limit is 10,000,000"),
        (b"," * 4000 + b"\n1" * 4000, "limit is 10,000,000"),
    ],
    ids=["timetable", "hdf5", "compressed", "gretl entity", "xlsx entity", "far cell", "repeats", "ragged"],
)
def test_refusals_name_their_cause(content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.parametrize("kind", ["xlsx", "gretl", "r matrix", "matlab"])
def test_the_limit_on_unpacked_size(kind, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more"):
        load(FILES[kind])


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_stata_value_labels_name_the_series_of_a_panel(version):
    content = io.BytesIO()
    frame = pd.DataFrame({"state": [1, 1, 5, 5], "t": pd.to_datetime(workfiles.DAYS[:2] * 2), "war": [0, 1, 1, 0]})
    labels = {"state": {1: "Aland", 5: "New Borduria"}, "war": {0: "no", 1: "yes"}}
    frame.assign(x=[1.5, 2.5, 3.5, 4.5]).to_stata(
        content, convert_dates={"t": "tq"}, write_index=False, version=version, value_labels=labels
    )
    series = {"war_Aland": [0, 1], "x_Aland": [1.5, 2.5], "war_New_Borduria": [1, 0], "x_New_Borduria": [3.5, 4.5]}
    assert summary(load(content.getvalue())) == ("1990Q3", series)


@pytest.mark.parametrize(
    ("script", "series"),
    [
        (
            "% it's data [1]\nx =[\n1.5 % first\nNaN\n-3e0\n];\ny = [4, 5 ...\n 6]';\n",
            {"x": [1.5, None, -3], "y": [4, 5, 6]},
        ),
        ("d = [1 2; 3 4; 5 6];\ny = d(:, 2);\n", {"y": [2, 4, 6], "d1": [1, 3, 5], "d2": [2, 4, 6]}),
        (
            "x = [1 2 3]; y = [4; 5; NaN];\n%{\nx = [7 8 9];\n%}\ndisp('x = 1; 5%')\n",
            {"x": [1, 2, 3], "y": [4, 5, None]},
        ),
        ("x = [1;2]; y = [3;4]; y = log(y); z = [5;6]; z(1) = 0; w = [1 - 2; 3 - 4];", {"x": [1, 2]}),
        ("x = [1;2];\nif 0\n y = [3;4];\nend\nz = [5;6];\nsystem('rm x');", {"x": [1, 2], "z": [5, 6]}),
    ],
)
def test_dynare_data_files(script, series):
    assert summary(load(script)) == summary(load(script.encode("utf-16"))) == ("1", series)


def test_dynare_dates_and_refusals():
    assert summary(load("FREQ__ = 4;\nINIT__ = '1990Q3';\nNAMES__ = {'x'};\nx = [\n1\n2];\n"))[0] == "1990Q3"
    for script, message in (
        ("d = [1 2 3 4];\nd = reshape(d, 2, 2)';\ny = d(:, 1);", "may alter d and y, and scripts are never run"),
        ("x = [\n1\n2\n", "never closed"),
        ("x = [1 2\n3\n];", "Row 2 of x has 1"),
    ):
        with pytest.raises(InputError, match=message):
            load(script)


@pytest.mark.parametrize(
    ("content", "name", "format_name"),
    [
        (b"PAR1\x15\x04\x15", "a.csv", "Parquet"),
        (b"RAT4\0\0\x13\0", "a.csv", "RATS"),
        (b"\0" * 12 + b"\xc2\xea\x81\x60\xb3\x14", "a.csv", "SAS"),
        (b"HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!000", "a.csv", "SAS"),
        (b"$FL2@(#) IBM SPSS STATISTICS", "a.csv", "SPSS"),
        (b"pcgive 700\r\ndata a.bn7\r\n>CONS 1953 1 1992 3 4 32\r\n", "a.csv", "OxMetrics"),
        (np.arange(9.0).tobytes(), "a.BN7", "OxMetrics"),
        (workfiles.zipped({"a.in7": "", "a.bn7": ""}), "a.oxdata", "OxMetrics"),
    ],
    ids=["parquet", "rats", "sas", "xport", "spss", "in7", "bn7", "oxdata"],
)
def test_other_formats_are_named(content, name, format_name):
    with pytest.raises(InputError, match=f"This is an? {format_name} .* not read here. In "):
        load(content, name)
    assert load(CSV, name).series


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("is_zipped", [False, True])
def test_cancel_stops_text_while_it_is_split(separator, is_zipped):
    text, calls = f"1.5{separator}2.5\n".encode() * 2000, []

    def cancel_soon(done):
        calls.append(done)
        if len(calls) == 20:
            raise Cancelled

    with pytest.raises(Cancelled):
        read_sheets(workfiles.zipped({"a.txt": text}) if is_zipped else text, DataSource(file="a"), cancel_soon)
