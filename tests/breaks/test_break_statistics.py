from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter
from support import CALVO, HYBRID, euro_data, euro_design

from benchmarks.break_critical_values import BAI_PERRON, ELLIOTT_MULLER, stability_parts
from benchmarks.break_rates import BACKWARD, STRONG, WEAK, draw
from nkpc_engine.breaks import bootstrap
from nkpc_engine.breaks.bootstrap import random_signs, scores_of
from nkpc_engine.breaks.critical_values import P_VALUES, simulate_quantiles, sup_critical_value, sup_p_value
from nkpc_engine.breaks.dating import date_breaks
from nkpc_engine.breaks.joint_sets import least_qll
from nkpc_engine.breaks.regimes import compare_regimes, estimate_regimes
from nkpc_engine.breaks.search import break_search
from nkpc_engine.breaks.stability import stability
from nkpc_engine.breaks.sup_wald import sup_wald
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.inference.qll import qll_score
from nkpc_engine.inference.registry import batch_p_values, point_test, robust_test
from nkpc_engine.model.building import build_design
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.requests.robustness import TRIMMINGS
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec

SHORT = HYBRID.replace(instruments=("1", "pi(-1 to -3)", "s(-1 to -2)"), covariance=Covariance(lags=3))


def regression_design(y, x):
    data = Dataset(Calendar(None, 1, len(y)), {"y": Series(y), "x": Series(x)})
    return build_design(ModelSpec("m", "y = a + b*x", ("a", "b"), estimator="ols"), data)


@pytest.mark.parametrize("names", [(), ("lambda",)])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"covariance": Covariance(kind="iid")},
        {"covariance": Covariance(kind="robust")},
        {"exclude": Exclusion(("1980Q1 1980Q4",))},
        {"estimator": "ols"},
    ],
)
def test_the_path_is_the_wald_test_of_two_separate_fits(changes, names):
    design = euro_design(SHORT.replace(**{"estimator": "2sls"} | changes))
    found = sup_wald(break_search(design, None), names, 0.15)
    assert len(found.path) == design.nobs - 2 * int(0.15 * design.nobs) + 1
    for place in (5, 30, -6):  # a shorter regime would do without some instruments
        regimes = estimate_regimes(design, [design.data.calendar.label(found.rows[place])])
        (first, one), (second, other) = (each.fit.joint(list(names or SHORT.parameters)) for each in regimes)
        expected = (first - second) @ np.linalg.solve(one + other, first - second)
        assert found.path[place] == pytest.approx(expected, rel=1e-6)
        assert compare_regimes(design, None, regimes, names).joint.wald.statistic == pytest.approx(expected)
    assert found.statistic == found.path.max()
    assert found.critical == pytest.approx(BAI_PERRON[0.15, 0.05][found.df - 1], rel=0.025)
    assert sup_critical_value(found.df, 0.15, 0.05) == found.critical
    assert found.p_value == sup_p_value(found.path.max(), found.df, 0.15)


def test_the_table_agrees_with_bai_and_perron_and_with_a_new_simulation():
    for (trimming, p_value), published in BAI_PERRON.items():
        ours = [sup_critical_value(count, trimming, p_value) for count in range(1, 11)]
        np.testing.assert_allclose(ours, published, rtol=0.025)
    fresh = simulate_quantiles(2000, 2, np.random.default_rng(7))[1, :, P_VALUES.index(0.2)]
    np.testing.assert_allclose(fresh, [sup_critical_value(2, each, 0.2) for each in TRIMMINGS], rtol=0.04)
    assert sup_p_value(sup_critical_value(4, 0.15), 4, 0.15) == pytest.approx(0.05)
    assert (np.diff([sup_p_value(value, 4, 0.15) for value in np.linspace(0, 80, 50)]) < 0).all()


