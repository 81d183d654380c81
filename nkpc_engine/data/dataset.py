"""Named series on one calendar."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.data.periods import Calendar
from nkpc_engine.data.source import Aggregate
from nkpc_engine.errors import InputError, listing, suggestion
from nkpc_engine.values import Value


@dataclass(frozen=True)
class Descent:
    """How one series enters another that is built from it. Offsets count periods from the built value's own."""

    offsets: frozenset[int] = frozenset({0})
    dates: frozenset[int] = frozenset({0})
    """The offsets without those at which a change or a growth rate starts."""
    filters: frozenset[str] = frozenset()
    """The functions through which its other periods enter too."""


Ancestry = Mapping[str, Descent]


class Parts(NamedTuple):
    """The months, or quarters, that a series was aggregated from."""

    values: Array
    """(rows, parts of a row), with a first axis of units if the series has one."""
    aggregate: Aggregate


class Filled(NamedTuple):
    """A row of a series that rests on an interpolated value."""

    row: int
    series: str
    period: str
    """With `series`, the value that was interpolated."""
    unit: str = ""
    """In a panel, unless the series is common to all units."""


@dataclass(frozen=True, eq=False)
class Series:
    """One value for each row of the calendar, NaN where missing."""

    values: Array
    """(T,), or in a panel (N, T) unless the series is common to all units."""
    label: str = ""
    lookahead: float = 0
    """How many later periods enter each value: infinite after a two-sided filter."""
    ancestry: Ancestry = field(default_factory=dict)
    """The series that a formula built it from, directly or not."""
    parts: Parts | None = None
    filled: frozenset[Filled] = frozenset()

    def moved(self, shift: int) -> "Series":
        """A lead if the shift is positive, and a lag if it is negative."""
        length = self.values.shape[-1]
        filled = frozenset(
            each._replace(row=each.row - shift) for each in self.filled if 0 <= each.row - shift < length
        )
        return Series(shifted(self.values, shift), lookahead=self.lookahead + shift, filled=filled)

    @property
    def differs_by_unit(self) -> bool:
        return self.values.ndim == 2

    def of_units(self, places: int | list[int], units: Sequence[str]) -> "Series":
        """The rows of a panel's series at these places, which are those of `units`. One place gives a plain series."""
        if not self.differs_by_unit:
            return self
        parts = self.parts and self.parts._replace(values=self.parts.values[places])
        filled = frozenset(each for each in self.filled if each.unit in ("", *units))
        return replace(self, values=self.values[places], parts=parts, filled=filled)


class Description(Value, frozen=True):
    """What a series is called in plain words, and the unit of its values. See `descriptions.py`."""

    name: str = ""
    unit: str = ""


class Origin(NamedTuple):
    """Where an imported series comes from. See `origins.py`."""

    place: int
    """Among the analysis's sources."""
    file: str
    group: str
    """The source that guesses stay within."""
    tag: str
    name: str
    """In its file."""


@dataclass(frozen=True, eq=False)
class Dataset:
    calendar: Calendar
    series: Mapping[str, Series]
    notes: tuple[str, ...] = ()
    faults: Mapping[str, str] = field(default_factory=dict)
    """Why a formula gave no series, by name. The other series stay usable."""
    corrected: Mapping[tuple[str, int, str], float] = field(default_factory=dict)
    """What the file gives for each corrected value, by series, row and the unit of a panel."""
    units: tuple[str, ...] = ()
    """The regions or countries of a panel. Other data have none."""
    dropped_units: tuple[str, ...] = ()
    """Those that the sources have too, and the user left out."""
    descriptions: Mapping[str, Description] = field(default_factory=dict)
    """The user's own, by series."""
    origins: Mapping[str, Origin] = field(default_factory=dict)

    def of_unit(self, unit: str) -> "Dataset":
        """One unit of a panel, as ordinary data."""
        place = self._place(unit)
        series = {name: each.of_units(place, [unit]) for name, each in self.series.items()}
        corrected = {(name, row, ""): was for (name, row, of), was in self.corrected.items() if of in ("", unit)}
        return replace(self, series=series, corrected=corrected, units=(), dropped_units=())

    def of_units(self, units: Sequence[str]) -> "Dataset":
        """A smaller panel, with the units in their present order."""
        places = sorted(set(map(self._place, units)))
        kept = tuple(self.units[place] for place in places)
        return replace(
            self, series={name: each.of_units(places, kept) for name, each in self.series.items()}, units=kept
        )

    def first_where(self, marked: Mask) -> str:
        """The first marked value of a series, as "1990Q1" or, in a panel, "1990Q1 for Ohio"."""
        *unit, row = np.argwhere(marked)[0]
        period = self.calendar.label(int(row))
        return f"{period} for {self.units[unit[0]]}" if unit else period

    def _place(self, unit: str) -> int:
        if not self.units:
            raise InputError(f"There is no unit called '{unit}': the data are not a panel.")
        if unit not in self.units:
            raise InputError(f"The panel has no unit called '{unit}'.{suggestion(unit, self.units)}")
        return self.units.index(unit)

    def find(self, name: str) -> str | None:
        """The stored spelling of a name: exact first, then ignoring case where that is unambiguous."""
        if name in self.series or name in self.faults:
            return name
        matches = [known for known in (*self.series, *self.faults) if known.casefold() == name.casefold()]
        if len(matches) > 1:
            raise InputError(f"'{name}' could be the series {listing(matches, 'or')}. Match the letter case of one.")
        return matches[0] if matches else None

    def has(self, name: str) -> bool:
        return self.find(name) is not None

    def is_built(self, name: str) -> bool:
        """Whether a formula made it from other series."""
        return name in self.series and bool(self.series[name].ancestry)

    def resolve(self, name: str) -> str:
        """The stored spelling of a usable series."""
        stored = self.find(name)
        if stored is None:
            raise InputError(f"There is no series called '{name}'.{suggestion(name, self.series)}")
        if stored in self.faults:
            raise InputError(f"The series '{stored}' could not be built. {self.faults[stored]}")
        return stored

    def __getitem__(self, name: str) -> Series:
        return self.series[self.resolve(name)]


def stacked_units(members: Mapping[int, Series], count: int) -> Series:
    """A panel's series from its units' own, by their places among `count` units. The other units have no values."""
    places, first = list(members), next(iter(members.values()))
    values = np.full((count, len(first.values)), np.nan)
    values[places] = [member.values for member in members.values()]
    finer = [member.parts for member in members.values() if member.parts]
    parts = None
    if len(finer) == len(members) and len({(each.values.shape, each.aggregate) for each in finer}) == 1:
        parts = Parts(np.full((count, *finer[0].values.shape), np.nan), finer[0].aggregate)
        parts.values[places] = [each.values for each in finer]
    label = next((member.label for member in members.values() if member.label), "")
    return Series(values, label, max(member.lookahead for member in members.values()), parts=parts)


def shifted(values: Array, shift: int) -> Array:
    """x(shift): a lead if positive and a lag if negative, missing past the ends of the data."""
    moved = np.full(values.shape, np.nan)
    kept = values.shape[-1] - abs(shift)
    if kept > 0:
        moved[..., max(-shift, 0) :][..., :kept] = values[..., max(shift, 0) :][..., :kept]
    return moved
