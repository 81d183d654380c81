"""All the implications of a model or a system, as accounts for the report and as JSON."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, get_args

import numpy as np

from nkpc_engine.analysis.implications import Implications, Implied, ResponsesAndCosts, SystemImplications
from nkpc_engine.arrays import Array
from nkpc_engine.errors import EstimationError, InputError
from nkpc_engine.implications.bands import Banded
from nkpc_engine.implications.causes import Causes, Part, PartKind
from nkpc_engine.implications.contributions import Contributions
from nkpc_engine.implications.forecasts import Forecasts, ScenarioForecast
from nkpc_engine.implications.fundamental import Fundamental
from nkpc_engine.implications.responses import Responses
from nkpc_engine.implications.track_record import BENCHMARKS, HORIZONS, TrackRecord
from nkpc_engine.report.implications.causes import causes_account
from nkpc_engine.report.implications.contributions import contributions_account
from nkpc_engine.report.implications.forecasts import forecasts_account, unanswered
from nkpc_engine.report.implications.fundamental import fundamental_account
from nkpc_engine.report.implications.responses import responses_account
from nkpc_engine.report.implications.track_record import track_record_account
from nkpc_engine.report.implications.words import OTHER_MODELS, Account
from nkpc_engine.report.table import Table


class _Presenter(NamedTuple):
    subject: str
    word: Callable[[Any], Account]
    write: Callable[[Any], dict[str, Any]]


def implications_accounts(parts: SystemImplications | None) -> dict[str, Account]:
    """By the JSON's keys. A part that is missing holds only the reason, as its finding."""
    accounts = {}
    for key, part in _by_key(parts).items():
        subject, word, _ = _PARTS[key]
        accounts[key] = Account(f"No {subject}: {part}", (), ()) if isinstance(part, InputError) else word(part)
    return accounts


def implications_tables(name: str, parts: SystemImplications | None, listing: bool = False) -> list[Table]:
    """The findings and each one's short tables. With `listing`, the rows of every period too."""
    if parts is None:
        return []
    accounts = implications_accounts(parts).values()
    findings = tuple((account.finding,) for account in accounts)
    tables = [Table(f"{name}: implications", ("Findings",), findings, tuple(warnings_of(accounts)))]
    for account in accounts:
        tables += account.tables if listing else account.tables[: max(account.printed_tables, 1)]
    return tables


def warnings_of(accounts: Iterable[Account]) -> list[str]:
    warnings: list[str] = []
    for account in accounts:
        warnings += account.cautions
        if account.needs_other_model:
            warnings.append(OTHER_MODELS)
    return list(dict.fromkeys(warnings))


def implications_json(parts: Implications | None) -> dict[str, Any]:
    """To be merged into the model's JSON. A part that the model does not have is null, with its reason."""
    if parts is None:
        return {}
    output: dict[str, Any] = dict.fromkeys((*_PARTS, "robust_set"))
    for key, part in _by_key(parts).items():
        if isinstance(part, Implied):
            output |= _PARTS[key].write(part)
            output["robust_set"] = output["robust_set"] or _robust_set(part)
    return {"implications": output | _sentences(parts)}


def system_tables(name: str, parts: SystemImplications | EstimationError, listing: bool = False) -> list[Table]:
    if isinstance(parts, EstimationError):
        return [Table(f"{name}: implications", ("Findings",), ((str(parts),),))]
    return implications_tables(name, parts, listing)


def system_results_json(parts: SystemImplications | EstimationError) -> dict[str, Any]:
    if isinstance(parts, EstimationError):
        return {"error": str(parts)}
    output: dict[str, Any] = dict.fromkeys(("decomposition", "causes", "responses", "response_bands", "forecasts"))
    if isinstance(parts.causes, Implied):
        output |= _causes(parts.causes)
        output["decomposition"] = output["causes"].pop("parts")
    if isinstance(parts.responses, Implied) and isinstance(result := parts.responses.result.responses, Responses):
        shocks, rule = _shocks(result), parts.responses.result.rule
        output["responses"] = {
            shock: {name: banded.pop("value") for name, banded in paths.items()} for shock, paths in shocks.items()
        }
        output["response_bands"] = shocks
        output["determinacy"] = result.model.determinacy if result.model.looks_ahead else None
        output["rule"] = rule and {"model": rule.model, "share_unique": rule.unique}
    if isinstance(parts.forecasts, Implied):
        output |= _forecasts(parts.forecasts)
    return output | _sentences(parts)


def _by_key(parts: SystemImplications | None) -> dict[str, Implied[Any] | InputError]:
    members = {key: "contributions" if key == "decomposition" else key for key in _PARTS}
    return {key: getattr(parts, member) for key, member in members.items() if hasattr(parts, member)}


def _sentences(parts: SystemImplications) -> dict[str, Any]:
    accounts = implications_accounts(parts)
    unavailable = {key: str(part) for key, part in _by_key(parts).items() if isinstance(part, InputError)}
    return {
        "unavailable": unavailable,
        "findings": {key: account.finding for key, account in accounts.items() if key not in unavailable},
        "warnings": warnings_of(accounts.values()),
    }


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
    result, dated = implied.result, _dated(implied, implied.result.rows)
    series = dated(result.series.value)
    return {
        "fundamental": series if result.form in ("present-value", "fitted") else None,
        "fit": {
            "form": result.form,
            "actual": dated(result.actual),
            "implied": _banded(result.series, dated),
            "without_driver": None if result.without_driver is None else dated(result.without_driver),
            "dynamic": dated(result.dynamic),
            "target": result.target and _banded(result.target, dated),
        },
    }


