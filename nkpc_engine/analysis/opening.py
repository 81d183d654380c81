"""From a path to a study."""

from pathlib import Path

from nkpc_engine.analysis.migration.readings import keep_readings
from nkpc_engine.analysis.project.archive import MAX_PROJECT_BYTES, PROJECT_SUFFIX, Archive, Opened, unpack_project
from nkpc_engine.analysis.project.data_files import file_names, located, renamed
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.toml_file import read_analysis, read_tables
from nkpc_engine.data.limits import MEGABYTE
from nkpc_engine.data.loading import read_bytes
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress, silent

ANALYSIS_SUFFIX = ".toml"


def open_file(path: Path, progress: Progress = silent) -> Opened:
    """A project or an analysis file, as far as it can be had. Data files on disk get their absolute paths."""
    content = read_document(path)
    try:
        if path.suffix.lower() == PROJECT_SUFFIX or content.startswith(b"PK\x03\x04"):
            return unpack_project(Archive(content), progress, path.parent)
        analysis, notes = read_analysis(content)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    linked = renamed(Study(analysis), {name: located(name, path.parent) for name in file_names(analysis)}).analysis
    files, faults = {}, []
    for name in file_names(linked):
        progress(0)
        try:
            files[name] = read_bytes(Path(name))
        except InputError as error:
            faults.append(str(error))
    study, reading_notes = keep_readings(Study(linked, files), read_tables(content), progress)
    return Opened(study.with_tests_named(progress), (*notes, *reading_notes), tuple(faults))


def open_whole(path: Path) -> Opened:
    """As `open_file`, but a missing data file is an InputError."""
    opened = open_file(path)
    if opened.faults:
        raise InputError(" ".join(opened.faults))
    return opened


def open_study(path: Path) -> Study:
    """The study in a project or an analysis file, with all of its data."""
    return open_whole(path).study


def read_document(path: Path) -> bytes:
    """A project may be larger than any one data file."""
    try:
        if not path.is_file():
            cause = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {cause}. Check its name and folder.")
        if path.stat().st_size > MAX_PROJECT_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_PROJECT_BYTES // MEGABYTE} MB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} could not be read: {error.strerror}.") from error
