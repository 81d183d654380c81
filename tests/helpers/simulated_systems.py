"""A wage-price economy and a New Keynesian one, with plain loops that work them out."""

from functools import cache

import numpy as np
from support import quarterly

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.systems import SystemRequest
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.expectations.moments import simulate
from nkpc_engine.expectations.solver import solve
from nkpc_engine.expectations.system import system_from_equations
from nkpc_engine.model.settings import Completing, Covariance
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.system_spec import SystemSpec
from nkpc_engine.model.terms import CONSTANT

LENGTH = 160
CATCH_UP = "moving_average(p, 2) - e(-2)"


def least_squares(equation, parameters, **settings):
    name = equation.partition(" ")[0]
    return ModelSpec(
        name, equation, tuple(parameters.split()), estimator="ols", completing=Completing(lags=1), **settings
    )


WAGES = least_squares("w = a + b*w(-1) + (1 - b)*e(-1) + k*v(-1) + h*catch(-1) + d*impulse(2006Q2)", "a b k h d")
PRICES = least_squares("p = a + b*p(-1) + (1 - b)*w + k*oil + h*oil(-1)", "a b k h")
SURVEY = least_squares("e = b*e(-1) + (1 - b)*p", "b")
BENT = least_squares("w = a + b*w(-1) + (1 - b)*e(-1) + k*v(-1) + h*max(v, 0) + d*max(p + 3, 0)", "a b k h d")


@cache
def wage_price_columns():
    rng, (w, p, e, v, oil, catch) = np.random.default_rng(0), np.zeros((6, LENGTH))
    for t in range(2, LENGTH):
        v[t], oil[t] = 0.9 * v[t - 1] + 0.3 * rng.normal(), 5 * rng.normal()
        w[t] = 0.4 * w[t - 1] + 0.6 * e[t - 1] + 0.5 * v[t - 1] + 0.1 * catch[t - 1] + 0.3 * rng.normal()
        p[t] = 0.3 * p[t - 1] + 0.7 * w[t] + 0.1 * oil[t] + 0.3 * rng.normal()
        e[t] = 0.9 * e[t - 1] + 0.1 * p[t] + 0.05 * rng.normal()
        catch[t] = (p[t] + p[t - 1]) / 2 - e[t - 2]
    return {"w": w, "p": p, "e": e, "v": v, "oil": oil}


def system_request(models=(WAGES, PRICES, SURVEY), columns=None, **settings):
    settings = {"identities": {"catch": CATCH_UP} if WAGES in models else {}, "bands": False, **settings}
    system = SystemSpec("economy", tuple(model.name for model in models), **settings)
    data = quarterly(**(columns or wage_price_columns()))
    return SystemRequest(Study(Analysis(model=tuple(models), system=(system,)), given=data), system)


def by_hand(request, first, last, **causes):
    """The wage-price system from one row to another, without residuals. `causes` replace the actual paths."""
    study = request.study
    theta = {spec.name: study.fit(spec).theta for spec in study.analysis.model}
    columns = {name: np.r_[series.values, np.zeros(20)] for name, series in study.data().series.items()}
    columns["dummy"] = 1.0 * (np.arange(LENGTH + 20) == 145)
    for name, path in causes.items():
        columns[name][first : last + 1] = path
    w, p, e, v, oil = (columns[name] for name in ("w", "p", "e", "v", "oil"))
    for t in range(first, last + 1):
        for _ in range(60):  # the bent curve has this period's prices in it
            a, b, k, h, d = theta["w"]
            if "catch" in columns:
                rest = h * ((p[t - 1] + p[t - 2]) / 2 - e[t - 3]) + d * columns["dummy"][t]
            else:
                rest = h * max(v[t], 0) + d * max(p[t] + 3, 0)
            w[t] = a + b * w[t - 1] + (1 - b) * e[t - 1] + k * v[t - 1] + rest
            a, b, k, h = theta["p"]
            p[t] = a + b * p[t - 1] + (1 - b) * w[t] + k * oil[t] + h * oil[t - 1]
        e[t] = theta["e"][0] * e[t - 1] + (1 - theta["e"][0]) * p[t]
    return p[first : last + 1]


def with_instruments(name, equation, parameters):
    instruments = ("1", "pi(-1 to -2)", "gap(-1 to -2)", "r(-1 to -2)", "x(0 to -2)", "z(0 to -2)")
    settings = {"estimator": "2sls", "covariance": Covariance("robust"), "robust_test": "ar"}
    return ModelSpec(name, equation, tuple(parameters.split()), instruments=instruments, **settings)


NEW_KEYNESIAN = (
    with_instruments("rule", "r = c + rho*r(-1) + beta*pi(+1) + gamma*gap", "c rho beta gamma"),
    with_instruments("curve", "pi = c + f*pi(+1) + b*pi(-1) + lambda*gap + k*x", "c f b lambda k"),
    with_instruments("demand", "gap = c + f*gap(+1) + b*gap(-1) - s*(r - pi(+1)) + k*z", "c f b s k"),
)


@cache
def new_keynesian_columns():
    equations = [
        "pi = 0.5*pi(+1) + 0.4*pi(-1) + 0.2*gap + 0.3*x",
        "gap = 0.4*gap(+1) + 0.5*gap(-1) - 0.3*(r - pi(+1)) + 0.5*z",
        "r = 0.6*r(-1) + 0.7*pi(+1) + 0.2*gap",
        "x = 0.7*x(-1)",
        "z = 0.5*z(-1)",
    ]
    shocks = np.random.default_rng(1).standard_normal((LENGTH, 5)) * [0.1, 0.1, 0.2, 1, 1]
    paths = simulate(solve(system_from_equations(equations)).motion, shocks)
    return dict(zip(("pi", "gap", "r", "x", "z"), paths.T, strict=True))


def with_foresight(request, shock=None, periods=150, **given):
    """Distances from rest, from every equation of every period at once. Causes stay at zero unless given."""
    names, study = ("pi", "gap", "r"), request.study
    matrix, right = np.zeros((3, periods, 3, periods)), np.zeros((3, periods))
    for spec in study.analysis.model:
        fit = study.fit(spec)
        equation = fit.design.equation
        row = names.index(equation.dependent.name)
        for term, coefficient in zip(equation.terms, equation.coefficients(fit.theta), strict=True):
            if term.name in names:
                matrix[row, :, names.index(term.name)] += coefficient * np.eye(periods, k=term.shift)
            elif term != CONSTANT and term.name in given:
                right[row] -= coefficient * given[term.name]
    if shock:
        right[names.index(shock), 0] += 1
    for period, value in enumerate(given.get("r", ())):
        matrix[2, period], right[2, period] = 0, value
        matrix[2, period, 2, period] = 1
    paths = np.linalg.solve(matrix.reshape(3 * periods, -1), right.ravel()).reshape(3, periods)
    return dict(zip(names, paths, strict=True))
