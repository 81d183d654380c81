from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CALVO, HYBRID, euro_data, euro_design

from nkpc_engine.data.series import with_formulas
from nkpc_engine.errors import InputError
from nkpc_engine.model.building import build_design
from nkpc_engine.model.sample import parse_sample
from nkpc_engine.model.terms import Term, format_terms, parse_terms

EXTRA = {
    "twice": "2*s",
    "copy": "s",
    "flat": "0*s + 3",
    "hp": "hp_gap(log(YER), 1600)",
    "ahead": "s(+2)",
    "dpi": "diff(pi)",
}


def design(**changes):
    data = with_formulas(euro_data(), EXTRA)
    data.series["holed"] = type(data["s"])(np.where(np.arange(116) == 42, np.nan, data["URX"].values))
    return build_design(HYBRID.replace(**changes), data)


def instruments(*more):
    return {"instruments": (*HYBRID.instruments, *more)}


def regressor(term):
    return {"equation": f"{HYBRID.equation} + k*{term}", "parameters": (*HYBRID.parameters, "k")}


def test_the_residual_is_left_minus_right():
    found = design(
        equation="diff(pi)/2 = c - gamma_b*(pi(+1) - s)*gamma_f + lambda*moving_average(emugap, 2) + gamma_f*s(-1)"
    )
    pi, s, gap, t = *(euro_data()[name].values for name in ("pi", "s", "emugap")), np.array(found.rows)
    expected = (pi[t] - pi[t - 1]) / 2 - (1 - 2 * (pi[t + 1] - s[t]) * 3 + 4 * (gap[t] + gap[t - 1]) / 2 + 3 * s[t - 1])
    np.testing.assert_allclose(found.w @ found.equation.coefficients(np.array([1.0, 2, 3, 4])), expected)


def test_the_jacobian_of_deep_parameters_is_exact_on_a_batch():
    equation = euro_design(CALVO).equation
    theta = np.random.default_rng(2).uniform(0.2, 0.9, (3, 5, 4))
    steps = 1e-6 * np.eye(4)
    numeric = [(equation.coefficients(theta + step) - equation.coefficients(theta - step)) / 2e-6 for step in steps]
    np.testing.assert_allclose(equation.linearised(theta)[1], np.stack(numeric, axis=-1), atol=1e-7)
    assert equation.affine is None
    assert euro_design().equation.affine is not None


def test_the_default_sample_is_all_that_the_data_allow():
    found = design(sample=None)
    assert (found.first, found.last) == ("1972Q2", "1998Q2")  # GDP ends in 1998Q3


