"""One equation beside a VAR, where only the first variable's law of motion is unknown.

With the state `S` (lags and deterministic terms), the VAR gives `S_t = G S_{t-1} + e y_t`, and the equation's
forecast from t-1 reads `Σ_j α_j E y_{t+j} + δ'S_{t-1} = 0`. If the polynomial `U` holds the explosive roots of this
system, the stable solution is `E y_t = b'S_{t-1}` with `b' = -δ'U(G)⁻¹`.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.arrays import Array, Mask, solve, times
from nkpc_engine.expectations.layout import Slot, StateLayout
from nkpc_engine.expectations.solver.qz import INDETERMINATE, NO_STABLE_SOLUTION, STABLE_MODULUS, UNIQUE, Verdicts
from nkpc_engine.progress import Progress

# Roots are found as 1/(z - pivot), so that a zero forward coefficient gives 0 and not infinity.
_PIVOT = -1.1371
_LEAST_PRECISION = 1e-11


@lru_cache(maxsize=32)
def _polynomial_basis(slots: tuple[Slot, ...], count: int) -> tuple[Array, Array]:
    """Each slot's shift, and a row that picks its variable. A deterministic term picks none."""
    picks = np.array([np.eye(count)[slot[0]] if slot else np.zeros(count) for slot in slots])
    return np.array([slot[1] if slot else 0 for slot in slots]), picks


class Margin(NamedTuple):
    """The root that is nearest to spoiling the unique solution, for each member of a batch."""

    root: NDArray[np.complex128]
    side: Array  # +1 if it must be stable, -1 if it must be explosive
    excess: Array  # how far it is on the wrong side of the unit circle, in log modulus


@dataclass(frozen=True, eq=False)
class ReducedForms:
    """`S_t = transition S_{t-1}` in expectation, for each coefficient vector of a batch."""

    layout: StateLayout
    coefficients: Array  # (batch, m)
    transition: Array  # (batch, k, k)
    margin: Margin

    @property
    def unique(self) -> Mask:
        return (self.margin.excess <= 0) & np.isfinite(self.transition[:, 0]).all(axis=-1)

    @cached_property
    def _powers(self) -> Array:
        """(leads + 2, batch, k, k)."""
        powers = np.empty((self.layout.leads + 2, *self.transition.shape))
        powers[0], powers[1] = np.eye(len(self.layout.state)), self.transition
        for power in range(2, len(powers)):
            np.matmul(powers[power - 1], self.transition, out=powers[power])
        return powers

    @cached_property
    def forecasts(self) -> Array:
        """(batch, m, k): each term's forecast from t-1, as weights on the state."""
        steps, entries = self.layout.sources
        return self._powers[steps, :, entries].swapaxes(0, 1)

    def _response(self, variable: int) -> Array:
        """(batch, k, k): how the forecast of the residual moves with one variable's row of the transition."""
        weights = np.zeros(self._powers.shape[:2])
        for term, (steps, entry) in enumerate(zip(*self.layout.sources, strict=True)):
            weights[:steps] += self.coefficients[:, term] * self._powers[:steps, :, entry, variable][::-1]
        response: Array = np.einsum("pb,pbij->bij", weights[:-1], self._powers[:-1])
        return response

    def _offset(self, change: Array) -> Array:
        """The change of b that undoes a change (batch, r, k) in the residual's forecast, which must stay zero."""
        return -solve(self._response(0).mT, change.mT).mT

    def by_coefficients(self) -> Array:
        """(batch, m, k): the exact derivative of b with respect to the equation's coefficients."""
        return self._offset(self.forecasts)

    def by_var(self) -> Array:
        """(batch, n - 1, k, k): the exact derivative of b with respect to each row of the VAR."""
        batch, k = self.transition.shape[:2]
        changes = np.empty((batch, self.layout.count - 1, k, k))
        for variable in range(1, self.layout.count):
            changes[:, variable - 1] = self._response(variable)
        return self._offset(changes.reshape(batch, -1, k)).reshape(changes.shape)

    def violation(self, both_sides: bool = False) -> tuple[Array, Array, Array]:
        """The excess, if positive or asked for, and its slopes in the coefficients (batch, m) and VAR (batch, n-1, k).

        A root z of the matrix polynomial P moves by `-l' dP r / l' P'(z) r`, for the null vectors l and r of P(z).
        """
        n = self.layout.count
        outside = ((self.margin.excess > 0) | both_sides) & np.isfinite(self.margin.root)
        by_coefficients, by_var = np.zeros_like(self.coefficients), np.zeros_like(self.transition[:, 1:n])
        if outside.any():
            root = self.margin.root[outside, None]
            term_shifts, term_picks = _polynomial_basis(self.layout.terms, n)
            state_shifts, state_picks = _polynomial_basis(self.layout.state, n)
            first = (self.coefficients[outside] * root**term_shifts)[:, None]
            rest = -self.transition[outside, 1:n] * (root**state_shifts)[:, None]
            left, _, right = np.linalg.svd(np.hstack([first @ term_picks, np.eye(n)[1:] + rest @ state_picks]))
            left, right = left[:, :, -1].conj(), right[:, -1].conj()
            slope = np.hstack([first * term_shifts @ term_picks, rest * state_shifts @ state_picks])
            left *= (-self.margin.side[outside] / np.einsum("bi,bij,bj->b", left, slope, right))[:, None]
            by_coefficients[outside] = (left[:, :1] * root**term_shifts * (right @ term_picks.T)).real
            by_var[outside] = -(left[:, 1:, None] * (root**state_shifts * (right @ state_picks.T))[:, None]).real
        return self.margin.excess if both_sides else np.maximum(self.margin.excess, 0), by_coefficients, by_var


