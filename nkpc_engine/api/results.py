"""What the API returns. These classes only translate the engine's lazy result for pandas and notebooks."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import isfinite, nan
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from nkpc_engine.api.plots import ModelPlots
from nkpc_engine.api.systems import SystemResult
from nkpc_engine.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from nkpc_engine.analysis.allowed import RobustIntervals
    from nkpc_engine.analysis.result import ModelResult
    from nkpc_engine.analysis.run import Results
    from nkpc_engine.estimation.fit import Estimate, Fit
    from nkpc_engine.estimation.goodness import GoodnessOfFit
    from nkpc_engine.inference.registry import PointResult
    from nkpc_engine.report.column_notes import Sample
    from nkpc_engine.report.table import Table

IntervalsByName = dict[str, list[tuple[float, float]]]
_LINE = 110


@dataclass(frozen=True)
class PointTest:
    """A test of given values that stays valid under weak identification."""

    statistic: float
    df: int | tuple[int, int]
    p_value: float
    test: str
    _outcome: PointResult = field(repr=False, compare=False)

    @property
    def nuisance(self) -> dict[str, float]:
        """The value of each untested slope."""
        return dict(self._outcome.nuisance)


class Answer(NamedTuple):
    """To one of the verdict's questions. The fields are the JSON's."""

    question: str
    answer: str
    """"yes", "doubtful", "no" or "unknown"."""
    finding: str
    sentence: str
    evidence: str
    next_step: str


class Verdict(dict[str, Answer]):
    """The answers by short name, such as "identified". `opening` says what the data allow."""

    def __init__(self, opening: str, answers: Mapping[str, Answer], table: Table) -> None:
        super().__init__(answers)
        self.opening, self._table = opening, table

    def __repr__(self) -> str:
        return "\n\n".join(textwrap.fill(f"{row[0]} {row[1]}", _LINE) for row in self._table.rows)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # IPython would otherwise print it as a dict

    def _repr_html_(self) -> str:
        return _html(self._table)


class AnalysisResult:
    """Everything that an analysis asks for."""

    def __init__(self, results: Results) -> None:
        self._results = results

    @property
    def models(self) -> dict[str, ModelEstimate]:
        """By name."""
        return {model.spec.name: ModelEstimate(model) for model in self._results.models}

    @property
    def systems(self) -> dict[str, SystemResult]:
        """By name."""
        return {name: SystemResult(parts) for name, parts in self._results.systems.items()}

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

    def report(self, path: str | PathLike[str], *, decimals: int = 3, stars: bool = False, full: bool = False) -> None:
        """Write the report, with its figures, as .pdf or .html. `full` adds every section and appendix."""
        from nkpc_engine.report.full_report import export_report, in_full
        from nkpc_engine.report.table import Style

        study = self._results.study
        export_report(in_full(study) if full else study, Path(path), Style(decimals, stars))

    def __repr__(self) -> str:
        from nkpc_engine.report.terminal import tables_text

        return tables_text(self._brief_tables())

    def _repr_html_(self) -> str:
        return "\n".join(map(_html, self._brief_tables()))

    def _brief_tables(self) -> list[Table]:
        from nkpc_engine.report.brief import brief_table
        from nkpc_engine.report.simulation.monte_carlo import simulation_tables

        tables = []
        for model in self._results.models:
            table = brief_table(model)
            tables.append(replace(table, title=f"{model.spec.name}, {table.title}"))
        for name, simulation in self._results.simulations.items():
            tables += simulation_tables(name, simulation)[:1]
        return tables


class ModelEstimate(ModelPlots):
    """One estimated model. All but the estimates is computed when it is first read, and kept.

    Start with `table()`, `robust_intervals`, `verdict` and `test(...)`. `summary()` has every table.
    """

    def __init__(self, model: ModelResult) -> None:
        self._model = model

    @property
    def estimates(self) -> dict[str, float]:
        """Of the free, fixed and derived parameters."""
        return {name: estimate.value for name, estimate in self._estimates.items()}

    @property
    def std_errors(self) -> dict[str, float | None]:
        """None for a fixed parameter."""
        return {name: estimate.std_error for name, estimate in self._estimates.items()}

    def table(self) -> pd.DataFrame:
        """By parameter: the estimate and its standard error, with the usual p-value and 95% interval.

        Those two assume strong instruments. `robust_intervals` and `test` do not.
        """
        import pandas as pd

        rows = [(*each, each.p_value, *(each.interval() or (nan, nan))) for each in self._estimates.values()]
        columns = ["estimate", "std_error", "p_value", "wald_low", "wald_high"]
        return pd.DataFrame(rows, pd.Index(list(self._estimates), name="parameter"), columns, dtype=float)

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the free parameters' estimates."""
        import pandas as pd

        names = list(self._fit.design.parameters.names)
        return pd.DataFrame(self._fit.covariance, names, names, copy=True)

    @property
    def residuals(self) -> pd.Series:
        """The left side less the right, by period."""
        return self._by_period(self._fit.residuals, "residual")

    @property
    def fitted(self) -> pd.Series:
        """The fitted values of the first series on the left, by period. In a panel, net of the effects."""
        return self._by_period(self._fit.fitted, "fitted")

    @property
    def nobs(self) -> int:
        return self._sample.nobs

    @property
    def sample(self) -> tuple[str, str]:
        """The first and the last period."""
        return self._sample.first, self._sample.last

    @property
    def r_squared(self) -> float:
        """1 − RSS/TSS, about the mean."""
        return self._goodness.r_squared

    @property
    def adjusted_r_squared(self) -> float:
        return self._goodness.adjusted_r_squared

    @property
    def within_r_squared(self) -> float | None:
        """In a panel with effects, of the variance that they leave."""
        return self._goodness.within_r_squared

    @property
    def durbin_watson(self) -> float:
        return self._goodness.durbin_watson

    @property
    def log_likelihood(self) -> float | None:
        """Of least squares and the likelihood estimators."""
        return self._goodness.log_likelihood

    @property
    def robust_intervals(self) -> IntervalsByName:
        """The 95% sets that hold however weak the instruments are, each a list of (low, high), which may be empty.

        They heed the model's own bounds, and not theory's range. Raises InputError if the model can have none.
        """
        return _as_lists(self._intervals.pieces)

    @property
    def intervals_within_theory(self) -> IntervalsByName:
        """The same with the parameters held to theory's range, as the verdict states them. Empty if it gives none."""
        return _as_lists({name: one.pieces for name, one in self._intervals.within.items()})

    @property
    def likelihood_intervals(self) -> IntervalsByName:
        """The 95% likelihood-ratio sets of the forward weight and the slope. Empty without a likelihood."""
        from nkpc_engine.analysis.presentation import column_key

        spec = self._model.spec
        return _as_lists(self._model.likelihood_intervals.get(column_key(spec.name, spec.estimator), {}))

    def test(self, at: Mapping[str, float], test: str | None = None) -> PointTest:
        """Test values of some parameters, as in `{"gamma_f": 0.5}`. None is the model's own robust test."""
        from nkpc_engine.model.requests.sets import PointTestSpec
        from nkpc_engine.values import from_plain

        values = dict(at) if hasattr(at, "keys") else {}
        if not values or not all(isinstance(value, Real) and isfinite(value) for value in values.values()):
            raise InputError('Give each tested parameter a finite number, as in test({"gamma_f": 0.5}).')
        values = {name: float(value) for name, value in values.items()}
        outcome = self._model.test(from_plain({"name": "test", "at": values, "test": test}, PointTestSpec))
        return PointTest(outcome.statistic, outcome.df, outcome.p_value, outcome.test.title, outcome)

    @property
    def verdict(self) -> Verdict:
        """Whether the estimate can be trusted, in questions and answers."""
        from nkpc_engine.report.diagnostics.opening import opening
        from nkpc_engine.report.diagnostics.overview import verdict_json, verdict_table

        diagnosis = self._model.brief_diagnosis
        answers = {name: Answer(**answer) for name, answer in verdict_json(diagnosis).items()}
        return Verdict(opening(diagnosis).text, answers, verdict_table(diagnosis, steps=False))

    @property
    def diagnostics(self) -> pd.DataFrame:
        """The statistic, degrees of freedom and p-value of each test that applies, by its name in the JSON."""
        import pandas as pd

        from nkpc_engine.report.plain import tests_json

        tests = tests_json({**self._model.evidence.tests, **self._fit.tests})
        return pd.DataFrame(list(tests.values()), pd.Index(list(tests), name="test"), dtype=object).astype(
            {"statistic": float, "p_value": float}
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        from nkpc_engine.report.results import column_warnings

        return column_warnings(self._model.main)

    def to_dict(self) -> dict[str, Any]:
        """The model's part of what `nkpc run --json` prints."""
        return dict(self._whole.to_dict()["models"][self._model.spec.name])

    def summary(self) -> str:
        """Every table that `nkpc run` prints for the model."""
        return self._whole.summary()

    def export(self, path: str | PathLike[str], *, decimals: int = 3, stars: bool = False) -> None:
        """Write those tables. The file's ending picks the format."""
        self._whole.export(path, decimals=decimals, stars=stars)

    def report(self, path: str | PathLike[str], *, decimals: int = 3, stars: bool = False, full: bool = False) -> None:
        """Write the model's report, with its figures, as .pdf or .html."""
        self._whole.report(path, decimals=decimals, stars=stars, full=full)

    def __repr__(self) -> str:
        from nkpc_engine.report.brief import brief_table
        from nkpc_engine.report.terminal import table_text

        return table_text(brief_table(self._model))

    def _repr_html_(self) -> str:
        from nkpc_engine.report.brief import brief_table

        return _html(brief_table(self._model))

    @property
    def _fit(self) -> Fit:
        column = self._model.main
        if column.fit is None:
            assert column.error is not None
            raise column.error.with_traceback(None)
        return column.fit

    @property
    def _sample(self) -> Sample:
        from nkpc_engine.report.column_notes import column_sample

        sample = column_sample(self._model.main)
        assert sample is not None
        return sample

    @property
    def _intervals(self) -> RobustIntervals:
        from nkpc_engine.estimation.statistic import NotApplicable

        intervals = self._model.intervals
        if isinstance(intervals, NotApplicable):
            raise InputError(intervals.reason)
        return intervals

    @property
    def _estimates(self) -> dict[str, Estimate]:
        fit = self._fit
        return fit.estimates | fit.derived if fit.design.spec.derived else fit.estimates

    @property
    def _goodness(self) -> GoodnessOfFit:
        from nkpc_engine.estimation.goodness import goodness_of_fit

        return goodness_of_fit(self._fit)

    @property
    def _whole(self) -> AnalysisResult:
        from nkpc_engine.analysis.run import Results

        study = self._model.study.of_model(self._model.spec)
        return AnalysisResult(Results(study, study.data(), (self._model,), {}))

    def _by_period(self, values: Any, name: str) -> pd.Series:
        import pandas as pd

        from nkpc_engine.data.frames import calendar_index
        from nkpc_engine.estimation.goodness import unweighted

        design, values = self._fit.design, unweighted(self._fit, values)
        index = calendar_index(design.data.calendar)[design.kept]
        if panel := design.panel:
            units = pd.Index(panel.units).repeat(panel.used.sum(axis=1))
            index = pd.MultiIndex.from_arrays([units, index], names=["unit", "period"])
        return pd.Series(values, index, name=name, copy=True)


def _as_lists(sets: Mapping[str, Any]) -> IntervalsByName:
    return {name: [(float(low), float(high)) for low, high in pieces] for name, pieces in sets.items()}


def _html(table: Table) -> str:
    """Each note has a paragraph, since here they are the finding and no footnote."""
    from nkpc_engine.formulas.typeset import text_html
    from nkpc_engine.report.table import lay_out
    from nkpc_engine.report.writers.web import table_html

    notes = [f'<p style="max-width:48em;margin:4px 0">{text_html(note)}</p>' for note in table.notes]
    # The class keeps MathJax from reading a $ in the user's text.
    return "\n".join(
        ['<div class="tex2jax_ignore mathjax_ignore">', table_html(lay_out(replace(table, notes=()))), *notes, "</div>"]
    )
