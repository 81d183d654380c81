"""A model's implications, from a study."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from nkpc_engine.analysis.study import Study
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.registry import method_of
from nkpc_engine.experiments.batches import is_quick
from nkpc_engine.implications.bands import Bands
from nkpc_engine.implications.contributions import Contributions, contributions
from nkpc_engine.implications.estimated import EstimatedModel, UnfitSetting
from nkpc_engine.implications.forecasts import Forecasts, forecasts
from nkpc_engine.implications.fundamental import Fundamental, fundamental
from nkpc_engine.implications.own_terms import with_own_terms
from nkpc_engine.implications.responses import Responses, TradeOffs, responses, trade_offs
from nkpc_engine.implications.robust_points import RobustPoints, robust_points
from nkpc_engine.implications.roles import find_roles
from nkpc_engine.implications.track_record import TrackRecord, recursive_estimates, schedule, track_record
from nkpc_engine.model.requests.implications import ImplicationsSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.templates.recognition import choice_of
from nkpc_engine.progress import Progress, part, silent

T = TypeVar("T")
Result = TypeVar("Result", covariant=True)


@dataclass(frozen=True, eq=False)
class BandSource:
    """What the bands rest on."""

    level: float
    points: RobustPoints | None
    fault: str = ""
    """Why the model has no robust set."""
    not_unique: float | None = None
    """The share of the set without a unique stable solution, if the model can be solved."""
    var_error: bool = False


@dataclass(frozen=True, eq=False)
class Implied(Generic[Result]):
    """One result, with what it takes to word it."""

    name: str
    model: EstimatedModel
    result: Result
    source: BandSource | None
    """None without bands."""


@dataclass(frozen=True, eq=False)
class ResponsesAndCosts:
    """The trade-offs need no VAR, so they may stand without the responses."""

    responses: Responses | InputError
    trade_offs: TradeOffs | None


@dataclass(frozen=True, eq=False)
class Implications:
    """Each part is a result, or the reason why this model has none."""

    fundamental: Implied[Fundamental] | InputError
    contributions: Implied[Contributions] | InputError
    responses: Implied[ResponsesAndCosts] | InputError
    forecasts: Implied[Forecasts] | InputError
    track_record: Implied[TrackRecord] | InputError


@dataclass(frozen=True)
class ImplicationsRequest:
    """Each result is remembered by the settings that it depends on. `banded` is false for a quick first picture."""

    study: Study
    spec: ModelSpec
    banded: bool = True

    @property
    def settings(self) -> ImplicationsSpec:
        return self.spec.implications or ImplicationsSpec()

    @property
    def key(self) -> str:
        """Changes whenever any of the results or their titles may."""
        return self._key("implications", self.spec.name, self.spec.robust_test, self.settings)

    @property
    def has_bands(self) -> bool:
        return self.banded and self.settings.bands

    def model(self, progress: Progress = silent) -> EstimatedModel:
        """Raises InputError or EstimationError."""
        fit, settings = self.study.fit(self.spec, lambda done: progress(0)), self.settings

        def compute() -> EstimatedModel:
            design = with_own_terms(fit.design)
            # A template would take such a column for a survey.
            choice = choice_of(self.spec, design.data) if design is fit.design else None
            roles = find_roles(design, choice, settings.driver)
            return EstimatedModel(replace(fit, design=design), roles, settings.expectations)

        return self.study.memo.get(self._key("implied-model"), compute, progress)

    def fundamental(self, progress: Progress = silent) -> Implied[Fundamental]:
        return self._implied("fundamental", fundamental, progress)

    def contributions(self, progress: Progress = silent) -> Implied[Contributions]:
        dates = self.settings.first, self.settings.last
        return self._implied("contributions", lambda model, bands: contributions(model, *dates, bands), progress, dates)

    def responses(self, progress: Progress = silent) -> Implied[ResponsesAndCosts]:
        horizon = self.settings.response_horizon

        def compute(model: EstimatedModel, bands: Bands) -> ResponsesAndCosts:
            found = ResponsesAndCosts(_or_reason(lambda: responses(model, horizon, bands)), trade_offs(model, bands))
            if isinstance(found.responses, InputError) and found.trade_offs is None:
                raise found.responses
            return found

        return self._implied("responses", compute, progress, horizon)

    def forecasts(self, progress: Progress = silent) -> Implied[Forecasts]:
        asked = self.settings.forecast_horizon, self.settings.scenarios
        return self._implied("forecasts", lambda model, bands: forecasts(model, *asked, bands), progress, asked)

    def track_record(self, progress: Progress = silent) -> Implied[TrackRecord]:
        model, memo, first = self.model(progress), self.study.memo, self.settings.first_origin

        def compute() -> TrackRecord:
            plan, step = schedule(model, first), part(progress, 0, 2)
            slow = not is_quick(model.design.equation, [self.spec.estimator])
            estimates = memo.get(self._recursive_key, lambda: recursive_estimates(model, plan, step), step, keep=slow)
            return track_record(model, plan, estimates, part(progress, 1, 2))

        return Implied(self.spec.name, model, memo.get(self._key("track-record", first), compute, progress), None)

    @property
    def track_record_waits(self) -> bool:
        """Whether it takes so long that it should run only when the user asks."""
        return method_of(self.spec.estimator).batch is None and self.study.memo.peek(self._recursive_key) is None

    @property
    def _recursive_key(self) -> str:
        return self.study.key("recursive-estimates", self.spec.core(), self.spec.template, self.settings.first_origin)

    def _implied(
        self, kind: str, compute: Callable[[EstimatedModel, Bands], T], progress: Progress, *inputs: object
    ) -> Implied[T]:
        model, step = self.model(progress), part(progress, 1, 2)
        source = self._source(model, part(progress, 0, 2)) if self.has_bands else None
        bands = Bands(model.fit, source.level, source.points, source.var_error, step) if source else Bands(model.fit)
        key = self._key(f"implied-{kind}", source and (source.level, source.var_error, self.spec.robust_test), *inputs)
        return Implied(self.spec.name, model, self.study.memo.get(key, lambda: compute(model, bands), step), source)

    def _source(self, model: EstimatedModel, progress: Progress) -> BandSource:
        level, test = self.settings.level, self.study.test_name(self.spec)

        def compute() -> BandSource:
            try:
                points = robust_points(model.fit, model.roles, test, level, progress)
            except InputError as error:
                return BandSource(level, None, str(error))
            completed = _or_reason(lambda: model.completed)
            if isinstance(completed, InputError) or model.roles.nonlinear or not len(points.theta):
                return BandSource(level, points)
            unique = completed.is_unique(model.design.equation.coefficients(points.theta[: points.even]).T)
            return BandSource(level, points, not_unique=float(np.mean(~unique)))

        key = self.study.key("robust-points", self.spec.core(), self.spec.template, level, test)
        return replace(self.study.memo.get(key, compute, progress), var_error=self.settings.var_error)

    def _key(self, kind: str, *inputs: object) -> str:
        settings = self.settings
        return self.study.key(
            kind, self.spec.core(), self.spec.template, settings.expectations, settings.driver, *inputs
        )


def model_implications(study: Study, spec: ModelSpec, progress: Progress = silent) -> Implications | None:
    """None unless the model asks for them and has an estimate. A setting that does not fit it is an InputError."""
    if spec.implications is None or study.column(spec).fit is None:
        return None
    request, settings = ImplicationsRequest(study, spec), spec.implications
    calendar = request.model().calendar
    for period in filter(None, (settings.first, settings.last, settings.first_origin)):
        calendar.row(period)
    found = Implications(
        _or_reason(lambda: request.fundamental(part(progress, 0, 5))),
        _or_reason(lambda: request.contributions(part(progress, 1, 5))),
        _or_reason(lambda: request.responses(part(progress, 2, 5))),
        _or_reason(lambda: request.forecasts(part(progress, 3, 5))),
        _or_reason(lambda: request.track_record(part(progress, 4, 5))),
    )
    if isinstance(found.forecasts, Implied) and (faults := found.forecasts.result.faults):
        raise InputError(next(iter(faults.values())))
    return found


def _or_reason(compute: Callable[[], T]) -> T | InputError:
    try:
        return compute()
    except UnfitSetting:
        raise
    except InputError as error:
        return error.with_traceback(None)
