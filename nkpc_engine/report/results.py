"""A whole run as JSON and as tables."""

from itertools import chain
from typing import Any

from nkpc_engine.analysis.curve import bent_curve
from nkpc_engine.analysis.run import ModelResult, Results
from nkpc_engine.analysis.study import Study
from nkpc_engine.model.recommendation import recommended_test
from nkpc_engine.progress import Progress, part, silent
from nkpc_engine.report.curve import curve_json, curve_table
from nkpc_engine.report.diagnostics.opening import opened
from nkpc_engine.report.diagnostics.overview import diagnosis_json, diagnosis_tables
from nkpc_engine.report.estimates import comparison_tables, model_estimates
from nkpc_engine.report.estimates_json import column_json
from nkpc_engine.report.full_information import full_information_tables, intervals_json
from nkpc_engine.report.implications.results import implications_json, implications_tables
from nkpc_engine.report.inference.tables import inference_json, inference_tables
from nkpc_engine.report.optima import optima_tables
from nkpc_engine.report.plain import strict
from nkpc_engine.report.robustness import robustness_json, robustness_tables
from nkpc_engine.report.simulation.monte_carlo import simulation_json, simulation_tables
from nkpc_engine.report.table import Table
from nkpc_engine.version import __version__


def results_json(results: Results) -> dict[str, Any]:
    output: dict[str, Any] = strict(
        {
            "version": __version__,
            "notes": results.data.notes,
            "models": {model.spec.name: _model_json(results.study, model) for model in results.models},
            "simulations": {name: simulation_json(found) for name, found in results.simulations.items()},
        }
    )
    return output


def results_tables(results: Results, progress: Progress = silent) -> list[Table]:
    tables = []
    if results.data.notes:
        tables.append(Table("Data", ("Notes",), tuple((note,) for note in results.data.notes)))
    tables += comparison_tables([model.columns[0] for model in results.models], results.study.analysis.report)
    for index, model in enumerate(results.models):
        tables += _model_tables(results.study, model, part(progress, index, len(results.models)))
    for name, found in results.simulations.items():
        tables += simulation_tables(name, found)
    return tables


def _model_tables(study: Study, model: ModelResult, progress: Progress) -> list[Table]:
    name, shape = model.spec.name, bent_curve(study, model.spec)
    return [
        *model_estimates(study, model.columns, progress),
        *([curve_table(shape, name)] if shape else []),
        *chain(*map(optima_tables, model.columns)),
        *diagnosis_tables(opened(study, model.diagnosis)),
        *inference_tables(name, model.inference),
        *implications_tables(name, model.implications),
        *chain(*map(full_information_tables, model.columns)),
        *robustness_tables(name, model.robustness),
    ]


def _model_json(study: Study, model: ModelResult) -> dict[str, Any]:
    main, *also = (column_json(column) | intervals_json(study, column) for column in model.columns)
    # Programs that never name a robust test do not pay for its intervals.
    diagnosed = model.diagnosis if model.spec.robust_test == "s" else opened(study, model.diagnosis)
    diagnosis, shape = diagnosis_json(diagnosed), bent_curve(study, model.spec)
    return {
        **main,
        **diagnosis,
        "tests": {**diagnosis.get("tests", {}), **main["tests"]},
        "recommended_test": recommended_test(study.design(model.spec)),
        **({"curve": curve_json(shape)} if shape else {}),
        **inference_json(model.inference),
        **implications_json(model.implications),
        **robustness_json(model.robustness),
        "also": {column["estimator"]: column for column in also},
    }
