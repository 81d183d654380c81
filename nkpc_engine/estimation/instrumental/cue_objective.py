"""The continuously updated objective J(c) = T g(c)' S(c)⁻¹ g(c), for many coefficient vectors at once."""

import numpy as np

from nkpc_engine.arrays import Array, solve, squared_norm, times
from nkpc_engine.estimation.covariances.long_run import (
    is_bilinear,
    long_run,
    term_covariance,
    weight_root,
    with_bandwidth,
)
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.differences import differences, stencil
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.estimation.optimisers.search import Derivatives
from nkpc_engine.model.settings import Covariance
from nkpc_engine.progress import Progress, silent

_CHUNK_NUMBERS = 1 << 20
_STEP = 1e-5
_LARGE = 10


class CueObjective:
    """J with its gradient and Hessian in c, for a batch of N samples. It is NaN where S is singular.

    Where S is a quadratic form in c the derivatives are exact and cost nothing in T. West's estimator, prewhitening
    and an automatic bandwidth need the residuals, and get differences. `bandwidth` (N,) pins an automatic one.
    """

    def __init__(
        self, moments: Moments, choice: Covariance, bandwidth: Array | None = None, progress: Progress = silent
    ) -> None:
        # Orthonormal terms keep S(c) accurate when the series are large beside the residual.
        terms, triangle = np.linalg.qr(moments.w)
        self._moments = moments.with_terms(terms * np.sqrt(moments.nobs), moments.lead)
        self._triangle = triangle / np.sqrt(moments.nobs)
        self._choice, self._bandwidth, self._progress = choice, bandwidth, progress
        self.exact = is_bilinear(choice if bandwidth is None else with_bandwidth(choice, 1.0))
        size, count = terms.shape[-1], moments.z.shape[-1]
        if self.exact:
            omega = term_covariance(self._moments, choice, bandwidth).transpose(0, 1, 3, 2, 4)
            self._blocks = (omega + omega.mT).reshape(len(omega), size, -1) / 2  # Ωᵢⱼ + Ωⱼᵢ is all that matters
            cost = self._blocks[0].size
        else:
            cost = moments.nobs * count * size * (size + 3) // 2
        self._chunk = max(1, _CHUNK_NUMBERS // cost)

    def __call__(self, coefficients: Array, samples: Rows) -> Derivatives:
        """Coefficients (n, m) and each row's sample (n,) give (n,), (n, m) and (n, m, m)."""
        triangle = _member(self._triangle, samples)
        points, derivatives = times(triangle, coefficients), self._exact if self.exact else self._differenced
        parts = []
        for first in range(0, len(points), self._chunk):
            parts.append(derivatives(points[first : first + self._chunk], samples[first : first + self._chunk]))
            self._progress(0)
        value, gradient, hessian = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        return value, times(triangle.mT, gradient), triangle.mT @ hessian @ triangle

    def _exact(self, points: Array, samples: Rows) -> Derivatives:
        """With v = S⁻¹g and Dᵢ = ∂g/∂cᵢ - (∂S/∂cᵢ)v, the Hessian is 2T(D'S⁻¹D - v'Ωv)."""
        blocks, slopes = _member(self._blocks, samples), _member(self._moments.qw, samples)
        (rows, size), count = points.shape, slopes.shape[-2]
        halves = _contract(points, blocks).reshape(rows, size, count, count)
        moment_cov = (points[:, None] @ halves.reshape(rows, size, -1)).reshape(rows, count, count)
        mean = times(slopes, points)
        inverse = _invert_lower(weight_root(moment_cov))
        whitened = times(inverse, mean)
        weighted = times(inverse.mT, whitened)
        pull = (halves.reshape(rows, -1, count) @ weighted[..., None]).reshape(rows, size, count).mT
        outer = (weighted[:, :, None] * weighted[:, None, :]).reshape(rows, -1)
        curvature = _contract(outer, blocks.reshape(*blocks.shape[:-2], size * size, -1).mT).reshape(rows, size, size)
        tilted, nobs = inverse @ (slopes - 2 * pull), self._moments.nobs
        gradient = 2 * nobs * times((slopes - pull).mT, weighted)
        return nobs * squared_norm(whitened), gradient, 2 * nobs * (tilted.mT @ tilted - curvature)

    def _differenced(self, points: Array, samples: Rows) -> Derivatives:
        steps = np.broadcast_to(_STEP * np.sqrt(squared_norm(points))[:, None], points.shape)
        return differences(self._values(points + stencil(points.shape[1])[:, None] * steps, samples).T, steps)

    def _values(self, points: Array, samples: Rows) -> Array:
        moments = self._moments.take(samples)
        bandwidth = None if self._bandwidth is None else self._bandwidth[samples]
        root = weight_root(long_run(moments, moments.residuals(points), self._choice, bandwidth).matrix)
        return moments.nobs * squared_norm(solve(root, moments.qw @ points[..., None])[..., 0])


def _invert_lower(factors: Array) -> Array:
    """The inverses of Cholesky factors (n, K, K). numpy's batched routines cannot exploit a triangle."""
    from scipy.linalg.lapack import dtrtri

    if factors.shape[-1] < _LARGE:
        return solve(factors, np.eye(factors.shape[-1])[None])
    return np.array([dtrtri(factor.T)[0].T for factor in factors])


def _member(arrays: Array, samples: Rows) -> Array:
    """Each row's member of a batch. A lone member serves all rows, uncopied."""
    members: Array = arrays[0] if len(arrays) == 1 else arrays[samples]
    return members


def _contract(vectors: Array, matrices: Array) -> Array:
    """v'M for each row, as one matrix product if they share M."""
    product: Array = vectors @ matrices if matrices.ndim == 2 else (vectors[:, None] @ matrices)[:, 0]
    return product
