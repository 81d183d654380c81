"""One equation with one lead, where only the explosive root matters.

Its reciprocal w is the one root of a polynomial inside the unit circle, so it is real, and Newton's method finds it
for all points at once.
"""

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.expectations.solver.qz import STABLE_MODULUS

_MOST_STEPS = 60


class OneLead:
    """For the open loop G, whose first `lagged` entries are lags and whose others are deterministic."""

    def __init__(self, open_loop: Array, lagged: int) -> None:
        self._lagged, self._on_deterministic = lagged, open_loop[:lagged, lagged:]
        self._resolvents = _resolvent(open_loop[:lagged, :lagged]), _resolvent(open_loop[lagged:, lagged:])

    def solve(self, now: Array, ahead: Array, delta: Array) -> Array:
        """(k, N): for `α₀y_t + α₁y_{t+1} + δ'S_{t-1} = 0` the rule is `-x/(α₀ + wx₁)`, where `x' = δ'(I - wG)⁻¹`.

        w solves `α₁ + wα₀ + w²x₁ = 0`.
        """
        lagged, ((determinant, adjugate), deterministic) = self._lagged, self._resolvents
        products = adjugate.mT @ delta[:lagged]
        polynomial = np.zeros((len(determinant) + 1, len(now)))
        polynomial[:-1] = np.outer(determinant, ahead)
        polynomial[1:] += np.outer(determinant, now)
        polynomial[2:] += products[:, 0]
        root = _root_inside(polynomial)
        moving = _horner(products, root) / _horner(determinant[:, None], root)
        left = delta[lagged:] + root * (self._on_deterministic.T @ moving)
        given = _horner(deterministic[1].mT @ left, root) / _horner(deterministic[0][:, None], root)
        rule: Array = np.vstack([moving, given]) / -(now + root * moving[0])
        return rule


def _resolvent(matrix: Array) -> tuple[Array, Array]:
    """The determinant and the adjugate of `I - w matrix`, as polynomials in w."""
    determinant, adjugate = np.poly(matrix).real, [np.eye(len(matrix))]
    for coefficient in determinant[1:-1]:
        adjugate.append(adjugate[-1] @ matrix + coefficient * adjugate[0])
    return determinant, np.array(adjugate)


def _horner(coefficients: Array, at: Array) -> Array:
    """The constant comes first."""
    value: Array = coefficients[-1] + 0 * at
    for coefficient in coefficients[-2::-1]:
        value *= at
        value += coefficient
    return value


def _root_inside(polynomial: Array) -> Array:
    """The one root of each column inside the unit circle, by Newton steps that stay within a bracket."""
    high = np.full(polynomial.shape[1], 1 / STABLE_MODULUS)
    low, root = -high, np.zeros_like(high)
    polynomial = polynomial * np.sign(_horner(polynomial, high))
    slopes = polynomial[1:] * np.arange(1, len(polynomial))[:, None]
    roots, places = root.copy(), np.arange(len(root))
    for _ in range(_MOST_STEPS):
        value = _horner(polynomial, root)
        low, high = np.where(value < 0, root, low), np.where(value > 0, root, high)
        step = value / _horner(slopes, root)
        root = root - step
        roots[places] = root = np.where((low <= root) & (root <= high), root, (low + high) / 2)
        going = ~(np.abs(step) < 1e-9)
        if not going.any():
            break
        if going.mean() < 0.5:
            polynomial, slopes = polynomial[:, going], slopes[:, going]
            low, high, root, places = low[going], high[going], root[going], places[going]
    return roots