def test_the_dates_are_the_best_of_all_partitions():
    rng = np.random.default_rng(3)
    x = rng.standard_normal(40)
    y = np.repeat([0, 2, -1, 1], 10) * x + rng.standard_normal(40)
    found = date_breaks(break_search(regression_design(y, x), None), 0.15)

    def total(cuts):
        parts = [slice(*ends) for ends in pairwise([0, *cuts, 40])]
        return sum(np.polyfit(x[part], y[part], 1, full=True)[1][0] for part in parts)

    for count in range(4):
        allowed = [cuts for cuts in combinations(range(6, 35), count) if np.diff([0, *cuts, 40]).min() >= 6]
        best = min(allowed, key=total)
        assert found.partitions[count].dates == tuple(str(cut + 1) for cut in best)
        assert found.partitions[count].sum_of_squares == pytest.approx(total(best))
        size = 2 * (count + 1) + count
        assert found.partitions[count].bic == pytest.approx(np.log(total(best) / 40) + size * np.log(40) / 40)
        lwz = np.log(total(best) / (40 - size)) + 0.299 * size * np.log(40) ** 2.1 / 40
        assert found.partitions[count].lwz == pytest.approx(lwz)


def test_bic_finds_two_clear_breaks_and_none_in_a_stable_sample():
    rng = np.random.default_rng(4)
    x, noise = rng.standard_normal((2, 150))
    for slopes, dates in (([1, 1, 1], ()), ([0, 30, -30], ("51", "101"))):
        design = regression_design(np.repeat(slopes, 50) * (x + 3) + noise, x)
        assert date_breaks(break_search(design, None), 0.15).preferred.dates == dates


def test_qll_s_follows_the_published_recursion():
    design = euro_design(SHORT.replace(covariance=Covariance(kind="robust")))
    terms = {str(term): column for term, column in zip(design.equation.terms, design.w.T, strict=True)}
    y, z = terms["pi"] - 0.5 * terms["pi(+1)"] - 0.02 * terms["s"], design.z
    x = np.column_stack([terms["1"], terms["pi(-1)"]])
    moments = z * (y - x @ np.linalg.lstsq(x, y)[0])[:, None]
    whitened = z @ np.linalg.inv(np.linalg.cholesky(moments.T @ moments / len(y))).T
    v = whitened * (y - x @ np.linalg.lstsq(whitened.T @ x, whitened.T @ y)[0])[:, None]
    expected = stability_parts(v).sum() + 10 / 11 * (v.sum(axis=0) ** 2).sum() / len(y)
    result, count = point_test(design, {"gamma_f": 0.5, "lambda": 0.02}, "qll-s"), len(design.instruments)
    assert result.statistic == pytest.approx(expected)
    assert result.p_value == pytest.approx(np.exp(-qll_score(expected, design.nobs, count, count - 2) / 2))


def test_qll_p_values_agree_with_elliott_and_muller_and_with_simulation():
    for count, critical in enumerate(ELLIOTT_MULLER, 1):
        assert np.exp(-qll_score(np.array(critical), 1000, count, 0) / 2) == pytest.approx(0.05, abs=0.004)
    rng = np.random.default_rng(5)
    drawn = stability_parts(rng.standard_normal((60, 3 * 20_000))).reshape(3, -1).sum(axis=0)
    p_values = np.exp(-qll_score(drawn + 10 / 11 * rng.chisquare(2, 20_000), 60, 3, 2) / 2)
    for level in (0.01, 0.05, 0.5):
        assert (p_values < level).mean() == pytest.approx(level, abs=4 * np.sqrt(level / 20_000))


def test_filtered_qll_s_without_a_filter_is_the_recursion_on_the_partialled_moments():
    design, at = euro_design(SHORT), {"gamma_f": 0.5, "lambda": 0.02}
    terms = {str(term): column for term, column in zip(design.equation.terms, design.w.T, strict=True)}
    x = np.column_stack([terms["1"], terms["pi(-1)"]])
    columns = np.column_stack([terms["pi"] - 0.5 * terms["pi(+1)"] - 0.02 * terms["s"], design.z[:, 2:]])
    left = columns - x @ np.linalg.lstsq(x, columns)[0]
    v = np.linalg.qr(left[:, :1] * left[:, 1:])[0] * np.sqrt(len(x))
    expected = stability_parts(v).sum() + 10 / 11 * (v.sum(axis=0) ** 2).sum() / len(x)
    assert point_test(design, at, "filtered-qll-s", order=0).statistic == pytest.approx(expected)


