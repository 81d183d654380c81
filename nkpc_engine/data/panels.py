"""A file's series as a panel. Each series has facets, such as its country and its indicator, and one names the unit."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from nkpc_engine.data.cells import words
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.layouts.labels import in_words, is_code
from nkpc_engine.data.layouts.table import COLUMN, LABEL, SHEET, TABLE, PanelOffer
from nkpc_engine.data.observations import Observations
from nkpc_engine.data.places import identities, known_places, place_named_in
from nkpc_engine.errors import InputError, listing, some

Facets = dict[str, list[str]]
"""By its heading, what each facet says of each series."""

_TOKEN = re.compile(r"[^\W_]+")
_SEPARATORS = (r", | [-–] |: ", "_", r"[-.,/]", " ")
_PREFIX = re.compile(r"^([A-Z\d_]+|Country|Region|State): ?(?=[A-Z][a-z])")
_REST = "rest of title"


class Split(NamedTuple):
    unit: str
    """Empty for a series that is common to all units."""
    rest: str


def _cut(title: str, start: int, end: int) -> Split:
    rest = f"{title[:start].rstrip(' _,.:-–/(')} {title[end:].lstrip(' _,.:-–/)')}"
    return Split(title[start:end].replace("_", " "), rest.strip())


def _whole_titles(titles: Sequence[str]) -> list[Split]:
    return [Split(title, "") for title in titles]


def _at_separator(titles: Sequence[str], is_first: bool) -> list[Split]:
    """At the first or last of the strongest separator that most titles have."""
    separator = next((s for s in _SEPARATORS if sum(bool(re.search(s, t)) for t in titles) > len(titles) / 2), "$^")
    splits = []
    for title in titles:
        if not (marks := list(re.finditer(separator, title))):
            splits.append(Split("", title))
        else:
            splits.append(_cut(title, 0, marks[0].start()) if is_first else _cut(title, marks[-1].end(), len(title)))
    return _shared(titles, splits)


def _at_places(titles: Sequence[str]) -> list[Split]:
    """By names of places, or else by codes in one position, or else by what lies between a common start and end."""
    named = [_cut(title, *name.span()) if (name := place_named_in(title)) else Split("", title) for title in titles]
    if len({split.unit for split in named} - {""}) > 1 and sum(bool(split.unit) for split in named) >= len(titles) / 2:
        return _shared(titles, named)
    tokens = [list(_TOKEN.finditer(title)) for title in titles]
    longest = min(max(map(len, tokens)), 30)
    readings = [
        [
            _cut(title, *parts[position].span()) if -len(parts) <= position < len(parts) else Split("", title)
            for title, parts in zip(titles, tokens, strict=True)
        ]
        for position in range(-longest, longest)
    ]
    start, end = _common_length(titles), _common_length([title[::-1] for title in titles])
    readings.append([_cut(title, start, max(start, len(title) - end)) for title in titles])
    return _shared(titles, max(readings, key=lambda splits: len(known_places({split.unit for split in splits}))))


def _common_length(titles: Sequence[str]) -> int:
    return sum(1 for _ in takewhile(lambda letters: len(set(letters)) == 1, zip(*titles, strict=False)))


def _shared(titles: Sequence[str], splits: Sequence[Split]) -> list[Split]:
    """A title such as oil_price, whose parts no other has, is that of a common series."""
    units, rests = Counter(split.unit for split in splits), Counter(split.rest for split in splits)
    return [
        split if rests[split.rest] > 1 or units[split.unit] > 1 else Split("", title)
        for title, split in zip(titles, splits, strict=True)
    ]


_IN_TITLES: dict[str, tuple[str, Callable[[Sequence[str]], list[Split]]]] = {
    "title": ("Each series' title", _whole_titles),
    "place in title": ("A place in each title", _at_places),
    "start of title": ("The start of each title", lambda titles: _at_separator(titles, is_first=True)),
    "end of title": ("The end of each title", lambda titles: _at_separator(titles, is_first=False)),
}
_CAPTIONS = {SHEET: "Each sheet's name", TABLE: "Each table's title"}


def _facets(observed: Sequence[Observations]) -> Facets:
    by_series = [dict(series.facets) for series in observed]
    headings = dict.fromkeys(heading for facets in by_series for heading in facets)
    return {heading: _without_prefixes([facets.get(heading, "") for facets in by_series]) for heading in headings}


def _without_prefixes(texts: list[str]) -> list[str]:
    """As in "AT: Austria" and "Region: North", unless they are needed to tell the texts apart."""
    short = {text: _PREFIX.sub("", text) for text in set(texts)}
    return [short[text] for text in texts] if len(set(short.values())) == len(short) else texts


def _with_units(observed: Sequence[Observations], heading: str) -> tuple[list[str], Facets]:
    """Each series' unit, and the other facets."""
    facets = _facets(observed)
    for fold in (str, str.casefold):
        if matches := [known for known in facets if fold(known) == fold(heading)]:
            return facets.pop(matches[0]), facets
    if heading not in _IN_TITLES:
        choices = listing((f"'{offer}'" for offer in panel_offers(observed)), "or")
        advice = f"Choose {choices}" if choices else "Remove that setting"
        raise InputError(f"The file has no column '{heading}' that could name the units. {advice} (unit).")
    splits = _IN_TITLES[heading][1]([series.name for series in observed])
    outer = {known: texts for known, texts in facets.items() if known in (SHEET, TABLE, LABEL)}
    return [split.unit for split in splits], {_REST: [split.rest for split in splits], **outer}


