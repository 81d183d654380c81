"""A linear system with expectations, as plain arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from nkpc_engine.arrays import Array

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
        coefficients = np.zeros((lags + 1 + leads, len(variables), len(variables)))
        for equation, row in enumerate(rows.values()):
            for (name, shift), value in row.items():
                coefficients[lags + shift, equation, variables.index(name)] = value
        return cls(variables, coefficients, lags, np.array([(constants or {}).get(name, 0.0) for name in variables]))

    @property
    def leads(self) -> int:
        return len(self.coefficients) - 1 - self.lags


def positions(variables: Sequence[str], terms: Sequence[Dated]) -> tuple[list[int], list[int]]:
    """The variables' indices and the shifts of some terms."""
    return [variables.index(name) for name, _ in terms], [shift for _, shift in terms]
