"""Filtered S at one point, straight from its definition: the benchmarks' peer, and the tests' second opinion."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from scipy import linalg, optimize, signal

from nkpc_engine.arrays import Array

_LIMIT = 0.98
_WHOLE = (slice(None),)


def plain_filtered_s(
    residual: Array, exogenous: Array, z: Array, order: int = 1, guarded: int = 0, stretches: Sequence[slice] = _WHOLE
) -> float:
    """The residual leaves out the free exogenous regressors. The first `guarded` of them go by forward deviations."""
    series, instruments = plain_filtered_series(residual[:, None], exogenous, z, order, guarded, stretches)
    moments = instruments * series
    total = moments.sum(axis=0)
    return float(total @ np.linalg.solve(moments.T @ moments, total))


def plain_filtered_series(
    series: Array, exogenous: Array, z: Array, order: int = 1, guarded: int = 0, stretches: Sequence[slice] = _WHOLE
) -> tuple[Array, Array]:
    """The series (T, r) under the first one's filter and without the exogenous regressors, and their instruments."""

    def forward(values: Array, polynomial: Array) -> Array:
        return np.concatenate([signal.lfilter([1], polynomial, values[part][::-1], axis=0)[::-1] for part in stretches])

    net = series[:, 0] - _fit(series[:, 0], exogenous)
    polynomial = _best_polynomial(lambda trial: float(np.sum(forward(net, trial) ** 2) / (net @ net)), order)
    columns = forward(np.column_stack([exogenous, series]), polynomial)
    if guarded:
        columns = _forward_deviations(columns[:, guarded:], columns[:, :guarded])
        z = linalg.orth(z - _fit(z, exogenous[:, :guarded]), 1e-10)
    x, v = np.split(columns, [exogenous.shape[1] - guarded], axis=1)
    if x.size:
        v = v - x @ np.linalg.lstsq(_fit(x, z), v)[0]
        z = z @ linalg.null_space(x.T @ z)
    return v, z


def _best_polynomial(squares: Callable[[Array], float], order: int) -> Array:
    def polynomial(reflections: Sequence[float]) -> Array:
        weights = np.ones(1)
        for reflection in reflections:
            weights = np.r_[weights, 0] + reflection * np.r_[0, weights[::-1]]
        return weights

    if order == 1:
        scan = np.linspace(-_LIMIT, _LIMIT, 41)
        best = int(np.argmin([squares(np.array([1, theta])) for theta in scan]))
        ends = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
        minimum = optimize.minimize_scalar(
            lambda theta: squares(np.array([1, theta])), bounds=ends, options={"xatol": 1e-9}
        )
        return np.array([1, minimum.x])
    searches = (
        optimize.minimize(lambda r: squares(polynomial(r)), start, bounds=[(-_LIMIT, _LIMIT)] * order, tol=1e-14)
        for start in product((-0.6, 0.6), repeat=order)
    )
    return polynomial(min(searches, key=lambda search: search.fun).x if order else ())


def _forward_deviations(series: Array, regressors: Array) -> Array:
    """Each row's scaled error of forecast from later rows. It is zero where those cannot forecast the row."""
    deviations = np.zeros_like(series)
    for row, current in enumerate(regressors):
        later = regressors[row + 1 :]
        weights = current @ np.linalg.pinv(later, 1e-10)
        if np.allclose(weights @ later, current):
            deviations[row] = (series[row] - weights @ series[row + 1 :]) / np.sqrt(1 + weights @ weights)
    return deviations


def _fit(series: Array, regressors: Array) -> Array:
    fitted: Array = regressors @ np.linalg.lstsq(regressors, series)[0]
    return fitted
