"""A newcomer's path, by clicks alone: a downloaded file, a curve, its verdict, a robust set and a table."""

import csv

import numpy as np
import pandas as pd
import pytest
from gui_support import choose, click, settle
from linearmodels.iv import IV2SLS
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog, QFileDialog
from scipy.special import fdtrc

from nkpc_engine.resources import resource


@pytest.fixture
def download(tmp_path):
    """The bundled US data as a provider would send them: a title, dates as days, and the newest first."""
    table = pd.read_csv(resource("data", "us.csv"), index_col="period").loc["1960Q1":"1997Q4"]
    table = table[["PCECTPI", "ULCNFB", "IPDNBS"]]
    table.index = pd.PeriodIndex(table.index, freq="Q").to_timestamp().rename("observation_date")
    path = tmp_path / "download.csv"
    path.write_text("Prices and unit labour costs\n\n" + table[::-1].to_csv(lineterminator="\n"))
    return path, table


def press(window, *names):
    """Each button in turn, in the dialog if one is open."""
    for name in names:
        click(next((each for each in window.findChildren(QDialog) if each.isVisible()), window), name)
        settle(window)


def hybrid_curve_data(table):
    pi, share = 100 * np.log(table.PCECTPI).diff(), 100 * np.log(table.ULCNFB / table.IPDNBS)
    s = share - share.mean()
    lags = {f"{name}{lag}": series.shift(lag) for name, series in (("pi", pi), ("s", s)) for lag in range(1, 5)}
    return pd.DataFrame({"pi": pi, "lead": pi.shift(-1), "s": s, "c": 1.0, **lags}).dropna()


def anderson_rubin_p_value(data, gamma_f, slope):
    residual = (data.pi - gamma_f * data.lead - slope * data.s).to_numpy()
    instruments, included = data.drop(columns=["pi", "lead", "s"]), data[["c", "pi1"]]
    full, short = (np.linalg.lstsq(x.to_numpy(), residual)[1][0] for x in (instruments, included))
    tested, left = instruments.shape[1] - 2, len(data) - instruments.shape[1]
    return fdtrc(tested, left, (short - full) / tested / (full / left))


def read_csv(path):
    return list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_a_download_becomes_a_confidence_set_and_an_exported_table(window, download, tmp_path, monkeypatch):
    path, table = download
    targets = [tmp_path / "estimates.csv", tmp_path / "grid.csv"]
    answers = iter(targets)
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path)], ""))
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(next(answers)), ""))

    press(window, "Import data…", "Import", "Choose a model", "Hybrid Phillips curve")
    press(window, "Build inflation…", "Add series", "Build labour share…", "Add series")
    assert window.focusWidget().text() == "Estimate"
    click(window, "Estimate")
    click(window, "Covariance")
    choose(window, "Covariance", "iid")
    choose(window, "Main estimator", "2SLS")
    settle(window)

    data = hybrid_curve_data(table)
    excluded = data.drop(columns=["pi", "lead", "s", "c", "pi1"])
    peer = IV2SLS(data.pi, data[["c", "pi1"]], data[["lead", "s"]], excluded).fit().params
    expected = {"c": peer.c, "gamma_f": peer.lead, "gamma_b": peer.pi1, "lambda": peer.s}
    shown = window.pane("estimation").table
    assert {name: found.value for name, found in shown.columns[0].fit.estimates.items()} == pytest.approx(expected)

    export_link = shown.view.cursorRect(shown.view.document().find("Export…")).center()
    export_link.setX(export_link.x() - 12)
    QTest.mouseClick(shown.view.viewport(), Qt.MouseButton.LeftButton, pos=export_link)
    settle(window)
    exported = next(line for line in read_csv(targets[0]) if line and line[0] in ("gamma_f", "γ_f"))
    assert float(exported[1]) == pytest.approx(peer.lead, abs=5e-4)

    press(window, "Read the verdict")
    assert all(row.isVisible() and row.answer.sentence for row in window.pane("diagnostics").verdict.rows)

    panes = window.sidebar.panes
    (entry,) = panes.findItems("Confidence sets", Qt.MatchFlag.MatchExactly)
    QTest.mouseClick(panes.viewport(), Qt.MouseButton.LeftButton, pos=panes.visualItemRect(entry).center())
    choose(window, "Test", "AR (iid errors)")
    settle(window)
    assert window.pane("sets").plot.figure.title == "95% robust set (AR test)"
    press(window, "Export grid…")
    grid = pd.read_csv(targets[1], encoding="utf-8-sig")
    assert grid.p_value.min() < 0.05 < grid.p_value.max()
    for _, point in grid.loc[[grid.p_value.idxmax(), (grid.p_value - 0.05).abs().idxmin()]].iterrows():
        assert point.p_value == pytest.approx(anderson_rubin_p_value(data, point.gamma_f, point["lambda"]), rel=1e-4)
