"""All of a model's implications, as accounts for the report and as JSON."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from nkpc_engine.analysis.implications import Implications, Implied, ResponsesAndCosts
from nkpc_engine.arrays import Array
from nkpc_engine.errors import InputError
from nkpc_engine.implications.bands import Banded
from nkpc_engine.implications.contributions import Contributions
from nkpc_engine.implications.forecasts import Forecasts
from nkpc_engine.implications.fundamental import Fundamental
from nkpc_engine.implications.track_record import BENCHMARKS, TrackRecord
from nkpc_engine.report.implications.contributions import contributions_account
from nkpc_engine.report.implications.forecasts import FAN_LEVELS, fan_ends, forecasts_account
from nkpc_engine.report.implications.fundamental import fundamental_account
from nkpc_engine.report.implications.responses import responses_account
from nkpc_engine.report.implications.track_record import track_record_account
from nkpc_engine.report.implications.words import Account
from nkpc_engine.report.table import Table

T = TypeVar("T")


def implications_accounts(found: Implications | None) -> dict[str, Account]:
    """By the JSON's keys. One that the model does not have holds only the reason, as its finding."""

    def account(subject: str, part: Implied[T] | InputError, word: Callable[[Implied[T]], Account]) -> Account:
        return Account(f"No {subject}: {part}", (), ()) if isinstance(part, InputError) else word(part)

    if found is None:
        return {}
    return {
        "fundamental": account("fundamental series", found.fundamental, fundamental_account),
        "decomposition": account("decomposition", found.contributions, contributions_account),
        "responses": account("responses", found.responses, responses_account),
        "forecasts": account("forecasts", found.forecasts, forecasts_account),
        "track_record": account("track record", found.track_record, track_record_account),
    }


def implications_tables(name: str, found: Implications | None, listing: bool = False) -> list[Table]:
    """The findings and each one's short table. With `listing`, the rows of every period too."""
    accounts = implications_accounts(found).values()
    findings = tuple((each.finding,) for each in accounts)
    cautions = tuple(dict.fromkeys(caution for each in accounts for caution in each.cautions))
    tables = [table for each in accounts for table in each.tables[: None if listing else 1]]
    return [Table(f"{name}: implications", ("Findings",), findings, cautions), *tables] if found else []


def implications_json(found: Implications | None) -> dict[str, Any]:
    """To be merged into the model's JSON. A part that the model does not have is null, with its reason."""
    if found is None:
        return {}
    accounts = implications_accounts(found)
    parts: dict[str, tuple[Any, Callable[[Any], dict[str, Any]]]] = {
        "fundamental": (found.fundamental, _fundamental),
        "decomposition": (found.contributions, _contributions),
        "responses": (found.responses, _responses),
        "forecasts": (found.forecasts, _forecasts),
        "track_record": (found.track_record, _track_record),
    }
    output: dict[str, Any] = dict.fromkeys((*parts, "robust_set"))
    for part, write in parts.values():
        if isinstance(part, Implied):
            output |= write(part)
            output["robust_set"] = output["robust_set"] or _robust_set(part)
    output["unavailable"] = {key: str(part) for key, (part, _) in parts.items() if isinstance(part, InputError)}
    output["findings"] = {key: each.finding for key, each in accounts.items() if key not in output["unavailable"]}
    output["warnings"] = list(dict.fromkeys(caution for each in accounts.values() for caution in each.cautions))
    return {"implications": output}


def _robust_set(implied: Implied[Any]) -> dict[str, Any] | None:
    if implied.source is None or (points := implied.source.points) is None:
        return None
    return {
        "test": points.test.title,
        "level": points.level,
        "points": len(points.theta),
        "share_not_unique": implied.source.not_unique,
    }


def _dated(implied: Implied[Any], rows: Iterable[int]) -> Callable[[Array], dict[str, Any]]:
    labels = [implied.model.calendar.label(row) for row in rows]
    return lambda values: dict(zip(labels, values.tolist(), strict=True))


