"""A slope that differs above a threshold or after a date: what the templates write, and the tests of equal slopes."""

import numpy as np
import pytest
from linearmodels.iv import IV2SLS
from scipy.stats import norm
from template_cases import us_data, us_model, us_study

from benchmarks.bend_rates import DESIGNS, THRESHOLD, Curve, rejections, simulate
from nkpc_engine.analysis.breaks import model_breaks
from nkpc_engine.analysis.curve import model_curve, with_best_threshold
from nkpc_engine.analysis.opening import open_study
from nkpc_engine.analysis.study import Study
from nkpc_engine.bends import equal_slopes
from nkpc_engine.bends.equal_slopes import _thresholds, straight_curve
from nkpc_engine.bends.shape import curve_shape
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.model.bend import find_bend
from nkpc_engine.model.building import build_design
from nkpc_engine.model.editing import replace_series
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.templates.building import build_model, choose, reapply, rechoose, with_role
from nkpc_engine.model.templates.recognition import choice_of
from nkpc_engine.model.terms import Term
from nkpc_engine.report.breaks.plain import breaks_json
from nkpc_engine.report.charts.chart import Line
from nkpc_engine.report.curve import curve_figure, curve_finding, curve_json, curve_table
from nkpc_engine.resources import resource

STUDY = us_study()
GAP = {"forcing": "gap"}


def changed(spec, **options):
    wanted = spec.template.replace(options=spec.template.options | options)
    return reapply(spec, rechoose(spec, wanted, us_data()), us_data())


@pytest.mark.parametrize("bend", ["threshold", "date"])
def test_the_slopes_and_the_net_series_match_a_regression_built_by_hand(bend):
    spec = us_model(roles=GAP, bend=bend, threshold=-1.5, date="1984Q1")
    shape = model_curve(STUDY, spec.replace(estimator="2sls", covariance=Covariance(kind="robust")))
    pi, gap = (us_data()[name].values for name in ("pi", "gap"))
    late, rows = np.arange(len(pi)) >= us_data().calendar.row("1984Q1"), np.arange(5, len(pi) - 1)
    extra = np.maximum(gap + 1.5, 0) if bend == "threshold" else late * gap
    own = np.column_stack([np.ones(len(rows)), pi[rows - 1], *[late[rows]] * (bend == "date")])
    lags = [(pi, range(2, 5)), (gap, range(1, 5)), (extra, range(1, 3))]
    excluded = np.column_stack([series[rows - lag] for series, each in lags for lag in each])
    peer = IV2SLS(pi[rows], own, np.column_stack([pi[rows + 1], gap[rows], extra[rows]]), excluded).fit()
    c, backward, *_, forward, slope, change = peer.params
    assert [each.value for each in shape.slopes] == pytest.approx([slope, slope + change, change])
    assert shape.wald.statistic == pytest.approx(peer.tstats.iloc[-1] ** 2)
    np.testing.assert_allclose(shape.net, pi[rows] - c - backward * pi[rows - 1] - forward * pi[rows + 1], atol=1e-9)
    assert shape.test is shape.score
    for line, part in zip(
        [mark for mark in curve_figure(shape).marks if isinstance(mark, Line)],
        [~shape.second, shape.second] if bend == "date" else [slice(None)],
        strict=True,
    ):
        np.testing.assert_allclose(np.interp(shape.x[part], line.x, line.y), shape.fitted[part], atol=1e-12)


def test_the_instruments_follow_the_bend():
    own = ("1", "pi(-1 to -3)", "gap(0 to -2)")
    spec = changed(us_model(roles=GAP).replace(instruments=own, sample="1970Q1 1989Q4"), bend="threshold")
    assert spec.instruments == (*own, "max(gap, 0)")
    assert changed(spec, threshold=-2).instruments == (*own, "max(gap + 2, 0)")
    assert changed(spec, bend="date").instruments == (*own, "step(1980Q1)*gap", "step(1980Q1)")
    assert changed(changed(spec, bend="date"), bend="none").instruments == own
    moved = reapply(spec, rechoose(spec, with_role(spec.template, "forcing", "r"), us_data()), us_data())
    assert moved.instruments == ("1", "pi(-1 to -3)", "r(0 to -2)", "max(r - 8, 0)")
    assert choice_of(replace_series(spec, {"gap": "y"})).roles["forcing"] == "y"


def test_the_search_does_not_depend_on_how_the_curve_is_written():
    specs = [
        us_model(roles=GAP),
        us_model(roles=GAP, bend="threshold", threshold=1),
        us_model("gali-gertler", GAP, bend="threshold", normalisation="multiplied"),
        us_model(roles=GAP).replace(
            equation="pi = c + f*pi(+1) + b*pi(-1) + low*gap + (high - low)*max(gap, 0)",
            parameters=("c", "f", "b", "low", "high"),
            start={},
            restrictions={},
        ),
    ]
    first, *others = (model_curve(STUDY, spec).search for spec in specs)
    for search in others:
        assert (search.test.statistic, search.best) == pytest.approx((first.test.statistic, first.best))