@pytest.mark.parametrize("test", ["qll-s", "filtered-qll-s"])
def test_qll_s_in_a_batch_is_the_test_of_each_sample(test):
    designs, at = draw(STRONG, STRONG, 80, 3), {"gamma_f": 0.3, "lambda": 0.1}
    moments = Moments(np.array([each.w for each in designs]), np.array([each.z for each in designs]), 1)
    expected = [point_test(each, at, test).p_value for each in designs]
    np.testing.assert_allclose(batch_p_values(designs[0], moments, at, test), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("curve", "changes", "least", "most"),
    [
        (WEAK, {}, 0, 0.08),
        (STRONG, {"cost_push": 0.066}, 0, 0.08),
        (BACKWARD, {"forward": 0.7, "backward": 0.2}, 0.35, 1),
    ],
)
def test_the_verdicts_test_keeps_its_size_and_has_power(curve, changes, least, most):
    found = [stability(design, None) for design in draw(curve, curve._replace(**changes), 240, 100)]
    assert least <= np.mean([each.grade != "yes" for each in found]) <= most


def test_the_verdicts_test_is_the_largest_score_statistic_with_flipped_blocks(monkeypatch):
    monkeypatch.setattr(bootstrap, "filtered_forward", lambda series, *others: series)  # it has tests of its own
    x, errors = np.random.default_rng(2).standard_normal((2, 80))
    found = stability(regression_design(x + errors, x), None)
    regressors = np.column_stack([np.ones(80), x])
    hat = regressors @ np.linalg.pinv(regressors)
    u, signs = errors - hat @ errors, np.repeat(random_signs(20), 4, axis=0)
    path, draws = [], []
    for cut in found.rows:
        before = regressors * (np.arange(80) < cut)[:, None]
        terms = (before - hat @ before) * (u / (1 - np.diag(hat)))[:, None]
        precision, flipped = np.linalg.inv(terms.T @ terms), signs.T @ terms
        path.append(u @ before @ precision @ before.T @ u)
        draws.append(np.sum(flipped @ precision * flipped, axis=1))
    draws = np.max(draws, axis=0)
    assert found.statistic == pytest.approx(max(path))
    assert found.p_value == pytest.approx((1 + np.sum(draws >= max(path))) / 1000)
    assert found.critical == pytest.approx(np.quantile(draws, 0.95), rel=0.02)


def test_the_reported_qll_s_is_its_least_value():
    design = euro_design(SHORT.replace(fixed={"c": 0.1, "gamma_b": 0.3, "lambda": 0.05}))
    least = minimize_scalar(lambda at: point_test(design, {"gamma_f": at}, "qll-s").statistic, (0.5, 0.7), tol=1e-3)
    assert least_qll(robust_test(design, ["gamma_f"], "qll-s")).statistic == pytest.approx(least.fun, rel=1e-3)


def test_persistent_errors_are_not_taken_for_a_break():
    x, errors = lfilter([1], [1, -0.7], np.random.default_rng(8).standard_normal((2, 100, 160)))
    grades = [stability(regression_design(one + other, one), None).grade for one, other in zip(x, errors, strict=True)]
    assert grades.count("yes") >= 90


def test_the_bootstrap_tells_which_coefficient_broke():
    rng = np.random.default_rng(6)
    x = 3 + rng.standard_normal(200)
    design = regression_design(np.repeat([1, 2], 100) * x + rng.standard_normal(200), x)
    tests = compare_regimes(design, None, estimate_regimes(design, ["101"]), ())
    assert tests.each["b"].bootstrap.p_value < 0.05 < tests.each["a"].bootstrap.p_value
    assert (stability(design, None).grade, abs(int(stability(design, None).date) - 101) < 6) == ("no", True)
    scores = scores_of(break_search(design, None))
    assert scores.at_unknown_date(np.array([100]))[0][0] == pytest.approx(tests.joint.bootstrap.statistic)


def test_units_and_deep_parameters_change_nothing():
    data = euro_data()
    scaled = Dataset(data.calendar, {"pi": Series(1e-4 * data["pi"].values), "s": Series(1e5 * data["s"].values)})
    deep = euro_design(CALVO.replace(instruments=SHORT.instruments, sample=SHORT.sample, covariance=SHORT.covariance))
    found = []
    for design in (euro_design(SHORT), build_design(SHORT, scaled), deep):
        fit = estimate(design)
        regression = break_search(design, fit)
        best = date_breaks(regression, 0.15).partitions[2].dates
        found.append((stability(design, fit).statistic, sup_wald(regression, (), 0.15).statistic, best))
    for other in found[1:]:
        assert other[:2] == pytest.approx(found[0][:2], rel=1e-5)
        assert other[2] == found[0][2]
