"""Our estimates beside those of linearmodels, run here, and of R and gretl, kept as figures."""

import numpy as np
import pytest
from fitting import SYSTEM, UNIT_SQUARE, errors, euro_fit, j
from linearmodels.iv import IV2SLS, IVGMM, IVGMMCUE, IVLIML
from numpy.testing import assert_allclose
from support import HYBRID, euro_design

from nkpc_engine.estimation.covariances.presets import PRESETS
from nkpc_engine.model.settings import Covariance, Optimiser

PEER_OPTIONS = [
    (Covariance(kind="robust"), "robust", {}),
    (Covariance(lags=7), "kernel", {"kernel": "bartlett", "bandwidth": 7}),
    (Covariance(lags=30), "kernel", {"kernel": "bartlett", "bandwidth": 30}),
    (Covariance(lags=3, kernel="parzen"), "kernel", {"kernel": "parzen", "bandwidth": 3}),
    (Covariance(bandwidth=2.5, kernel="quadratic-spectral"), "kernel", {"kernel": "qs", "bandwidth": 2.5}),
]
IID = (Covariance(kind="iid"), "unadjusted", {})
R_GMM = PRESETS["R gmm"].applied_to(Covariance())


def peer_arrays():
    design = euro_design()
    return design.w[:, 0], design.w[:, 1:3], design.w[:, 3:], design.z[:, 2:]


def assert_same(fit, peer, tolerance=1e-8):
    assert_allclose(fit.theta, peer.params, atol=tolerance)
    assert_allclose(fit.covariance, peer.cov, atol=tolerance)


@pytest.mark.parametrize("small", [False, True])
@pytest.mark.parametrize(("choice", "kind", "options"), [IID, *PEER_OPTIONS])
def test_k_class_estimators_match_linearmodels(choice, kind, options, small):
    y, exogenous, endogenous, excluded = peer_arrays()
    peers = {
        "ols": IV2SLS(y, np.hstack([exogenous, endogenous]), None, None),
        "2sls": IV2SLS(y, exogenous, endogenous, excluded),
        "liml": IVLIML(y, exogenous, endogenous, excluded),
    }
    for name, model in peers.items():
        fit = euro_fit(estimator=name, covariance=choice.replace(small_sample=small))
        assert_same(fit, peer := model.fit(cov_type=kind, debiased=small, **options))
    assert fit.tests["anderson_rubin_lr"].statistic == pytest.approx(peer.anderson_rubin.stat)


@pytest.mark.parametrize(("estimator", "rounds"), [("gmm", 2), ("gmm-iterated", 500)])
@pytest.mark.parametrize(("choice", "kind", "options"), PEER_OPTIONS[:2] + PEER_OPTIONS[3:])
def test_the_linearmodels_preset_gives_its_gmm(choice, kind, options, estimator, rounds):
    fit = euro_fit(estimator=estimator, covariance=PRESETS["linearmodels"].applied_to(choice))
    model = IVGMM(*peer_arrays(), weight_type=kind, **options)
    peer = model.fit(iter_limit=rounds, tol=1e-18, cov_type=kind, **options)
    assert_same(fit, peer, 1e-7)
    assert j(fit) == pytest.approx(peer.j_stat.stat, abs=1e-6)


def test_centred_cue_matches_linearmodels():
    fit = euro_fit(estimator="gmm-cue", covariance=Covariance(kind="robust", centre=True), bounds=UNIT_SQUARE)
    peer = IVGMMCUE(*peer_arrays(), weight_type="robust", center=True).fit()
    assert_allclose(fit.theta, peer.params, atol=1e-4)
    assert j(fit) == pytest.approx(peer.j_stat.stat, abs=1e-6)


# R 4, gmm 1.7: the forward coefficient, its standard error, J and the bandwidth.
@pytest.mark.parametrize(
    ("estimator", "changes", "expected"),
    [
        ("gmm", {}, (0.646806179, 0.0517286424, 9.72377591, 1.33391599)),
        ("gmm-iterated", {}, (0.651369253, 0.0524686312, 9.66800842, 1.52223797)),
        ("gmm-cue", {}, (0.64783162, 0.0539930974, 9.32995991, 1.33391599)),
        ("gmm-cue", {"prewhiten": False}, (0.668906422, 0.058745066, 9.64503368, 2.42861707)),
    ],
)
def test_the_r_preset_gives_the_defaults_of_gmm(estimator, changes, expected):
    fit = euro_fit(estimator=estimator, covariance=R_GMM.replace(**changes), optimiser=Optimiser(starts=1))
    assert_allclose((fit.theta[2], errors(fit)[2], j(fit), fit.bandwidth), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("kernel", "prewhiten", "expected"),
    [
        ("bartlett", False, (0.644099224, 0.0774603779, 3.77676187)),
        ("bartlett", True, (0.655508554, 0.0274783688, 10.7534144)),
        ("parzen", False, (0.66466214, 0.0238825454, 14.1328621)),
        ("parzen", True, (0.653996898, 0.0226200294, 14.8050964)),
        ("quadratic-spectral", False, (0.664424728, 0.019998164, 7.02076235)),
        ("quadratic-spectral", True, (0.650877881, 0.019870935, 7.3547073)),
    ],
)
def test_newey_west_bandwidths_match_r_sandwich(kernel, prewhiten, expected):
    fit = euro_fit(covariance=R_GMM.replace(kernel=kernel, prewhiten=prewhiten, bandwidth="newey-west"))
    assert_allclose((fit.theta[2], errors(fit)[2], fit.bandwidth), expected, rtol=1e-7)


def test_ols_with_an_automatic_bandwidth_matches_r_sandwich():
    fit = euro_fit(estimator="ols", covariance=Covariance(bandwidth="newey-west"))
    assert_allclose((fit.bandwidth, *errors(fit)[1:3]), (1.92351607, 0.0756632585, 0.0589013266), rtol=1e-7)


# gretl 2022c with hac_lag 4; its two-step GMM was started from 2SLS weights.
@pytest.mark.parametrize(
    ("estimator", "value", "error"),
    [("2sls", 0.654919425, 0.094204663), ("gmm", 0.651999577, 0.070055674), ("gmm-iterated", 0.665629668, 0.069115099)],
)
def test_the_gretl_preset_gives_its_figures(estimator, value, error):
    fit = euro_fit(estimator=estimator, covariance=PRESETS["gretl"].applied_to(HYBRID.covariance))
    assert_allclose((fit.theta[2], errors(fit)[2]), (value, error), atol=1e-6)


def test_system_fiml_has_the_published_standard_errors():
    """Bårdsen, Jansen and Nymoen (2002), Table 1, which has the small-sample factor."""
    fit = euro_fit(SYSTEM, covariance=Covariance(small_sample=True))
    published = {"c": 0.1284, "a2": 0.0220, "b0": 0.1555, "b1": 0.0988, "b2": 0.0907, "b3": 0.0305}
    assert {name: fit.estimates[name].std_error for name in published} == pytest.approx(published, abs=1e-4)
    assert fit.sigma == pytest.approx(0.290186, abs=1e-4)
    assert np.abs(fit.detail.roots).max() < 1


@pytest.mark.parametrize("preset", PRESETS.values(), ids=PRESETS)
def test_a_preset_leaves_its_own_result_alone(preset):
    for choice in (Covariance(), Covariance(kind="west", order=2), Covariance(kind="iid"), Covariance(bandwidth=3.5)):
        once = preset.applied_to(choice)
        assert preset.applied_to(once) == once
