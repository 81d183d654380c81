import numpy as np
import pytest
from known_processes import PUBLISHED, euro_evidence, evidence_of
from scipy import linalg, stats
from support import CALVO, HYBRID, euro_data, euro_design, quarterly

from nkpc_engine.diagnostics.auxiliary import without
from nkpc_engine.diagnostics.rank import cragg_donald
from nkpc_engine.diagnostics.stock_yogo import critical_values, weak_instrument_threshold
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.statistic import NotApplicable, Statistic
from nkpc_engine.model.building import build_design
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec

RANK_TESTS = ("cragg_donald", "anderson_lm", "kleibergen_paap_lm", "kleibergen_paap_f")
ONE_ENDOGENOUS = HYBRID.replace(instruments=(*HYBRID.instruments, "s"))


def split(design):
    regressors, exogenous = design.w[:, 1:], design.exogenous[1:]
    excluded = [term not in design.equation.terms for term in design.instruments]
    return design.w[:, 0], regressors[:, exogenous], regressors[:, ~exogenous], design.z[:, excluded]


def newey_west(scores, lags):
    total = scores.T @ scores
    for lag in range(1, lags + 1):
        overlap = scores[lag:].T @ scores[:-lag]
        total += (1 - lag / (lags + 1)) * (overlap + overlap.T)
    return total / len(scores)


def rk_by_the_paper(x, z, errors, lags):
    """Kleibergen and Paap (2006), with the whole Kronecker covariance."""
    nobs, rank = len(x), x.shape[1] - 1
    left, right = (linalg.inv(linalg.sqrtm(m.T @ m / nobs)) for m in (z, x))
    theta = left @ z.T @ x @ right / nobs
    u, _, vt = np.linalg.svd(theta)
    pick = np.kron(vt[rank:], u[:, rank:].T)
    scores = np.array([np.kron(e, q) for e, q in zip(errors @ right, z @ left, strict=True)])
    tested = pick @ theta.ravel("F")
    return nobs * tested @ np.linalg.solve(pick @ newey_west(scores, lags) @ pick.T, tested)


def statistics(evidence, names=RANK_TESTS):
    return [evidence.tests[name].statistic for name in names]


@pytest.mark.parametrize(
    "spec",
    [
        HYBRID,
        ONE_ENDOGENOUS,
        HYBRID.replace(instruments=("1", "pi(-2 to -5)", "s(-1 to -2)", "emugap(-1 to -2)")),
        HYBRID.replace(equation="pi = gamma_f*pi(+1) + lambda*s", parameters=("gamma_f", "lambda")),
    ],
)
def test_rank_tests_match_the_textbook_formulas(spec):
    design = euro_design(spec)
    _, given, x, z = split(design)
    x, z = without(x, given), without(z, given)
    errors, nobs, scale = without(x, z), design.nobs, (design.nobs - design.z.shape[1]) / z.shape[1]
    odds = linalg.eigh(x.T @ x - errors.T @ errors, errors.T @ errors)[0][0]
    expected = [odds * scale, nobs * odds / (1 + odds), rk_by_the_paper(x, z, x, 4)]
    evidence = evidence_of(design)
    assert statistics(evidence) == pytest.approx([*expected, rk_by_the_paper(x, z, errors, 4) * scale / nobs])
    assert evidence.tests["kleibergen_paap_lm"].df == z.shape[1] - x.shape[1] + 1


def test_first_stages_and_sargan_match_linearmodels():
    from linearmodels.iv import IV2SLS

    evidence = euro_evidence(PUBLISHED)
    peer = IV2SLS(*split(evidence.estimated.design)).fit(cov_type="unadjusted")
    stages, table = evidence.strength.stages, peer.first_stage.diagnostics
    assert [stage.partial_r2 for stage in stages] == pytest.approx(list(table["partial.rsquared"]))
    assert [stage.shea_r2 for stage in stages] == pytest.approx(list(table["shea.rsquared"]))
    assert evidence.sargan.statistic == pytest.approx(peer.sargan.stat)
    assert euro_evidence().sargan.statistic == pytest.approx(peer.sargan.stat)


def test_the_conditional_f_exposes_a_pair_that_only_looks_strong():
    z, noise = np.split(np.random.default_rng(3).standard_normal((400, 7)), [4], axis=1)
    a, b = 5 * z.sum(axis=1) + noise[:, 0], 5 * z.sum(axis=1) + noise[:, 1]
    data = quarterly(y=a + b + noise[:, 2], a=a, b=b, **{f"z{i}": z[:, i] for i in range(4)})
    spec = ModelSpec("pair", "y = p*a + q*b", ("p", "q"), instruments=("z0", "z1", "z2", "z3"))
    strength = evidence_of(build_design(spec.replace(covariance=Covariance(kind="iid")), data)).strength
    assert min(stage.f.statistic for stage in strength.stages) > 1000
    assert strength.deciding.statistic < 3
    forecast = b - without(b, z)
    own = a - b * (forecast @ a) / (forecast @ b)
    left = without(own, z) @ without(own, z)
    assert strength.stages[0].conditional_f.statistic == pytest.approx((own @ own - left) / 3 / (left / 396))


