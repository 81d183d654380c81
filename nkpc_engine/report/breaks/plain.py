"""The breaks as JSON. A part that does not apply holds only `error`, with the reason."""

from dataclasses import asdict
from typing import Any

import numpy as np

from nkpc_engine.analysis.breaks import Breaks, SampleSplit
from nkpc_engine.breaks.dating import Dating
from nkpc_engine.breaks.joint_sets import JointSets
from nkpc_engine.breaks.regimes import Equality, Regime
from nkpc_engine.breaks.stability import Stability
from nkpc_engine.breaks.sup_wald import SupWald
from nkpc_engine.data.periods import Calendar
from nkpc_engine.estimation.statistic import NotApplicable, Outcome


def breaks_json(result: Breaks) -> dict[str, Any]:
    calendar = result.design.data.calendar
    return {
        "stability": _path(result.stability, calendar),
        "sup_wald": _path(result.sup_wald, calendar),
        "qll_s": _outcome(result.qll) | {"set": _set(result.qll_sets, 0)},
        "dating": _dating(result.dating),
        "split": _split(result.split),
    } | _principle(result)


def _principle(result: Breaks) -> dict[str, Any]:
    if result.design.panel:
        return {"robust_intervals": [one.allowed.pieces if one and one.allowed else None for one in result.of_regimes]}
    grades = [diagnosis.verdict.stable.grade if diagnosis else "unknown" for diagnosis in result.of_regimes]
    return {"taylor_principle": grades} if grades else {}


def _outcome(outcome: Outcome) -> dict[str, Any]:
    return {"error": outcome.reason} if isinstance(outcome, NotApplicable) else asdict(outcome)


def _path(test: Stability | SupWald | NotApplicable, calendar: Calendar) -> dict[str, Any]:
    if isinstance(test, NotApplicable):
        return _outcome(test)
    return {
        "statistic": test.statistic,
        "df": test.df,
        "p_value": test.p_value,
        "date": test.date,
        "critical_value": test.critical,
        **(stability_json(test) if isinstance(test, Stability) else {"trimming": test.trimming}),
        "path": dict(zip(map(calendar.label, test.rows.tolist()), test.path.tolist(), strict=True)),
    }


def stability_json(test: Stability) -> dict[str, Any]:
    return {"grade": test.grade, "searched": test.searched, "end": test.end._asdict()}


def _dating(dating: Dating | NotApplicable) -> dict[str, Any]:
    if isinstance(dating, NotApplicable):
        return _outcome(dating)
    return {"dates": dating.preferred.dates, "partitions": [asdict(each) for each in dating.partitions]}


def _split(split: SampleSplit | NotApplicable) -> dict[str, Any]:
    if isinstance(split, NotApplicable):
        return _outcome(split)
    tests = split.equality
    return {
        "dates": split.dates,
        "regimes": [_regime(each) | {"set": _set(split.sets, index)} for index, each in enumerate(split.regimes)],
        "sets_overlap": split.sets.overlap,
        "equality": tests
        and {
            "parameters": tests.tested,
            **_equality(tests.joint),
            "each": {name: _equality(each) for name, each in tests.each.items()},
        },
    }


def _equality(tests: Equality) -> dict[str, Any]:
    return {"wald": _outcome(tests.wald), "bootstrap": _outcome(tests.bootstrap)}


def _regime(regime: Regime) -> dict[str, Any]:
    estimates, derived = (regime.fit.estimates, regime.fit.derived) if regime.fit else ({}, {})
    return {
        "first": regime.first,
        "last": regime.last,
        "nobs": regime.nobs,
        "estimates": {name: each.value for name, each in estimates.items()},
        "std_errors": {name: each.std_error for name, each in estimates.items()},
        "derived": {name: {"estimate": each.value, "std_error": each.std_error} for name, each in derived.items()},
        "dropped": regime.dropped,
        "instruments": regime.spec.instruments,
        "error": regime.fault or None,
    }


def _set(sets: JointSets, index: int) -> dict[str, Any]:
    if isinstance(grid := sets.grids[index], NotApplicable):
        return _outcome(grid)
    kept = grid.values(np.flatnonzero(grid.accepted(sets.level)))
    ranges = {name: [line.min(), line.max()] for name, line in zip(sets.names, kept.T, strict=True) if len(line)}
    return {
        "test": grid.test.title,
        "grid": grid.extents,
        "accepted": len(kept),
        "reaches_edge": sets.reaches_edge(index),
        "projections": ranges,
    }
