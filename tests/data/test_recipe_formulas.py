"""Recipes, against the same series worked out with numpy."""

import numpy as np
import pytest
from importing import load

from nkpc_engine.data.loading import load_sources
from nkpc_engine.data.recipe import ANNUALISED, Choice
from nkpc_engine.data.recipes import RECIPES, fitting_recipe
from nkpc_engine.data.series import compute, with_formulas
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError

US = load_sources([DataSource(example="us")], {})
EURO = load_sources([DataSource(example="euro-area")], {})
SURVEY = load(
    "YEAR,QUARTER,PGDP2,PGDP3,PGDP4,PGDP6,CPI3,CPIA,pi\n"
    "1990,1,100,101,103,108,4,4,0.5\n1990,2,102,104,107,110,#N/A,5,1.5\n1990,3,104,105,106,112,6,6,1\n"
)


def suggested(kind, data):
    recipe = fitting_recipe(kind, data)
    return recipe.formula(recipe.defaults(data), data)


def test_inputs_are_recognised_by_name_or_label():
    assert suggested("Inflation", US) == "100 * dlog(GDP / GDPC1)"
    assert suggested("Labour share", US) == "100 * demean(log(PRS85006173))"
    assert suggested("Labour share", EURO) == "100 * demean(log(WIN / YEN))"
    assert suggested("Output gap", US) == "100 * log(GDPC1 / GDPPOT)"
    assert suggested("Output gap", EURO) == "100 * log(YGA)"
    wide = load("date,GDPC1,GDPCTPI,ULCNFB,ULCBS,IPDBS\n1990Q1,1,2,3,4,5\n1990Q2,1,2,3,4,5\n")
    assert suggested("Inflation", wide) == "100 * dlog(GDPCTPI)"
    assert suggested("Labour share", wide) == "100 * demean(log(ULCBS / IPDBS))"
    monthly = load("date,Real GDP (estimate),Consumer price index\n1990M01,1,2\n1990M02,1,2\n")
    assert suggested("Inflation", monthly) == "100 * dlog(Consumer_price_index)"
    assert suggested("Output gap", monthly) == "hp_gap_realtime(100 * log(Real_GDP_estimate), 129600)"


def test_an_unrecognised_input_is_asked_for():
    with pytest.raises(InputError, match="Choose the price index"):
        suggested("Inflation", load("date,a,b\n1990,1,2\n1991,2,3\n"))


@pytest.mark.parametrize(("data", "formula"), [(load_sources([], {}), "trend()"), (SURVEY, "pi(-3)")])
def test_an_input_with_no_values_is_named(data, formula):
    with pytest.raises(InputError, match="'CPI' has no values"):
        suggested("Inflation", with_formulas(data, {"CPI": formula}))


@pytest.mark.parametrize("recipe", [r for recipes in RECIPES.values() for r in recipes], ids=lambda r: r.title)
def test_every_option_gives_a_series(recipe):
    data = with_formulas(EURO, {"pi": "100 * dlog(YED)"})
    values = {key: value or "YER" for key, value in recipe.defaults(data).items()}
    options = [{f.key: option} for f in recipe.fields if isinstance(f, Choice) for option in f.options]
    for option in options or [{}]:
        assert np.isfinite(compute(recipe.formula(values | option, data), data).values).sum() > 80


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        (0, 100 * np.log([101 / 100, 104 / 102, 105 / 104])),
        (1, 100 * np.log([np.nan, 103 / 101, 107 / 104])),
        (2, 25 * np.log([108 / 100, 110 / 102, 112 / 104])),
        (3, 25 * np.log([1.04, np.nan, 1.06])),
        (4, [4 / 4, (5 - 0.5) / 3, (6 - 0.5 - 1.5) / 2]),
    ],
)
def test_survey_timing(place, expected):
    recipe = RECIPES["Survey expectations"][place]
    np.testing.assert_allclose(compute(recipe.formula(recipe.defaults(SURVEY), SURVEY), SURVEY).values, expected)


@pytest.mark.parametrize("scale", [100, 400])
def test_the_real_rate_follows_the_units_of_inflation(scale):
    data = with_formulas(US, {"pi": f"{scale} * dlog(PCECTPI)"})
    recipe = RECIPES["Interest rate"][1]
    values = recipe.defaults(data)
    assert (values["factor"] == ANNUALISED) == (scale == 400)
    expected = US["FEDFUNDS"].values[1:] - 400 * np.diff(np.log(US["PCECTPI"].values))
    np.testing.assert_allclose(compute(recipe.formula(values, data), data).values[1:], expected, atol=1e-10)


TODAY = load(
    "date,GDPCTPI,UNRATE,NROU,VU,OIL_REAL,IMPDEF,GSCPI,SPF_CPI10,JTSJOL,UNEMPLOY,PPIACO\n"
    "2019Q4,100,3.5,4.5,1.2,50,90,,2.2,7000,5600,200\n2020Q1,101,4,4.4,1.1,40,88,1.5,2.4,6600,6000,190\n"
)


@pytest.mark.parametrize(
    ("kind", "place", "formula"),
    [
        ("Labour market", 0, "UNRATE - NROU"),
        ("Labour market", 1, "UNRATE - exponential_average(UNRATE, 32)"),
        ("Labour market", 2, "VU"),
        ("Labour market", 3, "JTSJOL / UNEMPLOY"),
        ("Supply shock", 0, "400 * dlog(IMPDEF / GDPCTPI)"),
        ("Supply shock", 1, "400 * dlog(PPIACO / GDPCTPI)"),
        ("Supply shock", 2, "400 * dlog(OIL_REAL)"),
        ("Supply shock", 3, "if(step(2020Q1), GSCPI, 0)"),
        ("Inflation gap", 0, "pi - SPF_CPI10"),
        ("Inflation gap", 1, "pi - exponential_average(pi, 8)"),
        ("Dummy or trend", 2, "during(2020Q1, 2020Q1)"),
    ],
)
def test_todays_series_are_recognised_and_follow_the_units_of_inflation(kind, place, formula):
    recipe, data = RECIPES[kind][place], with_formulas(TODAY, {"pi": "400 * dlog(GDPCTPI)"})
    assert recipe.formula(recipe.defaults(data), data) == formula


def test_an_annual_survey_is_divided_for_inflation_per_quarter():
    assert suggested("Inflation gap", with_formulas(TODAY, {"pi": "100 * dlog(GDPCTPI)"})) == "pi - SPF_CPI10 / 4"
