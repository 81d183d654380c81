"""An equation joined to its completing VAR, with expectations from the solved model or from the free VAR."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.series import with_formulas
from nkpc_engine.errors import InputError
from nkpc_engine.expectations.completing import CompletingVar, completing_var, is_deterministic
from nkpc_engine.expectations.forward import Layout
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.implications.roles import Roles
from nkpc_engine.implications.solving import RuleSolver
from nkpc_engine.model.design import Design
from nkpc_engine.model.requests.implications import LONGEST_HORIZON
from nkpc_engine.model.terms import Term, term_series

_LARGEST_BIAS = 0.25


class Dynamics(NamedTuple):
    """The model at N points, in the VAR's standard units: `weights'X_t + coefficients'offsets_t` is the shock.

    X_t holds this period's variables, then last period's state.
    """

    coefficients: Array
    """(m, N)"""
    expected: Array
    """(k, N) or (k, 1): the rule by which agents forecast the dependent variable."""
    weights: Array
    """(n + k, N)"""
    rule: Array
    """(k, N): the rule that it then follows. In the solved model it is the one expected."""


@dataclass(frozen=True, eq=False)
class CompletedEquation:
    """Dummies and trends enter the VAR as known regressors, outside its state."""

    design: Design
    data: Dataset
    """With a survey dated when it is made."""
    var: CompletingVar
    inside: Mask
    """(m,): the terms that the VAR's state holds."""
    free: Array
    """(n, k): the free VAR, in which the dependent variable has an unrestricted equation too."""
    outside: Array
    """(rows, m): the other terms, from the data's first row to far past their last."""
    shifts: Array
    """(rows, n): what dummies and trends add to each equation of the free VAR."""

    @cached_property
    def solver(self) -> RuleSolver:
        return RuleSolver(self.var.layout, self.free[1:])

    @cached_property
    def offsets(self) -> Array:
        """(rows, m): the part of each term that the state does not give, under the free VAR's forecasts."""
        layout, offsets = self.var.layout, self.outside.copy()
        effects: list[Array] = [np.zeros((len(layout.state), len(offsets)))]
        for lead in range(1, layout.leads + 1):
            effects.append(self.solver.step(effects[-1], self.free[:1].T))
            effects[-1][: layout.count, :-lead] += self.shifts[lead:].T
        for column, slot, scale in zip(np.flatnonzero(self.inside), layout.terms, self.var.term_scales, strict=True):
            if slot and slot[1] > 0:
                offsets[:, column] = scale * effects[slot[1]][slot[0]]
        return offsets

    @cached_property
    def history(self) -> Array:
        """(T, n + k): X_t over the VAR's sample."""
        return np.hstack([self.var.current, self.var.state])

    def state_at(self, row: int) -> Array:
        """(k,): what is known at the end of a period. NaN where the data stop."""
        var = self.var
        values = [
            self.data[var.variables[slot[0]]].values[row + 1 + slot[1]] / var.scales[slot[0]] if slot else 1.0
            for slot in var.layout.state
        ]
        return np.array(values)

    def standardised(self, coefficients: Array) -> Array:
        """From the equation's coefficients (m, N) to the solver's."""
        return coefficients[self.inside] * self.var.term_scales[:, None]

    def is_unique(self, coefficients: Array) -> Mask:
        return self.solver.is_unique(self.standardised(coefficients))

    def dynamics(self, coefficients: Array, solved: bool, refit_constant: bool = False) -> Dynamics:
        """With `refit_constant`, the constant gives the shocks a mean of zero over the sample."""
        standard = self.standardised(coefficients)
        expected = self.solver.solve(standard) if solved else self.free[:1].T
        weights = self.solver.weights(standard, expected)
        if refit_constant:
            mean_offsets = self.offsets[self.var.rows].mean(axis=0)
            weights[-1] = -(self.history[:, :-1].mean(axis=0) @ weights[:-1] + mean_offsets @ coefficients)
        return Dynamics(coefficients, expected, weights, self.solver.rule_of(weights))

    def stable_dynamics(self, coefficients: Array, solved: bool, refit_constant: bool = False) -> tuple[Dynamics, Mask]:
        """The dynamics of just the points that have a unique stable solution, or that are stable under the free VAR."""
        if solved:
            usable = self.is_unique(coefficients)
        else:
            rule = self.dynamics(coefficients, solved).rule
            usable = self._backward.is_unique(np.vstack([np.ones(rule.shape[1]), -rule]))
        return self.dynamics(coefficients[:, usable], solved, refit_constant), usable

    def intercepts(self, dynamics: Dynamics, rows: Index) -> tuple[Array, Array]:
        """What dummies and trends add to the forecasts of the dependent variable (rows, N) and the others."""
        weights, others = dynamics.weights, self.shifts[rows, 1:]
        own = self.offsets[rows] @ dynamics.coefficients + others @ weights[1 : self.var.layout.count]
        return -own / weights[0], others

    def errors(self, dynamics: Dynamics) -> Array:
        """(T, n): those of the model's forecasts one period ahead, at one point."""
        rules = np.vstack([dynamics.rule.T, self.free[1:]])
        errors: Array = self.var.current - self.var.state @ rules.T
        return errors - np.hstack(self.intercepts(dynamics, self.var.rows))

    def misses_level(self, dynamics: Dynamics) -> bool:
        """Near the edge of uniqueness, solving multiplies any error in the constant many times over."""
        errors = self.errors(dynamics)[:, 0]
        return bool(abs(errors.mean()) > _LARGEST_BIAS * errors.std())

    @cached_property
    def _backward(self) -> RuleSolver:
        layout = self.var.layout
        return RuleSolver(Layout(layout.count, ((0, 0), *layout.state), layout.state), self.free[1:])


