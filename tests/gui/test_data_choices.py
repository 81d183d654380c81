"""Vintages, offers, corrections, the scatter plot and Reload, driven by clicks."""

import shutil

import numpy as np
import pytest
from answering import User
from gui_support import choose, click, named, open_pane, settle
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog, QLineEdit

from nkpc_engine.analysis.opening import open_study
from nkpc_engine.analysis.project.archive import pack_project
from nkpc_engine.analysis.saving import save_study
from nkpc_gui.files.dialogs import Answer

TABLE = "date,x,y\n1990Q1,1,2\n1990Q2,2,5\n1990Q3,30,6\n1990Q4,4,9\n"


def start_import(window, path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
    window.open_paths([path])
    settle(window)
    (shown,) = [each for each in window.findChildren(QDialog) if each.isVisible()]
    return shown


def press(window, parent, name):
    click(parent, name)
    settle(window)


def values(window, name):
    return window.document.study.data()[name].values.tolist()


@pytest.fixture
def pane(window, tmp_path):
    press(window, start_import(window, tmp_path / "in" / "d.csv", TABLE), "Import")
    return window.pane("data")


def test_vintages_start_from_the_latest_and_offer_the_rest(window, tmp_path):
    text = "DATE,Y90Q3,Y90Q4,Y91Q1\n1990Q1,100,100,200\n1990Q2,101,102,204\n1990Q3,,105,208\n1990Q4,,,210\n"
    dialog = start_import(window, tmp_path / "y.csv", text)
    assert dialog.summary.text().startswith("1 quarterly series")
    press(window, dialog, "Real-time growth")
    choose(dialog, "The vintage of, which", "1990Q4")
    settle(window)
    press(window, dialog, "Import")
    assert (values(window, "Y"), values(window, "Y_1990Q4")[:3]) == ([200, 204, 208, 210], [100, 102, 105])
    assert values(window, "Y_growth")[1:] == pytest.approx(100 * np.log([101 / 100, 105 / 102, 210 / 208]))


def test_an_offer_is_taken_and_its_reading_can_be_changed(window, tmp_path):
    dialog = start_import(
        window, tmp_path / "r.csv", "date,r\n1990-01-09,1\n1990-04-16,3\n1990-05-22,4\n1990-12-03,5\n"
    )
    press(window, dialog, "Read as a list of changes")
    assert "in force at the month's end" in dialog.notes.text
    assert "in_force" not in dialog.notes.text
    choose(dialog, "Rate in force", "Monthly average")
    settle(window)
    press(window, dialog, "Import")
    assert values(window, "r")[1:4] == [1, 1, 2]


def type_over(window, row, text):
    table = window.pane("data").views.table
    table.setCurrentIndex(table.model().index(row, 0))
    table.edit(table.currentIndex())
    editor = next(editor for editor in table.findChildren(QLineEdit) if editor.isVisible())
    QTest.keyClicks(editor, text)
    QTest.keyClick(editor, Qt.Key.Key_Return)
    settle(window)
    return table.model().index(row, 0).data()


def test_a_correction_is_marked_stored_and_undone(window, pane, tmp_path):
    pane.views.setCurrentIndex(1)
    assert type_over(window, 2, "three") == "30"
    assert "not a number" in pane.corrections.fault.text
    assert type_over(window, 2, "3") == "* 3"
    assert (tmp_path / "in" / "d.csv").read_text(encoding="utf-8") == TABLE
    save_study(window.document.study, tmp_path / "a.toml")
    assert open_study(tmp_path / "a.toml").data()["x"].values.tolist() == [1, 2, 3, 4]
    window.document.undo()
    assert values(window, "x")[2] == 30
    window.document.redo()
    settle(window)
    assert type_over(window, 2, "30") == "30"
    assert window.document.analysis.data[0].corrections == ()
    type_over(window, 0, "NA")
    pane.corrections.menu.actions()[0].trigger()
    assert values(window, "x") == [1, 2, 30, 4]


def test_the_scatter_plot_and_the_summary(window, pane):
    pane.views.setCurrentIndex(2)
    assert pane.views.scatter.plot.figure.title == "x against y"
    click(pane, "Swap")
    assert pane.views.scatter.plot.figure.marks[0].y.tolist() == [2, 5, 6, 9]
    pane.views.setCurrentIndex(3)
    pane.series.tree.selectAll()
    statistics, correlations = named(pane, "Summary statistics").tables
    assert (statistics.rows[1][2].value, correlations.header) == (5.5, ("", "x", "y"))


def test_an_edit_that_changes_nothing_does_not_take_over_a_later_selection(window, pane):
    pane.rename("x", "x")
    settle(window)
    pane.series.tree.selectAll()
    window.document.edit("Add z", window.document.analysis.replace(series={"z": "x + y"}))
    settle(window)
    assert pane.series.selected == ["x", "y"]
    pane.rename("y", "w")
    settle(window)
    assert pane.series.selected == ["w"]


def test_an_edit_undone_while_the_pane_is_hidden_does_not_clear_a_later_search(window, pane):
    window.show_pane("specification")
    pane.rename("x", "w")
    settle(window)
    window.document.undo()
    window.show_pane("data")
    pane.series.search.setText("y")
    pane.area.run()
    settle(window)
    assert pane.series.search.text() == "y"


@pytest.mark.parametrize("history", ["saved here", "moved", "saved without its places"])
def test_reload_takes_the_file_that_was_imported_or_asks(window, pane, tmp_path, monkeypatch, history):
    project, original = tmp_path / "proj" / "p.nkpc", tmp_path / "in" / "d.csv"
    project.parent.mkdir()
    save_study(window.document.study, project)
    if history == "moved":
        project = shutil.copytree(project.parent, tmp_path / "other" / "proj") / "p.nkpc"
    elif history != "saved here":
        project.write_bytes(pack_project(window.document.study))
    for stranger in (project.parent / "data" / "d.csv", tmp_path / "other" / "in" / "d.csv"):
        stranger.parent.mkdir(parents=True)
        stranger.write_text(TABLE.replace("30", "99"), encoding="utf-8")
    original.write_text(TABLE.replace("30", "3"), encoding="utf-8")
    window.document.load(open_study(project), project)
    assert values(window, "x")[2] == 30
    user = User(monkeypatch)
    user.will(Answer.Open, original)
    press(window, open_pane(window, "data"), "Reload")
    assert user.asked == ([] if history == "saved here" else ["Where is d.csv?", "Find d.csv"])
    assert values(window, "x")[2] == 3
