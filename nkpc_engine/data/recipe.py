"""A recipe writes a formula from a few choices, so that nobody has to type one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.origins import all_sources, untagged, within
from nkpc_engine.data.units import periods_in_rate
from nkpc_engine.errors import InputError

_PANDEMIC_YEAR = 2020


@dataclass(frozen=True)
class Pick:
    """A series to choose. `pattern` recognises a likely one by its name or its label."""

    key: str
    title: str
    pattern: str = ""

    def fits(self, text: str) -> bool:
        return bool(self.pattern and re.search(self.pattern, text.replace("_", " "), re.IGNORECASE))


@dataclass(frozen=True)
class Choice:
    """One of several pieces of formula, by caption. The first is the default."""

    key: str
    title: str
    options: Mapping[str, str]


@dataclass(frozen=True)
class Typed:
    """A number or a period to type."""

    key: str
    title: str
    default: str


Field = Pick | Choice | Typed


@dataclass(frozen=True)
class Recipe:
    """Formulas, options and defaults may hold `{key}` for a field, or for a term of `calendar_terms`.

    `{key_start}` is the first period in which a picked series has a value, and `{key_first}` is that value.
    """

    title: str
    name: str
    about: str
    template: str
    fields: tuple[Field, ...] = ()
    known: tuple[str, ...] = ()
    """Well-known names that go together, one for each pick, most fitting first."""
    is_fallback: bool = False
    """Whether it is the one of its kind to offer when no input is recognised."""

    @property
    def picks(self) -> list[Pick]:
        return [field for field in self.fields if isinstance(field, Pick)]

    def defaults(self, data: Dataset) -> dict[str, str]:
        """A value for each field. A series that cannot be recognised is left empty rather than guessed."""
        terms = calendar_terms(data)
        values = self._likely_series(data)
        # Expectations and real rates must be in the units of the inflation that is already there.
        is_annualised = (periods_in_rate(values.get("inflation") or "pi", data) or 1) > 1
        for field in self.fields:
            if isinstance(field, Typed):
                values[field.key] = field.default.format_map(terms)
            elif isinstance(field, Choice):
                values[field.key] = next(iter(field.options))
        return values | self.units(is_annualised)

    def units(self, annualised: bool) -> dict[str, str]:
        """The values of the fields that say whether inflation is at an annual rate."""
        choices = (field for field in self.fields if isinstance(field, Choice) and ANNUALISED in field.options)
        return {field.key: ANNUALISED if annualised else next(iter(field.options)) for field in choices}

    def recognises(self, pick: Pick, name: str, data: Dataset) -> bool:
        """Whether a series looks right for one of the picks."""
        stem, place = untagged(name, data), self.picks.index(pick)
        is_known = any(names.split()[place].casefold() == stem.casefold() for names in self.known)
        return is_known or any(pick.fits(text) for text in (stem, data.series[name].label))

    def _likely_series(self, data: Dataset) -> dict[str, str]:
        """All from one source: the first of those that have the most."""
        guesses = [self._likely_within(within([source], data)) for source in all_sources(data)]
        return max(guesses, key=lambda guess: sum(map(bool, guess.values()))) if guesses else self._likely_within(data)

    def _likely_within(self, data: Dataset) -> dict[str, str]:
        stems = {name: untagged(name, data) for name in data.series}
        by_folded = {stem.casefold(): name for name, stem in stems.items()}
        for names in self.known:
            spelled = [name if name in data.series else by_folded.get(name.casefold(), "") for name in names.split()]
            if all(spelled):
                return {pick.key: name for pick, name in zip(self.picks, spelled, strict=True)}
        chosen: dict[str, str] = {}
        for pick in self.picks:
            free = {name: series.label for name, series in data.series.items() if name not in chosen.values()}
            fitting = [
                name
                for texts in ({name: stems[name] for name in free}, free)
                for name, text in texts.items()
                if pick.fits(text)
            ]
            chosen[pick.key] = fitting[0] if fitting else ""
        return chosen

    def formula(self, values: Mapping[str, str], data: Dataset) -> str:
        terms = calendar_terms(data)
        for field in self.fields:
            if not values[field.key].strip():
                verb = "Choose" if isinstance(field, Pick) else "Enter"
                raise InputError(f"{verb} the {field.title[0].lower()}{field.title[1:]}.")
            terms[field.key] = values[field.key].strip()
        for pick in self.picks:
            series = data[terms[pick.key]]
            rows = np.nonzero(np.isfinite(series.values))[-1]
            if not len(rows):
                raise InputError(f"The series '{terms[pick.key]}' has no values. Choose another, or import some data.")
            terms[f"{pick.key}_start"] = data.calendar.in_formula(int(rows.min()))
            if not series.differs_by_unit:
                terms[f"{pick.key}_first"] = f"{series.values[rows[0]]:.10g}"
            elif any(f"{{{pick.key}_first}}" in f.options[values[f.key]] for f in self.fields if isinstance(f, Choice)):
                raise InputError(
                    f"Each unit has its own first value of {terms[pick.key]}. Leave the early ones missing."
                )
        pieces = {f.key: f.options[values[f.key]].format_map(terms) for f in self.fields if isinstance(f, Choice)}
        return self.template.format_map(terms | pieces)


def calendar_terms(data: Dataset) -> dict[str, str]:
    """Conventional settings at the data's frequency. Undated data get the quarterly ones."""
    calendar = data.calendar
    year = calendar.per_year if calendar.frequency else 4
    pandemic = _PANDEMIC_YEAR * calendar.per_year - calendar.start
    episode = pandemic if calendar.frequency and 0 <= pandemic < calendar.length else calendar.length // 2
    return {
        "year": str(year),
        "annual": str(100 * year),
        "usual_smoothing": f"{1600 * (year / 4) ** 4:g}",  # Ravn and Uhlig (2002)
        "shortest": f"{max(2, 1.5 * year):g}",
        "longest": str(8 * year),
        "two_years": str(2 * year),
        "middle": calendar.label(calendar.length // 2),
        "episode_start": calendar.label(episode),
        "episode_end": calendar.label(min(episode + calendar.per_year, calendar.length) - 1),
    }


ANNUALISED = "Per cent at an annual rate"


_GDP = "(gdp|gross domestic product)"
PER_PERIOD = "Per cent per period"
NOMINAL_GDP = Pick("nominal", "Nominal GDP", rf"nominal (gdp|output)|{_GDP}.*(current|nominal)|^ngdp$|^b1gq cp")
REAL_GDP = Pick(
    "real", "Real GDP", rf"^real (gdp|gross domestic|output)|{_GDP}.*(constant|chain|\breal$)|^rgdp$|^b1gq clv"
)
PRICES = Pick("prices", "Price index", r"deflator|price index|consumer prices|^(cpi|hicp|pgdp|p)$|all.items")
INFLATION_RATE = Pick("inflation", "Inflation rate", r"^pi$|^infl?$|inflation")


def growth(level: str) -> Choice:
    return Choice(
        "growth",
        "Units",
        {
            PER_PERIOD: f"100 * dlog({level})",
            ANNUALISED: f"{{annual}} * dlog({level})",
            "Per cent on a year earlier": f"100 * dlog({level}, {{year}})",
        },
    )
