import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nkpc_engine.errors import InputError
from nkpc_engine.formulas.calculus import Dual, constant, evaluate
from nkpc_engine.formulas.parser import FormulaError, parse, parse_equation, substitute
from nkpc_engine.formulas.syntax import PRECEDENCE, Binary, Call, Name, Negate, Number, Shift, unparse
from nkpc_engine.formulas.typeset import equation_html, symbol_html

names = st.sampled_from(["pi", "lambda", "x_1", "écart"]).map(Name)
trees = st.recursive(
    names | st.floats(0, 1e6).map(Number) | st.builds(Shift, names, st.integers(-12, 12)),
    lambda inner: (
        st.builds(Negate, inner)
        | st.builds(Binary, st.sampled_from(list(PRECEDENCE)), inner, inner)
        | st.builds(Shift, inner, st.integers(-2, 2))
        | st.builds(Call, st.just("log"), st.tuples(inner))
    ),
    max_leaves=12,
)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*3", 7),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("2^-1*4", 2),
        ("8/4/2", 1),
        ("8 - 4 - 2", 2),
        ("2*-3 + 1", -5),
        ("2**3", 8),
        ("1e2 − .5", 99.5),
        ("LOG(exp(2))", 2),
        ("exp(-1)", math.exp(-1)),
    ],
)
def test_arithmetic(text, value):
    assert constant(parse(text)) == pytest.approx(value)


def test_leads_and_lags():
    assert parse("x(1)") == parse("x( + 1 )") == Shift(Name("x"), 1)
    assert parse("dlog(x)(-2)") == Shift(Call("dlog", (Name("x"),)), -2)


def test_a_series_named_like_a_function_has_lags():
    assert parse("exp(-1)", lambda name: name == "exp") == Shift(Name("exp"), -1)


@given(trees)
@settings(max_examples=200)
def test_text_parses_back_to_its_tree(tree):
    assert parse(unparse(tree)) == tree


@given(st.text("xy019.eQ:+-*/^(), <!=_²é\n", max_size=25) | st.text(max_size=10))
@settings(max_examples=400)
def test_any_text_parses_stably_or_is_refused(text):
    with contextlib.suppress(FormulaError):
        tree = parse(text)
        assert unparse(parse(unparse(tree))) == unparse(tree)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("x +", "the formula ends"),
        ("2 x", "'x' at character 3"),
        ("dlg(x)", "Did you mean 'dlog'"),
        ("hp_gap(x)", "hp_gap(x, smoothing)"),
        ("x(-1.5)", "x(-1)"),
        ("__import__('os')", "not a function"),
        ("x(-5000)", "at most 1000"),
        ("1e999", "too large"),
        ("0 < x < 1", "(a < x)*(x < b)"),
        ("if(x = 1, 2, 3)", "write =="),
        ("if(x > 1, 2)", "if(condition, x, y)"),
        ("(" * 500 + "x" + ")" * 500, "nested"),
        ("-" * 500 + "x", "nested"),
        ("x" + "+x" * 1000, "chains"),
        ("x" * 6000, "limit is 5,000"),
    ],
    ids=lambda value: value[:16],
)
def test_faults_are_named(text, words):
    with pytest.raises(InputError) as caught:
        parse(text)
    assert words in str(caught.value)


def test_series_that_newer_functions_are_named_after_keep_their_lags():
    assert parse("max(-1) + during(1)") == Binary("+", Shift(Name("max"), -1), Shift(Name("during"), 1))


def test_an_equation_has_one_equals_sign():
    for text in ("x + y", "x = y = z"):
        with pytest.raises(FormulaError):
            parse_equation(text)


def test_derivatives_match_differences():
    tree = parse("a^b * log(a + b) / sqrt(b) - exp(-a) * abs(a - 3) + a^2")

    def at(a, b):
        return evaluate(tree, {"a": Dual(a, {"a": 1.0}), "b": Dual(b, {"b": 1.0})})

    a, b = np.random.default_rng(1).uniform(0.5, 2, (2, 20))
    h = 1e-6
    np.testing.assert_allclose(at(a, b).slopes["a"], (at(a + h, b).value - at(a - h, b).value) / (2 * h), atol=1e-7)
    np.testing.assert_allclose(at(a, b).slopes["b"], (at(a, b + h).value - at(a, b - h).value) / (2 * h), atol=1e-7)


def test_substitution_keeps_the_typing():
    assert substitute("s(-1 to -2)+ spread", {"s": "gap"}) == "gap(-1 to -2)+ spread"


def test_typesetting_dates_series_and_escapes_text():
    html = equation_html("pi = gamma_f*pi(+1)", ["gamma_f"])
    assert "<i>γ</i><sub>f</sub>" in html
    assert "E<sub><i>t</i></sub><i>π</i><sub><i>t</i>+1</sub>" in html
    assert "<b>" not in equation_html("<b>", []) + symbol_html("a_<b>")
