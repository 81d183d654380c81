"""The robust tests of a panel. Both are our own combinations, and their evidence is simulation."""

from dataclasses import replace

import numpy as np

from nkpc_engine.arrays import Array, qr_triangle
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.inference.algebra import inverse_form
from nkpc_engine.inference.covariances import NullCovariance, in_parts
from nkpc_engine.inference.filtered.error_filter import yule_walker
from nkpc_engine.inference.gmm_tests import StockWright
from nkpc_engine.inference.hypothesis import Hypothesis
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.model.design import Design
from nkpc_engine.model.recommendation import allowed_order
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spacing import PanelSpacing

_PERIODS_FOR_EACH_LAG = 4
_SPARE_COSINES = 3
_ROUNDING = 1e-10


class ClusterSums:
    """S for moments whose sum in each of G clusters is linear in some weights."""

    def __init__(self, sums: Array, total: Array) -> None:
        """`sums` is (G, weights, k), and `total` (weights, k)."""
        self.clusters = len(sums)
        _, count, self._size = sums.shape
        table = sums.reshape(self.clusters, -1)
        if self.clusters > table.shape[1]:  # fewer rows with the same products, so that a point costs nothing in G
            table = qr_triangle(table)
        self._table = table.reshape(len(table), count, -1).transpose(1, 2, 0).reshape(count, -1)
        self._total = total

    def statistic(self, weights: Array) -> Array:
        statistic = np.empty(len(weights))
        for part in in_parts(len(weights), self._table.shape[1]):
            sums = (weights[part] @ self._table).reshape(-1, self._size, self._table.shape[1] // self._size)
            statistic[part] = inverse_form(sums @ sums.mT, weights[part] @ self._total)
        return statistic


class FilteredByPeriod(NullCovariance):
    """The filtered residual's moments, summed over the units in each period, with White's covariance.

    The filter is one autoregression for all units, fitted to each point's residual and run forwards. The residual's
    autocovariances are quadratic in c, and each period's sum is linear in the products of c and the filter.
    """

    def __init__(self, moments: Moments, lags: int) -> None:
        super().__init__(moments, Covariance(kind="cluster", by="period"))
        self.lags = lags
        terms, instruments = (np.ascontiguousarray(grid.transpose(2, 0, 1)) for grid in _grids(moments))
        periods, count, _ = terms.shape
        sums = np.zeros((periods, lags + 1, count, self.size))
        self._autocovariances = np.empty((lags + 1, count * count))
        for lag in range(lags + 1):
            sums[: periods - lag, lag] = terms[lag:] @ instruments[: periods - lag].mT
            self._autocovariances[lag] = (terms[: periods - lag] @ terms[lag:].mT).sum(axis=0).ravel()
        # The deviations leave the first and the last period without a moment.
        sizes = np.abs(sums[:, 0]).max(axis=(1, 2))
        kept = sums[sizes > _ROUNDING * np.median(sizes)].reshape(-1, (lags + 1) * count, self.size)
        self._by_period = ClusterSums(kept, kept.sum(axis=0))

    @property
    def clusters(self) -> int:
        return self._by_period.clusters

    def objective(self, coefficients: Array, sample: Rows) -> Array:
        products = (coefficients[:, :, None] * coefficients[:, None]).reshape(len(coefficients), -1)
        polynomial = yule_walker(self._autocovariances @ products.T).T
        weights = polynomial[:, :, None] * coefficients[:, None]
        return self._by_period.statistic(weights.reshape(len(coefficients), -1))


class ByUnitAndOverTime(NullCovariance):
    """The lower of two forms of S, on the scale of the first.

    One takes the units for the clusters, and so allows for any persistence within a unit. The other takes a few slow
    cosines of the periods' sums (Lazarus, Lewis, Stock and Watson 2018), and so allows for lasting common shocks.
    """

    def __init__(self, moments: Moments) -> None:
        super().__init__(moments, Covariance(kind="cluster", by="unit"))
        terms, instruments = _grids(moments)
        by_unit = terms.transpose(1, 0, 2) @ instruments.transpose(1, 2, 0)
        by_period = terms.transpose(2, 0, 1) @ instruments.transpose(2, 1, 0)
        periods, total = len(by_period), by_unit.sum(axis=0)
        self.cosines = min(max(round(0.4 * periods ** (2 / 3)), self.size + _SPARE_COSINES), periods - 1)
        waves = np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(self.cosines + 1), np.arange(periods) + 0.5) / periods)
        waves[0] = 1
        self._by_unit = ClusterSums(by_unit, total)
        self._over_time = ClusterSums(np.tensordot(waves, by_period, 1), total)

    @property
    def clusters(self) -> int:
        return self._by_unit.clusters

    def objective(self, coefficients: Array, sample: Rows) -> Array:
        from scipy.special import betaincc, betainccinv

        by_unit, size = self._by_unit.statistic(coefficients), self.size
        if self.cosines < size:
            return by_unit
        share = np.minimum(self._over_time.statistic(coefficients), 1)
        p_value = betaincc(size / 2, (self.cosines + 1 - size) / 2, share)
        over_time = self.clusters * betainccinv(size / 2, (self.clusters - size) / 2, p_value)
        return np.asarray(np.minimum(by_unit, over_time))


def _grids(moments: Moments) -> tuple[Array, Array]:
    """The terms (m, N, T) and the orthonormal instruments (k, N, T)."""
    assert isinstance(moments.spacing, PanelSpacing)
    return moments.spacing.on_grid(moments.w[0]), moments.spacing.on_grid(moments.q[0])


class PanelTest(StockWright):
    is_one_set = True
    on_series = partials_out = False

    @property
    def clusters(self) -> int:
        covariance = self.hypothesis.covariance
        assert isinstance(covariance, FilteredByPeriod | ByUnitAndOverTime)
        return covariance.clusters

    def criterion_test(self) -> RobustTest:
        return self


class FilteredPeriodS(PanelTest):
    title = "Filtered S by period"
    description = (
        "a panel's form of filtered S, which sums the units' moments in each period to allow for common shocks"
    )

    @classmethod
    def on_panel(cls, design: Design) -> Design:
        return design.with_removal("forward")

    @classmethod
    def prepared(cls, hypothesis: Hypothesis, order: int | None) -> Hypothesis:
        moments = hypothesis.model.moments
        assert isinstance(moments.spacing, PanelSpacing)
        if order is None:
            order = allowed_order(
                hypothesis.model.equation, hypothesis.instruments, moments.lead, moments.spacing.periods
            )
        # An autoregression of about twice its order is close enough to a moving average.
        lags = min(2 * order + 2, moments.spacing.periods // _PERIODS_FOR_EACH_LAG) if order else 0
        return replace(hypothesis, own_covariance=FilteredByPeriod(moments, lags))


class PanelS(PanelTest):
    title = "Panel S"
    description = "the S test, which here rejects only if it does so both across the units and over time"

    @classmethod
    def prepared(cls, hypothesis: Hypothesis, order: int | None) -> Hypothesis:
        return replace(hypothesis, own_covariance=ByUnitAndOverTime(hypothesis.model.moments))
