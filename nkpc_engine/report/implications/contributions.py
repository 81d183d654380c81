"""What moved the dependent variable."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nkpc_engine.analysis.implications import Implied
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.implications.contributions import Contributions
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.prose import number_text
from nkpc_engine.report.charts.chart import Bars, Chart, Drawn, Line, Rule, Scale, Whiskers, stacked_bars
from nkpc_engine.report.figures.periods import row_times
from nkpc_engine.report.implications import words
from nkpc_engine.report.implications.drawing import band_header, banded_cells, limits, on_calendar
from nkpc_engine.report.implications.words import Account
from nkpc_engine.report.table import Cell, Number, Table


def _part_names(model: EstimatedModel) -> dict[str, str]:
    roles = model.roles
    driver, survey = symbol_text(roles.driver or ""), roles.survey is not None
    names = {
        "inertia": "Inertia",
        "expectations": "Survey expectations" if survey and roles.kind == "phillips" else "Expectations",
        "driver": f"Driving variable, {driver}",
        "gap": "Output gap",
        "other": "Constant and other terms",
        "residual": "Residual",
    }
    if roles.kind == "rule":
        names |= {"inertia": "Smoothing", "driver": f"Response to {driver}", "gap": "Response to the gap"}
    elif roles.kind == "output" and roles.terms_in("driver").sum() > 1:
        names["driver"] = "Real interest rate"
    return names


def contributions_account(implied: Implied[Contributions]) -> Account:
    model, found, level = implied.model, implied.result, words.level_text(implied)
    said, calendar, names = words.vocabulary(model), model.calendar, _part_names(model)
    labels = [names[part] for part in found.parts]
    first, last = (calendar.label(found.rows[place]) for place in (0, -1))
    change = found.actual[-1] - found.actual[0]
    largest = int((found.change.value * (np.sign(change) or 1)).argmax())
    part = found.change[largest]
    reach = words.robust_range(None if part.robust is None else ((part.robust[0], part.robust[1]),))
    finding = (
        f"From {first} to {last} {said.subject} {'rose' if change >= 0 else 'fell'} by {number_text(abs(change))}; the "
        f"largest contribution came from {_in_sentence(labels[largest])}, at {number_text(float(part.value))}{reach}."
    )
    cautions: list[str] = []
    if found.basis == "observed":
        method, held = "Every term is observed, so nothing is solved or forecast.", ""
    elif found.basis == "realised":
        method, held = "Realised values stand for expectations.", ""
        cautions = ["No VAR can forecast this equation's leads, so realised values stand for expectations."]
    else:
        method, held = words.expectations_note(model), words.held_fixed(model, levels=False)
        cautions = words.basis_cautions(model, levels=True, ahead=False)
    method = f"The parts add up to {said.subject}. {method}"

    times, span = row_times(calendar, found.rows), row_times(calendar, range(found.rows[0], found.rows[-1] + 1))
    *bars, residual = stacked_bars(times, dict(zip(labels, found.values, strict=True)), 0.85 / calendar.per_year)
    bars.append(replace(residual, colour="muted", opacity=0.5))
    marks = [
        *bars,
        Rule(0, dash="solid"),
        Line(span, on_calendar(found.actual, found.rows), label="Actual", colour="text"),
    ]
    chart = Chart(said.moved, marks, y=Scale(symbol_text(model.roles.dependent)), note=method)
    bands = words.bands_note(implied, found.change, held)
    changes: tuple[tuple[Cell, ...], ...] = tuple(
        (label, *map(Number, found.values[place, [0, -1]]), *banded_cells(found.change[place], level))
        for place, label in enumerate(labels)
    )
    total: tuple[Cell, ...] = (
        "Total",
        *map(Number, found.actual[[0, -1]]),
        Number(change),
        *[""] * len(band_header(level)),
    )
    listed: tuple[tuple[Cell, ...], ...] = tuple(
        (calendar.label(row), *map(Number, found.values[:, place]), Number(found.actual[place]))
        for place, row in enumerate(found.rows)
    )
    title, notes = f"{implied.name}: {said.moved.lower()}", (method, *filter(None, [bands]))
    header = ("Part", first, last, "Change", *band_header(level))
    tables = (
        Table(f"{title} from {first} to {last}", header, (*changes, total), notes, (len(changes),)),
        Table(f"{title}, by period", ("Period", *labels, "Actual"), listed, (method,)),
    )
    charts = (chart, _change_chart(found, bars, f"Change, {first} to {last}", level))
    return Account(finding, charts, tables, tuple(cautions), bands)


def _change_chart(found: Contributions, bars: Sequence[Bars], title: str, level: str) -> Chart:
    change, places = found.change, np.arange(len(bars))
    marks: list[Drawn] = [
        Bars(place, value, width=0.7, colour=like.colour, opacity=like.opacity)
        for place, value, like in zip(places, change.value, bars, strict=True)
    ]
    for ends, name, width in ((change.robust, "robust", 1.0), (change.usual, "usual", 3.5)):
        if ends is not None:
            marks.append(Whiskers(places, ends[0], ends[1], label=f"{level} {name}", colour="text", width=width))
    x = Scale("The parts, in the same colours", ticks=())
    return Chart(
        title, [*marks, Rule(0, dash="solid")], x, Scale("", limits([0, change.value], [change.usual, change.robust]))
    )


def _in_sentence(label: str) -> str:
    article = "" if label.endswith(("Inertia", "xpectations", "Smoothing")) else "the "
    return f"{article}{label[0].lower()}{label[1:]}"
