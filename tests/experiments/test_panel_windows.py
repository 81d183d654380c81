"""Windows, sweeps and the replication package of a panel."""

import numpy as np
import pandas as pd
import pytest
from plain_panels import CURVE, SLOPE, ragged_columns, ragged_design
from support import panel

from nkpc_engine.analysis.opening import open_study
from nkpc_engine.data.frames import to_frame
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.experiments.alternatives import alternatives_for, first_sweep
from nkpc_engine.experiments.artefact import check_artefact
from nkpc_engine.experiments.calibration import simulation_from_fit
from nkpc_engine.experiments.rolling import first_rolling, roll
from nkpc_engine.experiments.sweep import row_model, sweep
from nkpc_engine.inference.intervals import robust_interval
from nkpc_engine.model.building import build_design
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.requests.robustness import ArtefactSpec, RollingSpec
from nkpc_engine.report.replication import export_package
from nkpc_engine.report.robustness import rolling_description


def assert_same(estimates, row, spec, data):
    fit = estimate(build_design(spec, data))
    assert (estimates.faults[row], estimates.nobs[row]) == ("", fit.design.nobs)
    for name in fit.design.parameters.names:
        assert (estimates.column(name)[row], estimates.errors(name)[row]) == pytest.approx(fit.estimates[name])


@pytest.mark.parametrize("spec", [SLOPE, CURVE])
def test_a_window_counts_periods_and_is_the_panel_on_that_sample(spec):
    design = ragged_design(spec)
    result = roll(design, first_rolling(design, "r").replace(window=28))
    assert len(result.windows) == len(design.panel.periods) - 27
    assert "28 periods" in rolling_description(result)
    for row in (0, -1):
        assert_same(result.estimates, row, design.spec.replace(sample=" ".join(result.windows[row])), design.data)


def test_a_window_has_its_own_robust_interval():
    design = ragged_design()
    result = roll(design, RollingSpec("r", 37, robust_test="s", robust_parameters=("a",)))
    last = build_design(design.spec.replace(sample=" ".join(result.windows[-1])), design.data)
    np.testing.assert_allclose(result.robust["a"][-1].pieces, robust_interval(last, "a", 0.95, "s"))


def test_a_step_dummy_goes_from_the_windows_in_which_it_is_constant():
    spec = SLOPE.replace(
        equation=f"{SLOPE.equation} + d*step(1977Q1)*x",
        parameters=("a", "b", "d"),
        instruments=(*SLOPE.instruments, "step(1977Q1)*x"),
    )
    design = ragged_design(spec)
    result = roll(design, RollingSpec("r", 20))
    assert not result.estimates.failures
    assert_same(
        result.estimates, 0, SLOPE.replace(sample=" ".join(result.windows[0]), panel=design.spec.panel), design.data
    )


def test_a_sweep_offers_only_what_applies_and_its_lags_are_driscoll_and_kraays():
    design = ragged_design()
    request = first_sweep(design, "s")
    assert request.instrument_sets == (SLOPE.instruments,)
    assert all(ESTIMATORS[name].on_panels for name in request.estimators)
    assert alternatives_for(design).measures["s"][:2] in [("s", "z"), ("s", "pi")]
    result = sweep(design, request.replace(samples=(), lags=(2,), replacements={"x": ("x", "size")}))
    last = len(result.estimates.nobs) - 1
    spec = row_model(result, last, design.data)
    assert (spec.covariance.kind, "size" in spec.equation) == ("driscoll-kraay", True)
    assert_same(result.estimates, last, spec, design.data)


def test_one_unit_of_a_panel_has_ordinary_windows():
    columns = {name: values[..., 18:] for name, values in ragged_columns().items()} | {
        "pi": ragged_columns()["z"][:, :22]
    }
    data, spec = panel(**columns), SLOPE.replace(unit="Unit 3")
    result = roll(build_design(spec, data), RollingSpec("r", 20))
    assert_same(result.estimates, 1, spec.replace(sample=" ".join(result.windows[1])), data)


def test_simulations_say_that_they_do_not_apply():
    fit = estimate(ragged_design(CURVE))
    for start in (lambda: check_artefact(fit, ArtefactSpec()), lambda: simulation_from_fit(fit, "s")):
        with pytest.raises(InputError, match="does not apply to a panel"):
            start()


def test_the_package_holds_the_panel_and_its_code(tmp_path):
    to_frame(panel(**ragged_columns())).to_csv(tmp_path / "regions.csv", index_label=["region", "period"])
    (tmp_path / "a.toml").write_text(
        """
        data = [{ file = "regions.csv", unit = "region" }]
        model = [{ name = "m", equation = "pi = a*s", parameters = ["a"], instruments = ["z"], estimator = "2sls" }]
        """
    )
    study, folder = open_study(tmp_path / "a.toml"), tmp_path / "package"
    export_package(study, folder)
    assert sorted(path.name for path in (folder / "code").iterdir()) == ["m.R", "m.do"]
    assert pd.read_csv(folder / "series.csv").columns[:2].tolist() == ["unit", "period"]
    again = open_study(folder / "analysis.toml")
    assert again.fit(again.analysis.model[0]).theta == pytest.approx(study.fit(study.analysis.model[0]).theta)
