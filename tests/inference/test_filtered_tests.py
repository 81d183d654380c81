"""The filtered tests against their definitions, and in simulations with a known truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats
from support import CALVO, HYBRID, euro_data, euro_design, quarterly
from template_cases import us_data, us_model
from textbook_tests import bartlett, column, fit, lowest_on_line

from benchmarks.economies import Curve, Shocks
from benchmarks.plain_filtered import plain_filtered_s, plain_filtered_series, plain_wald
from benchmarks.random_designs import FAMILIES, hybrid, summing_to_one
from benchmarks.sets_size import DESIGNS
from nkpc_engine.data.series import with_formulas
from nkpc_engine.errors import InputError
from nkpc_engine.inference.distributions import conditional_p_value
from nkpc_engine.inference.filtered import moments as filtered_moments
from nkpc_engine.inference.filtered.forecasts import with_forecasts
from nkpc_engine.inference.grid import evaluate_points
from nkpc_engine.inference.intervals import robust_interval
from nkpc_engine.inference.qll import qll_score
from nkpc_engine.inference.registry import point_test, robust_test
from nkpc_engine.model.building import build_design
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.requests.sets import PointTestSpec

BOTH = {"gamma_f": 0.5, "lambda": 0.05}
ALL = BOTH | {"gamma_b": 0.4}
GAPS = Exclusion(("1980Q1 1980Q4", "1990Q2"), "rows")


def residual_at(design, at):
    return design.w @ design.equation.coefficients(np.array([at.get(name, 0.0) for name in design.parameters.names]))


def plain(design, at, free, order=1, guarded=0, z=None):
    exogenous = np.column_stack([column(design, term) for term in free])
    stretches = design.spacing.stretches(design.nobs)
    z = design.z if z is None else z
    return plain_filtered_s(residual_at(design, at), exogenous, z, order, guarded, stretches)


def with_regressors(*terms):
    names = [f"k{index}" for index in range(len(terms))]
    return HYBRID.replace(
        equation=" + ".join([HYBRID.equation, *(f"{name}*{term}" for name, term in zip(names, terms, strict=True))]),
        parameters=(*HYBRID.parameters, *names),
        instruments=tuple(dict.fromkeys((*HYBRID.instruments, *terms))),
    )


@pytest.mark.parametrize("exclude", [Exclusion(), GAPS])
@pytest.mark.parametrize("order", [0, 1, 2, 5])
@pytest.mark.parametrize("at", [BOTH, ALL])
def test_filtered_s_follows_its_definition(at, order, exclude):
    design = euro_design(exclude=exclude)
    expected = plain(design, at, ["1", "pi(-1)"], order)
    if "gamma_b" in at:
        parts = column(design, "1")[:, None], column(design, "pi(-1)"), design.z, order
        expected += plain_wald(residual_at(design, at), *parts, design.spacing.stretches(design.nobs))
    result = point_test(design, at, "filtered-s", order=order)
    assert result.statistic == pytest.approx(expected, rel=1e-5)
    rows, count = design.nobs, len(design.instruments) - 4 + len(at)
    assert result.p_value == pytest.approx(stats.beta.sf(result.statistic / rows, count / 2, (rows - count) / 2))


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("terms", "guarded"),
    [(["trend()"], 2), (["step(1985Q1)", "impulse(1990Q1)"], 3), (["emugap(-1)"], 1), (["season(2)", "emugap(-2)"], 2)],
)
def test_without_an_own_lag_deterministic_regressors_go_by_forward_deviations(terms, guarded, order):
    spec = with_regressors(*terms)
    design = euro_design(spec, instruments=tuple(term for term in spec.instruments if not term.startswith("pi")))
    result = point_test(design, ALL, "filtered-s", order=order)
    assert result.statistic == pytest.approx(plain(design, ALL, ["1", *terms], order, guarded), rel=1e-5)
    assert result.test.reference.rows == design.nobs - guarded


def test_with_outside_instruments_a_kernel_joins_whites_covariance_as_outliers_grow():
    data = with_formulas(euro_data(), {"y": "pi + 2*impulse(1985Q1)"})
    spec = HYBRID.replace(equation=HYBRID.equation.replace("pi", "y"), sample="1973Q1 1998Q1")
    design = build_design(spec.replace(instruments=("1", "emugap(-1 to -4)")), data)
    v, z = plain_filtered_series(residual_at(design, ALL)[:, None], design.z[:, :1], design.z, 12, guarded=1)
    f, excess = z * v, (np.mean(v**4) / np.mean(v**2) ** 2 - 3) / 2
    weight = excess**2 / (1 + excess**2)
    covariance = (1 - weight) * f.T @ f + weight * len(f) * bartlett(f, f, 4)
    assert 0.1 < weight < 0.99
    result, rows = point_test(design, ALL), design.nobs - 1
    assert result.statistic == pytest.approx(f.sum(0) @ np.linalg.solve(covariance, f.sum(0)))
    assert result.p_value == pytest.approx(stats.beta.sf(result.statistic / rows, 2, rows / 2 - 2))


def test_filtered_klm_and_mqlr_follow_kleibergen_on_the_filtered_moments():
    design = euro_design()
    regressors = np.column_stack([column(design, term) for term in ("pi(+1)", "s")])
    exogenous = np.column_stack([column(design, term) for term in ("1", "pi(-1)")])
    residual = column(design, "pi") - regressors @ list(BOTH.values())
    series, z = plain_filtered_series(np.column_stack([residual, regressors]), exogenous, design.z)
    f, length, lags = z * series[:, :1], design.nobs, 4
    white, kernel = np.linalg.inv(f.T @ f), np.linalg.inv(bartlett(f, f, lags))

    def purged(direction):
        q = z * (series[:, 1:] @ direction)[:, None]
        cross = bartlett(q, f, lags)
        return q.sum(axis=0) - cross @ kernel @ f.sum(axis=0), bartlett(q, q, lags) - cross @ kernel @ cross.T

    def rank_along(slope):
        total, variance = purged(np.array([1, slope]))
        return total @ np.linalg.solve(length * variance, total)

    d = np.column_stack([purged(direction)[0] for direction in np.eye(2)])
    score, s, rank = d.T @ white @ f.sum(axis=0), f.sum(axis=0) @ white @ f.sum(axis=0), lowest_on_line(rank_along)
    klm = score @ np.linalg.solve(d.T @ white @ d, score)
    mqlr = (s - rank + np.sqrt((s + rank) ** 2 - 4 * (s - klm) * rank)) / 2
    by_klm, by_mqlr = (point_test(design, BOTH, name) for name in ("filtered-klm", "filtered-mqlr"))
    assert (by_klm.statistic, by_mqlr.statistic) == pytest.approx((klm, mqlr), rel=1e-5)
    assert by_klm.p_value == pytest.approx(stats.chi2.sf(klm, 2), rel=1e-5)
    assert by_mqlr.p_value == pytest.approx(conditional_p_value(np.array([mqlr]), np.array([rank]), 2, 8), rel=1e-5)


def test_filtered_qll_s_follows_the_recursion_on_the_filtered_moments():
    design = euro_design()
    residual = residual_at(design, BOTH)
    exogenous = np.column_stack([column(design, term) for term in ("1", "pi(-1)")])
    series, z = plain_filtered_series(residual[:, None], exogenous, design.z)
    f, length = z * series, design.nobs
    v = f @ np.linalg.inv(np.linalg.cholesky(f.T @ f / length)).T
    r = 1 - 10 / length
    h = signal.lfilter([1, -1], [1, -r], v, axis=0)
    decay = r ** np.arange(length)[:, None]
    stability = ((v - v.mean(axis=0)) ** 2).sum() - r * ((h - fit(h, decay)) ** 2).sum()
    expected = stability + 10 / 11 * (v.sum(axis=0) ** 2).sum() / length
    result = point_test(design, BOTH, "filtered-qll-s")
    assert result.statistic == pytest.approx(expected, rel=1e-5)
    assert result.p_value == pytest.approx(np.exp(-qll_score(expected, length, 8, 8) / 2), rel=1e-4)


def test_forecast_s_is_filtered_s_with_the_forecasts_as_instruments():
    design = euro_design()
    result = point_test(design, BOTH, "filtered-forecast")
    z = result.test.hypothesis.model.whole.z[0]
    assert result.statistic == pytest.approx(plain(design, BOTH, ["1", "pi(-1)"], z=z), rel=1e-5)
    assert result.p_value == pytest.approx(stats.beta.sf(result.statistic / design.nobs, 1, design.nobs / 2 - 1))


def test_the_order_is_the_longest_lead():
    design = euro_design(equation=HYBRID.equation.replace("+1", "+2"), sample="1972Q2 1997Q4")
    assert point_test(design, BOTH, "filtered-s").statistic == pytest.approx(
        plain(design, BOTH, ["1", "pi(-1)"], 2), rel=1e-5
    )


@pytest.mark.parametrize("changes", [{}, {"exclude": GAPS}, {"spec": CALVO}])
@pytest.mark.parametrize("count", [40, 2000])
def test_the_table_agrees_with_a_filter_fitted_at_each_point(changes, count):
    names = ["omega", "theta", "beta"] if "spec" in changes else list(BOTH)
    test = robust_test(euro_design(**changes), names, "filtered-s")
    values = np.random.default_rng(0).uniform(-1, 2, (count, len(names)))
    coefficients = test.hypothesis.model.coefficients(test.hypothesis.points(values[:40]).theta)
    exact = test.filtered_moments.objective(coefficients, np.zeros(40, int))
    assert test.evaluate(values).score[:40] == pytest.approx(exact, rel=1e-6)


def test_a_concentrated_parameter_takes_the_minimum_and_a_degree_of_freedom():
    design = euro_design()
    found = point_test(design, {"gamma_f": 0.5}, "filtered-s")
    slopes = found.nuisance["lambda"] + np.array([0, -0.01, 0.01, -0.3, 0.3, -3, 3])
    at_each = [plain(design, {"gamma_f": 0.5, "lambda": slope}, ["1", "pi(-1)"]) for slope in slopes]
    assert found.statistic == pytest.approx(min(at_each), rel=1e-6)
    assert (found.df, point_test(design, {}, "filtered-s").df) == (7, 6)


def test_deep_parameters_give_sets_in_one_piece():
    design = euro_design(CALVO, bounds={"omega": (0, 1), "theta": (0, 1), "beta": (0, 1.2)})
    assert [len(robust_interval(design, name, test="filtered-s")) for name in ("theta", "omega")] == [1, 1]


@pytest.mark.parametrize(("instruments", "delay"), [(HYBRID.instruments, 1), (("1", "pi(-4 to -6)", "s(-4 to -6)"), 4)])
def test_a_forecast_uses_only_what_was_known_when_its_instruments_were(instruments, delay):
    design = euro_design(instruments=instruments, sample="1973Q1 1998Q1", exclude=GAPS)
    model = robust_test(design, list(BOTH), "filtered-s").hypothesis.model
    changed = model.whole.w.copy()
    changed[0, 60:, [str(term) for term in design.equation.terms].index("pi(+1)")] += 1
    before, after = (
        with_forecasts(replace(model, whole=replace(model.whole, w=w)), design.instruments).whole.z[0, :, -2:]
        for w in (model.whole.w, changed)
    )
    # Only a scale, which no test sees, comes from the whole sample.
    before, after = before / before[50], after / after[50]
    assert after[: 61 + delay] == pytest.approx(before[: 61 + delay], abs=1e-6)
    assert after[70:] != pytest.approx(before[70:], abs=0.01)


def test_filtering_gains_power_and_forecasts_keep_it_with_many_instruments():
    def rates(design, test):
        return DESIGNS[design].rejections(np.random.default_rng(1), test, 250, 150)

    (_, old), (size, new) = rates("Strong", "s"), rates("Strong", None)
    (_, diluted), (many_size, many) = rates("Many", "filtered-s"), rates("Many", None)
    assert 2 < min(size, many_size) <= max(size, many_size) < 9
    assert (old < 45, new > 65, diluted < 35, many > 45) == (True,) * 4


def test_the_allowance_for_persistence_keeps_the_size_when_inflation_has_a_unit_root(monkeypatch):
    experiment = summing_to_one(hybrid(Curve(Shocks(120), 0.15, 0.85, 0.01, (0.6, 0), (0.5, 0.1)), 2, 0.5))

    def size():
        return experiment.rejections(np.random.default_rng(1), "filtered-s", 1000, 1)[0]

    allowing = size()
    monkeypatch.setattr(filtered_moments, "_FOR_PERSISTENCE", 0)
    assert 2 < allowing < 7.5 < size()


def test_the_families_of_the_search_draw_from_their_own_truth_and_together_keep_the_size():
    """With 960 samples in all, the mean's simulation error is 0.7."""
    rng = np.random.default_rng(3)
    sizes = [family(rng).rejections(rng, None, 60, 1)[0] for family in FAMILIES.values()]
    assert 2.5 < np.mean(sizes) < 7
    assert max(sizes) < 17


