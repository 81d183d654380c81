"""A model's equation and its completing VAR, solved together at given parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.arrays import Array
from nkpc_engine.expectations.completing import CompletingVar, completing_var
from nkpc_engine.expectations.moments import impulse_responses
from nkpc_engine.expectations.solver import Solution, solve
from nkpc_engine.expectations.system import Dated, LinearSystem
from nkpc_engine.model.design import Design
from nkpc_engine.model.terms import CONSTANT
from nkpc_engine.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class SolvedModel:
    """The VAR's equations are reduced forms, so their errors may be correlated with the equation's shock."""

    var: CompletingVar
    coefficients: Array
    """(m,): the equation's."""
    system: LinearSystem
    solution: Solution

    @cached_property
    def reduced_form(self) -> Array:
        """(n, k): each variable on `var.state_terms`, in the data's units. It needs a unique solution."""
        return self.var.in_own_units(self._solved_rows)

    @cached_property
    def shocks(self) -> Array:
        """(T, shocks): the shocks of the law of motion over the sample, in the order of `motion.shocks`.

        A unique solution reveals them. An indeterminate one hides agents' expectations, and the forecasts of an
        unrestricted VAR stand in for those.
        """
        var, motion, n = self.var, self.solution.require_motion(), len(self.var.variables)
        transition = var.layout.ageing.copy()
        transition[:n] = self._solved_rows
        if motion.sunspots:
            transition[0] = np.linalg.lstsq(var.state, var.current[:, 0])[0]
        errors = var.current - var.state @ transition[:n].T
        known = var.state @ transition.T
        known[:, :n] = var.current
        expected = [
            (known @ np.linalg.matrix_power(transition, steps - 1).T if steps else var.state)[:, entry]
            for steps, entry in zip(*var.layout.sources, strict=True)
        ]
        sunspots = [
            var.scales[index] * errors @ np.linalg.matrix_power(transition, horizon)[index, :n]
            for index, horizon in zip(map(var.variables.index, motion.sunspots), motion.sunspot_horizons, strict=True)
        ]
        return np.column_stack([(self.coefficients * var.term_scales) @ expected, var.residuals, *sunspots])

    @property
    def shock_covariance(self) -> Array:
        return self.shocks.T @ self.shocks / len(self.shocks)

    def responses(self, horizon: int) -> Array:
        """(horizon + 1, n, shocks): to one standard deviation of each shock, with the other shocks at zero."""
        return impulse_responses(self.solution.require_motion(), horizon) * np.sqrt(np.diag(self.shock_covariance))

    @cached_property
    def _solved_rows(self) -> Array:
        rule = self.var.solver.rules((self.coefficients * self.var.term_scales)[None, :, None])
        return np.vstack([rule[..., 0], self.var.coefficients])


def solve_design(design: Design, theta: Array, var: CompletingVar | None = None) -> SolvedModel:
    """The solved model at θ (p,). An equation that no VAR can complete is an InputError.

    Dummies and trends move no root and no response, so `system` and `solution` leave them out.
    """
    var = var or completing_var(design)
    coefficients = design.equation.coefficients(theta)
    equations = [dict(zip(design.equation.terms, coefficients.tolist(), strict=True))]
    for row in var.in_own_units(var.coefficients, first=1):
        equations.append(dict(zip(var.state_terms, (-row).tolist(), strict=True)))
    rows: dict[str, dict[Dated, float]] = {}
    constants = {}
    for name, equation in zip(var.variables, equations, strict=True):
        constants[name] = -equation.pop(CONSTANT, 0.0)
        rows[name] = {(name, 0): 1.0} if rows else {}
        rows[name] |= {(term.name, term.shift): value for term, value in equation.items() if term not in var.known}
    system = LinearSystem.from_rows(rows, constants)
    return SolvedModel(var, coefficients, system, solve(system))


def determinacy_map(var: CompletingVar, coefficients: Array, progress: Progress = silent) -> NDArray[np.int8]:
    """UNIQUE, INDETERMINATE or NO_STABLE_SOLUTION for each of the equation's coefficient vectors (..., m)."""
    flat = coefficients.reshape(-1, coefficients.shape[-1]) * var.term_scales
    return var.solver.verdicts(flat.T[None], progress).reshape(coefficients.shape[:-1])
