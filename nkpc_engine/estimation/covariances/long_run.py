"""The long-run covariance S of the moments qₜuₜ, in the orthonormal instruments' coordinates."""

import math
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, cholesky, solve
from nkpc_engine.estimation.covariances.clusters import cluster_sum, cluster_words
from nkpc_engine.estimation.covariances.kernels import KERNELS, data_bandwidth, kernel_sum, neighbours
from nkpc_engine.estimation.covariances.moving_average import fit_moving_average, innovations
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spacing import Spacing
from nkpc_engine.prose import counted

NEGLIGIBLE_VARIANCE = 1e-11


class LongRun(NamedTuple):
    matrix: Array
    """(..., K, K)"""
    bandwidth: Array
    """(...), NaN unless the kind is HAC."""


def long_run(moments: Moments, residuals: Array, choice: Covariance, bandwidth: Array | None = None) -> LongRun:
    """S for residuals (..., T), whose batch axes broadcast against the moments'. The divisor is T.

    `bandwidth` (...) stands in for an automatic one.
    """
    no_bandwidth = np.full(residuals.shape[:-1], np.nan)
    if choice.kind == "iid":
        variance = residuals.var(axis=-1) if choice.centre else (residuals**2).mean(axis=-1)
        return LongRun(variance[..., None, None] * np.eye(moments.z.shape[-1]), no_bandwidth)
    if moments.dummied:
        others = np.delete(residuals, moments.dummied, axis=-1)
        undummied = long_run(moments.undummied, others, choice, bandwidth)
        dummied = (residuals**2).mean(axis=-1)[..., None, None] * _dummied_part(moments)
        return undummied._replace(matrix=undummied.matrix * others.shape[-1] / moments.nobs + dummied)
    if choice.kind == "west":
        choice.require_room(moments.nobs, moments.lead)
        products = _west_products(moments, residuals, choice.ma_order(moments.lead))
    else:
        products = moments.q * residuals[..., None]
    if choice.centre:
        products = products - products.mean(axis=-2, keepdims=True)
    if choice.is_clustered:
        return LongRun(cluster_sum(products, choice, moments.spacing, moments.lead) / moments.nobs, no_bandwidth)
    if choice.kind == "hac":
        return _hac(moments, products, choice, bandwidth)
    return LongRun(products.mT @ products / products.shape[-2], no_bandwidth)


def weight_root(covariance: Array) -> Array:
    """The Cholesky factor of S, or NaN if some combination of the orthonormal moments has no variance."""
    try:
        root: Array = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        root = cholesky(covariance)
    safe = root.diagonal(0, -2, -1).min(axis=-1) ** 2 > NEGLIGIBLE_VARIANCE * covariance.diagonal(0, -2, -1).max(
        axis=-1
    )
    return root if safe.all() else np.where(safe[..., None, None], root, np.nan)


def is_bilinear(choice: Covariance) -> bool:
    """Whether S(c) is a quadratic form in c, so that `term_covariance` gives it without the residuals."""
    if choice.kind == "hac":
        return not (choice.is_data_driven or choice.prewhiten)
    return choice.kind != "west"


def term_covariance(moments: Moments, choice: Covariance, bandwidth: Array | None = None) -> Array:
    """The long-run covariance Ω of wₜ ⊗ qₜ, as (..., m, K, m, K): S(c) = Σᵢⱼ cᵢ cⱼ Ω[i, :, j, :].

    `bandwidth` (...) stands in for an automatic one.
    """
    assert is_bilinear(choice if bandwidth is None else with_bandwidth(choice, 1.0))
    *batch, length, terms = moments.w.shape
    count = moments.z.shape[-1]
    if choice.kind == "iid":
        w = moments.w - moments.w.mean(axis=-2, keepdims=True) if choice.centre else moments.w
        kronecker: Array = (w.mT @ w / length)[..., :, None, :, None] * np.eye(count)[:, None, :]
        return kronecker
    if moments.dummied:
        gram = moments.w.mT @ moments.w / length
        dummied = gram[..., :, None, :, None] * _dummied_part(moments)[..., None, :, None, :]
        undummied = term_covariance(moments.undummied, choice, bandwidth)
        whole: Array = undummied * moments.undummied.nobs / length + dummied
        return whole
    products = (moments.w[..., :, None] * moments.q[..., None, :]).reshape(*batch, length, terms * count)
    if choice.centre:
        products = products - products.mean(axis=-2, keepdims=True)
    width = (choice.bandwidth_for(length, moments.lead) or bandwidth) if choice.kind == "hac" else None
    if choice.is_clustered:
        total = cluster_sum(products, choice, moments.spacing, moments.lead)
    elif width is None:
        total = products.mT @ products
    else:
        total = kernel_sum(products, choice.kernel, width, moments.spacing)
    omega: Array = total.reshape(*batch, terms, count, terms, count) / length
    return omega


def with_bandwidth(choice: Covariance, bandwidth: float | None) -> Covariance:
    """The choice with an automatic bandwidth pinned to the value that it took."""
    if choice.kind != "hac" or choice.fixed_bandwidth is not None or bandwidth is None:
        return choice
    return choice.replace(bandwidth=float(bandwidth))


