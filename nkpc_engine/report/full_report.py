"""The whole analysis as one HTML page: data, models, estimates, verdicts, tests, sets and references."""

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from html import escape
from typing import NamedTuple

import numpy as np

from nkpc_engine.analysis.run import ModelResult, Results, run_study
from nkpc_engine.analysis.set_pictures import default_entry
from nkpc_engine.analysis.sets import confidence_set
from nkpc_engine.analysis.study import Study
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.periods import FREQUENCY_NAMES
from nkpc_engine.errors import WorkbenchError, listing
from nkpc_engine.estimation.registry import ESTIMATORS
from nkpc_engine.formulas.typeset import equation_html
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, part, silent
from nkpc_engine.report.references import DATA_CREDITS, references_for
from nkpc_engine.report.results import comparison_tables, model_sections
from nkpc_engine.report.simulation.monte_carlo import simulation_tables
from nkpc_engine.report.table import PLAIN, Cell, Number, Style, Table, count, lay_out
from nkpc_engine.report.writers.web import page_html, table_html, text_html
from nkpc_engine.version import __version__

DATA = "Data"
SIMULATION = "Simulation"


class Picture(NamedTuple):
    """A figure that the window has drawn. Its size is in CSS pixels."""

    title: str
    note: str
    png: bytes
    width: int
    height: int


class Report(NamedTuple):
    title: str
    body: str
    """In HTML."""

    @property
    def page(self) -> bytes:
        """An HTML file that needs no other."""
        return page_html(self.title, self.body).encode()


Place = tuple[str, str]
"""A section, and the name of its model or simulation ("" for the data)."""


def run_for_report(study: Study, progress: Progress) -> Results:
    """A model that asks for no confidence set gets the one that the window starts with."""
    specs = study.analysis.model
    choosing = part(progress, 0, 2)
    models = tuple(_with_a_set(study, spec, part(choosing, index, len(specs))) for index, spec in enumerate(specs))
    return run_study(replace(study, analysis=study.analysis.replace(model=models)), part(progress, 1, 2))


def _with_a_set(study: Study, spec: ModelSpec, progress: Progress) -> ModelSpec:
    if spec.confidence_set or not spec.instruments:
        return spec
    try:
        confidence_set(study, spec, entry := default_entry(spec), progress)
    except WorkbenchError:  # nobody asked for this set, so it must not stop the report
        return spec
    return spec.replace(confidence_set=(entry,))


def full_report(
    results: Results,
    style: Style = PLAIN,
    pictures: Mapping[Place, Sequence[Picture]] | None = None,
    progress: Progress = silent,
) -> Report:
    def content(place: Place, tables: Iterable[Table]) -> list[str]:
        shown = (pictures or {}).get(place, ())
        return [*(table_html(lay_out(table, style)) for table in tables), *map(_picture_html, shown)]

    analysis = results.study.analysis
    title = analysis.title or "Estimation report"
    parts = [_tag("h1", title), _tag("p", f"NKPC Workbench {__version__}, {date.today().isoformat()}")]
    parts += [_tag("p", analysis.description)] * bool(analysis.description)
    if results.data.series:
        parts += [_tag("h2", DATA), *_sources(results), *content((DATA, ""), _series_tables(results))]
    if compared := comparison_tables(results):
        parts += [_tag("h2", "The models side by side"), *content(("", ""), compared)]
    for index, model in enumerate(results.models):
        name = model.spec.name
        parts += [_tag("h2", f"Model: {name}"), *_specification(model)]
        for section, tables in model_sections(results, model, part(progress, index, len(results.models))).items():
            if found := content((section, name), tables):
                parts += [_tag("h3", section), *found]
    for name, simulated in results.simulations.items():
        parts += [_tag("h2", f"{SIMULATION}: {name}"), *content((SIMULATION, name), simulation_tables(name, simulated))]
    if references := references_for(results):
        parts.append(_tag("h2", "References for the methods used"))
        parts += [f"<p>{escape(found.citation)} <i>{escape(found.subject)}.</i></p>" for found in references]
    return Report(title, "\n".join(parts))


