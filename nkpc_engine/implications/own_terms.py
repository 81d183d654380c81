"""Terms that are leads and lags under another name: `diff(u)`, or a series that is an average of past inflation."""

from dataclasses import replace

import numpy as np

from nkpc_engine.formulas.syntax import Binary, Node, Number
from nkpc_engine.implications.formula_terms import Weights, linear_terms
from nkpc_engine.model.design import Design
from nkpc_engine.model.terms import CONSTANT, Term, term_series

_FURTHEST_SHIFT = 12
_ROUNDING = 1e-4


def with_own_terms(design: Design) -> Design:
    """The same equation with each such term written out. Its `w` is NaN where only the series has a value."""
    equation = design.equation
    by_name = {name: _written_out(name, design) for name in dict.fromkeys(term.name for term in equation.terms)}
    formulas: dict[Term, Node] = {}
    for term, formula in zip(equation.terms, equation.formulas, strict=True):
        for unshifted, weight in by_name[term.name].items():
            written = unshifted.moved(term.shift)
            part = formula if weight == 1 else Binary("*", Number(weight), formula)
            formulas[written] = Binary("+", formulas[written], part) if written in formulas else part
    if tuple(formulas) == equation.terms:
        return design
    return replace(
        design,
        equation=replace(equation, terms=tuple(formulas), formulas=tuple(formulas.values())),
        w=np.column_stack([term_series(term, design.data).values[design.kept] for term in formulas]),
        longest_lead=max(design.longest_lead, *(term.shift - equation.dependent.shift for term in formulas)),
    )


def _written_out(name: str, design: Design) -> Weights:
    term, dependent = Term(name), design.equation.dependent.name
    if term.is_deterministic or name == dependent:
        return {term: 1}
    return _as_dependent(term, design) or linear_terms(term.formula, design.data)


def _as_dependent(term: Term, design: Design) -> Weights | None:
    """The dependent variable's leads and lags, and the constant, that give a term exactly, with their weights."""
    reach = min(_FURTHEST_SHIFT, design.nobs // 8)
    candidates = [Term(design.equation.dependent.name, shift) for shift in range(-reach, reach + 1)]
    matrix = np.column_stack([term_series(each, design.data).values for each in (term, *candidates)])
    matrix = matrix[np.isfinite(matrix).all(axis=1)]
    if len(matrix) < 2 * len(candidates) or not np.ptp(matrix[:, 0]):
        return None
    means = matrix.mean(axis=0)
    values, shifted = matrix[:, 0] - means[0], matrix[:, 1:] - means[1:]
    tolerance = _ROUNDING * values.std()
    used = np.flatnonzero(np.abs(np.linalg.lstsq(shifted, values)[0]) * shifted.std(axis=0) > 10 * tolerance)
    weights = np.linalg.lstsq(shifted[:, used], values)[0]
    if np.abs(values - shifted[:, used] @ weights).max() > tolerance:
        return None
    written = {candidates[index]: float(f"{weight:.14g}") for index, weight in zip(used, weights, strict=True)}
    constant = float(means[0] - means[1:][used] @ weights)
    return written | {CONSTANT: constant} if abs(constant) > tolerance else written
