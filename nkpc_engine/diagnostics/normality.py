"""Doornik and Hansen's (2008) omnibus test of normality, for one series or several."""

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.diagnostics.regression import TOO_SHORT
from nkpc_engine.estimation.statistic import Outcome, chi_squared


def doornik_hansen(residuals: Array) -> Outcome:
    """For residuals (T,) or (T, n): χ² with 2n degrees of freedom."""
    n = len(residuals)
    if n < 8:
        return TOO_SHORT
    columns = residuals.reshape(n, -1)
    scaled = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    roots, vectors = np.linalg.eigh(scaled.T @ scaled / n)
    independent = scaled @ (vectors / np.sqrt(roots)) @ vectors.T
    skewness, kurtosis = (independent**3).mean(axis=0), (independent**4).mean(axis=0)
    total = _normal_skewness(skewness, n) ** 2 + _normal_kurtosis(skewness, kurtosis, n) ** 2
    return chi_squared(float(total.sum()), 2 * columns.shape[1])


def _normal_skewness(skewness: Array, n: int) -> Array:
    """D'Agostino's transformation to a standard normal."""
    beta = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    omega_squared = np.sqrt(2 * (beta - 1)) - 1
    y = skewness * np.sqrt((omega_squared - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
    normal: Array = np.arcsinh(y) / np.sqrt(np.log(omega_squared) / 2)
    return normal


def _normal_kurtosis(skewness: Array, kurtosis: Array, n: int) -> Array:
    """A gamma distribution given the skewness, then Wilson and Hilferty's cube root."""
    common = (n + 5) * (n + 7) / ((n - 3) * (n + 1) * (n**2 + 15 * n - 4))
    alpha = common / 6 * ((n - 2) * (n**2 + 27 * n - 70) + skewness**2 * (n - 7) * (n**2 + 2 * n - 5))
    chi = (kurtosis - 1 - skewness**2) * common / 6 * (n**3 + 37 * n**2 + 11 * n - 313)
    normal: Array = (np.cbrt(chi / (2 * alpha)) - 1 + 1 / (9 * alpha)) * np.sqrt(9 * alpha)
    return normal
