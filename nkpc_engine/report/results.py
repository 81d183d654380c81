"""A whole run as JSON and as tables."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import Any

from nkpc_engine.analysis.computable import noting, run_computable
from nkpc_engine.analysis.likelihoods import search_of
from nkpc_engine.analysis.presentation import column_key
from nkpc_engine.analysis.result import ModelResult
from nkpc_engine.analysis.run import Results
from nkpc_engine.analysis.study import Column, Study
from nkpc_engine.atomic import require_writable
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.full_information.optima import LikelihoodSearch
from nkpc_engine.estimation.goodness import GoodnessOfFit, goodness_of_fit
from nkpc_engine.estimation.lag_sums import lag_sums
from nkpc_engine.model.panel.rows import Panel
from nkpc_engine.model.recommendation import recommended_test
from nkpc_engine.progress import Progress, part, rising, silent
from nkpc_engine.report.cautions import fit_warnings
from nkpc_engine.report.column_notes import column_panel, column_sample
from nkpc_engine.report.curve import curve_json, curve_table, model_warnings
from nkpc_engine.report.diagnostics.overview import diagnosis_json, diagnosis_tables
from nkpc_engine.report.estimates import comparison_tables, model_estimates
from nkpc_engine.report.export import export_tables, writer_for
from nkpc_engine.report.full_information import full_information_json, full_information_tables
from nkpc_engine.report.implications.results import (
    implications_json,
    implications_tables,
    system_results_json,
    system_tables,
)
from nkpc_engine.report.inference.tables import inference_json, inference_tables
from nkpc_engine.report.optima import optima_json, optima_tables, system_json
from nkpc_engine.report.plain import strict, tests_json
from nkpc_engine.report.robustness import robustness_json, robustness_tables
from nkpc_engine.report.simulation.monte_carlo import simulation_json, simulation_tables
from nkpc_engine.report.table import Style, Table
from nkpc_engine.version import __version__


def results_json(results: Results) -> dict[str, Any]:
    output: dict[str, Any] = strict(
        {
            "version": __version__,
            "notes": results.data.notes,
            "models": {model.spec.name: _model_json(model) for model in results.models},
            "systems": {name: system_results_json(parts) for name, parts in results.systems.items()},
            "simulations": {name: simulation_json(simulation) for name, simulation in results.simulations.items()},
        }
    )
    return output


def results_tables(results: Results, progress: Progress = silent, for_export: bool = False) -> list[Table]:
    """In an export, tables that cannot be made are added to the results' omissions, and raise nothing."""
    return list(each_table(results, progress, for_export))


def each_table(results: Results, progress: Progress = silent, for_export: bool = False) -> Iterator[Table]:
    """Much of a model's work is done only when its tables are made, so the first come sooner than the last."""
    if results.data.notes:
        yield Table("Data", ("Notes",), tuple((note,) for note in results.data.notes))
    yield from _omitted(results, "")
    yield from comparison_tables(results.models, results.study.analysis.report)
    for index, model in enumerate(results.models):
        for subject, tabulate in _MODEL_TABLES.items():
            with noting(results.omissions, model.spec.name, "tables", subject) if for_export else nullcontext():
                yield from tabulate(model.reporting_to(part(progress, index, len(results.models))))
        yield from _omitted(results, model.spec.name)
    for name, parts in results.systems.items():
        yield from system_tables(name, parts)
    for name, simulation in results.simulations.items():
        yield from simulation_tables(name, simulation)
    written = {"", *(model.spec.name for model in results.models), *results.systems}
    for owner in dict.fromkeys(omission.owner for omission in results.omissions if omission.owner not in written):
        yield from _omitted(results, owner)


def export_all_tables(study: Study, path: Path, style: Style, progress: Progress) -> Results:
    """Compute and write them. What cannot be computed says why in its place."""
    writer_for(path)  # a wrong ending is refused before the work, not after it
    require_writable(path)
    progress = rising(progress)
    results = run_computable(study, part(progress, 0, 2))
    export_tables(results_tables(results, part(progress, 1, 2), for_export=True), path, style)
    return results


