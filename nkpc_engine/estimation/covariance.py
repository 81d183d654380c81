"""The long-run covariance S of the moments qₜuₜ, in the orthonormal instruments' coordinates."""

from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, solve
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.kernels import KERNELS, andrews_bandwidth, kernel_sum, newey_west_bandwidth
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.moving_average import fit_moving_average, innovations
from nkpc_engine.model.settings import Covariance


class LongRun(NamedTuple):
    matrix: Array
    """(..., K, K)"""
    bandwidth: Array
    """(...), NaN unless the kind is HAC."""


def long_run(moments: Moments, residuals: Array, choice: Covariance) -> LongRun:
    """S for residuals (..., T), whose batch axes broadcast against the moments'. The divisor is T."""
    no_bandwidth = np.full(residuals.shape[:-1], np.nan)
    if choice.kind == "iid":
        variance = residuals.var(axis=-1) if choice.centre else (residuals**2).mean(axis=-1)
        return LongRun(variance[..., None, None] * np.eye(moments.z.shape[-1]), no_bandwidth)
    if choice.kind == "west":
        products = _west_products(moments, residuals, west_order(choice, moments.lead))
    else:
        products = moments.q * residuals[..., None]
    if choice.centre:
        products = products - products.mean(axis=-2, keepdims=True)
    if choice.kind == "hac":
        return _hac(moments, products, choice)
    return LongRun(products.mT @ products / products.shape[-2], no_bandwidth)


def is_bilinear(choice: Covariance) -> bool:
    """Whether S(c) is a quadratic form in c, so that `term_covariance` gives it without the residuals."""
    if choice.kind == "hac":
        return choice.fixed_bandwidth is not None and not choice.prewhiten
    return choice.kind != "west"


def term_covariance(moments: Moments, choice: Covariance) -> Array:
    """The long-run covariance Ω of wₜ ⊗ qₜ, as (..., m, K, m, K): S(c) = Σᵢⱼ cᵢ cⱼ Ω[i, :, j, :]."""
    assert is_bilinear(choice)
    *batch, length, terms = moments.w.shape
    count = moments.z.shape[-1]
    if choice.kind == "iid":
        w = moments.w - moments.w.mean(axis=-2, keepdims=True) if choice.centre else moments.w
        kronecker: Array = (w.mT @ w / length)[..., :, None, :, None] * np.eye(count)[:, None, :]
        return kronecker
    products = (moments.w[..., :, None] * moments.q[..., None, :]).reshape(*batch, length, terms * count)
    if choice.centre:
        products = products - products.mean(axis=-2, keepdims=True)
    bandwidth = choice.fixed_bandwidth
    total: Array = products.mT @ products if bandwidth is None else kernel_sum(products, choice.kernel, bandwidth)
    return (total / length).reshape(*batch, terms, count, terms, count)


def with_bandwidth(choice: Covariance, bandwidth: float | None) -> Covariance:
    """The choice with an automatic bandwidth pinned to the value that it took."""
    if choice.kind != "hac" or choice.fixed_bandwidth is not None or bandwidth is None:
        return choice
    return choice.replace(bandwidth=float(bandwidth))


def west_order(choice: Covariance, lead: int) -> int:
    return max(lead, 1) if choice.order is None else choice.order


def describe(choice: Covariance, bandwidth: float | None = None, lead: int = 1) -> str:
    """The convention in words, for a table's footnote."""
    if choice.kind == "hac":
        rule = "Andrews" if choice.bandwidth == "andrews" else "Newey-West"
        if choice.lags is not None:
            width = f"{choice.lags} lag{'s' * (choice.lags != 1)} (bandwidth {choice.lags + 1})"
        elif choice.fixed_bandwidth is not None:
            width = f"bandwidth {choice.fixed_bandwidth:.4g}"
        else:
            width = f"{rule} bandwidth" + (f" {bandwidth:.2f}" if bandwidth is not None else "")
        words = [f"HAC, {KERNELS[choice.kernel].title} kernel, {width}"]
    elif choice.kind == "west":
        words = [f"West (1997), MA({west_order(choice, lead)})"]
    else:
        words = ["iid errors" if choice.kind == "iid" else "heteroskedasticity-robust"]
    words += ["prewhitened"] * choice.prewhiten + ["centred moments"] * choice.centre
    return ", ".join(words + ["scaled by T/(T−p)"] * choice.small_sample)


def _hac(moments: Moments, products: Array, choice: Covariance) -> LongRun:
    recolour = None
    if choice.prewhiten:
        now, before = products[..., 1:, :], products[..., :-1, :]
        slopes = solve(before.mT @ before, before.mT @ now)
        products, recolour = now - before @ slopes, np.eye(products.shape[-1]) - slopes.mT
    bandwidth = choice.fixed_bandwidth or _automatic_bandwidth(moments, products, choice)
    matrix = kernel_sum(products, choice.kernel, bandwidth) / moments.nobs
    if recolour is not None:
        matrix = solve(recolour, solve(recolour, matrix).mT)
    return LongRun(matrix, np.broadcast_to(bandwidth, matrix.shape[:-2]))


def _automatic_bandwidth(moments: Moments, products: Array, choice: Covariance) -> Array:
    """In the instruments' own units, without the constant's moment."""
    varying = (np.ptp(moments.z, axis=-2) > 0).reshape(-1, moments.z.shape[-1]).any(axis=0)
    own = (products @ moments.r)[..., varying if varying.any() else slice(None)]
    with np.errstate(all="ignore"):
        if choice.bandwidth == "andrews":
            return andrews_bandwidth(own, choice.kernel)
        bandwidth = newey_west_bandwidth(own, choice.kernel, choice.prewhiten)
    return np.maximum(bandwidth, moments.lead + 1.0) if choice.bandwidth is None else bandwidth


def _west_products(moments: Moments, residuals: Array, order: int) -> Array:
    """West (1997): dₜ = (zₜ + θ₁zₜ₊₁ + … + θ_q zₜ₊q) eₜ, of which there are T - q."""
    if order == 0:
        return moments.q * residuals[..., None]
    kept = moments.nobs - order
    if kept <= order:
        raise InputError(f"The sample of {moments.nobs} observations is too short for West's MA({order}) covariance.")
    flat = residuals.reshape(-1, moments.nobs)
    with np.errstate(all="ignore"):
        fitted = fit_moving_average(flat, order)
    shocks = innovations(flat, fitted).reshape(residuals.shape)
    weights = fitted.reshape(*residuals.shape[:-1], order, 1, 1)
    led = moments.q[..., :kept, :]
    for lead in range(1, order + 1):
        led = led + weights[..., lead - 1, :, :] * moments.q[..., lead : lead + kept, :]
    return led * shocks[..., :kept, None]
