"""Files that released versions saved open with their names, numbers and results. Never regenerate them.

format-1/ and its first-rules/ are from commit 75bec57, second-rules/ is from 7a5bccb, and format-2/ from version 2.0.0.
The expected values are those that the version which saved each file gave.
"""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from importing import load, summary
from output_support import members, zipped

from nkpc_engine.analysis.opening import open_file, open_study
from nkpc_engine.analysis.replacing import held_besides
from nkpc_engine.analysis.robustness import known_result, request_key
from nkpc_engine.analysis.saving import save_study
from nkpc_engine.analysis.simulating import known_monte_carlo
from nkpc_engine.analysis.study import Study
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError

HERE = Path(__file__).parent
FIRST, SECOND = HERE / "format-1/first-rules", HERE / "format-1/second-rules"
FIRST_SERIES = json.loads((FIRST / "series.json").read_text(encoding="utf-8"))
ESTIMATES = {"c": 0.7154067408, "gamma_f": 0.1509637482, "gamma_b": 0.4898239850, "lambda": -0.2935879054}
BOTH_FORMS = pytest.mark.parametrize("name", ["analysis.toml", "project.nkpc"])


def each_generation(path, folder):
    """The study in a file, and then after saving it in each form."""
    yield (study := open_study(path))
    for name in ("again.nkpc", "again.toml"):
        save_study(study, folder / name)
        yield (study := open_study(folder / name))


def typed(folder, content, entry="", rest=""):
    (folder / "data").write_bytes(content.encode() if isinstance(content, str) else content)
    (folder / "a.toml").write_text(f'format = 1\n[[data]]\nfile = "data"\n{entry}\n{rest}', encoding="utf-8")
    return folder / "a.toml"


@BOTH_FORMS
def test_the_first_rules_names_and_values_stay(name, tmp_path):
    for study in each_generation(FIRST / name, tmp_path):
        assert summary(study.data())[1] == FIRST_SERIES


@BOTH_FORMS
@pytest.mark.parametrize("folder", [SECOND, HERE / "format-2"], ids=["7a5bccb", "2.0.0"])
def test_saved_work_opens_with_its_estimates(folder, name, tmp_path):
    for study in each_generation(folder / name, tmp_path):
        data, fit = study.data(), study.fit(study.analysis.model[0])
        assert list(data.series) == ["pi", "slack", "rate", "oil", "coded", "z"]
        assert {name: each.value for name, each in fit.estimates.items()} == pytest.approx(ESTIMATES, abs=1e-9)
        assert (data["rate"].values[0], data["oil"].values[4]) == (0.035, 60.5)


def test_stored_results_of_version_1_belong_to_their_settings():
    study = open_study(SECOND / "project.nkpc")
    (model,), (simulation,) = study.analysis.model, study.analysis.simulation
    assert known_result(study, model, model.rolling[0]).model == model.core()
    assert known_result(study, model, model.sweep[0]).model == model.core()
    assert study.memo.peek(request_key(study, model, model.artefact)) is not None
    assert known_monte_carlo(study, simulation) is not None


def test_results_for_other_settings_are_set_aside_and_not_dropped_unasked(tmp_path):
    files = members((SECOND / "project.nkpc").read_bytes())
    files["analysis.toml"] = files["analysis.toml"].replace(b"window = 54", b"window = 50")
    (path := tmp_path / "p.nkpc").write_bytes(zipped(files))
    opened = open_file(path)
    assert "set aside (1 of 4)" in opened.notes[-1]
    assert held_besides(path, opened.study) == (
        "the series salary and the sheet 'Payroll' of survey.xlsx; 1 stored result that this version cannot use"
    )


def test_a_series_that_is_kept_after_all_is_not_called_lost():
    study = open_study(SECOND / "project.nkpc")
    workbook, monthly = study.analysis.data
    study = Study(study.analysis.replace(data=(workbook.replace(keep=None), monthly)), study.files)
    assert held_besides(SECOND / "project.nkpc", study) == "the sheet 'Payroll' of survey.xlsx"


