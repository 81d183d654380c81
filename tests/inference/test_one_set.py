"""A model's intervals are projections of one set, which does not depend on how the model is written."""

import numpy as np
import pytest
from support import CALVO, HYBRID, euro_design
from template_cases import us_data, us_model
from textbook_tests import TAYLOR, taylor_design

import nkpc_engine as nkpc
from nkpc_engine.inference.grid import evaluate_grid
from nkpc_engine.inference.intervals import accepted_pieces, bound_ends, pieces_within, robust_interval
from nkpc_engine.inference.registry import least_filtered_s, point_test, robust_test, slopes
from nkpc_engine.model.building import build_design

SHARE, POSITIVE = (0.0, 1.0), (0.0, np.inf)
THEORY = {"gamma_f": SHARE, "gamma_b": SHARE, "lambda": POSITIVE}
DEEP_BOUNDS = {"omega": SHARE, "theta": SHARE, "beta": (0, 1.2)}
MULTIPLIED = "phi*pi = c + beta*theta*pi(+1) + omega*pi(-1) + (1 - omega)*(1 - theta)*(1 - beta*theta)*s"


def rule_design(highest_smoothing=0.99, **changes):
    return build_design(TAYLOR.replace(bounds={"rho": (0, highest_smoothing)}, **changes), taylor_design().data)


def holds(pieces, value):
    margin = 1e-4 * (1 + abs(value))
    return any(low - margin <= value <= high + margin for low, high in pieces)


@pytest.mark.parametrize(
    ("make", "test"),
    [
        (euro_design, "filtered-s"),
        (euro_design, "filtered-forecast"),
        (lambda: euro_design(bounds={"gamma_b": (0.3, 0.5)}), "filtered-s"),
        (lambda: euro_design(bounds={"gamma_b": (0.3, 0.5)}), "ar"),
        (lambda: rule_design(equation=TAYLOR.equation.replace("pi(+1)", "pi(+4)")), "filtered-s"),
    ],
)
def test_the_slopes_that_go_with_an_accepted_value_lie_in_their_intervals(make, test):
    design = make()
    intervals = {name: robust_interval(design, name, 0.95, test) for name in slopes(design)}
    assert len(intervals) == 3
    for name, pieces in intervals.items():
        low, high = np.clip([pieces[0][0], pieces[-1][1]], -50, 50)
        for value in (0.998 * low + 0.002 * high, 0.002 * low + 0.998 * high):
            result = point_test(design, {name: value}, test)
            assert result.p_value > 0.05
            assert set(result.nuisance) == set(intervals) - {name}
            assert all(holds(intervals[other], estimate) for other, estimate in result.nuisance.items())


@pytest.mark.parametrize("test", ["filtered-s", "filtered-forecast"])
@pytest.mark.parametrize("at", [{"gamma_f": 0.4}, {"gamma_b": 0.1}, {"c": 0.3, "lambda": 0.1}])
def test_testing_the_untested_slopes_at_their_values_leaves_the_statistic_as_it_is(at, test):
    alone = point_test(euro_design(), at, test)
    together = point_test(euro_design(), {**at, **alone.nuisance}, test)
    assert together.statistic == pytest.approx(alone.statistic, rel=1e-6)
    assert together.df == alone.df + len(alone.nuisance)


def test_filtered_j_is_the_same_however_the_curve_is_written_and_no_restriction_lowers_it():
    free = least_filtered_s(euro_design())
    for design in (
        euro_design(parameters=HYBRID.parameters[::-1], instruments=HYBRID.instruments[::-1]),
        euro_design(equation="pi(+1) = lambda*s + gamma_b*pi(-1) + gamma_f*pi + c"),
        euro_design(CALVO, bounds=DEEP_BOUNDS),
        euro_design(CALVO, equation=MULTIPLIED),
    ):
        assert least_filtered_s(design).statistic == pytest.approx(free.statistic, rel=1e-6)
    for design in (
        euro_design(fixed={"gamma_b": 0.3}),
        euro_design(equation="pi = c + gamma_f*pi(+1) + lambda*s", parameters=("c", "gamma_f", "lambda")),
        euro_design(CALVO, fixed={"beta": 1.0}),
        euro_design(CALVO, fixed={"beta": 0.95}, bounds={"omega": SHARE, "theta": SHARE}),
    ):
        restricted = least_filtered_s(design)
        assert (restricted.statistic >= free.statistic, restricted.df) == (True, free.df + 1)


def test_filtered_j_is_the_lowest_of_a_dense_scan():
    design = build_design(us_model("hybrid", forcing="gap").replace(sample="1961Q1 1997Q3"), us_data())
    values = np.tan(np.random.default_rng(0).uniform(-1.55, 1.55, (20_000, 2))) * [0.3, 0.1] + [0.6, 0]
    lowest = robust_test(design, ["gamma_f", "lambda"], "filtered-s").evaluate(values).score.min()
    assert lowest - 0.5 < least_filtered_s(design).statistic <= lowest


