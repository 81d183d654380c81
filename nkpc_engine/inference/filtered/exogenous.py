"""The exogenous regressors that a filtered test estimates at each point."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.inference.partialling import Partialled, first_defined, independent_columns
from nkpc_engine.model.collinearity import TOLERANCE, unit_columns
from nkpc_engine.model.terms import Term

_NEGLIGIBLE = 1e-9


class Exogenous(NamedTuple):
    values: Array
    """(B, T, n): the partialled regressors, then those whose coefficients the hypothesis settles."""
    free: int
    """How many are partialled."""
    has_own_lag: bool
    """Whether a lag of an endogenous series is among them. Without one, a persistent series needs the guard."""


def partialled_regressors(model: Partialled) -> Exogenous:
    """Only those whose coefficients are free and untested."""
    dependent = model.equation.dependent
    lags = [term.name == dependent.name and term.shift < dependent.shift for term in model.equation.terms]
    holds_level = bool((np.abs(model.directions[lags].sum(axis=0)) > _NEGLIGIBLE).any())
    return Exogenous(model.whole.w @ model.directions, len(model.names), holds_level)


def all_regressors(model: Partialled, instruments: Sequence[Term], sources: Collection[str]) -> Exogenous:
    """Every exogenous term, tested or not, so that all hypotheses on an equation share one statistic.

    If none is a lag of an endogenous series, the nearest instrument that is a lag of the dependent variable, or of
    one of its `sources`, joins them with a coefficient of zero. A purely forward curve, or one in the change of
    inflation, then shares the hybrid curve's statistic.
    """
    whole, terms, first = model.whole, model.equation.terms, first_defined(model.whole)
    directions, is_exogenous = _exogenous_combinations(whole.w[first], whole.q[first])
    columns: list[Array] = [whole.w @ model.directions, whole.w @ directions]
    endogenous = {term.name for term, exogenous in zip(terms, is_exogenous, strict=True) if not exogenous}
    has_own_lag = any(term.name in endogenous for term, known in zip(terms, is_exogenous, strict=True) if known)
    lags = [term for term in instruments if term.name in (terms[0].name, *sources) and term.shift < 0]
    if lags and not has_own_lag:
        nearest = max(lags, key=lambda term: (term.shift, term.name == terms[0].name, term.name))
        columns.append(whole.z[..., [instruments.index(nearest)]])
        has_own_lag = True
    values = np.concatenate(columns, axis=-1)
    return Exogenous(values[..., independent_columns(values[first])], len(model.names), has_own_lag)


def _exogenous_combinations(w: Array, q: Array) -> tuple[Array, Mask]:
    """(m, n): the combinations of terms that the instruments hold, single terms first. And which terms those are."""
    scaled = unit_columns(w)
    left = scaled - q @ (q.T @ scaled) / len(q)
    is_exogenous = np.linalg.norm(left, axis=0) < 10 * TOLERANCE
    identity = np.eye(w.shape[1])
    _, roots, axes = np.linalg.svd(left[:, ~is_exogenous], full_matrices=False)
    combined = axes[roots < 10 * TOLERANCE] / np.linalg.norm(w[:, ~is_exogenous], axis=0)
    return np.hstack([identity[:, is_exogenous], identity[:, ~is_exogenous] @ combined.T]), is_exogenous
