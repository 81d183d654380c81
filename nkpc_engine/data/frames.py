"""Datasets to and from pandas, for the Python API."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from nkpc_engine.arrays import Array, as_slice
from nkpc_engine.data.cells import Cell
from nkpc_engine.data.cells.dates import settle
from nkpc_engine.data.cells.stamps import parse_stamps
from nkpc_engine.data.cells.words import TIME_HEADERS, header_key
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.formats.sheet import day_cell, number_cells, tidy_sheet
from nkpc_engine.data.layouts import read_series
from nkpc_engine.data.layouts.table import Detected
from nkpc_engine.data.layouts.values import SURE_CODES, far_code_note, far_codes
from nkpc_engine.data.limits import check_cells
from nkpc_engine.data.names import short_names
from nkpc_engine.data.observations import Integers, Observations, lowest_frequency, on_one_calendar, skipped_periods
from nkpc_engine.data.periods import PER_YEAR, Calendar, Frequency, period_label, period_number
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError, some
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.progress import silent

if TYPE_CHECKING:
    from pandas import DataFrame, Index

_PANDAS_FREQUENCIES: dict[str, Frequency] = {"Q-DEC": "Q", "M": "M", "Y-DEC": "A", "A-DEC": "A"}
_MONTHS_APART: dict[int, Frequency] = {1: "M", 3: "Q", 12: "A"}
_PARTS_OF_A_YEAR: dict[str, Frequency] = {"quarter": "Q", "qtr": "Q", "month": "M"}
_PANDAS_EPOCH = 1970
_LEAST_YEAR = 1000
_QUARTERS, _ISO_DAYS = re.compile(r"([12]\d{3}Q[1-4] )+"), re.compile(r"([12]\d{3}-\d\d-\d\d )+")
_INFINITE = "Look for a division by zero or the log of zero, or replace the value with NaN."


def from_frame(frame: "DataFrame", missing_codes: bool = True) -> Dataset:
    """The numeric columns, dated by the index or by a column, as a file's would be. Otherwise they are undated.

    Numbers with dates that need no interpreting are taken as they are. The importer reads any other frame.
    """
    import pandas as pd

    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError("The data must be a pandas DataFrame with at least one row and one column.")
    index = frame.index
    dataset = _panel(frame) if isinstance(index, pd.MultiIndex) and index.nlevels == 2 else _direct(frame)
    if dataset is None:
        dataset = _imported(frame, missing_codes)
        if dataset.calendar.frequency is None and _is_whole(index):
            numbers = _observation_numbers(index)
            if numbers[-1] > len(numbers):
                values = frame.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float, na_value=np.nan).T
                dataset = _on_periods(frame.columns.tolist(), values, None, numbers)
    return _without_codes(dataset) if missing_codes else dataset


def _without_codes(data: Dataset) -> Dataset:
    """With -999 and its like missing, in arrays that are the dataset's own."""
    dropped: dict[float, list[str]] = {}
    for name, series in data.series.items():
        if np.fmin.reduce(series.values, axis=None) <= max(SURE_CODES):
            for values in np.atleast_2d(series.values):
                for code in far_codes(values):
                    values[values == code] = np.nan
                    dropped.setdefault(code, []).append(name)
    notes = [far_code_note(code, names) for code, names in dropped.items()]
    return replace(data, notes=(*data.notes, *notes)) if notes else data


def _direct(frame: "DataFrame") -> Dataset | None:
    """None unless each column plainly holds numbers, dates or words."""
    index, titles = frame.index, frame.columns.tolist()
    is_numeric = [dtype.kind in "fiub" for dtype in frame.dtypes.tolist()]
    numeric = [place for place, is_so in enumerate(is_numeric) if is_so]
    dated: tuple[Frequency | None, Integers] | None = _periods(index)
    worded = []
    has_row_numbers = _numbers_rows(index)
    for place in np.flatnonzero(np.logical_not(is_numeric)).tolist():
        column = frame.iloc[:, place].array
        if dated is None and has_row_numbers and (in_column := _column_periods(column)):
            dated = in_column
        elif _is_worded(column):
            worded.append(_title(titles[place]))
        else:
            return None
    if not numeric:
        return None
    numbers = frame if all(is_numeric) else frame.take(numeric, axis=1)
    titles, values = [titles[place] for place in numeric], _numbers(numbers)
    if dated is None and has_row_numbers and (parts := _year_and_part(titles, values)):
        dated, kept = parts
        titles, values = [titles[place] for place in kept], values[kept]
    if dated is None:
        # Words may be dates too, as the names of months are.
        if worded or not has_row_numbers or _may_hold_dates(values):
            return None
        dated = None, _observation_numbers(index)
    dataset = _on_periods(titles, values, *dated)
    notes = [f"Columns without numbers were left out: {some(worded)}."] if worded else []
    return replace(dataset, notes=(*notes, *dataset.notes)) if notes else dataset


