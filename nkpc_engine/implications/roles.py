"""What kind of equation a model is, and what part each of its terms plays."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nkpc_engine.arrays import Mask
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError, listing
from nkpc_engine.expectations.completing import is_known
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.model.design import Design
from nkpc_engine.model.editing import names_in_text
from nkpc_engine.model.spec import TemplateChoice
from nkpc_engine.model.templates.base import Role
from nkpc_engine.model.templates.guessing import suitable_series
from nkpc_engine.model.templates.parts import FORCING, GAP, INFLATION, RATE, SURVEY
from nkpc_engine.model.terms import CONSTANT, Term, term_series

Kind = Literal["phillips", "output", "rule", "other"]
Part = Literal["inertia", "expectations", "driver", "gap", "other"]

_KINDS: dict[Role, Kind] = {INFLATION: "phillips", GAP: "output", RATE: "rule"}
_DRIVERS: dict[Kind, Role] = {"phillips": FORCING, "output": RATE, "rule": INFLATION, "other": FORCING}


@dataclass(frozen=True, eq=False)
class Roles:
    kind: Kind
    dependent: str
    candidates: tuple[str, ...]
    """The equation's other series, without dummies and trends."""
    driver: str | None
    survey: str | None
    parts: tuple[Part, ...]
    """For each term. The dependent variable's own entry has no meaning."""
    known: Mask
    """(m,): the dummies and trends, without the constant."""
    nonlinear: tuple[Term, ...]
    """The terms that are formulas of series, which no VAR forecasts."""

    def terms_in(self, part: Part) -> Mask:
        return np.array([index > 0 and each == part for index, each in enumerate(self.parts)])


def find_roles(design: Design, choice: TemplateChoice | None, driver: str | None = None) -> Roles:
    """A template states the roles. For a typed equation they are guessed from the series' names and formulas."""
    terms, data = design.equation.terms, design.data
    dependent, stated = terms[0].name, {key: data.find(name) for key, name in (choice.roles if choice else {}).items()}
    known = np.array([term != CONSTANT and is_known(term.name, design) for term in terms])
    moving = [term for term, is_given in zip(terms, known, strict=True) if term != CONSTANT and not is_given]
    names = tuple(dict.fromkeys(term.name for term in moving if is_name(term.name) and term.name != dependent))

    in_equation = Dataset(
        data.calendar, {name: data.series[name] for name in data.series if name in (dependent, *names)}
    )

    def filling(role: Role, among: tuple[str, ...]) -> str | None:
        suitable = [stated.get(role.key)] if choice else suitable_series(role, in_equation)
        return next((name for name in suitable if name in among), None)

    kind: Kind = next((kind for role, kind in _KINDS.items() if filling(role, (dependent,))), "other")
    survey = filling(SURVEY, names)
    if driver is not None and (driver := data.resolve(driver)) not in names:
        choices = f" Choose {listing(names, 'or')}." if names else ""
        raise InputError(f"{driver} cannot be the driving variable, since it is not in the equation.{choices}")
    hidden_leads = {term.name for term in moving if term.shift < term_series(term, data).lookahead < np.inf}
    plain = tuple(name for name in names if name not in hidden_leads and (name != survey or kind == "rule"))
    usual = filling(_DRIVERS[kind], plain) or (survey if kind == "rule" else None) or next(iter(plain), None)
    driver = driver or usual
    # The output equation's driving variable is the real rate, so it takes expected inflation with it.
    driving = {driver, *((survey, filling(INFLATION, names)) if kind == "output" and driver == usual else ())}
    gap = filling(GAP, names) if kind == "rule" else None

    def part(term: Term) -> Part:
        if term.name == dependent:
            return "inertia" if term.shift < terms[0].shift else "expectations"
        if term not in moving:
            return "other"
        if driving.intersection(names_in_text(term.name)):
            return "driver"
        return "gap" if term.name == gap else "expectations" if term.name in (survey, *hidden_leads) else "other"

    nonlinear = tuple(term for term in moving if not is_name(term.name))
    return Roles(kind, dependent, names, driver, survey, tuple(map(part, terms)), known, nonlinear)
