"""Tables and JSON for rolling estimates, sweeps, breaks and the artefact check."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from nkpc_engine.analysis.robustness import Robustness
from nkpc_engine.errors import listing
from nkpc_engine.estimation.covariances.long_run import describe
from nkpc_engine.experiments.batches import parameters_of_interest
from nkpc_engine.experiments.many_fits import Estimates
from nkpc_engine.experiments.rolling import Rolling, window_unit
from nkpc_engine.experiments.sweep import Axis, Sweep, sample_label
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.inference.registry import TESTS
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, silent
from nkpc_engine.prose import number_text
from nkpc_engine.report.breaks.plain import breaks_json
from nkpc_engine.report.breaks.tables import breaks_tables
from nkpc_engine.report.breaks.words import dropped_note
from nkpc_engine.report.simulation.artefact import artefact_json, artefact_tables
from nkpc_engine.report.table import Cell, Interval, Number, Symbol, Table, count

_MOST_REASONS = 3
_MOST_ROWS_PRINTED = 500


def robustness_json(result: Robustness) -> dict[str, Any]:
    return {
        "rolling": {rolling.request.name: rolling_json(rolling) for rolling in result.rolling},
        "sweeps": {swept.request.name: sweep_json(swept) for swept in result.sweeps},
        **({"breaks": breaks_json(result.breaks)} if result.breaks else {}),
        **({"artefact": artefact_json(result.artefact)} if result.artefact else {}),
    }


def robustness_tables(name: str, result: Robustness) -> list[Table]:
    tables = breaks_tables(result.breaks) if result.breaks else []
    tables += [rolling_table(name, rolling) for rolling in result.rolling]
    for swept in result.sweeps:
        tables += sweep_summary_tables(name, swept, parameters_of_interest(swept.model)[:2])
        if len(swept.estimates.faults) <= _MOST_ROWS_PRINTED:
            tables.append(sweep_table(name, swept))
        else:
            note = "There are too many to list here. The window and the JSON output give every one."
            tables[-1] = replace(tables[-1], notes=(*tables[-1].notes, note))
    return tables + (artefact_tables(name, result.artefact) if result.artefact else [])


def rolling_json(result: Rolling) -> list[dict[str, Any]]:
    rows = zip(result.windows, _rows_json(result), strict=True)
    return [{"first": first, "last": last, **row} for (first, last), row in rows]


def sweep_json(result: Sweep) -> list[dict[str, Any]]:
    axes, rows = result.axes, []
    for levels, row in zip(result.levels().T.tolist(), _rows_json(result), strict=True):
        choices: dict[str, Any] = {}
        for axis, level in zip(axes, levels, strict=True):
            if axis.kind == "replace":
                choices.setdefault("replace", {})[axis.series] = axis.options[level]
            elif axis.kind == "fixed":
                choices.setdefault("fixed", {})[axis.parameter] = axis.options[level]
            else:
                choices[axis.kind] = axis.options[level]
        rows.append({"choices": choices, **row})
    return rows


def rolling_table(name: str, result: Rolling) -> Table:
    shown = _estimated_names(result.model, result.estimates)
    rows = tuple((*window, *_cells(result, index, shown)) for index, window in enumerate(result.windows))
    notes = (
        f"{rolling_description(result)}. Standard errors in brackets.",
        *subsample_notes(result),
        *failure_notes(result.estimates, "windows"),
        *_robust_notes(result),
    )
    return Table(f"{name}: {result.request.name}", ("From", "To", *_headings(result, shown)), rows, notes)


def rolling_finding(result: Rolling, name: str) -> str:
    values = result.estimates.column(name)
    failures = failure_notes(result.estimates, "windows")[:1]
    if not np.isfinite(values).any():
        return " ".join(failures)
    ends = (
        f"{number_text(values[index], 2)} (ending in {result.windows[index][1]})"
        for index in (np.nanargmin(values), np.nanargmax(values))
    )
    windows = f"windows of {result.request.window} {window_unit(result.model)}"
    kind = "growing samples" if result.request.recursive else windows
    return " ".join([f"Over {kind}, {symbol_text(name)} runs from {' to '.join(ends)}.", *failures])


def subsample_notes(result: Rolling | Sweep) -> list[str]:
    """The periods and the dummies that are left out, each said once."""
    periods = [sample_label(text) for text in result.model.exclude.periods]
    notes = [f"Left out, as in the model: {listing(periods)}."] if periods else []
    return notes + dropped_note(result.estimates.dropped, "window" if isinstance(result, Rolling) else "sample")


def robust_name(result: Rolling | Sweep) -> str:
    return TESTS[result.request.robust_test].title if result.request.robust_test else ""


def robust_finding(result: Sweep, name: str) -> str:
    """How many of the specifications' robust intervals say something."""
    sets = [each.pieces for each in result.robust[name] if not each.fault]
    empty, bounded = sets.count(()), sum(bool(pieces) and bool(np.isfinite(pieces).all()) for pieces in sets)
    zero = sum(any(low <= 0 <= high for low, high in pieces) for pieces in sets)
    finding = (
        f"The {result.request.level:.0%} set of the {robust_name(result)} test is bounded in {bounded:,} of "
        f"{len(sets):,} specifications, and allows {symbol_text(name)} = 0 in {zero:,}."
    )
    return f"{finding} In {empty:,} it rejects the model." if empty else finding


