"""An equation typeset on one line, however many lags it has."""

from html import escape

from nkpc_engine.errors import InputError
from nkpc_engine.estimation.lag_sums import lag_polynomials
from nkpc_engine.formulas.syntax import Negate, names, unparse
from nkpc_engine.formulas.typeset import equation_html
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT

_LONG = 160  # letters, below which an equation is shown as it is


def compact_html(spec: ModelSpec) -> str:
    """Each lag polynomial of a long equation becomes one term, such as `Σ b_k x_{t-k}` with its range of k."""
    symbols = (*spec.parameters, *spec.derived)
    try:
        equation = compile_equations(spec, None)[0] if len(spec.equation) > _LONG else None
    except InputError:
        equation = None
    polynomials = lag_polynomials(equation) if equation else []
    if equation is None or not polynomials:
        return equation_html(spec.equation, symbols)
    starts = {min(polynomial.places): polynomial for polynomial in polynomials}
    summed, summands = {place for polynomial in polynomials for place in polynomial.places}, []
    for place, (term, formula) in enumerate(zip(equation.terms, equation.formulas, strict=True)):
        if place in starts:
            series = _right_side(term.name, symbols).replace("<i>t</i></sub>", "<i>t</i>−<i>k</i></sub>")
            lags = f"<sub>{starts[place].first}</sub><sup>{starts[place].last}</sup>"
            summands.append(f"Σ{lags}&nbsp;<i>b</i><sub><i>k</i></sub>&nbsp;{series}")
        elif term != CONSTANT and term.is_deterministic:
            summands.append("dummies")
        elif place and place not in summed:
            coefficient = unparse(formula.operand if isinstance(formula, Negate) else Negate(formula))
            factor = coefficient if names(formula) == [coefficient] else f"({coefficient})"
            summands.append(_right_side(factor if term == CONSTANT else f"{factor}*{term.factor}", symbols))
    return f"{_right_side(str(equation.dependent), symbols)} = {' + '.join(dict.fromkeys(summands))}"


def _right_side(text: str, symbols: tuple[str, ...]) -> str:
    return equation_html(f"0 = {text}", symbols).partition(" = ")[2] or escape(text)
