"""Forecasts from the end of the sample, with their fan and with scenarios for a driving variable."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, solve
from nkpc_engine.errors import InputError, listing
from nkpc_engine.implications.bands import Banded, Bands
from nkpc_engine.implications.completed import CompletedEquation, Dynamics
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.model.requests.implications import LONGEST_HORIZON, Scenario

_USUAL_YEARS = 3


class ScenarioForecast(NamedTuple):
    scenario: Scenario
    series: str
    forecast: Banded
    effect: Banded
    """The forecast less the baseline."""
    path: Array
    """Of the series: the stated values, then the model's."""


@dataclass(frozen=True, eq=False)
class Forecasts:
    origin: int
    """The last row that the forecasts know."""
    variables: tuple[str, ...]
    baseline: Banded
    """(horizon,)"""
    paths: Array
    """(n, horizon): every variable's baseline."""
    errors: Array
    """(horizon,): the standard deviation that future shocks give."""
    bias: float | None
    """By how much forecasts one period ahead exceed the outcome on average over the sample, if that is much."""
    from_excluded: bool
    """Whether the forecasts start from values in an excluded period."""
    scenarios: tuple[ScenarioForecast, ...]
    faults: dict[str, str]
    """Why a scenario could not be computed, by its name."""

    @property
    def rows(self) -> range:
        return range(self.origin + 1, self.origin + 1 + len(self.errors))


def forecasts(model: EstimatedModel, horizon: int | None, scenarios: Sequence[Scenario], bands: Bands) -> Forecasts:
    model.require_linear()
    completed, origin = model.completed, forecast_origin(model)
    var, scale = completed.var, completed.var.scales[0]
    usable, faults = [], {}
    for scenario in scenarios:
        try:
            usable.append((scenario, _series_of(model, scenario, origin)))
        except InputError as error:
            faults[scenario.name] = str(error)
    usual = min(_USUAL_YEARS * max(model.year, 2), LONGEST_HORIZON)
    periods = max([horizon or usual, *(len(scenario.path) for scenario, _ in usable)])

    def paths(dynamics: Dynamics) -> Array:
        """(1 + scenarios, n, periods, N): the baseline, then each scenario's distance from it."""
        found = [project(completed, dynamics, origin, periods)]
        for scenario, index in usable:
            gap = np.array(scenario.path)[:, None] / var.scales[index] - found[0][index, : len(scenario.path)]
            found.append(_effect(completed, dynamics, index, gap, scenario.foreseen, periods))
        return np.array(found) * var.scales[:, None, None]

    def values(dynamics: Dynamics) -> Array:
        own = paths(dynamics)[:, 0]
        return np.concatenate([own, own[:1] + own[1:]]).reshape((2 * len(own) - 1) * periods, -1)

    banded = bands.of(model.quantity(values, scale)).map(lambda flat: flat.reshape(-1, periods))
    dynamics = model.dynamics()
    central = paths(dynamics)[..., 0]
    compared = tuple(
        ScenarioForecast(
            scenario,
            var.variables[index],
            banded[len(usable) + place],
            banded[place],
            central[[0, place], index].sum(0),
        )
        for place, (scenario, index) in enumerate(usable, 1)
    )
    misses = completed.errors(dynamics)
    depth = max(-slot[1] for slot in var.layout.state if slot)
    excluded = model.design.spec.exclude.ranges(model.calendar)
    return Forecasts(
        origin,
        var.variables,
        banded[0],
        central[0],
        scale * _fan(dynamics, misses, periods),
        float(-scale * misses[:, 0].mean()) if completed.misses_level(dynamics) else None,
        any(row in rows for rows in excluded for row in range(origin + 1 - depth, origin + 1)),
        compared,
        faults,
    )


def forecast_origin(model: EstimatedModel) -> int:
    """The end of the sample. One that stops only for want of its leads goes on to the last observation."""
    design, completed = model.design, model.completed
    last = end = int(completed.var.rows[-1])
    while end + 1 < model.calendar.length and np.isfinite(completed.state_at(end + 1)).all():
        end += 1
    return end if end - last <= design.longest_lead else last


