"""Score tests that a curve has one slope: against a change at a date, a kink at a threshold, or at any threshold.

Only the straight curve is estimated. The test asks whether its errors are correlated with the forecast of the bend's
term, which the instruments give. The largest statistic over thresholds is compared with that of a Gaussian process
with the same covariance (Hansen 1996). `benchmarks.bend_rates` measures size and power.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.covariances.kernels import kernel_sum
from nkpc_engine.estimation.covariances.moving_average import filtered_forward
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.statistic import Statistic, chi_squared
from nkpc_engine.model.bend import FEWEST_IN_REGIME, Bend, Kink, SlopeBreak
from nkpc_engine.model.collinearity import unit_columns
from nkpc_engine.model.design import Design
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.regression import IvRegression, solved_for_dependent
from nkpc_engine.model.settings import usual_lags
from nkpc_engine.model.terms import Term

TRIMMING = 0.1
"""The share of the observations that the search keeps on each side of a threshold."""
DRAWS = 4999
_THRESHOLDS = 33
_SEED = 1996
_LARGEST_ROOT = 0.9


@dataclass(frozen=True, eq=False)
class ThresholdSearch:
    test: Statistic
    best: float
    """The threshold at which a kink explains most of the errors."""


@dataclass(frozen=True, eq=False)
class StraightCurve(IvRegression):
    """2SLS of the equation without its bend, filtered forward so that its errors lose their moving average.

    The instruments leave out those of a kink, which depend on its threshold.
    """

    design: Design
    driver: Array

    def test_at(self, bend: Bend) -> Statistic:
        """For a bend that was chosen without looking at the data."""
        if isinstance(bend, Kink):
            scores, covariance, _ = self._scores(self._expected_kinks(np.array([bend.threshold])), self.q)
        else:
            forecast = self.q @ (self.q.T @ self.design.matrix([bend.term]))
            scores, covariance, _ = self._scores(forecast, np.linalg.qr(self.fitted)[0])
        return chi_squared(scores[0] ** 2 / covariance[0, 0], 1)

    def search(self) -> ThresholdSearch:
        thresholds = _thresholds(self.driver)
        scores, covariance, sizes = self._scores(self._expected_kinks(thresholds), self.q)
        errors = np.sqrt(np.diag(covariance))
        roots, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
        # The symmetric root, so that the draws do not depend on the signs that a platform gives eigenvectors.
        draws = (((axes * np.sqrt(np.maximum(roots, 0))) @ axes.T @ _normals()[: len(roots)]) ** 2).max(axis=0)
        largest = float(((scores / errors) ** 2).max())
        test = Statistic(largest, None, float((1 + (draws >= largest).sum()) / (1 + DRAWS)))
        return ThresholdSearch(test, float(thresholds[np.argmax(np.abs(scores) / sizes)]))

    def _expected_kinks(self, thresholds: Array) -> Array:
        """(T, n): E max(s - τ, 0) under normal forecast errors. The test is valid whether or not they are."""
        from scipy.special import ndtr

        forecast = self.q @ (self.q.T @ self.driver)
        sigma = max((self.driver - forecast).std(), 1e-12 * self.driver.std())
        distance = (forecast[:, None] - thresholds) / sigma
        expected: Array = sigma * (distance * ndtr(distance) + np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi))
        return expected

    def _scores(self, forecasts: Array, basis: Array) -> tuple[Array, Array, Array]:
        """The errors' sums against what the forecasts (T, n) add to a basis, their covariance and sizes."""
        added = forecasts - basis @ (basis.T @ forecasts)
        sizes = np.linalg.norm(added, axis=0)
        if (sizes <= 1e-9 * np.linalg.norm(forecasts, axis=0)).any():
            raise InputError("The instruments say nothing about a bend beyond what they say about a straight curve.")
        # Each error also moves the scores through the estimate. Ignoring that has more power, but rejects a third
        # of straight curves whose driving variable has nonlinear dynamics.
        loadings = added - np.linalg.pinv(self.fitted).T @ (self.x.T @ added)
        length = len(added)
        covariance = kernel_sum(
            loadings * self.residuals[:, None], "bartlett", usual_lags(length) + 1.0, self.design.spacing
        )
        return added.T @ self.residuals, covariance, sizes


def straight_curve(fit: Fit, driver: Term, bend: Bend | None) -> StraightCurve:
    """A nonlinear equation is linearised at the estimate. Raises InputError if there is nothing to test."""
    design = fit.design
    y, x = _without_bend(fit, bend)
    z = design.z[:, [not isinstance(bend, Kink) or term.name != bend.term.name for term in design.instruments]]
    if ESTIMATORS[design.spec.estimator].exogenous_regressors:
        z = np.hstack([x, design.matrix([bend.term])]) if isinstance(bend, SlopeBreak) else x
    if z.shape[1] < x.shape[1]:
        raise InputError("The test needs enough instruments for the straight curve, besides those of the bend.")
    plain = IvRegression(y, x, np.linalg.qr(z)[0])
    if plain.fits_exactly:
        raise InputError("The straight curve fits exactly, so there is no bend to test for.")
    series = np.vstack([y, x.T])
    filtered = filtered_forward(series, plain.residuals, design.longest_lead, design.spacing, _LARGEST_ROOT)
    return StraightCurve(filtered[0], filtered[1:].T, plain.q, design, design.matrix([driver])[:, 0])


def scaled_coefficients(fit: Fit) -> tuple[Array, Array]:
    """c(θ) with 1 on the dependent variable, and its Jacobian."""
    scaled, slopes = solved_for_dependent(fit.design.equation, fit.theta)
    return scaled, -np.nan_to_num(slopes)


def _without_bend(fit: Fit, bend: Bend | None) -> tuple[Array, Array]:
    """y and x of the regression in which the bend's term has no coefficient, however the equation is written."""
    design, (scaled, slopes) = fit.design, scaled_coefficients(fit)
    if bend is not None:
        place = design.equation.terms.index(bend.term)
        of_bend = slopes[place]
        if not of_bend.any():
            raise InputError("The change of slope is fixed, so the data have no say.")
        scaled = scaled - slopes @ of_bend * scaled[place] / (of_bend @ of_bend)
        slopes = slopes @ np.linalg.svd(of_bend[None])[2][1:].T
    x = design.w @ slopes
    return design.w @ scaled, unit_columns(x[:, x.any(axis=0)])


def _thresholds(values: Array) -> Array:
    """Evenly spaced quantiles, rounded to about a hundredth of their range so that they can be read and typed."""
    share = max(TRIMMING, (FEWEST_IN_REGIME + 1) / len(values))
    quantiles = np.quantile(values, np.linspace(min(share, 0.5), max(1 - share, 0.5), _THRESHOLDS))
    if np.ptp(quantiles) > 0:
        rounded = np.unique(quantiles.round(2 - int(np.floor(np.log10(np.ptp(quantiles))))))
        above, below = ((compare(values[:, None], rounded)).sum(axis=0) for compare in (np.greater, np.less))
        if len(inside := rounded[np.minimum(above, below) >= FEWEST_IN_REGIME] + 0.0):
            return np.asarray(inside)
    raise InputError(
        f"No threshold has {FEWEST_IN_REGIME} observations on each side, so there is none to search for. The sample is "
        "too short, or the driving variable takes too few values."
    )


@cache
def _normals() -> Array:
    return np.random.default_rng(_SEED).standard_normal((_THRESHOLDS, DRAWS))
