"""The names of a study's data files, as they change between the disk, a project and an analysis file."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path, PurePosixPath, PureWindowsPath

import msgspec

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.toml_file import format_analysis
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.source import Example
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
        taken = {name.casefold() for name in names.values()}
        names[file] = next(inner for name in names_to_try(file) if (inner := f"data/{name}").casefold() not in taken)
    return names


class Place(msgspec.Struct):
    """Where a project's data file came from."""

    path: str
    """From the project's folder."""
    check: str
    """A digest of the whole path. Once the project has moved, `path` may lead to a stranger."""


def places(files: Iterable[str], folder: Path) -> dict[str, Place]:
    """By inner name, for the files that have a place on disk."""
    found = {}
    for file, inner in inner_names(files).items():
        if os.path.isabs(file):
            whole = os.path.normpath(file)
            with suppress(ValueError):  # another drive on Windows
                file = os.path.relpath(whole, os.path.realpath(folder))
            found[inner] = Place(Path(file).as_posix().encode(errors="replace").decode(), _digest(whole))
    return found


def in_their_places(study: Study, known: Mapping[str, Place], folder: Path) -> Study:
    """The data files under the paths that they came from, where those still hold. Nothing is read from there."""
    paths = {inner: located(place.path, folder) for inner, place in known.items()}
    names = {inner: path for inner, path in paths.items() if _digest(path) == known[inner].check}
    return renamed(study, names) if len(set(names.values())) == len(names) else study


def located(name: str, folder: Path) -> str:
    """The folder's links are followed first, as the system does when it meets `..`."""
    return os.path.normpath(os.path.join(os.path.realpath(folder), name))


def _digest(path: str) -> str:
    return hashlib.sha256(os.path.normcase(path).encode(errors="backslashreplace")).hexdigest()[:16]


def example_name(example: Example) -> str:
    return f"data/examples/{example}.csv"


def example_content(example: Example) -> bytes:
    """With the same line ends on every system."""
    return resource("data", f"{example}.csv").read_text(encoding="utf-8").encode()


def self_contained(study: Study) -> dict[str, bytes]:
    """The analysis file and all of its data, as the files of one folder."""
    inner = renamed(study, inner_names(file_names(study.analysis)))
    examples = [source.example for source in study.analysis.data if source.example]
    return {
        ANALYSIS: format_analysis(inner.analysis).encode(),
        **inner.files,
        **{example_name(example): example_content(example) for example in examples},
    }
