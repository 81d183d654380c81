"""The public Python API. Every other module may change between releases; see docs/python-api.md.

The engine is imported inside the functions, so that importing any one of its modules stays cheap.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from nkpc_engine.errors import EstimationError

if TYPE_CHECKING:
    import pandas as pd

    from nkpc_engine.analysis.run import Results


class AnalysisResult:
    """Everything that an analysis asks for."""

    def __init__(self, results: Results) -> None:
        self._results = results

    def to_dict(self) -> dict[str, Any]:
        """What `nkpc run --json` prints."""
        from nkpc_engine.report.results import results_json

        return results_json(self._results)

    def summary(self) -> str:
        """The tables that `nkpc run` prints."""
        from nkpc_engine.report.results import results_tables
        from nkpc_engine.report.terminal import tables_text

        return tables_text(results_tables(self._results))

    def export(self, path: str | PathLike[str], *, decimals: int = 3, stars: bool = False) -> None:
        """Write the tables. The file's ending picks the format."""
        from nkpc_engine.report.export import export_tables
        from nkpc_engine.report.results import results_tables
        from nkpc_engine.report.table import Style

        export_tables(results_tables(self._results), Path(path), Style(decimals, stars))

    def __str__(self) -> str:
        return self.summary()


class ModelEstimate:
    """One estimated model, with its diagnostics and the tests and sets that it asked for."""

    def __init__(self, results: Results) -> None:
        column = results.models[0].columns[0]
        if column.fit is None:
            raise EstimationError(str(column.error))
        self._fit, self._name, self._whole = column.fit, column.spec.name, AnalysisResult(results)

    @property
    def estimates(self) -> dict[str, float]:
        """Of the free, fixed and derived parameters."""
        return {name: found.value for name, found in (self._fit.estimates | self._fit.derived).items()}

    @property
    def std_errors(self) -> dict[str, float | None]:
        """None for a fixed parameter."""
        return {name: found.std_error for name, found in (self._fit.estimates | self._fit.derived).items()}

    @property
    def warnings(self) -> tuple[str, ...]:
        from nkpc_engine.report.cautions import fit_warnings

        return fit_warnings(self._fit)

    def to_dict(self) -> dict[str, Any]:
        """The model's part of what `nkpc run --json` prints."""
        return dict(self._whole.to_dict()["models"][self._name])

    def summary(self) -> str:
        return self._whole.summary()

    def export(self, path: str | PathLike[str], *, decimals: int = 3, stars: bool = False) -> None:
        self._whole.export(path, decimals=decimals, stars=stars)

    def __str__(self) -> str:
        return self.summary()


def estimate(
    data: pd.DataFrame,
    equation: str,
    parameters: Sequence[str],
    instruments: Sequence[str] = (),
    *,
    series: Mapping[str, str] | None = None,
    **keys: Any,
) -> ModelEstimate:
    """Estimate one model on a DataFrame. `series` holds formulas, and `keys` are any others of a `[[model]]`.

    Raises InputError for bad input, and EstimationError when there is no estimate.
    """
    from nkpc_engine.analysis.run import run_study
    from nkpc_engine.analysis.study import Study
    from nkpc_engine.analysis.value import Analysis
    from nkpc_engine.data.frames import from_frame
    from nkpc_engine.values import from_plain, to_plain

    model = {"name": "model", "equation": equation, "parameters": parameters, "instruments": instruments, **keys}
    analysis = from_plain(to_plain({"series": series or {}, "model": [model]}), Analysis)
    return ModelEstimate(run_study(Study(analysis, given=from_frame(data)).with_tests_named()))


def run(path: str | PathLike[str]) -> AnalysisResult:
    """Compute an analysis file or a project. Raises InputError; a model with no estimate carries its `error`."""
    from nkpc_engine.analysis.opening import open_study
    from nkpc_engine.analysis.run import run_study

    return AnalysisResult(run_study(open_study(Path(path))))


def read_data(path: str | PathLike[str], rules: Literal[1, 2] = 1) -> pd.DataFrame:
    """A data file as the importer reads it, indexed by period. `rules=2` gives the window's better names."""
    from nkpc_engine.data.frames import to_frame
    from nkpc_engine.report.inspection import inspect_file

    return to_frame(inspect_file(Path(path), rules))
