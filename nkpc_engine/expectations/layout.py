"""Where the terms of equations sit in the state of their completing VAR."""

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
class StateLayout:
    """The first variables are those that equations determine. The state at t-1 holds the known regressors of t."""

    count: int  # of variables
    terms: tuple[Slot, ...]
    state: tuple[Slot, ...]  # the first lags of all variables, longer lags, the known regressors, the constant
    motion: Motion = ()
    explained: int = 1  # how many variables have equations

    @classmethod
    def of(cls, count: int, terms: tuple[Slot, ...], var_lags: int, motion: Motion = (), explained: int = 1) -> Self:
        depth = [max([var_lags, *(-term[1] for term in terms if term and term[0] == v)]) for v in range(count)]
        lags = [(v, -lag) for lag in range(1, max(depth) + 1) for v in range(count) if lag <= depth[v]]
        return cls(count, terms, (*lags, *map(Known, range(len(motion))), None), motion, explained)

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

    def open_loop(self, var: Array) -> Array:
        """(..., k, k): the transition under the VAR's rows (..., n - e, k), with zeros for the explained variables."""
        matrix = np.broadcast_to(self.ageing, (*var.shape[:-2], *self.ageing.shape)).copy()
        matrix[..., self.explained : self.count, :] = var
        return matrix

    def stepping(self, open_loop: Array) -> tuple[Array, Array]:
        """The matrix that moves `(S_{t-1}, E y_t, …, E y_{t+leads})` on one period, and each term's weights on it."""
        k, explained = len(self.state), self.explained
        size = k + explained * (self.leads + 1)
        step = np.zeros((*open_loop.shape[:-2], size, size))
        step[..., :k, :k] = open_loop
        step[..., :explained, k : k + explained] = np.eye(explained)
        step[..., k:-explained, k + explained :] = np.eye(explained * self.leads)
        powers = [np.broadcast_to(np.eye(size), step.shape)]
        for _ in range(self.leads + 1):
            powers.append(powers[-1] @ step)
        terms = [powers[steps][..., entry, :] for steps, entry in zip(*self.sources, strict=True)]
        return step, np.stack(terms, axis=-2)

    def forecasts(self, transition: Array) -> Array:
        """(m, k): each term's forecast from t-1 under a transition matrix (k, k), as weights on the state."""
        return np.array(
            [np.linalg.matrix_power(transition, steps)[entry] for steps, entry in zip(*self.sources, strict=True)]
        )

    def lagged_equations(self) -> list[Self]:
        """The equation, then the same one period earlier, and so on while it keeps a term of t and fits the state."""
        equations = []
        for periods in range(self.leads + 1):
            terms = tuple((term[0], term[1] - periods) if term else term for term in self.terms)
            if all(term in self.state for term in terms if term and term[1] < 0):
                equations.append(replace(self, terms=terms))
        return equations
