from dataclasses import replace

import numpy as np
import pytest
from known_processes import CURVE, FITTED, OMITTED, STRONG, evidence_of, motion_of, simulated_designs

from nkpc_engine.diagnostics.auxiliary import exclusion_test
from nkpc_engine.diagnostics.population import Population
from nkpc_engine.errors import EstimationError, InputError
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.model.building import build_design
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.settings import Completing, Covariance
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import parse_terms

TAYLOR_DGP = (
    (
        "r = 0.6*r(-1) + 0.6*pi(+1) + 0.2*gap(+1)",
        "pi = 0.7*pi(-1) + 0.2*gap(-1)",
        "gap = 0.8*gap(-1) - 0.2*r(-1) + 0.1*pi(-2)",
    ),
    (0.3, 0.5, 0.5),
)
TAYLOR = ModelSpec(
    "rule",
    "r = rho*r(-1) + (1 - rho)*(beta*pi(+1) + gamma*gap(+1))",
    ("rho", "beta", "gamma"),
    instruments=("r(-1 to -2)", "pi(-1 to -2)", "gap(-1 to -2)"),
)


def population(dgp, spec=FITTED):
    equation = compile_equations(spec, None)[0]
    return Population(motion_of(dgp[0]), np.diag(dgp[1]) ** 2, equation, parse_terms(spec.instruments))


def test_the_concentration_parameter_matches_its_closed_form():
    """Mavroeidis (2004a), (27), which is per observation."""
    slope, beta, first, second, shock, driver = 0.2, 0.9, 0.9, -0.4, 0.5, 0.8
    dgp = (f"pi = {slope}*s + {beta}*pi(+1)", f"s = {first}*s(-1) + {second}*s(-2)"), (shock, driver)
    spec = ModelSpec("pure", "pi = k*s + b*pi(+1)", ("k", "b"), instruments=("s", "s(-1)"))
    a1, a2 = slope * np.array([first + beta * second, second]) / (1 - beta * first - beta**2 * second)
    # Here a1 and a2 are the solution's coefficients on s and s(-1) in E pi(+1), and a0 is that on s in pi.
    a0 = slope + beta * a1
    expected = a2**2 * driver**2 / (1 - second**2) / (a0**2 * driver**2 + shock**2)
    assert population(dgp, spec).concentration(1).value == pytest.approx(expected)


def test_an_unidentified_curve_names_its_ridge():
    """Appendix A.6: with an AR(1) forcing variable, these changes leave the reduced form as it is."""
    found = population(((CURVE, "s = 0.9*s(-1)"), (0.2, 0.1)))
    delta = (1 - np.sqrt(1 - 4 * 0.591 * 0.378)) / (2 * 0.591)
    alpha = 0.015 / (1 - 0.591 * (delta + 0.9))
    assert found.concentration(150).value < 1e-12
    expected = {"gamma_f": 1, "gamma_b": -(delta**2), "lambda": -alpha * (delta + 0.9)}
    assert found.concentration(150).direction == pytest.approx(expected)
    limit = found.misspecification(150, Covariance())
    assert (limit.value, limit.pseudo_true) == (0, {})


def test_a_true_equation_is_not_misspecified():
    found = population(STRONG).misspecification(150, Covariance())
    assert (found.value, found.df, found.power) == (0, 5, pytest.approx(0.05))
    assert found.pseudo_true == pytest.approx({"lambda": 0.015, "gamma_f": 0.591, "gamma_b": 0.378})


def test_misspecification_is_the_limit_of_gmm():
    dgp = (("pi = 0.1 + 0.68*pi(-1) + 0.24*pi(-3) + 0.55*s - 0.48*s(-2)", OMITTED[0][1]), OMITTED[1])
    (design,) = simulated_designs(dgp, 60_000, 1)
    for choice in (Covariance(kind="iid"), Covariance(kind="west"), Covariance(kind="robust"), Covariance(centre=True)):
        fit = estimate(replace(design, spec=design.spec.replace(covariance=choice)))
        limit = population(dgp).misspecification(design.nobs, choice)
        assert fit.tests["hansen_j"].statistic == pytest.approx(limit.value, rel=0.12), choice
        assert fit.theta == pytest.approx(list(limit.pseudo_true.values()), abs=0.04), choice


def test_the_omitted_dynamics_figures_match_those_of_the_moving_average_form():
    """Computed apart, from 1,500 impulse responses and 400 autocovariances of the moments."""
    found = population(OMITTED)
    assert found.concentration(200).value == pytest.approx(22.20940551)
    assert found.misspecification(200, Covariance()).value == pytest.approx(6.54100337)


@pytest.mark.parametrize(("dgp", "spec"), [(STRONG, FITTED), (TAYLOR_DGP, TAYLOR)])
def test_the_estimated_model_recovers_the_true_concentration(dgp, spec):
    (design,) = simulated_designs(dgp, 8000, 1, spec)
    structure = evidence_of(design).structure
    assert structure.own_lead == (spec is FITTED)
    assert structure.dynamics.p_value < 0.001
    assert structure.concentration.value == pytest.approx(population(dgp, spec).concentration(8000).value, rel=0.2)


def test_proposition_3_1_excludes_the_lags_that_the_paper_does():
    (design,) = simulated_designs(OMITTED, 150, 1)
    design = build_design(design.spec.replace(completing=Completing(lags=4)), design.data)
    kept, tested = ["1", "s(-1)", "pi(-1 to -2)"], ["s(-2 to -4)", "pi(-3 to -4)"]
    expected = exclusion_test(*(design.matrix(parse_terms(terms)) for terms in (["s"], kept, tested)))
    found = evidence_of(design).structure.dynamics
    assert (found.statistic, found.df) == (pytest.approx(expected.statistic), (5, 141))


def test_there_are_no_figures_with_a_unit_root_or_an_unknown_series():
    with pytest.raises(EstimationError, match="unit root"):
        population(((CURVE, "s = s(-1)"), (1, 1)))
    with pytest.raises(InputError, match="gap"):
        population(STRONG, FITTED.replace(instruments=("pi(-1 to -4)", "gap(-1)")))
