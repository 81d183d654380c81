"""A system joined to the VAR of its causes, with expectations from the solved model or from the free VAR."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask, qr_triangle
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.expectations.completing import CompletingVar
from nkpc_engine.expectations.solver import Solver
from nkpc_engine.implications.formula_terms import dated_series
from nkpc_engine.implications.system import System
from nkpc_engine.model.design import Design
from nkpc_engine.model.terms import CONSTANT, term_series

_LARGEST_BIAS = 0.25
_STEP = 1e-4  # in standard errors


class Dynamics(NamedTuple):
    """The system at N points. An equation's residual is `weights'X_t + coefficients'observed_t`.

    X_t holds this period's variables, then last period's state, in the VAR's standard units.
    """

    completed: "CompletedSystem"
    coefficients: Array
    """(M, N)"""
    expected: Array
    """(e, k, N) or (e, k, 1): the rule by which agents forecast the explained variables."""
    weights: Array
    """(e, n + k, N)"""

    @property
    def rule(self) -> Array:
        """(e, k, N): the rule that they then follow. In the solved model it is the one expected."""
        return self.completed.solver.rule_of(self.weights)

    def residuals(self, rows: Index) -> Array:
        """(rows, e, N): each equation's, in the units of its left side."""
        completed = self.completed
        residuals = completed.history_at(rows) @ self.weights + completed.outside(rows, self.coefficients)
        scaled: Array = residuals / self.coefficients[completed.system.dependents, None]
        return scaled.swapaxes(0, 1)


class VarBlock(NamedTuple):
    """Rows of the free VAR that have the same regressors."""

    rows: list[int]
    regressors: list[int]


