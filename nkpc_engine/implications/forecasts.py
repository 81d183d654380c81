"""Forecasts from the latest observation, with their fan and with scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.errors import InputError, listing
from nkpc_engine.implications.bands import Banded, Bands
from nkpc_engine.implications.completed import CompletedSystem, Dynamics
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.implications.simulation import Inputs, foresee, from_data, from_rest, last_complete_row, simulate
from nkpc_engine.model.requests.implications import LONGEST_HORIZON, Scenario

FAN_LEVELS = (0.9, 0.7, 0.5)
_USUAL_YEARS = 3
_FUTURES = 4000


class ScenarioForecast(NamedTuple):
    scenario: Scenario
    """With its series under the data's spelling."""
    is_set: Mask
    """(n, horizon): the values that it assumes."""
    paths: Array
    """(n, horizon): those values, and the model's elsewhere."""
    forecast: Banded
    """(e, horizon)"""
    effect: Banded
    """The forecast less the baseline."""
    overtaken: int
    """How many of its first periods have since been observed."""
    can_be_foreseen: bool
    """False if people are to foresee it and the model cannot be solved. Its results are then NaN."""


@dataclass(frozen=True, eq=False)
class Forecasts:
    origin: int
    """The row of the latest observation."""
    variables: tuple[str, ...]
    history: Array
    """(n, origin + 1): the data, with the system's values where a series ends early."""
    filled: Mapping[str, tuple[int, ...]]
    """The rows of those values, by series."""
    baseline: Banded
    """(e, horizon)"""
    paths: Array
    """(n, horizon): every variable's baseline."""
    errors: Array
    """(e, horizon): the standard deviation that future shocks give."""
    fan: Mapping[float, Array]
    """By level: (2, e, horizon)."""
    bias: Array
    """(e,): by how much forecasts one period ahead exceed the outcome on average, or 0 if that is little."""
    from_excluded: bool
    """Whether the forecasts start from values in an excluded period."""
    scenarios: tuple[ScenarioForecast, ...]
    faults: dict[str, str]
    """Why a scenario cannot be computed, by its name."""
    past: tuple[str, ...]
    """The scenarios whose periods have all been observed."""
    window: int
    """How many periods the baseline, the fan and each scenario's forecast and effect average. Paths never do."""

    @property
    def rows(self) -> range:
        return range(self.origin + 1, self.origin + 1 + self.paths.shape[1])


class _Assumptions(NamedTuple):
    scenario: Scenario
    offset: int
    """From the first forecast to the scenario's first value."""
    paths: dict[int, tuple[float, ...]]
    """By variable."""
    deviations: list[int]

    @property
    def reach(self) -> int:
        return self.offset + max(map(len, self.paths.values()))

    def laid_out(self, periods: int, n: int) -> Array:
        """(periods, n), NaN where nothing is set."""
        values = np.full((periods, n), np.nan)
        for variable, path in self.paths.items():
            ahead = path[max(-self.offset, 0) :]
            values[max(self.offset, 0) :, variable][: len(ahead)] = ahead
        return values


