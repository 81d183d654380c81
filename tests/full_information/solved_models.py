"""Data and specifications that the full-information tests share."""

from functools import cache

import msgspec

from nkpc_engine.data.loading import load_sources
from nkpc_engine.data.series import with_formulas
from nkpc_engine.data.source import DataSource
from nkpc_engine.model.design import build_design
from nkpc_engine.model.spec import ModelSpec

US_SERIES = {
    "pi": "400 * dlog(GDP / GDPC1)",
    "s": "100 * demean(log(ULCNFB / IPDNBS))",
    "gap": "hp_gap(100 * log(GDPC1), 1600)",
    "cbo": "100 * log(GDPC1 / GDPPOT)",
    "r": "FEDFUNDS",
}
EULER = {
    "equation": "pi = c + (1 - mu)*pi(-1) + mu*pi(+1) + gamma*s",
    "parameters": ["mu", "gamma", "c"],
    "sample": "1966Q1 2001Q4",
    "completing": {"variables": ["s", "gap", "r"], "lags": 3},
    "covariance": {"lags": 1},
}
HP_EULER = EULER | {
    "equation": "pi = c + (1 - mu)*pi(-1) + mu*pi(+1) + gamma*gap",
    "completing": {"variables": ["gap", "r"], "lags": 3},
}
OUTPUT_EULER = EULER | {
    "equation": "gap = c + (1 - mu)*gap(-1) + mu*gap(+1) - gamma*(r - pi(+1))",
    "completing": {"lags": 3},
}
CALVO = EULER | {
    "equation": "pi = c + gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s",
    "parameters": ["c", "omega", "theta", "beta"],
    "derived": {
        "phi": "theta + omega*(1 - theta*(1 - beta))",
        "lambda": "(1 - omega)*(1 - theta)*(1 - beta*theta)/phi",
        "gamma_f": "beta*theta/phi",
        "gamma_b": "omega/phi",
    },
    "bounds": {"omega": [0, 1], "theta": [0, 1], "beta": [0, 1.2]},
}
TAYLOR = {
    "equation": "r = rho*r(-1) + (1 - rho)*(c + beta*pi(+1) + gamma*cbo(+1))",
    "parameters": ["c", "rho", "beta", "gamma"],
    "sample": "1979Q3 1996Q4",
    "completing": {"lags": 2},
}


@cache
def us_data():
    return with_formulas(load_sources([DataSource(example="us")], {}), US_SERIES)


def design_of(model, data=None, **changes):
    spec = msgspec.convert({"name": "model", "estimator": "fiml"} | model | changes, ModelSpec)
    return build_design(spec, data or us_data())
