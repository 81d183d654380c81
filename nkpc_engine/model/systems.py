"""Edits to the other equations that make a model a system."""

from collections.abc import Sequence
from itertools import count
from string import ascii_lowercase

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.model.editing import with_equation
from nkpc_engine.model.equation import compile_equation
from nkpc_engine.model.parameters import parameters_of
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT, Term, parse_terms

_OFFERED_LAGS = 4


def offered_terms(spec: ModelSpec, data: Dataset) -> tuple[list[Term], list[Term]]:
    """Terms for a new equation's left side, the likeliest first, and for its right side."""
    dependent, *regressors = compile_equation(spec.equation, parameters_of(spec), data).terms
    listed = [dependent, *regressors, *parse_terms(spec.instruments, data)]
    series = list(dict.fromkeys(term.name for term in listed if is_name(term.name)))
    usual = [Term(name, -lag) for name in series for lag in range(_OFFERED_LAGS + 1)]
    left = [term for term in (*regressors, *usual) if is_name(term.name) and term.shift >= 0 and term != dependent]
    order = list(dict.fromkeys(term.name for term in (CONSTANT, *listed)))
    right = sorted({CONSTANT, *listed, *usual}, key=lambda term: (order.index(term.name), -term.shift))
    return list(dict.fromkeys(left)), right


def draft_equation(left: Term, right: Sequence[Term], spec: ModelSpec, data: Dataset) -> str:
    """A linear equation whose parameters, such as a0, a1 and a2, have names that nothing else has."""
    taken = {*spec.parameters, *spec.derived}
    stems = (letter * length for length in count(1) for letter in ascii_lowercase)
    candidates = ([f"{stem}{index}" for index in range(len(right) + 1)] for stem in stems)
    free = next(symbols for symbols in candidates if not any(name in taken or data.has(name) for name in symbols))
    slopes = [term for term in right if term != CONSTANT]
    parts = [f"{name}*{term.factor}" for name, term in zip(free[1:], slopes, strict=False)]
    if CONSTANT in right:
        parts.insert(0, free[0])
    return f"{left} = {' + '.join(parts)}"


def with_other_equations(spec: ModelSpec, texts: Sequence[str], data: Dataset) -> ModelSpec:
    """The model with these equations. Their new names become parameters, and those that no equation uses now go."""
    edited = spec
    for number, text in enumerate(texts, 1):
        try:
            edited = with_equation(spec.replace(other_equations=tuple(texts[:number])), spec.equation, data)
            compile_equation(text, parameters_of(edited), data)
        except InputError as error:
            raise InputError(f"In equation {number}: {str(error).removeprefix('In the equation: ')}") from error
    return edited if texts else with_equation(spec.replace(other_equations=()), spec.equation, data)