class OneEquation:
    """Solves for the first variable, given the VAR's rows (n - 1, k), or one set of rows for each of a batch."""

    def __init__(self, layout: StateLayout, var: Array) -> None:
        self.layout = layout
        k, leads = len(layout.state), layout.leads
        self._open_loop = layout.open_loop(var)
        step, self._terms = layout.stepping(self._open_loop)
        self._moving = [*range(layout.lagged), *range(k, k + leads)]  # all but the deterministic terms
        self._motion = moving = step[..., self._moving, :]
        self._resolvent = _inverse(moving[..., self._moving] - _PIVOT * np.eye(len(self._moving)))
        self._input = times(self._resolvent, moving[..., -1])
        self._shifted = self._open_loop - _PIVOT * np.eye(k)
        self._at_pivot = -_inverse(self._shifted)[..., 0]

    def solve(self, coefficients: Array) -> ReducedForms:
        """Coefficients (batch, m) of the residual.

        Without a unique solution the largest roots are still taken as the explosive ones, so that a search meets
        no cliff at the edge of the region. `unique` tells the two apart. Where that would split a complex pair, the
        result is NaN.
        """
        k, leads = len(self.layout.state), self.layout.leads
        with np.errstate(all="ignore"):
            row = _apply(coefficients, self._terms)
            reciprocals, at_pivot, margin = self._roots(row)
            # U(G) up to scale: the product of I - w (G - pivot) over the explosive roots.
            factor = np.eye(k)
            for index in range(leads):
                factor = factor - reciprocals[:, index, None, None] * (factor @ self._shifted)
            direction = -solve(factor.real.mT, row[:, :k, None])[..., 0]
            scale = at_pivot + np.sum(direction * self._at_pivot, axis=-1)
            transition = self._open_loop + np.zeros((len(row), 1, 1))
            transition[:, 0] = direction / scale[:, None]
        return ReducedForms(self.layout, coefficients, transition, margin)

    def verdicts(self, coefficients: Array, progress: Progress) -> Verdicts:
        """For coefficients (batch, m). The roots are counted, and found only where rounding leaves a doubt."""
        with np.errstate(all="ignore"):
            stable = _roots_inside_unit_circle(coefficients @ self._characteristic)
        surplus = len(self._moving) - self.layout.leads - stable
        verdicts = np.select([surplus == 0, surplus < 0], [UNIQUE, INDETERMINATE], NO_STABLE_SOLUTION).astype(np.int8)
        doubtful, size = np.flatnonzero(np.isnan(surplus)), self.layout.batch_size
        for start in range(0, len(doubtful), size):
            progress(start / len(doubtful))
            rows = doubtful[start : start + size]
            forms = self.solve(coefficients[rows])
            too_few = (forms.margin.side < 0) & (forms.margin.excess > 0) & np.isfinite(forms.margin.excess)
            verdicts[rows] = np.select([forms.unique, too_few], [UNIQUE, INDETERMINATE], NO_STABLE_SOLUTION)
        return verdicts

    @property
    def unit_root_weights(self) -> Array:
        """(m,): coefficients orthogonal to these give a root of 1, the commonest edge of the region."""
        weights: Array = self._characteristic.sum(axis=1)
        return weights / np.linalg.norm(weights)

    @cached_property
    def _characteristic(self) -> Array:
        """(m, degree + 1): each term's part of the characteristic polynomial in z / STABLE_MODULUS, for one VAR."""
        columns, size = [*self._moving, -1], len(self._moving)
        circle = STABLE_MODULUS * np.exp(2j * np.pi * np.arange(size + 1) / (size + 1))
        bordered = np.empty((len(self._terms), size + 1, size + 1, size + 1), complex)
        bordered[..., :size, :] = circle[:, None, None] * np.eye(size, size + 1) - self._motion[:, columns]
        bordered[..., size, :] = self._terms[:, None, columns]
        return np.fft.fft(np.linalg.det(bordered)).real

    def _roots(self, row: Array) -> tuple[NDArray[np.inexact], Array, Margin]:
        """1/(z - pivot) for the roots z, largest z first; the equation's value at the pivot; and the margin."""
        leads = self.layout.leads
        weights = row[:, self._moving]
        at_pivot = row[:, -1] - np.sum(weights * self._input, axis=-1)
        update = _apply(weights, self._resolvent) / at_pivot[:, None]
        matrix = self._resolvent + self._input[..., None] * update[:, None, :]
        valid = np.isfinite(matrix).all(axis=(1, 2))
        reciprocals = np.linalg.eigvals(np.where(valid[:, None, None], matrix, 0.0))
        growth = np.log(np.abs(1 + _PIVOT * reciprocals) / (STABLE_MODULUS * np.abs(reciprocals)))
        order = np.argsort(-growth, axis=-1)
        members = np.arange(len(row))
        growth, reciprocals = growth[members[:, None], order], reciprocals[members[:, None], order]
        must_explode = (-growth[:, leads - 1] > growth[:, leads]) & (leads > 0)
        critical, side = (members, leads - must_explode), np.where(must_explode, -1.0, 1.0)
        root = (_PIVOT + 1 / reciprocals[critical]).astype(np.complex128)
        margin = Margin(root, side, np.where(valid, side * growth[critical], np.inf))
        valid &= np.abs(reciprocals[:, :leads].imag.sum(axis=-1)) < 1e-12
        return reciprocals, np.where(valid, at_pivot * _PIVOT**leads, np.nan), margin


def _roots_inside_unit_circle(polynomials: Array) -> Array:
    """Schur and Cohn's count for rows of coefficients, the constant first. NaN if too few digits are left for it."""
    inside, (sign, precision) = np.zeros(len(polynomials)), np.ones((2, len(polynomials)))
    for degree in range(polynomials.shape[1] - 1, 0, -1):
        polynomials = polynomials / np.abs(polynomials).max(axis=1, keepdims=True)
        polynomials = (polynomials[:, :1] * polynomials - polynomials[:, -1:] * polynomials[:, ::-1])[:, :-1]
        # The shorter polynomial has as many roots inside as the longer one had inside or, if flipped, outside.
        flipped = polynomials[:, 0] < 0
        inside, sign = inside + sign * degree * flipped, np.where(flipped, -sign, sign)
        precision = precision * np.abs(polynomials[:, 0])
    return np.where(precision > _LEAST_PRECISION, inside, np.nan)


def _apply(vector: Array, matrix: Array) -> Array:
    """(..., a) and (..., a, b) give (..., b)."""
    product: Array = (vector[..., None, :] @ matrix)[..., 0, :]
    return product


def _inverse(matrices: Array) -> Array:
    return solve(matrices, np.eye(matrices.shape[-1]))
