"""Splits one side of an equation into series terms and their coefficients."""

from collections.abc import Collection, Iterable, Sequence

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError, listing, suggestion
from nkpc_engine.formulas.calculus import is_comparison, is_piecewise, whole_number
from nkpc_engine.formulas.signatures import DETERMINISTIC, POINTWISE
from nkpc_engine.formulas.syntax import Binary, Call, Name, Negate, Node, Number, Period, Shift, names, renamed, unparse
from nkpc_engine.model.terms import CONSTANT, CONSTANT_WORDS, Term

Expansion = dict[Term, Node]
_Sums = dict[Term, dict[Node, float]]
"""Each term's coefficient as a weighted sum of formulas. Differences and averages then change only the weights,
where a tree would double with each one."""

_ONE = Number(1.0)
_LONGEST_AVERAGE = 48
# An equation is expanded at each keystroke, so these bound the time that it takes.
_MOST_TERMS, _MOST_AVERAGED, _MOST_PRODUCTS = 1000, 5000, 100


def expand(node: Node, symbols: Collection[str], data: Dataset | None) -> Expansion:
    """Each term's coefficient, as a formula in `symbols`. Without data, any other name is a series."""
    return {term: _formula(weights) for term, weights in _expand(node, symbols, data).items()}


def combine(operator: str, first: Expansion, second: Expansion) -> Expansion:
    """The sum or the difference."""
    total = dict(first)
    for term, coefficient in second.items():
        if term in total:
            total[term] = Binary(operator, total[term], coefficient)
        else:
            total[term] = coefficient if operator == "+" else Negate(coefficient)
    return total


def _expand(node: Node, symbols: Collection[str], data: Dataset | None) -> _Sums:
    if is_piecewise(node):
        return _single(_formula_term(node, symbols, data))
    match node:
        case Number():
            return _single(CONSTANT, node)
        case Period(text):
            raise InputError(f"The period {text} can only stand in step, impulse or during.")
        case Name(name):
            return _single(CONSTANT, node) if name in symbols else _single(Term(_series_name(name, symbols, data)))
        case Negate(operand):
            return _summed([(_expand(operand, symbols, data), -1, 0)])
        case Shift(operand, offset):
            inner = _expand(operand, symbols, data)
            if _is_coefficient(inner):
                raise InputError(f"'{unparse(operand)}' is a parameter, so it has no lag or lead.")
            return _summed([(inner, 1, offset)])
        case Call():
            return _expand_call(node, symbols, data)
        case Binary(_, left, right):
            return _expand_binary(node, _expand(left, symbols, data), _expand(right, symbols, data))


def _series_name(name: str, symbols: Collection[str], data: Dataset | None) -> str:
    if data is None:
        return name
    if not data.has(name):
        advice = f"{suggestion(name, [*data.series, *symbols])} A parameter must be listed among the parameters."
        if name.lower() in CONSTANT_WORDS:
            advice = " The constant is a listed parameter that stands alone, such as c."
        raise InputError(f"There is no series or parameter called '{name}'.{advice}")
    return data.resolve(name)


def _formula_term(node: Node, symbols: Collection[str], data: Dataset | None) -> Term:
    if inside := [name for name in names(node) if name in symbols]:
        raise InputError(
            f"Comparisons, min, max and if may hold series and numbers only, and {unparse(node)} holds the parameter "
            f"{listing(inside)}. Write a threshold as a number; the curve templates can search for one."
        )
    return Term(unparse(renamed(node, {name: _series_name(name, symbols, data) for name in names(node)})))


