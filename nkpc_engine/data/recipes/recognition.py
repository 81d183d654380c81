"""Which recipe wrote a formula, and with which choices."""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.origins import untagged
from nkpc_engine.data.recipe import Choice, Pick, Recipe, calendar_terms
from nkpc_engine.data.recipes import RECIPES

_SLOT = re.compile(r"«(\w+)»")


class Recognised(NamedTuple):
    kind: str
    recipe: Recipe
    values: dict[str, str]


def recognise(name: str, formula: str, data: Dataset) -> Recognised | None:
    """Several recipes take the growth of one series, so the series' name or the input must fit as well."""
    stem = re.sub(r"_?\d+$", "", untagged(name, data))
    matches = [
        Recognised(kind, recipe, values)
        for kind, recipes in RECIPES.items()
        for recipe in recipes
        for values in _matches(recipe, "".join(formula.split()), data)
    ]

    def evidence(match: Recognised) -> tuple[bool, bool]:
        fits = all(match.recipe.recognises(pick, match.values[pick.key], data) for pick in match.recipe.picks)
        return match.recipe.name == stem, fits and bool(match.recipe.picks)

    best = max(matches, key=evidence, default=None)
    return best if best and any(evidence(best)) else None


def _matches(recipe: Recipe, formula: str, data: Dataset) -> Iterator[dict[str, str]]:
    choices = [field for field in recipe.fields if isinstance(field, Choice)]
    picks = {pick.key for pick in recipe.picks}
    slots = [field.key for field in recipe.fields if not isinstance(field, Choice)]
    slots += [f"{key}_{ending}" for key in picks for ending in ("start", "first")]
    terms = calendar_terms(data) | {key: f"«{key}»" for key in slots}
    for captions in product(*(choice.options for choice in choices)):
        chosen = {choice.key: caption for choice, caption in zip(choices, captions, strict=True)}
        pieces = {choice.key: choice.options[chosen[choice.key]].format_map(terms) for choice in choices}
        written = "".join(recipe.template.format_map(terms | pieces).split())
        if match := re.fullmatch(_pattern(written, picks), formula):
            values = match.groupdict() | {key: data.find(match.groupdict().get(key) or "") or "" for key in picks}
            if all(values[pick.key] for pick in recipe.fields if isinstance(pick, Pick)):
                yield recipe.defaults(data) | values | chosen


def _pattern(written: str, picks: set[str]) -> str:
    pattern, seen = "", set()
    for place, piece in enumerate(_SLOT.split(written)):
        if place % 2 == 0:
            pattern += re.escape(piece)
        elif piece in seen:
            pattern += f"(?P={piece})"
        else:
            pattern += rf"(?P<{piece}>\w+)" if piece in picks else rf"(?P<{piece}>[\w.,+-]+)"
            seen.add(piece)
    return pattern
