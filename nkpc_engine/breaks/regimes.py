"""The model estimated in each regime, and the tests that the regimes' parameters are equal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.breaks.bootstrap import scores_of
from nkpc_engine.breaks.search import break_search, fewest_observations
from nkpc_engine.errors import InputError, WorkbenchError, listing
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.registry import estimate_as_specified
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, Statistic, chi_squared, rejects
from nkpc_engine.model.building import build_design
from nkpc_engine.model.collinearity import first_dependence, in_span
from nkpc_engine.model.design import Design
from nkpc_engine.model.sample import format_sample
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.subsample import without_constant_dummies
from nkpc_engine.model.terms import Term, format_terms, parse_terms, term_series
from nkpc_engine.progress import Progress, part, silent
from nkpc_engine.prose import counted

_OBSERVATIONS_EACH = 3
"""A regime keeps no more instruments than have this many observations each."""
_FEWEST_PERIODS = 4
_FEWEST_FOR_POWER = 25
"""A shorter regime gives the bootstrap too few blocks to find a change."""


@dataclass(frozen=True, eq=False)
class Regime:
    spec: ModelSpec
    rows: range
    """From its first observation to its last."""
    first: str
    last: str
    nobs: int
    dropped: tuple[str, ...]
    """The dummies that are constant in it."""
    spared: tuple[Term, ...]
    """The instruments that it is too short for."""
    design: Design | None
    fit: Fit | None
    fault: str
    """Why there is no estimate."""


class Equality(NamedTuple):
    wald: Outcome
    bootstrap: Outcome


@dataclass(frozen=True, eq=False)
class EqualityTests:
    dates: tuple[str, ...]
    tested: tuple[str, ...]
    joint: Equality
    each: Mapping[str, Equality]
    """By free or derived parameter, with the others free to differ."""
    fault: str
    """Why there is no test, if a regime has no estimate."""
    shortest: int
    """The fewest periods in a regime."""

    @property
    def joint_p_value(self) -> float | None:
        test = self.joint.bootstrap
        return test.p_value if isinstance(test, Statistic) else None

    @property
    def changed(self) -> dict[str, float]:
        """The bootstrap p-value of each parameter that it finds to change."""
        tests = {name: equality.bootstrap for name, equality in self.each.items()}
        return {
            name: test.p_value or 0.0 for name, test in tests.items() if isinstance(test, Statistic) and rejects(test)
        }

    @property
    def has_power(self) -> bool:
        return self.shortest >= _FEWEST_FOR_POWER


def estimate_regimes(design: Design, dates: Sequence[str], progress: Progress = silent) -> tuple[Regime, ...]:
    """Each date is the first period of a new regime. Raises InputError for dates that the sample cannot bear."""
    calendar, fewest = design.data.calendar, _FEWEST_PERIODS if design.panel else fewest_observations(design)
    starts = sorted(map(calendar.row, dates))
    for row in starts:
        if row not in design.sample[1:]:
            raise InputError(
                f"A new regime cannot start in {calendar.label(row)}: that leaves none of the sample, {design.first} "
                f"to {design.sample_end}, on one side. Choose a date inside it."
            )
        if starts.count(row) > 1:
            raise InputError(f"The break date {calendar.label(row)} is given twice.")
    parts = np.split(design.sample_rows, np.searchsorted(design.sample_rows, starts))
    for rows, (start, stop) in zip(parts, pairwise([design.sample.start, *starts, design.sample.stop]), strict=True):
        if len(rows) < fewest and design.panel:
            raise InputError(
                f"The regime {calendar.label(start)} to {calendar.label(stop - 1)} is too short: a panel's needs "
                f"{fewest} periods. Move the date."
            )
        if len(rows) < fewest:
            raise InputError(
                f"The regime {calendar.label(start)} to {calendar.label(stop - 1)} is too short: it has "
                f"{counted(len(rows), 'observation')}, and {len(design.parameters)} parameters with "
                f"{len(design.instruments)} instruments need at least {fewest}. Move the date, or use fewer "
                "instruments."
            )
    return tuple(
        _regime(design, range(rows[0], rows[-1] + 1), len(rows), part(progress, index, len(parts)))
        for index, rows in enumerate(parts)
    )


def compare_regimes(design: Design, fit: Fit | None, regimes: Sequence[Regime], names: Sequence[str]) -> EqualityTests:
    """The tests of equality at dates that were not searched for: of the named parameters, or else of all."""
    starts, parameters = [regime.rows.start for regime in regimes[1:]], design.parameters
    scores, reason, fault = None, "", ""
    if failed := [f"{regime.first} to {regime.last}" for regime in regimes if regime.fit is None]:
        reason = fault = f"The equation cannot be estimated from {listing(failed, 'or')}, so a change cannot be tested."
    else:
        try:
            scores = scores_of(break_search(design, fit))
        except InputError as error:
            reason = str(error)

    def equality(tested: Sequence[str]) -> Equality:
        bootstrap: Outcome = NotApplicable(reason)
        if scores is not None:
            try:
                cuts = np.searchsorted(scores.regression.periods, starts)
                bootstrap = scores.at_known_dates(cuts, scores.regression.restrictions(tested))
            except InputError as error:
                bootstrap = NotApplicable(str(error))
        return Equality(bootstrap if fault else _wald_test(regimes, list(tested)), bootstrap)

    shared = [name for name in parameters.names if all(name in regime.spec.parameters for regime in regimes)]
    tested = tuple(names or (scores.regression.free if scores else shared))
    each = {name: equality([name]) for name in (*shared, *parameters.derived)}
    dates, shortest = (
        tuple(regime.first for regime in regimes[1:]),
        min(min(regime.nobs, len(regime.rows)) for regime in regimes),
    )
    return EqualityTests(dates, tested, equality(tested), each, fault, shortest)


def dependent_over_time(design: Design) -> Array:
    """In each period from the sample's first to its last, NaN in a gap. For a panel, the units' weighted mean."""
    if design.panel is None:
        return design.spacing.on_calendar(design.w[:, 0], axis=0, gap=np.nan)
    values, weights = (
        design.panel.on_grid([term_series(design.equation.dependent, design.data)])[0],
        design.panel.weights,
    )
    return np.asarray((values * weights).sum(axis=0) / np.where(weights.any(axis=0), weights.sum(axis=0), np.nan))


def _regime(design: Design, rows: range, nobs: int, progress: Progress) -> Regime:
    data, calendar = design.data, design.data.calendar
    spec, dropped = without_constant_dummies(design.spec.replace(sample=format_sample(rows, calendar)), data)
    if design.panel:
        nobs = int(np.isin(design.kept, rows).sum())
    spared = _spare_instruments(design, nobs)
    if spared:
        kept = [term for term in parse_terms(spec.instruments, data) if term not in spared]
        spec = spec.replace(instruments=format_terms(kept))
    regime_design, fit, fault = None, None, ""
    try:
        regime_design = build_design(spec, data)
        nobs = regime_design.sample_size
        fit = estimate_as_specified(regime_design, progress)
    except WorkbenchError as error:
        fault = str(error)
    first, last = calendar.label(rows[0]), calendar.label(rows[-1])
    return Regime(spec, rows, first, last, nobs, dropped, spared, regime_design, fit, fault)


def _spare_instruments(design: Design, nobs: int) -> tuple[Term, ...]:
    """Each series' longest lags, while the instruments are too many. Its first lag and the regressors stay."""
    instruments, is_regressor = design.instruments, in_span(design.z, design.w)
    excluded = [term for term, needed in zip(instruments, is_regressor, strict=True) if not needed]
    depths = {
        term: sum(other.name == term.name and other.shift >= term.shift for other in excluded) for term in excluded
    }
    spared: tuple[Term, ...] = ()
    for depth in range(max(depths.values(), default=0), 1, -1):
        more = tuple(term for term in depths if depths[term] >= depth)
        are_few = _OBSERVATIONS_EACH * (len(instruments) - len(spared)) <= nobs
        if are_few or len(instruments) - len(more) < len(design.parameters):
            break
        spared = more
    return spared


