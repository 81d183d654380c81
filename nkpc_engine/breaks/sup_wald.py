"""The Wald test of a break at each date in the middle of the sample, and its supremum (Andrews 1993).

Each side of a date gets its own 2SLS estimate, first stage and sandwich covariance.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nkpc_engine.arrays import Array, Index, solve, times
from nkpc_engine.breaks.critical_values import MOST_RESTRICTIONS, sup_critical_value, sup_p_value
from nkpc_engine.breaks.search import BreakSearch
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.covariances.kernels import kernel_sum
from nkpc_engine.estimation.covariances.long_run import long_run, with_bandwidth
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spacing import Spacing
from nkpc_engine.progress import Progress, silent

MOST_DATES = 1000
_NUMBERS_AT_ONCE = 60_000
_RIDGE = 1e-12
"""Takes out a dummy among the instruments where it is constant."""


@dataclass(frozen=True, eq=False)
class SupWald:
    statistic: float
    df: int
    p_value: float
    date: str
    """The first period of the new regime, where the statistic peaks."""
    critical: float
    """At 5%."""
    rows: Index
    """The rows of the data that were tried as that period."""
    path: Array
    trimming: float
    covariance: Covariance


def sup_wald(regression: BreakSearch, names: Sequence[str], trimming: float, progress: Progress = silent) -> SupWald:
    """For the named parameters, or else for all. Raises InputError if the sample cannot support it."""
    trimming, restrictions = regression.trimming(trimming), regression.restrictions(names)
    if len(restrictions) > MOST_RESTRICTIONS:
        raise InputError(f"The sup-Wald test takes at most {MOST_RESTRICTIONS} parameters. Choose some of them.")
    regression = regression.net_of_dummies(instrumented=True)
    x, triangle = np.linalg.qr(regression.x)
    directions = np.linalg.qr(np.linalg.solve(triangle.T, restrictions.T))[0].T
    cuts, choice = regression.cuts(trimming, MOST_DATES), _covariance(regression, x)
    path, step = np.empty(len(cuts)), max(_NUMBERS_AT_ONCE // x.size, 16)
    for start in range(0, len(cuts), step):
        progress(start / len(cuts))
        sides = (_two_stage(regression, x, cuts[start : start + step], before, choice) for before in (True, False))
        (first, one), (second, other) = sides
        gap, covariance = (first - second) @ directions.T, directions @ (one + other) @ directions.T
        path[start : start + step] = (gap * solve(covariance, gap[..., None])[..., 0]).sum(axis=1)
    if not np.isfinite(path).any():
        raise InputError("The sup-Wald test is undefined: at every date, one side has no 2SLS estimate.")
    peak, count = int(np.nanargmax(path)), len(restrictions)
    return SupWald(
        float(path[peak]),
        count,
        sup_p_value(path[peak], count, trimming),
        regression.date(int(cuts[peak])),
        sup_critical_value(count, trimming),
        regression.design.kept[cuts],
        path,
        trimming,
        choice,
    )


def _covariance(regression: BreakSearch, x: Array) -> Covariance:
    """The model's kind, with the whole sample's bandwidth and no refinement that a short side could not bear."""
    design, q = regression.design, regression.q
    stated = design.spec.covariance
    choice = (
        Covariance() if stated.kind == "west" else stated.replace(prewhiten=False, centre=False, small_sample=False)
    )
    residuals = regression.y - x @ np.linalg.lstsq(q.T @ x, q.T @ regression.y)[0]
    z = design.z if design.z.shape == q.shape else regression.x  # a data-driven rule depends on the units
    moments = Moments(x, z, design.longest_lead, design.spacing)
    return with_bandwidth(choice, float(long_run(moments, residuals, choice).bandwidth))


def _two_stage(regression: BreakSearch, x: Array, cuts: Index, before: bool, choice: Covariance) -> tuple[Array, Array]:
    """The estimates (N, n) and their covariances, on one side of each of some ascending cuts."""
    rows = np.arange(cuts[-1]) if before else np.arange(cuts[0], len(x))
    parts = (rows < cuts[:, None]) == before
    q, x, y = regression.q[rows], x[rows], regression.y[rows]
    gram, cross = (
        (parts @ (q[:, :, None] * other[:, None]).reshape(len(q), -1)).reshape(len(cuts), q.shape[1], -1)
        for other in (q, x)
    )
    slopes = solve(gram + _RIDGE * np.eye(q.shape[1]), cross)
    inverse = solve(slopes.mT @ cross, np.eye(x.shape[1])[None])
    theta = times(inverse @ slopes.mT, (parts * y) @ q)
    residuals = (y - theta @ x.T) * parts
    if choice.kind == "iid":
        return theta, inverse * ((residuals**2).sum(axis=1) / parts.sum(axis=1))[:, None, None]
    scores, spacing = q @ slopes * residuals[..., None], Spacing.of(regression.design.kept[rows])
    width = choice.fixed_bandwidth
    covariance = kernel_sum(scores, choice.kernel, np.array(width), spacing) if width else scores.mT @ scores
    return theta, inverse @ covariance @ inverse.mT
