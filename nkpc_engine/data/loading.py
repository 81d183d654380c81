"""From the bytes of data files to one dataset."""

import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from nkpc_engine.data.corrections import corrected, corrected_before_joining
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.examples import read_example
from nkpc_engine.data.formats import FORMATS
from nkpc_engine.data.limits import check_size
from nkpc_engine.data.names import unused
from nkpc_engine.data.observations import lowest_frequency, on_one_calendar
from nkpc_engine.data.origins import find_origins
from nkpc_engine.data.parsed import Files, Reading, bytes_of, stored_reading
from nkpc_engine.data.places import identities
from nkpc_engine.data.reading import check_names, read_source
from nkpc_engine.data.source import Correction, DataSource
from nkpc_engine.errors import InputError, some, suggestion
from nkpc_engine.progress import Progress, part, silent

DATA_SUFFIXES = tuple(suffix for known in FORMATS for suffix in known.suffixes)
"""The endings of data files, in lower case and with their dots."""


def read_bytes(path: Path) -> bytes:
    """The content of a data file, within the limit on size."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(
                f"It is {'a folder' if stat.S_ISDIR(status.st_mode) else 'not a file'}. Choose a data file."
            )
        check_size(status.st_size)
        return path.read_bytes()
    except InputError as fault:
        raise InputError(f"{path}: {fault}") from None
    except FileNotFoundError:
        raise InputError(f"The file {path} does not exist. Check its name and folder.") from None
    except PermissionError:
        raise InputError(f"There is no permission to read {path}. If another program has it open, close it.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"The file {path} could not be read: {getattr(error, 'strerror', None) or error}.") from None


def load_sources(sources: Sequence[DataSource], files: Files, progress: Progress = silent) -> Dataset:
    """Read and join the sources."""
    readings = [reading_of(source, files, part(progress, index, len(sources))) for index, source in enumerate(sources)]
    return join_sources(sources, readings)


def reading_of(source: DataSource, files: Files, progress: Progress = silent) -> Reading:
    """The stored reading if there is one, or else one of the file's bytes."""
    if (source.example is None) == (source.file is None):
        raise InputError("Each [[data]] entry needs either a file or an example, and not both.")
    if source.example:
        return Reading(source.reading_settings, lowest_frequency(["Q", source.frequency]), read_example(source.example))
    if source.file is None or source.file not in files:
        raise InputError(f"The data file {source.file} was not found. Put it back, or reload it from where it is now.")
    if reading := stored_reading(source, files):
        return reading
    if (content := bytes_of(files[source.file])) is None:
        raise InputError(f"{source.title} is stored as it was read with other settings. Reload it to apply these.")
    with _naming(source):
        return read_source(source, content, progress)


def join_sources(sources: Sequence[DataSource], readings: Sequence[Reading]) -> Dataset:
    """Pick, rename, correct and aggregate the series of each source."""
    frequencies = [reading.frequency for reading in readings]
    if None in frequencies and any(frequencies):
        raise InputError(
            f"{sources[frequencies.index(None)].title} has no dates, so it cannot be joined to dated data. "
            "Give it a start, such as 1990Q1."
        )
    joined, notes = [], []
    waiting: dict[str, list[Correction]] = {}
    frequency = lowest_frequency(frequencies)
    dropped: dict[str, None] = {}
    spellings, all_names = unit_spellings(sources, readings), list(joined_names(sources, readings))
    unwanted = {
        units.get(unit, unit) for source, units in zip(sources, spellings, strict=True) for unit in source.drop_units
    }
    for source, reading, names, units in zip(sources, readings, all_names, spellings, strict=True):
        remarks = [*reading.notes, *_idle_corrections(source, reading)]
        for series in reading.kept_by(source):
            unit = units.get(series.panel_unit or source.unit_name or "", "")
            if unit and unit in unwanted:
                dropped[unit] = None
                continue
            corrections = [
                correction.replace(unit=unit or None)
                for correction in source.corrections
                if (correction.series, correction.unit or "") == (series.name, series.panel_unit)
            ]
            named = replace(series, name=names[series.name], aggregate=source.aggregate, panel_unit=unit)
            named, rest = corrected_before_joining(named, corrections, frequency, remarks)
            joined.append(named)
            if rest:
                waiting.setdefault(named.name, []).extend(rest)
        wanted = {name: (source.rename or {}).get(name, name) for name in names}
        if clashes := [f"{wanted[name]} is called {given}" for name, given in names.items() if given != wanted[name]]:
            remarks.append(f"An earlier source has the same names, so here {some(clashes)}.")
        if respelled := [f"{spelling} is {unit}" for spelling, unit in units.items() if spelling != unit]:
            remarks.append(f"Its units were matched to an earlier source's: {some(respelled)}.")
        notes += [f"{source.title}: {remark}" if len(sources) > 1 else remark for remark in remarks]
    if dropped and not any(series.panel_unit for series in joined):
        raise InputError("Every unit of the panel is left out. Keep at least one (drop_units).")
    data = replace(on_one_calendar(joined, frequency, notes), origins=find_origins(sources, all_names))
    return corrected(replace(data, dropped_units=tuple(dropped)), waiting)