def _omitted(results: Results, owner: str) -> list[Table]:
    rows = tuple((omission.sentence,) for omission in results.omissions if omission.owner == owner)
    return [Table(f"{owner or 'Data'}: left out", ("Reason",), rows)] if rows else []


_MODEL_TABLES: dict[str, Callable[[ModelResult], Iterable[Table]]] = {
    "The estimates": model_estimates,
    "The curve": lambda model: [curve_table(model.curve, model.spec.name)] if model.curve else [],
    "The rival optima": lambda model: chain(*map(optima_tables, model.columns)),
    "The diagnostics": lambda model: diagnosis_tables(model.diagnosis),
    "The tests and sets": lambda model: inference_tables(model.spec.name, model.inference),
    "The implications": lambda model: implications_tables(model.spec.name, model.implications),
    "The solved model": lambda model: chain(*map(full_information_tables, model.columns)),
    "The robustness checks": lambda model: robustness_tables(model.spec.name, model.robustness),
}


def _model_json(model: ModelResult) -> dict[str, Any]:
    main, *also = (column_json(column) | _likelihood_json(model, column) for column in model.columns)
    diagnosis = diagnosis_json(model.diagnosis)
    return {
        **main,
        **diagnosis,
        "tests": {**diagnosis.get("tests", {}), **main["tests"]},
        "recommended_test": recommended_test(model.study.design(model.spec)),
        **({"curve": curve_json(model.curve)} if model.curve else {}),
        **inference_json(model.inference),
        **implications_json(model.implications),
        **robustness_json(model.robustness),
        "also": {column["estimator"]: column for column in also},
    }


def _likelihood_json(model: ModelResult, column: Column) -> dict[str, Any]:
    if not isinstance(search_of(column), LikelihoodSearch):
        return {}
    return {"likelihood_intervals": model.likelihood_intervals.get(column_key(column.spec.name, column.estimator), {})}


def column_json(column: Column) -> dict[str, Any]:
    fit, sample, panel = column.fit, column_sample(column), column_panel(column)
    estimates, derived = (fit.estimates, fit.derived) if fit else ({}, {})
    return {
        "estimator": column.estimator,
        "nobs": sample.nobs if sample else None,
        "first": sample.first if sample else None,
        "last": sample.last if sample else None,
        **(_panel_json(panel) if panel else {}),
        "converged": fit is not None,
        "sigma": fit.sigma if fit else None,
        **(goodness_of_fit(fit)._asdict() if fit else dict.fromkeys(GoodnessOfFit._fields)),
        "warnings": column_warnings(column),
        "error": str(column.error) if column.error else None,
        "estimates": {name: estimate.value for name, estimate in estimates.items()},
        "std_errors": {name: estimate.std_error for name, estimate in estimates.items()},
        "derived": {
            name: {"estimate": estimate.value, "std_error": estimate.std_error} for name, estimate in derived.items()
        },
        "lag_sums": _lag_sums_json(fit) if fit else {},
        "covariance": {"bandwidth": fit.bandwidth if fit else None, "conventions": fit.conventions if fit else None},
        "tests": tests_json(fit.tests if fit else {}),
        **(optima_json(fit) | system_json(fit) if fit else {}),
        **full_information_json(column),
    }


def _lag_sums_json(fit: Fit) -> dict[str, Any]:
    return {
        lags.polynomial.series: {
            "lags": [lags.polynomial.first, lags.polynomial.last],
            "estimate": lags.total.value,
            "std_error": lags.total.std_error,
            "all_zero_p_value": lags.all_zero.p_value if lags.all_zero else None,
        }
        for lags in lag_sums(fit)
    }


def _panel_json(panel: Panel) -> dict[str, Any]:
    return {
        "units": len(panel.places),
        "periods": len(panel.periods),
        "panel": {"effects": panel.spec.effects, "removal": panel.spec.removal, "weights": panel.spec.weights},
        "missing_rows": panel.missing,
        "lone_rows": panel.lone,
    }


def column_warnings(column: Column) -> tuple[str, ...]:
    if column.fit:
        return (*model_warnings(column.fit.design), *fit_warnings(column.fit))
    return column.design.warnings if column.design else ()
