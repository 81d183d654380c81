import numpy as np
import pytest
from support import CALVO, HYBRID, euro_data, euro_design, euro_study, quarterly

from nkpc_engine.analysis.robustness import model_robustness
from nkpc_engine.errors import InputError, WorkbenchError
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.experiments.alternatives import first_sweep
from nkpc_engine.experiments.rolling import roll
from nkpc_engine.experiments.sweep import row_model, sweep
from nkpc_engine.inference.intervals import robust_interval
from nkpc_engine.model.building import build_design
from nkpc_engine.model.requests.robustness import RollingSpec, SweepSpec
from nkpc_engine.model.settings import Covariance, Optimiser
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import silent
from nkpc_engine.report.plain import strict
from nkpc_engine.report.robustness import robustness_json, robustness_tables

COVARIANCES = [
    Covariance(lags=4, small_sample=True, std_errors="sandwich"),
    Covariance(kind="iid", small_sample=True),
    Covariance(kind="robust", centre=True),
    Covariance(kernel="quadratic-spectral", bandwidth=3.5),
    Covariance(bandwidth="andrews", prewhiten=True),
    Covariance(),
    Covariance(kind="west"),
]
SETS = (("1", "pi(-1 to -3)", "s(-1 to -2)"), ("s(-1)", "emugap(-1 to -2)", "pi(-1 to -2)", "1"))


def assert_row_is(estimates, row, spec, data, rtol=1e-7):
    """The row equals the model estimated alone, or has the fault that the model has."""
    try:
        fit = estimate(build_design(spec, data))
    except WorkbenchError as error:
        assert estimates.faults[row] == str(error)
        assert np.isnan(estimates.values[row]).all()
        return
    assert (estimates.faults[row], estimates.nobs[row]) == ("", len(fit.design.sample))
    for name, (value, error) in (fit.estimates | fit.derived).items():
        found = estimates.column(name)[row], estimates.errors(name)[row]
        np.testing.assert_allclose(found, (value, np.nan if error is None else error), rtol=rtol, err_msg=name)


def test_fimls_last_window_ends_where_its_sample_does_though_the_lead_is_unrealised():
    spec = HYBRID.replace(
        estimator="fiml", sample="1972Q2 1998Q3", fixed={"gamma_f": 0.2}, optimiser=Optimiser(starts=2)
    )
    design = euro_design(spec, equation=spec.equation.replace("*s", "*URX"), instruments=())
    result = roll(design, RollingSpec("r", 105))
    assert result.windows == (("1972Q2", "1998Q2"), ("1972Q3", "1998Q3"))
    assert result.estimates.nobs.tolist() == [105, 105]


@pytest.mark.parametrize("recursive", [False, True])
@pytest.mark.parametrize(
    "spec",
    [
        *(HYBRID.replace(covariance=choice) for choice in COVARIANCES),
        *(HYBRID.replace(estimator=name) for name in ("ols", "2sls", "liml", "gmm-iterated", "2sls-ma1")),
        CALVO.replace(fixed={"beta": 0.99}, optimiser=Optimiser(starts=3)),
    ],
)
def test_rolling_rows_equal_the_models_alone(spec, recursive):
    result = roll(euro_design(spec), RollingSpec("r", 100, recursive))
    assert result.windows[0] == ("1972Q2", "1997Q1")
    assert result.windows[-1] == ("1972Q2" if recursive else "1973Q2", "1998Q1")
    for row in (0, 3):
        assert_row_is(result.estimates, row, spec.replace(sample=" ".join(result.windows[row])), euro_data(), 1e-5)


def test_rolling_robust_intervals_equal_those_of_each_window():
    result = roll(euro_design(), RollingSpec("r", 103, robust_test="ar", level=0.9))
    assert list(result.robust) == ["gamma_f", "lambda"]
    alone = robust_interval(euro_design(sample="1972Q3 1998Q1"), "lambda", 0.9, "ar")
    np.testing.assert_allclose(result.robust["lambda"][1].pieces, alone)


@pytest.mark.parametrize("window", [11, 105])
def test_a_window_that_cannot_fit_is_refused(window):
    with pytest.raises(InputError, match=r"at least 12 .* at most the 104"):
        roll(euro_design(), RollingSpec("r", window))


