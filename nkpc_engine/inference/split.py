"""An equation's terms, split into their fit on some instruments and what is left."""

from functools import cached_property

import numpy as np

from nkpc_engine.arrays import Array, qr_triangle, squared_norm
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.inference.algebra import pick, transform


class Split:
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
