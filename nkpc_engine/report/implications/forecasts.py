"""The forecast, with its fan and its scenarios."""

from statistics import NormalDist

import numpy as np

from nkpc_engine.analysis.implications import Implied
from nkpc_engine.arrays import Array
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.implications.forecasts import Forecasts, ScenarioForecast
from nkpc_engine.prose import number_text
from nkpc_engine.report.charts.chart import Chart, Drawn, Line, Rule, Scale, fan
from nkpc_engine.report.figures.periods import row_times
from nkpc_engine.report.implications import words
from nkpc_engine.report.implications.drawing import band_header, banded_cells, limits, robust_label
from nkpc_engine.report.implications.words import Account
from nkpc_engine.report.table import Interval, Number, Table

FAN_LEVELS = (0.9, 0.7, 0.5)


def fan_ends(found: Forecasts, level: float) -> Array:
    """(2, horizon)"""
    reach = NormalDist().inv_cdf((1 + level) / 2) * found.errors
    return np.array([found.baseline.value - reach, found.baseline.value + reach])


def forecasts_account(implied: Implied[Forecasts], series: str | None = None) -> Account:
    """The second chart shows this series' paths: by default, the driving variable's."""
    model, found, level = implied.model, implied.result, words.level_text(implied)
    said, calendar = words.vocabulary(model), model.calendar
    near = min(model.year, len(found.rows)) - 1
    low, high = fan_ends(found, FAN_LEVELS[0])[:, near]
    start = model.completed.data[model.roles.dependent].values[found.origin]
    finding = (
        f"From {number_text(start, 2)} in {calendar.label(found.origin)}, {said.subject} is forecast at "
        f"{number_text(found.baseline.value[near], 2)} in {calendar.label(found.rows[near])}, with a 90% chance of "
        f"lying between {number_text(low, 2)} and {number_text(high, 2)}"
    )
    finding += "".join(
        f"; under “{each.scenario.name}” ({_foresight(each)}) it is {number_text(each.forecast.value[near], 2)}"
        for each in found.scenarios[:3]
    )
    cautions = [*words.basis_cautions(model, levels=True, ahead=True), *found.faults.values()]
    if found.bias is not None:
        cautions.append(
            f"Over the sample the model's forecasts are {number_text(abs(found.bias), 2)} too "
            f"{'high' if found.bias > 0 else 'low'} on average, so its level is unreliable."
        )
    if found.from_excluded:
        cautions.append("The forecasts start from values in a period that the model leaves out.")
    held, dropped = words.held_fixed(model, levels=True), words.unstable_points(model)
    bands = words.bands_note(implied, found.baseline, held, dropped)
    method = (
        "The fan shows future shocks, like those of the sample, at the estimated parameters. "
        + words.expectations_note(model)
    )
    shown = series if series in found.variables[1:] else model.roles.driver
    charts = (_fan_chart(implied), *([_path_chart(implied, shown)] if shown else []))

    def table(title: str, periods: list[int]) -> Table:
        header = ("Period", "Forecast", *band_header(level), "90% fan", *map(_named, found.scenarios))
        ends = fan_ends(found, FAN_LEVELS[0])
        rows = tuple(
            (
                calendar.label(found.rows[period]),
                *banded_cells(found.baseline[period], level),
                Interval(((ends[0, period], ends[1, period]),)),
                *(Number(each.forecast.value[period]) for each in found.scenarios),
            )
            for period in periods
        )
        return Table(f"{implied.name}: {title}", header, rows, (method, *filter(None, [bands])))

    every = list(range(len(found.rows)))
    yearly = sorted({0, *every[model.year - 1 :: model.year], every[-1]})
    tables = [table("forecasts", yearly), *(_scenario_table(implied, each) for each in found.scenarios)]
    tables += [table("forecasts, by period", every)] * (yearly != every)
    return Account(f"{finding}.", charts, tuple(tables), tuple(cautions), bands)


def _named(found: ScenarioForecast) -> str:
    return f"{found.scenario.name} ({_foresight(found)})"


def _foresight(found: ScenarioForecast) -> str:
    return "foreseen" if found.scenario.foreseen else "not foreseen"


