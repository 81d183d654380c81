from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize
from solved_models import (
    CALVO,
    EULER,
    HP_EULER,
    HYBRID,
    LONG_TAYLOR,
    NO_CONSTANT,
    OUTPUT_EULER,
    TAYLOR,
    TRUE_CURVE,
    TRUTH,
    design_of,
    plain_log_likelihood,
    plain_solution,
    simulated,
    us_data,
)
from support import quarterly

from nkpc_engine.analysis.study import Column
from nkpc_engine.data.series import with_formulas
from nkpc_engine.errors import EstimationError, InputError
from nkpc_engine.estimation.full_information.fiml import fiml
from nkpc_engine.estimation.full_information.likelihood import Likelihood
from nkpc_engine.estimation.full_information.problem import Problem
from nkpc_engine.estimation.full_information.profile import profile_likelihood
from nkpc_engine.model.terms import Term
from nkpc_engine.progress import Cancelled, silent
from nkpc_engine.report.cautions import fit_warnings
from nkpc_engine.report.results import column_json


@cache
def euler_fit():
    return fiml(design_of(EULER, start={"mu": 0.33}))


def second_differences(function, point, steps):
    moves, upper = np.diag(steps), np.zeros((len(point), len(point)))
    for i, j in zip(*np.triu_indices(len(point)), strict=True):
        upper[i, j] = sum(s * t * function(point + s * moves[i] + t * moves[j]) for s in (1, -1) for t in (1, -1))
    return (upper + np.triu(upper, 1).T) / (4 * np.outer(steps, steps))


def test_a_start_on_the_ridge_still_finds_the_narrow_peak():
    fit = euler_fit()
    assert fit.theta == pytest.approx([0.524017858, 0.0147794326, -0.0261430977], rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-660.761397)


@pytest.mark.parametrize("model", [OUTPUT_EULER, CALVO, TAYLOR, LONG_TAYLOR, NO_CONSTANT])
def test_the_estimate_is_a_peak_of_the_likelihood_that_qz_gives(model):
    fit = fiml(design_of(model))
    assert plain_log_likelihood(fit.design, fit.theta) == pytest.approx(fit.log_likelihood, abs=1e-7)
    for move in 1e-3 * np.linalg.cholesky(fit.covariance).T:
        above, below = (plain_log_likelihood(fit.design, fit.theta + sign * move) for sign in (1, -1))
        assert max(above, below) < fit.log_likelihood
        assert above == pytest.approx(below, abs=1e-7)


@pytest.mark.parametrize("theta", [[0.4, 0.05, 0.1], [0.6, -0.0005, 0.1], [0.1, -0.9, 0.0]])
def test_the_gradient_is_exact_inside_and_outside_the_region(theta):
    likelihood = Likelihood(Problem(design_of(EULER), silent), joint=True, whole=True)
    point = likelihood.points(np.array([theta]))
    moves = 1e-7 * np.eye(point.shape[1])
    differences = (likelihood.values(point + moves, 300)[0] - likelihood.values(point - moves, 300)[0]) / 2e-7
    gradient = likelihood.scoring(300)(point, np.arange(1))[1][0]
    assert gradient == pytest.approx(differences, abs=1e-5 * np.abs(gradient).max())


def test_both_normalisations_and_the_free_coefficients_give_one_likelihood():
    first = fiml(design_of(CALVO, equation="phi*pi = c + phi*(gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s)"))
    second = fiml(design_of(CALVO))
    free = fiml(design_of(EULER, equation=HYBRID["equation"], parameters=HYBRID["parameters"]))
    assert first.theta[1:] == pytest.approx(second.theta[1:], rel=1e-6)
    for name in ("gamma_f", "gamma_b", "lambda"):
        assert first.derived[name] == pytest.approx(free.estimates[name], rel=1e-4)


def test_standard_errors_match_numerical_hessians_with_the_var_held_and_joint():
    data = simulated(TRUE_CURVE, 200, seed=3, correlation=0.4)
    held = fiml(design_of(HYBRID, data))
    joint = fiml(design_of(HYBRID, data, completing={"lags": 2, "joint": True}))
    design, var = held.design, joint.detail.var

    def information(theta, rows):
        point = np.r_[theta, rows[0]]
        return -second_differences(lambda x: plain_log_likelihood(design, x[:4], x[None, 4:]), point, np.full(9, 1e-4))

    whole = information(held.theta, plain_solution(design, held.theta)[2])
    inverse, state = np.linalg.inv(whole[:4, :4]), design.matrix(var.state_terms)
    of_var = np.mean(held.detail.var.residuals**2) * np.linalg.inv(state.T @ state)
    assert held.covariance == pytest.approx(
        inverse + inverse @ whole[:4, 4:] @ of_var @ whole[4:, :4] @ inverse, rel=2e-3
    )

    rows = var.in_own_units(var.coefficients, first=1)
    assert joint.log_likelihood == pytest.approx(plain_log_likelihood(design, joint.theta, rows))
    assert joint.log_likelihood > held.log_likelihood
    assert joint.covariance == pytest.approx(np.linalg.inv(information(joint.theta, rows))[:4, :4], rel=2e-3)


def test_known_parameters_are_recovered_with_honest_standard_errors():
    samples = [simulated(TRUE_CURVE, 400, seed, correlation=0.4) for seed in range(50)]
    fits = [fiml(design_of(HYBRID, data, optimiser={"starts": 2})) for data in samples]
    scores = np.array([(fit.theta - TRUTH) / np.sqrt(np.diag(fit.covariance)) for fit in fits])
    assert np.mean([fit.theta for fit in fits], axis=0) == pytest.approx(TRUTH, abs=0.02)
    assert scores.std(axis=0) == pytest.approx(np.ones(4), abs=0.25)


