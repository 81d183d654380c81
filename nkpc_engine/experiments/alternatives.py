"""Alternatives worth offering in a sweep, so that it can be set up by ticks alone."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from nkpc_engine.formulas.parser import is_name
from nkpc_engine.model.design import Design, possible_sample
from nkpc_engine.model.robustness_requests import SweepSpec
from nkpc_engine.model.sample import format_sample
from nkpc_engine.model.settings import WITHOUT_INSTRUMENTS
from nkpc_engine.model.terms import CONSTANT, Term, format_terms

_LAG_LENGTHS = (1, 2, 4)
_HAC_LAGS = (0, 1, 2, 4, 8, 12)
_USUAL_BREAK = 1984  # the start of the Great Moderation


@dataclass(frozen=True)
class Alternatives:
    """In each list the model's own choice comes first."""

    measures: dict[str, tuple[str, ...]]
    """For each series of the equation, every series, the most closely correlated first."""
    instrument_sets: tuple[tuple[str, ...], ...]
    samples: tuple[str, ...]
    lags: tuple[int, ...]


def alternatives_for(design: Design, other_sets: Iterable[tuple[str, ...]] = ()) -> Alternatives:
    own = list(dict.fromkeys(term.name for term in design.equation.terms if is_name(term.name)))
    own_lags = design.spec.covariance.lags
    return Alternatives(
        {name: _by_likeness(design, name) for name in own},
        tuple(dict.fromkeys([*_instrument_sets(design, own), *filter(None, other_sets)])),
        _samples(design),
        tuple(sorted({*_HAC_LAGS, *([] if own_lags is None else [own_lags])})),
    )


def first_sweep(design: Design, name: str) -> SweepSpec:
    """A cloud to start from: the instruments, the sample and the estimator."""
    offered = alternatives_for(design)
    if design.spec.estimator in WITHOUT_INSTRUMENTS:
        return SweepSpec(name, offered.samples)
    estimators = tuple(dict.fromkeys((design.spec.estimator, "2sls", "gmm", "liml")))
    return SweepSpec(name, offered.samples, offered.instrument_sets, estimators=estimators)


def _by_likeness(design: Design, name: str) -> tuple[str, ...]:
    rows = slice(design.rows.start, design.rows.stop)
    own = design.data[name].values[rows]

    def likeness(other: str) -> float:
        values = design.data[other].values[rows]
        both = np.isfinite(values + own)
        if both.sum() < 3 or not np.ptp(values[both]) or not np.ptp(own[both]):
            return 0.0
        return abs(float(np.corrcoef(own[both], values[both])[0, 1]))

    return (name, *sorted((other for other in design.data.series if other != name), key=likeness, reverse=True))


def _instrument_sets(design: Design, own: list[str]) -> list[tuple[str, ...]]:
    """Short and long lags of the equation's series, and of all the instruments' series."""
    exogenous = [term for term in design.equation.terms if term in design.instruments or term == CONSTANT]
    listed = [term.name for term in design.instruments if is_name(term.name) and term.shift < 0]
    found = {frozenset(design.instruments): design.spec.instruments}
    for names in (own, [*own, *listed]):
        for length in _LAG_LENGTHS:
            lagged = (Term(name, -lag) for name in names for lag in range(1, length + 1))
            terms = dict.fromkeys([*sorted(exogenous, key=lambda term: term != CONSTANT), *lagged])
            if len(terms) > len(design.parameters):
                found.setdefault(frozenset(terms), format_terms(terms))
    return list(found.values())


def _samples(design: Design) -> tuple[str, ...]:
    """The model's sample, its halves and its outer three quarters, all the data, and either side of 1984."""
    calendar, rows, widest = design.data.calendar, design.rows, possible_sample(design.spec, design.data)
    half, quarter = len(rows) // 2, len(rows) // 4
    found = [widest, rows[:half], rows[half:], rows[: len(rows) - quarter], rows[quarter:]]
    if calendar.frequency and (split := calendar.row_at(_USUAL_BREAK)) in widest:
        found += [range(widest.start, split), range(split, widest.stop)]
    # Room for the longer lags that other instrument sets may need.
    room = max(_LAG_LENGTHS) + min((term.shift for term in (*design.equation.terms, *design.instruments)), default=0)
    found = [range(max(sample.start, widest.start + max(room, 0)), sample.stop) for sample in found]
    fewest = max(30, 2 * len(design.instruments))
    kept = [rows]
    for sample in found:
        if len(sample) >= fewest and all(
            abs(sample.start - other.start) + abs(sample.stop - other.stop) > 12 for other in kept
        ):
            kept.append(sample)
    return tuple(format_sample(sample, calendar) for sample in kept)
