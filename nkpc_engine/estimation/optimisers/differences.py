"""Gradients and Hessians by central differences, for many points at once."""

from functools import cache

import numpy as np

from nkpc_engine.arrays import Array


@cache
def stencil(size: int) -> Array:
    """(points, size): the centre, a step up and a step down each axis, and a step up each pair of axes."""
    axes, (first, second) = np.eye(size), np.triu_indices(size, 1)
    return np.vstack([np.zeros(size), axes, -axes, axes[first] + axes[second]])


def differences(values: Array, steps: Array) -> tuple[Array, Array, Array]:
    """The value, gradient and Hessian, from the values (N, points) on the stencil scaled by `steps` (N, size)."""
    size = steps.shape[1]
    first, second = np.triu_indices(size, 1)
    centre, up, down, pairs = np.split(values, [1, size + 1, 2 * size + 1], axis=1)
    curvature = (up + down - 2 * centre)[:, :, None] * np.eye(size)
    curvature[:, first, second] = curvature[:, second, first] = pairs - up[:, first] - up[:, second] + centre
    return centre[:, 0], (up - down) / (2 * steps), curvature / (steps[:, :, None] * steps[:, None, :])
