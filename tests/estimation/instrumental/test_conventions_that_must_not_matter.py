"""Results that must not depend on the normalisation, the units or the weights."""

import numpy as np
import pytest
from fitting import euro_fit, fit_to
from support import HYBRID, euro_data, quarterly

from nkpc_engine.estimation.registry import estimate
from nkpc_engine.model.building import build_design
from nkpc_engine.model.settings import Covariance
from nkpc_engine.report.cautions import fit_warnings
from nkpc_engine.report.scripts import stata
from nkpc_engine.report.scripts.linear_model import as_linear_model

COLUMNS = {name: euro_data()[name].values for name in ("pi", "s", "emugap")}
REVERSED = "pi(+1) = c + gamma_b*pi(-1) + gamma_f*pi + lambda*s"


@pytest.mark.parametrize(
    "choice", [Covariance(lags=4), Covariance(kind="robust"), Covariance(kind="west"), Covariance()]
)
def test_limls_j_is_the_same_either_way_round(choice):
    direct, reverse = (
        euro_fit(estimator="liml", covariance=choice, equation=text) for text in (HYBRID.equation, REVERSED)
    )
    assert direct.tests["kleibergen_paap_j"].statistic == pytest.approx(reverse.tests["kleibergen_paap_j"].statistic)


def test_with_iid_errors_limls_j_is_sargans():
    tests = euro_fit(estimator="liml", covariance=Covariance(kind="iid")).tests
    assert tests["kleibergen_paap_j"].statistic == pytest.approx(tests["hansen_j"].statistic)


def test_the_usual_bandwidth_follows_the_sample_size_and_not_the_units():
    usual = HYBRID.replace(covariance=Covariance())
    plain, scaled = fit_to(COLUMNS, usual), fit_to(COLUMNS | {"emugap": 1000 * COLUMNS["emugap"]}, usual)
    assert plain.theta == pytest.approx(scaled.theta)
    assert plain.covariance == pytest.approx(fit_to(COLUMNS, covariance=Covariance(lags=4)).covariance)
    assert euro_fit(usual, sample="1980Q1 1990Q1").bandwidth == 3 + 1
    assert fit_to(COLUMNS, usual, equation=HYBRID.equation.replace("+1", "+6")).bandwidth == 6 + 1


@pytest.mark.parametrize(("lags", "warned"), [(4, False), (12, False), (25, True)])
def test_a_typed_bandwidth_that_is_long_gets_a_warning(lags, warned):
    assert any("is long for 104" in text for text in fit_warnings(euro_fit(covariance=Covariance(lags=lags)))) == warned


def test_an_exactly_identified_equation_says_that_the_weights_do_not_matter():
    exact = HYBRID.replace(instruments=("1", "pi(-1 to -2)", "s(-1)"))
    fits = [euro_fit(exact, estimator=name) for name in ("2sls", "liml", "gmm", "gmm-cue")]
    assert np.allclose([fit.theta for fit in fits], fits[0].theta, atol=1e-6)
    assert all("weights do not matter" in " ".join(fit_warnings(fit)) for fit in fits)
    assert not fit_warnings(euro_fit())


@pytest.mark.parametrize(("regressor", "needed"), [("dpi(-1)", True), ("pi(-1)", False), ("dpi(-5)", False)])
def test_stata_gets_perfect_where_the_data_are_collinear(regressor, needed):
    data = quarterly(**COLUMNS, dpi=np.diff(COLUMNS["pi"], prepend=np.nan))
    fit = estimate(
        build_design(HYBRID.replace(equation=HYBRID.equation.replace("pi(-1)", regressor), sample=None), data)
    )
    assert ("perfect" in stata.write(as_linear_model("model", fit)).splitlines()[-2]) == needed
