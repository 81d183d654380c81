import numpy as np
import pytest
from known_processes import euro_evidence, evidence_of
from support import HYBRID, euro_data, quarterly

from nkpc_engine.data.dataset import shifted
from nkpc_engine.errors import InputError
from nkpc_engine.experiments.calibration import completed
from nkpc_engine.inference.registry import point_test
from nkpc_engine.model.building import build_design
from nkpc_engine.model.recommendation import recommended_test
from nkpc_engine.model.shifted_columns import shifted_columns
from nkpc_engine.model.terms import Term

PLAIN = {name: euro_data()[name].values for name in ("pi", "s", "emugap")}


def test_a_stored_lead_is_a_lead():
    data = quarterly(**PLAIN, f=shifted(PLAIN["pi"], 1))
    design = build_design(HYBRID.replace(equation=HYBRID.equation.replace("pi(+1)", "f")), data)
    assert design.longest_lead == 1 and "f is exactly pi(+1)" in design.warnings[0]
    assert evidence_of(design).residuals["cumby_huizinga"] == euro_evidence().residuals["cumby_huizinga"]


@pytest.mark.parametrize("shift", [-12, -1, 4])
def test_the_series_that_a_column_is_named_after_is_dated_t(shift):
    data = quarterly(s_copy=shifted(PLAIN["s"], shift), **PLAIN)
    assert shifted_columns(["s", "s_copy"], "pi", data) == {"s_copy": Term("s", shift)}


def test_a_lag_with_a_shorter_name_does_not_make_its_series_a_lead():
    data = quarterly(**PLAIN, gap_l4=shifted(PLAIN["emugap"], -4))
    assert shifted_columns(["emugap", "gap_l4"], "pi", data) == {}


def test_the_test_of_stability_does_not_take_a_stored_lead_for_a_driving_variable():
    data = quarterly(**PLAIN, f=shifted(PLAIN["pi"], 1))
    design = build_design(HYBRID.replace(equation=HYBRID.equation.replace("pi(+1)", "f")), data)
    assert design.dated(Term("f", -2)) == Term("pi", -1)
    assert evidence_of(design).constancy.p_value == euro_evidence().constancy.p_value


@pytest.mark.parametrize("test", ["filtered-s-long", "filtered-forecast"])
def test_stored_lags_give_the_same_filtered_tests_as_written_ones(test):
    data = quarterly(**PLAIN, b=shifted(PLAIN["pi"], -1))
    written = HYBRID.replace(instruments=("1", "pi(-1)", "pi(-2 to -4)", "s(-1 to -2)"))
    stored = written.replace(
        equation=written.equation.replace("pi(-1)", "b"), instruments=("1", "b", *written.instruments[2:])
    )
    first, second = (build_design(spec, data) for spec in (written, stored))
    assert recommended_test(first) == recommended_test(second) == "filtered-s"
    at = {"gamma_f": 0.5, "lambda": 0.1}
    assert point_test(second, at, test).statistic == pytest.approx(point_test(first, at, test).statistic)


def test_a_simulation_asks_for_a_stored_lead_to_be_written_out():
    data = quarterly(**PLAIN, f=shifted(PLAIN["pi"], 1))
    with pytest.raises(InputError, match=r"Write pi\(\+1\) for f"):
        completed(build_design(HYBRID.replace(equation=HYBRID.equation.replace("pi(+1)", "f")), data))


def test_trends_seasons_twins_and_near_misses_are_left_alone():
    steps, nearly = np.arange(len(PLAIN["pi"])), shifted(PLAIN["pi"], 1)
    nearly[7] += 1e-6
    others = {
        "t": steps,
        "t1": steps + 1,
        "q1": steps % 4 == 0,
        "q2": steps % 4 == 1,
        "twin": PLAIN["s"],
        "nearly": nearly,
    }
    assert shifted_columns(others, "pi", quarterly(**PLAIN, **others)) == {}
