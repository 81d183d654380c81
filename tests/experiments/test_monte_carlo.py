import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lab_designs import CURVE, STRONG

from nkpc_engine.analysis.simulating import bundled_designs, run_simulation
from nkpc_engine.analysis.study import Study
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.expectations.moments import autocovariances
from nkpc_engine.experiments.data_generating_process import dgp_of
from nkpc_engine.experiments.monte_carlo import replicate
from nkpc_engine.experiments.population import dgps_of, population_figures, population_map
from nkpc_engine.experiments.simulation import experiments_of, simulate
from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_engine.experiments.summary import distribution_of
from nkpc_engine.experiments.true_parameters import case_labels, true_parameters, with_equations, with_true_parameters
from nkpc_engine.inference.registry import point_test
from nkpc_engine.model.building import build_design
from nkpc_engine.model.settings import Completing, Covariance, Optimiser
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import silent
from nkpc_engine.report.plain import strict
from nkpc_engine.report.simulation.monte_carlo import simulation_json, simulation_tables

TRUTH = {"lambda": 0.015, "gamma_f": 0.591, "gamma_b": 0.378}


def design_named(name):
    return next(spec for specs in bundled_designs().values() for spec in specs if spec.name == name)


def test_a_system_with_more_parameters_than_its_first_equation_has_terms_is_simulated():
    model = CURVE.replace(
        estimator="system-fiml",
        parameters=(*CURVE.parameters, "a0", "a1", "a2", "b0", "b1", "b2", "b3"),
        other_equations=("s = a0 + a1*s(-1) + a2*s(-2)", "pi(+1) = b0 + b1*s(-1) + b2*pi(-1) + b3*s(-2)"),
    )
    (experiment,) = experiments_of(STRONG.replace(model=(model,)))
    assert experiment.truth is None
    estimates = replicate(experiment, range(4)).estimates[0]
    assert np.nanmedian(estimates[:, model.parameters.index("a1")]) == pytest.approx(1.485, abs=0.15)


@pytest.mark.parametrize("estimator", ["gmm", "liml"])
def test_a_replication_equals_the_model_estimated_on_its_sample(estimator):
    instruments = ("1", *CURVE.instruments, "s(-1)^2", "trend()")
    model = CURVE.replace(estimator=estimator, instruments=instruments, restrictions={"sum": "gamma_f + gamma_b = 1"})
    (experiment,) = experiments_of(STRONG.replace(model=(model,)))
    draws, sampler = replicate(experiment, range(14, 20)), experiment.sampler
    paths = sampler.paths(range(17, 18))
    design = build_design(sampler.design.spec, sampler.design_of(paths, sampler.moments(paths), 0).data)
    fit = estimate(design)
    assert design.nobs == 150
    np.testing.assert_allclose(draws.estimates[:, 3].T, list(fit.estimates.values()), rtol=1e-7)
    expected = {name: fit.tests[name].p_value for name in ("hansen_j", "sum")}
    expected |= {name: point_test(design, TRUTH, name).p_value for name in ("ar", "s")}
    assert {name: draws.p_values[name][3] for name in expected} == pytest.approx(expected)


def test_samples_have_the_population_moments():
    dgp = dgp_of(STRONG.replace(shock_correlation=(("s", "pi", -0.6),)))
    np.testing.assert_allclose(dgp.shock_covariance, [[0.04, -0.192], [-0.192, 2.56]])
    first_periods = dgp.paths(1, range(8000), 1)[:, 0]
    wanted = autocovariances(dgp.motion, dgp.shock_covariance, [("pi", 0), ("s", 0)])[0]
    np.testing.assert_allclose(np.cov(first_periods.T), wanted, rtol=0.1, atol=0.03)


def test_least_squares_on_normal_data_has_its_textbook_distribution():
    model = ModelSpec(
        "m",
        "y = b*x",
        ("b",),
        instruments=("x", "z"),
        estimator="2sls",
        covariance=Covariance(kind="iid", small_sample=True),
    )
    spec = SimulationSpec("s", ("y = 2*x", "x = 0", "z = 0"), periods=102, replications=3000, model=(model,))
    (outcome,) = simulate(spec).outcomes
    slope = outcome.parameters["b"]
    figures = (slope.mean, slope.median, slope.sd, slope.coverage, outcome.rejection["ar"], outcome.rejection["sargan"])
    for figure, exact in zip(figures, (2, 2, 0.1, 0.947, 0.05, 0.05), strict=True):
        assert abs(figure.value - exact) < 3 * figure.error < 0.015
    assert (slope.truth, outcome.pseudo_true) == (pytest.approx(2), False)
    # The mean of a chi variable with 101 degrees of freedom, over its root.
    assert outcome.relative_sigma.value == pytest.approx(1 - 1 / (4 * 101), abs=0.001)


