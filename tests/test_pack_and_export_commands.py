import runpy
import shutil
from pathlib import Path

import pytest
from output_support import EURO_CSV, file_study
from support import CALVO, HYBRID

from nkpc_engine.analysis.opening import open_study
from nkpc_engine.analysis.saving import save_study
from nkpc_engine.analysis.study import Study
from nkpc_engine.cli import main
from nkpc_engine.data.source import Correction
from nkpc_engine.model.requests.sets import ConfidenceSetSpec
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.report.writers import WRITERS


@pytest.fixture
def nkpc(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds a.toml and its euro.csv."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "euro.csv").write_bytes(EURO_CSV)
    save_study(file_study(tmp_path / "euro.csv", HYBRID.replace(name="<b> & co")), tmp_path / "a.toml")

    def run(*words):
        return main(words), *capsys.readouterr()

    return run


def test_a_packed_project_runs_without_the_original_files(nkpc, tmp_path):
    before = nkpc("run", "a.toml", "--json")
    assert nkpc("pack", "a.toml", "-o", "a.nkpc") == (0, "", "")
    (tmp_path / "euro.csv").unlink()
    assert nkpc("run", "a.nkpc", "--json") == before
    status, _, message = nkpc("run", "a.toml")
    assert (status, "euro.csv does not exist" in message) == (2, True)


def test_a_project_exports_again_and_again_after_its_data_file_has_gone(nkpc, tmp_path):
    nkpc("pack", "a.toml", "-o", "a.nkpc")
    (tmp_path / "euro.csv").unlink()
    assert [nkpc("export", "a.nkpc", "-o", "t.inp")[0] for _ in range(2)] == [0, 0]


def test_packing_replaces_only_what_the_same_file_gave(nkpc, tmp_path):
    project, analysis = tmp_path / "a.nkpc", tmp_path / "a.toml"
    assert nkpc("pack", "a.toml", "-o", "a.nkpc")[0] == 0
    shutil.copy(analysis, tmp_path / "copy.toml")
    assert [nkpc("pack", name, "-o", "a.nkpc")[0] for name in ("copy.toml", "a.toml")] == [0, 0]
    analysis.write_text('title = "edited"\n' + analysis.read_text())
    assert (nkpc("pack", "a.toml", "-o", "a.nkpc")[0], open_study(project).analysis.title) == (0, "edited")

    def assert_refused(name):
        before = project.read_bytes()
        status, _, message = nkpc("pack", name, "-o", "a.nkpc")
        assert (status, "--replace" in message, project.read_bytes()) == (2, True, before)
        assert nkpc("pack", name, "-o", "a.nkpc", "--replace")[0] == 0
        assert project.read_bytes() != before

    assert_refused("copy.toml")
    save_study(file_study("euro.csv", CALVO), project)  # as the window would, after the project was packed
    assert_refused("copy.toml")
    (tmp_path / "euro.csv").write_bytes(EURO_CSV.rstrip().rpartition(b"\n")[0])
    shutil.copy(tmp_path / "copy.toml", tmp_path / "other data.toml")
    assert_refused("other data.toml")
    project.write_bytes(b"not a project")
    assert_refused("a.toml")


def test_packing_an_old_project_drops_nothing_unasked(nkpc, tmp_path):
    shutil.copy(Path(__file__).parent / "analysis/format-1/second-rules/project.nkpc", tmp_path / "old.nkpc")
    for words, expected in ((["old.nkpc"], 2), (["new.nkpc"], 0), (["old.nkpc", "--replace"], 0)):
        status, _, message = nkpc("pack", "old.nkpc", "-o", *words)
        assert (status, "the series salary and the sheet 'Payroll'" in message) == (expected, True)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("pack a.toml -o a.toml", "ends in .nkpc"),
        ("export a.toml -o a.odt", "names no table format"),
        ("export a.toml -o euro.csv", "own files"),
        ("export a.toml -o nowhere/a.tex", "folder does not exist"),
        ("export a.toml -o a.R --model other", "no model called 'other'"),
        ("export a.toml -o . --package", "not an empty folder"),
    ],
)
def test_bad_requests_exit_2_and_write_nothing(nkpc, words, cause, tmp_path):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, _, message = nkpc(*words.split())
    assert (status, cause in message) == (2, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_tables_follow_the_options_and_state_their_conventions(nkpc, tmp_path):
    assert nkpc("export", "a.toml", "-o", "T.TEX", "--decimals", "5", "--stars")[0] == 0
    text, estimate = (
        (tmp_path / "T.TEX").read_text(encoding="utf-8"),
        file_study("a.csv").fit(HYBRID).estimates["gamma_f"],
    )
    assert all(piece in text for piece in (f"{estimate.value:.5f}", "***", "1972Q2", "Bartlett", "emugap"))


def test_a_model_without_an_estimate_still_exports_with_status_1(nkpc, tmp_path):
    small = ConfidenceSetSpec("small", "ar", grid={"omega": (0.1, 0.9, 3), "theta": (0.1, 0.9, 3), "beta": (0.9, 1, 2)})
    stuck = CALVO.replace(optimiser=Optimiser(max_iterations=1, starts=1), confidence_set=(small,))
    save_study(file_study(tmp_path / "euro.csv", HYBRID, stuck), tmp_path / "b.toml")
    status, _, message = nkpc("export", "b.toml", "-o", "b.html", "--report")
    assert (status, "'calvo' has no gmm estimate" in message) == (1, True)
    assert "Model: calvo" in (tmp_path / "b.html").read_text(encoding="utf-8")
    assert nkpc("export", "b.toml", "-o", "b.do", "--model", "hybrid")[0] == 0


def test_the_report_covers_the_analysis_and_cites_only_what_it_used(nkpc, tmp_path):
    assert nkpc("export", "a.toml", "-o", "r.html", "--report")[0] == 0
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    wanted = (
        "euro.csv",
        "100 * dlog(YEN / YER)",
        "Model: &lt;b&gt; &amp; co",
        "Verdict",
        "Hansen, L. P. (1982)",
        "(1987)",
    )
    assert [piece for piece in wanted if piece not in html] == []
    assert [piece for piece in ("Hodrick", "Moreira", "Monahan", str(tmp_path)) if piece in html] == []


def test_the_replication_package_regenerates_its_tables_elsewhere(nkpc, tmp_path):
    study = open_study(tmp_path / "a.toml")
    source = study.analysis.data[0].replace(keep=("YEN", "YER", "WIN", "YGA"))
    source = source.replace(corrections=(Correction("COMPRX", "1990Q1", 1.0), Correction("YGA", "1970Q1", 1.0)))
    save_study(Study(study.analysis.replace(data=(source,)), study.files), tmp_path / "a.toml")
    assert nkpc("export", "a.toml", "-o", "package", "--package", "--decimals", "4", "--stars") == (0, "", "")
    (tmp_path / "euro.csv").unlink()
    moved = shutil.move(tmp_path / "package", tmp_path / "elsewhere")
    runpy.run_path(str(moved / "replicate.py"), run_name="__main__")
    assert {path.suffix for path in (moved / "regenerated").iterdir()} == set(WRITERS)
    for name in ("tables.tex", "tables.csv", "tables.md", "tables.html"):
        assert (moved / "regenerated" / name).read_bytes() == (moved / "tables" / name).read_bytes()
    assert {path.suffix for path in (moved / "code").iterdir()} == {".R", ".do", ".inp"}
    assert "data/euro.csv.json" in (moved / "README.md").read_text(encoding="utf-8")
    held = b" ".join(path.read_bytes() for path in moved.rglob("*.*"))
    assert (b"COMPR" in held, tmp_path.name.encode() in held) == (False, False)


def test_the_command_writes_the_report_as_a_pdf(nkpc, tmp_path):
    assert nkpc("export", "a.toml", "-o", "a.pdf", "--report")[0] == 0
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
