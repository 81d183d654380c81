import numpy as np
import pytest
from solved_models import (
    EULER,
    HYBRID,
    LONG_TAYLOR,
    NO_CONSTANT,
    OUTPUT_EULER,
    TRUE_CURVE,
    TRUTH,
    design_of,
    simulated,
    us_data,
)
from support import euro_design

from nkpc_engine.data.series import with_formulas
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.full_information.fiml import fiml
from nkpc_engine.expectations.completing import completing_var, why_unsolvable
from nkpc_engine.expectations.solved import determinacy_map, solve_design
from nkpc_engine.expectations.solver import INDETERMINATE, NO_STABLE_SOLUTION, UNIQUE
from nkpc_engine.expectations.system import system_from_equations
from nkpc_engine.model.settings import Completing
from nkpc_engine.model.terms import Term

CODES = {"unique": UNIQUE, "indeterminate": INDETERMINATE, "no-stable-solution": NO_STABLE_SOLUTION}


def test_roots_are_counted_as_qz_finds_them():
    design = euro_design()
    var, thetas = completing_var(design), np.random.default_rng(2).normal(0.4, 0.5, (60, 4)) * [1, 1, 1, 0.1]
    thetas[:20, 1] = 1 - thetas[:20, 2]
    thetas[:10, 3] = 0  # these have an exact unit root
    surplus = determinacy_map(var, design.equation.coefficients(thetas))
    assert {-1, 0, 1} <= set(surplus)
    for theta, found in zip(thetas, surplus, strict=True):
        explosive = np.sum(solve_design(design, theta, var).solution.root_moduli > 1 + 1e-6)
        assert found == explosive - 1


@pytest.mark.parametrize("model", [EULER, OUTPUT_EULER, LONG_TAYLOR, NO_CONSTANT])
def test_the_batched_solver_agrees_with_qz(model):
    design = design_of(model)
    var = completing_var(design)
    thetas = np.random.default_rng(1).normal(0.3, 0.5, (30, len(design.parameters)))
    thetas[0, 0] = 0  # no weight on the lead
    verdicts = determinacy_map(var, design.equation.coefficients(thetas))
    assert UNIQUE in verdicts
    assert len(set(verdicts)) > 1
    n = len(var.variables)
    for theta, verdict in zip(thetas, verdicts, strict=True):
        solved = solve_design(design, theta, var)
        assert CODES[solved.solution.determinacy] == verdict
        if verdict == UNIQUE:
            motion = solved.solution.motion
            columns = [n * (-shift - 1) + var.variables.index(name) for name, shift in var.state_terms[:-1]]
            expected = np.column_stack([motion.transition[:n, columns], motion.intercept[:n]])
            assert solved.reduced_form == pytest.approx(expected, rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("gamma_b", [0.0, 0.1])
def test_a_flat_curve_whose_var_has_the_explosive_root_is_solved_as_qz_solves_it(gamma_b):
    design = euro_design(completing=Completing(("s", "emugap"), 4))
    solved = solve_design(design, np.array([0.7, gamma_b, 1.5, 0.0]))
    motion, var = solved.solution.motion, solved.var
    columns = [3 * (-shift - 1) + var.variables.index(name) for name, shift in var.state_terms[:-1]]
    assert solved.solution.determinacy == "unique"
    assert solved.reduced_form[0] == pytest.approx([*motion.transition[0, columns], motion.intercept[0]], abs=1e-6)
    assert np.isfinite(solved.shock_covariance).all()


def test_the_shocks_of_a_simulated_model_are_recovered():
    design = design_of(HYBRID, simulated(TRUE_CURVE, 4000, seed=1, correlation=0.5))
    assert solve_design(design, np.array(TRUTH)).shock_covariance == pytest.approx(
        np.array([[1, 0.5], [0.5, 1]]), abs=0.07
    )


def test_an_indeterminate_model_gets_the_forecast_error_as_its_sunspot():
    design = design_of(EULER)
    solved = solve_design(design, np.array([0.7, -0.02, 0]))
    state = design.matrix(solved.var.state_terms)
    assert solved.solution.motion.sunspots == ("pi",)
    assert solved.shocks[:, -1] == pytest.approx(design.w[:, 0] - state @ np.linalg.lstsq(state, design.w[:, 0])[0])


@pytest.mark.parametrize(("key", "criterion"), [("aic", "aic"), ("bic", "bic"), ("hq", "hqic")])
def test_lag_choice_agrees_with_statsmodels(key, criterion):
    from statsmodels.tsa.api import VAR

    design = design_of(EULER, completing={"variables": ["s", "r"], "lags": key, "max_lags": 5})
    values = np.column_stack([design.data[name].values for name in ("pi", "s", "r")])
    peer = VAR(values[design.rows.start - 5 : design.rows.stop]).select_order(5)
    var = completing_var(design)
    assert var.lags == peer.selected_orders[criterion]
    found = np.array([getattr(score, key) for score in var.lag_scores])
    assert found - 3 * (1 + np.log(2 * np.pi)) == pytest.approx(peer.ics[criterion][1:])
    assert var.state_terms[-2] == Term("r", -var.lags)


def test_another_estimators_sample_is_cut_to_leave_room_for_the_lags():
    design = design_of(EULER, estimator="ols", sample=None)
    assert list(completing_var(design).rows) == list(design.rows[2:])


@pytest.mark.parametrize(
    ("extra", "completing", "words"),
    [
        ("max(s, 0)", {}, "has none for max"),
        ("r", {"variables": ["s"]}, "Add r to the variables"),
    ],
)
def test_a_series_that_the_var_cannot_forecast_is_named(extra, completing, words):
    changes = {"equation": f"{EULER['equation']} + d*{extra}", "parameters": ["mu", "gamma", "c", "d"]}
    design = design_of(EULER, completing=completing, **changes)
    assert words in why_unsolvable(design)
    with pytest.raises(InputError, match=words):
        fiml(design)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sample": "1990Q1 1993Q4"}, "too short for the completing VAR"),
        (
            {"completing": {"variables": ["s", "r", "real"], "lags": 2}},
            r"pi\(-1\), r\(-1\) and real\(-1\) are collinear",
        ),
        ({"completing": {"lags": 1}} | {key: HYBRID[key] for key in ("equation", "parameters")}, "only 3 coefficients"),
    ],
)
def test_a_var_that_cannot_serve_says_why(changes, words):
    with pytest.raises(InputError, match=words):
        fiml(design_of(EULER, with_formulas(us_data(), {"real": "r - pi"}), **changes))


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        (["pi = 0.5*pi(+1) + x"], "'x' has no equation"),
        (["pi = beta*pi(+1)"], "must be a number"),
        (["pi = 0.5*pi(-1)", "pi = 0.2*pi(+1)"], "Two equations"),
        (["pi = 0.5*pi(-1) + trend()"], "trend"),
        ([], "at least one"),
    ],
)
def test_typed_equations_that_are_not_a_system_are_refused(equations, words):
    with pytest.raises(InputError, match=words):
        system_from_equations(equations)
