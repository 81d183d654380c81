"""The data of a format 1 file keep the names and numbers that version 1 read from them.

Each source is read as it was then. If today's importer can give the same series, the source gets the settings and the
new names that make it do so. Otherwise the old reading is kept, as parsed data.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nkpc_engine.analysis.migration.encodings import old_encoding
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.loading import joined_names
from nkpc_engine.data.observations import on_one_calendar
from nkpc_engine.data.parsed import Content, Reading, StoredFile, bytes_of, numbers_of
from nkpc_engine.data.reading import read_source
from nkpc_engine.data.rules import only
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError, listing
from nkpc_engine.model.editing import rename_in_text, replace_series
from nkpc_engine.progress import Progress, part

_SECOND_EDITION = frozenset(
    {
        "day-numbers",
        "era-years",
        "flagged-names",
        "fuller-names",
        "key-spellings",
        "last-of-repeats",
        "list-of-changes",
        "names-beside-dates",
        "releases",
        "repairs",
        "repeated-dates",
        "scripts",
        "sparse-columns",
        "survey-rounds",
        "whole-days",
        "worded-keys",
        "wrapped-titles",
    }
)
"""The optional rules that a source with `rules = 2` was read by. The first edition had none."""

_OLD_DEFAULTS: dict[str, Any] = {
    "missing_codes": False,
    "per_cent": "stored",
    "literal_dates": True,
    "annual_columns": True,
    "align": "start",
}


class _Old(NamedTuple):
    reading: Reading
    aliases: Mapping[str, str] = {}
    """A series of the first edition also answered to the second edition's name for it."""


def keep_readings(study: Study, tables: Mapping[str, Any], progress: Progress) -> tuple[Study, tuple[str, ...]]:
    """`tables` are those of the analysis file, as it was written. Also returns what to tell the user."""
    if tables.get("format") != 1:
        return study, ()
    sources, differing = list(study.analysis.data), []
    files: dict[str, Content] = dict(study.files)
    aliases: dict[tuple[int, str], str] = {}
    editions = [entry.get("rules", 1) for entry in tables.get("data", ())]
    for index, (source, edition) in enumerate(zip(study.analysis.data, editions, strict=True)):
        file, step = source.file or "", part(progress, index, len(sources))
        content = bytes_of(files.get(file))
        if content is None or (old := _old_reading(source, content, edition, step)) is None:
            continue
        source = _with_names(source, {**old.aliases, **{series.name: series.name for series in old.reading.series}})
        if explicit := _explicit(study, source, content, old.reading, step):
            sources[index], names = explicit
        else:
            sources[index], names = source, {series.name: series.name for series in old.reading.series}
            files[file] = _with_reading(files[file], source, old.reading)
        aliases |= {(index, alias): names[name] for alias, name in old.aliases.items() if name in names}
        if not explicit or sources[index].reading_settings != source.reading_settings:
            differing.append(source.title)
    study = replace(study, analysis=study.analysis.replace(data=tuple(sources)), files=files)
    if aliases:
        study = replace(study, analysis=_without_aliases(study, aliases, progress))
    if not differing:
        return study, ()
    return study, (
        f"The numbers in {listing(dict.fromkeys(differing))} are kept as version 1 read them, and this version would "
        "read them better. To take that reading, choose Settings, then Detect everything again, in the Data pane.",
    )


def _attempt(source: DataSource, content: bytes, progress: Progress) -> Reading | None:
    try:
        return read_source(source, content, progress)
    except InputError:
        return None


def _old_settings(source: DataSource, content: bytes) -> dict[str, Any]:
    encoding = source.encoding or old_encoding(content, source.sheet)
    return _OLD_DEFAULTS | ({"encoding": encoding} if encoding else {})


def _old_reading(source: DataSource, content: bytes, edition: object, progress: Progress) -> _Old | None:
    """None if version 1 refused the file."""
    source = source.replace(**_old_settings(source, content))
    first = None
    if edition != 2:
        with only(()) as skipped:
            first = _attempt(source, content, progress)
        if not skipped & _SECOND_EDITION:
            return _Old(first) if first else None
    with only(_SECOND_EDITION):
        second = _attempt(source, content, progress)
    if first is None or (second and second.detected.get("in_force") and not _fills_three_months(first)):
        return _Old(second) if second else None
    twins, names = _twins(first, second) if second else {}, {series.name for series in first.series}
    labels = {series.name: series.label for series in second.series} if second else {}
    labelled = [replace(each, label=labels.get(twins.get(each.name, ""), each.label)) for each in first.series]
    return _Old(replace(first, series=labelled), {twin: name for name, twin in twins.items() if twin not in names})


