"""Stata's .dta files."""

import io
import math
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime, timedelta

from nkpc_engine.data.cells import Cell
from nkpc_engine.data.formats.sheet import Sheet, day_cell, number_cells, tidy_sheet
from nkpc_engine.data.source import DataSource
from nkpc_engine.progress import Progress

_EPOCH = date(1960, 1, 1).toordinal()
# Stata counts each kind of period from the start of 1960.
_DATES: dict[str, Callable[[int], str]] = {
    "q": lambda count: f"{1960 + count // 4}Q{count % 4 + 1}",
    "m": lambda count: f"{1960 + count // 12}M{count % 12 + 1:02d}",
    "y": str,
    "h": lambda count: f"{1960 + count // 2}H{count % 2 + 1}",
    "w": lambda count: date.fromordinal(date(1960 + count // 52, 1, 1).toordinal() + count % 52 * 7).isoformat(),
    "d": lambda count: date.fromordinal(_EPOCH + count).isoformat(),
    "c": lambda count: day_cell(datetime(1960, 1, 1) + timedelta(milliseconds=count)),
}


def is_stata(content: bytes) -> bool:
    return content.startswith(b"<stata_dta>") or re.match(rb"[\x66-\x73][\x01\x02]\x01\x00", content) is not None


def read_stata(content: bytes, source: DataSource, progress: Progress) -> list[Sheet]:
    from pandas.io.stata import StataReader

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about labels that are not UTF-8
        with StataReader(io.BytesIO(content), convert_dates=False, convert_categoricals=False) as reader:
            frame = reader.read()
            labels = reader.variable_labels()
            label_sets = reader.value_labels()
    # pandas' own conversion turns %tq into days, and so loses the frequency that the file states.
    formats, set_names = _descriptors(content, len(frame.columns))
    columns: list[tuple[str, list[Cell]]] = []
    notes = []
    for name, display in zip(frame.columns, formats, strict=True):
        progress(0.0)
        values = frame[name].tolist()
        dated = re.match(r"%-?(?:t([qmyhwdc])|(d))", display, re.IGNORECASE)
        if frame[name].dtype.kind not in "iuf":
            columns.append((name, [str(value).strip() for value in values]))
        elif dated:
            spell = _DATES[(dated[1] or dated[2]).lower()]
            columns.append((name, ["" if math.isnan(value) else spell(math.floor(value)) for value in values]))
        elif _are_bare_days(values):
            columns.append((name, [_DATES["d"](int(value)) for value in values]))
            notes.append(f"{name} has no date format, and was read as Stata's day numbers.")
        else:
            columns.append((name, number_cells(values)))
    value_labels: dict[int, dict[Cell, str]] = {
        column: {float(code): text.strip() for code, text in label_sets[name].items()}
        for column, name in enumerate(set_names)
        if name in label_sets
    }
    return [replace(tidy_sheet("", columns, labels, notes), value_labels=value_labels)]


def _descriptors(content: bytes, count: int) -> tuple[list[str], list[str]]:
    """Each variable's display format and the name of its value labels, which pandas does not give out."""
    if content.startswith(b"<"):
        start = content.index(b"</sortlist><formats>") + len(b"</sortlist><formats>")
        format_size, name_size = (49, 33) if b"<release>117" in content[:40] else (57, 129)
        between = len(b"</formats><value_label_names>")
    else:
        version, between = content[0], 0
        format_size, name_size = 49 if version > 113 else 12 if version > 104 else 7, 33 if version > 108 else 9
        # The counts, the data set's label and the time stamp; then the types, the names and the sort order.
        start = (10 if version > 102 else 8) + (81 if version > 105 else 32) + (18 if version > 104 else 0)
        start += count + count * name_size + 2 * (count + 1)

    def texts(first: int, size: int) -> list[str]:
        fields = (content[place : place + size] for place in range(first, first + count * size, size))
        return [field.partition(b"\0")[0].decode("utf-8" if size > 50 else "latin-1", "replace") for field in fields]

    return texts(start, format_size), texts(start + count * format_size + between, name_size)


def _are_bare_days(values: list[float]) -> bool:
    """R exports dates without their format. They would pass for Excel's day numbers, sixty years too early."""
    if len(set(values)) < 4 or not all(value % 1 == 0 and -25_000 < value < 29_000 for value in values):
        return False
    return any(all(date.fromordinal(_EPOCH + int(value) + end).day == 1 for value in values) for end in (0, 1))
