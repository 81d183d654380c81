"""Each way of having no estimate gets its own plain statement, and restrictions are tested or refused."""

import numpy as np
import pytest
from fitting import DEEP_BOUNDS, SYSTEM, errors, euro_fit, fit_to
from support import CALVO, HYBRID
from template_cases import us_data, us_model

from nkpc_engine.errors import EstimationError, InputError
from nkpc_engine.estimation.optimisers.least_squares import best
from nkpc_engine.estimation.optimisers.minimise import Minimum
from nkpc_engine.estimation.optimisers.rivals import find_rivals
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.estimation.restrictions import parse_restriction, usual_restrictions
from nkpc_engine.model.building import build_design
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.settings import Covariance, Optimiser
from nkpc_engine.report.cautions import caution_text, fit_warnings

GMM_FAMILY = ["gmm", "gmm-iterated", "gmm-cue"]
WITH_DUMMY = HYBRID.replace(
    equation=HYBRID.equation + " + d*impulse(1980Q1)",
    parameters=(*HYBRID.parameters, "d"),
    instruments=("impulse(1980Q1)", *HYBRID.instruments),
)
LINE = HYBRID.replace(equation="y = c + b*x", parameters=("c", "b"), instruments=("1", "z", "v"))


def noise():
    return dict(zip("yxzv", np.random.default_rng(1).standard_normal((4, 80)), strict=True))


def test_a_start_outside_its_bounds_is_named():
    with pytest.raises(InputError, match=r"starting value of gamma_f, 2, lies outside its bounds"):
        euro_fit(start={"gamma_f": 2}, bounds={"gamma_f": (0, 1)})


def test_an_unidentified_parameter_is_named():
    with pytest.raises(InputError, match="does not identify lambda and k"):
        euro_fit(equation=HYBRID.equation + "*k", parameters=(*HYBRID.parameters, "k"))


@pytest.mark.parametrize("choice", [Covariance(), Covariance(kind="robust"), Covariance(lags=2, prewhiten=True)])
@pytest.mark.parametrize("estimator", GMM_FAMILY)
def test_an_impulse_dummy_amounts_to_leaving_the_row_out(estimator, choice):
    dummied = euro_fit(WITH_DUMMY, estimator=estimator, covariance=choice)
    dropped = euro_fit(estimator=estimator, covariance=choice, exclude=Exclusion(("1980Q1",), "rows"))
    for name, expected in dropped.estimates.items():
        assert dummied.estimates[name] == pytest.approx(expected, rel=1e-4, abs=1e-6)
    assert dummied.tests["hansen_j"].statistic == pytest.approx(dropped.tests["hansen_j"].statistic, rel=1e-6)
    assert "fits 1980Q1 exactly" in " ".join(fit_warnings(dummied))


def test_a_step_at_the_samples_edge_is_an_impulse():
    equation, instruments = HYBRID.equation + " + d*step(1975Q1)", (*HYBRID.instruments, "step(1975Q1)")
    stepped = euro_fit(
        equation=equation, parameters=(*HYBRID.parameters, "d"), instruments=instruments, sample="1974Q4 1989Q3"
    )
    assert stepped.estimates["gamma_f"] == pytest.approx(euro_fit(sample="1975Q1 1989Q3").estimates["gamma_f"])


@pytest.mark.parametrize("choice", [Covariance(), Covariance(bandwidth="andrews", prewhiten=True)])
@pytest.mark.parametrize("estimator", ["2sls", "liml"])
def test_estimators_without_weights_survive_the_dummy(estimator, choice):
    fit = euro_fit(WITH_DUMMY, estimator=estimator, covariance=choice)
    assert errors(fit).max() < 0.5 and fit.tests["hansen_j"].df == 6


def test_a_wild_automatic_bandwidth_is_a_warning_and_stops_iterated_gmm():
    automatic = Covariance(bandwidth="newey-west-floored")
    spec = HYBRID.replace(sample="1972Q2 1991Q3", covariance=automatic, optimiser=Optimiser(max_iterations=60))
    assert "automatic bandwidth, 70.4, is long for 78 observations" in fit_warnings(euro_fit(spec))[0]
    with pytest.raises(EstimationError, match="Fix the lags"):
        euro_fit(spec, estimator="gmm-iterated")