def _bands(banded: Banded, write: Callable[[Array], Any] = np.asarray) -> dict[str, Any]:
    """Each value's bands are [low, high]."""
    ends = {"usual": banded.usual, "robust": banded.robust}
    return {key: None if each is None else write(np.moveaxis(each, 0, -1)) for key, each in ends.items()}


def _banded(banded: Banded, write: Callable[[Array], Any] = np.asarray) -> dict[str, Any]:
    return {"value": write(banded.value), **_bands(banded, write)}


def _fundamental(implied: Implied[Fundamental]) -> dict[str, Any]:
    found, dated = implied.result, _dated(implied, implied.result.rows)
    series = dated(found.series.value)
    return {
        "fundamental": series if found.form in ("present-value", "fitted") else None,
        "fit": {
            "form": found.form,
            "actual": dated(found.actual),
            "implied": _banded(found.series, dated),
            "without_driver": None if found.without_driver is None else dated(found.without_driver),
            "dynamic": dated(found.dynamic),
            "target": found.target and _banded(found.target, dated),
        },
    }


def _contributions(implied: Implied[Contributions]) -> dict[str, Any]:
    found, dated = implied.result, _dated(implied, implied.result.rows)
    return {
        "decomposition": {
            "expectations": found.basis,
            "actual": dated(found.actual),
            "parts": dict(zip(found.parts, map(dated, found.values), strict=True)),
            "change": {part: _banded(found.change[place]) for place, part in enumerate(found.parts)},
        }
    }


def _responses(implied: Implied[ResponsesAndCosts]) -> dict[str, Any]:
    found, costs = implied.result.responses, implied.result.trade_offs
    output: dict[str, Any] = dict.fromkeys(("expectations", "shocks", "half_life", "long_run_slope", "sacrifice_ratio"))
    if not isinstance(found, InputError):
        output["expectations"], output["half_life"] = implied.model.basis, _banded(found.half_life)
        output["shocks"] = {
            shock: {name: _banded(found.paths[row, column]) for column, name in enumerate(found.variables)}
            for row, shock in enumerate(found.shocks)
        }
    if costs:
        output["long_run_slope"] = costs.long_run._asdict()
        output["sacrifice_ratio"] = {kind: ratio._asdict() for kind, ratio in costs.sacrifice.items()} or None
    return {"responses": output}


def _forecasts(implied: Implied[Forecasts]) -> dict[str, Any]:
    found, dated = implied.result, _dated(implied, implied.result.rows)
    scenarios = {
        each.scenario.name: {
            "series": each.series,
            "foreseen": each.scenario.foreseen,
            "path": dated(each.path),
            "forecast": _banded(each.forecast, dated),
            "effect": _banded(each.effect, dated),
        }
        for each in found.scenarios
    }
    return {
        "forecasts": {
            "expectations": implied.model.basis,
            "origin": implied.model.calendar.label(found.origin),
            "baseline": _banded(found.baseline, dated),
            "std_error": dated(found.errors),
            "fan": {f"{100 * level:g}": dated(fan_ends(found, level).T) for level in FAN_LEVELS},
            "series": dict(zip(found.variables[1:], map(dated, found.paths[1:]), strict=True)),
            "scenarios": scenarios,
        }
    }


def _track_record(implied: Implied[TrackRecord]) -> dict[str, Any]:
    found, dated = implied.result, _dated(implied, implied.result.schedule.origins)
    return {
        "track_record": {
            "count": found.counts,
            "rmse": found.error("model"),
            "against": {name: found.against(name)._asdict() for name in BENCHMARKS},
            "solved": found.solved,
            "two_sided": found.two_sided,
            "forecasts": {name: dated(values) for name, values in found.forecasts.items()},
            "outcomes": dated(found.outcomes),
        }
    }