def forecasts(
    model: EstimatedModel, horizon: int | None, scenarios: Sequence[Scenario], annual: bool, bands: Bands
) -> Forecasts:
    completed, origin = model.completed, forecast_origin(model)
    variables, explained = completed.var.variables, completed.explained
    stated, faults = [], {}
    for scenario in scenarios:
        try:
            stated.append(_assumptions(model, scenario, origin))
        except InputError as error:
            faults[scenario.name] = str(error)
    usable = [each for each in stated if each.reach > 0]
    usual = min(_USUAL_YEARS * max(model.year, 2), LONGEST_HORIZON)
    periods = max([horizon or usual, *(each.reach for each in usable)])
    inputs, window = _baseline_inputs(completed, origin, periods), model.year if annual else 1

    def paths(dynamics: Dynamics) -> Array:
        """(T, n, 1 + scenarios, N), from the first period that is filled in."""
        baseline = simulate(dynamics, inputs)
        runs = np.repeat(baseline, 1 + len(usable), axis=2)
        for place, each in enumerate(usable, 1):
            runs[-periods:, :, place] = _under(each, model, dynamics, inputs, baseline, periods)[:, :, 0]
        return runs

    def values(dynamics: Dynamics) -> Array:
        levels = _means(completed, inputs, paths(dynamics), window)[-periods:].transpose(2, 1, 0, 3)
        stacked = np.concatenate([levels, levels[1:] - levels[:1]])
        return stacked.reshape(len(stacked) * explained * periods, stacked.shape[-1])

    dynamics = model.dynamics()
    with np.errstate(all="ignore"):
        runs = paths(dynamics)[..., 0]
    central, filling = runs[-periods:].transpose(2, 1, 0), runs[:-periods, :, 0]
    model.require_finite(central[0])
    sizes = np.tile(np.repeat(completed.var.scales[:explained], periods), 1 + 2 * len(usable))
    banded = bands.of(model.quantity(values, sizes)).reshaped(-1, explained, periods)
    compared = tuple(
        ScenarioForecast(
            each.scenario,
            ~np.isnan(each.laid_out(periods, len(variables))).T,
            central[place],
            banded[place],
            banded[len(usable) + place],
            max(-each.offset, 0),
            not _is_foreseen(each, model) or model.is_solved,
        )
        for place, each in enumerate(usable, 1)
    )
    first = origin + 1 - len(filling)
    gaps = {
        name: first + np.flatnonzero(~seen) for name, seen in zip(variables, inputs.is_set[:-periods].T, strict=True)
    }
    lags = range(first - len(completed.needed_lags), origin + 1)
    excluded = [rows for fit in model.system.fits for rows in fit.design.spec.exclude.ranges(model.calendar)]
    misses = -completed.var.scales[:explained] * completed.errors(dynamics).mean(axis=0)
    return Forecasts(
        origin,
        variables,
        np.vstack([completed.values[:first], filling]).T,
        {name: tuple(rows.tolist()) for name, rows in gaps.items() if len(rows)},
        banded[0],
        central[0],
        *_fan(model, inputs, banded.value[0], window),
        np.where(completed.misses_level(dynamics), misses, 0),
        any(row in rows for rows in excluded for row in lags),
        compared,
        faults,
        tuple(each.scenario.name for each in stated if each.reach <= 0),
        window,
    )


def forecast_origin(model: EstimatedModel) -> int:
    """The latest observation of a series that an estimated equation explains. A cause may run on, as a projection."""
    observed = np.isfinite(model.completed.values[:, : len(model.system.members)])
    return int(np.flatnonzero(observed.any(axis=1))[-1])


def baseline_from(model: EstimatedModel, state: EstimatedModel, periods: int) -> Array:
    """(n, periods): one model's baseline from the data of another, whose calendar has the same start."""
    completed = replace(model.completed, data=state.completed.data)
    inputs = _baseline_inputs(completed, forecast_origin(state), periods)
    with np.errstate(all="ignore"):
        paths = simulate(model.dynamics()._replace(completed=completed), inputs)[-periods:, :, 0, 0].T
    model.require_finite(paths)
    return paths


def _baseline_inputs(completed: CompletedSystem, origin: int, periods: int) -> Inputs:
    """From the last period whose lags are all observed. Whatever the data hold after that is set."""
    first = last_complete_row(completed, origin) + 1
    inputs = from_data(completed, first, origin + 1 + periods - first, origin)
    observed = completed.values[first : origin + 1 + periods].copy()
    observed[origin + 1 - first :, : completed.explained] = np.nan
    inputs.is_set[: len(observed)] = np.isfinite(observed)
    inputs.values[: len(observed), :, 0, 0] = np.nan_to_num(observed)
    return inputs


def _assumptions(model: EstimatedModel, scenario: Scenario, origin: int) -> _Assumptions:
    calendar, variables = model.calendar, model.completed.var.variables
    settable = variables if model.system.has_several else variables[1:]
    choice = f"It can set {listing(settable, 'or')}." if settable else "The model has no series that it could set."
    scenario = scenario.spelt_out(model.roles.driver).renaming(lambda name: model.system.data.find(name) or name)
    if scenario.path:
        raise InputError(f"The scenario '{scenario.name}' has a path without a series of its own. {choice}")
    for name in (*scenario.levels, *scenario.deviations):
        if name not in settable:
            raise InputError(f"The scenario '{scenario.name}' sets {name}, which does not drive this model. {choice}")
        if name in scenario.levels and name in scenario.deviations:
            raise InputError(f"The scenario '{scenario.name}' sets {name} twice: as levels, and as deviations.")
    paths = {variables.index(name): path for name, path in (scenario.levels | scenario.deviations).items()}
    offset = calendar.row(scenario.start) - origin - 1 if scenario.start else 0
    stated = _Assumptions(scenario, offset, paths, [variables.index(name) for name in scenario.deviations])
    if stated.reach > LONGEST_HORIZON:
        raise InputError(
            f"The scenario '{scenario.name}' starts in {scenario.start}, and would end more than {LONGEST_HORIZON} "
            f"periods after the forecasts start, in {calendar.label(origin + 1)}. Move it, or shorten it."
        )
    return stated


