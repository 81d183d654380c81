"""The names of a study's data files, as they change between the disk, a project and an analysis file."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import NamedTuple

import msgspec

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.toml_file import format_analysis
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.parsed import PARSED_SUFFIX, Reading, bytes_of, encode_reading, stored_reading
from nkpc_engine.data.source import DataSource, Example
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress, silent
from nkpc_engine.resources import resource

ANALYSIS = "analysis.toml"

_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def file_names(analysis: Analysis) -> list[str]:
    """Each once: two sheets of a workbook are two sources of one file."""
    return list(dict.fromkeys(source.file for source in analysis.data if source.file))


def renamed(study: Study, names: Mapping[str, str]) -> Study:
    """The study with its data files under other names. Its results stay valid."""
    sources = tuple(
        source.replace(file=names[source.file]) if source.file and source.file in names else source
        for source in study.analysis.data
    )
    used = [name for name in file_names(study.analysis) if name in study.files]
    files = {names.get(name, name): study.files[name] for name in used}
    return replace(study, analysis=study.analysis.replace(data=sources), files=files)


def portable_name(text: str) -> str:
    """Text made fit to be a file's name on any system."""
    name = _FORBIDDEN.sub("_", text).encode()[-160:].decode(errors="ignore").strip(" .") or "unnamed"
    return f"_{name}" if _DEVICE.match(name) else name


def names_to_try(file: str) -> Iterator[str]:
    """The file's own name without its folders, then `name-2.csv`, `name-3.csv` and so on."""
    name = PurePosixPath(portable_name(PureWindowsPath(file).name))
    yield name.name
    for number in count(2):
        yield f"{name.stem}-{number}{name.suffix}"


def inner_names(files: Iterable[str]) -> dict[str, str]:
    """A name under `data/` for each file, which says nothing of the machine that it came from."""
    names: dict[str, str] = {}
    for file in files:
        names[file] = _free_inner_name(file, names.values())
    return names


def _free_inner_name(file: str, taken: Iterable[str]) -> str:
    folded = {name.casefold() for name in taken}
    return next(inner for name in names_to_try(file) if (inner := f"data/{name}").casefold() not in folded)


class Place(msgspec.Struct):
    """Where a project's data file came from."""

    path: str
    """From the project's folder."""
    check: str
    """A digest of the whole path. Once the project has moved, `path` may lead to a stranger."""


def places(files: Iterable[str], folder: Path) -> dict[str, Place]:
    """By inner name, for the files that have a place on disk."""
    known = {}
    for file, inner in inner_names(files).items():
        if os.path.isabs(file):
            whole = os.path.normpath(file)
            with suppress(ValueError):  # another drive on Windows
                file = os.path.relpath(whole, os.path.realpath(folder))
            known[inner] = Place(Path(file).as_posix().encode(errors="replace").decode(), path_digest(whole))
    return known


def in_their_places(study: Study, known: Mapping[str, Place], folder: Path) -> Study:
    """The data files under the paths that they came from, where those still hold. Nothing is read from there."""
    paths = {inner: located(place.path, folder) for inner, place in known.items()}
    names = {inner: path for inner, path in paths.items() if path_digest(path) == known[inner].check}
    return renamed(study, names) if len(set(names.values())) == len(names) else study


def located(name: str, folder: Path) -> str:
    """The folder's links are followed first, as the system does when it meets `..`."""
    return os.path.normpath(os.path.join(os.path.realpath(folder), name))


def path_digest(path: str) -> str:
    return hashlib.sha256(os.path.normcase(path).encode(errors="backslashreplace")).hexdigest()[:16]


def example_name(example: Example) -> str:
    return f"data/examples/{example}.csv"


def example_content(example: Example) -> bytes:
    """With the same line ends on every system."""
    return resource("data", f"{example}.csv").read_text(encoding="utf-8").encode()


class Parcel(NamedTuple):
    """The kept series of one reading, as a member of a project or a package."""

    name: str
    file: str
    """The file that it was read from, by its inner name."""
    reading: Reading


def kept_reading(study: Study, source: DataSource, progress: Progress = silent) -> Reading:
    """With only the series that this source, or another with the same reading, keeps. No note names the others."""
    reading = study.reading(source, progress)
    alike = [
        other
        for other in study.analysis.data
        if (other.file, other.reading_settings) == (source.file, source.reading_settings)
    ]
    kept = {series.name for other in alike for series in reading.kept_by(other)}
    private = {*reading.other_sheets}
    for series in reading.series:
        if series.name not in kept:
            private |= {series.name, series.label}
    private -= {"", *(series.label for series in reading.series if series.name in kept)}
    notes = [note for note in reading.notes if not any(_mentions(note, name) for name in private)]
    return replace(reading, series=[series for series in reading.series if series.name in kept], notes=notes)


def _mentions(note: str, name: str) -> bool:
    if len(name) > 24:  # notes cut long titles short
        return name[:24] in note
    return name in note and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", note) is not None


def parsed_name(file: str) -> str:
    return file if file.endswith(PARSED_SUFFIX) else file + PARSED_SUFFIX


def self_contained(
    study: Study, progress: Progress = silent, whole: bool = False
) -> tuple[dict[str, bytes], list[Parcel]]:
    """The analysis file and its kept series, as the files of one folder. A source that cannot be read has no file.

    With `whole`, nothing is parsed or left out: bytes are stored as they are, under their inner names.
    """
    inner = inner_names(file_names(study.analysis))
    members: dict[str, bytes] = {}
    parcels: list[Parcel] = []
    sources = []
    for source in study.analysis.data:
        name = inner.get(source.file or "")
        if source.example:
            members[example_name(source.example)] = example_content(source.example)
        if name and whole and (content := bytes_of(study.files.get(source.file or ""))) is not None:
            members[name] = content
        if name and (not whole or stored_reading(source, study.files)):
            with suppress(InputError):
                name = _parcel(parcels, name, kept_reading(study, source, progress), inner.values()).name
        sources.append((source if whole else source.without_unkept()).replace(file=name))
    members |= {parcel.name: encode_reading(parcel.reading) for parcel in parcels}
    return {ANALYSIS: format_analysis(study.analysis.replace(data=tuple(sources))).encode(), **members}, parcels


def _parcel(parcels: list[Parcel], file: str, reading: Reading, inner: Iterable[str]) -> Parcel:
    """The one that holds this reading, which is added if it is new."""
    for parcel in parcels:
        if (parcel.file, parcel.reading.settings) == (file, reading.settings):
            return parcel
    parcels.append(Parcel(_free_inner_name(parsed_name(file), [*inner, *(p.name for p in parcels)]), file, reading))
    return parcels[-1]