def used_series(results: Results) -> list[str]:
    """The series in the models' equations, then those among their instruments."""
    designs = [design for model in results.models if (design := model.columns[0].design)]
    terms = [term for design in designs for term in design.equation.terms]
    terms += [term for design in designs for term in design.instruments]
    return [name for name in dict.fromkeys(term.name for term in terms) if name in results.data.series]


def _tag(tag: str, text: str) -> str:
    return f"<{tag}>{text_html(text)}</{tag}>"


def _picture_html(picture: Picture) -> str:
    source = f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
    image = f'<img alt="{escape(picture.title)}" width="{picture.width}" height="{picture.height}" src="{source}">'
    caption = f"<b>{text_html(picture.title)}.</b> {text_html(picture.note)}"
    return f'<p style="margin:16px 0 2px 0">{image}</p>\n<p style="margin:0 0 12px 0;font-size:small">{caption}</p>'


def _sources(results: Results) -> Iterator[str]:
    calendar = results.data.calendar
    span = f"{calendar.label(0)} to {calendar.label(calendar.length - 1)}"
    yield _tag("p", f"The data are {FREQUENCY_NAMES[calendar.frequency]}, from {span}.")
    lines = [
        f"{source.title}: {DATA_CREDITS[source.example]}"
        if source.example
        else source.title + (f", sheet {source.sheet}" if source.sheet else "")
        for source in results.study.analysis.data
    ]
    yield f"<ul>{''.join(_tag('li', line) for line in (*lines, *results.data.notes))}</ul>"


def _series_tables(results: Results) -> Iterator[Table]:
    formulas, data = results.study.analysis.series, results.data
    names = dict.fromkeys((*formulas, *used_series(results)))
    rows = tuple(
        (name, formulas.get(name) or data.series[name].label or "As imported", *_summary(data, name)) for name in names
    )
    if rows:
        yield Table(
            "Series and their transformations",
            ("Series", "Definition", "First", "Last", "Values", "Mean", "Std. dev."),
            rows,
            ("Over all of each series' observations, whatever a model's sample is. The variance divides by n − 1.",),
        )


def _summary(data: Dataset, name: str) -> tuple[Cell, ...]:
    known = np.flatnonzero(np.isfinite(data[name].values))
    if len(known) < 2:
        return "", "", count(len(known)), "", ""
    values, span = data[name].values[known], map(data.calendar.label, (int(known[0]), int(known[-1])))
    mean, spread = float(values.mean()), float(values.std(ddof=1))
    is_rounding = abs(mean) < 1e-10 * spread  # as for a gap, whose mean is zero by construction
    return *span, count(len(known)), Number(0.0 if is_rounding else mean), Number(spread)


def _specification(model: ModelResult) -> Iterator[str]:
    spec, design = model.spec, model.columns[0].design
    symbols = {*spec.parameters, *spec.derived}
    definitions = [f"{name} = {formula}" for name, formula in spec.derived.items()]
    for equation in (spec.equation, *spec.other_equations, *definitions):
        yield f'<p style="margin:4px 0 4px 30px">{equation_html(equation, symbols)}</p>'
    facts = {
        "Sample": f"{design.first} to {design.sample_end} ({design.sample_size} observations)" if design else "",
        "Instruments": ", ".join(spec.instruments),
        "Estimated by": listing(ESTIMATORS[name].title for name in spec.estimators),
        "Fixed": ", ".join(f"{name} = {value:g}" for name, value in spec.fixed.items()),
        "Bounds": ", ".join(f"{low:g} ≤ {name} ≤ {high:g}" for name, (low, high) in spec.bounds.items()),
        "Restrictions tested": ", ".join(spec.restrictions.values()),
    }
    yield f"<ul>{''.join(_tag('li', f'{name}: {fact}') for name, fact in facts.items() if fact)}</ul>"
