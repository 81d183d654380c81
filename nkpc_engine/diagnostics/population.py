"""What a solved model implies for an equation and its instruments (Mavroeidis 2004a, Appendix A.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nkpc_engine.arrays import Array, solve
from nkpc_engine.diagnostics.rank import weakest_combination
from nkpc_engine.errors import EstimationError, InputError, listing
from nkpc_engine.estimation.covariances.long_run import weight_root
from nkpc_engine.estimation.covariances.moving_average import LARGEST_ROOT
from nkpc_engine.estimation.instrumental.gmm import first_step
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.least_squares import best, least_squares
from nkpc_engine.expectations.moments import autocovariances, means
from nkpc_engine.expectations.solver import LawOfMotion
from nkpc_engine.model.collinearity import first_dependence
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.regression import coefficient_slopes, regressors_of
from nkpc_engine.model.settings import Covariance, Optimiser
from nkpc_engine.model.terms import CONSTANT, Term

_NO_INFORMATION = 1e-15
_LONGEST_MEMORY = 4000


@dataclass(frozen=True)
class Concentration:
    value: float
    """μ², the smallest eigenvalue of the concentration matrix. Infinite if no regressor is endogenous."""
    direction: dict[str, float]
    """Its eigenvector, as the change in the parameters that the moments can least detect. One entry is 1."""


@dataclass(frozen=True)
class Misspecification:
    value: float
    """ν², the J statistic's non-centrality."""
    pseudo_true: dict[str, float]
    """The limit of two-step GMM. Empty if the equation is not identified."""
    df: int
    power: float | None
    """Of the 5% J test in large samples. None if the equation is exactly identified."""


