"""What would be lost if a project on disk were replaced."""

import os
from pathlib import Path

from nkpc_engine.analysis.opening import open_file, read_document
from nkpc_engine.analysis.project.archive import PROJECT_FORMAT, Archive, read_manifest
from nkpc_engine.analysis.project.data_files import file_names, path_digest
from nkpc_engine.analysis.study import Study
from nkpc_engine.data.parsed import Reading, bytes_of
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError, listing, some
from nkpc_engine.progress import Progress, silent
from nkpc_engine.prose import counted


def held_besides(path: Path, study: Study, progress: Progress = silent) -> str:
    """In words, what the project at `path` holds beyond its kept series and usable results, and the study does not.

    Only a project of format 1 has any, as it holds its data files whole.
    """
    try:
        manifest = read_manifest(Archive(read_document(path)))
        if manifest.format == PROJECT_FORMAT:
            return ""
        old = open_file(path, progress).study
    except InputError:
        return ""
    phrases = []
    for file in file_names(old.analysis):
        if bytes_of(old.files.get(file)) is not None and (parts := _unkept(file, old, study, progress)):
            phrases.append(f"{listing(parts)} of {Path(file).name}")
    if set_aside := len(manifest.results) - len(old.memo.kept()):
        phrases.append(f"{counted(set_aside, 'stored result')} that this version cannot use")
    return "; ".join(phrases)


def _unkept(file: str, old: Study, new: Study, progress: Progress) -> list[str]:
    try:
        before = [(source, old.reading(source, progress)) for source in old.analysis.data if source.file == file]
    except InputError:
        return ["the whole"]
    users = before + [pair for pair in _readings(new, progress) if pair[1].digest == before[0][1].digest]
    parts = []
    for _, reading in before:
        same_sheet = [(source, other) for source, other in users if other.other_sheets == reading.other_sheets]
        kept = {series.name for source, other in same_sheet for series in other.kept_by(source)}
        if names := [series.name for series in reading.series if series.name not in kept]:
            parts.append(f"the series {some(names)}")
        parts += reading.unread
    sheets = [name for name in before[0][1].other_sheets if all(name in other.other_sheets for _, other in users)]
    if sheets:
        parts.append(f"the {'sheets' if len(sheets) > 1 else 'sheet'} {some([repr(name) for name in sheets])}")
    return list(dict.fromkeys(parts))


def _readings(study: Study, progress: Progress) -> list[tuple[DataSource, Reading]]:
    readings = []
    for source in study.analysis.data:
        try:
            readings.append((source, study.reading(source, progress)))
        except InputError:
            continue
    return readings


def packing_mark(file: Path, project: Path) -> str:
    """Stands for the file that a project is packed from, and stays true when the two move together."""
    try:
        return path_digest(Path(os.path.relpath(file.resolve(), project.resolve().parent)).as_posix())
    except ValueError:  # another drive on Windows
        return path_digest(str(file.resolve()))


def is_other_work(project: Path, file: Path, study: Study) -> bool:
    """Whether `project` holds work that packing `file`, whose study is given, would not make again."""
    if not project.exists() or project.samefile(file):
        return False
    try:
        if read_manifest(Archive(read_document(project))).packed_from == packing_mark(file, project):
            return False
        return not _is_same_work(open_file(project).study, study)
    except InputError:
        return True


def _is_same_work(first: Study, second: Study) -> bool:
    def unplaced(study: Study) -> object:
        sources = tuple(source.without_unkept().replace(file=None) for source in study.analysis.data)
        return study.analysis.replace(data=sources)

    return unplaced(first) == unplaced(second) and all(
        first.reading(mine).agrees_with(second.reading(theirs), mine)
        for mine, theirs in zip(first.analysis.data, second.analysis.data, strict=True)
    )
