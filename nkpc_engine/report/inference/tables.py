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
from nkpc_engine.report.inference.ranges import percent
from nkpc_engine.report.inference.words import cut_off, finding, j_note, restriction, spurious_note
from nkpc_engine.report.table import Cell, Interval, Number, Symbol, Table, format_interval, p_value


def inference_json(result: Inference) -> dict[str, Any]:
    return {
        "point_tests": {name: _point_json(point) for name, point in result.point_tests.items()},
        "confidence_sets": {name: _set_json(entry) for name, entry in result.confidence_sets.items()},
    }


def inference_tables(name: str, result: Inference) -> list[Table]:
    tables = [point_table(name, result.point_tests)] if result.point_tests else []
    return tables + [table for entry in result.confidence_sets.values() for table in set_tables(name, entry)]


def point_table(model: str, results: Mapping[str, PointResult]) -> Table:
    rows = tuple(
        (
            name,
            ", ".join(f"{symbol_text(key)} = {number_text(value, 6)}" for key, value in point.at.items()),
            point.test.title + (f" ({point.method})" if point.method else ""),
            Number(point.statistic),
            point.test.distribution,
            p_value(point.p_value),
        )
        for name, point in results.items()
    )
    notes = tuple(dict.fromkeys(note for point in results.values() for note in conventions(point.test)))
    header = ("Name", "Null hypothesis", "Test", "Statistic", "Distribution", "p-value")
    return Table(f"{model}: robust tests of given values", header, rows, notes)


def set_tables(model: str, result: SetResult) -> list[Table]:
    """The set's extent, and its least-rejected point."""
    level, title = result.spec.level, f"{model}, {result.spec.name}"
    listed: list[tuple[str, GridSet | Intervals]] = [(region.test.title, region) for region in result.sets]
    listed += [(f"{part.test.title}, {restriction(part, result.spec.within)}", part) for part in result.restricted]
    notes = [
        finding(result, is_drawn=False).text,
        j_note(result),
        *(spurious_note(region, level) for region in result.sets),
        *_grid_notes(result),
    ]
    notes += [note for region in result.sets for note in conventions(region.test)]

    hypothesis = result.test.hypothesis
    settled = [*hypothesis.names, *hypothesis.derived]
    header: tuple[Cell, ...] = ("", *(name for name, _ in listed))
    shown = hypothesis.names if isinstance(result.sets[0], Intervals) else settled
    extents: list[tuple[Cell, ...]] = [
        (Symbol(name), *(_extent(result, region, name) for _, region in listed)) for name in shown
    ]
    extents.append(("Shape", *(_shape(result, region) for _, region in listed)))
    if isinstance(result.sets[0], GridSet):
        extents.append(("Points accepted", *(_accepted(region) for _, region in listed if isinstance(region, GridSet))))
    best = tuple(
        (name, p_value(region.best.p_value), *(Number(region.best.values[key]) for key in settled))
        for name, region in listed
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


def _extent(result: SetResult, region: GridSet | Intervals, name: str) -> Cell:
    """A grid's own ends are never printed as if they were the set's."""
    if isinstance(region, Intervals):
        return Interval(region.pieces[result.spec.level])
    if not region.accepted:
        return Interval(())
    if name not in region.grid.names:
        is_cut = any(any(region.cuts(tested)) for tested in region.grid.names)
        return (
            f"at least {format_interval((region.projections[name],))}"
            if is_cut
            else Interval((region.projections[name],))
        )
    if region is result.sets[0] and result.reach.get(name):
        return Interval(result.reach[name])
    return cut_off(region, name) or Interval((region.projections[name],))


def _shape(result: SetResult, region: GridSet | Intervals) -> str:
    if isinstance(region, Intervals):
        return kind_of_set(region.pieces[result.spec.level])
    if region is result.sets[0] and any(np.isinf(pieces).any() for pieces in result.reach.values()):
        return "unbounded"
    if cuts := [symbol_text(name) for name in region.edges if any(region.cuts(name))]:
        return f"cut off by the grid in {listing(cuts)}"
    return "reaches the model's bounds" if region.edges else region.shape


def _accepted(region: GridSet) -> str:
    return f"{region.accepted:,} of {region.grid.score.size:,}"


def _grid_notes(result: SetResult) -> list[str]:
    region = result.sets[0]
    if isinstance(region, Intervals):
        return ["The ends come from a closed form or from a search, over all values that the model allows."]
    axes = "; ".join(
        f"{symbol_text(name)} from {number_text(line[0], 4)} to {number_text(line[-1], 4)} in {len(line)} points"
        for name, line in zip(region.grid.names, region.grid.axes, strict=True)
    )
    notes = [
        f"Each range is the lowest and highest value among the accepted points, or is read from the test's "
        f"profile where the range is automatic. Grid: {axes}."
    ]
    if region.undefined:
        notes.append(f"The test is undefined at {region.undefined:,} points, which are left out of the set.")
    return notes


def _point_json(point: PointResult) -> dict[str, Any]:
    return {
        "statistic": point.statistic,
        "df": point.df,
        "p_value": point.p_value,
        "method": point.method,
        "nuisance": dict(point.nuisance),
        "notes": conventions(point.test),
    }


def _set_json(result: SetResult) -> dict[str, Any]:
    level = result.spec.level
    main, *overlays = (_one_set_json(region, level) for region in result.sets)
    names = [name for name in dict.fromkeys(result.spec.overlays) if name != result.spec.test]
    if overlays:
        main["overlays"] = dict(zip(names, overlays, strict=True))
    if result.restricted:
        main["within"] = _one_set_json(result.restricted[0], level)
    return {
        **main,
        "finding": finding(result, is_drawn=False).text,
        "notes": [*conventions(result.test), *filter(None, [j_note(result)])],
    }


def _one_set_json(region: GridSet | Intervals, level: float) -> dict[str, Any]:
    common = {
        "max_p_value": region.best.p_value,
        "least_rejected": dict(region.best.values),
        "method": region.test.method if region.test.hypothesis.nuisance else None,
        "warnings": list(filter(None, [spurious_note(region, level), *cautions(region.test)])),
    }
    if isinstance(region, Intervals):
        pieces = region.pieces[level]
        projections = {region.name: (pieces[0][0], pieces[-1][1])} if pieces else {}
        on_a_line = {"intervals": pieces, "spurious": region.spurious[level], "projections": projections}
        return {"shape": region.shape(level), **on_a_line, **common}
    return {
        "shape": region.shape,
        "points": region.grid.score.size,
        "accepted": region.accepted,
        "projections": dict(region.projections),
        "grid": region.grid.extents,
        **common,
        "max_p_value": region.max_p_value,
    }
