import pytest
from gui_support import choose, click, named, open_pane, settle
from known_processes import PUBLISHED
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDoubleSpinBox, QListWidget, QWidget
from support import HYBRID, euro_study

from nkpc_engine.analysis.diagnosing import run_diagnostic
from nkpc_engine.analysis.opening import open_study
from nkpc_engine.diagnostics.registry import DIAGNOSTICS
from nkpc_engine.model.requests.diagnostics import DiagnosticsSpec
from nkpc_engine.resources import resource
from nkpc_gui.widgets.result_area import State

STUDY = euro_study(PUBLISHED)


@pytest.fixture
def pane(window):
    return open_pane(window, "diagnostics", STUDY)


def show(window, pane, name):
    pane.show_page(name)
    settle(window)
    return pane.page(name)


def tick(window, page, name, text):
    ticks = named(page, name, QListWidget)
    ticks.setCurrentItem(ticks.findItems(text, Qt.MatchFlag.MatchExactly)[0])
    QTest.keyClick(ticks, Qt.Key.Key_Space)
    settle(window)


def test_one_click_on_the_verdict_shows_the_papers_finding(window, pane):
    click(pane, "Move pi(-4) and emugap(-1) into the equation")
    settle(window)
    page = pane.page("move")
    assert page.isVisible()
    assert "γ_f falls from 0.655 to 0.067" in page.sheet.conclusion.text
    assert window.document.model.diagnostics.moved_instruments == ("pi(-4)", "emugap(-1)")
    click(page, "Add as a model")
    assert window.document.model.equation.endswith("kappa_1*pi(-4) + kappa_2*emugap(-1)")
    assert window.current == "estimation"
    window.document.undo()
    window.document.undo()
    assert window.document.analysis.model == (PUBLISHED,)


def test_the_verdict_stands_alone_with_each_step_once(window, pane):
    assert not pane.page("strength").isVisible()
    rows = (pane.verdict.opening, *pane.verdict.rows)
    assert [row.button.isVisible() for row in rows] == [True, False, True, True, True, True]


def test_a_next_step_edits_the_model_unless_it_is_out_of_date(window, pane):
    window.document.edit_model("Shorten", sample="1975Q1 1998Q1")
    click(pane, "Use HAC standard errors")
    assert window.document.model == PUBLISHED.replace(sample="1975Q1 1998Q1")
    window.document.undo()
    settle(window)
    click(pane, "Use HAC standard errors")
    settle(window)
    assert window.document.model.covariance.kind == "hac"
    assert pane.verdict.rows[2].answer.finding != "covariance"
    click(pane, "See the robust set")
    assert window.current == "sets"


def test_every_page_shows_a_result_without_editing_the_model_or_leaking_widgets(window, pane):
    for name in (name for name, diagnostic in DIAGNOSTICS.items() if diagnostic.on_series):
        page = show(window, pane, name)
        assert page.area.state is State.CURRENT, name
        assert page.sheet.tables.tables or page.sheet.conclusion.text.startswith("Choose"), name
    assert [len(pane.page(name).sheet.plots) for name in ("residuals", "stability", "fit")] == [3, 1, 2]
    assert not window.document.modified
    show(window, pane, "residuals")
    before = len(pane.findChildren(QWidget))
    window.document.edit_model("Change the sample", sample="1974Q1 1998Q1")
    settle(window)
    assert len(pane.findChildren(QWidget)) == before


def test_choices_are_stored_and_undone(window, pane):
    page = show(window, pane, "suspects")
    tick(window, page, "Suspect instruments", "s(-1)")
    tick(window, page, "Suspect instruments", "s(-2)")
    assert window.document.model.diagnostics == DiagnosticsSpec(suspect_instruments=("s(-1 to -2)",))
    assert "s(-1) and s(-2)" in page.sheet.conclusion.text
    window.document.undo()
    settle(window)
    assert list(map(str, named(page, "Suspect instruments", QListWidget).ticked)) == ["s(-1)"]
    click(page, "Reset")
    assert window.document.model == PUBLISHED

    page = show(window, pane, "encompassing")
    choose(page, "New rival variable", "URX")
    choose(page, "Date of the new rival variable", "t−1")
    click(page, "Add the rival variable")
    settle(window)
    assert window.document.model.diagnostics.encompassing == ("URX(-1)",)
    assert page.sheet.tables.tables[0].header[-1] == "In the equation"


def test_the_present_value_model_brings_its_series(window, pane):
    page = show(window, pane, "present-value")
    named(page, "Discount", QDoubleSpinBox).setValue(0.91)
    click(page, "Include in reports")
    settle(window)
    assert window.document.model.diagnostics == DiagnosticsSpec(tools=("present-value",), discount=0.91)
    shown = run_diagnostic(window.document.study, window.document.model, "present-value").main.fit.theta
    click(page, "Add as a model")
    assert "present_value(s, 0.91, 1, 12)" in window.document.analysis.series.values()
    assert window.document.study.fit(window.document.model).theta == pytest.approx(shown)


def test_a_faulty_specification_is_said_once_and_the_pane_recovers(window):
    pane = open_pane(window, "diagnostics", euro_study(HYBRID.replace(instruments=("1",))))
    assert "Too few instruments" in pane.area.message
    assert not pane.page("strength").isVisible()
    window.document.replace_model("Repair", HYBRID)
    settle(window)
    click(pane, "Show the tests")
    settle(window)
    assert pane.page("strength").area.state is State.CURRENT


def test_the_verdict_opens_with_what_the_data_allow_and_offers_a_better_test(window):
    pane = open_pane(window, "diagnostics", euro_study(HYBRID.replace(robust_test="s")))
    assert "he data allow" in pane.verdict.opening.text
    click(pane, "Use the recommended test")
    settle(window)
    assert window.document.model.robust_test.startswith("filtered")
    assert "Filtered" in pane.verdict.opening.text


def test_one_click_leaves_the_influential_periods_out(window, pane):
    page = show(window, pane, "influence")
    before = window.document.study.design(PUBLISHED).nobs
    page.area.run()  # while it runs again, the button waits
    page.sheet.conclusion.button.click()
    assert window.document.model == PUBLISHED
    settle(window)
    click(page, page.sheet.conclusion.button.text())
    settle(window)
    assert window.document.study.design(window.document.model).nobs < before
    window.document.undo()
    assert window.document.model == PUBLISHED


def test_the_page_stays_when_the_list_loses_its_current_entry(window, pane):
    page = show(window, pane, "fit")
    named(pane, "Tests").setCurrentItem(None)
    assert page.isVisible()


def test_a_panel_lists_its_own_tests_and_opens_a_unit(window):
    pane = open_pane(window, "diagnostics", open_study(resource("examples", "45-simulated-regions.toml")))
    assert pane.verdict.rows[2].accessibleName() == "Do the units share a slope?"
    click(pane, "See each unit's slope")
    settle(window)
    assert named(pane, "Tests").findItems("Residuals", Qt.MatchFlag.MatchRecursive)[0].isHidden()
    page = pane.page("units")
    plot, unit = page.sheet.plots[0], page.area.result.shown.units[4]
    box = plot.item.getViewBox()
    spot = plot.view.mapFromScene(box.mapViewToScene(QPointF(4, box.viewRect().center().y())))
    QTest.mouseClick(plot.view.viewport(), Qt.MouseButton.LeftButton, pos=spot)
    settle(window)
    assert (window.document.model.unit, window.document.model.panel, window.current) == (unit, None, "estimation")
