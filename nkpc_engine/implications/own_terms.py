"""Series that are only leads and lags of the dependent variable under another name, such as an average of its past."""

from dataclasses import replace

import numpy as np

from nkpc_engine.formulas.syntax import Binary, Node, Number
from nkpc_engine.model.design import Design
from nkpc_engine.model.terms import CONSTANT, Term, term_series

_FURTHEST_SHIFT = 12
_ROUNDING = 1e-4


def with_own_terms(design: Design) -> Design:
    """The same equation with each such series written out. Its `w` is NaN where only the series has a value."""
    equation = design.equation
    formulas: dict[Term, Node] = {}
    for term, formula in zip(equation.terms, equation.formulas, strict=True):
        for own, weight in _written_out(term, design).items():
            part = formula if weight == 1 else Binary("*", Number(weight), formula)
            formulas[own] = Binary("+", formulas[own], part) if own in formulas else part
    if tuple(formulas) == equation.terms:
        return design
    return replace(
        design,
        equation=replace(equation, terms=tuple(formulas), formulas=tuple(formulas.values())),
        w=np.column_stack([term_series(term, design.data).values[design.kept] for term in formulas]),
        longest_lead=max(design.longest_lead, *(term.shift - equation.dependent.shift for term in formulas)),
    )


def _written_out(term: Term, design: Design) -> dict[Term, float]:
    """The leads, lags and constant that give a term exactly, with their weights. Otherwise, the term itself."""
    name, data = design.equation.dependent.name, design.data
    if term == CONSTANT or term.name == name:
        return {term: 1}
    reach = min(_FURTHEST_SHIFT, design.nobs // 8)
    own = [Term(name, shift) for shift in range(-reach, reach + 1)]
    matrix = np.column_stack([term_series(each, data).values for each in (term, *own)])
    matrix = matrix[np.isfinite(matrix).all(axis=1)]
    if len(matrix) < 2 * len(own) or not np.ptp(matrix[:, 0]):
        return {term: 1}
    means = matrix.mean(axis=0)
    values, shifted = matrix[:, 0] - means[0], matrix[:, 1:] - means[1:]
    tolerance = _ROUNDING * values.std()
    used = np.flatnonzero(np.abs(np.linalg.lstsq(shifted, values)[0]) * shifted.std(axis=0) > 10 * tolerance)
    weights = np.linalg.lstsq(shifted[:, used], values)[0]
    if np.abs(values - shifted[:, used] @ weights).max() > tolerance:
        return {term: 1}
    found = {own[index]: float(f"{weight:.14g}") for index, weight in zip(used, weights, strict=True)}
    constant = float(means[0] - means[1:][used] @ weights)
    return found | {CONSTANT: constant} if abs(constant) > tolerance else found
