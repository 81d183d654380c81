"""Starting a system from a template, and rewriting its models when the choices change."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from nkpc_engine.analysis.value import Analysis, unused_name
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.names import unused
from nkpc_engine.data.series import with_formulas
from nkpc_engine.errors import InputError
from nkpc_engine.model.building import possible_sample
from nkpc_engine.model.editing import names_in_text, series_used, without_orphans
from nkpc_engine.model.sample import END, START, sample_ends
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec, TemplateChoice
from nkpc_engine.model.system_spec import SystemSpec
from nkpc_engine.model.templates.building import build_model, choose, reapply, rechoose
from nkpc_engine.model.templates.recognition import choice_of
from nkpc_engine.model.templates.systems import SYSTEM_TEMPLATES, WAGE_PRICE, SystemRole, guess_system
from nkpc_engine.model.templates.wage_price import CATCH_UP, EQUATIONS, catch_up, usual_baselines, wage_price_forms

_NEW_KEYNESIAN = {
    "inflation": ("Phillips curve", "hybrid"),
    "gap": ("Euler equation", "output-euler"),
    "rate": ("Policy rule", "taylor-rule"),
}
_LEAST_SQUARES = Covariance("iid", small_sample=True)
_VACANT = {"inflation": "pi", "gap": "gap", "rate": "r"}


class Ends(NamedTuple):
    """The rows of a sample's first and last period. None leaves one open, so that it follows the data."""

    first: int | None = None
    last: int | None = None


def with_new_system(analysis: Analysis, template: str, data: Dataset) -> Analysis:
    """The system comes last, with its models, and with the series that recipes could build for it."""
    known = SYSTEM_TEMPLATES[template]
    roles, formulas = guess_system(known, data)
    for role in known.roles:
        if role.is_needed and role.key not in roles:
            roles[role.key] = unused(_VACANT[role.key], {*data.series, *data.faults})
    name = unused_name(known.title, (system.name for system in analysis.system))
    analysis, data = analysis.replace(series=analysis.series | formulas), with_formulas(data, formulas)
    return _rewritten(analysis, name, None, TemplateChoice(template, roles), data)


def with_choices(analysis: Analysis, system: SystemSpec, choice: TemplateChoice, data: Dataset) -> Analysis:
    """A model keeps its sample and its estimator, and any equation that the change does not touch."""
    return _rewritten(analysis, system.name, system, choice, data)


def with_role(choice: TemplateChoice, role: SystemRole, series: str | None) -> TemplateChoice:
    """None leaves the role empty. If another role held that series, the two swap."""
    roles = {key: name for key, name in choice.roles.items() if key != role.key}
    for other in SYSTEM_TEMPLATES[choice.name].roles:
        if series is not None and roles.get(other.key) == series:
            if role.key in choice.roles:
                roles[other.key] = choice.roles[role.key]
            elif other.is_needed:
                raise InputError(f"{series} is the series for “{other.label}” already.")
            else:
                del roles[other.key]
    return choice.replace(roles=roles if series is None else roles | {role.key: series})


def with_system_sample(analysis: Analysis, system: SystemSpec, ends: Ends, data: Dataset) -> Analysis:
    """Each model takes as much of that sample as its series allow."""
    for spec in members(analysis, system):
        analysis = analysis.with_model(spec.name, _within(spec, ends, data))
    return analysis


def stated_ends(analysis: Analysis, system: SystemSpec, data: Dataset) -> Ends:
    """The earliest first period that any of its models states, and the latest last one."""
    every = [_ends_of(spec, data) for spec in members(analysis, system)]
    firsts, lasts = ([row for row in rows if row is not None] for rows in zip(Ends(), *every, strict=True))
    return Ends(min(firsts, default=None), max(lasts, default=None))


def members(analysis: Analysis, system: SystemSpec) -> list[ModelSpec]:
    return [spec for spec in map(analysis.find_model, system.models) if spec is not None]


def _ends_of(spec: ModelSpec, data: Dataset) -> Ends:
    texts = sample_ends(spec.sample)
    try:
        return Ends(*(None if text in (START, END) else data.calendar.row(text) for text in (texts[0], texts[-1])))
    except InputError:
        return Ends()


def _within(spec: ModelSpec, ends: Ends, data: Dataset) -> ModelSpec:
    """An end that the series cannot reach stays open."""
    first, last = ends
    with suppress(InputError):  # the model's own check will name the fault
        possible = possible_sample(spec, data)
        first = None if first is None or first < possible.start else first
        last = None if last is None or last >= possible.stop else last
    if first is None and last is None:
        return spec.replace(sample=None)
    label = data.calendar.label
    return spec.replace(sample=f"{START if first is None else label(first)} {END if last is None else label(last)}")


