"""Splits one side of an equation into series terms and their coefficients."""

from collections.abc import Collection

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError, suggestion
from nkpc_engine.formulas.calculus import whole_number
from nkpc_engine.formulas.signatures import DETERMINISTIC, POINTWISE
from nkpc_engine.formulas.syntax import Binary, Call, Name, Negate, Node, Number, Period, Shift, unparse
from nkpc_engine.model.terms import CONSTANT, CONSTANT_WORDS, Term

Expansion = dict[Term, Node]
_ONE = Number(1.0)
_LONGEST_AVERAGE = 48


def expand(node: Node, symbols: Collection[str], data: Dataset | None) -> Expansion:
    """Each term's coefficient, as a formula in `symbols`. Without data, any other name is a series."""
    match node:
        case Number():
            return {CONSTANT: node}
        case Period(text):
            raise InputError(f"The period {text} can only stand in step or impulse.")
        case Name(name):
            return {CONSTANT: node} if name in symbols else {Term(_series_name(name, symbols, data)): _ONE}
        case Negate(operand):
            return combine("-", {}, expand(operand, symbols, data))
        case Shift(operand, offset):
            inner = expand(operand, symbols, data)
            if _is_coefficient(inner):
                raise InputError(f"'{unparse(operand)}' is a parameter, so it has no lag or lead.")
            return _moved(inner, offset)
        case Call():
            return _expand_call(node, symbols, data)
        case Binary(operator, left, right):
            first, second = expand(left, symbols, data), expand(right, symbols, data)
            if operator in "+-":
                return combine(operator, first, second)
            if _is_coefficient(second) and (operator != "^" or _is_coefficient(first)):
                return _scaled(first, operator, right)
            if operator == "*" and _is_coefficient(first):
                return _scaled(second, operator, left)
            raise _not_linear(node)


def combine(operator: str, first: Expansion, second: Expansion) -> Expansion:
    """The sum or the difference."""
    total = dict(first)
    for term, coefficient in second.items():
        if term in total:
            total[term] = Binary(operator, total[term], coefficient)
        else:
            total[term] = coefficient if operator == "+" else Negate(coefficient)
    return total


def _series_name(name: str, symbols: Collection[str], data: Dataset | None) -> str:
    if data is None:
        return name
    if not data.has(name):
        advice = f"{suggestion(name, [*data.series, *symbols])} A parameter must be listed among the parameters."
        if name.lower() in CONSTANT_WORDS:
            advice = " The constant is a listed parameter that stands alone, such as c."
        raise InputError(f"There is no series or parameter called '{name}'.{advice}")
    return data.resolve(name)


def _expand_call(call: Call, symbols: Collection[str], data: Dataset | None) -> Expansion:
    if call.function in DETERMINISTIC:
        return {Term(unparse(call)): _ONE}
    inner = expand(call.arguments[0], symbols, data)
    if call.function in POINTWISE and _is_coefficient(inner):
        return {CONSTANT: call}
    if call.function not in ("diff", "moving_average"):
        raise _not_linear(call)
    count = (*call.arguments, _ONE)[1]
    periods = whole_number(count, f"In {call.function}, the number of periods", 1, _LONGEST_AVERAGE)
    if call.function == "diff":
        return combine("-", inner, _moved(inner, -periods))
    total: Expansion = {}
    for lag in range(periods):
        total = combine("+", total, _moved(inner, -lag))
    return _scaled(total, "/", Number(periods))


def _is_coefficient(expansion: Expansion) -> bool:
    return set(expansion) == {CONSTANT}


def _moved(expansion: Expansion, offset: int) -> Expansion:
    return {term.moved(offset): coefficient for term, coefficient in expansion.items()}


def _scaled(expansion: Expansion, operator: str, factor: Node) -> Expansion:
    return {
        term: factor if operator == "*" and coefficient == _ONE else Binary(operator, coefficient, factor)
        for term, coefficient in expansion.items()
    }


def _not_linear(node: Node) -> InputError:
    return InputError(
        f"The equation must be linear in the series, and {unparse(node)} is not. Define that part as a series of "
        "its own, or, if one of its names is meant as a parameter, add it to the parameters."
    )
