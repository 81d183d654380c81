"""Galí and Gertler's fundamental inflation, beside what the equation gives without its driving variable."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask, solve
from nkpc_engine.expectations.layout import StateLayout
from nkpc_engine.expectations.solver import STABLE_MODULUS, Solver
from nkpc_engine.implications.bands import Banded, Bands, Noise, Quantity
from nkpc_engine.implications.completed import CompletedSystem
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.model.exclusion import runs

Form = Literal["present-value", "fitted", "diverges", "nonlinear"]
"""`fitted` if the dependent variable has no lead. The last two say why the free VAR's expectations stand in."""


@dataclass(frozen=True, eq=False)
class Fundamental:
    form: Form
    rows: Index
    actual: Array
    series: Banded
    without_driver: Array | None
    """With the driving variable's coefficients at zero, and the same mean."""
    dynamic: Array
    """With its own past in place of the actual lags. It starts afresh after an excluded period."""
    target: Banded | None
    """For a policy rule that smooths: the rate towards which it moves."""

    @property
    def feeds_back(self) -> bool:
        """Whether it depends on its own past, so that the dynamic version differs."""
        return not np.allclose(self.dynamic, self.series.value, atol=1e-9 * self.actual.std())

    def error(self, series: Array) -> float:
        """The root mean squared distance from the actual series."""
        with np.errstate(all="ignore"):
            return float(np.sqrt(np.mean((series - self.actual) ** 2)))


class _Prediction(NamedTuple):
    """The series is `weights'X_t + loadings'observed_t`, in the VAR's standard units."""

    weights: Array
    loadings: Array
    on_lags: Array
    """(lags, N): the part of the weights on the dependent variable's lags that the dynamic version feeds back."""


def fundamental(model: EstimatedModel, bands: Bands) -> Fundamental:
    completed, roles = model.completed, model.roles
    var, method = completed.var, _Method(completed)
    form: Form = "present-value" if method.layout.leads else "fitted"
    if method.layout.leads and roles.nonlinear:
        form = "nonlinear"
    elif not method.converges(model.coefficients)[0]:
        form = "diverges"
    summed = form in ("present-value", "fitted")
    scale, actual = var.scales[0], var.scales[0] * var.current[:, 0]
    columns = scale * np.hstack([completed.history, completed.observed])
    centred = columns - columns.mean(axis=0)
    centred[:, completed.history.shape[1] - 1] = 1  # the constant's weight then holds the mean
    usual_mean = actual.mean() if model.has_constant else None

    def predict(coefficients: Array, by: _Method = method) -> _Prediction:
        return by.present_value(coefficients) if summed else by.with_var_expectations(coefficients)

    def series(prediction: _Prediction, mean: float | None = None, smoothed: bool = True) -> Array:
        weights, loadings, on_lags = prediction
        if mean is not None:
            weights[-1] = mean
        if not smoothed:
            weights[method.lags] -= on_lags
            if mean is not None:
                weights[-1] -= columns[:, method.lags].mean(axis=0) @ on_lags
            weights, loadings = weights / (1 - on_lags.sum(axis=0)), loadings / (1 - on_lags.sum(axis=0))
        values: Array = (columns if mean is None else centred) @ np.vstack([weights, loadings])
        return values

    def banded(smoothed: bool) -> Banded:
        def over(coefficients: Array) -> tuple[Array, Mask]:
            usable = method.converges(coefficients) if summed else completed.stable_dynamics(coefficients, False)[1]
            return series(predict(coefficients[:, usable]), usual_mean, smoothed), usable

        def noise(coefficients: Array) -> Noise:
            def with_var(near: CompletedSystem) -> Array:
                return series(predict(coefficients, _Method(near)), usual_mean, smoothed)[:, 0]

            level = np.var(with_var(completed) - actual) / len(actual) if model.has_constant else 0.0
            return Noise(completed.var_variance(with_var), np.full(len(actual), level))

        return bands.of(
            Quantity(lambda coefficients: series(predict(coefficients), None, smoothed), over, scale, noise)
        )

    implied, on_lags = banded(True), predict(model.coefficients).on_lags[:, 0]
    driving = roles.terms_in("driver")[:, None]
    without = (
        series(predict(np.where(driving, 0, model.coefficients)), implied.value.mean())[:, 0] if driving.any() else None
    )
    target = (
        banded(False) if roles.kind == "rule" and form == "fitted" and on_lags.any() and on_lags.sum() < 1 else None
    )
    return Fundamental(
        form, var.rows, actual, implied, without, _dynamic(implied.value, actual, on_lags, var.rows), target
    )