def describe(choice: Covariance, bandwidth: float | None = None, lead: int = 1) -> str:
    """The convention in words, for a table's footnote."""
    if choice.has_kernel:
        rule = "Andrews" if choice.bandwidth == "andrews" else "Newey-West"
        if choice.lags is not None:
            width = f"{lag_words(choice, choice.lags + 1)} (bandwidth {choice.lags + 1})"
            if choice.kernel == "quadratic-spectral":
                width = _width(choice, choice.lags + 1)
        elif choice.fixed_bandwidth is not None:
            width = _width(choice, choice.fixed_bandwidth)
        elif not choice.is_data_driven:
            width = "lags set by the sample size"
            if bandwidth is not None:
                width = f"{lag_words(choice, bandwidth)} (bandwidth {bandwidth:g}), set by the sample size"
        else:
            width = f"{rule} {'bandwidth' if bandwidth is None else _width(choice, bandwidth)}"
            if choice.bandwidth == "newey-west-floored" and bandwidth == lead + 1:
                width = f"{_width(choice, bandwidth)}, raised from the Newey-West choice to cover the longest lead"
        words = [
            f"{'HAC' if choice.kind == 'hac' else 'Driscoll-Kraay'}, {KERNELS[choice.kernel].title} kernel, {width}"
        ]
    elif choice.kind == "cluster":
        words = [cluster_words(choice)]
    elif choice.kind == "west":
        words = [f"West (1997), MA({choice.ma_order(lead)})"]
    else:
        words = ["iid errors" if choice.kind == "iid" else "heteroskedasticity-robust"]
    if choice.prewhiten:
        words.append("prewhitened")
    if choice.centre:
        words.append("centred moments")
    if choice.small_sample:
        words.append("with the small-sample factor of fixest" if choice.is_clustered else "scaled by T/(T−p)")
    return ", ".join(words)


def _width(choice: Covariance, bandwidth: float) -> str:
    return f"bandwidth {bandwidth:.4g} ({lag_words(choice, bandwidth)})"


def lag_words(choice: Covariance, bandwidth: float) -> str:
    """How many lags have a weight that is not zero."""
    count = math.ceil(bandwidth) - 1
    return "all lags" if choice.kernel == "quadratic-spectral" else counted(count, "lag")


def _dummied_part(moments: Moments) -> Array:
    """Gives each dummied observation a variance of its own, unrelated to the rest, so S is not singular.

    The other estimates, their errors and J are then exactly those of the sample without it.
    """
    instruments = moments.q[..., moments.dummied, :]
    part: Array = instruments.mT @ instruments / moments.nobs
    return part


def _hac(moments: Moments, products: Array, choice: Covariance, pinned: Array | None) -> LongRun:
    recolour: Array | None = None
    spacing = moments.spacing
    if choice.prewhiten:
        now, before = neighbours(products, spacing)
        spacing = Spacing.of(spacing.rows(moments.nobs)[1:][spacing.linked(moments.nobs)])
        gram = before.mT @ before
        # An impulse dummy's moment is zero throughout. The ridge keeps its rounding errors out of the VAR.
        ridge = 1e-14 * np.trace(gram, axis1=-2, axis2=-1)[..., None, None] * np.eye(gram.shape[-1])
        slopes = solve(gram + ridge, before.mT @ now)
        products, recolour = now - before @ slopes, np.eye(products.shape[-1]) - slopes.mT
    bandwidth = choice.bandwidth_for(moments.nobs, moments.lead) or (
        _automatic_bandwidth(moments, products, choice, spacing) if pinned is None else pinned
    )
    matrix: Array = kernel_sum(products, choice.kernel, bandwidth, spacing) / moments.nobs
    if recolour is not None:
        matrix = solve(recolour, solve(recolour, matrix).mT)
    return LongRun(matrix, np.full(matrix.shape[:-2], bandwidth))


def _automatic_bandwidth(moments: Moments, products: Array, choice: Covariance, spacing: Spacing) -> Array:
    """In the instruments' own units, without the constant's moment unless there is no other."""
    varying = np.ptp(moments.z, axis=-2, keepdims=True) > 0
    rescaled = (products @ moments.r) * (varying | ~varying.any(axis=-1, keepdims=True))
    return data_bandwidth(rescaled, choice, moments.lead, spacing)


def _west_products(moments: Moments, residuals: Array, order: int) -> Array:
    """West (1997): dₜ = (zₜ + θ₁zₜ₊₁ + … + θ_q zₜ₊q) eₜ, of which there are T - q."""
    if order == 0:
        return moments.q * residuals[..., None]
    kept = moments.nobs - order
    flat = residuals.reshape(-1, moments.nobs)
    with np.errstate(all="ignore"):
        fitted = fit_moving_average(flat, order, moments.spacing)
    shocks = innovations(flat, fitted, moments.spacing).reshape(residuals.shape)
    weights = fitted.reshape(*residuals.shape[:-1], order, 1, 1)
    led = moments.q[..., :kept, :]
    for lead in range(1, order + 1):
        later = moments.q[..., lead : lead + kept, :]
        if moments.spacing.has_gaps:
            later = later * moments.spacing.linked(moments.nobs, lead)[:kept, None]
        led = led + weights[..., lead - 1, :, :] * later
    return led * shocks[..., :kept, None]
