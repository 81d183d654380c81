"""Notices a column that is exactly another series led or lagged, as data sets often store them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset, shifted
from nkpc_engine.model.terms import Term

_FURTHEST = 24
_FEWEST_DISTINCT = 12  # fewer could match by chance, as dummies and seasons do
_SAME = 1e-12
_SHIFT_PREFIX = re.compile(r"^(lead|lag|next|last|prev|f|l)\d*_?", re.IGNORECASE)


def shifted_columns(names: Iterable[str], dependent: str, data: Dataset) -> dict[str, Term]:
    """What each of the named series is, if it is another one at another date.

    The data cannot say which of two such columns is dated t. The dependent variable is, and so is one that the other
    is named after, as `gap` is beside `gap_lead` or `L2_gap`.
    """
    if data.units:  # the unit with the longest record speaks for all
        known = np.isfinite(np.atleast_2d(data[dependent].values)).sum(axis=1) if dependent in data.series else [0]
        data = data.of_unit(data.units[int(np.argmax(known))])
    plain = {name: series.values for name, series in data.series.items() if series.lookahead == 0 or name == dependent}
    originals = {}
    for name in dict.fromkeys(names):
        if name == dependent or name not in data.series or not np.isfinite(data.series[name].lookahead):
            continue
        stems = (name.casefold(), _SHIFT_PREFIX.sub("", name).casefold())
        namesakes = [
            other for other in plain if other != name and any(stem.startswith(other.casefold()) for stem in stems)
        ]
        bases = [base for base in (dependent, *sorted(namesakes, key=len)) if base in plain]
        copies = _copies(data.series[name].values, np.array([plain[base] for base in bases])) if bases else []
        if copies and copies[0][1]:
            originals[name] = Term(bases[copies[0][0]], copies[0][1])
    return originals


def dated(terms: Iterable[Term], copies: Mapping[str, Term]) -> tuple[Term, ...]:
    """With `pi(+1)` in place of a column that holds it."""
    return tuple(copies[term.name].moved(term.shift) if term.name in copies else term for term in terms)


def with_dates(data: Dataset, columns: dict[str, Term]) -> Dataset:
    """The data with those columns dated as if a formula had shifted them."""
    moved = {name: replace(data.series[name], lookahead=term.shift) for name, term in columns.items()}
    return replace(data, series={**data.series, **moved}) if moved else data


def _copies(values: Array, table: Array) -> list[tuple[int, int]]:
    """Each row of the table, and its shift, that equals the values wherever both exist."""
    present = np.flatnonzero(~np.isnan(values))
    if len(present) < _FEWEST_DISTINCT:
        return []
    middle = present[len(present) // 2]
    start = max(middle - _FURTHEST, 0)
    near = np.abs(table[:, start : middle + _FURTHEST + 1] - values[middle]) <= _SAME * abs(values[middle])
    candidates = [(int(row), int(place + start - middle)) for row, place in np.argwhere(near)]
    return [(row, shift) for row, shift in candidates if _is_same(values, shifted(table[row], shift))]


def _is_same(first: Array, second: Array) -> bool:
    both = ~np.isnan(first + second)
    first, second = first[both], second[both]
    if not (np.abs(first - second) <= _SAME * np.abs(first)).all():
        return False
    return len(np.unique(np.diff(first))) >= _FEWEST_DISTINCT  # of the changes, so that no trend is another's lead
