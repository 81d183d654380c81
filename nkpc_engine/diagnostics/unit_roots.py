"""Unit-root tests of a model's series over its sample."""

import warnings
from dataclasses import dataclass

import numpy as np

from nkpc_engine.diagnostics.auxiliary import TOO_SHORT
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.statistic import Statistic
from nkpc_engine.expectations.completing import is_deterministic
from nkpc_engine.model.design import Design
from nkpc_engine.model.exclusion import runs
from nkpc_engine.model.terms import Term, term_series
from nkpc_engine.progress import Progress, silent

_KPSS_CRITICAL = {"c": 0.463, "ct": 0.146}
"""At 5%, around a constant and around a trend (Kwiatkowski, Phillips, Schmidt and Shin 1992)."""
_FEWEST = 20


@dataclass(frozen=True)
class UnitRoot:
    term: Term
    dickey_fuller: Statistic
    lags: int
    kpss: float


@dataclass(frozen=True)
class UnitRootTests:
    series: tuple[UnitRoot, ...]
    rows: range
    """The sample's longest unbroken stretch."""
    kpss_critical: float


def unit_root_tests(
    design: Design, progress: Progress = silent, lags: int | None = None, trend: bool = False
) -> UnitRootTests:
    """Each series at the date nearest t at which the model uses it. Without `lags`, AIC chooses them."""
    from statsmodels.tsa.stattools import adfuller, kpss

    rows = max(runs(design.kept), key=len)
    if len(rows) < _FEWEST:
        raise InputError(TOO_SHORT.reason)
    if lags is not None and lags > (most := len(rows) // 2 - 4):
        raise InputError(f"{len(rows)} observations allow at most {most} lags in the Dickey-Fuller test. Choose fewer.")
    regression = "ct" if trend else "c"
    used = [*design.equation.terms, *design.instruments]
    names = [name for name in dict.fromkeys(term.name for term in used) if not is_deterministic(name, design)]
    tests = []
    for index, name in enumerate(names):
        progress(index / len(names))
        term = min((term for term in used if term.name == name), key=lambda term: abs(term.shift))
        values = term_series(term, design.data).values[rows.start : rows.stop]
        if not np.ptp(values):
            continue
        values = (values - values.mean()) / values.std()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that a KPSS p-value, which we do not use, is off its table
            statistic, p_value, used_lags, *_ = adfuller(values, lags, regression, "AIC" if lags is None else None)
            level = kpss(values, regression, nlags="auto")[0]
        tests.append(UnitRoot(term, Statistic(float(statistic), None, float(p_value)), int(used_lags), float(level)))
    return UnitRootTests(tuple(tests), rows, _KPSS_CRITICAL[regression])
