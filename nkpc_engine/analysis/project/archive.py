"""The `.nkpc` project: a zip of the analysis file, its data and its costly results. Nothing is extracted to disk."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import msgspec

from nkpc_engine.analysis.memo import Memo
from nkpc_engine.analysis.migration.readings import keep_readings
from nkpc_engine.analysis.project.data_files import (
    ANALYSIS,
    Place,
    example_content,
    example_name,
    file_names,
    in_their_places,
    inner_names,
    places,
    renamed,
    self_contained,
)
from nkpc_engine.analysis.project.results import Unreadable, decode_result, encode_result, is_stored
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.toml_file import read_analysis, read_tables
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.limits import MAX_UNPACKED_BYTES, MEGABYTE
from nkpc_engine.data.parsed import Content, Reading, StoredFile, decode_reading
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress, silent
from nkpc_engine.version import __version__

if TYPE_CHECKING:
    from nkpc_engine.analysis.migration.results import Successor

PROJECT_SUFFIX = ".nkpc"
PROJECT_FORMAT = 2
MAX_PROJECT_BYTES = MAX_UNPACKED_BYTES

_MANIFEST = "project.json"
_ROOM_FOR_RESULTS = 150 * MEGABYTE
_DAMAGED = "The project is damaged, or is not a project: {}. It was left as it is. Try a backup, or a fresh copy."
# zipfile raises RuntimeError for a member with a password, and NotImplementedError for an unknown feature.
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError)


class Opened(NamedTuple):
    study: Study
    notes: tuple[str, ...] = ()
    """What the user should know, such as results that were set aside."""
    faults: tuple[str, ...] = ()
    """Why a data file could not be had. The study opens without it."""


class _StoredResult(msgspec.Struct):
    key: str
    folder: str
    version: str


class _StoredData(msgspec.Struct):
    file: str
    """The inner name of the file that the series were read from."""
    digest: str
    fingerprint: str
    check: str
    """The member's own digest. Stored results do not hold for a member that was edited."""


class Manifest(msgspec.Struct):
    format: int
    version: str
    results: tuple[_StoredResult, ...] = ()
    places: dict[str, Place] = {}
    data: dict[str, _StoredData] = {}
    packed_from: str = ""
    """Stands for the file from which `nkpc pack` made the project. Any other save leaves it out."""


class Archive:
    """The members of a zip, read into memory within one limit on their total size."""

    def __init__(self, content: bytes) -> None:
        with _as_damage("it is not a whole zip archive"):
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        self._sizes = {member.filename: member.file_size for member in self._zip.infolist()}
        self._room = MAX_PROJECT_BYTES

    def __contains__(self, name: str) -> bool:
        return name in self._sizes

    def read(self, name: str) -> bytes:
        if name not in self:
            raise InputError(_DAMAGED.format(f"it holds no {name}"))
        if self._sizes[name] > self._room:
            raise InputError(f"The project unpacks to more than the limit of {MAX_PROJECT_BYTES // MEGABYTE} MB.")
        self._room -= self._sizes[name]
        # Other methods unpack a whole block at once, however little is asked for.
        if self._zip.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(_DAMAGED.format(f"its {name} is compressed in an unusual way"))
        with _as_damage(f"its {name} cannot be read"), self._zip.open(name) as member:
            return member.read(self._sizes[name] + 1)


def pack_project(
    study: Study,
    progress: Progress = silent,
    extra: Mapping[str, bytes] | None = None,
    folder: Path | None = None,
    whole: bool = False,
    packed_from: str = "",
) -> bytes:
    """The bytes of the project. Equal studies give equal bytes.

    Given the `folder` that it goes to, the project remembers where its data files came from. With `whole` it
    holds those files' bytes, where they are at hand, and not just the kept series.
    """
    members, parcels = self_contained(study, progress, whole)
    members |= extra or {}
    data = {
        name: _StoredData(file, reading.digest, reading.fingerprint, hashlib.sha256(members[name]).hexdigest())
        for name, file, reading in parcels
    }
    room = MAX_PROJECT_BYTES - MEGABYTE - sum(map(len, members.values()))
    if room < 0:
        raise InputError(
            f"The data are larger than a project's limit of {MAX_PROJECT_BYTES // MEGABYTE} MB. Remove a data file, "
            "or save an analysis file, which only points to them."
        )
    stored, results = _result_members(study.memo, min(room, _ROOM_FOR_RESULTS))
    known = places(file_names(study.analysis), folder) if folder else {}
    manifest = Manifest(PROJECT_FORMAT, __version__, stored, known, data, packed_from)
    members = {_MANIFEST: msgspec.json.format(msgspec.json.encode(manifest)), **members, **results}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for index, (name, content) in enumerate(members.items()):
            progress(index / len(members))
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return buffer.getvalue()


