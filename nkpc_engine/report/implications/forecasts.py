"""The two accounts of the future: the forecast with its scenarios, and how such forecasts have fared."""

from statistics import NormalDist

import numpy as np

from nkpc_engine.analysis.implications import Implied
from nkpc_engine.arrays import Array
from nkpc_engine.errors import listing
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.implications.forecasts import Forecasts, ScenarioForecast
from nkpc_engine.implications.track_record import BENCHMARKS, HORIZONS, Benchmark, TrackRecord, averaged
from nkpc_engine.prose import number_text
from nkpc_engine.report.charts.chart import Chart, Dots, Drawn, Line, Rule, Scale, fan, marker
from nkpc_engine.report.figures.periods import row_times
from nkpc_engine.report.implications import words
from nkpc_engine.report.implications.drawing import band_header, banded_cells, limits, robust_label
from nkpc_engine.report.implications.words import Account
from nkpc_engine.report.table import Cell, Interval, Number, Table, count, p_value

FAN_LEVELS = (0.9, 0.7, 0.5)
_SIGNIFICANT = 0.05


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
        f"{number_text(low, 2)} to {number_text(high, 2)}"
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
    bands = words.bands_note(implied, [found.baseline], held, dropped)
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


def track_record_account(implied: Implied[TrackRecord]) -> Account:
    model, found = implied.model, implied.result
    said, calendar, origins = words.vocabulary(model), model.calendar, found.schedule.origins
    names: dict[Benchmark, str] = {
        "random_walk": "Random walk",
        "average": f"Average of {words.periods(averaged(model), model)}",
        "autoregression": "Autoregression",
        "var": "Unrestricted VAR",
    }
    contests, steps = {name: found.against(name) for name in BENCHMARKS}, np.arange(1, HORIZONS + 1)
    step = min(model.year, 4) - 1
    errors = {name: float(contest.relative_error[step]) for name, contest in contests.items()}
    best, wins = max(errors, key=errors.__getitem__), sum(error < 1 for error in errors.values())
    beaten = ("none of the four", "one of the four", "two of the four", "three of the four", "all four")[wins]
    finding = (
        f"Forecasting {words.periods(step + 1, model)} ahead since {calendar.label(origins[0])}, {said.equation} beat "
        f"{beaten} benchmarks; its error was {number_text(errors[best])} times that of the best, the "
        f"{names[best][0].lower()}{names[best][1:]}."
    )
    marks: list[Drawn] = [Rule(1)]
    for place, (name, contest) in enumerate(contests.items()):
        marks.append(Line(steps, contest.relative_error, label=names[name], colour=place))
        for hollow, chosen in ((True, ~(rejected := contest.p_value < _SIGNIFICANT)), (False, rejected)):
            marks.append(
                Dots(steps[chosen], contest.relative_error[chosen], colour=place, marker=marker(place), hollow=hollow)
            )
    subject = words.capital(said.equation)
    chart = Chart(
        "Forecast error relative to each benchmark",
        marks,
        Scale(f"{words.period_word(model).title()}s ahead", whole=True),
        Scale("Ratio of root mean squared errors", limits([1, *(each.relative_error for each in contests.values())])),
        f"Below 1, {said.equation} did better. A mark is filled if {said.equation} adds to the benchmark, or the VAR "
        "to it, by Clark and West's test at 5%.",
    )
    rows: tuple[tuple[Cell, ...], ...] = tuple(
        (
            count(index + 1),
            count(found.counts[index]),
            Number(found.error("model")[index]),
            *(
                cell
                for each in contests.values()
                for cell in (Number(each.relative_error[index]), p_value(each.p_value[index]))
            ),
        )
        for index in range(HORIZONS)
    )
    method = _recursion(model, found)
    notes = (
        f"Under each benchmark: {said.equation}'s root mean squared error over the benchmark's, and the p-value of "
        f"Clark and West's test that {said.equation} adds nothing to it. The VAR contains it, so there the "
        "test is that the VAR adds nothing. A model can add information and still have the larger error.",
        method,
    )
    header = ("Ahead", "Forecasts", "RMSE", *(cell for name in names.values() for cell in (name, "p")))
    cautions = []
    if found.two_sided:
        cautions.append(
            f"{listing(map(symbol_text, found.two_sided))} {'is' if len(found.two_sided) == 1 else 'are'} built from "
            "the whole sample, by a two-sided filter or a mean, so these forecasts know something of the future. Use "
            "a real-time version."
        )
    if found.failures:
        cautions.append(
            f"{subject} gave no forecast at {found.failures} of the {len(origins)} dates, so all leave those out."
        )
    return Account(
        finding, (chart,), (Table(f"{implied.name}: track record", header, rows, notes),), tuple(cautions), method
    )


def _recursion(model: EstimatedModel, found: TrackRecord) -> str:
    origins, every = found.schedule.origins, found.schedule.every
    first, last = (model.calendar.label(origins[place]) for place in (0, -1))
    text = (
        f"Forecasts from {first} to {last}, each from earlier data as they stand today, revisions included. The "
        f"equation is estimated again every {words.periods(every, model) if every > 1 else words.period_word(model)}."
    )
    if model.looks_ahead:
        made = len(origins) - found.failures
        both = f"the solved model's at {found.solved} of the {made} dates, and the unrestricted VAR's at the others"
        source = {0: "the unrestricted VAR's throughout", made: "the solved model's throughout"}.get(found.solved, both)
        text += f" Expectations are {source}."
    return text
