"""fixest must reproduce a panel's estimates and errors. It is not a Debian package, so CI may lack it."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from plain_panels import CURVE, SLOPE, ragged_columns
from support import panel

from nkpc_engine.analysis.study import Study
from nkpc_engine.errors import InputError
from nkpc_engine.model.settings import Covariance, PanelSpec
from nkpc_engine.report.scripts import LANGUAGES, exported_model

COLUMNS = {name: values[..., 18:] for name, values in ragged_columns().items()}  # every period has some unit
STUDY = Study(given=panel(**COLUMNS))
WITHIN = SLOPE.replace(panel=PanelSpec(removal="within"))
WEIGHTED = WITHIN.replace(estimator="ols", instruments=(), panel=PanelSpec(("unit",), weights="size"))
MODELS = [
    WITHIN,
    WEIGHTED,
    CURVE,
    CURVE.replace(panel=PanelSpec(weights="size"), covariance=Covariance(kind="cluster", by="unit")),
    CURVE.replace(panel=PanelSpec(()), equation="pi = c + gamma_f*pi(+1) + gamma_b*(pi(-1) - x) + lambda*s"),
    WITHIN.replace(equation="pi = a*s + 0.2*x", parameters=("a",), panel=PanelSpec(("time",), "within")),
    *(
        WITHIN.replace(covariance=Covariance(small_sample=small, **choice))
        for small in (False, True)
        for choice in (
            {"kind": "iid"},
            {"kind": "robust"},
            {"kind": "cluster", "by": "period"},
            {"kind": "cluster", "by": "both"},
            {"kind": "driscoll-kraay", "lags": 2},
        )
    ),
]


def script(suffix, spec, study=STUDY):
    return LANGUAGES[suffix].script(exported_model(study, spec))


def assert_table(rows, spec):
    fit = STUDY.fit(spec)
    np.testing.assert_allclose(rows, np.c_[fit.theta, np.sqrt(np.diag(fit.covariance))], rtol=1e-5, err_msg=str(spec))


def test_fixest_reproduces_every_model(tmp_path):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(fixest)"], capture_output=True).returncode
    ):
        pytest.skip("R's fixest is not installed")
    (tmp_path / "models.R").write_text('cat("NEXT\\n")\n'.join(script(".R", spec) for spec in MODELS), encoding="utf-8")
    done = subprocess.run(["Rscript", "--vanilla", "models.R"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for output, spec in zip(done.stdout.split("NEXT"), MODELS, strict=True):
        assert_table(np.array(re.findall(r"^\w+ +(\S+) +(\S+)$", output, re.MULTILINE), float), spec)


@pytest.mark.parametrize("spec", MODELS[:6])
def test_the_stata_commands_rows_and_variables_give_the_estimates(spec):
    text = script(".do", spec)
    header, rows = re.search(r"input double\((.*?)\)\n(.*?)\nend", text, re.DOTALL).groups()
    data = dict(zip(header.split(), np.loadtxt(rows.splitlines()).T, strict=True))
    command = text.splitlines()[-1]
    y, *exogenous = re.match(r"\w+ ([\w ]+)", command)[1].split()
    endogenous, excluded = map(str.split, (re.findall(r"\(([\w ]+) = ([\w ]+)\)", command) or [("", "")])[0])
    absorbed = " ".join(re.findall(r"absorb\((.*?)\)", command)).split()
    dummies = [data[group] == level for group in absorbed for level in np.unique(data[group])]
    root = np.sqrt(data["weight"]) if "[aweight = weight]" in command else np.ones(len(data[y]))
    x, z = (
        np.transpose([*(data[name] for name in exogenous + names), *dummies]) * root[:, None]
        for names in (endogenous, excluded)
    )
    slopes = dict(
        zip(exogenous + endogenous, np.linalg.lstsq(z @ np.linalg.lstsq(z, x)[0], data[y] * root)[0], strict=False)
    )
    assert [slopes[name] for name in re.findall(r"coefficient of (\w+)", text)] == pytest.approx(STUDY.fit(spec).theta)


def test_stata_gets_the_command_that_suits_the_model():
    assert script(".do", WEIGHTED).endswith("reghdfe pi_t s_t x_t [aweight = weight], absorb(unit) vce(cluster unit)\n")
    assert script(".do", WITHIN).endswith("ivreghdfe pi_t x_t (s_t = z_t z_lag1), absorb(unit period) cluster(unit)\n")
    assert re.search(r"ivreg2 .*, noconstant dkraay\(3\)", script(".do", CURVE))


def test_what_cannot_match_is_refused_or_stated():
    with pytest.raises(InputError, match="not for gretl"):
        script(".inp", WITHIN)
    with pytest.raises(InputError, match="OLS and 2SLS"):
        script(".R", WITHIN.replace(estimator="gmm"))
    assert "close up a period" in script(".R", CURVE, Study(given=panel(**ragged_columns())))
