"""An equation as u(θ) = W c(θ): W holds the m series terms, and c maps the parameters to their coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.parser import parse_equation
from nkpc_engine.formulas.syntax import Node
from nkpc_engine.model.expansion import combine, expand
from nkpc_engine.model.parameters import NO_PARAMETERS, Parameters
from nkpc_engine.model.terms import CONSTANT, Term


@dataclass(frozen=True, eq=False)
class Equation:
    """The residual is the left side minus the right. The first term is the dependent variable."""

    terms: tuple[Term, ...]
    formulas: tuple[Node, ...]
    parameters: Parameters

    @property
    def dependent(self) -> Term:
        return self.terms[0]

    @cached_property
    def affine(self) -> tuple[Array, Array] | None:
        """(c₀, C) of shapes (m,) and (m, p) if c(θ) = c₀ + Cθ, and None for a nonlinear equation."""
        if not self.parameters.is_affine(self.formulas):
            return None
        return self.parameters.values_and_jacobian(self.formulas, np.zeros(len(self.parameters)))

    def coefficients(self, theta: Array) -> Array:
        """c(θ): (..., p) gives (..., m)."""
        if self.affine is None:
            return self.parameters.values(self.formulas, theta)
        offset, slopes = self.affine
        return offset + theta @ slopes.T

    def linearised(self, theta: Array) -> tuple[Array, Array]:
        """c(θ) and its exact Jacobian: (..., m) and (..., m, p)."""
        if self.affine is None:
            return self.parameters.values_and_jacobian(self.formulas, theta)
        slopes = self.affine[1]
        return self.coefficients(theta), np.broadcast_to(slopes, (*theta.shape[:-1], *slopes.shape))

    def holding(self, values: Mapping[str, float]) -> "Equation":
        """The equation with some more parameters fixed."""
        return replace(self, parameters=self.parameters.holding(values))


@lru_cache(maxsize=64)
def without_terms(equation: Equation, absorbed: tuple[Term, ...]) -> Equation:
    """For the terms that a panel's effects stand for. The parameters that only those use are left undefined."""
    pairs = zip(equation.terms, equation.formulas, strict=True)
    kept = {term: formula for term, formula in pairs if term not in absorbed}
    used = equation.parameters.used_by(list(kept.values()))
    idle = {name: np.nan for name in equation.parameters.names if name not in used}
    return Equation(tuple(kept), tuple(kept.values()), equation.parameters.holding(idle))


def compile_equation(text: str, parameters: Parameters = NO_PARAMETERS, data: Dataset | None = None) -> Equation:
    """Read an equation. Without data, every name that is not a parameter is taken for a series."""
    try:
        sides = parse_equation(text, data.has if data else None)
        left, right = (expand(side, parameters.symbols, data) for side in sides)
    except InputError as error:
        error.args = (f"In the equation: {error}",)
        raise
    dependent = next((term for term in left if term != CONSTANT), None)
    if dependent is None:
        raise InputError("The left side of the equation needs a series: the dependent variable.")
    residual = combine("-", left, right)
    terms = (dependent, *(term for term in residual if term != dependent))
    return Equation(terms, tuple(residual[term] for term in terms), parameters)
