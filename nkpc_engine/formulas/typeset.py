"""Names and equations as economists print them: π, γ with its subscript, and expectations."""

import re
from collections.abc import Collection
from html import escape

from nkpc_engine.errors import InputError
from nkpc_engine.formulas.parser import parse_equation
from nkpc_engine.formulas.syntax import (
    NEGATION,
    Binary,
    Call,
    Name,
    Negate,
    Node,
    Number,
    Shift,
    needs_brackets,
    precedence,
    takes_lag,
    unparse,
)

_LETTER_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
)
GREEK = dict(zip(_LETTER_NAMES.split(), "αβγδεζηθικλμνξπρστφχψω", strict=True))
_NO_BREAK = "\u00a0"  # a long equation then wraps between its terms
_SIGNS = {"+": "+", "-": "−", "<": "&lt;", "<=": "≤", ">": "&gt;", ">=": "≥", "==": "=", "!=": "≠"}
_SUBSCRIPTED = re.compile(rf"\b([{''.join(GREEK.values())}])_([^\W_]+)\b")


def split_symbol(name: str) -> tuple[str, str]:
    """A name's letter and subscript: `gamma_f` gives ("gamma", "f"). A word such as `price_index` stays whole."""
    stem, _, subscript = name.partition("_")
    if not subscript:
        stem = name.rstrip("0123456789")
        subscript = name[len(stem) :]
    is_letter = stem in GREEK or (len(stem) == 1 and stem.isalpha() and stem.islower())
    return (stem, subscript) if is_letter else (name, "")


def symbol_text(name: str) -> str:
    """For places without subscripts: `gamma_f` gives γ_f."""
    stem, _ = split_symbol(name)
    return GREEK.get(stem, stem) + name[len(stem) :]


def symbol_html(name: str, date: str = "") -> str:
    stem, subscript = split_symbol(name)
    below = ",".join(part for part in (escape(subscript), date) if part)
    return f"<i>{escape(GREEK.get(stem, stem))}</i>" + (f"<sub>{below}</sub>" if below else "")


def prose_html(text: str) -> str:
    """Plain text, escaped, with the subscripts of `symbol_text` lowered."""
    return _SUBSCRIPTED.sub(r"\1<sub>\2</sub>", escape(text)).replace("\n", "<br>")


def equation_html(text: str, parameters: Collection[str]) -> str:
    """The equation typeset, or its escaped text if it does not parse."""
    try:
        return " = ".join(formula_html(side, parameters) for side in parse_equation(text))
    except InputError:
        return escape(text)


def formula_html(node: Node, parameters: Collection[str], shift: int = 0) -> str:
    """Names that are not parameters are series, and get a date."""

    def inner(child: Node, bracket: bool = False) -> str:
        html = formula_html(child, parameters, shift)
        return f"({html})" if bracket else html

    match node:
        case Name(name) if name in parameters:
            return symbol_html(name)
        case Name(name):
            dated = symbol_html(name, "<i>t</i>" + (f"{shift:+d}".replace("-", "−") if shift else ""))
            return f"E<sub><i>t</i></sub>{dated}" if shift > 0 else dated
        case Shift(operand, offset):
            dated = formula_html(operand, parameters, shift + offset)
            return dated if takes_lag(operand) else f"({dated})"
        case Negate(operand):
            return "−" + inner(operand, precedence(operand) < NEGATION)
        case Call(function, arguments):
            return f"{function}({', '.join(map(inner, arguments))})"
        case Binary("^", left, right):
            return f"{inner(left, needs_brackets(node, True))}<sup>{inner(right)}</sup>"
        case Binary(operator, left, right):
            product = "·" if isinstance(right, Number | Negate) else _NO_BREAK
            sign = {"/": "/", "*": product}.get(operator) or f" {_SIGNS[operator]} "
            # Without its sign, a/b*c would read as a/(bc).
            after_fraction = operator == "*" and isinstance(left, Binary) and left.operator == "/"
            first = inner(left, needs_brackets(node, True) or after_fraction)
            return first + sign + inner(right, needs_brackets(node, False))
    return escape(unparse(node))
