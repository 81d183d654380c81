"""Data, specifications and slow, plain calculations that the full-information tests share."""

from functools import cache

import msgspec
import numpy as np
from support import quarterly

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.loading import load_sources
from nkpc_engine.data.series import with_formulas
from nkpc_engine.data.source import DataSource
from nkpc_engine.expectations.moments import simulate
from nkpc_engine.expectations.solver import solve
from nkpc_engine.expectations.system import LinearSystem, system_from_equations
from nkpc_engine.model.building import build_design
from nkpc_engine.model.compiling import completing_variables
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT, Term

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
LONG_TAYLOR = TAYLOR | {
    "equation": "r = a*r(-1) + b*r(-3) + (1 - a - b)*(c + beta*moving_average(pi, 4)(+4) + gamma*cbo)",
    "parameters": ["c", "a", "b", "beta", "gamma"],
}
NO_CONSTANT = EULER | {
    "equation": "pi = gamma_f*pi(+1) + gamma_b*pi(-1) + b3*pi(-3) + lambda*s",
    "parameters": ["gamma_f", "gamma_b", "b3", "lambda"],
    "completing": {"lags": 2},
}
TRUE_CURVE = ["pi = 0.2 + 0.55*pi(+1) + 0.3*pi(-1) + 0.2*s", "s = 1.2*s(-1) - 0.6*s(-2) - 0.1*pi(-1)"]
HYBRID = {
    "equation": "pi = c + gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s",
    "parameters": ["c", "gamma_f", "gamma_b", "lambda"],
    "completing": {"lags": 2},
}
TRUTH = [0.2, 0.55, 0.3, 0.2]


@cache
def us_data():
    return with_formulas(load_sources([DataSource(example="us")], {}), US_SERIES)


def spec_of(model, **changes):
    """Unless it says otherwise, with the VAR held as the plain calculations below hold it."""
    keys = {"name": "model", "estimator": "fiml"} | model | changes
    held = {"lags": 4, "joint": False, "forecasts": "solved", "maximum": "peak"}
    return msgspec.convert(keys | {"completing": held | keys.get("completing", {})}, ModelSpec)


def design_of(model, data=None, **changes):
    return build_design(spec_of(model, **changes), data or us_data())


def us_study(model, **changes):
    return Study(Analysis(data=(DataSource(example="us"),), series=US_SERIES, model=(spec_of(model, **changes),)))


def plain_solution(design, theta, var_rows=None):
    """The QZ solution with a VAR fitted here, as (law of motion, lagged data, VAR rows): none of the batched code."""
    completing, dependent = design.spec.completing, design.equation.dependent.name
    names = [dependent, *completing_variables(design.spec, design.equation, design.data)]
    lagged = [Term(name, -lag) for lag in range(1, completing.lags + 1) for name in names]
    if var_rows is None:
        var_rows = np.linalg.lstsq(design.matrix([*lagged, CONSTANT]), design.matrix(list(map(Term, names[1:]))))[0].T
    rows = {dependent: dict(zip(design.equation.terms, design.equation.coefficients(np.array(theta)), strict=True))}
    constants = {dependent: -rows[dependent].pop(CONSTANT, 0.0)}
    for name, row in zip(names[1:], var_rows, strict=True):
        rows[name], constants[name] = {Term(name): 1.0, **dict(zip(lagged, -row[:-1], strict=True))}, row[-1]
    solution = solve(LinearSystem.from_rows(rows, constants))
    if solution.determinacy != "unique":
        return None, None, var_rows
    depth = len(solution.motion.intercept) // len(names)
    state = design.matrix([Term(name, -lag) for lag in range(1, depth + 1) for name in names])
    return solution.motion, state, var_rows


def plain_log_likelihood(design, theta, var_rows=None):
    motion, state, _ = plain_solution(design, theta, var_rows)
    if motion is None:
        return -1e10
    n = len(motion.variables)
    errors = design.matrix(list(map(Term, motion.variables))) - (motion.intercept + state @ motion.transition.T)[:, :n]
    return -design.nobs / 2 * (n * (1 + np.log(2 * np.pi)) + np.linalg.slogdet(errors.T @ errors / design.nobs)[1])


def plain_forecasts(design, theta):
    """(T, m): the solved model's forecast of each term from t-1."""
    motion, state, _ = plain_solution(design, theta)
    ahead = []
    for _ in range(design.longest_lead + 1):
        state = motion.intercept + state @ motion.transition.T
        ahead.append(state)
    return np.column_stack(
        [
            design.w[:, i]
            if term.shift < 0 or term == CONSTANT
            else ahead[term.shift][:, motion.variables.index(term.name)]
            for i, term in enumerate(design.equation.terms)
        ]
    )


def simulated(equations, periods, seed, correlation=0.0):
    """A dataset drawn from typed equations, whose first two shocks have the given correlation."""
    motion = solve(system_from_equations(equations)).motion
    shocks = np.random.default_rng(seed).normal(size=(periods + 50, len(motion.variables)))
    shocks[:, 0] = np.sqrt(1 - correlation**2) * shocks[:, 0] + correlation * shocks[:, 1]
    return quarterly(**dict(zip(motion.variables, simulate(motion, shocks)[50:].T, strict=True)))
