"""The replication package: a folder from which a co-author or a data editor regenerates every table."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from nkpc_engine.analysis.computable import run_computable
from nkpc_engine.analysis.project.data_files import ANALYSIS, example_name, portable_name, self_contained
from nkpc_engine.analysis.run import Results
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.toml_file import parse_analysis
from nkpc_engine.analysis.value import unused_name
from nkpc_engine.atomic import require_writable, write_folder
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.frames import to_frame
from nkpc_engine.errors import InputError, WorkbenchError
from nkpc_engine.progress import Progress, part, rising, silent
from nkpc_engine.report.references import DATA_CREDITS
from nkpc_engine.report.results import results_tables
from nkpc_engine.report.scripts import LANGUAGES, exported_model
from nkpc_engine.report.table import PLAIN, Style, Table, lay_out
from nkpc_engine.report.writers import WRITERS
from nkpc_engine.report.writers.markdown import markdown_text
from nkpc_engine.version import __version__

_ALL_SERIES = "series.csv"

_SCRIPT = '''"""Regenerates every table from the data, into the folder `regenerated`."""

import sys
from pathlib import Path

import nkpc_engine

HERE = Path(__file__).resolve().parent

if __name__ == "__main__":
    results = nkpc_engine.run(HERE / "{analysis}")
    (HERE / "regenerated").mkdir(exist_ok=True)
    for ending in {endings}:
        results.export(HERE / "regenerated" / f"tables{{ending}}", decimals={style.decimals}, stars={style.stars})
    if hasattr(sys.stdout, "reconfigure"):  # on Windows, a pipe's own encoding has no Greek letters
        sys.stdout.reconfigure(encoding="utf-8")
    print(results.summary())
'''

_README = """# Replication package: {title}

{description}

## Run it

With Python 3.11 or later and NKPC Workbench {version} installed:

    python replicate.py

It computes everything from the data, and writes the tables to `regenerated/`. They should equal those in `tables/`.
Simulations use the seeds in the analysis file. To click through the same results, open `{analysis}` in the window.

## Files

| File | What it holds |
|---|---|
| `{analysis}` | The data sources, the formula of each series, the models and the simulations |
| `{all_series}` | The imported series on one calendar, with their corrections, for other programs |
| `replicate.py` | The script that regenerates the tables |
| `tables/` | The tables as they were when this package was made |
{files}

## Tables

{tables}
{omissions}"""


def export_package(study: Study, folder: Path, style: Style = PLAIN, progress: Progress = silent) -> Results:
    """Make the folder, which must be new or empty. What cannot be computed is left out, and its README says why."""
    require_writable(folder, as_folder=True)
    progress = rising(progress)
    results = run_computable(study, part(progress, 0, 2))
    _write_package(results, folder, style, part(progress, 1, 2))
    return results


def _replicable(results: Results) -> Study:
    """Without the series and systems that would stop the package's script."""
    analysis = results.study.analysis
    series = {name: formula for name, formula in analysis.series.items() if name not in results.data.faults}
    failed = {omission.owner for omission in results.omissions if omission.section == "systems"}
    systems = tuple(system for system in analysis.system if system.name not in failed)
    return replace(results.study, analysis=analysis.replace(series=series, system=systems))


def _write_package(results: Results, folder: Path, style: Style, progress: Progress) -> None:
    members = self_contained(_replicable(results), part(progress, 0, 4))[0]
    # The notes on the data are those that the script will give, which name no series that was not kept.
    notes = Study(parse_analysis(members[ANALYSIS]), members).data().notes
    packaged = replace(results, data=replace(results.data, notes=notes), omissions=[])
    tables = results_tables(packaged, part(progress, 1, 4), for_export=True)
    results.omissions.extend(packaged.omissions)
    progress = part(progress, 1, 2)
    if not tables:
        raise InputError("There are no tables to replicate. Add a model or a simulation first.")
    layouts = [lay_out(table, style) for table in tables]
    files = members | dict(_scripts(results))
    files[_ALL_SERIES] = _series_table(results.study.imported(progress))
    files["README.md"] = _readme(results, list(files), tables).encode()
    files["replicate.py"] = _SCRIPT.format(analysis=ANALYSIS, endings=tuple(WRITERS), style=style).encode()
    for index, (suffix, writer) in enumerate(WRITERS.items()):
        progress(index / len(WRITERS))
        files[f"tables/tables{suffix}"] = writer.write(layouts)
    write_folder(folder, files)


def _series_table(data: Dataset) -> bytes:
    text: str = to_frame(data).to_csv(index_label=["unit", "period"] if data.units else "period", lineterminator="\n")
    return text.encode()


def _scripts(results: Results) -> Iterator[tuple[str, bytes]]:
    stems: list[str] = []
    for model in results.models:
        with suppress(WorkbenchError):  # the README says which kinds of model have code
            regression = exported_model(results.study, model.spec)
            stems.append(unused_name(portable_name(model.spec.name).lower(), stems))
            for suffix, language in LANGUAGES.items():
                with suppress(InputError):  # gretl has no code for a panel
                    yield f"code/{stems[-1]}{suffix}", language.script(regression).encode()


def _readme(results: Results, names: list[str], tables: list[Table]) -> str:
    analysis = results.study.analysis
    credits = {example_name(example): credit for example, credit in DATA_CREDITS.items()}
    rows = []
    for name in names:
        if name in credits:
            rows.append(f"| {markdown_text(name)} | A copy of bundled data. {credits[name]} |")
        elif name.startswith("data/"):
            rows.append(f"| {markdown_text(name)} | The series that are used from a data file, as they were read |")
    if any(name.startswith("code/") for name in names):
        rows.append("| `code/` | Each linear model that gretl, R or Stata can estimate. The Stata code is untested |")
    omissions = "\n".join(f"- {markdown_text(str(omission))}" for omission in results.omissions)
    return _README.format(
        title=markdown_text(analysis.title or "untitled analysis"),
        description=markdown_text(analysis.description or "The data and the analysis behind a set of tables."),
        version=__version__,
        analysis=ANALYSIS,
        all_series=_ALL_SERIES,
        files="\n".join(rows),
        tables="\n".join(f"{number}. {markdown_text(table.title)}" for number, table in enumerate(tables, 1)),
        omissions=f"\n## Left out\n\n{omissions}\n" if omissions else "",
    )
