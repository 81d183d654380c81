"""The values that economic theory gives a model's main parameters."""

from math import inf

from nkpc_engine.model.design import compile_equations
from nkpc_engine.model.editing import find_weights
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.spec import ModelSpec

CALVO_NAMES = ("omega", "theta", "beta")
_SHARE, _POSITIVE = (0.0, 1.0), (0.0, inf)
_POLICY_RULE = {"beta": (0.0, 3.0), "gamma": (0.0, 3.0), "rho": _SHARE}


def is_calvo(equation: Equation) -> bool:
    """Whether the parameters are Calvo's deep ones, going by their usual names."""
    return equation.affine is None and "theta" in equation.parameters.names


def theory_ranges(spec: ModelSpec) -> dict[str, tuple[float, float]]:
    """The values that theory allows. A policy rule's responses are seldom above 3, but nothing forbids that."""
    ranges = plausible_ranges(spec)
    return {name: ends if ends == _SHARE else _POSITIVE for name, ends in ranges.items()}


def plausible_ranges(spec: ModelSpec) -> dict[str, tuple[float, float]]:
    """The weights on the future and the past are shares, and the slope is positive. Other parameters go by name."""
    equation, weights = compile_equations(spec, None)[0], find_weights(spec)
    parts = ((weights.slope, _POSITIVE), (weights.forward, _SHARE), (weights.backward, _SHARE))
    ranges = {name: ends for name, ends in parts if name}
    if is_calvo(equation):
        ranges |= dict.fromkeys(CALVO_NAMES, _SHARE)
    elif _POLICY_RULE.keys() <= set(spec.parameters) or (spec.template and spec.template.name == "taylor-rule"):
        ranges |= _POLICY_RULE
    return {name: ranges[name] for name in equation.parameters.symbols if name in ranges}
