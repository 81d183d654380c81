"""Panels and missing months in the Data pane, driven by clicks."""

import numpy as np
import pytest
from gui_support import choose, click, named, open_pane, settle
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog

from nkpc_engine.model.spec import ModelSpec

UNITS = ("Austria", "Euro area", "Spain", "Sweden")
PRICES = np.round(100 * np.exp(np.random.default_rng(0).normal(0.01, 0.01, (4, 36)).cumsum(axis=1)), 2)
QUARTERS = [f"{2000 + row // 4}Q{row % 4 + 1}" for row in range(36)]


def dialog_of(window):
    (shown,) = [each for each in window.findChildren(QDialog) if each.isVisible()]
    return shown


def press(window, name, parent=None):
    click(parent or dialog_of(window), name)
    settle(window)


def start_import(window, path, header, rows):
    path.write_text(header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    window.open_paths([path])
    settle(window)
    return dialog_of(window)


def click_on(view, index):
    QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=view.visualRect(index).center())


def test_a_panel_from_its_file_to_one_unit_as_a_model(window, tmp_path):
    rows = [(unit, QUARTERS[t], PRICES[i, t], t * t % 7) for i, unit in enumerate(UNITS) for t in range(36)]
    dialog = start_import(window, tmp_path / "p.csv", "country,date,cpi,gap", rows)
    assert dialog.summary.text() == "2 quarterly series for 3 units, 2000Q1 to 2008Q4"
    assert "unticked under Units: Euro area" in dialog.notes.text
    choose(dialog, "Panel, with units in", "Not a panel")
    settle(window)
    assert dialog.summary.text().startswith("8 quarterly series, ")
    press(window, "Read as a panel")
    press(window, "Import")
    pane, document = window.pane("data"), window.document
    press(window, "Inflation…", pane)
    press(window, "Add series")
    expected = 100 * np.diff(np.log(PRICES[[0, 2, 3]]))
    np.testing.assert_allclose(document.study.data()["pi"].values[:, 1:], expected)

    pane.views.setCurrentWidget(pane.views.units.parentWidget())
    grid = named(pane, "Units of the panel")
    assert [grid.model().index(0, column).data() for column in (0, 2, 4)] == ["Austria", "2000Q2", "35"]
    for row in (0, 1):
        click_on(grid, grid.model().index(row, 0))
        settle(window)
    assert document.study.data().units == UNITS[1:]

    pane.views.setCurrentIndex(0)
    tiles = named(pane, "Plots by unit")
    assert not tiles.grab().isNull()
    click_on(tiles, tiles.model().index(1, 0))
    assert pane.views.plot.figure.title == "Spain: Inflation"
    table = pane.views.table.model()
    table.setData(table.index(2, table.names.index("gap")), "9")
    settle(window)
    assert document.study.data()["gap"].values[:, 2].tolist() == [4, 9, 4]
    press(window, "Open as a model", pane)
    assert (document.model.name, document.model.unit) == ("Spain", "Spain")
    assert document.study.design(document.model).nobs == 30


def test_files_are_stacked_with_their_series_matched(window, tmp_path):
    files = {"cpi_austria": "date,cpi,jobless", "cpi_spain": "date,CPI,paro", "oil": "date,oil,gas"}
    for place, (name, header) in enumerate(files.items()):
        start_import(
            window, tmp_path / f"{name}.csv", header, zip(QUARTERS, PRICES[place], -PRICES[place], strict=True)
        )
        press(window, "Import")
    press(window, "Stack files as units…", window.pane("data"))
    dialog = dialog_of(window)
    assert dialog.notice.text == "2 units, with 1 series matched."
    press(window, "Match another series")
    choose(dialog, "Series 2 in cpi_austria.csv", "cpi")
    assert dialog.notice.text == "Give each column a name of its own."
    named(dialog, "Name of series 2").setText("u")
    choose(dialog, "Series 2 in cpi_austria.csv", "jobless")
    choose(dialog, "Series 2 in cpi_spain.csv", "paro")
    press(window, "Stack")
    data = window.document.study.data()
    assert (data.units, list(data.series)) == (("Austria", "Spain"), ["cpi", "u", "oil", "gas"])
    np.testing.assert_array_equal([data["cpi"].values, -data["u"].values], [PRICES[:2]] * 2)
    np.testing.assert_array_equal(data["oil"].values, PRICES[2])
    window.pane("data").rename("u", "jobs")
    settle(window)
    np.testing.assert_array_equal(window.document.study.data()["jobs"].values, -PRICES[:2])


@pytest.fixture
def holed(window, tmp_path):
    """Monthly prices without October 2001, made quarterly."""
    rows = [(f"{2000 + t // 12}-{t % 12 + 1:02d}", "" if t == 21 else PRICES[0, t]) for t in range(36)]
    choose(start_import(window, tmp_path / "m.csv", "date,cpi", rows), "Frequency", "Quarterly")
    settle(window)
    press(window, "Import")
    return window.pane("data")


def test_a_gap_is_filled_where_it_is_reported(window, holed):
    assert holed.fault.text == "cpi is missing in 2001Q4."
    document = window.document
    document.edit("Add pi", document.analysis.replace(series={"pi": "400 * dlog(cpi)"}))
    document.add_model(ModelSpec("m", "pi = c + a*pi(-1)", ("c", "a"), estimator="ols"))
    for name in ("estimation", "specification"):
        press(window, "Interpolate cpi", open_pane(window, name))
        assert list(document.analysis.series) == ["cpi", "pi"]
        assert "treated as observed: cpi in 2001-10" in " ".join(document.study.design(document.model).warnings)
        document.undo()
    document.redo()
    october = (PRICES[0, 20] + PRICES[0, 22]) / 2
    assert document.study.data()["cpi"].values[7] == pytest.approx((october + PRICES[0, 22:24].sum()) / 3)
    table = open_pane(window, "data").views.table.model()
    marked = [row for row in range(12) if table.index(row, table.names.index("pi")).data().startswith("≈")]
    assert marked == [7, 8]


def test_a_recipe_works_on_the_months_first(window, holed):
    press(window, "Inflation…", holed)
    choose(dialog_of(window), "Units", "Per cent at an annual rate")
    choose(dialog_of(window), "Compute on", "The months, then take their mean")
    settle(window)
    press(window, "Add series")
    assert window.document.analysis.series == {"pi": "aggregate_mean(1200 * dlog(cpi))"}
    assert window.document.study.data()["pi"].values[1] == pytest.approx(400 * np.log(PRICES[0, 5] / PRICES[0, 2]))


def test_importing_takes_the_reading_that_the_preview_made(window, tmp_path, monkeypatch):
    rows = [(unit, QUARTERS[t], PRICES[i, t]) for i, unit in enumerate(UNITS) for t in range(36)]
    start_import(window, tmp_path / "p.csv", "country,date,cpi", rows)
    monkeypatch.setattr("nkpc_engine.data.loading.read_source", lambda *_: pytest.fail("The file was read again."))
    press(window, "Import")
    np.testing.assert_array_equal(window.document.study.data()["cpi"].values, PRICES[[0, 2, 3]])
