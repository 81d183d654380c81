"""Score tests of constant coefficients, with p-values from flipping the signs of blocks of the sample.

Only the whole sample is estimated, so no short regime has to support an estimate or a covariance of its own. The
flips keep each period's variance, as in Hansen (2000). `benchmarks.break_rates` measures size and power.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from math import ceil

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask
from nkpc_engine.breaks.search import BreakSearch
from nkpc_engine.data.dataset import shifted
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.covariances.moving_average import filtered_forward
from nkpc_engine.estimation.statistic import Statistic
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.model.collinearity import in_span, unit_columns
from nkpc_engine.model.design import Design
from nkpc_engine.model.recommendation import reason
from nkpc_engine.model.requests.robustness import USUAL_TRIMMING

DRAWS = 999
_SEED = 2000
_SHORTEST_BLOCK, _MOST_BLOCKS = 4, 128
_LONG_BLOCKS, _LASTING = 10, 0.1
_LARGEST_ROOT = 0.6
"""Of the filter. A stronger one, fitted across regimes that differ, leaves persistent errors in one of them."""
_OWN_SHARE = 1 / 3
"""Of a regime's departure from the common first stage. None over-rejects, and all of it leaves little power."""
_NEAR = 8
_DRIVER_DATES, _DRIVER_LEVEL = 9, 0.1


