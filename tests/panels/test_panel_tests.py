"""The panels' robust tests beside plain versions, and their size and power."""

import numpy as np
import pytest
from plain_panels import CURVE, by_dummies, lag, linked, ragged_columns, ragged_design
from scipy import stats
from scipy.linalg import solve_toeplitz
from support import euro_design, panel

from benchmarks.random_panels import Curves, PanelExperiment, Regions, Slopes
from nkpc_engine.analysis.set_pictures import default_entry, set_picture
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.errors import InputError
from nkpc_engine.inference.intervals import robust_interval
from nkpc_engine.inference.registry import point_test
from nkpc_engine.model.building import build_design
from nkpc_engine.model.settings import Covariance, PanelSpec
from nkpc_engine.model.spec import ModelSpec

C = ragged_columns()
NET, UNIT, PERIOD = by_dummies([C["pi"], C["s"], C["x"], C["z"], lag(C["z"])])
CURVE_AT = {"gamma_f": 0.3, "gamma_b": 0.2, "lambda": 0.25}


def s_statistic(moments, links):
    return moments.sum(axis=0) @ np.linalg.solve(moments.T @ links @ moments, moments.sum(axis=0))


@pytest.mark.parametrize(("kind", "clusters"), [("unit", 12), ("period", 38)])
def test_s_partials_out_the_exogenous_regressor_and_is_compared_with_beta(kind, clusters):
    rest = NET - NET[:, 2:3] @ np.linalg.lstsq(NET[:, 2:3], NET)[0]
    statistic = s_statistic(rest[:, 3:] * (rest[:, :1] - 0.3 * rest[:, 1:2]), linked(UNIT, PERIOD, kind))
    result = point_test(ragged_design(covariance=Covariance("cluster", by=kind)), {"a": 0.3}, "s")
    assert result.statistic == pytest.approx(statistic)
    assert result.p_value == pytest.approx(stats.beta.sf(statistic / clusters, 1, (clusters - 2) / 2))


@pytest.mark.parametrize("slope", [0.0, 0.3, 0.4, 0.5])
def test_panel_s_has_the_larger_of_two_p_values(slope):
    moments = NET[:, 2:] * (NET[:, :3] @ [1, -slope, 0.2])[:, None]
    by_unit = stats.beta.sf(s_statistic(moments, linked(UNIT, PERIOD, "unit")) / 12, 3 / 2, (12 - 3) / 2)
    waves = np.sqrt(2) * np.cos(np.pi * np.arange(1, 7)[:, None] * (PERIOD - 0.5) / 39)
    hotelling = s_statistic(moments, waves.T @ waves / 6)
    over_time = stats.f.sf(hotelling * (6 - 3 + 1) / (6 * 3), 3, 6 - 3 + 1)
    assert point_test(ragged_design(), {"a": slope, "b": -0.2}).p_value == pytest.approx(max(by_unit, over_time))


@pytest.mark.parametrize(("seed", "is_divided"), [(2, False), (8, True)])
def test_filtered_s_by_period_matches_a_plain_version(seed, is_divided):
    pi, s = np.random.default_rng(seed).normal(size=(2, 7, 36)).cumsum(axis=2) / 3
    u = (pi - 0.3 * lag(pi, -1) - 0.2 * lag(pi) - 0.25 * s)[:, 2:-1]
    z = np.array([lag(series, periods) for series in (pi, s) for periods in (1, 2)])[..., 2:-1]

    def forward(values):
        values = values - values.mean(axis=-2, keepdims=True)
        rows = [(values[..., t] - values[..., t + 1 :].mean(axis=-1)) * np.sqrt(1 - 1 / (33 - t)) for t in range(32)]
        return np.stack([*rows, 0 * rows[0]], axis=-1)

    v, z = forward(u), forward(z[..., ::-1])[..., ::-1]
    autocovariances = np.array([(v[:, : 33 - j] * v[:, j:]).sum() for j in range(5)])
    polynomial = [1, *-solve_toeplitz(autocovariances[:-1], autocovariances[1:])]
    filtered = sum(weight * np.pad(v[:, j:], ((0, 0), (0, j))) for j, weight in enumerate(polynomial))
    rows = z.reshape(4, -1).T
    q = np.linalg.qr(rows)[0] * np.sqrt(len(rows))
    q = (q @ np.linalg.qr(q.T @ forward(s[:, 2:-1]).reshape(-1, 1), mode="complete")[0]).T.reshape(z.shape)
    for t in reversed(range(33)):
        forecast = q[0, :, : t + 1]
        q[1:, :, t] -= (q[1:, :, : t + 1] * forecast).sum(axis=2) / ((forecast**2).sum(axis=1) + 0.5) * q[0, :, t]
    by_period = (q * filtered).sum(axis=1).T
    combined = np.tensordot(np.linalg.solve(by_period.T @ by_period, by_period.sum(axis=0)), q, 1)
    statistic, moment = (combined * filtered).sum(), combined * filtered
    periods = moment.sum(axis=0)[1:-1] - statistic / 31
    weights = np.maximum(1 - np.abs(np.subtract.outer(range(31), range(31))) / 4, 0)
    over_time = periods @ weights @ periods / (periods @ periods)
    independent = ((combined**2).sum(axis=1) * (filtered**2).sum(axis=1)).sum() / 33
    excess = over_time + (7 * moment.sum(axis=1).var(ddof=1) - independent) / statistic
    assert (excess > 1) == is_divided
    statistic /= max(excess, 1)
    for removal in ("forward", "within"):
        result = point_test(build_design(CURVE.replace(panel=PanelSpec(removal=removal)), panel(pi=pi, s=s)), CURVE_AT)
        assert (result.statistic, result.p_value) == pytest.approx((statistic, stats.beta.sf(statistic / 31, 2, 13.5)))


