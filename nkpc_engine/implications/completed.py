"""An equation joined to its completing VAR, with expectations from the solved model or from the free VAR."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, product
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask, qr_triangle
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError, listing
from nkpc_engine.expectations.completing import CompletingVar, completing_var
from nkpc_engine.expectations.solver import Solver
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.implications.roles import Roles
from nkpc_engine.model.design import Design
from nkpc_engine.model.terms import Term, term_series

_LARGEST_BIAS = 0.25
_STEP = 1e-4  # in standard errors


class Dynamics(NamedTuple):
    """The model at N points, in the VAR's standard units: `weights'X_t + coefficients'observed_t` is the shock.

    X_t holds this period's variables, then last period's state.
    """

    solver: Solver
    coefficients: Array
    """(m, N)"""
    expected: Array
    """(k, N) or (k, 1): the rule by which agents forecast the dependent variable."""
    weights: Array
    """(n + k, N)"""
    rule: Array
    """(k, N): the rule that it then follows. In the solved model it is the one expected."""

    def step(self, state: Array, rule: Array) -> Array:
        """Next period's expected state (k, N)."""
        following: Array = self.solver.open_loop @ state
        following[0] = np.einsum("k...,k...->...", rule, state)
        return following


@dataclass(frozen=True, eq=False)
class CompletedEquation:
    data: Dataset
    """With a survey dated when it is made."""
    var: CompletingVar
    inside: Mask
    """(m,): the terms that the VAR's state holds."""
    free: Array
    """(n, k): the free VAR, in which the dependent variable has an unrestricted equation too."""
    observed: Array
    """(T, m): the other terms, such as a bend in the slope, and zero for those inside."""

    @cached_property
    def solver(self) -> Solver:
        return Solver(self.var.layout, self.free[1:])

    @cached_property
    def history(self) -> Array:
        """(T, n + k): X_t over the VAR's sample."""
        return np.hstack([self.var.current, self.var.state])

    def state_at(self, row: int) -> Array:
        """(k,): what is known at the end of a period. NaN where the data stop."""
        var, lagged = self.var, self.var.layout.lagged
        lags = [
            self.data[var.variables[slot[0]]].values[row + 1 + slot[1]] / var.scales[slot[0]]
            for slot in var.layout.state
            if slot
        ]
        # The state holds next period's dummies and trends: those that agents expect, and not the realised ones.
        known = [*(term_series(term, self.data).values[row] for term in var.known), 1.0]
        return np.concatenate([lags, var.layout.ageing[lagged:, lagged:] @ known])

    def standardised(self, coefficients: Array) -> Array:
        """From the equation's coefficients (m, N) to the solver's."""
        return coefficients[self.inside] * self.var.term_scales[:, None]

    def is_unique(self, coefficients: Array) -> Mask:
        return self.solver.is_unique(self.standardised(coefficients)[None])

    def dynamics(self, coefficients: Array, solved: bool, refit_constant: bool = False) -> Dynamics:
        """With `refit_constant`, the constant gives the shocks a mean of zero over the sample."""
        standard = self.standardised(coefficients)[None]
        expected = self.solver.rules(standard)[0] if solved else self.free[:1].T
        weights = self.solver.weights(standard, expected[None])[0]
        if refit_constant:
            weights[-1] = -(
                self.history[:, :-1].mean(axis=0) @ weights[:-1] + self.observed.mean(axis=0) @ coefficients
            )
        return Dynamics(self.solver, coefficients, expected, weights, self.solver.rule_of(weights[None])[0])

    def stable_dynamics(self, coefficients: Array, solved: bool, refit_constant: bool = False) -> tuple[Dynamics, Mask]:
        """The dynamics of just the points that have a unique stable solution, or that are stable under the free VAR."""
        if solved:
            usable = self.is_unique(coefficients)
        else:
            rule = self.dynamics(coefficients, solved).rule
            usable = self._backward.is_unique(np.vstack([np.ones(rule.shape[1]), -rule])[None])
        return self.dynamics(coefficients[:, usable], solved, refit_constant), usable

    def var_variance(self, values: Callable[["CompletedEquation"], Array], first: int = 0) -> Array:
        """The delta method's variance of some values, from the OLS errors of the free VAR's rows from `first` on."""
        var, used = self.var, self.var.regressors
        residuals = (var.current - var.state @ self.free.T)[:, first:]
        across = qr_triangle(residuals) / np.sqrt(len(residuals) - len(used))
        along = np.linalg.inv(qr_triangle(var.state[:, used])).T
        centre, changes = values(self), []
        for equations, regressors in product(across, along):
            free = self.free.copy()
            free[first:, used] += _STEP * np.outer(equations, regressors)
            changes.append((values(replace(self, free=free)) - centre) / _STEP)
        variance: Array = np.sum(np.square(changes), axis=0) if changes else np.zeros_like(centre)
        return variance

    def errors(self, dynamics: Dynamics) -> Array:
        """(T, n): those of the model's forecasts one period ahead, at one point."""
        errors: Array = self.var.current - self.var.state @ np.vstack([dynamics.rule.T, self.free[1:]]).T
        return errors

    def misses_level(self, dynamics: Dynamics) -> bool:
        """Near the edge of uniqueness, solving multiplies any error in the constant many times over."""
        errors = self.errors(dynamics)[:, 0]
        return bool(abs(errors.mean()) > _LARGEST_BIAS * errors.std())

    @cached_property
    def _backward(self) -> Solver:
        layout = self.var.layout
        return Solver(replace(layout, terms=((0, 0), *layout.state)), self.free[1:])


