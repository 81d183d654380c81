"""Work saved by commit 75bec57 keeps its names and values. That commit wrote the project, the analysis and the JSON."""

import json
from pathlib import Path

import pytest
from importing import load, summary

from nkpc_engine.analysis.opening import open_study
from nkpc_engine.analysis.saving import save_study
from nkpc_engine.analysis.series_edits import renamed_series
from nkpc_engine.analysis.study import Study
from nkpc_engine.api import read_data
from nkpc_engine.data.series import compute
from nkpc_engine.report.inspection import inspect_file

SAVED = Path(__file__).parent / "first-rules"
SERIES = json.loads((SAVED / "series.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["analysis.toml", "project.nkpc"])
def test_saved_work_keeps_its_names_and_values(name, tmp_path):
    study = open_study(SAVED / name)
    assert list(summary(study.data())[1].items()) == list(SERIES.items())
    save_study(study, tmp_path / name)
    assert summary(open_study(tmp_path / name).data())[1] == SERIES


def test_old_names_get_the_better_labels_and_answer_to_the_better_names():
    study = open_study(SAVED / "analysis.toml")
    data = study.data()
    assert (data["Consumer_Rate"].label, data["une_5"].label) == ("Long Rate", "Borduria, une")
    assert compute("Long_Rate - Borduria + prices", data).values.tolist() == SERIES["y"]
    renamed = Study(renamed_series(study, "une_5", "u"), study.files)
    assert summary(renamed.data())[1]["y"] == SERIES["y"]
    kept = load((SAVED / "wrapped.csv").read_bytes(), keep=("Long_Rate",), rename={"Long_Rate": "r"})
    assert summary(kept)[1] == {"r": SERIES["Consumer_Rate"]}


@pytest.mark.parametrize(
    ("name", "names"),
    [
        ("wrapped.csv", "Share_Price Consumer_Price_Index Long_Rate Nominal_Bond_Return Real_Bond_Return"),
        ("long.csv", "ALA BOR"),
        ("panel.dta", "Aland Borduria"),
    ],
)
def test_the_latest_rules_name_them_well(name, names):
    assert list(inspect_file(SAVED / name).series) == names.split()


def test_programs_keep_the_names_that_they_know():
    assert read_data(SAVED / "wrapped.csv")["Consumer_Rate"].tolist() == SERIES["Consumer_Rate"]


def test_a_script_that_was_read_as_text_stays_so():
    script = "data = [\n1.5 2.5\n3.5 4.5\n5.5 6.5\n];\n"
    assert list(load(script, rules=2).series) == ["data1", "data2"]
    first = load(script, header_row=0)
    assert summary(first)[1] == {"x1": [1.5, 3.5, 5.5], "x2": [2.5, 4.5, 6.5]}