def _past(implied: Implied[Forecasts], name: str) -> tuple[list[Drawn], Array, Array]:
    """A series up to the origin and any later values, the times from the origin on, and the values shown."""
    found, calendar = implied.result, implied.model.calendar
    values = implied.model.completed.data[name].values
    before = range(max(found.origin - max(len(found.rows), 8), 0), found.origin + 1)
    after = range(found.origin, min(found.rows.stop, calendar.length))
    marks: list[Drawn] = [
        Rule(calendar.time(found.origin), vertical=True),
        Line(row_times(calendar, before), values[before], label="Actual", colour="text", width=1.2),
        Line(row_times(calendar, after), values[after], colour="text", width=1.0, dash="dotted"),
    ]
    return marks, row_times(calendar, range(found.origin, found.rows.stop)), values[before.start : after.stop]


def _fan_chart(implied: Implied[Forecasts]) -> Chart:
    model, found = implied.model, implied.result
    past, x, actual = _past(implied, model.roles.dependent)
    start = model.completed.data[model.roles.dependent].values[found.origin]
    fans = {f"{level:.0%}": [np.r_[start, end] for end in fan_ends(found, level)] for level in FAN_LEVELS}
    lines = [Line(x, np.r_[start, found.baseline.value], label="Forecast", width=2)]
    lines += [
        Line(x, np.r_[start, each.forecast.value], label=_named(each), colour=place)
        for place, each in enumerate(found.scenarios, 1)
    ]
    robust, edges = found.baseline.robust, []
    if robust is not None:
        label = robust_label(robust, words.level_text(implied))
        edges = [Line(x, np.r_[start, end], label=label, width=1.1, dash="dashed") for end in robust]
    return Chart(
        f"Forecast of {words.vocabulary(model).subject}",
        [*fan(x, {label: (low, high) for label, (low, high) in fans.items()}), *past, *edges, *lines],
        y=Scale(
            symbol_text(model.roles.dependent), limits([actual, *fans["90%"], *(line.y for line in lines)], [robust])
        ),
        note="The fan shows future shocks." + " The dashes show what the parameters leave open." * bool(edges),
        key_order=("Actual", *(line.label for line in lines)),
    )


def _path_chart(implied: Implied[Forecasts], name: str) -> Chart:
    found = implied.result
    past, x, actual = _past(implied, name)
    start = implied.model.completed.data[name].values[found.origin]
    lines = [Line(x, np.r_[start, found.paths[found.variables.index(name)]], label="Forecast", width=2)]
    lines += [
        Line(x, np.r_[start, each.path], label=each.scenario.name, colour=place)
        for place, each in enumerate(found.scenarios, 1)
        if each.series == name
    ]
    # Room on both sides, into which a path can be dragged.
    shown, spread = np.concatenate([actual, *(np.ravel(line.y) for line in lines)]), _spread(implied.model, name)
    scale = Scale(symbol_text(name), limits([shown - spread / 2, shown + spread / 2]))
    return Chart(f"Path of {symbol_text(name)}", [*past, *lines], y=scale)


def _spread(model: EstimatedModel, name: str) -> float:
    var = model.completed.var
    return float(var.scales[var.variables.index(name)])


def _scenario_table(implied: Implied[Forecasts], found: ScenarioForecast) -> Table:
    level, series = words.level_text(implied), symbol_text(found.series)
    rows = tuple(
        (
            implied.model.calendar.label(row),
            Number(found.path[period]),
            Number(found.forecast.value[period]),
            *banded_cells(found.effect[period], level),
        )
        for period, row in enumerate(implied.result.rows)
    )
    note = f"{series} is set for {words.periods(len(found.scenario.path), implied.model)}, and then follows the VAR. "
    if found.scenario.foreseen:
        note += "People know that path from its first period, and work out what it implies."
    else:
        note += "Each value comes as a surprise to people who expected the VAR's."
    header = ("Period", series, "Forecast", "Less the baseline", *band_header(level))
    return Table(f"{implied.name}: {_named(found)}", header, rows, (note,))
