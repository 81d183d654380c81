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
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]
_DIGIT = re.compile(r"\d")
_QUOTED = re.compile(r'"[^"]*"')
_BLANK_SEPARATED = re.compile(r'"([^"]*)"|(\S+)')
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    chosen = encoding or _encoding(content)
    try:
        text = content.decode(chosen, errors="strict" if encoding else "replace")
    except LookupError:
        raise InputError(f"'{chosen}' is not an encoding. Try utf-8, utf-16 or cp1252.") from None
    except UnicodeError:
        raise InputError(f"The file is not written in {chosen}. Choose another encoding.") from None
    text = re.sub(r'\0(?=[",;\t])', "", text) if "\0" in text else text  # left by fixed-width exports
    if any(chr(code) in text for code in range(9)):
        raise InputError("The file is damaged, or is not a kind of data file that can be read. Save it as CSV or xlsx.")
    return (text if text.isascii() and "\x1a" not in text else text.translate(_INVISIBLE)), chosen


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    # One stray byte does not make a code page of text that is otherwise UTF-8.
    text = content.decode("utf-8", errors="replace")
    strays = text.count("\ufffd")
    return "utf-8" if not strays or 4 * strays <= len(re.findall(r"[^\0-\x7f]", text)) else _code_page(content)


def _code_page(content: bytes) -> str:
    """Western text has lone accented letters, and too few of them for statistics. Other scripts come in runs."""
    runs = set(re.findall(rb"[\x80-\xff]+", content[:1_000_000]))
    if sum(len(run) for run in runs if len(run) > 2) <= sum(map(len, runs)) / 3:
        return "cp1252"
    from charset_normalizer import from_bytes

    worded = b"\n".join(line for line in content[:1_000_000].splitlines() if not line.isascii())
    best = from_bytes(worded, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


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
    if "\ufffd" in text:
        notes.append(
            "Some letters could not be read, and show as \ufffd. A name with one may stand apart from its like."
        )
    return [Sheet(name, padded(rows), notes=notes, text=form)]
