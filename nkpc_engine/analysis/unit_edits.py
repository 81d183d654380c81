"""Edits to the units of a panel: which are kept, and which sources are stacked as units."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePath
from typing import NamedTuple

from nkpc_engine.analysis.series_edits import following_renames, with_source
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.loading import joined_names
from nkpc_engine.data.names import short_names, unused
from nkpc_engine.data.panels import units_in_titles
from nkpc_engine.data.reading import check_names
from nkpc_engine.data.recipe import INFLATION_RATE, NOMINAL_GDP, PRICES, REAL_GDP
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress, silent

_KINDS = {
    "real_gdp": REAL_GDP.pattern,
    "nominal_gdp": NOMINAL_GDP.pattern,
    "prices": PRICES.pattern,
    "inflation": INFLATION_RATE.pattern,
    "unemployment": r"unemployment rate|^(u|ur|unrate|urx)$",
}


def without_units(analysis: Analysis, dropped: Collection[str]) -> Analysis:
    """With exactly these units left out of every source that has units."""
    sources = (
        source.replace(drop_units=tuple(sorted(dropped))) if source.unit or source.unit_name else source
        for source in analysis.data
    )
    return analysis.replace(data=tuple(sources))


class Member(NamedTuple):
    """A source that is no panel, and may become a unit of one."""

    source: int
    title: str
    unit: str
    """Its name as a unit, or a guess at one."""
    labels: Mapping[str, str]
    """Of its kept series, by their names in the file."""
    names: Mapping[str, str]
    """What the analysis calls each of them now."""


Matches = dict[str, dict[int, str]]
"""For each variable, its series in each source, by the source's place and the name in its file."""


def possible_members(study: Study, progress: Progress = silent) -> list[Member]:
    sources = study.analysis.data
    readings = [study.reading(source, progress) for source in sources]
    plain = [index for index, source in enumerate(sources) if not source.unit]
    names = list(joined_names(sources, readings))
    stems = [sources[index].sheet or PurePath(sources[index].title).stem for index in plain]
    if len(set(stems)) < len(stems):
        stems = [PurePath(sources[index].title).stem for index in plain]
    return [
        Member(
            index,
            sources[index].title,
            sources[index].unit_name or guess,
            {series.name: series.label for series in readings[index].kept_by(sources[index])},
            names[index],
        )
        for index, guess in zip(plain, units_in_titles(stems), strict=True)
    ]


def likely_matches(members: Sequence[Member], analysis: Analysis) -> Matches:
    """Series that share a name, then those that share a title or a kind, and at last each source's only one."""
    free = {member.source: dict(member.labels) for member in members}
    matches: Matches = {}

    def match(keys: Mapping[int, Mapping[str, str]], names: Mapping[str, str]) -> None:
        """`keys` gives each source's series a key. Those that two sources have are matched."""
        for key in dict.fromkeys(key for of_source in keys.values() for key in of_source.values() if key):
            holders = {source: [name for name in each if each[name] == key] for source, each in keys.items()}
            chosen = {source: held[0] for source, held in holders.items() if len(held) == 1 and held[0] in free[source]}
            if len(chosen) > 1:
                matches[unused(short_names([names.get(key, key)])[0], matches)] = chosen
                for source, name in chosen.items():
                    del free[source][name]

    renamed = {source: _given_names(analysis.data[source]) for source in free}
    given = {source: {name: renamed[source].get(name, name) for name in free[source]} for source in free}
    spellings = {new.casefold(): new for each in reversed(given.values()) for new in each.values()}
    match({source: {name: new.casefold() for name, new in each.items()} for source, each in given.items()}, spellings)
    match({source: dict(labels) for source, labels in free.items()}, {})
    for kind, pattern in _KINDS.items():
        fitting = {
            source: {name: kind for name, label in labels.items() if _fits(pattern, name) or _fits(pattern, label)}
            for source, labels in free.items()
        }
        match(fitting, {})
    match({member.source: dict.fromkeys(member.labels, "value") for member in members}, {})
    return matches


def _given_names(source: DataSource) -> dict[str, str]:
    """Without the likes of GDP_2, which only kept a series apart from its namesake."""
    names = source.rename or {}
    return {name: new for name, new in names.items() if not re.fullmatch(rf"{re.escape(name)}_\d+", new)}


def _fits(pattern: str, text: str) -> bool:
    return re.search(pattern, text.replace("_", " "), re.IGNORECASE) is not None


def stacked(study: Study, members: Sequence[Member], units: Mapping[int, str], matches: Matches) -> Analysis:
    """The sources in `units` become those units. The other members stay common to all. No series is dropped."""
    analysis = study.analysis
    if not all(units.values()):
        raise InputError("Give each ticked file the name of its unit.")
    if len(set(units.values())) == 1 and not any(source.unit for source in analysis.data):
        raise InputError("A panel needs at least two units. Tick another file.")
    if matches:
        check_names(list(matches))
    _check_matches(units, matches)
    new_names: dict[str, str] = {}
    taken = set(matches)
    for member in members:
        source, unit = analysis.data[member.source], units.get(member.source)
        variables = {each[member.source]: name for name, each in matches.items() if unit and member.source in each}
        rename = {}
        for name_in_file in member.labels:
            name = variables.get(name_in_file) or unused((source.rename or {}).get(name_in_file, name_in_file), taken)
            taken.add(name)
            new_names.setdefault(member.names[name_in_file], name)
            if name != name_in_file:
                rename[name_in_file] = name
        analysis = with_source(analysis, member.source, source.replace(unit_name=unit, rename=rename or None))
    return following_renames(analysis, {old: new for old, new in new_names.items() if old != new}, study.data())


def _check_matches(units: Mapping[int, str], matches: Matches) -> None:
    uses = Counter((source, name) for each in matches.values() for source, name in each.items() if source in units)
    for (source, name), count in uses.items():
        if count > 1:
            raise InputError(f"{name} of {units[source]} is chosen for {count} series. Choose it for one.")
    for variable, each in matches.items():
        for unit, count in Counter(units[source] for source in each if source in units).items():
            if count > 1:
                raise InputError(f"{count} files give {variable} for {unit}, so it would be listed twice. Keep one.")
