"""Which rows of the data a model uses."""

import re
from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np

from nkpc_engine.arrays import Array, Index, as_slice
from nkpc_engine.data.interpolation import MissingValue
from nkpc_engine.data.periods import Calendar
from nkpc_engine.errors import InputError
from nkpc_engine.model.terms import Term

_BETWEEN_PERIODS = re.compile(r"[\s,;–]+|-(?=\d{4})")  # 1990-01 and 1990-Q1 have a dash of their own
START, END = "start", "end"
"""In place of a sample's first or last period: as far as the data allow."""


def parse_sample(text: str | None, calendar: Calendar, widest: Callable[[], range] | None = None) -> range:
    """The rows of a sample such as "1960Q1 1997Q4". An open end is that of the `widest` sample, or of the data."""
    if text and not calendar.length:
        raise InputError("There are no data to take a sample from. Import some first.")
    ends = sample_ends(text)
    if len(ends) != 2:
        raise InputError(
            f"The sample '{text}' must be a first and a last period, such as "
            f"'{format_sample(range(calendar.length), calendar)}' or '{calendar.label(0)} {END}'."
        )
    is_open = ends[0] == START or ends[1] == END
    possible = widest() if widest and is_open else range(calendar.length)
    if ends == [START, END]:
        return possible
    first = possible[0] if ends[0] == START else calendar.row(ends[0])
    last = possible[-1] if ends[1] == END else calendar.row(ends[1])
    ends = [calendar.label(first), calendar.label(last)]
    if first > last:
        raise InputError(f"The sample starts in {ends[0]}, after its end in {ends[1]}.")
    if first < 0 or last >= calendar.length:
        raise InputError(
            f"The sample {ends[0]} to {ends[1]} lies outside the data, which run from {calendar.label(0)} to "
            f"{calendar.label(calendar.length - 1)}."
        )
    return range(first, last + 1)


def sample_ends(text: str | None) -> list[str]:
    """Its first and last period, or START and END, if it is well written. A lone period is the first."""
    ends = [word.lower() if word.lower() in (START, END) else word for word in _ends(text or "")]
    if not ends:
        return [START, END]
    if len(ends) == 1 and (text or "").strip().startswith(ends[0]):
        return [ends[0], END]
    return ends


def sample_between(first: str, last: str) -> str | None:
    return None if (first, last) == (START, END) else f"{first} {last}"


def has_open_end(sample: str | None) -> bool:
    return sample_ends(sample)[-1] == END


def with_open_end(sample: str | None) -> str | None:
    return sample_between(sample_ends(sample)[0], END)


def moved_sample(sample: str | None, before: range, after: range, calendar: Calendar) -> str | None:
    """The sample once its rows are `after`. An end that has not moved stays open if it was."""
    ends = sample_ends(sample)
    first = START if ends[0] == START and after[0] == before[0] else calendar.label(after[0])
    last = END if ends[-1] == END and after[-1] == before[-1] else calendar.label(after[-1])
    return sample_between(first, last)


def parse_periods(text: str, calendar: Calendar) -> range:
    """The rows of one excluded period, or of a first and a last. They may run past the ends of the data."""
    ends = _ends(text)
    if len(ends) not in (1, 2):
        raise InputError(f"The excluded period '{text}' must be one period, or a first and a last.")
    first, last = calendar.row(ends[0]), calendar.row(ends[-1])
    if first > last:
        raise InputError(f"The excluded period starts in {ends[0]}, after its end in {ends[1]}.")
    return range(first, last + 1)


def _ends(text: str) -> list[str]:
    return [word for word in _BETWEEN_PERIODS.split(text) if word.lower() not in ("", "to", "-")]


def format_sample(rows: range, calendar: Calendar) -> str:
    return f"{calendar.label(rows[0])} {calendar.label(rows[-1])}"


def widest_sample(columns: Mapping[Term, Array]) -> range:
    """From the first complete row to the last. There may be gaps between them."""
    lacking = reduce(np.logical_or, map(np.isnan, columns.values()))
    complete = np.flatnonzero(~np.atleast_2d(lacking).all(axis=0))  # in a panel, one complete unit is enough
    if not len(complete):
        _require_every_period(columns)
        empty = next((term for term, values in columns.items() if np.isnan(values).all()), None)
        cause = f"{empty} has no values" if empty else "their series do not overlap"
        raise InputError(f"No period has every term of the model, so the sample is empty: {cause}.")
    return range(int(complete[0]), int(complete[-1]) + 1)


def _require_every_period(columns: Mapping[Term, Array]) -> None:
    for term, values in columns.items():
        steps = np.diff(np.flatnonzero(~np.isnan(values)))
        if len(steps) > 2 and steps.min() == steps.max() > 1:
            raise InputError(
                f"{term.name} has a value only every {steps[0]} periods, so the model mixes frequencies. Use one "
                "frequency for all its series."
            )


def require_complete(columns: Mapping[Term, Array], rows: range | Index, calendar: Calendar) -> None:
    """Refuse a missing value inside the sample. Closing the gap would shift every later lag."""
    index = np.arange(rows.start, rows.stop) if isinstance(rows, range) else rows
    picked = as_slice(index)
    for term, values in columns.items():
        missing = np.isnan(values[picked])
        if not missing.any():
            continue
        row, widest = int(index[missing.argmax()]), widest_sample(columns)
        message = f"{term.name} is missing in {calendar.label(row + term.shift)}"
        message += f", which {term} needs in {calendar.label(row)}" if term.shift else ", inside the sample"
        _require_every_period({term: values})
        if row in widest:
            advice = "Fill the gap by interpolation, leave that period out, or choose a sample on one side of it."
            raise MissingValue(f"{message}. {advice}", term.name, row + term.shift)
        raise InputError(
            f"{message}. The data allow a sample from {calendar.label(widest[0])} to {calendar.label(widest[-1])}."
        )
