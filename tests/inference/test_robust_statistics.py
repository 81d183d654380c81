"""Each test against its definition, or against ivmodels."""

import numpy as np
import pytest
from scipy import optimize, stats
from support import CALVO, HYBRID, euro_data, euro_design
from textbook_tests import column, fit, klm_and_rank, lowest_on_line, ratio, s_statistic, taylor_design, without

from nkpc_engine.data.series import with_formulas
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.covariances.long_run import long_run
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.inference.distributions import conditional_p_value
from nkpc_engine.inference.registry import SERIES_TESTS, batch_p_values, point_test, robust_test
from nkpc_engine.model.building import build_design
from nkpc_engine.model.settings import Covariance
from nkpc_engine.report.inference.notes import conventions

BOTH = {"gamma_f": 0.5, "lambda": 0.05}
ALL = {"gamma_f": 0.6, "lambda": 0.02, "gamma_b": 0.35}
TERMS = {"gamma_f": "pi(+1)", "lambda": "s", "gamma_b": "pi(-1)"}
COVARIANCES = [
    Covariance(kind="iid"),
    Covariance(kind="robust", centre=True),
    Covariance(kernel="parzen", bandwidth=5.5),
    Covariance(),
    Covariance(bandwidth="newey-west", kernel="quadratic-spectral", centre=True),
    Covariance(bandwidth="andrews"),
    Covariance(bandwidth="andrews", prewhiten=True),
    Covariance(kind="west"),
]


def residual(w, at):
    return w["pi"] - sum(value * w[TERMS[name]] for name, value in at.items())


def calvo(omega, theta, beta):
    phi = theta + omega * (1 - theta * (1 - beta))
    slope = (1 - omega) * (1 - theta) * (1 - beta * theta) / phi
    return {"gamma_f": beta * theta / phi, "gamma_b": omega / phi, "lambda": slope}


# The statistic and p-value of ivmodels 0.10, with critical_values="f" for AR and "moreira2003conditional" for CLR.
IVMODELS = [
    (BOTH, {"ar": (1.93207615, 0.06404782), "clr": (3.79061556, 0.19328264), "k": (2.99113007, 0.22412193)}),
    (ALL, {"ar": (1.53781605, 0.14605716), "clr": (2.17435077, 0.59423391), "k": (1.90022722, 0.59337086)}),
    ({"gamma_f": 0.3}, {"ar": (3.02586519, 0.00650853), "clr": (9.51506269, 0.00440176)}),
    ({"lambda": 0.3}, {"ar": (2.99182239, 0.00702888), "clr": (9.27676306, 0.00491224)}),
    ({"gamma_f": 0.4, "gamma_b": 0.5}, {"ar": (2.24458982, 0.03068521), "clr": (6.29072489, 0.06674464)}),
]


@pytest.mark.parametrize(("at", "expected"), IVMODELS)
def test_ar_k_and_clr_agree_with_ivmodels(at, expected):
    for name, figures in expected.items():
        found = point_test(euro_design(), at, name)
        assert (found.statistic, found.p_value) == pytest.approx(figures, rel=1e-6, abs=2e-6 if name == "clr" else 1e-8)


def test_ar_k_lm_and_split_sample_follow_their_definitions():
    design = euro_design()
    w, z = without(design, "1")
    u, length = residual(w, ALL), design.nobs
    y, lag = np.column_stack([w["pi(+1)"], w["s"]]), w["pi(-1)"]
    left = u - fit(u, z)
    short = np.column_stack([lag, fit(y - np.outer(u, left @ y / (left @ left)), z)])
    found = point_test(design, ALL, "ar-k")
    assert (found.statistic, found.df) == (pytest.approx(ratio(u, short) * (length - 4) / 3), (3, length - 4))
    assert found.p_value == pytest.approx(stats.f.sf(found.statistic, 3, length - 4))

    found = point_test(design, ALL, "lm")
    assert found.statistic == pytest.approx(length * u @ fit(u, np.column_stack([lag, fit(y, z)])) / (u @ u))
    assert found.p_value == pytest.approx(stats.chi2.sf(found.statistic, 9))

    half, raw = length // 2, {term: column(design, term) for term in ("pi", *TERMS.values())}
    first_stage = np.linalg.lstsq(design.z[:half], np.column_stack([raw["pi(+1)"], raw["s"]])[:half])[0]
    u, exogenous, fitted = residual(raw, BOTH)[half:], design.z[half:, :2], design.z[half:] @ first_stage
    expected = ratio(u - fit(u, exogenous), fitted - fit(fitted, exogenous)) * (length - half - 4) / 2
    found = point_test(design, BOTH, "ar-split")
    assert (found.statistic, found.df) == (pytest.approx(expected), (2, length - half - 4))
    assert found.p_value == pytest.approx(stats.f.sf(expected, 2, length - half - 4))


