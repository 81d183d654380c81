from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize
from solved_models import (
    CALVO,
    EULER,
    HYBRID,
    LONG_TAYLOR,
    OUTPUT_EULER,
    TRUE_CURVE,
    TRUTH,
    design_of,
    simulated,
    us_data,
)

from nkpc_engine.data.loading import load_sources
from nkpc_engine.data.series import with_formulas
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import EstimationError
from nkpc_engine.estimation.full_information.cautions import DegenerateBranch, StandsInForFiml
from nkpc_engine.estimation.full_information.fiml import fiml
from nkpc_engine.estimation.full_information.optimal_instruments import oi_gmm
from nkpc_engine.estimation.full_information.profile import profile_likelihood
from nkpc_engine.estimation.full_information.var_ml.estimator import var_ml
from nkpc_engine.estimation.registry import estimate, estimate_as_specified
from nkpc_engine.expectations.completing import gaussian_log_likelihood
from nkpc_engine.experiments.many_fits import fit_many
from nkpc_engine.model.terms import Term

CURVE = HYBRID | {"sample": "1960Q1 1997Q4", "estimator": "var-ml", "completing": {"lags": 4}}


@cache
def curve_fit():
    return var_ml(design_of(CURVE))


def rows_of(fit):
    var = fit.detail.var
    return var.in_own_units(fit.detail.transition[: len(var.variables)])


def iterated_forecasts(design, var, rows):
    """(T, m): each term's forecast from t-1, by running the VAR forward one period at a time."""
    known = dict(zip(var.state_terms, design.matrix(var.state_terms).T, strict=True))
    for step in range(design.longest_lead + 1):
        values = rows @ [known[term.moved(step)] for term in var.state_terms]
        known |= {Term(name, step): path for name, path in zip(var.variables, values, strict=True)}
    return np.column_stack([known[term] for term in design.equation.terms])


def by_slsqp(fit, **held):
    """The highest constrained log likelihood near the estimate, with some parameters held elsewhere."""
    design, var, start = fit.design, fit.detail.var, rows_of(fit)
    state, current = design.matrix(var.state_terms), design.matrix(list(map(Term, var.variables)))
    basis, count = np.linalg.qr(state)[0], len(fit.theta)

    def restrictions(x):
        forecast = iterated_forecasts(design, var, x[count:].reshape(start.shape)) @ design.equation.coefficients(
            x[:count]
        )
        return np.r_[basis.T @ forecast, [x[design.parameters.names.index(name)] - held[name] for name in held]]

    found = minimize(
        lambda x: -gaussian_log_likelihood(current - state @ x[count:].reshape(start.shape).T),
        np.r_[fit.theta, start.ravel()],
        method="SLSQP",
        constraints={"type": "eq", "fun": restrictions},
        options={"ftol": 1e-9},
    )
    assert found.success
    return -found.fun


@pytest.mark.parametrize("model", [CURVE, CALVO, OUTPUT_EULER, LONG_TAYLOR])
def test_the_residual_cannot_be_forecast_under_a_var_with_the_stated_likelihood(model):
    fit = var_ml(design_of(model))
    design, var, rows = fit.design, fit.detail.var, rows_of(fit)
    assert iterated_forecasts(design, var, rows) @ design.equation.coefficients(fit.theta) == pytest.approx(0, abs=1e-7)
    errors = design.matrix(list(map(Term, var.variables))) - design.matrix(var.state_terms) @ rows.T
    assert gaussian_log_likelihood(errors) == pytest.approx(fit.log_likelihood, abs=1e-7)


def test_the_peak_its_curvature_and_its_interval_match_slsqp():
    fit = curve_fit()
    value, error = fit.estimates["gamma_f"]
    assert by_slsqp(fit) == pytest.approx(fit.log_likelihood, abs=1e-6)
    falls = [fit.log_likelihood - by_slsqp(fit, gamma_f=value + sign * error / 10) for sign in (1, -1)]
    assert sum(falls) == pytest.approx(0.01, rel=0.01)
    ((low, _),) = profile_likelihood(fit.design, fit.detail, "gamma_f").intervals
    assert fit.log_likelihood - by_slsqp(fit, gamma_f=low) == pytest.approx(1.9207, abs=0.005)


def test_where_joint_fiml_has_the_highest_peak_the_two_agree():
    design = design_of(
        HYBRID, simulated(TRUE_CURVE, 300, seed=3, correlation=0.4), completing={"lags": 2, "joint": True}
    )
    ours, solved = var_ml(design), fiml(design)
    assert ours.theta == pytest.approx(solved.theta, rel=1e-5)
    assert ours.covariance == pytest.approx(solved.covariance, rel=1e-3)
    assert ours.tests["lr_var"].df == solved.tests["lr_var"].df
    assert (np.abs(ours.theta - TRUTH) < 3 * np.sqrt(np.diag(ours.covariance))).all()


