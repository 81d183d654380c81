import numpy as np
import pytest
from known_processes import euro_evidence
from scipy.linalg import polar, sqrtm
from scipy.optimize import minimize
from scipy.stats import ncx2
from support import HYBRID, euro_design

from nkpc_engine.diagnostics.lewis_mertens import bias_bound, critical_values, lewis_mertens
from nkpc_engine.diagnostics.rank import FirstStage
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.model.regression import regressors_of
from nkpc_engine.model.settings import Covariance


def random_covariance(regressors, count, seed):
    size = (regressors + 1) * count
    root = np.random.default_rng(seed).standard_normal((size, size)) + 2 * np.eye(size)
    return (root @ root.T).reshape(regressors + 1, count, regressors + 1, count)


def inverse_root(matrix):
    roots, vectors = np.linalg.eigh(matrix)
    return vectors / np.sqrt(roots) @ vectors.T


@pytest.mark.parametrize(("regressors", "count"), [(1, 5), (2, 8), (3, 12)])
def test_with_iid_errors_it_is_stock_and_yogos_test_under_nagars_approximation(regressors, count):
    sigma = np.eye(regressors + 1) + 0.3
    omega = np.einsum("ab,kl->akbl", sigma, np.eye(count))
    bound = (count - regressors - 1) / count
    assert bias_bound(omega, sigma) == pytest.approx(bound)
    assert critical_values(omega, sigma)[10] == pytest.approx(
        ncx2.ppf(0.95, count, count * bound / 0.1) / count, rel=1e-3
    )


@pytest.mark.parametrize(("regressors", "count", "seed"), [(2, 4, 0), (2, 6, 1), (3, 5, 2)])
def test_the_bound_is_the_maximum_of_the_papers_kronecker_form(regressors, count, seed):
    omega, n, k = random_covariance(regressors, count, seed), regressors, count

    def traces(size, inner):
        return np.kron(np.eye(size), np.eye(inner).reshape(-1, 1))

    w, own = omega.reshape((n + 1) * k, -1), np.einsum("akbk->ab", omega)
    psi = np.kron(np.kron(inverse_root(own[:-1, :-1] / k), np.eye(k)) @ w[: n * k], np.eye(k))
    sigma = random_covariance(n, 1, seed + 10)[:, 0, :, 0]
    units = inverse_root(sigma) * np.linalg.norm(inverse_root(own[:-1, :-1]) @ sqrtm(sigma[:-1, :-1]), 2)
    centred = (traces(n, k) @ traces(n, k).T / (n + 1) - np.eye(n * k * k)) @ psi @ traces(n + 1, k) @ units
    swap = np.eye(n * n).reshape(n, n, -1).swapaxes(0, 1).reshape(n * n, -1)
    outer = traces(n, n).T @ (np.eye(n**3) + np.kron(swap, np.eye(n)))

    def bias(free):
        rows = polar(free.reshape(n, k))[0]
        return -np.linalg.norm(outer @ np.kron(np.kron(np.eye(n), rows), rows) @ centred, 2) / np.sqrt(k)

    starts = sorted(np.random.default_rng(seed).standard_normal((400, n * k)), key=bias)[:3]
    assert bias_bound(omega, sigma) == pytest.approx(-min(minimize(bias, start).fun for start in starts), rel=0.01)


def test_with_one_regressor_it_is_the_effective_f_with_a_stricter_criterion():
    spec = HYBRID.replace(instruments=(*HYBRID.instruments, "s"))
    design, effective = euro_design(spec), euro_evidence(spec).strength.effective_f
    stage = FirstStage(Moments(design.w, design.z, 1), regressors_of(design.equation, design.w, design.z))
    found = lewis_mertens(stage, design.w[:, 0], spec.covariance)
    assert found.statistic == pytest.approx(effective.statistic)
    assert found.critical_values[10] > effective.critical_values[10]
    iid = spec.replace(covariance=Covariance(kind="iid"))
    expected = euro_evidence(iid).strength.effective_f.critical_values
    assert lewis_mertens(stage, design.w[:, 0], iid.covariance).critical_values == pytest.approx(expected, rel=0.02)


def test_with_iid_errors_the_statistic_is_cragg_and_donalds():
    strength = euro_evidence(covariance=Covariance(kind="iid")).strength
    assert strength.lewis_mertens.statistic == pytest.approx(strength.cragg_donald.statistic)
    assert strength.deciding.name == "lewis_mertens"
