"""A linear system with expectations, from coefficients or from typed equations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import InputError, suggestion
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.model.equation import compile_equation
from nkpc_engine.model.terms import CONSTANT

_LARGEST_STATE = 600  # QZ takes seconds beyond this

Dated = tuple[str, int]
"""A variable and its shift: -1 is the first lag, +1 the first lead."""


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """`Σ_k A_k E_t y_{t+k} = constants + ε_t`, for k from `-lags` to `leads`.

    Equation i, and its shock, are named after variable i. Expectations are formed with all that is dated t.
    """

    variables: tuple[str, ...]
    coefficients: Array  # (lags + 1 + leads, n, n): shift, equation, variable
    lags: int
    constants: Array  # (n,)

    @classmethod
    def from_rows(cls, rows: Mapping[str, Mapping[Dated, float]], constants: Mapping[str, float] | None = None) -> Self:
        """From each variable's equation, given as the coefficients of its left side minus its right side.

        `pi = 2 + 0.5*pi(+1)` is the row `{("pi", 0): 1, ("pi", 1): -0.5}` with the constant 2.
        """
        variables = tuple(rows)
        shifts = [shift for row in rows.values() for _, shift in row]
        lags, leads = max(0, -min(shifts)), max(0, *shifts)
        if len(variables) * (lags + leads) > _LARGEST_STATE:
            raise InputError(
                f"The system is too large to solve, with {len(variables)} variables, {lags} lags and {leads} leads. "
                "Shorten the longest of them."
            )
        coefficients = np.zeros((lags + 1 + leads, len(variables), len(variables)))
        for equation, row in enumerate(rows.values()):
            for (name, shift), value in row.items():
                coefficients[lags + shift, equation, variables.index(name)] = value
        return cls(variables, coefficients, lags, np.array([(constants or {}).get(name, 0.0) for name in variables]))

    @property
    def leads(self) -> int:
        return len(self.coefficients) - 1 - self.lags


def system_from_equations(texts: Sequence[str]) -> LinearSystem:
    """From equations with numbers for coefficients, such as `pi = 0.6*pi(+1) + 0.1*s`: one for each variable."""
    if not texts:
        raise InputError("The system needs at least one equation.")
    rows: dict[str, dict[Dated, float]] = {}
    constants = {}
    for text in texts:
        try:
            equation = compile_equation(text)
        except InputError as error:
            raise InputError(f"{error} In '{text[:80]}', every coefficient must be a number.") from error
        name = equation.dependent.name
        if name in rows:
            raise InputError(f"Two equations have {name} on the left. Give each variable one equation.")
        row = dict(zip(equation.terms, equation.coefficients(np.empty(0)).tolist(), strict=True))
        constants[name] = -row.pop(CONSTANT, 0.0)
        rows[name] = {(term.name, term.shift): value for term, value in row.items()}
    for name in (name for row in rows.values() for name, _ in row):
        if not is_name(name):
            raise InputError(f"{name} cannot stand in a system that is to be solved: only variables and constants can.")
        if name not in rows:
            raise InputError(
                f"'{name}' has no equation. Give it one, or write a number in its place.{suggestion(name, rows)}"
            )
    return LinearSystem.from_rows(rows, constants)


def positions(variables: Sequence[str], terms: Sequence[Dated]) -> tuple[list[int], list[int]]:
    """The variables' indices and the shifts of some terms."""
    return [variables.index(name) for name, _ in terms], [shift for _, shift in terms]
