"""The implications of a model, from a study, and what they share with those of a system."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from nkpc_engine.analysis.study import Study
from nkpc_engine.arrays import Array, Mask
from nkpc_engine.errors import InputError, WorkbenchError
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.registry import method_of
from nkpc_engine.experiments.batches import is_quick
from nkpc_engine.implications.bands import Bands
from nkpc_engine.implications.causes import Causes, causes
from nkpc_engine.implications.contributions import Contributions, contributions
from nkpc_engine.implications.estimated import EstimatedModel, UnfitSetting
from nkpc_engine.implications.forecasts import Forecasts, forecasts
from nkpc_engine.implications.fundamental import Fundamental, fundamental
from nkpc_engine.implications.own_terms import with_own_terms
from nkpc_engine.implications.responses import Responses, TradeOffs, responses, trade_offs
from nkpc_engine.implications.robust_points import RobustPoints, robust_points
from nkpc_engine.implications.roles import Roles, find_roles
from nkpc_engine.implications.system import system_of
from nkpc_engine.implications.track_record import TrackRecord, recursive_estimates, schedule, track_record
from nkpc_engine.model.requests.implications import ImplicationsSpec, ImpliedSettings
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.system_spec import SystemSpec
from nkpc_engine.model.templates.recognition import choice_of
from nkpc_engine.model.templates.systems import role_titles
from nkpc_engine.progress import Progress, part, silent

T = TypeVar("T")
Result = TypeVar("Result", covariant=True)

ON_PANELS = "Implications follow one economy through time, so a panel has none. Open one of its units to see them."


class RuleSet(NamedTuple):
    """A policy rule's robust set, within a system whose other equations stay at their estimates."""

    model: str
    points: RobustPoints | None
    unique: float | None
    """The share of it that gives a unique stable solution."""


@dataclass(frozen=True, eq=False)
class BandSource:
    """What the bands rest on."""

    level: float
    points: RobustPoints | None
    fault: str = ""
    """Why one equation has no robust set."""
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
    labels: Mapping[str, str] = field(default_factory=dict)
    """The names of the roles that series fill in a system's template."""
    awaits_bands: bool = False
    """Whether this is the quick first picture, which must claim nothing that the bands may take back."""
    target: float | None = None


@dataclass(frozen=True, eq=False)
class ResponsesAndCosts:
    """The trade-offs need no VAR, so they may stand without the responses."""

    responses: Responses | InputError
    trade_offs: TradeOffs | None
    rule: RuleSet | None = None


@dataclass(frozen=True, eq=False)
class SystemImplications:
    """Each part is a result, or the reason why there is none."""

    causes: Implied[Causes] | InputError
    responses: Implied[ResponsesAndCosts] | InputError
    forecasts: Implied[Forecasts] | InputError


@dataclass(frozen=True, eq=False)
class Implications(SystemImplications):
    fundamental: Implied[Fundamental] | InputError
    contributions: Implied[Contributions] | InputError
    track_record: Implied[TrackRecord] | InputError


@dataclass(frozen=True)
class Request:
    """Each result is remembered by the settings that it depends on. `banded` is false for a quick first picture."""

    study: Study
    spec: ModelSpec | SystemSpec
    banded: bool = True

    @property
    def settings(self) -> ImpliedSettings:
        raise NotImplementedError

    @property
    def key(self) -> str:
        """Changes whenever any of the results or their titles may."""
        return self._key("implications", self.spec.name, self._tests, self.settings)

    @property
    def has_bands(self) -> bool:
        return self.banded and self.settings.bands

    def without_bands(self) -> Self:
        return replace(self, banded=False)

    def model(self, progress: Progress = silent) -> EstimatedModel:
        """Raises InputError or EstimationError."""
        raise NotImplementedError

    def responses(self, progress: Progress = silent) -> Implied[ResponsesAndCosts]:
        raise NotImplementedError

    def causes(self, progress: Progress = silent) -> Implied[Causes]:
        asked = self.settings.decomposition, self.settings.annual
        return self._implied("causes", lambda model, bands: causes(model, *asked, bands), progress, asked)

    def forecasts(self, progress: Progress = silent) -> Implied[Forecasts]:
        self.settings.require_few_scenarios()
        asked = self.settings.forecast_horizon, self.settings.scenarios, self.settings.annual
        return self._implied("forecasts", lambda model, bands: forecasts(model, *asked, bands), progress, asked)

    @property
    def _tests(self) -> object:
        raise NotImplementedError

    def _key(self, kind: str, *inputs: object) -> str:
        raise NotImplementedError

    def _robust_source(self, model: EstimatedModel, progress: Progress) -> BandSource:
        """Of a system's only equation."""
        raise NotImplementedError

    def _implied(
        self,
        kind: str,
        compute: Callable[[EstimatedModel, Bands], T],
        progress: Progress,
        *inputs: object,
        alone: bool = False,
    ) -> Implied[T]:
        model, step, settings = self.model(progress), part(progress, 1, 2), self.settings
        model = model.alone if alone else model
        source, bands = None, Bands(model.system)
        if self.has_bands:
            source = BandSource(settings.level, None)
            if not model.system.has_several:
                source = self._robust_source(model, part(progress, 0, 2))
            source = replace(source, var_error=settings.var_error)
            bands = Bands(model.system, source.level, source.points, source.var_error, step)
        key = self._key(f"implied-{kind}", source and (source.level, source.var_error, self._tests), *inputs)
        result = self.study.memo.get(key, lambda: compute(model, bands), step)
        template = self.spec.template
        labels = role_titles(template.name, template.roles, model.system.data) if template else {}
        return Implied(
            self.spec.name, model, result, source, labels, settings.bands and not self.banded, settings.target
        )


