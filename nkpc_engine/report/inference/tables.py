"""Tables and JSON for robust tests and confidence sets."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nkpc_engine.analysis.sets import Inference, SetResult
from nkpc_engine.errors import listing
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.inference.intervals import Intervals, kind_of_set
from nkpc_engine.inference.registry import PointResult
from nkpc_engine.inference.summary import GridSet
from nkpc_engine.prose import number_text
from nkpc_engine.report.inference.notes import cautions, conventions
from nkpc_engine.report.inference.words import cut_off, finding, j_note, percent, restriction, spurious_note
from nkpc_engine.report.table import Cell, Interval, Number, Symbol, Table, format_interval, p_value


def inference_json(result: Inference) -> dict[str, Any]:
    return {
        "point_tests": {name: _point_json(found) for name, found in result.point_tests.items()},
        "confidence_sets": {name: _set_json(found) for name, found in result.confidence_sets.items()},
    }


def inference_tables(name: str, result: Inference) -> list[Table]:
    tables = [point_table(name, result.point_tests)] if result.point_tests else []
    return tables + [table for found in result.confidence_sets.values() for table in set_tables(name, found)]


def point_table(model: str, results: Mapping[str, PointResult]) -> Table:
    rows = tuple(
        (
            name,
            ", ".join(f"{symbol_text(key)} = {number_text(value, 6)}" for key, value in found.at.items()),
            found.test.title + (f" ({found.method})" if found.method else ""),
            Number(found.statistic),
            found.test.distribution,
            p_value(found.p_value),
        )
        for name, found in results.items()
    )
    notes = tuple(dict.fromkeys(note for found in results.values() for note in conventions(found.test)))
    header = ("Name", "Null hypothesis", "Test", "Statistic", "Distribution", "p-value")
    return Table(f"{model}: robust tests of given values", header, rows, notes)


def set_tables(model: str, result: SetResult) -> list[Table]:
    """The set's extent, and its least-rejected point."""
    level, title = result.spec.level, f"{model}, {result.spec.name}"
    listed: list[tuple[str, GridSet | Intervals]] = [(found.test.title, found) for found in result.sets]
    listed += [(f"{part.test.title}, {restriction(part, result.spec.within)}", part) for part in result.restricted]
    notes = [
        finding(result).text,
        j_note(result),
        *(spurious_note(found, level) for found in result.sets),
        *_grid_notes(result),
    ]
    notes += [note for found in result.sets for note in conventions(found.test)]

    hypothesis = result.test.hypothesis
    settled = [*hypothesis.names, *hypothesis.derived]
    header: tuple[Cell, ...] = ("", *(name for name, _ in listed))
    shown = hypothesis.names if isinstance(result.sets[0], Intervals) else settled
    extents: list[tuple[Cell, ...]] = [
        (Symbol(name), *(_extent(result, found, name) for _, found in listed)) for name in shown
    ]
    extents.append(("Shape", *(_shape(result, found) for _, found in listed)))
    if isinstance(result.sets[0], GridSet):
        extents.append(("Points accepted", *(_accepted(found) for _, found in listed if isinstance(found, GridSet))))
    best = tuple(
        (name, p_value(found.best.p_value), *(Number(found.best.values[key]) for key in settled))
        for name, found in listed
    )
    best_note = "The Hodges-Lehmann estimate: the point with the highest p-value."
    return [
        Table(
            f"{title}: {percent(level)} confidence set",
            header,
            tuple(extents),
            tuple(filter(None, dict.fromkeys(notes))),
            (len(shown),),
        ),
        Table(
            f"{title}: least-rejected point",
            ("Test", "Highest p-value", *map(Symbol, settled)),
            best,
            (best_note + " If it is below the test's size, the set is empty and the model is rejected.",),
            (len(result.sets),),
        ),
    ]


def _extent(result: SetResult, found: GridSet | Intervals, name: str) -> Cell:
    """A grid's own ends are never printed as if they were the set's."""
    if isinstance(found, Intervals):
        return Interval(found.pieces[result.spec.level])
    if not found.accepted:
        return Interval(())
    if name not in found.grid.names:
        is_cut = any(any(found.cuts(tested)) for tested in found.grid.names)
        return (
            f"at least {format_interval((found.projections[name],))}"
            if is_cut
            else Interval((found.projections[name],))
        )
    if found is result.sets[0] and result.reach.get(name):
        return Interval(result.reach[name])
    return cut_off(found, name) or Interval((found.projections[name],))


def _shape(result: SetResult, found: GridSet | Intervals) -> str:
    if isinstance(found, Intervals):
        return kind_of_set(found.pieces[result.spec.level])
    if found is result.sets[0] and any(np.isinf(pieces).any() for pieces in result.reach.values()):
        return "unbounded"
    if cuts := [symbol_text(name) for name in found.edges if any(found.cuts(name))]:
        return f"cut off by the grid in {listing(cuts)}"
    return "reaches the model's bounds" if found.edges else found.shape


def _accepted(found: GridSet) -> str:
    return f"{found.accepted:,} of {found.grid.score.size:,}"


def _grid_notes(result: SetResult) -> list[str]:
    found = result.sets[0]
    if isinstance(found, Intervals):
        return ["The ends come from a closed form or from a search, over all values that the model allows."]
    axes = "; ".join(
        f"{symbol_text(name)} from {number_text(line[0], 4)} to {number_text(line[-1], 4)} in {len(line)} points"
        for name, line in zip(found.grid.names, found.grid.axes, strict=True)
    )
    notes = [
        f"Each range is the lowest and highest value among the accepted points, or is read from the test's "
        f"profile where the range is automatic. Grid: {axes}."
    ]
    if found.undefined:
        notes.append(f"The test is undefined at {found.undefined:,} points, which are left out of the set.")
    return notes


def _point_json(found: PointResult) -> dict[str, Any]:
    return {
        "statistic": found.statistic,
        "df": found.df,
        "p_value": found.p_value,
        "method": found.method,
        "nuisance": dict(found.nuisance),
        "notes": conventions(found.test),
    }


def _set_json(result: SetResult) -> dict[str, Any]:
    level = result.spec.level
    main, *overlays = (_one_set_json(found, level) for found in result.sets)
    names = [name for name in dict.fromkeys(result.spec.overlays) if name != result.spec.test]
    if overlays:
        main["overlays"] = dict(zip(names, overlays, strict=True))
    if result.restricted:
        main["within"] = _one_set_json(result.restricted[0], level)
    return {
        **main,
        "finding": finding(result).text,
        "notes": [*conventions(result.test), *filter(None, [j_note(result)])],
    }


def _one_set_json(found: GridSet | Intervals, level: float) -> dict[str, Any]:
    common = {
        "max_p_value": found.best.p_value,
        "least_rejected": dict(found.best.values),
        "method": found.test.method if found.test.hypothesis.nuisance else None,
        "warnings": list(filter(None, [spurious_note(found, level), *cautions(found.test)])),
    }
    if isinstance(found, Intervals):
        pieces = found.pieces[level]
        projections = {found.name: (pieces[0][0], pieces[-1][1])} if pieces else {}
        own = {"intervals": pieces, "spurious": found.spurious[level], "projections": projections}
        return {"shape": found.shape(level), **own, **common}
    return {
        "shape": found.shape,
        "points": found.grid.score.size,
        "accepted": found.accepted,
        "projections": dict(found.projections),
        "grid": found.grid.extents,
        **common,
        "max_p_value": found.max_p_value,
    }
