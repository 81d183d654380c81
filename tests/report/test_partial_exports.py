"""An export writes all that it can, and says why in the place of the rest."""

import itertools

import pytest
from support import HYBRID, euro_study

from nkpc_engine import cli
from nkpc_engine.analysis.opening import open_study
from nkpc_engine.analysis.presentation import ReportSpec
from nkpc_engine.analysis.run import run_study
from nkpc_engine.analysis.saving import save_study
from nkpc_engine.analysis.study import Study
from nkpc_engine.errors import InputError
from nkpc_engine.model.requests.robustness import BreaksSpec, RollingSpec
from nkpc_engine.model.settings import Covariance
from nkpc_engine.report.full_report import export_report
from nkpc_engine.report.paper import model as pages
from nkpc_engine.report.replication import export_package
from nkpc_engine.report.results import export_all_tables
from nkpc_engine.report.table import PLAIN

QUICK = HYBRID.replace(covariance=Covariance(kind="iid"), robust_test="ar")
PARTLY = QUICK.replace(
    breaks=BreaksSpec(dates=("1997Q3",)), rolling=(RollingSpec("Too long", 500), RollingSpec("Fine", 100))
)
BROKEN = QUICK.replace(name="broken", instruments=("1", "nowhere(-1)"))


def study_of(*models, sections=("data", "estimates", "breaks", "robustness")):
    analysis = euro_study(*models).analysis
    series = {**analysis.series, "idle": "2 * URX", "faulty": "log(-YER)"}
    return Study(analysis.replace(series=series, report=ReportSpec(sections=sections)))


def test_the_report_gives_each_reason_in_its_place_and_its_progress_only_rises(tmp_path):
    shares = []
    results = export_report(study_of(PARTLY, BROKEN), tmp_path / "r.html", progress=shares.append)
    html = (tmp_path / "r.html").read_text(encoding="utf-8").partition("</nav>")[2]
    pieces = ["series faulty", "hybrid: estimates", "Has it changed?", "1997Q3", "Robustness", "Rolling estimates of"]
    places = [html.index(piece) for piece in (*pieces, "Too long", "Model: broken", "nowhere")]
    assert places == sorted(places)
    assert [omission.section for omission in results.omissions] == ["data", "breaks", "robustness", "model"]
    assert ("idle" in html, "YEN" in html) == (False, True)
    assert shares == sorted(shares) and max(b - a for a, b in itertools.pairwise(shares)) < 0.3


def test_the_command_writes_the_tables_and_exits_with_1(tmp_path, capsys):
    save_study(study_of(PARTLY, BROKEN), tmp_path / "a.toml")
    assert cli.main(["export", str(tmp_path / "a.toml"), "-o", str(tmp_path / "t.csv")]) == 1
    text = (tmp_path / "t.csv").read_text(encoding="utf-8")
    assert all(piece in text for piece in ("hybrid: estimates", "Fine", "hybrid: left out", "broken: left out"))
    assert capsys.readouterr().err.count("could not be computed") == 4


def test_a_package_holds_an_analysis_that_runs(tmp_path):
    export_package(study_of(PARTLY, BROKEN), tmp_path / "package")
    assert "broken: The model could not be computed" in (tmp_path / "package" / "README.md").read_text("utf-8")
    (model,) = run_study(open_study(tmp_path / "package" / "analysis.toml")).models
    assert [request.name for request in model.spec.rolling] == ["Fine"]


def test_a_bug_in_one_section_costs_only_that_section(tmp_path, monkeypatch):
    monkeypatch.setitem(pages.MODEL_SECTIONS, "breaks", lambda model: 1 / 0)
    export_report(study_of(QUICK, sections=("data", "breaks")), tmp_path / "r.html")
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "ZeroDivisionError" in html and "Series and their" in html


@pytest.mark.parametrize(
    ("export", "name"), [(export_report, "r.pdf"), (export_all_tables, "t.csv"), (export_package, "p")]
)
def test_a_place_that_cannot_be_written_is_refused_before_any_work(export, name, tmp_path):
    shares = []
    with pytest.raises(InputError, match="folder does not exist"):
        export(study_of(QUICK), tmp_path / "nowhere" / name, PLAIN, shares.append)
    assert shares == []