def unpack_project(archive: Archive, progress: Progress = silent, folder: Path | None = None) -> Opened:
    """The study in a project. Its data come from the archive alone, whatever paths its analysis names."""
    manifest, text = read_manifest(archive), archive.read(ANALYSIS)
    analysis, offers = read_analysis(text)
    study = _with_data(analysis, archive, manifest.data)
    absent = [name for name in file_names(study.analysis) if name not in study.files]
    study = renamed(study, inner_names(file_names(study.analysis)))  # so that no later step follows a path out of it
    study = in_their_places(study, manifest.places, folder) if folder else study
    study, notes = _with_own_examples(study, archive)
    tables = read_tables(text)
    study, reading_notes = keep_readings(study, tables, progress)
    study = study.with_tests_named(progress)
    successors = {}
    if manifest.format == 1 and manifest.results:
        from nkpc_engine.analysis.migration import results  # it imports the experiments

        successors = results.successors(study, tables)
    notes += _restore_results(archive, manifest.results, successors, study.memo, progress)
    faults = tuple(f"The project holds no copy of the data file {name}. Import that file again." for name in absent)
    return Opened(study, (*offers, *reading_notes, *notes), faults)


def _with_data(analysis: Analysis, archive: Archive, stored: Mapping[str, _StoredData]) -> Study:
    """Each source takes the name of the file that its series were read from."""
    readings: dict[str, list[Reading]] = {}
    for name in file_names(analysis):
        if name in stored and name in archive:
            content, about = archive.read(name), stored[name]
            check = hashlib.sha256(content).hexdigest()
            fingerprint = about.fingerprint if check == about.check else check
            reading = replace(decode_reading(content), digest=about.digest, fingerprint=fingerprint)
            readings.setdefault(about.file, []).append(reading)
    analysis = renamed(Study(analysis), {name: about.file for name, about in stored.items()}).analysis
    files: dict[str, Content] = {}
    for name in file_names(analysis):
        original = archive.read(name) if name in archive else None
        if name in readings:
            files[name] = StoredFile(tuple(readings[name]), original)
        elif original is not None:
            files[name] = original
    return Study(analysis, files)


@contextmanager
def _as_damage(cause: str) -> Iterator[None]:
    try:
        yield
    except _ZIP_FAULTS as error:
        raise InputError(_DAMAGED.format(cause)) from error


def read_manifest(archive: Archive) -> Manifest:
    content = archive.read(_MANIFEST)
    with _as_damage(f"its {_MANIFEST} cannot be read"):
        plain = json.loads(content)
    match plain:
        case {"format": int(number)} if number > PROJECT_FORMAT:
            raise InputError(
                f"The project has format {number}, from a newer version of NKPC Workbench. This version reads format "
                f"{PROJECT_FORMAT}. Update the program to open it. The file was left as it is."
            )
    try:
        return msgspec.convert(plain, Manifest)
    except msgspec.ValidationError as error:
        raise InputError(_DAMAGED.format(f"its {_MANIFEST} is not valid")) from error


def _with_own_examples(study: Study, archive: Archive) -> tuple[Study, list[str]]:
    """Another version may bundle another vintage of an example, which must not change the project's numbers."""
    sources: list[DataSource] = []
    files, notes = dict(study.files), []
    for source in study.analysis.data:
        if source.example and (name := example_name(source.example)) in archive:
            content = archive.read(name)
            if content != example_content(source.example):
                notes.append(f"{source.title}: this version's data differ, so the project's own copy is used.")
                source, files[name] = source.replace(example=None, file=name), content
        sources.append(source)
    return Study(study.analysis.replace(data=tuple(sources)), files), notes


def _result_members(memo: Memo, room: int) -> tuple[tuple[_StoredResult, ...], dict[str, bytes]]:
    """The most recently used results that fit."""
    stored: list[_StoredResult] = []
    members: dict[str, bytes] = {}
    for key, result in reversed(memo.kept().items()):
        if not is_stored(key):
            continue
        files = encode_result(result)
        size = sum(map(len, files.values()))
        if size <= room:
            room -= size
            folder = f"results/{key.replace(':', '-')}"
            stored.append(_StoredResult(key, folder, __version__))
            members |= {f"{folder}/{name}": content for name, content in files.items()}
    return tuple(sorted(stored, key=lambda result: result.key)), dict(sorted(members.items()))


def _restore_results(
    archive: Archive,
    stored: tuple[_StoredResult, ...],
    successors: Mapping[str, "Successor"],
    memo: Memo,
    progress: Progress,
) -> list[str]:
    causes = []
    for index, result in enumerate(stored):
        progress(index / len(stored))
        successor = successors.get(result.key)
        if successor is None and result.version != __version__:
            causes.append(f"came from version {result.version[:20]}, not this {__version__},")
            continue
        try:
            restored = _read_result(archive, result)
        except Unreadable:
            causes.append("could not be read")
            continue
        if successor is None:
            memo.put(result.key, restored, keep=True)
        else:
            memo.put(successor.key, successor.adopt(restored), keep=True)
    return [
        f"Stored results that {cause} were set aside ({causes.count(cause)} of {len(stored)}). Run them again."
        for cause in dict.fromkeys(causes)
    ]


def _read_result(archive: Archive, result: _StoredResult) -> object:
    return decode_result(result.key, lambda name: archive.read(f"{result.folder}/{name}"))
