"""An equation and its completing VAR, in the standard units in which every search works."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.cautions import Caution, Point
from nkpc_engine.estimation.full_information.cautions import FutureInVar, MostLags, NoLead
from nkpc_engine.estimation.optimisers.minimise import Objective, Rows
from nkpc_engine.expectations.completing import completing_var
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.collinearity import unit_columns
from nkpc_engine.model.design import Design
from nkpc_engine.progress import Progress
from nkpc_engine.prose import number_text

SEARCH_LIMIT = 100
"""A parameter has run off once it gives a term this many times the weight of the dependent variable."""

GENTLE, FIRM, STIFF = 300.0, 3e3, 3e4
"""Weights on a root's distance past the unit circle. The penalty lets a search slide along the edge of the region."""

NO_SOLUTION = (
    "the search cautions no parameters that give the model a unique stable solution. Check the fixed values and bounds."
)

Restrict = Callable[[Objective], Objective]
"""Holds some parameters of an objective, or some function of them."""


class Problem:
    def __init__(self, design: Design, progress: Progress) -> None:
        self.design, self.parameters, self.settings = design, design.parameters, design.spec.optimiser
        self.var = completing_var(design, design.sample_rows)
        if len(self.parameters) > len(self.var.layout.state):
            raise InputError(
                f"The solved model cannot identify {len(self.parameters)} parameters: its reduced form has only "
                f"{len(self.var.layout.state)} coefficients. Give the completing VAR more lags or variables."
            )
        # Over the periods whose leads are realised, which FIML's sample may outrun.
        self.w, self.state = design.w / self.var.term_scales, self.var.state[: design.nobs]
        self._progress, self._done = progress, 0.0

    def stage(self, start: float, end: float) -> Progress:
        """The progress callback of the part of the work that runs from one share to another."""

        def report(done: float) -> None:
            self._done = max(self._done, start + done * (end - start))
            self._progress(self._done)

        return report

    def in_chunks(
        self, function: Callable[[NDArray[Any]], tuple[Array, ...]], points: NDArray[Any], size: int | None = None
    ) -> tuple[Array, ...]:
        """A batched function's results, with a chance to cancel between chunks."""
        size, parts = size or self.var.layout.batch_size, []
        for start in range(0, len(points), size):
            self._progress(self._done)
            with np.errstate(all="ignore"):
                parts.append(function(points[start : start + size]))
        return parts[0] if len(parts) == 1 else tuple(map(np.concatenate, zip(*parts, strict=True)))

    def linearised(self, theta: Array) -> tuple[Array, Array]:
        """c(θ) and its Jacobian, for the terms in standard units."""
        coefficients, jacobian = self.design.equation.linearised(theta)
        return coefficients * self.var.term_scales, jacobian * self.var.term_scales[:, None]

    def unique(self, theta: Array) -> Mask:
        """Which of the points (N, p) have a unique stable solution."""
        return (
            self.in_chunks(lambda chunk: (self.var.solver.solve(self.linearised(chunk)[0]).unique * 1.0,), theta)[0] > 0
        )

    @cached_property
    def projected(self) -> Array:
        """(k, m): |Ac|² is the objective of 2SLS with the VAR's state as instruments."""
        projected: Array = np.linalg.qr(self.state)[0].T @ self.w
        return projected

    @cached_property
    def projected_on_edge(self) -> Array:
        """With a heavy row that asks for a root of 1."""
        return np.vstack([self.projected, 1e3 * self.var.solver.unit_root_weights])

    @cached_property
    def _reach(self) -> Array:
        """(m, p): how much each parameter typically moves each term's weight, relative to the dependent variable's."""
        with np.errstate(all="ignore"):
            coefficients, jacobian = self.linearised(self.parameters.trial_points(9))
            relative = np.abs(jacobian / np.abs(coefficients[:, self._of_dependent]).max(axis=1)[:, None, None])
        reach: Array = np.median(np.nan_to_num(relative, posinf=0), axis=0)
        # The deterministic terms have to offset the variables' means, however large.
        reach[self._deterministic] /= max(1, np.abs(self.var.current.mean(axis=0)).max())
        return reach

    @cached_property
    def _of_dependent(self) -> Mask:
        return np.array([term.name == self.var.variables[0] for term in self.design.equation.terms])

    @cached_property
    def _deterministic(self) -> Mask:
        return np.array([not slot for slot in self.var.layout.terms])

    @cached_property
    def dynamic(self) -> Mask:
        """(p,): the parameters of the dependent variable's own leads and lags. They are pure numbers."""
        return np.asarray(self._reach[self._of_dependent].any(axis=0))

    @cached_property
    def level(self) -> Mask:
        """(p,): the parameters that enter the constant, the dummies and the trends alone."""
        return ~np.asarray(self._reach[~self._deterministic].any(axis=0))

    @cached_property
    def intercepts(self) -> list[int]:
        """The parameters that leave every deterministic term free, or else the one that leaves the constant free."""
        parameters, layout = self.parameters, self.var.layout
        free = np.flatnonzero(self.level & np.isinf(parameters.lower) & np.isinf(parameters.upper)).tolist()
        others = np.array([slot is not None for slot in layout.terms])
        choices = [[index] for index in free if not self._reach[others, index].any()]
        if len(free) == len(layout.motion) + 1:
            choices.insert(0, free)
        for chosen in choices:
            rest = dict.fromkeys(np.delete(parameters.names, chosen).tolist(), 0.5)
            if parameters.holding(rest).is_affine(self.design.equation.formulas):
                return list(chosen)
        return []

    @cached_property
    def units(self) -> Array:
        """(p,): the change in each parameter that gives a term as much weight as the dependent variable has."""
        reach = np.where(self.dynamic, self._reach[self._of_dependent].max(axis=0), self._reach.max(axis=0))
        return 1 / np.where(reach > 0, reach, 1)

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """The model's bounds, with a distant limit where it has none."""
        lower, upper, reach = self.parameters.lower, self.parameters.upper, SEARCH_LIMIT * self.units
        return (
            np.where(np.isfinite(lower), lower, np.minimum(upper, 0) - reach),
            np.where(np.isfinite(upper), upper, np.maximum(lower, 0) + reach),
        )

    def has_run_off(self, theta: Array) -> Mask:
        """(..., p): which parameters have run off."""
        lower, upper = self.box
        return ((theta <= lower) | (theta >= upper)) & ~self.at_bound(theta)

    def at_bound(self, theta: Array) -> Mask:
        return (theta <= self.parameters.lower) | (theta >= self.parameters.upper)

    def on_fold(self, theta: Array) -> bool:
        """Whether some change of θ (p,) leaves every coefficient unmoved at first, as Calvo's does at βθ² = 1."""
        coefficients, jacobian = self.linearised(theta)
        columns = np.column_stack([coefficients, jacobian[:, ~self.level]])[~self._deterministic]
        return bool(np.linalg.svd(unit_columns(columns), compute_uv=False)[-1] < 1e-5)

    def distinct(self, points: Array, tolerance: float = 1e-3) -> list[int]:
        """The rows that are not close to an earlier one. Further columns after θ are ignored."""
        theta = points[:, : len(self.parameters)]
        close = (np.abs(theta[:, None] - theta) <= tolerance * (0.1 * self.units + np.abs(theta))).all(axis=-1)
        return np.flatnonzero(~np.tril(close, -1).any(axis=1)).tolist()

    def place(self, point: Array) -> dict[str, float]:
        """θ by name, without the constant and the like, which say little about where a point is."""
        shown = ~self.level if not self.level.all() else self.level
        return {name: float(point[index]) for index, name in enumerate(self.parameters.names) if shown[index]}

    def describe(self, point: Array) -> str:
        """For an error message."""
        return place_text(self.place(point))

    def cautions(self) -> list[Caution]:
        """About the model that the estimator completes."""
        lookaheads = {name: self.design.data[name].lookahead for name in self.var.variables}
        cautions: list[Caution] = [
            FutureInVar(name, ahead == np.inf) for name, ahead in lookaheads.items() if ahead >= 1
        ]
        if not self.var.layout.leads:
            cautions.append(NoLead())
        if self.var.lag_scores and self.var.lags == len(self.var.lag_scores) > 1:
            cautions.append(MostLags(self.var.lags))
        return cautions


def place_text(place: Point) -> str:
    """Such as 'μ = 0.524, γ = 0.0148'."""
    return ", ".join(f"{symbol_text(name)} = {number_text(value)}" for name, value in place.items())


def holding(objective: Objective, held: Mask) -> Objective:
    """The objective with some coordinates of each problem (N, p) kept at their starting values."""

    def restricted(theta: Array, rows: Rows) -> tuple[Array, Array, Array]:
        value, gradient, hessian = objective(theta, rows)
        free = ~held[rows]
        stiff = np.eye(theta.shape[1]) * held[rows, None]
        return value, gradient * free, hessian * free[:, :, None] * free[:, None, :] + stiff

    return restricted
