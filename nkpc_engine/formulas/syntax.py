"""The tree that a formula is parsed into, and the way back to text."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Period:
    text: str


@dataclass(frozen=True)
class Shift:
    """A lead (positive offset) or a lag."""

    operand: Node
    offset: int


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True)
class Negate:
    operand: Node


@dataclass(frozen=True)
class Binary:
    operator: str
    left: Node
    right: Node


Node = Number | Name | Period | Shift | Call | Negate | Binary

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
PRECEDENCE = dict.fromkeys(COMPARISONS, 1) | {"+": 2, "-": 2, "*": 3, "/": 3, "^": 5}
NEGATION = 4
_ATOM = 6


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Shift(operand) | Negate(operand):
            return (operand,)
        case Call(_, arguments):
            return arguments
        case Binary(_, left, right):
            return (left, right)
    return ()


def walk(node: Node) -> Iterator[Node]:
    """Every node, in reading order."""
    pending = [node]
    while pending:
        current = pending.pop()
        yield current
        pending.extend(reversed(children(current)))


def names(node: Node) -> list[str]:
    """The names in a formula, once each, in reading order."""
    return list(dict.fromkeys(item.name for item in walk(node) if isinstance(item, Name)))


def renamed(node: Node, new_names: dict[str, str]) -> Node:
    """The formula with some names replaced."""
    match node:
        case Name(name):
            return Name(new_names.get(name, name))
        case Shift(operand, offset):
            return Shift(renamed(operand, new_names), offset)
        case Negate(operand):
            return Negate(renamed(operand, new_names))
        case Call(function, arguments):
            return Call(function, tuple(renamed(argument, new_names) for argument in arguments))
        case Binary(operator, left, right):
            return Binary(operator, renamed(left, new_names), renamed(right, new_names))
    return node


def precedence(node: Node) -> int:
    if isinstance(node, Binary):
        return PRECEDENCE[node.operator]
    return NEGATION if isinstance(node, Negate) or (isinstance(node, Number) and node.value < 0) else _ATOM


def needs_brackets(parent: Binary, on_left: bool) -> bool:
    parent_rank, child = PRECEDENCE[parent.operator], precedence(parent.left if on_left else parent.right)
    return child < parent_rank or (
        child == parent_rank and (parent.operator in COMPARISONS or on_left == (parent.operator == "^"))
    )


def takes_lag(node: Node) -> bool:
    """Whether a lag can follow it without brackets."""
    return isinstance(node, Name | Call | Shift)


def unparse(node: Node) -> str:
    """Text that parses back to the same tree."""
    match node:
        case Number(value):
            return repr(float(value)).removesuffix(".0")
        case Name(text) | Period(text):
            return text
        case Shift(operand, offset):
            return f"{_bracketed(operand, not takes_lag(operand))}({offset:+d})"
        case Call(function, arguments):
            return f"{function}({', '.join(map(unparse, arguments))})"
        case Negate(operand):
            return f"-{_bracketed(operand, precedence(operand) < NEGATION)}"
        case Binary(operator, left, right):
            sign = operator if operator in "*/^" else f" {operator} "
            return _bracketed(left, needs_brackets(node, True)) + sign + _bracketed(right, needs_brackets(node, False))


def _bracketed(node: Node, needed: bool) -> str:
    return f"({unparse(node)})" if needed else unparse(node)