def test_simulation_errors_are_the_spread_between_runs():
    runs = [distribution_of(values, np.ones(400), 0.0) for values in np.random.default_rng(1).laplace(size=(300, 400))]
    for name in ("mean", "median", "sd", "rejects_truth"):
        values, errors = np.transpose([getattr(run, name) for run in runs])
        assert errors.mean() == pytest.approx(values.std(), rel=0.15), name
    assert np.trapezoid(*runs[0].density[::-1]) == pytest.approx(1, abs=0.02)


def test_a_seed_gives_one_result_whatever_the_workers_or_the_other_models():
    fiml = CURVE.replace(
        name="fiml", estimator="fiml", optimiser=Optimiser(starts=2), completing=Completing(joint=False)
    )
    spec = STRONG.replace(model=(CURVE, fiml), replications=6, also_periods=(80,))
    alone, shared = simulate(spec, workers=1), simulate(spec, workers=2)
    assert [outcome.replications for outcome in shared.outcomes] == [6] * 4
    for first, second in zip(alone.outcomes, shared.outcomes, strict=True):
        np.testing.assert_array_equal(first.parameters["gamma_f"].quantiles, second.parameters["gamma_f"].quantiles)
    mean = alone.outcomes[1].parameters["gamma_f"].mean
    assert simulate(STRONG.replace(replications=6)).outcomes[0].parameters["gamma_f"].mean == mean
    assert simulate(STRONG.replace(replications=6, seed=2)).outcomes[0].parameters["gamma_f"].mean != mean


def test_failures_are_counted_and_shown():
    model = CURVE.replace(estimator="gmm-iterated", optimiser=Optimiser(max_iterations=9))
    result = run_simulation(Study(), STRONG.replace(model=(model,)), silent)
    (outcome,) = result.monte_carlo.outcomes
    assert 0 < outcome.failures < outcome.replications == 40
    assert simulation_json(result)["models"]["curve"]["failures"] == outcome.failures
    assert simulation_tables("s", result)[-1].rows[0][-1] == "The iteration did not settle."


def test_every_replication_may_fail():
    exact = STRONG.replace(equations=("pi = 0.5*s + 0.3*pi(-1)", "s = 0.5*s(-1)"), shock_sd={"pi": 0.0})
    model = ModelSpec("m", "pi = a*s + b*pi(-1)", ("a", "b"), instruments=("s(-1)", "pi(-1)"))
    result = run_simulation(Study(), exact.replace(model=(model,)), silent)
    found = strict(simulation_json(result))["models"]["m"]
    assert (found["failures"], found["mean"]) == (40, {"a": None, "b": None})
    assert "fits the data exactly" in simulation_tables("s", result)[-1].rows[0][-1]


def test_an_indeterminate_system_is_simulated_with_its_sunspot():
    spec = SimulationSpec("s", ("pi = 2*pi(+1)",), shock_sd={"pi": 0.0, "sunspot_pi": 3.0})
    dgp = dgp_of(spec)
    path = dgp.paths(1, range(1), 4000)[0, :, 0]
    assert dgp.solution.determinacy == "indeterminate"
    assert np.std(path[1:] - 0.5 * path[:-1]) == pytest.approx(3, rel=0.05)


def test_a_system_with_no_stable_solution_gives_its_roots_and_is_not_simulated():
    spec = with_true_parameters(STRONG, {"s: s(-1)": 1.2, "s: s(-2)": 0})
    found = simulation_json(run_simulation(Study(), spec.replace(replications=0), silent))
    assert (found["determinacy"], found["models"]["curve"]["concentration"]) == ("no-stable-solution", None)
    with pytest.raises(InputError, match=r"no stable solution.* 1\.200, 1\.122 and 0\.570"):
        run_simulation(Study(), spec, silent)


def test_a_unit_root_has_replications_but_no_population_figures():
    result = run_simulation(Study(), with_true_parameters(STRONG, {"gamma_f": 0.3, "gamma_b": 0.7}), silent)
    assert "unit root" in result.population.strengths[0].fault
    assert result.monte_carlo.outcomes[0].parameters["gamma_b"].truth == pytest.approx(0.7)


