"""The long-run covariance of the moments under each null hypothesis.

An automatic bandwidth, a prewhitening filter and West's moving average are all fitted afresh to the residuals of the
tested point. No estimate of the parameters enters, so the tests stay valid when the parameters are weakly identified.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.estimation.covariances.kernels import KERNELS, data_bandwidth, kernel_sum
from nkpc_engine.estimation.covariances.long_run import is_bilinear, long_run, term_covariance
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.inference.algebra import combined_inverse_form, inverse_form, pair_products, pick, transform
from nkpc_engine.model.settings import Covariance
from nkpc_engine.threads import checkpoint

_ENTRIES = 400_000
_LARGEST_TABLE = 2_000_000


class Expansion(NamedTuple):
    """The moments at N points, then their derivatives."""

    means: Array
    """(N, k, r), times √T."""
    blocks: Array
    """(N, r, columns, k, k): the long-run covariances of each with the first few."""
    matrix: Array
    """(N, k, k): the covariance of the moments that S uses."""


class MomentCovariance(Protocol):
    """All that S, KLM and MQLR need from the data, at the coefficients (N, m) of the terms."""

    def objective(self, coefficients: Array, sample: Rows) -> Array:
        """(N,): the S statistic. It must not depend on the coefficients' scale."""

    def expansion(self, directions: Array, sample: Rows, columns: int) -> Expansion:
        """For KLM and MQLR. The directions are (N, m, r), and the first is the residual's."""


class NullCovariance:
    """Works from each point's residuals, so it serves every kind of covariance. Subclasses are short cuts."""

    def __init__(self, moments: Moments, choice: Covariance) -> None:
        self.moments, self.choice = moments, choice
        self.size = moments.z.shape[-1]
        self._means = moments.qw.mT * np.sqrt(moments.nobs)

    def mean(self, coefficients: Array, sample: Rows) -> Array:
        """(N, k): √T times the mean moment."""
        return transform(coefficients, self._means, sample)

    def objective(self, coefficients: Array, sample: Rows) -> Array:
        """(N,): the S statistic."""
        forms = np.empty(len(sample))
        for part in in_parts(len(sample), self.size**2):
            c, samples = coefficients[part], sample[part]
            forms[part] = inverse_form(self.matrix(c, samples), self.mean(c, samples))
        return forms

    def expansion(self, directions: Array, sample: Rows, columns: int) -> Expansion:
        """For the directions (N, m, r), of which the first is the residual's."""
        means = pick(self._means, sample).mT @ directions
        return Expansion(means, self.blocks(directions, sample, columns), self.matrix(directions[..., 0], sample))

    def matrix(self, coefficients: Array, sample: Rows) -> Array:
        """(N, k, k)"""
        matrices = np.empty((len(sample), self.size, self.size))
        for part in in_parts(len(sample), self.moments.nobs * self.size * 4):
            moments = self._moments_of(sample[part])
            matrices[part] = long_run(moments, moments.residuals(coefficients[part]), self.choice).matrix
        return matrices

    def blocks(self, directions: Array, sample: Rows, columns: int) -> Array:
        """(N, r, columns, k, k): the covariances between the moments of the directions (N, m, r) and of the first few.

        The first direction is the residual's. West's estimator and the prewhitening filter describe the residual
        alone, so under them these covariances come from a plain kernel.
        """
        count, _, width = directions.shape
        blocks = np.empty((count, width, columns, self.size, self.size))
        for part in in_parts(count, self.moments.nobs * self.size * width * 4):
            moments = self._moments_of(sample[part])
            series = moments.w @ directions[part]
            plain = Covariance() if self.choice.kind == "west" else self.choice.replace(prewhiten=False)
            bandwidth = (
                plain.bandwidth_for(moments.nobs, moments.lead) or long_run(moments, series[..., 0], plain).bandwidth
            )
            products = (series[..., None] * moments.q[..., None, :]).reshape(len(series), moments.nobs, -1)
            if self.choice.centre:
                products = products - products.mean(axis=-2, keepdims=True)
            total = kernel_sum(products, plain.kernel, bandwidth, moments.spacing) / moments.nobs
            blocks[part] = total.reshape(-1, width, self.size, width, self.size).swapaxes(2, 3)[:, :, :columns]
        return blocks

    def _moments_of(self, sample: Rows) -> Moments:
        return self.moments if len(self.moments.w) == 1 else self.moments.take(sample)


