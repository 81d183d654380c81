"""Regressors and instruments that hold the current dependent variable, as its moving average does."""

from collections.abc import Iterable, Sequence

import numpy as np

from nkpc_engine.data.dataset import Ancestry, Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.parser import parse_equation
from nkpc_engine.formulas.syntax import Binary, Negate, Node, Shift, children, names, unparse
from nkpc_engine.model.collinearity import in_span
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.expansion import expand
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT, Term, format_terms, parse_terms, term_ancestry, term_series

_LONGEST_AVERAGE = 12
_FEWEST_ROWS = 30


def holds_dependent(term: Term, dependent: Term, data: Dataset) -> bool:
    """Whether a term is made from the dependent variable at its own date, and so holds the equation's error."""
    if term == dependent:
        return True
    if term.name == dependent.name or term == CONSTANT:
        return False
    if term_series(Term(term.name), data).lookahead + term.shift < dependent.shift:
        return False
    ancestors = term_ancestry(term, data)
    if dependent.name in ancestors:
        return dependent.shift in ancestors[dependent.name].offsets
    return _shares_origin(ancestors, term_ancestry(dependent, data), data) or _is_average(term, dependent, data)


def holding_regressors(equation: Equation, data: Dataset) -> list[Term]:
    """Those with a coefficient to estimate. The dependent variable is one if it also stands in a regressor."""
    parameters = equation.parameters
    return [
        term
        for term, formula in zip(equation.terms, equation.formulas, strict=True)
        if holds_dependent(term, equation.dependent, data) and parameters.used_by([formula]) & set(parameters.names)
    ]


def holding_instruments(instruments: Iterable[Term], dependent: Term, data: Dataset) -> list[Term]:
    """Without those that also hold later periods, which are warned of as leads."""
    return [
        term
        for term in instruments
        if holds_dependent(term, dependent, data) and not dependent.shift < term_series(term, data).lookahead < np.inf
    ]


def lagged_parts(spec: ModelSpec, equation: Equation, data: Dataset) -> dict[Node, Node]:
    """Each part of the right side that holds the current dependent variable and no lead, with its lag."""
    holding, dependent = holding_regressors(equation, data), equation.dependent
    lagged: dict[Node, Node] = {}
    pending = [parse_equation(spec.equation, data.has)[1]] if holding else []
    while pending:
        part = pending.pop(0)
        if not set(names(part)).isdisjoint(equation.parameters.symbols):
            pending += children(part) if isinstance(part, Binary | Negate) else ()
        elif names(part):
            terms = expand(part, (), data)
            has_lead = any(dependent.shift < term_series(term, data).lookahead < np.inf for term in terms)
            if any(term in holding for term in terms) and not has_lead:
                lagged[part] = Shift(part, -1)
    return lagged


def lag_advice(spec: ModelSpec, equation: Equation, data: Dataset) -> str:
    """Names the first such part and its lagged form. Empty if there is none."""
    for part, lagged in lagged_parts(spec, equation, data).items():
        return (
            f"The regressor {unparse(part)} holds the current value of the dependent variable {equation.dependent}, "
            f"so it is not exogenous. For its past values, write {unparse(lagged)}."
        )
    return ""


def check_simultaneity(spec: ModelSpec, equations: Sequence[Equation], listed: Iterable[Term], data: Dataset) -> None:
    """Refuse to treat as exogenous what holds the current dependent variable."""
    equation, dependent = equations[0], equations[0].dependent
    if spec.inputs.instruments:
        if holding := holding_instruments(listed, dependent, data):
            raise InputError(
                f"The instrument {holding[0]} holds the current value of the dependent variable {dependent}, so it "
                f"is not exogenous. Use its lag, {holding[0].moved(-1)}."
            )
    elif not spec.inputs.completing_var:
        explained = [each.dependent for each in equations] if spec.inputs.other_equations else []
        if any(term not in explained for term in holding_regressors(equation, data)):
            advice = lag_advice(spec, equation, data) or (
                f"A coefficient multiplies the current value of the dependent variable {dependent}, which is not "
                "exogenous."
            )
            raise InputError(f"{advice} To keep it as it is, choose an estimator that uses instruments.")


def with_lagged_form(spec: ModelSpec, equation: Equation, data: Dataset) -> ModelSpec:
    """The model with a lag on each regressor and instrument that holds the current dependent variable."""
    lagged = lagged_parts(spec, equation, data)

    def rewritten(node: Node) -> Node:
        if node in lagged:
            return lagged[node]
        if isinstance(node, Binary):
            return Binary(node.operator, rewritten(node.left), rewritten(node.right))
        return Negate(rewritten(node.operand)) if isinstance(node, Negate) else node

    if lagged:
        right = rewritten(parse_equation(spec.equation, data.has)[1])
        left = spec.equation.partition("=")[0].strip()
        spec = spec.replace(equation=f"{left} = {unparse(right)}", template=None, published=None)
    listed = parse_terms(spec.instruments, data)
    if holding := holding_instruments(listed, equation.dependent, data):
        spec = spec.replace(instruments=format_terms(term.moved(-1) if term in holding else term for term in listed))
    return spec


def _shares_origin(ancestors: Ancestry, of_dependent: Ancestry, data: Dataset) -> bool:
    """Whether both are made from the same imported values, as quarterly and annual inflation are from a price."""
    origins = {name for name in of_dependent if not data.is_built(name)}
    if not origins or origins != {name for name in ancestors if not data.is_built(name)}:
        return False
    return all(max(of_dependent[name].offsets, default=0) in ancestors[name].offsets for name in origins)


def _is_average(term: Term, dependent: Term, data: Dataset) -> bool:
    """Whether a column is exactly a weighted sum of the dependent variable and its lags, with a weight on t."""
    if term.shift != dependent.shift:
        return False
    if data.calendar.length <= _LONGEST_AVERAGE:
        return False
    current, values = np.broadcast_arrays(term_series(dependent, data).values, term_series(term, data).values)
    # A panel's units are stacked, each with its own lags.
    windows = np.lib.stride_tricks.sliding_window_view(current, _LONGEST_AVERAGE + 1, axis=-1)
    lags, values = windows.reshape(-1, _LONGEST_AVERAGE + 1)[:, ::-1], values[..., _LONGEST_AVERAGE:].ravel()
    rows = np.flatnonzero(np.isfinite(values + lags.sum(axis=1)))
    if len(rows) < _FEWEST_ROWS:
        return False
    for tried in (rows[:_FEWEST_ROWS], rows):  # nearly every column fails on the first few rows
        column, table = values[tried, None], np.column_stack([lags[tried], np.ones(len(tried))])
        if not in_span(column, table)[0]:
            return False
    # The dependent variable itself in other units is an exact fit, which the estimators report as one.
    return not (in_span(column, table[:, 1:])[0] or in_span(column, table[:, [0, -1]])[0])