def test_the_degenerate_branch_is_a_regression_rearranged():
    fit = var_ml(design_of(CURVE, equation=HYBRID["equation"].replace("*s", "*cbo"), completing={"lags": 2}))
    regressors = fit.design.matrix([Term("1"), Term("pi", -1), Term("pi", -2), Term("cbo", -1)])
    constant, first, second, gap = np.linalg.lstsq(regressors, fit.design.w[:, 0])[0]
    assert fit.theta == pytest.approx(np.array([-constant, 1, -second, -gap]) / first)
    assert DegenerateBranch() in fit.cautions
    assert DegenerateBranch() not in curve_fit().cautions


def test_on_that_branch_an_impulse_acts_in_the_var_alone():
    equation = HYBRID["equation"].replace("*s", "*cbo + d*impulse(1974Q3)")
    changes = {"equation": equation, "parameters": [*HYBRID["parameters"], "d"], "completing": {"lags": 2}}
    fit = var_ml(design_of(CURVE, **changes))
    assert (fit.cautions[0], fit.estimates["d"]) == (DegenerateBranch(("d",)), (0, 0))


def test_var_ml_does_not_depend_on_units_or_means():
    data = with_formulas(us_data(), {"p": "pi / 1e4", "x": "1e6 * (s + 500)"})
    fit = var_ml(design_of(CURVE, data, equation="p = c + gamma_f*p(+1) + gamma_b*p(-1) + lambda*x"))
    assert fit.theta[1:] * [1, 1, 1e10] == pytest.approx(curve_fit().theta[1:], rel=1e-5)
    assert np.diag(fit.covariance)[1:] * [1, 1, 1e20] == pytest.approx(np.diag(curve_fit().covariance)[1:], rel=1e-3)


def test_oi_gmm_is_iv_on_the_restricted_vars_forecasts():
    fit = oi_gmm(design_of(CURVE, completing={"lags": 4, "forecasts": "var-ml"}))
    w, z = fit.design.w, iterated_forecasts(fit.design, curve_fit().detail.var, rows_of(curve_fit()))[:, 1:]
    assert fit.theta == pytest.approx(np.linalg.solve(z.T @ w[:, 1:], z.T @ w[:, 0]))
    with pytest.raises(EstimationError, match="no fixed point"):
        oi_gmm(design_of(CURVE))


def test_those_instruments_do_not_depend_on_the_normalisation():
    model = CALVO | {"completing": EULER["completing"] | {"forecasts": "var-ml"}, "fixed": {"beta": 0.99}}
    multiplied = oi_gmm(design_of(model, equation="phi*pi = c + phi*(gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s)"))
    assert multiplied.theta[1:] == pytest.approx(oi_gmm(design_of(model)).theta[1:], rel=1e-5)


def test_a_fixed_point_on_a_bound_is_kept():
    series = {"pi": "100 * dlog(YEN / YER)", "s": "100 * demean(log(WIN / YEN))"}
    data = with_formulas(load_sources([DataSource(example="euro-area")], {}), series)
    completing = {"lags": 3, "forecasts": "var-ml"}
    fit = oi_gmm(
        design_of(CALVO, data, sample="1971Q2 1998Q2", start={"theta": 0.8}, fixed={"beta": 1}, completing=completing)
    )
    assert "omega" in fit.active_bounds


def test_var_ml_stands_in_for_fiml_only_when_asked_and_never_unmarked():
    model = CURVE | {"estimator": "fiml", "fixed": {"gamma_f": 1.5, "gamma_b": -0.4}, "bounds": {"lambda": [0, 1e-3]}}
    with pytest.raises(EstimationError, match="FIML has no estimate"):
        estimate(design_of(model))
    design = design_of(model, completing={"lags": 4, "maximum": "highest"})
    fit = estimate(design)
    assert (fit.cautions[0], fit.log_likelihood) == (StandsInForFiml(), var_ml(design).log_likelihood)
    with pytest.raises(EstimationError, match="FIML has no estimate"):
        estimate_as_specified(design)


def test_windows_get_the_estimates_that_they_would_get_alone():
    design = curve_fit().design
    found = fit_many([design.spec, design.spec.replace(sample="1970Q1 2005Q4")], design)
    assert found.failures == 0
    assert found.column("gamma_f")[0] == pytest.approx(curve_fit().estimates["gamma_f"].value)