@pytest.mark.parametrize("estimator", ["ols", "2sls", "gmm", "fiml"])
@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        (Covariance(lags=104), "104 lags, but the sample has only 104"),
        (Covariance(kernel="parzen", bandwidth=5000.0), "a bandwidth of 5,000, but the sample has only 104"),
    ],
)
def test_more_lags_than_observations_are_refused(estimator, choice, cause):
    with pytest.raises(InputError, match=cause):
        euro_fit(estimator=estimator, covariance=choice)


@pytest.mark.parametrize("estimator", ["2sls", "gmm", "gmm-cue"])
def test_an_automatic_bandwidth_beyond_the_sample_leaves_an_estimate_without_errors(estimator):
    fit = euro_fit(sample="1972Q2 1992Q1", estimator=estimator, covariance=Covariance(bandwidth="newey-west"))
    assert np.isfinite(fit.theta).all() and np.isnan(fit.covariance).all()
    assert "more lags than there are observations" in fit.tests["hansen_j"].reason
    assert "more lags than the 80 observations" in fit_warnings(fit)[0]
    assert not any("singular" in warning for warning in fit_warnings(fit))


def test_a_bandwidth_too_long_for_the_instruments_is_explained():
    with pytest.raises(InputError, match="104 observations cannot support 10 instruments"):
        euro_fit(covariance=Covariance(kernel="quadratic-spectral", bandwidth=100))


@pytest.mark.parametrize("estimator", ["ols", "2sls", "liml", "2sls-ma1", *GMM_FAMILY])
def test_an_exact_fit_is_no_estimate(estimator):
    data = noise()
    with pytest.raises(EstimationError, match="fits the data exactly"):
        fit_to(data | {"y": 1 + 2 * data["x"]}, LINE, estimator=estimator)


@pytest.mark.parametrize("estimator", ["2sls", "liml", "2sls-ma1", *GMM_FAMILY])
def test_instruments_orthogonal_to_a_regressor_name_its_parameter(estimator):
    data = noise()
    z = np.column_stack([np.ones(80), data["z"], data["v"]])
    data["x"] += 3 - z @ np.linalg.lstsq(z, data["x"])[0]
    with pytest.raises(InputError, match="instruments do not identify b:"):
        fit_to(data, LINE, estimator=estimator)


@pytest.mark.parametrize("slope", ["exp(b)", "1/b^2"])
@pytest.mark.parametrize("estimator", ["ols", "2sls", "gmm"])
def test_a_parameter_that_runs_off_is_no_estimate(estimator, slope):
    data = noise()
    data["x"] += 3 * data["z"]
    data["y"] -= data["x"]
    with pytest.raises(EstimationError, match="b runs off without limit"):
        fit_to(data, LINE, equation=f"y = c + {slope}*x", estimator=estimator)


def test_a_minimum_on_a_fold_has_no_standard_errors():
    data = noise()
    data["x"] += 3 * data["z"]
    fit = fit_to(data | {"y": data["y"] - data["x"]}, LINE, equation="y = c + (b - 1)^2*x", restrictions={"r": "c = 0"})
    assert fit.theta[1] == pytest.approx(1) and np.isnan(errors(fit)).all()
    assert "no standard errors" in fit_warnings(fit)[0] and "no standard errors" in fit.tests["r"].reason


@pytest.mark.parametrize(
    ("spec", "estimator"),
    [(CALVO, "gmm"), (HYBRID, "gmm-iterated"), (HYBRID, "2sls-ma1"), (HYBRID, "gmm-cue"), (SYSTEM, "system-fiml")],
)
def test_the_last_iterate_is_never_an_estimate(spec, estimator):
    with pytest.raises(EstimationError, match="did not converge"):
        euro_fit(spec, estimator=estimator, optimiser=Optimiser(max_iterations=1))


def test_a_lower_point_that_is_no_minimum_is_a_warning_or_a_failure():
    equation, theta = euro_fit().design.equation, np.arange(8.0).reshape(1, 2, 4)
    slightly, clearly = (Minimum(theta, np.array([[9, low]]), np.array([[True, False]])) for low in (8.0, 2.0))
    assert "J falls to 8, from 9" in caution_text(find_rivals(equation, slightly, "J")[1][0])
    assert np.isnan(best(clearly).theta).all()


