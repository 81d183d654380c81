"""The rule that picks a robust test, and the cautions that go with the specification."""

import pytest
from support import HYBRID, euro_data, euro_design

from nkpc_engine.data.dataset import Series
from nkpc_engine.data.overlap import periods_summed
from nkpc_engine.data.series import with_formulas
from nkpc_engine.inference.registry import robust_test
from nkpc_engine.model.building import build_design
from nkpc_engine.model.recommendation import following_recommendation, recommended_test
from nkpc_engine.model.requests.sets import ConfidenceSetSpec
from nkpc_engine.report.inference.notes import cautions

MANY = ("1", *(f"{name}(-1 to -4)" for name in ("pi", "s", "STN", "URX")))
LATE = ("1", "pi(-4 to -6)", "s(-4 to -6)")


@pytest.mark.parametrize(
    ("changes", "name", "order"),
    [
        ({}, "filtered-s", 1),
        ({"instruments": MANY}, "filtered-forecast", 1),
        ({"instruments": MANY[:4]}, "filtered-forecast", 1),
        ({"instruments": MANY[:3], "sample": "1985Q1 1998Q1"}, "filtered-s", 1),
        ({"instruments": LATE}, "filtered-s-long", 4),
        ({"equation": HYBRID.equation.replace("pi(+1)", "STN")}, "filtered-s-long", 2),
        ({"equation": HYBRID.equation.replace("+1", "+3"), "sample": None}, "filtered-s", 3),
        ({"equation": "pi(+1) = c + gamma_f*pi + gamma_b*pi(-1) + lambda*s"}, "filtered-s", 1),
        ({"instruments": ("1", "STN(-1 to -2)", "URX(-1 to -2)")}, "filtered-s-long", 12),
        ({"instruments": ("1", "STN(-1 to -2)", "URX(-1 to -2)"), "sample": "1985Q1 1998Q1"}, "filtered-s-long", 7),
    ],
)
def test_the_rule_follows_the_specification(changes, name, order):
    design = euro_design(**changes)
    test = robust_test(design, ["gamma_f"], recommended_test(design))
    assert (recommended_test(design), test.hypothesis.order, cautions(test)) == (name, order, ())


@pytest.mark.parametrize(("own", "after"), [("filtered-s", "filtered-forecast"), ("s", "s"), ("filtered-s-long",) * 2])
def test_only_a_model_that_kept_to_the_recommendation_follows_it_through_an_edit(own, after):
    sets = ConfidenceSetSpec("own", own, parameter="gamma_f"), ConfidenceSetSpec("other", "ar", parameter="gamma_f")
    spec = HYBRID.replace(robust_test=own, confidence_set=sets)
    edited = following_recommendation(spec, spec.replace(instruments=MANY), euro_data())
    assert [edited.robust_test, *(entry.test for entry in edited.confidence_set)] == [after, after, "ar"]


@pytest.mark.parametrize(
    ("formula", "periods"),
    [
        ("100 * dlog(YED, 4)", 4),
        ("100 * (YED / YED(-4) - 1)", 4),
        ("log(YED) - log(YED(-4))", 4),
        ("moving_average(pi, 3)", 3),
        ("400 * dlog(YED)", 1),
        ("pi - pi(-1)", 1),
    ],
)
def test_a_formula_shows_how_far_its_values_overlap(formula, periods):
    data = with_formulas(euro_data(), {"first": formula, "second": "2 * first"})
    assert periods_summed("second", data) == periods


def test_year_on_year_inflation_is_warned_of_until_its_instruments_are_late_enough():
    data = with_formulas(euro_data(), {"pi": "100 * dlog(YED, 4)"})
    labelled = type(data)(data.calendar, {**data.series, "pi": Series(data["pi"].values, "CPI, year-on-year (%)")})
    for each in (data, labelled):
        early, late = (build_design(HYBRID.replace(instruments=one, sample=None), each) for one in (MANY[:3], LATE))
        assert "start the instruments at lag 4" in cautions(robust_test(early, ["gamma_f"], "filtered-s"))[0]
        assert cautions(robust_test(late, ["gamma_f"], "filtered-s-long")) == ()
        assert "reject too often" in cautions(robust_test(late, ["gamma_f"], "filtered-s"))[0]
