"""Known parameters are recovered, units do not matter, and a batch gives what single fits give."""

from functools import cache

import numpy as np
import pytest
from fitting import DEEP_BOUNDS, SYSTEM, UNIT_SQUARE, errors, euro_fit, fit_to, j
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from support import CALVO, EURO_SERIES, HYBRID, euro_data, euro_design

from nkpc_engine.data.loading import load_sources
from nkpc_engine.data.series import with_formulas
from nkpc_engine.data.source import DataSource
from nkpc_engine.estimation.instrumental.faults import Fault
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.registry import estimate, method_of
from nkpc_engine.model.building import build_design
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.settings import Covariance, Optimiser
from nkpc_engine.progress import Cancelled, silent

BATCHED = [name for name in ESTIMATORS if method_of(name).batch]
INSTRUMENTED = [name for name in BATCHED if name != "ols"]
TRUTH = np.array([0.0, 0.35, 0.55, 0.3])
CURVE = HYBRID.replace(instruments=("1", "pi(-1 to -2)", "s(-1 to -3)"), covariance=Covariance(lags=2))


def solved_curve(rng, shape):
    """The hybrid curve's solution when s is an AR(2) with a strong second lag, which identifies it well."""
    _, backward, forward, slope = TRUTH
    root = (1 - np.sqrt(1 - 4 * forward * backward)) / (2 * forward)
    scale, companion = 1 - forward * root, np.array([[0.9, -0.6], [1, 0]])
    loadings = slope / scale * np.linalg.inv(np.eye(2) - forward / scale * companion)[0]
    s = lfilter([1], [1, -0.9, 0.6], rng.standard_normal(shape))
    pi = lfilter([1], [1, -root], lfilter(loadings, [1], s) + 0.3 * rng.standard_normal(shape) / scale)
    return {"pi": pi[..., 50:], "s": s[..., 50:]}


@cache
def long_sample():
    return solved_curve(np.random.default_rng(1), 8050)


def assert_recovers(fit, truth):
    assert (np.abs(fit.theta - truth) < 3.5 * errors(fit)).all() and errors(fit).max() < 0.04


@pytest.mark.parametrize("estimator", INSTRUMENTED)
def test_each_instrumented_estimator_recovers_the_curve(estimator):
    assert_recovers(fit_to(long_sample(), CURVE, estimator=estimator), TRUTH)


def test_ols_recovers_an_autoregression():
    fit = fit_to(long_sample(), CURVE, equation="s = a*s(-1) + b*s(-2)", parameters=("a", "b"), estimator="ols")
    assert_recovers(fit, [0.9, -0.6])


def test_system_fiml_recovers_simultaneous_equations():
    x, z, first, second = np.random.default_rng(2).standard_normal((4, 3000))
    y, q = np.linalg.solve([[1, -0.5], [0.8, 1]], [x + first, 0.7 * z + second + 0.5 * first])
    spec = SYSTEM.replace(
        equation="y = a*q + b*x", other_equations=("q = c*y + d*z",), parameters=("a", "b", "c", "d"), instruments=()
    )
    assert_recovers(fit_to({"x": x, "z": z, "y": y, "q": q}, spec), [0.5, 1, -0.8, 0.7])


def test_standard_errors_under_ma1_match_the_spread_of_the_estimates():
    series, length = solved_curve(np.random.default_rng(3), (300, 454)), 400
    equation = fit_to(long_sample(), CURVE).design.equation

    def stacked(*terms):
        columns = [series[name][:, 3 + shift : 3 + shift + length] for name, shift in terms]
        return np.stack([*columns[:1], np.ones((300, length)), *columns[1:]], axis=-1)

    w = stacked(("pi", 0), ("pi", -1), ("pi", 1), ("s", 0))
    z = stacked(("pi", -1), ("pi", -2), ("s", -1), ("s", -2), ("s", -3))
    batch = method_of("2sls-ma1").batch(Moments(w, z, 1), equation, Covariance(kind="iid"), Optimiser(), silent)
    assert not batch.fault.any()
    assert_allclose(np.sqrt(batch.covariance.mean(axis=0).diagonal()), batch.theta.std(axis=0), rtol=0.15)
    assert np.median(batch.extra["ma1"][:, 1]) == pytest.approx(batch.extra["ma1"][:, 0].std(), rel=0.15)


def rescaled(pi=1.0, s=1.0, emugap=1.0, level=0.0):
    factors = {"pi": pi, "s": s, "emugap": emugap}
    return {name: euro_data()[name].values * factors[name] + level for name in EURO_SERIES}


@pytest.mark.parametrize("units", [(1e7, 1e-6, 1e3), (1e-8, 1e5, 1e-9)])
@pytest.mark.parametrize("estimator", [*BATCHED, "system-fiml"])
def test_linear_results_do_not_depend_on_units(estimator, units):
    spec = SYSTEM if estimator == "system-fiml" else HYBRID.replace(estimator=estimator)
    before, after = euro_fit(spec), fit_to(rescaled(*units), spec, sample=spec.sample)
    scale = np.array([units[0], 1, 1, units[0] / units[1]])
    assert_allclose(after.theta[:4] / scale, before.theta[:4], rtol=1e-5)
    assert_allclose(errors(after)[:4] / scale, errors(before)[:4], rtol=1e-5)
    for name, test in before.tests.items():
        assert after.tests[name].statistic == pytest.approx(test.statistic, rel=1e-6)
    if estimator == "system-fiml":
        assert_allclose(np.abs(after.detail.roots), np.abs(before.detail.roots), rtol=1e-5)


