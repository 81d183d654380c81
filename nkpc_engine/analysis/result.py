"""All that can be known about one model, each part computed when it is first read.

The window, the command, the report and the API all read this object. A job makes one with its own progress callback.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, wraps
from typing import Any, Self, TypeVar, cast

from nkpc_engine.analysis.allowed import RobustIntervals
from nkpc_engine.analysis.curve import bent_curve
from nkpc_engine.analysis.diagnosing import (
    Diagnosis,
    is_strongly_identified,
    model_evidence,
    reported_diagnostics,
    verdict_parameters,
)
from nkpc_engine.analysis.implications import Implications, ImplicationsRequest, model_implications
from nkpc_engine.analysis.likelihoods import Likelihoods, column_profile, table_likelihoods
from nkpc_engine.analysis.meanings import headline
from nkpc_engine.analysis.robustness import Robustness, model_robustness
from nkpc_engine.analysis.set_pictures import SetPicture, set_picture
from nkpc_engine.analysis.sets import Inference, model_inference, robust_intervals
from nkpc_engine.analysis.study import Column, Study
from nkpc_engine.bends.shape import CurveShape
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.errors import WorkbenchError
from nkpc_engine.estimation.full_information.profile import Profile
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.inference.registry import PointResult, point_test, slopes
from nkpc_engine.model.requests.implications import ImplicationsSpec
from nkpc_engine.model.requests.sets import ConfidenceSetSpec, PointTestSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, silent

T = TypeVar("T")


def _kept(compute: Callable[["ModelResult"], T]) -> Callable[["ModelResult"], T]:
    """Python 3.11's cached_property has one lock for all instances, so one model's search would hold up the others."""

    @wraps(compute)
    def read(result: "ModelResult") -> T:
        if compute.__name__ not in result.known:
            result.known[compute.__name__] = compute(result)
        return cast(T, result.known[compute.__name__])

    return read


@dataclass(frozen=True, eq=False)
class ModelResult:
    """Making one costs nothing. Reading a member raises InputError if the model, or what it asks for, is faulty."""

    study: Study
    spec: ModelSpec
    progress: Progress = silent
    known: dict[str, Any] = field(default_factory=dict, repr=False)
    """The members read so far. The study's memo shares the work between results, but forgets in time."""

    def reporting_to(self, progress: Progress) -> Self:
        """The same result, with another callback for the work that is still to do."""
        return replace(self, progress=progress)

    @property
    @_kept
    def main(self) -> Column:
        """By the main estimator."""
        return self.study.column(self.spec, None, self.progress)

    @property
    @_kept
    def columns(self) -> tuple[Column, ...]:
        """By each estimator, the main one first."""
        return self.study.columns(self.spec, self.progress)

    @property
    @_kept
    def intervals(self) -> RobustIntervals | NotApplicable:
        """The robust sets of the slopes, and of the derived coefficients that answer the model's question."""
        design = self.main.design
        return self._intervals([*(slopes(design) if design else ()), *headline(self.spec)])

    @property
    @_kept
    def headline_intervals(self) -> RobustIntervals | NotApplicable:
        """Those of `intervals` that answer the model's question."""
        return self._intervals(verdict_parameters(self.study, self.spec) if self.main.design else headline(self.spec))

    @property
    @_kept
    def likelihood_intervals(self) -> Likelihoods:
        return table_likelihoods(self.study, self.columns, self.progress)

    @property
    @_kept
    def evidence(self) -> Evidence:
        """The automatic tests."""
        return model_evidence(self.study, self.spec, self.progress)

    @property
    @_kept
    def diagnostics(self) -> dict[str, object]:
        """The result of each diagnostic that the model reports."""
        return reported_diagnostics(self.study, self.spec, self.progress)

    @property
    def brief_diagnosis(self) -> Diagnosis:
        """All that the verdict rests on."""
        evidence, intervals = self.evidence, self.headline_intervals
        diagnosis = Diagnosis(self.spec, evidence, {}, all_data=self.study.data(self.progress))
        if isinstance(intervals, NotApplicable):
            return replace(diagnosis, why_no_intervals=intervals.reason)
        return replace(diagnosis, allowed=intervals)

    @property
    def diagnosis(self) -> Diagnosis:
        """With the reported diagnostics too."""
        return replace(self.brief_diagnosis, results=self.diagnostics)

    @property
    @_kept
    def curve(self) -> CurveShape | None:
        """None unless the equation has a bend and an estimate."""
        return bent_curve(self.study, self.spec, self.progress)

    @property
    @_kept
    def inference(self) -> Inference:
        """The point tests and the sets that the model lists."""
        is_strong = partial(is_strongly_identified, self.study, self.spec)
        return model_inference(self.study, self.spec, self.progress, is_strong)

    @property
    @_kept
    def robustness(self) -> Robustness:
        return model_robustness(self.study, self.spec, self.progress)

    @property
    @_kept
    def implications(self) -> Implications | None:
        """None unless the model asks for them and has an estimate."""
        return model_implications(self.study, self.spec, self.progress)

    @property
    @_kept
    def all_implications(self) -> Implications | None:
        """Whether or not the model asks for them."""
        spec = self.spec.replace(implications=self.spec.implications or ImplicationsSpec())
        return model_implications(self.study, spec, self.progress)

    @property
    def implied(self) -> ImplicationsRequest:
        """The implications one at a time."""
        return ImplicationsRequest(self.study, self.spec)

    def test(self, entry: PointTestSpec) -> PointResult:
        design = self.main.design or self.study.design(self.spec, self.progress)
        return point_test(design, entry.at, entry.test or self.spec.robust_test, entry.method, entry.order)

    def profile(self, column: Column, parameter: str) -> Profile:
        """Of the likelihood of one of `columns`."""
        return column_profile(self.study, column, parameter, self.progress)

    def picture(self, entry: ConfidenceSetSpec) -> SetPicture:
        return set_picture(self.study, self.spec, entry, self.progress)

    def _intervals(self, names: Sequence[str]) -> RobustIntervals | NotApplicable:
        try:
            return robust_intervals(self.study, self.spec, progress=self.progress, names=list(dict.fromkeys(names)))
        except WorkbenchError as error:  # such as too few instruments, which the likelihoods and OLS do not mind
            return NotApplicable(str(error))
