"""A template's defaults fit together, and units that do not are pointed out."""

from functools import cache

import numpy as np
import pytest
from support import quarterly
from template_cases import us_study

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.recipes import fitting_recipe
from nkpc_engine.data.source import DataSource
from nkpc_engine.data.units import periods_in_rate
from nkpc_engine.model.spec import TemplateChoice
from nkpc_engine.model.templates.building import build_model, choose, reapply, rechoose, with_role
from nkpc_engine.model.templates.recognition import choice_of
from nkpc_engine.model.templates.registry import SERIES_TEMPLATES
from nkpc_engine.model.templates.units import needed_conversion, unit_warnings
from nkpc_engine.model.templates.warnings import role_warnings
from nkpc_engine.report.cautions import fit_warnings

SERIES = {
    "pi": "100 * dlog(GDP / GDPC1)",
    "annual": "4 * pi",
    "s": "100 * demean(log(ULCNFB / IPDNBS))",
    "gap": "100 * log(GDPC1 / GDPPOT)",
    "fraction": "log(GDPC1 / GDPPOT)",
    "expected": "4 * pi(-1)",
}
STUDY = us_study(series=SERIES)


@cache
def by_recipes(example):
    """The series that a user gets by accepting each recipe as it is offered."""
    analysis = Analysis(data=(DataSource(example=example),))
    data = Study(analysis).data()
    recipes = [fitting_recipe(kind, data) for kind in ("Inflation", "Labour share", "Output gap")]
    return Study(analysis.replace(series={each.name: each.formula(each.defaults(data), data) for each in recipes}))


def model(name, inflation):
    return build_model(name, choose(name, STUDY.data(), {"inflation": inflation}, {}), STUDY.data())


@pytest.mark.parametrize("example", ["us", "euro-area"])
@pytest.mark.parametrize("name", SERIES_TEMPLATES)
def test_the_defaults_give_an_estimate_and_no_warning(name, example):
    study = by_recipes(example)
    choice = choose(name, study.data(), {}, {})
    fit = study.fit(build_model(name, choice, study.data()))
    assert [*role_warnings(choice, study.data()), *fit_warnings(fit)] == []
    assert np.isfinite(fit.covariance).all()


@pytest.mark.parametrize(
    ("name", "same"),
    [("taylor-rule", ["beta", "gamma"]), ("output-euler", ["mu", "gamma"]), ("gali-gertler", ["omega", "theta"])],
)
def test_the_parameters_do_not_depend_on_the_units_of_inflation(name, same):
    quarterly_fit, annual_fit = (STUDY.fit(model(name, inflation)).joint(same)[0] for inflation in ("pi", "annual"))
    np.testing.assert_allclose(quarterly_fit, annual_fit, rtol=1e-5)


def test_the_conversion_follows_the_series_and_nothing_else():
    data, spec = STUDY.data(), model("taylor-rule", "pi")
    assert "beta*(4*pi(+1))" in spec.equation
    assert rechoose(spec, with_role(spec.template, "inflation", "annual"), data).options == {}
    assert rechoose(spec, spec.template.replace(name="gali-gertler"), data).options == {}
    unconverted = reapply(spec, spec.template.replace(options={}), data).replace(template=None)
    assert unconverted.equation == "FEDFUNDS = rho*FEDFUNDS(-1) + (1 - rho)*(c + beta*pi(+1) + gamma*gap(+1))"
    choice = choice_of(unconverted, data)
    assert (choice.name, choice.options) == ("taylor-rule", {})
    assert rechoose(unconverted, choice.replace(options={"smoothing": 2}), data).options == {"smoothing": 2}


@pytest.mark.parametrize(
    ("name", "roles", "options", "words"),
    [
        ("taylor-rule", {"inflation": "pi"}, {"annualise": "1"}, "needs inflation at an annual rate"),
        ("taylor-rule", {"inflation": "annual"}, {"annualise": "4"}, "but the equation converts it"),
        ("taylor-rule", {"gap": "fraction"}, {}, "fraction looks like a fraction"),
        ("gali-gertler", {"inflation": "annual"}, {"annual_rate": "1"}, "for inflation per period"),
        ("hybrid", {"inflation": "pi"}, {"expectations": "survey"}, "4 times the size"),
    ],
)
def test_units_that_do_not_match_are_pointed_out(name, roles, options, words):
    (warning,) = unit_warnings(choose(name, STUDY.data(), roles, options), STUDY.data())
    assert words in warning


@pytest.mark.parametrize(("source", "needed"), [("pi", "4"), ("annual", None)])
def test_imported_inflation_is_judged_by_its_size_and_never_converted_unasked(source, needed):
    known = STUDY.data()
    data = quarterly(pi=known[source].values, r=known["FEDFUNDS"].values, gap=known["gap"].values)
    choice = choose("taylor-rule", data, {}, {})
    assert choice == TemplateChoice("taylor-rule", {"rate": "r", "inflation": "pi", "gap": "gap"})
    assert needed_conversion(choice, data) == needed
    assert bool(unit_warnings(choice, data)) == bool(needed)


@pytest.mark.parametrize(
    ("formula", "periods"),
    [
        ("dlog(GDP) * 400", 4),
        ("100 * dlog(GDP, 4)", 4),
        ("100 * diff(log(GDP))", 1),
        ("400 * log(GDP / GDP(-1))", 4),
        ("100 * log(1 + TB3MS / 100) / 4", 1),
        ("100 * log(P6 / P2) / 4", 1),
        ("annual - exponential_average(annual, 8)", 4),
        ("100 * log(GDPC1 / GDPPOT)", None),
        ("TB3MS", None),
    ],
)
def test_units_are_read_off_a_formula(formula, periods):
    assert periods_in_rate("x", us_study(series=SERIES | {"P2": "GDP", "P6": "GDP", "x": formula}).data()) == periods
