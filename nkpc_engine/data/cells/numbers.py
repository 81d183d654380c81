"""Numbers as people and statistical offices write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.cells import Cell
from nkpc_engine.data.source import Decimal

_MISSING = re.compile(
    r"[-–—−.…:_/?*x ]*|:\s*@?\(?[a-z]{1,3}\)?|\.[a-z]"
    r"|[(\[<]?(n[./ ]?[adc]\.?|nan|nat|null|none|missing|no data|[dxz])[)\]>]?"
    r"|#[a-z/0 .]+[!?]?|\.\. ?[a-z]|f|- ?\(\w{1,2}\)",
    re.IGNORECASE,
)
# k, m and bn are magnitudes, so they are not dropped as flags.
_FLAG = re.compile(
    r"(?<=[\d.)%])\s*(\*+|†|@[A-Z]|\((?:[A-Za-z]{1,3}|\d)\)|\[\w{1,3}\]|[bcdefinprsuz]{1,3}(?<!bn)|[AEPR]| [B-D])$"
)
_SUPERSCRIPTS = re.compile("[¹²³⁰⁴-⁹ᵃ-ᶻ]+[)⁾]?$")
_CURRENCY = re.compile(r"[$€£¥]\s*|\s*[$€£¥]")
_PLAIN = {
    decimal: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eEdD][-+]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}
_FOR_FLOAT = {decimal: str.maketrans(decimal + "dD", ".ee", group + " '’") for decimal, group in (".,", ",.")}
# Spellings that only one decimal mark explains. 1.234 and 1,234 are not among them.
_PROOF = {
    decimal: re.compile(
        r"^[-+−($€£ ]*(?:"
        rf"\d*[{decimal}](?:\d{{1,2}}|\d{{4,}})"  # not three decimals
        rf"|(?:0?|\d{{4,}})[{decimal}]\d+"  # not a first group of thousands
        rf"|\d+(?:[{group} \u00a0\u202f'’]\d{{3}})+[{decimal}]\d+"  # both marks
        rf"|\d+(?:[{group}]\d{{3}}){{2,}}"  # the other mark twice
        r")(?![\d.,])[^\d\n]{0,5}\d{0,3}$",  # perhaps a flag or an exponent
        re.MULTILINE,
    )
    for decimal, group in (".,", ",.")
}
_EITHER = re.compile(r"^[-+−]?[1-9]\d{0,2}[.,]\d{3}(?![\d.,])(?=[^\d\n]{0,5}$)", re.MULTILINE)


def is_missing(cell: Cell) -> bool:
    return _MISSING.fullmatch(cell) is not None if isinstance(cell, str) else math.isnan(cell)


def _plain_number(text: str, decimal: Decimal) -> float | None:
    if not _PLAIN[decimal].fullmatch(text):
        return None
    number = float(text.translate(_FOR_FLOAT[decimal]))
    return number if math.isfinite(number) else None


def parse_number(text: str, decimal: Decimal) -> float | None:
    """The number in a cell, without its flag, currency or per cent sign. None if there is no number."""
    if (number := _plain_number(text, decimal)) is not None:
        return number
    if len(text) > 60:
        return None
    # Superscripts are footnote marks, and would otherwise be normalised into digits.
    text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub("", text)).replace("−", "-").replace("–", "-")
    text = _CURRENCY.sub("", _FLAG.sub("", text.strip().lstrip("'"))).rstrip("% ")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].rstrip("% ")
    elif text.endswith("-"):
        text = "-" + text[:-1]
    return _plain_number(re.sub(r"^([-+]) ", r"\1", text), decimal)


def is_number(cell: Cell) -> bool:
    """Whether the cell holds a number under either decimal mark."""
    if not isinstance(cell, str):
        return not math.isnan(cell)
    return cell != "" and (parse_number(cell, ".") is not None or parse_number(cell, ",") is not None)


def joined_texts(cells: Sequence[Cell]) -> str:
    try:
        return "\n".join(cells)  # type: ignore[arg-type]  # far quicker than looking first
    except TypeError:
        return "\n".join([cell for cell in cells if isinstance(cell, str)])


def proven_decimal(cells: Sequence[Cell]) -> Decimal | None:
    """The decimal mark that the cells' spelling proves, by majority."""
    text = joined_texts(cells)
    if "," not in text:
        if "." in text and _PROOF["."].search(text):
            return "."
        return "," if re.search(r"\.\d{3}\.", text) and _PROOF[","].search(text) else None
    points, commas = (len(_PROOF[mark].findall(text)) for mark in ".,")
    return None if points == commas == 0 else "." if points >= commas else ","


def doubtful_number(cells: Sequence[Cell]) -> str | None:
    """The first number such as 1,234 whose mark may be a decimal mark or group thousands."""
    match = _EITHER.search(joined_texts(cells))
    return match.group() if match else None


@dataclass
class Numbers:
    """A column read as numbers."""

    values: Array
    unread: list[int] = field(default_factory=list)
    """The places of cells that hold neither a number nor a mark for a missing value."""
    marks: set[str] = field(default_factory=set)
    """The marks for a missing value that were met."""
    trimmed: str = ""
    """An example of a cell that had a flag or a sign beside its number."""

    @property
    def count(self) -> int:
        return int(np.isfinite(self.values).sum())


def read_numbers(cells: Sequence[Cell], decimal: Decimal, missing: Sequence[str] = ()) -> Numbers:
    numbers = _read_plain(cells) if decimal == "." else None
    if numbers is None:
        numbers = _read_spelled(cells, decimal, missing)
    for mark in missing:
        code = parse_number(mark, decimal)
        if code is not None and code in numbers.values:
            numbers.values[numbers.values == code] = np.nan
            numbers.marks.add(mark)
    return numbers


def _read_plain(cells: Sequence[Cell]) -> Numbers | None:
    """The fast path, for a column that `float` reads as it stands."""
    try:
        filled = [math.nan if cell == "" else cell for cell in cells] if "" in cells else cells
        values = np.fromiter(map(float, filled), float, len(cells))
    except ValueError:
        return None
    # `float` also takes 1_000 and inf.
    return None if np.isinf(values).any() or "_" in joined_texts(cells) else Numbers(values)


def _read_spelled(cells: Sequence[Cell], decimal: Decimal, missing: Sequence[str]) -> Numbers:
    numbers = Numbers(np.empty(0))
    known: dict[Cell, float | None] = {}
    for cell in dict.fromkeys(cells):
        if not isinstance(cell, str):
            known[cell] = cell if not math.isinf(cell) else math.nan if str(cell) in missing else None
        elif cell in missing or is_missing(cell):
            known[cell] = math.nan
            numbers.marks.add(cell)
        else:
            known[cell] = parse_number(cell, decimal)
            if known[cell] is not None and not numbers.trimmed and not (cell[-1].isdigit() or cell[-1] in ".,"):
                numbers.trimmed = cell
    read = [known[cell] for cell in cells]
    numbers.unread = [place for place, value in enumerate(read) if value is None]
    numbers.values = np.array(read, dtype=float)
    numbers.marks.discard("")
    return numbers