def panel_offers(observed: Sequence[Observations]) -> dict[str, PanelOffer]:
    """The ways to read these series as a panel, by the value of the setting `unit`, and the likeliest first."""
    if len(observed) < 2 or observed[0].unit is None:
        return {}
    facets, offers = _facets(observed), {}
    several_columns = len(set(facets.get(COLUMN, ()))) > 1 and any(series.is_stacked for series in observed)
    for heading, texts in facets.items():
        units = set(texts)
        if heading not in (COLUMN, LABEL) and len(units) > 1 and "" not in units:
            head, places = words.header_key(heading.partition(":")[0]), known_places(units)
            if len(places) >= 0.6 * len(units) or words.UNIT_HEADER.fullmatch(head):
                merit = 3 if is_code(texts) else 4
            elif _is_indicator(heading) or _is_method(heading):
                merit = 0
            elif several_columns and heading not in _CAPTIONS:
                merit = 2
            else:
                merit = 1 if heading in _CAPTIONS or any(series.is_stacked for series in observed) else 0
            offers[heading] = PanelOffer(_CAPTIONS.get(heading, heading), merit + len(places) / len(units) / 2)
    if max((offer.merit for offer in offers.values()), default=0) < 2:
        offers |= _offers_in_titles([series.name for series in observed])
    return dict(sorted(offers.items(), key=lambda item: -item[1].merit))


def _offers_in_titles(titles: Sequence[str]) -> dict[str, PanelOffer]:
    offers = {}
    for heading, (caption, split) in _IN_TITLES.items():
        splits = split(titles)
        units = [each.unit for each in splits]
        places = known_places(set(units)) if heading in ("title", "place in title") else {}
        share = sum(unit in places for unit in units) / len(units)
        is_spelled = any(len(place) > 3 for place in places)
        if not is_spelled and any(each.unit.islower() and not each.rest for each in splits):
            share = 0  # pa, se and per are more likely series than places
        merit = 0.0
        if len(places) > 1 and share >= 0.5:
            merit = share + (2 if share >= 0.7 and (is_spelled or len(places) > 2) else 1)
        if len(set(units) - {""}) > 1 and (merit or heading != "place in title"):
            offers[heading] = PanelOffer(caption, merit)
    return offers


def _is_indicator(heading: str) -> bool:
    return heading == _REST or bool(words.INDICATOR_HEADER.search(words.header_key(heading)))


def as_panel(observed: Sequence[Observations], heading: str, notes: list[str]) -> list[Observations]:
    """Each series with its unit, under the title of its variable. `heading` is that of the facet that names units."""
    if observed[0].unit is None:
        raise InputError("A panel needs dates, so that its units can be lined up. Choose the column that holds them.")
    units, facets = _with_units(observed, heading)
    if "" in units and heading not in _IN_TITLES:
        raise InputError(f"Some values have no unit under '{heading}'. Name it, or remove those rows.")
    telling = _telling_facets(units, facets, keeps_column=any(series.is_stacked for series in observed))
    members: dict[tuple[str, ...], list[int]] = {}
    for place, unit in enumerate(units):
        members.setdefault((*(facets[known][place] for known in telling), "" if unit else "common"), []).append(place)
    facets = dict(sorted(facets.items(), key=lambda item: not _is_indicator(item[0])))  # a label begins with it
    panel: dict[int, Observations] = {}
    for key, places in members.items():
        said = {known: {texts[place] for place in places} for known, texts in facets.items()}
        shared = {known: min(texts) for known, texts in said.items() if len(texts) == 1 and any(texts)}
        title = ", ".join(filter(None, key[:-1])) or _lone_title(shared)
        if len(members) > 1 and all(_are_years(observed[place]) for place in places):
            notes.append(f"{title} only repeats the dates, and was left out.")
            continue
        label = in_words([(known, [text]) for known, text in shared.items() if not _is_generic(known, text)], 1)[0]
        unit, count = Counter(units[place] for place in places).most_common(1)[0]
        if count > 1:
            raise InputError(
                f"{unit or 'The file'} has {count} series of {title}, so it is listed twice for their periods. "
                "Remove one of them, or choose what else names the units (unit)."
            )
        if unlike := [known for known, texts in said.items() if len(texts) > 1 and _is_method(known)]:
            notes.append(f"The units' series of {title} differ in {unlike[0]}: {some(sorted(said[unlike[0]]), 3)}.")
        panel |= {
            place: replace(observed[place], name=title, label="" if label == title else label, panel_unit=units[place])
            for place in places
        }
    return [panel[place] for place in sorted(panel)]  # so the units keep the file's order