def complete(design: Design, roles: Roles, rows: Index) -> CompletedEquation:
    """With the VAR fitted on these rows. Raises InputError if no VAR can complete the equation."""
    equation, data = design.equation, design.data
    if equation.dependent.shift or not is_name(equation.dependent.name):
        raise InputError(
            f"The left side of the equation is {equation.dependent}. To work out its implications, it must be a "
            "series in period t. Define it as a series first."
        )

    def is_idle(term: Term) -> bool:
        """A dummy that has not yet switched on."""
        return not np.ptp(term_series(term, data).values[rows])

    inside = np.array(
        [
            term not in roles.nonlinear and not (known and is_idle(term))
            for term, known in zip(equation.terms, roles.known, strict=True)
        ]
    )
    terms = list(compress(equation.terms, inside))
    named = [name for name in design.spec.completing.variables if not is_idle(Term(name))]
    # A survey that is filed under the period it forecasts is known now, so it needs no forecast of its own.
    if roles.survey and (lead := max(term.shift for term in terms if term.name == roles.survey)) > 0:
        made = replace(term_series(Term(roles.survey, lead), data), lookahead=0)
        data = replace(data, series={**data.series, roles.survey: made})
        terms = [term.moved(-lead) if term.name == roles.survey else term for term in terms]
    linear = replace(
        design,
        spec=design.spec.replace(completing=design.spec.completing.replace(variables=(*named, *roles.candidates))),
        data=data,
        equation=replace(equation, terms=tuple(terms), formulas=tuple(compress(equation.formulas, inside))),
    )
    current = [*(Term(name) for name in (*named, *roles.candidates) if name != roles.survey), *roles.nonlinear]
    if ahead := [term for term in dict.fromkeys(current) if 0 < term_series(term, data).lookahead < np.inf]:
        raise InputError(
            f"Later data enter {listing(ahead)}, so people could not have known it, and no forecast can start from "
            "it. Write the lead out in the equation."
        )
    var = completing_var(linear, rows)
    free = np.vstack([np.zeros(len(var.layout.state)), var.coefficients])
    free[0, var.regressors] = np.linalg.lstsq(var.state[:, var.regressors], var.current[:, 0])[0]
    observed = np.zeros((len(var.rows), len(inside)))
    for index in np.flatnonzero(~inside):
        observed[:, index] = term_series(equation.terms[index], data).values[var.rows]
    return CompletedEquation(data, var, inside, free, observed)


def parameters_only_in(design: Design, terms: Mask) -> list[str]:
    equation, parameters = design.equation, design.parameters
    here, elsewhere = (
        parameters.used_by([equation.formulas[index] for index in np.flatnonzero(chosen)]) for chosen in (terms, ~terms)
    )
    return [name for name in parameters.names if name in here - elsewhere]
