"""Small-matrix algebra for N points at once, where each point belongs to one of a batch of samples."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, cholesky, qr_triangle, squared_norm
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.minimise import Rows

_FLAT = 1e-11
_SAFE_PIVOT = 1e-12
_LAPACK_UP_TO = 192
_BLOCK_ENTRIES = 600_000


class Points(NamedTuple):
    theta: Array
    """(N, p)"""
    sample: Rows
    """(N,): the sample of each."""


def pick(arrays: Array, sample: Rows) -> Array:
    """Each point's member of (B, ...). A lone sample is left to broadcast."""
    return arrays if len(arrays) == 1 else arrays[sample]


def transform(vectors: Array, matrices: Array, sample: Rows) -> Array:
    """(N, a) times each point's member of (B, a, b)."""
    if len(matrices) == 1:
        product: Array = (matrices[0].T @ vectors.T).T  # stored by columns, which speeds the sums over each point
        return product
    return (vectors[:, None, :] @ matrices[sample])[:, 0]


def pair_products(coefficients: Array) -> Array:
    """cᵢcⱼ for i ≥ j."""
    rows = coefficients.T
    return np.concatenate([rows[index] * rows[: index + 1] for index in range(len(rows))]).T


def explained(vectors: Array, columns: Array) -> Array:
    """(N, r): the squares of (N, k) that each of the columns (N, k, r) explains beyond the earlier ones.

    A column that is zero or adds nothing, as at the edge of a deep parameter's range, explains nothing.
    """
    basis: list[Array] = []
    for column in np.moveaxis(columns, -1, 0):
        whole = squared_norm(column)
        for unit in basis:
            column = column - unit * np.einsum("...i,...i->...", unit, column)[:, None]
        left = squared_norm(column)
        basis.append(column / np.sqrt(np.where(left > _FLAT**2 * whole, left, np.inf))[:, None])
    return np.stack([np.einsum("...i,...i->...", unit, vectors) ** 2 for unit in basis], axis=-1)


def canonical(inside: Array, outside: Array) -> tuple[Array, Array]:
    """The stationary values of |Ax|²/|Bx|² in rising order (N, r), and their x as columns (N, r, r).

    Each x has |Ax|² + |Bx|² = 1. One that B annuls has an infinite ratio; one that both annul comes last, as zero.
    """
    stacked = np.concatenate([inside, outside], axis=-2)
    defined = np.isfinite(stacked).all(axis=(-2, -1), keepdims=True)
    stacked = np.where(defined, stacked, 0)
    lengths = np.linalg.norm(stacked, axis=-2)
    scale = 1 / np.where(lengths > 0, lengths, np.inf)
    _, roots, axes = np.linalg.svd(stacked * scale[..., None, :], full_matrices=stacked.shape[-2] < stacked.shape[-1])
    roots = np.concatenate([roots, np.zeros((*roots.shape[:-1], stacked.shape[-1] - roots.shape[-1]))], axis=-1)
    empty = roots < _FLAT
    whitening = scale[..., :, None] * axes.mT / np.where(empty, np.inf, roots)[..., None, :]
    whitened = stacked[..., : inside.shape[-2], :] @ whitening
    shares, vectors = np.linalg.eigh(whitened.mT @ whitened + 2.0 * empty[..., None] * np.eye(roots.shape[-1]))
    shares = np.clip(shares, 0, 1)
    with np.errstate(divide="ignore"):
        return np.where(np.squeeze(defined, -1), shares / (1 - shares), np.nan), whitening @ vectors


def inverse_form(matrices: Array, vectors: Array) -> Array:
    """v'S⁻¹v for (N, k, k) and (N, k), or NaN where S is not positive definite.

    The last row of the Cholesky factor of S bordered by v is L⁻¹v, so no triangular solve is needed.
    """
    count, size = vectors.shape
    bordered = np.zeros((count, size + 1, size + 1))
    bordered[:, :size, :size], bordered[:, size, :size], bordered[:, size, size] = matrices, vectors, 1e300
    undefined = ~(bordered[:, 0, 0] > 0) | ~np.isfinite(bordered[:, 0, 0])
    bordered[undefined] = np.eye(size + 1)
    return np.where(undefined, np.nan, squared_norm(cholesky(bordered)[:, size, :size]))


