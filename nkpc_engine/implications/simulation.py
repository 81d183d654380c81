"""Running a system forward, period by period. Decompositions, responses, forecasts and scenarios all come from here.

Paths are (T, n, C, N): periods, variables, simulations and parameter points, in the data's own units.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask, as_slice
from nkpc_engine.expectations.solver import solve_points
from nkpc_engine.implications.completed import CompletedSystem, Dynamics
from nkpc_engine.implications.formula_terms import term_value
from nkpc_engine.model.terms import Term, term_series

_MOST_ROUNDS = 200


@dataclass(frozen=True, eq=False)
class Inputs:
    """An axis of simulations or of points may have one entry, which then serves them all."""

    first: int | None
    """The row of the first period. None for distances from any other path, which only a linear system has."""
    deterministic: Array
    """(T, d + 1, C): the dummies, the trends and the constant."""
    is_set: Mask
    """(T, n): where `values` stand in place of a variable's own equation."""
    values: Array
    shocks: Array | None = None
    """Added to each variable's equation."""


def from_rest(completed: CompletedSystem, periods: int) -> Inputs:
    """Distances from a path, with nothing set."""
    n, known = completed.var.layout.count, len(completed.var.known) + 1
    return Inputs(None, np.zeros((periods, known, 1)), np.zeros((periods, n), bool), np.zeros((periods, n, 1, 1)))


def from_data(completed: CompletedSystem, first: int, periods: int, last_known: int) -> Inputs:
    """On the actual lags, with nothing set. After the last known row, dummies and trends move as expected."""
    layout = completed.var.layout
    motion = layout.ageing[layout.lagged :, layout.lagged :]
    deterministic = [completed.deterministic[first - 1]]
    for row in range(first, first + periods):
        actual = row <= last_known and np.isfinite(completed.deterministic[row]).all()
        deterministic.append(completed.deterministic[row] if actual else motion @ deterministic[-1])
    return replace(from_rest(completed, periods), first=first, deterministic=np.array(deterministic)[1:, :, None])


def missing_lags(completed: CompletedSystem, first: int) -> Mask:
    """(depth, n): the past values that a simulation from this row needs and the data lack."""
    return completed.needed_lags & np.isnan(_past(completed, first))


def last_complete_row(completed: CompletedSystem, latest: int | None = None) -> int:
    """The last row, up to the latest, from whose end a simulation can start."""
    row = len(completed.values) - 1 if latest is None else latest
    while row >= 0 and missing_lags(completed, row + 1).any():
        row -= 1
    return row


def simulate(dynamics: Dynamics, inputs: Inputs) -> Array:
    """Each period, the causes follow their VAR, and the equations are solved together. NaN where they cannot be."""
    completed = dynamics.completed
    explained, (depth, n) = completed.explained, completed.needed_lags.shape
    periods, shocks = len(inputs.is_set), inputs.shocks
    runs = max(inputs.values.shape[2], inputs.deterministic.shape[2], 1 if shocks is None else shocks.shape[2])
    path = np.zeros((depth + periods, n, runs, dynamics.weights.shape[-1]))
    if inputs.first is not None:
        path[:depth] = np.nan_to_num(_past(completed, inputs.first))[..., None, None]
    on_window, on_known = _by_period(completed, dynamics.weights[:, :n], dynamics.weights[:, n:])
    var_rows = completed.var.scales[explained:, None, None] * completed.free[explained:, :, None]
    var_window, var_known = (part[..., 0] for part in _by_period(completed, np.zeros((n - explained, n, 1)), var_rows))
    on_current, left_sides = on_window[:, depth * n :], dynamics.coefficients[completed.system.dependents, None]
    bends = None if inputs.first is None or completed.inside.all() else _Bends(dynamics, path, inputs.first)
    # Causes that are set alike at every point, as in a split by cause, enter by one matrix product.
    causes_are_shared = inputs.is_set[:, explained:].all() and inputs.values.shape[3] == 1 < path.shape[3]
    if causes_are_shared:
        by_lag, points = on_window.reshape(explained, depth + 1, n, path.shape[3]), path.shape[3]
        on_explained = np.ascontiguousarray(by_lag[:, :, :explained])
        on_causes = by_lag[:, :, explained:].reshape(explained, (depth + 1) * (n - explained), points)
        on_shared = np.concatenate([on_causes, on_known], axis=1)

    on_constants = None if inputs.first is None else var_known @ inputs.deterministic

    @cache
    def plan(is_set: tuple[bool, ...]) -> tuple[Index | slice, Index | slice, Array | None]:
        """The variables that are set, those that are solved for, and the matrix that takes the gaps to them."""
        given, unknown = np.flatnonzero(is_set), np.flatnonzero(np.logical_not(is_set[:explained]))
        if not len(unknown):
            return as_slice(given), unknown, None
        inverse = solve_points(on_current[np.ix_(unknown, unknown)], np.eye(len(unknown))[..., None])
        return as_slice(given), as_slice(unknown), -inverse

    shocked = np.zeros(periods, bool) if shocks is None else np.asarray(shocks.any(axis=(1, 2, 3)))
    for period, is_set in enumerate(inputs.is_set.tolist()):
        now, known, recent = path[depth + period], inputs.deterministic[period], path[period : depth + period + 1]
        window, shock = recent.reshape((depth + 1) * n, *path.shape[2:]), None
        if shocks is not None and shocked[period]:
            shock = shocks[period]
        if not all(is_set[explained:]):
            forecast = var_window[:, : depth * n] @ window[: depth * n].reshape(depth * n, now[0].size)
            now[explained:] = forecast.reshape(now[explained:].shape)
            if on_constants is not None:
                now[explained:] += on_constants[period, ..., None]
            if shock is not None:
                now[explained:] += shock[explained:]
        given, unknown, inverse = plan(tuple(is_set))
        if any(is_set):
            now[given] = inputs.values[period, given]
        if inverse is None:
            continue
        if causes_are_shared:
            shared = np.vstack([recent[:, explained:, :, :1].reshape(-1, runs), known + np.zeros(runs)])
            gaps = np.einsum("elvn,lvcn->ecn", on_explained, recent[:, :explained]) + shared.T @ on_shared
        else:
            gaps = np.einsum("ekn,kcn->ecn", on_window, window)
            if inputs.first is not None:
                gaps += known.T @ on_known
        if shock is not None:
            gaps -= left_sides * shock[:explained]
        if bends is None:
            now[unknown] = np.einsum("aen,ecn->acn", inverse, gaps[unknown])
        else:
            bends.settle(period, unknown, inverse, gaps)
    return path[depth:]


