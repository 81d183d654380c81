"""The manual's links lead somewhere, and its examples run."""

import re
import runpy
from pathlib import Path

import pytest

from nkpc_engine import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def first_block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)[1]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []


def test_the_example_analysis_runs(tmp_path):
    (tmp_path / "a.toml").write_text(first_block("analysis-file.md", "toml"), encoding="utf-8")
    model = run(tmp_path / "a.toml").to_dict()["models"]["hybrid"]
    assert (model["converged"], model["nobs"]) == (True, 152)


def test_the_api_example_runs_from_any_folder(tmp_path, monkeypatch, capsys):
    (tmp_path / "example.py").write_text(first_block("python-api.md", "python"), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    runpy.run_path("example.py")
    assert "Robust 95%" in capsys.readouterr().out
