"""An equation as u(θ) = W c(θ): W holds the m series terms, and c maps the parameters to their coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.parser import parse_equation
from nkpc_engine.formulas.syntax import Node, names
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


def compile_equation(text: str, parameters: Parameters = NO_PARAMETERS, data: Dataset | None = None) -> Equation:
    """Read an equation. Without data, every name that is not a parameter is taken for a series."""
    symbols = parameters.symbols
    try:
        sides = parse_equation(text, data.has if data else None)
        if data is None or all(name in symbols or name in data.series for side in sides for name in names(side)):
            residual = _residual_as_spelt(sides, symbols)
        else:
            residual = _residual(sides, symbols, data)
    except InputError as error:
        error.args = (f"In the equation: {error}",)
        raise
    if not residual:
        raise InputError("The left side of the equation needs a series: the dependent variable.")
    return Equation(tuple(residual), tuple(residual.values()), parameters)


def _residual(sides: tuple[Node, Node], symbols: tuple[str, ...], data: Dataset | None) -> dict[Term, Node]:
    """Each term's coefficient, the dependent variable's first. Empty if there is no such variable."""
    left, right = (expand(side, symbols, data) for side in sides)
    dependent = next((term for term in left if term != CONSTANT), None)
    if dependent is None:
        return {}
    residual = combine("-", left, right)
    return {dependent: residual[dependent], **residual}


@lru_cache(maxsize=256)
def _residual_as_spelt(sides: tuple[Node, Node], symbols: tuple[str, ...]) -> dict[Term, Node]:
    """The data only correct the spelling of names, so an equation that needs no correction is expanded once."""
    return _residual(sides, symbols, None)