@dataclass(frozen=True, eq=False)
class CompletedSystem:
    system: System
    data: Dataset
    """With a survey dated when it is made."""
    var: CompletingVar
    inside: Mask
    """(M,): the terms that the VAR's state holds. The others, such as a bend in a slope, are only observed."""
    slots: Index
    """The place of each of those among the layout's terms."""
    free: Array
    """(n, k): the free VAR, in which the explained variables have unrestricted equations too."""
    blocks: tuple[VarBlock, ...]
    has_feedback: bool
    """Whether the causes follow a VAR in all the variables, and not autoregressions."""

    @property
    def explained(self) -> int:
        return self.var.layout.explained

    @cached_property
    def solver(self) -> Solver:
        return Solver(self.var.layout, self.free[self.explained :])

    @cached_property
    def values(self) -> Array:
        """(calendar, n): the variables, in their own units."""
        return np.column_stack([self.data[name].values for name in self.var.variables])

    @cached_property
    def deterministic(self) -> Array:
        """(calendar, d + 1): the dummies and trends, then the constant."""
        return np.column_stack([term_series(term, self.data).values for term in (*self.var.known, CONSTANT)])

    @cached_property
    def needed_lags(self) -> Mask:
        """(depth, n): the past values that a simulation starts from, the earliest first."""
        variables = self.var.variables
        lags = [slot for slot in self.var.layout.state if slot]
        for index in np.flatnonzero(self.system.nonlinear):
            read = dated_series(self.system.terms[index], self.data)
            lags += [(variables.index(term.name), term.shift) for term in read if term.name in variables]
        needed = np.zeros((-min(shift for _, shift in lags), len(variables)), bool)
        for variable, shift in lags:
            needed[len(needed) + shift :, variable] = True
        return needed

    @cached_property
    def history(self) -> Array:
        """(T, n + k): X_t over the VAR's sample."""
        return np.hstack([self.var.current, self.var.state])

    @cached_property
    def observed(self) -> Array:
        """(T, M): the terms outside the state over the VAR's sample, and zero for those inside."""
        return self._observed_at(self.var.rows)

    def history_at(self, rows: Index) -> Array:
        standard = self.values / self.var.scales
        lags = [standard[rows + slot[1], slot[0]] for slot in self.var.layout.state if slot]
        return np.column_stack([standard[rows], *lags, self.deterministic[rows]])

    def outside(self, rows: Index, coefficients: Array) -> Array:
        """(e, rows, N): the part of each residual that the terms outside the state give."""
        owned = self.system.owners == np.arange(self.explained)[:, None]
        parts: Array = (owned[:, None] * self._observed_at(rows))[..., ~self.inside] @ coefficients[~self.inside]
        return parts

    def state_at(self, row: int) -> Array:
        """(k,): what is known at the end of a period. NaN where the data stop."""
        layout, scales = self.var.layout, self.var.scales
        lags = [self.values[row + 1 + slot[1], slot[0]] / scales[slot[0]] for slot in layout.state if slot]
        # The state holds next period's dummies and trends: those that agents expect, and not the realised ones.
        return np.concatenate([lags, layout.ageing[layout.lagged :, layout.lagged :] @ self.deterministic[row]])

    def standardised(self, coefficients: Array) -> Array:
        """From the system's coefficients (M, N) to the solver's (e, m, N)."""
        standard = np.zeros((self.explained, len(self.var.layout.terms), coefficients.shape[1]))
        scales = self.var.term_scales[self.slots, None]
        standard[self.system.owners[self.inside], self.slots] = coefficients[self.inside] * scales
        return standard

    def is_unique(self, coefficients: Array) -> Mask:
        return self.solver.is_unique(self.standardised(coefficients))

    def dynamics(self, coefficients: Array, solved: bool, refit_constant: bool = False) -> Dynamics:
        """With `refit_constant`, the equations' constants give their shocks a mean of zero over the sample."""
        expected = (
            self.solver.rules(self.standardised(coefficients)) if solved else self.free[: self.explained, :, None]
        )
        return self._dynamics(coefficients, expected, refit_constant)

    def stable_dynamics(self, coefficients: Array, solved: bool, refit_constant: bool = False) -> tuple[Dynamics, Mask]:
        """The dynamics of just the points that have a unique stable solution, or that are stable under the free VAR."""
        if solved:
            expected, usable = self.solver.unique_rules(self.standardised(coefficients))
            return self._dynamics(coefficients[:, usable], expected, refit_constant), usable
        rule = self.dynamics(coefficients, solved).rule
        current = np.broadcast_to(np.eye(self.explained)[..., None], (self.explained, self.explained, rule.shape[-1]))
        usable = self._backward.is_unique(np.concatenate([current, -rule], axis=1))
        return self.dynamics(coefficients[:, usable], solved, refit_constant), usable

    def var_variance(self, values: Callable[["CompletedSystem"], Array], first: int = 0) -> Array:
        """The delta method's variance of some values, from the OLS errors of the free VAR's rows from `first` on."""
        var, centre = self.var, values(self)
        variance = np.zeros_like(centre)
        for block in self.blocks:
            rows = [row for row in block.rows if row >= first]
            if not rows:
                continue
            residuals = (var.current - var.state @ self.free.T)[:, rows]
            _, sizes, axes = np.linalg.svd(var.state[:, block.regressors], full_matrices=False)
            kept = sizes > 1e-8 * sizes[0]  # an identity makes some lags collinear
            across = qr_triangle(residuals) / np.sqrt(max(len(residuals) - kept.sum(), 1))
            for equations, regressors in product(across, axes[kept] / sizes[kept, None]):
                free = self.free.copy()
                free[np.ix_(rows, block.regressors)] += _STEP * np.outer(equations, regressors)
                variance += ((values(self.with_free(free)) - centre) / _STEP) ** 2
        return variance

    def with_free(self, free: Array) -> "CompletedSystem":
        """With other rows for the VAR."""
        changed = replace(self, free=free)
        kept = ("values", "deterministic", "needed_lags", "history", "observed")
        vars(changed).update({name: value for name, value in vars(self).items() if name in kept})
        return changed

    def shocks(self, dynamics: Dynamics) -> Array:
        """(T, n): the equations' residuals and the VAR's errors over the sample, in their own units, at one point."""
        return np.hstack([dynamics.residuals(self.var.rows)[..., 0], self.var.residuals])

    def errors(self, dynamics: Dynamics) -> Array:
        """(T, e): those of the forecasts one period ahead, in standard units, at one point."""
        explained, n = self.explained, self.var.layout.count
        shocks, now = self.shocks(dynamics), dynamics.weights[:, :n, 0]
        residuals = shocks[:, :explained] * dynamics.coefficients[self.system.dependents, 0]
        surprises = shocks[:, explained:] / self.var.scales[explained:]
        errors: Array = (residuals - surprises @ now[:, explained:].T) @ np.linalg.pinv(now[:, :explained]).T
        return errors

    def misses_level(self, dynamics: Dynamics) -> Mask:
        """(e,). Near the edge of uniqueness, solving multiplies any error in a constant many times over."""
        errors = self.errors(dynamics)
        missed: Mask = np.abs(errors.mean(axis=0)) > _LARGEST_BIAS * errors.std(axis=0) + 1e-6
        return missed

    def _dynamics(self, coefficients: Array, expected: Array, refit_constant: bool) -> Dynamics:
        weights = self.solver.weights(self.standardised(coefficients), expected)
        if refit_constant:
            means = self.history[:, :-1].mean(axis=0) @ weights[:, :-1]
            np.add.at(
                means,
                self.system.owners[~self.inside],
                self.observed.mean(axis=0)[~self.inside, None] * coefficients[~self.inside],
            )
            estimated = len(self.system.members)
            weights[:estimated, -1] = -means[:estimated]
        return Dynamics(self, coefficients, expected, weights)

    def _observed_at(self, rows: Index) -> Array:
        observed = np.zeros((len(rows), len(self.inside)))
        for index in np.flatnonzero(~self.inside):
            observed[:, index] = term_series(self.system.terms[index], self.data).values[rows]
        return observed

    @cached_property
    def _backward(self) -> Solver:
        layout, current = self.var.layout, [(variable, 0) for variable in range(self.explained)]
        return Solver(replace(layout, terms=(*current, *layout.state)), self.free[self.explained :])


def parameters_only_in(design: Design, terms: Mask) -> list[str]:
    equation, parameters = design.equation, design.parameters
    here, elsewhere = (
        parameters.used_by([equation.formulas[index] for index in np.flatnonzero(chosen)]) for chosen in (terms, ~terms)
    )
    return [name for name in parameters.names if name in here - elsewhere]