def test_sweep_rows_equal_models_written_by_hand():
    samples = ("1972Q2 1998Q1", "1980Q1 1995Q4")
    request = SweepSpec("c", samples, SETS, {"s": ("s", "emugap")}, ("2sls", "gmm", "liml"), (1, 6))
    estimates, row = sweep(euro_design(), request).estimates, 0
    renamed = (("1", "pi(-1 to -3)", "emugap(-1 to -2)"), ("emugap(-1 to -2)", "pi(-1 to -2)", "1"))
    for sample in samples:
        for own, other in zip(SETS, renamed, strict=True):
            for forcing, instruments in (("s", own), ("emugap", other)):
                for estimator in request.estimators:
                    for lags in request.lags:
                        spec = HYBRID.replace(
                            equation=f"pi = c + gamma_b*pi(-1) + gamma_f*pi(+1) + lambda*{forcing}",
                            instruments=instruments,
                            sample=sample,
                            estimator=estimator,
                            covariance=Covariance(lags=lags),
                        )
                        assert_row_is(estimates, row, spec, euro_data())
                        row += 1
    assert row == len(estimates.faults) == 48


def test_bad_combinations_carry_the_fault_that_they_have_alone():
    rng = np.random.default_rng(3)
    x, z, y = rng.normal(size=(3, 80))
    holed = np.where(np.arange(80) == 40, np.nan, x)
    data = quarterly(
        y=y + x, x=x, z=z + x, twin=z + x, double=2 * x, holed=holed, flat=np.ones(80), late=[np.nan] * 9 + [*x[9:]]
    )
    spec = ModelSpec("m", "y = c + b*x + a*y(-1)", ("c", "b", "a"), instruments=("1", "z", "x(-1)", "y(-1)"))
    request = SweepSpec(
        "c",
        instrument_sets=(
            spec.instruments,
            ("1", "z"),
            ("1", "z", "twin", "y(-1)"),
            ("1", "x", "double"),
            ("1", "z", "y"),
            ("1", "z", "nowhere"),
        ),
        replacements={"x": ("x", "holed", "flat", "late", "y")},
    )
    for varied in (request, request.replace(samples=("1971Q1 1971Q3", "1960Q1 1980Q1", "1973Q1 1979Q4"))):
        result = sweep(build_design(spec, data), varied)
        assert 0 < result.estimates.failures < len(result.estimates.faults)
        for row in range(len(result.estimates.faults)):
            assert_row_is(result.estimates, row, row_model(result, row), data)


def test_the_choice_that_moves_the_estimate_comes_first():
    result = sweep(euro_design(estimator="2sls"), SweepSpec("c", instrument_sets=SETS, lags=(1, 4, 8)))
    instruments, lags = result.influences("gamma_f")
    by_set = result.estimates.column("gamma_f")[::3]
    assert (instruments.axis.kind, lags.axis.kind) == ("instruments", "lags")
    assert instruments.typical == pytest.approx(abs(by_set[0] - by_set[1]))
    assert lags.largest < 1e-12  # the covariance does not move 2SLS


def test_the_first_cloud_has_no_impossible_combination():
    design = euro_design()
    estimates = sweep(design, first_sweep(design, "c")).estimates
    assert len(estimates.faults) > 30
    assert not estimates.failures


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"replacements": {"YED": ("s",)}}, "does not use 'YED'"),
        ({"replacements": {"s": ("emugp",)}}, "Did you mean 'emugap'"),
        ({"lags": tuple(range(400)), "samples": ("1972Q2 1998Q1",) * 400}, "160,000 combinations"),
    ],
)
def test_bad_sweeps_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        sweep(euro_design(), SweepSpec("c", **changes))


def test_json_and_tables():
    request = SweepSpec("cloud", ("1972Q2 1998Q1", "1972Q2 1973Q1"), replacements={"s": ("s",)}, lags=(4,))
    spec = HYBRID.replace(rolling=(RollingSpec("w", 104),), sweep=(request, SweepSpec("bare")))
    study = euro_study(spec)
    result = model_robustness(study, spec, silent)
    found, fit = strict(robustness_json(result)), study.fit(spec)
    (window,), (good, bad), (bare,) = found["rolling"]["w"], *found["sweeps"].values()
    assert (window["first"], window["last"]) == ("1972Q2", "1998Q1")
    for row in (window, good, bare):
        assert row["estimates"] == pytest.approx({name: each.value for name, each in fit.estimates.items()})
        assert row["std_errors"] == pytest.approx({name: each.std_error for name, each in fit.estimates.items()})
    assert good["choices"] == {"sample": "1972Q2 1998Q1", "replace": {"s": "s"}, "lags": 4}
    assert (good["error"], bad["estimates"]) == (None, {})
    assert "too short" in bad["error"]
    assert all(len(row) == len(table.header) for table in robustness_tables("m", result) for row in table.rows)
