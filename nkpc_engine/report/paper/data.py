"""The report's account of the data."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from nkpc_engine.analysis.run import Results
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.descriptions import described, plain_names
from nkpc_engine.data.periods import FREQUENCY_NAMES
from nkpc_engine.data.source import ALL_SHEETS, DataSource, without_keys
from nkpc_engine.data.summary import summarise
from nkpc_engine.errors import some
from nkpc_engine.model.editing import series_used
from nkpc_engine.model.terms import Term
from nkpc_engine.report.figures.data import series_figure
from nkpc_engine.report.paper.blocks import Block, passage, plates
from nkpc_engine.report.references import DATA_CREDITS
from nkpc_engine.report.table import Cell, Number, Table, count

_MOST_PLOTTED = 4


def data_blocks(results: Results) -> Iterator[Block]:
    data, analysis, calendar = results.data, results.study.analysis, results.data.calendar
    if not data.series:
        return
    sources = [_credit(source) for source in analysis.data]
    if sources:
        sources.insert(0, "Sources:" if len(sources) > 1 else "Source:")
    first, last = calendar.label(0), calendar.label(calendar.length - 1)
    span = f"The data are {FREQUENCY_NAMES[calendar.frequency]}, from {first} to {last}."
    if data.units:
        span += f" They are a panel of {len(data.units)} units: {some(data.units, 60)}."
    if data.dropped_units:
        span += f" Left out: {some(data.dropped_units, 20)}."
    yield from passage(span, *sources)
    designs = [design for model in results.models if (design := model.columns[0].design)]
    in_equations = _names((term for design in designs for term in design.equation.terms), data)
    used = _used_series(results, in_equations)
    yield from passage(*(without_keys(note) for note in data.notes if not _is_about_others(note, used, data)))
    rows = tuple((name, _definition(name, data), *_summary(data, name)) for name in used)
    if rows:
        header = ("Series", "Definition", "First", "Last", "Values", "Mean", "Std. dev.")
        note = "Over all of each series' observations, whatever a model's sample is. The variance divides by n − 1."
        yield Table("Series and their transformations", header, rows, (note,))
    titles = plain_names(in_equations[:_MOST_PLOTTED], data)
    charts = [replace(series_figure(data, [name]), title=title, note="", shape=0.2) for name, title in titles.items()]
    yield from plates(charts, "The series in the equations")


def _used_series(results: Results, first: Sequence[str]) -> list[str]:
    """Those that the models mention, and then all that they were built from."""
    data = results.data
    mentioned = {data.find(name) for model in results.models for name in series_used(model.spec)}
    direct = [*first, *(name for name in data.series if name in mentioned)]
    ancestors = [ancestor for name in direct for ancestor in data[name].ancestry if ancestor in data.series]
    return list(dict.fromkeys([*direct, *ancestors]))


def _is_about_others(note: str, used: Sequence[str], data: Dataset) -> bool:
    """Whether it names series, and none that is used. A plain word may be a name by chance, and does not count."""
    named = data.series.keys() & set(re.findall(r"\w+", note))
    return named.isdisjoint(used) and any(
        not (name.isalpha() and name.islower()) or f"'{name}'" in note for name in named
    )


def _definition(name: str, data: Dataset) -> str:
    description = described(name, data)
    words = ", ".join(filter(None, [description.name, description.unit]))
    if data.is_built(name):
        return f"{words}: {data[name].label}" if words else data[name].label
    return words or data[name].label or "As imported"


def _credit(source: DataSource) -> str:
    if source.example:
        return DATA_CREDITS[source.example]
    return f"{source.title}, sheet {source.sheet}." if source.sheet not in (None, ALL_SHEETS) else f"{source.title}."


def _names(terms: Iterable[Term], data: Dataset) -> list[str]:
    return [name for name in dict.fromkeys(term.name for term in terms) if name in data.series]


def _summary(data: Dataset, name: str) -> tuple[Cell, ...]:
    summary = summarise(data[name].values)
    if summary is None or summary.values < 2:
        return "", "", count(summary.values if summary else 0), "", ""
    span, mean, std_dev = map(data.calendar.label, (summary.first, summary.last)), summary.mean, summary.std_dev
    is_rounding = abs(mean) < 1e-10 * std_dev  # as for a gap, whose mean is zero by construction
    return *span, count(summary.values), Number(0.0 if is_rounding else mean), Number(std_dev)
