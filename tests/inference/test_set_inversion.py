"""Each set holds exactly the points that its test does not reject."""

import tracemalloc

import numpy as np
import pytest
from support import CALVO, HYBRID, euro_design, euro_study
from textbook_tests import taylor_design

from nkpc_engine.analysis.sets import confidence_set, model_inference, robust_intervals
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.inference.grid import evaluate_grid
from nkpc_engine.inference.grid_range import set_range
from nkpc_engine.inference.intervals import invert, kind_of_set, robust_interval
from nkpc_engine.inference.registry import SERIES_TESTS, point_test, robust_test
from nkpc_engine.inference.summary import find_pieces, summarise
from nkpc_engine.inference.surfaces import mapped, projected
from nkpc_engine.model.requests.sets import ConfidenceSetSpec
from nkpc_engine.model.settings import Covariance
from nkpc_engine.progress import Cancelled
from nkpc_engine.report.inference.notes import conventions, intervals_note
from nkpc_engine.report.inference.tables import inference_json, inference_tables, set_tables
from nkpc_engine.report.inference.words import finding, spurious_note

PLANE = {"gamma_f": (-0.5, 1.5, 15), "lambda": (-0.4, 0.6, 15)}
CUBE = {"omega": (0.01, 0.97, 17), "theta": (0.01, 0.97, 17), "beta": (0.5, 0.99, 8)}
WEAK = {"instruments": ("1", "pi(-1)", "pi(-5)", "s(-1 to -2)")}
INF = np.inf


@pytest.mark.parametrize("name", SERIES_TESTS)
def test_a_grid_agrees_with_the_point_test(name):
    design = euro_design(covariance=Covariance())
    grid = evaluate_grid(robust_test(design, list(PLANE), name), PLANE)
    places = np.arange(3, 225, 37)
    for place, values in zip(places, grid.values(places), strict=True):
        found = point_test(design, dict(zip(PLANE, values, strict=True)), name)
        assert grid.statistic.flat[place] == pytest.approx(found.statistic, rel=1e-7)
        assert grid.accepted(0.9).flat[place] == (found.p_value > 0.1)


@pytest.mark.parametrize("name", SERIES_TESTS)
def test_an_intervals_ends_have_the_levels_p_value(name):
    design = euro_design(instruments=("1", "pi(-1 to -4)", "s(-1 to -2)"), fixed={"lambda": 0.05})
    test = robust_test(design, ["gamma_f"], name)
    found = invert(test, [0.8])
    assert found.pieces[0.8]
    for end in np.ravel(found.pieces[0.8]):
        assert np.isinf(end) or point_test(design, {"gamma_f": end}, name).p_value == pytest.approx(0.2, abs=1e-7)
    values = np.tan(np.linspace(-1.5707, 1.5707, 600))
    p_values = test.reference.p_value(test.evaluate(values[:, None]).score)
    inside = np.any([(low < values) & (values < high) for low, high in found.pieces[0.8]], axis=0)
    assert (inside == (p_values > 0.2)).all()
    assert found.best.p_value >= p_values.max() - 1e-7


@pytest.mark.parametrize(("design", "name"), [(euro_design, "lambda"), (taylor_design, "beta")])
@pytest.mark.parametrize("test", ["ar", "s"])
def test_subset_intervals_agree_with_the_point_test(design, name, test):
    pieces = robust_interval(design(), name, 0.9, test)
    values = np.tan(np.linspace(-1.56, 1.56, 30))
    chosen = robust_test(design(), [name], test)
    accepted = chosen.evaluate(values[:, None]).score < chosen.reference.critical(0.9)
    assert [any(low < value < high for low, high in pieces) for value in values] == accepted.tolist()


def test_the_closed_form_takes_every_shape_and_agrees_with_ivmodels():
    """The ends are those of `inverse_anderson_rubin_test` in ivmodels 0.10, with critical_values="f"."""
    kinds = set()
    for changes, level, ends in (
        ({}, 0.3, []),
        ({}, 0.9, [0.62205664, 0.91972872]),
        ({}, 0.9999, [-0.04302906, 4.24614478]),
        (WEAK, 0.3, [-2.34640231, 0.21903759]),
        (WEAK, 0.6, [-INF, 0.63204320, 2.74151260, INF]),
        (WEAK, 0.8, [-INF, INF]),
    ):
        pieces = robust_interval(euro_design(**changes), "gamma_f", level, "ar")
        kinds.add(kind_of_set(pieces))
        assert np.ravel(pieces).tolist() == pytest.approx(ends, abs=1e-7)
    assert kinds == {"the empty set", "an interval", "the union of two rays", "the whole line"}


