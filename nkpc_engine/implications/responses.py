"""Impulse responses, the half-life, the long-run slope and the sacrifice ratio."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.implications.bands import Banded, Bands, Ratio
from nkpc_engine.implications.completed import Dynamics
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.model.requests.implications import LONGEST_HORIZON

SACRIFICE_YEARS = 5
_USUAL_YEARS = 5


@dataclass(frozen=True, eq=False)
class Responses:
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    """The driving variable, if there is one, and the dependent variable."""
    paths: Banded
    """(shocks, variables, horizon + 1), after a shock that raises its own variable by one unit."""
    half_life: Banded
    """In periods, after the equation's own shock. Infinite if it lies past the horizon."""
    indirect: Array | None
    """The response to the driving variable at a slope of zero: what the free VAR's expectations alone give."""


@dataclass(frozen=True, eq=False)
class TradeOffs:
    """They follow from the equation alone, so they need no solution."""

    long_run: Ratio
    """The lasting change in the dependent variable for a lasting rise of one unit in the driving variable."""
    sacrifice: Mapping[str, Ratio]
    """For a `surprise` and an `announced` disinflation. Only a Phillips curve has them."""
    weights_exceed_one: bool
    """The long-run change then has the opposite sign to the slope."""


def responses(model: EstimatedModel, horizon: int | None, bands: Bands) -> Responses:
    model.require_linear()
    completed, driver = model.completed, model.roles.driver
    variables, scales = completed.var.variables, completed.var.scales
    shocks = [variables.index(driver), 0] if driver else [0]
    periods = 1 + (horizon or min(_USUAL_YEARS * max(model.year, 2), LONGEST_HORIZON))
    units = scales / scales[shocks, None]

    def values(dynamics: Dynamics) -> Array:
        paths = np.array([impulse(dynamics, shock, periods) for shock in shocks])
        paths *= units[..., None, None]
        return np.vstack([paths.reshape(units.size * periods, -1), _half_life(paths[-1, 0])])

    found = bands.of(model.quantity(values, np.r_[np.repeat(units, periods), np.inf]))
    paths = found.map(lambda flat: flat[:-1].reshape(*units.shape, periods))
    indirect = None
    if driver and not model.is_solved and model.roles.terms_in("expectations").any() and model.looks_ahead:
        flat = model.dynamics(np.where(model.roles.terms_in("driver")[:, None], 0, model.coefficients))
        indirect = units[0, 0] * impulse(flat, shocks[0], periods)[0, :, 0]
    names = tuple(variables[shock] for shock in shocks)
    return Responses(variables, names, paths, found[-1].map(partial(np.maximum, 0)), indirect)


def impulse(dynamics: Dynamics, shock: int, periods: int) -> Array:
    """(n, periods, N), in standard units. Within the period, only the dependent variable answers another's shock."""
    state = np.zeros_like(dynamics.rule)
    state[0] = -dynamics.weights[shock] / dynamics.weights[0]
    state[shock] = 1
    paths = np.empty((dynamics.solver.layout.count, periods, state.shape[1]))
    for period in range(periods):
        paths[:, period] = state[: len(paths)]
        state = dynamics.step(state, dynamics.rule)
    return paths


def _half_life(paths: Array) -> Array:
    """When a response that starts at 1 first falls to a half, between periods by a straight line."""
    after = (paths <= 0.5).argmax(axis=0)
    above, below = (paths[period, np.arange(len(after))] for period in (after - 1, after))
    return np.where(after > 0, after - (0.5 - below) / (above - below), np.inf)


def trade_offs(model: EstimatedModel, bands: Bands) -> TradeOffs | None:
    """None if the equation has no one slope. In a Phillips curve, a survey is taken to forecast inflation rightly."""
    roles, terms = model.roles, model.design.equation.terms
    driving = np.array([term.name == roles.driver for term in terms])
    if roles.nonlinear or not driving.any() or (roles.kind == "phillips" and roles.driver == roles.survey):
        return None
    own = roles.terms_in("inertia") | (roles.terms_in("expectations") & (roles.kind != "rule"))
    own[0] = True
    leads = [term.shift if term.name == roles.dependent else max(model.design.longest_lead, 1) for term in terms]
    shifts = np.array(leads)[own]

    def parts(weights: Array, coefficients: Array) -> tuple[Array, Array]:
        total = weights @ coefficients[own] / coefficients[0]
        exact = np.where(
            np.abs(total) < 1e-12 * (np.abs(weights) @ np.abs(coefficients[own] / coefficients[0])), 0, total
        )
        return exact, -coefficients[driving].sum(axis=0) / coefficients[0]

    size = float(model.design.w[:, 0].std() / model.design.w[:, driving.argmax()].std())
    long_run = bands.ratio(lambda coefficients: parts(np.ones(len(shifts)), coefficients)[::-1], size)
    exceed = bool(parts(np.ones(len(shifts)), model.design.equation.coefficients(model.fit.theta))[0] < 0)
    if roles.kind != "phillips":
        return TradeOffs(long_run, {}, exceed)
    # In how many of the periods each term holds the lower inflation. An announcement lets the leads hold it early.
    periods = SACRIFICE_YEARS * model.year
    counts = {"surprise": periods + np.minimum(shifts, 0), "announced": periods + shifts}
    ratios = {name: bands.ratio(partial(parts, count.clip(0) / model.year), 1 / size) for name, count in counts.items()}
    return TradeOffs(long_run, ratios, exceed)