def rolling_description(result: Rolling) -> str:
    window = result.request.window
    kind = f"Recursive samples from {window}" if result.request.recursive else f"Rolling windows of {window}"
    model = result.model
    return f"{kind} {window_unit(model)}; {ESTIMATORS[model.estimator].title}; {describe(model.covariance)}"


def strongest_choice(result: Sweep, name: str) -> str:
    """In a sentence or two, which choice moves a parameter most."""
    values, influences = result.estimates.column(name), result.influences(name)
    if not np.isfinite(values).any():
        return " ".join(failure_notes(result.estimates, "specifications")[:2])
    if not influences:
        return "Tick some alternatives, and every combination of them is estimated."
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    rounding = 1e-9 * max(abs(low), abs(high))
    if high - low <= rounding:
        return f"{symbol_text(name)} is {number_text(low)} under every choice."
    first, *others = influences
    text = (
        f"{symbol_text(name)} runs from {number_text(low)} to {number_text(high)}. The "
        f"choice that moves it most: {first.axis.title}, typically by {number_text(first.typical, 2)}."
    )
    sizes = [number_text(each.typical if each.typical > rounding else 0, 2) for each in others]
    rest = ", ".join(f"{each.axis.title} ({size})" for each, size in zip(others, sizes, strict=True))
    return f"{text} Then {rest}." if others else text


def _choice_text(axis: Axis, level: int) -> str:
    label = axis.labels[level]
    if axis.series:
        return f"{axis.series} → {label}"
    if axis.parameter:
        return f"{symbol_text(axis.parameter)} = {label}"
    return f"{label} lags" if axis.kind == "lags" else label


def sweep_row_text(result: Sweep, row: int, names: list[str]) -> str:
    choices = [_choice_text(axis, level) for axis, level in zip(result.axes, result.levels()[:, row], strict=True)]
    values = ", ".join(f"{symbol_text(name)} = {result.estimates.column(name)[row]:.3f}" for name in names)
    return " · ".join([result.estimates.faults[row] or values, *choices])


def sweep_table(name: str, result: Sweep, progress: Progress = silent) -> Table:
    axes, estimates = result.axes, result.estimates
    shown = _estimated_names(result.model, estimates)
    rows, has_faults = [], any(estimates.faults)
    for index, levels in enumerate(result.levels().T.tolist()):
        progress(index / len(estimates.faults))
        choices = (axis.labels[level] for axis, level in zip(axes, levels, strict=True))
        nobs = count(int(estimates.nobs[index])) if estimates.nobs[index] else ""
        fault = [estimates.faults[index]] if has_faults else []
        rows.append((count(index + 1), *choices, nobs, *_cells(result, index, shown), *fault))
    header: tuple[Cell, ...] = (
        "No.",
        *(axis.title for axis in axes),
        "T",
        *_headings(result, shown),
        *(["Fault"] if has_faults else []),
    )
    notes = (
        f"Standard errors in brackets. {_sweep_conventions(result)}",
        *subsample_notes(result),
        *_robust_notes(result),
    )
    return Table(f"{name}: {result.request.name}, every specification", header, tuple(rows), notes)


