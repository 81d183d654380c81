"""Array types, and linear algebra that carries leading batch axes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]


def times(matrix: Array, vector: Array) -> Array:
    """(..., a, b) and (..., b) give (..., a)."""
    product: Array = (matrix @ vector[..., None])[..., 0]
    return product


def squared_norm(vector: Array) -> Array:
    """(..., a) gives (...)."""
    total: Array = np.einsum("...i,...i->...", vector, vector)
    return total
