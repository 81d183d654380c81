import pytest
from gui_support import choose, click, named, open_pane, settle
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QDialog, QListWidget, QSpinBox, QWidget
from support import HYBRID, euro_study
from template_cases import US_SERIES, us_model, us_study

from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.requests.sets import ConfidenceSetSpec
from nkpc_engine.model.templates.registry import TEMPLATES
from nkpc_engine.model.terms import Term, parse_terms

LEFT, SHIFT = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ShiftModifier
TYPED = HYBRID.replace(equation="pi = a + b*pi(+1) + k*s", parameters=("a", "b", "k"))


def specify(window, study):
    """By an edit, since opening a study would start by estimating it."""
    window.show_pane("specification")
    window.document.edit("Set up", study.analysis)
    settle(window)
    return window.pane("specification")


@pytest.fixture
def pane(window):
    return specify(window, euro_study())


def cell(pane, name, lag):
    grid = pane.instruments.grid
    return grid.visualItemRect(grid.item(grid.names.index(name), lag)).center()


def lags(window, name):
    settle(window)
    return sorted(-term.shift for term in parse_terms(window.document.model.instruments) if term.name == name)


def retype(box, text):
    box.setFocus()
    box.selectAll()
    QTest.keyClicks(box, text)
    QTest.keyClick(box, Qt.Key.Key_Return)


def test_without_data_the_pane_says_what_comes_next(window):
    assert named(open_pane(window, "specification"), "Import data…", QAbstractButton).isEnabled()


def test_a_role_picked_just_after_the_template_went_leaves_the_model_alone(window, pane):
    role = TEMPLATES[pane._shown.choice.name].roles[-1]
    typed = HYBRID.replace(equation="pi = a + b*pi(+1) + b^2*s", parameters=("a", "b"))
    window.document.replace_model("Type", typed)
    pane.form.fill(role, "pi")
    assert window.document.model == typed


def test_raw_data_become_a_hybrid_curve_by_clicks_alone(window):
    pane = specify(window, us_study(series={}))
    click(pane, "Hybrid Phillips curve")
    for offer in ("Build inflation…", "Build labour share…"):
        settle(window)
        assert not named(pane, "Estimate").isEnabled()
        click(pane, offer)
        settle(window)
        click(next(dialog for dialog in pane.findChildren(QDialog) if dialog.isVisible()), "Add series")
    settle(window)
    assert pane.notice.text.startswith("Ready to estimate")
    assert window.document.model.equation == "pi = c + gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s"
    wanted = []
    window.document.pane_wanted.disconnect()
    window.document.pane_wanted.connect(wanted.append)
    click(pane, "Estimate")
    assert wanted == ["estimation"]


def test_new_model_shows_the_gallery_and_can_be_left(window, pane):
    pane.new_model()
    settle(window)
    click(pane, "Back to the current model")
    settle(window)
    assert not pane.gallery.isVisible()
    pane.new_model()
    settle(window)
    click(pane, "Galí-Gertler curve")
    settle(window)
    click(pane, "Fix β at")
    assert window.document.model.fixed == {"beta": 0.99}
    window.document.undo()
    window.document.undo()
    settle(window)
    assert window.document.analysis.model == (HYBRID,)
    assert not pane.gallery.isVisible()


def test_opening_a_handwritten_model_shows_its_roles_and_changes_nothing(window, pane):
    assert named(pane, "Driving variable", QComboBox).currentText().startswith("s · ")
    assert pane.instruments.count.text() == "10 for 4 parameters: 6 over-identifying"
    assert window.document.model == HYBRID


