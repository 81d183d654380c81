"""The report as the command line writes it."""

import errno
import os
import re
import subprocess
import sys
from functools import cache
from xml.etree import ElementTree

import pytest
from support import HYBRID, euro_study

from nkpc_engine import cli
from nkpc_engine.analysis.computable import run_for_report
from nkpc_engine.analysis.opening import open_whole
from nkpc_engine.analysis.presentation import ReportSpec, TableSpec
from nkpc_engine.analysis.saving import save_study
from nkpc_engine.analysis.study import Study
from nkpc_engine.model.requests.robustness import RollingSpec
from nkpc_engine.model.settings import Covariance
from nkpc_engine.progress import silent
from nkpc_engine.report.full_report import full_report
from nkpc_engine.report.paper.page import paper_html
from nkpc_engine.resources import resource

QUICK = HYBRID.replace(covariance=Covariance(kind="iid"), robust_test="ar")


@cache
def example():
    study = open_whole(resource("examples", "58-euro-area-robustness.toml")).study
    hybrid = study.analysis.model[-1].replace(artefact=None)  # one model has every kind of block
    study = Study(study.analysis.replace(model=(hybrid,)))
    return paper_html(full_report(run_for_report(study, silent))).decode()


def exported(tmp_path, report, *flags):
    study = euro_study(QUICK.replace(rolling=(RollingSpec("Rolling", 80),)))
    save_study(Study(study.analysis.replace(report=report)), tmp_path / "a.toml")
    assert cli.main(["export", str(tmp_path / "a.toml"), "-o", str(tmp_path / "r.html"), "--report", *flags]) == 0
    return (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_example_is_short_with_linked_contents_and_numbered_vector_figures():
    html = example()
    rest = html.partition("<nav>")[2]  # the briefing's are not numbered
    links = re.findall(r'<a href="#([^"]+)"', html)
    assert html.count("<tr") <= 200 and len(links) > 6
    assert links == re.findall(r'<h\d id="([^"]+)"', html)
    for kind, count in (("Table", rest.count("<table")), ("Figure", rest.count("<figure"))):
        assert re.findall(rf"<b>{kind} (\d+)\.", html) == [str(number + 1) for number in range(count)]
    assert "<img" not in html
    assert (
        len([ElementTree.fromstring(svg) for svg in re.findall(r"<svg.*?</svg>", html, re.DOTALL)])
        == html.count("<figure")
        > 5
    )


def test_the_first_page_gives_the_finding_and_no_sentence_has_a_programmer_s_spelling():
    briefing, _, rest = example().partition("<nav>")
    assert all(piece in briefing for piece in ("Has it changed?", "How far to trust it", "0.71"))
    front = rest.partition('id="section-2"')[0].partition("</nav>")[2]
    assert all(piece in front for piece in ("How forward-looking", "expected inflation", "0.713", "Robust 95%"))
    assert front.count("<figure") == 1
    words = re.sub(r"<style.*?</style>|<[^>]+>", "", example(), flags=re.DOTALL)
    assert re.findall(r"gamma_|lambda|\de-0\d|\bnan\b", words) == []


def test_the_file_s_choices_shape_the_report_and_a_flag_brings_every_row_back(tmp_path):
    table = TableSpec({"gamma_f": "Forward"}, {"hybrid/gmm": "Ours"}, ("c",))
    report = ReportSpec("<T>", "A & B", "One.\n\n<b>Two.", ("estimates", "robustness"), table=table)
    html = exported(tmp_path, report)
    assert all(piece in html for piece in ("&lt;T&gt;", "A &amp; B", "&lt;b&gt;Two.", ">Forward<", ">Ours<", "Rolling"))
    assert not any(piece in html for piece in ("Verdict", "The finding", ", constant<", ">1992Q2<"))
    full = exported(tmp_path, report, "--full")
    assert "Verdict" in full and ">1992Q2<" in full


def test_a_closed_pipe_and_a_legacy_encoding_print_no_traceback(tmp_path):
    save_study(euro_study(QUICK), tmp_path / "a.toml")
    reader, writer = os.pipe()
    os.close(reader)
    command, environment = [sys.executable, "-m", "nkpc_engine.cli"], {**os.environ, "PYTHONIOENCODING": "cp1252"}
    for words in (["run", tmp_path / "a.toml"], ["--help"]):
        done = subprocess.run([*command, *words], stdout=writer, stderr=subprocess.PIPE, env=environment)
        assert (done.returncode, done.stderr) == (0, b"")
    os.close(writer)


@pytest.mark.parametrize(("code", "status", "said"), [(errno.EINVAL, 0, ""), (errno.ENOSPC, 2, "could not be written")])
def test_windows_closed_pipe_is_no_fault_but_a_full_disk_is(code, status, said, tmp_path, monkeypatch, capsys):
    def refuse(text):
        if text:
            raise OSError(code, os.strerror(code))

    with (tmp_path / "out").open("w", encoding="utf-8") as stream, monkeypatch.context() as patch:
        patch.setattr(stream, "write", refuse)
        patch.setattr(sys, "stdout", stream)
        assert cli.main(["inspect", str(resource("data", "euro-area.csv"))]) == status
    assert said in capsys.readouterr().err
