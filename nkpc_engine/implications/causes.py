"""What caused a series: simulations of the system with each cause in turn held at its baseline."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Index
from nkpc_engine.data.periods import period_number
from nkpc_engine.errors import InputError, listing, suggestion
from nkpc_engine.implications.bands import Banded, Bands
from nkpc_engine.implications.completed import CompletedSystem, Dynamics
from nkpc_engine.implications.estimated import EstimatedModel, UnfitSetting
from nkpc_engine.implications.simulation import Inputs, from_data, from_rest, missing_lags, simulate
from nkpc_engine.model.requests.implications import DecompositionSpec

_BEFORE_THE_SURGE = 2019
_USUAL_YEARS, _MOST_YEARS = 5, 10
_PERSISTENT = 0.7
"""The correlation from one quarter to the next, above which a cause's baseline is where it stood, not its mean."""

PartKind = Literal["initial", "cause", "group", "dummies", "interaction", "residual"]


class Part(NamedTuple):
    kind: PartKind
    name: str = ""
    """A cause's or a group's. A residual that is split by equation has that equation's series."""


class Baseline(NamedTuple):
    value: float
    source: Literal["stated", "start", "mean"]


@dataclass(frozen=True, eq=False)
class Causes:
    model: EstimatedModel
    """The one that was simulated."""
    rows: Index
    baselines: Mapping[str, Baseline]
    parts: tuple[Part, ...]
    values: Array
    """(parts, e, rows): for every explained series, without groups or averages."""
    series: str
    """The one that the rest describes."""
    bars: tuple[Part, ...]
    """The parts, with a group in place of its members."""
    shown: Banded
    """(bars, rows)"""
    actual: Array
    window: int
    """How many periods each value of `shown` and `actual` averages."""
    focus: int
    """The place among the rows of the period that the finding describes."""
    ending_early: tuple[str, ...]
    """The series for want of which the rows stop before the series does."""


def causes(model: EstimatedModel, asked: DecompositionSpec, annual: bool, bands: Bands) -> Causes:
    model = model.for_history
    completed, explained = model.completed, model.system.explained
    rows, ending_early = _span(model, asked.start)
    baselines = _baselines(model, asked.baselines, int(rows[0]))
    series = chosen_series(model, asked.series)
    index, window = explained.index(series), model.year if annual else 1
    simulations = _Simulations(model, rows, baselines)
    with np.errstate(all="ignore"):
        values = simulations.parts_of(model.dynamics(), slice(None))[..., 0]
    model.require_finite(values[0])
    bars, grouping = _grouping(model, simulations.parts, asked.groups)
    # An average that reaches back before the start holds actual values, which are initial conditions.
    earlier = np.arange(rows[0] - window + 1, rows[0])
    before = np.where(earlier >= 0, completed.values[earlier.clip(0), index], np.nan)

    def shown(dynamics: Dynamics) -> Array:
        parts = np.tensordot(grouping, simulations.parts_of(dynamics, slice(index, index + 1))[:, 0], 1)
        if window > 1:
            parts = np.concatenate([np.zeros((len(bars), window - 1, parts.shape[-1])), parts], axis=1)
            parts[0, : window - 1] = before[:, None]
            parts = np.lib.stride_tricks.sliding_window_view(parts, window, axis=1).mean(axis=-1)
        return parts.reshape(len(bars) * len(rows), parts.shape[-1])

    ahead = model.looks_ahead
    quantity = model.quantity(shown, completed.var.scales[index], stable_only=ahead, uses_var=ahead)
    banded = bands.of(quantity).reshaped(len(bars), len(rows))
    actual = np.convolve(np.r_[before, completed.values[rows, index]], np.ones(window) / window, "valid")
    focus = _focus(model, asked.at, rows, actual - banded.value[0], series)
    parts = simulations.parts
    return Causes(model, rows, baselines, parts, values, series, bars, banded, actual, window, focus, ending_early)


def chosen_series(model: EstimatedModel, name: str | None) -> str:
    explained = model.system.explained
    series = (model.system.data.find(name) or name) if name else explained[0]
    if series not in explained:
        raise UnfitSetting(f"No equation here explains {series}. Choose {listing(explained, 'or')}.")
    return series