def sweep_summary_tables(name: str, result: Sweep, parameters: list[str]) -> list[Table]:
    """Which choice moves the estimates most, and the median estimate under each alternative."""
    estimates, title = result.estimates, f"{name}: {result.request.name}"
    influences = [
        {influence.axis.title: influence for influence in result.influences(parameter)} for parameter in parameters
    ]
    moves: tuple[tuple[Cell, ...], ...] = tuple(
        (
            choice,
            *(
                Number(size)
                for by_choice in influences
                for size in by_choice.get(choice, (None, math.nan, math.nan))[1:]
            ),
        )
        for choice in influences[0]
    )
    header = ("Choice", *(f"{symbol_text(each)}, {size}" for each in parameters for size in ("typical", "largest")))
    meaning = (
        "A move is the range of an estimate over one choice's alternatives, with the other choices held fixed. The "
        "typical move is the median over those other choices."
    )
    groups: list[tuple[str, str, Any]] = [("All", "", slice(None))]
    for axis, levels in zip(result.axes, result.levels(), strict=True):
        groups += [("" if level else axis.title, label, levels == level) for level, label in enumerate(axis.labels)]
    medians = tuple(
        (choice, label, *(cell for each in parameters for cell in _middle(estimates.column(each)[rows])))
        for choice, label, rows in groups
    )
    by_alternative = Table(
        f"{title}, the estimates under each alternative",
        (
            "Choice",
            "Alternative",
            *(f"{symbol_text(each)}, {what}" for each in parameters for what in ("median", "90%")),
        ),
        medians,
        (
            f"{len(estimates.faults):,} specifications. The range holds the middle 90% of their estimates, and is not "
            f"a confidence interval. {_sweep_conventions(result)}",
            *subsample_notes(result),
            *failure_notes(estimates, "specifications"),
            *(robust_finding(result, each) for each in result.robust),
        ),
        tuple(index for index, row in enumerate(medians) if row[0]),
    )
    if not moves:
        return [by_alternative]
    return [Table(f"{title}, which choice moves the estimate most", header, moves, (meaning,)), by_alternative]


def failure_notes(estimates: Estimates, what: str) -> list[str]:
    if not estimates.failures:
        return []
    reasons = Counter(filter(None, estimates.faults)).most_common(_MOST_REASONS)
    summary = f"{estimates.failures:,} of the {len(estimates.faults):,} {what} gave no estimate."
    return [summary, *(f"In {times:,}: {reason}" for reason, times in reasons)]


def _sweep_conventions(result: Sweep) -> str:
    model, request = result.model, result.request
    kept = []
    if not request.estimators:
        kept.append(ESTIMATORS[model.estimator].title)
    if not request.lags:
        kept.append(describe(model.covariance))
    sentence = "Any choice that is not varied is the model's own"
    return f"{sentence}: {'; '.join(kept)}." if kept else f"{sentence}."


def _middle(values: Any) -> tuple[Cell, Cell]:
    if not np.isfinite(values).any():
        return "", ""
    low, median, high = np.quantile(values[np.isfinite(values)], [0.05, 0.5, 0.95]).tolist()
    return Number(median), Interval(((low, high),))


def _estimated_names(model: ModelSpec, estimates: Estimates) -> list[str]:
    return [name for name in estimates.names if name not in model.fixed]


def _robust_notes(result: Rolling | Sweep) -> list[str]:
    if not result.robust:
        return []
    faults = [each.fault for intervals in result.robust.values() for each in intervals if each.fault]
    return [f"Robust intervals: {result.request.level:.0%}, by inverting the {robust_name(result)} test.", *faults[:1]]


def _headings(result: Rolling | Sweep, names: list[str]) -> list[Cell]:
    return [*map(Symbol, names), *(f"Robust {symbol_text(name)}" for name in result.robust)]


def _cells(result: Rolling | Sweep, row: int, names: list[str]) -> list[Cell]:
    estimates, robust = result.estimates, [intervals[row] for intervals in result.robust.values()]
    pairs = ((float(estimates.column(name)[row]), float(estimates.errors(name)[row])) for name in names)
    return [
        *("n/a" if math.isnan(value) else Number(value, error) for value, error in pairs),
        *("n/a" if each.fault else Interval(each.pieces) for each in robust),
    ]


def _rows_json(result: Rolling | Sweep) -> list[dict[str, Any]]:
    estimates = result.estimates
    rows: list[dict[str, Any]] = []
    columns = (estimates.values.tolist(), estimates.std_errors.tolist(), estimates.nobs.tolist(), estimates.faults)
    for values, errors, nobs, fault in zip(*columns, strict=True):
        pairs = {name: (value, error) for name, value, error in zip(estimates.names, values, errors, strict=True)}
        derived = {name: pairs.pop(name) for name in estimates.derived if not fault}
        pairs = {name: pair for name, pair in pairs.items() if not math.isnan(pair[0])}
        rows.append(
            {
                "nobs": nobs or None,
                "estimates": {name: value for name, (value, _) in pairs.items()},
                "std_errors": {name: error for name, (_, error) in pairs.items()},
                "derived": {name: {"estimate": value, "std_error": error} for name, (value, error) in derived.items()},
                "error": fault or None,
            }
        )
    for row, dropped in zip(rows, estimates.dropped, strict=False):
        row["dropped"] = dropped
    for name, intervals in result.robust.items():
        for row, interval in zip(rows, intervals, strict=True):
            row.setdefault("robust_intervals", {})[name] = None if interval.fault else interval.pieces
    return rows
