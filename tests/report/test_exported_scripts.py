"""gretl and R must reproduce the estimates, errors and J. Tests skip where a program is absent."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from support import CALVO, HYBRID, euro_study

from nkpc_engine.analysis.study import Study
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.periods import Calendar
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.covariances.presets import PRESETS
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.settings import Covariance
from nkpc_engine.report.scripts import LANGUAGES, exported_model

HOMOGENEOUS = HYBRID.replace(
    name="a /* name \\",
    equation="pi = γ*pi(+1) + (1 - γ)*pi(-1) + lambda*s + d*step(1990Q1) + k*emugap",
    parameters=("γ", "lambda", "d", "k"),
    fixed={"k": 0.02},
    instruments=(*HYBRID.instruments, "step(1990Q1)"),
)
MODELS = [
    HYBRID,
    HOMOGENEOUS,
    HYBRID.replace(instruments=("1", "pi(-1 to -2)", "s(-1)")),
    *(
        HYBRID.replace(estimator=estimator, covariance=Covariance(**choices))
        for estimator, choices in [
            ("2sls", {"kind": "iid", "small_sample": True}),
            ("2sls", {"kind": "robust"}),
            ("2sls", {"lags": 4}),
            ("gmm", {}),
            ("gmm", {"kind": "iid", "centre": True}),
            ("gmm", {"kind": "robust", "centre": True, "std_errors": "sandwich"}),
            ("gmm", {"kernel": "parzen", "bandwidth": 6.5, "std_errors": "updated", "small_sample": True}),
            ("gmm", {"kernel": "quadratic-spectral", "bandwidth": "andrews", "std_errors": "sandwich"}),
            ("gmm", {"lags": 2, "prewhiten": True, "centre": True}),
            ("gmm-iterated", {"lags": 4}),
            ("gmm-iterated", {"kind": "robust"}),
        ]
    ),
]
WITH_GAPS = HYBRID.replace(exclude=Exclusion(("1980Q1 1980Q2", "1991Q3")))
MODELS += [
    WITH_GAPS.replace(estimator="2sls"),
    WITH_GAPS.replace(covariance=Covariance(kernel="quadratic-spectral", lags=3, prewhiten=True, centre=True)),
    WITH_GAPS.replace(estimator="gmm-iterated", exclude=Exclusion(("1985Q1",), "rows")),
    WITH_GAPS.replace(covariance=Covariance(kind="robust", small_sample=True)),
]
STUDY = euro_study()


def script(suffix, spec, study=STUDY):
    return LANGUAGES[suffix].script(exported_model(study, spec))


def assert_reproduces(output, spec, study=STUDY):
    """The script's own printed table is what is compared."""
    fit, names = study.fit(spec), exported_model(study, spec).parameters
    rows = [re.findall(rf"^\s*{name} +(\S+) +(\S+)", output.replace("−", "-"), re.MULTILINE)[-1] for name in names]
    expected = np.column_stack([fit.theta, np.sqrt(np.diag(fit.covariance))])
    np.testing.assert_allclose(np.array(rows, dtype=float), expected, rtol=1e-5, err_msg=str(spec))
    if spec.estimator != "2sls" and len(fit.design.instruments) > len(names):
        j = float(re.search(r"Hansen J\(\d+\) = (\S+),", output)[1])
        assert j == pytest.approx(fit.tests["hansen_j"].statistic, abs=1e-5)


def run_gretl(text, folder):
    (folder / "model.inp").write_text(text, encoding="utf-8")
    home = {"HOME": str(folder), "LANG": "C"}
    done = subprocess.run([shutil.which("gretlcli"), "-b", "model.inp"], cwd=folder, env=home, capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr)[-800:]
    return done.stdout.decode()


needs_gretl = pytest.mark.skipif(not shutil.which("gretlcli"), reason="needs gretl")


@needs_gretl
@pytest.mark.parametrize("spec", MODELS)
def test_gretl_reproduces_the_model(spec, tmp_path):
    assert_reproduces(run_gretl(script(".inp", spec), tmp_path), spec)


@needs_gretl
@pytest.mark.parametrize(("frequency", "start"), [("M", 1990 * 12 + 4), ("A", 1880), (None, 1)])
def test_gretl_takes_every_calendar(frequency, start, tmp_path):
    data = STUDY.data()
    study = Study(given=Dataset(Calendar(frequency, start, data.calendar.length), data.series))
    spec = HYBRID.replace(sample=None)
    assert_reproduces(run_gretl(script(".inp", spec, study), tmp_path), spec, study)


