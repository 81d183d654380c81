"""Finds and names the columns that depend on one another."""

import numpy as np

from nkpc_engine.arrays import Array, Mask, qr_triangle, squared_norm

TOLERANCE = 1e-10


def unit_columns(matrix: Array) -> Array:
    lengths = np.linalg.norm(matrix, axis=0)
    scaled: Array = matrix / np.where(lengths > 0, lengths, 1)
    return scaled


def first_dependence(matrix: Array) -> list[int]:
    """The first column that is a combination of earlier ones, with those earlier ones. Empty at full rank."""
    rows, count = matrix.shape
    if rows < count:
        matrix = np.vstack([matrix, np.zeros((count - rows, count))])
    triangle = qr_triangle(unit_columns(matrix))
    flat = np.flatnonzero(np.abs(triangle.diagonal()) < TOLERANCE)
    if not len(flat):
        return []
    last = int(flat[0])
    weights = np.linalg.solve(triangle[:last, :last], triangle[:last, last])
    return [*np.flatnonzero(np.abs(weights) > 1e-7).tolist(), last]


def in_span(columns: Array, basis: Array) -> Mask:
    """Which columns are combinations of the basis's columns."""
    return in_span_of_first(qr_triangle(np.hstack([basis, columns])), basis.shape[1])


def in_span_of_first(triangle: Array, count: int) -> Mask:
    """From R of a matrix's QR factorisation: which of its later columns are combinations of the first `count`."""
    later = triangle[:, count:].T
    inside: Mask = squared_norm(later[:, count:]) <= TOLERANCE**2 * squared_norm(later)
    return inside
