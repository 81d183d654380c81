"""The `.nkpc` project: a zip of the analysis file, its data and its costly results. Nothing is extracted to disk."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec

from nkpc_engine.analysis.memo import Memo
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
from nkpc_engine.analysis.toml_file import read_analysis
from nkpc_engine.data.limits import MAX_UNPACKED_BYTES, MEGABYTE
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress, silent
from nkpc_engine.version import __version__

PROJECT_SUFFIX = ".nkpc"
PROJECT_FORMAT = 1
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


class _Manifest(msgspec.Struct):
    format: int
    version: str
    results: tuple[_StoredResult, ...] = ()
    places: dict[str, Place] = {}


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
    study: Study, progress: Progress = silent, extra: Mapping[str, bytes] | None = None, folder: Path | None = None
) -> bytes:
    """The bytes of the project. Equal studies give equal bytes.

    Given the `folder` that it goes to, the project remembers where its data files came from.
    """
    members = {**self_contained(study), **(extra or {})}
    room = MAX_PROJECT_BYTES - MEGABYTE - sum(map(len, members.values()))
    if room < 0:
        raise InputError(
            f"The data are larger than a project's limit of {MAX_PROJECT_BYTES // MEGABYTE} MB. Remove a data file, "
            "or save an analysis file, which only points to them."
        )
    stored, results = _result_members(study.memo, min(room, _ROOM_FOR_RESULTS))
    known = places(file_names(study.analysis), folder) if folder else {}
    manifest = msgspec.json.format(msgspec.json.encode(_Manifest(PROJECT_FORMAT, __version__, stored, known)))
    members = {_MANIFEST: manifest, **members, **results}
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
    manifest = _read_manifest(archive.read(_MANIFEST))
    analysis, offers = read_analysis(archive.read(ANALYSIS))
    absent = [name for name in file_names(analysis) if name not in archive]
    study = Study(analysis, {name: archive.read(name) for name in file_names(analysis) if name in archive})
    study = renamed(study, inner_names(file_names(analysis)))  # so that no later step follows a path out of it
    study = in_their_places(study, manifest.places, folder) if folder else study
    study, notes = _with_own_examples(study, archive)
    notes += _restore_results(archive, manifest.results, study.memo, progress)
    faults = tuple(f"The project holds no copy of the data file {name}. Import that file again." for name in absent)
    return Opened(study.with_tests_named(progress), (*offers, *notes), faults)


@contextmanager
def _as_damage(cause: str) -> Iterator[None]:
    try:
        yield
    except _ZIP_FAULTS as error:
        raise InputError(_DAMAGED.format(cause)) from error


def _read_manifest(content: bytes) -> _Manifest:
    with _as_damage(f"its {_MANIFEST} cannot be read"):
        plain = json.loads(content)
    match plain:
        case {"format": int(number)} if number > PROJECT_FORMAT:
            raise InputError(
                f"The project has format {number}, from a newer version of NKPC Workbench. This version reads format "
                f"{PROJECT_FORMAT}. Update the program to open it. The file was left as it is."
            )
    try:
        return msgspec.convert(plain, _Manifest)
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


def _restore_results(archive: Archive, stored: tuple[_StoredResult, ...], memo: Memo, progress: Progress) -> list[str]:
    causes = []
    for index, result in enumerate(stored):
        progress(index / len(stored))
        if result.version != __version__:
            causes.append(f"came from version {result.version[:20]}, not this {__version__},")
            continue
        try:
            memo.put(result.key, _read_result(archive, result), keep=True)
        except Unreadable:
            causes.append("could not be read")
    return [
        f"Stored results that {cause} were set aside ({causes.count(cause)} of {len(stored)}). Run them again."
        for cause in dict.fromkeys(causes)
    ]


def _read_result(archive: Archive, result: _StoredResult) -> object:
    return decode_result(result.key, lambda name: archive.read(f"{result.folder}/{name}"))