def test_of_equal_minima_the_one_nearest_the_start_is_shown():
    fit = euro_fit(CALVO)
    assert fit.theta == pytest.approx(euro_fit(CALVO, bounds=DEEP_BOUNDS).theta)
    assert "fit exactly as well" in fit_warnings(fit)[0]


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ((), "needs an equation for each other endogenous variable"),
        (("s = a*s(-1)",), r"pi\(\+1\) is endogenous"),
        (("pi = a*s(-1)",), "Two equations have pi on the left"),
        (("pi(+1) = a*pi(-1)",), "does not identify"),
    ],
)
def test_an_incomplete_system_is_refused(others, message):
    with pytest.raises(InputError, match=message):
        euro_fit(SYSTEM, other_equations=others, parameters=(*HYBRID.parameters, *("a",) * bool(others)))


def test_an_identity_in_a_system_is_refused():
    data = noise()
    spec = LINE.replace(other_equations=("x = a*z + v",), parameters=("c", "b", "a"), instruments=())
    with pytest.raises(InputError, match="x is an exact combination"):
        fit_to(data | {"x": data["z"] + data["v"]}, spec, estimator="system-fiml")


def test_wald_tests_follow_the_textbook_formula():
    restrictions = {"sum": "gamma_f + gamma_b = 1", "both": "c = 0, lambda = 0", "chain": "c = lambda = 0"}
    fit = euro_fit(restrictions=restrictions | {"ratio": "gamma_f/gamma_b = 2"})
    (_, backward, forward, _), covariance = fit.theta, fit.covariance
    assert fit.tests["sum"].statistic == pytest.approx((forward + backward - 1) ** 2 / covariance[1:3, 1:3].sum())
    ends = fit.theta[[0, 3]]
    assert fit.tests["both"].statistic == pytest.approx(ends @ np.linalg.solve(covariance[::3, ::3], ends))
    assert (fit.tests["chain"].statistic, fit.tests["chain"].df) == (pytest.approx(fit.tests["both"].statistic), 2)
    slope = np.array([0, -forward / backward**2, 1 / backward, 0])
    assert fit.tests["ratio"].statistic == pytest.approx((forward / backward - 2) ** 2 / (slope @ covariance @ slope))
    deep = euro_fit(CALVO, restrictions=restrictions, bounds=DEEP_BOUNDS)
    assert deep.tests["sum"].statistic == pytest.approx(fit.tests["sum"].statistic, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("gamma_f + gamma_b = 1", "already settles it"),
        ("beta = 0.9", "already settles it"),
        ("omega = 0, 2*omega = 0", "follows from the others"),
        ("log(-omega) = 0", "undefined"),
    ],
)
def test_a_restriction_that_the_data_cannot_speak_to_has_no_statistic(text, reason):
    fit = euro_fit(CALVO, fixed={"beta": 1}, bounds=DEEP_BOUNDS, restrictions={"r": text})
    assert reason in fit.tests["r"].reason


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("r", "gama_f = 1", "Did you mean 'gamma_f'"),
        ("r", "gamma_f", "Write it as an equation"),
        ("r", "gamma_f >= 1", "Write it as an equation"),
        ("r", "1 = 1", "holds no parameter"),
        ("r", "gamma_f(-1) = 1", "only numbers and parameters"),
        ("r", "gamma_f = (1", "In the restriction 'r'"),
        ("hansen_j", "gamma_f = 1", "name of a built-in test"),
    ],
)
def test_a_bad_restriction_is_bad_input_even_if_the_estimator_fails(name, text, message):
    with pytest.raises(InputError, match=message):
        euro_fit(estimator="gmm-iterated", optimiser=Optimiser(max_iterations=1), restrictions={name: text})


def test_the_offered_restrictions_are_valid():
    offered = usual_restrictions(CALVO)
    assert offered["homogeneity"] == "gamma_f + gamma_b = 1"
    assert all(parse_restriction(name, text, CALVO) for name, text in offered.items())


def test_a_search_that_stops_just_short_of_a_fold_gives_no_standard_errors():
    fit = estimate(build_design(us_model("gali-gertler").replace(sample="1960Q1 2019Q4"), us_data()))
    theta, beta = (fit.estimates[name].value for name in ("theta", "beta"))
    assert theta == pytest.approx((1 + 1 / beta) / 2, abs=1e-3)  # where (1 - θ)(1 - βθ), and so the slope, is lowest
    assert np.isnan(fit.estimates["theta"].std_error) and "no standard errors" in fit_warnings(fit)[0]
