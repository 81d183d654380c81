"""The Estimation pane, driven by clicks."""

import pytest
from gui_support import choose, click, named, open_pane, settle
from plain_panels import SLOPE, ragged_columns
from PySide6.QtCore import Qt, QUrl
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QCheckBox, QDialog, QLabel
from support import HYBRID, euro_study, panel

from nkpc_engine.analysis.allowed import RobustIntervals
from nkpc_engine.analysis.opening import open_whole
from nkpc_engine.analysis.result import ModelResult
from nkpc_engine.analysis.saving import save_study
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.inference.registry import robust_test
from nkpc_engine.model.requests.sets import ConfidenceSetSpec
from nkpc_engine.model.settings import Completing, Covariance, Optimiser
from nkpc_engine.progress import Cancelled
from nkpc_engine.report.charts.chart import Whiskers
from nkpc_gui.panes.estimation import results
from nkpc_gui.widgets.result_area import ResultArea, State


@pytest.fixture
def pane(window, monkeypatch):
    """Robust intervals take most of the time, so all tests but one do without them."""
    test = robust_test(euro_study().design(HYBRID), ["lambda"], "ar")
    monkeypatch.setattr(ModelResult, "intervals", RobustIntervals({}, test, 0.95))
    return open_pane(window, "estimation", euro_study())


def cells(pane, name):
    settle(pane.window())
    return next(row[1:] for row in pane.table.view.tables[0].rows if getattr(row[0], "name", row[0]) == name)


def pick_from(menu, text):
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text() == text).trigger()


def enter(field, text):
    field.selectAll()
    QTest.keyClicks(field, text)
    QTest.keyClick(field, Qt.Key.Key_Return)


def test_slow_robust_intervals_wait_for_run_and_then_join_the_table(window, monkeypatch):
    monkeypatch.setattr(results, "UNASKED_SECONDS", -1)
    pane = open_pane(window, "estimation", euro_study(HYBRID.replace(covariance=Covariance(kind="iid"))))
    assert len(cells(pane, "gamma_f")) == 2
    click(pane.table.robust_notice, "Run")
    estimate, wald, robust = cells(pane, "gamma_f")
    assert wald.pieces[0][0] < estimate.value < wald.pieces[0][1]
    assert any(low < estimate.value < high for low, high in robust.pieces)


def test_robust_intervals_come_unasked(pane):
    assert pane.table.view.tables[0].header[-1] == "Robust 95%"


def test_ticks_add_reorder_and_remove_estimators_and_undo(window, pane):
    click(pane, "More estimators")
    click(pane, "LIML")
    assert [round(cell.value, 3) for cell in cells(pane, "gamma_f")[:2]] == [0.652, 0.760]
    choose(pane, "Main estimator", "LIML")
    assert window.document.model.estimators == ("liml", "gmm")
    settle(window)
    click(pane, "LIML")
    click(pane, "GMM")
    assert window.document.model.estimators == ("gmm",) and named(pane, "GMM", QCheckBox).isChecked()
    window.document.undo()
    settle(window)
    assert pane.table.view.tables[0].header[1:3] == ("LIML", "GMM") and named(pane, "LIML", QCheckBox).isChecked()


def test_an_estimator_that_does_not_apply_says_why(window, pane):
    window.document.edit_model("", estimator="ols", instruments=())
    settle(window)
    assert not named(pane, "GMM", QCheckBox).isEnabled()
    assert any("need instruments" in text.text() for text in pane.findChildren(QLabel) if text.isVisible())


def test_tabs_wait_until_they_have_something_to_show(window, pane):
    def shown():
        settle(window)
        return [pane.tabs.isTabVisible(pane.tabs.indexOf(tab)) for tab in (pane.optima, pane.full_information)]

    assert shown() == [False, False]
    window.document.edit_model("", bounds={"gamma_f": (0.0, 0.3)}, also=("fiml",))
    assert shown() == [True, True]


def test_covariance_settings_and_presets_are_stored(window, pane):
    click(pane, "Covariance")
    choose(pane, "Match a package", "R gmm")
    assert cells(pane, "gamma_f")[0].std_error == pytest.approx(0.0517286424)
    choose(pane, "Bandwidth rule", "Fixed bandwidth")
    settle(window)
    named(pane, "Bandwidth").setValue(2.5)
    click(pane, "Centre")
    expected = Covariance(kernel="quadratic-spectral", bandwidth=2.5, prewhiten=True, std_errors="updated")
    assert window.document.model.covariance == expected
    choose(pane, "Covariance", "West")
    settle(window)
    choose(pane, "MA order", "MA(1)")
    choose(pane, "GMM standard errors", "Efficient")
    assert cells(pane, "gamma_f")[0].value == pytest.approx(0.703876264, abs=1e-6)
    assert named(pane, "Match a package").value is None


