"""From a study to a project or an analysis file."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from nkpc_engine.analysis.comments import keep_comments
from nkpc_engine.analysis.opening import ANALYSIS_SUFFIX, read_document
from nkpc_engine.analysis.project.archive import PROJECT_SUFFIX, pack_project
from nkpc_engine.analysis.project.data_files import kept_reading, names_to_try, parsed_name
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.toml_file import decode_analysis, format_analysis, parse_analysis
from nkpc_engine.atomic import make_folder, write_file
from nkpc_engine.data.loading import read_bytes
from nkpc_engine.data.parsed import bytes_of, encode_reading, is_parsed, stored_reading
from nkpc_engine.data.reading import read_source
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress, silent


def save_study(study: Study, path: Path, progress: Progress = silent, packed_from: str = "") -> tuple[str, ...]:
    """Write the kind of file that the path's ending asks for. Returns what the user should know about it."""
    study = study.with_tests_named(progress)
    _require_readable(study)
    if path.suffix.lower() == PROJECT_SUFFIX:
        write_file(path, pack_project(study, progress, folder=path.parent, packed_from=packed_from))
        return tuple(dict.fromkeys(_absent_data(study, progress)))
    if path.suffix.lower() == ANALYSIS_SUFFIX:
        return _save_analysis(study, path, progress)
    raise InputError(f"Name the file with {PROJECT_SUFFIX} for a project, or {ANALYSIS_SUFFIX} for an analysis file.")


def _require_readable(study: Study) -> None:
    """A good file is never replaced by one that would not open."""
    try:
        parse_analysis(format_analysis(study.analysis).encode())
    except (InputError, UnicodeError) as error:
        raise InputError(f"Nothing was saved, because the file would not open again. {error}") from error


def _absent_data(study: Study, progress: Progress) -> Iterator[str]:
    for source in study.analysis.data:
        try:
            study.reading(source, progress)
        except InputError:
            cause = "cannot be read" if source.file in study.files else "is missing"
            yield f"The data file {source.title} {cause}, so the project holds no copy of it."


def _save_analysis(study: Study, path: Path, progress: Progress) -> tuple[str, ...]:
    """Point to each data file that is on disk as it was read, and put a copy of any other beside the analysis."""
    folder = Path(os.path.realpath(path.parent))
    sources, notes = [], []
    for source in study.analysis.data:
        if source.file is None:
            sources.append(source)
            continue
        place = folder / source.file
        if copy := _copy_needed(study, source, place, progress):
            cause = "no longer reads as it did" if os.path.isabs(source.file) else "had no file of its own"
            place, is_new = _copy(*copy, folder / f"{path.stem}-data")
            if is_new:
                notes.append(f"{source.title} {cause}, so the data in use were saved as {place}.")
            if is_parsed(copy[1]):
                source = source.without_unkept()
        source = _with_choices(source, place, progress)
        sources.append(source.replace(file=_relative(place, folder)))
    text, displaced = keep_comments(format_analysis(study.analysis.replace(data=tuple(sources))), _old_text(path))
    write_file(path, text.encode())
    if displaced:
        notes.append(f"Comments on settings that you changed or removed are now at the end of {path.name}.")
    return tuple(notes)


def _copy_needed(study: Study, source: DataSource, place: Path, progress: Progress) -> tuple[str, bytes] | None:
    """The name and content of a file that gives the data in use, unless the one at `place` does."""
    name = source.file or ""
    if stored := stored_reading(source, study.files):
        with suppress(InputError):
            if read_source(source, read_bytes(place), progress).agrees_with(stored, source):
                return None
        return parsed_name(name), encode_reading(kept_reading(study, source))
    content = bytes_of(study.files.get(name))
    return None if content is None or _holds(place, content) else (name, content)


def _with_choices(source: DataSource, place: Path, progress: Progress) -> DataSource:
    """With the importer's own choices written out, so that a later importer cannot choose otherwise."""
    with suppress(InputError):
        content = read_bytes(place)
        reading = read_source(source, content, progress)
        stated = source.replace(**reading.detected)
        if stated == source or read_source(stated, content, progress).agrees_with(reading, source):
            return stated
    return source


def _old_text(path: Path) -> str:
    """That of the file about to be replaced. One that cannot be read stops the save, as it may hold comments."""
    content = read_document(path) if os.path.isfile(path) else b""
    try:
        return decode_analysis(content)
    except InputError:  # an editor saved it in Windows' own encoding
        return content.decode("cp1252", errors="replace")


def _holds(path: Path, content: bytes) -> bool:
    try:
        return read_bytes(path) == content
    except InputError:
        return False


def _copy(name: str, content: bytes, folder: Path) -> tuple[Path, bool]:
    """Never over other data, which the last saved analysis may need."""
    make_folder(folder)
    places = (folder / candidate for candidate in names_to_try(name))
    place = next(place for place in places if not place.exists() or _holds(place, content))
    is_new = not place.exists()
    if is_new:
        write_file(place, content)
    return place, is_new


def _relative(place: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(place, folder)).as_posix()
    except ValueError:  # another drive on Windows
        return place.as_posix()
