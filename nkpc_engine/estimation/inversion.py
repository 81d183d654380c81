"""Inverting a test of one parameter: from its statistic on a grid to the values that it does not reject.

Robust tests and the profile likelihood evaluate their statistics in their own ways. Both then alternate between
`find_crossings` and a closer look at each, and join the crossings into `accepted_pieces`.
"""

from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask

Pieces = tuple[tuple[float, float], ...]
"""The intervals of a confidence set, in order. It may be empty or unbounded."""

_AROUND_GUESS = np.array([-1, -0.2, -0.03, 0, 0.03, 0.2, 1])
_FEW_AROUND_GUESS = np.array([-0.4, 0.4])
_ACROSS_BRACKET = np.array([0.23, 0.49, 0.76])
_JUMP_SHARE = 1e-4
"""Of a bracket: the least error, since the two interpolations can agree by chance where the statistic jumps."""


class Crossings(NamedTuple):
    """The places at which a test changes its decision, each between two neighbours on the grid."""

    level: Index
    """Which of the critical values is crossed."""
    low: Array
    high: Array
    place: Array
    secant: Array
    """The place by a straight line, for a statistic that is too noisy for a cubic."""
    error: Array
    """A generous one: that of a straight line."""

    def closer_values(self, tolerance: float | Array, sparing: bool = False) -> Array:
        """Where to evaluate the test next, to place each crossing within the tolerance."""
        rough = self.error > tolerance
        return values_around(self.place[rough], self.error[rough], self.low[rough], self.high[rough], sparing)


def find_crossings(values: Array, excess: Array, accepted: Mask) -> Crossings:
    """By inverse cubic interpolation, or by a straight line where the cubic leaves the bracket.

    `excess` is the statistic less each critical value, at the sorted `values`. It and `accepted` are (levels, values).
    """
    level, cells = np.nonzero(accepted[:, 1:] != accepted[:, :-1])
    near = np.column_stack([cells + step for step in (0, 1, -1, 2)]).clip(0, len(values) - 1)
    x, y = values[near], excess[level[:, None], near]
    low, high = x[:, 0], x[:, 1]
    with np.errstate(all="ignore"):
        secant = low + (high - low) * np.nan_to_num(y[:, 0] / (y[:, 0] - y[:, 1])).clip(0, 1)
        weights = np.where(np.eye(4), 1, y[:, None] / (y[:, None] - y[..., None])).prod(axis=-1)
        cubic = low + (weights * (x - low[:, None])).sum(axis=1)
    smooth = (low <= cubic) & (cubic <= high)
    error = np.where(smooth, np.abs(cubic - secant) + _JUMP_SHARE * (high - low), (high - low) / 3)
    return Crossings(level, low, high, np.where(smooth, cubic, secant), secant, error)


def accepted_pieces(accepted: Mask, places: Array, lower: float, upper: float) -> Pieces:
    """For one level. A piece that reaches an end of the grid runs on to the parameter's bound."""
    ends: list[float] = places.tolist()
    if accepted[0]:
        ends.insert(0, lower)
    if accepted[-1]:
        ends.append(upper)
    return tuple(zip(ends[::2], ends[1::2], strict=True))


def values_around(guesses: Array, errors: Array, low: Array, high: Array, sparing: bool = False) -> Array:
    """Values that close in on each guess, and some across its bracket in case the guess is poor.

    With `sparing` there are three for each, for a test whose time goes with its values more than with its calls.
    """
    around, across = (_FEW_AROUND_GUESS, _ACROSS_BRACKET[1:2]) if sparing else (_AROUND_GUESS, _ACROSS_BRACKET)
    close = np.clip(guesses[:, None] + errors[:, None] * around, low[:, None], high[:, None])
    return np.hstack([close, low[:, None] + (high - low)[:, None] * across]).ravel()