def _expand_call(call: Call, symbols: Collection[str], data: Dataset | None) -> _Sums:
    if call.function in DETERMINISTIC:
        return _single(Term(unparse(call)))
    if call.function in ("almon", "present_value") and not set(names(call)).intersection(symbols):
        return _single(_formula_term(call, symbols, data))
    inner = _expand(call.arguments[0], symbols, data)
    if call.function in POINTWISE and _is_coefficient(inner):
        return _single(CONSTANT, Call(call.function, (_formula(inner[CONSTANT]),)))
    if call.function not in ("diff", "moving_average"):
        raise _not_linear(call)
    count = (*call.arguments, _ONE)[1]
    periods = whole_number(count, f"In {call.function}, the number of periods", 1, _LONGEST_AVERAGE)
    if call.function == "diff":
        return _summed([(inner, 1, 0), (inner, -1, -periods)])
    if periods * len(inner) > _MOST_AVERAGED:
        raise _too_long()
    return _summed((inner, 1 / periods, -lag) for lag in range(periods))


def _expand_binary(node: Binary, first: _Sums, second: _Sums) -> _Sums:
    operator = node.operator
    if _is_coefficient(first) and _is_coefficient(second):
        return _single(CONSTANT, _applied(operator, _formula(first[CONSTANT]), _formula(second[CONSTANT])))
    if operator in "+-":
        return _summed([(first, 1, 0), (second, 1 if operator == "+" else -1, 0)])
    if operator != "^" and _is_coefficient(second):
        return _scaled(first, operator, _formula(second[CONSTANT]))
    if operator == "*" and _is_coefficient(first):
        return _scaled(second, operator, _formula(first[CONSTANT]))
    if operator == "*" and (_are_switches(first) or _are_switches(second)):
        if len(first) * len(second) > _MOST_PRODUCTS:
            raise _too_long()
        return _summed(
            (_scaled({_product(one, other): weights}, "*", _formula(factor)), 1, 0)
            for one, factor in first.items()
            for other, weights in second.items()
        )
    raise _not_linear(node)


def _are_switches(sums: _Sums) -> bool:
    """Whether they are dummies, trends or comparisons. A product of two series is more often a slip than meant."""
    return all(term.is_deterministic or is_comparison(term.formula) for term in sums)


def _product(one: Term, other: Term) -> Term:
    if CONSTANT in (one, other):
        return other if one == CONSTANT else one
    return Term(unparse(Term(f"{one.factor}*{other.factor}").formula))


def _single(term: Term, coefficient: Node = _ONE) -> _Sums:
    return {term: {coefficient: 1.0}}


def _is_coefficient(sums: _Sums) -> bool:
    return sums.keys() == {CONSTANT}


def _summed(parts: Iterable[tuple[_Sums, float, int]]) -> _Sums:
    """Each part comes with a weight and a shift in time."""
    total: _Sums = {}
    size = 0
    for sums, scale, offset in parts:
        for term, weights in sums.items():
            summed = total.setdefault(term.moved(offset), {})
            size -= len(summed)
            for formula, weight in weights.items():
                summed[formula] = summed.get(formula, 0.0) + scale * weight
            size += len(summed)
        if size > _MOST_TERMS:
            raise _too_long()
    return total


def _scaled(sums: _Sums, operator: str, factor: Node) -> _Sums:
    return {
        term: {_applied(operator, formula, factor): weight for formula, weight in weights.items()}
        for term, weights in sums.items()
    }


def _applied(operator: str, left: Node, right: Node) -> Node:
    return right if operator == "*" and left == _ONE else Binary(operator, left, right)


def _formula(weights: dict[Node, float]) -> Node:
    def weighted(formula: Node, weight: float) -> Node:
        size = formula if abs(weight) == 1 else _applied("*", formula, Number(abs(weight)))
        return Negate(size) if weight < 0 else size

    return _total([weighted(formula, weight) for formula, weight in weights.items()])


def _total(summands: Sequence[Node]) -> Node:
    """In halves, so that a long sum is not a deep tree."""
    half = (len(summands) + 1) // 2
    return summands[0] if len(summands) == 1 else Binary("+", _total(summands[:half]), _total(summands[half:]))


def _too_long() -> InputError:
    return InputError(
        "Written out, it would have too many terms. Define its differences, averages or products as series."
    )


def _not_linear(node: Node) -> InputError:
    return InputError(
        f"The equation must be linear in the series, and {unparse(node)} is not. Define that part as a series of "
        "its own, or, if one of its names is meant as a parameter, add it to the parameters."
    )