def test_restrictions_are_picked_typed_corrected_and_removed(window, pane):
    click(pane, "Restrictions to test")
    choose(pane, "Pick a restriction", "gamma_f + gamma_b")
    settle(window)
    typed = named(pane, "Type a restriction")
    enter(typed, "lamda = 0")
    assert "Did you mean 'lambda'" in typed.parent().parent().notice.text and typed.text() == "lamda = 0"
    enter(typed, "lambda = 0")
    settle(window)
    enter(named(pane, "Restriction restriction_1"), "lambda = 0.1")
    settle(window)
    click(pane, "Remove the restriction homogeneity")
    settle(window)
    assert window.document.model.restrictions == {"restriction_1": "lambda = 0.1"}
    assert "Wald: λ = 0.1" in pane.table.view.toPlainText()


def test_the_var_and_the_optimiser_are_stored(window, pane):
    click(pane, "VAR for FIML and OI-GMM")
    click(pane, "Optimiser")
    pick_from(pane.completing.variables.entries, "emugap")
    choose(pane, "VAR lags", "By BIC")
    click(pane, "Estimate it jointly (FIML)")
    choose(pane, "Tolerance", "1e-06")
    named(pane, "Starts").setValue(40)
    assert window.document.model.completing == Completing(("s", "emugap"), "bic", joint=False)
    assert window.document.model.optimiser == Optimiser(tolerance=1e-6, starts=40)


def test_a_system_is_built_by_clicks_and_taken_apart_again(window, pane):
    click(pane, "More estimators")
    click(pane, "System FIML")
    settle(window)
    dialog = pane.findChild(QDialog)
    click(dialog, "Add equation")
    click(dialog, "Add equation")
    click(dialog, "OK")
    # With every instrument in both equations, system FIML is LIML.
    assert cells(pane, "gamma_f")[1].value == pytest.approx(0.7603389, abs=1e-6)
    click(pane, "Edit equations…")
    settle(window)
    dialog = pane.findChild(QDialog)
    named(dialog, "Other equations").setPlainText("s = a*emugaps(-1)")
    assert "In equation 1" in dialog.notice.text and not named(dialog, "OK").isEnabled()
    named(dialog, "Other equations").setPlainText("")
    click(dialog, "OK")
    assert window.document.model == HYBRID


def test_a_duplicate_is_compared_in_the_table_and_the_plot(window, pane):
    pick_from(pane.comparison.options, "Duplicate this model and compare")
    window.document.edit_model("", sample="1980Q1 1998Q1")
    assert len(cells(pane, "gamma_f")) == 2 and "sample differs" in pane.table.notice.text
    pane.tabs.setCurrentWidget(pane.coefficients)
    settle(window)
    choose(pane, "Parameters to plot", "γ_f")
    assert [text for _, text in pane.coefficients.plots[0].figure.y.ticks] == ["hybrid", "hybrid (1980Q1–1998Q1)"]
    pick_from(pane.comparison.options, "This model alone")
    pane.tabs.setCurrentWidget(pane.table)
    settle(window)
    assert pane.table.view.tables[0].title == "hybrid (1980Q1–1998Q1): estimates"


def test_fit_and_optima_follow_the_model(window, pane):
    choose(pane, "Main estimator", "CUE")
    settle(window)
    assert pane.tabs.isTabVisible(pane.tabs.indexOf(pane.optima))
    pane.tabs.setCurrentWidget(pane.optima)
    settle(window)
    assert "Rival 1" in pane.optima.view.tables[0].header
    pane.tabs.setCurrentWidget(pane.fit)
    settle(window)
    actual, fitted = (line.y for line in pane.fit.fitted.figure.marks)
    assert actual - fitted == pytest.approx(4 * window.document.study.fit(window.document.model).residuals)


def test_a_bad_model_shows_its_error_and_no_figures(window, pane):
    window.document.edit_model("", instruments=("1",))
    settle(window)
    assert "Too few instruments" in pane.table.area.message and not pane.table.view.isVisible()


def test_the_models_to_compare_are_saved_and_follow_a_new_name(window, pane, tmp_path):
    window.document.add_model(HYBRID.replace(name="left out"))
    window.document.select("hybrid")
    pick_from(pane.comparison.options, "Duplicate this model and compare")
    pick_from(pane.comparison.options, "Main estimators only")
    window.document.edit_model("", name="renamed", also=("2sls",))
    save_study(window.document.study, tmp_path / "a.nkpc")
    open_pane(window, "estimation", open_whole(tmp_path / "a.nkpc").study)
    assert pane.table.view.tables[0].header == ("", "hybrid\nGMM", "renamed\nGMM")


def test_labels_and_hidden_rows_reach_the_clipboard_and_can_be_undone(window, pane):
    pane.table.view.anchorClicked.emit(QUrl("edit:0"))
    dialog = pane.findChild(QDialog)
    named(dialog, "Label of γ_f, expected inflation").setText("Forward <weight>")
    named(dialog, "Label of GMM").setText("(1)")
    click(dialog, "Show c, constant")
    click(dialog, "Show Wald 95% GMM")
    click(dialog, "OK")
    settle(window)
    pane.table.view.anchorClicked.emit(QUrl("copy:0"))
    lines = QApplication.clipboard().text().splitlines()
    assert lines[1] == "\t(1)\tRobust 95%" and "Forward <weight>\t0.652\t" in lines
    assert not any(line.startswith("c\t") for line in lines)
    window.document.undo()
    assert cells(pane, "c")


