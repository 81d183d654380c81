"""Warnings about the dates and the names of a model's terms."""

import numpy as np

from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.errors import listing
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.terms import Term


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
