"""A quantity at the estimate, with its delta-method band and its envelope over the robust set."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.implications.robust_points import RobustPoints, moves
from nkpc_engine.progress import Progress, part, silent

UNBOUNDED = 1000.0
"""An end that lies so many times a quantity's natural size from its estimate is reported as infinite."""
_CHUNK = 2048
_REFINEMENTS = 5
_STEP = 1e-5  # in standard errors
_OUTWARDS = np.array([[-1.0], [1.0]])

Pieces = tuple[tuple[float, float], ...]


class Noise(NamedTuple):
    """(Q,) each: the sampling variance that the equation's tested parameters do not account for."""

    var: Array
    level: Array
    """From the sample mean that sets the constant over the robust set."""


class Quantity(NamedTuple):
    """Both functions take the equation's coefficients (m, N)."""

    at: Callable[[Array], Array]
    """(Q, N), at and near the estimate."""
    over: Callable[[Array], tuple[Array, Mask]]
    """Over the set: the values at the points where they are defined, and which points those are."""
    size: Array | float = np.inf
    """Its natural size."""
    noise: Callable[[], Noise] | None = None

    @classmethod
    def everywhere(cls, at: Callable[[Array], Array], size: Array | float = np.inf) -> "Quantity":
        return cls(at, lambda coefficients: (at(coefficients), np.ones(coefficients.shape[1], bool)), size)


@dataclass(frozen=True, eq=False)
class Banded:
    value: Array
    usual: Array | None = None
    """(2, ...): the low and the high end. None without standard errors."""
    robust: Array | None = None
    """Likewise. None if the quantity is defined at no point of the set."""
    left_out: float = 0.0
    """The share of the set at which it is not defined."""

    def map(self, change: Callable[[Array], Array]) -> "Banded":
        usual, robust = (None if ends is None else np.array([*map(change, ends)]) for ends in (self.usual, self.robust))
        return replace(self, value=change(self.value), usual=usual, robust=robust)

    def __getitem__(self, index: Any) -> "Banded":
        both = (slice(None), *np.index_exp[index])
        usual, robust = (None if ends is None else ends[both] for ends in (self.usual, self.robust))
        return Banded(self.value[index], usual, robust, self.left_out)


class Ratio(NamedTuple):
    """A quantity whose denominator may be zero, so that its robust set may be two rays or the whole line."""

    value: float
    usual: Pieces | None
    robust: Pieces | None


