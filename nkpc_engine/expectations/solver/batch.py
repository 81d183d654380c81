"""Equations beside a VAR, solved at many points at once."""

from functools import cached_property

import numpy as np

from nkpc_engine.arrays import Array, Mask, solve
from nkpc_engine.expectations.layout import StateLayout
from nkpc_engine.expectations.solver.one_equation import OneEquation, ReducedForms
from nkpc_engine.expectations.solver.one_lead import OneLead
from nkpc_engine.expectations.solver.qz import NO_STABLE_SOLUTION, STABLE_MODULUS, UNIQUE, Verdicts
from nkpc_engine.expectations.solver.several_equations import solve_lags
from nkpc_engine.progress import Progress, silent

_FEW = 64  # points, for which Newton's method saves nothing


class Solver:
    """The first e variables have equations, and the others have the VAR's rows (n - e, k).

    Coefficients are (e, m, N), for m terms and N points. A rule (e, k, N) forecasts the e variables from the state.
    """

    def __init__(self, layout: StateLayout, var: Array) -> None:
        self.layout, self.var = layout, var

    def solve(self, coefficients: Array) -> ReducedForms:
        """For a likelihood: one equation's (batch, m) give solutions with their derivatives and their margins.

        Here alone, the VAR may have rows for each member of the batch.
        """
        return self._one_equation.solve(coefficients)

    @property
    def unit_root_weights(self) -> Array:
        """(m,): one equation's coefficients give a root of 1 if they are orthogonal to these."""
        return self._one_equation.unit_root_weights

    def verdicts(self, coefficients: Array, progress: Progress = silent) -> Verdicts:
        """(N,): UNIQUE, INDETERMINATE or NO_STABLE_SOLUTION."""
        if self.layout.explained == 1:
            return self._one_equation.verdicts(coefficients[0].T, progress)
        if self.layout.leads:
            return solve_lags(self.layout, self.open_loop, coefficients)[1]
        lagged = self.layout.lagged
        transition = np.tile(self.open_loop[:lagged, :lagged], (coefficients.shape[-1], 1, 1))
        transition[:, : self.layout.explained] = np.moveaxis(self.rules(coefficients)[:, :lagged], -1, 0)
        defined = np.isfinite(transition.sum(axis=(1, 2)))
        largest = np.abs(np.linalg.eigvals(np.where(defined[:, None, None], transition, 0))).max(axis=1)
        return np.where(defined & (largest <= STABLE_MODULUS), UNIQUE, NO_STABLE_SOLUTION).astype(np.int8)

    def is_unique(self, coefficients: Array) -> Mask:
        unique: Mask = self.verdicts(coefficients) == UNIQUE
        return unique

    def rules(self, coefficients: Array) -> Array:
        """The rule at each point, all of which should have a unique solution."""
        layout = self.layout
        if not layout.leads:
            return self.rule_of(self.weights(coefficients, self._no_rule))
        if layout.explained > 1:
            return self._with_constants(coefficients, solve_lags(layout, self.open_loop, coefficients)[0])
        if layout.leads > 1 or coefficients.shape[-1] <= _FEW:
            return self._by_roots(coefficients)
        with np.errstate(all="ignore"):
            weights = self.weights(coefficients, self._no_rule)
            ahead = coefficients[0, [slot == (0, 1) for slot in layout.terms]].sum(axis=0)
            rule = self._one_lead.solve(weights[0, 0], ahead, self._on_state(weights)[0])[None]
        failed = ~self._satisfies(coefficients, rule, 1e-10)
        if failed.any():
            rule[..., failed] = self._by_roots(coefficients[..., failed])
        return rule

    def unique_rules(self, coefficients: Array) -> tuple[Array, Mask]:
        """The rules of just the points that have a unique solution, and which points those are."""
        if self.layout.explained > 1 and self.layout.leads:
            on_lags, verdicts = solve_lags(self.layout, self.open_loop, coefficients)
            unique = verdicts == UNIQUE
            return self._with_constants(coefficients[..., unique], on_lags[..., unique]), unique
        unique = self.is_unique(coefficients)
        return self.rules(coefficients[..., unique]), unique

    def weights(self, coefficients: Array, rule: Array) -> Array:
        """(e, n + k, N): the equations as weights on this period's variables and last period's state.

        Leads are forecast from this period, by the rule and the VAR.
        """
        layout, (equations, _, points) = self.layout, coefficients.shape
        placed = np.zeros((layout.leads + 2, equations, len(layout.state), points))
        for term, (steps, entry) in enumerate(zip(*layout.sources, strict=True)):
            placed[steps, :, entry] += coefficients[:, term]
        ahead = placed[-1]
        for nearer in placed[-2:0:-1]:
            ahead = nearer + self.open_loop.T @ ahead + np.einsum("ae...,ek...->ak...", ahead[:, : len(rule)], rule)
        on_state = placed[0] + layout.ageing.T @ ahead if layout.leads else placed[0]
        return np.concatenate([ahead[:, : layout.count], on_state], axis=1)

    def rule_of(self, weights: Array) -> Array:
        """The rule under which equations with these weights hold in expectation."""
        return -solve_points(weights[:, : self.layout.explained], self._on_state(weights))

    @cached_property
    def open_loop(self) -> Array:
        """(k, k): the state's transition, with zeros for the variables that have equations."""
        return self.layout.open_loop(self.var)

    @cached_property
    def _one_equation(self) -> OneEquation:
        return OneEquation(self.layout, self.var)

    @cached_property
    def _one_lead(self) -> OneLead:
        return OneLead(self.open_loop, self.layout.lagged)

    @property
    def _no_rule(self) -> Array:
        return np.zeros((self.layout.explained, len(self.layout.state), 1))

    def _by_roots(self, coefficients: Array) -> Array:
        rule = self.solve(coefficients[0].T).transition[:, 0].T[None]
        # Its formula is 0/0 if the explosive root is the VAR's own, as it can be when the slope is zero.
        failed = ~self._satisfies(coefficients, rule, 1e-6)
        if failed.any():
            doubtful = coefficients[..., failed]
            rule[..., failed] = self._with_constants(doubtful, solve_lags(self.layout, self.open_loop, doubtful)[0])
        return rule

    def _satisfies(self, coefficients: Array, rule: Array, tolerance: float) -> Mask:
        with np.errstate(all="ignore"):
            error = np.abs(self.rule_of(self.weights(coefficients, rule)) - rule).sum(axis=(0, 1))
        holds: Mask = error <= tolerance * np.abs(rule).sum(axis=(0, 1))
        return holds

    def _on_state(self, weights: Array) -> Array:
        explained, n = self.layout.explained, self.layout.count
        return self.var.T @ weights[:, explained:n] + weights[:, n:]

    def _with_constants(self, coefficients: Array, on_lags: Array) -> Array:
        """The whole rule. Given its weights on the lags, the equations are linear in those on deterministic terms."""
        explained, lagged, points = on_lags.shape
        shape = (explained, len(self.layout.state) - lagged, points)
        size = shape[0] * shape[1]

        def whole(constants: Array) -> Array:
            return np.concatenate([on_lags, np.broadcast_to(constants, shape)], axis=1)

        def misses(constants: Array) -> Array:
            weights = self.weights(coefficients, whole(constants))
            through_rule = np.einsum("ae...,ek...->ak...", weights[:, :explained], constants)
            missed: Array = (self._on_state(weights)[:, lagged:] + through_rule).reshape(size, points)
            return missed

        at_zero = misses(np.zeros(shape))
        slopes = np.stack([misses(unit.reshape(*shape[:2], 1)) - at_zero for unit in np.eye(size)], axis=1)
        return whole(-solve_points(slopes, at_zero[:, None]).reshape(shape))


def solve_points(matrix: Array, right: Array) -> Array:
    """Solve (a, a, N) against (a, b, N), with NaN at a singular point."""
    if len(matrix) == 1:
        return right / matrix
    inverse = solve(np.moveaxis(matrix, -1, 0), np.eye(len(matrix)))
    solution: Array = np.einsum("abn,bkn->akn", np.ascontiguousarray(np.moveaxis(inverse, 0, -1)), right)
    return solution
