"""The robust tests of a panel. Both are our own combinations, and their evidence is simulation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nkpc_engine.arrays import Array, qr_triangle, solve
from nkpc_engine.estimation.covariances.kernels import kernel_sum
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.formulas.syntax import names
from nkpc_engine.inference.covariances import NullCovariance, in_parts
from nkpc_engine.inference.filtered.error_filter import yule_walker
from nkpc_engine.inference.gmm_tests import StockWright
from nkpc_engine.inference.hypothesis import Hypothesis
from nkpc_engine.inference.search import KINKED, Effort
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.model.design import Design
from nkpc_engine.model.recommendation import allowed_order
from nkpc_engine.model.settings import Covariance, usual_lags
from nkpc_engine.model.spacing import PanelSpacing

_PERIODS_FOR_EACH_LAG = 4
_SPARE_COSINES = 3
_PRIOR_ROWS = 0.5
"""The weight of the pooled regression, which keeps a unit's first few rows from setting its own."""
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
        return self.solved(weights)[0]

    def solved(self, weights: Array) -> tuple[Array, Array]:
        """S (N,), and the combination of the moments (N, k) whose squared t statistic it is."""
        totals = weights @ self._total
        directions = np.empty_like(totals)
        for part in in_parts(len(weights), self._table.shape[1]):
            sums = (weights[part] @ self._table).reshape(-1, self._size, self._table.shape[1] // self._size)
            directions[part] = solve(sums @ sums.mT, totals[part, :, None])[..., 0]
        return np.einsum("nk,nk->n", directions, totals), directions


class FilteredByPeriod(NullCovariance):
    """The filtered residual's moments, summed over the units in each period, with White's covariance.

    The filter is one autoregression for all units, fitted to each point's residual and run forwards. The residual's
    autocovariances are quadratic in c, and each period's sum is linear in the products of c and the filter.

    A unit whose slope differs has some of its driving variable in its residual, at every date. So the instruments are
    made orthogonal to that variable within each unit, and S is divided by any excess of its variance when the periods'
    autocorrelation and the units' lasting differences are allowed for.
    """

    def __init__(self, moments: Moments, lags: int, drivers: Sequence[int]) -> None:
        super().__init__(moments, Covariance(kind="cluster", by="period"))
        terms, instruments = _grids(moments)
        terms = np.ascontiguousarray(terms.transpose(1, 2, 0))
        instruments = _orthogonal_within_units(instruments.transpose(1, 2, 0), moments.qw[0][:, drivers])
        (units, periods, count), size = terms.shape, self.size
        led: Array = np.zeros((units, periods, lags + 1, count))
        for lag in range(lags + 1):
            led[:, : periods - lag, lag] = terms[:, lag:]
        led = led.reshape(units, periods, -1)
        products = led.mT @ led
        self._autocovariances = (
            products.sum(axis=0)[:count].reshape(count, -1, count).swapaxes(0, 1).reshape(lags + 1, -1)
        )

        by_period = led.transpose(1, 2, 0) @ instruments.swapaxes(0, 1)
        # The deviations leave the first and the last period without a moment.
        sizes = np.abs(by_period[:, :count]).max(axis=(1, 2))
        by_period = by_period[sizes > _ROUNDING * np.median(sizes)]
        self._by_period = ClusterSums(by_period, by_period.sum(axis=0))
        self._over_time = kernel_sum(_centred(by_period), "bartlett", usual_lags(len(by_period)) + 1.0)

        by_unit = _centred(led.mT @ instruments)
        # What the units' sums would vary by if each row were independent, and homoskedastic within its unit.
        assert isinstance(moments.spacing, PanelSpacing)
        gram = instruments.mT @ instruments / moments.spacing.used.sum(axis=1)[:, None, None]
        independent = (products.reshape(units, -1).T @ gram.reshape(units, -1)).reshape(*products.shape[1:], size, size)
        self._across_units = by_unit.T @ by_unit * units / (units - 1)
        self._across_units -= independent.swapaxes(1, 2).reshape(self._across_units.shape)

    @property
    def clusters(self) -> int:
        return self._by_period.clusters

    def objective(self, coefficients: Array, sample: Rows) -> Array:
        statistic = np.empty(len(coefficients))
        for part in in_parts(len(coefficients), len(self._over_time)):
            statistic[part] = self._statistic(coefficients[part])
        return statistic

    def _statistic(self, coefficients: Array) -> Array:
        count = len(coefficients)
        products = (coefficients[:, :, None] * coefficients[:, None]).reshape(count, -1)
        polynomial = yule_walker(self._autocovariances @ products.T).T
        weights = (polynomial[:, :, None] * coefficients[:, None]).reshape(count, -1)
        statistic, directions = self._by_period.solved(weights)
        # Along this direction both the moment's sum and its variance by period equal the statistic.
        along = (weights[:, :, None] * directions[:, None]).reshape(count, -1)
        over_time, across_units = (
            np.einsum("ni,ni->n", along @ part, along) for part in (self._over_time, self._across_units)
        )
        variance = over_time / (1 - statistic / self.clusters) + across_units
        return np.asarray(statistic / np.fmax(variance / statistic, 1))


def _orthogonal_within_units(instruments: Array, fits: Array) -> Array:
    """(N, T, k): the drivers' forecasts, and the other instruments less each unit's own regression on those.

    The regression takes only the rows up to each date, so the instruments stay predetermined.
    """
    size, count = fits.shape
    if not 0 < count < size:
        return np.ascontiguousarray(instruments)
    rotated: Array = instruments @ np.linalg.qr(fits, mode="complete")[0]
    forecasts = rotated[..., :count, None]
    sums = np.cumsum(forecasts * rotated[..., None, :], axis=1)
    gram = sums[..., :count] + _PRIOR_ROWS * np.eye(count)
    scaled = forecasts / gram if count == 1 else np.linalg.solve(gram, forecasts)
    rotated[..., count:] -= (scaled * sums[..., count:]).sum(axis=-2)
    return rotated


def _centred(sums: Array) -> Array:
    flat = sums.reshape(len(sums), -1)
    return np.asarray(flat - flat.mean(axis=0))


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

    @property
    def effort(self) -> Effort:
        """The excess of variance gives the statistic more dips."""
        return super().effort._replace(optimiser=KINKED.optimiser, starts=6, zooms=(1.0, 0.4))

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
        terms = enumerate(hypothesis.model.equation.terms)
        dependent = hypothesis.model.equation.dependent.name
        drivers = [place for place, term in terms if dependent not in names(term.formula) and not term.is_deterministic]
        return replace(hypothesis, own_covariance=FilteredByPeriod(moments, lags, drivers))


class PanelS(PanelTest):
    title = "Panel S"
    description = "the S test, which here rejects only if it does so both across the units and over time"

    @classmethod
    def prepared(cls, hypothesis: Hypothesis, order: int | None) -> Hypothesis:
        return replace(hypothesis, own_covariance=ByUnitAndOverTime(hypothesis.model.moments))