def test_with_iid_errors_kleibergen_paap_is_cragg_donald_and_anderson():
    found = statistics(euro_evidence(PUBLISHED))
    assert found[2:] == pytest.approx(found[1::-1])


def test_parameters_that_only_rename_the_coefficients_change_nothing():
    linear, deep = euro_evidence(), euro_evidence(CALVO)
    scaled = CALVO.replace(equation="phi*pi = c + omega*pi(-1) + beta*theta*pi(+1) + phi*lambda*s")
    assert statistics(deep) == pytest.approx(statistics(linear)) == statistics(euro_evidence(scaled))
    assert deep.strength.regressors.form == "coefficients"
    assert euro_evidence(CALVO, fixed={"beta": 0.99}).strength.regressors.form == "derivatives"


def test_a_restricted_equation_is_tested_as_the_regression_in_differences():
    restricted = HYBRID.replace(equation="pi = c + g*pi(+1) + (1 - g)*pi(-1) + k*s", parameters=("c", "g", "k"))
    data = euro_data()
    pi = data["pi"].values
    changes = {"y": pi - np.roll(pi, 1), "x": np.roll(pi, -1) - np.roll(pi, 1)}
    plain = quarterly(**changes, **{name: data[name].values for name in ("pi", "s", "emugap")})
    ours, theirs = (
        euro_evidence(restricted),
        evidence_of(build_design(restricted.replace(equation="y = c + g*x + k*s"), plain)),
    )
    names = (*RANK_TESTS, "sargan", "autocorrelation_1_5", "hetero_cross", "arch")
    assert statistics(ours, names) == pytest.approx(statistics(theirs, names))
    assert ours.strength.stages[0].regressor == "pi(+1) − pi(-1)"


@pytest.mark.parametrize(
    "choice", [Covariance(lags=4, prewhiten=True), Covariance(kind="west"), Covariance(kind="robust")]
)
def test_no_test_depends_on_the_units(choice):
    data, spec = euro_data(), ONE_ENDOGENOUS.replace(covariance=choice)
    rescaled = quarterly(pi=data["pi"].values * 1e-5, s=data["s"].values * 1e6, emugap=data["emugap"].values * 1e3)
    before, after = euro_evidence(spec), evidence_of(build_design(spec, rescaled))
    assert [name for name, test in before.tests.items() if not isinstance(test, Statistic)] == ["lewis_mertens"]
    names = before.tests.keys() - {"lewis_mertens"}
    assert statistics(after, names) == pytest.approx(statistics(before, names), rel=1e-6)
    assert after.omitted.terms == before.omitted.terms
    assert after.roots.unique_share == before.roots.unique_share


def test_the_effective_f_and_its_critical_values():
    design = euro_design(ONE_ENDOGENOUS)
    _, given, x, z = split(design)
    q = np.linalg.qr(without(z, given))[0]
    fitted, errors = q.T @ x[:, 0], without(x[:, 0], design.z)
    expected = fitted @ fitted / np.trace(newey_west(q * errors[:, None], 4)) / design.nobs
    expected *= (design.nobs - design.z.shape[1]) / design.nobs
    assert evidence_of(design).strength.effective_f.statistic == pytest.approx(expected)
    # With iid errors it is the usual F, whatever `small_sample` says, and
    # the bound on the bias is (k - 2)/k.
    iid, k = euro_evidence(ONE_ENDOGENOUS, covariance=PUBLISHED.covariance).strength, z.shape[1]
    assert iid.effective_f.statistic == pytest.approx(iid.cragg_donald.statistic)
    assert iid.effective_f.critical_values[10] == pytest.approx(stats.ncx2.ppf(0.95, k, 10 * (k - 2)) / k, rel=1e-4)
    exact = euro_evidence(instruments=("1", "s", "pi(-1 to -2)")).strength.effective_f
    assert exact.critical_values == pytest.approx({5: 37.42, 10: 23.11, 20: 15.06, 30: 12.05}, abs=0.02)
    assert isinstance(euro_evidence().strength.effective_f, NotApplicable)


def test_the_batched_cragg_donald_is_that_of_each_sample():
    evidence = euro_evidence()
    design, regressors = evidence.estimated.design, evidence.strength.regressors
    batch = Moments(np.stack([design.w[:80], design.w[-80:]]), np.stack([design.z[:80], design.z[-80:]]))
    alone = [
        euro_evidence(sample=sample).strength.cragg_donald.statistic for sample in ("1972Q2 1992Q1", "1978Q2 1998Q1")
    ]
    assert cragg_donald(batch, regressors) == pytest.approx(alone)


def test_stock_and_yogos_values_and_their_fallbacks():
    assert critical_values("2sls_size", 1, 1) == {10: 16.38, 15: 8.96, 20: 6.66, 25: 5.53}
    assert weak_instrument_threshold(2, 8).value == 10.22
    assert weak_instrument_threshold(2, 2).value == 4.58
    assert "rule of thumb" in weak_instrument_threshold(4, 40).source
