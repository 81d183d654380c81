"""Formats that are not read. Each is named, with the way to convert it, so that nobody takes the file for damaged."""

import re
from typing import NamedTuple

from nkpc_engine.errors import InputError


class ForeignFormat(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    signature: bytes | None
    """A pattern for the first bytes."""
    advice: str


def _in_python(call: str) -> str:
    return f"In Python, convert it with pandas.{call}(FILE).to_csv('data.csv')"


FOREIGN = (
    ForeignFormat(
        "a Parquet file",
        (".parquet", ".pq"),
        rb"PAR1[\x00-\x08\x15]",
        f"{_in_python('read_parquet')}, or in R with write.csv(arrow::read_parquet(FILE), 'data.csv')",
    ),
    ForeignFormat("a Feather (Arrow) file", (".feather", ".arrow"), rb"ARROW1\0|FEA1\0", _in_python("read_feather")),
    ForeignFormat(
        "a RATS data file",
        (".rat",),
        rb"RAT[S\d]\0",
        "In RATS, export the series as Excel or CSV. The free program gretl can also open it and save it as CSV",
    ),
    ForeignFormat(
        "a SAS data set",
        (".sas7bdat", ".sd2", ".sd7", ".xpt", ".xport"),
        rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB|\*\*COMPRESSED\*\*",
        "In SAS, write it out with PROC EXPORT and DBMS=CSV, or in R with haven::read_sas or read_xpt and write.csv",
    ),
    ForeignFormat(
        "an SPSS data file",
        (".sav", ".zsav", ".por"),
        rb"\$FL[23]@\(#\)|.{40}ASCII SPSS PORT FILE",
        "In SPSS or the free PSPP, save it as CSV, or in R use write.csv(haven::read_spss(FILE), 'data.csv')",
    ),
    ForeignFormat(
        "an OxMetrics (PcGive) data file",
        (".in7", ".bn7", ".oxdata"),
        rb"(?i:\s*pcgive 7\d\d\s+data\s)",
        "In OxMetrics, open the .in7 or .oxdata file and use File > Save As to write xlsx or CSV",
    ),
    ForeignFormat(
        "an EViews database or .wf2 workfile", (".wf2", ".edb"), None, "In EViews, save it as .wf1, Excel or CSV"
    ),
    ForeignFormat("a binary gretl file", (".gdtb",), rb"gretl-purebin", "In gretl, save it as .gdt or CSV"),
    ForeignFormat("an HDF5 file", (".h5", ".hdf5", ".jld2"), rb"\x89HDF\r\n", "Export the table as CSV"),
    ForeignFormat("an SQLite database", (), rb"SQLite format 3\0", "Export the table as CSV"),
    ForeignFormat("a NumPy array", (".npy", ".npz"), rb"\x93NUMPY", "In Python, write it out with numpy.savetxt"),
    ForeignFormat("a Python pickle", (".pkl", ".pickle"), None, _in_python("read_pickle")),
    ForeignFormat("an Apple Numbers file", (".numbers",), None, "In Numbers, export it as Excel or CSV"),
    ForeignFormat("a RAR or 7-Zip archive", (".rar", ".7z"), rb"Rar!\x1a|7z\xbc\xaf", "Unpack it"),
)
_MARKUP = re.compile(rb'(\xef\xbb\xbf)?\s*(<(\?xml|!doctype|html|head|meta|table)|\{\s*"|\[\s*\{|%PDF)', re.IGNORECASE)


def refuse_by_content(content: bytes, name: str) -> None:
    """For a file that would otherwise be read as text. Its name counts only if it is no table of text."""
    head = content[:2000]
    for known in FOREIGN:
        if known.signature and re.match(known.signature, head, re.DOTALL):
            raise _refusal(known)
    is_markup = _MARKUP.match(content)
    if is_markup or re.search(rb"[\x01-\x08]|\0{4}", head):
        refuse_by_name(name)
    if is_markup:
        raise InputError("This is a web page, PDF, XML or JSON file. Download or save the data as CSV or xlsx.")


def refuse_by_name(*names: str) -> None:
    for known in FOREIGN:
        if any(name.lower().endswith(known.suffixes) for name in names):
            raise _refusal(known)


def _refusal(known: ForeignFormat) -> InputError:
    return InputError(f"This is {known.name}, a format that is not read here. {known.advice}. Then import the result.")
