"""Whether a panel's units can be pooled: that they share a slope, and that no common shock remains.

Both tests are our own combinations. `benchmarks.panel_verdict_rates` measures their size and power.
"""

from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.breaks.bootstrap import p_value, random_signs, scores_of
from nkpc_engine.breaks.search import break_search
from nkpc_engine.data.overlap import periods_summed
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, Statistic
from nkpc_engine.model.design import Design
from nkpc_engine.model.editing import find_weights
from nkpc_engine.model.panel.rule import is_dynamic
from nkpc_engine.model.recommendation import instrument_delay
from nkpc_engine.model.terms import term_ancestry

_BLOCKS, _FEWEST_PERIODS = 12, 20
_FEWEST_UNITS, _MOST_UNITS = 5, 50
_FILTER_LAGS, _BLOCK, _DRAWS = 4, 4, 199
_SEED = 2021


class Pooling(NamedTuple):
    slope: str
    """The parameter whose equality across the units is tested."""
    shared_slope: Outcome
    common_shock: Outcome
    has_lagged_dependent: bool
    """Whether a lag of the dependent variable serves as an instrument, or as its own."""
    overlap: int | None
    """The periods that each value of the dependent variable spans, if an instrument lies among them."""


def pooling(design: Design, fit: Fit | None) -> Pooling:
    equation, data, dependent = design.equation, design.data, design.equation.dependent
    instruments = design.dated_instruments or design.dated_terms[1:]
    spanned, slope = periods_summed(dependent.name, data), slope_of(design)
    overlaps = is_dynamic(design.dated_terms, instruments, data) and spanned > instrument_delay(equation, instruments)
    return Pooling(
        slope,
        shared_slope_test(design, fit, slope),
        common_shock_test(design, fit),
        any(dependent.name in term_ancestry(term, data) for term in instruments),
        spanned if overlaps else None,
    )


def slope_of(design: Design) -> str:
    """The coefficient of the driving variable or, failing that, the first free parameter."""
    slope = find_weights(design.spec, design.data).slope
    return slope if slope and slope not in design.spec.fixed else design.parameters.names[0]


def shared_slope_test(design: Design, fit: Fit | None, slope: str) -> Outcome:
    """A unit with a slope of its own has scores of one sign throughout, so the two halves of its sample agree.

    The p-value is the larger of two: from flipping the units' signs, which allows for lasting errors, and from
    flipping blocks of time for all units at once, which allows for common shocks. No unit needs an estimate.
    """
    assert design.panel is not None
    periods, count = design.panel.periods, len(design.panel.places)
    if len(periods) < _FEWEST_PERIODS:
        return NotApplicable(f"Comparing the units' slopes takes at least {_FEWEST_PERIODS} periods.")
    try:
        scores = scores_of(search := break_search(design, fit))
        direction = np.r_[np.zeros(len(search.held)), search.restrictions([slope])[0]]
    except InputError as error:
        return NotApplicable(str(error))
    assert search.units is not None
    forecast, residuals = scores.fitted @ scores.triangle @ direction, scores.residuals
    blocks = np.searchsorted(periods, search.periods) * _BLOCKS // len(periods)
    if design.panel.spec.removal == "within" and "unit" in design.panel.spec.effects:
        # A mean over the whole sample would tie the halves together.
        halves, scale = 2 * search.units + (2 * blocks >= _BLOCKS), _root_weights(design)
        on_mean = np.bincount(halves, scale * forecast) / np.fmax(np.bincount(halves, scale**2), 1e-300)
        forecast = forecast - scale * on_mean[halves]
    sums, information = (
        np.bincount(search.units * _BLOCKS + blocks, values, count * _BLOCKS).reshape(count, _BLOCKS)
        for values in (forecast * residuals, forecast**2)
    )
    # Without what all units' scores share in a block, such as a slope that drifts over time.
    sums = sums - information * sums.sum(axis=0) / np.fmax(information.sum(axis=0), 1e-300)
    sums = sums / np.fmax(np.linalg.norm(sums, axis=1, keepdims=True), 1e-300)
    early, late = np.split(sums, 2, axis=1)
    agreement = early.sum(axis=1) * late.sum(axis=1)
    if not agreement.any():
        return NotApplicable("No unit has rows in both halves of the sample, so the slopes cannot be compared.")
    early_signs, late_signs = np.split(random_signs(_BLOCKS), 2)
    over_time = ((early @ early_signs) * (late @ late_signs)).sum(axis=0)
    p_values = (p_value(agreement.sum() - 1e-12, draws) for draws in (agreement @ random_signs(count), over_time))
    return Statistic(float(agreement.sum() / np.linalg.norm(agreement)), None, max(p_values))


