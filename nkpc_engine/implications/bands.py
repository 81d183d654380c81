"""A quantity at the estimate, with its usual band and its envelope over the robust set."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.implications.robust_points import RobustPoints, square_root
from nkpc_engine.implications.system import System
from nkpc_engine.progress import Progress, silent

UNBOUNDED = 1000.0
"""An end that lies so many times a quantity's natural size from the set's best point is reported as infinite."""
DRAWS = 2000
_FEWEST_DRAWS = 100
_CHUNK = 2048
_STEP = 1e-5  # in standard errors
_OUTWARDS = np.array([[-1.0], [1.0]])

Pieces = tuple[tuple[float, float], ...]


class Noise(NamedTuple):
    """(Q,) each: the sampling variance that the equation's tested parameters do not account for."""

    var: Array
    level: Array
    """From the sample mean that sets the constant over the robust set."""


class Quantity(NamedTuple):
    """The functions take the system's coefficients (M, N)."""

    at: Callable[[Array], Array]
    """(Q, N), at and near the estimate."""
    over: Callable[[Array], tuple[Array, Mask]]
    """Over a set or draws: the values at the points where they are defined, and which points those are."""
    size: Array | float = np.inf
    """Its natural size."""
    noise: Callable[[Array], Noise] | None = None
    """At one point."""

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
    """The share of the set, or of the draws, at which it is not defined."""

    @property
    def surest(self) -> Array | None:
        """The robust band if there is one, and else the usual one."""
        return self.usual if self.robust is None else self.robust

    def map(self, change: Callable[[Array], Array]) -> "Banded":
        usual, robust = (None if ends is None else np.array([*map(change, ends)]) for ends in (self.usual, self.robust))
        return replace(self, value=change(self.value), usual=usual, robust=robust)

    def reshaped(self, *shape: int) -> "Banded":
        return self.map(lambda values: values.reshape(shape))

    def __getitem__(self, index: Any) -> "Banded":
        both = (slice(None), *np.index_exp[index])
        usual, robust = (None if ends is None else ends[both] for ends in (self.usual, self.robust))
        return Banded(self.value[index], usual, robust, self.left_out)


class Ratio(NamedTuple):
    """A quantity whose denominator may be zero, so that its robust set may be two rays or the whole line."""

    value: float
    usual: Pieces | None
    robust: Pieces | None
    imposed: bool = False
    """Whether the equation gives it this value whatever its parameters are."""

    @property
    def is_unbounded(self) -> bool:
        return bool(self.robust and np.isinf(self.robust).any())