def _is_foreseen(stated: _Assumptions, model: EstimatedModel) -> bool:
    return stated.scenario.foreseen and model.looks_ahead


def _under(
    stated: _Assumptions, model: EstimatedModel, dynamics: Dynamics, inputs: Inputs, baseline: Array, periods: int
) -> Array:
    """(periods, n, 1, N): the paths under a scenario."""
    future, assumed = baseline[-periods:], stated.laid_out(periods, baseline.shape[1])
    is_stated, targets = ~np.isnan(assumed), assumed[..., None, None] + np.zeros_like(future)
    targets[:, stated.deviations] += future[:, stated.deviations]
    targets, is_set = np.where(is_stated[..., None, None], targets, future), inputs.is_set.copy()
    is_set[-periods:] |= is_stated
    if not _is_foreseen(stated, model):
        values = np.concatenate([baseline[:-periods], targets])
        return simulate(dynamics, replace(inputs, is_set=is_set, values=values))[-periods:]
    if not model.is_solved:
        return np.where(is_stated[..., None, None], targets, np.nan)
    distances = replace(from_rest(dynamics.completed, periods), is_set=is_set[-periods:], values=targets - future)
    return future + foresee(dynamics, distances)


def _means(completed: CompletedSystem, inputs: Inputs, paths: Array, window: int) -> Array:
    """(T, e, C, N): each period's mean with those before it. Before the paths come the data, or no distance at all."""
    explained = paths[:, : completed.explained]
    if window == 1:
        return explained
    before = np.zeros((window - 1, *explained.shape[1:]))
    if inputs.first is not None:
        before += completed.values[inputs.first - window + 1 : inputs.first, : completed.explained, None, None]
    means: Array = np.lib.stride_tricks.sliding_window_view(np.concatenate([before, explained]), window, 0).mean(
        axis=-1
    )
    return means


def _fan(model: EstimatedModel, inputs: Inputs, baseline: Array, window: int) -> tuple[Array, dict[float, Array]]:
    """From normal shocks like those of the sample: exactly for a linear system, and by simulation for a bent one."""
    completed, dynamics, periods = model.completed, model.dynamics(), baseline.shape[1]
    shocks, scales, (length, n) = completed.shocks(dynamics), completed.var.scales, inputs.is_set.shape
    _, sizes, axes = np.linalg.svd(shocks / scales / np.sqrt(len(shocks)), full_matrices=False)
    root = scales[:, None] * (axes.T * sizes) @ axes
    if model.is_linear:
        units = np.eye(length * n).reshape(length, n, -1)
        each = replace(from_rest(completed, length), is_set=inputs.is_set, shocks=(root @ units)[..., None])
        errors = np.linalg.norm(
            _means(completed, each, simulate(dynamics, each), window)[-periods:, :, :, 0], axis=-1
        ).T
        reaches = {level: NormalDist().inv_cdf((1 + level) / 2) * errors for level in FAN_LEVELS}
        return errors, {level: np.array([baseline - reach, baseline + reach]) for level, reach in reaches.items()}
    drawn = root @ np.random.default_rng(0).standard_normal((length, n, _FUTURES // 2))
    with np.errstate(all="ignore"):
        futures = simulate(dynamics, replace(inputs, shocks=np.concatenate([drawn, -drawn], axis=2)[..., None]))
    futures = _means(completed, inputs, futures, window)[-periods:, :, :, 0].swapaxes(0, 1)
    futures = futures[..., np.isfinite(futures).all(axis=(0, 1))]
    if not futures.size:
        return np.full_like(baseline, np.nan), dict.fromkeys(FAN_LEVELS, np.full((2, *baseline.shape), np.nan))
    fan = {level: np.quantile(futures, [(1 - level) / 2, (1 + level) / 2], axis=-1) for level in FAN_LEVELS}
    return futures.std(axis=-1), fan
