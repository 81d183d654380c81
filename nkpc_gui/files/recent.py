"""The files opened or saved lately. The list lives in the settings, so that several windows share it."""

from collections.abc import Iterable
from pathlib import Path

from nkpc_gui.preferences import settings

_KEY = "recent_files"
_MOST = 10


def recent_files() -> list[Path]:
    stored = settings().value(_KEY)
    names = stored if isinstance(stored, list) else [stored]  # a list of one comes back as its member
    return [Path(name) for name in names if name and isinstance(name, str)]


def set_recent_files(paths: Iterable[Path]) -> None:
    settings().setValue(_KEY, [str(path) for path in dict.fromkeys(paths)][:_MOST])
