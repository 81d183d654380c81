"""Where a sample's observations lie on the calendar, so that rows on either side of a gap are never neighbours."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask


@dataclass(frozen=True, eq=False)
class Spacing:
    places: Index | None = None
    """(T,): each observation's distance from the first. None if they are consecutive."""

    @classmethod
    def of(cls, rows: Index) -> "Spacing":
        """For ascending rows of the data."""
        return cls(rows - rows[0]) if len(rows) and rows[-1] - rows[0] >= len(rows) else UNBROKEN

    @property
    def has_gaps(self) -> bool:
        return self.places is not None

    def rows(self, length: int) -> Index:
        return np.arange(length) if self.places is None else self.places

    def stretches(self, length: int) -> list[slice]:
        """The unbroken runs of the T observations."""
        starts = np.flatnonzero(np.diff(self.rows(length)) > 1) + 1
        return [slice(*ends) for ends in pairwise([0, *starts.tolist(), length])]

    def linked(self, length: int, lag: int = 1) -> Mask:
        """(T - lag,): whether observations t and t + lag lie in one stretch."""
        rows = self.rows(length)
        linked: Mask = rows[lag:] - rows[: max(length - lag, 0)] == lag
        return linked

    def on_calendar(self, values: Array, axis: int = -2, gap: float = 0.0) -> Array:
        """The values with `gap` in each dropped period."""
        if self.places is None:
            return values
        moved = np.moveaxis(values, axis, 0)
        filled = np.full((self.places[-1] + 1, *moved.shape[1:]), gap)
        filled[self.places] = moved
        return np.moveaxis(filled, 0, axis)

    def observed(self, values: Array, axis: int = -2) -> Array:
        """The inverse of `on_calendar`."""
        return values if self.places is None else values.take(self.places, axis)

    def reversed(self) -> "Spacing":
        return self if self.places is None else Spacing(self.places[-1] - self.places[::-1])


UNBROKEN = Spacing()


@dataclass(frozen=True, eq=False, kw_only=True)
class PanelSpacing(Spacing):
    """The observations run unit after unit, with a gap between each two, so that no lag joins them."""

    used: Mask
    """(N, T): the rows of the panel that they are."""

    @classmethod
    def of_panel(cls, used: Mask) -> "PanelSpacing":
        places = np.flatnonzero(np.pad(used, ((0, 0), (0, 1))))
        return cls(places - places[0], used=used)

    @property
    def units(self) -> int:
        return len(self.used)

    @property
    def periods(self) -> int:
        """Those with an observation."""
        return int(np.count_nonzero(self.used.any(axis=0)))

    def on_grid(self, values: Array) -> Array:
        """(..., columns, N, T) from (..., n, columns), with zero in the rows that are not used."""
        columns = values.mT
        if columns.shape[-1] < self.used.size:
            filled = np.zeros((*columns.shape[:-1], self.used.size))
            filled[..., self.used.ravel()] = columns
            columns = filled
        return columns.reshape(*columns.shape[:-1], *self.used.shape)