def test_roles_options_and_extras_rewrite_the_equation(window, pane):
    choose(pane, "Driving variable", "emugap")
    named(pane, "Lags of inflation", QSpinBox).stepUp()
    click(pane, "Impose γ_f + γ_b = 1")
    choose(pane, "New regressor", "Step dummy")
    retype(named(pane, "Period of the new regressor"), "1980Q1")
    click(pane, "Add the regressor")
    settle(window)
    curve = "pi = c + gamma_f*pi(+1) + (1 - gamma_f - gamma_b2)*pi(-1) + gamma_b2*pi(-2) + lambda*emugap"
    assert window.document.model.equation == f"{curve} + kappa_1*step(1980Q1)"
    assert pane.notice.text == "Ready to estimate, on 104 observations."
    click(pane, "Add the regressor")
    assert "in the equation already" in pane.notice.text
    click(pane, "Remove from extra regressors")
    assert window.document.model.equation == curve
    assert window.document.model.instruments == HYBRID.instruments


def test_a_survey_takes_the_place_of_the_lead(window):
    pane = specify(window, us_study(us_model()))
    choose(pane, "Expectations", "Survey: the previous")
    settle(window)
    assert "gamma_f*expected(-1)" in window.document.model.equation
    assert named(pane, "Survey forecast", QComboBox).currentText().startswith("expected")


def test_the_user_is_told_when_a_set_goes_with_its_parameter(window):
    spec = HYBRID.replace(confidence_set=(ConfidenceSetSpec(name="back", parameter="gamma_b"),))
    pane, told = specify(window, euro_study(spec)), []
    window.document.told.connect(lambda text, _: told.append(text))
    choose(pane, "Template", "Pure")
    assert "the confidence set 'back'" in told[0]


def test_instruments_are_ticked_by_click_drag_and_shift_click(window, pane):
    surface = pane.instruments.grid.viewport()
    QTest.mouseClick(surface, LEFT, pos=cell(pane, "pi", 3))
    assert lags(window, "pi") == [1, 2, 4, 5]
    QTest.mouseClick(surface, LEFT, SHIFT, cell(pane, "pi", 5))
    assert lags(window, "pi") == [1, 2]
    QTest.mousePress(surface, LEFT, pos=cell(pane, "s", 3))
    QTest.mouseMove(surface, cell(pane, "emugap", 4))
    QTest.mouseRelease(surface, LEFT, pos=cell(pane, "emugap", 4))
    assert lags(window, "s") == lags(window, "emugap") == [1, 2, 3, 4]
    QTest.mouseClick(surface, LEFT, pos=cell(pane, "pi", 0))
    assert lags(window, "pi") == [1, 2]


def test_instruments_are_ticked_by_keyboard_and_by_row(window, pane):
    grid = pane.instruments.grid
    grid.setCurrentCell(grid.names.index("s"), 2)
    QTest.keyClick(grid, Qt.Key.Key_Right, SHIFT)
    QTest.keyClick(grid, Qt.Key.Key_Space)
    assert lags(window, "s") == [1, 2, 3]
    for expected in ([], [1, 2, 3, 4]):
        grid.verticalHeader().sectionClicked.emit(grid.names.index("emugap"))
        assert lags(window, "emugap") == expected
    choose(pane, "Add a series to the instruments", "STN")
    assert lags(window, "STN") == [1, 2]
    click(pane, "Constant as an instrument")
    assert lags(window, "1") == []


def test_instruments_outside_the_grid_are_listed_and_kept(window):
    odd = ("s(+1)", "trend()", "lost(-1)", "log((")
    pane = specify(window, euro_study(HYBRID.replace(instruments=(*HYBRID.instruments, *odd))))
    listed = named(pane, "Other instruments", QListWidget)
    assert [listed.item(row).text() for row in range(listed.count())] == list(odd)
    QTest.mouseClick(pane.instruments.grid.viewport(), LEFT, pos=cell(pane, "pi", 5))
    assert set(odd) <= set(window.document.model.instruments)
    for _ in range(2):
        settle(window)
        click(pane, "Remove from other instruments")
    settle(window)
    assert Term("trend()") in parse_terms(window.document.model.instruments)
    assert "dated t+1 or later" in pane.notice.text


