"""Writes the report, on the pool."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from nkpc_engine.analysis.run import run_for_report
from nkpc_engine.analysis.study import Study
from nkpc_engine.atomic import write_file
from nkpc_engine.progress import part
from nkpc_engine.report.full_report import full_report
from nkpc_engine.report.paper.page import paper_html
from nkpc_gui.exporting.pages import paper_pdf
from nkpc_gui.exporting.writing import write_in_background
from nkpc_gui.jobs import Job
from nkpc_gui.preferences import preferences

FORMATS = {".pdf": "PDF", ".html": "HTML"}


def export_report(window: QWidget, study: Study, path: Path) -> None:
    style = preferences().table_style

    def work(job: Job) -> None:
        paper = full_report(run_for_report(study, part(job, 0, 3)), style, part(job, 1, 3))
        write_file(path, paper_pdf(paper, part(job, 2, 3)) if path.suffix.lower() == ".pdf" else paper_html(paper))

    write_in_background(window, path, work)
