"""Finds the instruments that may belong in the equation itself (Bårdsen, Jansen and Nymoen 2002, section 5.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nkpc_engine.arrays import Array, solve
from nkpc_engine.diagnostics.auxiliary import without
from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.validity import Validity
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, chi_squared
from nkpc_engine.model.collinearity import in_span
from nkpc_engine.model.terms import Term

MOST_SUGGESTED = 4


@dataclass(frozen=True)
class Omitted:
    terms: tuple[Term, ...]
    test: Outcome
    """That their coefficients in the equation are zero: the fall in J when they join it."""


def movable_instruments(estimated: EstimatedEquation) -> tuple[Term, ...]:
    """The instruments that are not regressors already."""
    if estimated.obstacle:
        return ()
    design = estimated.design
    inside = in_span(design.z, design.w @ estimated.regressors.loadings)
    return tuple(term for term, is_inside in zip(design.instruments, inside, strict=True) if not is_inside)


def omitted_terms(estimated: EstimatedEquation, j_tests: Validity | NotApplicable) -> Omitted:
    """The instruments that explain the dependent variable directly, and whether the equation can do without them.

    A true forward-looking equation has such instruments too, since they forecast the future. Only the test tells.
    """
    terms = _chosen(estimated)
    if not terms:
        return Omitted(terms, NotApplicable("No instrument stands out as missing from the equation."))
    return Omitted(terms, direct_effect(estimated, j_tests, terms))


def direct_effect(estimated: EstimatedEquation, j_tests: Validity | NotApplicable, terms: Sequence[Term]) -> Outcome:
    """That some instruments have no place in the equation: the fall in J, with the MA covariance, when they join."""
    if isinstance(j_tests, NotApplicable):
        return j_tests
    assert estimated.two_stage is not None
    if not set(terms) <= set(movable_instruments(estimated)):
        return NotApplicable("Some of these instruments are in the equation already.")
    if len(terms) > len(estimated.design.instruments) - len(estimated.design.parameters):
        return NotApplicable("Too few instruments would be left.")
    design, moments = estimated.design, estimated.moments
    added = design.z[:, [design.instruments.index(term) for term in terms]]
    u = estimated.residuals(estimated.two_stage)
    x = design.w @ design.equation.linearised(estimated.two_stage)[1]
    weighted = solve(j_tests.ma_root, moments.q[0].T @ np.column_stack([u, x, added])) / np.sqrt(design.nobs)
    if not np.isfinite(weighted).all():
        return NotApplicable("The moments' covariance is singular.")
    before, after = (without(weighted[:, 0], columns) for columns in (weighted[:, 1 : -len(terms)], weighted[:, 1:]))
    return chi_squared(float(before @ before - after @ after), len(terms))


def _chosen(estimated: EstimatedEquation) -> tuple[Term, ...]:
    """Forward selection by Schwarz's criterion, in the OLS regression of the dependent variable on all but leads."""
    design, candidates = estimated.design, list(movable_instruments(estimated))
    known = [index for index, term in enumerate(design.equation.terms) if index and not estimated.is_lead(term)]
    given = design.w[:, known]
    pool = design.z[:, [design.instruments.index(term) for term in candidates]]
    sizes = (pool**2).sum(axis=0)
    left = without(np.column_stack([pool, design.w[:, 0]]), given)
    chosen: list[int] = []
    while len(chosen) < min(MOST_SUGGESTED, len(candidates), len(design.instruments) - len(design.parameters)):
        shares = _explained_shares(left[:, -1], left[:, :-1], sizes)
        best = int(shares.argmax())
        if not design.nobs * -np.log1p(-shares[best]) > np.log(design.nobs):
            break
        chosen.append(best)
        left = without(left, left[:, [best]])
    return tuple(candidates[index] for index in sorted(chosen))


def _explained_shares(y: Array, pool: Array, sizes: Array) -> Array:
    lengths = (pool**2).sum(axis=0)
    return np.where(lengths > 1e-16 * sizes, np.minimum((y @ pool) ** 2 / lengths / (y @ y), 1 - 1e-15), 0.0)
