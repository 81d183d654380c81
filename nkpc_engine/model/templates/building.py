"""Makes a model from a template, and carries a user's work over when the choices change."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError, listing
from nkpc_engine.model.editing import names_in_text, replace_series, unused_symbol, with_equation, without_orphans
from nkpc_engine.model.settings import Completing
from nkpc_engine.model.spec import ModelSpec, TemplateChoice
from nkpc_engine.model.templates.base import EXTRAS, Extra, Form, Options, extras_of
from nkpc_engine.model.templates.guessing import guess_roles
from nkpc_engine.model.templates.instruments import (
    carried_over,
    is_dummy,
    read_instruments,
    usual_for_typed,
    usual_instruments,
)
from nkpc_engine.model.templates.recognition import choice_of, recorded
from nkpc_engine.model.templates.registry import TEMPLATES
from nkpc_engine.model.terms import Term, format_terms

T = TypeVar("T")

_VAR_LAGS = 3  # as in Fuhrer and Olivei (2004)


def choose(name: str, data: Dataset, roles: Mapping[str, str], options: Options) -> TemplateChoice:
    """Complete choices for a template: roles that are not given are guessed, and what it has no use for is dropped."""
    template = TEMPLATES[name]
    return recorded(template, guess_roles(template, data, options, roles), options)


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
    """A new model, with the template's usual instruments."""
    form = _checked_form(choice)
    return ModelSpec(
        name,
        form.equation,
        form.parameters,
        form.derived,
        form.start,
        form.bounds,
        restrictions=form.restrictions,
        instruments=format_terms(usual_instruments(choice, data).terms),
        completing=Completing(lags=_VAR_LAGS),
        template=choice,
    )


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
        nothing = usual._replace(own=[], lags=[])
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
        template=choice,
        published=spec.published if choice == old_choice else None,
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
    transferred = replace_series(spec, transfer, data)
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
        variables += [name for name in wanted if not is_dummy(name, data)]
    completing = spec.completing.replace(variables=tuple(dict.fromkeys(variables)))
    return replace_series(spec, moved, data).replace(
        instruments=instruments, completing=completing, sweep=transferred.sweep
    )


def _merged(own: Mapping[str, T], old: Mapping[str, T], new: Mapping[str, T]) -> dict[str, T]:
    """The new defaults, less those that the user removed, and with those that the user set or changed."""
    kept = {name: value for name, value in new.items() if name in own or name not in old}
    return kept | {name: value for name, value in own.items() if value != old.get(name)}
