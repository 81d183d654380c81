"""Two ways to remove unit and time effects. Series are (..., N, T), and zero in the rows that are not used.

The weights (N, T) are zero in those rows too. Each result is multiplied by their square root.
"""

from collections.abc import Collection

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.model.settings import Effect

_RIDGE = 1e-13


def within(series: Array, weights: Array, effects: Collection[Effect]) -> Array:
    """The residuals of weighted least squares on the effects' dummies."""
    if is_even := bool((weights == 1).all()):
        for effect in effects:
            series = series - series.mean(axis=-1 if effect == "unit" else -2, keepdims=True)
    elif len(effects) == 2 and weights.shape[0] > weights.shape[1]:
        series = _less_both(series.mT, weights.T).mT
    elif len(effects) == 2:
        series = _less_both(series, weights)
    elif "unit" in effects:
        series = series - _means(series.mT, weights.T).mT
    elif "time" in effects:
        series = series - _means(series, weights)
    return series if is_even else series * np.sqrt(weights)


def forward_deviations(series: Array, weights: Array, effects: Collection[Effect]) -> Array:
    """Each row less its unit's mean over later rows (Arellano and Bover 1995), and less its period's effect.

    No earlier error enters a row, so predetermined instruments stay valid. A unit's last row is zero. Each period's
    effect is taken from the deviations of that period, which removes it exactly from an unbalanced panel too.
    """
    if "unit" not in effects:
        return within(series, weights, effects)
    later = _later_sums(weights)
    has_later = _later_sums((weights > 0).astype(float)) > 0
    per_later = np.divide(1, later, out=np.zeros_like(later), where=has_later)
    shrunk = weights * np.divide(later, later + weights, out=np.zeros_like(later), where=has_later)
    deviations: Array = series - _later_sums(series * weights) * per_later
    if "time" in effects:
        deviations -= _time_effects(deviations, weights, shrunk, per_later)
    deviations *= np.sqrt(shrunk)
    return deviations


def backward_deviations(series: Array, weights: Array, effects: Collection[Effect]) -> Array:
    """The same from earlier rows, so that an instrument holds nothing that is dated after it."""
    return forward_deviations(series[..., ::-1], weights[:, ::-1], effects)[..., ::-1]


def stranded_rows(used: Mask) -> Mask:
    """The rows of a period whose effect the deviations cannot measure: each is its unit's last, or each its first."""
    count = np.cumsum(used, axis=1)
    has_earlier, has_later = count - used > 0, count < count[:, -1:]
    is_spanned = (has_earlier & has_later).any(axis=0)
    is_measured = (used & has_later).any(axis=0) & (used & has_earlier).any(axis=0)
    stranded: Mask = used & is_spanned & ~is_measured
    return stranded


def _means(series: Array, weights: Array) -> Array:
    """(..., 1, T): over the first axis of the weights."""
    totals = weights.sum(axis=0)
    means: Array = np.einsum("...nt,nt->...t", series, weights) / np.where(totals > 0, totals, 1)
    return means[..., None, :]


def _less_both(series: Array, weights: Array) -> Array:
    """The second axis's effects are means, given the first's. That leaves one small system for the first's."""
    series = series - _means(series, weights)
    totals = weights.sum(axis=0)
    shares = weights / np.where(totals > 0, totals, 1)
    # The effects are free up to a constant for each connected group of units, which the ridge settles.
    normal = np.diag(weights.sum(axis=1) * (1 + _RIDGE) + (weights.sum(axis=1) == 0)) - shares @ weights.T
    sums = np.einsum("...nt,nt->...n", series, weights)
    effects = np.linalg.solve(normal, sums.reshape(-1, len(normal)).T).T.reshape(sums.shape)
    series -= effects[..., None]
    series += (effects @ shares)[..., None, :]
    return series


def _later_sums(series: Array) -> Array:
    sums = np.zeros(series.shape)
    np.cumsum(series[..., :0:-1], axis=-1, out=sums[..., -2::-1])
    return sums


def _time_effects(deviations: Array, weights: Array, shrunk: Array, per_later: Array) -> Array:
    """The deviations of the time effects that leave each period a weighted mean of zero."""
    means = _means(deviations, shrunk)
    if (weights == weights[:1]).all():
        return means
    totals = shrunk.sum(axis=0)
    # A period's mean holds its own effect less some of each later one's, so the system is triangular.
    overlap = np.triu((shrunk * per_later / np.where(totals > 0, totals, 1)).T @ weights, 1)
    flat = means.reshape(-1, len(totals))
    effects = np.linalg.solve(np.eye(len(totals)) - overlap, flat.T).T.reshape(means.shape)
    fitted: Array = effects - _later_sums(effects * weights) * per_later
    return fitted
