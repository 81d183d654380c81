"""Our searches and derivatives beside plain objectives minimised by scipy."""

import numpy as np
import pytest
from fitting import DEEP_BOUNDS, SYSTEM, UNIT_SQUARE, errors, euro_fit, gmm_objective, j
from numpy.testing import assert_allclose
from scipy.optimize import minimize, minimize_scalar
from scipy.signal import lfilter
from support import CALVO, HYBRID, euro_design

from nkpc_engine.estimation.covariances.long_run import long_run
from nkpc_engine.estimation.covariances.moving_average import fit_moving_average
from nkpc_engine.estimation.instrumental.cue_objective import CueObjective
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.search import in_parameters
from nkpc_engine.model.settings import Covariance, Optimiser
from nkpc_engine.report.cautions import fit_warnings


def polished(objective, start, bounds=None):
    return minimize(objective, start, method="SLSQP", bounds=bounds, options={"ftol": 1e-14, "maxiter": 500})


def test_unbounded_cue_finds_the_far_minimum_and_names_the_usual_one():
    fit = euro_fit(estimator="gmm-cue")
    plain = minimize(lambda theta: gmm_objective(fit.design, theta), fit.theta + 0.1, jac="3-point", tol=1e-9)
    assert_allclose(fit.theta, plain.x, atol=1e-4)
    assert j(fit) == pytest.approx(plain.fun) and j(fit) < 5.82
    assert fit.rivals[0].objective == pytest.approx(6.86658971)
    assert any("from the two-step estimate alone" in note for note in fit_warnings(fit))
    assert j(euro_fit(estimator="gmm-cue", optimiser=Optimiser(starts=1))) == pytest.approx(6.86658971)


def test_cue_searches_further_where_many_minima_are_about_as_low():
    instruments = ("1", *(f"{name}(-1 to -6)" for name in ("pi", "s", "emugap", "STN", "URX")))
    spec = HYBRID.replace(
        estimator="gmm-cue", sample="1974Q1 1998Q1", covariance=Covariance(lags=8), instruments=instruments
    )
    fit = euro_fit(spec)
    plain = minimize(lambda theta: gmm_objective(fit.design, theta, lags=8), fit.theta + 0.01, jac="3-point", tol=1e-9)
    assert j(fit) == pytest.approx(plain.fun) == pytest.approx(7.8822475)  # the first 16 starts get no lower than 8.71
    assert j(fit) == pytest.approx(j(euro_fit(spec, optimiser=Optimiser(starts=100))))


def test_bounded_cue_reports_the_rival_on_the_edge():
    fit = euro_fit(estimator="gmm-cue", bounds=UNIT_SQUARE)
    rival = fit.rivals[0]
    assert rival.objective == pytest.approx(gmm_objective(fit.design, rival.theta)) == pytest.approx(6.92, abs=0.005)
    assert rival.theta[2] == 0 and not fit.active_bounds
    assert any("rival minimum" in note for note in fit_warnings(fit))


@pytest.mark.parametrize("estimator", ["gmm-cue", "liml"])
def test_cue_and_liml_do_not_depend_on_the_parameters_or_normalisation(estimator):
    common = {
        "estimator": estimator,
        "covariance": Covariance(kind="iid") if estimator == "liml" else HYBRID.covariance,
    }
    linear = euro_fit(bounds=UNIT_SQUARE, **common)
    for equation in (HYBRID.equation, "phi*pi = c + phi*(gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s)"):
        deep = euro_fit(CALVO, equation=equation, bounds=DEEP_BOUNDS, **common)
        assert j(deep) == pytest.approx(j(linear))
        assert deep.derived["gamma_f"].value == pytest.approx(linear.theta[2], abs=1e-6)
        if estimator == "liml" or equation == HYBRID.equation:
            assert deep.derived["gamma_f"].std_error == pytest.approx(errors(linear)[2], rel=1e-5)


def test_an_active_bound_gives_the_constrained_minimum_and_a_warning():
    bounds = {"gamma_f": (0, 0.5)}
    first, fit = euro_fit(estimator="2sls", bounds=bounds), euro_fit(bounds=bounds)
    limits = [(None, None), (None, None), (0, 0.5), (None, None)]
    plain = polished(lambda theta: gmm_objective(fit.design, theta, first.theta), np.zeros(4), limits)
    assert_allclose(fit.theta, plain.x, atol=1e-5)
    assert fit.active_bounds == ("gamma_f",) and "lies on its bound of 0.5" in fit_warnings(fit)[0]


@pytest.mark.parametrize("choice", [Covariance(kind="west"), Covariance(lags=2, prewhiten=True)], ids=["west", "var"])
def test_cue_minimises_covariances_that_need_the_residuals(choice):
    fit = euro_fit(estimator="gmm-cue", covariance=choice, optimiser=Optimiser(starts=1))
    moments = Moments.of(fit.design)

    def objective(theta):
        coefficients = fit.design.equation.coefficients(theta)
        mean = moments.qw[0] @ coefficients
        return 104 * mean @ np.linalg.solve(long_run(moments, moments.residuals(coefficients), choice).matrix[0], mean)

    assert objective(fit.theta) == pytest.approx(j(fit))
    for step in np.vstack([np.eye(4), -np.eye(4)]) * 1e-4:
        assert objective(fit.theta + step) > j(fit)


