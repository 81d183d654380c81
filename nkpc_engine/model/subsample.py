"""A model on part of its sample, where a dummy may have nothing left to say."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.parser import parse
from nkpc_engine.formulas.syntax import Binary, Negate, Node, Number, unparse
from nkpc_engine.model.building import idle_exclusions, possible_sample, with_its_data
from nkpc_engine.model.collinearity import first_dependence
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.editing import with_equation
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.sample import parse_sample
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT, Term, format_terms, parse_terms, term_series


def without_constant_dummies(spec: ModelSpec, data: Dataset) -> tuple[ModelSpec, tuple[str, ...]]:
    """The model without the dummies that are constant in its sample, and their names.

    A dummy's product with a series goes too, where it is zero or repeats that series. A model that is at fault in
    some other way comes back as it is, for `build_design` to name the fault.
    """
    try:
        pooled, data = with_its_data(spec, data)
        equation, instruments = compile_equations(pooled, data)[0], parse_terms(spec.instruments, data)
        series = {term: term_series(term, data) for term in (*equation.terms, *instruments)}
        if not (dummies := {term for term, column in series.items() if _is_dummy(column.values)}):
            return spec, ()
        rows = np.array(parse_sample(spec.sample, data.calendar, lambda: possible_sample(spec, data)))
        rows = rows[~spec.exclude.dropped(series, data)[rows]]
        values = np.reshape(
            np.broadcast_arrays(*(each.values[..., rows] for each in series.values())), (len(series), -1)
        )
        columns = dict(zip(series, values[:, np.isfinite(values).all(axis=0)], strict=True))
        effects = {CONSTANT: np.ones(len(columns[equation.dependent]))} if pooled.panel and pooled.panel.effects else {}
        if len(columns[equation.dependent]) <= max(len(instruments), len(equation.terms)):
            return spec, ()
        regressors, listed = (
            _idle(effects | {term: columns[term] for term in terms}, dummies)
            for terms in (equation.terms[1:], instruments)
        )
        if regressors:
            spec = with_equation(spec, _rewritten(equation, regressors), data)
    except InputError:
        return spec, ()
    if listed:
        kept = [CONSTANT if term in listed else term for term in instruments if listed.get(term, 1)]
        spec = spec.replace(instruments=format_terms(kept), template=None)
    return spec, tuple(map(str, regressors | listed))


def standing_alone(spec: ModelSpec, data: Dataset) -> ModelSpec:
    """A subsample as a model of its own: without the dummies and the excluded periods that do nothing in it."""
    spec = without_constant_dummies(spec, data)[0]
    idle = idle_exclusions(spec, data)
    return spec.replace(exclude=spec.exclude.replace(periods=tuple(p for p in spec.exclude.periods if p not in idle)))


def _is_dummy(values: Array) -> bool:
    """Whether a series takes only two values, or is switched off in some periods."""
    known = values[np.isfinite(values)]
    if not len(known) or known.min() == known.max():
        return False
    return bool(np.count_nonzero(known == 0) > 1 or ((known == known.min()) | (known == known.max())).all())


def _idle(columns: Mapping[Term, Array], dummies: set[Term]) -> dict[Term, float]:
    """The dummies that add nothing, each with 0. One that stands in for a missing constant has its value."""
    kept, idle = [values for term, values in columns.items() if term not in dummies], {}
    for term, values in columns.items():
        if term in dummies:
            tied = first_dependence(np.column_stack([*kept, values]))
            if tied[-1:] == [len(kept)]:
                idle[term] = 0.0
                continue
            kept.append(values)
            if not np.ptp(values):
                idle[term] = float(values[0])
    return idle


def _rewritten(equation: Equation, values: Mapping[Term, float]) -> str:
    """The equation with some terms replaced by numbers."""

    def product(coefficient: Node, term: Term) -> Node:
        factor = Number(values[term]) if term in values else parse(str(term))
        if factor == Number(1):
            return coefficient
        return factor if coefficient == Number(1) else Binary("*", coefficient, factor)

    pairs = list(zip(equation.formulas, equation.terms, strict=True))
    right = [
        product(formula.operand if isinstance(formula, Negate) else Negate(formula), term)
        for formula, term in pairs[1:]
        if values.get(term, 1)
    ]
    total = reduce(lambda left, summand: Binary("+", left, summand), right) if right else Number(0)
    return f"{unparse(product(*pairs[0]))} = {unparse(total)}"