class Bilinear(NullCovariance):
    """S(c) = Σ cᵢcⱼΩᵢⱼ with Ω computed once, so that a point costs nothing in T."""

    @cached_property
    def _omega(self) -> Array:
        return np.ascontiguousarray(term_covariance(self.moments, self.choice).swapaxes(2, 3))

    @cached_property
    def _table(self) -> Array:
        return _folded(self._omega)

    def objective(self, coefficients: Array, sample: Rows) -> Array:
        if len(self.moments.w) > 1:
            return super().objective(coefficients, sample)
        return combined_inverse_form(self._table[0], pair_products(coefficients), self.mean(coefficients, sample))

    def matrix(self, coefficients: Array, sample: Rows) -> Array:
        if len(self.moments.w) > 1 and (np.diff(sample) > 0).all():  # one point a sample does not repay a table
            return super().matrix(coefficients, sample)
        flat = self._table.reshape(*self._table.shape[:2], -1)
        return transform(pair_products(coefficients), flat, sample).reshape(-1, self.size, self.size)

    def blocks(self, directions: Array, sample: Rows, columns: int) -> Array:
        flat = self._omega.reshape(len(self._omega), -1, self.size**2)
        weights = _crossed(directions, columns)
        blocks = weights.reshape(1 if len(flat) == 1 else len(sample), -1, flat.shape[1]) @ pick(flat, sample)
        return blocks.reshape(*weights.shape[:3], self.size, self.size)