@needs_gretl
def test_the_matrix_step_agrees_with_the_gmm_command_of_gretl(tmp_path):
    spec = HYBRID.replace(covariance=Covariance(lags=4, std_errors="sandwich"))
    native = """
        set hac_lag 4
        matrix start = b * 0.9
        matrix weights = inv(Z'Z / T)
        series e = 0
        gmm e = pi_t - lincomb(regressors, start)
            orthog e ; instruments
            weights weights
            params start
        end gmm --two-step --quiet
        printf "GAP %g\\n", maxc(maxr(abs(results - ($coeff ~ $stderr))))
    """
    assert float(re.search(r"GAP (\S+)", run_gretl(script(".inp", spec) + native, tmp_path))[1]) < 1e-4


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_reproduces_every_model(tmp_path):
    everything = 'rm(list = ls()); cat("NEXT\\n")\n'.join(script(".R", spec) for spec in MODELS)
    (tmp_path / "models.R").write_text(everything, encoding="utf-8")
    done = subprocess.run(["Rscript", "--vanilla", "models.R"], cwd=tmp_path, capture_output=True, text=True)
    if "there is no package called" in done.stderr:
        pytest.skip("needs R's gmm package")
    assert done.returncode == 0, done.stderr
    for output, spec in zip(done.stdout.split("NEXT"), MODELS, strict=True):
        assert_reproduces(output, spec)


def test_stata_code_says_that_it_is_untested_and_where_it_differs():
    text = script(".do", HYBRID)
    assert "untested" in text
    assert "will differ" not in text
    assert "ivregress gmm pi_t pi_lag1 (pi_lead1 s_t = pi_lag2 " in text
    assert "wmatrix(hac bartlett 4) vce(unadjusted)\n" in text
    assert "whole lags" in script(".do", HYBRID.replace(covariance=Covariance(bandwidth=4.4)))
    assert "/*" not in script(".do", HOMOGENEOUS)


def test_stata_gets_further_instruments_without_an_endogenous_regressor_under_gmm_alone():
    backward = HYBRID.replace(equation="pi = c + gamma_b*pi(-1) + lambda*s(-1)", parameters=("c", "gamma_b", "lambda"))
    assert "ivregress 2sls pi_t pi_lag1 s_lag1, vce(" in script(".do", backward.replace(estimator="2sls"))
    assert "ivregress gmm pi_t pi_lag1 s_lag1 ( = pi_lag2 " in script(".do", backward)


def test_stata_gets_quadratic_spectral_lags_that_are_positive_and_not_rounded():
    def lags(covariance):
        text = script(".do", HYBRID.replace(covariance=covariance))
        return float(re.search(r"hac quadraticspectral (\S+)\)", text)[1]), "bandwidth" in text.partition("untested")[2]

    preset = PRESETS["R gmm"].conventions.replace(prewhiten=False)
    assert lags(preset) == (pytest.approx(STUDY.fit(HYBRID.replace(covariance=preset)).bandwidth - 1), False)
    assert lags(Covariance(kernel="quadratic-spectral", bandwidth=1.4)) == (0.4, False)
    assert lags(Covariance(kernel="quadratic-spectral", lags=0)) == (1e-6, False)
    assert lags(Covariance(kernel="quadratic-spectral", bandwidth=0.7)) == (1e-6, True)


def test_stata_keeps_just_the_periods_of_the_estimate():
    text, design = script(".do", WITH_GAPS), STUDY.fit(WITH_GAPS).design
    first = int(re.search(r"period = (\d+)", text)[1])
    start, stop = map(int, re.search(r"keep in (\d+)/(\d+)", text).groups())
    periods = set(range(first + start - 1, first + stop))
    for low, high in re.findall(r"drop if inrange\(period, (\d+), (\d+)\)", text):
        periods -= set(range(int(low), int(high) + 1))
    labels = [f"{1960 + period // 4}Q{period % 4 + 1}" for period in sorted(periods)]
    assert labels == [design.data.calendar.label(row) for row in design.kept]
    assert text.index("L1.pi_t") < text.index("drop if")


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        (CALVO, "linear in their parameters"),
        (HYBRID.replace(estimator="liml"), "is LIML"),
        (HYBRID.replace(covariance=Covariance(kind="west")), "West"),
        (HYBRID.replace(bounds={"gamma_f": (0.0, 0.2)}), "gamma_f lies on a bound"),
    ],
)
def test_a_model_that_the_code_would_not_match_is_refused(spec, cause):
    with pytest.raises(InputError, match=cause):
        exported_model(STUDY, spec)
