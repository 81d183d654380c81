"""The slope from a panel, from its file to the answer, with no formula typed."""

import numpy as np
import pandas as pd
import pytest
from gui_support import click, named, settle
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog, QTabBar

from benchmarks.random_panels import Curves, Regions
from benchmarks.regional_example import QUARTERS, SLOPE, simulated_regions
from nkpc_engine.report.table import lay_out
from nkpc_gui.views.table_view import TableView


def write_long(path, unit, names, first, columns):
    periods = pd.period_range(first, periods=next(iter(columns.values())).shape[1], freq="Q")
    index = pd.MultiIndex.from_product([names, periods], names=[unit, "period"])
    pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).to_csv(path, lineterminator="\n")
    return path


def press(window, *names):
    for name in names:
        click(next((dialog for dialog in window.findChildren(QDialog) if dialog.isVisible()), window), name)
        settle(window)


def go_to(window, pane):
    window.show_pane(pane)
    settle(window)
    return window.pane(pane)


def shown_rows(pane):
    tables = [table for view in pane.findChildren(TableView) if view.isVisible() for table in view.tables]
    lines = [[entry.text for entry in line] for table in tables for line in lay_out(table).lines]
    return {line[0]: line[1:] for line in lines}


def numbers(text):
    return [float(number) for number in text.replace("−", "-").strip("[]").split(",")]


def test_the_regional_slope_before_and_after_a_date(window, tmp_path):
    values = simulated_regions()
    values[0, ::3, : QUARTERS // 8] = np.nan
    columns = dict(zip(("infl_reg", "mean_une", "rp", "qt_bartik_sa"), values, strict=True))
    states = [f"State {number}" for number in range(values.shape[1])]
    window.open_paths([write_long(tmp_path / "states.csv", "state", states, "1968Q1", columns)])
    settle(window)
    press(window, "Import", "Choose a model", "Regional Phillips curve")

    robustness = go_to(window, "robustness")
    tabs = robustness.findChild(QTabBar)
    tabs.setCurrentIndex([tabs.tabText(index) for index in range(tabs.count())].index("Breaks"))
    settle(window)
    press(window, "Look for breaks")
    QTest.keyClicks(named(window, "Break dates"), "1990Q1\r")
    settle(window)

    before, after = (numbers(text) for text in shown_rows(robustness)["ψ, robust 95%"][:2])
    assert 0 < before[0] < SLOPE < before[1] < 1 and 0 < after[0] < SLOPE < after[1] < 1


def test_a_pooled_hybrid_curve_and_each_country_s_slope(window, tmp_path):
    economy = Curves(Regions(12, 120, 0, 0, False), 0.5, 0.4, 0.2, (1.0, -0.7))
    data = economy.draw(np.random.default_rng(0))
    real = np.broadcast_to(1000 * np.exp(0.004 * np.arange(120)), (12, 120))
    nominal = real * np.exp(np.cumsum(data["pi"].values, axis=1) / 100)
    columns = {"gdp_nominal": nominal, "gdp_real": real, "compensation": nominal * np.exp(data["s"].values / 100) / 2}
    countries = ["AT", "BE", "DE", "DK", "ES", "FI", "FR", "IE", "IT", "NL", "PT", "SE"]
    window.open_paths([write_long(tmp_path / "europe.csv", "country", countries, "1995Q1", columns)])
    settle(window)
    press(window, "Import", "Choose a model", "Hybrid Phillips curve", "Build inflation…", "Add series")
    press(window, "Build labour share…", "Add series", "Estimate")

    fit = window.document.study.column(window.document.model).fit
    assert fit.design.panel.units == tuple(countries)
    errors = np.sqrt(np.diag(fit.covariance))
    assert (np.abs(fit.theta - [0.5, 0.4, 0.2]) < 2.5 * errors).all() and errors[2] < 0.1
    diagnostics = go_to(window, "diagnostics")
    press(window, "See each unit's slope")
    slopes = [numbers(shown_rows(diagnostics)[country][0])[0] for country in countries]
    assert np.median(slopes) == pytest.approx(fit.theta[2], abs=2 * errors[2]) and len(set(slopes)) > 6
