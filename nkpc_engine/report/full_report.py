"""The whole analysis as a paper: the finding, the contents, the data, each model, and the appendices asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from html import escape
from pathlib import Path

from nkpc_engine.analysis.presentation import APPENDIX_NAMES, SECTION_NAMES, AppendixName, ReportSpec, SectionName
from nkpc_engine.analysis.run import Results, run_for_report
from nkpc_engine.analysis.simulating import SimulationResult
from nkpc_engine.analysis.study import Study
from nkpc_engine.atomic import write_file
from nkpc_engine.errors import InputError, listing
from nkpc_engine.progress import Progress, part, silent
from nkpc_engine.report.estimates import comparison_tables
from nkpc_engine.report.figures.simulation import simulation_figures
from nkpc_engine.report.implications.results import system_tables
from nkpc_engine.report.paper.blocks import Block, Paper, Passage, numbered, passage, plates, section
from nkpc_engine.report.paper.data import data_blocks
from nkpc_engine.report.paper.finding import finding_blocks
from nkpc_engine.report.paper.implications import system_blocks, system_finding
from nkpc_engine.report.paper.model import MODEL_APPENDICES, MODEL_SECTIONS, ReportedModel, specification
from nkpc_engine.report.paper.page import paper_html
from nkpc_engine.report.paper.pdf import paper_pdf
from nkpc_engine.report.references import references_for
from nkpc_engine.report.simulation.monte_carlo import simulation_tables
from nkpc_engine.report.table import PLAIN, Style, Table
from nkpc_engine.version import NAME, __version__

UNTITLED = "Estimation report"
REPORT_FORMATS = {".pdf": "PDF", ".html": "HTML"}
SECTION_TITLES: dict[SectionName, str] = {
    "finding": "The finding",
    "data": "Data",
    "comparison": "The models side by side",
    "estimates": "Estimates",
    "verdict": "Verdict",
    "sets": "What the data allow",
    "implications": "What the model implies",
    "breaks": "Has it changed?",
    "robustness": "Robustness",
    "simulations": "Simulations",
    "references": "References",
}
APPENDIX_TITLES: dict[AppendixName, str] = {
    "diagnostics": "All diagnostic tests",
    "sets": "Confidence sets in numbers",
    "searches": "Rival optima and solved models",
    "implications": "Implications in numbers",
    "robustness": "Every window, break and specification",
    "simulations": "Simulations in numbers",
}

_MOST_SIMULATED_ROWS = 8
_MONTHS = "January February March April May June July August September October November December"


def export_report(study: Study, path: Path, style: Style = PLAIN, progress: Progress = silent) -> Results:
    """Compute what the report needs, and write it in the format that the path's ending names."""
    suffix = path.suffix.lower()
    if suffix not in REPORT_FORMATS:
        raise InputError(
            f"The ending of {path.name} names no format of the report. Use {listing(REPORT_FORMATS, 'or')}."
        )
    results = run_for_report(study, part(progress, 0, 3))
    paper = full_report(results, style, part(progress, 1, 3))
    write = paper_pdf if suffix == ".pdf" else paper_html
    write_file(path, write(paper, part(progress, 2, 3)))
    return results


def in_full(study: Study) -> Study:
    """With every section and every appendix."""
    report = study.analysis.report.replace(sections=SECTION_NAMES, appendices=APPENDIX_NAMES)
    return replace(study, analysis=study.analysis.replace(report=report))


def full_report(results: Results, style: Style = PLAIN, progress: Progress = silent) -> Paper:
    study, choices = results.study, results.study.analysis.report
    count = len(results.models)
    models = [
        ReportedModel(study, model.reporting_to(part(progress, index, count)))
        for index, model in enumerate(results.models)
    ]
    front: list[Block] = []
    if "finding" in choices.sections:
        front += passage(study.analysis.description, kind="abstract")
    if "finding" in choices.sections and models:
        of_systems = [block for name, parts in results.systems.items() for block in system_finding(name, parts)]
        front += section(SECTION_TITLES["finding"], [*of_systems, *finding_blocks(models)])
    front += section("Notes", (block for line in choices.notes.splitlines() for block in passage(line.strip())))
    body, today = list(_body(results, models)), date.today()
    blocks = numbered(front, body, list(_appendices(results, models, choices, body)))
    byline = f"{today.day} {_MONTHS.split()[today.month - 1]} {today.year} · {NAME} {__version__}"
    return Paper(choices.title or study.analysis.title or UNTITLED, choices.author, byline, blocks, style)


def _body(results: Results, models: Sequence[ReportedModel]) -> Iterator[Block]:
    analysis = results.study.analysis
    ticked: Sequence[SectionName] = analysis.report.sections
    if "data" in ticked:
        yield from section(SECTION_TITLES["data"], data_blocks(results))
    if "comparison" in ticked:
        main = [model.columns[0] for model in results.models]
        tables = comparison_tables(main, analysis.report)
        if "estimates" in ticked:
            tables = [replace(table, notes=_short_notes(table)) for table in tables]
        yield from section(SECTION_TITLES["comparison"], tables)
    for system in analysis.system if "implications" in ticked else ():
        yield from section(f"System: {system.name}", system_blocks(system, results.systems[system.name]))
    for reported in models:
        parts = [
            block
            for name, write in MODEL_SECTIONS.items()
            if name in ticked
            for block in section(SECTION_TITLES[name], write(reported), level=2)
        ]
        yield from section(f"Model: {reported.name}", [*specification(reported), *parts] if parts else [])
    for name, simulated in results.simulations.items() if "simulations" in ticked else ():
        yield from section(f"Simulation: {name}", _simulation(name, simulated))
    if "references" in ticked:
        entries = (f"{escape(each.citation)} <i>{escape(each.subject)}.</i>" for each in references_for(results))
        yield from section(SECTION_TITLES["references"], (Passage(entry, "reference") for entry in entries))


def _short_notes(table: Table) -> tuple[str, ...]:
    differing = [note for note in table.notes if note.startswith("†")]
    return table.notes[0], *differing, "Each model's own table gives its instruments, conventions and cautions."


def _simulation(name: str, result: SimulationResult) -> Iterator[Block]:
    yield from plates(simulation_figures(result), name)
    yield from (table for table in simulation_tables(name, result) if len(table.rows) <= _MOST_SIMULATED_ROWS)


def _appendices(
    results: Results, models: Sequence[ReportedModel], choices: ReportSpec, body: list[Block]
) -> Iterator[Block]:
    """They repeat no table of the body."""
    shown = {block.title for block in body if isinstance(block, Table)}
    for name in (name for name in APPENDIX_NAMES if name in choices.appendices):
        if name == "simulations":
            parts = {
                title: list[Block](simulation_tables(title, result)) for title, result in results.simulations.items()
            }
        else:
            parts = {reported.name: list(MODEL_APPENDICES[name](reported)) for reported in models}
        if name == "implications":
            for title, system in results.systems.items():
                parts[f"System: {title}"] = list(system_tables(title, system, listing=True))
        blocks: list[Block] = []
        for title, all_blocks in parts.items():
            new = [block for block in all_blocks if not (isinstance(block, Table) and block.title in shown)]
            blocks += section(title, new, level=2) if len(parts) > 1 else new
        yield from section(APPENDIX_TITLES[name], blocks)
