from gui_support import choose, click, named, open_pane, settle
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QCheckBox
from support import HYBRID, euro_study

from nkpc_engine.analysis.toml_file import format_analysis, parse_analysis
from nkpc_engine.model.requests.robustness import BreaksSpec, SweepSpec

SHORT = HYBRID.replace(instruments=("1", "pi(-1 to -3)", "s(-1 to -2)"), robust_test="filtered-s")


def click_year(window, tab, year, modifier=Qt.KeyboardModifier.NoModifier):
    box = tab.timeline.item.getViewBox()
    spot = tab.timeline.view.mapFromScene(box.mapViewToScene(QPointF(year, box.viewRect().center().y())))
    QTest.mouseClick(tab.timeline.view.viewport(), Qt.MouseButton.LeftButton, modifier, spot)
    settle(window)


def test_dates_are_picked_on_the_plot_or_typed_and_the_regimes_open_as_models(window):
    pane = open_pane(window, "robustness", euro_study(SHORT))
    pane.show_breaks()
    tab = pane.breaks
    click(tab, "Look for breaks")
    settle(window)
    assert "best-fitting date" in tab.headline.text()
    click_year(window, tab, 1985)
    assert tab.regimes.tables[0].header[1:] == ("1972Q2–1984Q4", "1985Q1–1998Q1", "Bootstrap p", "Wald p")
    click_year(window, tab, 1992, Qt.KeyboardModifier.ShiftModifier)
    click_year(window, tab, 1981)
    assert window.document.model.breaks == BreaksSpec(dates=("1981Q1", "1992Q1"))
    assert list(tab.sets.figure.legend()) == ["1972Q2–1980Q4", "1981Q1–1991Q4", "1992Q1–1998Q1"]

    box = named(tab, "Break dates")
    box.selectAll()
    QTest.keyClicks(box, "1973Q1\r")
    settle(window)
    assert "too short" in tab.fault.text
    assert not tab.regimes.tables
    click_year(window, tab, 1985)
    choose(tab, "Tested for a change", "λ")
    settle(window)
    assert (tab.fault.text, tab.area.result.sup_wald.df) == ("", 1)
    analysis = window.document.analysis
    assert parse_analysis(format_analysis(analysis).encode()) == analysis

    click(tab, "Open the regimes as models")
    assert [each.sample for each in window.document.analysis.model[1:]] == ["1972Q2 1984Q4", "1985Q1 1998Q1"]


def test_the_other_views_show_the_tests_the_dates_and_the_qll_set(window):
    tab = open_pane(window, "robustness", euro_study(SHORT.replace(breaks=BreaksSpec()))).breaks
    tab.views.setCurrentIndex(1)
    assert [row[0] for row in tab.tests.tables[0].rows] == [
        "Bootstrap score",
        "Fit from 1994Q2 on",
        "sup-Wald",
        "qLL-S",
    ]
    assert tab.area.result.sup_wald.date in tab.paths[1].figure.note
    tab.views.setCurrentIndex(2)
    choose(tab, "Number of breaks", "the best 2")
    settle(window)
    assert ", ".join(tab.area.result.split.dates) == tab.best.tables[0].rows[2][1]
    tab.views.setCurrentIndex(3)
    assert list(tab.qll.figure.legend()) == ["qLL-S", "S", "Estimate"]
    tab.findChild(QCheckBox).click()
    settle(window)
    assert list(tab.qll.figure.legend()) == ["Filtered qLL-S", "Filtered S", "Estimate"]


def test_the_clouds_robust_intervals_start_from_the_models_own_test(window):
    tab = open_pane(window, "robustness", euro_study(SHORT.replace(sweep=(SweepSpec("c", lags=(1, 4)),)))).cloud
    click(tab, "Robust intervals")
    settle(window)
    assert (tab.request.robust_test, tab.request.robust_parameters) == ("filtered-s", ("gamma_f", "lambda"))
    click(tab, "Run")
    settle(window)
    assert tab.intervals[1].figure.title == "Robust sets for λ"
