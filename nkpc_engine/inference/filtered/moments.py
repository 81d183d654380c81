"""The moments of the filtered equation at each tested point. Time runs backwards in every array here.

The filter looks only forward (Hayashi and Sims 1983), so past instruments stay valid whatever its coefficients are.
"""

import numpy as np

from nkpc_engine.arrays import Array, Mask, solve
from nkpc_engine.estimation.covariances.moving_average import filtered
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.inference.algebra import inverse_form, pick
from nkpc_engine.inference.covariances import in_parts
from nkpc_engine.inference.filtered.error_filter import ErrorFilter
from nkpc_engine.inference.partialling import Partialled, first_defined

_NEGLIGIBLE = 1e-9
_MOST_PATTERNS = 7


class FilteredMoments:
    def __init__(self, model: Partialled, order: int, thorough: bool = False) -> None:
        whole = model.whole
        self.order, self.spacing, self.size = order, whole.spacing.reversed(), model.moments.z.shape[-1]
        exogenous = whole.w @ model.directions
        guarded = np.zeros(len(model.names), bool) if _holds_own_lag(model) else _deterministic(exogenous, model)
        self.guarded = int(guarded.sum())
        """How many deterministic regressors leave by forward deviations: the guard for a persistent series."""
        self.nobs = whole.nobs - self.guarded
        exogenous = exogenous[..., np.argsort(~guarded, kind="stable")]
        regressors = np.linalg.qr(exogenous)[0][..., self.guarded :] * np.sqrt(whole.nobs)
        self.terms, self._exogenous, self._instruments = (
            np.ascontiguousarray(part[:, ::-1].mT)
            for part in (model.moments.w, exogenous, np.concatenate([regressors, model.moments.q], axis=-1))
        )
        self._filter = ErrorFilter(self.terms, order, self.spacing, thorough)

    def objective(self, coefficients: Array, sample: Rows) -> Array:
        """(N,): (Σf)'(Σff')⁻¹(Σf)."""
        forms = np.empty(len(sample))
        for part in in_parts(len(sample), self.nobs * (self.size + 4 * self.order)):
            moments = self.products(coefficients[part, :, None], sample[part])[:, 0]
            forms[part] = inverse_form(moments @ moments.mT, moments.sum(axis=-1))
        return forms

    def products(self, directions: Array, sample: Rows) -> Array:
        """(N, r, k, T): the moments of the combinations (N, m, r) of the terms. The first sets the filter."""
        theta = self._filter.fit(directions[..., 0], sample)
        residuals, instruments = self.under(theta, directions.mT @ pick(self.terms, sample), sample)
        return residuals[:, :, None] * instruments[:, None]

    def under(self, theta: Array, series: Array, sample: Rows) -> tuple[Array, Array]:
        """The series (N or 1, r, T) under the filters (N, q), rid of the free exogenous regressors, and the
        instruments (N or 1, k, T) that are left for them."""
        free, instruments = self._exogenous.shape[1], pick(self._instruments, sample)
        columns = np.concatenate(
            [filtered(part, theta, self.spacing) for part in (pick(self._exogenous, sample), series)], axis=1
        )
        for _ in range(self.guarded):
            columns = _deviations(columns[:, 0], columns[:, 1:])
        if not (free := free - self.guarded):
            return columns, instruments
        exogenous, series = columns[:, :free], columns[:, free:]
        fits = columns @ instruments.mT
        exogenous_fits = fits[:, :free]
        residuals = (
            series - solve(exogenous_fits @ exogenous_fits.mT, exogenous_fits @ fits[:, free:].mT).mT @ exogenous
        )
        # This basis of the instruments orthogonal to the filtered regressors is smooth in the filter.
        loadings = solve(exogenous_fits[..., :free], exogenous_fits[..., free:])
        return residuals, instruments[:, free:] - loadings.mT @ instruments[:, :free]


def _deviations(regressor: Array, series: Array) -> Array:
    """Forward orthogonal deviations of the series (N, r, T) from a regressor (N, T).

    Each row is compared with later rows only. The last row in which the regressor is not zero has none, and is zeroed.
    """
    squares, products = regressor[:, None] ** 2, regressor[:, None] * series
    through = np.cumsum(squares, axis=-1)
    later, sums = np.zeros_like(squares), np.zeros_like(series)
    later[..., 1:] = through[..., :-1]
    np.cumsum(products[..., :-1], axis=-1, out=sums[..., 1:])
    weights = np.sqrt(np.divide(later, through, out=np.ones_like(later), where=through > 0))
    deviations: Array = (series - regressor[:, None] / np.where(later > 0, later, 1) * sums) * weights
    # Where a dummy has moved with the constant so far, only rounding is left of it.
    deviations[np.abs(deviations) < _NEGLIGIBLE * np.abs(series)] = 0
    return deviations


def _holds_own_lag(model: Partialled) -> bool:
    """Whether a partialled regressor holds the level of a lag of the dependent variable, and not just its changes."""
    dependent = model.equation.dependent
    lags = [term.name == dependent.name and term.shift < dependent.shift for term in model.equation.terms]
    return bool((np.abs(model.directions[lags].sum(axis=0)) > _NEGLIGIBLE).any())


def _deterministic(exogenous: Array, model: Partialled) -> Mask:
    """Constants, trends and dummies, from a formula or a file, have only a few distinct second differences."""
    values = exogenous[first_defined(model.whole)]
    second_differences = np.diff(values / np.abs(values).max(axis=0), 2, axis=0)[
        model.whole.spacing.linked(len(values), 2)
    ]
    gaps = np.diff(np.sort(second_differences, axis=0), axis=0) > _NEGLIGIBLE
    return np.asarray(gaps.sum(axis=0) < min(_MOST_PATTERNS, len(second_differences) / 2))
