"""The autosaved copy of unsaved work: a project that also remembers where its files came from."""

from pathlib import Path
from typing import NamedTuple

import msgspec

from nkpc_engine.analysis.opening import read_document
from nkpc_engine.analysis.project.archive import Archive, Opened, pack_project, unpack_project
from nkpc_engine.analysis.project.data_files import file_names, inner_names, renamed
from nkpc_engine.analysis.study import Study
from nkpc_engine.atomic import write_file
from nkpc_engine.errors import InputError

_ORIGIN = "origin.json"

Stamp = tuple[int, int] | None
"""When a file was written, in nanoseconds, and its size: enough to tell that it was written again. None for no file."""


class Home(NamedTuple):
    """The file that work belongs to, and the version of it that the work began from."""

    path: Path | None
    stamp: Stamp


class _Origin(msgspec.Struct):
    path: str | None
    files: dict[str, str]
    """Each data file's own name, by its name in the project."""
    stamp: Stamp = None


def file_stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def write_recovery(copy: Path, study: Study, home: Home) -> None:
    """The copy keeps the files' bytes, so that restored work can still be read with other settings."""
    names = {inner: name for name, inner in inner_names(file_names(study.analysis)).items()}
    origin = msgspec.json.encode(_Origin(str(home.path) if home.path else None, names, home.stamp))
    write_file(copy, pack_project(study, extra={_ORIGIN: origin}, whole=True))


def read_recovery(copy: Path) -> tuple[Opened, Home]:
    """The work as it was. Only for copies that `write_recovery` made."""
    archive = Archive(read_document(copy))
    opened = unpack_project(archive)
    try:
        origin = msgspec.json.decode(archive.read(_ORIGIN), type=_Origin)
    except msgspec.DecodeError as error:
        raise InputError("The autosaved copy is damaged.") from error
    # If the copy does not say which version it began from, no file matches, and Save asks before replacing one.
    home = Home(Path(origin.path) if origin.path else None, origin.stamp or (0, 0))
    return opened._replace(study=renamed(opened.study, origin.files)), home
