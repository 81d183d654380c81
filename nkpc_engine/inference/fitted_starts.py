"""Starts for a search of nonlinear nuisance parameters, placed by the data and not by the parameters' scale.

A minimum can lie in a valley that no even spread hits, as when a Taylor rule's smoothing nears 1 and its responses
grow. In the equation's coefficients that valley is a straight line, so the starts are chosen there and carried back.
"""

from collections.abc import Sequence

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.estimation.optimisers.minimise import Rows, minimise
from nkpc_engine.inference.algebra import Points, Split, canonical
from nkpc_engine.inference.partialling import Partialled
from nkpc_engine.model.settings import Optimiser

_ROUGHLY = Optimiser(tolerance=1e-2, max_iterations=8)
_TURNS = (-1, -0.3, 0.3, 1)
"""The tangents of the angles by which a start turns from LIML towards each other canonical axis."""


def fitted_starts(model: Partialled, split: Split, points: Points, free: Sequence[int]) -> Array:
    """(N, starts, free): 2SLS given the tested values, LIML, and points on each side of LIML along its axes."""
    count, parameters = len(points.theta), model.equation.parameters
    size = np.linalg.norm(split.along(model.normalised(points.theta)[0][..., None], points.sample)[1], axis=(1, 2))

    def linearised(values: Array, rows: Rows) -> tuple[Array, Array]:
        """The residual and its derivatives, inside the instruments' span and outside it."""
        theta = points.theta[rows]
        theta[:, free] = values
        coefficients, jacobian = model.normalised(theta)
        return split.along(np.concatenate([coefficients[..., None], jacobian[..., free]], axis=-1), points.sample[rows])

    def nearest(starts: Array, owners: Rows, targets: Array | None) -> Array:
        """The values whose residual is nearest to each target or, with none, to zero in the instruments' span."""

        def distance(values: Array, rows: Rows) -> tuple[Array, Array, Array]:
            parts = linearised(values, owners[rows])
            errors = parts[0] if targets is None else np.concatenate(parts, axis=1)
            errors[..., 0] -= 0 if targets is None else targets[rows]
            errors *= (np.sqrt(split.freedom) / size[owners[rows]])[:, None, None]
            products = errors.mT @ errors
            return products[:, 0, 0], 2 * products[:, 1:, 0], 2 * products[:, 1:, 1:]

        return minimise(distance, starts, parameters.lower[free], parameters.upper[free], _ROUGHLY).theta

    every = np.arange(count)
    centre = nearest(points.theta[:, free], every, None)
    parts = linearised(centre, every)
    axes = canonical(*parts)[1]
    ways = np.concatenate([axes[..., :1], *(axes[..., :1] + turn * axes[..., 1:] for turn in _TURNS)], axis=-1)
    targets = (np.concatenate(parts, axis=1) @ (ways / ways[:, :1])).mT
    owners = np.repeat(every, targets.shape[1])
    around = nearest(centre[owners], owners, targets.reshape(len(owners), -1))
    return np.concatenate([centre[:, None], around.reshape(count, -1, len(free))], axis=1)
