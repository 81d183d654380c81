"""The estimators that only a panel has, and what a panel's covariance asks of any estimate."""

from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.errors import EstimationError, InputError, listing
from nkpc_engine.estimation.cautions import UnitsLeftOut
from nkpc_engine.estimation.covariances.clusters import (
    cluster_count,
    cluster_sum,
    period_bandwidth,
    small_sample_factor,
)
from nkpc_engine.estimation.covariances.long_run import describe
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.instrumental.gmm import two_stage_least_squares
from nkpc_engine.estimation.method import Method
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.model.design import Design
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.panel.effects import within
from nkpc_engine.model.panel.rows import Panel
from nkpc_engine.model.settings import Covariance, Effect
from nkpc_engine.model.spacing import PanelSpacing
from nkpc_engine.model.terms import CONSTANT, term_series
from nkpc_engine.progress import Progress, silent

_SPARE_ROWS = 3


class UnitEstimates(NamedTuple):
    """Each unit's own estimate, in the panel's order. A unit with too few rows has NaN."""

    theta: Array
    """(N, p)"""
    covariance: Array
    """(N, p, p), by HAC."""

    @property
    def exists(self) -> Mask:
        return np.asarray(np.isfinite(self.theta).all(axis=1))


def require_clusters(design: Design) -> None:
    """A covariance from G clusters has rank G at most, and the estimate uses up one of them."""
    choice, estimator = design.spec.covariance, ESTIMATORS[design.spec.estimator]
    if not choice.is_clustered or not estimator.uses_covariance:
        return
    clusters = cluster_count(choice, design.spacing)
    kind = (
        "units"
        if choice.by in ("unit", "both") and design.panel and clusters == len(design.panel.places)
        else "periods"
    )
    if not estimator.is_first_step and clusters <= len(design.instruments):
        raise InputError(
            f"Too few clusters for the instruments: {estimator.title} weights {len(design.instruments)} of them by a "
            f"covariance from {clusters} {kind}. Use fewer instruments, 2SLS, or another covariance."
        )
    if clusters <= len(design.parameters):
        raise InputError(
            f"Too few clusters: {clusters} {kind} cannot give standard errors for {len(design.parameters)} parameters. "
            "Use another covariance."
        )


def panel_errors(design: Design, panel: Panel, covariance: Array) -> Array:
    """The estimates' covariance with its small-sample factor. Raises InputError unless it is positive definite."""
    choice = design.spec.covariance
    if choice.by == "both" and np.isfinite(covariance).all() and np.linalg.eigvalsh(covariance)[0] <= 0:
        raise not_positive_definite()
    return covariance * small_sample_factor(choice, panel, len(design.parameters))


def not_positive_definite() -> InputError:
    return InputError(
        "The covariance clustered by unit and by period is not positive definite, as often happens, since it is a "
        "difference. Cluster by one of them, or use Driscoll and Kraay's errors."
    )


def panel_bandwidth(design: Design) -> float | None:
    choice = design.spec.covariance
    if choice.kind == "driscoll-kraay" and isinstance(design.spacing, PanelSpacing):
        return period_bandwidth(choice, design.spacing, design.longest_lead)
    return None


def unit_estimates(design: Design, progress: Progress = silent) -> UnitEstimates:
    """By 2SLS with a constant, or by OLS if the model has no instruments. The units are one batch of samples.

    With time effects, each column first loses its period's mean.
    """
    panel, terms = design.panel, design.equation.terms
    assert panel is not None
    instruments = design.instruments or terms[1:]
    if ESTIMATORS[design.spec.estimator].exogenous_regressors:
        instruments = terms[1:]
    grid = panel.on_grid([term_series(term, design.data) for term in (*terms, *instruments)])
    if "time" in panel.spec.effects:
        grid -= np.einsum("cnt,nt->ct", grid, panel.weights)[:, None] / np.fmax(panel.weights.sum(axis=0), 1e-300)
    constants: list[Effect] = [] if CONSTANT in terms else ["unit"]
    by_unit = within(grid, panel.weights, constants).transpose(1, 2, 0)
    moments = Moments(by_unit[..., : len(terms)], by_unit[..., len(terms) :], design.longest_lead)
    with np.errstate(all="ignore"):
        batch = two_stage_least_squares(moments, design.equation, Covariance(), design.spec.optimiser, progress)
    is_short = panel.used.sum(axis=1) < len(instruments) + _SPARE_ROWS
    return UnitEstimates(np.where(is_short[:, None], np.nan, batch.theta), batch.covariance)


