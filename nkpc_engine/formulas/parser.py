"""Text to syntax tree, by precedence climbing."""

import math
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, NoReturn

from nkpc_engine.errors import InputError, suggestion
from nkpc_engine.formulas.signatures import SIGNATURES
from nkpc_engine.formulas.syntax import (
    COMPARISONS,
    NEGATION,
    PRECEDENCE,
    Binary,
    Call,
    Name,
    Negate,
    Node,
    Number,
    Period,
    Shift,
    children,
)

MAX_LENGTH = 5000
MAX_NESTING = 50
MAX_CHAIN = 200
MAX_SHIFT = 1000

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    r"(?P<period>[0-9]{4}[QqMm:][0-9]{1,2}\b)|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<name>{_NAME})|(?P<sign>\*\*|[<>=!]=|\S)"
)
_SHIFT = re.compile(r"\(\s*([+-]?)\s*([0-9]+)\s*\)")
# Formulas get pasted from papers and word processors.
_TYPOGRAPHY = str.maketrans("−–×·", "--**")
_SPELLINGS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!="}

IsSeries = Callable[[str], bool]


class FormulaError(InputError):
    """A formula that does not parse. `position` is the offset of the fault in its text."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


def is_name(text: str) -> bool:
    """Whether the text can name a series or a parameter."""
    return re.fullmatch(_NAME, text) is not None


def parse(text: str, is_series: IsSeries | None = None) -> Node:
    """Parse a formula. `is_series` lets `exp(-1)` mean a lag when a series is named like a function."""
    return _sides(text, is_series, is_equation=False)[0]


def parse_equation(text: str, is_series: IsSeries | None = None) -> tuple[Node, Node]:
    """Parse `left = right`."""
    left, right = _sides(text, is_series, is_equation=True)
    return left, right


def _sides(text: str, is_series: IsSeries | None, is_equation: bool) -> tuple[Node, ...]:
    """Most texts read the same whatever the series are called, so their trees are remembered."""
    tree = _remembered(text, is_equation) if len(text) <= MAX_LENGTH else None
    return tree or _Parser(text, is_series, is_equation).sides()


@lru_cache(maxsize=4096)
def _remembered(text: str, is_equation: bool) -> tuple[Node, ...] | None:
    """None if the reading, or the message of a fault, depends on the series."""
    asked: list[str] = []

    def is_series(name: str) -> bool:
        asked.append(name)
        return False

    try:
        sides = _Parser(text, is_series, is_equation).sides()
    except FormulaError:
        return None
    return None if asked else sides


def words(text: str) -> set[str]:
    """The names in a text, those of functions among them."""
    return {match["name"] for match in _TOKEN.finditer(text) if match["name"]}


def substitute(text: str, new_names: dict[str, str]) -> str:
    """Replace names in a formula, an equation or a range of lags, and keep the rest as it was typed."""
    return _TOKEN.sub(lambda match: new_names.get(match["name"] or "", match[0]), text)


def _shallow(node: Node) -> Node:
    level = [node]
    for _ in range(MAX_CHAIN):
        level = [child for item in level for child in children(item)]
        if not level:
            return node
    raise FormulaError(f"The formula chains more than {MAX_CHAIN} operations. Split it into several series.")


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


class _Parser:
    def __init__(self, text: str, is_series: IsSeries | None, is_equation: bool = False) -> None:
        if len(text) > MAX_LENGTH:
            raise FormulaError(f"The formula has {len(text):,} characters. The limit is {MAX_LENGTH:,}.")
        if not text.strip():
            raise FormulaError("The formula is empty.")
        self.text = text.translate(_TYPOGRAPHY)
        self.is_series, self.is_equation = is_series, is_equation
        self.tokens = [
            _Token(match.lastgroup or "", _SPELLINGS.get(match[0], match[0]), match.start())
            for match in _TOKEN.finditer(self.text)
        ]
        self.tokens.append(_Token("end", "", len(text)))
        self.index = 0
        self.nesting = 0

    @property
    def token(self) -> _Token:
        return self.tokens[self.index]

    def take(self) -> _Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def fail(self, wanted: str) -> NoReturn:
        token = self.token
        instead = f"found '{token.text}' at character {token.position + 1}" if token.text else "the formula ends"
        advice = " To compare two values, write ==." if token.text == "=" and not self.is_equation else ""
        raise FormulaError(f"Expected {wanted}, but {instead}.{advice}", token.position)

    def expect(self, sign: str) -> None:
        if self.token.text != sign:
            self.fail(f"an operator such as * or '{sign}'")
        self.take()

    def sides(self) -> tuple[Node, ...]:
        """The whole text: one formula, or an equation's two."""
        sides = [self.expression()]
        if self.is_equation:
            self.expect("=")
            sides.append(self.expression())
        if self.token.kind != "end":
            self.fail("an operator such as + or *")
        return tuple(map(_shallow, sides))

    def expression(self, weakest: int = 1) -> Node:
        self.nesting += 1
        if self.nesting > 2 * MAX_NESTING:  # a bracket and its operator each take a level
            raise FormulaError(f"The formula is nested more than {MAX_NESTING} deep.", self.token.position)
        node = self.operand()
        while PRECEDENCE.get(self.token.text, 0) >= weakest:
            operator = self.take().text
            node = Binary(operator, node, self.expression(PRECEDENCE[operator] + (operator != "^")))
            if operator in COMPARISONS and self.token.text in COMPARISONS:
                raise FormulaError(
                    "Comparisons cannot be chained. For a < x < b, write (a < x)*(x < b).", self.token.position
                )
        self.nesting -= 1
        return node

    def operand(self) -> Node:
        token = self.token
        if token.kind in ("sign", "end") and token.text not in ("+", "-", "("):
            self.fail("a number, a name or '('")
        self.take()
        if token.kind == "number":
            if math.isinf(float(token.text)):
                raise FormulaError(f"The number {token.text} is too large.", token.position)
            return Number(float(token.text))
        if token.kind == "period":
            return Period(token.text.upper())
        if token.kind == "name":
            return self.named(token)
        if token.text == "(":
            inner = self.expression()
            self.expect(")")
            return self.shifted(inner)
        signed = self.expression(NEGATION)
        return Negate(signed) if token.text == "-" else signed

    def named(self, name: _Token) -> Node:
        function = name.text.lower()
        node: Node = Name(name.text)
        if self.token.text == "(":
            is_lag = _SHIFT.match(self.text, self.token.position) and (
                function not in SIGNATURES
                or (self.is_series(name.text) if self.is_series else SIGNATURES[function].fewest > 1)
            )
            if not is_lag:
                node = self.call(name)
        return self.shifted(node)

    def shifted(self, node: Node) -> Node:
        while match := _SHIFT.match(self.text, self.token.position):
            offset = float(match[1] + match[2])
            if abs(offset) > MAX_SHIFT:
                raise FormulaError(f"A lag or lead may be at most {MAX_SHIFT} periods.", match.start())
            while self.token.position < match.end():
                self.take()
            node = Shift(node, int(offset))
        return node

    def call(self, name: _Token) -> Node:
        signature = SIGNATURES.get(name.text.lower())
        if signature is None:
            raise FormulaError(self.why_no_function(name.text), name.position)
        self.take()
        arguments = [] if self.token.text == ")" else [self.expression()]
        while self.token.text == ",":
            self.take()
            arguments.append(self.expression())
        self.expect(")")
        if not signature.fewest <= len(arguments) <= signature.most:
            raise FormulaError(f"Write {name.text} as {signature.usage}.", name.position)
        return Call(name.text.lower(), tuple(arguments))

    def why_no_function(self, name: str) -> str:
        if self.is_series is not None and self.is_series(name):
            return (
                f"'{name}' is a series, not a function. Write a lag as {name}(-1) and a lead as {name}(+1). An "
                f"instrument can be a range, as in {name}(-1 to -4)."
            )
        if name in ("E", "Et", "E_t"):
            return f"'{name}' is not a function. A lead stands for its expectation, so write x(+1) alone."
        return (
            f"'{name}' is not a function.{suggestion(name, SIGNATURES)} For a lag write {name}(-1), and for a "
            f"product write {name}*(…)."
        )
