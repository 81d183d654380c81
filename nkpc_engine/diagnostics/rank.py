"""Tests that the instruments miss some combination of the endogenous regressors, as Stata's ivreg2 computes them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nkpc_engine.arrays import Array, qr_triangle, solve, squared_norm
from nkpc_engine.estimation.covariances.long_run import long_run, weight_root
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, Statistic, chi_squared, f_test
from nkpc_engine.model.regression import Regressors
from nkpc_engine.model.settings import Covariance

SINGULAR = NotApplicable("The covariance of the first stage is singular. Use fewer instruments or fewer lags.")


def weakest_combination(moments: Moments, regressors: Regressors) -> tuple[Array, Array]:
    """The smallest squared canonical correlation (...), and the regressors' weights (..., p) that have it.

    The combination has unit mean square, and is orthogonal to the exogenous regressors.
    """
    skip = regressors.exogenous
    whole = qr_triangle(moments.w_triangle @ regressors.loadings)
    unmix = solve(whole, np.broadcast_to(np.eye(whole.shape[-1]), whole.shape))[..., skip:]
    fitted = moments.qw @ regressors.loadings @ unmix
    usable = np.isfinite(fitted).all(axis=(-2, -1))
    _, correlations, directions = np.linalg.svd(np.nan_to_num(fitted), full_matrices=False)
    share = np.where(usable, np.minimum(correlations[..., -1] ** 2, 1 - 1e-15), np.nan)
    return share, (unmix @ directions[..., -1, :, None])[..., 0]


def cragg_donald(moments: Moments, regressors: Regressors) -> Array:
    """The F for each sample of a batch. There must be an endogenous regressor."""
    share, count = weakest_combination(moments, regressors)[0], moments.z.shape[-1]
    statistic: Array = share / (1 - share) * (moments.nobs - count) / (count - regressors.exogenous)
    return statistic


@dataclass(frozen=True, eq=False)
class FirstStage:
    """One sample's endogenous regressors and excluded instruments, each less its fit on the exogenous regressors."""

    moments: Moments
    """Without a batch axis."""
    regressors: Regressors

    @cached_property
    def _split(self) -> tuple[Array, Array]:
        count = self.regressors.exogenous
        rotated = self.moments.q @ np.linalg.qr(self.moments.qw @ self.regressors.loadings[:, :count], "complete")[0]
        return rotated[:, :count], rotated[:, count:]

    @cached_property
    def _excluded(self) -> Moments:
        return replace(self.moments, z=self.q)

    @property
    def q(self) -> Array:
        """(T, excluded), with Q'Q/T = I."""
        return self._split[1]

    @cached_property
    def x(self) -> Array:
        """(T, endogenous)"""
        return self.partialled(self.moments.w @ self.regressors.loadings[:, self.regressors.exogenous :])

    @property
    def spare(self) -> int:
        """The rank tests' degrees of freedom."""
        return int(self.q.shape[1]) - self.regressors.endogenous + 1

    @property
    def left(self) -> int:
        """T − K."""
        return self.moments.nobs - int(self.moments.z.shape[1])

    def partialled(self, values: Array) -> Array:
        residuals: Array = values - self._split[0] @ (self._split[0].T @ values) / len(values)
        return residuals

    def slopes(self, values: Array) -> Array:
        slopes: Array = self.q.T @ values / len(values)
        return slopes

    def score_covariance(self, errors: Array, choice: Covariance) -> Array:
        """The long-run covariance of the excluded instruments times these errors."""
        moments = self._excluded
        covariance: Array = moments.r.T @ long_run(moments, errors, choice).matrix @ moments.r
        return covariance

    def anderson_lm(self) -> Statistic:
        return chi_squared(self.moments.nobs * self._weakest[0], self.spare)

    def cragg_donald(self) -> Statistic:
        share = self._weakest[0]
        return Statistic(share / (1 - share) * self.left / self.q.shape[1])

    def kleibergen_paap_lm(self, choice: Covariance) -> Outcome:
        _, series, instruments = self._weakest
        statistic = _distance(instruments, series, series, choice)
        return chi_squared(statistic, self.spare) if np.isfinite(statistic) else SINGULAR

    def kleibergen_paap_f(self, choice: Covariance) -> Outcome:
        _, series, instruments = self._weakest
        statistic = _distance(instruments, series, series - self.q @ self.slopes(series), choice)
        scale = self.left / self.moments.nobs / self.q.shape[1]
        return Statistic(statistic * scale) if np.isfinite(statistic) else SINGULAR

    def exclusion_f(self, series: Array, count: int, choice: Covariance) -> Outcome:
        """The Wald F that the excluded instruments do not forecast a partialled series, on `count` degrees."""
        statistic = _distance(self._excluded, series, series - self.q @ self.slopes(series), choice)
        scale = self.left / self.moments.nobs / count
        return f_test(statistic * scale, count, self.left) if np.isfinite(statistic) else SINGULAR

    @cached_property
    def _weakest(self) -> tuple[float, Array, Moments]:
        """Its share and values, and the instruments that the better-forecast combinations leave unused."""
        share, weights = weakest_combination(self.moments, self.regressors)
        directions = np.linalg.svd(self.slopes(np.linalg.qr(self.x)[0]))[0]
        series = self.moments.w @ self.regressors.loadings @ weights
        unused = self.q @ directions[:, self.regressors.endogenous - 1 :]
        return float(share), series, replace(self.moments, z=unused)


def _distance(moments: Moments, series: Array, errors: Array, choice: Covariance) -> float:
    root = weight_root(long_run(moments, errors, choice).matrix)
    return float(squared_norm(solve(root, moments.q.T @ series[:, None])[:, 0]) / len(series))
