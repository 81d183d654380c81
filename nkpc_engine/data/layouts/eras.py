"""Years counted from the start of an era: Japan's reigns, Taiwan's republic and Thailand's Buddhist era."""

import re
import unicodedata
from collections.abc import Sequence
from typing import TypeGuard

from nkpc_engine.data.cells import Cell, cell_text
from nkpc_engine.data.cells.numbers import is_number, joined_texts
from nkpc_engine.data.cells.stamps import parse_stamp
from nkpc_engine.data.layouts.table import CellTable
from nkpc_engine.data.layouts.timeline import year_in

# The western year before each era's first.
_ERAS = {
    name: offset
    for names, offset in (
        ("明治 meiji", 1867),
        ("大正 taisho", 1911),
        ("昭和 showa s", 1925),
        ("平成 heisei h", 1988),
        ("令和 reiwa r", 2018),
        ("民國 民国 minguo", 1911),
        ("พ.ศ. b.e.", -543),
    )
    for name in names.split()
}
_NAMES = [name for name in _ERAS if len(name) > 1]
_NAMED = re.compile(rf"({'|'.join(map(re.escape, _NAMES))})\s*(元|\d{{1,4}})", re.IGNORECASE)
_INITIAL = re.compile(r"^([SHR])\.?(元|\d\d?)(?=$|年|\.\d)")
_BARE = re.compile(r"(\d{1,3})(?=$|年)")
_SEARCHED = 12
"""How many of the first columns, and of the first rows, may hold years of an era."""


def with_western_years(table: CellTable) -> CellTable | None:
    """None if no date is written in the years of an era."""
    down = [_western_line(cells) for cells in table.columns[:_SEARCHED]]
    changed = {(row, column): text for column, line in enumerate(down) for row, text in line.items()}
    for row, cells in enumerate(table.rows[:_SEARCHED] if all(len(line) < 2 for line in down) else ()):
        line = _western_line(cells)
        # In a row of data, a number after the year is no further year.
        rest = (cells[column] for column in range(min(line, default=len(cells)), len(cells)) if column not in line)
        is_dates = len(set(line.values())) == len(line) or not any(is_number(cells[column]) for column in line)
        if is_dates and not any(is_number(cell) and not year_in(cell) for cell in rest):
            changed |= {(row, column): text for column, text in line.items()}
    return table.with_cells(changed)


def _western_line(cells: Sequence[Cell]) -> dict[int, str]:
    """The cells that change, by place. After an era is named, 29 or 29年 is a year of that era."""
    whole = joined_texts(cells).lower()
    if whole.isascii() and not (any(name in whole for name in _NAMES) or re.search(r"\n[shr]\.?\d", "\n" + whole)):
        return {}
    texts: dict[Cell, str] = {cell: unicodedata.normalize("NFKC", cell) for cell in set(cells) if _is_worded(cell)}
    # H1 is also a half-year, so an initial counts only among Japanese words, or before a month.
    is_japanese = any("年" in text for text in texts.values()) and bool(
        {text for text in texts.values() if _INITIAL.match(text)} - {"H1", "H2", "S1", "S2"}
    )
    named = {
        cell: match
        for cell, text in texts.items()
        if (match := _NAMED.search(text) or ((is_japanese or text.count(".") == 2) and _INITIAL.match(text)))
    }
    changed: dict[int, str] = {}
    offset, year, stands_alone = 0, 0, False
    for place, cell in enumerate(cells if named else ()):
        if match := named.get(cell):
            era, number = _ERAS[match[1].lower()], 1 if match[2] == "元" else int(match[2])
        elif year and (match := _BARE.match(texts.get(cell) or cell_text(cell))):
            era, number = offset, int(match[1])
            if "年" not in match.string and not (stands_alone and abs(era + number - year) <= 1):
                continue
        else:
            continue
        if western := _spelled(era + number, match):
            changed[place], offset, year = western, era, era + number
            stands_alone = western.removeprefix("FY").isdecimal()
    return changed


def _is_worded(cell: Cell) -> TypeGuard[str]:
    return isinstance(cell, str) and len(cell) < 40 and (cell[:1] > "9" or not cell.isascii())


def _spelled(year: int, match: re.Match[str]) -> str | None:
    """The cell with its western year, which it may give beside the other. None if it is then no date."""
    rest = match.string[: match.start()] + match.string[match.end() :]
    rest = re.sub(rf"{year}|[()]|年(?!度)", " ", rest).strip(" .")
    western = f"FY{year}" if rest == "年度" else f"{year} {rest}".strip()
    return western if parse_stamp(western) else None
