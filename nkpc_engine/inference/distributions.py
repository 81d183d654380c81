"""Reference distributions.

Every test has a score that rises as its p-value falls. Grids store and compare scores, which never underflow, and
turn only a few of them into p-values.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from nkpc_engine.arrays import Array

_NODES, _WEIGHTS = leggauss(40)
_ANGLES = (_NODES + 1) * np.pi / 4
_SMALLEST_P = 1e-280


class Distribution(NamedTuple):
    """χ²(df), F(df, denominator), or `rows` times Beta(df/2, (rows - df)/2)."""

    df: int
    denominator: int | None = None
    rows: int | None = None

    def p_value(self, score: Array | float) -> Array:
        from scipy.special import betainc, chdtrc, fdtrc

        score = np.maximum(score, 0)
        if self.rows is not None:
            return np.asarray(betainc((self.rows - self.df) / 2, self.df / 2, np.maximum(1 - score / self.rows, 0)))
        if self.denominator is None:
            return np.asarray(chdtrc(self.df, score))
        return np.asarray(fdtrc(self.df, self.denominator, score))

    def critical(self, level: float) -> float:
        """The set at this level holds the points whose score is below this."""
        from scipy.special import betaincinv, chdtri, fdtri

        if self.rows is not None:
            return self.rows * float(betaincinv(self.df / 2, (self.rows - self.df) / 2, level))
        if self.denominator is None:
            return float(chdtri(self.df, 1 - level))
        return float(fdtri(self.df, self.denominator, level))

    @property
    def degrees(self) -> int | tuple[int, int]:
        return self.df if self.denominator is None else (self.df, self.denominator)

    def __str__(self) -> str:
        if self.rows is not None:
            return f"{self.rows} × Beta({self.df / 2:g}, {(self.rows - self.df) / 2:g})"
        return f"χ²({self.df})" if self.denominator is None else f"F({self.df}, {self.denominator})"


LOG_P = Distribution(2)
"""The distribution of -2 log p: the score of a test whose critical value differs from point to point."""


def log_p_score(p_value: Array, statistic: Array) -> Array:
    """-2 log p. Where p underflows, the statistic keeps the points in order."""
    score: Array = -2 * np.log(np.clip(p_value, _SMALLEST_P, 1))
    return np.where(p_value < _SMALLEST_P, score + statistic, score)


def conditional_p_value(statistic: Array, strength: Array, tested: int, moments: int) -> Array:
    """P(LR > z) given the strength of identification r (Moreira 2003; Kleibergen 2005), by Gauss-Legendre.

    LR exceeds z when A + Bz/(z + r) does, for independent A ~ χ²(tested) and B ~ χ²(moments - tested). The integral
    is over B = top·sin²φ, which removes the singularity at each end.
    """
    from scipy.special import chdtrc, gammaln

    z, spare = np.maximum(statistic, 1e-300), moments - tested
    if not spare:
        return np.asarray(chdtrc(tested, z))
    strength = np.clip(strength, 1e-12, 1e14)
    end = z + strength
    top = end * np.minimum(1, (moments + 12 * np.sqrt(moments) + 50) / strength)
    b = top[:, None] * np.sin(_ANGLES) ** 2
    density = np.exp(spare / 2 * np.log(b / 2) - b / 2 - gammaln(spare / 2))
    tail = chdtrc(tested, z[:, None] * (1 - b / end[:, None]))
    return np.asarray(np.minimum(chdtrc(spare, end) + (density * tail) @ (_WEIGHTS * np.pi / 2 / np.tan(_ANGLES)), 1))
