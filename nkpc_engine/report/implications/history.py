"""The two accounts of the past: the fundamental series, and what moved the actual one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nkpc_engine.analysis.implications import Implied
from nkpc_engine.arrays import Array
from nkpc_engine.errors import listing
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.implications.contributions import Contributions
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.implications.fundamental import Fundamental
from nkpc_engine.prose import number_text
from nkpc_engine.report.charts.chart import Bars, Chart, Dash, Drawn, Line, Rule, Scale, Whiskers, stacked_bars
from nkpc_engine.report.figures.periods import row_times
from nkpc_engine.report.implications import words
from nkpc_engine.report.implications.drawing import band_header, band_marks, banded_cells, limits, on_calendar
from nkpc_engine.report.implications.words import Account
from nkpc_engine.report.table import Cell, Number, Table

_DASHES: tuple[Dash, ...] = ("dashed", "dash-dot")
_GAINS = ((0.15, "a good deal"), (0.03, "a little"), (0.0, "almost nothing"))
"""By the share of the error that the driving variable removes."""


def fundamental_account(implied: Implied[Fundamental]) -> Account:
    model, found, level = implied.model, implied.result, words.level_text(implied)
    said, driver = words.vocabulary(model), symbol_text(model.roles.driver or "")
    is_rule = model.roles.kind == "rule"
    name = said.fundamental if is_rule or found.form == "present-value" else f"{words.capital(said.subject)} implied"
    name += f" by {said.equation}" * (name != said.fundamental)
    others: dict[str, Array] = {}
    if found.target is not None:
        others["Target, before smoothing"] = found.target.value
    elif found.without_driver is not None:
        others["With λ = 0" if "lambda" in model.design.parameters.symbols else f"Without {driver}"] = (
            found.without_driver
        )
    if not np.allclose(found.dynamic, found.series.value):
        others["Dynamic: from its own past"] = found.dynamic

    times = row_times(model.calendar, range(found.rows[0], found.rows[-1] + 1))
    series, actual = (
        found.series.map(lambda values: on_calendar(values, found.rows)),
        on_calendar(found.actual, found.rows),
    )
    lines = [
        Line(times, on_calendar(values, found.rows), label=label, colour=colour, width=1.2, dash=dash)
        for (label, values), colour, dash in zip(others.items(), (1, 2), _DASHES, strict=False)
    ]
    marks = [
        *band_marks(times, series, level),
        Line(times, actual, label="Actual", colour="text", width=1.1),
        Line(times, series.value, label=name),
        *lines,
    ]
    scale = Scale(symbol_text(model.roles.dependent), limits([actual, series.value], [*others.values(), series.usual]))
    method = _method(model, found)
    chart = Chart(name, marks, y=scale, note=method, key_order=("Actual", name, *others))

    every = {name: found.series.value, **others}
    fit: tuple[tuple[Cell, ...], ...] = tuple(
        (label, Number(found.error(values)), Number(1 - found.error(values) ** 2 / found.actual.var()))
        for label, values in every.items()
    )
    dropped = "the sum does not converge" if found.form == "present-value" else "shocks would grow for ever"
    bands = words.bands_note(implied, [found.series], words.held_fixed(model, levels=True), dropped)
    listed = tuple(
        (
            model.calendar.label(row),
            Number(found.actual[place]),
            *banded_cells(found.series[place], level),
            *(Number(values[place]) for values in others.values()),
        )
        for place, row in enumerate(found.rows)
    )
    title = f"{implied.name}: {name[0].lower()}{name[1:]}"
    tables = (
        Table(f"{title}, fit", ("Series", "Typical miss (RMSE)", "Share of variance explained"), fit, (method,)),
        Table(title, ("Period", "Actual", name, *band_header(level), *others), listed, (bands,) * bool(bands)),
    )
    return Account(_fit_finding(model, found, name), (chart,), tables, _fit_cautions(model, found), bands)


def _fit_finding(model: EstimatedModel, found: Fundamental, name: str) -> str:
    error, dynamic = found.error(found.series.value), number_text(found.error(found.dynamic))
    feeds_back = not np.allclose(found.dynamic, found.series.value)
    if model.roles.kind == "rule":
        gap, last = found.actual[-1] - found.series.value[-1], model.calendar.label(found.rows[-1])
        target = "" if found.target is None else f", on the way to a target of {number_text(found.target.value[-1])}"
        return (
            f"In {last} the rule prescribed {number_text(found.series.value[-1])}{target}, and the actual rate was "
            f"{number_text(abs(gap), 2)} {'higher' if gap > 0 else 'lower'}; over the sample it typically misses by "
            f"{number_text(error)}{f', or by {dynamic} when it must use its own past' * feeds_back}."
        )
    text = f"{name} typically misses by {number_text(error)}"
    others = [f"{dynamic} when it must use its own past"] * feeds_back
    if found.without_driver is not None:
        driver, without = symbol_text(model.roles.driver or ""), found.error(found.without_driver)
        share = next((said for least, said in _GAINS if 1 - error / without > least), "nothing")
        text = f"The driving variable {driver} adds {share} to the fit: {text[0].lower()}{text[1:]}"
        others.insert(0, f"{number_text(without)} with no slope")
    return f"{text}, against {listing(others)}." if others else f"{text}."


def _method(model: EstimatedModel, found: Fundamental) -> str:
    if found.form == "present-value":
        return f"The actual lags, plus the discounted forecasts of the other terms from {words.var_text(model)}."
    if found.form == "fitted":
        return (
            "The equation without its residual."
            + f" Leads are forecasts from {words.var_text(model)}." * model.looks_ahead
        )
    return f"The value at which the equation holds without a shock, if people forecast by {words.var_text(model)}."


def _fit_cautions(model: EstimatedModel, found: Fundamental) -> tuple[str, ...]:
    name = words.vocabulary(model).fundamental
    if found.form == "diverges":
        return (
            f"{name} is a discounted sum of forecasts, and at this estimate the sum does not converge. An "
            "unrestricted VAR's expectations stand in for it.",
        )
    if found.form == "nonlinear":
        return (
            f"{name} needs a forecast of every term, and a VAR gives none of a term that bends. An "
            "unrestricted VAR's expectations stand in for the discounted sum.",
        )
    errors = found.series.value - found.actual
    if abs(errors.mean()) > errors.std() / 2:
        return (
            f"The series is {number_text(abs(errors.mean()), 2)} too {'high' if errors.mean() > 0 else 'low'} on "
            "average. With so little discounting, a small error in the constant is magnified: judge its movements, "
            "not its level.",
        )
    return ()


def part_names(model: EstimatedModel) -> dict[str, str]:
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
    said, calendar, names = words.vocabulary(model), model.calendar, part_names(model)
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
    bands = words.bands_note(implied, [found.change], held)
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
