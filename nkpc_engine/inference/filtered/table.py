"""The filtered moments of one sample under an MA(1), tabulated so that a point costs nothing in T.

At a given θ the innovations' sum of squares, the moments and their covariance are forms in the equation's
coefficients. Each is interpolated in artanh θ, by a polynomial through the Chebyshev points of each of a few panels.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyder, polyvander

from nkpc_engine.arrays import Array
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.inference.algebra import combined_inverse_form, inverse_form, pair_products
from nkpc_engine.inference.filtered.error_filter import LARGEST_COEFFICIENT, ShortFilter
from nkpc_engine.inference.filtered.moments import FilteredMoments

_PANELS, _DEGREE = 8, 10
_LOCAL = -np.cos(np.linspace(0, np.pi, _DEGREE + 1))
_TO_POWERS = np.linalg.inv(polyvander(_LOCAL, _DEGREE))
_MEMBERS = _DEGREE * np.arange(_PANELS)[:, None] + np.arange(_DEGREE + 1)
"""(panels, degree + 1): each panel's nodes. Neighbours share one, so the interpolant is continuous."""
_PLACES = np.r_[(2 * np.arange(_PANELS)[:, None] + _LOCAL[:-1]).ravel(), 2 * _PANELS - 1]
"""The nodes, on a scale on which panel i has its centre at 2i."""
_THETA = np.tanh(((_PLACES + 1) / _PANELS - 1) * np.arctanh(LARGEST_COEFFICIENT))[:, None]
_SLOPE_AND_CURVATURE = np.stack(
    [polyder(np.eye(_DEGREE + 1)), np.pad(polyder(np.eye(_DEGREE + 1), 2), ((0, 1), (0, 0)))], 1
)
_NEWTON_STEPS = 3
_FEW_POINTS = 1200


class FilterTable:
    def __init__(self, moments: FilteredMoments, error_filter: ShortFilter) -> None:
        self._moments, self.size = moments, moments.size
        first, second = self._pairs = np.tril_indices(error_filter.terms.shape[1])
        self._doubling = np.where(first == second, 1.0, 2.0)
        self._columns = error_filter.columns_at(_THETA, error_filter.terms, np.zeros(len(_THETA), np.intp))
        exogenous, terms = np.split(self._columns, [error_filter.exogenous.shape[1]], axis=1)
        shocks = terms - error_filter.terms @ error_filter.exogenous.mT @ exogenous
        self._sums = (shocks @ shocks.mT)[:, first, second] * self._doubling
        """(nodes, pairs)"""

    def objective(self, coefficients: Array, sample: Rows) -> Array:
        pairs = pair_products(coefficients)
        panels, powers = self._locate(pairs)
        means_table, table = self._tables
        forms, means = np.empty(len(pairs)), np.empty((len(pairs), self.size))
        are_few = len(pairs) <= _FEW_POINTS
        matrices = np.empty((len(pairs) if are_few else 0, self.size**2))
        for panel, rows in _groups(panels):
            panel_powers = powers[:, None, rows]
            means[rows] = (panel_powers * coefficients[rows].T).reshape(-1, len(rows)).T @ means_table[panel]
            weights = (panel_powers * pairs[rows].T).reshape(-1, len(rows)).T
            if are_few:
                matrices[rows] = weights @ table[panel].reshape(weights.shape[1], -1)
            else:
                forms[rows] = combined_inverse_form(table[panel], weights, means[rows])
        return inverse_form(matrices.reshape(-1, self.size, self.size), means) if are_few else forms

    def _locate(self, pairs: Array) -> tuple[Rows, Array]:
        """The panel (N,) of each point's best θ, and the powers (degree + 1, N) of its place there."""
        nodes = (pairs @ self._sums.T).argmin(axis=1)
        panels = np.minimum(nodes // _DEGREE, _PANELS - 1)
        low, place, high = (_PLACES.take(nodes + step, mode="clip") - 2 * panels for step in (-1, 0, 1))
        derivatives = np.einsum("fn,fdkn->dkn", pairs.T, self._derivatives.take(panels, axis=-1))
        for _ in range(_NEWTON_STEPS):
            slope, curvature = np.einsum("dkn,dn->kn", derivatives, _powers(place, _DEGREE))
            place = np.minimum(np.maximum(place - slope / np.maximum(np.abs(curvature), 1e-300), low), high)
        return panels, _powers(place, _DEGREE + 1)

    @cached_property
    def _derivatives(self) -> Array:
        """(pairs, degree, 2, panels): the polynomials of the sum of squares' first two derivatives."""
        return np.ascontiguousarray(np.einsum("dkp,npf->fdkn", _SLOPE_AND_CURVATURE, _polynomials(self._sums)))

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        """By panel and power: Σf for each coefficient, and Σff' for each pair of them."""
        moments, sample = self._moments, np.zeros(len(_THETA), np.intp)
        blocks = moments.blocks(self._columns, sample)
        matrices, start = np.zeros((len(_THETA), len(self._doubling), self.size, self.size)), 0
        for block in blocks:
            rows = slice(start, start + block.sums.shape[-1])
            for pair, (first, second) in enumerate(zip(*self._pairs, strict=True)):
                products = self._doubling[pair] * block.residuals[:, first] * block.residuals[:, second]
                matrices[:, pair, rows, rows] = moments.covariance(block, products, sample)
            start = rows.stop
        sums = np.concatenate([block.sums for block in blocks], axis=-1)
        return (
            _polynomials(sums).reshape(_PANELS, -1, self.size),
            _polynomials(matrices).reshape(_PANELS, -1, self.size, self.size),
        )


def _polynomials(values: Array) -> Array:
    """(nodes, ...) gives each panel's coefficients, (panels, degree + 1, entries)."""
    polynomials: Array = _TO_POWERS @ values.reshape(len(values), -1)[_MEMBERS]
    return polynomials


def _powers(values: Array, count: int) -> Array:
    """(count, N), from the zeroth. Each step doubles their number."""
    powers, done = np.ones((count, len(values))), 1
    while done < count:
        np.multiply(powers[: min(done, count - done)], values, out=powers[done : 2 * done])
        values, done = values * values, 2 * done
    return powers


def _groups(panels: Rows) -> Iterator[tuple[int, Rows]]:
    for panel in np.flatnonzero(np.bincount(panels)).tolist():
        yield panel, np.flatnonzero(panels == panel)
