"""Unpacking, within the limits on size."""

import bz2
import gzip
import io
import lzma
from collections.abc import Iterator
from typing import IO

from nkpc_engine.data import limits
from nkpc_engine.data.rules import applies
from nkpc_engine.progress import Progress

_COMPRESSED = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open} | {b"BZh%d1AY" % n: bz2.open for n in range(1, 10)}


def decompressed(content: bytes, progress: Progress) -> bytes:
    """The content of a gzip, bzip2 or xz file. Anything else comes back as it is."""
    for magic, opener in _COMPRESSED.items():
        if content.startswith(magic):
            with opener(io.BytesIO(content)) as stream:  # type: ignore[operator]
                return whole(stream, progress)
    return content


def check_packed_file(size: int) -> None:
    """Packing a file does not lift the limit on its size."""
    if size > limits.MAX_FILE_BYTES and applies("packed-size"):
        limits.check_unpacked(size, limits.MAX_FILE_BYTES)
    limits.check_unpacked(size, limits.MAX_UNPACKED_BYTES)


def pieces(stream: IO[bytes], progress: Progress) -> Iterator[bytes]:
    while piece := stream.read(1 << 22):
        progress(0.0)
        yield piece


def whole(stream: IO[bytes], progress: Progress) -> bytes:
    content = io.BytesIO()
    for piece in pieces(stream, progress):
        content.write(piece)
        check_packed_file(content.tell())
    return content.getvalue()
