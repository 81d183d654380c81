"""Estimated equations and identities that hold together. One equation is the simplest system."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError, listing
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.expectations.completing import is_known
from nkpc_engine.formulas.parser import is_name, parse
from nkpc_engine.formulas.syntax import names as names_in
from nkpc_engine.implications.formula_terms import dated_series, linear_terms
from nkpc_engine.model.editing import names_in_text
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.terms import CONSTANT, Term, term_series

MOST_EQUATIONS = 20


class Member(NamedTuple):
    """An estimated equation."""

    model: str
    fit: int
    """Its place among the system's fits. System FIML estimates several equations in one."""
    equation: Equation


@dataclass(frozen=True, eq=False)
class System:
    """θ holds each fit's parameters in turn. The M terms are each equation's in turn, the identities last."""

    fits: tuple[Fit, ...]
    members: tuple[Member, ...]
    identities: Mapping[str, Mapping[Term, float]] = field(default_factory=dict)
    """The coefficients of each one's left side less its right."""
    unused: tuple[Term, ...] = ()
    """The left sides of equations that only forecast a lead, for system FIML."""

    @cached_property
    def data(self) -> Dataset:
        """Each design may have dated some columns that hold leads or lags."""
        data = self.fits[0].design.data
        dated = {name: fit.design.data.series[name] for fit in self.fits[1:] for name in fit.design.copies}
        return replace(data, series={**data.series, **dated}) if dated else data

    @cached_property
    def explained(self) -> tuple[str, ...]:
        return tuple(terms[0].name for terms in self._terms_by_equation)

    @property
    def has_several(self) -> bool:
        return len(self.explained) > 1

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        return tuple(term for terms in self._terms_by_equation for term in terms)

    @cached_property
    def owners(self) -> Index:
        """(M,): each term's equation."""
        return np.repeat(np.arange(len(self.explained)), [len(terms) for terms in self._terms_by_equation])

    @cached_property
    def dependents(self) -> Index:
        """(e,): the place of each equation's left side among the terms."""
        return np.searchsorted(self.owners, np.arange(len(self.explained)))

    @cached_property
    def known(self) -> Mask:
        """(M,): the dummies and trends, without the constants."""
        names = {
            name
            for member in self.members
            for name in {term.name for term in member.equation.terms} - {CONSTANT.name, *self.explained}
            if is_known(name, self.fits[member.fit].design)
        }
        return np.array([term != CONSTANT and (term.name in names or term.is_deterministic) for term in self.terms])

    @cached_property
    def nonlinear(self) -> Mask:
        """(M,): the terms that are formulas of series, such as a bend in a slope."""
        formulas: Mask = np.array([term != CONSTANT and not is_name(term.name) for term in self.terms])
        return formulas & ~self.known

    @cached_property
    def causes(self) -> tuple[str, ...]:
        """The series that no equation explains, those inside formulas too."""
        design, names = self.fits[0].design, []
        for term, known, nonlinear in zip(self.terms, self.known, self.nonlinear, strict=True):
            if nonlinear:
                names += [name for name in map(self.data.resolve, names_in(term.formula)) if not is_known(name, design)]
            elif term != CONSTANT and not known:
                names.append(term.name)
        return tuple(name for name in dict.fromkeys(names) if name not in self.explained)

    @cached_property
    def built_from_explained(self) -> dict[str, str]:
        """The causes whose own formulas name an explained series, each with that series."""
        sources = {}
        for cause in filter(self.data.is_built, self.causes):
            named = [self.data.find(name) for name in names_in_text(self.data[cause].label)]
            if explained := [name for name in self.explained if name in named]:
                sources[cause] = explained[0]
        return sources

    @cached_property
    def theta(self) -> Array:
        return np.concatenate([fit.theta for fit in self.fits])

    def coefficients(self, theta: Array) -> Array:
        """θ (N, p) gives (M, N)."""
        by_fit = np.split(theta, np.cumsum([len(fit.theta) for fit in self.fits])[:-1], axis=1)
        blocks = [member.equation.coefficients(by_fit[member.fit]).T for member in self.members]
        blocks += [np.outer([*identity.values()], np.ones(len(theta))) for identity in self.identities.values()]
        return np.vstack(blocks)

    @cached_property
    def _terms_by_equation(self) -> list[tuple[Term, ...]]:
        return [*(member.equation.terms for member in self.members), *map(tuple, self.identities.values())]


def system_of(fits: Mapping[str, Fit], identities: Mapping[str, str]) -> System:
    """The fits by their models' names. Under system FIML a fit brings its other equations."""
    members: list[Member] = []
    unused = []
    for place, (model, fit) in enumerate(fits.items()):
        members.append(Member(model, place, fit.design.equation))
        for equation in fit.design.other_equations:
            if equation.dependent.shift:
                unused.append(equation.dependent)
            else:
                members.append(Member(model, place, equation))
    data = next(iter(fits.values())).design.data
    written = {data.resolve(name): _identity(name, formula, data) for name, formula in identities.items()}
    system = System(tuple(fits.values()), tuple(members), written, tuple(unused))
    if system.has_several:
        _check(system, [f"the model '{member.model}'" for member in members])
    return system


def _check(system: System, models: Sequence[str]) -> None:
    if len(system.explained) > MOST_EQUATIONS:
        raise InputError(f"A system can have at most {MOST_EQUATIONS} equations, and this has {len(system.explained)}.")
    sources = [*models, *["an identity"] * len(system.identities)]
    for name in system.explained:
        explaining = [source for source, other in zip(sources, system.explained, strict=True) if other == name]
        if len(explaining) > 1:
            raise InputError(
                f"{name} is explained by {listing(explaining)}. A system takes one equation for each series."
            )


def _identity(name: str, formula: str, data: Dataset) -> dict[Term, float]:
    try:
        right = linear_terms(parse(formula, data.has), data)
        reads = [dated for term in right if not term.is_deterministic for dated in dated_series(term, data)]
    except InputError as error:
        raise InputError(f"In the identity for {name}: {error}") from error
    for term in reads:
        if term.shift > 0 or 0 < term_series(term, data).lookahead < np.inf:
            raise InputError(
                f"The identity for {name} holds a lead, in {term}. An identity may use the present and the past only: "
                "write the lead in a model's equation."
            )
    left = Term(data.resolve(name))
    return {left: 1 - right.pop(left, 0.0)} | {term: -weight for term, weight in right.items()}
