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
from nkpc_engine.data.rules import applies
from nkpc_engine.data.source import DataSource, Question
from nkpc_engine.errors import InputError, listing
from nkpc_engine.progress import Progress

_OPENING = re.compile(rb"(?m)(?:^|[;\r]|\xbb\xbf|\xff\xfe|\xfe\xff)[ \t]*[A-Za-z][\w.]{0,80}[ \t]*=[\s.]*\[")
_BLOCK_COMMENT = re.compile(r"(?m)^[ \t]*[%#]([{}])[ \t]*$")
# A quotation mark after a name or a bracket transposes. Any other opens a text, in which % is no comment.
_TEXT = r"""(?<![\w\])}.'])'[^'\n]*'|"[^"\n]*\""""
_COMMENT = re.compile(rf"({_TEXT})|[%#][^\n]*|\.\.\.[^\n]*\n?")
_MARK = re.compile(rf"{_TEXT}|[\[\](){{}};,\n]")
_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*=(?!=)\s*(.*)", re.DOTALL)
_LITERAL = re.compile(r"\[([^\[\]]*)\]\s*(\.?')?")
_COLUMN = re.compile(r"([A-Za-z][\w.]*)\s*\(\s*:\s*,\s*(\d{1,6})\s*\)")
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|nan?|inf)", re.IGNORECASE)
_BRACKETS = re.compile(r"\([^(){}\[\]]*\)|\{[^(){}\[\]]*\}|\[[^(){}\[\]]*\]")
_OPENS = re.compile(r"(?<![\w.])(?:if|for|parfor|while|switch|try|do|unwind_protect|spmd)\b")
_CLOSES = re.compile(r"(?<![\w.])(?:end(?:if|for|parfor|while|switch|_try_catch|_unwind_protect)?|until)\b")
_STOPS = re.compile(r"(?<![\w.])(?:return|exit|quit|function)\b")
_TARGET = re.compile(
    r"([A-Za-z]\w*(?:\.\w+)*)[\s@]*(?:\.[\w@]*[\s@]*)*"  # a name, with any indices and fields
    r"(?:(?:\.?[-+*/\\^|&])?=(?!=)|\+\+|--)|(?:\+\+|--)([A-Za-z][\w.]*)"
)
_OUTPUTS = re.compile(r"\[([^\[\]]*)\]\s*=(?!=)")
_REMOVES = re.compile(r"(?<![\w.])(?:clear(?:vars)?|global)\b(.*)")
_RUNS_CODE = re.compile(r"(?<![\w.])(?:eval[c]?|evalin|assignin|run|source|uiimport)\b|(?<![\w.=])(?<!= )load\b")
_HARMLESS = re.compile(r"clc|clf|close|figure|format|tic|toc|who|whos|else|otherwise|catch|break|continue|end\w*")
_ADVICE = "Run it in MATLAB or Octave, save the series with save('data.mat', '-v7'), and import that file."


def is_script(content: bytes) -> bool:
    """A vector is assigned, and no row of data stands outside brackets."""
    head = content[:200_000]
    if b"[" not in head or not _OPENING.search(head.replace(b"\0", b"")):
        return False
    code = _code(head.replace(b"\0", b"").decode("latin-1"))
    return not re.search(r"""(?m)^[ \t"]*[-+.]?\d""", re.sub(r"[\[{][^\]}]*", "", code))


def read_script(content: bytes, source: DataSource, progress: Progress) -> list[Sheet]:
    """Only plain assignments at the top level count. A name that other code may touch is left out."""
    script = _Script()
    for statement in _statements(_code(decode(content, source.encoding)[0])):
        progress(0.0)
        if not script.follow(statement, progress):
            break
    arrays, computed = script.arrays, script.computed
    # A matrix whose columns have been given names of their own comes after them.
    names = sorted(arrays.keys() - computed, key=lambda name: (name in script.parted, list(arrays).index(name)))
    columns = [column for name in names for column in array_columns(name.rpartition(".")[2], arrays[name], [])]
    left_out = f"The script computes or may alter {listing(list(computed)[:8])}, and scripts are never run."
    if not columns:
        raise InputError(f"{left_out if computed else 'The script assigns no vector of numbers.'} {_ADVICE}")
    notes = [f"{left_out} Only its other vectors and matrices were read."] if computed else []
    return [_sheet(columns, "" if "INIT__" in computed else script.start, source, notes)]


