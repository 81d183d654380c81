"""Values put in place of a file's, and summary statistics."""

import numpy as np
import pandas as pd
import pytest
from importing import load, summary

from nkpc_engine.data.corrections import typed_entry
from nkpc_engine.data.loading import load_sources
from nkpc_engine.data.series import with_formulas
from nkpc_engine.data.source import Correction, DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.report.data_summary import correlation_table, summary_table
from nkpc_engine.report.figures.data import scatter_figure

MONTHS = "date,x,y\n" + "".join(f"1990M{month},{month},{month}\n" for month in (1, 2, 3, 4, 6))


def test_corrections_follow_renaming_and_reach_formulas():
    corrections = (
        Correction("x", "1990-02", 20, 2),
        Correction("x", "1990-05", 5),
        Correction("y", "1990-01", "missing"),
    )
    data = with_formulas(load(MONTHS, corrections=corrections, rename={"x": "a"}), {"b": "2 * a"})
    assert summary(data)[1] == {"a": [1, 20, 3, 4, 5, 6], "y": [None, 2, 3, 4, None, 6], "b": [2, 40, 6, 8, 10, 12]}
    assert (set(data.corrected), data.corrected["a", 1, ""]) == ({("a", 1, ""), ("a", 4, ""), ("y", 0, "")}, 2)
    assert "a in 1990-02 was corrected from 2 to 20." in data.notes


def test_months_are_corrected_before_they_are_aggregated_and_quarters_after():
    corrections = Correction("x", "1990-05", 8, "missing"), Correction("y", "1990Q1", 7, 2)
    assert summary(load(MONTHS, corrections=corrections, frequency="Q"))[1] == {"x": [2, 6], "y": [7, None]}


def test_a_correction_stays_with_its_own_source():
    sources = [DataSource(example="us"), DataSource(example="us", corrections=(Correction("GDP", "1960Q1", 1),))]
    data = load_sources(sources, {})
    assert np.flatnonzero(data["GDP"].values != data["GDP_2"].values).tolist() == [20]
    assert data["GDP_2"].values[20] == 1


@pytest.mark.parametrize(
    ("correction", "cause"),
    [
        (Correction("x", "1990-02", 20, was=2.5), "had 2.5 there, and now have 2"),
        (Correction("x", "1989-12", 20), "not in these data"),
        (Correction("x", "1990Q1", 20), "not in these data"),
        (Correction("z", "1990-02", 20), "no series 'z'"),
    ],
)
def test_a_correction_that_no_longer_fits_is_set_aside_and_noted(correction, cause):
    data = load(MONTHS, corrections=(correction,))
    assert summary(data) == summary(load(MONTHS))
    assert any("not applied" in note and cause in note for note in data.notes)


def test_typed_values():
    assert list(map(typed_entry, ["2.5", " -1,5 ", "1e3", "1.234", "", "NA"])) == [
        2.5,
        -1.5,
        1e3,
        1.234,
        *["missing"] * 2,
    ]
    for text in ("1,234", "two", "2e", "inf", "1e999"):
        with pytest.raises(InputError, match=text):
            typed_entry(text)


def test_summaries_agree_with_pandas():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)).cumsum(axis=0), columns=["x", "y"])
    frame.iloc[[0, 7], 0] = frame.iloc[20, 1] = np.nan
    data, x = load(frame.to_csv(index=False), start="1990Q1"), frame.x
    (row,) = summary_table(data, ["x"]).rows
    expected = [x.count(), x.mean(), x.std(), x.min(), x.median(), x.max(), x.autocorr()]
    assert [cell.value for cell in row[1:]] == pytest.approx(expected)
    assert correlation_table(data, ["x", "y"]).rows[0][2].value == pytest.approx(x.corr(frame.y))
    dots, line = scatter_figure(data, "x", "y").marks
    assert len(dots.x) == 27
    assert line.y == pytest.approx(np.polyval(np.polyfit(dots.x, dots.y, 1), line.x))
