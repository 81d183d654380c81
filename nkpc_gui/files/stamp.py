"""Enough about a file to tell that something else has written to it."""

from pathlib import Path

Stamp = tuple[int, int] | None
"""When it was written, in nanoseconds, and its size. None if there is no file."""


def file_stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
