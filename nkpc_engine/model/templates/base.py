"""What a template is: roles for series, options, and a function that writes the equation."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.model.equation import Equation, compile_equation
from nkpc_engine.model.estimators import EstimatorName
from nkpc_engine.model.parameters import parameters_of
from nkpc_engine.model.spec import ModelSpec, TemplateChoice, TemplateOption
from nkpc_engine.model.terms import Term, parse_terms

SeriesKind = Literal[
    "inflation", "inflation-gap", "cost", "gap", "labour", "rate", "survey", "unemployment", "relative-price", "demand"
]
Options = Mapping[str, TemplateOption]
EXTRAS = "extras"


def always(_options: Options) -> bool:
    return True


class Role(NamedTuple):
    """A place in the equation that a series fills."""

    key: str
    label: str
    kinds: tuple[SeriesKind, ...]
    """The kinds of series that suit it, the best first."""
    symbol: str
    """Its name until a series is chosen."""
    hint: str
    applies: Callable[[Options], bool] = always


class Flag(NamedTuple):
    key: str
    label: str
    default: bool
    hint: str
    applies: Callable[[Options], bool] = always


class Count(NamedTuple):
    """How far the lags or leads of one role's series reach."""

    key: str
    label: str
    default: int
    low: int
    high: int
    role: str
    hint: str
    applies: Callable[[Options], bool] = always


class Pick(NamedTuple):
    key: str
    label: str
    default: str
    choices: Mapping[str, str]
    """Each stored value's label."""
    hint: str
    applies: Callable[[Options], bool] = always


class Level(NamedTuple):
    """A number in the units of a series."""

    key: str
    label: str
    default: float
    hint: str
    applies: Callable[[Options], bool] = always


class Date(NamedTuple):
    """A period, as a formula writes it."""

    key: str
    label: str
    default: str
    hint: str
    applies: Callable[[Options], bool] = always


Option = Flag | Count | Pick | Level | Date


class Held(NamedTuple):
    """A parameter that is often fixed. The model's own `fixed` says whether it is."""

    parameter: str
    usual: float
    label: str


class Extra(NamedTuple):
    """A further regressor. It carries its coefficient's name, so that removing one never renumbers the others."""

    parameter: str
    term: Term

    def __str__(self) -> str:
        return f"{self.parameter}*{self.term.factor}"

    @classmethod
    def read(cls, text: str) -> "Extra":
        parameter, _, entry = text.partition("*")
        terms = parse_terms([entry])
        if not is_name(parameter.strip()) or len(terms) != 1:
            raise InputError(f"The extra regressor '{text}' must be a coefficient times one term, as in kappa*x(-1).")
        return cls(parameter.strip(), terms[0])


@dataclass(frozen=True)
class Form:
    """The part of a model that a template writes."""

    equation: str
    parameters: tuple[str, ...]
    derived: dict[str, str] = field(default_factory=dict)
    start: dict[str, float] = field(default_factory=dict)
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    restrictions: dict[str, str] = field(default_factory=dict)
    instruments: tuple[Term, ...] | None = None
    """If they are not the usual lags of its series."""
    estimator: EstimatorName | None = None
    """If it has one of its own."""

    @classmethod
    def of(cls, spec: ModelSpec) -> "Form":
        """A model's equation, whatever is wrong with its other settings."""
        return cls(spec.equation, spec.parameters, spec.derived)

    def compiled(self, data: Dataset | None) -> Equation:
        """With every parameter free, and in the data's spelling unless a series is still missing."""
        parameters = parameters_of(ModelSpec("form", self.equation, self.parameters, self.derived))
        try:
            return compile_equation(self.equation, parameters, data)
        except InputError:
            return compile_equation(self.equation, parameters)


@dataclass(frozen=True, eq=False)
class Template:
    name: str
    title: str
    description: str
    roles: tuple[Role, ...]
    """The dependent variable first."""
    options: tuple[Option, ...]
    write: Callable[[Mapping[str, str], Options], Form]
    """From the series by role and every option's value."""
    question: str
    headline: tuple[str, ...]
    """The two parameters that answer the question."""
    meanings: Mapping[str, str]
    """A few words for each parameter, free or derived, that the options can bring in."""
    held: tuple[Held, ...] = ()
    instrument_lags: int = 4
    showcase: dict[str, TemplateOption] = field(default_factory=dict)
    """The options under which the gallery shows it."""
    conversion: Pick | None = None
    """The option that brings inflation to the units which the parameters assume. None if any will do."""
    needs_panel: bool = False

    def settings(self, given: Options) -> dict[str, TemplateOption]:
        """Every option's value: the one given, or else its default."""
        for option in self.options:
            if option.key in given and not _is_valid(option, given[option.key]):
                raise InputError(f"{given[option.key]!r} is not a value of the template's option '{option.key}'.")
        return {option.key: given.get(option.key, option.default) for option in self.options}

    def active_roles(self, given: Options) -> list[Role]:
        settings = self.settings(given)
        return [role for role in self.roles if role.applies(settings)]

    def form(self, choice: TemplateChoice) -> Form:
        """The equation for these choices. An unfilled role is written as its symbol."""
        series = {role.key: choice.roles.get(role.key, role.symbol) for role in self.roles}
        form, extras = self.write(series, self.settings(choice.options)), extras_of(choice)
        return replace(
            form,
            equation=" + ".join([form.equation, *map(str, extras)]),
            parameters=(*form.parameters, *(extra.parameter for extra in extras)),
            start=form.start | {extra.parameter: 0.0 for extra in extras},
        )


def extras_of(choice: TemplateChoice) -> list[Extra]:
    texts = choice.options.get(EXTRAS, ())
    if not isinstance(texts, tuple):
        raise InputError(f"The template's option '{EXTRAS}' must be a list.")
    return [Extra.read(text) for text in texts]


def count_of(options: Options, option: Count) -> int:
    value = options[option.key]
    return value if isinstance(value, int) else option.default


def _is_valid(option: Option, value: TemplateOption) -> bool:
    if isinstance(option, Count):
        return type(value) is int and option.low <= value <= option.high
    if isinstance(option, Level):
        return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    if isinstance(option, Date):
        return isinstance(value, str) and re.fullmatch(r"[0-9QM:]*", value) is not None
    return value in option.choices if isinstance(option, Pick) else isinstance(value, bool)
