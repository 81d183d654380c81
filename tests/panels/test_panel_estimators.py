"""The panel estimators beside the same ones written out with dummies and loops."""

import numpy as np
import pytest
from plain_panels import CURVE, SLOPE, by_dummies, lag, linked, ragged_columns, ragged_design, two_stage
from support import euro_design, panel

import nkpc_engine as nkpc
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.model.building import build_design
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.panel.effects import backward_deviations, forward_deviations, within
from nkpc_engine.model.settings import Covariance, PanelSpec
from nkpc_engine.model.simultaneity import holds_dependent
from nkpc_engine.model.terms import Term

C = ragged_columns()
COLUMNS = [C["pi"], C["s"], C["x"], C["z"], lag(C["z"])]
BOTH = ("unit", "time")
FOUR = ("Unit 3", "Unit 4", "Unit 5", "Unit 6")


def covariance_of(kind, **keys):
    if kind == "driscoll-kraay":
        return Covariance(kind, lags=2, **keys)
    return Covariance("cluster", by=kind, **keys)


@pytest.mark.parametrize("kind", ["unit", "period", "both", "driscoll-kraay"])
@pytest.mark.parametrize(("effects", "weights"), [(BOTH, None), (BOTH, "size"), (("unit",), "size"), (("time",), None)])
def test_2sls_matches_least_squares_on_dummies(kind, effects, weights):
    net, unit, period = by_dummies(COLUMNS, effects, C.get(weights))
    theta, covariance = two_stage(net[:, 0], net[:, 1:3], net[:, 2:], linked(unit, period, kind))
    fit = estimate(ragged_design(panel=PanelSpec(effects, "within", weights), covariance=covariance_of(kind)))
    assert fit.theta == pytest.approx(theta, rel=1e-9)
    assert fit.covariance == pytest.approx(covariance, rel=1e-8)
    assert fit.design.nobs == len(net)


@pytest.mark.parametrize(
    ("kind", "clusters", "counted"), [("unit", 12, 2 + 38), ("both", 12, 2 + 1), ("driscoll-kraay", 38, 2 + 12 + 37)]
)
def test_the_small_sample_factor_counts_the_effects_that_are_not_nested(kind, clusters, counted):
    plain, scaled = (estimate(ragged_design(covariance=covariance_of(kind, small_sample=on))) for on in (False, True))
    rows = plain.design.nobs
    assert scaled.covariance == pytest.approx(
        plain.covariance * clusters / (clusters - 1) * (rows - 1) / (rows - counted)
    )


def test_gmm_is_weighted_by_the_clusters():
    net, unit, period = by_dummies(COLUMNS)
    y, x, z = net[:, 0], net[:, 1:3], net[:, 2:]
    scores = z * (y - x @ two_stage(y, x, z))[:, None]
    weight = np.linalg.inv(scores.T @ linked(unit, period, "unit") @ scores)
    theta = np.linalg.solve(x.T @ z @ weight @ z.T @ x, x.T @ z @ weight @ z.T @ y)
    fit = estimate(ragged_design(estimator="gmm", covariance=covariance_of("unit")))
    moments = z.T @ (y - x @ theta)
    assert (*fit.theta, fit.tests["hansen_j"].statistic) == pytest.approx((*theta, moments @ weight @ moments))


def test_the_mean_group_is_the_mean_of_the_units_own_estimates():
    net, unit, _ = by_dummies(COLUMNS, ["time"])
    each = [rows - rows.mean(axis=0) for rows in (net[unit == place] for place in range(12))]
    thetas = np.array([two_stage(rows[:, 0], rows[:, 1:3], rows[:, 2:]) for rows in each])
    fit = estimate(ragged_design(estimator="mean-group"))
    assert fit.theta == pytest.approx(thetas.mean(axis=0))
    assert np.sqrt(np.diag(fit.covariance)) == pytest.approx(thetas.std(axis=0, ddof=1) / np.sqrt(12))


