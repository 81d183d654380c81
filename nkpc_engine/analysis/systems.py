"""The implications of a system, from a study."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.analysis.implications import (
    BandSource,
    Implied,
    Request,
    ResponsesAndCosts,
    RuleSet,
    SystemImplications,
    fit_and_roles,
    robust_source,
    shared_parts,
)
from nkpc_engine.analysis.study import Study
from nkpc_engine.errors import EstimationError, InputError, listing, suggestion
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.implications.bands import Bands
from nkpc_engine.implications.causes import cause_named
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.implications.responses import responses
from nkpc_engine.implications.roles import Roles
from nkpc_engine.implications.system import system_of
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.system_spec import SystemSpec
from nkpc_engine.progress import Progress, silent

_PRICES = re.compile(r"cpi|hicp|pce|infl|price|^[gd]?pi?$", re.IGNORECASE)
_RULE_POINTS = 1000


@dataclass(frozen=True)
class SystemRequest(Request):
    spec: SystemSpec

    @property
    def settings(self) -> SystemSpec:
        return self.spec

    def model(self, progress: Progress = silent) -> EstimatedModel:
        def compute() -> EstimatedModel:
            _check_system(self.study, self.spec)
            members = {spec.name: self._member(spec, progress) for spec in self._models}
            subject = self._subject({name: roles for name, (_, roles) in members.items()})
            if subject is not None:
                fit, roles = members.pop(subject)
                members = {subject: (fit, replace(roles, kind="phillips")), **members}
            system = system_of({name: fit for name, (fit, _) in members.items()}, self.spec.identities)
            return EstimatedModel(system, tuple(roles for _, roles in members.values()), self.spec.expectations)

        return self.study.memo.get(self._key("implied-system"), compute, progress)

    def require_solvable(self, progress: Progress = silent) -> None:
        """Raises InputError or EstimationError if the system has no results at all."""
        self.model(progress).for_history.completed  # noqa: B018  (completing it makes the checks)

    def responses(self, progress: Progress = silent) -> Implied[ResponsesAndCosts]:
        """Here a cause's path is stated, and people know it."""
        asked = self.spec.responses

        def compute(model: EstimatedModel, bands: Bands) -> ResponsesAndCosts:
            model = replace(model, feedback=False)
            lasting = [cause_named(model, name, "rise for good") for name in asked.permanent]
            model = replace(model, persistence={name: float(name in lasting) for name in model.system.causes})
            rule = self._rule_set(model, bands.progress) if self.has_bands else None
            return ResponsesAndCosts(responses(model, asked.horizon, bands), None, rule)

        return self._implied("responses", compute, progress, asked)

    @property
    def _models(self) -> list[ModelSpec]:
        return [model for model in map(self.study.analysis.find_model, self.spec.models) if model is not None]

    @property
    def _tests(self) -> object:
        return [spec.robust_test for spec in self._models]

    def _member(self, spec: ModelSpec, progress: Progress) -> tuple[Fit, Roles]:
        try:
            return fit_and_roles(self.study, spec, None, progress)
        except InputError as error:
            raise InputError(f"Its model '{spec.name}' has a fault. {error}") from error
        except EstimationError as error:
            raise EstimationError(f"Its model '{spec.name}' has no estimate. {error}") from error

    def _subject(self, all_roles: Mapping[str, Roles]) -> str | None:
        """The model of inflation."""
        stated = self.spec.template.roles.get("inflation") if self.spec.template else None
        signs: tuple[Callable[[Roles], object], ...] = (
            lambda roles: roles.dependent == stated,
            lambda roles: roles.kind == "phillips" and "wage" not in roles.dependent.lower(),
            lambda roles: _PRICES.search(roles.dependent),
        )
        return next((name for sign in signs for name, roles in all_roles.items() if sign(roles)), None)

    def _rule_set(self, model: EstimatedModel, progress: Progress) -> RuleSet | None:
        system = model.system
        place = next((place for place, roles in enumerate(model.all_roles) if roles.kind == "rule"), None)
        if place is None or not (system.has_several and model.looks_ahead and model.is_linear):
            return None
        name = next(member.model for member in system.members if member.fit == place)
        spec = next(spec for spec in self._models if spec.name == name)
        points = robust_source(self.study, spec, self.spec.level, progress).points
        if points is None or not len(points.theta):
            return RuleSet(name, points, None)
        theta = points.theta[: min(points.even, _RULE_POINTS)]
        blocks = [np.tile(fit.theta, (len(theta), 1)) for fit in system.fits]
        blocks[place] = theta
        return RuleSet(name, points, float(model.completed.is_unique(system.coefficients(np.hstack(blocks))).mean()))

    def _robust_source(self, model: EstimatedModel, progress: Progress) -> BandSource:
        return robust_source(self.study, self._models[0], self.spec.level, progress)

    def _key(self, kind: str, *inputs: object) -> str:
        spec, models = self.spec, [(model.name, model.core(), model.template) for model in self._models]
        return self.study.key(kind, spec.models, models, spec.identities, spec.template, spec.expectations, *inputs)


def system_implications(study: Study, spec: SystemSpec, progress: Progress = silent) -> SystemImplications:
    """Raises InputError if the system or one of its settings is faulty, and EstimationError for want of an estimate."""
    spec.require_few_scenarios()
    request = SystemRequest(study, spec)
    request.require_solvable(progress)
    return shared_parts(request, progress)


def _check_system(study: Study, spec: SystemSpec) -> None:
    names = [model.name for model in study.analysis.model]
    for name in spec.models:
        if name not in names:
            raise InputError(f"There is no model called '{name}'.{suggestion(name, names)}")
        if spec.models.count(name) > 1:
            raise InputError(f"The model '{name}' is listed twice. A system takes one equation for each series.")
    units = {model.unit for model in study.analysis.model if model.name in spec.models and model.unit is not None}
    if len(units) > 1:
        raise InputError(f"Its models are for {listing(sorted(units))}. A system's models must all be for one unit.")
    for name, formula in spec.identities.items():
        if study.identity_series.get(name, formula) != formula:
            raise InputError(f"Another system has a different identity for {name}. Give one of them another name.")
