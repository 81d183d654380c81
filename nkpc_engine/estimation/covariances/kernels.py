"""HAC kernels, and the bandwidths of Andrews (1991) and Newey and West (1994) as R's sandwich computes them."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.model.settings import Covariance, KernelName
from nkpc_engine.model.spacing import UNBROKEN, Spacing

_LONGEST_DIRECT = 400
_FEW_LAGS = 16
_BLOCK, _LARGE_BATCH = 16, 30_000


class Kernel(NamedTuple):
    title: str
    weight: Callable[[Array], Array]
    """Of lag / bandwidth."""
    order: int
    constant: float
    pilot_rate: float


def _parzen(x: Array) -> Array:
    return np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * np.maximum(1 - x, 0) ** 3)


def _quadratic_spectral(x: Array) -> Array:
    angle = np.maximum(6 * np.pi * x / 5, 1e-3)
    small = 1 - (6 * np.pi * x / 5) ** 2 / 10  # the formula cancels near zero
    weight: Array = np.where(angle > 1e-3, 3 * (np.sin(angle) / angle - np.cos(angle)) / angle**2, small)
    return weight


KERNELS: dict[KernelName, Kernel] = {
    "bartlett": Kernel("Bartlett", lambda x: np.maximum(1 - x, 0), 1, 1.1447, 2 / 9),
    "parzen": Kernel("Parzen", _parzen, 2, 2.6614, 4 / 25),
    "quadratic-spectral": Kernel("quadratic spectral", _quadratic_spectral, 2, 1.3221, 2 / 25),
}


def kernel_sum(moments: Array, kernel: KernelName, bandwidth: float | Array, spacing: Spacing = UNBROKEN) -> Array:
    """Σₛ Σₜ k((s - t)/b) gₛ gₜ' for moments (..., T, n), with one bandwidth or one for each member of the batch."""
    moments = spacing.on_calendar(moments)
    length = moments.shape[-2]
    if isinstance(bandwidth, float) and length <= _LONGEST_DIRECT:
        smoothed = _smoothed(moments, kernel, bandwidth)
    elif kernel != "quadratic-spectral" and (longest := np.fmax.reduce(bandwidth, None, initial=0.0)) <= _FEW_LAGS:
        lags = np.arange(1, min(math.ceil(longest), length))
        # One side of the window, doubled. The other is its transpose.
        weights = 2 * KERNELS[kernel].weight(lags / np.asarray(bandwidth)[..., None])
        if length > _LONGEST_DIRECT:  # a product for each lag needs no long temporary array
            one_sided: Array = moments.mT @ moments
            for lag in lags.tolist():
                one_sided += weights[..., lag - 1, None, None] * (moments[..., lag:, :].mT @ moments[..., :-lag, :])
            return (one_sided + one_sided.mT) / 2
        smoothed = moments.copy()
        for lag in lags.tolist():
            smoothed[..., lag:, :] += weights[..., lag - 1, None, None] * moments[..., :-lag, :]
    else:
        size = 1 << (2 * length - 1).bit_length()
        distance = np.minimum(np.arange(size), size - np.arange(size))
        window = np.fft.rfft(KERNELS[kernel].weight(distance / np.asarray(bandwidth)[..., None])).real
        smoothed = np.fft.irfft(np.fft.rfft(moments.mT, size) * window[..., None, :], size)[..., :length].mT
    total: Array = moments.mT @ smoothed
    return (total + total.mT) / 2


def _smoothed(moments: Array, kernel: KernelName, bandwidth: float) -> Array:
    """The weights times the moments. A large batch takes blocks of rows, which skips most of a short window's zeros."""
    length, reach = moments.shape[-2], math.ceil(bandwidth) - 1
    weights = _weight_matrix(kernel, bandwidth, length)
    if kernel == "quadratic-spectral" or 4 * reach > length or moments.size < _LARGE_BATCH:
        return weights @ moments
    # Moments that are stored by columns make one matrix, and so one product for the whole batch.
    series = moments.mT.reshape(-1, length) if moments.mT.flags.c_contiguous else moments.mT
    smoothed = np.empty_like(series)
    for start in range(0, length, _BLOCK):
        rows, near = slice(start, start + _BLOCK), slice(max(start - reach, 0), start + _BLOCK + reach)
        np.matmul(series[..., near], weights[near, rows], out=smoothed[..., rows])
    return smoothed.reshape(moments.mT.shape).mT


@lru_cache(maxsize=8)
def _weight_matrix(kernel: KernelName, bandwidth: float, length: int) -> Array:
    lags = np.arange(length)
    return KERNELS[kernel].weight(np.abs(lags[:, None] - lags) / bandwidth)


def data_bandwidth(moments: Array, choice: Covariance, lead: int, spacing: Spacing = UNBROKEN) -> Array:
    """The bandwidth that the choice's rule takes from the moments (..., T, n), in the instruments' own units."""
    with np.errstate(all="ignore"):
        if choice.bandwidth == "andrews":
            return andrews_bandwidth(moments, choice.kernel, spacing)
        bandwidth = newey_west_bandwidth(moments, choice.kernel, choice.prewhiten, spacing)
    return np.maximum(bandwidth, lead + 1.0) if choice.bandwidth == "newey-west-floored" else bandwidth


def neighbours(moments: Array, spacing: Spacing) -> tuple[Array, Array]:
    """Each row of (..., T, n) that has a predecessor, and that predecessor."""
    now, before = moments[..., 1:, :], moments[..., :-1, :]
    if not spacing.has_gaps:
        return now, before
    linked = spacing.linked(moments.shape[-2])
    return now[..., linked, :], before[..., linked, :]


def andrews_bandwidth(moments: Array, kernel: KernelName, spacing: Spacing = UNBROKEN) -> Array:
    """From an AR(1) with an intercept for each of the moments (..., T, n), equally weighted."""
    now, before = (part - part.mean(axis=-2, keepdims=True) for part in neighbours(moments, spacing))
    size = (before**2).sum(axis=-2)
    rho = (now * before).sum(axis=-2) / np.where(size > 0, size, 1)
    variance = ((now - rho[..., None, :] * before) ** 2).mean(axis=-2)
    density = (variance / variance.max(axis=-1, keepdims=True)) ** 2 / (1 - rho) ** 4
    shape = (1 - rho**2) ** 2 if KERNELS[kernel].order == 1 else (1 - rho) ** 4
    alpha = (4 * rho**2 * density / shape).sum(axis=-1) / density.sum(axis=-1)
    return _bandwidth(kernel, alpha, moments.shape[-2])


def newey_west_bandwidth(moments: Array, kernel: KernelName, prewhitened: bool, spacing: Spacing = UNBROKEN) -> Array:
    """From the first autocovariances of the sum of the moments (..., T, n)."""
    total = spacing.on_calendar(moments.sum(axis=-1), axis=-1)
    length = moments.shape[-2] + prewhitened
    pilot = int((3 if prewhitened else 4) * (length / 100) ** KERNELS[kernel].pilot_rate)
    lags = np.arange(1, pilot + 1)
    covariances = np.stack([(total[..., lag:] * total[..., :-lag]).sum(axis=-1) for lag in lags], axis=-1)
    level = (total**2).sum(axis=-1) + 2 * covariances.sum(axis=-1)
    return _bandwidth(kernel, (2 * covariances @ lags ** KERNELS[kernel].order / level) ** 2, length)


def _bandwidth(kernel: KernelName, alpha: Array, length: int) -> Array:
    chosen = KERNELS[kernel]
    return np.maximum(chosen.constant * (alpha * length) ** (1 / (2 * chosen.order + 1)), 1e-6)
