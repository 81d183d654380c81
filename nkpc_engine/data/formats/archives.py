"""Unpacking, within the limit on unpacked size."""

import bz2
import gzip
import io
import lzma
import zipfile

from nkpc_engine.data import limits

_COMPRESSED = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open} | {b"BZh%d1AY" % n: bz2.open for n in range(1, 10)}


def decompressed(content: bytes) -> bytes:
    """The content of a gzip, bzip2 or xz file. Anything else comes back as it is."""
    for magic, opener in _COMPRESSED.items():
        if content.startswith(magic):
            pieces, size = [], 0
            with opener(io.BytesIO(content)) as stream:  # type: ignore[operator]
                while piece := stream.read(1 << 22):
                    size += len(piece)
                    limits.check_unpacked(size)
                    pieces.append(piece)
            return b"".join(pieces)
    return content


def zip_members(content: bytes) -> dict[str, bytes]:
    """Every file in a zip archive. `zipfile` never yields more than a member's declared size."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()))
        return {member.filename: archive.read(member) for member in archive.infolist() if not member.is_dir()}
