"""Makes a model from a template, and carries a user's work over when the choices change."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TypeVar

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.origins import sources_of
from nkpc_engine.errors import InputError, listing
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.model.bend import Bend, Kink, find_bend
from nkpc_engine.model.editing import names_in_text, replace_series, unused_symbol, with_equation, without_orphans
from nkpc_engine.model.recommendation import pooling, with_recommended_test
from nkpc_engine.model.sample import parse_sample
from nkpc_engine.model.spec import ModelSpec, TemplateChoice, TemplateOption
from nkpc_engine.model.templates.base import EXTRAS, Extra, Form, Options, extras_of
from nkpc_engine.model.templates.bending import BEND, DATE, THRESHOLD, bend_options, usual_date, usual_threshold
from nkpc_engine.model.templates.guessing import guess_roles, suitable_series
from nkpc_engine.model.templates.instruments import (
    carried_over,
    following_bend,
    is_dummy,
    read_instruments,
    usual_for_typed,
    usual_instruments,
)
from nkpc_engine.model.templates.parts import FORCING
from nkpc_engine.model.templates.recognition import choice_of, recorded
from nkpc_engine.model.templates.regional import DEMAND, HAS_DEMAND, HAS_PRICE, PRICE, REGIONAL, YEAR
from nkpc_engine.model.templates.registry import TEMPLATES
from nkpc_engine.model.templates.units import inflation_series, matching_conversion
from nkpc_engine.model.terms import Term, format_terms

T = TypeVar("T")


def choose(name: str, data: Dataset, roles: Mapping[str, str], options: Options) -> TemplateChoice:
    """Complete choices for a template: what is not given is guessed, and what it has no use for is dropped."""
    template = TEMPLATES[name]
    if template is REGIONAL:  # few panels have these two, and the curve can do without them
        offered = {HAS_PRICE.key: PRICE, HAS_DEMAND.key: DEMAND}
        options = {key: role.key in roles or bool(suitable_series(role, data)) for key, role in offered.items()} | dict(
            options
        )
    choice = TemplateChoice(name, guess_roles(template, data, options, roles), dict(options))
    return recorded(template, choice.roles, _suggested(choice, data, range(data.calendar.length)) | choice.options)


def rechoose(spec: ModelSpec, wanted: TemplateChoice, data: Dataset) -> TemplateChoice:
    """The same for a model that exists. An option that depends on a series is suggested anew if that has changed."""
    template, old = TEMPLATES[wanted.name], choice_of(spec, data)
    new = wanted.replace(roles=guess_roles(template, data, wanted.options, _following_subject(old, wanted, data)))
    rows = range(data.calendar.length)
    with suppress(InputError):
        rows = parse_sample(spec.sample, data.calendar)

    def basis(choice: TemplateChoice, key: str) -> tuple[object, ...]:
        if key == THRESHOLD.key:
            return choice.options.get(BEND.key), choice.roles.get(FORCING.key)
        if key == DATE.key:
            return (choice.options.get(BEND.key),)
        return TEMPLATES[choice.name].conversion, inflation_series(choice)

    fresh = {
        key: value
        for key, value in _suggested(new, data, rows).items()
        if not old or basis(old, key) != basis(new, key)
    }
    return recorded(template, new.roles, new.options | fresh)


def _following_subject(old: TemplateChoice | None, wanted: TemplateChoice, data: Dataset) -> dict[str, str]:
    """When the explained series moves to another source, the roles that were filled from its last one are vacated."""
    subject = TEMPLATES[wanted.name].roles[0].key
    before, after = (set(sources_of([choice.roles.get(subject, "")], data)) for choice in (old or wanted, wanted))
    if not after or before & after:
        return wanted.roles
    return {key: name for key, name in wanted.roles.items() if not before & set(sources_of([name], data))}


def _suggested(choice: TemplateChoice, data: Dataset, rows: range) -> dict[str, TemplateOption]:
    """The options whose default depends on the data."""
    options: dict[str, TemplateOption] = {}
    if (option := TEMPLATES[choice.name].conversion) is not None:
        options[option.key] = matching_conversion(choice, data) or option.default
    if choice.name == REGIONAL.name:
        options[YEAR.key] = data.calendar.per_year
    if (driver := choice.roles.get(FORCING.key)) and BEND.key in choice.options:
        options |= {THRESHOLD.key: usual_threshold(driver, data, rows), DATE.key: usual_date(driver, data, rows)}
    return options


def with_role(choice: TemplateChoice, key: str, series: str) -> TemplateChoice:
    """The choices with one role filled anew. If another role held that series, the two swap."""
    if key not in choice.roles:
        return choice
    swapped = {other: choice.roles[key] for other, name in choice.roles.items() if name == series}
    return choice.replace(roles=choice.roles | swapped | {key: series})


def with_extras(choice: TemplateChoice, terms: Sequence[Term], spec: ModelSpec) -> TemplateChoice:
    """The choices with just these extra regressors. Those that it had keep their coefficients' names."""
    names = {extra.term: extra.parameter for extra in extras_of(choice)}
    for term in terms:
        if term not in names:
            names[term] = unused_symbol("kappa", {*spec.parameters, *spec.derived, *names.values(), term.name})
    extras = tuple(str(Extra(names[term], term)) for term in dict.fromkeys(terms))
    return recorded(TEMPLATES[choice.name], choice.roles, choice.options | {EXTRAS: extras})