def test_the_truth_of_deep_parameters_and_of_a_false_model():
    deep = CURVE.replace(
        name="deep",
        parameters=("lambda", "beta", "omega"),
        derived={"gamma_f": "beta/(1 + beta*omega)", "gamma_b": "omega/(1 + beta*omega)"},
        start={"beta": 0.9, "omega": 0.5},
    )
    false = CURVE.replace(name="false", equation="pi = lambda*s + gamma_f*pi(+1)", parameters=("lambda", "gamma_f"))
    first, second = experiments_of(STRONG.replace(model=(deep, false)))
    _, beta, omega = first.truth
    assert (beta / (1 + beta * omega), omega / (1 + beta * omega)) == pytest.approx((0.591, 0.378))
    assert (first.pseudo_true, second.pseudo_true) == (False, True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"shock_sd": {"pie": 1.0}}, "Did you mean 'pi'"),
        ({"shock_sd": {"pi": -1.0}}, "must be 0 or a positive"),
        ({"shock_sd": {"pi": "2*sigma"}}, "'sigma' is not a parameter"),
        ({"shock_sd": {"pi": 0.0, "s": 0.0}}, "nothing would vary"),
        ({"shock_correlation": (("pi", "s", 1.5),)}, "from -1 to 1"),
        ({"cases": ({"gama_f": 0.1},)}, "Did you mean 'gamma_f'"),
        ({"vary": {"rho": (0.1,)}}, "'rho' is not one of"),
        ({"vary": {"gamma_f": (0.1,) * 60, "lambda": (0.1,) * 60}}, "at most 2,601"),
        ({"replications": 10**9}, "at most 2,000,000 replications"),
        ({"model": (CURVE.replace(instruments=("pi(-1 to -4)", "x(-1)")),)}, "Model 'curve'.*no series called 'x'"),
        ({"periods": 10, "model": (CURVE.replace(instruments=("s(-1 to -12)",)),)}, "too short"),
        ({"periods": 50, "model": (CURVE.replace(covariance=Covariance(lags=60)),)}, "60 lags, but the sample"),
    ],
)
def test_bad_simulations_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        run_simulation(Study(), STRONG.replace(**changes), silent)


@given(st.data(), st.floats(-0.9, 0.9))
def test_changing_one_true_parameter_leaves_the_others(data, value):
    before = true_parameters(STRONG)
    parameter = data.draw(st.sampled_from([*before, "s: pi(-1)", "pi: 1"]))
    assert true_parameters(with_true_parameters(STRONG, {parameter: value})) == before | {parameter: value}


def test_typed_equations_gain_and_lose_coefficients():
    spec = STRONG.replace(cases=({"gamma_b": 0.1, "lambda": 0.2},), vary={"sd(s)": (1.0, 2.0)})
    changed = with_equations(spec, ["pi = lambda*x + gamma_f*pi(+1)", "x = rho*x(-1)"])
    assert changed.coefficients == {"lambda": 0.015, "gamma_f": 0.591, "rho": 0.5}
    assert (changed.shock_sd, changed.cases, changed.vary) == ({"pi": 0.2}, ({"lambda": 0.2},), {})
    assert case_labels(changed) == ["λ = 0.015", "λ = 0.2"]


def test_the_map_is_table_1_of_mavroeidis_2004a():
    found = population_map(design_named("Concentration parameter")).concentration["GMM"]
    np.testing.assert_allclose(found[0], [0.122, 0.484, 1.880, 6.807, 20.375], atol=6e-4)
    np.testing.assert_allclose(found[:, 3], [6.807, 1.251, 0.105, 0, 0, 0.103, 1.239, 7.250], atol=6e-4)


def test_the_taylor_rules_of_mavroeidis_2004b():
    backward = design_named("Backward-looking economy")
    strength = population_map(backward.replace(vary={"sigma_epsilon": (0.2, 1), "sigma_eta": (0.5, 2)})).concentration[
        "GMM"
    ]
    assert (np.diff(strength, axis=0) > 0).all()
    assert (np.diff(strength, axis=1) < 0).all()
    structural = population_figures(design_named("Three-equation model"))
    assert [solution.determinacy for solution in structural.solutions] == ["unique", "indeterminate"]
    assert structural.strengths[0].concentration[100].value < 1e-12


def test_gmm_is_pulled_towards_one_half_more_than_fuhrer_and_oliveis_estimators():
    spec = design_named("Inflation Euler equation").replace(cases=(), replications=12, robust_tests=())
    gmm, *others = (outcome.parameters["mu"].median.value for outcome in simulate(spec, workers=1).outcomes)
    assert all(abs(other - 0.1) < (gmm - 0.1) / 2 for other in others)


def test_every_bundled_design_can_be_simulated():
    for specs in bundled_designs().values():
        assert all(dgp.solution.stationary for spec in specs for dgp in dgps_of(spec))
