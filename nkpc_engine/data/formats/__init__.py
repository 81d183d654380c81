"""File formats. Each turns bytes into sheets of cells, and is recognised by its content rather than its name."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from nkpc_engine.data.formats import eviews, gretl, matlab, rlang, stata, text, workbook
from nkpc_engine.data.formats.archives import decompressed
from nkpc_engine.data.formats.sheet import Sheet
from nkpc_engine.data.limits import check_size
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress, silent


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[[bytes], bool]
    read: Callable[[bytes, DataSource], list[Sheet]]


def _starts(*signatures: bytes) -> Callable[[bytes], bool]:
    return lambda content: content.startswith(signatures)


FORMATS = (
    Format("workbook or archive", (".xlsx", ".xlsm", ".ods", ".zip"), _starts(b"PK\x03\x04"), workbook.read_zip),
    Format("Excel workbook", (".xls",), _starts(b"\xd0\xcf\x11\xe0"), workbook.read_workbook),
    Format("Stata file", (".dta",), stata.is_stata, stata.read_stata),
    Format("EViews workfile", (".wf1",), _starts(*eviews.SIGNATURES), eviews.read_eviews),
    Format("gretl file", (".gdt",), gretl.is_gretl, gretl.read_gretl),
    Format("R file", (".rdata", ".rda", ".rds"), rlang.is_r, rlang.read_r),
    Format("MAT-file", (".mat",), _starts(b"MATLAB 5.0", b"MATLAB 7.3"), matlab.read_matlab),
    Format("text file", (".csv", ".tsv", ".txt", ".dat", ".prn", ".gz"), _starts(b""), text.read_text),
)
_NOT_A_TABLE = re.compile(
    rb'(\xef\xbb\xbf)?\s*(<(\?xml|!doctype|html|head|meta|table)|\{\s*"|\[\s*\{|%PDF)', re.IGNORECASE
)


def read_sheets(content: bytes, source: DataSource, progress: Progress = silent) -> list[Sheet]:
    check_size(len(content))
    kind = "compressed file"
    try:
        content = decompressed(content)
        if not content.strip():
            raise InputError("The file is empty.")
        found = next(known for known in FORMATS if known.recognises(content))
        if found is FORMATS[-1] and _NOT_A_TABLE.match(content):
            raise InputError("This is a web page, PDF, XML or JSON file. Download or save the data as CSV or xlsx.")
        kind = found.name
        # Only the text reader reports progress, so Cancel waits for the others.
        return text.read_text(content, source, "", progress) if found is FORMATS[-1] else found.read(content, source)
    except BaseException as error:
        # Readers fail on damaged bytes in every way there is, and a panic in Rust is not an Exception.
        is_fault = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if isinstance(error, InputError) or not is_fault:
            raise
        raise InputError(f"The {kind} is damaged or cut short. Download it or save it again.") from error