@pytest.mark.parametrize(
    ("pieces", "words"),
    [
        (((0, INF),), "a ray"),
        (((0, 1), (2, 3)), "2 intervals"),
        (((-INF, 0), (1, 2), (3, INF)), "two rays and an interval"),
    ],
)
def test_unions_are_named(pieces, words):
    assert kind_of_set(pieces).endswith(words)


def test_a_score_tests_spurious_piece_is_flagged_and_loses_the_tie():
    design = euro_design(fixed={"lambda": 0.05})
    found = invert(robust_test(design, ["gamma_f"], "k"), [0.95])
    liml = invert(robust_test(design, ["gamma_f"], "ar"), [0.95]).best.values["gamma_f"]
    assert found.best.values["gamma_f"] == pytest.approx(liml, abs=1e-4)
    assert found.spurious[0.95] == tuple((low, high) for low, high in found.pieces[0.95] if not low < liml < high) != ()


def test_on_a_grid_the_piece_around_the_maximum_is_flagged_and_not_the_estimate():
    axes = {"gamma_f": (-2.2, 2.9, 101), "lambda": (-0.7, 1.45, 101)}
    found = summarise(evaluate_grid(robust_test(euro_design(), list(axes), "k"), axes), 0.95)
    assert found.pieces == 2
    assert found.grid.values(np.flatnonzero(found.spurious))[:, 0].max() < 0.1
    assert found.best.values["gamma_f"] == pytest.approx(0.76, abs=0.05)
    assert found.best.p_value < found.max_p_value
    assert "taken near the minimum of AR" in spurious_note(found, 0.95)


@pytest.mark.parametrize("name", ["k", "ar-k", "klm"])
def test_near_the_minimum_the_least_rejected_point_has_the_grids_highest_p_value(name):
    """On so coarse a grid, the lowest score and the lowest AR or S fall on different points."""
    for count in range(3, 9):
        axes = {"gamma_f": (0.3, 1.2, count), "lambda": (-0.1, 0.2, count)}
        found = summarise(evaluate_grid(robust_test(euro_design(), list(axes), name), axes), 0.95)
        if found.grid.criterion.flat[found.grid.score.argmin()] < found.grid.criterion.min() + 3:
            assert found.best.p_value == found.max_p_value


def test_a_piece_around_a_far_higher_local_minimum_is_spurious():
    criterion = np.array([20, 3, 20, 30, 25, 30, 40.0])
    assert np.flatnonzero(find_pieces(np.isin(np.arange(7), [1, 4]), criterion)[1]).tolist() == [4]


def test_a_single_point_does_not_bound_a_set():
    axes = {"gamma_f": (0.7, 0.7, 1), "lambda": (0.05, 0.05, 1)}
    result = confidence_set(euro_study(), HYBRID, ConfidenceSetSpec("a", "ar", grid=axes))
    assert result.sets[0].shape == "reaches-grid-edge"
    assert "γ_f = 0.7 and λ = 0.05" in finding(result).text


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"parameter": "c", "level": 95}, "as 0.95 does"), ({"grid": {"c": (-1e308, 1e308, 5)}}, "first, last, count")],
)
def test_an_impossible_request_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        ConfidenceSetSpec("a", **keys)


def test_a_derived_coefficients_test_says_that_it_ignores_the_deep_parameters():
    found = point_test(euro_design(CALVO), {"gamma_f": 1.1}, "ar")
    assert found.p_value == pytest.approx(point_test(euro_design(), {"gamma_f": 1.1}, "ar").p_value)
    assert any("ω, θ and β and their bounds play no part" in note for note in conventions(found.test))


def test_the_first_view_holds_the_whole_set():
    test = robust_test(euro_design(), list(PLANE), "ar")
    found = summarise(evaluate_grid(test, {name: (*ends, 61) for name, ends in set_range(test).ranges.items()}), 0.95)
    assert found.shape == "bounded"
    assert found.accepted > 0.08 * 61**2


