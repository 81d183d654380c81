"""Writing that either finishes or changes nothing. Every save and export goes through here."""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from nkpc_engine.errors import InputError

_PAUSES = (0.02, 0.05, 0.1, 0.1, 0.2, 0.3, 0.5, 0.75)
"""Seconds between tries, about two in all."""
_HELD = (
    "another program is holding it, such as Excel, a PDF reader, a virus scanner or a sync client. Close it there and "
    "try again, or choose another name"
)
_READ_ONLY = "there is no permission to write there. Choose another name or folder"
_CAUSES = {
    errno.ENOSPC: "the disk is full. Free some space, or choose another disk",
    errno.ENOENT: "its folder does not exist. Choose another folder",
    errno.EBUSY: _HELD,
    errno.EACCES: _READ_ONLY,
    errno.EPERM: _READ_ONLY,
    errno.EROFS: _READ_ONLY,
}


def write_file(path: Path, content: bytes | Iterable[bytes]) -> None:
    """Replace the file in one step, so that a kill or a full disk leaves the old one whole. Raises InputError."""
    with _explained(path):
        target = _file_target(path)
        existed = target.exists()
        draft = _draft_beside(target)
        try:
            _write_through(draft, content)
            if existed:
                with suppress(OSError):  # memory sticks and network shares may have no permissions
                    shutil.copymode(target, draft)
            _when_free(lambda: os.replace(draft, target))
        finally:
            delete_file(draft)
        _sync_folder(target.parent)


def write_folder(path: Path, files: Mapping[str, bytes]) -> None:
    """Make a folder of these files in one step. A folder that already holds something is never touched."""
    with _explained(path):
        target = _folder_target(path)
        draft = _draft_beside(target)
        try:
            draft.mkdir()
            for name, content in files.items():
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                _write_through(draft / name, content)
            if target.exists():
                _when_free(target.rmdir)  # Windows will not rename onto it
            _when_free(lambda: os.replace(draft, target))
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        _sync_folder(target.parent)


def require_writable(path: Path, as_folder: bool = False) -> None:
    """Raises the InputError that writing would, so that long work need not come first."""
    with _explained(path):
        draft = _draft_beside(_folder_target(path) if as_folder else _file_target(path))
        draft.touch(exist_ok=False)
        delete_file(draft)


def make_folder(path: Path) -> None:
    with _explained(path):
        path.mkdir(exist_ok=True)


def delete_file(path: Path) -> bool:
    """Whether the file is gone."""
    with suppress(OSError):
        if os.access(path.parent, os.W_OK):
            _when_free(path.unlink)
    return not os.path.lexists(path)


def _file_target(path: Path) -> Path:
    target = Path(os.path.realpath(path))  # a link stays a link
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is {'a folder' if target.is_dir() else 'not a file'}. Choose another name.")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "read-only")
    return target


def _folder_target(path: Path) -> Path:
    target = Path(os.path.realpath(path))
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{path} already exists and is not an empty folder. Choose a new name.")
    return target


def _when_free(step: Callable[[], object]) -> None:
    """Windows refuses to move or delete what any program has open, and scanners open each new file for a moment."""
    for pause in (*_PAUSES, None):
        try:
            step()
        except OSError as error:
            if not isinstance(error, PermissionError) and error.errno != errno.EBUSY:
                raise
            if pause is None:
                raise OSError(errno.EBUSY, "held") from error
            time.sleep(pause)
        else:
            return


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0, (error.strerror or str(error)).lower())
        raise InputError(f"{path} could not be written: {cause}. Nothing on disk was changed.") from error


def _draft_beside(target: Path) -> Path:
    """A rename is atomic only within one file system."""
    return target.parent / f".{target.name[:40]}.{secrets.token_hex(4)}.part"


def _write_through(path: Path, content: bytes | Iterable[bytes]) -> None:
    with path.open("xb") as file:
        file.writelines([content] if isinstance(content, bytes) else content)
        file.flush()
        os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    """Make the rename outlast a power cut. Windows cannot open a folder, and needs no such step."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
