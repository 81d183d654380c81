"""Robust bands depend on the model and the data, and on nothing else."""

from functools import cache

import numpy as np
import pytest
from implied_models import CURVE, columns, request
from numpy.testing import assert_allclose
from support import HYBRID, euro_study

from nkpc_engine.analysis.implications import ImplicationsRequest
from nkpc_engine.model.requests.implications import Scenario
from nkpc_engine.model.settings import Covariance
from nkpc_engine.report.implications.fundamental import fundamental_account

GMM = CURVE.replace(estimator="gmm", covariance=Covariance("robust"), robust_test="s")
SCALED = "(2 - gamma_f)*pi = (2 - gamma_f)*(c + gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s)"


def bands(spec=GMM, pi=1.0, s=1.0, **settings):
    values = columns() | {"pi": pi * columns()["pi"], "s": s * columns()["s"]}
    asked = request(spec, values, bands=True, **settings)
    return np.hstack([asked.forecasts().result.baseline[0, :4].robust, asked.causes().result.shown[1].robust]) / pi


@cache
def usual():
    return bands()


@pytest.mark.parametrize(
    "change",
    [
        {
            "spec": GMM.replace(
                equation="pi = lambda*s + gamma_b*pi(-1) + c + gamma_f*pi(+1)",
                parameters=GMM.parameters[::-1],
                instruments=GMM.instruments[::-1],
            )
        },
        {"pi": 1 / 400, "s": -1e3},
        {"spec": GMM.replace(equation=SCALED, bounds={"gamma_f": (-np.inf, 1.9)})},
        {"forecast_horizon": 5, "scenarios": (Scenario("other", (1.0, 2.0)),)},
    ],
    ids=["order", "units", "normalisation", "horizon and scenarios"],
)
def test_the_robust_bands_stay(change):
    assert np.isfinite(usual()).all()
    assert_allclose(bands(**change), usual(), atol=1e-4)


def test_a_band_that_would_fill_the_frame_becomes_a_sentence():
    account = fundamental_account(ImplicationsRequest(euro_study(), HYBRID.replace(robust_test="ar")).fundamental())
    assert "robust band" in account.cautions[-1] and "is not drawn" in account.cautions[-1]
    assert not any("robust" in label for label in account.charts[0].legend())