def test_an_edge_is_not_called_unbounded_unless_the_limit_shows_it():
    study, weak = euro_study(), HYBRID.replace(**WEAK)
    cut = confidence_set(study, HYBRID, ConfidenceSetSpec("a", "ar", grid={**PLANE, "gamma_f": (0.7, 1.5, 9)}))
    assert cut.sets[0].shape == "reaches-grid-edge"
    assert "γ_f up to 1.2 " in finding(cut).text
    assert ("Shape", "cut off by the grid in γ_f") in set_tables("hybrid", cut)[0].rows
    assert (
        "unbounded" in finding(confidence_set(study, weak, ConfidenceSetSpec("a", "ar", parameters=tuple(PLANE)))).text
    )


def test_an_empty_grid_rejects_the_model_only_if_nothing_else_is_accepted():
    study, far = euro_study(), {**PLANE, "gamma_f": (-3, -2, 5)}
    assert "does accept γ_f" in finding(confidence_set(study, HYBRID, ConfidenceSetSpec("a", "ar", grid=far))).text
    empty = confidence_set(study, HYBRID, ConfidenceSetSpec("a", "ar", 0.5, grid=PLANE))
    assert "rejects the model itself" in finding(empty).text


def test_a_deep_set_is_projected_sliced_and_mapped():
    grid = evaluate_grid(robust_test(euro_design(CALVO), list(CUBE), "ar"), CUBE)
    found = summarise(grid, 0.95)
    omega, theta, beta = grid.values(np.flatnonzero(grid.accepted(0.95))).T
    gamma_f = beta * theta / (theta + omega * (1 - theta * (1 - beta)))
    assert found.projections["gamma_f"] == pytest.approx((gamma_f.min(), gamma_f.max()))
    assert (projected(grid, ["beta", "omega"]).score == grid.score.min(axis=1).T).all()
    assert (projected(grid.within({"beta": (0.99, 0.99)}), ["omega", "theta"]).score == grid.score[..., -1]).all()
    surface = mapped(grid, ["gamma_f", "lambda"])
    shown = surface.axes[0][(surface.score < grid.test.reference.critical(0.95)).any(axis=1)]
    assert (shown.min(), shown.max()) == pytest.approx(found.projections["gamma_f"], abs=0.05)


def test_a_grid_that_is_too_large_is_refused_at_once_with_its_size():
    entry = ConfidenceSetSpec("huge", grid=dict.fromkeys(CUBE, (0, 1, 100_000)))
    with pytest.raises(InputError, match="1,000,000,000,000,000 points"):
        model_inference(euro_study(), CALVO.replace(confidence_set=(entry,)))


def test_a_grid_adds_under_50_bytes_a_point_and_can_be_cancelled():
    test, axes = robust_test(euro_design(CALVO), list(CUBE), "ar"), dict.fromkeys(CUBE, (0.01, 0.99, 100))
    tracemalloc.start()
    summarise(evaluate_grid(test, axes), 0.95)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50 * 100**3

    def cancel(done):
        if done:
            raise Cancelled

    with pytest.raises(Cancelled):
        evaluate_grid(test, axes, cancel)


def test_every_kind_of_entry_is_reported():
    entries = (
        ConfidenceSetSpec("cube", "ar", grid=CUBE, overlays=("ar-k",), within={"beta": (0.99, 0.99)}),
        ConfidenceSetSpec("line", "ar", parameter="gamma_f"),
    )
    found = model_inference(euro_study(), CALVO.replace(confidence_set=entries))
    plain = inference_json(found)["confidence_sets"]
    assert plain["cube"]["within"]["least_rejected"]["beta"] == 0.99
    assert plain["cube"]["overlays"]["ar-k"]["points"] == 17 * 17 * 8
    assert plain["line"]["intervals"] == pytest.approx(np.array(robust_interval(euro_design(), "gamma_f", 0.95, "ar")))
    rows = [row[0] for row in inference_tables("calvo", found)[1].rows]
    assert rows == ["AR", "AR-K", "AR, β = 0.99", "AR-K, β = 0.99"]


def test_every_slope_gets_a_robust_interval():
    found = robust_intervals(euro_study(), HYBRID, 0.95, "ar")
    assert list(found.pieces) == [name for name in HYBRID.parameters if name != "c"]
    assert "assumes iid errors" in intervals_note(found)


def test_the_value_that_ar_rejects_least_is_liml():
    best = invert(robust_test(euro_design(), ["gamma_f"], "ar"), [0.99]).best.values["gamma_f"]
    assert best == pytest.approx(estimate(euro_design(estimator="liml")).estimates["gamma_f"].value, abs=1e-6)