@pytest.mark.parametrize("fixed", [{}, {"lambda": 0.05}])
def test_klm_and_mqlr_follow_kleibergen(fixed):
    design, at = euro_design(fixed=fixed), {name: value for name, value in BOTH.items() if name not in fixed}
    w, z = without(design, "1", "pi(-1)")
    u = residual(w, BOTH)
    s, (klm, rank) = s_statistic(u, z, 4), klm_and_rank(u, np.column_stack([w[TERMS[name]] for name in at]), z, 4)
    mqlr = (s - rank + np.sqrt((s + rank) ** 2 - 4 * (s - klm) * rank)) / 2
    of_klm, of_jklm = stats.chi2.sf(klm, len(at)), stats.chi2.sf(s - klm, 8 - len(at))
    for name, figures in {
        "s": (s, stats.chi2.sf(s, 8)),
        "klm": (klm, of_klm),
        "jklm": (s - klm, of_jklm),
        "klm-jklm": (klm, min(of_klm / 0.8, of_jklm / 0.2, 1)),
        "mqlr": (mqlr, conditional_p_value(np.array([mqlr]), np.array([rank]), len(at), 8)[0]),
    }.items():
        result = point_test(design, at, name)
        assert (result.statistic, result.p_value) == pytest.approx(figures, abs=1e-6)


@pytest.mark.parametrize(("tested", "moments"), [(1, 2), (1, 8), (2, 24), (3, 60)])
def test_the_conditional_distribution_matches_simulation_and_its_limits(tested, moments):
    rng = np.random.default_rng(1)
    a, b = rng.chisquare(tested, 200_000), rng.chisquare(moments - tested, 200_000)
    for z, r in ((0.05, 3.0), (4.0, 40.0), (9.0, 500.0)):
        draws = (a + b - r + np.sqrt((a + b + r) ** 2 - 4 * b * r)) / 2
        found = conditional_p_value(np.array([z]), np.array([r]), tested, moments)
        assert found == pytest.approx(np.mean(draws > z), abs=0.004)
    limits = conditional_p_value(np.array([7.0, 7.0]), np.array([0, np.inf]), tested, moments)
    assert limits == pytest.approx(stats.chi2.sf(7, [moments, tested]), rel=1e-7)


@pytest.mark.parametrize("choice", COVARIANCES)
def test_s_fits_the_covariance_to_each_points_own_residuals(choice):
    design = euro_design(covariance=choice)
    w, z = without(design, "1", "pi(-1)")

    def s(gamma_f, slope):
        u = residual(w, {"gamma_f": gamma_f, "lambda": slope})
        moments = Moments(u[None, :, None], z[None], 1)
        mean = moments.qw[0, :, 0]
        return len(u) * mean @ np.linalg.solve(long_run(moments, u[None], choice).matrix[0], mean)

    values = np.random.default_rng(2).uniform(-1, 1.5, (250, 2))
    found = robust_test(design, list(BOTH), "s").evaluate(values).statistic
    assert found[::25] == pytest.approx([s(*row) for row in values[::25]])
    parts = [point_test(design, BOTH, name).statistic for name in ("klm", "jklm")]
    assert sum(parts) == pytest.approx(s(*BOTH.values()))
    if choice.kind != "west":
        subset = point_test(design, {"gamma_f": 0.7}, "s")
        assert subset.statistic == pytest.approx(lowest_on_line(lambda slope: s(0.7, slope)), abs=1e-3)