def _rewritten(
    analysis: Analysis, name: str, old: SystemSpec | None, choice: TemplateChoice, data: Dataset
) -> Analysis:
    before = old.template if old and old.template else TemplateChoice(choice.name)
    role_of = {series: role for role, series in before.roles.items()}
    present = {role_of.get(_dependent(spec), ""): spec for spec in members(analysis, old)} if old else {}
    present.pop("", None)
    ends = stated_ends(analysis, old, data) if old else Ends()
    identities = dict(old.identities) if old else {}
    if choice.name == WAGE_PRICE.name:
        identities.pop(before.roles.get(CATCH_UP, ""), None)
        analysis, choice, data = _with_catch_up(analysis, choice, data)
        if CATCH_UP in choice.roles:
            identities[choice.roles[CATCH_UP]] = analysis.series[choice.roles[CATCH_UP]]
        written = _wage_price_models(present, before, choice, data)
    else:
        written = _new_keynesian_models(present, choice, data)

    replaced = {spec.name for spec in present.values()}
    names = []
    for role, spec in written.items():
        if role not in present:
            spec = spec.replace(name=unused_name(spec.name, (model.name for model in analysis.model)))
            analysis = analysis.replace(model=(*analysis.model, spec))
        if spec != present.get(role):
            spec = _within(spec, _ends_of(spec, data) if role in present else ends, data)
        analysis = analysis.with_model(spec.name, spec)
        names.append(spec.name)
    models = (*names, *(model for model in old.models if model not in replaced)) if old else tuple(names)
    system = (old or SystemSpec(name, models)).replace(models=models, identities=identities, template=choice)
    if choice.name == WAGE_PRICE.name:
        system = _with_usual_settings(system, before, choice, data)
    analysis = analysis.with_system(name, system)
    for dropped in replaced - set(names):
        if not analysis.systems_of(dropped):
            analysis = analysis.without_model(dropped)
    return _without_idle_series(analysis, before.roles.get(CATCH_UP))


def _dependent(spec: ModelSpec) -> str:
    return next(iter(names_in_text(spec.equation)), "")


def _with_catch_up(
    analysis: Analysis, choice: TemplateChoice, data: Dataset
) -> tuple[Analysis, TemplateChoice, Dataset]:
    """It is a series, so that the wage equation can be estimated, and an identity, so that it can be simulated."""
    roles = {role: series for role, series in choice.roles.items() if role != CATCH_UP}
    formula = catch_up(roles, data.calendar)
    if formula is None:
        return analysis, choice.replace(roles=roles), data
    name = choice.roles.get(CATCH_UP) or unused(CATCH_UP, {*data.series, *data.faults})
    # Last, since a formula may use only those above it.
    series = {other: text for other, text in analysis.series.items() if other != name} | {name: formula}
    if analysis.series.get(name) == formula:
        series = analysis.series
    data = with_formulas(data, {name: formula})
    return analysis.replace(series=series), choice.replace(roles=roles | {CATCH_UP: name}), data


def _without_idle_series(analysis: Analysis, name: str | None) -> Analysis:
    texts = [*analysis.series.values(), *(text for system in analysis.system for text in system.identities)]
    is_used = any(name in names_in_text(text) for text in texts) or any(
        name in series_used(spec) for spec in analysis.model
    )
    return analysis if is_used else analysis.replace(series={k: v for k, v in analysis.series.items() if k != name})


def _wage_price_models(
    present: Mapping[str, ModelSpec], before: TemplateChoice, choice: TemplateChoice, data: Dataset
) -> dict[str, ModelSpec]:
    old_forms = wage_price_forms(before, data.calendar) if before.roles else {}
    models = {}
    for role, form in wage_price_forms(choice, data.calendar).items():
        spec = present.get(role) or ModelSpec(EQUATIONS[role], "", (), estimator="ols", covariance=_LEAST_SQUARES)
        if role not in present or form != old_forms.get(role):
            theirs = old_forms[role].restrictions if role in old_forms else {}
            kept = {name: text for name, text in spec.restrictions.items() if name not in theirs}
            spec = spec.replace(
                equation=form.equation,
                parameters=form.parameters,
                derived=form.derived,
                restrictions=form.restrictions | kept,
            )
            spec = without_orphans(spec)
        models[role] = spec
    return models


def _new_keynesian_models(
    present: Mapping[str, ModelSpec], choice: TemplateChoice, data: Dataset
) -> dict[str, ModelSpec]:
    roles, models = choice.roles | {"forcing": choice.roles["gap"]}, {}
    for role, (name, template) in _NEW_KEYNESIAN.items():
        if role not in present:
            models[role] = build_model(name, choose(template, data, roles, {}), data)
            continue
        spec = present[role]
        current = choice_of(spec, data) or TemplateChoice(template)
        wanted = rechoose(spec, current.replace(roles=current.roles | roles), data)
        models[role] = spec if wanted == current else reapply(spec, wanted, data)
    return models


def _with_usual_settings(
    system: SystemSpec, before: TemplateChoice, choice: TemplateChoice, data: Dataset
) -> SystemSpec:
    """For the roles that have a new series. What the user set for the others stays."""
    new = {role: series for role, series in choice.roles.items() if before.roles.get(role) != series}
    gone = {series for role, series in before.roles.items() if choice.roles.get(role) != series}
    asked, responses = system.decomposition, system.responses
    baselines = {name: value for name, value in asked.baselines.items() if name not in gone} | usual_baselines(
        new, data
    )
    permanent = [name for name in responses.permanent if name not in gone]
    if "tightness" in new:
        permanent.append(new["tightness"])
    return system.replace(
        decomposition=asked.replace(baselines=baselines, series=None if asked.series in gone else asked.series),
        responses=responses.replace(permanent=tuple(permanent)),
    )