class Completer:
    """Completes one equation on any sample. Raises InputError if no VAR can."""

    def __init__(self, design: Design, roles: Roles) -> None:
        equation, data = design.equation, design.data
        if equation.dependent.shift or not is_name(equation.dependent.name):
            raise InputError(
                f"The left side of the equation is {equation.dependent}. To work out its implications, it must be a "
                "series in period t. Define it as a series first."
            )
        self._design = design
        self._inside = ~roles.known & np.array([term not in roles.nonlinear for term in equation.terms])
        terms = [equation.terms[index] for index in np.flatnonzero(self._inside)]
        # A survey that is filed under the period it forecasts is known now, so it needs no forecast of its own.
        if roles.survey and (lead := max(term.shift for term in terms if term.name == roles.survey)) > 0:
            made = replace(term_series(Term(roles.survey, lead), data), lookahead=0)
            data = replace(data, series={**data.series, roles.survey: made})
            terms = [term.moved(-lead) if term.name == roles.survey else term for term in terms]
        named = [name for name in design.spec.completing.variables if not is_deterministic(name, design)]
        completing = design.spec.completing.replace(variables=(*named, *roles.candidates))
        formulas = tuple(equation.formulas[index] for index in np.flatnonzero(self._inside))
        self._linear = replace(
            design,
            spec=design.spec.replace(completing=completing),
            data=data,
            equation=replace(equation, terms=tuple(terms), formulas=formulas),
        )
        self._known = roles.known
        length = data.calendar.length + 2 * LONGEST_HORIZON
        self._outside = np.zeros((length, len(equation.terms)))
        for index in np.flatnonzero(~self._inside):
            self._outside[:, index] = _continued(equation.terms[index], design, length)

    def on(self, rows: Index) -> CompletedEquation:
        var = completing_var(self._linear, rows)
        known = self._outside[:, self._known]
        used = len(var.regressors)
        fitted = np.linalg.lstsq(np.hstack([var.state[:, var.regressors], known[var.rows]]), var.current)[0]
        free = np.zeros((len(var.variables), len(var.layout.state)))
        free[:, var.regressors] = fitted[:used].T
        var = replace(var, coefficients=free[1:])
        shifts = known @ fitted[used:]
        return CompletedEquation(self._design, self._linear.data, var, self._inside, free, self._outside, shifts)


def parameters_only_in(design: Design, terms: Mask) -> list[str]:
    equation, parameters = design.equation, design.parameters
    here, elsewhere = (
        parameters.used_by([equation.formulas[index] for index in np.flatnonzero(chosen)]) for chosen in (terms, ~terms)
    )
    return [name for name in parameters.names if name in here - elsewhere]


def _continued(term: Term, design: Design, length: int) -> Array:
    """A term past the data: by its formula if it has one, a trend by its slope, a dummy at its last value."""
    data = design.data
    series = term_series(term, data)
    if series.lookahead == -np.inf:
        formulas = {name: found.label for name, found in data.series.items() if found.lookahead == -np.inf}
        longer = with_formulas(Dataset(replace(data.calendar, length=length + abs(term.shift)), {}), formulas)
        return term_series(term, longer).values[:length]
    last = np.flatnonzero(~np.isnan(series.values))[-1]
    values = series.values[: last + 1]
    slope = values[-1] - values[-2] if len(np.unique(values[design.kept])) > 2 else 0.0
    return np.concatenate([values, values[-1] + slope * np.arange(1, length - last)])
