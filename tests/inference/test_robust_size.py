"""With weak instruments the robust tests keep their size, and the t test does not."""

import pytest
from weak_instruments import DGPS, rejection_rates

from nkpc_engine.inference.registry import SERIES_TESTS


def test_with_iid_errors_every_robust_test_keeps_its_size():
    single = [("ar", "subset"), ("clr", "subset"), ("k", "projection")]
    rates = rejection_rates(DGPS["iid, k = 4"], 500, list(SERIES_TESTS), single)
    assert rates.pop("t") > 0.25
    assert max(rates.values()) < 0.075, rates
    assert min(rates[kind.title] for kind in SERIES_TESTS.values()) > 0.025, rates
    assert [rates[name] for name in ("AR", "K", "CLR", "S", "KLM", "MQLR")] == pytest.approx([0.05] * 6, abs=0.025)


@pytest.mark.parametrize("dgp", ["MA(1), k = 4", "Newey-West, k = 4"])
def test_with_moving_average_errors_only_the_hac_tests_keep_their_size(dgp):
    rates = rejection_rates(DGPS[dgp], 500, ["ar", "s", "klm"])
    assert 0.02 < min(rates["S"], rates["KLM"]) <= max(rates["S"], rates["KLM"]) < 0.08
    assert rates["AR"] > 0.1
    assert rates["t"] > 0.25
