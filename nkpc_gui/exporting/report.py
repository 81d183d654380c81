"""The one-click report. Results and files are made on the pool; the figures are laid out here, one at a time."""

from collections import defaultdict
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from nkpc_engine.analysis.run import Results
from nkpc_engine.analysis.study import Study
from nkpc_engine.atomic import write_file
from nkpc_engine.errors import WorkbenchError
from nkpc_engine.progress import part
from nkpc_engine.report.charts.chart import Chart as Figure
from nkpc_engine.report.charts.scene import Scene
from nkpc_engine.report.full_report import DATA, Picture, Place, full_report, run_for_report
from nkpc_engine.report.results import DIAGNOSTICS, SETS
from nkpc_gui.exporting.figures import Look, as_png, draw
from nkpc_gui.exporting.pages import html_as_pdf
from nkpc_gui.exporting.report_figures import report_figures
from nkpc_gui.exporting.writing import tell, write_in_background
from nkpc_gui.jobs import Job, JobRunner
from nkpc_gui.preferences import preferences

FORMATS = {".pdf": "PDF", ".html": "HTML"}

_LOOK = Look(width_mm=150, height_mm=80, dpi=240)
_HEIGHTS = {DATA: 48, DIAGNOSTICS: 55, SETS: 110}


def export_report(window: QWidget, jobs: JobRunner, study: Study, path: Path) -> None:
    style = preferences().table_style
    waiting: list[tuple[Place, Figure]] = []
    pictures: dict[Place, list[Picture]] = defaultdict(list)

    def compute(job: Job) -> Results:
        results = run_for_report(study, part(job, 0, 2))
        waiting.extend(report_figures(results, part(job, 1, 2)))
        return results

    def failed(error: WorkbenchError) -> None:
        tell(window, f"{path.name} was not exported. {error}", "error")

    def go_on(results: Results) -> None:
        if not waiting:
            write_in_background(window, path, partial(write, results))
            return
        place, figure = waiting.pop(0)
        drawing = draw(figure, _LOOK.replace(height_mm=_HEIGHTS.get(place[0], _LOOK.height_mm)))

        def keep(picture: Picture) -> None:
            pictures[place].append(picture)
            go_on(results)

        jobs.submit("Drawing the report's figures", lambda job: _picture(figure, drawing), keep, failed)

    def write(results: Results, job: Job) -> None:
        report = full_report(results, style, pictures, job)
        is_pdf = path.suffix.lower() == ".pdf"
        write_file(path, html_as_pdf(report.title, report.body, job) if is_pdf else report.page)

    jobs.submit("Computing the report", compute, go_on, failed)


def _picture(figure: Figure, drawing: Scene) -> Picture:
    return Picture(figure.title, figure.note, as_png(drawing, _LOOK.dpi), round(drawing.width), round(drawing.height))