def _are_years(series: Observations) -> bool:
    return series.unit == "A" and np.array_equal(series.values, series.periods)


def _telling_facets(units: Sequence[str], facets: Facets, keeps_column: bool) -> list[str]:
    """The facets that tell one unit's series apart. A code for each series, or a currency, is not among them."""

    def count(*columns: Sequence[str]) -> int:
        return len(set(zip(*columns, strict=True))) if columns else 1

    def is_essential(heading: str) -> bool:
        """Different indicators are never made one variable, even if no unit has both."""
        is_shared = count(facets[heading]) <= len(units) / 2
        return (heading == COLUMN and keeps_column) or heading == _REST or (is_shared and _is_indicator(heading))

    def worth(heading: str) -> tuple[bool, int, bool]:
        is_worded = heading not in (LABEL, SHEET) and not is_code(facets[heading])
        return is_essential(heading), -count(facets[heading]), is_worded

    kept = [heading for heading, texts in facets.items() if count(texts) > 1]
    for heading in sorted(kept, key=worth):
        others = [other for other in kept if other != heading]
        if is_essential(heading):
            context: list[Sequence[str]] = [facets[other] for other in others if is_essential(other)]
        else:
            context = [units, *(facets[other] for other in others)]
        if count(*context) == count(*context, facets[heading]):
            kept.remove(heading)
    return sorted(kept, key=lambda heading: not is_essential(heading))


def _is_generic(heading: str, text: str) -> bool:
    key = words.header_key(text)
    return key in words.VALUE_HEADERS or (heading == SHEET and bool(words.UNNAMED_SHEET.fullmatch(key)))


def _is_method(heading: str) -> bool:
    return bool(words.METHOD_HEADER.search(words.header_key(heading)))


def _lone_title(shared: dict[str, str]) -> str:
    """For a panel of one variable: its indicator, or else whatever else all its series have in common."""
    usable = {
        heading: text
        for heading, text in shared.items()
        if not (
            _is_generic(heading, text) or _is_method(heading) or words.ASIDE_HEADER.search(words.header_key(heading))
        )
    }
    best = max(usable, key=lambda h: (h == COLUMN, _is_indicator(h), not is_code([usable[h]])), default=None)
    return usable[best] if best else "value"


def doubtful_units(units: Sequence[str]) -> list[str]:
    """Among countries or states, those that are neither, and so are likely totals such as the euro area."""
    places = known_places(units)
    return [unit for unit in units if unit not in places] if len(places) >= max(2, 0.6 * len(units)) else []


def units_in_titles(titles: Sequence[str]) -> list[str]:
    """For files that may be units: the place that each title names, or else the title."""
    if len(titles) < 2:
        return list(titles)
    by_position = [split.unit for split in _at_places(titles)]
    one_by_one = [
        name[0].replace("_", " ")
        if (name := place_named_in(title))
        else next(iter(known_places(_TOKEN.findall(title))), "")
        for title in titles
    ]
    units = max(by_position, one_by_one, key=lambda units: len(known_places(units)))
    places = known_places(units)
    if len(places) < 2:
        return list(titles)
    spelled = {unit: unit.upper() if len(unit) < 4 else unit.title() for unit in places}
    return [spelled.get(unit, title) for unit, title in zip(units, titles, strict=True)]


def has_room(data: Dataset, name: str, units: Collection[str]) -> bool:
    """Whether a panel's series lacks all these units, so that another source may supply them under its name."""
    if not units or not data.series[name].differs_by_unit:
        return False
    keys, held = identities(data.units), np.flatnonzero(np.isfinite(data.series[name].values).any(axis=1))
    return not {keys[data.units[place]] for place in held} & set(identities(units).values())
