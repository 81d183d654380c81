"""A new vintage of a study's data files: noticing it, and reading it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from nkpc_engine.analysis.study import Study
from nkpc_engine.data.loading import read_bytes
from nkpc_engine.data.parsed import bytes_of, digest_of, stored_reading
from nkpc_engine.data.reading import read_source
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress, silent


class Reloaded(NamedTuple):
    study: Study
    """With each file that reads as it did before."""
    unfit: Mapping[int, tuple[DataSource, bytes]]
    """By their places, the sources whose new file has lost a series or needs other settings. They stay as they were."""


def changed_files(study: Study, home: Path, progress: Progress = silent) -> list[str]:
    """The files on disk that no longer give the series in use. `home` is the project that they were stored in."""
    changed = []
    for source in study.analysis.data:
        path = Path(source.file or "")
        # Opening someone's project must not call on a network share that it names.
        is_remote = path.anchor.startswith(("//", "\\\\")) and path.anchor != home.absolute().anchor
        if source.file and path.is_absolute() and not is_remote and _has_changed(study, source, path, progress):
            changed.append(source.file)
    return list(dict.fromkeys(changed))


def _has_changed(study: Study, source: DataSource, path: Path, progress: Progress) -> bool:
    stored, held = stored_reading(source, study.files), bytes_of(study.files.get(source.file or ""))
    try:
        content = read_bytes(path)
    except InputError:  # a project needs no file
        return False
    if digest_of(content) == (stored.digest if stored else digest_of(held or content)):
        return False
    try:
        return not read_source(source, content, progress).agrees_with(study.reading(source, progress), source)
    except InputError:
        return True


def reloaded(study: Study, files: Mapping[int, str], progress: Progress = silent) -> Reloaded:
    """Read the sources at these places from these files. Any other source of such a file follows it."""
    unfit: dict[int, tuple[DataSource, bytes]] = {}
    for file in dict.fromkeys(files.values()):
        content, old = read_bytes(Path(file)), study.analysis.data
        sources = tuple(each.replace(file=file) if files.get(place) == file else each for place, each in enumerate(old))
        new = replace(study, analysis=study.analysis.replace(data=sources), files={**study.files, file: content})
        places = [place for place, source in enumerate(sources) if source.file == file]
        if misfits := [place for place in places if not _reads_alike(study, new, place, progress)]:
            unfit[misfits[0]] = sources[misfits[0]], content
        else:
            study = new
    return Reloaded(study, unfit)


def _reads_alike(old: Study, new: Study, place: int, progress: Progress) -> bool:
    before, after = old.analysis.data[place], new.analysis.data[place]
    try:
        earlier, later = old.reading(before, progress), new.reading(after, progress)
    except InputError:
        return False
    needed = {series.name for series in earlier.kept_by(before)}
    return earlier.frequency == later.frequency and {series.name for series in later.series}.issuperset(needed)


def has_same_series(old: Study, new: Study, progress: Progress = silent) -> bool:
    """Whether each source gives the same names and numbers."""
    try:
        readings = zip(old.readings(progress), new.readings(progress), new.analysis.data, strict=True)
        return all(earlier.agrees_with(later, source) for earlier, later, source in readings)
    except InputError:
        return False
