"""Has the curve flattened, has it steepened again, and does it bend? By clicks alone, on data where it has and does."""

import numpy as np
import pandas as pd
import pytest
from gui_support import choose, click, named, open_pane, settle
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog, QPushButton
from scipy.signal import lfilter

from nkpc_engine.model.exclusion import Exclusion

PERIODS = pd.period_range("1959Q1", "2025Q2", freq="Q")
SLOPES = (-0.5, -0.1, -0.9)
"""On the unemployment gap: before 1990, until 2020, and since."""


@pytest.fixture
def download(tmp_path):
    """Named as FRED names them. The deflator follows the unemployment gap, and consumer prices bend in vacancies."""
    rng, count, pandemic = np.random.default_rng(0), len(PERIODS), PERIODS.year == 2020

    def cycle(spread, *roots):
        return lfilter([spread], [1, *(-root for root in roots)], rng.standard_normal(count))

    def price_level(pressure):
        inflation = 3 + lfilter([1], [1, -0.4], pressure + cycle(0.2))
        return 100 * np.exp(np.cumsum(inflation - 9 * pandemic) / 400)

    gap, tightness = cycle(0.7, 1.0, -0.8), 0.8 + cycle(0.12, 1.0, -0.8)
    slope = np.select([PERIODS.year < 1990, PERIODS.year <= 2020], SLOPES[:2], SLOPES[2])
    columns = {
        "GDPCTPI": price_level(slope * gap),
        "CPIAUCSL": price_level(0.2 * tightness + 3 * np.maximum(tightness - 1, 0)),
        "UNRATE": 5.5 + gap + 7 * pandemic,
        "NROU": 5.5 + cycle(0.001),
        "VU": tightness,
        "IMPDEF": 100 * np.exp(np.cumsum(cycle(0.02, 0.6))),
    }
    pd.DataFrame(columns, PERIODS.rename("date")).to_csv(path := tmp_path / "us.csv", lineterminator="\n")
    return path


def front(window):
    return next((each for each in window.findChildren(QDialog) if each.isVisible()), window)


def press(window, *names):
    for name in names:
        click(front(window), name)
        settle(window)


def pick(window, name, text):
    choose(front(window), name, text)
    settle(window)


def enter(window, name, text):
    box = named(window, name)
    box.selectAll()
    QTest.keyClicks(box, f"{text}\r")
    settle(window)


def build(window, button, kind, **choices):
    actions = named(window, button, QPushButton).menu().actions()
    next(action for action in actions if action.text() == f"{kind}…").trigger()
    for name, text in choices.items():
        pick(window, name.replace("_", " "), text)
    settle(window)
    press(window, "Add series")


def drag(plot, first, last):
    box, surface = plot.item.getViewBox(), plot.view.viewport()

    def at(year):
        return plot.view.mapFromScene(box.mapViewToScene(QPointF(year, box.viewRect().center().y())))

    QTest.mousePress(surface, Qt.MouseButton.LeftButton, pos=at(first))
    for year in (first - 5, last):
        QTest.qWait(15)  # the plot ignores moves that come faster
        QTest.mouseMove(surface, at(year))
    QTest.mouseRelease(surface, Qt.MouseButton.LeftButton, pos=at(last))


def curve(window):
    """Read the Curve tab, and go back."""
    window.show_pane("estimation")
    pane = window.pane("estimation")
    pane.tabs.setCurrentWidget(pane.curve)
    settle(window)
    shape, finding = pane.curve.area.result[0], pane.curve.finding.text
    open_pane(window, "specification")
    return shape.slopes[:2], finding


def assert_near(estimates, truths):
    """Each is within three standard errors of its own true slope, and further from the other."""
    for estimate, own, other in zip(estimates, truths, truths[::-1], strict=True):
        assert abs(estimate.value - own) < 3 * estimate.std_error < abs(estimate.value - other)


def test_the_three_questions_are_answered_with_no_formula_typed(window, download):
    window.resize(1280, 720)
    estimation = window.pane("estimation")
    estimation.tabs.setCurrentWidget(estimation.curve)
    window.open_paths([download])
    settle(window)
    press(window, "Import", "Choose a model", "Hybrid Phillips curve")
    build(window, "Build the inflation", "Inflation", Units="Per cent at an annual rate")
    build(window, "Build the driving variable", "Labour market")
    drag(window.pane("specification").sample.plot, 2020, 2020.75)
    settle(window)
    assert window.document.model.exclude == Exclusion(("2020Q1 2020Q4",))
    assert "without 2019Q4–2021Q4" in window.header.sample.text()

    robustness = open_pane(window, "robustness")
    robustness.show_breaks()
    press(window, "Look for breaks")
    enter(window, "Break dates", "1990Q1")
    before, after = (regime.fit.estimates["lambda"].value for regime in robustness.breaks.area.result.split.regimes)
    assert before == pytest.approx(SLOPES[0], abs=0.1)
    assert before < after - 0.2

    open_pane(window, "specification")
    pick(window, "Slope", "Differs after a date")
    enter(window, "New slope from", "2021Q1")
    enter(window, "First period", "1990Q1")
    slopes, finding = curve(window)
    assert_near(slopes, SLOPES[1:])
    assert "from 2021Q1 on" in finding

    press(window, "All that the data allow")
    build(window, "Build the inflation", "Inflation", Price_index="CPIAUCSL")
    build(window, "Build the driving variable", "Labour market", Method="Vacancies per unemployed, from the ratio")
    build(window, "Build an extra regressor", "Supply shock")
    pick(window, "Slope", "Differs above a threshold")
    assert window.document.model.equation.endswith("lambda_change*max(tightness - 1, 0) + kappa_1*imports")
    assert_near(curve(window)[0], (0.2, 3.2))
    press(window, "Search")
    assert named(window, "Threshold").value() == pytest.approx(1, abs=0.1)
    _, finding = curve(window)
    assert "more than chance would give" in finding
    assert "allowing for the search" in finding