def cause_named(model: EstimatedModel, name: str, use: str) -> str:
    """`use` ends "so it cannot". The settings of a series that an edit took out of the model lie idle."""
    known = model.completed.var.variables[model.completed.explained :]
    cause = model.system.data.find(name)
    if cause is None or cause in model.system.explained:
        choices = f" The causes are {listing(known)}." if known else " There are none."
        raise UnfitSetting(f"{name} is not a cause here, so it cannot {use}.{suggestion(name, known) or choices}")
    return cause


class _Simulations:
    """In turn: with every cause as it was, with all at their baselines, and with each alone at its baseline."""

    def __init__(self, model: EstimatedModel, rows: Index, baselines: Mapping[str, Baseline]) -> None:
        completed, explained = model.completed, model.completed.explained
        self._completed, self._rows, self._is_linear = completed, rows, model.is_linear
        held = [Part("cause", name) for name in baselines]
        if completed.deterministic[rows, :-1].any():
            held.append(Part("dummies"))
        inputs = from_data(completed, int(rows[0]), len(rows), int(rows[-1]))
        inputs.is_set[:, explained:] = True
        values = np.repeat(completed.values[rows][..., None, None], 2 + len(held), axis=2)
        for place, baseline in enumerate(baselines.values()):
            values[:, explained + place, [1, 2 + place]] = baseline.value
        deterministic = np.repeat(inputs.deterministic, 2 + len(held), axis=2)
        if Part("dummies") in held:
            deterministic[:, :-1, [1, -1]] = 0
        self._inputs = replace(inputs, values=values, deterministic=deterministic)
        self._splits_residual = _splits_residual(model) and bool(np.isfinite(completed.values[rows]).all())
        residuals = [Part("residual", name) for name in model.system.explained]
        self.parts = (
            Part("initial"),
            *held,
            *([] if model.is_linear else [Part("interaction")]),
            *(residuals if self._splits_residual else [Part("residual")]),
        )

    def parts_of(self, dynamics: Dynamics, series: slice) -> Array:
        """(parts, series, rows, N)"""
        explained = self._completed.explained
        paths = simulate(dynamics, self._inputs)[:, :explained][:, series].transpose(2, 1, 0, 3)
        whole, initial, effects = paths[:1], paths[1:2], paths[:1] - paths[2:]
        parts = [initial, effects]
        if not self._is_linear:
            parts.append(whole - initial - effects.sum(axis=0))
        if self._splits_residual:
            parts.append(simulate(dynamics, self._residuals(dynamics))[:, :explained][:, series].transpose(2, 1, 0, 3))
        else:
            parts.append(self._completed.values[self._rows, :explained][:, series].T[..., None] - whole)
        return np.concatenate(parts)

    def _residuals(self, dynamics: Dynamics) -> Inputs:
        """One simulation for each equation's residuals."""
        explained, inputs = np.arange(self._completed.explained), from_rest(self._completed, len(self._rows))
        shocks = np.zeros((*inputs.is_set.shape, len(explained), dynamics.weights.shape[-1]))
        shocks[:, explained, explained] = dynamics.residuals(self._rows)
        return replace(inputs, is_set=self._inputs.is_set, shocks=shocks)


def _splits_residual(model: EstimatedModel) -> bool:
    """In a system that looks ahead, or has no causes, the equations' own shocks are the story."""
    system = model.system
    if len(system.members) == 1 or system.identities or not model.is_linear:
        return False
    return model.looks_ahead or not system.causes