def _fills_three_months(reading: Reading) -> bool:
    """The first edition gave way where it took a list of changes for scattered days."""
    if any(series.unit != "D" for series in reading.series):
        return True
    known = np.isfinite([series.values for series in on_one_calendar(reading.series, "M").series.values()])
    return bool((known[:, :-2] & known[:, 1:-1] & known[:, 2:]).any())


def _twins(old: Reading, new: Reading) -> dict[str, str]:
    """By each old name, the name of a new series with the same numbers: its namesake, or else the first."""
    free: dict[object, list[str]] = {}
    for series in new.series:
        free.setdefault(numbers_of(series), []).append(series.name)
    twins = {}
    for series in old.series:
        if alike := free.get(numbers_of(series)):
            twins[series.name] = series.name if series.name in alike else alike[0]
            alike.remove(twins[series.name])
    return twins


def _explicit(
    study: Study, source: DataSource, content: bytes, old: Reading, progress: Progress
) -> tuple[DataSource, dict[str, str]] | None:
    """The source with the fewest settings by which today's importer gives the old series, and their names there."""
    kept = replace(old, series=old.kept_by(source))

    def reproduced(settings: Mapping[str, Any]) -> tuple[DataSource, dict[str, str]] | None:
        candidate = source.replace(**settings)
        try:
            new = study.reading(candidate, progress)
        except InputError:
            return None
        twins = _twins(kept, new)
        if len(twins) < len(kept.series) or new.frequency != old.frequency:
            return None
        return _keeping(candidate, twins, new), twins

    if unchanged := reproduced({}):
        return unchanged
    settings = _old_settings(source, content)
    for further in ({}, {"in_force": "no"}, {"date_columns": ()}):
        if reproduced(settings | further):
            settings |= further
            for key in list(settings):
                fewer = {other: value for other, value in settings.items() if other != key}
                if reproduced(fewer):
                    settings = fewer
            return reproduced(settings)
    return None


def _keeping(source: DataSource, twins: Mapping[str, str], new: Reading) -> DataSource:
    """Picks the twins of the old series from the new reading, under the names that the old ones had."""
    if source.keep is None and len(twins) < len(new.series):
        source = source.replace(keep=tuple(twins))
    if all(name == twin for name, twin in twins.items()):
        return source.without_unkept()
    given = {name: (source.rename or {}).get(name, name) for name in twins}
    corrections = tuple(correction for correction in source.corrections if correction.series in twins)
    source = _with_names(source.replace(rename=given, corrections=corrections), twins)
    return source.replace(rename={name: new for name, new in (source.rename or {}).items() if name != new} or None)


def _with_names(source: DataSource, names: Mapping[str, str]) -> DataSource:
    """With its series referred to by other names. What they are renamed to stays."""
    return source.replace(
        keep=source.keep and tuple(names.get(name, name) for name in source.keep),
        rename=source.rename and {names.get(name, name): new for name, new in source.rename.items()},
        corrections=tuple(each.replace(series=names.get(each.series, each.series)) for each in source.corrections),
    )


def _with_reading(held: Content, source: DataSource, old: Reading) -> StoredFile:
    reading = replace(old, settings=source.reading_settings, fingerprint=f"{old.fingerprint} format 1")
    others = held.readings if isinstance(held, StoredFile) else ()
    return StoredFile((*others, reading), bytes_of(held))


def _without_aliases(study: Study, aliases: Mapping[tuple[int, str], str], progress: Progress) -> Analysis:
    """Formulas and models with each alias replaced. It counted only where no series had that name, in any case."""
    analysis = study.analysis
    with suppress(InputError):  # the data cannot be read, and every result will say so
        joined = list(joined_names(analysis.data, [study.reading(source, progress) for source in analysis.data]))
        taken = {name.casefold() for names in joined for name in names.values()}
        meant = {
            alias: joined[index][name]
            for (index, alias), name in reversed(list(aliases.items()))
            if name in joined[index] and alias.casefold() not in taken
        }
        formulas = {}
        for name, text in analysis.series.items():
            formulas[name] = rename_in_text(text, lambda used: meant.get(used, used))
            for alias in [alias for alias in meant if alias.casefold() == name.casefold()]:
                del meant[alias]
        return analysis.replace(series=formulas, model=tuple(replace_series(model, meant) for model in analysis.model))
    return analysis