def project(completed: CompletedEquation, dynamics: Dynamics, origin: int, periods: int) -> Array:
    """(n, periods, N), in standard units."""
    state = np.repeat(completed.state_at(origin)[:, None], dynamics.rule.shape[1], axis=1)
    paths = np.empty((completed.var.layout.count, periods, state.shape[1]))
    for period in range(periods):
        state = dynamics.step(state, dynamics.rule)
        paths[:, period] = state[: len(paths)]
    return paths


def _series_of(model: EstimatedModel, scenario: Scenario, origin: int) -> int:
    calendar, others = model.calendar, model.completed.var.variables[1:]
    name = model.design.data.resolve(scenario.series) if scenario.series else model.roles.driver
    if name not in others:
        choice = f"It can set {listing(others, 'or')}." if others else "The model has no series that it could set."
        raise InputError(f"The scenario '{scenario.name}' is not for a driving variable of this model. {choice}")
    if scenario.start and calendar.row(scenario.start) != origin + 1:
        raise InputError(
            f"The scenario '{scenario.name}' starts in {scenario.start}, but the forecasts now start in "
            f"{calendar.label(origin + 1)}. Move it there, or end the sample just before it."
        )
    return 1 + others.index(name)


def _effect(
    completed: CompletedEquation, dynamics: Dynamics, index: int, gap: Array, foreseen: bool, periods: int
) -> Array:
    """(n, periods, N): the distance from the baseline when one variable is held this far from its own."""
    solver, weights = dynamics.solver, dynamics.weights
    own = _foreseen(completed, dynamics, index, gap) if foreseen else None
    state = np.zeros_like(dynamics.rule)
    paths = np.empty((solver.layout.count, periods, state.shape[1]))
    for period in range(periods):
        state = dynamics.step(state, dynamics.rule)
        if period < len(gap):
            surprise = gap[period] - state[index]
            state[0] = state[0] - surprise * weights[index] / weights[0] if own is None else own[period]
            state[index] = gap[period]
        paths[:, period] = state[: len(paths)]
    return paths


def _foreseen(completed: CompletedEquation, dynamics: Dynamics, index: int, gap: Array) -> Array:
    """The dependent variable along a path that agents know: the equations of all its periods, solved together."""
    solver, (length, count) = dynamics.solver, gap.shape
    # Each state as weights on the unknown values, then on the path's.
    inputs, states = np.eye(2 * length), [np.zeros((len(solver.open_loop), 2 * length, 1))]
    for period in range(length + solver.layout.leads):
        state = np.tensordot(solver.open_loop, states[-1], 1)
        if period < length:
            state[0, :, 0], state[index, :, 0] = inputs[period], inputs[length + period]
        else:
            state = np.broadcast_to(state, (*state.shape[:2], count)).copy()
            state[0] = (dynamics.rule[:, None] * states[-1]).sum(axis=0)
        states.append(state)
    terms = list(zip(*solver.layout.sources, completed.standardised(dynamics.coefficients), strict=True))
    system = np.array([sum(c * states[period + steps][entry] for steps, entry, c in terms) for period in range(length)])
    right = -(system[:, length:] * gap).sum(axis=1)
    return solve(np.moveaxis(system[:, :length], -1, 0), right.T[..., None])[..., 0].T


def _fan(dynamics: Dynamics, misses: Array, periods: int) -> Array:
    """From the model's own errors one period ahead (T, n)."""
    n, covariance = misses.shape[1], misses.T @ misses / len(misses)
    state: Array = np.eye(len(dynamics.rule), n)
    variances = []
    for _ in range(periods):
        variances.append(state[0] @ covariance @ state[0])
        state = dynamics.step(state, dynamics.rule)
    return np.asarray(np.sqrt(np.cumsum(variances)))