@pytest.mark.parametrize(
    ("changes", "test", "order", "words"),
    [
        ({"sample": "1994Q1 1998Q1"}, "filtered-s", None, "10 instruments and a filter of order 1 need 19"),
        ({"sample": "1992Q1 1998Q1"}, "filtered-s", 6, "filter of order 6 needs 30"),
        ({"sample": "1992Q1 1998Q1"}, "filtered-forecast", None, "first forecasts"),
    ],
)
def test_too_few_rows_are_refused(changes, test, order, words):
    with pytest.raises(InputError, match=words):
        point_test(euro_design(**changes), BOTH, test, order=order)


def test_a_singular_covariance_is_refused():
    data = with_formulas(euro_data(), {"y": "1 + 0.5*pi(+1) + 0.05*s"})
    exact = HYBRID.replace(equation=HYBRID.equation.replace("pi =", "y ="))
    with pytest.raises(InputError, match="fit y exactly"):
        point_test(build_design(exact, data), BOTH, "filtered-s")

    rng = np.random.default_rng(0)
    x, error = rng.standard_normal(80), np.r_[np.zeros(40), 1.0, np.zeros(39)]
    spec = HYBRID.replace(equation="y = b*x", parameters=("b",), instruments=("x(-1 to -3)",), sample=None)
    design = build_design(spec, quarterly(x=x, y=2 * x + error))
    with pytest.raises(InputError, match="covariance of the moments is singular"):
        point_test(design, {"b": 2}, "filtered-s")
    assert not robust_test(design, ["b"], "filtered-s").evaluate(np.array([[2.0]])).score[0] < np.inf


def test_an_order_belongs_to_a_filtered_test():
    with pytest.raises(InputError, match="order belongs to the filtered tests"):
        PointTestSpec("a", BOTH, "s", order=2)


@pytest.mark.parametrize("beta", [9, 15])
def test_the_subset_search_finds_the_narrow_valley_of_a_smoothed_rule(beta):
    sample, test = "1983Q1 2007Q4", "filtered-s"
    design = build_design(us_model("taylor-rule").replace(sample=sample), us_data())
    rho, impact = (part.ravel() for part in np.meshgrid(1 - np.geomspace(1e-3, 1, 80), np.linspace(-1, 1, 101)))
    every = np.column_stack([np.full(len(rho), beta), impact / (1 - rho), rho])
    lowest = evaluate_points(robust_test(design, ["beta", "gamma", "rho"], test), every).statistic.min()
    assert lowest - 0.5 < point_test(design, {"beta": beta}, test).statistic <= lowest + 1e-6
