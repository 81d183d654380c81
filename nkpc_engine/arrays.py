"""Array types, and linear algebra that carries leading batch axes."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Index = NDArray[np.intp]
Mask = NDArray[np.bool_]

_MOST_INFLATION = 1e4


def times(matrix: Array, vector: Array) -> Array:
    """(..., a, b) and (..., b) give (..., a)."""
    product: Array = (matrix @ vector[..., None])[..., 0]
    return product


def deciles_and_median(values: Array) -> Array:
    """(3, T): the 10th, 50th and 90th percentiles of each column of (N, T). NaN where a column has no value."""
    quantiles = np.full((3, values.shape[1]), np.nan)
    if (observed := np.isfinite(values).any(axis=0)).any():
        quantiles[:, observed] = np.nanquantile(values[:, observed], [0.1, 0.5, 0.9], axis=0)
    return quantiles


def squared_norm(vector: Array) -> Array:
    """(..., a) gives (...)."""
    total: Array = np.einsum("...i,...i->...", vector, vector)
    return total


def as_slice(index: Index) -> Index | slice:
    """A slice if the indices are consecutive, since that picks them without a copy."""
    return slice(index[0], index[-1] + 1) if len(index) and (np.diff(index) == 1).all() else index


def qr_triangle(matrix: Array) -> Array:
    """R of the QR factorisation, without the cost of Q."""
    # Mode "r" spends most of a small problem's time on building this mask.
    packed = np.linalg.qr(matrix, mode="raw")[0].mT[..., : min(matrix.shape[-2:]), :]
    return np.where(_upper_triangle(*packed.shape[-2:]), packed, 0.0)


def well_conditioned_root(gram: Array) -> tuple[Array, Array] | None:
    """R with R'R = X'X, and its inverse. None if the columns of X are nearly collinear, when only QR is accurate.

    For a tall X this is several times as fast as QR.
    """
    triangle = cholesky(gram).mT
    inverse = solve(triangle, np.eye(gram.shape[-1])[None]).reshape(gram.shape)
    is_accurate = (inverse**2 * np.diagonal(gram, axis1=-2, axis2=-1)[..., None] < _MOST_INFLATION).all()
    return (triangle, inverse) if is_accurate else None


@lru_cache(maxsize=64)
def _upper_triangle(rows: int, columns: int) -> Mask:
    return np.triu(np.ones((rows, columns), dtype=bool))


def solve(matrix: Array, right: Array) -> Array:
    """`np.linalg.solve` for matrices on the right, with NaN for a singular member of the batch."""
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        with np.errstate(all="ignore"):
            usable = (np.abs(np.linalg.slogdet(matrix).sign) == 1)[..., None, None]
        return np.where(usable, np.linalg.solve(np.where(usable, matrix, np.eye(matrix.shape[-1])), right), np.nan)


def cholesky(matrix: Array) -> Array:
    """The lower factor, with NaN for a member of the batch that is not safely positive definite."""
    try:
        factor = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        if matrix.ndim == 2:
            return np.full_like(matrix, np.nan)
        return np.array([cholesky(member) for member in matrix])
    pivots = np.diagonal(factor, axis1=-2, axis2=-1) ** 2
    safe = pivots > 1e-12 * np.diagonal(matrix, axis1=-2, axis2=-1)
    return factor if safe.all() else np.where(np.expand_dims(safe.all(axis=-1), (-2, -1)), factor, np.nan)
