"""A whole run as JSON and as tables."""

from contextlib import suppress
from itertools import chain
from typing import Any

from nkpc_engine.analysis.run import ModelResult, Results
from nkpc_engine.analysis.sets import robust_intervals
from nkpc_engine.errors import WorkbenchError
from nkpc_engine.progress import Progress, part, silent
from nkpc_engine.report.diagnostics.overview import diagnosis_json, diagnosis_tables
from nkpc_engine.report.estimates import column_json, estimates_table, estimates_tables
from nkpc_engine.report.full_information import full_information_tables
from nkpc_engine.report.inference.tables import inference_json, inference_tables
from nkpc_engine.report.optima import optima_tables
from nkpc_engine.report.plain import strict
from nkpc_engine.report.robustness import robustness_json, robustness_tables
from nkpc_engine.report.simulation.monte_carlo import simulation_json, simulation_tables
from nkpc_engine.report.table import Table
from nkpc_engine.version import __version__

ESTIMATES = "Estimates"
DIAGNOSTICS = "Verdict and diagnostics"
SETS = "Identification-robust inference"
SOLVED = "The solved model"
ROBUSTNESS = "Robustness"

_MOST_COMPARED = 6  # more columns would not fit a page


def results_json(results: Results) -> dict[str, Any]:
    output: dict[str, Any] = strict(
        {
            "version": __version__,
            "notes": results.data.notes,
            "models": {model.spec.name: _model_json(model) for model in results.models},
            "simulations": {name: simulation_json(found) for name, found in results.simulations.items()},
        }
    )
    return output


def results_tables(results: Results, progress: Progress = silent) -> list[Table]:
    tables = []
    if results.data.notes:
        tables.append(Table("Data", ("Notes",), tuple((note,) for note in results.data.notes)))
    tables += comparison_tables(results)
    for index, model in enumerate(results.models):
        tables += chain(*model_sections(results, model, part(progress, index, len(results.models))).values())
    for name, found in results.simulations.items():
        tables += simulation_tables(name, found)
    return tables


def comparison_tables(results: Results) -> list[Table]:
    """The models side by side, if there are several."""
    main = [model.columns[0] for model in results.models]
    return [estimates_table(main)] if 1 < len(main) <= _MOST_COMPARED else []


def model_sections(results: Results, model: ModelResult, progress: Progress) -> dict[str, list[Table]]:
    """A model's tables by heading. Only they show the robust intervals, so those are found here."""
    name, robust = model.spec.name, None
    if model.spec.instruments:
        with suppress(WorkbenchError):  # too few instruments, which FIML and OLS do not mind
            robust = robust_intervals(results.study, model.spec, progress=progress)
    return {
        ESTIMATES: [*estimates_tables(model.columns, robust), *chain(*map(optima_tables, model.columns))],
        DIAGNOSTICS: diagnosis_tables(name, model.diagnosis),
        SETS: inference_tables(name, model.inference),
        SOLVED: list(chain(*map(full_information_tables, model.columns))),
        ROBUSTNESS: robustness_tables(name, model.robustness),
    }


def _model_json(model: ModelResult) -> dict[str, Any]:
    main, diagnosis = column_json(model.columns[0]), diagnosis_json(model.diagnosis)
    return {
        **main,
        **diagnosis,
        "tests": {**diagnosis.get("tests", {}), **main["tests"]},
        **inference_json(model.inference),
        **robustness_json(model.robustness),
        "also": {column.estimator: column_json(column) for column in model.columns[1:]},
    }
