"""A whole run as JSON and as tables."""

from typing import Any

from nkpc_engine.analysis.run import ModelResult, Results
from nkpc_engine.report.diagnostics import diagnosis_json, diagnosis_tables
from nkpc_engine.report.estimates import column_json, estimates_table, estimates_tables
from nkpc_engine.report.full_information import full_information_tables
from nkpc_engine.report.inference import inference_json, inference_tables
from nkpc_engine.report.optima import optima_tables
from nkpc_engine.report.plain import strict
from nkpc_engine.report.robustness import robustness_json, robustness_tables
from nkpc_engine.report.simulation import simulation_json, simulation_tables
from nkpc_engine.report.table import Table
from nkpc_engine.version import __version__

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


def results_tables(results: Results) -> list[Table]:
    tables = []
    if results.data.notes:
        tables.append(Table("Data", ("Notes",), tuple((note,) for note in results.data.notes)))
    if 1 < len(results.models) <= _MOST_COMPARED:
        tables.append(estimates_table([model.columns[0] for model in results.models]))
    for model in results.models:
        tables += model_tables(model)
    for name, found in results.simulations.items():
        tables += simulation_tables(name, found)
    return tables


def model_tables(model: ModelResult) -> list[Table]:
    name = model.spec.name
    return [
        *estimates_tables(model.columns),
        *(table for column in model.columns for table in optima_tables(column)),
        *(table for column in model.columns for table in full_information_tables(column)),
        *diagnosis_tables(name, model.diagnosis),
        *inference_tables(name, model.inference),
        *robustness_tables(name, model.robustness),
    ]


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
