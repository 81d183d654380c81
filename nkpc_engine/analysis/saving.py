"""From a study to a project or an analysis file."""

import os
from pathlib import Path

from nkpc_engine.analysis.comments import keep_comments
from nkpc_engine.analysis.opening import ANALYSIS_SUFFIX, read_document
from nkpc_engine.analysis.project.archive import PROJECT_SUFFIX, pack_project
from nkpc_engine.analysis.project.data_files import file_names, names_to_try, renamed
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.toml_file import decode_analysis, format_analysis, parse_analysis
from nkpc_engine.atomic import make_folder, write_file
from nkpc_engine.data.loading import read_bytes
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress, silent


def save_study(study: Study, path: Path, progress: Progress = silent) -> tuple[str, ...]:
    """Write the kind of file that the path's ending asks for. Returns what the user should know about it."""
    study = study.with_tests_named(progress)
    _require_readable(study)
    if path.suffix.lower() == PROJECT_SUFFIX:
        write_file(path, pack_project(study, progress, folder=path.parent))
        absent = [Path(name).name for name in file_names(study.analysis) if name not in study.files]
        return tuple(f"The data file {name} is missing, so the project holds no copy of it." for name in absent)
    if path.suffix.lower() == ANALYSIS_SUFFIX:
        return _save_analysis(study, path)
    raise InputError(f"Name the file with {PROJECT_SUFFIX} for a project, or {ANALYSIS_SUFFIX} for an analysis file.")


def _require_readable(study: Study) -> None:
    """A good file is never replaced by one that would not open."""
    try:
        parse_analysis(format_analysis(study.analysis).encode())
    except (InputError, UnicodeError) as error:
        raise InputError(f"Nothing was saved, because the file would not open again. {error}") from error


def _save_analysis(study: Study, path: Path) -> tuple[str, ...]:
    """Point to each data file that is on disk as it was read, and put a copy of any other beside the analysis."""
    folder = Path(os.path.realpath(path.parent))
    names, notes = {}, []
    for name in file_names(study.analysis):
        place, content = folder / name, study.files.get(name)
        if content is not None and not _holds(place, content):
            cause = "has changed on disk since it was read" if os.path.isabs(name) else "had no file of its own"
            place, is_new = _copy(name, content, folder / f"{path.stem}-data")
            if is_new:
                notes.append(f"{Path(name).name} {cause}, so the data in use were saved as {place}.")
        names[name] = _relative(place, folder)
    text, displaced = keep_comments(format_analysis(renamed(study, names).analysis), _old_text(path))
    write_file(path, text.encode())
    if displaced:
        notes.append(f"Comments on settings that you changed or removed are now at the end of {path.name}.")
    return tuple(notes)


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
