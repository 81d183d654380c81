"""Costly results in a project, the examples, and the files of format 1."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from answering import User
from gui_support import settle
from output_support import members, zipped
from support import HYBRID, euro_study

from nkpc_engine.analysis.examples import examples
from nkpc_engine.analysis.opening import open_file, open_study
from nkpc_engine.analysis.project import archive as project
from nkpc_engine.analysis.project.archive import Archive, pack_project, unpack_project
from nkpc_engine.analysis.project.results import stored_types
from nkpc_engine.analysis.run import run_study
from nkpc_engine.analysis.saving import save_study
from nkpc_engine.analysis.study import Study
from nkpc_engine.model.requests.robustness import ArtefactSpec, RollingSpec, SweepSpec
from nkpc_engine.report.results import results_json, results_tables
from nkpc_engine.report.terminal import tables_text
from nkpc_gui.files.dialogs import Answer

FORMAT_1 = Path(__file__).with_name("format-1")


@pytest.fixture(scope="module")
def computed():
    """Every stored kind but the track record's estimates, which the Implications pane's tests save and reopen."""
    model = HYBRID.replace(
        rolling=(RollingSpec("rolling", 102, robust_test="ar"),),
        sweep=(SweepSpec("sweep", estimators=("2sls", "fiml")),),
        artefact=ArtefactSpec(values=(0.2, 0.4), replications=10),
    )
    simulation = open_study(FORMAT_1 / "analysis.toml").analysis.simulation
    return run_study(Study(euro_study(model).analysis.replace(simulation=simulation)))


@pytest.fixture
def files(computed):
    return members(pack_project(computed.study))


def test_stored_results_come_back_equal_and_are_not_computed_again(computed, files):
    study, notes, _ = unpack_project(Archive(zipped(files)))
    stored = study.memo.kept()
    assert (stored.keys(), notes) == (computed.study.memo.kept().keys(), ())
    assert {key.partition(":")[0] for key in stored} == stored_types().keys() - {"recursive-estimates"}
    again = run_study(study)
    assert all(result is stored[key] for key, result in study.memo.kept().items())
    assert results_json(again) == results_json(computed)
    assert tables_text(results_tables(again)) == tables_text(results_tables(computed))
    assert {Path(name).suffix for name in files} == {".json", ".toml", ".csv", ".npy"}


def test_results_of_another_version_are_set_aside(files, monkeypatch):
    monkeypatch.setattr(project, "__version__", "99.0")
    study, notes, _ = unpack_project(Archive(zipped(files)))
    assert study.memo.kept() == {}
    assert "not this 99.0, were set aside (4 of 4)" in notes[0]


def array_of_objects():
    np.save(buffer := io.BytesIO(), np.array([{}], dtype=object), allow_pickle=True)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("member", "content"),
    [
        ("0.npy", array_of_objects()),
        ("0.npy", b""),
        ("result.json", "[1, 2]"),
        ("result.json", "{"),
        ("result.json", json.dumps({"type": "Path", "fields": {"pairs": []}})),
        ("result.json", json.dumps({"type": "Sweep", "fields": {"pairs": [["unknown", 1]]}})),
    ],
    ids=range(6),
)
def test_an_unreadable_result_is_set_aside_and_the_rest_opens(files, member, content):
    (name,) = (name for name in files if name.startswith("results/sweep") and name.endswith(f"/{member}"))
    study, notes, _ = unpack_project(Archive(zipped(files | {name: content})))
    assert len(study.memo.kept()) == 3
    assert "could not be read were set aside (1 of 4)" in notes[0]


def test_closing_asks_about_results_that_the_project_lacks(computed, window, monkeypatch, tmp_path):
    save_study(Study(), path := tmp_path / "a.nkpc")
    window.files.open(path)
    settle(window)
    for key, result in computed.study.memo.kept().items():
        window.document.study.memo.put(key, result, keep=True)
    (user := User(monkeypatch)).will(Answer.Save)
    window.close()
    settle(window)
    assert (user.asked, window.isVisible()) == (["Save the new results in a?"], False)
    assert len(open_study(path).memo.kept()) == 4


@pytest.mark.parametrize("example", examples(), ids=lambda example: example.path.stem)
def test_every_example_is_the_same_after_pack_move_and_reopen(example, tmp_path):
    before = open_study(example.path)
    save_study(before, tmp_path / "here.nkpc")
    after = open_study(shutil.move(tmp_path / "here.nkpc", tmp_path / "there.nkpc"))
    # Every result is a function of these two.
    assert (after.analysis, after.data_key) == (before.analysis, before.data_key)
    for spec in before.analysis.model[:1]:
        np.testing.assert_array_equal(after.fit(spec).theta, before.fit(spec).theta)


@pytest.mark.parametrize("name", ["analysis.toml", "project.nkpc"])
def test_files_of_format_1_still_open(name):
    study, notes, faults = open_file(FORMAT_1 / name)
    stored = study.memo.kept()
    assert "better ones are on offer: the recommended robust test." in notes[0]
    assert (notes[1:], faults, len(stored)) == ((), (), 2 if name.endswith(".nkpc") else 0)
    found = results_json(run_study(study))
    assert found["models"]["hybrid"]["estimates"]["gamma_f"] == pytest.approx(0.655, abs=5e-4)
    assert found["simulations"]["weak"]["determinacy"] == "unique"
    assert np.nansum(study.data()["doubled"].values) == 12
    assert len(study.memo.kept()) == 2, "the stored results' keys no longer match"
