"""Dynare's data files: MATLAB or Octave scripts that assign numbers to names. They are parsed, and never run."""

import re
from collections.abc import Iterator

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.cells import Cell
from nkpc_engine.data.cells.stamps import parse_stamp
from nkpc_engine.data.formats.matlab import array_columns
from nkpc_engine.data.formats.sheet import Sheet, period_cells, tidy_sheet
from nkpc_engine.data.formats.text import decode
from nkpc_engine.data.limits import check_cells
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError, listing
from nkpc_engine.progress import Progress

_OPENING = re.compile(rb"(?m)(?:^|[;\r]|\xbb\xbf|\xff\xfe|\xfe\xff)[ \t]*[A-Za-z][\w.]{0,80}[ \t]*=[\s.]*\[")
_BLOCK_COMMENT = re.compile(r"(?ms)^[ \t]*[%#]\{[ \t]*$.*?(?:^[ \t]*[%#]\}[ \t]*$|\Z)")
# A quotation mark after a name or a bracket transposes. Any other opens a text, in which % is no comment.
_TEXT = r"""(?<![\w\])}.'])'[^'\n]*'|"[^"\n]*\""""
_COMMENT = re.compile(rf"({_TEXT})|[%#][^\n]*|\.\.\.[^\n]*\n?")
_MARK = re.compile(rf"{_TEXT}|[\[\](){{}};,\n]")
_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*(\(.*?\)\s*|[-+*/^])?=(?!=)\s*(.*)", re.DOTALL)
_LITERAL = re.compile(r"\[([^\[\]]*)\]\s*(\.?')?")
_COLUMN = re.compile(r"([A-Za-z][\w.]*)\s*\(\s*:\s*,\s*(\d{1,6})\s*\)")
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|nan?|inf)", re.IGNORECASE)
_BLOCK = re.compile(r"(if|for|parfor|while|switch|try)\b")
_END = re.compile(r"end(if|for|while|switch|_try_catch)?")
_ADVICE = "Run it in MATLAB or Octave, save the series with save('data.mat', '-v7'), and import that file."


def is_script(content: bytes) -> bool:
    """A vector is assigned, and no row of data stands outside brackets."""
    head = content[:200_000]
    if b"[" not in head or not _OPENING.search(head.replace(b"\0", b"")):
        return False
    code = _code(head.replace(b"\0", b"").decode("latin-1"))
    return not re.search(r"""(?m)^[ \t"]*[-+.]?\d""", re.sub(r"[\[{][^\]}]*", "", code))


def read_script(content: bytes, source: DataSource, progress: Progress) -> list[Sheet]:
    """A name that the script also computes with is left out, since its numbers are not those that Dynare sees."""
    arrays: dict[str, Array] = {}
    computed: dict[str, None] = {}
    parted, start, depth = set(), "", 0
    for statement in _statements(_code(decode(content, source.encoding)[0])):
        progress(0.0)
        depth = max(0, depth + bool(_BLOCK.match(statement)) - bool(_END.fullmatch(statement)))
        if several := re.match(r"\[([\w\s,~.]+)\]\s*=", statement):
            computed |= dict.fromkeys(re.findall(r"[\w.]+", several[1]))
        if not (assigned := _ASSIGNMENT.fullmatch(statement)):
            continue
        name, is_partial, value = assigned.groups()
        column = _COLUMN.fullmatch(value)
        if name == "INIT__":
            start = value.removeprefix("dates").strip("('\")")
        elif is_partial or depth:
            computed[name] = None
        elif (array := _literal(name, value, progress)) is not None:
            arrays[name] = array
            computed.pop(name, None)
        elif column and column[1] in arrays.keys() - computed and 0 < int(column[2]) <= arrays[column[1]].shape[1]:
            arrays[name] = arrays[column[1]][:, [int(column[2]) - 1]]
            computed.pop(name, None)
            parted |= {column[1]} - {name}
        elif name in arrays or not (_NUMBER.fullmatch(value) or value.startswith(("'", '"', "{"))):
            computed[name] = None
    # A matrix whose columns have been given names of their own comes after them.
    names = sorted(arrays.keys() - computed, key=lambda name: (name in parted, list(arrays).index(name)))
    columns = [column for name in names for column in array_columns(name.rpartition(".")[2], arrays[name], [])]
    left_out = f"The script computes {listing(list(computed)[:8])}, and scripts are never run."
    if not columns:
        raise InputError(f"{left_out if computed else 'The script assigns no vector of numbers.'} {_ADVICE}")
    notes = [f"{left_out} Only its plain vectors and matrices were read."] if computed else []
    return [_sheet(columns, start, notes)]


def _code(text: str) -> str:
    """Without comments, and with continued lines joined."""
    text = _BLOCK_COMMENT.sub("", text.replace("\r\n", "\n").replace("\r", "\n"))
    return _COMMENT.sub(lambda found: found[1] or " ", text)


def _statements(code: str) -> Iterator[str]:
    start = depth = 0
    for mark in _MARK.finditer(code + "\n"):
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth <= 0 and mark[0] in ";,\n":
            yield code[start : mark.start()].strip()
            start, depth = mark.end(), 0
    if depth:
        raise InputError(f"A bracket in '{code[start:].split()[0][:30]}' is never closed. The file may be cut short.")


def _literal(name: str, value: str, progress: Progress) -> Array | None:
    """None unless the brackets hold nothing but numbers."""
    if not (literal := _LITERAL.fullmatch(value)):
        return None
    rows: list[list[float]] = []
    for line in re.split(r"[;\n]", literal[1]):
        if fields := line.replace(",", " ").lower().split():
            progress(0.0)
            if not all(map(_NUMBER.fullmatch, fields)):
                return None
            rows.append([float("nan" if "na" in field else field.replace("d", "e")) for field in fields])
            if len(fields) != len(rows[0]):
                raise InputError(f"Row {len(rows)} of {name} has {len(fields)} numbers, and row 1 has {len(rows[0])}.")
            check_cells(len(rows) * len(fields))
    array = np.array(rows, ndmin=2)
    return array.T if literal[2] else array


def _sheet(columns: list[tuple[str, list[Cell]]], start: str, notes: list[str]) -> Sheet:
    """`start` is the first period, which Dynare's own files give as INIT__."""
    length = max(len(cells) for _, cells in columns)
    if short := [name for name, cells in columns if len(cells) < length]:
        notes.append(f"All vectors were taken to start together. These end early: {listing(short[:5])}.")
    check_cells(length * len(columns))
    columns = [(name, [*cells, *["NA"] * (length - len(cells))]) for name, cells in columns]
    stamp = parse_stamp(start)
    per_year = {"quarter": 4, "month": 12, "year": 1}.get(stamp.kind, 0) if stamp else 0
    if stamp and (dates := period_cells(per_year, stamp.year or 0, stamp.within or 1, length)):
        columns.insert(0, ("date", dates))
    return tidy_sheet("", columns, notes=notes)