def test_two_samples_keep_the_rows_that_a_lead_would_lose():
    fit = estimate(
        ragged_design(equation="pi = a*s(+3) + b*x", estimator="2sls-two-sample", covariance=covariance_of("unit"))
    )
    first, first_unit, _ = by_dummies([lag(C["s"], -3), *COLUMNS[2:]])
    second, second_unit, _ = by_dummies([C["pi"], *COLUMNS[2:]])
    slopes = np.linalg.lstsq(first[:, 1:], first[:, 0])[0]
    h = np.column_stack([second[:, 1:] @ slopes, second[:, 1]])
    theta = np.linalg.lstsq(h, second[:, 0])[0]
    own = h * (second[:, 0] - h @ theta)[:, None]
    scores = first[:, 1:] * (first[:, 0] - first[:, 1:] @ slopes)[:, None]
    carried = theta[0] * scores @ np.linalg.inv(first[:, 1:].T @ first[:, 1:]) @ second[:, 1:].T @ h
    influence = np.array([own[second_unit == n].sum(axis=0) - carried[first_unit == n].sum(axis=0) for n in range(12)])
    bread = np.linalg.inv(h.T @ h)
    assert fit.theta == pytest.approx(theta)
    assert fit.covariance == pytest.approx(bread @ influence.T @ influence @ bread)
    assert fit.panel.nobs == len(second) > fit.design.nobs


@pytest.mark.parametrize("seed", range(4))
def test_each_removal_is_exact_and_the_deviations_look_one_way(seed):
    rng = np.random.default_rng(seed)
    shape = (30, 9) if seed % 2 else (6, 25)
    weights = rng.uniform(1, 3, shape) * (rng.random(shape) > 0.1)
    effects = (rng.normal(size=(shape[0], 1)) + rng.normal(size=shape[1])) * (weights > 0)
    for remove in (within, forward_deviations, backward_deviations):
        assert np.abs(remove(effects[None], weights, BOTH)).max() < 1e-9
    shock = np.zeros((1, *shape))
    shock[..., 4] = rng.normal(size=shape[0]) * (weights[:, 4] > 0)
    assert np.abs(forward_deviations(shock, weights, BOTH)[..., 5:]).max() < 1e-12
    assert np.abs(backward_deviations(shock, weights, BOTH)[..., :4]).max() < 1e-12


def test_forward_deviations_remove_the_bias_of_a_short_panel():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(3000, 30))
    for period in range(1, 30):
        y[:, period] += 0.5 * y[:, period - 1]
    data = panel(y=y[:, -9:] + rng.normal(size=(3000, 1)))
    spec = SLOPE.replace(equation="y = a*y(-1)", parameters=("a",), instruments=("y(-1)",))
    assert estimate(build_design(spec, data)).theta == pytest.approx([0.5], abs=0.04)
    assert estimate(build_design(spec.replace(panel=PanelSpec(removal="within")), data)).theta < 0.35


def test_the_rule_follows_the_specification_and_the_effects_stand_for_the_constant():
    curve, slope = ragged_design(CURVE), ragged_design(panel=None)
    assert (curve.spec.panel.removal, curve.spec.covariance.kind) == ("forward", "driscoll-kraay")
    assert (slope.spec.panel.removal, slope.spec.covariance.by) == ("within", "unit")
    assert list(estimate(curve).estimates) == ["gamma_f", "gamma_b", "lambda"]


def test_rows_are_counted_and_excluded_by_the_calendar():
    design = ragged_design(sample="1971Q1 1979Q4", exclude=Exclusion(("1976Q1",)))
    lacking = np.isnan(C["pi"][:, [period for period in range(4, 40) if period not in (24, 25)]]).sum(axis=1)
    assert design.panel.missing == {f"Unit {n + 1}": count for n, count in enumerate(lacking) if count}
    assert design.nobs == 12 * 34 - lacking.sum()