def build_model(name: str, choice: TemplateChoice, data: Dataset) -> ModelSpec:
    """A new model, with the template's usual instruments and today's default settings."""
    form = _checked_form(choice)
    spec = ModelSpec(
        name,
        form.equation,
        form.parameters,
        form.derived,
        form.start,
        form.bounds,
        restrictions=form.restrictions,
        instruments=format_terms(usual_instruments(choice, data).terms),
        template=choice,
    )
    is_national = all(name in data.series and not data[name].differs_by_unit for name in choice.roles.values())
    if is_national or not data.units:
        return with_recommended_test(spec, data)
    pooled = pooling(spec, data)
    return pooled.replace(estimator=form.estimator or pooled.estimator)


def reapply(spec: ModelSpec, choice: TemplateChoice, data: Dataset) -> ModelSpec:
    """The model rewritten for other choices, or another template.

    The sample, estimators and covariance stay. So does whatever the user set for a parameter that still exists.
    """
    old_choice, form = choice_of(spec, data), _checked_form(choice)
    old = TEMPLATES[old_choice.name].form(old_choice) if old_choice else Form("", ())
    if old_choice:
        spec = _with_new_series(spec, old_choice, choice, data)
    else:
        usual = usual_instruments(choice, data)
        nothing = usual._replace(predetermined=[], lags=[])
        spec = spec.replace(instruments=carried_over(spec.instruments, nothing, usual, (), len(form.parameters), data))
    in_others = {name for text in spec.other_equations for name in names_in_text(text)}
    if old_choice and TEMPLATES[old_choice.name].roles[0] != TEMPLATES[choice.name].roles[0]:
        # β and γ mean one thing in a Taylor rule and another in an Euler equation.
        shared = tuple(name for name in spec.parameters if name in in_others)
        spec, old = without_orphans(spec.replace(parameters=shared)), Form("", ())

    derived = {name: text for name, text in spec.derived.items() if name not in (*old.derived, *form.parameters)}
    for name, text in form.derived.items():
        derived[name] = spec.derived.get(name, text) if old.derived.get(name) == text else text
    elsewhere = in_others - {*derived}
    parameters = tuple(dict.fromkeys([*form.parameters, *(name for name in spec.parameters if name in elsewhere)]))
    bounds = _merged(spec.bounds, old.bounds, form.bounds)
    start = {
        name: value
        for name, value in _merged(spec.start, old.start, form.start).items()
        if name not in bounds or bounds[name][0] <= value <= bounds[name][1]
    }
    rewritten = spec.replace(
        equation=form.equation,
        parameters=parameters,
        derived=derived,
        start=start,
        bounds=bounds,
        restrictions=_merged(spec.restrictions, old.restrictions, form.restrictions),
        estimator=form.estimator
        if form.estimator and spec.panel and form.estimator != old.estimator
        else spec.estimator,
        template=choice,
        published=spec.published if choice == old_choice else None,
        searched_threshold=spec.searched_threshold and _bend_of(old_choice, data) == _bend_of(choice, data),
    )
    return without_orphans(rewritten)