def _contributions(implied: Implied[Contributions]) -> dict[str, Any]:
    result, dated = implied.result, _dated(implied, implied.result.rows)
    return {
        "decomposition": {
            "expectations": result.basis,
            "actual": dated(result.actual),
            "parts": dict(zip(result.parts, map(dated, result.values), strict=True)),
            "change": {part: _banded(result.change[place]) for place, part in enumerate(result.parts)},
        }
    }


def _causes(implied: Implied[Causes]) -> dict[str, Any]:
    split, dated = implied.result, _dated(implied, implied.result.rows)
    explained, is_residual = split.model.system.explained, [part.kind == "residual" for part in split.parts]

    def key(part: Part) -> str:
        if part.kind in ("cause", "group"):
            return f"{part.name} (cause)" if part.name in get_args(PartKind) else part.name
        return f"{part.kind} of {part.name}" if part.name else part.kind

    parts, by_equation = {}, {}
    for series, values in zip(explained, split.values.swapaxes(0, 1), strict=True):
        by_part = dict(zip(split.parts, map(dated, values), strict=True))
        parts[series] = {key(part): path for part, path in by_part.items() if part.kind != "residual"}
        parts[series]["residual"] = dated(values[is_residual].sum(axis=0))
        by_equation[series] = {part.name: path for part, path in by_part.items() if part.kind == "residual"}
    return {
        "causes": {
            "start": implied.model.calendar.label(split.rows[0]),
            "baselines": {name: baseline.value for name, baseline in split.baselines.items()},
            "parts": parts,
            "residual_by_equation": by_equation if sum(is_residual) > 1 else None,
            "series": split.series,
            "at": implied.model.calendar.label(split.rows[split.focus]),
            "shown": {key(bar): _banded(split.shown[place], dated) for place, bar in enumerate(split.bars)},
        }
    }


def _shocks(result: Responses) -> dict[str, dict[str, dict[str, Any]]]:
    return {
        shock: {name: _banded(result.paths[row, column]) for column, name in enumerate(result.variables)}
        for row, shock in enumerate(result.shocks)
    }


def _responses(implied: Implied[ResponsesAndCosts]) -> dict[str, Any]:
    result, costs = implied.result.responses, implied.result.trade_offs
    output: dict[str, Any] = dict.fromkeys(("expectations", "shocks", "half_life", "long_run_slope", "sacrifice_ratio"))
    if isinstance(result, Responses):
        output |= {
            "expectations": implied.model.basis,
            "half_life": _banded(result.half_life),
            "shocks": _shocks(result),
        }
    if costs:
        output["long_run_slope"] = costs.long_run._asdict()
        output["sacrifice_ratio"] = {kind: ratio._asdict() for kind, ratio in costs.sacrifice.items()} or None
    return {"responses": output}


def _forecasts(implied: Implied[Forecasts]) -> dict[str, Any]:
    """The subject's keys stand at the top, and `explained` repeats them for every explained series."""
    forecast, dated, explained = implied.result, _dated(implied, implied.result.rows), implied.model.system.explained

    def of_series(index: int) -> dict[str, Any]:
        return {
            "baseline": _banded(forecast.baseline[index], dated),
            "std_error": dated(forecast.errors[index]),
            "fan": {f"{100 * level:g}": dated(ends[:, index].T) for level, ends in forecast.fan.items()},
        }

    def of_scenario(each: ScenarioForecast) -> dict[str, Any]:
        names = [*each.scenario.levels, *each.scenario.deviations]
        paths = {name: dated(each.paths[forecast.variables.index(name)]) for name in names}
        results = [
            {"forecast": _banded(each.forecast[index], dated), "effect": _banded(each.effect[index], dated)}
            for index in range(len(explained))
        ]
        return {
            "series": names[0],
            "foreseen": each.scenario.foreseen,
            "path": paths[names[0]],
            "paths": paths,
            **results[0],
            "explained": dict(zip(explained, results, strict=True)),
            "unanswered": unanswered(implied, each, 0) or None,
        }

    filled = {
        name: _dated(implied, rows)(forecast.history[forecast.variables.index(name), list(rows)])
        for name, rows in forecast.filled.items()
    }
    return {
        "forecasts": {
            "expectations": implied.model.basis,
            "origin": implied.model.calendar.label(forecast.origin),
            **of_series(0),
            "explained": {name: of_series(index) for index, name in enumerate(explained)},
            "series": dict(zip(forecast.variables[1:], map(dated, forecast.paths[1:]), strict=True)),
            "filled": filled,
            "scenarios": {each.scenario.name: of_scenario(each) for each in forecast.scenarios},
        }
    }


def _track_record(implied: Implied[TrackRecord]) -> dict[str, Any]:
    result, dated = implied.result, _dated(implied, implied.result.schedule.origins)
    return {
        "track_record": {
            "count": result.counts,
            "rmse": result.error("model"),
            "against": {name: {**result.against(name)._asdict(), "p_value": [None] * HORIZONS} for name in BENCHMARKS},
            "solved": result.solved,
            "two_sided": result.two_sided,
            "forecasts": {name: dated(values) for name, values in result.forecasts.items()},
            "outcomes": dated(result.outcomes),
        }
    }


_PARTS = {
    "causes": _Presenter("split by cause", causes_account, _causes),
    "fundamental": _Presenter("fundamental series", fundamental_account, _fundamental),
    "decomposition": _Presenter("split by term", contributions_account, _contributions),
    "responses": _Presenter("responses", responses_account, _responses),
    "forecasts": _Presenter("forecasts", forecasts_account, _forecasts),
    "track_record": _Presenter("track record", track_record_account, _track_record),
}