def mean_group(design: Design, progress: Progress) -> Fit:
    """Pesaran and Smith (1995)."""
    assert design.panel is not None
    if design.instruments:
        design.require_instruments()
    each = unit_estimates(design, progress)
    theta = each.theta[each.exists]
    if len(theta) < 2:
        raise EstimationError("Fewer than two units have an estimate of their own. Each needs more rows than that.")
    left_out = tuple(unit for unit, exists in zip(design.panel.units, each.exists, strict=True) if not exists)
    method = "2SLS" if design.instruments else "OLS"
    return Fit(
        design,
        theta.mean(axis=0),
        np.atleast_2d(np.cov(theta.T)) / len(theta),
        f"the mean of {len(theta)} units' own {method} estimates, with errors from their spread",
        cautions=(UnitsLeftOut(left_out),) if left_out else (),
        detail=each,
    )


def two_sample_2sls(design: Design, progress: Progress) -> Fit:
    """The second stage on every row that has y and the instruments, and each first stage likewise on its own."""
    panel, equation, data = design.panel, design.equation, design.data
    assert panel is not None and equation.affine is not None
    offset, slopes = equation.affine
    instruments = [term_series(term, data) for term in design.instruments]
    dependent, *regressors = (term_series(term, data) for term in equation.terms)
    stages = [panel.for_columns([series, *instruments]) for series in (dependent, *regressors)]

    # Each term's regression on the instruments, over its own rows.
    whole = np.zeros((len(data.units), data.calendar.length), bool)
    coefficients, samples = [], []
    for stage, series in zip(stages, (dependent, *regressors), strict=True):
        progress(0)
        net = stage.net([series, *instruments])
        values, z = net[:, 0], net[:, 1:]
        coefficients.append(np.linalg.lstsq(z, values)[0])
        whole[stage.places, stage.span.start : stage.span.stop] |= stage.used
        samples.append((stage, z, values))
    reduced = np.column_stack(coefficients)

    second, z, y = samples[0]
    fitted = z @ reduced[:, 1:] @ -slopes[1:]
    target = offset[0] * y + z @ reduced[:, 1:] @ offset[1:]
    theta = np.linalg.lstsq(fitted, target)[0]
    on_terms = equation.coefficients(theta)
    scores = np.zeros((len(theta), *whole.shape))
    _add_rows(scores, second, fitted * (target - fitted @ theta)[:, None])
    for index, (stage, first_z, values) in enumerate(samples[1:], 1):
        errors = values - first_z @ reduced[:, index]
        loadings = np.linalg.solve(first_z.T @ first_z, z.T @ fitted)
        _add_rows(scores, stage, on_terms[index] * errors[:, None] * first_z @ loadings)

    choice, bread = design.spec.covariance, np.linalg.inv(fitted.T @ fitted)
    rows = scores[:, whole].T
    spacing = PanelSpacing.of_panel(whole[whole.any(axis=1)])
    filling = cluster_sum(rows, choice, spacing, design.longest_lead) if choice.is_clustered else rows.T @ rows
    bandwidth = period_bandwidth(choice, spacing, design.longest_lead) if choice.has_kernel else None
    counts = tuple(stage.nobs for stage, is_known in zip(stages[1:], design.exogenous[1:], strict=True) if not is_known)
    words = (
        f"{describe(choice, bandwidth, design.longest_lead)}, allowing for both stages; the second stage has "
        f"{second.nobs:,} rows, and the first {listing(f'{count:,}' for count in dict.fromkeys(counts))}; σ and the "
        f"tests use the {panel.nobs:,} that have every term"
    )
    covariance = panel_errors(design, second, bread @ filling @ bread)
    return Fit(design, theta, covariance, words, bandwidth, wider_panel=second)


def _add_rows(grid: Array, stage: Panel, rows: Array) -> None:
    """Adds a stage's rows (n, p) to their places among all units and periods."""
    grid[:, stage.places, stage.span.start : stage.span.stop] += stage.spacing.on_grid(rows)


def _why_not_two_samples(design: Design) -> str | None:
    if design.equation.affine is None or design.equation.affine[1][0].any():
        return "Two-sample 2SLS needs an equation that is linear in its parameters, with none on the left side."
    if design.exogenous[1:].all():
        return "Every regressor is its own instrument, so there is no first stage. Use OLS."
    if design.spec.covariance.kind == "iid":
        return "Two-sample 2SLS has no iid errors here. Use clustered or heteroskedasticity-robust ones."
    return None


MEAN_GROUP = Method(mean_group)
TWO_SAMPLE = Method(two_sample_2sls, why_not=_why_not_two_samples)