@dataclass(frozen=True, eq=False)
class Scores:
    """2SLS on the filtered equation, in coordinates in which the fitted regressors are orthonormal."""

    regression: BreakSearch
    fitted: Array
    """(T, n)"""
    regressors: Array
    """(T, n): between the fitted regressors and the actual ones."""
    triangle: Array
    """(n, n): from the parameters to these coordinates."""
    residuals: Array

    def at_unknown_date(self, cuts: Index) -> tuple[Array, Array]:
        """The statistic at each cut, and the draws of its maximum."""
        path, draws = self._statistics(self._loadings(np.arange(len(self.residuals)) < cuts[:, None]))
        return path, _most_cautious(draws.max(axis=1))

    def at_known_dates(self, cuts: Index, restrictions: Array) -> Statistic:
        """Whether some combinations (r, free) of the parameters are equal in all regimes. Others may differ."""
        rows, held = np.arange(len(self.residuals)), len(self.regression.held)
        regimes = np.array([(start <= rows) & (rows < stop) for start, stop in pairwise([0, *cuts, len(rows)])])
        fitted = self.fitted[:, held:]
        steps = self._loadings(regimes) @ np.linalg.pinv((regimes[..., None] * fitted).mT @ fitted, hermitian=True)
        directions = np.linalg.qr(np.linalg.solve(self.triangle[held:, held:].T, restrictions.T))[0]
        contrasts = np.hstack(list(np.diff(steps @ directions, axis=0)))
        statistic, draws = self._statistics(contrasts[None])
        return Statistic(float(statistic[0]), contrasts.shape[1], p_value(statistic[0], _most_cautious(draws[:, 0])))

    def at_end(self, share: float) -> tuple[int, Statistic]:
        """The observations before the last share of the sample, and the test that the errors are no larger in it.

        Andrews' (2003) P statistic, over its mean. His subsampling over-rejects for so long an end, so the p-value
        compares it with the same number of blocks drawn from the whole sample.
        """
        starts = self._block_starts
        squares = np.add.reduceat(self.residuals**2, starts) / np.diff(starts, append=len(self.residuals))
        count = ceil(share * len(starts))
        ratio = squares[-count:].mean() / squares.mean()
        draws = squares[_subsets(len(starts), count)].mean(axis=1) / squares.mean()
        return int(starts[-count]), Statistic(float(ratio), None, p_value(ratio * (1 - 1e-12), draws))

    @property
    def _block_starts(self) -> Index:
        design, starts = self.regression.design, self.regression.period_starts
        block = max(_SHORTEST_BLOCK, 2 * design.longest_lead)
        count = int(np.clip(len(starts) // block, 1, _MOST_BLOCKS))
        if self._has_lasting_errors:
            count = min(len(starts), _LONG_BLOCKS)
        return starts[np.arange(count) * len(starts) // count]

    @cached_property
    def _has_lasting_errors(self) -> bool:
        """As a static panel's may. So do a dynamic one's, if a poor estimate leaves a lasting series in them."""
        if (units := self.regression.units) is None:
            return False
        by_unit = self.residuals[np.argsort(units, kind="stable")]
        persistence = by_unit[1:] @ by_unit[:-1] / (by_unit @ by_unit)
        return reason(self.regression.design) == "by-unit" or bool(persistence > _LASTING)

    def _loadings(self, parts: Mask) -> Array:
        """(parts, T, free): each error's weight in a part's sum of scores, net of its effect on the estimate."""
        in_part = parts[..., None] * self.fitted[:, len(self.regression.held) :]
        loadings: Array = in_part - self.fitted @ (self.regressors.T @ in_part)
        return loadings

    def _statistics(self, loadings: Array) -> tuple[Array, Array]:
        """For each of the sums (tests, T, r), its studentised square and the draws (ways, tests, DRAWS) of that."""
        # A residual understates its error, the more so the greater its leverage.
        leverage = np.minimum((self.fitted**2).sum(axis=1), 0.99)
        terms = loadings * (self.residuals / (1 - leverage))[:, None]
        roots, axes = np.linalg.eigh(terms.mT @ terms)
        whitening = axes / np.sqrt(np.where(roots > 1e-12 * roots[:, -1:], roots, np.inf))[:, None]
        observed = ((self.residuals @ loadings)[:, None] @ whitening)[:, 0]
        clusters = [np.add.reduceat(terms, self._block_starts, axis=1)]
        if self._has_lasting_errors and (units := self.regression.units) is not None:
            by_unit = np.argsort(units, kind="stable")
            clusters.append(np.add.reduceat(terms[:, by_unit], np.flatnonzero(np.diff(units[by_unit], prepend=-1)), 1))
        return (observed**2).sum(axis=1), np.array([_flipped((sums @ whitening).mT) for sums in clusters])


def _flipped(sums: Array) -> Array:
    """(tests, DRAWS): the squared length of the clusters' sums (tests, r, clusters), added with random signs."""
    count = sums.shape[-1]
    drawn = (sums.reshape(-1, count) @ random_signs(count)).reshape(len(sums), -1, DRAWS)
    return np.asarray(np.einsum("ird,ird->id", drawn, drawn))


def _most_cautious(draws: Array) -> Array:
    """Draws that give the largest of the p-values of several ways of drawing, (ways, DRAWS)."""
    return np.asarray(np.sort(draws, axis=1).max(axis=0))


def scores_of(regression: BreakSearch) -> Scores:
    """Raises InputError if the equation leaves no residuals to test."""
    design, q = regression.design, regression.q
    sizes = np.linalg.norm(regression.x, axis=0)
    x = unit_columns(regression.x)
    if regression.fits_exactly:
        raise InputError("The equation fits exactly, so there is no break to test for.")
    y = regression.y
    if design.panel is None:
        filtered = _filtered(np.vstack([y, x.T]), regression.residuals, design)
        y, x = filtered[0], filtered[1:].T
    inside, triangle = np.linalg.qr(q.T @ x)
    fitted, x = q @ inside, x @ np.linalg.inv(triangle)
    share = 1 if design.panel or _has_changing_driver(regression) else _OWN_SHARE
    return Scores(regression, fitted, fitted + share * (x - fitted), triangle * sizes, y - x @ (fitted.T @ y))


def _filtered(series: Array, residuals: Array, design: Design) -> Array:
    """The series (n, T) without the errors' serial correlation. A forward filter keeps past instruments valid."""
    backwards, length = design.spacing.reversed(), len(residuals)
    series, linked = np.vstack([residuals, series])[:, ::-1], backwards.linked(length)
    persistence = (series[0, 1:] * linked) @ series[0, :-1] / (residuals @ residuals)
    if persistence > 2 / np.sqrt(length):  # as with surveys, which no short moving average describes
        differences = series - persistence * np.roll(series, 1, axis=1)
        series = np.where(np.r_[False, linked], differences, np.sqrt(1 - persistence**2) * series)
    return filtered_forward(series[1:, ::-1], series[0, ::-1], design.longest_lead, design.spacing, _LARGEST_ROOT)


def _has_changing_driver(regression: BreakSearch) -> bool:
    """Whether the AR(2) of a driving variable breaks. That moves the first stage even of a stable equation."""
    design = regression.design
    drivers = {term.name: values for term, values in zip(design.equation.terms, design.w.T, strict=True)}
    linked = np.r_[False, False, design.spacing.linked(design.nobs, 2)][:, None]
    for name, values in drivers.items():
        if name == design.equation.dependent.name or not is_name(name) or len(np.unique(values)) < 3:
            continue
        if _is_built_from_dependent(values, design):
            continue
        columns = linked * np.column_stack([np.ones(len(values)), np.roll(values, 1), np.roll(values, 2), values])
        basis = np.linalg.qr(columns)[0]
        autoregression = Scores(replace(regression, held=()), basis[:, :3], basis[:, :3], np.eye(3), basis[:, 3])
        path, draws = autoregression.at_unknown_date(regression.cuts(USUAL_TRIMMING, _DRIVER_DATES))
        if p_value(path.max(), draws) < _DRIVER_LEVEL:
            return True
    return False


def _is_built_from_dependent(values: Array, design: Design) -> bool:
    """Such as a stored lead or an average of lags, whose dynamics change whenever the equation does."""
    dependent = design.data[design.equation.dependent.name].values
    near = np.column_stack([shifted(dependent, shift)[design.kept] for shift in range(-_NEAR, _NEAR + 1)])
    known = np.isfinite(near).all(axis=1)
    return known.sum() > 2 * _NEAR + 4 and bool(in_span(values[known, None], near[known])[0])


def p_value(statistic: float, draws: Array) -> float:
    return float((1 + (draws >= statistic).sum()) / (1 + len(draws)))


@lru_cache(maxsize=4)
def _subsets(blocks: int, count: int) -> Index:
    return np.random.default_rng(_SEED).random((DRAWS, blocks)).argsort(axis=1)[:, :count]


@lru_cache(maxsize=4)
def random_signs(blocks: int) -> Array:
    return np.where(np.random.default_rng(_SEED).random((blocks, DRAWS)) < 0.5, -1.0, 1.0)