def _root_weights(design: Design) -> Array:
    """What each row was multiplied by, in the order of the periods."""
    assert design.panel is not None
    return np.sqrt(design.panel.weights.T[design.panel.used.T])


def common_shock_test(design: Design, fit: Fit | None) -> Outcome:
    """The root mean square of the correlations between the units' residuals, against draws that flip their signs.

    Time effects leave correlations that sum to about zero whatever remains, so Pesaran's CD test cannot serve.
    """
    if fit is None:
        return NotApplicable("There is no estimate, so there are no residuals.")
    net = design.with_removal("within")
    assert net.panel is not None
    panel, count = net.panel, len(net.panel.places)
    if count < _FEWEST_UNITS or len(panel.periods) < _FEWEST_PERIODS:
        return NotApplicable(f"The test takes at least {_FEWEST_UNITS} units and {_FEWEST_PERIODS} periods.")
    residuals = panel.spacing.on_grid((net.w @ net.equation.coefficients(fit.theta))[:, None])[0]
    errors, weights = _whitened(residuals, panel.used), panel.weights[:, _FILTER_LAGS:]
    # Removing a period's mean is a projection on these loadings.
    loadings = np.sqrt(weights / np.fmax(weights.sum(axis=0), 1e-300)) if "time" in panel.spec.effects else 0 * weights
    chosen = np.unique(np.linspace(0, count - 1, _MOST_UNITS).round().astype(np.intp))
    errors, loadings = errors[chosen], loadings[chosen] * (errors[chosen] != 0)

    flips = np.random.default_rng(_SEED).choice([-1.0, 1.0], (_DRAWS, len(chosen), -(-errors.shape[1] // _BLOCK)))
    drawn = _before_demeaning(errors, loadings) * flips.repeat(_BLOCK, axis=2)[..., : errors.shape[1]]
    drawn -= loadings * np.einsum("nt,dnt->dt", loadings, drawn)[:, None]
    statistic = float(_typical_correlation(errors))
    return Statistic(statistic, None, p_value(statistic, _typical_correlation(drawn)))


def _whitened(residuals: Array, used: Mask) -> Array:
    """(N, T − lags): the innovations of one autoregression for all units, and zero where a lag is missing."""
    windows = np.lib.stride_tricks.sliding_window_view(residuals, _FILTER_LAGS + 1, axis=1)
    complete = np.lib.stride_tricks.sliding_window_view(used, _FILTER_LAGS + 1, axis=1).all(axis=2)
    rows = windows[complete]
    slopes = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    return np.where(complete, windows[..., -1] - windows[..., :-1] @ slopes, 0)


def _before_demeaning(errors: Array, loadings: Array) -> Array:
    """Scaled to the variances that independent errors would need, to have these ones once periods' means are gone."""
    present = errors != 0
    passed_on = loadings**2 @ (loadings**2).T + np.diag((present - 2 * loadings**2).sum(axis=1))
    observed = (errors**2).sum(axis=1)
    variances = np.linalg.lstsq(passed_on, observed)[0] * present.sum(axis=1)
    return np.asarray(errors * np.sqrt(np.fmax(variances, 0.05 * observed) / np.fmax(observed, 1e-300))[:, None])


def _typical_correlation(errors: Array) -> Array:
    present = errors != 0
    errors = errors - present * errors.sum(axis=-1, keepdims=True) / np.fmax(present.sum(axis=-1, keepdims=True), 1)
    scaled = errors / np.fmax(np.linalg.norm(errors, axis=-1, keepdims=True), 1e-300)
    first, second = np.triu_indices(errors.shape[-2], 1)
    return np.asarray(np.sqrt(((scaled @ scaled.mT)[..., first, second] ** 2).mean(axis=-1)))