def foresee(dynamics: Dynamics, inputs: Inputs) -> Array:
    """As `simulate` from rest, if people know all the set values at once. It needs the solved model.

    The equations of all the periods up to the last set value are solved together, with leads as they turn out.
    """
    completed, layout = dynamics.completed, dynamics.completed.var.layout
    length, depth = 1 + int(np.flatnonzero(inputs.is_set.any(axis=1))[-1]), len(completed.needed_lags)
    periods, variables = np.nonzero(~inputs.is_set[:length, : layout.explained])
    count, points = len(periods), dynamics.weights.shape[-1]
    # One simulation for a unit of each unknown value, and a last one for the set values.
    trial = from_rest(completed, length + layout.leads)
    values = np.zeros((*trial.is_set.shape, count + 1, points))
    values[periods, variables, np.arange(count)], values[:length, :, count:] = 1, inputs.values[:length]
    trial.is_set[:length], trial.is_set[periods, variables] = inputs.is_set[:length], True
    paths = simulate(dynamics, replace(trial, values=values))
    paths = np.concatenate([np.zeros((depth, *paths.shape[1:])), paths])
    coefficients = completed.standardised(dynamics.coefficients) / completed.var.term_scales[:, None]
    gaps = np.zeros((count, count + 1, points))
    for term, slot in enumerate(layout.terms):
        if slot:
            gaps += coefficients[variables, term, None] * paths[depth + periods + slot[1], slot[0]]
    is_set, values = inputs.is_set.copy(), inputs.values + np.zeros(points)
    if count:
        is_set[periods, variables], values[periods, variables] = True, -solve_points(gaps[:, :-1], gaps[:, -1:])
    return simulate(dynamics, replace(inputs, is_set=is_set, values=values))


def _past(completed: CompletedSystem, first: int) -> Array:
    rows = np.arange(first - len(completed.needed_lags), first)
    return np.where(rows[:, None] >= 0, completed.values[rows.clip(0)], np.nan)


def _by_period(completed: CompletedSystem, on_current: Array, on_state: Array) -> tuple[Array, Array]:
    """From standard units to weights on a path's last depth + 1 periods, and those on the deterministic terms."""
    layout, (depth, n) = completed.var.layout, completed.needed_lags.shape
    on_window = np.zeros((len(on_state), (depth + 1) * n, on_state.shape[-1]))
    on_window[:, depth * n :] = on_current
    on_window[:, [(depth + slot[1]) * n + slot[0] for slot in layout.state if slot]] = on_state[:, : layout.lagged]
    on_window /= np.tile(completed.var.scales, depth + 1)[:, None]
    return on_window, on_state[:, layout.lagged :]


class _Bends:
    """The terms outside the state, evaluated on the paths as they grow."""

    def __init__(self, dynamics: Dynamics, path: Array, first: int) -> None:
        self._dynamics, self._path, self._first = dynamics, path, first
        self._depth = len(dynamics.completed.needed_lags)
        self._series: Callable[[str], Array] = cache(self._held_at_its_end)

    def settle(self, period: int, unknown: Index | slice, inverse: Array, gaps: Array) -> None:
        """A bend may hold this period's explained variables, so solve again until they stop moving."""
        now, scales = self._path[self._depth + period], self._dynamics.completed.var.scales[unknown, None, None]
        now[unknown] = self._path[self._depth + period - 1, unknown]
        for _ in range(_MOST_ROUNDS):
            solution = np.einsum("aen,ecn->acn", inverse, (gaps + self._at(period))[unknown])
            moving = (np.abs(solution - now[unknown]) > 1e-11 * (scales + np.abs(solution))).any(axis=0)
            now[unknown] = solution
            if not moving.any():
                return
        now[unknown] = np.where(moving, np.nan, solution)

    def _at(self, period: int) -> Array:
        completed, coefficients = self._dynamics.completed, self._dynamics.coefficients
        variables = completed.var.variables

        def read(term: Term) -> Any:
            name = completed.data.find(term.name)
            if name in variables:
                return self._path[self._depth + period + term.shift, variables.index(name)]
            values = self._series(term.name)
            return values[min(self._first + period + term.shift, len(values) - 1)]

        total = np.zeros((completed.explained, *self._path.shape[2:]))
        for index in np.flatnonzero(~completed.inside):
            total[completed.system.owners[index]] += coefficients[index] * term_value(
                completed.system.terms[index], read
            )
        return total

    def _held_at_its_end(self, name: str) -> Array:
        values = term_series(Term(name), self._dynamics.completed.data).values
        return values[: np.flatnonzero(np.isfinite(values))[-1] + 1]
