"""A series built by a formula counts as the same formula typed in the equation."""

import numpy as np
import pytest
from support import quarterly

from nkpc_engine.data.series import with_formulas
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.model.building import build_design
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.simultaneity import with_lagged_form
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import parse_terms

OLS = ModelSpec("m", "pi = c + b*x", ("c", "b"), estimator="ols", sample="1974Q1 1992Q4")
LEFT_OUT = OLS.replace(exclude=Exclusion(("1980Q1 1980Q4",)))


def data_with(**formulas):
    rng = np.random.default_rng(3)
    prices, u = np.exp(np.cumsum(rng.normal(0.01, 0.01, 100))), rng.normal(size=100)
    return with_formulas(quarterly(P=prices, u=u), {"pi": "400*dlog(P)", "twice": "2*pi", **formulas})


@pytest.mark.parametrize(
    ("built", "typed"),
    [
        ("moving_average(pi, 4)(-1)", None),
        ("(pi(-1) + pi(-2) + pi(-3))/3", None),
        ("diff(pi, 6)(-1)", None),
        ("pi(+6)", None),
        ("moving_average(u, 3)", None),
        ("u - pi(-2)", None),
        ("moving_average(twice(-1), 4)/2", "moving_average(pi, 4)(-1)"),
        ("moving_average(400*dlog(P), 4)(-1)", "moving_average(pi, 4)(-1)"),
        ("almon(pi, 2, 1)", "pi(-1) + 2*pi(-2)"),
    ],
)
def test_an_exclusion_follows_the_lags_of_a_built_series(built, typed):
    data = data_with(x=built)
    one, other = (build_design(LEFT_OUT.replace(equation=f"pi = c + b*({x})"), data) for x in ("x", typed or built))
    assert one.kept.tolist() == other.kept.tolist()
    assert estimate(one).theta == pytest.approx(estimate(other).theta)


@pytest.mark.parametrize("growth", ["dlog(P)", "diff(logged)", "P/P(-1) - 1", "(P - P(-4))/P(-4)", "dlog(P, 4)"])
def test_a_growth_rate_of_raw_levels_keeps_its_own_date(growth):
    design = build_design(LEFT_OUT.replace(equation="u = c + b*x"), data_with(logged="log(P)", x=growth))
    assert design.gaps == [range(40, 44)]


def test_a_growth_rate_that_takes_the_name_of_its_level_keeps_its_own_date():
    assert build_design(LEFT_OUT.replace(equation="u = c + b*P"), data_with(P="dlog(P)")).gaps == [range(40, 44)]


@pytest.mark.parametrize(
    ("formula", "said"),
    [("2*hp_gap(u, 1600)", "whole sample"), ("exponential_average(u, 4)", "earlier periods"), ("demean(u)", None)],
)
def test_a_filter_that_lets_the_excluded_periods_in_is_named(formula, said):
    data = data_with(x=formula)
    assert [said in note for note in build_design(LEFT_OUT, data).warnings] == ([True] if said else [])
    assert not build_design(OLS, data).warnings


@pytest.mark.parametrize("regressor", ["moving_average(pi, 4)", "(u - pi)", "average", "annual", "real", "column"])
def test_a_regressor_that_holds_the_dependent_variable_is_never_exogenous(regressor):
    data = data_with(average="moving_average(twice, 4)", annual="100*(P/P(-4) - 1)", real="u - pi")
    data.series["column"] = quarterly(column=data["average"].values)["column"]
    spec = OLS.replace(equation=f"pi = c + b*{regressor}")
    with pytest.raises(InputError, match="holds the current value of the dependent variable pi"):
        build_design(spec, data)
    own_instrument = spec.replace(estimator="2sls", instruments=("1", regressor))
    with pytest.raises(InputError, match="holds the current value"):
        build_design(own_instrument, data)
    lagged = with_lagged_form(own_instrument, compile_equations(spec, data)[0], data)
    assert lagged.equation == f"pi = c + b*{regressor}(-1)"
    assert not build_design(lagged, data).warnings
    instrumented = build_design(own_instrument.replace(instruments=("1", "pi(-1)", "u(-1)")), data)
    assert "treated as endogenous" in instrumented.warnings[0]


def test_a_series_that_only_shares_an_ingredient_is_exogenous():
    assert not build_design(OLS, data_with(x="u/P")).warnings


@pytest.mark.parametrize("entry", ["pi(-1 to -1000000000)", "pi(-1000000000000)", f"pi(-1 to -{'9' * 4900})"])
def test_a_huge_lag_is_refused_as_too_long(entry):
    with pytest.raises(InputError, match="at most 1000 periods"):
        parse_terms([entry], data_with())