def test_excluded_values_have_no_say():
    spec = us_model(roles=GAP, bend="threshold").replace(exclude=Exclusion(("2020Q1 2020Q4",)))
    data = us_study().data()
    before = curve_json(curve_shape(estimate(build_design(spec, data))))
    for name in ("pi", "gap"):
        data[name].values[data.calendar.row("2020Q2")] = 50
    assert curve_json(curve_shape(estimate(build_design(spec, data)))) == before


def test_a_search_finds_a_clear_kink_and_is_then_allowed_for():
    (data,) = simulate(Curve(periods=1500, gamma_f=0.85, gamma_b=0.1), 1, np.random.default_rng(3), kink=0.5)
    study, spec = (
        Study(given=data),
        build_model("m", choose("hybrid", data, {}, {"bend": "threshold", "threshold": 99}), data),
    )
    found = with_best_threshold(study, spec)
    assert found.template.options["threshold"] == pytest.approx(THRESHOLD, abs=0.3)
    shape = model_curve(study, found)
    assert shape.test is shape.search.test
    assert shape.wald is shape.score is None
    assert "more than chance would give (p < 0.001, allowing for the search" in curve_finding(shape)
    assert len(curve_table(shape).rows) == 3
    typed = reapply(found, found.template.replace(options={"bend": "threshold"}), data)
    assert not typed.searched_threshold
    assert reapply(found, found.template.replace(options=found.template.options | {"lags": 2}), data).searched_threshold


def test_the_score_tests_are_t_tests_of_the_expected_kink(monkeypatch):
    monkeypatch.setattr(equal_slopes, "filtered_forward", lambda series, *others: series)  # it has tests of its own
    spec = us_model(roles=GAP).replace(equation="pi = c + b*pi(-1) + k*gap", parameters=("c", "b", "k"), start={})
    fit = STUDY.fit(spec.replace(restrictions={}, sample="1960Q1 1999Q4"))
    y, x, z, gap = fit.design.w[:, 0], fit.design.w[:, 1:], fit.design.z, fit.design.w[:, -1]
    projection = z @ np.linalg.pinv(z)
    influence = np.linalg.pinv(projection @ x)
    u, forecast = y - x @ influence @ y, projection @ gap
    bartlett = np.maximum(1 - np.abs(np.subtract.outer(np.arange(160), np.arange(160))) / 5, 0)

    def statistic_and_fit(threshold):
        sigma = np.std(gap - forecast)
        distance = (forecast - threshold) / sigma
        kink = sigma * (distance * norm.cdf(distance) + norm.pdf(distance))
        added = kink - projection @ kink
        scores = (added - influence.T @ x.T @ added) * u
        return (added @ u) ** 2 / (scores @ bartlett @ scores), abs(added @ u) / np.linalg.norm(added)

    curve, thresholds = straight_curve(fit, Term("gap"), None), _thresholds(gap)
    statistics, fits = np.transpose([statistic_and_fit(threshold) for threshold in thresholds])
    assert curve.search().test.statistic == pytest.approx(statistics.max())
    assert curve.search().best == thresholds[fits.argmax()]
    kink = find_bend(STUDY.design(us_model(roles=GAP, bend="threshold", threshold=1)).equation.terms)
    assert curve.test_at(kink).statistic == pytest.approx(statistic_and_fit(1)[0])


@pytest.mark.parametrize(("bend", "change"), [("threshold", "kink"), ("date", "later")])
def test_the_tests_keep_their_size_and_have_power(bend, change):
    curve, rng = DESIGNS["Forward-looking"], np.random.default_rng(0)
    # These tests are cautious. A size of 10% would pass about once in a hundred seeds.
    assert 0 < max(rejections(curve, simulate(curve, 250, rng), bend)) < 0.06
    assert min(rejections(curve, simulate(curve, 15, rng, **{change: 0.4}), bend)) > 0.3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bend": "threshold", "threshold": 9}, "no observations above the threshold of 9: in it, gap runs from -"),
        ({"bend": "threshold", "threshold": -20}, "no observations below the threshold of -20"),
        ({"bend": "date", "date": "1999Q3"}, "only 2 observations from 1999Q3"),
        ({"bend": "date", "date": "1956Q1"}, "no observations before 1956Q1"),
    ],
)
def test_a_side_with_too_few_observations_is_named(options, words):
    with pytest.raises(InputError, match=words):
        STUDY.design(us_model(roles=GAP, **options).replace(sample="1960Q1 1999Q4"))


def test_an_equation_without_a_slope_has_no_curve():
    with pytest.raises(InputError, match="has a slope of its own"):
        model_curve(STUDY, us_model("taylor-rule"))


def test_the_example_shows_what_its_description_says():
    study = open_study(resource("examples", "12-has-the-curve-flattened.toml"))
    backward, forward = (breaks_json(model_breaks(study, spec, spec.breaks))["split"] for spec in study.analysis.model)
    before, after = (regime["estimates"]["lambda"] for regime in backward["regimes"])
    assert abs(after) < before / 4
    p_values = [split["equality"]["each"]["lambda"]["bootstrap"]["p_value"] for split in (backward, forward)]
    assert p_values[0] < 0.05 < p_values[1]
