"""What a new vintage of the data changed, in sentences, tables and a chart."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nkpc_engine.analysis.changes import Changes, Estimated, ForecastChange
from nkpc_engine.analysis.meanings import headline, meanings
from nkpc_engine.arrays import Mask
from nkpc_engine.data.descriptions import Shown, in_sentence, shown
from nkpc_engine.data.periods import Calendar
from nkpc_engine.data.revisions import DataChanges, SeriesChange
from nkpc_engine.errors import listing, some
from nkpc_engine.estimation.fit import Estimate
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.leaving_out import range_text
from nkpc_engine.model.sample import has_open_end
from nkpc_engine.prose import counted, number_text
from nkpc_engine.report.charts.chart import Chart, Line, Scale
from nkpc_engine.report.column_notes import sample_text
from nkpc_engine.report.diagnostics.answers import GRADES, Answer, answers
from nkpc_engine.report.estimates import estimate_cell
from nkpc_engine.report.figures.periods import row_times, time_scale
from nkpc_engine.report.full_information import column_title
from nkpc_engine.report.inference.notes import intervals_note
from nkpc_engine.report.inference.ranges import interval_cell
from nkpc_engine.report.paper.blocks import Block, passage, plates
from nkpc_engine.report.table import Cell, Number, Symbol, Table

_MOST_REVISIONS = 12
_MOST_SERIES = 30
_NEGLIGIBLE = 2e-4
_PERIODS = {"Q": "quarter", "M": "month", "A": "year", None: "row"}
_SPLIT = (
    "Revisions: the earlier estimates, from the earlier origin, on revised values. New data: the same estimates once "
    "they have the new observations too, which also move any filtered series. Re-estimation: the rest, which comes "
    "from the new estimates of the equation and of its causes' dynamics."
)


class ChangeAccount(NamedTuple):
    findings: dict[str, str]
    """A few sentences, under a word for what they are about."""
    chart: Chart | None
    tables: list[Table]

    def blocks(self) -> Iterator[Block]:
        for topic, text in self.findings.items():
            yield from passage(text, lead_in=f"{topic}.")
        yield from plates([self.chart] if self.chart else [])
        yield from self.tables


def change_account(changes: Changes) -> ChangeAccount:
    findings, chart = {"Data": _data_finding(changes.data)}, None
    tables: list[Table] = []
    if changes.estimates:
        before, after = changes.estimates
        findings["Estimates"] = _estimates_finding(before, after, changes)
        if before.column.fit or after.column.fit:
            tables += [_estimates_table(before, after), *_robust_table(before, after)]
        if before.diagnosis and after.diagnosis:
            verdicts = list(zip(answers(before.diagnosis).values(), answers(after.diagnosis).values(), strict=True))
            findings["Verdict"] = _verdict_finding(verdicts)
            tables.append(_verdict_table(verdicts))
    if isinstance(changes.forecast, ForecastChange):
        findings["Forecast"], chart = _forecast_finding(changes.forecast), _forecast_chart(changes.forecast)
        tables.insert(0, _forecast_table(changes.forecast))
    elif changes.forecast and (changes.estimates is None or all(each.column.fit for each in changes.estimates)):
        findings["Forecast"] = f"There is none to compare. {changes.forecast}"
    return ChangeAccount(findings, chart, [*tables, *_data_tables(changes.data)])


def stops_short(changes: Changes) -> bool:
    """Whether a stated end keeps the model's sample from the new observations."""
    if changes.estimates is None or not any(change.added.any() for change in changes.data.series):
        return False
    column = changes.estimates[1].column
    return column.design is not None and not has_open_end(column.spec.sample)


def _data_finding(data: DataChanges) -> str:
    period, news = _PERIODS[data.calendar.frequency], []
    if data.new_rows:
        news.append(f"{counted(len(data.new_rows), f'new {period}')} ({range_text(data.new_rows, data.calendar)})")
    if filled := sum(int(change.added[: data.new_rows.start].sum()) for change in data.series):
        news.append(counted(filled, "new value") + (f" for earlier {period}s" if data.new_rows else ""))
    if revised := list(dict.fromkeys(change.name for change in data.series if change.revised.any())):
        news.append(f"{counted(data.revisions, 'revision')} (to {_named(revised)})")
    sentences = []
    if news:
        sentences.append(f"The new data bring {listing(news)}{'' if revised else ', and revise nothing'}.")
    if data.gained:
        sentences.append(f"They add {_named(data.gained)}.")
    if data.lost:
        sentences.append(f"They no longer have {_named(data.lost)}.")
    return " ".join(sentences) or (
        f"No value in use has changed. What is new does not complete a {period}, or lies under a correction of yours."
    )


def _named(names: Sequence[str]) -> str:
    return listing(names) if len(names) <= 5 else some(names, 4)


