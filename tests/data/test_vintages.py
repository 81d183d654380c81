"""Real-time data in the layouts of the Philadelphia Fed and ALFRED. All figures are made up."""

import numpy as np
import pandas as pd
import pytest
from importing import load, summary
from statsmodels.tsa.filters.hp_filter import hpfilter

from nkpc_engine.data.reading import preview
from nkpc_engine.data.source import DataSource, VintageSeries
from nkpc_engine.data.vintages import FIRST_RELEASES, GAPS, GROWTH, LATEST, single_vintages
from nkpc_engine.errors import InputError

PERIODS = pd.period_range("1990Q1", periods=44, freq="Q")
# Each vintage ends with the quarter before its own, and revises the last three. One comes out a quarter short.
ENDS = {end: end - (end == 38) for end in range(34, 45)}


def vintages():
    random = np.random.default_rng(1)
    level, columns = 100 * np.exp(np.cumsum(random.normal(0.007, 0.01, 44))), {}
    for made, end in ENDS.items():
        level = level * np.where(np.arange(44) >= end - 3, random.normal(1, 0.003, 44), 1) * (2 if made == 41 else 1)
        columns[PERIODS[0] + made] = pd.Series(level[:end].round(3), PERIODS[:end])
    return pd.DataFrame(columns)


TABLE = vintages()
BY_DAY = TABLE.rename(index=lambda q: f"{q.start_time:%Y-%m-%d}", columns=lambda q: q.start_time + pd.Timedelta("29D"))
CHANGES = BY_DAY.where(BY_DAY.ne(BY_DAY.shift(axis=1)))


def by_release(with_end):
    rows = CHANGES.stack().dropna().rename_axis(["period_start_date", "realtime_start_date"]).rename("Y").reset_index()
    if with_end:
        ends = rows.groupby("period_start_date").realtime_start_date.shift(-1) - pd.Timedelta("1D")
        rows["realtime_end_date"] = ends.dt.strftime("%Y-%m-%d").fillna(".")
    return rows.to_csv(index=False)


FILES = {
    "Philadelphia": TABLE.rename(index=lambda q: q.strftime("%Y:Q%q"), columns=lambda q: q.strftime("Y%yQ%q")).to_csv(
        index_label="DATE", na_rep="#N/A"
    ),
    "by vintage": BY_DAY.rename(columns=lambda day: f"Y_{day:%Y%m%d}").to_csv(index_label="observation_date"),
    "new and revised": CHANGES.rename(columns=lambda day: f"Y_{day:%Y%m%d}").to_csv(index_label="observation_date"),
    "by real-time period": by_release(with_end=True),
    "by release": by_release(with_end=False),
}


def take(text, formula, vintage):
    return load(text, vintages={"z": VintageSeries(formula, vintage)})["z"]


def first(measure):
    values = np.full(44, np.nan)
    for row in range(33, 44):
        values[row] = measure(TABLE[TABLE.iloc[row].first_valid_index()].to_numpy()[: row + 1])
    return values


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize(
    ("formula", "vintage", "expected"),
    [
        ("Y", "latest", TABLE.iloc[:, -1]),
        ("Y", "2000Q1", TABLE[pd.Period("2000Q1")]),
        ("Y", "2000-03-20", TABLE[pd.Period("2000Q1")]),
        ("Y", "first", first(lambda y: y[-1])),
        ("100 * dlog(Y)", "first", first(lambda y: 100 * np.log(y[-1] / y[-2]))),
        ("hp_gap(100 * log(Y), 1600)", "first", first(lambda y: hpfilter(100 * np.log(y), 1600)[0][-1])),
    ],
    ids=["latest", "a quarter", "a day", "first releases", "growth", "gap"],
)
def test_series_drawn_from_vintages(kind, formula, vintage, expected):
    np.testing.assert_allclose(take(FILES[kind], formula, vintage).values, expected, atol=1e-8)


def test_only_a_gap_of_first_releases_is_one_sided():
    gaps = [take(FILES["Philadelphia"], "hp_gap(Y, 1600)", vintage).lookahead for vintage in ("first", "latest")]
    assert gaps == [0, np.inf]


def test_what_is_read_without_a_choice():
    wide, long = load(FILES["Philadelphia"]), load(FILES["by real-time period"])
    assert (len(wide.series), wide["Y00Q1"].label) == (11, "Y as published in 2000Q1")
    assert "11 vintages of Y, from 1998Q3 to 2001Q1" in wide.notes[0]
    assert summary(long) == ("1990Q1", {"Y": TABLE.iloc[:, -1].tolist()})


@pytest.mark.parametrize("width", [3, 4])
def test_values_that_were_never_revised_stay_current(width):
    lines = [
        "period_start_date,Y,realtime_start_date,realtime_end_date",
        "1990-01-01,1.5,1990-04-27,1990-07-26",
        "1990-01-01,1.6,1990-07-27,",
        "1990-04-01,2.5,1990-07-27,",
        "1990-07-01,3.5,1990-10-30,",
    ]
    text = "".join(",".join(line.split(",")[:width]) + "\n" for line in lines)
    assert summary(load(text)) == ("1990Q1", {"Y": [1.6, 2.5, 3.5]})


def test_every_usual_choice_gives_a_series():
    sets = preview(DataSource(file="a.csv"), FILES["by vintage"].encode()).findings.vintages
    for choice in (LATEST, FIRST_RELEASES, *GROWTH, *GAPS, *single_vintages(sets)[::5]):
        (series,) = load(FILES["by vintage"], vintages=choice.requests(sets)).series.values()
        assert np.isfinite(series.values).sum() >= 11


def test_vintages_far_apart_hold_no_first_releases_in_between():
    text = BY_DAY.iloc[:, [0, -1]].rename(columns=lambda day: f"Y_{day:%Y%m%d}").to_csv(index_label="date")
    assert np.flatnonzero(np.isfinite(take(text, "Y", "first").values)).tolist() == [33, 43]


@pytest.mark.parametrize(
    ("text", "formula", "vintage", "message"),
    [
        (FILES["Philadelphia"], "Y", "1991Q1", "first vintage of Y is 1998Q3"),
        (FILES["Philadelphia"], "Y", "newest", "not latest, first, or a date"),
        (FILES["Philadelphia"], "X", "first", "must use Y"),
        (FILES["Philadelphia"], "log(-Y)", "first", "positive values"),
        ("date,F90Q1,F90Q2\n1991Q1,1,2\n1991Q2,3,4\n", "F", "latest", "no real-time vintages"),
    ],
    ids=["too early", "no date", "no variable", "no value", "no vintages"],
)
def test_bad_requests(text, formula, vintage, message):
    with pytest.raises(InputError, match=message):
        take(text, formula, vintage)
