"""From the bytes of data files to one dataset."""

import stat
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from nkpc_engine.data.corrections import corrected, corrected_before_joining
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.examples import read_example
from nkpc_engine.data.formats import FORMATS
from nkpc_engine.data.layouts.table import some
from nkpc_engine.data.limits import check_size
from nkpc_engine.data.names import unused
from nkpc_engine.data.observations import Observations, lowest_frequency, on_one_calendar
from nkpc_engine.data.periods import Frequency
from nkpc_engine.data.reading import own_names, picked, read_source
from nkpc_engine.data.source import Correction, DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress, part, silent

DATA_SUFFIXES = tuple(suffix for known in FORMATS for suffix in known.suffixes)
"""The endings of data files, in lower case and with their dots."""


class _Loaded(NamedTuple):
    series: list[Observations]
    frequency: Frequency | None
    notes: list[str]
    corrections: dict[str, list[Correction]]
    """By the names of `series`."""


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


def load_sources(sources: Sequence[DataSource], files: Mapping[str, bytes], progress: Progress = silent) -> Dataset:
    """Read and join the sources. `files` holds the bytes of each `source.file` that could be read."""
    loaded = [_load(source, files, part(progress, index, len(sources))) for index, source in enumerate(sources)]
    frequencies = [each.frequency for each in loaded]
    if None in frequencies and any(frequencies):
        raise InputError(
            f"{sources[frequencies.index(None)].title} has no dates, so it cannot be joined to dated data. "
            "Give it a start, such as 1990Q1."
        )
    joined, notes = [], []
    waiting: dict[str, list[Correction]] = {}
    frequency = lowest_frequency(frequencies)
    for source, each, names in zip(sources, loaded, _free_names([each.series for each in loaded]), strict=True):
        for own in each.series:
            series, rest = corrected_before_joining(
                replace(own, name=names[own.name]), each.corrections.get(own.name, ()), frequency, each.notes
            )
            joined.append(series)
            waiting |= {series.name: rest} if rest else {}
        if clashes := [f"{own} is called {name}" for own, name in names.items() if own != name]:
            each.notes.append(f"An earlier source has the same names, so here {some(clashes)}.")
        notes += [f"{source.title}: {remark}" if len(sources) > 1 else remark for remark in each.notes]
    return corrected(on_one_calendar(joined, frequency, notes), waiting)


def origin(name: str, sources: Sequence[DataSource], files: Mapping[str, bytes]) -> tuple[int, str]:
    """Which source an imported series comes from, and what it is called there before any renaming."""
    for index, names in enumerate(_free_names([_load(source, files, silent).series for source in sources])):
        for own in (own for own, given in names.items() if given == name):
            return index, next((old for old, new in (sources[index].rename or {}).items() if new == own), own)
    raise InputError(f"No source holds a series called '{name}'.")


def _free_names(sources: Sequence[Sequence[Observations]]) -> Iterator[dict[str, str]]:
    """For each source, the name that each series gets. One that an earlier source has taken is numbered."""
    earlier: set[str] = set()
    for found in sources:
        names = {series.name: series.name for series in found}
        taken = earlier | set(names)
        for name in names:
            if name in earlier:
                names[name] = unused(name, taken)
                taken.add(names[name])
        earlier = taken
        yield names


def _load(source: DataSource, files: Mapping[str, bytes], progress: Progress) -> _Loaded:
    if (source.example is None) == (source.file is None):
        raise InputError("Each [[data]] entry needs either a file or an example, and not both.")
    if source.example:
        found = [replace(series, aggregate=source.aggregate) for series in read_example(source.example)]
        return _kept(found, source, lowest_frequency(["Q", source.frequency]), [])
    if source.file is None or source.file not in files:
        raise InputError(f"The data file {source.file} was not found. Put it back, or reload it from where it is now.")
    try:
        findings = read_source(source, files[source.file], progress)
        return _kept(findings.series, source, findings.settings.frequency, findings.notes)
    except InputError as fault:
        raise InputError(f"{source.title}: {fault}") from fault


def _kept(found: list[Observations], source: DataSource, frequency: Frequency | None, notes: list[str]) -> _Loaded:
    known = own_names(found)
    rename = {known.get(name): new for name, new in (source.rename or {}).items()}
    corrections: dict[str, list[Correction]] = {}
    for correction in source.corrections:
        if (own := known.get(correction.series)) is None:
            notes.append(f"A correction is not applied: there is no series '{correction.series}'.")
        elif source.keep is None or own in map(known.get, source.keep):
            corrections.setdefault(rename.get(own, own), []).append(correction)
    return _Loaded(picked(found, source), frequency, notes, corrections)