def _column_periods(column: Any) -> tuple[Frequency, Integers] | None:
    """Of plain dates, as after `read_csv` or `reset_index`."""
    import pandas as pd

    return _text_periods(column.tolist()) if isinstance(column[0], str) else _periods(pd.Index(column))


def _is_worded(column: Any) -> bool:
    """Whether it is text without a digit, which cannot be a series."""
    return isinstance(column[0], str) and not re.search(r"\d", " ".join(map(str, np.asarray(column).tolist())))


def _year_and_part(titles: Sequence[object], columns: Array) -> tuple[tuple[Frequency, Integers], list[int]] | None:
    """The periods in columns headed year and quarter, or year and month, and the places of the other columns."""
    keys = [str(title).lower() for title in titles]
    parts = [key for key in keys if key in _PARTS_OF_A_YEAR]
    if keys.count("year") != 1 or len(parts) != 1 or len(keys) < 3 or "day" in keys:
        return None
    frequency, places = _PARTS_OF_A_YEAR[parts[0]], (keys.index("year"), keys.index(parts[0]))
    years, part = columns[places[0]], columns[places[1]]
    is_year = (years >= _LEAST_YEAR) & (years < 3 * _LEAST_YEAR) & (years == np.floor(years))
    is_part = (part >= 1) & (part <= PER_YEAR[frequency]) & (part == np.floor(part))
    if not (is_year & is_part).all():
        return None
    periods = (years * PER_YEAR[frequency] + part - 1).astype(np.int64)
    steps = np.diff(periods)
    # Months that are three apart are quarters, which the importer settles.
    if not len(steps) or steps.min() < 1 or np.count_nonzero(steps == 1) <= len(steps) / 2:
        return None
    return (frequency, periods), [place for place in range(len(keys)) if place not in places]


def _text_periods(texts: list[Any]) -> tuple[Frequency, Integers] | None:
    """Of distinct dates that all read like 1990Q1, or all like 1990-01-31."""
    import pandas as pd

    joined = " ".join(map(str, texts)) + " "
    if _QUARTERS.fullmatch(joined) and len(set(texts)) == len(texts) == len(joined) // 7:
        return "Q", np.array([period_number("Q", int(text[:4]), int(text[5])) for text in texts])
    if _ISO_DAYS.fullmatch(joined):
        with suppress(ValueError):
            return _periods(pd.DatetimeIndex(np.array(texts, dtype="datetime64[s]")))
    return None


def _panel(frame: "DataFrame") -> Dataset | None:
    """From an index of unit and period, in either order. None if it is something else, such as year and quarter."""
    index = frame.index
    for time in (1, 0):
        if (dated := _level_periods(index.levels[time], index.levels[1 - time])) is not None:
            break
    else:
        return None
    (frequency, periods), unit_codes, time_codes = dated, index.codes[1 - time], index.codes[time]
    if min(unit_codes.min(), time_codes.min()) < 0:
        raise InputError("Some rows of the panel have no unit or no period in the index. Drop them, or fill those in.")
    # A frame that was cut from a larger one keeps all the levels of that.
    has_rows = np.bincount(unit_codes, minlength=len(index.levels[1 - time])) > 0
    units = tuple(str(unit) for unit, is_used in zip(index.levels[1 - time].tolist(), has_rows, strict=True) if is_used)
    used = periods[np.bincount(time_codes, minlength=len(periods)) > 0]
    calendar = Calendar(frequency, int(used.min()), int(np.ptp(used)) + 1)
    if not all(dtype.kind in "fiub" for dtype in frame.dtypes.tolist()):
        frame = frame.select_dtypes(["number", "bool"])
    columns = _numbers(frame)
    size = len(units) * calendar.length
    check_cells(size * len(columns))
    cells = (calendar.length * (np.cumsum(has_rows) - 1) - calendar.start).take(unit_codes) + periods.take(time_codes)
    is_in_order = bool((cells[1:] > cells[:-1]).all())
    if not is_in_order and (counts := np.bincount(cells)).max() > 1:
        unit, row = divmod(int(counts.argmax()), calendar.length)
        raise InputError(
            f"{units[unit]} is listed twice for {calendar.label(row)}. A panel has one row for each unit and period."
        )
    if is_in_order and len(cells) == size:
        placed = np.array(columns, dtype=float, order="C")
    else:
        placed = np.full((len(columns), size), np.nan)
        placed[:, cells] = columns
    titles = [_title(title) for title in frame.columns.tolist()]
    series = {
        name: Series(values.reshape(len(units), -1), "" if name == title else title)
        for name, title, values in zip(_names(titles), titles, placed, strict=True)
    }
    data = Dataset(calendar, series, units=units)
    for name, each in series.items():
        if (infinite := np.isinf(each.values)).any():
            raise InputError(f"The column '{name}' is infinite in {data.first_where(infinite)}. {_INFINITE}")
    return data