def test_one_unit_is_an_ordinary_model():
    data = panel(**C)
    alone = SLOPE.replace(equation="s = a*z + b*oil", instruments=(), estimator="ols")
    fit = estimate(build_design(alone.replace(unit="Unit 3"), data))
    assert fit.theta == pytest.approx(np.linalg.lstsq(np.column_stack([C["z"][2], C["oil"]]), C["s"][2])[0])
    assert fit.design.panel is None


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"panel": PanelSpec(units=("Unit 2",))}, "at least two units, and only Unit 2"),
        ({"panel": PanelSpec(units=("Unit 2", "Unti 3"))}, "no unit called 'Unti 3'"),
        ({"panel": PanelSpec(weights="x")}, "A weight must be positive, but x is not in 197.* for Unit"),
        ({"equation": "pi = a*s + b*oil"}, "time effects absorb the series oil"),
        ({"columns": {"x": np.arange(12.0)[:, None] * np.ones(40)}}, "unit effects absorb the series x"),
        ({"instruments": ("z", "x", "oil")}, "time effects absorb the instrument oil"),
        ({"instruments": ("z", "x", "z + oil")}, "collinear"),
        ({"estimator": "fiml"}, "FIML does not apply to a panel"),
        ({"covariance": Covariance(lags=4)}, "Driscoll and Kraay's"),
        ({"covariance": Covariance("driscoll-kraay", lags=50)}, "only 38 periods"),
        (
            {
                "estimator": "gmm",
                "covariance": Covariance("cluster"),
                "panel": PanelSpec(units=("Unit 3", "Unit 4", "Unit 5")),
            },
            "Too few clusters for the instruments",
        ),
        (
            {"covariance": Covariance("cluster", by="both"), "sample": "1971Q1 1971Q4", "panel": PanelSpec(units=FOUR)},
            "not positive definite",
        ),
    ],
)
def test_bad_input_names_its_cause(changes, words):
    with pytest.raises(InputError, match=words):
        estimate(ragged_design(**changes))


@pytest.mark.parametrize(
    "changes", [{"estimator": "mean-group"}, {"covariance": Covariance("cluster")}, {"panel": PanelSpec()}]
)
def test_a_panels_methods_need_a_panel(changes):
    with pytest.raises(InputError, match="a panel"):
        euro_design(**changes)


@pytest.mark.parametrize("built", [False, True])
def test_columns_that_hold_leads_and_lags_get_the_methods_of_typed_ones(built):
    frame = nkpc.example_data("regions").rename(columns={"inflation": "pi", "unemployment": "u"})[["pi", "u"]]
    shifts = {"pi_lead": ("pi", 1), "pi_l1": ("pi", -1), "pi_l2": ("pi", -2), "L1_u": ("u", -1), "L2_u": ("u", -2)}
    typed = nkpc.estimate(frame, "pi = f*pi(+1) + b*pi(-1) + k*u", ["f", "b", "k"], ["pi(-1 to -2)", "u(-1 to -2)"])
    series = {name: f"{of}({shift:+})" for name, (of, shift) in shifts.items() if built}
    if not built:
        frame = frame.assign(**{name: frame[of].groupby("unit").shift(-shift) for name, (of, shift) in shifts.items()})
    held = nkpc.estimate(frame, "pi = f*pi_lead + b*pi_l1 + k*u", ["f", "b", "k"], list(shifts)[1:], series=series)
    assert held.estimates == pytest.approx(typed.estimates) and held.std_errors == pytest.approx(typed.std_errors)
    assert held.test({"f": 0.5}).p_value == pytest.approx(typed.test({"f": 0.5}).p_value)


def test_a_panel_sees_its_dependent_variable_inside_other_formulas():
    frame, series = nkpc.example_data("regions"), {"fall": "-inflation"}
    lagged = nkpc.estimate(frame, "fall = b*inflation(-1)", ["b"], ["inflation(-1 to -2)"], series=series)
    assert lagged.test({"b": -0.5}).test == "Filtered S by period"
    current = nkpc.estimate(frame, "inflation = b*moving_average(inflation, 4)", ["b"], ["demand(-1)"])
    assert "write moving_average(inflation, 4)(-1)" in " ".join(current.warnings)


def test_a_column_that_averages_the_dependent_variable_within_each_unit_is_known_for_one():
    pi = np.random.default_rng(0).standard_normal((3, 40))
    data = panel(pi=pi, annual=pi + lag(pi), other=lag(pi) + lag(lag(pi)))
    assert holds_dependent(Term("annual"), Term("pi"), data)
    assert not holds_dependent(Term("other"), Term("pi"), data)
