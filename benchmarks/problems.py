"""The problem that the benchmarks share: a hybrid curve with 25 instruments."""

from typing import Any

import numpy as np

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.data.source import DataSource
from nkpc_engine.model.building import build_design
from nkpc_engine.model.design import Design
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec

PERIODS = 112
SERIES = {
    "pi": "100 * dlog(GDP / GDPC1)",
    "s": "100 * demean(log(PRS85006173))",
    "gap": "detrend_realtime(100 * log(GDPC1), 2)",
    "dw": "100 * dlog(COMPNFB)",
    "dcp": "100 * dlog(PPIACO)",
    "spread": "GS10 - TB3MS",
}
HYBRID = ModelSpec(
    name="hybrid",
    equation="pi = c + gamma_b*pi(-1) + gamma_f*pi(+1) + lambda*s",
    parameters=("c", "gamma_b", "gamma_f", "lambda"),
    instruments=("1", *(f"{name}(-1 to -4)" for name in SERIES)),
    covariance=Covariance(lags=4),
)


def us_data(scale: int = 1) -> Dataset:
    """US data that give T = 112 (1970Q1 to 1997Q4), or a draw from their VAR(2) that gives `scale` times as many."""
    data = Study(Analysis(data=(DataSource(example="us"),), series=SERIES)).data()
    first = data.calendar.row("1969Q1")
    values = np.column_stack([data[name].values[first : first + PERIODS + 5] for name in SERIES])
    if scale > 1:
        past = np.column_stack([np.ones(len(values) - 2), values[1:-1], values[:-2]])
        slopes = np.linalg.lstsq(past, values[2:], rcond=None)[0]
        shocks = np.random.default_rng(1).choice(values[2:] - past @ slopes, scale * PERIODS + 3)
        path = list(values[:2])
        for shock in shocks:
            path.append(np.r_[1, path[-1], path[-2]] @ slopes + shock)
        values = np.array(path)
    series = {name: Series(column.copy()) for name, column in zip(SERIES, values.T, strict=True)}
    return Dataset(Calendar("Q", data.calendar.start + first, len(values)), series)


def hybrid_design(scale: int = 1, **changes: Any) -> Design:
    return build_design(HYBRID.replace(**changes), us_data(scale))


def peer_arguments(design: Design) -> tuple[Any, Any, Any, Any]:
    """The dependent variable, exogenous and endogenous regressors and excluded instruments, for linearmodels."""
    regressors, exogenous = design.w[:, 1:], design.exogenous[1:]
    excluded = [term not in design.equation.terms for term in design.instruments]
    return design.w[:, 0], regressors[:, exogenous], regressors[:, ~exogenous], design.z[:, excluded]
