"""Comparisons, min, max and if, in series and in equations, and what nested differences cost."""

from math import comb

import numpy as np
import pytest
from support import quarterly

from nkpc_engine.data.series import compute
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.syntax import walk
from nkpc_engine.formulas.typeset import equation_html
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.editing import add_term
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import Term, format_terms, parse_terms, term_series

NAN = np.nan
DATA = quarterly(x=[1, NAN, 3, -2, 0], y=[2, 5, NAN, -2, -1])


def compiled(equation, *parameters, data=None):
    return compile_equations(ModelSpec("m", equation, parameters), data)[0]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("x < y", [1, NAN, NAN, 0, 0]),
        ("x ≤ y", [1, NAN, NAN, 1, 0]),
        ("x + 1 > 2*y", [0, NAN, NAN, 1, 1]),
        ("x >= 1", [1, NAN, 1, 0, 0]),
        ("x == y", [0, NAN, NAN, 1, 0]),
        ("x != 0", [1, NAN, 1, 1, 0]),
        ("x <-1", [0, NAN, 0, 1, 0]),
        ("min(x, y)", [1, NAN, NAN, -2, -1]),
        ("max(x, y, 0)", [2, NAN, NAN, 0, 0]),
        ("if(x > 0, y, 9)", [2, NAN, NAN, 9, 9]),
        ("if(step(1970Q3), x, y)", [2, 5, 3, -2, 0]),
        ("(x*y)(-1)", [NAN, 2, NAN, NAN, 4]),
        ("during(1970Q2, 1970Q4)", [0, 1, 1, 1, 0]),
        ("almon(trend(), 2, 0)", [NAN, NAN, 6, 9, 12]),
        ("almon(trend(), 2, 2)", [NAN, NAN, 2 + 4, 3 + 8, 4 + 12]),
        ("exponential_average(trend(), 1)", [1, 5 / 3, 17 / 7, 49 / 15, 129 / 31]),
    ],
)
def test_values_by_hand_and_a_missing_one_stays_missing(formula, expected):
    np.testing.assert_allclose(compute(formula, DATA).values, expected)


def test_a_lead_in_any_argument_counts_as_looking_ahead():
    assert compute("if(x > 0, 0, y(+2))", DATA).lookahead == compute("max(0, x, y(+2))", DATA).lookahead == 2


def test_a_range_that_runs_backwards_is_refused():
    with pytest.raises(InputError, match="starts in 1970Q4, after its end"):
        compute("during(1970Q4, 1970Q2)", DATA)


def test_switches_multiply_series_in_an_equation():
    equation = compiled(
        "y = (a + b*step(1970Q3))*(X - 1) + k*(x > 0)*x(-1) + k*max(x, 0)(-1)", "a", "b", "k", data=DATA
    )
    theta = np.array([2.0, 3.0, 5.0])
    assert dict(zip(map(str, equation.terms), equation.coefficients(theta), strict=True)) == {
        "y": 1,
        "x": -2,
        "1": 2,
        "step(1970Q3)*x": -3,
        "step(1970Q3)": 3,
        "(x > 0)*x(-1)": -5,
        "max(x, 0)(-1)": -5,
    }


@pytest.mark.parametrize("name", ["step(1970Q3)*x", "x > 0", "x + y(-1)", "max(x, 0)"])
def test_a_lagged_formula_reads_back_as_itself(name):
    terms = [Term(name, -1), Term(name, -2)]
    assert parse_terms(format_terms(terms), DATA) == parse_terms(map(str, terms), DATA) == terms
    np.testing.assert_array_equal(compute(str(terms[0]), DATA).values, term_series(terms[0], DATA).values)


@pytest.mark.parametrize("term", [Term("almon(x, 2, 1)"), Term("step(1970Q3)*x", -1), Term("x > 0")], ids=str)
def test_an_instrument_can_move_into_the_equation(term):
    moved, _ = add_term(ModelSpec("m", "y = a", ("a",)), term)
    assert compile_equations(moved, DATA)[0].terms[-1] == term


def test_a_parameter_cannot_stand_where_nothing_is_smooth():
    with pytest.raises(InputError, match="holds the parameter tau"):
        compiled("y = a*max(x - tau, 0)", "a", "tau")
    with pytest.raises(InputError, match="apply to series only"):
        compile_equations(ModelSpec("m", "y = b*x", ("a",), {"b": "max(a, 0)"}), None)


def test_a_comparison_is_typeset_as_text():
    assert "&lt;" in equation_html("y = a*(x < 1)*x", ["a"])


@pytest.mark.parametrize("factor", ["", "a*"])
def test_nested_differences_give_the_binomial_in_formulas_that_stay_small(factor):
    equation = compiled(f"y = {f'diff({factor}' * 40}a*x{')' * 40}", "a")
    expected = [-((-1) ** lag) * comb(40, lag) * 1.1 ** (1 + 40 * bool(factor)) for lag in range(41)]
    np.testing.assert_allclose(equation.coefficients(np.array([1.1]))[1:], expected)
    assert max(len(list(walk(formula))) for formula in equation.formulas) < 100


def test_nested_averages_are_expanded_or_refused():
    equation = compiled(f"y = a*{'moving_average(' * 40}x{', 2)' * 40}", "a")
    np.testing.assert_allclose(-equation.coefficients(np.ones(1))[1:], [comb(40, lag) / 2**40 for lag in range(41)])
    for nested in (
        "diff(" * 40 + "x" + "".join(f", {lag})" for lag in range(9, 49)),
        "moving_average(" * 40 + "x" + ", 48)" * 40,
        "(trend() + season(1))*" * 40 + "x",
    ):
        with pytest.raises(InputError, match="too many terms"):
            compiled(f"y = a*{nested}", "a")
