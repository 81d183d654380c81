"""Simulated curves for the implications, and the same model worked out by brute force, in the data's own units."""

from functools import cache

import numpy as np
from support import quarterly

from nkpc_engine.analysis.implications import ImplicationsRequest
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.expectations.moments import simulate
from nkpc_engine.expectations.solver import solve
from nkpc_engine.expectations.system import system_from_equations
from nkpc_engine.model.requests.implications import ImplicationsSpec
from nkpc_engine.model.settings import Completing, Covariance
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT

LAGS = 2
CURVE = ModelSpec(
    "curve",
    "pi = c + gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s",
    ("c", "gamma_f", "gamma_b", "lambda"),
    instruments=("1", "pi(-1 to -2)", "s(-1 to -3)", "x(-1 to -2)"),
    estimator="2sls",
    covariance=Covariance("iid"),
    completing=Completing(lags=LAGS),
    robust_test="ar",
)
RICH = CURVE.replace(
    equation="pi = c + gamma_f*(pi(+1) + pi(+2))/2 + gamma_b*(pi(-1) + pi(-3))/2 + lambda*(s + s(-1)) + kappa*x(+1)",
    parameters=(*CURVE.parameters, "kappa"),
    instruments=("1", "pi(-1 to -3)", "s(-1 to -3)", "x(-1 to -2)"),
)


@cache
def columns(slope=0.2):
    equations = [f"pi = 0.4 + 0.5*pi(+1) + 0.3*pi(-1) + {slope}*s", "s = s(-1) - 0.7*s(-2)", "x = 1 + 0.8*x(-1)"]
    shocks = np.random.default_rng(3).standard_normal((160, 3)) * [0.2, 1, 3]
    return dict(zip(("pi", "s", "x"), simulate(solve(system_from_equations(equations)).motion, shocks).T, strict=True))


def request(spec=CURVE, values=None, series=None, **settings):
    spec = spec.replace(implications=ImplicationsSpec(**{"bands": False, **settings}))
    return ImplicationsRequest(Study(Analysis(series=series or {}), given=quarterly(**(values or columns()))), spec)


class BruteForce:
    """A path is (periods, n). The first `known` periods of each are given, and the rest are found."""

    def __init__(self, model):
        design, self.names = model.design, model.completed.var.variables
        self.data, self.rows = (
            np.column_stack([design.data[name].values for name in self.names]),
            model.completed.var.rows,
        )
        self.terms = list(zip(design.equation.terms, design.equation.coefficients(model.fit.theta), strict=True))
        regressors = np.array([self.regressors(self.data, row) for row in self.rows])
        self.var = np.linalg.lstsq(regressors, self.data[self.rows])[0]

    def regressors(self, path, row):
        return np.r_[1, path[row - LAGS : row].ravel()]

    def residual(self, path, row):
        values = (
            1 if term == CONSTANT else path[row + term.shift, self.names.index(term.name)] for term, _ in self.terms
        )
        return sum(c * value for (_, c), value in zip(self.terms, values, strict=True))

    def by_var(self, past, periods):
        path = np.vstack([past, np.zeros((periods, len(self.names)))])
        for row in range(len(past), len(path)):
            path[row] = self.regressors(path, row) @ self.var
        return path

    def foresight(self, past, driver=(), cost=0.0, periods=90):
        """Every equation holds in each of many periods, and inflation is flat after them. `driver` overrides s."""
        past, n = past[-4:], len(self.names)

        def errors(unknown):
            future = unknown.reshape(periods, n)
            path = np.vstack([past, future, future[-1], future[-1]])
            lagged = np.hstack(
                [np.ones((periods, 1)), *(path[4 - lag : 4 - lag + periods] for lag in range(LAGS, 0, -1))]
            )
            found = future - lagged @ self.var
            found[:, 0] = self.residual(path, np.arange(4, 4 + periods))
            found[0, 0] -= cost
            found[: len(driver), 1] = future[: len(driver), 1] - driver
            return found.ravel()

        at_zero = errors(np.zeros(periods * n))
        slopes = np.array([errors(unit) - at_zero for unit in np.eye(periods * n)]).T
        return np.linalg.solve(slopes, -at_zero).reshape(periods, n)

    def with_var_expectations(self, past, driver=(), periods=12):
        """Period by period, the inflation at which the equation holds if the free VAR forecasts from it."""
        path = past
        for period in range(periods):
            path = self.by_var(path, 1)
            path[-1, 1] = driver[period] if period < len(driver) else path[-1, 1]
            residuals = []
            for trial in (0.0, 1.0):
                path[-1, 0] = trial
                residuals.append(self.residual(self.by_var(path, 2), len(path) - 1))
            path[-1, 0] = residuals[0] / (residuals[0] - residuals[1])
        return path[len(past) :]
