"""An estimate with all that its implications share: the roles, the VAR and the choice of expectations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.data.periods import Calendar
from nkpc_engine.errors import InputError, listing
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.expectations.solved import determinacy_map
from nkpc_engine.expectations.solver import INDETERMINATE, UNIQUE, Determinacy
from nkpc_engine.implications.bands import Noise, Quantity
from nkpc_engine.implications.completed import CompletedEquation, Dynamics, complete, parameters_only_in
from nkpc_engine.implications.roles import Roles
from nkpc_engine.model.design import Design
from nkpc_engine.model.requests.implications import Expectations
from nkpc_engine.model.terms import CONSTANT

Basis = Literal["solved", "chosen", "indeterminate", "no-stable-solution", "nonlinear"]
"""`solved` for the solved model's expectations. Otherwise, why they are the free VAR's."""

_OBSTACLES: dict[Basis, str] = {
    "indeterminate": "At the estimate the model has many stable solutions, and nothing in it says which one holds.",
    "no-stable-solution": "At the estimate the model has no stable solution.",
    "nonlinear": "The equation is not linear in its series, so it cannot be solved.",
}


class UnfitSetting(InputError):
    """A date that the user chose does not suit the sample. Any other InputError is about the model itself."""


@dataclass(frozen=True, eq=False)
class EstimatedModel:
    fit: Fit
    roles: Roles
    expectations: Expectations

    @property
    def design(self) -> Design:
        return self.fit.design

    @property
    def calendar(self) -> Calendar:
        return self.design.data.calendar

    @property
    def year(self) -> int:
        """Undated observations are taken for quarters."""
        return self.calendar.per_year if self.calendar.frequency else 4

    @cached_property
    def coefficients(self) -> Array:
        """(m, 1)"""
        return self.design.equation.coefficients(self.fit.theta)[:, None]

    @cached_property
    def completed(self) -> CompletedEquation:
        return complete(self.design, self.roles, self.design.sample_rows)

    @cached_property
    def determinacy(self) -> Determinacy:
        verdict = determinacy_map(self.completed.var, self.coefficients[self.completed.inside].T)[0]
        return "unique" if verdict == UNIQUE else "indeterminate" if verdict == INDETERMINATE else "no-stable-solution"

    @property
    def looks_ahead(self) -> bool:
        return self.completed.var.layout.leads > 0

    @property
    def basis(self) -> Basis:
        """Raises InputError if the solved model was asked for and there is none."""
        if self.expectations == "var" or not self.looks_ahead:
            return "chosen"
        found: Basis = (
            "nonlinear" if self.roles.nonlinear else "solved" if self.determinacy == "unique" else self.determinacy
        )
        if found != "solved" and self.expectations == "model":
            raise InputError(f"{_OBSTACLES[found]} Take expectations from the VAR instead.")
        return found

    @property
    def is_solved(self) -> bool:
        return self.basis == "solved"

    def refits_constant(self, completed: CompletedEquation, coefficients: Array, solved: bool) -> bool:
        """Whether an estimate's constant gives way to the one that fits the sample's mean. Only `auto` allows it."""
        allowed = solved and self.expectations == "auto" and self.has_constant
        return allowed and completed.misses_level(completed.dynamics(coefficients, solved))

    @cached_property
    def has_constant(self) -> bool:
        """Whether some parameter moves the constant and nothing else."""
        return bool(
            parameters_only_in(self.design, np.array([term == CONSTANT for term in self.design.equation.terms]))
        )

    @cached_property
    def is_refitted(self) -> bool:
        return self.refits_constant(self.completed, self.coefficients, self.is_solved)

    def dynamics(self, coefficients: Array | None = None) -> Dynamics:
        """At the estimate, or near it."""
        at = self.coefficients if coefficients is None else coefficients
        return self.completed.dynamics(at, self.is_solved, self.is_refitted)

    @cached_property
    def is_stable(self) -> bool:
        return bool(self.completed.stable_dynamics(self.coefficients, self.is_solved)[1][0])

    def require_linear(self) -> None:
        if terms := self.roles.nonlinear:
            raise InputError(
                f"This needs a forecast of every term, and a VAR cannot forecast {listing(terms)}, since it is not "
                "linear in the series. Use a model with one slope, on the part of the sample that interests you."
            )

    def quantity(self, values: Callable[[Dynamics], Array], size: Array | float, stable_only: bool = True) -> Quantity:
        """A function of the model's dynamics. Over the robust set the constant is fitted again at each point."""
        completed, solved, refit = self.completed, self.is_solved, self.has_constant

        def over(coefficients: Array) -> tuple[Array, Mask]:
            if solved or stable_only:
                dynamics, usable = completed.stable_dynamics(coefficients, solved, refit)
                return values(dynamics), usable
            return values(completed.dynamics(coefficients, solved, refit)), np.ones(coefficients.shape[1], bool)

        def noise() -> Noise:
            at = completed.dynamics(self.coefficients, solved, refit)
            errors, weights = completed.errors(at)[:, 0], at.weights.copy()
            weights[-1] += refit * weights[0] * errors.std() / np.sqrt(len(errors))
            level = values(at._replace(weights=weights, rule=at.solver.rule_of(weights[None])[0])) - values(at)
            # The solved model does not use the dependent variable's free equation.
            var = completed.var_variance(
                lambda near: values(near.dynamics(self.coefficients, solved, refit)), int(solved)
            )
            return Noise(var[:, 0], level[:, 0] ** 2)

        return Quantity(lambda coefficients: values(self.dynamics(coefficients)), over, size, noise)
