"""The values that economic theory gives a model's main parameters."""

import re
from math import inf

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.formulas.syntax import Name
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.editing import find_weights
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.templates.base import SeriesKind
from nkpc_engine.model.templates.guessing import looks_like
from nkpc_engine.model.terms import Term, term_ancestry

CALVO_NAMES = ("omega", "theta", "beta")
_SHARE, _POSITIVE = (0.0, 1.0), (0.0, inf)
_POLICY_RULE = {"beta": (0.0, 3.0), "gamma": (0.0, 3.0), "rho": _SHARE}
_BY_SIGN = {1: _POSITIVE, -1: (-inf, 0.0), 0: None}
_UNEMPLOYMENT = re.compile(r"^(u|ur|unrate|urx|mgsx|u_?gap)(_\w+|\d+)?$|unemp|jobless|_une$", re.IGNORECASE)
_ACTIVE = ("s", "mc", "tightness")
"""The recipes' names, which may have a country after them."""
_CLEAR_CORRELATION = 0.5


def is_calvo(equation: Equation) -> bool:
    """Whether the parameters are Calvo's deep ones, going by their usual names."""
    return equation.affine is None and "theta" in equation.parameters.names


def theory_ranges(spec: ModelSpec, data: Dataset | None = None) -> dict[str, tuple[float, float]]:
    """The values that theory allows. Intervals are held to them, so a parameter whose part is in doubt gets none.

    Without data, a series is judged by its name alone.
    """
    equation, weights = compile_equations(spec, None)[0], find_weights(spec)
    dependent, *regressors = equation.terms
    ranges: dict[str | None, tuple[float, float] | None] = {}
    if _is_policy_rule(spec) and not is_calvo(equation):
        gaps = [term for term in regressors if _sign_of(equation, "gamma", [term])]
        follows_activity = len(gaps) == 1 and _activity_sign(gaps[0].name, data) * _sign_of(equation, "gamma", gaps) > 0
        ranges = {"beta": _POSITIVE, "gamma": _POSITIVE if follows_activity else None, "rho": _SHARE}
    else:
        if weights.forward:
            # One of several lags or leads may well lie outside [0, 1]. Only their sum is a share.
            for name, side in ((weights.forward, 1), (weights.backward, -1)):
                terms = [
                    term
                    for term in regressors
                    if term.name == dependent.name and side * (term.shift - dependent.shift) > 0
                ]
                if len(terms) < 2 or name in spec.derived:
                    ranges[name] = _SHARE
        if weights.slope and weights.forcing:
            expected = _expected_sign(dependent.name, weights.forcing.name, data)
            ranges[weights.slope] = _BY_SIGN[expected * _sign_of(equation, weights.slope, [weights.forcing])]
        if is_calvo(equation):
            ranges |= dict.fromkeys(CALVO_NAMES, _SHARE)
    return {name: ends for name in equation.parameters.symbols if (ends := ranges.get(name))}


def plausible_ranges(spec: ModelSpec) -> dict[str, tuple[float, float]]:
    """Where estimates usually lie, which only guides a picture's range and the wording."""
    equation, weights = compile_equations(spec, None)[0], find_weights(spec)
    parts = ((weights.slope, _POSITIVE), (weights.forward, _SHARE), (weights.backward, _SHARE))
    ranges = {name: ends for name, ends in parts if name}
    if is_calvo(equation):
        ranges |= dict.fromkeys(CALVO_NAMES, _SHARE)
    elif _is_policy_rule(spec):
        ranges |= _POLICY_RULE
    return {name: ranges[name] for name in equation.parameters.symbols if name in ranges}


def _is_policy_rule(spec: ModelSpec) -> bool:
    return _POLICY_RULE.keys() <= set(spec.parameters) or bool(spec.template and spec.template.name == "taylor-rule")


def _sign_of(equation: Equation, name: str, terms: list[Term]) -> int:
    """Whether the parameter raises or lowers these terms' coefficients on the right side. 0 if neither."""
    parameters = equation.parameters
    if name not in parameters.symbols:
        return 0
    theta = parameters.trial_points(2)[0]
    coefficients, jacobian = equation.linearised(theta)
    rows = [equation.terms.index(term) for term in terms]
    if name in parameters.names:
        effect = jacobian[rows, parameters.names.index(name)].sum()
    else:
        effect = coefficients[rows].sum() * parameters.values([Name(name)], theta)[0]
    return int(np.sign(np.nan_to_num(-effect * coefficients[0])))


def _expected_sign(dependent: str, driver: str, data: Dataset | None) -> int:
    """Activity raises inflation, and the interest rate lowers output. 0 for any other pair."""
    if _is_kind("inflation", dependent, data) or _is_kind("inflation-gap", dependent, data):
        return _activity_sign(driver, data)
    is_rate = _is_kind("rate", driver, data) or driver == "real_rate"
    return -1 if _is_kind("gap", dependent, data) and is_rate else 0


def _activity_sign(name: str, data: Dataset | None) -> int:
    """1 for a series that rises in a boom, -1 for one that falls, and 0 if that is not known."""
    if data is None or not data.has(name):
        return -1 if _UNEMPLOYMENT.search(name) else int(_is_kind("cost", name, data) or _is_kind("gap", name, data))
    name = data.resolve(name)
    origins = [origin for origin in term_ancestry(Term(name), data) if not data.is_built(origin)]
    jobless = [each for each in origins if _UNEMPLOYMENT.search(each) or _UNEMPLOYMENT.search(data[each].label)]
    if jobless:  # a formula may turn it round, as vacancies per unemployed do
        correlation = max((_correlation(data[name].values, data[each].values) for each in jobless), key=abs)
        return -int(np.sign(correlation)) if abs(correlation) > _CLEAR_CORRELATION else 0
    if _UNEMPLOYMENT.search(name):
        return 0
    return int(_is_kind("cost", name, data) or _is_kind("gap", name, data) or name.partition("_")[0] in _ACTIVE)


def _is_kind(kind: SeriesKind, name: str, data: Dataset | None) -> bool:
    series = data[name] if data and data.has(name) else Series(np.empty(0))
    return looks_like(kind, name, series) and not series.label.lstrip().startswith("-")


def _correlation(first: Array, second: Array) -> float:
    first, second = (values.ravel() for values in np.broadcast_arrays(first, second))
    known = np.isfinite(first + second)
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.corrcoef(first[known], second[known])[0, 1])) if known.sum() > 2 else 0.0
