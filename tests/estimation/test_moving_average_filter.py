import numpy as np
import pytest
from scipy.signal import lfilter

from nkpc_engine.estimation.covariances.moving_average import filtered
from nkpc_engine.model.spacing import UNBROKEN


@pytest.mark.parametrize("count", [3, 80])
def test_few_series_and_many_are_filtered_as_scipy_does(count):
    rng = np.random.default_rng(0)
    series, coefficients = rng.normal(size=(count, 2, 30)), rng.uniform(-0.4, 0.4, (count, 2))
    expected = [lfilter([1], [1, *theta], rows) for theta, rows in zip(coefficients, series, strict=True)]
    np.testing.assert_allclose(filtered(series, coefficients, UNBROKEN), expected, atol=1e-12)