@pytest.mark.parametrize("gamma_f", [-3, 0.1, 0.75, 1.4, 50])
def test_a_concentrated_parameter_takes_its_global_minimum(gamma_f):
    design = euro_design()
    w, z = without(design, "1", "pi(-1)")
    found = point_test(design, {"gamma_f": gamma_f}, "s")
    expected = lowest_on_line(lambda slope: s_statistic(residual(w, {"gamma_f": gamma_f, "lambda": slope}), z, 4))
    assert (found.statistic, found.df, found.method) == (pytest.approx(expected), 7, "subset")


def test_score_tests_project_by_default_and_label_the_plug_in_version():
    design = euro_design()
    joint = robust_test(design, list(BOTH), "k")
    expected = lowest_on_line(lambda slope: joint.evaluate(np.array([[0.5, slope]])).statistic[0])
    found = point_test(design, {"gamma_f": 0.5}, "k")
    assert (found.statistic, found.df, found.method) == (pytest.approx(expected), 2, "projection")

    for name, estimator in (("k", "ar"), ("klm", "s")):
        plugged = point_test(design, {"gamma_f": 0.5}, name, "subset")
        at = {"gamma_f": 0.5, "lambda": point_test(design, {"gamma_f": 0.5}, estimator).nuisance["lambda"]}
        assert (plugged.statistic, plugged.df) == (pytest.approx(point_test(design, at, name).statistic), 1)
        assert any("plug-in" in note for note in conventions(plugged.test))


def test_deep_parameters_are_concentrated_within_their_bounds():
    design = euro_design(CALVO, bounds={"omega": (0, 1), "theta": (0.01, 1)}, fixed={"beta": 0.99})
    w, z = without(design, "1")
    omegas = np.linspace(0, 1, 41)
    for theta in (0.3, 0.8, 0.97):

        def u(omega, theta=theta):
            return residual(w, calvo(omega, theta, 0.99))

        ar, s = (point_test(design, {"theta": theta}, name) for name in ("ar", "s"))
        assert ar.statistic == pytest.approx(lowest_on_line(lambda omega: ratio(u(omega), z), omegas) * 94 / 8)
        assert s.statistic == pytest.approx(lowest_on_line(lambda omega: s_statistic(u(omega), z, 4), omegas))
        assert (ar.df, s.df) == ((8, 94), 8)


@pytest.mark.parametrize("name", [name for name in SERIES_TESTS if name != "clr"])
def test_deep_and_reduced_form_parameters_give_one_test(name):
    deep = {"omega": 0.3, "theta": 0.8, "beta": 0.95}
    expected = point_test(euro_design(), calvo(**deep), name).p_value
    assert point_test(euro_design(CALVO), deep, name).p_value == pytest.approx(expected, rel=1e-6)
    assert point_test(euro_design(CALVO), calvo(**deep), name).p_value == pytest.approx(expected, rel=1e-6)


def test_clr_in_deep_parameters_subtracts_the_same_minimum():
    deep = {"omega": 0.3, "theta": 0.8, "beta": 0.95}
    expected = point_test(euro_design(), calvo(**deep), "clr")
    assert point_test(euro_design(CALVO), deep, "clr").statistic == pytest.approx(expected.statistic, rel=1e-6)


# The forecasts' penalties depend on which series the equation names.
@pytest.mark.parametrize("name", [name for name in SERIES_TESTS if name != "filtered-forecast"])
def test_a_restriction_gives_the_test_of_the_rewritten_equation(name):
    restricted = {"parameters": ("c", "gamma_f", "lambda"), "derived": {"gamma_b": "1 - gamma_f"}}
    data = with_formulas(euro_data(), {"y": "diff(pi)", "x": "pi(+1) - pi(-1)"})
    rewritten = HYBRID.replace(equation="y = c + gamma_f*x + lambda*s", parameters=restricted["parameters"])
    expected = point_test(build_design(rewritten, data), BOTH, name)
    found = point_test(euro_design(**restricted), BOTH, name)
    assert (found.statistic, found.df) == (pytest.approx(expected.statistic), expected.df)


