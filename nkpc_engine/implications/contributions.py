"""The dependent variable as the sum of the equation's parts, and their shares in its change between two dates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from nkpc_engine.arrays import Array, Index
from nkpc_engine.errors import InputError
from nkpc_engine.implications.bands import Banded, Bands, Quantity
from nkpc_engine.implications.completed import Dynamics
from nkpc_engine.implications.estimated import Basis, EstimatedModel, UnfitSetting
from nkpc_engine.implications.roles import Part

Points = TypeVar("Points")

_ORDER: tuple[Part, ...] = ("inertia", "expectations", "driver", "gap", "other")
_USUAL_YEARS = 10


@dataclass(frozen=True, eq=False)
class Contributions:
    basis: Basis | Literal["observed", "realised"]
    """`observed` if no term needs a forecast, and `realised` if no VAR could give one."""
    parts: tuple[Part | Literal["residual"], ...]
    rows: Index
    """From the first date to the last, without the excluded periods."""
    actual: Array
    values: Array
    """(parts, rows)"""
    change: Banded
    """(parts,): from the first date to the last."""


def contributions(model: EstimatedModel, first: str | None, last: str | None, bands: Bands) -> Contributions:
    design, roles = model.design, model.roles
    parts = [part for part in _ORDER if roles.terms_in(part).any()]
    groups = np.array([roles.terms_in(part) for part in parts])
    basis = _basis(model)
    if basis == "observed" or basis == "realised":
        whole = np.flatnonzero(np.isfinite(design.w).all(axis=1))
        places = whole[_between(model, design.kept[whole], first, last)]
        rows, terms = design.kept[places], design.w[places]
        actual = terms[:, 0]

        def observed(coefficients: Array, at: Index) -> Array:
            return _with_residual(actual[at], (groups[:, None] * terms[at]) @ (-coefficients / coefficients[0]))

        values = observed(model.coefficients, np.arange(len(rows)))
        quantity = Quantity.everywhere(_change(observed), float(design.w[:, 0].std()))
    else:
        completed = model.completed
        places = _between(model, completed.var.rows, first, last)
        rows, history = completed.var.rows[places], completed.history[places]
        actual = completed.data[roles.dependent].values[rows]

        def expected(dynamics: Dynamics, at: Index) -> Array:
            shares = groups[..., None] * (-dynamics.coefficients / dynamics.coefficients[0])
            weights = completed.solver.weights(
                np.concatenate([*map(completed.standardised, shares)]), dynamics.expected
            )
            return _with_residual(actual[at], history[at] @ weights + completed.observed[places[at]] @ shares)

        values = expected(model.dynamics(), np.arange(len(rows)))
        quantity = model.quantity(_change(expected), completed.var.scales[0], stable_only=False)
    return Contributions(basis, (*parts, "residual"), rows, actual, values[..., 0], bands.of(quantity))


def _basis(model: EstimatedModel) -> Basis | Literal["observed", "realised"]:
    design = model.design
    if not any(term.shift > 0 and term.name != model.roles.survey for term in design.equation.terms):
        hidden = design.longest_lead and model.roles.survey is None
        return "realised" if hidden else "observed"
    try:
        model.completed  # noqa: B018  (to see whether a VAR can be fitted)
    except InputError:
        return "realised"
    return model.basis


def _with_residual(actual: Array, parts: Array) -> Array:
    return np.concatenate([parts, [actual[:, None] - parts.sum(axis=0)]])


def _change(values: Callable[[Points, Index], Array]) -> Callable[[Points], Array]:
    return lambda points: np.diff(values(points, np.array([0, -1])), axis=1)[:, 0]


def _between(model: EstimatedModel, rows: Index, first: str | None, last: str | None) -> Index:
    """The places of the rows from one date to the other. By default they are the last ten years."""
    calendar = model.calendar
    end = calendar.row(last) if last else rows[-1]
    start = (
        calendar.row(first)
        if first
        else rows[min(np.searchsorted(rows, end - _USUAL_YEARS * model.year), len(rows) - 1)]
    )
    for row in (end, start):
        if row not in rows:
            cause = "is left out of the sample" if rows[0] < row < rows[-1] else "lies outside the sample"
            raise UnfitSetting(
                f"{calendar.label(row)} {cause}. Choose dates from {calendar.label(rows[0])} to "
                f"{calendar.label(rows[-1])} that the model uses."
            )
    if start >= end:
        raise UnfitSetting(
            f"The first date, {calendar.label(start)}, must come before the last, {calendar.label(end)}."
        )
    return np.flatnonzero((start <= rows) & (rows <= end))