@pytest.mark.parametrize("factor", [1e-7, 1e7])
@pytest.mark.parametrize("estimator", ["ols", "gmm", "gmm-cue"])
def test_nonlinear_results_do_not_depend_on_units(estimator, factor):
    spec = CALVO.replace(estimator=estimator, bounds=DEEP_BOUNDS)
    before, after = euro_fit(spec), fit_to(rescaled(factor, factor), spec, sample=spec.sample)
    assert_allclose(after.theta / [factor, 1, 1, 1], before.theta, rtol=1e-5)
    assert_allclose(errors(after) / [factor, 1, 1, 1], errors(before), rtol=1e-5)


@pytest.mark.parametrize("estimator", INSTRUMENTED)
def test_large_means_cost_no_accuracy(estimator):
    spec = HYBRID.replace(estimator=estimator, bounds=UNIT_SQUARE if estimator == "gmm-cue" else {})
    before, after = euro_fit(spec), fit_to(rescaled(level=1e4), spec, sample=spec.sample)
    assert_allclose(after.theta[1:], before.theta[1:], atol=1e-5)
    assert j(after) == pytest.approx(j(before), rel=1e-5)


@pytest.mark.parametrize(
    "choice", [Covariance(bandwidth="andrews"), Covariance(kind="west")], ids=["automatic", "west"]
)
@pytest.mark.parametrize("estimator", BATCHED)
def test_a_batch_equals_single_fits_and_a_bad_member_spoils_nothing(estimator, choice):
    spec = HYBRID.replace(estimator=estimator, covariance=choice, optimiser=Optimiser(starts=1))
    samples = ["1972Q2 1992Q1", "1978Q2 1998Q1"]
    designs = [euro_design(spec, sample=sample) for sample in (*samples, samples[0])]
    w, z = np.stack([design.w for design in designs]), np.stack([design.z for design in designs])
    w[2, :, 4] = w[2, :, 3]
    with np.errstate(all="ignore"):
        batch = method_of(estimator).batch(Moments(w, z, 1), designs[0].equation, choice, spec.optimiser, silent)
    assert batch.fault.tolist() == [Fault.NONE, Fault.NONE, Fault.COLLINEAR] and np.isnan(batch.theta[2]).all()
    for index, sample in enumerate(samples):
        alone = euro_fit(spec, sample=sample)
        assert_allclose(batch.theta[index], alone.theta, atol=1e-6)
        assert_allclose(batch.covariance[index], alone.covariance, atol=1e-6)


@pytest.mark.parametrize("estimator", INSTRUMENTED)
def test_a_bound_that_does_not_bind_changes_nothing(estimator):
    """Without bounds, GMM, LIML and CUE each take a route of their own."""
    spec = HYBRID.replace(estimator=estimator, covariance=Covariance(kind="robust", small_sample=True))
    free, bounded = euro_fit(spec), euro_fit(spec, bounds={"gamma_b": (-50, 50)})
    assert_allclose(bounded.theta, free.theta, atol=1e-7)
    assert_allclose(bounded.covariance, free.covariance, atol=1e-7)
    assert j(bounded) == pytest.approx(j(free))


@pytest.mark.parametrize("estimator", INSTRUMENTED[:2] + INSTRUMENTED[3:])
def test_exactly_identified_estimators_agree(estimator):
    instruments = ("1", "pi(-1 to -2)", "s(-1)")
    fit = euro_fit(estimator=estimator, instruments=instruments)
    design = fit.design
    assert_allclose(fit.theta, np.linalg.solve(design.z.T @ design.w[:, 1:], design.z.T @ design.w[:, 0]), atol=1e-7)
    assert "exactly identified" in fit.tests["hansen_j"].reason


@pytest.mark.parametrize("estimator", ["gmm-cue", "gmm-iterated", "2sls-ma1", "system-fiml"])
def test_searches_can_be_cancelled(estimator):
    def cancel(done):
        raise Cancelled

    with pytest.raises(Cancelled):
        method_of(estimator).fit(euro_design(SYSTEM, estimator=estimator), cancel)


def test_iterated_gmm_carries_a_taylor_rules_smoothing_across_one():
    us = load_sources([DataSource(example="us")], {})
    data = with_formulas(us, {"pi": "400*dlog(GDP/GDPC1)", "gap": "100*log(GDPC1/GDPPOT)", "r": "FEDFUNDS"})
    spec = HYBRID.replace(
        parameters=("c", "rho", "beta", "gamma"),
        instruments=("1", "pi(-1 to -3)", "r(-1 to -3)", "gap(-1 to -2)"),
        sample="1971Q1 1989Q4",
        estimator="gmm-iterated",
        covariance=Covariance(lags=1),
    )
    rule, linear = (
        estimate(build_design(spec.replace(equation=f"r = rho*r(-1) + {scale}*(c + beta*pi(+2) + gamma*gap)"), data))
        for scale in ("(1 - rho)", "1")
    )
    assert rule.theta[1] == pytest.approx(linear.theta[1])
    assert rule.theta[1] > 1
    assert j(rule) == pytest.approx(j(linear))