class AutomaticBandwidth(NullCovariance):
    """For one sample: the autocovariances of w ⊗ q are computed once, and each point weights them by its bandwidth.

    The rare point whose bandwidth outruns the table of lags is computed from its residuals.
    """

    def __init__(self, moments: Moments, choice: Covariance, lags: int) -> None:
        super().__init__(moments, choice)
        self._lag_count, self._direct = lags, NullCovariance(moments, choice)

    def objective(self, coefficients: Array, sample: Rows) -> Array:
        forms, means, pairs = np.empty(len(sample)), self.mean(coefficients, sample), pair_products(coefficients)
        for rows, lag_weights in self._by_length(coefficients, pairs.shape[1]):
            if lag_weights is None:
                forms[rows] = self._direct.objective(coefficients[rows], sample[rows])
                continue
            weights = (lag_weights[:, :, None] * pairs[rows, None, :]).reshape(len(rows), -1)
            forms[rows] = combined_inverse_form(self._table[: weights.shape[1]], weights, means[rows])
        return forms

    def matrix(self, coefficients: Array, sample: Rows) -> Array:
        return self.blocks(coefficients[..., None], sample, 1)[:, 0, 0]

    def blocks(self, directions: Array, sample: Rows, columns: int) -> Array:
        crossed = _crossed(directions, columns)
        blocks = np.empty((*crossed.shape[:3], self.size, self.size))
        for rows, lag_weights in self._by_length(directions[..., 0], crossed[0].size):
            if lag_weights is None:
                blocks[rows] = self._direct.blocks(directions[rows], sample[rows], columns)
                continue
            weights = lag_weights[:, None, None, :, None] * crossed[rows, :, :, None, :]
            table = self._lags[: lag_weights.shape[1]].reshape(-1, self.size**2)
            blocks[rows] = (weights.reshape(-1, len(table)) @ table).reshape(len(rows), *blocks.shape[1:])
        return blocks

    @cached_property
    def _lags(self) -> Array:
        """(lags, m, m, k, k): Γ₀, then Γⱼ + Γⱼ'."""
        length, terms = self.moments.w.shape[1:]
        products = (self.moments.w[0, :, :, None] * self.moments.q[0, :, None, :]).reshape(length, -1)
        if self.choice.centre:
            products = products - products.mean(axis=0)
        dated = self.moments.spacing.on_calendar(products)
        lags = np.stack([dated[lag:].T @ dated[: len(dated) - lag] for lag in range(self._lag_count)]) / length
        lags[1:] += lags[1:].mT
        return np.ascontiguousarray(lags.reshape(-1, terms, self.size, terms, self.size).swapaxes(2, 3))

    @cached_property
    def _table(self) -> Array:
        return _folded(self._lags).reshape(-1, self.size, self.size)

    @cached_property
    def _sources(self) -> Array:
        """(m, n, T): each term's products with the instruments, which set the bandwidth, in their own units."""
        w, z = self.moments.w[0], self.moments.z[0]
        varying = np.ptp(z, axis=0) > 0
        z = z[:, varying] if varying.any() else z
        # Newey and West's rule sees only the sum of the moments.
        products: Array = (
            w.T[:, None, :] * (z if self.choice.bandwidth == "andrews" else z.sum(axis=1, keepdims=True)).T
        )
        if self.choice.centre:
            products -= products.mean(axis=-1, keepdims=True)
        return products

    def _bandwidths(self, coefficients: Array) -> Array:
        bandwidths = np.empty(len(coefficients))
        for part in in_parts(len(bandwidths), self._sources[0].size * 8):
            products = np.tensordot(coefficients[part], self._sources, 1).mT
            bandwidths[part] = data_bandwidth(products, self.choice, self.moments.lead, self.moments.spacing)
        return bandwidths

    def _by_length(self, coefficients: Array, width: int) -> Iterator[tuple[Rows, Array | None]]:
        """Groups of points that need about as many lags, with their kernel weights."""
        bandwidths, length = self._bandwidths(coefficients), _span(self.moments)
        needed = np.full(len(bandwidths), length)
        if self.choice.kernel != "quadratic-spectral":
            needed = np.minimum(8 * 2 ** np.ceil(np.log2(np.fmax(bandwidths, 8) / 8)), length).astype(int)
        for lags in np.unique(needed):
            group = np.flatnonzero(needed == lags)
            for part in in_parts(len(group), lags * width):
                rows = group[part]
                weights = KERNELS[self.choice.kernel].weight(np.arange(lags) / bandwidths[rows, None])
                yield rows, weights if lags <= self._lag_count else None


def null_covariance(moments: Moments, choice: Covariance) -> NullCovariance:
    if is_bilinear(choice):
        return Bilinear(moments, choice)
    if choice.kind == "hac" and not choice.prewhiten and len(moments.w) == 1:
        wanted = _span(moments) if choice.kernel == "quadratic-spectral" else min(_span(moments), 64)
        return AutomaticBandwidth(moments, choice, int(np.clip(_LARGEST_TABLE // moments.qw.size**2, 1, wanted)))
    return NullCovariance(moments, choice)


def _span(moments: Moments) -> int:
    """The periods from the first observation to the last."""
    return int(moments.spacing.rows(moments.nobs)[-1]) + 1


def in_parts(count: int, entries_each: int) -> Iterator[slice]:
    """Slices whose work fits the cache, and between which a job can be cancelled."""
    step = max(1, _ENTRIES // entries_each)
    for start in range(0, count, step):
        checkpoint()
        yield slice(start, start + step)


def _folded(omega: Array) -> Array:
    """(..., m, m, k, k) gives the matrix that multiplies each of `pair_products`."""
    first, second = np.tril_indices(omega.shape[-3])
    halves = np.where(first == second, 0.5, 1)[:, None, None]
    return np.ascontiguousarray((omega[:, first, second] + omega[:, second, first]) * halves)


def _crossed(directions: Array, columns: int) -> Array:
    """(N, r, columns, m²): the outer products of the directions with the first few."""
    rows = directions.mT
    products = rows[:, :, None, :, None] * rows[:, None, :columns, None, :]
    return products.reshape(*products.shape[:3], -1)
