"""A template's usual instruments, and how a user's own follow a change to the equation."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.formulas.syntax import Name, Node, Shift, children
from nkpc_engine.model.bend import Bend
from nkpc_engine.model.spec import ModelSpec, TemplateChoice
from nkpc_engine.model.templates.base import Form, extras_of
from nkpc_engine.model.templates.registry import TEMPLATES
from nkpc_engine.model.terms import CONSTANT, Term, format_terms, parse_terms

_TYPED_LAGS = 4
_EXTRA_LAGS = 2


class Usual(NamedTuple):
    """The instruments that go with an equation."""

    predetermined: list[Term]
    """The regressors that are known before t, and so instrument themselves."""
    lags: list[Term]

    @property
    def terms(self) -> list[Term]:
        return list(dict.fromkeys([CONSTANT, *self.lags, *self.predetermined]))


def usual_instruments(choice: TemplateChoice, data: Dataset) -> Usual:
    template = TEMPLATES[choice.name]
    form = template.form(choice)
    terms = form.compiled(data).terms
    if form.instruments is None:
        return _usual(terms, choice.roles.values(), template.instrument_lags, data)
    extras = _usual([extra.term for extra in extras_of(choice)], (), 0, data)
    return Usual(extras.predetermined, [*form.instruments, *extras.lags])


def usual_for_typed(spec: ModelSpec, data: Dataset) -> Usual:
    """The same for an equation that matches no template. Raises InputError if it cannot be read."""
    terms = Form.of(spec).compiled(data).terms
    main = [term.name for term in terms if is_name(term.name) and not is_dummy(term.name, data)]
    return _usual(terms, main, _TYPED_LAGS, data)


def _usual(terms: Sequence[Term], main: Iterable[str], lags: int, data: Dataset) -> Usual:
    predetermined = [term for term in terms if term.shift + _latest(term.formula) < 0 or is_dummy(term.name, data)]
    # A main series' lags must reach past those in the equation, or none would be excluded from it.
    reach = {name: max([lags, *(_EXTRA_LAGS - term.shift for term in terms if term.name == name)]) for name in main}
    reach |= {term.name: _EXTRA_LAGS for term in terms if term not in predetermined and term.name not in reach}
    return Usual(predetermined, [Term(name, -lag) for name, last in reach.items() for lag in range(1, last + 1)])


def _latest(node: Node) -> float:
    """The latest date of the series in a formula, relative to t."""
    offset = node.offset if isinstance(node, Shift) else 0
    return 0 if isinstance(node, Name) else offset + max(map(_latest, children(node)), default=-np.inf)


def is_dummy(name: str, data: Dataset) -> bool:
    """A constant, trend or dummy, whether a formula made it or it came in a file."""
    if not is_name(name):
        return Term(name).is_deterministic
    if name not in data.series:
        return False
    series = data.series[name]
    return series.lookahead == -np.inf or len(np.unique(series.values[~np.isnan(series.values)])) <= 2


def read_instruments(entries: Sequence[str], data: Dataset) -> tuple[list[Term], list[str]]:
    """The terms of an instrument list, and the entries that cannot be read. Unknown series are no obstacle."""
    terms, unread = [], []
    for entry in entries:
        for known in (data, None):
            try:
                terms += parse_terms([entry], known)
                break
            except InputError:
                continue
        else:
            unread.append(entry)
    return list(dict.fromkeys(terms)), unread


def following_bend(entries: Sequence[str], old: Bend | None, new: Bend | None, data: Dataset) -> tuple[str, ...]:
    """The instruments with the old bend's dates passed on to the new one. An exogenous driver makes it exogenous."""
    if old == new:
        return tuple(entries)
    terms, unread = read_instruments(entries, data)
    shifts = [term.shift for term in terms if old and term.name == old.term.name]
    kept = [term for term in terms if not old or term.name != old.term.name]
    if new and not old and Term(new.driver) in terms:
        shifts = [0]
    return (*format_terms([*kept, *(new.term.moved(shift) for shift in shifts if new)]), *unread)


def carried_over(
    entries: Sequence[str], before: Usual, after: Usual, retired: Collection[str], needed: int, data: Dataset
) -> tuple[str, ...]:
    """The user's instruments, with those that the new equation calls for, and less those that only the old one did.

    `retired` are the series that have left the equation's roles. `needed` is the number of free parameters.
    """
    terms, unread = read_instruments(entries, data)

    def is_stale(term: Term) -> bool:
        if term in after.terms or term not in before.terms:
            return False
        untouched = all(other in before.terms for other in terms if other.name == term.name)
        return is_dummy(term.name, data) or (term.name in retired and untouched)

    kept = [term for term in terms if not is_stale(term)]
    known = {term.name for term in (*kept, *before.terms)}
    kept += [term for term in after.lags if term.name not in known]
    kept += [term for term in after.predetermined if term not in before.predetermined]
    if len(set(kept)) < needed:
        kept += after.terms
    return tuple(entries) if set(kept) == set(terms) else (*format_terms(kept), *unread)
