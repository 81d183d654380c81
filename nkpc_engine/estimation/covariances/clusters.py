"""A panel's covariances: the moments summed by unit, by period or both, and Driscoll and Kraay's (1998)."""

from nkpc_engine.arrays import Array
from nkpc_engine.estimation.covariances.kernels import kernel_sum
from nkpc_engine.model.panel.rows import Panel
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spacing import PanelSpacing, Spacing


def cluster_sum(products: Array, choice: Covariance, spacing: Spacing, lead: int) -> Array:
    """n times the covariance of the moments (..., n, d). The one by both need not be positive definite."""
    assert isinstance(spacing, PanelSpacing)
    grid = spacing.on_grid(products)
    if choice.kind == "driscoll-kraay":
        return kernel_sum(grid.sum(axis=-2).mT, choice.kernel, period_bandwidth(choice, spacing, lead))
    if choice.by == "both":
        return _outer_sum(grid.sum(axis=-1)) + _outer_sum(grid.sum(axis=-2)) - _outer_sum(products.mT)
    return _outer_sum(grid.sum(axis=-1 if choice.by == "unit" else -2))


def period_bandwidth(choice: Covariance, spacing: PanelSpacing, lead: int) -> float:
    bandwidth = choice.bandwidth_for(spacing.periods, lead)
    assert bandwidth is not None
    return bandwidth


def cluster_count(choice: Covariance, spacing: Spacing) -> int:
    """G: how many independent draws the covariance rests on."""
    assert isinstance(spacing, PanelSpacing)
    if choice.by == "both":
        return min(spacing.units, spacing.periods)
    return spacing.units if choice.by == "unit" else spacing.periods


def small_sample_factor(choice: Covariance, panel: Panel, slopes: int) -> float:
    """As fixest has it. An effect that is nested in the clusters takes no degrees of freedom."""
    if not choice.small_sample:
        return 1.0
    nested = {"unit": ("unit",), "period": ("time",), "both": ("unit", "time"), None: ()}[choice.by]
    count = slopes + panel.absorbed - sum(panel.effect_counts.get(effect, 0) for effect in nested)
    if not choice.is_clustered:
        return panel.nobs / (panel.nobs - count)
    clusters = cluster_count(choice, panel.spacing)
    return clusters / (clusters - 1) * (panel.nobs - 1) / (panel.nobs - count)


def cluster_words(choice: Covariance) -> str:
    return "clustered by unit and by period" if choice.by == "both" else f"clustered by {choice.by}"


def _outer_sum(sums: Array) -> Array:
    return sums @ sums.mT