def _wald_test(regimes: Sequence[Regime], names: list[str]) -> Outcome:
    """The regimes' estimates are taken as independent (Andrews and Fair 1988)."""
    estimates = []
    for regime in regimes:
        if regime.fit is None:
            return NotApplicable(f"The regime from {regime.first} has no estimate.")
        if missing := [name for name in names if name not in regime.fit.design.parameters.symbols]:
            return NotApplicable(f"The regime from {regime.first} has no {listing(missing)}.")
        estimates.append(regime.fit.joint(names))
    contrasts = np.split(np.kron(np.diff(np.eye(len(estimates)), axis=0), np.eye(len(names))), len(estimates), axis=1)
    gap = np.sum([contrast @ values for contrast, (values, _) in zip(contrasts, estimates, strict=True)], axis=0)
    covariance = np.sum(
        [contrast @ matrix @ contrast.T for contrast, (_, matrix) in zip(contrasts, estimates, strict=True)], axis=0
    )
    with np.errstate(all="ignore"):
        sizes = np.sqrt(np.diag(covariance))
        gap, covariance = gap / sizes, covariance / np.outer(sizes, sizes)
    if not np.isfinite(covariance + gap).all() or first_dependence(covariance):
        return NotApplicable("The regimes' estimates have no standard errors for these parameters.")
    return chi_squared(gap @ np.linalg.solve(covariance, gap), len(gap))
