"""R's workspaces and single objects (.RData, .rds): ts, zoo and xts series, data frames, matrices and vectors."""

import math
import re
import warnings
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache, partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from nkpc_engine.data.cells import Cell
from nkpc_engine.data.cells.numeric_dates import UNIX_EPOCH
from nkpc_engine.data.cells.stamps import parse_stamp
from nkpc_engine.data.formats.sheet import Sheet, day_cell, number_cells, period_cells, tidy_sheet
from nkpc_engine.data.formats.text import decode
from nkpc_engine.data.limits import check_cells
from nkpc_engine.data.rules import applies
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress

_SIGNATURE = re.compile(rb"RD[XAB][23]\n|X\n\0\0|B\n[\2\3]\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n")
_LATIN_1 = 4
Columns = list[tuple[str, list[Cell]]]
Single = tuple[str, list[Cell] | None, list[Cell]]
"""A name, the dates if there are any, and the values."""
Node = Any
"""An object of rdata's parser. Its converter drops the attributes that date a series, so the tree is walked here."""


def is_r(content: bytes) -> bool:
    return _SIGNATURE.match(content) is not None


def read_r(content: bytes, source: DataSource, progress: Progress) -> list[Sheet]:
    """One sheet for each table. Single series of one frequency, or undated and of one length, share a sheet."""
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    def within_limit(expand: Callable[[Node], Any], state: Node) -> Any:
        check_cells(int(state.value[0]))  # R stores 1:1e9 in a few bytes
        return expand(state)

    expanders = {k: partial(within_limit, v) if k.startswith(b"compact") else v for k, v in DEFAULT_ALTREP_MAP.items()}
    is_workspace = content.startswith(b"RD")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the file's ending
        root = parse_data(
            content, altrep_constructor_dict=expanders, extension=".rda" if is_workspace else ".rds"
        ).object
    objects = _pairs(root) if is_workspace else {source.title.rpartition(".")[0] or "x": root}
    sheets: list[Sheet] = []
    alike: dict[object, list[Single]] = {}
    for name, node in _tables(objects):
        progress(0.0)
        dates, columns = _dates(node), _columns(name, node)
        if len(columns) == 1 and columns[0][0] == name:
            cells, timing = columns[0][1], _pairs(node.attributes).get("tsp")
            kind = _numbers(timing)[2] if dates and timing else (len(cells), *(dates or ()))
            alike.setdefault(kind, []).append((name, dates, cells))
        elif columns:
            sheets.append(tidy_sheet(name, [("date", dates), *columns] if dates else columns))
    sheets += [tidy_sheet(", ".join(name for name, _, _ in group)[:60], _joined(group)) for group in alike.values()]
    if not sheets:
        raise InputError("The file holds no ts object, data frame or numeric matrix. Save one of those from R.")
    return sheets


def _joined(group: list[Single]) -> Columns:
    """Single series side by side, over the periods of them all."""
    first = group[0][1]
    if all(dates == first for _, dates, _ in group):
        columns = [(name, cells) for name, _, cells in group]
        return [("date", first), *columns] if first else columns
    by_period = {name: dict(zip(dates or (), cells, strict=True)) for name, dates, cells in group}
    periods = sorted({period for values in by_period.values() for period in values}, key=str)
    check_cells(len(periods) * len(group))
    return [("date", periods), *((name, [cells.get(p, "") for p in periods]) for name, cells in by_period.items())]


def _kind(node: Node) -> str:
    return str(node.info.type.name)


def _target(node: Node) -> Node:
    return node.referenced_object if _kind(node) == "REF" else node


def _pairs(node: Node) -> dict[str, Node]:
    """A pairlist by its tags: a workspace, or an object's attributes."""
    pairs = {}
    while node is not None and _kind(node) == "LIST":
        value, rest = node.value
        pairs[_text(_target(node.tag).value)] = _target(value)
        node = rest
    return pairs


def _text(node: Node) -> str:
    return _decoded(node.value, "cp1252" if node.info.gp & _LATIN_1 else None) if node.value else ""


@lru_cache(maxsize=4096)
def _decoded(text: bytes, encoding: str | None) -> str:
    return (text.decode() if text.isascii() else decode(text, encoding)[0]).strip()


def _strings(node: Node) -> list[str]:
    return [_text(item) for item in node.value] if node is not None and _kind(node) == "STR" else []


