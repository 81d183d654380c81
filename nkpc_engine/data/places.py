"""Countries and the states of the US, by their names and their codes in ISO 3166."""

import csv
import re
from collections.abc import Collection
from functools import cache

from nkpc_engine.data.cells.words import folded
from nkpc_engine.resources import resource


@cache
def _spellings() -> dict[str, dict[str, str]]:
    """For countries and for states: the place that each folded spelling stands for."""
    kinds: dict[str, dict[str, str]] = {}
    for kind, *spellings in csv.reader(resource("data", "places.csv").read_text(encoding="utf-8").splitlines()):
        kinds.setdefault(kind, {}).update(dict.fromkeys(map(_plain, spellings), f"{kind} {spellings[0]}"))
    return kinds


def _plain(text: str) -> str:
    return " ".join(folded(text).replace("_", " ").strip("* ").split())


def known_places(texts: Collection[str]) -> dict[str, str]:
    """The place of each text that names one. All are countries or all are states, as CA may be either."""
    plain = {text: _plain(text) for text in texts}
    readings = [{text: places[key] for text, key in plain.items() if key in places} for places in _spellings().values()]
    return max(readings, key=len)


def identities(units: Collection[str]) -> dict[str, str]:
    """What each unit stands for, so that AT in one file is Austria in another. Distinct units stay distinct."""
    places = known_places(units)
    if len(places) < len(units) / 2:
        places = {}
    keys = {unit: places.get(unit) or _plain(unit) for unit in units}
    return keys if len(set(keys.values())) == len(keys) else {unit: unit for unit in units}


@cache
def _names_pattern() -> re.Pattern[str]:
    names = {name for places in _spellings().values() for name in places if len(name) > 3}
    longest_first = (re.escape(name).replace(r"\ ", "[ _]") for name in sorted(names, key=len, reverse=True))
    return re.compile(rf"(?<![^\W_])(?:{'|'.join(longest_first)}|türkiye)(?![^\W_])", re.IGNORECASE)


def place_named_in(title: str) -> re.Match[str] | None:
    return _names_pattern().search(title)
