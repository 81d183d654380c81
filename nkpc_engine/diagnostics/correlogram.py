"""The residuals' correlogram and distribution, for plots."""

from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.model.spacing import Spacing

_LAGS = 16


class ResidualCorrelogram(NamedTuple):
    lead: int
    correlations: Array
    """From lag 1."""
    band: float
    """Bartlett's 95% limit for the lags beyond the lead."""
    ordered: Array
    """The standardised residuals, smallest first."""
    normal: Array
    """The normal quantiles that match them."""


def residual_correlogram(residuals: Array, lead: int, spacing: Spacing) -> ResidualCorrelogram:
    from scipy.special import ndtri

    u, nobs = (residuals - residuals.mean()) / residuals.std(), len(residuals)
    dated = spacing.on_calendar(u, axis=0)
    correlations = np.array(
        [dated[lag:] @ dated[:-lag] / nobs for lag in range(1, min(max(_LAGS, lead + 4), nobs // 2) + 1)]
    )
    band = 1.96 * np.sqrt((1 + 2 * np.sum(correlations[:lead] ** 2)) / nobs)
    return ResidualCorrelogram(lead, correlations, float(band), np.sort(u), ndtri((np.arange(nobs) + 0.5) / nobs))