def _numbers(node: Node) -> list[float]:
    check_cells(len(node.value))
    if "integer64" in _strings(_pairs(node.attributes).get("class")) and applies("integer64"):
        # The package bit64 keeps each whole number in the bits of a double. The lowest stands for NA.
        whole = np.asarray(node.value, float).view(np.int64)
        return list(np.where(whole == np.iinfo(np.int64).min, np.nan, whole).tolist())
    return list(np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan).tolist())


def _tables(objects: dict[str, Node]) -> Iterator[tuple[str, Node]]:
    """The objects, with plain lists opened."""
    for name, node in objects.items():
        attributes = _pairs(node.attributes)
        if _kind(node) == "VEC" and "class" not in attributes:
            yield from _tables(dict(zip(_strings(attributes.get("names")), node.value, strict=False)))
        elif _kind(node) in ("REAL", "INT") or "data.frame" in _strings(attributes.get("class")):
            yield name, node


def _day(count: float) -> str:
    return date.fromordinal(UNIX_EPOCH + math.floor(count)).isoformat()


def _clock_day(zone: ZoneInfo | None, seconds: float) -> str:
    if zone is None:  # local midnight is up to half a day from midnight in Greenwich
        return _day(seconds / 86_400 + 0.5)
    return day_cell((datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)).astimezone(zone))


def _zone(attributes: dict[str, Node]) -> ZoneInfo | None:
    try:
        return ZoneInfo(_strings(attributes.get("tzone"))[0])
    except (LookupError, ValueError, OSError):
        return None


def _cells(node: Node) -> list[Cell]:
    if _kind(node) == "STR":
        return list(_strings(node))
    if _kind(node) not in ("REAL", "INT", "LGL"):
        return []
    attributes = _pairs(node.attributes)
    classes, levels = _strings(attributes.get("class")), _strings(attributes.get("levels"))
    clock_day = partial(_clock_day, _zone(attributes))
    spellings: dict[str, Callable[[float], str]] = {
        "factor": lambda code: levels[int(code) - 1],
        "Date": _day,
        "POSIXct": clock_day,
        "yearqtr": lambda time: f"{round(4 * time) // 4}Q{round(4 * time) % 4 + 1}",
        "yearmon": lambda time: f"{round(12 * time) // 12}M{round(12 * time) % 12 + 1:02d}",
        "yearquarter": _day,
        "yearmonth": _day,
    }
    spell = clock_day if "tclass" in attributes else next((spellings[c] for c in classes if c in spellings), None)
    values = _numbers(node)
    return number_cells(values) if spell is None else ["" if math.isnan(v) else spell(v) for v in values]


def _dates(node: Node) -> list[Cell] | None:
    attributes = _pairs(node.attributes)
    if "tsp" in attributes and _kind(node) != "VEC":
        start, end, per_year = _numbers(attributes["tsp"])
        year, within = divmod(round(start * per_year), per_year)
        count = round((end - start) * per_year) + 1
        check_cells(count)
        return period_cells(per_year, int(year), int(within) + 1, count)
    if "zoo" in _strings(attributes.get("class")):
        return _cells(attributes["index"])
    names = _strings(attributes.get("names")) if _kind(node) != "VEC" else []
    return list(names) if names and all(map(parse_stamp, names)) and not names[0].isdecimal() else None


def _columns(name: str, node: Node) -> Columns:
    attributes = _pairs(node.attributes)
    if "POSIXlt" in _strings(attributes.get("class")):
        days = zip(*map(_numbers, node.value[3:6]), strict=True)
        return [(name, ["" if math.isnan(d) else f"{1900 + y:.0f}-{m + 1:02.0f}-{d:02.0f}" for d, m, y in days])]
    if _kind(node) == "VEC":
        row_names = _strings(attributes.get("row.names"))
        named = list(zip(_strings(attributes.get("names")), node.value, strict=True))
        columns = [column for title, item in named for column in _columns(title, item)]
        if dates := next(filter(None, (_dates(item) for _, item in named)), None):
            return [("date", dates), *columns]
    elif "dim" in attributes:
        height, *rest = (int(size) for size in _numbers(attributes["dim"]))
        if len(rest) != 1:
            return []
        names = attributes.get("dimnames")
        row_names, titles = map(_strings, names.value) if names else ([], [])
        titles = titles or ([f"{name}{place + 1}" for place in range(rest[0])] if rest[0] > 1 else [name])
        cells = _cells(node)
        columns = [(title, cells[place * height : (place + 1) * height]) for place, title in enumerate(titles)]
    else:
        cells = _cells(node)
        return [(name, cells)] if cells else []
    return [("row", list(row_names)), *columns] if row_names else columns
