"""A model's pages in the report. Each part gives its finding in a sentence, with figures in place of rows."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from nkpc_engine.analysis.likelihoods import interval_parameters, solved_column
from nkpc_engine.analysis.meanings import headline
from nkpc_engine.analysis.presentation import AppendixName, SectionName
from nkpc_engine.analysis.result import ModelResult
from nkpc_engine.diagnostics.registry import DIAGNOSTICS
from nkpc_engine.errors import WorkbenchError, listing
from nkpc_engine.formulas.typeset import equation_html, symbol_text
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.prose import number_text
from nkpc_engine.report.breaks.tables import regimes_tables
from nkpc_engine.report.breaks.words import breaks_finding
from nkpc_engine.report.column_notes import cautions
from nkpc_engine.report.curve import curve_figure, curve_finding, curve_table
from nkpc_engine.report.diagnostics.overview import concluded_tables, presentations, verdict_table
from nkpc_engine.report.estimates import model_estimates
from nkpc_engine.report.figures.breaks import path_figures, regime_sets_figure
from nkpc_engine.report.figures.estimation import fit_figure
from nkpc_engine.report.figures.full_information import profile_figure
from nkpc_engine.report.figures.robustness import cloud_figure, rolling_figure, sweep_intervals_figure
from nkpc_engine.report.figures.sets import set_figures
from nkpc_engine.report.figures.simulation import artefact_figure
from nkpc_engine.report.full_information import full_information_tables
from nkpc_engine.report.implications.causes import causes_account
from nkpc_engine.report.implications.fundamental import fundamental_account
from nkpc_engine.report.implications.responses import responses_account
from nkpc_engine.report.implications.results import implications_accounts, implications_tables
from nkpc_engine.report.implications.words import Account
from nkpc_engine.report.inference.tables import inference_tables, point_table
from nkpc_engine.report.inference.words import filled_frame, finding
from nkpc_engine.report.optima import optima_tables
from nkpc_engine.report.paper.blocks import Block, Passage, passage, plates
from nkpc_engine.report.paper.implications import model_blocks
from nkpc_engine.report.robustness import (
    robust_finding,
    robustness_tables,
    rolling_finding,
    strongest_choice,
    subsample_notes,
)
from nkpc_engine.report.simulation.artefact import artefact_answer
from nkpc_engine.report.table import Table

Part = Callable[[ModelResult], Iterable[Block]]


def specification(model: ModelResult) -> Iterator[Block]:
    spec = model.spec
    symbols = {*spec.parameters, *spec.derived}
    yield from (Passage(equation_html(text, symbols), "equation") for text in (spec.equation, *spec.other_equations))
    if definitions := [equation_html(f"{name} = {formula}", symbols) for name, formula in spec.derived.items()]:
        yield Passage(f"Here {'; '.join(definitions)}.", "opening")
    fixed = [f"{symbol_text(name)} is fixed at {number_text(value, 6)}" for name, value in spec.fixed.items()]
    bounds = [
        f"{number_text(low, 6)} ≤ {symbol_text(name)} ≤ {number_text(high, 6)}"
        for name, (low, high) in spec.bounds.items()
        if name not in spec.fixed
    ]
    yield from passage(
        f"{listing(fixed)}." if fixed else "",
        f"The estimates are held to {listing(bounds)}." if bounds else "",
        kind="opening",
    )


def _estimates(model: ModelResult) -> Iterator[Block]:
    columns = model.columns
    said = cautions(columns, model.study.analysis.report.table.column_labels)
    yield from passage(*said, lead_in="Take care.", kind="opening")
    for table in model_estimates(model):
        yield replace(table, notes=tuple(note for note in table.notes if note not in said))
    charts = [fit_figure(column.fit) for column in columns if column.fit][:1]
    for column in columns:
        if (names := interval_parameters(column)) and (solved := solved_column(column)):
            chart = profile_figure(solved, model.profile(column, names[0]))
            charts.append(replace(chart, title=f"{chart.title}, {ESTIMATORS[column.estimator].title}"))
    yield from plates(charts[:2], "The fit, and the shape of the likelihood")
    if shape := model.curve:
        yield from passage(curve_finding(shape), lead_in="Does the curve bend?")
        yield from plates([curve_figure(shape)])
        yield curve_table(shape, model.spec.name)


def _verdict(model: ModelResult) -> Iterator[Block]:
    """With the further checks that the user asked to have reported."""
    diagnosis = model.diagnosis
    yield verdict_table(diagnosis, steps=False)
    for name, shown in presentations(diagnosis).items():
        if DIAGNOSTICS[name].on_request:
            yield from concluded_tables(shown)
            yield from plates(shown.charts, DIAGNOSTICS[name].title)


def _sets(model: ModelResult) -> Iterator[Block]:
    spec, inference = model.spec, model.inference
    for entry in spec.confidence_set:
        picture = model.picture(entry)
        yield from passage(
            finding(picture.result, not picture.fills_frame).text,
            lead_in=f"{entry.name}." if len(spec.confidence_set) > 1 else "",
        )
        if picture.fills_frame:
            yield from passage(filled_frame(picture.result))
        else:
            yield from plates(set_figures(picture), "The robust confidence set")
    if inference.point_tests:
        yield point_table(model.spec.name, inference.point_tests)


def _implications(model: ModelResult) -> Iterable[Block]:
    """A model that does not ask for them all gets the three that need no choices, unless its system speaks for it."""
    if asked := implications_accounts(model.implications):
        return model_blocks(list(asked.values()), with_tables=True)
    if model.study.analysis.systems_of(model.spec.name):
        return []
    return model_blocks(list(_first_implications(model)), with_tables=False)


def _first_implications(model: ModelResult) -> Iterator[Account]:
    request = model.implied
    with suppress(WorkbenchError):
        yield causes_account(request.causes(model.progress))
    with suppress(WorkbenchError):
        yield fundamental_account(request.fundamental(model.progress))
    with suppress(WorkbenchError):
        yield responses_account(request.responses(model.progress))


def _all_implications(model: ModelResult) -> list[Table]:
    if model.spec.panel is not None:
        return []
    return implications_tables(model.spec.name, model.all_implications, listing=True)


def _breaks(model: ModelResult) -> Iterator[Block]:
    if (breaks := model.robustness.breaks) is not None:
        yield from passage(breaks_finding(breaks))
        charts = [regime_sets_figure(breaks), *path_figures(breaks)[:1]]
        if not charts[0].marks:
            yield from passage(charts[0].note)
        yield from plates([chart for chart in charts if chart.marks], "The regimes, and the search for a break")
        yield from regimes_tables(breaks)


def _robustness(model: ModelResult) -> Iterator[Block]:
    robustness, names = model.robustness, headline(model.spec)
    left_out = dict.fromkeys(chain(*map(subsample_notes, robustness.rolling), *map(subsample_notes, robustness.sweeps)))
    yield from passage(*(rolling_finding(each, names[0]) for each in robustness.rolling), *left_out)
    charts = [rolling_figure(each, name) for each in robustness.rolling for name in names]
    yield from plates(charts, "The estimates as the sample moves")
    charts = []
    for sweep in robustness.sweeps:
        count, strongest = len(sweep.estimates.faults), sweep.influences(names[0])[:1]
        robust = [robust_finding(sweep, name) for name in sweep.robust]
        yield from passage(strongest_choice(sweep, names[0]), *robust, lead_in=f"Over {count:,} specifications.")
        charts.append(cloud_figure(sweep, names[-1], names[0], strongest[0].axis.title if strongest else None))
        charts += [sweep_intervals_figure(sweep, name) for name in list(sweep.robust)[:1]]
    if robustness.artefact:
        yield from passage(artefact_answer(robustness.artefact).text, lead_in="Could the estimate be an artefact?")
        charts.append(artefact_figure(robustness.artefact))
    yield from plates(charts, "How far the estimate rests on the method")


def _all_diagnostics(model: ModelResult) -> Iterator[Block]:
    for name, shown in presentations(model.diagnosis).items():
        if not DIAGNOSTICS[name].on_request:
            yield from concluded_tables(shown)
            yield from plates(shown.charts, DIAGNOSTICS[name].title)


def _searches(model: ModelResult) -> Iterator[Block]:
    for column in model.columns:
        yield from chain(optima_tables(column), full_information_tables(column))


MODEL_SECTIONS: dict[SectionName, Part] = {
    "estimates": _estimates,
    "verdict": _verdict,
    "sets": _sets,
    "implications": _implications,
    "breaks": _breaks,
    "robustness": _robustness,
}
MODEL_APPENDICES: dict[AppendixName, Part] = {
    "diagnostics": _all_diagnostics,
    "sets": lambda model: inference_tables(model.spec.name, model.inference),
    "searches": _searches,
    "implications": _all_implications,
    "robustness": lambda model: robustness_tables(model.spec.name, model.robustness),
}
