"""An equation and its completing VAR, in the standard units in which every search works."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.optimisers.minimise import Objective, Rows
from nkpc_engine.expectations.completing import completing_var
from nkpc_engine.model.collinearity import unit_columns
from nkpc_engine.model.design import Design
from nkpc_engine.model.terms import CONSTANT
from nkpc_engine.progress import Progress

FENCE = 100
"""A parameter has run off once it gives a term this many times the weight of the dependent variable."""

GENTLE, STIFF = 300.0, 3e4
"""Weights on a root's distance past the unit circle. The penalty lets a search slide along the edge of the region."""

NO_SOLUTION = (
    "the search found no parameters that give the model a unique stable solution. Check the fixed values and bounds, "
    "or try other starting values or another completing VAR."
)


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

    def in_chunks(self, function: Callable[[Array], tuple[Array, ...]], points: Array) -> tuple[Array, ...]:
        """A batched function's results, with a chance to cancel between chunks."""
        size, parts = self.var.layout.batch_size, []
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
    def _reach(self) -> Array:
        """(m, p): how much each parameter typically moves each term's weight, relative to the dependent variable's."""
        with np.errstate(all="ignore"):
            coefficients, jacobian = self.linearised(self.parameters.spread(9))
            relative = np.abs(jacobian / np.abs(coefficients[:, self._own]).max(axis=1)[:, None, None])
        reach: Array = np.median(np.nan_to_num(relative, posinf=0), axis=0)
        # The constant has to offset the variables' means, however large.
        reach[self._constant] /= max(1, np.abs(self.var.current.mean(axis=0)).max())
        return reach

    @cached_property
    def _own(self) -> Mask:
        return np.array([term.name == self.var.variables[0] for term in self.design.equation.terms])

    @cached_property
    def _constant(self) -> Mask:
        return np.array([term == CONSTANT for term in self.design.equation.terms])

    @cached_property
    def dynamic(self) -> Mask:
        """(p,): the parameters of the dependent variable's own leads and lags. They are pure numbers."""
        return np.asarray(self._reach[self._own].any(axis=0))

    @cached_property
    def level(self) -> Mask:
        """(p,): the parameters that enter the constant alone."""
        return ~np.asarray(self._reach[~self._constant].any(axis=0))

    @cached_property
    def intercept(self) -> int | None:
        """The parameter that lets the equation's constant take any value, if there is one."""
        parameters = self.parameters
        for index in np.flatnonzero(self.level & np.isinf(parameters.lower) & np.isinf(parameters.upper)):
            others = dict.fromkeys(np.delete(parameters.names, index).tolist(), 0.5)
            if parameters.holding(others).is_affine(self.design.equation.formulas):
                return int(index)
        return None

    @cached_property
    def units(self) -> Array:
        """(p,): the change in each parameter that gives a term as much weight as the dependent variable has."""
        reach = np.where(self.dynamic, self._reach[self._own].max(axis=0), self._reach.max(axis=0))
        return 1 / np.where(reach > 0, reach, 1)

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """The model's bounds, with a distant fence where it has none."""
        lower, upper, reach = self.parameters.lower, self.parameters.upper, FENCE * self.units
        return (
            np.where(np.isfinite(lower), lower, np.minimum(upper, 0) - reach),
            np.where(np.isfinite(upper), upper, np.maximum(lower, 0) + reach),
        )

    def at_fence(self, theta: Array) -> Mask:
        """(..., p): which parameters have run off."""
        lower, upper = self.box
        return ((theta <= lower) | (theta >= upper)) & ~self.at_bound(theta)

    def at_bound(self, theta: Array) -> Mask:
        return (theta <= self.parameters.lower) | (theta >= self.parameters.upper)

    def on_fold(self, theta: Array) -> bool:
        """Whether some change of θ (p,) leaves every coefficient unmoved at first, as Calvo's does at βθ² = 1."""
        coefficients, jacobian = self.linearised(theta)
        columns = np.column_stack([coefficients, jacobian[:, ~self.level]])[~self._constant]
        return bool(np.linalg.svd(unit_columns(columns), compute_uv=False)[-1] < 1e-5)

    def distinct(self, points: Array, tolerance: float) -> list[int]:
        """The rows that are not close to an earlier one. Further columns after θ are ignored."""
        theta = points[:, : len(self.parameters)]
        close = (np.abs(theta[:, None] - theta) <= tolerance * (0.1 * self.units + np.abs(theta))).all(axis=-1)
        return np.flatnonzero(~np.tril(close, -1).any(axis=1)).tolist()

    def describe(self, theta: Array) -> str:
        """Such as 'mu = 0.524, gamma = 0.0148'."""
        return ", ".join(f"{name} = {value:.4g}" for name, value in zip(self.parameters.names, theta, strict=False))

    def notes(self) -> list[str]:
        """Warnings about the model that the estimator solves."""
        design, notes = self.design, []
        for name in self.var.variables:
            if (lookahead := design.data[name].lookahead) == np.inf:
                notes.append(
                    f"{name} is built by a two-sided filter, so its lags in the completing VAR hold future data. A "
                    "real-time gap avoids this."
                )
            elif lookahead >= 1:
                notes.append(
                    f"The formula of {name} holds a lead, but the solved model takes {name} as known in its own "
                    "period. To have that lead solved as an expectation, write the formula out in the equation."
                )
        if not self.var.layout.leads:
            notes.append(
                "The equation has no lead, so there is no rational expectation to solve for. The VAR forecasts its "
                "other series, a survey included, like any driving variable."
            )
        if self.var.lag_scores and self.var.lags == len(self.var.lag_scores) > 1:
            notes.append(f"The criterion chose {self.var.lags} lags, the most that it was allowed. Try allowing more.")
        return notes


def holding(objective: Objective, held: Mask) -> Objective:
    """The objective with some coordinates of each problem (N, p) kept at their starting values."""

    def restricted(theta: Array, rows: Rows) -> tuple[Array, Array, Array]:
        value, gradient, hessian = objective(theta, rows)
        free = ~held[rows]
        stiff = np.eye(theta.shape[1]) * held[rows, None]
        return value, gradient * free, hessian * free[:, :, None] * free[:, None, :] + stiff

    return restricted
