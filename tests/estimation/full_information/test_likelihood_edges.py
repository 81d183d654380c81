from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize
from solved_models import CALVO, EULER, HYBRID, TAYLOR, design_of, plain_log_likelihood, us_study

from nkpc_engine.analysis.likelihoods import interval_parameters, likelihood_intervals
from nkpc_engine.data.loading import load_sources
from nkpc_engine.data.series import with_formulas
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import EstimationError
from nkpc_engine.estimation.full_information.fiml import fiml
from nkpc_engine.estimation.full_information.likelihood import Likelihood
from nkpc_engine.estimation.full_information.problem import Problem
from nkpc_engine.estimation.full_information.profile import profile_likelihood
from nkpc_engine.estimation.registry import estimate_as_specified
from nkpc_engine.expectations.solved import solve_design
from nkpc_engine.progress import silent
from nkpc_engine.report.full_information import column_title
from nkpc_engine.report.plain import strict
from nkpc_engine.report.results import column_json

ON_EDGE = HYBRID | {"sample": "1960Q1 1997Q4"}
IMPOSED = ON_EDGE | {
    "equation": "pi = c + gamma_f*pi(+1) + (1 - gamma_f)*pi(-1) + lambda*cbo",
    "parameters": ["c", "gamma_f", "lambda"],
}


@cache
def edge_column():
    study = us_study(ON_EDGE)
    return study.column(study.analysis.model[0])


def test_an_edge_is_the_best_point_with_a_unique_solution():
    fit = edge_column().fit
    assert np.abs(solve_design(fit.design, fit.theta).solution.root_moduli - 1).min() < 1e-5
    assert plain_log_likelihood(fit.design, fit.theta) == pytest.approx(fit.log_likelihood, abs=1e-5)
    around = fit.theta + np.random.default_rng(0).normal(size=(3000, 4)) * np.geomspace(1e-5, 1e-2, 3000)[:, None]
    likelihood = Likelihood(Problem(fit.design, silent), joint=False)
    values, excess = likelihood.values(around)
    assert likelihood.log_likelihood(values[excess <= 0]).max() < fit.log_likelihood + 1e-5


def test_an_edge_is_marked_and_has_no_standard_errors():
    printed = strict(column_json(edge_column()))
    assert (printed["on_edge"], set(printed["std_errors"].values())) == (True, {None})
    assert column_title(edge_column()) == "FIML (on the edge)"
    with pytest.raises(EstimationError, match="highest on the edge"):
        estimate_as_specified(edge_column().design)


def test_an_old_file_keeps_its_peak_and_a_new_model_gets_the_higher_edge():
    series = {"pi": "400 * dlog(YEN / YER)", "s": "hp_gap(100 * log(YER), 1600)"}
    data = with_formulas(load_sources([DataSource(example="euro-area")], {}), series)
    kept, highest = (
        fiml(design_of(HYBRID, data, sample="1983Q1 1998Q1", completing={"lags": 4, "maximum": key}))
        for key in ("peak", "highest")
    )
    assert kept.theta[1:] == pytest.approx([-0.1321, 0.9066, 0.0266], abs=1e-4)
    assert (kept.on_edge, highest.on_edge) == (False, True)
    assert highest.log_likelihood > kept.log_likelihood


PURE = {"equation": "pi = c + gamma_f*pi(+1) + lambda*s", "parameters": ["c", "gamma_f", "lambda"]}
SUMMED = PURE | {"equation": "pi = c + gamma_f*pi(+1) + (1 - gamma_f)*pi(-1) + lambda*s"}
SHARE = "100 * demean(log(WIN / YEN))"