def _data_tables(data: DataChanges) -> Iterator[Table]:
    calendar = data.calendar
    revised = [(change, int(row)) for change in data.series for row in np.flatnonzero(change.revised)]
    if revised:
        listed, notes = revised, []
        if len(revised) > _MOST_REVISIONS:
            scales = {
                id(change): float(np.nanstd(change.before)) or 1.0 for change in data.series if change.revised.any()
            }
            listed = sorted(revised, key=lambda pair: -_size(*pair) / scales[id(pair[0])])[:_MOST_REVISIONS]
            notes = [f"The {len(listed)} largest of {len(revised):,}, relative to each series' standard deviation."]
        rows = tuple(_revision_row(change, row, calendar) for change, row in listed)
        yield Table("Revisions", ("Series", "Period", "Before", "Now", "Change"), rows, tuple(notes))
    by_name: dict[str, list[SeriesChange]] = {}
    for change in data.series:
        by_name.setdefault(change.name, []).append(change)
    if by_name:
        summary = tuple(
            (
                name,
                _extent([each.added for each in units], calendar),
                _extent([each.revised for each in units], calendar),
            )
            for name, units in list(by_name.items())[:_MOST_SERIES]
        )
        more = (f"And {len(by_name) - len(summary):,} more series.",) if len(by_name) > len(summary) else ()
        yield Table("Changes by series", ("Series", "New values", "Revised values"), summary, more)


def _size(change: SeriesChange, row: int) -> float:
    return float(np.nan_to_num(abs(change.after[row] - change.before[row]), nan=np.inf))


def _revision_row(change: SeriesChange, row: int, calendar: Calendar) -> tuple[Cell, ...]:
    name, old, new = ", ".join(filter(None, [change.name, change.unit])), change.before[row], change.after[row]
    if np.isnan(new):
        return name, calendar.label(row), Number(old), "withdrawn", ""
    return name, calendar.label(row), Number(old), Number(new), Number(new - old)


def _extent(masks: Sequence[Mask], calendar: Calendar) -> str:
    """Such as '3 in 2024Q4 to 2025Q2'. A panel has a mask for each unit."""
    rows = np.flatnonzero(np.any(masks, axis=0))
    return f"{np.sum(masks):,} in {range_text(range(rows[0], rows[-1] + 1), calendar)}" if len(rows) else "none"


def _estimates(estimated: Estimated) -> dict[str, Estimate]:
    fit = estimated.column.fit
    return {**fit.estimates, **fit.derived} if fit else {}


def _estimates_finding(before: Estimated, after: Estimated, changes: Changes) -> str:
    if after.column.error:
        return f"The model has no estimate on the new data. {after.column.error}"
    if before.column.error:
        return f"The model had no estimate on the earlier data. {before.column.error}"
    old, new, spec = _estimates(before), _estimates(after), after.column.spec
    names = [name for name in headline(spec) if name in old and name in new] or list(new)[:2]
    moves = []
    for name in names:
        subject = f"{symbol_text(name)} ({meanings(spec)[name]})" if name in meanings(spec) else symbol_text(name)
        was, now = number_text(old[name].value), number_text(new[name].value)
        moves.append(f"{subject} stays at {now}" if was == now else f"{subject} moves from {was} to {now}")
    text = f"{', and '.join(moves)}."
    if stops_short(changes) and after.column.design:
        text += f" The sample is set to end in {after.column.design.sample_end}, so it has not grown."
    return text


def _estimates_table(before: Estimated, after: Estimated) -> Table:
    old, new, spec = _estimates(before), _estimates(after), after.column.spec
    rows = []
    for name in dict.fromkeys([*new, *old]):
        cells: list[Cell] = [Symbol(name, meanings(spec).get(name, ""))]
        cells += [estimate_cell(old.get(name), name, before.column), estimate_cell(new.get(name), name, after.column)]
        cells.append(Number(new[name].value - old[name].value) if name in old and name in new else "")
        rows.append(tuple(cells))
    samples = [
        f"{when}: {sample_text(each.column.design)}."
        for when, each in (("Before", before), ("Now", after))
        if each.column.design
    ]
    notes = (" ".join([f"{column_title(after.column)}, with standard errors in brackets.", *samples]),)
    return Table("Estimates", ("", "Before", "Now", "Change"), tuple(rows), notes)


def _robust_table(before: Estimated, after: Estimated) -> Iterator[Table]:
    old, new = (each.diagnosis.allowed if each.diagnosis else None for each in (before, after))
    if old and new:
        in_theory = old.leads_with_theory and new.leads_with_theory
        was, now = (each.within if in_theory else each.unrestricted for each in (old, new))
        rows = tuple((Symbol(name), interval_cell(was[name]), interval_cell(now[name])) for name in now if name in was)
        title = f"Robust {new.level:.0%} intervals{', within theory' if in_theory else ''}"
        yield Table(title, ("", "Before", "Now"), rows, (intervals_note(new),), notes_in_view=0)


