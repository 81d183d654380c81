"""EViews workfiles (.wf1), after the layout that Allin Cottrell worked out for gretl."""

import re
import struct

import numpy as np

from nkpc_engine.data.cells import Cell
from nkpc_engine.data.formats.sheet import Sheet, number_cells, period_cells, tidy_sheet
from nkpc_engine.data.limits import check_cells
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError, listing
from nkpc_engine.progress import Progress

SIGNATURES = (b"New MicroTSP Workfile", b"EViews File V01")
MISSING = 1e-37

# Header size at byte 80, objects plus one at 114, periods a year at 124, the first period at 128, length at 140.
_HEADER = struct.Struct("<80xI30xI6xH2xiH6xI")
# Storage method, bytes of data, place of the data, name, place of the description, kind of object.
_RECORD = struct.Struct("<4xH4xII4x32sI4xH6x")
_DESCRIPTION = struct.Struct("<2xI4xI")
_VALUES_OFFSET = 22
_SERIES, _PLAIN_DOUBLES = 44, 11
_EXPORT = "In EViews, save the workfile as Excel or CSV, or save it uncompressed with double precision."


def read_eviews(content: bytes, source: DataSource, progress: Progress) -> list[Sheet]:
    header_size, objects, per_year, year, within, length = _HEADER.unpack_from(content)
    place = header_size + 26
    if _RECORD.unpack_from(content, place)[-1] == 0:  # some versions pad the header
        place += 32
    columns: list[tuple[str, list[Cell]]] = []
    labels, packed = {}, []
    for index in range(objects - 1):
        progress(0.0)
        storage, size, data, raw_name, description, kind = _RECORD.unpack_from(content, place + index * _RECORD.size)
        name = raw_name.partition(b"\0")[0].decode("cp1252", errors="replace")
        if kind != _SERIES or name == "RESID":
            continue
        if storage != _PLAIN_DOUBLES or size != 8 * length:
            packed.append(name)
            continue
        check_cells(length * (len(columns) + 1))
        if struct.unpack_from("<I", content, data)[0] != length:
            raise InputError(f"The workfile is damaged: the series {name} has the wrong length. Save it again.")
        values = np.frombuffer(content, "<f8", length, data + _VALUES_OFFSET)
        columns.append((name, number_cells(np.where(values == MISSING, np.nan, values).tolist())))
        labels[name] = _label(content, description) if description else ""
    if not columns:
        raise InputError(f"The workfile holds no series in a form that can be read. {_EXPORT}")
    notes = [f"EViews compressed {listing(packed)}, so they were left out. {_EXPORT}"] if packed else []
    if dates := period_cells(per_year, year, 1 if per_year == 1 else within, length):
        columns.insert(0, ("date", dates))
    elif per_year != 1:
        notes.append("The workfile is not annual, quarterly or monthly, so its own dates were not used.")
    return [tidy_sheet("", columns, labels, notes)]


def _label(content: bytes, place: int) -> str:
    if place + _DESCRIPTION.size > len(content):
        return ""
    size, start = _DESCRIPTION.unpack_from(content, place)
    text = content[start : start + min(size, 5000)].decode("cp1252", errors="replace")
    fields = dict(re.findall(r"\[([^\]]+)\] ([^\t\0]*)", text))
    return str(fields.get("Description") or fields.get("Display Name", "")).strip()
