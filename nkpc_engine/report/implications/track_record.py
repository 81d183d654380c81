"""How the model's forecasts have fared against the benchmarks."""

import numpy as np

from nkpc_engine.analysis.implications import Implied
from nkpc_engine.errors import listing
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.implications.track_record import BENCHMARKS, HORIZONS, Benchmark, TrackRecord
from nkpc_engine.prose import number_text
from nkpc_engine.report.charts.chart import Chart, Dots, Drawn, Line, Rule, Scale, marker
from nkpc_engine.report.implications import words
from nkpc_engine.report.implications.drawing import limits
from nkpc_engine.report.implications.units import factor
from nkpc_engine.report.implications.words import Account
from nkpc_engine.report.table import Cell, Number, Table, count


def track_record_account(implied: Implied[TrackRecord]) -> Account:
    model, record = implied.model, implied.result
    said, calendar, origins = words.vocabulary(model), model.calendar, record.schedule.origins
    names: dict[Benchmark, str] = {
        "random_walk": "Random walk",
        "average": f"Average of {words.periods(record.averaged, model)}",
        "autoregression": "Autoregression",
        "var": "Unrestricted VAR",
    }
    contests, steps = {name: record.against(name) for name in BENCHMARKS}, np.arange(1, HORIZONS + 1)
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
        marks.append(Dots(steps, contest.relative_error, colour=place, marker=marker(place)))
    subject = said.equation.capitalize()
    chart = Chart(
        "Forecast error relative to each benchmark",
        marks,
        Scale(f"{words.period_word(model).title()}s ahead", whole=True),
        Scale("Ratio of root mean squared errors", limits([1, *(each.relative_error for each in contests.values())])),
        f"Below 1, {said.equation} did better.",
    )
    rows: tuple[tuple[Cell, ...], ...] = tuple(
        (
            count(index + 1),
            count(record.counts[index]),
            Number(factor(implied) * record.error("model")[index]),
            *(Number(contest.relative_error[index]) for contest in contests.values()),
        )
        for index in range(HORIZONS)
    )
    method = _recursion(model, record)
    notes = (
        f"Under each benchmark: {said.equation}'s root mean squared error over the benchmark's. No p-value is given, "
        "since in samples of this size the tests of equal accuracy reject far too often.",
        method,
    )
    header = ("Ahead", "Forecasts", "RMSE", *names.values())
    cautions = []
    if record.two_sided:
        cautions.append(
            f"The series {listing(map(symbol_text, record.two_sided))} {'is' if len(record.two_sided) == 1 else 'are'} "
            "built from the whole sample, by a two-sided filter or a fit, so these forecasts know something of the "
            "future. Use a real-time version."
        )
    if record.failures:
        cautions.append(
            f"{subject} gave no forecast at {record.failures} of the {len(origins)} dates, so all leave those out."
        )
    return Account(
        finding, (chart,), (Table(f"{implied.name}: track record", header, rows, notes),), tuple(cautions), method
    )


def _recursion(model: EstimatedModel, record: TrackRecord) -> str:
    origins, every = record.schedule.origins, record.schedule.every
    first, last = (model.calendar.label(origins[place]) for place in (0, -1))
    text = (
        f"Forecasts from {first} to {last}, each from earlier data as they stand today, revisions included. The "
        f"equation is estimated again every {words.periods(every, model) if every > 1 else words.period_word(model)}."
    )
    if model.looks_ahead:
        made = len(origins) - record.failures
        both = f"the solved model's at {record.solved} of the {made} dates, and the unrestricted VAR's at the others"
        source = {0: "the unrestricted VAR's throughout", made: "the solved model's throughout"}.get(
            record.solved, both
        )
        text += f" Expectations are {source}."
    return text
