"""The autosaved copy of unsaved work: a project that also remembers where its files came from."""

from pathlib import Path

import msgspec

from nkpc_engine.analysis.opening import read_document
from nkpc_engine.analysis.project.archive import Archive, Opened, pack_project, unpack_project
from nkpc_engine.analysis.project.data_files import file_names, inner_names, renamed
from nkpc_engine.analysis.study import Study
from nkpc_engine.atomic import write_file
from nkpc_engine.errors import InputError

_ORIGIN = "origin.json"


class _Origin(msgspec.Struct):
    path: str | None
    """The file that the work was last saved in."""
    files: dict[str, str]
    """Each data file's own name, by its name in the project."""


def write_recovery(copy: Path, study: Study, path: Path | None) -> None:
    names = {inner: name for name, inner in inner_names(file_names(study.analysis)).items()}
    origin = msgspec.json.encode(_Origin(str(path) if path else None, names))
    write_file(copy, pack_project(study, extra={_ORIGIN: origin}))


def read_recovery(copy: Path) -> tuple[Opened, Path | None]:
    """The work as it was, and the file that it belongs to. Only for copies that `write_recovery` made."""
    archive = Archive(read_document(copy))
    opened = unpack_project(archive)
    try:
        origin = msgspec.json.decode(archive.read(_ORIGIN), type=_Origin)
    except msgspec.DecodeError as error:
        raise InputError("The autosaved copy is damaged.") from error
    return opened._replace(study=renamed(opened.study, origin.files)), Path(origin.path) if origin.path else None
