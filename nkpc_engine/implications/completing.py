"""Fitting what forecasts a system's causes: one equation's completing VAR, or else an autoregression for each."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from nkpc_engine.arrays import Index, Mask
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError, listing
from nkpc_engine.expectations.completing import CompletingVar, completing_var, expected_motion
from nkpc_engine.expectations.layout import Known, Slot, StateLayout
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.implications.completed import CompletedSystem, VarBlock
from nkpc_engine.implications.system import System
from nkpc_engine.model.terms import CONSTANT, Term, term_series

_FEWEST_ROWS = 12
_LAGS_WITHOUT_CRITERION = 4


def complete(system: System, surveys: Sequence[str], rows: Index, feedback: bool = True) -> CompletedSystem:
    """Fitted on these rows. Raises InputError if the system cannot be completed.

    Several equations leave too many series for one VAR, so their causes have no feedback.
    """
    for member in system.members:
        left = member.equation.dependent
        if left.shift or not is_name(left.name):
            raise InputError(
                f"The left side of the equation is {left}. To work out its implications, it must be a series in "
                "period t. Define it as a series first."
            )
    data, terms = _with_surveys_dated(system, surveys)
    named = system.fits[0].design.spec.completing.variables if feedback and not system.has_several else ()
    current = [Term(name) for name in (*named, *system.causes) if name not in surveys]
    current += compress(terms, system.nonlinear)
    if ahead := [term for term in dict.fromkeys(current) if 0 < term_series(term, data).lookahead < np.inf]:
        raise InputError(
            f"Later data enter {listing(ahead)}, so people could not have known it, and no forecast can start from "
            "it. Write the lead out in the equation."
        )
    if feedback and not system.has_several:
        return _with_var(system, data, terms, rows)
    return _with_autoregressions(system, data, terms, rows)


def shared_rows(system: System) -> Index:
    """The periods that every model's sample holds."""
    rows = system.fits[0].design.sample_rows
    for fit in system.fits[1:]:
        rows = np.intersect1d(rows, fit.design.sample_rows)
    return rows


def _with_surveys_dated(system: System, surveys: Sequence[str]) -> tuple[Dataset, list[Term]]:
    """A survey that is filed under the period it forecasts is known now, so it needs no forecast of its own."""
    data, terms = system.data, list(system.terms)
    for survey in surveys:
        lead = max(term.shift for term in terms if term.name == survey)
        if lead > 0 and survey not in system.explained:
            made = replace(term_series(Term(survey, lead), data), lookahead=0)
            data = replace(data, series={**data.series, survey: made})
            terms = [term.moved(-lead) if term.name == survey else term for term in terms]
    return data, terms


def _with_var(system: System, data: Dataset, terms: list[Term], rows: Index) -> CompletedSystem:
    design = system.fits[0].design

    def is_idle(term: Term) -> bool:
        """A dummy that has not yet switched on."""
        return not np.ptp(term_series(term, data).values[rows])

    idle: Mask = np.array([known and is_idle(term) for term, known in zip(terms, system.known, strict=True)])
    inside, equation = ~system.nonlinear & ~idle, design.equation
    named = [name for name in design.spec.completing.variables if not is_idle(Term(name))]
    linear = replace(
        design,
        spec=design.spec.replace(completing=design.spec.completing.replace(variables=(*named, *system.causes))),
        data=data,
        equation=replace(
            equation, terms=tuple(compress(terms, inside)), formulas=tuple(compress(equation.formulas, inside))
        ),
    )
    var = completing_var(linear, rows)
    free = np.vstack([np.zeros(len(var.layout.state)), var.coefficients])
    free[0, var.regressors] = np.linalg.lstsq(var.state[:, var.regressors], var.current[:, 0])[0]
    blocks = (VarBlock(list(range(len(free))), var.regressors),)
    return CompletedSystem(system, data, var, inside, np.arange(inside.sum()), free, blocks, has_feedback=True)


def _with_autoregressions(system: System, data: Dataset, terms: list[Term], rows: Index) -> CompletedSystem:
    design, explained = system.fits[0].design, len(system.explained)
    variables, known = (*system.explained, *system.causes), tuple(dict.fromkeys(compress(terms, system.known)))

    def slot_of(term: Term) -> Slot:
        if term == CONSTANT:
            return None
        return Known(known.index(term)) if term in known else (variables.index(term.name), term.shift)

    inside = ~system.nonlinear
    slots = [slot_of(term) for term in compress(terms, inside)]
    lags = _LAGS_WITHOUT_CRITERION if isinstance(lags := design.spec.completing.lags, str) else lags
    layout = StateLayout.of(
        len(variables), tuple(dict.fromkeys(slots)), lags, expected_motion(known, design), explained
    )
    dated = [*map(Term, variables), *(Term(variables[slot[0]], slot[1]) for slot in layout.state if slot)]
    series = {term: term_series(term, data) for term in (*dated, *known, CONSTANT)}
    matrix = np.column_stack([each.values for each in series.values()])
    usable = np.isfinite(matrix.sum(axis=1))
    for fit in system.fits:
        if fit.design.spec.exclude.periods:
            usable &= ~fit.design.spec.exclude.dropped(series, data)
    rows = rows[usable[rows]]
    if len(rows) < _FEWEST_ROWS:
        raise InputError(
            f"The system's series and its models' samples have only {len(rows)} periods in common, and it needs "
            f"{_FEWEST_ROWS}. Check that the samples overlap, and that every series is observed in every period."
        )
    current, state = np.split(matrix[rows], [len(variables)], axis=1)
    scales = np.where(current.std(axis=0) > 0, current.std(axis=0), 1.0)
    current, state = current / scales, state / [scales[slot[0]] if slot else 1.0 for slot in layout.state]

    def regressors(of: Sequence[int]) -> list[int]:
        return [place for place, slot in enumerate(layout.state) if not slot or (slot[0] in of and -slot[1] <= lags)]

    blocks = [VarBlock([cause], regressors([cause])) for cause in range(explained, len(variables))]
    if layout.leads:
        blocks.append(VarBlock(list(range(explained)), regressors(range(len(variables)))))
    free = np.zeros((len(variables), len(layout.state)))
    for block in blocks:
        free[np.ix_(*block)] = np.linalg.lstsq(state[:, block.regressors], current[:, block.rows], rcond=1e-8)[0].T
    var = CompletingVar(variables, lags, rows, layout, scales, current, state, free[explained:], (), known)
    places = np.array([layout.terms.index(slot) for slot in slots])
    return CompletedSystem(system, data, var, inside, places, free, tuple(blocks), has_feedback=False)
