"""Identified shocks as instruments, with many lags reduced to a few sums (Barnichon and Mesters 2020)."""

import re

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.formulas.syntax import Call, Name
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.templates.instruments import is_dummy, read_instruments
from nkpc_engine.model.terms import Term, format_terms

USUAL_YEARS, USUAL_DEGREE = 5, 2
_SHOCK = re.compile(r"shock|surprise|^(rr|jk|bs)_|mps", re.IGNORECASE)


def likely_shocks(data: Dataset) -> list[str]:
    return [name for name, series in data.series.items() if _SHOCK.search(name) or _SHOCK.search(series.label)]


def with_shock(spec: ModelSpec, shock: str, lags: int, degree: int, alone: bool, data: Dataset) -> ModelSpec:
    """The model with a shock's sums as instruments, in place of any that it had of that shock.

    With `alone`, the only others that stay are the constant, dummies and other shocks.
    """
    terms, unread = read_instruments(spec.instruments, data)
    kept = [
        term
        for term in terms
        if _shock_of(term) != shock and (not alone or _shock_of(term) or is_dummy(term.name, data))
    ]
    sums = [Term(f"almon({shock}, {lags}, {power})") for power in range(degree + 1)]
    return spec.replace(instruments=(*format_terms([*kept, *sums]), *unread))


def _shock_of(term: Term) -> str | None:
    match term.formula:
        case Call("almon", (Name(shock), *_)):
            return shock
    return None
