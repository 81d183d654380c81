"""The document, the jobs and the frame around the panes."""

import threading
import time

import pytest
from gui_support import click, named, open_pane, settle
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QLabel
from support import HYBRID, euro_study

from nkpc_engine.analysis.examples import examples
from nkpc_engine.errors import InputError
from nkpc_engine.report.charts.chart import Chart, Line, Scale
from nkpc_engine.report.table import Table
from nkpc_gui.document import Document
from nkpc_gui.panes.registry import PANES
from nkpc_gui.views.plot import Plot
from nkpc_gui.views.table_view import TableView
from nkpc_gui.widgets.result_area import ResultArea, State


def endless(job):
    while True:
        job(0.5)
        time.sleep(0.002)


@pytest.fixture
def area(window):
    shown = QLabel()
    made = ResultArea(window.jobs, "Working", shown, shown.setText)
    made.setParent(window)
    made.show()
    return made


def test_undo_and_redo_walk_the_edits(qapp):
    document = Document()
    document.load(euro_study())
    for end in ("1990Q1", "1991Q1"):
        document.edit_model("Drag", merge="sample", sample=f"1975Q1 {end}")
    document.add_model(HYBRID)
    assert (document.model.name, document.modified) == ("hybrid (1972Q2–1998Q1)", True)
    document.undo()
    assert (document.model.name, document.model.sample) == ("hybrid", "1975Q1 1991Q1")
    document.undo()
    assert (document.model, document.modified, document.undo_text) == (HYBRID, False, None)
    document.redo()
    document.edit_model("Change", estimator="2sls")
    assert document.redo_text is None


def test_work_runs_off_the_gui_thread_and_a_stale_result_is_dropped(window, area):
    release, threads = threading.Event(), []
    area.request(1, lambda job: release.wait(10) and "old")
    area.request(2, lambda job: threads.append(threading.current_thread()) or "new")
    release.set()
    settle(window)
    assert (area.content.text(), area.state) == ("new", State.CURRENT)
    assert threads[0] is not threading.main_thread()


def test_a_costly_result_is_marked_stale_until_run(window, area):
    area.request(1, lambda job: "first", ready="first")
    area.request(2, lambda job: "second", costly=True)
    assert area.state is State.WAITING
    assert "Out of date" in area.message
    click(area, "Run")
    settle(window)
    assert (area.content.text(), area.message) == ("second", "")


def test_an_error_replaces_the_result(window, area):
    def fail(job):
        raise InputError("No series <b>x</b>.")

    area.request(1, fail, ready="first")
    area.request(2, fail)
    settle(window)
    assert (area.message, area.content.isVisible()) == ("No series <b>x</b>.", False)


def test_the_status_bar_cancels_a_job(window, area, qtbot):
    area.request(1, endless)
    qtbot.waitUntil(lambda: bool(named(window, "Cancel: Working")), timeout=5000)
    click(window, "Cancel: Working")
    settle(window)
    assert (area.state, area.message) == (State.WAITING, "Cancelled.")


def test_closing_cancels_and_waits(window):
    window.jobs.submit("Working", endless)
    assert window.close()
    assert window.jobs.pool.activeThreadCount() == 0


def test_an_example_opens_in_one_click(window):
    settle(window)
    click(window, examples()[0].title)
    settle(window)
    assert window.current == "estimation"
    assert "1972Q2 to 1998Q1" in window.header.sample.text()
    assert not window.isWindowModified()


def test_models_are_duplicated_renamed_and_deleted(window):
    open_pane(window, "specification", euro_study())
    click(window.sidebar, "Duplicate")
    named(window, "Models").currentItem().setText("<b>mine")
    assert [model.name for model in window.document.analysis.model] == ["hybrid", "<b>mine"]
    assert window.isWindowModified()
    click(window.sidebar, "Delete")
    assert window.document.analysis.model == (HYBRID,)


def test_a_dropped_analysis_file_opens(window):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(examples()[0].path)])
    buttons = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *buttons))
    settle(window)
    assert window.document.analysis.title == examples()[0].title


def test_tables_keep_markup_as_text(themed):
    view = TableView()
    view.show_tables([Table("<i>t", ("<b>",), (("a & b",),), ("<br>",))])
    assert all(text in view.toPlainText() for text in ("<i>t", "<b>", "a & b", "<br>"))


def test_ticks_show_true_values_on_every_redraw(themed, qtbot):
    plot = Plot()
    qtbot.addWidget(plot)
    plot.show()
    for _ in range(3):
        plot.show_figure(Chart("Small", [Line([0, 0.2], [0, 0.2])], Scale("x"), Scale("y")))
        plot.grab()
        for axis in map(plot.item.getAxis, ("left", "bottom")):
            assert float(axis.tickStrings([0.2], axis.scale, 0.1)[0]) == 0.2 and "×" not in axis.labelString()


def test_help_opens_on_the_current_pane(window):
    for name, entry in PANES.items():
        window.current = name
        window.show_help()
        settle(window)
        assert entry.title.lower() in window.manual.page.toPlainText().splitlines()[0].lower()