def _level_periods(level: "Index", other: "Index") -> tuple[Frequency | None, Integers] | None:
    """The period of each value of an index's level, if it holds the time of a panel whose units are `other`."""
    import pandas as pd

    if dated := _periods(level):
        return dated
    if isinstance(other, pd.PeriodIndex | pd.DatetimeIndex) or header_key(str(other.name)) in TIME_HEADERS:
        return None
    dates = settle(parse_stamps(_cells(level)), DataSource(), named=True)
    if dates.doubt:
        raise dates.doubt
    kinds = {period and period.unit for period in dates.periods}
    for frequency in PER_YEAR:
        if kinds == {frequency}:
            return frequency, np.array([period.number for period in dates.periods if period])
    if kinds == {"D"}:
        raise InputError("The panel's dates are not years, quarters or months. Aggregate them first.")
    if level.dtype.kind in "iu" and not _level_is_dated(other):
        return None, level.to_numpy(dtype=np.int64) - level.min() + 1
    return None


def _level_is_dated(level: "Index") -> bool:
    return all(settle(parse_stamps(_cells(level)), DataSource(), named=True).periods)


def _numbers(frame: "DataFrame") -> Array:
    """(series, rows), of a frame whose columns are all numeric."""
    values: Array = frame.to_numpy()
    if values.dtype.kind != "f":
        values = frame.to_numpy(dtype=float, na_value=np.nan)
    return values.T


def _periods(index: "Index") -> tuple[Frequency, Integers] | None:
    """The frequency and each row's period, if the index is plainly one of distinct years, quarters or months."""
    import pandas as pd

    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) or index.hasnans or not index.is_unique:
        return None
    if isinstance(index, pd.PeriodIndex):
        frequency = _PANDAS_FREQUENCIES.get(index.freqstr)
        return (frequency, index.asi8 + _PANDAS_EPOCH * PER_YEAR[frequency]) if frequency else None
    local = index if index.tz is None else index.tz_localize(None)
    if (local.to_numpy() != local.to_numpy().astype("datetime64[D]")).any():
        return None  # a time of day may be a local midnight in UTC, which the importer settles
    months = local.to_numpy().astype("datetime64[M]").astype(np.int64) + 12 * _PANDAS_EPOCH
    steps = np.diff(np.sort(months))
    step = int(np.median(steps)) if len(steps) else 0
    if step not in _MONTHS_APART or not steps.all() or (steps % step).any():
        return None
    return _MONTHS_APART[step], months // step


def _numbers_rows(index: "Index") -> bool:
    """Whether these are pandas' own row numbers, which cannot be dates."""
    return index.name is None and index.dtype.kind in "iu" and index.min() < _LEAST_YEAR


def _is_whole(index: "Index") -> bool:
    if index.dtype.kind == "f":
        return bool((index.to_numpy() % 1 == 0).all())
    return index.dtype.kind in "iu"


def _may_hold_dates(columns: Array) -> bool:
    """Dates in numbers are whole as in 199001, or near a year as in 1990.25, or else they rise or fall throughout."""
    lowest, highest = np.fmin.reduce(columns, axis=1), np.fmax.reduce(columns, axis=1)
    is_whole = ~(columns > np.floor(columns)).any(axis=1) & (highest > 1)
    is_near_a_year = (lowest >= _LEAST_YEAR) & (highest < 3 * _LEAST_YEAR)
    steps = np.diff(columns)
    is_monotonic = (steps > 0).all(axis=1) | (steps < 0).all(axis=1)
    return bool((is_whole | is_near_a_year | is_monotonic).any())


def _observation_numbers(index: "Index") -> Integers:
    """Counted from 1 at the first row. A number that the index skips is a gap."""
    if not index.is_unique or not (index.is_monotonic_increasing or index.is_monotonic_decreasing):
        raise InputError(
            "The rows have no dates, and their index is repeated or out of order, so their lags are unknown. Sort "
            "them, or call reset_index(drop=True) if they are consecutive as they stand."
        )
    labels = index.to_numpy(dtype=np.int64)
    numbers: Integers = np.abs(labels - labels[0]) + 1
    return numbers