def combined_inverse_form(table: Array, weights: Array, vectors: Array) -> Array:
    """`inverse_form` for S = Σ weights·table, with the table (F, k, k) and the weights (N, F).

    LAPACK's overhead on each small matrix outweighs its arithmetic. For many points it is quicker to run one
    Cholesky elimination across all of them, building only the lower triangle, a column at a time.
    """
    count, size = vectors.shape
    if count <= _LAPACK_UP_TO:
        return inverse_form((weights @ table.reshape(len(table), -1)).reshape(count, size, size), vectors)
    blocks = -(-count * size**2 // _BLOCK_ENTRIES)
    width = -(-count // blocks)
    factor, scratch, forms = np.empty((size, size + 1, width)), np.empty((size + 1, width)), np.empty(count)
    for start in (min(block * width, count - width) for block in range(blocks)):
        block_weights = np.ascontiguousarray(weights[start : start + width].T)
        factor[:, size] = vectors[start : start + width].T
        for index in range(size):
            column = factor[index, index:]
            np.matmul(table[:, index, index:].T, block_weights, out=column[:-1])
            smallest = _SAFE_PIVOT * column[0]
            if index:
                column -= np.einsum("kin,kn->in", factor[:index, index:], factor[:index, index], out=scratch[index:])
            column *= 1 / np.sqrt(np.where(column[0] > smallest, column[0], np.nan))
        forms[start : start + width] = squared_norm(factor[:, size].T)
    return forms


class Split:
    """An equation's terms, split into their fit on some instruments and what is left."""

    def __init__(self, moments: Moments, partialled: int) -> None:
        self._moments = moments
        self.instruments: int = moments.z.shape[-1]
        self.freedom: int = moments.nobs - self.instruments - partialled
        """T - K"""

    @cached_property
    def inside(self) -> Array:
        """(B, rows, m): a factor of W'PW."""
        return qr_triangle(self._moments.qw * np.sqrt(self._moments.nobs))

    @cached_property
    def outside(self) -> Array:
        """(B, rows, m): a factor of W'MW."""
        return qr_triangle(self._moments.w - self._moments.q @ self._moments.qw)

    def ratio(self, coefficients: Array, sample: Rows) -> Array:
        """(T - K) u'Pu / u'Mu"""
        moments = self._moments
        if len(moments.w) == len(sample) > 1:  # one point a sample does not repay the two factors
            parts = (moments.qw, moments.w_triangle)
            fitted, total = (squared_norm(transform(coefficients, part.mT, sample)) for part in parts)
            return self.freedom * fitted / (total - fitted)
        fitted, left = (squared_norm(transform(coefficients, part.mT, sample)) for part in (self.inside, self.outside))
        return self.freedom * fitted / left

    def along(self, directions: Array, sample: Rows) -> tuple[Array, Array]:
        """Both parts of the combinations (N, m, r) of the terms."""
        return pick(self.inside, sample) @ directions, pick(self.outside, sample) @ directions

    def canonical_axes(self, span: Array, sample: Rows) -> Array:
        """(N, r, r): the combinations of the span (N, m, r) at which the ratio is stationary, LIML's first.

        Each gets its sign from its own series, so that a search along them does not depend on how a model is written.
        """
        axes = canonical(*self.along(span, sample))[1]
        return np.asarray(axes * np.where(pick(self._signature, sample) @ span @ axes < 0, -1, 1))

    @cached_property
    def _signature(self) -> Array:
        """(B, 1, m): an arbitrary weighted sum of each term."""
        return np.asarray(np.cos(np.arange(self._moments.nobs) ** 2)[None] @ self._moments.w)
