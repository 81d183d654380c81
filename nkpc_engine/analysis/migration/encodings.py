"""The encoding that version 1 took a text file to have. Series' names depend on it."""

import io
import re
import zipfile
import zlib

from nkpc_engine.data.formats import FORMATS
from nkpc_engine.data.formats.archives import decompressed
from nkpc_engine.errors import InputError
from nkpc_engine.progress import silent

_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]
_SAMPLE = 1_000_000


def old_encoding(content: bytes, sheet: str | None) -> str | None:
    """None unless the file is text in a code page or has stray bytes. Only then has the guess changed."""
    try:
        text = _text(content, sheet)
    except (InputError, OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        return None
    as_unicode = text.decode("utf-8", errors="replace")
    strays = as_unicode.count("\ufffd")
    if not strays or text.startswith((b"\xff\xfe", b"\xfe\xff")) or text[:2000].count(0) > 10:
        return None
    is_utf8 = text.startswith(b"\xef\xbb\xbf") or 4 * strays <= len(re.findall(r"[^\0-\x7f]", as_unicode))
    return "utf-8" if is_utf8 else _code_page(text[:_SAMPLE])


def _text(content: bytes, sheet: str | None) -> bytes:
    """That of the file, or of the text file in it. Empty for a file of another kind."""
    content = decompressed(content, silent)
    if content.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        texts = [name for name in archive.namelist() if name.lower().endswith((".csv", ".tsv", ".txt"))]
        return archive.open(sheet if sheet in texts else texts[0]).read(_SAMPLE) if texts else b""
    return b"" if any(known.recognises(content) for known in FORMATS[:-1]) else content


def _code_page(text: bytes) -> str:
    """Western text has lone accented letters. Other scripts come in runs."""
    runs = set(re.findall(rb"[\x80-\xff]+", text))
    if sum(len(run) for run in runs if len(run) > 2) <= sum(map(len, runs)) / 3:
        return "cp1252"
    from charset_normalizer import from_bytes

    worded = b"\n".join(line for line in text.splitlines() if not line.isascii())
    best = from_bytes(worded, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