def _on_periods(titles: Sequence[object], columns: Array, frequency: Frequency | None, periods: Integers) -> Dataset:
    """`columns` is (series, rows). They are copied, so a later change to the frame cannot reach a result."""
    start = int(periods.min())
    calendar = Calendar(frequency, start, int(periods.max()) - start + 1)
    check_cells(calendar.length * len(columns))
    if (infinite := np.isinf(columns)).any():
        column, row = np.argwhere(infinite)[0]
        raise InputError(
            f"The column '{_title(titles[column])}' is infinite in {period_label(frequency, int(periods[row]))}. "
            + _INFINITE
        )
    placed = np.full((len(columns), calendar.length), np.nan)
    placed[:, as_slice((periods - start).astype(np.intp))] = columns
    kept = np.flatnonzero(~np.isnan(columns).all(axis=1)).tolist()
    labels = [_title(titles[column]) for column in kept]
    series = {
        name: Series(placed[column], "" if name == label else label)
        for column, label, name in zip(kept, labels, _names(labels), strict=True)
    }
    if calendar.length == len(periods):
        return Dataset(calendar, series)
    if frequency is None:
        note = f"The index skips {calendar.length - len(periods):,} rows. A skipped row is a missing value."
        return Dataset(calendar, series, (note,))
    notes = skipped_periods([Observations("", "", frequency, np.sort(periods), columns[0])])
    return Dataset(calendar, series, tuple(notes))


def _names(titles: Sequence[str]) -> list[str]:
    """A title that can be a name stays whole, however long it is."""
    whole = [is_name(title) for title in titles]
    if len(set(titles)) < len(titles):
        return short_names(titles)
    if all(whole):
        return list(titles)
    return [
        title if is_whole else name for title, is_whole, name in zip(titles, whole, short_names(titles), strict=True)
    ]


def _imported(frame: "DataFrame", missing_codes: bool) -> Dataset:
    import pandas as pd

    columns = [(_title(name), _cells(frame.iloc[:, place])) for place, name in enumerate(frame.columns)]
    source = DataSource(missing_codes=missing_codes)
    if isinstance(frame.index, pd.PeriodIndex | pd.DatetimeIndex):
        columns.insert(0, ("date", _cells(frame.index)))
        source = source.replace(date_columns=(1,))
    elif not _numbers_rows(frame.index):
        levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
        columns[:0] = [(_title(level.name or "index"), _cells(level)) for level in levels]
    findings = Detected(source)
    titled = read_series(tidy_sheet("", columns), source, findings, silent)
    named = [
        replace(series, name=name, label="" if name == series.name else series.name)
        for series, name in zip(titled, _names([series.name for series in titled]), strict=True)
    ]
    notes = findings.notes + skipped_periods(named)
    if any(series.is_stacked for series in titled):
        notes.append("The frame was read as separate series. For a panel, index it by unit and period with set_index.")
    return on_one_calendar(named, lowest_frequency([series.unit for series in named]), notes)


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
    if isinstance(value, datetime):
        return day_cell(value)
    if hasattr(value, "strftime"):
        return str(value.strftime("%Y-%m-%d"))
    return float(value) if isinstance(value, int | float) else str(value).strip()


def period_text(period: object, frequency: Frequency | None, is_last: bool) -> str:
    """As a sample spells it. A date stands for the period that holds it, and a year for its first or last one."""
    if frequency and re.fullmatch(r"\d{4}", str(period)):
        first = int(str(period)) * PER_YEAR[frequency]
        return period_label(frequency, first + PER_YEAR[frequency] - 1 if is_last else first)
    with suppress(ValueError):
        period = date.fromisoformat(period) if isinstance(period, str) and frequency else period
    if isinstance(period, date) and frequency:
        return period_label(frequency, (12 * period.year + period.month - 1) * PER_YEAR[frequency] // 12)
    return str(period)


def calendar_index(calendar: Calendar) -> "Index":
    """A PeriodIndex or, if the data are undated, numbers from 1."""
    import pandas as pd

    if calendar.frequency is None:
        return pd.RangeIndex(calendar.start, calendar.start + calendar.length)
    frequency = "Y" if calendar.frequency == "A" else calendar.frequency
    return pd.period_range(calendar.label(0), periods=calendar.length, freq=frequency)


def to_frame(dataset: Dataset) -> "DataFrame":
    import pandas as pd

    if dataset.units:
        shape = len(dataset.units), dataset.calendar.length
        index = pd.MultiIndex.from_product([dataset.units, calendar_index(dataset.calendar)], names=["unit", "period"])
        columns = {name: np.broadcast_to(series.values, shape).ravel() for name, series in dataset.series.items()}
        return pd.DataFrame(columns, index=index)
    columns = {name: series.values for name, series in dataset.series.items()}
    return pd.DataFrame(columns, index=calendar_index(dataset.calendar))
