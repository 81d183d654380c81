"""Where the terms of an equation sit in the state of its completing VAR."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from nkpc_engine.arrays import Array


@dataclass(frozen=True)
class Known:
    """The slot of a dummy or trend. Like the constant's it is false, so that `if slot` asks for a variable."""

    index: int

    def __bool__(self) -> Literal[False]:
        return False


Slot = tuple[int, int] | Known | None
"""A variable's index and its shift, a known regressor, or None for the constant."""

Motion = tuple[tuple[float, ...], ...]
"""(d, d + 1): the expected next value of each known regressor, given them all and the constant."""


@dataclass(frozen=True)
class Layout:
    """Variable 0 is the one that the equation determines. The state at t-1 holds the known regressors of t."""

    count: int  # of variables
    terms: tuple[Slot, ...]
    state: tuple[Slot, ...]  # the first lags of all variables, longer lags, the known regressors, the constant
    motion: Motion = ()

    @classmethod
    def of(cls, count: int, terms: tuple[Slot, ...], var_lags: int, motion: Motion = ()) -> Self:
        depth = [max([var_lags, *(-term[1] for term in terms if term and term[0] == v)]) for v in range(count)]
        lags = [(v, -lag) for lag in range(1, max(depth) + 1) for v in range(count) if lag <= depth[v]]
        return cls(count, terms, (*lags, *map(Known, range(len(motion))), None), motion)

    @cached_property
    def leads(self) -> int:
        return max([0, *(term[1] for term in self.terms if term)])

    @property
    def lagged(self) -> int:
        """How many entries of the state are lags. The rest are deterministic."""
        return len(self.state) - len(self.motion) - 1

    @property
    def batch_size(self) -> int:
        """How many solutions take about a hundredth of a second."""
        return max(1, 20_000 // (len(self.state) + self.leads) ** 2)

    @cached_property
    def sources(self) -> tuple[list[int], list[int]]:
        """For each term: how many steps the state is moved on to reveal it, and the entry that then holds it."""
        steps = [max(term[1] + 1, 0) if term else 0 for term in self.terms]
        slots = [(term[0], min(term[1], -1)) if term else term for term in self.terms]
        return steps, [self.state.index(slot) for slot in slots]

    @cached_property
    def ageing(self) -> Array:
        """The rows of a transition matrix that only move the lags and the deterministic terms along."""
        matrix = np.zeros((len(self.state), len(self.state)))
        for row, slot in enumerate(self.state[self.count :], start=self.count):
            if isinstance(slot, Known):
                matrix[row, self.lagged :] = self.motion[slot.index]
            else:
                matrix[row, self.state.index((slot[0], slot[1] + 1) if slot else None)] = 1
        return matrix

    def forecasts(self, transition: Array) -> Array:
        """(m, k): each term's forecast from t-1 under a transition matrix (k, k), as weights on the state."""
        return np.array(
            [np.linalg.matrix_power(transition, steps)[entry] for steps, entry in zip(*self.sources, strict=True)]
        )

    def lagged_equations(self) -> list[Self]:
        """The equation, then the same one period earlier, and so on while it keeps a term of t and fits the state."""
        found = []
        for periods in range(self.leads + 1):
            terms = tuple((term[0], term[1] - periods) if term else term for term in self.terms)
            if all(term in self.state for term in terms if term and term[1] < 0):
                found.append(replace(self, terms=terms))
        return found