def _span(model: EstimatedModel, start: str | None) -> tuple[Index, tuple[str, ...]]:
    """From the start to the last period in which the subject and every cause are observed."""
    completed, calendar = model.completed, model.calendar
    places = [0, *range(1 if _splits_residual(model) else completed.explained, completed.var.layout.count)]
    names, observed = [completed.var.variables[place] for place in places], np.isfinite(completed.values[:, places])
    ends = len(observed) - 1 - observed[::-1].argmax(axis=0)
    last = int(ends.min())
    first = calendar.row(start) if start else _usual_start(model, last)
    if not 0 <= first < last:
        raise UnfitSetting(
            f"The decomposition cannot start in {calendar.label(first)}. Choose a date after {calendar.label(0)} and "
            f"before {calendar.label(last)}, when {names[int(ends.argmin())]} ends."
        )
    fault = UnfitSetting if start else InputError
    for name, seen in zip(names[1:], observed[first : last + 1, 1:].T, strict=True):
        if not seen.all():
            raise fault(
                f"{name} is missing in {calendar.label(first + int(seen.argmin()))}, and the decomposition "
                f"needs it in every period from its start, {calendar.label(first)}. Fill the gap in the Data pane, or "
                "start after it."
            )
    if (missing := missing_lags(completed, first)).any():
        lag, variable = np.argwhere(missing)[-1]
        raise fault(
            f"To start in {calendar.label(first)}, the decomposition needs {completed.var.variables[variable]} in "
            f"{calendar.label(first - len(missing) + int(lag))}, which the data lack. Start at another date."
        )
    ending_early = tuple(name for name, end in zip(names, ends, strict=True) if end == last < ends[0])
    return np.arange(first, last + 1), ending_early


def _usual_start(model: EstimatedModel, last: int) -> int:
    """The eve of the pandemic while that is recent, and otherwise five years before the end."""
    calendar, first = model.calendar, last - _USUAL_YEARS * model.year
    if calendar.frequency:
        eve = period_number(calendar.frequency, _BEFORE_THE_SURGE, calendar.per_year) - calendar.start
        if model.year < last - eve <= _MOST_YEARS * model.year:
            first = eve
    return max(first, int(model.completed.var.rows[0]))


def _baselines(model: EstimatedModel, stated: Mapping[str, float], first: int) -> dict[str, Baseline]:
    completed, variables = model.completed, model.completed.var.variables
    baselines = {
        variables[index]: _usual_baseline(completed, index, first, max(model.year // 4, 1))
        for index in range(completed.explained, len(variables))
    }
    for name, value in stated.items():
        if (cause := cause_named(model, name, "have a baseline")) in baselines:
            baselines[cause] = Baseline(float(value), "stated")
    return baselines


def _usual_baseline(completed: CompletedSystem, index: int, first: int, quarter: int) -> Baseline:
    values = completed.values[:, index]
    sample = values[completed.var.rows]
    centred = sample - sample.mean()
    if centred[quarter:] @ centred[:-quarter] > _PERSISTENT * (centred @ centred):
        return Baseline(float(values[first]), "start")
    return Baseline(float(sample.mean()), "mean")


def _grouping(
    model: EstimatedModel, parts: tuple[Part, ...], groups: Mapping[str, tuple[str, ...]]
) -> tuple[tuple[Part, ...], Array]:
    """The bars, and the matrix that sums the parts into them."""
    bar_of = {
        Part("cause", cause_named(model, name, "be in a group")): Part("group", title)
        for title, names in groups.items()
        for name in names
    }
    owners = [bar_of.get(part, part) for part in parts]
    bars = tuple(dict.fromkeys(owners))
    return bars, np.array([[float(owner == bar) for owner in owners] for bar in bars])


def _focus(model: EstimatedModel, at: str | None, rows: Index, distance: Array, series: str) -> int:
    calendar = model.calendar
    if np.isnan(distance).all():
        raise UnfitSetting(f"{series} is not observed after {calendar.label(rows[0])}. Start earlier.")
    if at is None:
        # The most unusual period of the most unusual year, so that one wild quarter does not stand for a surge.
        known, span = np.nan_to_num(distance), min(model.year, len(distance))
        sums = np.convolve(known, np.ones(span), "valid")
        first = int(np.abs(sums).argmax())
        year = np.sign(sums[first]) * distance[first : first + span]
        return first + int(np.nan_to_num(year, nan=-np.inf).argmax())
    place = calendar.row(at) - int(rows[0])
    if not 0 <= place < len(rows) or np.isnan(distance[place]):
        last = rows[np.flatnonzero(~np.isnan(distance))[-1]]
        raise UnfitSetting(
            f"The decomposition has no value for {at}. Choose a date from {calendar.label(rows[0])} to "
            f"{calendar.label(last)} in which {series} is observed."
        )
    return place
