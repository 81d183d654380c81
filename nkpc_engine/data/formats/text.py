"""Delimited text in any usual encoding: CSV, TSV, columns set apart by blanks, and pasted cells."""

import codecs
import csv
import io
import re
from itertools import pairwise

from nkpc_engine.data.cells import Cell
from nkpc_engine.data.cells.numbers import is_missing, is_number
from nkpc_engine.data.cells.stamps import parse_stamp
from nkpc_engine.data.formats.sheet import Sheet, TextForm, padded
from nkpc_engine.data.limits import check_cells
from nkpc_engine.data.rules import applies
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress

# A few names cannot tell the Latin code pages apart, so only the western one is a candidate.
_ENCODINGS = [
    "utf_8",
    "utf_16",
    "utf_16_le",
    "utf_16_be",
    "utf_32",
    "cp1252",
    "cp1251",
    "cp1253",
    "cp932",
    "gb18030",
    "cp949",
]
_DIGIT = re.compile(r"\d")
_QUOTED = re.compile(r'"[^"]*"')
_BLANK_SEPARATED = re.compile(r'"([^"]*)"|(\S+)')
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_NOT_TEXT = "The file is damaged, or is not a kind of data file that can be read. Save it as CSV or xlsx."


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    from charset_normalizer import from_bytes

    if encoding is None:
        if (best := from_bytes(content, cp_isolation=_ENCODINGS, threshold=1.0).best()) is None:
            raise InputError(_NOT_TEXT)
        encoding = codecs.lookup(best.encoding).name
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"'{encoding}' is not an encoding. Try utf-8, utf-16 or cp1252.") from None
    except UnicodeError:
        if applies("every-byte-fits"):
            raise InputError(f"The file is not written in {encoding}. Choose another encoding.") from None
        text = content.decode(encoding, errors="replace")
    text = re.sub(r'\0(?=[",;\t])', "", text) if "\0" in text else text  # left by fixed-width exports
    if any(chr(code) in text for code in range(9)):
        raise InputError(_NOT_TEXT)
    return (text if text.isascii() and "\x1a" not in text else text.translate(_INVISIBLE)), encoding


def _all_data(fields: list[str]) -> bool:
    return len(fields) > 1 and all(is_number(f) or is_missing(f) or parse_stamp(f) for f in fields[:6])


def _separator(text: str) -> str:
    lines = [line for line in text[:2_000_000].split("\n") if _DIGIT.search(line)]
    lines = [_QUOTED.sub("0", line[:1000]) for line in lines[:: len(lines) // 40 + 1]]
    counts = {mark: sum(mark in line.strip(" ") for line in lines) for mark in "\t;|,"}
    # A comma may be a decimal mark or part of a title, so any other mark that is about as common wins.
    mark = next(mark for mark, count in counts.items() if count >= 0.7 * max(counts.values()))
    by_blanks = sum(_all_data(line.split()) for line in lines)
    if mark != "," and counts[mark] > by_blanks / 2:
        return mark
    if by_blanks > sum(_all_data([field.strip() for field in line.split(",")]) for line in lines):
        return " "
    # One name over numbers such as 1,5 is a single column with decimal commas.
    one_name = re.match(r"\s*[^\W\d][^,\n]*\n", text) and text.count(",") <= text.count("\n")
    return ";" if one_name and all(re.fullmatch(r"-?\d{1,3}(,\d+)?", line) for line in lines[1:]) else ","


def _split(text: str, separator: str, progress: Progress) -> list[list[Cell]]:
    if separator == " ":
        return _split_at_blanks(text.split("\n"), progress)
    if len(separator) != 1 or separator in '"\r\n':
        raise InputError(f"The separator must be one character other than a quotation mark, and '{separator}' is not.")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: list[list[Cell]] = []
    line = 0
    try:
        for row in reader:
            if reader.line_num - line > 1 and _swallows_data(row, separator):
                raise csv.Error
            rows.append(list(map(str.strip, row)))
            line = reader.line_num
            if line % 16 == 0:
                progress(0.0)
    except csv.Error:
        raise InputError(
            f"A quotation mark near line {line + 1} is never closed, or a cell there is far too long."
        ) from None
    return rows


def _split_at_blanks(lines: list[str], progress: Progress) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for line in lines:
        rows.append([quoted.strip() or bare for quoted, bare in _BLANK_SEPARATED.findall(line)])
        if len(rows) % 16 == 0:
            progress(0.0)
    # Names of several words are set apart by wider gaps.
    for place, (row, below) in enumerate(pairwise(rows)):
        if len(row) > len(below) > 1 and not any(map(is_number, row)) and is_number(below[-1]):
            names = re.split(r"\s{2,}|\t", lines[place].strip())
            rows[place] = list(names) if len(names) == len(below) else row
    return rows


def _count_words(text: str, progress: Progress) -> int:
    count, step = 0, 1 << 19
    for start in range(0, len(text), step):
        progress(0.0)
        count += len(re.findall(r"\S[ \t]", text[start : start + step + 1]))
    return count


def _swallows_data(row: list[str], separator: str) -> bool:
    """Whether a quoted field runs on over rows of data."""
    return any(
        _all_data(line.split(separator)) for field in row for line in field.split("\n")[1:] if _DIGIT.match(line)
    )


def _align_row_names(rows: list[list[Cell]], text: str, separator: str) -> None:
    """R writes no header over its row names, so the other headers belong one place to the right."""
    body = [row for row in rows[1:] if row]
    if not body or not any(row[-1] for row in body):
        return
    lacking = len(body[0]) - len(rows[0])
    # A printed series has dates of two words, such as 1990 Q1, or is a grid whose last year may be short.
    is_printed = separator == " " and lacking == 2 and not is_number(body[0][1])
    whole = (body[:-1] or body) if separator == " " else body
    if not (lacking == 1 or is_printed) or any(len(row) != len(body[0]) for row in whole):
        return
    if not any(map(is_number, rows[0])) and (separator != "," or (text[:1] == '"' and '\n"1",' in text)):
        rows[0][:0] = [""] * lacking


def read_text(content: bytes, source: DataSource, progress: Progress, name: str = "") -> list[Sheet]:
    text, encoding = decode(content, source.encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if '="' in text:  # written to keep Excel from changing a cell
        text = re.sub(r'(?m)(?:^|(?<=[,;\t]))=(?="[^"\n]*"(?:[,;\t]|$))', "", text)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    separator = source.separator or (declared[1] if declared else _separator(text))
    fields = text.count(separator) if separator != " " else _count_words(text, progress)
    check_cells(fields + text.count("\n"))
    rows = _split(text, separator, progress)
    _align_row_names(rows, text, separator)
    form = TextForm(encoding, separator, [len(row) for row in rows], not text.endswith("\n"))
    notes = []
    if not source.encoding and not encoding.startswith("utf"):
        notes.append(f"The text was read as {encoding}. If names look wrong, choose another encoding.")
    return [Sheet(name, padded(rows), notes=notes, text=form)]