def _verdict_finding(verdicts: Sequence[tuple[Answer, Answer]]) -> str:
    changed = [
        f"{new.question} Before: {GRADES[old.grade].lower()}. Now: {GRADES[new.grade].lower()}. {new.sentence}"
        for old, new in verdicts
        if old.grade != new.grade
    ]
    if not changed:
        return f"Every answer is as before. {verdicts[0][1].sentence}"
    return " ".join([*changed, "The other answers are as before."] if len(changed) < len(verdicts) else changed)


def _verdict_table(verdicts: Sequence[tuple[Answer, Answer]]) -> Table:
    rows = tuple((new.question, GRADES[old.grade], GRADES[new.grade], new.sentence) for old, new in verdicts)
    return Table("Verdict", ("Question", "Before", "Now", "What the data now say"), rows)


def _subject(change: ForecastChange) -> tuple[str, Shown]:
    """The series that is forecast: as a sentence names it, and as it is shown."""
    system = change.after.model.system
    return in_sentence(system.explained[0], system.data), shown(system.explained[0], system.data)


def _forecast_finding(change: ForecastChange) -> str:
    earlier, later, model = change.before.result, change.after.result, change.after.model
    (subject, series), near = _subject(change), min(model.year, len(change.rows)) - 1
    # Enough to show a tenth of the series' usual variation.
    decimals = max(2, int(np.ceil(-np.log10(series.factor * np.nanstd(later.history[0]) or 1))) + 1)

    def text(value: float, sign: str = "") -> str:
        rounded = round(float(series.factor * value), decimals)
        return f"{rounded:{sign}.{decimals}f}".replace("-", "−") if rounded else f"{0:.{decimals}f}"

    old, new = text(change.old[near]), text(change.new[near])
    unit = series.unit if series.unit.startswith("%") else f" {series.unit}".rstrip()
    move = f"stays at {new}{unit}" if old == new else f"moves from {old} to {new}{unit}"
    parts = {"new data": change.new_data, "revisions": change.revisions, "re-estimation": change.re_estimation}
    split = listing(f"{text(path[near], '+')} from {cause}" for cause, path in parts.items())
    sentences = [f"The forecast of {subject} in {model.calendar.label(change.rows[near])} {move}: {split}."]
    latest = later.origin + model.calendar.start - change.before.model.calendar.start
    if latest in earlier.rows:
        expected = earlier.baseline.value[0, latest - earlier.rows.start]
        sentences.append(
            f"{model.calendar.label(later.origin)} came in at {text(later.history[0, -1])}, against a forecast of "
            f"{text(expected)}."
        )
    if change.before.model.basis != model.basis:
        sentences.append("Expectations have another source at the new estimate, which counts as re-estimation.")
    return " ".join(sentences)


def _forecast_table(change: ForecastChange) -> Table:
    model, (subject, series), every = change.after.model, _subject(change), range(len(change.rows))
    steps = sorted({*every[: min(model.year, 4)], *every[model.year - 1 :: model.year], every[-1]})
    paths = (change.old, change.new, change.new - change.old, change.new_data, change.revisions, change.re_estimation)
    values = series.factor * np.array(paths)
    values[np.abs(values) < _NEGLIGIBLE * np.abs(values).max()] = 0  # or a table would print their leading digits
    rows: list[tuple[Cell, ...]] = [
        (model.calendar.label(change.rows[step]), *map(Number, values[:, step])) for step in steps
    ]
    origins = [each.model.calendar.label(each.result.origin) for each in (change.before, change.after)]
    notes = (f"Forecasts from {origins[0]} before, and from {origins[1]} now, with no scenario.", _SPLIT)
    title = ", ".join(filter(None, [f"Forecast of {subject}", series.unit]))
    header = ("Period", "Before", "Now", "Change", "New data", "Revisions", "Re-estimation")
    return Table(title, header, tuple(rows), notes, notes_in_view=1)


def _forecast_chart(change: ForecastChange) -> Chart:
    subject, series = _subject(change)
    first = change.before.model.calendar.start + change.before.result.origin - max(len(change.rows), 8)
    marks = []
    for implied, label, colour, width in ((change.before, "Before", 1, 1.4), (change.after, "Now", 0, 2.0)):
        forecast, calendar = implied.result, implied.model.calendar
        past = range(max(first - calendar.start, 0), forecast.origin + 1)
        ahead = range(forecast.origin, forecast.rows.stop)
        actual = series.factor * forecast.history[0, past]
        path = np.r_[actual[-1], series.factor * forecast.baseline.value[0]]
        marks.append(Line(row_times(calendar, past), actual, label=label, colour=colour, width=width, dash="solid"))
        marks.append(Line(row_times(calendar, ahead), path, colour=colour, width=width, dash="dashed"))
    note = "Solid lines are data, and dashed ones are forecasts."
    return Chart(
        f"Data and forecast of {subject}", marks, time_scale(calendar), Scale(series.axis), note=note, shape=0.36
    )
