"""How the model's forecasts have fared against the benchmarks."""

import numpy as np

from nkpc_engine.analysis.implications import Implied
from nkpc_engine.errors import listing
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.implications.track_record import BENCHMARKS, HORIZONS, Benchmark, TrackRecord, averaged
from nkpc_engine.prose import number_text
from nkpc_engine.report.charts.chart import Chart, Dots, Drawn, Line, Rule, Scale, marker
from nkpc_engine.report.implications import words
from nkpc_engine.report.implications.drawing import limits
from nkpc_engine.report.implications.words import Account
from nkpc_engine.report.table import Cell, Number, Table, count, p_value

_SIGNIFICANT = 0.01
"""In samples of the usual size, the test at 5% rejects a true benchmark two or three times too often."""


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
    subject = said.equation.capitalize()
    chart = Chart(
        "Forecast error relative to each benchmark",
        marks,
        Scale(f"{words.period_word(model).title()}s ahead", whole=True),
        Scale("Ratio of root mean squared errors", limits([1, *(each.relative_error for each in contests.values())])),
        f"Below 1, {said.equation} did better. A filled mark is significant at 1%: it holds information that the "
        "benchmark lacks or, for the VAR, lacks some that the VAR holds.",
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
        "test is that the VAR adds nothing. A model can add information and still have the larger error. In samples "
        "of this size the p-values are too small, so trust only those below 0.01. Against the VAR, a rejection may "
        "reflect imprecise estimates and not a wrong equation.",
        method,
    )
    header = ("Ahead", "Forecasts", "RMSE", *(cell for name in names.values() for cell in (name, "p")))
    cautions = []
    if found.two_sided:
        cautions.append(
            f"The series {listing(map(symbol_text, found.two_sided))} {'is' if len(found.two_sided) == 1 else 'are'} "
            "built from the whole sample, by a two-sided filter or a fit, so these forecasts know something of the "
            "future. Use a real-time version."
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
