"""Datasets to and from pandas, for the Python API."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from nkpc_engine.data.cells import Cell
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.formats.sheet import number_cells, tidy_sheet
from nkpc_engine.data.layouts import read_series
from nkpc_engine.data.layouts.table import Detected
from nkpc_engine.data.names import short_names
from nkpc_engine.data.observations import lowest_frequency, on_one_calendar, skipped_periods
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import silent

if TYPE_CHECKING:
    from pandas import DataFrame


def from_frame(frame: "DataFrame") -> Dataset:
    """The numeric columns, dated by the index or by a column, as a file's would be. Otherwise they are undated."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError("The data must be a pandas DataFrame with at least one row and one column.")
    columns = [(_title(name), _cells(frame.iloc[:, place])) for place, name in enumerate(frame.columns)]
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    source = DataSource()
    if isinstance(frame.index, pd.PeriodIndex | pd.DatetimeIndex):
        columns.insert(0, ("date", _cells(frame.index)))
        source = DataSource(date_columns=(1,))
    elif not (len(levels) == 1 and levels[0].name is None and levels[0].dtype.kind in "iu" and levels[0].min() < 1000):
        # Anything but pandas' own row numbers may date the rows.
        columns[:0] = [(_title(level.name or "index"), _cells(level)) for level in levels]
    findings = Detected(source)
    found = read_series(tidy_sheet("", columns), source, findings, silent)
    named = [
        replace(series, name=name, label="" if name == series.name else series.name)
        for series, name in zip(found, short_names([series.name for series in found]), strict=True)
    ]
    return on_one_calendar(named, lowest_frequency([s.unit for s in named]), findings.notes + skipped_periods(named))


def _title(name: object) -> str:
    return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def _cells(values: Any) -> list[Cell]:
    import pandas as pd

    if pd.api.types.is_numeric_dtype(values.dtype):
        return number_cells(values.to_numpy(dtype=float, na_value=float("nan")).tolist())
    return ["" if pd.isna(value) is True else _cell(value) for value in values]


def _cell(value: Any) -> Cell:
    import pandas as pd

    if isinstance(value, pd.Period):
        if value.freqstr.startswith("Q") and value.freqstr != "Q-DEC":  # a fiscal quarter, by its last month
            return str(value.asfreq("M", "end").strftime("%YM%m"))
        return str(value.strftime({"Q": "%YQ%q", "M": "%YM%m", "Y": "%Y", "A": "%Y"}.get(value.freqstr[0], "%Y-%m-%d")))
    if hasattr(value, "strftime"):
        return str(value.strftime("%Y-%m-%d"))
    return float(value) if isinstance(value, int | float) else str(value).strip()


def to_frame(dataset: Dataset) -> "DataFrame":
    """A column for each series, on a PeriodIndex or, if the data are undated, on numbers from 1."""
    import pandas as pd

    calendar = dataset.calendar
    if calendar.frequency is None:
        index = pd.RangeIndex(calendar.start, calendar.start + calendar.length)
    else:
        frequency = "Y" if calendar.frequency == "A" else calendar.frequency
        index = pd.period_range(calendar.label(0), periods=calendar.length, freq=frequency)
    return pd.DataFrame({name: series.values for name, series in dataset.series.items()}, index=index)