def test_a_taylor_rule_partials_out_its_constant_and_concentrates_out_its_smoothing():
    design = taylor_design()
    w, z = without(design, "1")

    def u(rho, beta, gamma):
        return w["r"] - rho * w["r(-1)"] - (1 - rho) * (beta * w["pi(+1)"] + gamma * w["gap(+1)"])

    found = point_test(design, {"beta": 1.5, "gamma": 0.5}, "s")
    assert (found.statistic, found.df) == (
        pytest.approx(lowest_on_line(lambda x: s_statistic(u(x, 1.5, 0.5), z, 2))),
        7,
    )
    for test, objective in (("ar", lambda e: ratio(e, z) * 61 / 6), ("s", lambda e: s_statistic(e, z, 2))):
        for at, complete in (({"beta": 2.5}, lambda x: u(x[0], 2.5, x[1])), ({"rho": 0.6}, lambda x: u(0.6, *x))):
            starts = [(0.5, 0), (0.9, 1), (2, 0.5), (-1, -1)]
            lowest = min(optimize.minimize(lambda x, f=objective, g=complete: f(g(x)), x).fun for x in starts)
            assert point_test(design, at, test).statistic == pytest.approx(lowest, rel=1e-6)


@pytest.mark.parametrize("name", SERIES_TESTS)
def test_results_do_not_depend_on_the_datas_units(name):
    data = with_formulas(euro_data(), {"big": "1e9 * s", "small": "1e-7 * emugap"})
    instruments = ("1", "pi(-1 to -5)", "big(-1 to -2)", "small(-1 to -2)")
    scaled = build_design(HYBRID.replace(equation=HYBRID.equation.replace("*s", "*big"), instruments=instruments), data)
    expected = point_test(euro_design(), {"gamma_f": 0.4}, name).p_value
    assert point_test(scaled, {"gamma_f": 0.4}, name).p_value == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "choice"),
    [*((name, Covariance(lags=2)) for name in SERIES_TESTS), ("s", Covariance()), ("mqlr", Covariance())],
)
def test_a_batch_of_samples_gives_each_samples_own_p_value(name, choice):
    designs = [euro_design(sample=sample, covariance=choice) for sample in ("1972Q2 1995Q1", "1975Q2 1998Q1")]
    moments = Moments(np.stack([each.w for each in designs]), np.stack([each.z for each in designs]), 1)
    for at in (BOTH, {"gamma_f": 0.5}) if name in ("ar", "s", "clr", "k") else (BOTH,):
        found = batch_p_values(designs[0], moments, at, name)
        assert found == pytest.approx([point_test(each, at, name).p_value for each in designs], rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "at", "test", "words"),
    [
        ({}, {"gama_f": 1}, "s", "Did you mean 'gamma_f'"),
        ({"fixed": {"lambda": 0.1}}, {"lambda": 0.1}, "s", "lambda is fixed at 0.1"),
        ({"instruments": (), "estimator": "ols"}, BOTH, "ar", "need instruments"),
        ({"instruments": ("1", "pi(-1 to -2)", "s(-1)")}, BOTH, "jklm", "more instruments than parameters"),
        ({"sample": "1994Q1 1998Q1"}, BOTH, "ar-split", "only 8 observations"),
        ({"spec": CALVO}, {"omega": 0, "theta": 0, "beta": 1}, "klm", "undefined at omega = 0"),
        ({"spec": CALVO}, {"omega": 0.3, "gamma_f": 0.5}, "s", "cannot be tested together"),
    ],
)
def test_a_test_that_cannot_be_run_says_why(changes, at, test, words):
    with pytest.raises(InputError, match=words):
        point_test(euro_design(**changes), at, test)