def test_old_names_become_a_renaming_and_aliases_leave_the_formulas(tmp_path):
    formulas = '[series]\nreal = "Long_Rate - 1"\nLong_Rate = "2 * Long_Rate"\nlater = "Long_Rate"'
    opened = open_file(typed(tmp_path, (FIRST / "wrapped.csv").read_bytes(), 'keep = ["Long_Rate"]', formulas))
    (source,) = opened.study.analysis.data
    assert source.replace(file=None) == DataSource(keep=("Long_Rate",), rename={"Long_Rate": "Consumer_Rate"})
    assert list(opened.study.analysis.series.values()) == ["Consumer_Rate - 1", "2 * Consumer_Rate", "Long_Rate"]
    assert (opened.study.data()["Consumer_Rate"].label, opened.notes) == ("Long Rate", ())


def per_cent_workbook():
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["date", "2000Q1", "2000Q2"])
        sheet.write_column(0, 1, ["x", 0.035, 0.04], book.add_format({"num_format": "0.0%"}))
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "entry", "series"),
    [
        (per_cent_workbook(), "rules = 2", {"x": [0.035, 0.04]}),
        ("x\n" + "1.5\n2.5\n" * 5 + "-999\n", "rules = 2", {"x": [1.5, 2.5] * 5 + [-999]}),
        ((FIRST / "changes.csv").read_bytes(), 'frequency = "Q"', {"Rate": FIRST_SERIES["Rate"]}),
    ],
    ids=["per cent", "-999", "a list of changes"],
)
def test_a_reading_that_has_since_changed_stays_and_is_remarked_on(content, entry, series, tmp_path):
    path = typed(tmp_path, content, entry)
    assert summary(load(content))[1] != series
    assert "kept as version 1 read them" in open_file(path).notes[0]
    for study in each_generation(path, tmp_path):
        assert summary(study.data())[1] == series


def test_a_file_that_the_first_rules_refused_keeps_the_names_of_the_second(tmp_path):
    frame = pd.DataFrame({"state": [1, 1, 5, 5], "date": ["1990Q3", "1990Q4"] * 2, "x": [1.5, 2.5, 3.5, 4.5]})
    frame.to_stata(content := io.BytesIO(), write_index=False, value_labels={"state": {1: "Aland", 5: "Borduria"}})
    assert list(open_study(typed(tmp_path, content.getvalue())).data().series) == ["Aland", "Borduria"]


def test_names_that_came_from_a_guessed_encoding_stay(tmp_path):
    text = "date;Mzdy v průmyslu;Nezaměstnanost\n2000Q1;1,5;3\n2000Q2;2,5;4\n"
    for study in each_generation(typed(tmp_path, text.encode("cp1250"), "rules = 2"), tmp_path):
        assert list(study.data().series) == ["Mzdy_v_prumyslu", "Nezamìstnanost"]


def test_saving_over_a_commented_file_drops_the_rules_and_keeps_the_comments(tmp_path):
    path = typed(tmp_path, "x\n1\n2\n", 'rules = 2\naggregate = "sum"  # flows')
    assert save_study(open_study(path), path) == ()
    assert ("rules" in path.read_text(), 'aggregate = "sum"  # flows' in path.read_text()) == (False, True)


def test_format_2_has_no_rules(tmp_path):
    path = typed(tmp_path, "x\n1\n2\n", "rules = 2")
    path.write_text(path.read_text().replace("format = 1", "format = 2"))
    with pytest.raises(InputError, match="'rules' is not a known key"):
        open_file(path)


def test_a_project_of_format_2_never_meets_the_importer(monkeypatch, tmp_path):
    monkeypatch.delattr("nkpc_engine.data.reading.read_sheets")
    study = open_study(shutil.copy(HERE / "format-2/project.nkpc", tmp_path / "p.nkpc"))
    assert np.isfinite(study.data()["z"].values).all()
