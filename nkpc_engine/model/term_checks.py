"""Refuses parameters that no instruments could tell apart, and warns about the dates and names of terms."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.errors import InputError, listing
from nkpc_engine.model.collinearity import first_dependence, unit_columns
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.terms import CONSTANT, Term


def require_identifiable(equations: Sequence[Equation], matrices: Sequence[Array]) -> None:
    """`matrices` holds the terms of each equation over the sample, or columns with the same cross-products."""
    jacobians = _checked_jacobians(tuple(equations))
    if not first_dependence(np.vstack([w @ slopes for w, slopes in zip(matrices, jacobians, strict=True)])):
        return
    for equation, w in zip(equations, matrices, strict=True):
        if tied := first_dependence(w[:, ::-1]):
            terms = [equation.terms[-1 - index] for index in reversed(tied)]
            raise InputError(f"The regressors {terms_named(terms)} are collinear over the sample. Remove one of them.")


@lru_cache(maxsize=64)
def _checked_jacobians(equations: tuple[Equation, ...]) -> list[Array]:
    """Each equation's derivatives in the parameters, at a point where they exist. These checks need no data."""
    parameters = equations[0].parameters
    affine = all(equation.affine is not None for equation in equations)
    points = parameters.start[None] if affine else parameters.trial_points(8)[::-1]
    pairs = [equation.linearised(points) for equation in equations]
    defined = np.all([np.isfinite(c).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2)) for c, slopes in pairs], axis=0)
    if not defined.any():
        raise InputError(
            "The equation's coefficients are undefined at and around the starting values. Look for a division by "
            "zero or the log of a negative number, and give other starting values."
        )
    point = int(defined.argmax())
    jacobian = np.vstack([slopes[point] for _, slopes in pairs])
    if tied := first_dependence(jacobian):
        names = [parameters.names[index] for index in tied]
        cause = "only a combination of them enters it" if len(names) > 1 else "it has no effect on any coefficient"
        raise InputError(f"The equation does not identify {listing(names)}: {cause}. Fix or remove {names[-1]}.")
    if _can_rescale(jacobian, [c[point] for c, _ in pairs]):
        raise InputError(
            "The equation does not identify its parameters: they can shrink all of its coefficients together, and "
            "the residual with them. Leave the dependent variable on the left only, or fix its coefficient."
        )
    return [slopes[point] for _, slopes in pairs]


def _can_rescale(jacobian: Array, coefficients: Sequence[Array]) -> bool:
    """Whether some change of the parameters only multiplies each equation's coefficients by a number."""
    owners = np.repeat(np.eye(len(coefficients)), [len(of_equation) for of_equation in coefficients], axis=0)
    directions = np.hstack([jacobian, owners * np.concatenate(coefficients)[:, None]])
    tied = first_dependence(unit_columns(directions.T).T)  # by rows too, since the coefficients have their own units
    return any(index >= jacobian.shape[1] for index in tied)


def terms_named(terms: Sequence[Term]) -> str:
    return listing("the constant" if term == CONSTANT else term for term in terms)


def term_warnings(equation: Equation, instruments: dict[Term, Series], data: Dataset) -> list[str]:
    filtered = dict.fromkeys(term.name for term, series in instruments.items() if series.lookahead == np.inf)
    future = [
        term
        for term, series in instruments.items()
        if (term.shift if series.lookahead == np.inf else series.lookahead) >= 1
    ]
    warnings = [
        f"The instrument {term} is dated t+1 or later, so it is not known when expectations are formed and is "
        "unlikely to be valid."
        for term in future
    ]
    warnings += [
        f"The instrument {name} is built by a two-sided filter, so even its lags hold future data. A real-time "
        "gap avoids this."
        for name in filtered
    ]
    warnings += [
        f"'{name}' names both a parameter and a series. In the equation it is the parameter."
        for name in equation.parameters.symbols
        if name in data.series
    ]
    return warnings


def copy_notes(copies: dict[str, Term]) -> list[str]:
    if not copies:
        return []
    named = listing(f"{name} is exactly {term}" for name, term in copies.items())
    return [f"In the data, {named}, so {'it is' if len(copies) == 1 else 'they are'} treated as dated so."]
