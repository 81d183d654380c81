"""What makes the panes bearable: large fonts, the keyboard, searching, and warnings about slips."""

import numpy as np
import pytest
from gui_support import choose, click, named, open_pane, settle
from PySide6.QtCore import QLocale, Qt
from PySide6.QtGui import QFont
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QDialog, QTabBar, QTabWidget, QWidget
from support import HYBRID, euro_study, quarterly

from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import TemplateChoice
from nkpc_engine.model.templates.curves import HYBRID as HYBRID_TEMPLATE
from nkpc_engine.model.templates.levels import level_warnings
from nkpc_engine.model.terms import Term
from nkpc_gui.panes.registry import PANES
from nkpc_gui.widgets.numbers import DecimalBox
from nkpc_gui.widgets.ticking import TermTicks

QUICK = HYBRID.replace(estimator="2sls", covariance=Covariance(kind="iid"))


@pytest.fixture
def large_font(themed):
    usual, large = themed.font(), QFont(themed.font())
    large.setPixelSize(15)
    themed.setFont(large)
    yield
    themed.setFont(usual)


def specification(window, spec=QUICK):
    window.show_pane("specification")
    window.document.edit("Set up", euro_study(spec).analysis)
    settle(window)
    return window.pane("specification")


def is_nameless(control):
    is_reached = control.isVisible() and control.focusPolicy().value & 1 and control.focusProxy() is None
    has_text = isinstance(control, QTabBar) or (isinstance(control, QAbstractButton) and control.text())
    return is_reached and not has_text and not control.accessibleName()


def test_with_a_large_font_every_page_fits_a_small_screen_and_names_its_controls(large_font, window):
    specification(window)
    for name in PANES:
        pane = open_pane(window, name)
        for tabs in pane.findChildren(QTabWidget)[:1]:
            for index in range(tabs.count()):
                tabs.setCurrentIndex(index)
                settle(window)
                assert not list(filter(is_nameless, pane.findChildren(QWidget))), name
        needed = window.minimumSizeHint()
        assert needed.width() <= 1280, name
        assert needed.height() <= 690, name


def test_a_role_is_found_by_typing_and_undo_works_from_its_box(window):
    pane = specification(window)
    window.activateWindow()
    box = named(pane, "Inflation", QComboBox)
    box.setFocus()
    settle(window)
    box.lineEdit().selectAll()
    QTest.keyClicks(box, "yed")
    box.completer().popup().hide()
    QTest.keyClick(box, Qt.Key.Key_Return)
    settle(window)
    assert window.document.model.equation.startswith("YED =")
    assert pane.notice.text.startswith("YED looks like a level")
    QTest.keyClick(window.windowHandle(), Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert window.document.model == QUICK


def test_a_click_cures_too_few_instruments_and_a_taylor_rule_gets_annual_inflation(window):
    pane = specification(window, QUICK.replace(instruments=("1",)))
    click(pane, "Use the usual instruments")
    settle(window)
    assert pane.notice.text.startswith("Ready to estimate")

    choose(pane, "Template", "Taylor rule")
    settle(window)
    click(pane, "Build the inflation")
    settle(window)
    click(pane.findChild(QDialog), "Add series")
    settle(window)
    built = window.document.model.template.roles["inflation"]
    assert window.document.analysis.series[built].startswith("400 * ")


@pytest.mark.parametrize(
    ("mean", "trend", "noise", "is_level"),
    [(1, 0.01, 0.001, True), (100, 0, 0.5, True), (3, 0, 0.5, False), (70, 0, 15, False), (0, 0, 1, False)],
    ids=["rising index", "flat index", "inflation", "very high inflation", "deflation too"],
)
def test_only_a_level_is_called_one(mean, trend, noise, is_level):
    draws = np.random.default_rng(1).normal(size=(2, 80))
    data = quarterly(p=mean + trend * np.arange(80) + noise * draws[0], s=draws[1])
    roles = dict(zip((role.key for role in HYBRID_TEMPLATE.roles), ("p", "s"), strict=False))
    assert bool(level_warnings(TemplateChoice(HYBRID_TEMPLATE.name, roles), data)) == is_level


def test_a_decimal_box_takes_a_point_in_any_locale(qtbot):
    heard, usual = [], QLocale()
    QLocale.setDefault(QLocale("de_DE"))
    try:
        qtbot.addWidget(box := DecimalBox("Bandwidth", 0, 10_000, heard.append, decimals=3, step=1))
    finally:
        QLocale.setDefault(usual)
    box.selectAll()
    QTest.keyClicks(box, "4.500\r")
    assert heard == [4.5]


def test_a_term_is_ticked_by_a_click_on_its_text_or_its_box(qtbot):
    heard, terms = [], [Term("emugap", -1), Term("pi", -4)]
    qtbot.addWidget(ticks := TermTicks("Terms", heard.append))
    ticks.show_terms(terms, [])
    cell = ticks.visualItemRect(ticks.item(0))
    for x in (cell.right() - 8, cell.left() + 8):
        spot = cell.center()
        spot.setX(x)
        QTest.mouseClick(ticks.viewport(), Qt.MouseButton.LeftButton, pos=spot)
    assert heard == [terms[:1], []]