def test_one_line_of_notes_is_in_view_and_the_banner_is_not_repeated(window, pane):
    window.document.edit_model("", also=("gmm-iterated",), optimiser=Optimiser(max_iterations=1))
    settle(window)
    view = pane.table.view
    assert "1972Q2 to 1998Q1, T = 104" in view.toPlainText() and "Instruments" not in view.toPlainText()
    view.anchorClicked.emit(QUrl("notes:0"))
    assert "Instruments (10)" in view.toPlainText() and "did not converge" not in view.toPlainText()
    assert "did not converge" in pane.table.notice.text and pane.table.notice.text in view.tables[0].notes


def test_a_plot_without_a_note_is_not_squashed_by_one_with_a_note(window, pane):
    window.resize(1280, 720)
    window.document.edit_model("", equation="pi = c + gamma_f*emugap(-1) + gamma_b*pi(-1) + lambda*s")
    pane.tabs.setCurrentWidget(pane.fit)
    settle(window)
    assert not pane.fit.fitted.figure.note
    assert pane.fit.fitted.view.height() > 0.9 * pane.fit.residuals.view.height() > 120


def test_a_fault_in_a_refresh_or_a_drawing_leaves_no_old_result_current(window, pane, monkeypatch, qtbot):
    for broken, estimator in (("lacks_model", "2sls"), ("_draw", "liml")):
        with monkeypatch.context() as patch, qtbot.captureExceptions() as faults:
            patch.setattr(pane.table.area, broken, lambda *given: 1 / 0)
            window.document.edit_model("", estimator=estimator)
            settle(window)
        assert faults and pane.table.area.state is State.FAILED and not pane.table.view.isVisible()
        window.document.undo()
        assert cells(pane, "gamma_f")[0].value == pytest.approx(0.652, abs=5e-4)
        assert not any("Out of date" in each.text() for each in pane.findChildren(QLabel) if each.isVisible())


def test_a_count_that_qt_cannot_hold_is_refused_in_words(window):
    grids = [{"gamma_f": (0, 1, count), "lambda": (0, 1, 5)} for count in (5, 3_000_000_000)]
    specs = [
        HYBRID.replace(name=str(grid), confidence_set=(ConfidenceSetSpec("a", "ar", grid=grid),)) for grid in grids
    ]
    sets = open_pane(window, "sets", euro_study(*specs))
    window.document.select(specs[1].name)
    settle(window)
    (area,) = (each for each in sets.findChildren(ResultArea) if each.isVisible())
    assert not area.content.isVisible() and "15,000,000,000" in area.message


def test_a_likelihood_estimate_gets_its_intervals_in_the_table_and_the_plot(window, pane):
    window.document.edit_model("", also=("fiml",), completing=Completing(lags=2, joint=False))
    estimate, interval = cells(pane, "gamma_f")[1], cells(pane, "γ_f, 95% by likelihood")[1]
    assert any(low <= estimate.value <= high for low, high in interval.pieces)
    assert "n/a" not in pane.table.view.toPlainText()
    pane.tabs.setCurrentWidget(pane.coefficients)
    settle(window)
    choose(pane, "Parameters to plot", "γ_f")
    assert {mark.colour for mark in pane.coefficients.plots[0].figure.marks if isinstance(mark, Whiskers)} == {0, 1}


def test_cancelled_likelihood_intervals_are_offered_again(window, pane, monkeypatch):
    def cancelled(*given):
        raise Cancelled

    with monkeypatch.context() as patch:
        patch.setattr(results, "table_likelihoods", cancelled)
        window.document.edit_model("", also=("fiml",), completing=Completing(lags=2, joint=False))
        settle(window)
    assert "cancelled" in pane.table.likelihood_notice.text
    click(pane.table.likelihood_notice, "Run")
    assert cells(pane, "γ_f, 95% by likelihood")[1].pieces and not pane.table.likelihood_notice.text


def test_a_panel_is_offered_its_own_estimators_and_clusters(window, pane):
    study = Study(Analysis(model=(SLOPE,)), given=panel(**ragged_columns())).with_tests_named()
    open_pane(window, "estimation", study)
    ticks = {tick.text() for tick in pane.estimators.findChildren(QCheckBox) if tick.isVisible()}
    assert ticks == {"OLS", "2SLS", "GMM", "Mean group"} and not pane.completing.isVisible()
    click(pane, "Covariance")
    choose(pane, "Covariance", "Clustered by period")
    assert cells(pane, "Units")[0].value == 12 and "clustered by period" in pane.table.view.tables[0].notes[0]
    choose(pane, "Covariance", "Driscoll-Kraay")
    assert (window.document.model.covariance.kind, window.document.model.covariance.by) == ("driscoll-kraay", None)
    pane.tabs.setCurrentWidget(pane.fit)
    settle(window)
    assert pane.fit.residuals.figure.title.startswith("Residuals across units")
