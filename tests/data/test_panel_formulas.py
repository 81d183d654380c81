"""Formulas work within each unit of a panel."""

import numpy as np
import pytest
from support import panel

from nkpc_engine.data.series import compute
from nkpc_engine.errors import InputError

RNG = np.random.default_rng(0)
X = np.exp(RNG.normal(size=(3, 40)).cumsum(axis=1) / 10)
X[1, :7] = X[2, 33:] = np.nan
DATA = panel(x=X, national=RNG.normal(size=40))


@pytest.mark.parametrize(
    "formula",
    [
        "400 * dlog(x)",
        "diff(x, 4)(-1) - national(+1)",
        "max(x, national, 1) + if(national > 0, x, 0)",
        "hp_gap(log(x), 1600)",
        "demean(x * national)",
        "present_value(x, 0.99, 0, 4) * step(1975Q1)",
        "moving_average(x, 4)",
    ],
)
def test_each_unit_gets_what_it_would_get_alone(formula):
    together = compute(formula, DATA)
    for place, unit in enumerate(DATA.units):
        alone = compute(formula, DATA.of_unit(unit))
        np.testing.assert_allclose(together.values[place], alone.values)
        assert together.lookahead == alone.lookahead


def test_a_national_series_stays_common_to_all_units():
    assert compute("demean(national(-1))", DATA).values.shape == (40,)


def test_a_unit_without_the_series_gets_no_values_and_a_fault_names_its_unit():
    x = X.copy()
    x[0] = np.nan
    assert np.isnan(compute("hp_gap(x, 1600)", panel(x=x)).values).all(axis=1).tolist() == [True, False, False]
    x[1, 10] = -1
    with pytest.raises(InputError, match="-1 in 1972Q3 for Unit 2"):
        compute("log(x)", panel(x=x))
    x[0, 0] = 1
    with pytest.raises(InputError, match="For Unit 1: hp_gap needs at least"):
        compute("hp_gap(x, 1600)", panel(x=x))
