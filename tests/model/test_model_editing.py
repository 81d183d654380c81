import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CALVO, HYBRID, euro_data, euro_design, euro_study, quarterly

from nkpc_engine.errors import InputError
from nkpc_engine.model.editing import (
    add_term,
    find_weights,
    infer_parameters,
    lost_requests,
    rename_in_text,
    replace_series,
    series_used,
    setting_of,
    with_derived,
    with_equation,
    with_setting,
)
from nkpc_engine.model.requests.robustness import SweepSpec
from nkpc_engine.model.requests.sets import ConfidenceSetSpec
from nkpc_engine.model.settings import Completing
from nkpc_engine.model.spec import TemplateChoice
from nkpc_engine.model.terms import Term, parse_terms

PLANE = ConfidenceSetSpec(name="plane", grid={"gamma_f": (0, 1, 5), "gamma_b": (0, 1, 5)})
FULL = HYBRID.replace(
    completing=Completing(variables=("s", "emugap")),
    other_equations=("s = c + lambda*s(-1)",),
    template=TemplateChoice("hybrid", {"inflation": "pi", "forcing": "s"}, {"extras": ("kappa_1*s(-2)",)}),
    sweep=(SweepSpec(name="cloud", instrument_sets=(("1", "s(-1 to -3)"),), replacements={"s": ("s", "emugap")}),),
)


def test_a_series_is_replaced_everywhere():
    new = replace_series(FULL, {"s": "share"})
    assert new.equation.endswith("lambda*share")
    assert series_used(new) == ["pi", "share", "emugap"]
    assert new.template == TemplateChoice(
        "hybrid", {"inflation": "pi", "forcing": "share"}, {"extras": ("kappa_1*share(-2)",)}
    )
    assert new.sweep[0].instrument_sets == (("1", "share(-1 to -3)"),)
    assert new.sweep[0].replacements == {"share": ("share", "emugap")}


@given(st.from_regex(r"[A-Z][a-z_0-9]{0,5}|to|log|trend|e", fullmatch=True))
def test_renaming_there_and_back_changes_nothing(name):
    assert replace_series(replace_series(FULL, {"s": name}), {name: "s"}) == FULL


def test_renaming_spares_functions_numbers_periods_and_ranges():
    text = "trend() + trend(-1) + log(log) + 1e5*e5 + step(1990Q1) + to(-1 to -2) + Q1"
    assert rename_in_text(text, lambda _: "x") == "trend() + x(-1) + log(x) + 1e5*x + step(1990Q1) + x(-1 to -2) + x"


def test_replacing_follows_the_datas_spelling_and_merges_instruments():
    new = replace_series(HYBRID.replace(equation=HYBRID.equation.replace("*s", "*S")), {"s": "emugap"}, euro_data())
    assert new.equation.endswith("*emugap")
    assert len(parse_terms(new.instruments)) == len(set(parse_terms(new.instruments))) == 8


def test_a_series_cannot_take_a_parameters_name():
    with pytest.raises(InputError, match="'lambda' is a parameter"):
        replace_series(HYBRID, {"s": "lambda"})


def test_moving_instruments_into_the_equation_gives_the_papers_equation_23():
    spec, first = add_term(HYBRID.replace(estimator="2sls"), Term("pi", -4))
    spec, second = add_term(spec, Term("emugap", -1))
    estimates = dict(zip(spec.parameters, euro_study().fit(spec).theta, strict=True))
    assert [estimates[name] for name in ("gamma_f", first, second)] == pytest.approx(
        [0.06767, 0.1799, 0.1223], abs=2e-3
    )


def test_parameters_are_the_names_that_are_not_series():
    assert infer_parameters(["pi = a + b*pi(+1) + k*S + d*lost(-1)"], euro_data()) == ("a", "b", "k", "d")
    assert infer_parameters([CALVO.equation + " + k*emugap"], euro_data(), CALVO) == (*CALVO.parameters, "k")


def test_a_declared_parameter_stays_one_beside_a_series_of_its_name():
    data = quarterly(pi=np.arange(9), s=np.arange(9), c=np.arange(9))
    assert infer_parameters([HYBRID.equation], data, HYBRID) == HYBRID.parameters


def test_typing_keeps_the_settings_of_the_parameters_that_remain():
    before = HYBRID.replace(
        start={"gamma_f": 0.4, "gamma_b": 0.2},
        restrictions={"sum": "gamma_f + gamma_b = 1", "flat": "lambda = 0"},
        derived={"long_run": "lambda/(1 - gamma_f - gamma_b)", "half": "long_run/2"},
        confidence_set=(PLANE,),
    )
    after = with_equation(before, "pi = c + gamma_f*pi(+1) + lambda*s", euro_data())
    assert (after.start, after.derived, after.restrictions) == ({"gamma_f": 0.4}, {}, {"flat": "lambda = 0"})
    assert lost_requests(before, after) == ["the confidence set 'plane'", "the test of γ_f + γ_b = 1"]
    assert euro_design(after).parameters.names == ("c", "gamma_f", "lambda")


def test_defining_a_parameter_imposes_it_and_removing_the_definition_frees_it():
    imposed = with_derived(HYBRID, "gamma_b", "1 - gamma_f", euro_data())
    assert imposed.parameters == ("c", "gamma_f", "lambda")
    assert set(with_derived(imposed, "gamma_b", None, euro_data()).parameters) == set(HYBRID.parameters)


@pytest.mark.parametrize(
    ("name", "formula", "cause"),
    [
        ("k", "2*gama_f", "'gama_f' is not a parameter"),
        ("k", "2*", "formula ends"),
        ("k", "k + 1", "circular"),
        ("2k", "c", "cannot name"),
        ("s", "c", "is a series"),
        ("gamma_b", "emugap", "'emugap' is not a parameter"),
    ],
)
def test_a_faulty_derived_parameter_is_refused(name, formula, cause):
    with pytest.raises(InputError, match=cause):
        with_derived(HYBRID, name, formula, euro_data())


def test_bounds_are_set_one_end_at_a_time():
    spec = with_setting(HYBRID.replace(start={"gamma_f": 0.6}), "gamma_f", "upper", 0.5)
    assert (spec.bounds, spec.start) == ({"gamma_f": (-np.inf, 0.5)}, {})
    assert [setting_of(spec, "gamma_f", end) for end in ("lower", "upper")] == [None, 0.5]
    assert with_setting(spec, "gamma_f", "upper", None) == HYBRID


@pytest.mark.parametrize(
    ("spec", "weights"),
    [
        (CALVO, ("gamma_f", "gamma_b", "lambda")),
        (
            CALVO.replace(equation="phi*pi = c + phi*(gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s)"),
            ("gamma_f", "gamma_b", "lambda"),
        ),
        (HYBRID.replace(equation="pi = k*s + b*pi(-1) + f*pi(+1)", parameters=("b", "f", "k")), ("f", "b", "k")),
        (
            HYBRID.replace(equation="y = (1-m)*y(-1) + m*y(+1) - g*(r - pi(+1))", parameters=("m", "g")),
            ("m", None, "g"),
        ),
        (HYBRID.replace(equation="pi = c + gamma_f*e + gamma_b*pi(-1) + lambda*s"), ("gamma_f", "gamma_b", "lambda")),
    ],
)
def test_the_weights_are_found_whatever_they_are_called(spec, weights):
    assert find_weights(spec)[:3] == weights
