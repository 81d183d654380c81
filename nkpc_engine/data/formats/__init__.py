"""File formats. Each turns bytes into sheets of cells, and is recognised by its content rather than its name."""

from collections.abc import Callable
from dataclasses import dataclass

from nkpc_engine.data.formats import eviews, foreign, gretl, matlab, matlab_script, rlang, stata, text, workbook
from nkpc_engine.data.formats.archives import decompressed
from nkpc_engine.data.formats.sheet import Sheet
from nkpc_engine.data.limits import check_size
from nkpc_engine.data.rules import applies
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress, silent


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[[bytes], bool]
    read: Callable[[bytes, DataSource, Progress], list[Sheet]]


def _starts(*signatures: bytes) -> Callable[[bytes], bool]:
    return lambda content: content.startswith(signatures)


def _is_script(content: bytes) -> bool:
    return matlab_script.is_script(content) and applies("scripts")


FORMATS = (
    Format("workbook or archive", (".xlsx", ".xlsm", ".ods", ".zip"), _starts(b"PK\x03\x04"), workbook.read_zip),
    Format("Excel workbook", (".xls",), _starts(b"\xd0\xcf\x11\xe0"), workbook.read_xls),
    Format("Stata file", (".dta",), stata.is_stata, stata.read_stata),
    Format("EViews workfile", (".wf1",), _starts(*eviews.SIGNATURES), eviews.read_eviews),
    Format("gretl file", (".gdt",), gretl.is_gretl, gretl.read_gretl),
    Format("R file", (".rdata", ".rda", ".rds"), rlang.is_r, rlang.read_r),
    Format("MAT-file", (".mat",), _starts(b"MATLAB 5.0", b"MATLAB 7.3"), matlab.read_matlab),
    Format("Dynare data file", (".m",), _is_script, matlab_script.read_script),
    Format("text file", (".csv", ".tsv", ".txt", ".dat", ".prn", ".gz"), _starts(b""), text.read_text),
)


def read_sheets(content: bytes, source: DataSource, progress: Progress = silent) -> list[Sheet]:
    check_size(len(content))
    kind = "compressed file"
    try:
        content = decompressed(content, progress)
        if not content.strip():
            raise InputError("The file is empty.")
        recognised = next(known for known in FORMATS if known.recognises(content))
        if recognised is FORMATS[-1]:
            foreign.refuse_by_content(content, source.title)
        kind = recognised.name
        return recognised.read(content, source, progress)
    except BaseException as error:
        # Readers fail on damaged bytes in every way there is, and a panic in Rust is not an Exception.
        is_fault = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if isinstance(error, InputError) or not is_fault:
            raise
        raise InputError(f"The {kind} is damaged or cut short. Download it or save it again.") from error
