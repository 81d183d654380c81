"""Filtered S at one point, straight from its definition: the benchmarks' peer, and the tests' second opinion."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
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
    columns = _filtered(series, exogenous, order, stretches)
    if guarded:
        columns = _forward_deviations(columns[:, guarded:], columns[:, :guarded])
        z = linalg.orth(z - _fit(z, exogenous[:, :guarded]), 1e-10)
    x, v = np.split(columns, [exogenous.shape[1] - guarded], axis=1)
    if x.size:
        v = v - x @ np.linalg.lstsq(_fit(x, z), v)[0]
        z = z @ linalg.null_space(x.T @ z)
    return v, z


def plain_wald(
    residual: Array, deterministic: Array, regressor: Array, z: Array, order: int, stretches: Sequence[slice] = _WHOLE
) -> float:
    """What filtered S adds if the coefficient of its one stochastic exogenous regressor is tested too."""
    exogenous, (length, count) = np.column_stack([deterministic, regressor]), z.shape
    x, u = np.split(_filtered(residual[:, None], exogenous, order, stretches), [-1], axis=1)
    influence = np.linalg.pinv(_fit(x, z))
    estimate = influence @ u[:, 0]
    squares, leverage = (u[:, 0] - x @ estimate) ** 2, np.diag(exogenous @ np.linalg.pinv(exogenous))
    variance = influence[-1] ** 2 @ (squares / (1 - np.minimum(leverage, 0.5)) ** 4 + leverage * squares.mean())
    net = regressor - _fit(regressor, deterministic)
    persistence = 6 * np.sum(np.cumsum(net) ** 2) / (net @ net) / length**2
    return float(estimate[-1] ** 2 / variance / (1 + 3 * count / length + 8 * persistence))


def _filtered(series: Array, exogenous: Array, order: int, stretches: Sequence[slice]) -> Array:
    """The exogenous regressors and the series, under the filter of the first series' OLS residual."""

    def forward(values: Array, numerator: ArrayLike, denominator: ArrayLike) -> Array:
        parts = [signal.lfilter(numerator, denominator, values[part][::-1], axis=0)[::-1] for part in stretches]
        return np.concatenate(parts)

    columns, net = np.column_stack([exogenous, series]), series[:, 0] - _fit(series[:, 0], exogenous)
    if order == 1:
        theta = _least_squares_coefficient(
            lambda trial: float(np.sum(forward(net, [1], [1, trial]) ** 2) / (net @ net))
        )
        return forward(columns, [1], [1, theta])
    if order == 0:
        return columns
    polynomial = _yule_walker([_yule_walker([net[part] for part in stretches], order + 2)], order)
    return forward(columns, signal.lfilter([1], polynomial, signal.unit_impulse(2 * order + 3)), [1])


def _least_squares_coefficient(squares: Callable[[float], float]) -> float:
    scan = np.linspace(-_LIMIT, _LIMIT, 41)
    best = int(np.argmin([squares(theta) for theta in scan]))
    ends = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
    return float(optimize.minimize_scalar(squares, bounds=ends, options={"xatol": 1e-9}).x)


def _yule_walker(pieces: Sequence[Array], order: int) -> Array:
    """The polynomial of an autoregression for the pieces of one series."""
    sums = [sum(piece[lag:] @ piece[: max(len(piece) - lag, 0)] for piece in pieces) for lag in range(order + 1)]
    return np.r_[1, -linalg.solve_toeplitz(sums[:-1], sums[1:])]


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
