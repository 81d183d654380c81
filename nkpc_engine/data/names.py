"""Short unique names that formulas can use, made from the titles in a file."""

import re
import unicodedata
from collections import Counter
from collections.abc import Container, Sequence
from functools import reduce
from operator import and_

from nkpc_engine.formulas.parser import is_name

LONGEST = 24
_SMALL_WORDS = frozenset(
    {"a", "and", "as", "at", "by", "d", "de", "der", "des", "du", "et", "for", "in", "of", "the", "to", "und"}
)


def unused(name: str, taken: Container[str]) -> str:
    """The name itself, or the first of name_2, name_3, ... that is free."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def _words(title: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", title) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFC", plain))


def _joined(words: Sequence[str], longest: int) -> str:
    if len("_".join(words)) > longest:
        words = [word for word in words if word.lower() not in _SMALL_WORDS or word.isupper()]
    name = words[0][:longest] if words else "x"
    for word in words[1:]:
        if len(name) + len(word) >= longest:
            break
        name += "_" + word
    return name


def _stem(title: str) -> str:
    if is_name(title) and len(title) <= 40:
        return title
    name = _joined(_words(title), LONGEST)
    return name if is_name(name) else "x" + name


def fuller_names(titles: Sequence[str], names: Sequence[str]) -> list[str]:
    """The same, but longer where a name was cut down to what other names begin with, such as the country."""
    beginnings = {name[:place] for name in names for place, letter in enumerate(name) if letter == "_"}
    fuller, taken = list(names), set(names)
    for place, (title, name) in enumerate(zip(titles, names, strict=True)):
        if name in beginnings and len(title) > LONGEST:
            longer = _joined(_words(title), 40)
            if longer.startswith(name) and longer not in taken:
                fuller[place] = longer
                taken.add(longer)
    return fuller


def short_names(titles: Sequence[str]) -> list[str]:
    """A name for each title. Titles that begin alike are told apart by the words in which they differ."""
    names = [_stem(title) for title in titles]
    alike: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        alike.setdefault(name, []).append(place)
    for stem, places in alike.items():
        if len(places) > 1:
            worded = [Counter(_words(titles[place])) for place in places]
            shared = reduce(and_, worded)
            for place, words in zip(places, worded, strict=True):
                if telling := [word for word in words - shared if word not in _SMALL_WORDS]:
                    names[place] = f"{_joined(stem.split('_'), 16)}_{_joined(telling, 20)}"
    # A name that the file spells out is never given to another series.
    reserved = {title for title, name in zip(titles, names, strict=True) if title == name}
    taken, repeats = set(reserved), dict.fromkeys(names, 1)
    for place, name in enumerate(names):
        if name == titles[place] and name in reserved:
            reserved.remove(name)
            continue
        while names[place] in taken:
            repeats[name] += 1
            names[place] = f"{name}_{repeats[name]}"
        taken.add(names[place])
    return names
