"""Reading a file shaped like FRED-QD: 245 series over 266 quarters, under two rows of codes."""

import io
from collections.abc import Callable

import numpy as np
import pandas as pd
from PySide6.QtWidgets import QApplication

from benchmarks.measure import Row, duration, in_turns, peak_mb, seconds
from nkpc_engine.data.loading import load_sources
from nkpc_engine.data.source import DataSource
from nkpc_gui.panes.data.grids import Grid, SeriesModel

SERIES, QUARTERS = 245, 266


def wide_file(series: int, quarters: int) -> bytes:
    """Random walks on many scales. One in five starts late."""
    random = np.random.default_rng(1)
    values = 10 ** random.uniform(0, 4, series) * np.exp(random.normal(0, 0.01, (quarters, series)).cumsum(axis=0))
    values[: quarters // 8, ::5] = np.nan
    first = 4 * 2025 - quarters
    dates = [f"{3 * (period % 4 + 1)}/1/{period // 4}" for period in range(first, first + quarters)]
    header = [
        "sasdate" + "".join(f",X{n}" for n in range(series)),
        "factors" + ",1" * series,
        "transform" + ",5" * series,
    ]
    return ("\n".join(header) + "\n" + pd.DataFrame(values, dates).round(4).to_csv(header=False)).encode()


def _reader(content: bytes) -> Callable[[], object]:
    return lambda: load_sources([DataSource(file="wide.csv")], {"wide.csv": content})


def _scrolling(content: bytes) -> Row:
    """Repaint a full table view, a page further down and across each time."""
    application = QApplication.instance() or QApplication(["benchmark", "-platform", "offscreen"])
    data = load_sources([DataSource(file="wide.csv")], {"wide.csv": content})
    model = SeriesModel()
    model.show(data, list(data.series))
    view = Grid("Table", model)
    view.resize(700, 500)
    view.show()
    application.processEvents()

    def page() -> None:
        for bar in (view.verticalScrollBar(), view.horizontalScrollBar()):
            bar.setValue((bar.value() + bar.pageStep()) % bar.maximum())
        view.repaint()

    time = seconds(page)
    view.close()
    return Row("Data table, scrolling a page", 1000 * time, "ms", f"{len(data.series)} series", at_most=33)


def run(scale: int) -> list[Row]:
    content = wide_file(SERIES, QUARTERS)
    memory = peak_mb(_reader(content))
    if scale == 1:
        ours, theirs = in_turns(_reader(content), lambda: pd.read_csv(io.BytesIO(content)))
        detail = f"{duration(ours)} against {duration(theirs)} for pandas.read_csv"
        return [Row("Import, FRED-QD's size", ours / theirs, "× pandas' time", detail, at_most=10, peak_mb=memory)]
    rows = [_scrolling(wide_file(scale * SERIES, QUARTERS))]
    for grown, shape in (("quarters", (SERIES, scale * QUARTERS)), ("series", (scale * SERIES, QUARTERS))):
        read, name = _reader(wide_file(*shape)), f"Import, {scale} times the {grown}"
        (time, ours), peak = in_turns(read, _reader(content)), peak_mb(read)
        rows.append(Row(name, time / ours, "× the time", duration(time), at_most=1.5 * scale))
        rows.append(Row(name, peak / memory, "× the memory", at_most=1.5 * scale, peak_mb=peak))
    return rows