@dataclass(frozen=True, eq=False)
class Bands:
    """Finds the bands of any quantity. Without a level there are none, and without points only the usual one.

    The usual band of one equation is the delta method's. That of several holds the middle of their draws.
    """

    system: System
    level: float | None = None
    points: RobustPoints | None = None
    var_error: bool = False
    """Whether both bands are widened by the quantity's noise, taken as independent of the parameters' errors."""
    progress: Progress = silent

    def of(self, quantity: Quantity) -> Banded:
        with np.errstate(all="ignore"):
            estimate = self.system.coefficients(self.system.theta[None])
            value = quantity.at(estimate)[:, 0]
            if self.level is None:
                return Banded(value)
            usual, left_out = None, 0.0
            if all(np.isfinite(fit.covariance).all() for fit in self.system.fits):
                if self.system.has_several:
                    usual, left_out = self._middle_of_draws(quantity, self.level)
                else:
                    usual = value + _OUTWARDS * self._z * np.sqrt(self._variance(quantity))
            if usual is not None:
                usual = self._widened(usual, value, self._noise(quantity, estimate).var)
            if self.points is None or not len(self.points.theta):
                return Banded(value, usual, None, left_out)
            return Banded(value, usual, *self._envelope(quantity, self.points))

    def ratio(self, parts: Callable[[Array], tuple[Array, Array]], size: float) -> Ratio:
        """`parts` gives the numerator and the denominator, which must be continuous in the parameters."""

        def values(coefficients: Array) -> Array:
            above, below = parts(coefficients)
            return np.array([above / below, below / above, above, below]) + 0.0

        theta = self.system.theta
        nearby = theta * np.random.default_rng(0).uniform(0.9, 1.1, (2, len(theta)))
        with np.errstate(all="ignore"):
            here, *elsewhere = values(self.system.coefficients(np.vstack([theta, nearby])))[0]
        if np.isfinite(here) and np.allclose(elsewhere, here, rtol=1e-9, atol=0):
            return Ratio(float(here), None, None, imposed=True)
        points, parameters = self.points, self.system.fits[0].design.parameters
        if points is not None and len(points.theta) and not points.unbounded:
            with np.errstate(all="ignore"):
                # Where the denominator may be zero, the ends of the two rays are the extremes of the inverse.
                below = values(self.system.coefficients(points.theta))[3]
                steep = int(below.min() < 0 < below.max())
                points = points.refined(
                    lambda theta: values(self.system.coefficients(theta))[steep], parameters.lower, parameters.upper
                )
        banded = replace(self, points=points).of(Quantity.everywhere(values, np.array([size, np.inf, np.inf, np.inf])))
        usual = None if banded.usual is None else tuple(banded.usual[:, 0].tolist())
        return Ratio(
            float(banded.value[0]),
            (usual,) if usual and np.isfinite(usual).all() else None,
            None if banded.robust is None else _ratio_set(*banded.robust.T.tolist()),
        )

    @cached_property
    def draws(self) -> Array:
        """(DRAWS, p): each model's parameters from their normal distribution, apart from the other models'."""
        rng, by_fit = np.random.default_rng(0), {}
        for fit in sorted(self.system.fits, key=lambda fit: fit.design.equation.dependent):
            parameters = fit.design.parameters
            order = np.argsort(parameters.names)
            steps = np.empty((DRAWS // 2, len(order)))
            root = square_root(fit.covariance[np.ix_(order, order)], fit.theta[order])
            steps[:, order] = rng.standard_normal(steps.shape) @ root.T
            by_fit[fit] = (fit.theta + np.vstack([steps, -steps])).clip(parameters.lower, parameters.upper)
        return np.hstack([by_fit[fit] for fit in self.system.fits])

    @property
    def _z(self) -> float:
        return NormalDist().inv_cdf((1 + (self.level or 0)) / 2)

    def _noise(self, quantity: Quantity, coefficients: Array) -> Noise:
        if not self.var_error or quantity.noise is None:
            return Noise(np.zeros(1), np.zeros(1))
        return Noise(*np.nan_to_num(quantity.noise(coefficients), posinf=0))

    def _widened(self, ends: Array, centre: Array, variance: Array) -> Array:
        inside = centre.clip(*ends)
        widened = inside + _OUTWARDS * np.hypot(ends - inside, self._z * np.sqrt(variance))
        return np.where((variance > 0) & np.isfinite(inside), widened, ends)

    def _variance(self, quantity: Quantity) -> Array:
        (fit,) = self.system.fits
        errors = np.sqrt(np.maximum(np.diag(fit.covariance), 1e-300))
        steps = _STEP * np.diag(errors)
        above, below = np.split(quantity.at(self.system.coefficients(fit.theta + np.vstack([steps, -steps]))), 2, 1)
        slopes = (above - below) / (2 * _STEP * errors)
        variance: Array = np.abs((slopes @ fit.covariance * slopes).sum(axis=1))
        return variance

    def _in_chunks(self, quantity: Quantity, theta: Array, size: int) -> Iterator[tuple[Array, Mask]]:
        for start in range(0, len(theta), size):
            self.progress(start / len(theta))
            yield quantity.over(self.system.coefficients(theta[start : start + size]))

    def _middle_of_draws(self, quantity: Quantity, level: float) -> tuple[Array | None, float]:
        values = np.hstack([values for values, _ in self._in_chunks(quantity, self.draws, _CHUNK // 4)])
        left_out = 1 - values.shape[1] / DRAWS
        if values.shape[1] < _FEWEST_DRAWS:
            return None, left_out
        values.sort(axis=1)  # which puts any NaN last
        last = np.maximum((~np.isnan(values)).sum(axis=1) - 1, 0)
        low = np.round((1 - level) / 2 * last).astype(int)
        return values[np.arange(len(values)), np.array([low, last - low])], left_out

    def _envelope(self, quantity: Quantity, points: RobustPoints) -> tuple[Array | None, float]:
        """The points belong to the model and not to the quantity, so one result never moves another's band."""
        lows, highs, masks = [], [], []
        for values, usable in self._in_chunks(quantity, points.theta, _CHUNK):
            masks.append(usable)
            if usable.any():
                lows.append(np.fmin.reduce(values, axis=1))
                highs.append(np.fmax.reduce(values, axis=1))
        defined = np.concatenate(masks)
        left_out = float(np.mean(~defined[: points.even]))
        if not lows:
            return None, left_out
        best = self.system.coefficients(points.theta[defined][[points.score[defined].argmin()]])
        centre = quantity.over(best)[0][:, 0]
        ends = np.array([np.fmin.reduce(lows), np.fmax.reduce(highs)])
        ends = self._widened(ends, centre, np.add(*self._noise(quantity, best)))
        return np.where(_OUTWARDS * (ends - centre) > UNBOUNDED * quantity.size, _OUTWARDS * np.inf, ends), left_out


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
