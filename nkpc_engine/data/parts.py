"""The months, or quarters, behind aggregated series, for formulas that work on them before they are aggregated."""

from collections.abc import Sequence

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import FREQUENCY_NAMES, PER_YEAR, Calendar
from nkpc_engine.data.source import Aggregate
from nkpc_engine.errors import InputError, listing

AGGREGATE_FUNCTIONS: dict[str, Aggregate] = {"aggregate_mean": "mean", "aggregate_last": "last", "aggregate_sum": "sum"}


def part_count(name: str, data: Dataset) -> int:
    """3 for a monthly series in quarterly data, and 1 for a series that was not aggregated."""
    parts = data[name].parts
    return parts.values.shape[-1] if parts else 1


def finer_calendar(calendar: Calendar, count: int) -> Calendar:
    """The same span, with each period cut into `count`."""
    frequency = next(name for name, per_year in PER_YEAR.items() if per_year == count * calendar.per_year)
    return Calendar(frequency, count * calendar.start, count * calendar.length)


def before_aggregation(data: Dataset, names: Sequence[str]) -> Dataset:
    """These series at the frequency that their files give them."""
    counts = {part_count(name, data) for name in names}
    if not names or 1 in counts:
        cause = f"{min(names, key=lambda name: part_count(name, data))} is not one" if names else "the formula has none"
        raise InputError(
            f"Only an imported series that is finer than these {FREQUENCY_NAMES[data.calendar.frequency]} data can be "
            f"aggregated, and {cause}."
        )
    if len(counts) > 1:
        raise InputError(f"{listing(names)} are not all of one frequency. Aggregate each by itself.")
    (count,) = counts
    series = {}
    for name in names:
        coarse = data[name]
        assert coarse.parts
        filled = frozenset(each._replace(row=count * each.row) for each in coarse.filled)
        values = coarse.parts.values.reshape(*coarse.values.shape[:-1], -1)
        series[data.resolve(name)] = Series(values, coarse.label, filled=filled)
    return Dataset(finer_calendar(data.calendar, count), series, units=data.units, origins=data.origins)


def aggregated(finer: Series, length: int, how: Aggregate) -> Series:
    """A series on the finer calendar, as one of `length` periods."""
    parts = finer.values.reshape(length, -1)
    count = parts.shape[1]
    filled = frozenset(each._replace(row=each.row // count) for each in finer.filled)
    return Series(combined(parts, how), lookahead=float(np.ceil(finer.lookahead / count)), filled=filled)


def combined(parts: Array, how: Aggregate) -> Array:
    """One value for each row. An incomplete period is missing."""
    total: Array = parts.sum(axis=1)
    if how == "last":
        return np.where(np.isnan(total), np.nan, parts[:, -1])
    return total / parts.shape[1] if how == "mean" else total


def finest_series(data: Dataset) -> Dataset | None:
    """The aggregated series that were finest, as they were before. None if no series was aggregated."""
    counts = {name: part_count(name, data) for name in data.series}
    most = max(counts.values(), default=1)
    return before_aggregation(data, [name for name, count in counts.items() if count == most]) if most > 1 else None
