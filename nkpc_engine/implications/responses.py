"""Impulse responses, the half-life, the long-run slope and the sacrifice ratio."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.implications.bands import Banded, Bands, Ratio
from nkpc_engine.implications.completed import Dynamics
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.implications.simulation import from_data, from_rest, last_complete_row, simulate
from nkpc_engine.model.requests.implications import LONGEST_HORIZON

SACRIFICE_YEARS = 5
_USUAL_YEARS = 5


@dataclass(frozen=True, eq=False)
class Responses:
    model: EstimatedModel
    """The one that was simulated."""
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    """The causes, or one equation's driving variable; then the equations, with the subject's last."""
    paths: Banded
    """(shocks, variables, horizon + 1), after a unit shock. One equation's own shock raises its variable by 1."""
    half_life: Banded
    """In periods, after the equation's own shock. Infinite if it lies past the horizon."""
    indirect: Array | None
    """The response to the driving variable at a slope of zero: what the free VAR's expectations alone give."""
    origin: int | None
    """The row that a bent system's responses follow."""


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
    completed, driver, several = model.completed, model.roles.driver, model.system.has_several
    variables, scales = completed.var.variables, completed.var.scales
    if several or model.persistence is not None:
        shocks = [*range(completed.explained, len(variables)), *reversed(range(len(model.system.members)))]
    else:
        shocks = [variables.index(driver), 0] if driver else [0]
    periods = 1 + (horizon or min(_USUAL_YEARS * max(model.year, 2), LONGEST_HORIZON))
    units = scales / scales[shocks, None]
    origin = None if model.is_linear else last_complete_row(completed)

    def values(dynamics: Dynamics) -> Array:
        paths = impulses(dynamics, shocks, periods, origin)
        relative = paths[-1, 0] / paths[-1, 0, 0]
        if not several:
            paths[-1] /= paths[-1, 0, 0].copy()
        return np.vstack([paths.reshape(units.size * periods, paths.shape[-1]), _half_life(relative)])

    sizes = np.r_[np.repeat(units, periods), np.inf]
    banded = bands.of(model.quantity(values, sizes, uses_var=model.persistence is None))
    paths = banded[:-1].reshaped(*units.shape, periods)
    model.require_finite(paths.value)
    indirect = None
    if driver and len(shocks) == 2 and not several and not model.is_solved and model.looks_ahead:
        flat = model.dynamics(np.where(model.roles.terms_in("driver")[:, None], 0, model.coefficients))
        indirect = impulses(flat, shocks[:1], periods, origin)[0, 0, :, 0]
    names = tuple(variables[shock] for shock in shocks)
    return Responses(model, variables, names, paths, banded[-1].map(partial(np.maximum, 0)), indirect, origin)


def impulses(dynamics: Dynamics, shocks: Sequence[int], periods: int, origin: int | None = None) -> Array:
    """(shocks, n, periods, N), after one unit is added to each of these variables' equations for one period.

    Within that period only the explained variables answer. A bent system's responses depend on the row they follow.
    """
    completed, count = dynamics.completed, len(shocks)
    added = np.zeros((periods, completed.var.layout.count, count + 1, 1))
    added[0, shocks, np.arange(count)] = 1
    if origin is None:
        paths = simulate(dynamics, replace(from_rest(completed, periods), shocks=added[:, :, :count]))
    else:
        inputs = from_data(completed, origin + 1, periods, origin)
        paths = simulate(dynamics, replace(inputs, shocks=added))
        paths = paths[:, :, :count] - paths[:, :, count:]
    return paths.transpose(2, 1, 0, 3)


def _half_life(paths: Array) -> Array:
    """When a response that starts at 1 first falls to a half, between periods by a straight line."""
    after = (paths <= 0.5).argmax(axis=0)
    above, below = (paths[period, np.arange(len(after))] for period in (after - 1, after))
    return np.where(after > 0, after - (0.5 - below) / (above - below), np.inf)


def trade_offs(model: EstimatedModel, bands: Bands) -> TradeOffs | None:
    """None if the equation has no one slope. In a Phillips curve, a survey is taken to forecast inflation rightly."""
    model, bands = model.alone, replace(bands, system=model.alone.system)
    roles, terms = model.roles, model.design.equation.terms
    driving = np.array([term.name == roles.driver for term in terms])
    if roles.nonlinear or not driving.any() or (roles.kind == "phillips" and roles.driver == roles.survey):
        return None
    lasting = roles.terms_in("inertia") | (roles.terms_in("expectations") & (roles.kind != "rule"))
    lasting[0] = True
    leads = [term.shift if term.name == roles.dependent else max(model.design.longest_lead, 1) for term in terms]
    shifts = np.array(leads)[lasting]

    def parts(weights: Array, coefficients: Array) -> tuple[Array, Array]:
        total = weights @ coefficients[lasting] / coefficients[0]
        exact = np.where(
            np.abs(total) < 1e-12 * (np.abs(weights) @ np.abs(coefficients[lasting] / coefficients[0])), 0, total
        )
        return exact, -coefficients[driving].sum(axis=0) / coefficients[0]

    size = float(model.design.w[:, 0].std() / model.design.w[:, driving.argmax()].std())
    long_run = bands.ratio(lambda coefficients: parts(np.ones(len(shifts)), coefficients)[::-1], size)
    exceed = bool(parts(np.ones(len(shifts)), model.design.equation.coefficients(model.fit.theta))[0] < 0)
    if roles.kind != "phillips" or long_run.imposed:
        return TradeOffs(long_run, {}, exceed)
    # In how many of the periods each term holds the lower inflation. An announcement lets the leads hold it early.
    periods = SACRIFICE_YEARS * model.year
    counts = {"surprise": periods + np.minimum(shifts, 0), "announced": periods + shifts}
    ratios = {name: bands.ratio(partial(parts, count.clip(0) / model.year), 1 / size) for name, count in counts.items()}
    return TradeOffs(long_run, ratios, exceed)
