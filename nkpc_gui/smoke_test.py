"""`nkpc-gui --smoke-test DIR`: runs the first example through every pane, and saves a picture of each."""

import sys
import time
import traceback
from functools import partial
from pathlib import Path

from PySide6.QtCore import QCoreApplication, QEvent
from PySide6.QtWidgets import QWidget

from nkpc_engine.analysis.examples import examples
from nkpc_engine.report.table import PLAIN
from nkpc_gui.panes.registry import PANES
from nkpc_gui.widgets.result_area import ResultArea, State
from nkpc_gui.window import MainWindow


def settle(window: MainWindow, seconds: float = 120) -> None:
    """Run the event loop until no job is left and no pane has an update waiting."""
    deadline, quiet = time.monotonic() + seconds, 0
    while quiet < 3:
        if time.monotonic() > deadline:
            raise TimeoutError(f"Still running after {seconds:g} s: {[job.title for job in window.jobs.active]}")
        QCoreApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        quiet = 0 if window.jobs.active else quiet + 1
        time.sleep(0.001)


def smoke_test(folder: Path) -> int:
    faults: list[str] = []
    sys.excepthook = lambda kind, error, trace: faults.append("".join(traceback.format_exception(error)))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        print(f"nkpc-gui: cannot make the folder {folder}: {error.strerror}.", file=sys.stderr)
        return 2
    window = MainWindow(remember_layout=False)
    window.document.told.connect(
        lambda text, kind: faults.append(text) if kind == "error" or "could not be computed" in text else None
    )
    window.show()

    def photograph(name: str) -> None:
        settle(window)
        areas = window.findChildren(ResultArea)
        faults.extend(area.message for area in areas if area.isVisible() and area.state is State.FAILED)
        if not window.grab().save(str(folder / f"{name}.png")):
            faults.append(f"Could not write {name}.png in {folder}.")

    photograph("start")
    window.files.open_example(examples()[0].path)
    settle(window)
    if window.document.model is None:
        faults.append("The example did not open.")
    for name in PANES:
        window.show_pane(name)
        photograph(name)
        if name == "sets":
            faults.extend(f"The confidence set's picture lacks its {kind}." for kind in undrawn(window.pane(name)))
    _export(window, folder / "exports")
    window.show_help("glossary.md")  # its equations need fonts that a frozen build can lack
    settle(window)
    window.document.mark_saved(None, window.document.study)
    window.close()
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


def undrawn(pane: QWidget) -> list[str]:
    """The kinds of mark whose hiding leaves the pane's first plot as it was. PySide6 6.9.1 loses both, silently."""
    import pyqtgraph as pg

    view = next(view for view in pane.findChildren(pg.PlotWidget) if view.isVisible())
    view.grab()  # an axis takes its room when it is first painted
    area = view.mapFromScene(view.getPlotItem().getViewBox().sceneBoundingRect()).boundingRect()
    whole, missing = view.grab(area).toImage(), []
    for kind, item_class in (("lines", pg.PlotCurveItem), ("markers", pg.ScatterPlotItem)):
        items = [item for item in view.scene().items() if isinstance(item, item_class)]
        for item in items:
            item.setOpacity(0)
        if view.grab(area).toImage() == whole:
            missing.append(kind)
        for item in items:
            item.setOpacity(1)
    return missing


def _export(window: MainWindow, folder: Path) -> None:
    """A figure and the report in each format, since a frozen build can lack what only these import."""
    from nkpc_engine.report.charts.inks import Look
    from nkpc_engine.report.full_report import REPORT_FORMATS, export_report
    from nkpc_gui.exporting.figure_dialog import figure_file
    from nkpc_gui.exporting.writing import write_results
    from nkpc_gui.views.plot import Plot

    folder.mkdir(exist_ok=True)
    figure = next(plot.figure for plot in window.pane("sets").findChildren(Plot) if plot.figure)
    for look in (Look(".png"), Look(".svg"), Look(".pdf")):
        (folder / f"set{look.suffix}").write_bytes(figure_file(figure, look))
    for suffix in REPORT_FORMATS:
        path = folder / f"report{suffix}"
        write_results(window, path, partial(export_report, window.document.study, path, PLAIN))
        settle(window)