@dataclass(frozen=True)
class ImplicationsRequest(Request):
    """One model, with its completing VAR or, under system FIML, its other equations."""

    spec: ModelSpec

    @property
    def settings(self) -> ImplicationsSpec:
        return self.spec.implications or ImplicationsSpec()

    def model(self, progress: Progress = silent) -> EstimatedModel:
        fit, roles = fit_and_roles(self.study, self.spec, self.settings.driver, progress)

        def compute() -> EstimatedModel:
            return EstimatedModel(system_of({self.spec.name: fit}, {}), (roles,), self.settings.expectations)

        return self.study.memo.get(self._key("implied-model"), compute, progress)

    def fundamental(self, progress: Progress = silent) -> Implied[Fundamental]:
        return self._implied("fundamental", fundamental, progress, alone=True)

    def contributions(self, progress: Progress = silent) -> Implied[Contributions]:
        dates = self.settings.first, self.settings.last

        def compute(model: EstimatedModel, bands: Bands) -> Contributions:
            return contributions(model, *dates, bands)

        return self._implied("contributions", compute, progress, dates, alone=True)

    def responses(self, progress: Progress = silent) -> Implied[ResponsesAndCosts]:
        horizon = self.settings.response_horizon

        def compute(model: EstimatedModel, bands: Bands) -> ResponsesAndCosts:
            paths, costs = _or_reason(lambda: responses(model, horizon, bands)), trade_offs(model, bands)
            if isinstance(paths, InputError) and costs is None:
                raise paths
            return ResponsesAndCosts(paths, costs)

        return self._implied("responses", compute, progress, horizon)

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

    @property
    def _tests(self) -> object:
        return self.spec.robust_test

    def _robust_source(self, model: EstimatedModel, progress: Progress) -> BandSource:
        return robust_source(self.study, self.spec, self.settings.level, progress)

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
    shared = shared_parts(request, part(progress, 0, 2))
    return Implications(
        shared.causes,
        shared.responses,
        shared.forecasts,
        _or_reason(lambda: request.fundamental(part(progress, 3, 6))),
        _or_reason(lambda: request.contributions(part(progress, 4, 6))),
        _or_reason(lambda: request.track_record(part(progress, 5, 6))),
    )


def with_scenarios_pinned(study: Study, old: ModelSpec, new: ModelSpec) -> ModelSpec:
    """An edit may change the driving variable, so a path that names no series first gets the one that it was for."""
    settings = new.implications
    if settings is None or all(scenario.series or not scenario.path for scenario in settings.scenarios):
        return new
    try:
        design = study.design(old)
        stated = old.implications.driver if old.implications else None
        driver = find_roles(design, choice_of(old, design.data), stated).driver
    except WorkbenchError:
        return new
    scenarios = tuple(scenario.spelt_out(driver) for scenario in settings.scenarios)
    return new.replace(implications=settings.replace(scenarios=scenarios))


def shared_parts(request: Request, progress: Progress) -> SystemImplications:
    calendar, asked = request.model().calendar, request.settings.decomposition
    with request.study.naming_mixed_frequencies():
        for period in filter(None, (asked.start, asked.at)):
            calendar.row(period)
    parts = SystemImplications(
        _or_reason(lambda: request.causes(part(progress, 0, 3))),
        _or_reason(lambda: request.responses(part(progress, 1, 3))),
        _or_reason(lambda: request.forecasts(part(progress, 2, 3))),
    )
    if isinstance(parts.forecasts, Implied) and (faults := parts.forecasts.result.faults):
        raise InputError(next(iter(faults.values())))
    return parts


def fit_and_roles(study: Study, spec: ModelSpec, driver: str | None, progress: Progress) -> tuple[Fit, Roles]:
    if study.design(spec, lambda done: progress(0)).panel is not None:
        raise InputError(ON_PANELS)
    fit = study.fit(spec, lambda done: progress(0))

    def compute() -> tuple[Fit, Roles]:
        design = with_own_terms(fit.design)
        # A template would take such a column for a survey.
        choice = choice_of(spec, design.data) if design is fit.design else None
        return replace(fit, design=design), find_roles(design, choice, driver)

    return study.memo.get(study.key("fit-and-roles", spec.core(), spec.template, driver), compute, progress)


def robust_source(study: Study, spec: ModelSpec, level: float, progress: Progress) -> BandSource:
    """Of a model by itself, whatever else it asks for."""
    test = study.test_name(spec)

    def compute() -> BandSource:
        model = ImplicationsRequest(study, spec.replace(implications=None)).model(progress).alone

        def is_unique(theta: Array) -> Mask:
            return model.completed.is_unique(model.system.coefficients(theta))

        can_solve = model.is_linear and not isinstance(_or_reason(lambda: model.completed), InputError)
        try:
            points = robust_points(model.fit, model.roles, test, level, is_unique if can_solve else None, progress)
        except InputError as error:
            return BandSource(level, None, str(error))
        if not can_solve or not len(points.theta):
            return BandSource(level, points)
        return BandSource(level, points, not_unique=float(np.mean(~is_unique(points.theta[: points.even]))))

    return study.memo.get(study.key("robust-points", spec.core(), spec.template, level, test), compute, progress)


def _or_reason(compute: Callable[[], T]) -> T | InputError:
    try:
        return compute()
    except UnfitSetting:
        raise
    except InputError as error:
        return error.with_traceback(None)
