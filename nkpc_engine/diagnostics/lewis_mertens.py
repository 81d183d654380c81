"""Lewis and Mertens' (2025) test of weak instruments, for n endogenous regressors and k excluded instruments.

The bias of 2SLS is measured by their absolute criterion, in units of the errors' standard deviations.
"""

from dataclasses import dataclass

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.diagnostics.effective_f import TOLERANCES
from nkpc_engine.diagnostics.rank import SINGULAR, FirstStage
from nkpc_engine.estimation.covariances.long_run import NEGLIGIBLE_VARIANCE, is_bilinear, term_covariance
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spacing import PanelSpacing

_STARTS, _ROUNDS = 12, 16


@dataclass(frozen=True)
class LewisMertens:
    statistic: float
    critical_values: dict[int, float]
    """At 5%, by the tolerated bias in per cent."""
    covariance: Covariance
    """The model's, unless that gives no joint covariance of several errors."""


def lewis_mertens(stage: FirstStage, dependent: Array, choice: Covariance) -> LewisMertens | NotApplicable:
    choice = choice if is_bilinear(choice) else Covariance()
    series = np.column_stack([stage.x, stage.partialled(dependent)])
    # Nothing changes if the regressors are mixed, or added to the dependent variable, so make the errors orthonormal.
    errors, triangle = np.linalg.qr(series - stage.q @ stage.slopes(series))
    if not (np.diag(triangle) ** 2 > NEGLIGIBLE_VARIANCE * (series**2).sum(axis=0)).all():
        return NotApplicable("The instruments fit some combination of the equation's series exactly.")
    whole = stage.moments
    omega = term_covariance(Moments(errors, stage.q, whole.lead, whole.spacing), choice) * whole.nobs / stage.left
    traces = np.einsum("akbk->ab", omega)
    if not (np.isfinite(traces).all() and np.linalg.eigvalsh(traces)[0] > NEGLIGIBLE_VARIANCE * traces.max()):
        return SINGULAR
    fitted = stage.slopes(stage.x) @ np.linalg.inv(triangle[:-1, :-1]) @ _inverse_root(traces[:-1, :-1])
    statistic = whole.nobs * np.linalg.eigvalsh(fitted.T @ fitted)[0]
    constant = np.ones((whole.nobs, 1))
    # A panel's effects make its errors sum to zero in each cluster.
    of_errors = Covariance(kind="robust") if isinstance(whole.spacing, PanelSpacing) else choice
    sigma = term_covariance(Moments(errors, constant, whole.lead, whole.spacing), of_errors)[:, 0, :, 0]
    if not np.linalg.eigvalsh(sigma)[0] > NEGLIGIBLE_VARIANCE * sigma.max():
        return SINGULAR
    return LewisMertens(float(statistic), critical_values(omega, sigma), choice)


def critical_values(omega: Array, sigma: Array) -> dict[int, float]:
    """`omega` (n + 1, k, n + 1, k) is the long-run covariance of the instruments times the first stages' errors and,
    last, the reduced form's. `sigma` is that of the errors themselves, up to scale.

    Imhof's approximation, at the upper bounds of three cumulants.
    """
    from scipy.special import chdtri

    count = omega.shape[1]
    scale = _inverse_root(np.einsum("akbk->ab", omega)[:-1, :-1] / count)
    blocks = np.einsum("ia,akbl,jb->ikjl", scale, omega[:-1, :, :-1], scale)
    roots, vectors = np.linalg.eigh(blocks.reshape(len(scale) * count, -1))
    vectors, powers = vectors.reshape(len(scale), count, -1), np.arange(1, 4)
    traces = np.linalg.eigvalsh(np.einsum("akr,pr,bkr->pab", vectors, roots ** powers[:, None], vectors))[:, -1]
    bound, values = bias_bound(omega, sigma), {}
    for share in TOLERANCES:
        first, second, third = (traces + powers * count * 100 * bound / share * roots[-1] ** (powers - 1)) * [1, 2, 8]
        freedom = 8 * second**3 / third**2
        values[share] = float(((chdtri(freedom, 0.05) - freedom) * third / (4 * second) + first) / count)
    return values


def bias_bound(omega: Array, sigma: Array) -> float:
    """B, for which the Nagar bias is at most B over the least eigenvalue of the concentration matrix."""
    regressors, count = len(omega) - 1, omega.shape[1]
    traces = np.einsum("akbk->ab", omega)
    of_stages = _inverse_root(traces[:-1, :-1])
    units = _inverse_root(sigma) * np.sqrt(np.linalg.eigvalsh(of_stages @ sigma[:-1, :-1] @ of_stages)[-1])
    psi = np.einsum("ia,akbl,bj->iklj", of_stages * np.sqrt(count), omega[:-1], units)
    centred = np.einsum("ikkj,mn->imnj", psi, np.eye(count)) / (regressors + 1) - psi
    if count > regressors + 1:
        return float(_largest_bias(centred) / count**0.5)
    # Nagar's approximation fails with so few instruments, so a wider bound stands in.
    plain, of_centred = (np.linalg.norm(part.reshape(-1, regressors + 1), 2) for part in (psi, centred))
    return float(max(plain, (2 * (regressors + 1) / count) ** 0.5 * of_centred))


def _largest_bias(centred: Array) -> float:
    """The maximum over the first stages' directions L (n, k), orthonormal rows, of the norm of the bias matrix.

    Given its leading singular vectors the norm is a quadratic form in L, which a power step raises.
    """
    regressors, count = centred.shape[:2]
    flat, identity = centred.transpose(0, 3, 1, 2), np.eye(regressors)
    # forms[a, j] is the matrix of entry (a, j) of the bias, as a quadratic form in vec L.
    forms = np.einsum("pq,ajkl->ajpkql", identity, flat) + np.einsum("ap,qjkl->ajpkql", identity, flat)
    forms = forms.reshape(-1, regressors * count, regressors * count)
    forms = (forms + forms.mT) / 2
    weights = np.random.default_rng(0).standard_normal((_STARTS, len(forms)))
    leading = np.linalg.eigh(np.tensordot(weights, forms, 1))[1][..., -1]
    largest = 0.0
    for _ in range(_ROUNDS):
        left, _, right = np.linalg.svd(leading.reshape(_STARTS, regressors, count), full_matrices=False)
        directions = (left @ right).reshape(_STARTS, -1)
        slopes = np.tensordot(directions, forms, (1, 2))
        left, sizes, right = np.linalg.svd((slopes @ directions[..., None]).reshape(_STARTS, regressors, -1))
        largest = max(largest, float(sizes.max()))
        weights = (left[:, :, :1] * right[:, :1]).reshape(_STARTS, 1, -1)
        # The form is indefinite, so a plain step can swing between two points. The shift damps that.
        leading = (weights @ slopes)[:, 0] + sizes[:, :1] / (4 * regressors) * directions
    return largest


def _inverse_root(matrix: Array) -> Array:
    roots, vectors = np.linalg.eigh(matrix)
    inverse: Array = vectors / np.sqrt(roots) @ vectors.T
    return inverse
