"""Magnusson and Mavroeidis's (2014) qLL-S: the S test, plus a test that the moments are stable over time.

Elliott and Müller's (2006) recursion for the stability part has the cosine transform for its eigenvectors. So the
statistic is a weighted sum of squared cosine coefficients, and its distribution a weighted sum of χ² variables.
"""

from functools import cached_property, lru_cache

import numpy as np

from nkpc_engine.arrays import Array, solve
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.inference.algebra import Points, pick, transform
from nkpc_engine.inference.covariances import NullCovariance, in_parts, null_covariance
from nkpc_engine.inference.filtered_tests import FilteredTest
from nkpc_engine.inference.gmm_tests import GmmTest
from nkpc_engine.inference.statistics import Reading, ScoredByPValue

DRIFT = 10
S_WEIGHT = DRIFT / (1 + DRIFT)
_ENTRIES = 300_000


def cosine_weights(length: int) -> Array:
    """(T - 1,): the stability part's weight on each frequency above zero."""
    if length < 2 * DRIFT:
        raise InputError(f"The qLL-S test needs {2 * DRIFT} observations, and the sample has {length}.")
    r = 1 - DRIFT / length
    weights: Array = (1 - r) ** 2 / ((1 - r) ** 2 + 4 * r * np.sin(np.arange(1, length) * np.pi / (2 * length)) ** 2)
    return weights


def qll_score(statistic: Array, length: int, instruments: int, moments: int) -> Array:
    """-2 log p, where the stability part has all the instruments and S has `moments` degrees of freedom."""
    return np.interp(statistic, *_distribution(length, instruments, moments))


@lru_cache(maxsize=32)
def _distribution(length: int, instruments: int, moments: int) -> tuple[Array, Array]:
    """Statistics and their scores, by Barndorff-Nielsen's saddlepoint formula."""
    from scipy.special import log_ndtr

    weights = np.r_[S_WEIGHT * (moments > 0), cosine_weights(length)]
    counts = np.r_[moments, np.full(length - 1, instruments)]
    tilts = np.sinh(np.linspace(0.01, 4.6, 200)) / 5
    points = (1 - np.exp(-np.r_[-tilts[:170][::-1], tilts])) / (2 * weights.max())
    shrunk = 1 - 2 * points[:, None] * weights
    statistics = weights / shrunk @ counts
    signed_root = np.sign(points) * np.sqrt(2 * points * statistics + np.log(shrunk) @ counts)
    standardised = points * np.sqrt(2 * (weights / shrunk) ** 2 @ counts)
    return statistics, -2 * log_ndtr(-signed_root - np.log(standardised / signed_root) / signed_root)


class QllS(ScoredByPValue, GmmTest):
    """The stability part uses every instrument, so the partialled coefficients are put back at their GMM values."""

    title = "qLL-S"
    description = "Magnusson and Mavroeidis (2014): S, plus a test that the moments are stable over time"
    is_score = True

    @property
    def degrees(self) -> int:
        return self.moments

    @property
    def distribution(self) -> str:
        return f"a weighted sum of χ², with {self._instruments} moments for stability and {self.moments} for S"

    def read(self, points: Points) -> Reading:
        s, step = self.criterion(points), max(_ENTRIES // self._table[0].size if len(self._table) > 1 else 1024, 1)
        parts = (Points(points.theta[at : at + step], points.sample[at : at + step]) for at in range(0, len(s), step))
        statistic = np.concatenate([self._stability_part(part) for part in parts]) + S_WEIGHT * s
        return Reading(statistic, qll_score(statistic, self._whole.nobs, self._instruments, self.moments), s)

    def _stability_part(self, points: Points) -> Array:
        whole, sample = self._whole, points.sample
        coefficients = self.hypothesis.model.coefficients(points.theta)
        count, kept = coefficients.shape
        size = whole.z.shape[-1]
        weights = solve(self._covariance.matrix(coefficients, sample), np.eye(size)[None])
        if whole.w.shape[-1] > kept:
            slopes = pick(whole.qw[..., kept:], sample)
            weighted = slopes.mT @ weights
            means = transform(coefficients, whole.qw[..., :kept].mT, sample)
            coefficients = np.hstack([coefficients, -solve(weighted @ slopes, weighted @ means[..., None])[..., 0]])
        pairs = (coefficients[:, :, None] * coefficients[:, None, :]).reshape(count, -1)
        part: Array = np.einsum("ni,ni->n", transform(pairs, self._table, sample), weights.reshape(count, -1))
        return part

    @property
    def _instruments(self) -> int:
        return int(self._whole.z.shape[-1]) - len(self._whole.dummied)

    @cached_property
    def _whole(self) -> Moments:
        """The terms that are left and then the partialled regressors, with all the instruments."""
        model = self.hypothesis.model
        terms = np.concatenate([model.moments.w, model.whole.w @ model.directions], axis=-1)
        return model.whole.with_terms(terms, model.whole.lead)

    @cached_property
    def _covariance(self) -> NullCovariance:
        left = self.hypothesis.model.moments
        return null_covariance(self._whole.with_terms(left.w, left.lead), self.hypothesis.choice)

    @cached_property
    def _table(self) -> Array:
        """(B, m², K²): the weighted squares of the moments' cosine coefficients, for each pair of terms."""
        from scipy.fft import dct

        whole = self._whole
        (count, length, terms), size = whole.w.shape, whole.z.shape[-1]
        products = (whole.w[..., None] * whole.q[..., None, :]).reshape(count, length, -1)
        cosines = dct(products, axis=1, norm="ortho")[:, 1:] * np.sqrt(cosine_weights(length))[:, None]
        squares: Array = (cosines.mT @ cosines).reshape(count, terms, size, terms, size)
        return squares.swapaxes(2, 3).reshape(count, terms**2, size**2)


class FilteredQllS(FilteredTest, QllS):
    """On the moments of filtered S. A kernel covariance grows with the very drift that qLL-S looks for."""

    title = "Filtered qLL-S"
    description = "filtered S, plus a test that its moments are stable over time, after Magnusson and Mavroeidis (2014)"

    def read(self, points: Points) -> Reading:
        from scipy.fft import dct

        size = self._instruments
        coefficients, length = self.hypothesis.model.coefficients(points.theta), self.hypothesis.model.whole.nobs
        s, statistic = np.empty((2, len(coefficients)))
        weights = np.r_[S_WEIGHT, cosine_weights(length)]
        for part in in_parts(len(s), 4 * length * size):
            products = self.filtered_moments.products(coefficients[part, :, None], points.sample[part])[:, 0]
            inverse, cosines = solve(products @ products.mT / length, np.eye(size)[None]), dct(products, norm="ortho")
            squares = np.einsum("nkt,nkt->nt", cosines, inverse @ cosines)
            s[part], statistic[part] = squares[:, 0], squares @ weights
        return Reading(statistic, qll_score(statistic, length, size, self.moments), s)

    @property
    def _instruments(self) -> int:
        return int(self.split.instruments)
