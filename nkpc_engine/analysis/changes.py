"""What a new vintage of the data changed: the series, and one model's estimates, verdict and forecast."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nkpc_engine.analysis.diagnosing import Diagnosis
from nkpc_engine.analysis.implications import ImplicationsRequest, Implied, Request
from nkpc_engine.analysis.result import ModelResult
from nkpc_engine.analysis.study import Column, Study
from nkpc_engine.analysis.systems import SystemRequest
from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.revisions import DataChanges, data_changes, on_calendar, revised_only
from nkpc_engine.errors import WorkbenchError
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.implications.forecasts import Forecasts, baseline_from, forecast_origin
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.system_spec import SystemSpec
from nkpc_engine.progress import Progress, part, silent


class Estimated(NamedTuple):
    """A model on one vintage."""

    column: Column
    diagnosis: Diagnosis | None


@dataclass(frozen=True, eq=False)
class ForecastChange:
    """Of the first explained series. The arrays are by `rows`, and the three parts sum to `new - old`."""

    before: Implied[Forecasts]
    after: Implied[Forecasts]
    rows: range
    """Of the new calendar: the periods that both vintages forecast."""
    old: Array
    revisions: Array
    """The old model from the old origin, on revised values."""
    new_data: Array
    """The old model again, once it has seen the new observations too."""
    re_estimation: Array
    """The new model in place of the old, on the same data."""

    @property
    def new(self) -> Array:
        return self.old + self.revisions + self.new_data + self.re_estimation


@dataclass(frozen=True, eq=False)
class Changes:
    data: DataChanges
    name: str = ""
    """Of the model or the system."""
    estimates: tuple[Estimated, Estimated] | None = None
    forecast: ForecastChange | WorkbenchError | None = None


def on_earlier_data(study: Study, earlier: Study) -> Study:
    """The study's formulas and models, on the sources of an earlier one."""
    return replace(study, analysis=study.analysis.replace(data=earlier.analysis.data), files=earlier.files)


def source_changes(before: Study, after: Study, progress: Progress = silent) -> Changes:
    """Of the data alone. Raises InputError if the two cannot be compared."""
    return Changes(data_changes(before.imported(progress), after.imported(progress)))


def changes(before: Study, after: Study, subject: ModelSpec | SystemSpec, progress: Progress = silent) -> Changes:
    """The two studies differ only in their data."""
    data, estimates = source_changes(before, after, part(progress, 0, 4)).data, None
    if isinstance(subject, ModelSpec):
        estimates = _estimated(before, subject, part(progress, 1, 4)), _estimated(after, subject, part(progress, 2, 4))
    try:
        forecast = _forecast_change(before, after, subject, data, part(progress, 3, 4))
    except WorkbenchError as error:
        return Changes(data, subject.name, estimates, error.with_traceback(None))
    return Changes(data, subject.name, estimates, forecast)


def _estimated(study: Study, spec: ModelSpec, progress: Progress) -> Estimated:
    result = ModelResult(study, spec, progress)
    try:
        return Estimated(result.main, result.brief_diagnosis)
    except WorkbenchError:  # the column says why
        return Estimated(result.main, None)


def _forecast_change(
    before: Study, after: Study, subject: ModelSpec | SystemSpec, data: DataChanges, progress: Progress
) -> ForecastChange:
    def request(study: Study) -> Request:
        """For each period's own baseline, whatever view and scenarios the user has chosen."""
        if isinstance(subject, SystemSpec):
            return SystemRequest(study, subject.replace(annual=False, scenarios=()), banded=False)
        settings = subject.implications and subject.implications.replace(annual=False, scenarios=())
        return ImplicationsRequest(study, subject.replace(implications=settings), banded=False)

    def on(imported: Dataset) -> EstimatedModel:
        """Only its series are used, so they are built by the same formulas."""
        return request(Study(after.analysis, given=imported)).model(progress)

    old, new = request(before).forecasts(progress), request(after).forecasts(progress)
    earlier, later = before.imported(progress), after.imported(progress)
    revised = on(revised_only(earlier, later)) if data.revisions else old.model
    # A trend counts rows, so the old model needs the new data on a calendar with its own start.
    shift = later.calendar.start - earlier.calendar.start
    extended = new.model
    if shift:
        extended = on(on_calendar(later, replace(earlier.calendar, length=later.calendar.length + shift)))
    origins = [forecast_origin(state) - shift for state in (old.model, revised, extended)]
    first = max(new.result.origin, *origins) + 1
    rows = range(first, first + len(new.result.rows))

    def path(model: EstimatedModel, state: EstimatedModel, origin: int) -> Array:
        return baseline_from(model, state, rows.stop - 1 - origin)[0, -len(rows) :]

    paths = [
        path(old.model, state, origin) for state, origin in zip((old.model, revised, extended), origins, strict=True)
    ]
    revisions, new_data, re_estimation = np.diff([*paths, path(new.model, new.model, new.result.origin)], axis=0)
    return ForecastChange(old, new, rows, paths[0], revisions, new_data, re_estimation)
