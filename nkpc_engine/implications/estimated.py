"""An estimated system with all that its implications share: the roles, the VAR and the choice of expectations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask
from nkpc_engine.data.periods import Calendar
from nkpc_engine.errors import InputError, listing
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.expectations.solver import INDETERMINATE, UNIQUE, Determinacy
from nkpc_engine.implications.bands import Noise, Quantity
from nkpc_engine.implications.completed import CompletedSystem, Dynamics, parameters_only_in
from nkpc_engine.implications.completing import complete, shared_rows
from nkpc_engine.implications.roles import Kind, Roles
from nkpc_engine.implications.system import System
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
    """A setting that the user chose does not suit the model. Any other InputError is about the model itself."""


@dataclass(frozen=True, eq=False)
class EstimatedModel:
    """The first fit is the subject: the Phillips curve, where there is one."""

    system: System
    all_roles: tuple[Roles, ...]
    """For each fit."""
    expectations: Expectations
    feedback: bool = True
    """False makes even one equation's causes follow autoregressions."""
    persistence: Mapping[str, float] | None = None
    """If given, each cause is known to return to its latest value, keeping this share of its distance each period."""

    @property
    def fit(self) -> Fit:
        return self.system.fits[0]

    @property
    def roles(self) -> Roles:
        return self.all_roles[0]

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

    def kind_of(self, series: str) -> Kind:
        return next((roles.kind for roles in self.all_roles if roles.dependent == series), "other")

    @cached_property
    def alone(self) -> "EstimatedModel":
        """The first equation, with its completing VAR in place of the others."""
        if not self.system.has_several:
            return self
        return EstimatedModel(System((self.fit,), self.system.members[:1]), (self.roles,), self.expectations)

    @cached_property
    def coefficients(self) -> Array:
        """(M, 1)"""
        return self.system.coefficients(self.system.theta[None])

    def completed_on(self, rows: Index) -> CompletedSystem:
        surveys = [roles.survey for roles in self.all_roles if roles.survey]
        return complete(self.system, list(dict.fromkeys(surveys)), rows, self.feedback)

    @cached_property
    def completed(self) -> CompletedSystem:
        completed = self.completed_on(shared_rows(self.system))
        if not completed.var.layout.leads:
            _require_solvable(completed, completed.dynamics(self.coefficients, solved=False))
        if self.persistence is None:
            return completed
        free = completed.free.copy()
        for name, coefficient in self.persistence.items():
            index = completed.var.variables.index(name)
            values = completed.values[:, index]
            latest = values[np.isfinite(values)][-1] / completed.var.scales[index]
            free[index], free[index, [index, -1]] = 0, (coefficient, (1 - coefficient) * latest)
        return completed.with_free(free)

    @cached_property
    def for_history(self) -> "EstimatedModel":
        """Where nothing looks ahead, the past needs no forecast of the causes, so no fault of the VAR may stop it."""
        leads = [term for term in self.system.terms if term.shift > 0 and term.name != self.roles.survey]
        return self if leads or self.system.has_several else replace(self, feedback=False)

    @cached_property
    def determinacy(self) -> Determinacy:
        verdict = self.completed.solver.verdicts(self.completed.standardised(self.coefficients))[0]
        if verdict == UNIQUE:
            return "unique"
        return "indeterminate" if verdict == INDETERMINATE else "no-stable-solution"

    @property
    def looks_ahead(self) -> bool:
        return self.completed.var.layout.leads > 0

    @property
    def is_linear(self) -> bool:
        return not self.system.nonlinear.any()

    @property
    def basis(self) -> Basis:
        """Raises InputError if the solved model was asked for and there is none."""
        if self.expectations == "var" or not self.looks_ahead:
            return "chosen"
        obstacle: Basis = "nonlinear"
        if self.is_linear:
            if self.determinacy == "unique":
                return "solved"
            obstacle = self.determinacy
        if self.expectations == "model":
            raise InputError(f"{_OBSTACLES[obstacle]} Take expectations from the VAR instead.")
        return obstacle

    @property
    def is_solved(self) -> bool:
        return self.basis == "solved"

    def refits_constant(self, dynamics: Dynamics, solved: bool) -> bool:
        """Whether an estimate's constant gives way to the one that fits the sample's mean. Only `auto` allows it."""
        allowed = solved and self.expectations == "auto" and self.has_constant
        return allowed and bool(dynamics.completed.misses_level(dynamics).any())

    @cached_property
    def has_constant(self) -> bool:
        """Whether, in each model, some parameter moves the constant and nothing else."""
        return all(
            parameters_only_in(fit.design, np.array([term == CONSTANT for term in fit.design.equation.terms]))
            for fit in self.system.fits
        )

    @cached_property
    def is_refitted(self) -> bool:
        return self.is_solved and self.refits_constant(self.completed.dynamics(self.coefficients, True), True)

    def dynamics(self, coefficients: Array | None = None) -> Dynamics:
        """At the estimate, or near it."""
        at = self.coefficients if coefficients is None else coefficients
        return self.completed.dynamics(at, self.is_solved, self.is_refitted)

    @cached_property
    def is_stable(self) -> bool:
        return bool(self.completed.stable_dynamics(self.coefficients, self.is_solved)[1][0])

    def require_finite(self, values: Array) -> None:
        """For a simulation at the estimate."""
        if not np.isfinite(values).all():
            bends = [term for term, bent in zip(self.system.terms, self.system.nonlinear, strict=True) if bent]
            cause = f"{listing(bends, 'or')} has no value that fits them" if bends else "they contradict each other"
            raise InputError(f"The equations cannot be solved within some period, since {cause}.")

    def quantity(
        self,
        values: Callable[[Dynamics], Array],
        size: Array | float,
        stable_only: bool = True,
        uses_var: bool = True,
    ) -> Quantity:
        """A function of the model's dynamics. Over a robust set the constant is fitted again at each point."""
        completed, solved, several = self.completed, self.is_solved, self.system.has_several
        refit = self.is_refitted if several else self.has_constant

        def over(coefficients: Array) -> tuple[Array, Mask]:
            if solved or (stable_only and not several):
                dynamics, usable = completed.stable_dynamics(coefficients, solved, refit)
                return values(dynamics), usable
            return values(completed.dynamics(coefficients, solved, refit)), np.ones(coefficients.shape[1], bool)

        def noise(coefficients: Array) -> Noise:
            at = completed.dynamics(coefficients, solved, refit)
            centre, weights = values(at), at.weights.copy()
            level, from_var = np.zeros((2, *centre.shape))
            if refit and not several:
                errors = completed.errors(at)[:, 0]
                weights[0, -1] += weights[0, 0] * errors.std() / np.sqrt(len(errors))
                level = (values(at._replace(weights=weights)) - centre) ** 2
            if uses_var:
                # The free equations of the explained variables matter only as a source of expectations.
                first = 0 if self.looks_ahead and not solved else completed.explained
                from_var = completed.var_variance(
                    lambda near: values(near.dynamics(coefficients, solved, refit)), first
                )
            return Noise(from_var[:, 0], level[:, 0])

        return Quantity(lambda coefficients: values(self.dynamics(coefficients)), over, size, noise)


def _require_solvable(completed: CompletedSystem, dynamics: Dynamics) -> None:
    current = dynamics.weights[:, : completed.explained, 0]
    sizes = np.abs(dynamics.weights[..., 0]).max(axis=1, keepdims=True)
    _, singular, axes = np.linalg.svd(current / np.where(sizes > 0, sizes, 1))
    if singular[-1] < 1e-10:
        names = [name for name, share in zip(completed.system.explained, axes[-1], strict=True) if abs(share) > 1e-6]
        raise InputError(
            f"The equations cannot be solved within a period: they do not determine {listing(names)}, since their "
            "current terms repeat or cancel each other. Change one of those equations, or lag one of these series."
        )
