"""Data and models that many tests share."""

from functools import cache

import numpy as np

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.data.source import DataSource
from nkpc_engine.model.building import build_design
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec

EURO_SERIES = {
    "pi": "100 * dlog(YEN / YER)",
    "s": "100 * demean(log(WIN / YEN)) / 6.1333333",
    "emugap": "100 * (YGA - 1)",
}
HYBRID = ModelSpec(
    name="hybrid",
    equation="pi = c + gamma_b*pi(-1) + gamma_f*pi(+1) + lambda*s",
    parameters=("c", "gamma_b", "gamma_f", "lambda"),
    instruments=("1", "pi(-1 to -5)", "s(-1 to -2)", "emugap(-1 to -2)"),
    sample="1972Q2 1998Q1",
    covariance=Covariance(lags=4),
)
CALVO = HYBRID.replace(
    name="calvo",
    parameters=("c", "omega", "theta", "beta"),
    derived={
        "phi": "theta + omega*(1 - theta*(1 - beta))",
        "gamma_f": "beta*theta/phi",
        "gamma_b": "omega/phi",
        "lambda": "(1 - omega)*(1 - theta)*(1 - beta*theta)/phi",
    },
)


def euro_study(*models):
    """The euro-area data with the given models, or with the hybrid curve."""
    return Study(Analysis(data=(DataSource(example="euro-area"),), series=EURO_SERIES, model=models or (HYBRID,)))


@cache
def euro_data():
    return euro_study().data()


def euro_design(spec=HYBRID, **changes):
    return build_design(spec.replace(**changes), euro_data())


def quarterly(**columns):
    """A dataset that starts in 1970Q1."""
    series = {name: Series(np.asarray(values, dtype=float)) for name, values in columns.items()}
    return Dataset(Calendar("Q", 1970 * 4, len(next(iter(columns.values())))), series)


def panel(**columns):
    """Units by periods from 1970Q1. A plain series is common to all units."""
    series = {name: Series(np.asarray(values, dtype=float)) for name, values in columns.items()}
    units, periods = max((each.values.shape for each in series.values()), key=len)
    return Dataset(Calendar("Q", 1970 * 4, periods), series, units=tuple(f"Unit {n + 1}" for n in range(units)))
