"""The small arrays through which the data enter every instrument-based method."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.arrays import Array, as_slice, qr_triangle, times, well_conditioned_root
from nkpc_engine.model.design import Design
from nkpc_engine.model.spacing import UNBROKEN, Spacing

_LONG, _LARGE_BATCH = 250, 30_000


@dataclass(frozen=True, eq=False)
class Moments:
    """An equation's terms and its instruments. Leading axes are a batch of samples."""

    w: Array
    """(..., T, m)"""
    z: Array
    """(..., T, K), in the instruments' own units."""
    lead: int = 0
    """The longest lead: the order of the moving average that expectation errors imply."""
    spacing: Spacing = UNBROKEN
    dummied: tuple[int, ...] = ()
    """The observations that impulse dummies fit exactly. Their residuals say nothing of the errors' variance."""

    @classmethod
    def of(cls, design: Design) -> "Moments":
        """A design's moments, as a batch of one."""
        return cls(design.w[None], design.z[None], design.longest_lead, design.spacing, tuple(design.dummied))

    @property
    def nobs(self) -> int:
        return int(self.w.shape[-2])

    @property
    def stretches(self) -> list[slice]:
        """The unbroken runs of observations. A filter restarts in each."""
        return self.spacing.stretches(self.nobs)

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        is_large = self.nobs > _LONG or self.z.size > _LARGE_BATCH
        if is_large and (factors := well_conditioned_root(self.z.mT @ self.z / self.nobs)):
            triangle, inverse = factors
            return (inverse.mT @ self.z.mT).mT, triangle  # by columns: numpy is slow along short rows
        orthonormal, triangle = np.linalg.qr(self.z)
        return orthonormal * np.sqrt(self.nobs), triangle / np.sqrt(self.nobs)

    @property
    def q(self) -> Array:
        """(..., T, K): the instruments, orthonormalised so that Q'Q/T = I."""
        return self._factors[0]

    @property
    def r(self) -> Array:
        """(..., K, K): back to the instruments' own units, Z = QR."""
        return self._factors[1]

    @cached_property
    def qw(self) -> Array:
        """(..., K, m): Q'W/T, so that the mean moment at θ is `qw @ c(θ)`."""
        return self.q.mT @ self.w / self.nobs

    @cached_property
    def w_triangle(self) -> Array:
        """(..., m, m): R with R'R = W'W/T, so that the mean squared residual is |R c(θ)|²."""
        triangle: Array = qr_triangle(self.w) / np.sqrt(self.nobs)
        return triangle

    def take(self, samples: NDArray[np.intp]) -> "Moments":
        """Some members of the batch, without factorising their instruments again."""
        rows = as_slice(samples)
        return replace(self, w=self.w[rows], z=self.z[rows])._with_factors(self.q[rows], self.r[rows])

    def with_terms(self, w: Array, lead: int) -> "Moments":
        """Other terms with the same instruments."""
        return replace(self, w=w, lead=lead)._with_factors(*self._factors)

    def ignoring_dummies(self) -> "Moments":
        """With a dummied observation taken as one whose residual happens to be zero."""
        return replace(self, dummied=())._with_factors(*self._factors) if self.dummied else self

    @cached_property
    def undummied(self) -> "Moments":
        """The other observations alone, in the same coordinates."""
        w, z, q = (np.delete(part, self.dummied, axis=-2) for part in (self.w, self.z, self.q))
        spacing = Spacing.of(np.delete(self.spacing.rows(self.nobs), self.dummied))
        return Moments(w, z, self.lead, spacing)._with_factors(q, self.r)

    def _with_factors(self, q: Array, r: Array) -> "Moments":
        vars(self)["_factors"] = (q, r)
        return self

    def residuals(self, coefficients: Array) -> Array:
        return times(self.w, coefficients)