@pytest.mark.parametrize(("spec", "at"), [(CURVE, {"lambda": 0.3}), (None, {"a": 0.3})])
def test_a_test_ignores_units_of_measure_effects_and_the_order_of_units(spec, at):
    rng = np.random.default_rng(0)
    order, effects = rng.permutation(12), rng.normal(size=(12, 1)) + rng.normal(size=40)
    moved = {name: 100 * C[name][order] + 50 * effects for name in ("pi", "s", "x", "z")}
    designs = (ragged_design(spec, columns) if spec else ragged_design(columns=columns) for columns in (None, moved))
    first, second = (point_test(design, at).statistic for design in designs)
    assert first == pytest.approx(second, rel=1e-5)


def test_an_interval_ends_where_the_test_rejects():
    design = ragged_design(instruments=("z", "x"))
    ((low, high),) = robust_interval(design, "a")
    assert low < 0.4 < high
    assert [point_test(design, {"a": end}).p_value for end in (low, high)] == pytest.approx([0.05, 0.05], abs=1e-4)


def rejections(experiment, test=None):
    return experiment.rejections(np.random.default_rng(1), test, 300, 40)


def test_filtered_s_by_period_holds_its_size_when_units_differ_in_their_slopes_and_loadings():
    economy = Curves(Regions(30, 70, loadings=0.8, slopes=0.5, is_ragged=False), 0.6, 0.3, 0.15, (1.2, -0.35))
    truth = {"gamma_f": 0.6, "gamma_b": 0.3, "lambda": 0.15}
    size, power = rejections(PanelExperiment(economy, CURVE, truth, truth | {"lambda": 0}))
    assert 2 < size < 8
    assert power > 80


def test_panel_s_holds_its_size_where_s_by_unit_does_not():
    economy = Slopes(Regions(40, 80, loadings=0.8, slopes=0, is_ragged=False), 0.4, 0.7, (0.85, 0.7, 0.7))
    spec = ModelSpec("slope", "pi = lambda*u", ("lambda",), instruments=("z",))
    experiment = PanelExperiment(economy, spec, {"lambda": 0.4}, {"lambda": 0})
    size, power = rejections(experiment)
    assert 2 < size < 8 < 20 < rejections(experiment, "s")[0]
    assert power > 50


def test_a_test_says_when_it_does_not_apply():
    with pytest.raises(InputError, match=r"does not apply to a panel\. Use Filtered S by period, Panel S or S"):
        point_test(ragged_design(), {"a": 0}, "filtered-s")
    with pytest.raises(InputError, match="needs a panel"):
        point_test(euro_design(), {"gamma_f": 0}, "panel-s")
    with pytest.raises(InputError, match="Too few clusters for the instruments"):
        point_test(ragged_design(panel=PanelSpec(units=("Unit 3", "Unit 4", "Unit 5"))), {"a": 0})


def test_the_automatic_frame_holds_the_wald_ellipse_of_an_open_set():
    rng = np.random.default_rng(0)
    z, x, first, error = rng.normal(size=(4, 20, 80)).cumsum(axis=2)
    s = 0.2 * z + first
    spec = ModelSpec("m", "pi = a*s + b*x", ("a", "b"), instruments=("z", "x"), estimator="2sls")
    study = Study(Analysis(model=(spec,)), given=panel(pi=0.3 * s + error + first, s=s, x=x, z=z))
    picture = set_picture(study, spec, default_entry(spec))
    surface = picture.surfaces[0]
    ellipse = picture.estimates[0].wald_ellipse(surface.names, 0.95)
    assert all(
        axis[0] < ends.min() and ends.max() < axis[-1] for axis, ends in zip(surface.axes, ellipse.T, strict=True)
    )