def retype(spec: ModelSpec, text: str, data: Dataset) -> ModelSpec:
    """The model with a typed equation. The instruments stay, unless they are a template's, for series now gone."""
    typed, choice = with_equation(spec, text, data), choice_of(spec, data)
    if choice is None or set(choice.roles.values()) <= set(names_in_text(text)):
        return typed
    if set(read_instruments(spec.instruments, data)[0]) != set(usual_instruments(choice, data).terms):
        return typed
    return typed.replace(instruments=format_terms(usual_for_typed(typed, data).terms))


def can_bend(spec: ModelSpec, data: Dataset) -> bool:
    return (choice := choice_of(spec, data)) is not None and BEND in TEMPLATES[choice.name].options


def with_bend(spec: ModelSpec, searched: float | None, data: Dataset) -> ModelSpec:
    """The curve with a kink at a threshold that a search has found or, given None, straight."""
    choice = choice_of(spec, data)
    if choice is None or not can_bend(spec, data):
        raise InputError("Only the Phillips curve templates can take a threshold. In a typed equation, write it in.")
    wanted = bend_options(None if searched is None else Kink(choice.roles[FORCING.key], searched))
    bent = reapply(spec, recorded(TEMPLATES[choice.name], choice.roles, choice.options | wanted), data)
    return bent.replace(searched_threshold=searched is not None)


def _bend_of(choice: TemplateChoice | None, data: Dataset) -> Bend | None:
    return find_bend(TEMPLATES[choice.name].form(choice).compiled(data).terms) if choice else None


def _checked_form(choice: TemplateChoice) -> Form:
    template = TEMPLATES[choice.name]
    form, extras = template.form(choice), extras_of(choice)
    series = {*choice.roles.values(), *(extra.term.name for extra in extras)}
    symbols = [*form.parameters, *form.derived]
    if clashes := sorted(series.intersection(symbols)):
        raise InputError(
            f"This template has a parameter called {listing(clashes)}, so a series of that name cannot stand in it. "
            "Give the series another name in the Data pane."
        )
    for extra in extras:
        if symbols.count(extra.parameter) > 1:
            raise InputError(
                f"The extra regressor {extra.term} has the coefficient {extra.parameter}, a name that these choices "
                "need. Remove it first."
            )
    return form


def _with_new_series(spec: ModelSpec, old: TemplateChoice, new: TemplateChoice, data: Dataset) -> ModelSpec:
    """The instruments, the completing VAR and the other equations, brought in line with the new choices."""
    terms, unread = read_instruments(spec.instruments, data)
    before, after = usual_instruments(old, data), usual_instruments(new, data)
    moved = {name: new.roles[key] for key, name in old.roles.items() if new.roles.get(key, name) != name}
    listed = {term.name for term in terms}
    # A series that is an instrument already keeps its lags, and so does the one whose place it takes.
    transfer = {name: successor for name, successor in moved.items() if successor not in listed}
    spec = spec.replace(equation="")  # it is about to be rewritten, and its parameters' names may be free by then
    bent = spec.replace(instruments=following_bend(spec.instruments, _bend_of(old, data), _bend_of(new, data), data))
    transferred = replace_series(bent, transfer, data)
    retired = set(old.roles.values()) - {*new.roles.values(), *moved}
    if set(terms) == set(before.terms) and not unread:
        instruments = format_terms(after.terms)
    else:
        renamed = transferred.instruments
        needed = len(TEMPLATES[new.name].form(new).parameters)
        instruments = carried_over(renamed, before, after, retired, needed, data)
    variables = [name for name in spec.completing.variables if name not in retired]
    if variables:
        if not any(successor in variables for successor in moved.values()):
            variables = [moved.get(name, name) for name in variables]
        wanted = [*list(new.roles.values())[1:], *(extra.term.name for extra in extras_of(new))]
        variables += [name for name in wanted if is_name(name) and not is_dummy(name, data)]
    completing = spec.completing.replace(variables=tuple(dict.fromkeys(variables)))
    return replace_series(spec, moved, data).replace(
        instruments=instruments, completing=completing, sweep=transferred.sweep
    )


def _merged(current: Mapping[str, T], old: Mapping[str, T], new: Mapping[str, T]) -> dict[str, T]:
    """The new defaults, less those that the user removed, and with those that the user set or changed."""
    kept = {name: value for name, value in new.items() if name in current or name not in old}
    return kept | {name: value for name, value in current.items() if value != old.get(name)}