def test_a_combination_of_instruments_is_exogenous():
    found = design(**regressor("dpi(-2)"))
    held = [str(term) for term, inside in zip(found.equation.terms, found.exogenous, strict=True) if inside]
    assert held == ["1", "pi(-1)", "dpi(-2)"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (regressor("emugp"), "Did you mean 'emugap'"),
        (instruments("emugp(-1)"), "Did you mean 'emugap'"),
        ({"instruments": ("1", "pi(-1)")}, "Too few instruments: 2 for the 4"),
        (instruments("twice(-1)"), "s(-1) and twice(-1) are collinear"),
        (instruments("dpi(-1)"), "pi(-1), pi(-2) and dpi(-1) are collinear"),
        (instruments("pi"), "dependent variable"),
        (regressor("twice"), "s and twice are collinear"),
        (regressor("s"), "does not identify lambda and k"),
        ({"parameters": (*HYBRID.parameters, "k")}, "does not identify k"),
        (instruments("flat(-1)"), "flat(-1) is constant"),
        (regressor("impulse(1970Q3)"), "is constant from 1972Q2"),
        (instruments("holed(-2)"), "holed is missing in 1980Q3"),
        ({**regressor("holed"), "sample": None}, "holed is missing in 1980Q3"),
        ({"sample": "1960Q1 1990Q1"}, "outside the data"),
        ({"sample": "1972Q2 1998Q3"}, "pi is missing in 1998Q4, which pi(+1) needs in 1998Q3"),
        ({"sample": "1990Q1 1991Q4"}, "too short"),
        ({"sample": "1990Q1 1980Q1"}, "after its end"),
        ({"sample": "to 1990Q1"}, "a first and a last period"),
        ({"sample": "1980 1990"}, "like 1990Q1"),
        ({"instruments": ("const", *HYBRID.instruments[1:])}, 'Write the constant as "1"'),
        ({"instruments": ("C", *HYBRID.instruments[1:])}, 'Write the constant as "1"'),
        (regressor("const"), "The constant is a listed parameter"),
        ({"parameters": HYBRID.parameters[:3]}, "must be listed among the parameters"),
        (regressor("s(t-1)"), "Write a lag as s(-1)"),
        (regressor("E(s(+1))"), "A lead stands for its expectation"),
        (regressor("pi"), "shrink all of its coefficients together"),
        ({**regressor("s"), "equation": f"k*{HYBRID.equation}"}, "shrink all of its coefficients together"),
        (regressor("s*emugap"), "linear in the series"),
        (regressor("log(URX)"), "linear in the series"),
        (regressor("2/URX"), "linear in the series"),
        (regressor("s^2"), "linear in the series"),
        (regressor("c(-1)"), "no lag or lead"),
        ({"start": {"c": 2}, "bounds": {"c": (0, 1)}}, "outside its bounds"),
        ({"bounds": {"c": (1, 0)}}, "must be below"),
        ({"fixed": {"lamda": 1}}, "Did you mean 'lambda'"),
        ({"derived": {"a": "b", "b": "a"}}, "circular"),
        ({"derived": {"a": "s"}}, "'s' is not a parameter"),
    ],
)
def test_bad_input_is_named(changes, words):
    with pytest.raises(InputError) as caught:
        design(**changes)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("entry", "words", "added"),
    [
        ("pi(-1)", "listed twice", 0),
        ("copy(-1)", "repeats s(-1) exactly", 0),
        ("s(+1)", "t+1 or later", 1),
        ("ahead(-1)", "t+1 or later", 1),
        ("hp(-1 to -2)", "two-sided filter", 2),
    ],
)
def test_warnings(entry, words, added):
    found = design(**instruments(entry))
    assert [words in warning for warning in found.warnings] == [True]
    assert found.z.shape[1] == 10 + added


def test_a_constant_without_its_instrument_gets_a_warning():
    (warning,) = design(instruments=HYBRID.instruments[1:]).warnings
    assert "has a constant, but the instruments do not" in warning
    assert not design(instruments=(*HYBRID.instruments[1:], *(f"season({q})" for q in (1, 2, 3, 4)))).warnings


@pytest.mark.parametrize("sample", ["1972Q2-1998Q1", "1972:2, 1998:1", "1972-Q2 to 1998-Q1", "1972Q2–1998Q1"])
def test_a_sample_may_be_written_as_papers_write_it(sample):
    assert design(sample=sample).rows == design().rows


@pytest.mark.parametrize(
    ("sample", "ends"),
    [("1980Q1 end", "1980Q1 1998Q2"), ("1980Q1", "1980Q1 1998Q2"), ("Start to 1990Q1", "1972Q2 1990Q1")],
)
def test_an_open_end_goes_as_far_as_the_data_allow(sample, ends):
    assert design(sample=sample).rows == design(sample=ends).rows


def test_a_sample_needs_data():
    with pytest.raises(InputError, match="no data"):
        parse_sample("x", replace(euro_data().calendar, length=0))


def test_a_large_starting_value_is_not_taken_for_a_free_scale():
    assert design(start={"c": 1e14}).nobs == 104


@given(st.sets(st.builds(Term, st.sampled_from(["pi", "s", "log(x)"]), st.integers(-6, 2))))
def test_instrument_lists_round_trip(terms):
    assert sorted(parse_terms(format_terms(terms))) == sorted(terms)