def test_deep_parameters_have_the_same_intervals_under_both_normalisations():
    first, second = (euro_design(CALVO, bounds=DEEP_BOUNDS, equation=text) for text in (CALVO.equation, MULTIPLIED))
    assert np.ravel(robust_interval(second, "omega")) == pytest.approx(np.ravel(robust_interval(first, "omega")), 1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_statistics_intervals_and_the_verdict_ignore_order_units_and_unrelated_settings(seed):
    rng, us = np.random.default_rng(seed), nkpc.example_data("us")
    data = us[[]].assign(pi=400 * np.log(us.GDP / us.GDPC1).diff(), gap=100 * np.log(us.GDPC1 / us.GDPPOT))
    first, lead = int(rng.integers(1961, 1985)), 1 + seed % 2
    terms = ["c", f"gamma_f*pi(+{lead})", "gamma_b*pi(-1)", "lambda*gap"]
    instruments = ["1", *(f"{name}(-{lag})" for name in data for lag in (1, 2, 3))]

    def figures(arranged, inflation_unit, gap_unit, **settings):
        result = nkpc.estimate(
            data * [inflation_unit, gap_unit],
            "pi = " + " + ".join(arranged(terms)),
            arranged(["c", "gamma_f", "gamma_b", "lambda"]),
            arranged(instruments),
            sample=f"{first}Q1 {first + 30}Q4",
            **settings,
        )
        units = {"gamma_f": 1, "gamma_b": 1, "lambda": inflation_unit / gap_unit}
        ends = [np.ravel(result.robust_intervals[name]) / unit for name, unit in units.items()]
        answers = {key: answer.answer for key, answer in result.verdict.items()}
        return np.r_[result.test({"gamma_b": 0.4}).statistic, *ends], answers

    def shuffled(items):
        return rng.permutation(items).tolist()

    numbers, answers = figures(list, 1, 1)
    changed, changed_answers = figures(shuffled, 0.0025, 10.0 ** rng.integers(-2, 4), start={"gamma_f": 0.9})
    assert changed == pytest.approx(numbers, rel=1e-4, abs=1e-5)
    assert changed_answers == answers


def test_within_theorys_range_an_interval_is_that_of_a_grid_over_the_range():
    design = euro_design(instruments=("1", "pi(-1 to -3)", "s(-1 to -2)"))
    unrestricted = robust_interval(design, "lambda")
    held = robust_test(design, ["lambda"], within=THEORY)
    ((low, high),) = pieces_within(held, {"lambda": unrestricted}, 0.95)
    axes = {"lambda": (0, 1.2 * high, 61), "gamma_f": (0, 1, 41), "gamma_b": (0, 1, 41)}
    grid = evaluate_grid(robust_test(design, list(axes)), axes)
    accepted = grid.axes[0][(grid.score < held.reference.critical(0.95)).any(axis=(1, 2))]
    assert (low, high) == pytest.approx((accepted.min(), accepted.max()), abs=0.03 * high)
    assert high < 0.9 * unrestricted[-1][1]
    assert held.reference.df == robust_test(design, ["lambda"]).reference.df + 1


def test_within_theorys_range_the_intervals_are_still_projections_of_one_set():
    design = build_design(us_model(bend="threshold").replace(sample="1960Q1 1997Q4"), us_data())
    unrestricted = {name: robust_interval(design, name) for name in ("gamma_f", "gamma_b")}
    tests = {name: robust_test(design, [name], within=THEORY) for name in unrestricted}
    (forward,), backward = (pieces_within(test, unrestricted, 0.95) for test in tests.values())
    held = robust_test(design, ["gamma_b"], within=THEORY | {"gamma_f": forward})
    assert (held.evaluate(np.ravel(backward)[:, None]).score < held.reference.critical(0.9501)).all()


def test_a_range_never_adds_to_a_set_and_can_empty_it():
    design = euro_design()
    ((low, high),) = unrestricted = robust_interval(design, "gamma_f")

    def within(ranges, test=None):
        return pieces_within(robust_test(design, ["gamma_f"], test, within=ranges), {"gamma_f": unrestricted}, 0.95)

    assert within({"lambda": (-100, 100)}) == unrestricted
    assert within({"gamma_f": (high + 0.01, 5)}) == within({"lambda": (5, 6)}) == ()
    assert within({"gamma_f": SHARE, "lambda": (5, 6)}, "filtered-mqlr") == ((low, 1.0),)


def test_an_end_that_comes_from_the_bound_on_smoothing_is_told_from_one_that_the_data_set():
    weak = {"instruments": ("1", "r(-1 to -2)", "pi(-1)", "gap(-1)")}
    ends = {}
    for highest in (0.999, 0.9999):
        test = robust_test(rule_design(highest, **weak), ["beta"])
        pieces = accepted_pieces(test, 0.95)
        (ends[highest],) = bound_ends(test, pieces, 0.95, {"rho": SHARE})
        assert ends[highest] == (pieces[-1][1], ("rho",), True)
    assert ends[0.9999].value == pytest.approx(10 * ends[0.999].value, rel=0.2)

    test = robust_test(euro_design(bounds={"lambda": (0, 0.05)}), ["gamma_f"])
    assert {end[1:] for end in bound_ends(test, accepted_pieces(test, 0.95), 0.95)} == {(("lambda",), False)}
    test = robust_test(euro_design(bounds={"lambda": (-5, 5)}), ["gamma_f"])
    assert bound_ends(test, accepted_pieces(test, 0.95), 0.95) == ()
