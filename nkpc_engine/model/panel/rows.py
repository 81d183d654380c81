"""The rows of a panel that a model uses, and its columns on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.functions import NO_DATA
from nkpc_engine.errors import InputError
from nkpc_engine.model.panel.effects import backward_deviations, forward_deviations, stranded_rows, within
from nkpc_engine.model.settings import PanelSpec
from nkpc_engine.model.spacing import PanelSpacing
from nkpc_engine.model.terms import Term, parse_terms, term_series


@dataclass(frozen=True, eq=False)
class Panel:
    """N units that have rows in use, over the T periods from the first such row to the last."""

    spec: PanelSpec
    data: Dataset
    places: Index
    """(N,): of the units, among those of the data."""
    span: range
    used: Mask
    """(N, T)"""
    weights: Array
    """(N, T), with a mean of 1 over the rows in use and zero elsewhere."""
    allowed: Mask
    """Over all periods of the data: those in the sample, and not excluded."""
    missing: Mapping[str, int]
    """By unit, the rows of the span that lack a value."""
    lone: int
    """The rows that were dropped because an effect would fit them exactly."""

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(self.data.units[place] for place in self.places)

    @cached_property
    def spacing(self) -> PanelSpacing:
        return PanelSpacing.of_panel(self.used)

    @cached_property
    def periods(self) -> Index:
        """The rows of the calendar in which some unit is used."""
        return self.span.start + np.flatnonzero(self.used.any(axis=0))

    @cached_property
    def nobs(self) -> int:
        return int(np.count_nonzero(self.used))

    @property
    def effect_counts(self) -> dict[str, int]:
        """The dummies of each effect, beyond the constant that they stand for."""
        counts = {"unit": len(self.places) - 1, "time": len(self.periods) - 1}
        return {effect: counts[effect] for effect in self.spec.effects}

    @property
    def absorbed(self) -> int:
        """The degrees of freedom that the effects take."""
        return 1 + sum(self.effect_counts.values()) if self.spec.effects else 0

    def on_grid(self, columns: Sequence[Series]) -> Array:
        """(columns, N, T), with zero in the rows that are not used."""
        grid = np.empty((len(columns), *self.used.shape))
        units = slice(None) if len(self.places) == len(self.data.units) else self.places
        for target, series in zip(grid, columns, strict=True):
            values = series.values[..., self.span.start : self.span.stop]
            target[:] = values[units] if series.differs_by_unit else values
        if self.nobs < self.used.size:
            np.copyto(grid, 0.0, where=~self.used)
        return grid

    def as_rows(self, grid: Array) -> Array:
        """(n, columns) from (columns, N, T), unit after unit."""
        flat = grid.reshape(len(grid), self.used.size)
        return (flat if self.nobs == self.used.size else flat.compress(self.used.ravel(), axis=1)).T

    def net(self, columns: Sequence[Series]) -> Array:
        """(n, columns), less their least-squares fit on the effects."""
        return self.as_rows(within(self.on_grid(columns), self.weights, self.spec.effects))

    def transformed(self, terms: Mapping[Term, Series], instruments: Mapping[Term, Series]) -> tuple[Array, Array]:
        """W and Z without the effects, by the panel's way of removing them."""
        effects = self.spec.effects
        if self.spec.removal != "forward":
            both = self.net([*terms.values(), *instruments.values()])
            return both[:, : len(terms)], both[:, len(terms) :]
        w = forward_deviations(self.on_grid(list(terms.values())), self.weights, effects)
        grid = self.on_grid(list(instruments.values()))
        z = backward_deviations(grid, self.weights, effects)
        # A dummy is known at every date, and its two kinds of deviation may have no row in common.
        if known := [index for index, series in enumerate(instruments.values()) if series.lookahead == NO_DATA]:
            z[known] = forward_deviations(grid[known], self.weights, effects)
        return self.as_rows(w), self.as_rows(z)

    def with_removal(self, removal: str) -> "Panel":
        return replace(self, spec=self.spec.replace(removal=removal))

    def for_columns(self, columns: Sequence[Series]) -> "Panel":
        """The same sample, on every row that has these columns."""
        return panel_rows(self.spec, self.data, columns, self.allowed)


def panel_rows(spec: PanelSpec, data: Dataset, columns: Sequence[Series], allowed: Mask) -> Panel:
    """The allowed periods' rows that have every column and a weight."""
    weight = _weight(spec, data)
    needed = [*columns, weight] if weight else columns
    lacking = reduce(np.logical_or, (np.isnan(series.values) for series in needed))
    lacking = np.broadcast_to(lacking, (len(data.units), data.calendar.length))
    complete = allowed & ~lacking
    if weight and (faulty := complete & (weight.values <= 0)).any():
        raise InputError(f"A weight must be positive, but {spec.weights} is not in {data.first_where(faulty)}.")
    used = _without_lone_rows(complete, spec)
    places, periods = np.flatnonzero(used.any(axis=1)), np.flatnonzero(used.any(axis=0))
    _require_panel(data, complete, places)

    inside = slice(int(periods[0]), int(periods[-1]) + 1)
    kept = used[places, inside]
    weights = kept.astype(float)
    if weight:
        weights = np.where(kept, np.broadcast_to(weight.values, used.shape)[places, inside], 0)
        weights /= weights[kept].mean()
    counts = np.count_nonzero((allowed & lacking)[:, inside], axis=1)
    missing = {data.units[place]: int(counts[place]) for place in np.flatnonzero(counts)}
    lone = int(np.count_nonzero(complete) - np.count_nonzero(used))
    return Panel(spec, data, places, range(inside.start, inside.stop), kept, weights, allowed, missing, lone)


def _weight(spec: PanelSpec, data: Dataset) -> Series | None:
    if not spec.weights:
        return None
    try:
        terms = parse_terms([spec.weights], data)
    except InputError as error:
        raise InputError(f"In the weights: {error.__cause__}") from error
    if len(terms) > 1:
        raise InputError(f"The weights must be one series at one date, and '{spec.weights}' names {len(terms)}.")
    return term_series(terms[0], data)


def _without_lone_rows(complete: Mask, spec: PanelSpec) -> Mask:
    """Dropping one such row can leave another alone, as in reghdfe and fixest."""
    used = complete.copy()
    while True:
        before = np.count_nonzero(used)
        if "unit" in spec.effects:
            used[np.count_nonzero(used, axis=1) == 1] = False
        if "time" in spec.effects:
            used[:, np.count_nonzero(used, axis=0) == 1] = False
        if spec.removal == "forward" and len(spec.effects) == 2:
            used &= ~stranded_rows(used)
        if np.count_nonzero(used) == before:
            return used


def _require_panel(data: Dataset, complete: Mask, places: Index) -> None:
    if len(places) > 1:
        return
    candidates = [data.units[place] for place in np.flatnonzero(complete.any(axis=1))]
    if not candidates:
        raise InputError("No unit has every term of the model in any period of the sample, so the sample is empty.")
    if len(candidates) == 1:
        raise InputError(
            f"A panel needs at least two units, and only {candidates[0]} has every term of the model. Tick more "
            "units, or estimate that one as an ordinary model."
        )
    raise InputError("The effects fit every row exactly: the units share no period, or have one row each.")
