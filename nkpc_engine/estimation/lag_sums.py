"""The sum of each series' lags, for equations with so many that the single ones say little."""

from typing import NamedTuple

import numpy as np

from nkpc_engine.estimation.fit import Estimate, Fit
from nkpc_engine.estimation.statistic import Statistic, chi_squared
from nkpc_engine.formulas.syntax import names
from nkpc_engine.model.equation import Equation

_FEWEST_LAGS, _FEWEST_POLYNOMIALS = 3, 2


class LagPolynomial(NamedTuple):
    series: str
    first: int
    last: int
    places: tuple[int, ...]
    """Among the equation's terms."""
    parameters: tuple[str, ...]
    """One for each lag."""


class LagSum(NamedTuple):
    polynomial: LagPolynomial
    total: Estimate
    all_zero: Statistic | None
    """The Wald test that none of these lags matters."""


def lag_polynomials(equation: Equation) -> list[LagPolynomial]:
    """Runs of consecutive lags, each with a parameter of its own. None unless the equation has several."""
    places_of: dict[str, list[int]] = {}
    for place, term in enumerate(equation.terms[1:], 1):
        if term.shift <= 0 and not term.is_deterministic:
            places_of.setdefault(term.name, []).append(place)
    polynomials = []
    for series, places in places_of.items():
        lags = sorted(-equation.terms[place].shift for place in places)
        used = [names(equation.formulas[place]) for place in places]
        parameters = tuple(dict.fromkeys(each[0] for each in used if len(each) == 1))
        if len(parameters) == len(places) >= _FEWEST_LAGS and lags[-1] - lags[0] == len(lags) - 1:
            polynomials.append(LagPolynomial(series, lags[0], lags[-1], tuple(places), parameters))
    return polynomials if len(polynomials) >= _FEWEST_POLYNOMIALS and not names(equation.formulas[0]) else []


def lag_sums(fit: Fit) -> list[LagSum]:
    """With delta-method errors, and signed as on the right side of the equation."""
    polynomials = lag_polynomials(fit.design.equation)
    if not polynomials:
        return []
    coefficients, jacobian = fit.design.equation.linearised(fit.theta)
    sums = []
    for polynomial in polynomials:
        places = list(polynomial.places)
        values, slopes = -coefficients[places] / coefficients[0], jacobian[places] / coefficients[0]
        covariance, test = slopes @ fit.covariance @ slopes.T, None
        if np.isfinite(covariance).all() and (rank := int(np.linalg.matrix_rank(slopes))):
            variances, axes = np.linalg.eigh(covariance)
            along = values @ axes
            # A restriction may keep the lags from all being zero.
            if np.allclose(along[:-rank], 0, atol=1e-8 * np.abs(values).max()) and variances[-rank] > 0:
                test = chi_squared(float(np.sum(along[-rank:] ** 2 / variances[-rank:])), rank)
        error = float(np.sqrt(np.maximum(covariance.sum(), 0)))
        is_imposed = not np.abs(slopes.sum(axis=0)).max() > 1e-12
        sums.append(LagSum(polynomial, Estimate(float(values.sum()), None if is_imposed else error), test))
    return sums