@pytest.mark.parametrize(
    ("model", "driver", "sample", "lags", "height"),
    [
        (SUMMED, SHARE, "1983Q1 1998Q1", 2, -125.48),
        (PURE, "100 * URX", "1983Q1 1998Q1", 4, -55.07),
        (HYBRID, "hp_gap(100 * log(YER), 1600)", "1972Q2 1998Q1", 4, -247.53),
    ],
)
def test_a_joint_search_finds_an_optimum_whose_var_is_far_from_ols(model, driver, sample, lags, height):
    """Climbs from OLS alone end 3 to 6 log points lower, outside the estimate's own interval."""
    series = {"pi": "400 * dlog(YEN / YER)", "s": driver}
    data = with_formulas(load_sources([DataSource(example="euro-area")], {}), series)
    completing = {"lags": lags, "joint": True, "maximum": "highest"}
    fit = fiml(design_of(model, data, sample=sample, completing=completing))
    assert fit.log_likelihood == pytest.approx(height, abs=0.01)
    var = fit.detail.var
    rows = var.in_own_units(var.coefficients, 1)
    assert plain_log_likelihood(fit.design, fit.theta, rows) == pytest.approx(fit.log_likelihood, abs=1e-4)
    for name in ("gamma_f", "lambda"):
        assert np.nanmax(profile_likelihood(fit.design, fit.detail, name).log_likelihood) < fit.log_likelihood + 0.02


def test_the_ends_of_an_interval_lie_on_the_cut_off():
    fit = fiml(design_of(IMPOSED))
    ((low, high),) = profile_likelihood(fit.design, fit.detail, "gamma_f").intervals
    for end in (low, high):
        plain = minimize(
            lambda x, end=end: -plain_log_likelihood(fit.design, [x[0], end, x[1]]), [0, 0.01], method="Nelder-Mead"
        )
        assert fit.log_likelihood + plain.fun == pytest.approx(1.9207, abs=0.01)


def test_the_intervals_on_an_edge_hold_every_point_that_is_not_rejected():
    study = us_study(IMPOSED, equation=IMPOSED["equation"].replace("cbo", "s"))
    column = study.column(study.analysis.model[0])
    intervals, likelihood = likelihood_intervals(study, column), Likelihood(Problem(column.design, silent), False)
    weights, slopes = np.meshgrid(np.linspace(0.3, 0.7, 161), np.outer([-1, 1], np.geomspace(1e-6, 0.1, 60)))
    points = np.column_stack([np.zeros(weights.size), weights.ravel(), slopes.ravel()])
    values, excess = likelihood.values(points)
    accepted = points[(excess <= 0) & (likelihood.log_likelihood(values) > column.fit.log_likelihood - 1.9207)]
    assert column.fit.on_edge
    for name, found in zip(("gamma_f", "lambda"), accepted[:, 1:].T, strict=True):
        ((low, high),) = intervals[name]
        slack = 0.1 * (high - low)
        assert low - slack / 50 <= found.min() < low + slack
        assert high - 2 * slack < found.max() <= high + slack / 50


def test_an_interval_leaves_out_a_stretch_on_which_a_root_is_exactly_one():
    equation = IMPOSED["equation"].removesuffix(" + lambda*cbo")
    fit = fiml(
        design_of(IMPOSED, equation=equation, parameters=["c", "gamma_f"], completing={"lags": 2, "maximum": "highest"})
    )
    ((low, high),) = profile_likelihood(fit.design, fit.detail, "gamma_f").intervals
    assert low < fit.estimates["gamma_f"].value < high == pytest.approx(0.5, abs=1e-3)


def test_a_derived_parameter_gets_the_interval_that_it_would_have_if_free():
    deep = fiml(design_of(CALVO))
    free = fiml(design_of(EULER, equation=HYBRID["equation"], parameters=HYBRID["parameters"]))
    ours, theirs = (profile_likelihood(fit.design, fit.detail, "gamma_f").intervals for fit in (deep, free))
    assert ours[-1][1] == pytest.approx(theirs[-1][1], abs=2e-3)


@pytest.mark.parametrize(
    ("model", "expected"),
    [(CALVO, ["gamma_f", "lambda"]), (TAYLOR, ["beta", "gamma"]), (EULER | {"fixed": {"mu": 0.4}}, ["gamma"])],
)
def test_intervals_are_for_the_forward_weight_and_the_slope(model, expected):
    study = us_study(model, optimiser={"starts": 2})
    assert interval_parameters(study.column(study.analysis.model[0])) == expected
