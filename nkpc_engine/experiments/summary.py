"""What many replications add up to, with the error that simulation leaves in each figure."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.model.estimators import EstimatorName

LEVEL = 0.05
_CRITICAL_T = 1.959963984540054
_PROBABILITIES = np.linspace(0, 1, 401)
_DENSITY_POINTS = 200


class Simulated(NamedTuple):
    """A figure and its simulation standard error."""

    value: float
    error: float


UNKNOWN = Simulated(math.nan, math.nan)


@dataclass(frozen=True, eq=False)
class Distribution:
    """Of one parameter's estimates, over the replications that gave one."""

    truth: float
    mean: Simulated
    median: Simulated
    sd: Simulated
    median_std_error: float
    rejects_truth: Simulated
    """How often the 5% t test does. The usual 95% interval covers the truth the rest of the time."""
    rejects_zero: Simulated
    quantiles: Array
    """At evenly spaced probabilities from 0 to 1."""
    density: Array
    """(2, n): values, and the height of a kernel density there."""

    @property
    def coverage(self) -> Simulated:
        return Simulated(1 - self.rejects_truth.value, self.rejects_truth.error)

    def quantile(self, probability: float) -> float:
        return float(np.interp(probability, _PROBABILITIES, self.quantiles))

    def share_below(self, value: float) -> float:
        return float(np.interp(value, self.quantiles, _PROBABILITIES)) if np.isfinite(self.median.value) else math.nan


@dataclass(frozen=True, eq=False)
class Outcome:
    """One model by one estimator, on samples of one size from one true system."""

    case: int
    model: str
    estimator: EstimatorName
    periods: int
    replications: int
    """Those finished, with or without an estimate."""
    faults: dict[str, int]
    """How many replications gave no estimate, by reason."""
    pseudo_true: bool
    """The model is not one of the system's equations, so the truth is where its estimates would settle."""
    parameters: dict[str, Distribution]
    rejection: dict[str, Simulated]
    cragg_donald: Simulated
    """The mean of the Stock-Yogo statistic."""
    relative_sigma: Simulated = UNKNOWN
    """The mean residual standard deviation, over that of the residuals at the truth."""

    @property
    def failures(self) -> int:
        return sum(self.faults.values())


def mean_of(values: Array) -> Simulated:
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return Simulated(float(values[0]), math.nan) if len(values) else UNKNOWN
    return Simulated(float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values))))


def rate_of(happened: Mask, known: Mask) -> Simulated:
    if not (count := int(known.sum())):
        return UNKNOWN
    rate = int((happened & known).sum()) / count
    return Simulated(rate, math.sqrt(rate * (1 - rate) / count))


def distribution_of(values: Array, std_errors: Array, truth: float) -> Distribution:
    kept = np.isfinite(values)
    values, std_errors = values[kept], std_errors[kept]
    if not (count := len(values)):
        nothing = np.full(len(_PROBABILITIES), np.nan)
        return Distribution(truth, UNKNOWN, UNKNOWN, UNKNOWN, math.nan, UNKNOWN, UNKNOWN, nothing, np.empty((2, 0)))
    ordered, tested = np.sort(values), np.isfinite(std_errors)

    def quantiles(probabilities: Array) -> Array:
        return np.interp(probabilities * (count - 1), np.arange(count), ordered)

    # The order statistics two binomial standard deviations either side of the middle span four of the median's.
    low, median, high = quantiles(0.5 + np.array([-1, 0, 1]) / math.sqrt(count)).tolist()
    return Distribution(
        truth,
        mean_of(values),
        Simulated(median, (high - low) / 4 if count > 1 else math.nan),
        _standard_deviation(values),
        float(np.median(std_errors[tested])) if tested.any() else math.nan,
        rate_of(np.abs(values - truth) > _CRITICAL_T * std_errors, tested & math.isfinite(truth)),
        rate_of(np.abs(values) > _CRITICAL_T * std_errors, tested),
        quantiles(_PROBABILITIES),
        _density(ordered, *quantiles(np.array([0.25, 0.75])).tolist()),
    )


def _standard_deviation(values: Array) -> Simulated:
    if len(values) < 2:
        return UNKNOWN
    squares, sd = (values - values.mean()) ** 2, float(values.std(ddof=1))
    return Simulated(sd, mean_of(squares).error / (2 * sd) if sd else 0.0)


def _density(ordered: Array, lower_quartile: float, upper_quartile: float) -> Array:
    """Binned, with Silverman's Gaussian kernel. Far tails are left off the range, but count in the total."""
    quartile_range = upper_quartile - lower_quartile or float(ordered.std())
    if len(ordered) < 5 or quartile_range <= 1e-9 * abs(upper_quartile):
        return np.empty((2, 0))
    width = 0.9 * min(quartile_range / 1.34, float(ordered.std())) * len(ordered) ** -0.2
    low = max(ordered[0], lower_quartile - 4 * quartile_range) - 3 * width
    high = min(ordered[-1], upper_quartile + 4 * quartile_range) + 3 * width
    edges = np.linspace(low, high, _DENSITY_POINTS + 1)
    centres, shares = (edges[1:] + edges[:-1]) / 2, np.diff(np.searchsorted(ordered, edges)) / len(ordered)
    kernel = np.exp(-0.5 * ((centres[:, None] - centres) / width) ** 2)
    return np.array([centres, kernel @ shares / kernel[_DENSITY_POINTS // 2].sum() / (edges[1] - edges[0])])
