"""The robust statistics written straight from their definitions, on T-long vectors, and the models to try them on."""

from functools import cache

import numpy as np
from scipy import optimize

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.source import DataSource
from nkpc_engine.model.building import build_design
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec

TAYLOR = ModelSpec(
    name="rule",
    equation="r = rho*r(-1) + (1 - rho)*(c + beta*pi(+1) + gamma*gap(+1))",
    parameters=("c", "rho", "beta", "gamma"),
    instruments=("1", "r(-1 to -3)", "pi(-1 to -3)", "gap(-1 to -2)"),
    sample="1979Q3 1996Q4",
    covariance=Covariance(lags=2),
)


@cache
def taylor_design():
    series = {"r": "FEDFUNDS", "pi": "400 * dlog(GDP / GDPC1)", "gap": "100 * log(GDPC1 / GDPPOT)"}
    return build_design(TAYLOR, Study(Analysis(data=(DataSource(example="us"),), series=series)).data())


def column(design, text):
    return design.w[:, [str(term) for term in design.equation.terms].index(text)]


def fit(x, z):
    return z @ np.linalg.lstsq(z, x, rcond=None)[0]


def without(design, *partialled):
    """The terms by name and the other instruments, less their fit on these instruments."""
    names = [str(term) for term in design.instruments]
    exogenous = design.z[:, [names.index(name) for name in partialled]]
    z = design.z[:, [name not in partialled for name in names]]
    w = design.w - fit(design.w, exogenous)
    return dict(zip(map(str, design.equation.terms), w.T, strict=True)), z - fit(z, exogenous)


def bartlett(a, b, lags):
    total = a.T @ b
    for lag in range(1, lags + 1):
        total = total + (1 - lag / (lags + 1)) * (a[lag:].T @ b[:-lag] + a[:-lag].T @ b[lag:])
    return total / len(a)


def ratio(u, z):
    inside = u @ fit(u, z)
    return inside / (u @ u - inside)


def s_statistic(u, z, lags):
    f = z * u[:, None]
    return len(u) * f.mean(axis=0) @ np.linalg.solve(bartlett(f, f, lags), f.mean(axis=0))


def klm_and_rank(u, x, z, lags):
    """Kleibergen (2005), for one or two regressors."""
    length, f = len(u), z * u[:, None]
    weight = np.linalg.inv(bartlett(f, f, lags))

    def purged(direction):
        q = z * (x @ direction)[:, None]
        cross = bartlett(q, f, lags)
        return q.mean(axis=0) - cross @ weight @ f.mean(axis=0), bartlett(q, q, lags) - cross @ weight @ cross.T

    def rank(direction):
        mean, variance = purged(direction)
        return length * mean @ np.linalg.solve(variance, mean)

    d = np.column_stack([purged(direction)[0] for direction in np.eye(x.shape[1])])
    score = d.T @ weight @ f.mean(axis=0)
    klm = length * score @ np.linalg.solve(d.T @ weight @ d, score)
    return klm, rank(np.ones(1)) if x.shape[1] == 1 else lowest_on_line(lambda t: rank(np.array([1, t])))


def lowest_on_line(function, values=None):
    values = np.tan(np.linspace(-1.57, 1.57, 121)) if values is None else values
    best = int(np.argmin([function(value) for value in values]))
    ends = values[max(best - 1, 0)], values[min(best + 1, len(values) - 1)]
    found = optimize.minimize_scalar(function, bounds=ends, method="bounded", options={"xatol": 1e-10})
    return min(found.fun, function(values[best]))
