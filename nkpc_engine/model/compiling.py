"""A specification's equations, compiled and remembered."""

from contextlib import suppress
from functools import lru_cache

import numpy as np
from msgspec import msgpack

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError, listing
from nkpc_engine.formulas.parser import is_name, words
from nkpc_engine.formulas.signatures import SIGNATURES
from nkpc_engine.model.equation import Equation, compile_equation, without_terms
from nkpc_engine.model.panel.rule import absorbed_terms
from nkpc_engine.model.parameters import parameters_of
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.values import to_plain

_COMPILED_FROM = ("equation", "other_equations", "parameters", "derived", "start", "bounds", "fixed", "estimator")


def compile_equations(spec: ModelSpec, data: Dataset | None) -> list[Equation]:
    """The equation and, under system FIML, the others."""
    equations = _equations_as_written(spec, data)
    if spec.panel:
        equations = [without_terms(equations[0], absorbed_terms(spec.panel, equations[0].terms))]
    if not equations[0].parameters.names:
        raise InputError("The model has no free parameter to estimate.")
    return equations


def _equations_as_written(spec: ModelSpec, data: Dataset | None) -> list[Equation]:
    if data is None or _reads_alike_without(data, spec):
        parts = {field: getattr(spec, field) for field in _COMPILED_FROM}
        with suppress(InputError):  # the data make a better message
            return list(_remembered_equations(msgpack.encode(to_plain(parts))))
    return _compile_equations(spec, data)


def _reads_alike_without(data: Dataset, spec: ModelSpec) -> bool:
    """Whether every series is spelt as in the data, and none is named like a function."""
    for word in words(" ".join((spec.equation, *spec.other_equations))):
        if word.lower() in SIGNATURES:
            if data.has(word):
                return False
        elif word not in data.series and word not in spec.parameters and word not in spec.derived:
            return False
    return True


@lru_cache(maxsize=256)
def _remembered_equations(encoded: bytes) -> tuple[Equation, ...]:
    return tuple(_compile_equations(ModelSpec("model", **msgpack.decode(encoded)), None))


def _compile_equations(spec: ModelSpec, data: Dataset | None) -> list[Equation]:
    parameters = parameters_of(spec)
    equations = [compile_equation(text, parameters, data) for text in (spec.equation, *spec.other_equations)]
    used = [parameters.used_by(equation.formulas) for equation in equations]
    unused = [name for name in parameters.names if not any(name in in_equation for in_equation in used)]
    if unused:
        raise InputError(f"The equation does not identify {listing(unused)}, which it never uses. Remove or fix it.")
    if not spec.inputs.other_equations:
        equations = [equations[0].holding({name: np.nan for name in parameters.names if name not in used[0]})]
    return equations


def completing_variables(spec: ModelSpec, equation: Equation, data: Dataset) -> tuple[str, ...]:
    """The variables of the completing VAR, without the dependent one: those named, or else the equation's others."""
    named = [data.resolve(name) for name in spec.completing.variables]
    in_equation = [term.name for term in equation.terms if is_name(term.name)]
    return tuple(name for name in dict.fromkeys(named or in_equation) if name != equation.dependent.name)
