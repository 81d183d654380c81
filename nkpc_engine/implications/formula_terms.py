"""Formulas as a simulation needs them: the linear ones written out as terms, and the others evaluated on paths."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.calculus import OPERATIONS, constant
from nkpc_engine.formulas.syntax import Binary, Call, Name, Negate, Node, Number, Shift, names, unparse
from nkpc_engine.model.terms import CONSTANT, Term, term_series

Weights = dict[Term, float]


def linear_terms(node: Node, data: Dataset, shift: int = 0) -> Weights:
    """The formula as a weighted sum. A part that is not linear in its series stays whole, as one term."""
    match node:
        case Number(value):
            return {CONSTANT: value}
        case Name(name):
            return {Term(data.resolve(name), shift): 1.0}
        case Shift(operand, offset):
            return linear_terms(operand, data, shift + offset)
        case Negate(operand):
            return _sum([(-1.0, linear_terms(operand, data, shift))])
        case Binary(operator, left, right):
            first, second = linear_terms(left, data, shift), linear_terms(right, data, shift)
            if operator in ("+", "-"):
                return _sum([(1.0, first), (1.0 if operator == "+" else -1.0, second)])
            if operator == "*" and list(first) == [CONSTANT]:
                return _sum([(first[CONSTANT], second)])
            if operator in ("*", "/") and list(second) == [CONSTANT] and second[CONSTANT]:
                return _sum([(OPERATIONS[operator](1.0, second[CONSTANT]), first)])
        case Call("diff" | "moving_average" | "almon", (operand, *_)) if names(operand):
            term_series(Term(unparse(node)), data)  # which checks the arguments
            return _sum([(weight, linear_terms(operand, data, shift - lag)) for lag, weight in _lag_weights(node)])
    return {Term(unparse(node), shift): 1.0}


def term_value(term: Term, read: Callable[[Term], Any]) -> Any:
    """`read` gives a dated series, or a part that holds no series, such as a dummy."""
    return _value(term.formula, term.shift, read)


def dated_series(term: Term, data: Dataset) -> list[Term]:
    """The leads and lags that a term reads. Raises InputError if it cannot be simulated."""
    dated = []

    def record(part: Term) -> np.float64:
        if not part.is_deterministic:
            dated.append(Term(data.resolve(part.name), part.shift))
        return np.float64(1)

    with np.errstate(all="ignore"):
        term_value(term, record)
    return dated


def _value(node: Node, shift: int, read: Callable[[Term], Any]) -> Any:
    def of(operand: Node, offset: int = 0) -> Any:
        return _value(operand, shift + offset, read)

    match node:
        case Number(value):
            return np.float64(value)
        case Name(name):
            return read(Term(name, shift))
        case Shift(operand, offset):
            return of(operand, offset)
        case Negate(operand):
            return -of(operand)
        case Binary(operator, left, right):
            return 1.0 * OPERATIONS[operator](of(left), of(right))
        case Call() if not names(node):
            return read(Term(unparse(node), shift))
        case Call(function, (operand,)) if function in OPERATIONS:
            return OPERATIONS[function](of(operand))
        case Call("min" | "max" as function, arguments):
            return reduce(np.minimum if function == "min" else np.maximum, map(of, arguments))
        case Call("if", (condition, then, otherwise)):
            return np.where(of(condition) != 0, of(then), of(otherwise))
        case Call("diff" | "moving_average" | "almon", (operand, *_)):
            return sum(weight * of(operand, -lag) for lag, weight in _lag_weights(node))
        case Call("dlog", (operand, *_)):
            return sum(weight * np.log(of(operand, -lag)) for lag, weight in _lag_weights(node))
    raise InputError(f"{unparse(node)} cannot be simulated period by period. Define it as a series first.")


def _lag_weights(call: Call) -> list[tuple[int, float]]:
    periods, *power = [round(constant(argument)) for argument in call.arguments[1:]] or [1]
    if call.function == "moving_average":
        return [(lag, 1 / periods) for lag in range(periods)]
    if call.function == "almon":
        return [(lag, float(lag) ** power[0]) for lag in range(periods + 1)]
    return [(0, 1.0), (periods, -1.0)]


def _sum(parts: list[tuple[float, Weights]]) -> Weights:
    total: Weights = {}
    for factor, weights in parts:
        for term, weight in weights.items():
            total[term] = total.get(term, 0.0) + float(factor * weight)
    return total