class Population:
    """The second moments of an equation's terms and instruments when a stationary law of motion makes the data.

    Raises EstimationError for a unit root, and InputError for terms that the system does not hold.
    """

    def __init__(
        self, motion: LawOfMotion, shock_covariance: Array, equation: Equation, instruments: Sequence[Term]
    ) -> None:
        self._motion, self._shocks, self._equation = motion, shock_covariance, equation
        self._terms = list(dict.fromkeys([*equation.terms, *instruments]))
        if unknown := [term for term in self._terms if term != CONSTANT and term.name not in motion.variables]:
            raise InputError(f"There are no population moments for {listing(unknown)}, which the system does not hold.")
        if len(instruments) < len(equation.parameters):
            raise InputError("There are fewer instruments than parameters, so there are no population figures.")
        self._varying = [index for index, term in enumerate(self._terms) if term != CONSTANT]
        self._means = np.ones(len(self._terms))
        self._means[self._varying] = means(motion, [self._terms[index] for index in self._varying])
        self._z = [self._terms.index(term) for term in instruments]
        sample = self._exact_sample()
        if first_dependence(sample[:, self._z]):
            raise InputError("The instruments are collinear in this system, so there are no population figures.")
        self._lead = max(term.shift for term in equation.terms) - equation.dependent.shift
        self._moments = Moments(sample[None, :, : len(equation.terms)], sample[None, :, self._z], self._lead)

    def concentration(self, nobs: int, theta: Array | None = None) -> Concentration:
        """For a sample of `nobs`. A nonlinear equation is linearised at θ, by default the limit of 2SLS."""
        if theta is None:
            theta = self._two_stage_limit()
        if not np.isfinite(theta).all():
            theta = self._equation.parameters.start
        w = self._moments.w[0]
        regressors = regressors_of(self._equation, w, self._moments.z[0], theta)
        if not regressors.endogenous:
            return Concentration(np.inf, {})
        shares, weights = weakest_combination(self._moments, regressors)
        share, slopes = float(np.nan_to_num(shares[0])), np.nan_to_num(coefficient_slopes(self._equation, theta))
        change = np.linalg.lstsq(slopes, regressors.loadings @ np.nan_to_num(weights[0]))[0]
        sizes = np.abs(change) * np.linalg.norm(w @ slopes - np.mean(w @ slopes, axis=0), axis=0)
        change = change / (change[sizes.argmax()] or 1.0)
        return Concentration(nobs * share / (1 - share), self._named(change))

    def misspecification(self, nobs: int, choice: Covariance) -> Misspecification:
        """For two-step GMM with this covariance, whose HAC kinds tend to the true long-run one. Shocks are normal."""
        from scipy.special import chdtri, chndtr

        equation, moments = self._equation, self._moments
        spare, theta = len(self._z) - len(equation.parameters), self._two_stage_limit()
        if self.concentration(1, theta).value < _NO_INFORMATION and equation.affine is not None:
            # Every point of a ridge fits alike, so the least-norm one serves for the residuals.
            offset, slopes = equation.affine
            theta = np.linalg.lstsq(moments.qw[0] @ slopes, -moments.qw[0] @ offset, rcond=1e-7)[0]
            weighted = self._weighted(theta, choice, nobs)[0]
            theta = np.linalg.lstsq(weighted @ slopes, -weighted @ offset, rcond=1e-7)[0]
            value, limit = float(np.sum((weighted @ equation.coefficients(theta)) ** 2)), {}
        else:
            if not np.isfinite(theta).all():
                raise EstimationError("2SLS has no limit in this system, so there are no pseudo-true values.")
            minimum = best(least_squares(self._weighted(theta, choice, nobs), equation, Optimiser(), theta[None]))
            if not minimum.converged[0]:
                raise EstimationError("GMM has no limit in this system, so there are no pseudo-true values.")
            value, limit = float(minimum.value[0]), self._named(minimum.theta[0])
        value = value if value > 1e-12 else 0.0
        return Misspecification(
            value, limit, spare, float(1 - chndtr(chdtri(spare, 0.05), spare, value)) if spare else None
        )

    def _named(self, values: Array) -> dict[str, float]:
        return dict(zip(self._equation.parameters.names, values.tolist(), strict=True))

    def _two_stage_limit(self) -> Array:
        with np.errstate(all="ignore"):
            theta: Array = best(first_step(self._moments, self._equation, Optimiser())).theta[0]
        return theta

    def _autocovariances(self, lags: int) -> Array:
        table = np.zeros((lags + 1, len(self._terms), len(self._terms)))
        varying = [self._terms[index] for index in self._varying]
        table[np.ix_(range(lags + 1), self._varying, self._varying)] = autocovariances(
            self._motion, self._shocks, varying, lags
        )
        return table

    def _exact_sample(self) -> Array:
        """A few rows whose means and covariances are the population's, so that the sample's formulas apply."""
        covariance = self._autocovariances(0)[0]
        sizes = np.sqrt(np.diag(covariance))
        roots, vectors = np.linalg.eigh(covariance / np.outer(*[np.where(sizes > 0, sizes, 1.0)] * 2))
        half = (vectors * np.sqrt(np.where(roots > 1e-13, roots, 0) * len(roots))).T * sizes
        sample: Array = self._means + np.vstack([half, -half])
        return sample

    def _weighted(self, theta: Array, choice: Covariance, nobs: int) -> Array:
        """(1, K, m): the mean moments, scaled so that their squared norm at c(θ) is J."""
        unmix = np.linalg.inv(self._moments.r[0])
        root = weight_root(unmix.T @ self._long_run(self._equation.coefficients(theta), choice) @ unmix)
        if not np.isfinite(root).all():
            raise EstimationError("The moments' covariance is singular in this system, so J has no limit.")
        weighted: Array = solve(root, self._moments.qw[0])[None] * np.sqrt(nobs)
        return weighted

    def _long_run(self, coefficients: Array, choice: Covariance) -> Array:
        """The limit of the estimator of S, in the instruments' own units. Fourth moments follow by Isserlis."""
        slowest = max(np.abs(np.linalg.eigvals(self._motion.transition)).max(), 0.1)
        shifts = [term.shift for term in self._terms]
        memory = min(int(np.log(1e-12) / np.log(slowest)), _LONGEST_MEMORY) + max(shifts) - min(shifts)
        raw = self._autocovariances(memory if choice.kind in ("hac", "west") else 0) + np.outer(
            self._means, self._means
        )
        u = np.zeros(len(self._terms))
        u[: len(coefficients)] = coefficients
        zz, uu = raw[:, self._z][:, :, self._z], raw @ u @ u
        if choice.kind == "iid":
            return np.asarray(uu[0] * zz[0])
        mean, level = (raw[0] @ u)[self._z], self._means[self._z] * (self._means @ u)
        # Uncentred estimators of a fixed order also pick up the moments' squared mean.
        offset = np.outer(mean, mean) * (choice.kind != "hac" and not choice.centre)
        if choice.kind == "west":
            covariance = _west_limit(zz, uu, choice.ma_order(self._lead))
            return np.asarray(covariance + np.outer(mean, mean) - 2 * np.outer(level, level) + offset)
        products = (
            zz * uu[:, None, None]
            + (raw @ u)[:, self._z, None] * (u @ raw)[:, None, self._z]
            - 2 * np.outer(level, level)
        )
        total: Array = products.sum(axis=0) + products[1:].sum(axis=0).T + offset
        return total


def _west_limit(zz: Array, uu: Array, order: int) -> Array:
    """E[e²] E[dd'] for the MA that best fits residuals with these autocovariances, with d = z + θ₁z(+1) + …"""
    from scipy.optimize import minimize

    size = 1 << max(2 * len(uu), 4096).bit_length()
    density = 2 * np.fft.fft(uu / uu[0], size).real - 1

    def variance(theta: Array) -> float:
        if np.abs(np.roots([1, *theta])).max(initial=0) > LARGEST_ROOT:
            return np.inf
        return float(np.mean(density / np.abs(np.fft.fft([1, *theta], size)) ** 2))

    theta = np.zeros(order)
    if order:
        theta = minimize(variance, theta + 0.1, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-14}).x
    weights = np.correlate([1, *theta], [1, *theta], "full")[order:] * variance(theta) * uu[0]
    half = np.tensordot(weights[1:], zz[1 : order + 1], 1)
    limit: Array = weights[0] * zz[0] + half + half.T
    return limit