def test_the_cue_objective_has_exact_derivatives_in_deep_parameters():
    design = euro_design(CALVO)
    objective = CueObjective(Moments.of(design), HYBRID.covariance)
    theta, step = np.array([0.2, 0.4, 0.6, 0.8]), 1e-5
    points = theta + np.vstack([np.zeros(4), np.eye(4), -np.eye(4)]) * step
    value, gradient, hessian = in_parameters(objective, design.equation, points, np.zeros(9, int))
    assert_allclose(value, [gmm_objective(design, point) for point in points])
    assert_allclose(gradient[0], (value[1:5] - value[5:]) / (2 * step), rtol=1e-5)
    assert_allclose(hessian[0], (gradient[1:5] - gradient[5:]) / (2 * step), rtol=1e-4)


def test_ma1_estimate_is_a_fixed_point_of_the_plain_alternation():
    fit = euro_fit(estimator="2sls-ma1", covariance=Covariance(kind="iid"))
    design, ma1 = fit.design, fit.extra["ma1"].value
    plain = minimize_scalar(lambda value: (lfilter([1], [1, value], fit.residuals) ** 2).sum(), (-0.9, 0.0), tol=1e-12)
    assert ma1 == pytest.approx(plain.x, abs=1e-6)
    filtered = lfilter([1], [1, ma1], design.w[::-1], axis=0)[::-1]
    fitted = design.z @ np.linalg.lstsq(design.z, filtered[:, 1:])[0]
    assert_allclose(fit.theta, np.linalg.lstsq(fitted, filtered[:, 0])[0], atol=1e-8)
    variance = np.mean((filtered[:, 0] - filtered[:, 1:] @ fit.theta) ** 2)
    assert_allclose(fit.covariance, variance * np.linalg.inv(fitted.T @ fitted), rtol=1e-7)


def test_moving_averages_of_higher_order_minimise_the_sum_of_squares():
    series = lfilter([1, -0.5, 0.3], [1], np.random.default_rng(1).standard_normal((3, 200)))
    for one, found in zip(series, fit_moving_average(series, 2), strict=True):
        plain = polished(lambda theta, one=one: np.mean(lfilter([1], [1, *theta], one) ** 2), [-0.4, 0.2])
        assert_allclose(found, plain.x, atol=1e-5)


def test_system_fiml_maximises_the_plain_likelihood_with_its_jacobian():
    spec = HYBRID.replace(
        equation="pi = c + gamma_b*pi(-1) + lambda*s",
        other_equations=("s = a0 + a1*s(-1) + a2*pi + a3*emugap(-1)",),
        parameters=("c", "gamma_b", "lambda", "a0", "a1", "a2", "a3"),
        estimator="system-fiml",
    )
    fit = euro_fit(spec)
    design, other = fit.design, fit.design.other_equations[0]
    terms = design.matrix(other.terms)

    def log_likelihood(theta):
        errors = np.column_stack([design.w @ design.equation.coefficients(theta), terms @ other.coefficients(theta)])
        spread = np.log(np.linalg.det(errors.T @ errors / 104))
        return -52 * (2 * (1 + np.log(2 * np.pi)) + spread) + 104 * np.log(abs(1 - theta[2] * theta[5]))

    plain = polished(lambda theta: -log_likelihood(theta) / 100, fit.theta * 1.1)
    assert_allclose(fit.theta, plain.x, atol=1e-4)
    assert fit.log_likelihood == pytest.approx(log_likelihood(fit.theta))
    system = fit.detail
    free = system.y - system.x @ np.linalg.lstsq(system.x, system.y)[0]
    ratio = 104 * np.log(
        np.linalg.det(system.reduced_residuals.T @ system.reduced_residuals) / np.linalg.det(free.T @ free)
    )
    assert (fit.tests["lr_system"].statistic, fit.tests["lr_system"].df) == (pytest.approx(ratio), 1)
    _, gamma_b, slope, _, a1, a2, _ = fit.theta
    transition = np.linalg.solve([[1, -slope], [-a2, 1]], np.diag([gamma_b, a1]))
    assert_allclose(np.abs(system.roots), sorted(np.abs(np.linalg.eigvals(transition)), reverse=True))


def test_system_fiml_with_unrestricted_other_equations_is_liml():
    terms = ["1", *(str(term) for term in euro_design().instruments[1:])]
    equations = tuple(
        f"{left} = " + " + ".join(f"{stem}{index}*{term}" for index, term in enumerate(terms))
        for left, stem in (("s", "a"), ("pi(+1)", "b"))
    )
    names = (*HYBRID.parameters, *(f"{stem}{index}" for stem in "ab" for index in range(10)))
    system, liml = euro_fit(SYSTEM, other_equations=equations, parameters=names), euro_fit(estimator="liml")
    assert_allclose(system.theta[:4], liml.theta, atol=1e-7)
    assert system.tests["lr_system"].statistic == pytest.approx(liml.tests["anderson_rubin_lr"].statistic)


def test_system_fiml_takes_deep_parameters():
    linear = euro_fit(SYSTEM)
    names = (*CALVO.parameters, *SYSTEM.parameters[4:])
    deep = euro_fit(SYSTEM, parameters=names, derived=CALVO.derived, bounds=DEEP_BOUNDS)
    assert deep.log_likelihood == pytest.approx(linear.log_likelihood)
    assert deep.derived["gamma_f"] == pytest.approx(linear.estimates["gamma_f"], rel=1e-5)