def unit_spellings(sources: Sequence[DataSource], readings: Sequence[Reading]) -> list[dict[str, str]]:
    """For each source, what each of its units is called once they are joined: what the first source to have it does."""
    first: dict[str, str] = {}
    named = identities({source.unit_name for source in sources if source.unit_name})
    spellings = []
    for source, reading in zip(sources, readings, strict=True):
        keys = identities(dict.fromkeys(series.panel_unit for series in reading.series if series.panel_unit))
        if source.unit_name and keys:
            raise InputError(f"{source.title} is a panel already, so it cannot be the one unit '{source.unit_name}'.")
        if source.unit_name:
            keys = {source.unit_name: named[source.unit_name]}
        spellings.append({unit: first.setdefault(key, unit) for unit, key in keys.items()})
    return spellings


class Origin(NamedTuple):
    """Where an imported series comes from."""

    source: int
    name: str
    """Before any renaming."""
    units: dict[str, str | None]
    """For each unit that it supplies, what the source's corrections call it. Other data have the one unit ""."""


def origins(name: str, sources: Sequence[DataSource], files: Files) -> list[Origin]:
    """There are several if files are stacked as units."""
    readings = [reading_of(source, files) for source in sources]
    named = zip(sources, readings, joined_names(sources, readings), unit_spellings(sources, readings), strict=True)
    suppliers = []
    for index, (source, reading, names, units) in enumerate(named):
        if members := [series for series in reading.series if names.get(series.name) == name]:
            in_file = {units.get(s.panel_unit or source.unit_name or "", ""): s.panel_unit or None for s in members}
            suppliers.append(Origin(index, members[0].name, in_file))
    if not suppliers:
        raise InputError(f"No source holds a series called '{name}'.")
    return suppliers


def joined_names(sources: Sequence[DataSource], readings: Sequence[Reading]) -> Iterator[dict[str, str]]:
    """For each source, the name of each kept series by that in its file.

    A name that an earlier source has is numbered, unless the two hold it for different units of a panel.
    """
    earlier: dict[str, set[str]] = {}
    for source, reading, units in zip(sources, readings, unit_spellings(sources, readings), strict=True):
        with _naming(source):
            names = _kept_names(source, reading)
        covered: dict[str, set[str]] = {}
        for series in reading.series:
            covered.setdefault(series.name, set()).add(units.get(series.panel_unit or source.unit_name or "", ""))
        taken = {*earlier, *names.values()}
        for name_in_file, name in names.items():
            mine = covered[name_in_file]
            if name in earlier and ("" in mine | earlier[name] or mine & earlier[name]):
                names[name_in_file] = unused(name, taken)
                taken.add(names[name_in_file])
        for name_in_file, name in names.items():
            earlier.setdefault(name, set()).update(covered[name_in_file])
        yield names


def _kept_names(source: DataSource, reading: Reading) -> dict[str, str]:
    known, rename = dict.fromkeys(series.name for series in reading.series), source.rename or {}
    for name in (*(source.keep or ()), *rename):
        if name not in known:
            raise InputError(f"There is no series '{name}' to keep or rename.{suggestion(name, known)}")
    kept = dict.fromkeys(series.name for series in reading.kept_by(source))
    check_names([rename.get(name, name) for name in kept])
    return {name: rename.get(name, name) for name in kept}


def _idle_corrections(source: DataSource, reading: Reading) -> list[str]:
    known = {(series.name, series.panel_unit) for series in reading.series}
    return [
        f"A correction is not applied: there is no series '{correction.series}'{_of_unit(correction, source)}."
        for correction in source.corrections
        if (correction.series, correction.unit or "") not in known
    ]


def _of_unit(correction: Correction, source: DataSource) -> str:
    if correction.unit:
        return f" for {correction.unit}"
    return " that is common to all units" if source.unit else ""


@contextmanager
def _naming(source: DataSource) -> Iterator[None]:
    try:
        yield
    except InputError as fault:
        raise InputError(f"{source.title}: {fault}") from fault