@dataclass(frozen=True, eq=False)
class Bands:
    """Finds the bands of any quantity. Without a level there are none, and without points only the usual one."""

    fit: Fit
    level: float | None = None
    points: RobustPoints | None = None
    var_error: bool = False
    """Whether both bands are widened by the quantity's noise, taken as independent of the parameters' errors."""
    progress: Progress = silent

    def of(self, quantity: Quantity) -> Banded:
        with np.errstate(all="ignore"):
            value = quantity.at(self._coefficients(self.fit.theta[None]))[:, 0]
            if self.level is None:
                return Banded(value)
            z = NormalDist().inv_cdf((1 + self.level) / 2)
            noise = np.nan_to_num(quantity.noise(), posinf=0) if self.var_error and quantity.noise else np.zeros((2, 1))
            variance = self._variance(quantity)
            usual = None if variance is None else value + _OUTWARDS * z * np.sqrt(variance + noise[0])
            if self.points is None or not len(self.points.theta):
                return Banded(value, usual)
            ends, left_out = self._envelope(quantity, self.points)
            if ends is not None:
                inside = value.clip(*ends)
                widened = inside + _OUTWARDS * np.hypot(ends - inside, z * np.sqrt(noise.sum(axis=0)))
                ends = np.where(noise.any(axis=0) & np.isfinite(inside), widened, ends)
                ends = np.where(_OUTWARDS * (ends - value) > UNBOUNDED * quantity.size, _OUTWARDS * np.inf, ends)
        return Banded(value, usual, ends, left_out)

    def ratio(self, parts: Callable[[Array], tuple[Array, Array]], size: float) -> Ratio:
        """`parts` gives the numerator and the denominator, which must be continuous in the parameters."""

        def values(coefficients: Array) -> Array:
            above, below = parts(coefficients)
            return np.array([above / below, below / above, above, below]) + 0.0

        found = self.of(Quantity.everywhere(values, np.array([size, np.inf, np.inf, np.inf])))
        usual = None if found.usual is None else tuple(found.usual[:, 0].tolist())
        return Ratio(
            float(found.value[0]),
            (usual,) if usual and np.isfinite(usual).all() else None,
            None if found.robust is None else _ratio_set(*found.robust.T.tolist()),
        )

    def _coefficients(self, theta: Array) -> Array:
        return np.ascontiguousarray(self.fit.design.equation.coefficients(theta).T)

    def _variance(self, quantity: Quantity) -> Array | None:
        covariance = self.fit.covariance
        if not np.isfinite(covariance).all():
            return None
        errors = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
        steps = _STEP * np.diag(errors)
        above, below = np.split(quantity.at(self._coefficients(self.fit.theta + np.vstack([steps, -steps]))), 2, axis=1)
        slopes = (above - below) / (2 * _STEP * errors)
        variance: Array = np.abs((slopes @ covariance * slopes).sum(axis=1))
        return variance

    def _envelope(self, quantity: Quantity, points: RobustPoints) -> tuple[Array | None, float]:
        """The points seldom lie on the set's boundary, so those that give an extreme are then pushed outwards."""
        extremes, parameters = (
            _Extremes(lambda theta: quantity.over(self._coefficients(theta))),
            self.fit.design.parameters,
        )
        left_out = 1 - extremes.add(points.theta[: points.even], part(self.progress, 0, 4)) / points.even
        extremes.add(points.theta[points.even :], part(self.progress, 1, 4))
        if extremes.ends is None:
            return None, left_out
        rng, count = np.random.default_rng(0), points.population // 2
        for index in range(_REFINEMENTS):
            leaders = np.unique(extremes.theta.reshape(-1, len(parameters)), axis=0)
            trial = leaders[rng.integers(len(leaders), size=count)] + moves(points.theta, count, rng, 0.02) / 1.5**index
            trial = trial.clip(parameters.lower, parameters.upper)
            extremes.add(trial[points.accepts(trial, part(self.progress, _REFINEMENTS + index, 2 * _REFINEMENTS))])
        return extremes.ends, left_out


class _Extremes:
    """The lowest and the highest value so far (2, Q), and the points that gave them (2, Q, p)."""

    def __init__(self, values: Callable[[Array], tuple[Array, Mask]]) -> None:
        self._values = values
        self.ends: Array | None = None
        self.theta = np.empty(0)

    def add(self, theta: Array, progress: Progress = silent) -> int:
        """Returns at how many of the points the quantity is defined."""
        defined = 0
        for start in range(0, len(theta), _CHUNK):
            progress(start / len(theta))
            values, usable = self._values(theta[start : start + _CHUNK])
            if not usable.any():
                continue
            defined += int(usable.sum())
            places = np.array([values.argmin(axis=1), values.argmax(axis=1)])
            if np.isnan(values[np.arange(len(values)), places]).any():
                missing = np.isnan(values)
                places = np.array(
                    [
                        np.where(missing, np.inf, values).argmin(axis=1),
                        np.where(missing, -np.inf, values).argmax(axis=1),
                    ]
                )
            ends, at = values[np.arange(len(values)), places], theta[start : start + _CHUNK][usable][places]
            if self.ends is not None:
                kept = np.array([self.ends[0] <= ends[0], self.ends[1] >= ends[1]]) | np.isnan(ends)
                ends, at = np.where(kept, self.ends, ends), np.where(kept[..., None], self.theta, at)
            self.ends, self.theta = ends, at
        return defined


def _ratio_set(ratio: list[float], inverse: list[float], above: list[float], below: list[float]) -> Pieces | None:
    """From the range of each over the set. None if the equation itself makes the denominator zero."""
    if not any(below):
        return None
    if below[0] > 0 or below[1] < 0:
        return ((ratio[0], ratio[1]),)
    if above[0] > 0 or above[1] < 0:
        rays = ((-np.inf, 1 / inverse[0]),) if inverse[0] < 0 else ()
        return (*rays, (1 / inverse[1], np.inf)) if inverse[1] > 0 else rays
    if below[0] < 0 < below[1]:
        return ((-np.inf, np.inf),)
    return ((ratio[0] if ratio[0] >= 0 else -np.inf, ratio[1] if ratio[1] <= 0 else np.inf),)