class _Method:
    """The dependent variable's own terms factor as `U(F)(1 - d(L))`, where U holds the explosive roots."""

    def __init__(self, completed: CompletedSystem) -> None:
        self._completed, layout = completed, completed.var.layout
        n = layout.count
        self._is_dependent = np.array([bool(slot and slot[0] == 0) for slot in layout.terms])
        self.layout = StateLayout.of(1, tuple(slot for slot in layout.terms if slot and slot[0] == 0), 1)
        self._shifts = np.array([slot[1] for slot in self.layout.terms if slot])
        self._solver = Solver(self.layout, np.empty((0, len(self.layout.state))))
        self.lags = [n + index for index, slot in enumerate(layout.state) if slot and slot[0] == 0]
        # X_{t+1} = companion X_t under the free VAR.
        state = np.hstack([np.eye(len(layout.state), n), layout.ageing])
        self._companion = np.vstack([completed.free @ state, state])

    def converges(self, coefficients: Array) -> Mask:
        """Whether the roots split, and discount the future faster than the VAR's forecasts grow."""
        if not self.layout.leads:
            return np.ones(coefficients.shape[1], bool)
        dependent = self._completed.standardised(coefficients)[:, self._is_dependent]
        growth = np.abs(np.linalg.eigvals(self._companion)).max()
        split = self._solver.is_unique(dependent)
        return (
            split & self._solver.is_unique(dependent * growth ** self._shifts[:, None])
            if growth > STABLE_MODULUS
            else split
        )

    def present_value(self, coefficients: Array) -> _Prediction:
        """`d(L)y_t - U(A)⁻¹` applied to the other terms, for the companion matrix A."""
        completed, leads = self._completed, self.layout.leads
        standard = completed.standardised(coefficients)[0]
        dependent, count = standard[self._is_dependent], coefficients.shape[1]
        lags, factor = np.zeros((len(self.lags) + leads, count)), np.zeros((leads + 1, count))
        factor[self._shifts[self._shifts >= 0]] = dependent[self._shifts >= 0]
        others = completed.solver.weights(
            np.where(self._is_dependent[:, None], 0, standard)[None], completed.free[:1, :, None]
        )[0]
        if leads:
            lags[: len(self.layout.state) - 1] = self._solver.rules(dependent[None])[0, :-1]
            for power in reversed(range(leads)):
                factor[power] += (lags[: leads - power] * factor[power + 1 :]).sum(axis=0)
            powers = np.array([np.linalg.matrix_power(self._companion.T, power) for power in range(leads + 1)])
            weights = -solve(np.tensordot(factor.T, powers, 1), others.T[..., None])[..., 0].T
        else:
            lags[-1 - self._shifts[self._shifts < 0]] = -dependent[self._shifts < 0] / factor[0]
            weights = -others / factor[0]
        weights[self.lags] += lags[: len(self.lags)]
        return _Prediction(weights, -coefficients / factor[0], lags[: len(self.lags)])

    def with_var_expectations(self, coefficients: Array) -> _Prediction:
        """The value at which the equation holds with no shock, when agents forecast by the free VAR."""
        weights = self._completed.dynamics(coefficients, solved=False).weights[0]
        loadings, weights = -coefficients / weights[0], -weights / weights[0]
        weights[0] = 0
        return _Prediction(weights, loadings, weights[self.lags])


def _dynamic(series: Array, actual: Array, on_lags: Array, rows: Index) -> Array:
    distance, start = series - actual, 0
    with np.errstate(all="ignore"):
        for run in runs(rows):
            for place in range(start + 1, start + len(run)):
                earlier = distance[start:place][::-1][: len(on_lags)]
                distance[place] += on_lags[: len(earlier)] @ earlier
            start += len(run)
    return actual + distance
