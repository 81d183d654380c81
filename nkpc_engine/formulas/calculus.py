"""Values and exact derivatives of formulas in parameters, on arrays."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from nkpc_engine.errors import InputError
from nkpc_engine.formulas.signatures import PIECEWISE
from nkpc_engine.formulas.syntax import COMPARISONS, Binary, Call, Name, Negate, Node, Number, unparse

OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
}
# The slope in each argument, given the result and the arguments.
_SLOPES: dict[str, tuple[Callable[..., Any], ...]] = {
    "+": (lambda y, a, b: 1.0, lambda y, a, b: 1.0),
    "-": (lambda y, a, b: 1.0, lambda y, a, b: -1.0),
    "*": (lambda y, a, b: b, lambda y, a, b: a),
    "/": (lambda y, a, b: np.divide(1.0, b), lambda y, a, b: np.divide(-y, b)),
    "^": (lambda y, a, b: b * np.power(a, b - 1), lambda y, a, b: y * np.log(a)),
    "log": (lambda y, a: np.divide(1.0, a),),
    "exp": (lambda y, a: y,),
    "sqrt": (lambda y, a: np.divide(0.5, y),),
    "abs": (lambda y, a: np.sign(a),),
}


class Dual(NamedTuple):
    """A number or array, with its derivative in each parameter that it depends on."""

    value: Any
    slopes: Mapping[str, Any]


def evaluate(node: Node, scope: Mapping[str, Dual]) -> Dual:
    """Forward-mode differentiation. Names without slopes cost only their value."""
    match node:
        case Number(value):
            return Dual(value, {})
        case Name(name) if name in scope:
            return scope[name]
        case Negate(operand):
            return _apply("-", Dual(0.0, {}), evaluate(operand, scope))
        case Binary(operator, left, right) if operator not in COMPARISONS:
            return _apply(operator, evaluate(left, scope), evaluate(right, scope))
        case Call(function, (argument,)) if function in OPERATIONS:
            return _apply(function, evaluate(argument, scope))
    if is_piecewise(node):
        raise InputError(f"'{unparse(node)}' cannot stand here: comparisons, min, max and if apply to series only.")
    raise InputError(f"'{unparse(node)}' cannot stand here: only numbers and parameters can.")


def is_piecewise(node: Node) -> bool:
    """A comparison, min, max or if. None of them is smooth, so none may hold a parameter."""
    return node.function in PIECEWISE if isinstance(node, Call) else is_comparison(node)


def is_comparison(node: Node) -> bool:
    return isinstance(node, Binary) and node.operator in COMPARISONS


def _apply(operation: str, *operands: Dual) -> Dual:
    values = [operand.value for operand in operands]
    result = OPERATIONS[operation](*values)
    slopes: dict[str, Any] = {}
    for operand, rule in zip(operands, _SLOPES[operation], strict=True):
        if operand.slopes:
            outer = rule(result, *values)
            for name, inner in operand.slopes.items():
                slopes[name] = slopes[name] + outer * inner if name in slopes else outer * inner
    return Dual(result, slopes)


def degree(node: Node, degrees: Mapping[str, int]) -> int:
    """0 for a constant, 1 for an affine function and 2 for any other, given the same for each name."""
    match node:
        case Name(name):
            return degrees[name]
        case Negate(operand):
            return degree(operand, degrees)
        case Call(_, arguments):
            return 2 if any(degree(argument, degrees) for argument in arguments) else 0
        case Binary(operator, left, right):
            first, second = degree(left, degrees), degree(right, degrees)
            if operator in "+-":
                return max(first, second)
            if operator == "^":
                return 2 if first or second else 0
            return min(2, first + (second if operator == "*" else 2 * second))
    return 0


def constant(node: Node) -> float:
    """The value of a formula of numbers alone."""
    with np.errstate(all="ignore"):
        value = float(evaluate(node, {}).value)
    if not np.isfinite(value):
        raise InputError(f"'{unparse(node)}' is not a finite number.")
    return value


def whole_number(node: Node, role: str, low: int, high: int) -> int:
    """A function's argument that counts something."""
    value = constant(node)
    if value != round(value) or not low <= value <= high:
        raise InputError(f"{role} must be a whole number from {low} to {high}, not {unparse(node)}.")
    return int(value)
