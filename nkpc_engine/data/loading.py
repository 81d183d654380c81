"""From the bytes of data files to one dataset."""

import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from nkpc_engine.data.corrections import corrected, corrected_before_joining
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.examples import read_example
from nkpc_engine.data.formats import FORMATS
from nkpc_engine.data.layouts.table import some
from nkpc_engine.data.limits import check_size
from nkpc_engine.data.names import unused
from nkpc_engine.data.observations import lowest_frequency, on_one_calendar
from nkpc_engine.data.parsed import Files, Reading, bytes_of, stored_reading
from nkpc_engine.data.reading import check_names, read_source
from nkpc_engine.data.source import Correction, DataSource
from nkpc_engine.errors import InputError, suggestion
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
    for source, reading, names in zip(sources, readings, joined_names(sources, readings), strict=True):
        remarks = [*reading.notes, *_idle_corrections(source, reading)]
        for series in reading.kept_by(source):
            corrections = [correction for correction in source.corrections if correction.series == series.name]
            named = replace(series, name=names[series.name], aggregate=source.aggregate)
            named, rest = corrected_before_joining(named, corrections, frequency, remarks)
            joined.append(named)
            if rest:
                waiting[named.name] = rest
        wanted = {name: (source.rename or {}).get(name, name) for name in names}
        if clashes := [f"{wanted[name]} is called {given}" for name, given in names.items() if given != wanted[name]]:
            remarks.append(f"An earlier source has the same names, so here {some(clashes)}.")
        notes += [f"{source.title}: {remark}" if len(sources) > 1 else remark for remark in remarks]
    return corrected(on_one_calendar(joined, frequency, notes), waiting)


def origin(name: str, sources: Sequence[DataSource], files: Files) -> tuple[int, str]:
    """Which source an imported series comes from, and what it is called there before any renaming."""
    for index, names in enumerate(joined_names(sources, [reading_of(source, files) for source in sources])):
        for name_in_file, given in names.items():
            if given == name:
                return index, name_in_file
    raise InputError(f"No source holds a series called '{name}'.")


def joined_names(sources: Sequence[DataSource], readings: Sequence[Reading]) -> Iterator[dict[str, str]]:
    """For each source, the name of each kept series by that in its file. One that an earlier source has is numbered."""
    earlier: set[str] = set()
    for source, reading in zip(sources, readings, strict=True):
        with _naming(source):
            names = _kept_names(source, reading)
        taken = earlier | set(names.values())
        for name_in_file, name in names.items():
            if name in earlier:
                names[name_in_file] = unused(name, taken)
                taken.add(names[name_in_file])
        earlier = taken
        yield names


def _kept_names(source: DataSource, reading: Reading) -> dict[str, str]:
    known, rename = dict.fromkeys(series.name for series in reading.series), source.rename or {}
    for name in (*(source.keep or ()), *rename):
        if name not in known:
            raise InputError(f"There is no series '{name}' to keep or rename.{suggestion(name, known)}")
    kept = [series.name for series in reading.kept_by(source)]
    check_names([rename.get(name, name) for name in kept])
    return {name: rename.get(name, name) for name in kept}


def _idle_corrections(source: DataSource, reading: Reading) -> list[str]:
    known = {series.name for series in reading.series}
    return [
        f"A correction is not applied: there is no series '{correction.series}'."
        for correction in source.corrections
        if correction.series not in known
    ]


@contextmanager
def _naming(source: DataSource) -> Iterator[None]:
    try:
        yield
    except InputError as fault:
        raise InputError(f"{source.title}: {fault}") from fault
