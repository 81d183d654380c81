"""Reduces many instruments to one forecast of each endogenous regressor, each made from earlier rows alone."""

from collections.abc import Sequence

import numpy as np

from nkpc_engine.arrays import Array, Index, solve
from nkpc_engine.inference.covariances import in_parts
from nkpc_engine.inference.partialling import Partialled, first_defined, independent_columns
from nkpc_engine.model.collinearity import in_span
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.recommendation import instrument_delay
from nkpc_engine.model.terms import Term

FIRST_ROWS = 12
_REFIT_EVERY = 4
_PENALTY, _OUTSIDE = 4.0, 2.0
"""In observations, for the nearest lag of one of the equation's series; and the factor for each other series."""
_TINY = 1e-12


def with_forecasts(model: Partialled, instruments: Sequence[Term]) -> Partialled:
    whole, first = model.whole, first_defined(model.whole)
    regressors = whole.w[..., model.kept] @ model.regressors
    exogenous = in_span(regressors[first], whole.z[first])
    included = np.concatenate([whole.w @ model.directions, regressors[..., exogenous]], axis=-1)
    count = included.shape[-1]
    excluded = [at - count for at in independent_columns(np.hstack([included[first], whole.z[first]])) if at >= count]
    if len(excluded) <= np.count_nonzero(~exogenous):
        return model
    rows = whole.spacing.rows(whole.nobs)
    known = np.searchsorted(rows, rows - whole.lead - instrument_delay(model.equation, instruments), "right")
    penalties = _penalties(model.equation, instruments)[excluded]
    forecasts = _ridge_forecasts(regressors[..., ~exogenous], included, whole.z[..., excluded], penalties, known)
    return model.with_instruments(np.concatenate([included, forecasts], axis=-1))


def _penalties(equation: Equation, instruments: Sequence[Term]) -> Array:
    """As in a Minnesota prior: far lags, and series that are not in the equation, are expected to matter less."""
    in_equation = {term.name for term in equation.terms}
    nearest = {term.name: max(other.shift for other in instruments if other.name == term.name) for term in instruments}
    weights = {name: 1 if name in in_equation else _OUTSIDE * len(nearest.keys() - in_equation) for name in nearest}
    return np.array([_PENALTY * weights[name] * (1 + nearest[name] - shift) ** 2 for name, shift in instruments])


def _ridge_forecasts(targets: Array, included: Array, excluded: Array, penalties: Array, known: Index) -> Array:
    """What the excluded instruments add to the included ones' forecast, fitted to each row's `known` earlier rows.

    The included instruments stay in the test and carry no penalty. Rows too early for a fit get zero.
    """
    columns = np.concatenate([included, excluded, targets], axis=-1)
    columns /= np.sqrt((columns**2).mean(axis=-2, keepdims=True))
    free, count = included.shape[-1], excluded.shape[-1]
    starts = np.arange(np.searchsorted(known, FIRST_ROWS), len(known), _REFIT_EVERY)
    forecasts = np.zeros(targets.shape)
    if not len(starts):
        return forecasts
    used = known[starts]
    for part in in_parts(len(columns), len(starts) * columns.shape[-1] ** 2):
        new = _runs(columns[part], np.r_[0, used])
        gram = np.cumsum(new.mT @ new, axis=1)
        # The small ridge is for a dummy that has not yet been seen to vary.
        loadings = solve(gram[..., :free, :free] + _TINY * np.eye(free), gram[..., :free, free:])
        left = gram[..., free : free + count, free:] - gram[..., free : free + count, :free] @ loadings
        variances = np.diagonal(left, axis1=-2, axis2=-1) / used[:, None]
        left[..., range(count), range(count)] += variances * penalties + np.where(variances < _TINY, _TINY, 0)
        now = _runs(columns[part], np.r_[starts, len(known)])
        net = now[..., free : free + count] - now[..., :free] @ loadings[..., :count]
        fitted = net @ solve(left[..., :count], left[..., count:])
        forecasts[part, starts[0] :] = fitted.reshape(len(fitted), -1, targets.shape[-1])[:, : len(known) - starts[0]]
    return forecasts


def _runs(columns: Array, cuts: Index) -> Array:
    """(B, runs, longest, n): the rows of (B, T, n) between each two cuts, filled up with zeros."""
    rows = cuts[:-1, None] + np.arange(np.diff(cuts).max())
    return np.where((rows < cuts[1:, None])[..., None], columns.take(rows, axis=1, mode="clip"), 0)
