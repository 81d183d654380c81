"""The Implications pane, driven as a user would."""

import numpy as np
import pytest
from gui_support import choose, click, named, open_pane, settle
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from support import HYBRID, euro_study
from template_cases import us_model, us_study

from nkpc_engine.analysis.implications import ImplicationsRequest
from nkpc_engine.analysis.opening import open_study
from nkpc_engine.analysis.saving import save_study
from nkpc_engine.analysis.series_edits import renamed_series
from nkpc_engine.model.requests.implications import ImplicationsSpec, Scenario
from nkpc_gui.widgets.result_area import State

BANDED = HYBRID.replace(robust_test="ar")
QUICK = BANDED.replace(implications=ImplicationsSpec(bands=False))


def open_tab(window, index, spec=QUICK, study=euro_study):
    pane = open_pane(window, "implications", study(spec))
    pane.tabs.setCurrentIndex(index)
    settle(window)
    return pane.tabs.currentWidget()


def scenarios(window):
    settle(window)
    return window.document.model.implications.scenarios


def test_every_tab_opens_with_a_sentence_and_a_picture_and_edits_nothing(window):
    pane = open_pane(window, "implications", euro_study(BANDED))
    for index in range(6):
        pane.tabs.setCurrentIndex(index)
        settle(window)
        tab = pane.tabs.currentWidget()
        assert tab.area.state is State.CURRENT and tab.finding.text() and tab.plots[0].isVisible()
        assert index == 5 or "no unique stable solution" in tab.note.text()
        assert not tab.note.isVisible()
        click(pane, "Show as tables")
        assert tab.table.isVisible() and tab.table.tables
    assert not window.document.modified
    click(pane, "Report all tabs")
    assert window.document.model.implications == ImplicationsSpec()


def test_a_rule_has_its_own_words(window):
    tab = open_tab(window, 4, us_model("taylor-rule").replace(estimator="ols", instruments=()), us_study)
    assert window.pane("implications").tabs.tabText(4) == "Prescribed rate" and "prescribed" in tab.finding.text()


def test_without_a_model_it_says_what_comes_next_and_leaves_the_window_its_size(window):
    width, pane = window.width(), open_pane(window, "implications")
    for index in range(6):
        pane.tabs.setCurrentIndex(index)
        settle(window)
        assert "Import data" in pane.tabs.currentWidget().area.message and window.width() == width


def test_the_dates_are_stored_and_undone(window):
    tab = open_tab(window, 1)
    named(tab, "First date").stepBy(-4)
    settle(window)
    assert window.document.model.implications.first == "1987Q1" and "From 1987Q1 to 1998Q1" in tab.finding.text()
    window.document.undo()
    settle(window)
    assert "From 1988Q1" in tab.finding.text()


def test_asking_for_a_solution_that_does_not_exist_says_so(window):
    tab = open_tab(window, 3, QUICK.replace(fixed={"gamma_f": 1.2, "gamma_b": 0.0, "lambda": 0.0}))
    assert "many stable solutions" in tab.cautions.text
    choose(window, "Expectations", "The solved model's")
    settle(window)
    assert tab.area.state is State.FAILED and "from the VAR instead" in tab.area.message


def test_a_pasted_path_becomes_a_scenario_that_follows_its_series(window):
    tab = open_tab(window, 3)
    QGuiApplication.clipboard().setText("1\r\n−0.5\r\n2.25\r\n")
    click(tab, "Paste a path")
    (scenario,) = scenarios(window)
    assert (scenario.levels, scenario.start) == ({"s": (1, -0.5, 2.25)}, "1998Q4")
    assert "no unique solution, so it cannot say what “Path for " in tab.finding.text()
    click(tab, "Foreseen")
    assert scenarios(window)[0].foreseen and not tab.implied.result.scenarios[0].can_be_foreseen
    click(tab, "New scenario")
    assert len(scenarios(window)) == len(tab.implied.result.scenarios) == 2
    window.document.edit("Rename", renamed_series(window.document.study, "s", "share"))
    assert list(scenarios(window)[0].levels) == ["share"] and not tab.implied.result.faults


@pytest.mark.parametrize(
    ("text", "message"), [("1\t\t3", "1999Q1: This cell is empty"), ("1\nhigh\n3", "1999Q1: 'high'")]
)
def test_a_gap_or_text_is_marked_at_its_cell_until_it_is_mended(window, text, message):
    tab = open_tab(window, 3)
    QGuiApplication.clipboard().setText(text)
    click(tab, "Paste a path")
    assert not scenarios(window) and message in tab.cells.notice.text and tab.cells.item(0, 1).toolTip()
    tab.cells.item(0, 1).setText("2")
    assert scenarios(window)[0].levels["s"] == (1, 2, 3) and not tab.cells.notice.text


def test_dragging_draws_a_path_in_one_undoable_step(window):
    tab = open_tab(window, 3)
    plot, (times, values) = tab.path_plot, tab.handles.getData()
    height = values[0] + np.ptp(plot.item.viewRange()[1]) / 5

    def spot(place, value):
        return plot.view.mapFromScene(plot.item.getViewBox().mapViewToScene(QPointF(times[place], value)))

    QTest.mousePress(plot.view.viewport(), Qt.MouseButton.LeftButton, pos=spot(0, values[0]))
    for place in (0, 1, 3):
        QTest.qWait(20)
        QTest.mouseMove(plot.view.viewport(), spot(place, height))
    QTest.mouseRelease(plot.view.viewport(), Qt.MouseButton.LeftButton, pos=spot(3, height))
    assert scenarios(window)[0].levels["s"] == pytest.approx([height] * 4, abs=(height - values[0]) / 10)
    window.document.undo()
    assert not scenarios(window)


def test_a_project_keeps_the_scenarios_and_the_costly_estimates(window, tmp_path):
    settings = ImplicationsSpec(bands=False, scenarios=(Scenario("a", (1.0,)),), first_origin="1994Q4")
    tab = open_tab(window, 5, QUICK.replace(estimator="var-ml", implications=settings))
    assert tab.area.state is State.WAITING
    click(tab, "Run")
    settle(window)
    finding = tab.finding.text()
    save_study(window.document.study, tmp_path / "a.nkpc")
    open_pane(window, "implications", open_study(tmp_path / "a.nkpc"))
    assert window.document.model.implications == settings
    assert not ImplicationsRequest(window.document.study, window.document.model).track_record_waits
    assert tab.area.state is State.CURRENT and tab.finding.text() == finding != ""


def test_a_scenario_that_the_data_have_overtaken_waits_to_be_moved(window):
    settings = ImplicationsSpec(bands=False, scenarios=(Scenario("a", (1.0, 2.0), "1996Q1"),))
    tab = open_tab(window, 3, QUICK.replace(implications=settings))
    assert "has now been observed" in tab.cautions.text and not tab.cells.isVisible()
    click(tab, "Move to the forecast's start")
    assert scenarios(window)[0].start == "1998Q4" and tab.implied.result.scenarios


def test_the_responses_of_another_equation_start_from_its_own_variable(window):
    rule, euler = (us_model(name).replace(implications=QUICK.implications) for name in ("taylor-rule", "output-euler"))
    open_tab(window, 2, rule, us_study)
    open_tab(window, 2, euler, us_study)
    assert named(window, "Responding series").currentText() == "Output gap"
