"""Unpacking, within the limit on unpacked size."""

import bz2
import gzip
import io
import lzma
import zipfile
from typing import IO

from nkpc_engine.data import limits
from nkpc_engine.progress import Progress

_COMPRESSED = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open} | {b"BZh%d1AY" % n: bz2.open for n in range(1, 10)}


def decompressed(content: bytes, progress: Progress) -> bytes:
    """The content of a gzip, bzip2 or xz file. Anything else comes back as it is."""
    for magic, opener in _COMPRESSED.items():
        if content.startswith(magic):
            with opener(io.BytesIO(content)) as stream:  # type: ignore[operator]
                return _whole(stream, progress)
    return content


def zip_members(content: bytes, progress: Progress) -> dict[str, bytes]:
    """Every file in a zip archive. `zipfile` never yields more than a member's declared size."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()))
        members = {}
        for member in archive.infolist():
            if not member.is_dir():
                with archive.open(member) as stream:
                    members[member.filename] = _whole(stream, progress)
        return members


def _whole(stream: IO[bytes], progress: Progress) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(1 << 22):
        progress(0.0)
        size += len(piece)
        limits.check_unpacked(size)
        pieces.append(piece)
    return b"".join(pieces)
