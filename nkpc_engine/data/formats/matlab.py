"""MATLAB's MAT-files up to version 7: numeric arrays, also inside structures, with dates as numbers or text."""

import io
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from nkpc_engine.data import limits
from nkpc_engine.data.cells import Cell
from nkpc_engine.data.formats.sheet import Sheet, number_cells, tidy_sheet
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError, listing
from nkpc_engine.progress import Progress

_HEADER_SIZE = 128
_MATRIX, _COMPRESSED = 14, 15
_ELEMENT_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 14, 16, 17, 18})
_OBJECT_CLASS = re.compile(rb"MCOS\0{0,4}\x01\0\0\0.\0\0\0(\w+)", re.DOTALL)
_EXPORT = "In MATLAB, export it with writetimetable(T, 'data.csv') or writetable(T, 'data.csv'), and import that file."


def read_matlab(content: bytes, source: DataSource, progress: Progress) -> list[Sheet]:
    """Arrays of one length share a sheet."""
    from scipy.io import loadmat

    if content.startswith(b"MATLAB 7.3"):
        raise InputError("This is a version 7.3 MAT-file. In MATLAB, save it again with save('data.mat', '-v7').")
    unpacked = _checked(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about objects, which all come back under one name
        variables = loadmat(io.BytesIO(unpacked))
    arrays = [array for name, value in variables.items() if name[:2] != "__" for array in _arrays(name, value)]
    by_length: dict[int, list[tuple[str, list[Cell]]]] = {}
    texts = [[str(text).strip() for text in array.ravel()] for _, array in arrays if array.dtype.kind == "U"]
    for name, array in arrays:
        progress(0.0)
        for column in array_columns(name, array, texts):
            by_length.setdefault(len(column[1]), []).append(column)
    objects = sorted({name.decode() for name in _OBJECT_CLASS.findall(unpacked)} - {"FileWrapper__"})
    if b"MCOS" in unpacked and not objects:
        objects = ["object"]
    refusal = f"The file holds a MATLAB {listing(objects)}, which only MATLAB can read. {_EXPORT}"
    if not by_length:
        raise InputError(refusal if objects else "The file holds no numeric arrays. Save the series as columns.")
    notes = [refusal] if objects else []
    return [tidy_sheet(f"{length} rows", columns, notes=notes) for length, columns in by_length.items()]


def _checked(content: bytes) -> bytes:
    """The file without compression. scipy trusts its sizes and type codes, and can crash on wrong ones."""
    order = "<" if content[126:128] == b"IM" else ">"
    pieces, place, total = [content[:_HEADER_SIZE]], _HEADER_SIZE, 0
    while place < len(content):
        kind, size = struct.unpack_from(order + "II", content, place)
        element = content[place : place + 8 + size]
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            element = stream.decompress(element[8:], limits.MAX_UNPACKED_BYTES - total + 1)
            limits.check_unpacked(total + len(element), limits.MAX_UNPACKED_BYTES)
            if not stream.eof:
                raise ValueError("a variable is cut short")
        _check_elements(memoryview(element), order)
        pieces.append(element)
        place, total = place + 8 + size, total + len(element)
    return b"".join(pieces)


def _check_elements(block: memoryview, order: str) -> list[tuple[int, memoryview]]:
    """The elements of a block, each with its type code."""
    elements, place = [], 0
    while place < len(block):
        kind, size = struct.unpack_from(order + "II", block, place)
        start, end = place + 8, place + 8 + size + -size % 8
        if kind >> 16:  # a small element packs its size and type into one word
            kind, size, start, end = kind & 0xFFFF, kind >> 16, place + 4, place + 8
        if kind not in _ELEMENT_TYPES or start + size > min(end, len(block)):
            raise ValueError("an element is malformed")
        elements.append((kind, block[start : start + size]))
        if kind == _MATRIX and size:
            _check_matrix(_check_elements(elements[-1][1], order), order)
        place = end
    return elements


def _check_matrix(parts: list[tuple[int, memoryview]], order: str) -> None:
    """Flags, shape and name come first. Then an array has its numbers, and a container has matrices."""
    (flags, _) = struct.unpack(order + "II", parts[0][1])
    array_class, is_complex = flags & 0xFF, bool(flags & 0x800)
    if array_class == 17:  # an opaque object has no shape
        return
    shape = np.frombuffer(parts[1][1], order + "i4").tolist()
    if len(shape) < 2 or min(shape) < 0:
        raise ValueError("an array has no shape")
    limits.check_cells(int(np.prod(shape, dtype=object)))
    if 4 <= array_class <= 15:
        wanted = (3 if array_class == 5 else 1) + is_complex
        if len(parts) != 3 + wanted or any(kind == _MATRIX for kind, _ in parts):
            raise ValueError("an array lacks its numbers")


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Numeric and text arrays by name, with structures opened."""
    if type(value) is not np.ndarray or value.size == 0:
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _arrays(field, value[field].item())
    elif value.dtype.kind in "iufU" and value.ndim <= 2:
        yield name, value
    elif value.dtype.kind == "O" and all(getattr(item, "shape", 0) == (1,) for item in value.flat):
        yield name, np.array([str(item[0]) for item in value.flat])


def array_columns(name: str, array: Any, texts: list[list[str]]) -> Iterator[tuple[str, list[Cell]]]:
    """Time runs along the longer side. The one list of texts as long as the other side names the columns."""
    if array.dtype.kind == "U":
        if array.size > 1:
            yield name, [str(text).strip() for text in array.ravel()]
        return
    if array.size == 1:
        return
    columns = array.T if array.shape[0] >= array.shape[1] else array
    fitting = [titles for titles in texts if len(titles) == len(columns)]
    for place, values in enumerate(columns.tolist()):
        title = name if len(columns) == 1 else fitting[0][place] if len(fitting) == 1 else f"{name}{place + 1}"
        yield title, number_cells(values)