def test_the_sample_is_typed_dragged_and_released(window, pane):
    retype(named(pane, "First period"), "1975Q1")
    settle(window)
    assert window.document.model.sample == "1975Q1 1998Q1"
    assert pane.sample.region.getRegion() == (1975, 1998)
    pane.sample.region.setRegion((1980.3, 2030))
    settle(window)
    assert window.document.model.sample == "1980Q2 1998Q2"
    for sample in ("1980Q2 end", "1980Q2 1998Q2"):
        click(pane, "Latest")
        settle(window)
        assert window.document.model.sample == sample
    click(pane, "All that the data allow")
    settle(window)
    assert window.document.model.sample is None
    assert named(pane, "First period").text() == "1972Q2"


def test_a_sample_that_the_lags_outgrow_can_be_trimmed(window):
    pane = specify(window, euro_study(HYBRID.replace(sample="1970Q1 1990Q1")))
    assert "is missing in" in pane.notice.text
    click(pane, "Trim the sample")
    assert window.document.model.sample == "1972Q2 1990Q1"


def test_parameter_settings_are_stored_and_faults_are_named(window, pane):
    pane.tabs.setCurrentIndex(1)
    table = pane.parameters.settings
    row = table.names.index("gamma_f")
    for column, text in ((2, "1"), (0, "1.5")):
        table.item(row, column).setText(text)
    settle(window)
    assert "lies outside its bounds" in pane.notice.text
    table.item(row, 0).setText("half")
    assert "'half' is not a number" in pane.notice.text
    assert table.item(row, 0).text() == "1.5"
    QTest.keyClicks(named(pane, "Name of the derived parameter"), "total")
    retype(named(pane, "Formula of the derived parameter"), "gamma_f + gamma_b")
    assert window.document.model.derived == {"total": "gamma_f + gamma_b"}


def test_a_typed_equation_is_checked_before_it_is_applied(window):
    pane = specify(window, euro_study(TYPED))
    text = named(pane, "Equation")
    assert text.text() == TYPED.equation
    for draft, cause in (("pi = a + * s", "character 10"), ("pi = a*pi(-1)*s", "linear")):
        retype(text, draft)
        assert cause in pane.typed.notice.text
        assert window.document.model == TYPED
    text.setText("pi = a + k*emugapp")
    assert "meant to be the series 'emugap'" in pane.typed.notice.text
    text.setText("pi = a + g*")
    QTest.keyClicks(text, "emu")
    QTest.keyClick(text.suggestions.popup(), Qt.Key.Key_Tab)
    QTest.keyClick(text, Qt.Key.Key_Return)
    assert window.document.model == TYPED.replace(equation="pi = a + g*emugap", parameters=("a", "g"))


def test_editing_leaves_no_widgets_behind(window, pane):
    def count_after_a_cycle():
        for template in ("Taylor", "Hybrid"):
            choose(pane, "Template", template)
            settle(window)
        return len(pane.findChildren(QWidget))

    assert count_after_a_cycle() == count_after_a_cycle()


def test_an_own_equation_in_other_series_gets_instruments_of_its_own(window):
    pane = specify(window, us_study(series={}))
    click(pane, "Your own equation")
    settle(window)
    retype(named(pane, "Equation"), "UNRATE = a + b*UNRATE(+1) + k*FEDFUNDS(-1)")
    settle(window)
    assert window.document.model.instruments == ("1", "UNRATE(-1 to -4)", "FEDFUNDS(-1 to -4)")
    assert pane.notice.text.startswith("Ready to estimate")


