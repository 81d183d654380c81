"""Finds the template and the choices behind a model's equation."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations, product

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.model.bend import find_bend
from nkpc_engine.model.spec import ModelSpec, TemplateChoice, TemplateOption
from nkpc_engine.model.templates.base import EXTRAS, Count, Extra, Flag, Form, Pick, Template, extras_of
from nkpc_engine.model.templates.bending import BEND, bend_options
from nkpc_engine.model.templates.parts import CONSTANT_TERM
from nkpc_engine.model.templates.registry import TEMPLATES
from nkpc_engine.model.terms import CONSTANT, Term

# Only the first few series of an equation are tried in the roles, since every order of them must be.
_MOST_SERIES = 4


def choice_of(spec: ModelSpec, data: Dataset | None = None) -> TemplateChoice | None:
    """The stored choices if they still give the model's equation, or else any that do. None for a typed equation.

    Equations match when they have the same parameters and the same coefficient on every term, in whatever order
    and with whatever brackets they are written.
    """
    try:
        written = _Written(spec, data)
    except InputError:
        return None
    stored = spec.template
    if stored and stored.name in TEMPLATES and written.is_given_by(stored):
        return stored
    matches = [choice for template in TEMPLATES.values() for choice in written.matches(template)]
    return min(matches, key=lambda choice: len(extras_of(choice)), default=None)


def recorded(template: Template, roles: Mapping[str, str], options: Mapping[str, TemplateOption]) -> TemplateChoice:
    """The choices as they are stored: without defaults, or anything that does not apply."""
    settings = template.settings(options)
    changed = {
        option.key: settings[option.key]
        for option in template.options
        if option.applies(settings) and settings[option.key] != option.default
    }
    extras = {EXTRAS: options[EXTRAS]} if options.get(EXTRAS) else {}
    filled = {role.key: roles[role.key] for role in template.active_roles(options)}
    return TemplateChoice(template.name, filled, changed | extras)


class _Written:
    """A model's equation as each term's coefficient at a few arbitrary parameter values."""

    def __init__(self, spec: ModelSpec, data: Dataset | None) -> None:
        self.data = data
        points = np.random.default_rng(0).uniform(0.1, 0.9, (len(spec.parameters), 3))
        self.points = dict(zip(spec.parameters, points, strict=True))
        self.coefficients = self._coefficients(Form.of(spec))
        self.dependent = next(iter(self.coefficients))
        self.bend = bend_options(find_bend(self.coefficients))

    def _coefficients(self, form: Form) -> dict[Term, Array]:
        equation = form.compiled(self.data)
        theta = np.array([self.points[name] for name in form.parameters]).reshape(-1, 3).T
        return dict(zip(equation.terms, equation.coefficients(theta).T, strict=True))

    def _left_over(self, choice: TemplateChoice) -> list[Term] | None:
        """The terms that the choices do not write, if they write all the others exactly."""
        try:
            form = TEMPLATES[choice.name].form(choice)
            if not self.points.keys() >= set(form.parameters):
                return None
            theirs = self._coefficients(form)
        except InputError:
            return None
        if next(iter(theirs)) != self.dependent or not theirs.keys() <= self.coefficients.keys():
            return None
        if not all(_same(values, self.coefficients[term]) for term, values in theirs.items()):
            return None
        return [term for term in self.coefficients if term not in theirs]

    def is_given_by(self, choice: TemplateChoice) -> bool:
        if self._left_over(choice) != []:
            return False
        return set(choice.roles) == {role.key for role in TEMPLATES[choice.name].active_roles(choice.options)}

    def matches(self, template: Template) -> Iterator[TemplateChoice]:
        # Whatever its options, a template keeps some of its usual parameters. Trying every choice is slow.
        usual = set(template.form(TemplateChoice(template.name)).parameters) - {"c"}
        if not is_name(self.dependent.name) or usual.isdisjoint(self.points):
            return
        for choice in self._candidates(template):
            terms = self._left_over(choice)
            if terms is None:
                continue
            extras = tuple(str(Extra(self._coefficient_name(term), term)) for term in terms)
            complete = recorded(template, choice.roles, choice.options | {EXTRAS: extras})
            if self.is_given_by(complete):
                yield complete

    def _coefficient_name(self, term: Term) -> str:
        """Empty, which no template accepts, unless one parameter alone multiplies the term."""
        return next((name for name, values in self.points.items() if _same(values, -self.coefficients[term])), "")

    def _candidates(self, template: Template) -> Iterator[TemplateChoice]:
        names = list(dict.fromkeys(term.name for term in self.coefficients if is_name(term.name)))
        switches = [option for option in template.options if isinstance(option, Flag | Pick)]
        counts = [option for option in template.options if isinstance(option, Count)]
        for switched in product(*map(self._states, switches)):
            options = self.bend | dict(zip((option.key for option in switches), switched, strict=True))
            keys = [role.key for role in template.active_roles(options)]
            for others in permutations(names[1 : 1 + _MOST_SERIES], len(keys) - 1):
                choice = TemplateChoice(template.name, dict(zip(keys, (names[0], *others), strict=True)), options)
                for counted in product(*(self._reaches(option, choice) for option in counts)):
                    reach = dict(zip((option.key for option in counts), counted, strict=True))
                    yield choice.replace(options=options | reach)

    def _states(self, option: Flag | Pick) -> Sequence[TemplateOption]:
        if option is CONSTANT_TERM:
            return (CONSTANT in self.coefficients,)
        if option is BEND:
            return list(dict.fromkeys([BEND.default, self.bend[BEND.key]]))
        return (False, True) if isinstance(option, Flag) else list(option.choices)

    def _reaches(self, option: Count, choice: TemplateChoice) -> list[int]:
        """Of the series' lags and its furthest lead, those that account best for the parameters' names."""
        shifts = [term.shift for term in self.coefficients if term.name == choice.roles.get(option.role)]
        reaches = sorted({abs(shift) for shift in shifts if shift <= 0 or shift == max(shifts)})
        reaches = [count for count in reaches if option.low <= count <= option.high]
        if len(reaches) < 2:
            return reaches or [option.default]

        def misfit(count: int) -> int:
            form = TEMPLATES[choice.name].form(choice.replace(options=choice.options | {option.key: count}))
            return len(self.points.keys() ^ form.parameters)

        misfits = [misfit(count) for count in reaches]
        return [count for count, each in zip(reaches, misfits, strict=True) if each == min(misfits)]


def _same(first: Array, second: Array) -> bool:
    return bool(np.allclose(first, second, rtol=1e-12, atol=0))