def test_the_lr_test_compares_with_the_unrestricted_var():
    fit = euler_fit()
    state, current = (
        fit.design.matrix(fit.detail.var.state_terms),
        fit.design.matrix(list(map(Term, ["pi", "s", "gap", "r"]))),
    )
    errors = current - state @ np.linalg.lstsq(state, current)[0]
    unrestricted = -72 * (4 * (1 + np.log(2 * np.pi)) + np.linalg.slogdet(errors.T @ errors / 144)[1])
    joint = fiml(design_of(EULER, completing=EULER["completing"] | {"joint": True}))
    assert joint.tests["lr_var"].statistic == pytest.approx(2 * (unrestricted - joint.log_likelihood))
    assert fit.tests["lr_var"].statistic == pytest.approx(joint.tests["lr_var"].statistic, abs=0.01)
    assert fit.tests["lr_var"].df == 10


def test_the_sample_may_end_at_the_last_observation():
    data = simulated(TRUE_CURVE, 120, seed=1)
    cut = quarterly(**{name: series.values[:-1] for name, series in data.series.items()})
    whole, ended = (fiml(design_of(HYBRID, each, sample="1971Q1 1999Q3")) for each in (data, cut))
    assert ended.theta == pytest.approx(whole.theta, rel=1e-6)
    assert ended.log_likelihood == pytest.approx(whole.log_likelihood)
    printed = column_json(Column(ended.design.spec, "fiml", ended.design, ended, None))
    assert (printed["nobs"], printed["last"]) == (115, "1999Q3")
    assert "stop in 1999Q2" in printed["warnings"][0]
    with pytest.raises(InputError, match="pi is missing in 1999Q4"):
        design_of(HYBRID, cut, sample="1971Q1 1999Q3", estimator="oi-gmm")


def test_results_do_not_depend_on_units_or_means():
    formulas = {"p": "pi / 1e4", "x": "1e6 * (s + 500)", "g": "gap / 1e5"}
    equation, completing = "p = c + (1 - mu)*p(-1) + mu*p(+1) + gamma*x", {"variables": ["x", "g", "r"], "lags": 3}
    fit = fiml(design_of(EULER, with_formulas(us_data(), formulas), equation=equation, completing=completing))
    assert fit.theta[:2] * [1, 1e10] == pytest.approx(euler_fit().theta[:2], rel=1e-6)
    assert np.diag(fit.covariance)[:2] * [1, 1e20] == pytest.approx(np.diag(euler_fit().covariance)[:2], rel=1e-3)


def test_a_runaway_is_reported_beside_the_peak_and_never_as_the_estimate():
    fit = fiml(design_of(HP_EULER))
    assert fit.theta[0] == pytest.approx(0.522, abs=1e-3)
    assert any("runs off without limit" in warning for warning in fit_warnings(fit))


def test_rival_peaks_and_active_bounds_are_reported():
    fit = fiml(design_of(HP_EULER, bounds={"mu": [0, 1]}))
    assert fit.rivals[0].theta[0] == 0
    assert fit.rivals[0].objective == pytest.approx(plain_log_likelihood(fit.design, fit.rivals[0].theta))
    assert any("rival peak" in warning for warning in fit_warnings(fit))
    bounded = fiml(design_of(EULER, bounds={"mu": [0, 0.45]}))
    assert bounded.active_bounds == ("mu",)
    assert bounded.theta[1:] == pytest.approx(fiml(design_of(EULER, fixed={"mu": 0.45})).theta, rel=1e-6)
    assert np.isfinite(bounded.covariance).all()


def test_with_no_weight_on_the_lead_the_solution_is_the_backward_equation():
    fit = fiml(design_of(HYBRID, sample=EULER["sample"], fixed={"gamma_f": 0}))
    assert plain_solution(fit.design, fit.theta)[0].impact[0, 0] == pytest.approx(1)
    assert plain_log_likelihood(fit.design, fit.theta) == pytest.approx(fit.log_likelihood)


def test_a_peak_where_calvos_parameters_fold_is_an_estimate_with_a_warning():
    fit = fiml(design_of(CALVO, sample="1981Q1 2013Q4", completing=EULER["completing"] | {"lags": 4}))
    assert fit.theta[3] * fit.theta[2] ** 2 == pytest.approx(1, abs=1e-3)
    assert any("limit of the coefficients" in warning for warning in fit_warnings(fit))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fixed": {"lambda": 0}}, "flat ridge"),
        ({"fixed": {"gamma_f": 0, "gamma_b": 3, "lambda": 0}}, "no parameters that give the model a unique"),
        ({"completing": EULER["completing"], "optimiser": {"max_iterations": 1}}, "has no estimate"),
    ],
)
def test_failure_is_a_statement(changes, words):
    with pytest.raises(EstimationError, match=words) as failure:
        fiml(design_of(HYBRID, sample=EULER["sample"], **changes))
    assert all(optimum.ending != "peak" for optimum in failure.value.detail.optima)


def test_the_profile_matches_a_plain_search():
    fit = euler_fit()
    profile = profile_likelihood(fit.design, fit.detail, "mu")
    assert profile.log_likelihood.max() == pytest.approx(fit.log_likelihood)
    index = np.abs(profile.values - 0.33).argmin()
    plain = minimize(
        lambda rest: -plain_log_likelihood(fit.design, [profile.values[index], *rest]),
        [0.03, -0.05],
        method="Nelder-Mead",
    )
    assert profile.log_likelihood[index] == pytest.approx(-plain.fun, abs=1e-3)


def test_progress_only_rises_and_can_cancel():
    shares = []

    def progress(done):
        shares.append(done)
        if done > 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        fiml(design_of(EULER), progress)
    assert len(shares) > 10
    assert shares == sorted(shares)
