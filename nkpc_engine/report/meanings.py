"""What a model's parameters mean, in a few words each."""

import re
from collections.abc import Iterable

import numpy as np

from nkpc_engine.errors import InputError
from nkpc_engine.formulas.syntax import Name
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.design import compile_equations
from nkpc_engine.model.editing import find_weights
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT, Term

_INFLATION = re.compile(r"pi|pi_\w+|π|infl\w*", re.IGNORECASE)


def shared_meanings(specs: Iterable[ModelSpec]) -> dict[str, str]:
    """For models side by side. A name that means two things gets neither."""
    found: dict[str, set[str]] = {}
    for spec in specs:
        for name, meaning in meanings(spec).items():
            found.setdefault(name, set()).add(meaning)
    return {name: texts.pop() for name, texts in found.items() if len(texts) == 1}


def meanings(spec: ModelSpec) -> dict[str, str]:
    """The template's words, or else the term that a parameter multiplies."""
    try:
        return _read_off(spec)
    except InputError:
        return {}


def _read_off(spec: ModelSpec) -> dict[str, str]:
    equation, weights = compile_equations(spec, None)[0], find_weights(spec)
    parameters, dependent = equation.parameters, equation.dependent
    points = parameters.spread(4)[1:]
    values = parameters.values([Name(name) for name in parameters.symbols], points).T
    coefficients = -equation.coefficients(points).T

    def series(name: str) -> str:
        return "inflation" if _INFLATION.fullmatch(name) else symbol_text(name)

    def words(term: Term) -> str:
        if term.shift > 0:
            return f"expected {series(term.name)}" + f", {term.shift} ahead" * (term.shift > 1)
        return "constant" if term == CONSTANT else series(term.name) + f", lag {-term.shift}" * (term.shift < 0)

    found = {
        name: f"slope on {words(term)}" if name == weights.slope and weights.forward else words(term)
        for term, coefficient in zip(equation.terms[1:], coefficients[1:], strict=True)
        for name, value in zip(parameters.symbols, values, strict=True)
        if np.allclose(np.abs(value), np.abs(coefficient), rtol=1e-9, atol=0)
    }
    own = {weights.forward: f"expected {series(dependent.name)}", weights.backward: f"lagged {series(dependent.name)}"}
    return found | {name: text for name, text in own.items() if name}
