"""Finds and names the columns that depend on one another."""

import numpy as np

from nkpc_engine.arrays import Array, Mask, qr_triangle

TOLERANCE = 1e-10


def unit_columns(matrix: Array) -> Array:
    lengths = np.linalg.norm(matrix, axis=0)
    scaled: Array = matrix / np.where(lengths > 0, lengths, 1)
    return scaled


def first_dependence(matrix: Array) -> list[int]:
    """The first column that is a combination of earlier ones, with those earlier ones. Empty at full rank."""
    rows, count = matrix.shape
    padded = np.vstack([unit_columns(matrix), np.zeros((max(count - rows, 0), count))])
    triangle = qr_triangle(padded)
    flat = np.flatnonzero(np.abs(np.diag(triangle)) < TOLERANCE)
    if not len(flat):
        return []
    last = int(flat[0])
    weights = np.linalg.solve(triangle[:last, :last], triangle[:last, last])
    return [*np.flatnonzero(np.abs(weights) > 1e-7).tolist(), last]


def in_span(columns: Array, basis: Array) -> Mask:
    """Which columns are combinations of the basis's columns."""
    scaled, orthonormal = unit_columns(columns), np.linalg.qr(basis)[0]
    inside: Mask = np.linalg.norm(scaled - orthonormal @ (orthonormal.T @ scaled), axis=0) < TOLERANCE
    return inside
