"""What the sentences say of a set, and that they agree with the table."""

from math import inf

import numpy as np
import pytest
from support import HYBRID, euro_design, euro_study
from template_cases import us_model, us_study

from nkpc_engine.analysis.allowed import OneSet
from nkpc_engine.analysis.examples import examples
from nkpc_engine.analysis.opening import open_study
from nkpc_engine.analysis.set_pictures import default_entry
from nkpc_engine.analysis.sets import confidence_set, robust_intervals
from nkpc_engine.inference.registry import point_test
from nkpc_engine.model.requests.sets import ConfidenceSetSpec
from nkpc_engine.report.inference.advice import remedy
from nkpc_engine.report.inference.ranges import allowance, headline_text
from nkpc_engine.report.inference.tables import set_tables
from nkpc_engine.report.inference.words import finding, j_note
from nkpc_engine.report.table import Interval, p_phrase

FILTERED = HYBRID.replace(robust_test="filtered-s")
WEAK = FILTERED.replace(instruments=("1", "pi(-1)", "pi(-5)", "s(-1 to -2)"))


@pytest.mark.parametrize(
    ("one", "words"),
    [
        (OneSet(((0.4123, 0.9),)), "allow γ_f from 0.412 to 0.9."),
        (OneSet(((-3.74, -2.25), (-0.1, 0.95))), "allow γ_f from −3.74 to 0.95."),
        (OneSet(((-inf, -3), (0.4, inf))), "do not bound γ_f."),
        (OneSet(((1.5, 2),), (0, 2)), "allow γ_f from 1.5 up to its bound of 2."),
        (OneSet(((0.00042, 250),)), "allow γ_f from 0.00042 to 250."),
        (OneSet(((-314, 46),), loose_ends={-314: ("rho",), 46: ("rho",)}), "do not bound γ_f."),
        (OneSet(((0.5, 46),), loose_ends={46: ("rho",)}), "allow γ_f above 0.5."),
        (OneSet(((-327e3, -118e3), (-92e3, 5029))), "do not usefully bound γ_f."),
    ],
)
def test_a_parameter_gets_one_range_with_no_end_that_the_data_do_not_set(one, words):
    assert allowance({"gamma_f": one}, {"gamma_f": (0, 1)}) == words


def test_a_picture_cropped_on_one_axis_fits_the_other_to_what_is_left():
    study = open_study(next(each.path for each in examples() if each.number == "58"))
    spec = study.analysis.model[1]
    found = confidence_set(study, spec, default_entry(spec)).sets[0]
    rows = found.grid.accepted(0.95).any(axis=0)
    assert rows.mean() > 0.5
    assert not rows[0] and not rows[-1]


def test_the_ends_of_a_grid_are_never_printed_as_the_sets():
    entry = ConfidenceSetSpec("a", "ar", grid={"gamma_f": (0.777, 0.888, 5), "lambda": (-0.4, 0.0555, 15)})
    result = confidence_set(euro_study(), HYBRID, entry)
    cells = [row[1] for row in set_tables("m", result)[0].rows[:2]]
    assert not any(isinstance(cell, Interval) for cell in cells)
    assert not any(end in " ".join([finding(result).text, *cells]) for end in ("0.777", "0.888", "0.055"))


@pytest.mark.parametrize(
    ("strong", "said", "unsaid", "step"),
    [
        (False, "identification is weak", "little power", "Choose instruments"),
        (True, "little power", "weak", "Use Filtered MQLR"),
        (None, "Either identification is weak", "agree", "Use Filtered MQLR"),
    ],
)
def test_weak_identification_is_blamed_only_if_the_strength_tests_agree(strong, said, unsaid, step):
    result = confidence_set(euro_study(), WEAK, default_entry(WEAK), strong=lambda progress: strong)
    text = finding(result).text
    assert ("any γ_f" in text, said in text, unsaid in text) == (True, True, False)
    assert remedy(result, euro_design(WEAK)).text == step


def test_a_bounded_set_does_not_wait_for_the_diagnostics():
    entry = ConfidenceSetSpec("a", "ar", parameter="gamma_f")
    assert finding(confidence_set(euro_study(), HYBRID, entry, strong=pytest.fail)).kind == "good"


@pytest.mark.parametrize("spec", [FILTERED, WEAK, FILTERED.replace(sample="1980Q1 1998Q1"), HYBRID])
def test_the_joint_set_holds_the_tables_intervals_and_quotes_them(spec):
    study = euro_study()
    result, table = (
        confidence_set(study, spec, default_entry(spec)),
        robust_intervals(study, spec, names=["gamma_f", "lambda"]),
    )
    single = table.pieces["gamma_f"]
    assert finding(result).text.startswith(headline_text(table, {}))
    assert all(any(first <= low and high <= last for first, last in result.reach["gamma_f"]) for low, high in single)


def test_a_test_that_cannot_reject_the_model_comes_with_a_j_test():
    result = confidence_set(euro_study(), HYBRID, ConfidenceSetSpec("a", "filtered-forecast", parameter="gamma_f"))
    assert p_phrase(point_test(euro_design(), {}, "filtered-s").p_value) in j_note(result)


def test_the_stated_ends_of_a_small_joint_set_are_those_of_its_grid():
    spec = us_model("output-euler")
    result = confidence_set(us_study(spec), spec, default_entry(spec))
    for name, line in zip(result.sets[0].grid.names, result.sets[0].grid.axes, strict=True):
        low, high = np.ravel(result.reach[name])[[0, -1]]
        (first, last), step = result.sets[0].projections[name], line[1] - line[0]
        assert first - 1.5 * step < low <= first and last <= high < last + 1.5 * step
