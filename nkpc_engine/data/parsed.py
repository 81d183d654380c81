"""Data as parsed: the series that a file gave, and the JSON in which they are stored. docs/projects.md defines it."""

import dataclasses
import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any, Literal, get_type_hints

import msgspec
import numpy as np

from nkpc_engine.data.cells.dates import Unit
from nkpc_engine.data.observations import Integers, Observations, lowest_frequency
from nkpc_engine.data.periods import Frequency, period_label, period_number
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.values import from_plain, to_plain
from nkpc_engine.version import __version__

PARSED_SUFFIX = ".json"

_OPENING = re.compile(rb'\s*\{\s*"nkpc_data"')
_STORED_APART = ("unit", "periods", "values", "aggregate")
_DESCRIPTION = [field for field in dataclasses.fields(Observations) if field.name not in _STORED_APART]
"""The name, the label and whatever else is known of a series. Each is stored under its own key."""


@dataclass(frozen=True, eq=False)
class Reading:
    """A file's series under their own names and at their own dates, before corrections and aggregation."""

    settings: DataSource
    """The `reading_settings` that gave it."""
    frequency: Frequency | None
    series: Sequence[Observations]
    notes: Sequence[str] = ()
    digest: str = ""
    """Of the file's bytes."""
    fingerprint: str = ""
    """Stands for these data in the keys of results."""
    detected: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """The importer's own choices among readings with different values, as settings."""
    other_sheets: Sequence[str] = ()
    unread: Sequence[str] = ()
    """In words, what else the sheet holds."""

    def kept_by(self, source: DataSource) -> list[Observations]:
        keep = set(source.keep or ())
        return [series for series in self.series if source.keep is None or series.name in keep]

    def agrees_with(self, other: "Reading", source: DataSource) -> bool:
        """Whether the source gets the same names and numbers from both."""
        mine, theirs = (
            {(series.name, series.panel_unit): numbers_of(series) for series in reading.kept_by(source)}
            for reading in (self, other)
        )
        return self.frequency == other.frequency and mine == theirs


@dataclass(frozen=True)
class StoredFile:
    """A data file of which some readings are fixed. Any other reading needs its bytes."""

    readings: tuple[Reading, ...]
    content: bytes | None = None


Content = bytes | StoredFile
Files = Mapping[str, Content]
"""By each source's `file`."""


def stored_reading(source: DataSource, files: Files) -> Reading | None:
    content = files.get(source.file or "")
    readings = content.readings if isinstance(content, StoredFile) else ()
    return next((reading for reading in readings if reading.settings == source.reading_settings), None)


def bytes_of(content: Content | None) -> bytes | None:
    return content.content if isinstance(content, StoredFile) else content


@lru_cache(maxsize=8)
def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def fingerprint_of(content: bytes) -> str:
    """Known before the bytes are parsed. Another version may parse them differently."""
    return f"{digest_of(content)} {__version__}"


def source_fingerprint(source: DataSource, files: Files) -> str:
    if reading := stored_reading(source, files):
        return reading.fingerprint
    return fingerprint_of(bytes_of(files.get(source.file or "")) or b"")


def numbers_of(series: Observations) -> tuple[Unit | None, bytes, bytes]:
    """Equal for series with the same values at the same dates."""
    values = np.where(np.isnan(series.values), np.nan, series.values)  # NaN has many bit patterns
    return series.unit, series.periods.astype(np.int64).tobytes(), values.tobytes()


class _Dates(msgspec.Struct):
    frequency: Literal["A", "Q", "M", "D"] | None
    periods: list[str]


class _Document(msgspec.Struct):
    nkpc_data: Literal[2]
    settings: dict[str, Any]
    frequency: Frequency | None
    notes: list[str]
    dates: list[_Dates]
    series: list[dict[str, Any]]


def is_parsed(content: bytes) -> bool:
    return _OPENING.match(content) is not None


def encode_reading(reading: Reading) -> bytes:
    """Numbers are written with the fewest digits that give them back exactly. Each series has a line."""
    places: dict[tuple[Unit | None, bytes], int] = {}
    dates: list[_Dates] = []
    entries = []
    for series in reading.series:
        key = series.unit, series.periods.tobytes()
        if key not in places:
            places[key] = len(dates)
            dates.append(_Dates(series.unit, _labels(series.unit, series.periods)))
        entry = {
            field.name: _finite(getattr(series, field.name))
            for field in _DESCRIPTION
            if getattr(series, field.name) != field.default
        }
        values = series.values.tolist()
        if np.isinf(series.values).any():
            values = [_finite(value) for value in values]
        entries.append({**entry, "dates": places[key], "values": values})
    settings = to_plain(reading.settings, with_defaults=True)
    content = msgspec.json.encode(_Document(2, settings, reading.frequency, list(reading.notes), dates, entries))
    return content.replace(b'{"name":', b'\n{"name":') + b"\n"


def decode_reading(content: bytes) -> Reading:
    try:
        document = msgspec.json.decode(content, type=_Document)
        dates = [(entry.frequency, _periods(entry)) for entry in document.dates]
        hints = get_type_hints(Observations)
        series = [_series(entry, dates, hints) for entry in document.series]
        if any(not _fits(each.unit, document.frequency) for each in series):
            raise ValueError("a series is of another frequency")
    except (msgspec.DecodeError, ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise InputError(f"The stored data are damaged, or are from a newer version: {error}.") from error
    return Reading(from_plain(document.settings, DataSource), document.frequency, series, document.notes)


def _finite(value: Any) -> Any:
    """JSON has no infinity, and NaN becomes null by itself."""
    return str(value) if isinstance(value, float) and np.isinf(value) else value


def _labels(unit: Unit | None, periods: Integers) -> list[str]:
    if unit == "D":
        return [date.fromordinal(day).isoformat() for day in periods.tolist()]
    return [period_label(unit, period) for period in periods.tolist()]


def _periods(dates: _Dates) -> Integers:
    if dates.frequency == "D":
        numbers = [date.fromisoformat(label).toordinal() for label in dates.periods]
    elif dates.frequency is None:
        numbers = [int(label) for label in dates.periods]
    else:
        numbers = [period_number(dates.frequency, *map(int, re.split("[Q-]", label))) for label in dates.periods]
    periods = np.array(numbers, dtype=np.int32).astype(np.int64)
    if not len(periods) or (np.diff(periods) <= 0).any():
        raise ValueError("the periods are not in order")
    return periods


def _series(
    entry: dict[str, Any], dates: Sequence[tuple[Unit | None, Integers]], hints: Mapping[str, Any]
) -> Observations:
    unit, periods = dates[entry.pop("dates")]
    values = np.array(entry.pop("values"), dtype=float)
    if values.shape != periods.shape:
        raise ValueError("a series has not one value for each period")
    described = {key: msgspec.convert(value, hints[key], strict=False) for key, value in entry.items()}
    return Observations(unit=unit, periods=periods, values=values, **described)


def _fits(unit: Unit | None, frequency: Frequency | None) -> bool:
    return (unit is None) == (frequency is None) and lowest_frequency([unit, frequency]) == frequency
