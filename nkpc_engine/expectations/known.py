"""Dummies and trends: regressors that need no VAR, and what agents expect of them."""

from collections.abc import Sequence

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.expectations.layout import Motion
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.model.collinearity import in_span
from nkpc_engine.model.design import Design
from nkpc_engine.model.terms import Term, term_series


def is_known(name: str, design: Design) -> bool:
    """A dummy or trend, whether a formula made it or it came in a file."""
    series = term_series(Term(name), design.data)
    if series.lookahead == -np.inf or not is_name(name):
        return bool(series.lookahead == -np.inf)
    values = series.values[design.kept]
    return len(np.unique(values)) <= 2 or bool(np.ptp(np.diff(values) / np.diff(design.kept)) <= 1e-12 * np.ptp(values))


def expected_motion(terms: Sequence[Term], design: Design) -> Motion:
    """Trends and full sets of seasonals are foreseen: each period's values follow exactly from the last one's.

    Any other dummy comes as a surprise. It is then expected to last as it does on average in the data: a step for
    ever, and an impulse not at all.
    """
    if not terms:
        return ()
    values = np.column_stack([*(term_series(term, design.data).values for term in terms)])
    known = np.isfinite(values.sum(axis=1))
    values, pairs = np.column_stack([values, np.ones(len(values))]), known[:-1] & known[1:]
    now, later = values[:-1][pairs], values[1:][pairs]
    foreseen = np.ones(len(terms) + 1, bool)
    for _ in terms:
        foreseen &= in_span(later, now[:, foreseen]) & in_span(now, later[:, foreseen])
    motion = np.zeros((len(foreseen), len(foreseen)))
    motion[np.ix_(foreseen, foreseen)] = np.linalg.lstsq(now[:, foreseen], later[:, foreseen])[0].T
    for index in np.flatnonzero(~foreseen[:-1]).tolist():
        usual = now[0, index]
        persistence = _persistence(now[:, index] - usual, later[:, index] - usual)
        motion[index, [index, -1]] = persistence, (1 - persistence) * usual
    return tuple(map(tuple, motion[:-1].tolist()))


def _persistence(now: Array, later: Array) -> float:
    return float(np.clip(now @ later / (now @ now), 0, 1)) if now.any() else 1.0
