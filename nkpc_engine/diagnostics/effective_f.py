"""Montiel Olea and Pflueger's (2013) effective F for one endogenous regressor, and its 5% critical values."""

from dataclasses import dataclass

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.diagnostics.rank import SINGULAR, FirstStage
from nkpc_engine.estimation.covariances.long_run import is_bilinear
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.model.settings import Covariance

TOLERANCES = (5, 10, 20, 30)
"""The tolerated bias of 2SLS, in per cent of its worst case."""


@dataclass(frozen=True)
class EffectiveF:
    statistic: float
    """With the factor (T − K)/T, as in Stata's weakivtest. With iid errors it is the first-stage F."""
    critical_values: dict[int, float]
    simplified: bool
    """Whether these are the conservative values, which take the bias's bound to be 1."""


def effective_f(stage: FirstStage, dependent: Array, choice: Covariance) -> EffectiveF | NotApplicable:
    if stage.regressors.endogenous > 1:
        return NotApplicable("It is defined for one endogenous regressor only.")
    x, y = stage.x[:, 0], stage.partialled(dependent)
    slopes = stage.slopes(x)
    first_errors, reduced_errors = x - stage.q @ slopes, y - stage.q @ stage.slopes(y)
    covariance = stage.score_covariance(first_errors, choice)
    if not (np.isfinite(covariance).all() and np.trace(covariance) > 0):
        return SINGULAR
    # The bound needs the two errors' joint covariance, which West's and prewhitened estimators do not give.
    simplified = not is_bilinear(choice)
    bound = 1.0 if simplified else _bias_bound(stage, reduced_errors, first_errors, choice)
    values = {share: _critical_value(covariance, 100 * bound / share) for share in TOLERANCES}
    statistic = float(stage.left * slopes @ slopes / np.trace(covariance))
    return EffectiveF(statistic, values, simplified)


def _bias_bound(stage: FirstStage, reduced_errors: Array, first_errors: Array, choice: Covariance) -> float:
    """The largest Nagar bias of 2SLS over every true coefficient, relative to the benchmark."""
    # Each coefficient gives a structural error that is, up to scale, cos·own + sin·first.
    first = first_errors / np.linalg.norm(first_errors)
    structural = reduced_errors - first * (first @ reduced_errors)
    structural = structural / np.linalg.norm(structural)
    w11, w22, both = (stage.score_covariance(errors, choice) for errors in (structural, first, structural + first))
    w12 = (both - w11 - w22) / 2
    if not np.isfinite(w12).all():
        return 1.0
    centre, reach = np.pi / 2, np.pi / 2
    for count in (25, 7, 7, 7):
        angles = centre + np.linspace(-reach, reach, count)
        cos, sin = np.cos(angles), np.sin(angles)
        roots = np.linalg.eigvalsh(cos[:, None, None] * w12 + sin[:, None, None] * w22)
        variance = cos**2 * np.trace(w11) + 2 * cos * sin * np.trace(w12) + sin**2 * np.trace(w22)
        bias = np.abs(roots.sum(axis=1)[:, None] - 2 * roots[:, [0, -1]]).max(axis=1) / np.sqrt(
            variance * np.trace(w22)
        )
        centre, reach = angles[bias.argmax()], angles[1] - angles[0]
    return min(float(bias.max()), 1.0)


def _critical_value(covariance: Array, threshold: float) -> float:
    """Patnaik's approximation: a non-central χ² with effective degrees of freedom, divided by them."""
    from scipy.special import chndtrix

    roots = np.linalg.eigvalsh(covariance)
    count = roots.sum() ** 2 * (1 + 2 * threshold) / (roots @ roots + 2 * threshold * roots.sum() * roots[-1])
    return float(chndtrix(0.95, count, threshold * count) / count)
