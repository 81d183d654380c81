"""The public Python API. Every other module may change between releases; see docs/python-api.md.

The engine is imported inside the functions, so that importing any one of its modules stays cheap.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from nkpc_engine.api.results import AnalysisResult, ModelEstimate
from nkpc_engine.errors import DataWarning, InputError, suggestion

if TYPE_CHECKING:
    import pandas as pd

    from nkpc_engine.data.dataset import Dataset


def estimate(
    data: pd.DataFrame,
    equation: str,
    parameters: Sequence[str],
    instruments: Sequence[str | int] = (),
    *,
    series: Mapping[str, str] | None = None,
    sample: str | Sequence[object] | None = None,
    missing_codes: bool = True,
    **keys: Any,
) -> ModelEstimate:
    """Estimate one model on a DataFrame, by two-step GMM unless `estimator` names another.

        estimate(data, "pi = c + gamma_f*pi(+1) + lambda*s", ["c", "gamma_f", "lambda"], [1, "pi(-1 to -4)", "s(-1)"])

    `series` holds formulas by name, `sample` is a first and a last period, and `keys` are any others of a `[[model]]`.
    `missing_codes=False` keeps a far-off -999 as a number.
    Raises InputError for bad input, and EstimationError when there is no estimate.
    """
    from nkpc_engine.analysis.result import ModelResult
    from nkpc_engine.analysis.study import Study
    from nkpc_engine.analysis.value import Analysis
    from nkpc_engine.data.frames import from_frame
    from nkpc_engine.model.recommendation import with_panel_settings
    from nkpc_engine.model.spec import ModelSpec
    from nkpc_engine.values import from_plain, to_plain

    dataset = from_frame(data, missing_codes)
    _pass_on(dataset.notes)
    model = {
        "name": "model",
        "equation": _with_column_names(equation, dataset),
        "parameters": _listed(parameters),
        "instruments": [_with_column_names(_constant_as_text(entry), dataset) for entry in _listed(instruments)],
        "sample": _sample_text(sample, dataset),
        **keys,
    }
    spec = from_plain(to_plain(model), ModelSpec)
    formulas = from_plain(to_plain({"series": series or {}}), Analysis).series
    formulas = {name: _with_column_names(formula, dataset) for name, formula in formulas.items()}
    study = Study(Analysis(series=formulas, model=(spec,)), given=dataset)
    for name in study.data().faults:
        study.data().resolve(name)
    result = ModelResult(study, spec)
    if result.main.error:
        raise result.main.error
    if (design := result.main.design) and design.panel:  # so that the constant, which the effects absorb, is not tested
        spec = with_panel_settings(spec, design)
        study = replace(study, analysis=study.analysis.replace(model=(spec,)))
        result = ModelResult(study, spec, known={"main": replace(result.main, spec=spec)})
    return ModelEstimate(result)


def run(path: str | PathLike[str]) -> AnalysisResult:
    """Compute an analysis file or a project. Raises InputError; a model with no estimate carries its `error`."""
    from nkpc_engine.analysis.opening import open_study
    from nkpc_engine.analysis.run import run_study

    return AnalysisResult(run_study(open_study(Path(path))))


def read_data(path: str | PathLike[str], unit: str | None = None, **settings: Any) -> pd.DataFrame:
    """A data file as the importer reads it, indexed by period. With `unit` it is a panel, by unit and period.

    `settings` are any other keys of a `[[data]]` entry, such as `sheet`.
    """
    from nkpc_engine.data.frames import to_frame
    from nkpc_engine.report.inspection import inspect_file

    dataset = inspect_file(Path(path), unit, **settings)
    _pass_on(dataset.notes)
    return to_frame(dataset)


def example_data(name: Literal["us", "euro-area", "regions"] = "us") -> pd.DataFrame:
    """A bundled quarterly data set. That of "regions" is a simulated panel."""
    from nkpc_engine.analysis.study import Study
    from nkpc_engine.analysis.value import Analysis
    from nkpc_engine.data.frames import to_frame
    from nkpc_engine.data.source import DataSource
    from nkpc_engine.values import from_plain

    return to_frame(Study(Analysis(data=(from_plain({"example": name}, DataSource),))).imported())


def _pass_on(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=3)


def _listed(entries: Any) -> list[Any]:
    """One entry may stand alone."""
    return [entries] if isinstance(entries, str) or not isinstance(entries, Iterable) else list(entries)


def _constant_as_text(instrument: object) -> object:
    return "1" if isinstance(instrument, Real) and instrument == 1 else instrument


def _with_column_names(formula: Any, dataset: Dataset) -> Any:
    """A column whose title is no name stands in backticks, as in pandas' `query`."""
    if not isinstance(formula, str) or "`" not in formula:
        return formula
    names = {series.label or name: name for name, series in dataset.series.items()}

    def name_of(match: re.Match[str]) -> str:
        if match[1] not in names:
            raise InputError(f"There is no numeric column called '{match[1]}'.{suggestion(match[1], names)}")
        return names[match[1]]

    return re.sub(r"`([^`]*)`", name_of, formula)


def _sample_text(sample: object, dataset: Dataset) -> str | None:
    from nkpc_engine.data.frames import period_text
    from nkpc_engine.model.sample import END, START, sample_between

    if sample is None or isinstance(sample, str):
        return sample
    ends = _listed(sample)
    if len(ends) != 2:
        raise InputError('The sample must be a first and a last period, such as ("1975Q1", "1995Q4").')
    first = START if ends[0] is None else period_text(ends[0], dataset.calendar.frequency, is_last=False)
    last = END if ends[1] is None else period_text(ends[1], dataset.calendar.frequency, is_last=True)
    return sample_between(first, last)