def test_periods_are_left_out_by_typing_and_faults_are_named(window, pane):
    box = named(pane, "Periods to leave out")
    retype(box, "1990, 1974Q2 to 1974Q3")
    settle(window)
    assert window.document.model.exclude == Exclusion(("1974Q2 1974Q3", "1990Q1 1990Q4"))
    assert pane.notice.text == "Ready to estimate, on 86 observations, with 18 left out."
    choose(pane, "What is left out", "As observations only")
    settle(window)
    assert pane.notice.text == "Ready to estimate, on 98 observations, with 6 left out."
    kept = window.document.model
    for draft, cause in (("2020", "outside the data"), ("1990Q5", "not a period"), ("1991Q1 1990Q1", "after its end")):
        retype(box, draft)
        assert cause in pane.notice.text
        assert (window.document.model, box.text()) == (kept, draft)
    retype(box, "1973-1997")
    settle(window)
    assert "observations" in pane.notice.text
    assert not named(pane, "Estimate").isEnabled()
    retype(box, "1970Q2, 1990Q1")
    settle(window)
    assert "1970Q2 lies outside the sample" in pane.notice.text
    click(pane, "Remove that period")
    assert window.document.model.exclude == Exclusion(("1990Q1",), "rows")


def test_the_user_is_told_when_the_sample_moves_past_an_exclusion(window):
    pane, told = specify(window, euro_study(HYBRID.replace(exclude=Exclusion(("1974Q2",))))), []
    window.document.told.connect(lambda text, _: told.append(text))
    retype(named(pane, "First period"), "1980Q1")
    assert window.document.model.exclude == Exclusion()
    assert "the exclusion of 1974Q2" in told[0]


def test_a_shock_becomes_three_instruments_and_can_stand_alone(window, pane):
    for alone, lags, expected in ((False, "4", HYBRID.instruments), (True, "6", ("1",))):
        click(pane, "Add a shock…")
        dialog = next(each for each in pane.findChildren(QDialog) if each.isVisible())
        choose(dialog, "Shock", "STN")
        named(dialog, "Lags", QSpinBox).setValue(int(lags))
        if alone:
            click(dialog, "Use shocks only, and drop the other instruments")
        click(dialog, "Add instruments")
        settle(window)
        assert window.document.model.instruments == (*expected, *(f"almon(STN, {lags}, {power})" for power in range(3)))
        assert pane.notice.text.startswith("Ready to estimate")


def test_units_that_do_not_match_are_put_right_by_a_click(window):
    pane = specify(window, us_study(us_model("taylor-rule"), series=US_SERIES | {"pi": "100 * dlog(GDP / GDPC1)"}))
    assert "needs inflation at an annual rate" in pane.notice.text
    click(pane, "Match the units")
    settle(window)
    assert "beta*(4*pi(+1))" in window.document.model.equation
    assert pane.notice.text.startswith("Ready to estimate")


def test_a_threshold_past_the_data_is_named_and_a_search_cures_it(window, pane):
    choose(pane, "Slope", "Differs above")
    settle(window)
    retype(named(pane, "Threshold"), "50")
    settle(window)
    assert "no observations above the threshold of 50" in pane.notice.text
    click(pane, "Search")
    settle(window)
    assert window.document.model.searched_threshold
    assert pane.notice.text.startswith("Ready to estimate")


def test_inflation_is_rebuilt_in_the_units_of_the_survey(window):
    series = US_SERIES | {"pi": "100 * dlog(GDP / GDPC1)"}
    pane = specify(window, us_study(us_model(expectations="survey"), series=series))
    assert "times the size" in pane.notice.text
    click(pane.notice, "Build inflation…")
    settle(window)
    click(window, "Add series")
    settle(window)
    assert "times the size" not in pane.notice.text


def test_a_regressor_that_holds_the_dependent_variable_is_offered_its_lag(window):
    spec = HYBRID.replace(equation="pi = c + b*moving_average(pi, 4)", parameters=("c", "b"), estimator="ols")
    pane = specify(window, euro_study(spec))
    assert not named(pane, "Estimate").isEnabled()
    click(pane, "Use the lagged form")
    settle(window)
    assert window.document.model.equation == "pi = c + b*moving_average(pi, 4)(-1)"
    assert pane.notice.text.startswith("Ready to estimate")
