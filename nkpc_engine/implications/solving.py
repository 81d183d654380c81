"""The unique stable solution at thousands of parameter points.

`ForwardSolver` finds every root of every point. With at most one lead only the explosive root matters. Its
reciprocal w is the one root of a polynomial inside the unit circle, so it is real, and Newton's method finds it for
all points at once. A point at which that does not give a solution goes to `ForwardSolver`.
"""

from functools import cached_property

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.expectations.forward import ForwardSolver
from nkpc_engine.expectations.layout import Layout
from nkpc_engine.expectations.solver import STABLE_MODULUS

_FEW = 64
_MOST_STEPS = 60


class RuleSolver:
    """An equation beside a VAR's rows (n - 1, k). A rule (k, N) gives the first variable's forecast from the state."""

    def __init__(self, layout: Layout, rows: Array) -> None:
        self.layout, self.rows = layout, rows
        self.open_loop = layout.ageing.copy()
        self.open_loop[1 : layout.count] = rows

    @cached_property
    def _general(self) -> ForwardSolver:
        return ForwardSolver(self.layout, self.rows)

    def step(self, state: Array, rule: Array) -> Array:
        """Next period's expected state (k, N)."""
        following: Array = self.open_loop @ state
        following[0] = np.einsum("k...,k...->...", rule, state)
        return following

    def weights(self, coefficients: Array, rule: Array) -> Array:
        """(n + k, N): terms with coefficients (m, N) as weights on this period's variables and last period's state.

        Leads are forecast from this period, by the rule and the VAR.
        """
        layout, n = self.layout, self.layout.count
        placed = np.zeros((layout.leads + 2, len(layout.state), coefficients.shape[1]))
        for steps, entry, values in zip(*layout.sources, coefficients, strict=True):
            placed[steps, entry] += values
        ahead = placed[-1]
        for nearer in placed[-2:0:-1]:
            ahead = nearer + self.open_loop.T @ ahead + ahead[0] * rule
        return np.vstack([ahead[:n], placed[0] + layout.ageing.T @ ahead])

    def rule_of(self, weights: Array) -> Array:
        """The rule under which an equation with these weights holds in expectation."""
        rule: Array = -self._on_state(weights) / weights[0]
        return rule

    def is_unique(self, coefficients: Array) -> Mask:
        surplus = self._general.surplus_roots(coefficients.T)
        unique: Mask = surplus == 0
        if (doubtful := np.isnan(surplus)).any():
            unique[doubtful] = self._general.solve(coefficients.T[doubtful]).unique
        return unique

    def solve(self, coefficients: Array) -> Array:
        """The rule at each point, all of which should have a unique solution."""
        if self.layout.leads > 1 or coefficients.shape[1] <= _FEW:
            return self._solve_in_general(coefficients)
        with np.errstate(all="ignore"):
            rule = self._solve_one_lead(coefficients)
            error = np.abs(self.rule_of(self.weights(coefficients, rule)) - rule).sum(axis=0)
        if (failed := ~(error <= 1e-10 * np.abs(rule).sum(axis=0))).any():
            rule[:, failed] = self._solve_in_general(coefficients[:, failed])
        return rule

    def _solve_in_general(self, coefficients: Array) -> Array:
        return self._general.solve(coefficients.T).transition[:, 0].T

    def _on_state(self, weights: Array) -> Array:
        n = self.layout.count
        return self.rows.T @ weights[1:n] + weights[n:]

    @cached_property
    def _resolvents(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """Of the open loop's two diagonal blocks: the lags, and the deterministic terms."""
        lagged = self.layout.lagged
        return _resolvent(self.open_loop[:lagged, :lagged]), _resolvent(self.open_loop[lagged:, lagged:])

    def _solve_one_lead(self, coefficients: Array) -> Array:
        """For `α₀y_t + α₁y_{t+1} + δ'S_{t-1} = 0` the rule is `-x/(α₀ + wx₁)`, where `x' = δ'(I - wG)⁻¹`.

        w solves `α₁ + wα₀ + w²x₁ = 0`.
        """
        weights = self.weights(coefficients, np.zeros((len(self.open_loop), 1)))
        now, delta = weights[0], self._on_state(weights)
        ahead = coefficients[[slot == (0, 1) for slot in self.layout.terms]].sum(axis=0)
        lagged, ((determinant, adjugate), deterministic) = self.layout.lagged, self._resolvents
        products = adjugate.mT @ delta[:lagged]
        polynomial = np.zeros((len(determinant) + 1, len(now)))
        polynomial[:-1] = np.outer(determinant, ahead)
        polynomial[1:] += np.outer(determinant, now)
        polynomial[2:] += products[:, 0]
        root = _root_inside(polynomial)
        moving = _horner(products, root) / _horner(determinant[:, None], root)
        left = delta[lagged:] + root * (self.open_loop[:lagged, lagged:].T @ moving)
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
    found, places = root.copy(), np.arange(len(root))
    for _ in range(_MOST_STEPS):
        value = _horner(polynomial, root)
        low, high = np.where(value < 0, root, low), np.where(value > 0, root, high)
        step = value / _horner(slopes, root)
        root = root - step
        found[places] = root = np.where((low <= root) & (root <= high), root, (low + high) / 2)
        going = ~(np.abs(step) < 1e-9)
        if not going.any():
            break
        if going.mean() < 0.5:
            polynomial, slopes = polynomial[:, going], slopes[:, going]
            low, high, root, places = low[going], high[going], root[going], places[going]
    return found