class _Script:
    """What is known of a script's names, statement by statement."""

    def __init__(self) -> None:
        self.arrays: dict[str, Array] = {}
        self.computed: dict[str, None] = {}
        self.parted: set[str] = set()
        self.start = ""
        self._depth = 0
        self._has_begun = self._may_have_stopped = False

    def follow(self, statement: str, progress: Progress) -> bool:
        """False if no later statement can run."""
        if not statement:
            return True
        is_first, self._has_begun = not self._has_begun, True
        assigned = _ASSIGNMENT.fullmatch(statement)
        if assigned and not (self._depth or self._may_have_stopped) and self._take(assigned[1], assigned[2], progress):
            return True
        outline = _outline(statement)
        if is_first and outline.startswith("function"):
            return True
        if _STOPS.search(outline) and applies("script-flow"):
            if _STOPS.match(outline) and not self._depth:
                return False
            self._may_have_stopped = True
        for name in self._touched(statement, outline):
            if name not in self.arrays or statement.startswith((name, "[")) or applies("script-flow"):
                self.computed[name] = None
        self._depth = max(0, self._depth + len(_OPENS.findall(outline)) - len(_CLOSES.findall(outline)))
        return True

    def _take(self, name: str, value: str, progress: Progress) -> bool:
        """False unless the value is plain: numbers, a column of them, or a text."""
        array, column = _literal(name, value, progress), _COLUMN.fullmatch(value)
        if column and column[1] in self.arrays.keys() - self.computed:
            matrix, number = self.arrays[column[1]], int(column[2])
            array = matrix[:, [number - 1]] if 0 < number <= matrix.shape[1] else None
            self.parted |= {column[1]} - {name}
        if name == "INIT__":
            self.start = value.removeprefix("dates").strip("('\")")
        elif array is not None:
            self.arrays[name] = array
        else:
            return not self._within(name) and bool(_NUMBER.fullmatch(value) or value.startswith(("'", '"', "{")))
        self.computed.pop(name, None)
        return True

    def _within(self, name: str) -> list[str]:
        """The array of that name, or the fields of a structure."""
        return [known for known in self.arrays if known == name or known.startswith(f"{name}.")]

    def _touched(self, statement: str, outline: str) -> list[str]:
        is_script_call = outline.isidentifier() and not (self._within(outline) or _HARMLESS.fullmatch(outline))
        is_known = outline in self.computed or _STOPS.match(outline) or _OPENS.match(outline)
        if _RUNS_CODE.search(outline) or (is_script_call and not is_known):
            return list(self.arrays)
        if removes := _REMOVES.search(outline):
            listed = removes[1].split()
            if not listed or "all" in listed or not all(map(str.isidentifier, listed)):
                return list(self.arrays)
            return [known for name in listed for known in self._within(name)]
        targets = [before or after for before, after in _TARGET.findall(outline)]
        for outputs in _OUTPUTS.findall(statement):
            targets += re.findall(r"[A-Za-z][\w.]*", _outline(outputs))
        counters = re.findall(r"for\s+(\w+)", outline)
        return [known for name in targets for known in self._within(name) or ([] if name in counters else [name])]


def _outline(statement: str) -> str:
    """With an @ for each text and each pair of brackets, so that `y(end) = 1` closes no block."""
    outline, count = re.sub(_TEXT, "@", statement), 1
    while count:
        outline, count = _BRACKETS.subn("@", outline)
    return outline


def _code(text: str) -> str:
    """Without comments, and with continued lines joined. Blocks of comment may nest."""
    pieces = _BLOCK_COMMENT.split(text.replace("\r\n", "\n").replace("\r", "\n"))
    code, depth = [pieces[0]], 0
    for bracket, piece in zip(pieces[1::2], pieces[2::2], strict=True):
        depth = depth + 1 if bracket == "{" else max(depth - 1, 0)
        if not depth:
            code.append(piece)
    return _COMMENT.sub(lambda comment: comment[1] or " ", "".join(code))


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


def _sheet(columns: list[tuple[str, list[Cell]]], start: str, source: DataSource, notes: list[str]) -> Sheet:
    """`start` is the first period, which Dynare's own files give as INIT__."""
    length = max(len(cells) for _, cells in columns)
    if short := [name for name, cells in columns if len(cells) < length]:
        if source.align is None:
            raise Question(
                f"Some vectors are shorter than the others: {listing(short[:5])}. A growth rate lacks its first value, "
                'and a late series its last. Choose which end they all share (align = "start" or "end").',
                {"They start together": {"align": "start"}, "They end together": {"align": "end"}},
            )
        notes.append(f"All vectors were taken to {source.align} together. These are shorter: {listing(short[:5])}.")
    check_cells(length * len(columns))
    for _, cells in columns:
        place = 0 if source.align == "end" else len(cells)
        cells[place:place] = ["NA"] * (length - len(cells))
    stamp = parse_stamp(start)
    per_year = {"quarter": 4, "month": 12, "year": 1}.get(stamp.kind, 0) if stamp else 0
    if stamp and (dates := period_cells(per_year, stamp.year or 0, stamp.within or 1, length)):
        columns.insert(0, ("date", dates))
    return tidy_sheet("", columns, notes=notes)
