"""Costly results as JSON and .npy files. Reading builds only the types listed here, and never runs code."""

import dataclasses
import io
import json
import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, get_args, get_type_hints

import numpy as np

from nkpc_engine.values import Value, from_plain, to_plain

TREE = "result.json"


class Unreadable(Exception):
    """A stored result that is not what its key says it is."""


@cache
def stored_types() -> dict[str, Any]:
    """The type of each kind of result, by the start of its key. The types of its fields are allowed with it."""
    # Imported here, to keep them off the window's start-up path.
    from nkpc_engine.experiments.artefact import Artefact
    from nkpc_engine.experiments.many_fits import Estimates
    from nkpc_engine.experiments.rolling import Rolling
    from nkpc_engine.experiments.simulation import MonteCarlo
    from nkpc_engine.experiments.sweep import Sweep

    return {
        "artefact": Artefact,
        "monte-carlo": MonteCarlo,
        "recursive-estimates": Estimates,
        "rolling": Rolling,
        "sweep": Sweep,
    }


def is_stored(key: str) -> bool:
    return _kind(key) in stored_types()


def encode_result(result: object) -> dict[str, bytes]:
    """The result's files: one JSON tree, and the arrays that it names."""
    files: dict[str, bytes] = {}
    tree = _encode(result, files)
    return {TREE: json.dumps(tree, allow_nan=False).encode(), **files}


def decode_result(key: str, read: Callable[[str], bytes]) -> object:
    """The result whose files `read` gives."""
    try:
        root = stored_types()[_kind(key)]
        result = _decode(json.loads(read(TREE)), _allowed(root), read)
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise Unreadable(key) from error
    if not isinstance(result, root):
        raise Unreadable(key)
    return result


def _kind(key: str) -> str:
    return key.partition(":")[0]


def _encode(value: Any, files: dict[str, bytes]) -> Any:
    match value:
        case np.ndarray():
            name, buffer = f"{len(files)}.npy", io.BytesIO()
            np.lib.format.write_array(buffer, np.asarray(value, order="C"), version=(1, 0), allow_pickle=False)
            files[name] = buffer.getvalue()
            return {"array": name}
        case np.generic():
            return _encode(value.item(), files)
        case float() if not math.isfinite(value):
            return {"float": str(value)}
        case None | int() | float() | str():
            return value
        case Value():
            return {"type": type(value).__name__, "fields": _encode(to_plain(value), files)}
        case _ if names := _field_names(type(value)):
            fields = {name: getattr(value, name) for name in names}
            return {"type": type(value).__name__, "fields": _encode(fields, files)}
        case Mapping():
            return {"pairs": [_encode(pair, files) for pair in value.items()]}
        case tuple() | list():
            return [_encode(item, files) for item in value]
    raise TypeError(f"A project cannot store a {type(value).__name__}.")


def _decode(tree: Any, allowed: Mapping[str, type], read: Callable[[str], bytes]) -> Any:
    match tree:
        case list():
            return tuple(_decode(item, allowed, read) for item in tree)
        case {"array": str(name)}:
            return _read_array(read(name))
        case {"float": str(text)}:
            return float(text)
        case {"pairs": list(pairs)}:
            return dict(_decode(pairs, allowed, read))
        case {"type": str(name), "fields": fields}:
            kind, plain = allowed[name], _decode(fields, allowed, read)
            return from_plain(plain, kind) if issubclass(kind, Value) else kind(**plain)
        case dict():
            raise ValueError("Not a stored value.")
    return tree


def _read_array(content: bytes) -> np.ndarray[Any, Any]:
    """numpy's own reader would take the memory that the header asks for before seeing whether the data are there."""
    buffer = io.BytesIO(content)
    np.lib.format.read_magic(buffer)
    shape, by_columns, dtype = np.lib.format.read_array_header_1_0(buffer)
    if by_columns or dtype.kind not in "biufcU":
        raise ValueError("Not an array of numbers or text.")
    return np.frombuffer(content, dtype, offset=buffer.tell()).reshape(shape).copy()


def _field_names(kind: type) -> tuple[str, ...]:
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind) if field.init)
    return getattr(kind, "_fields", ())


@cache
def _allowed(root: Any) -> dict[str, type]:
    return {kind.__name__: kind for kind in _records(root, set())}


def _records(annotation: Any, seen: set[type]) -> Iterator[type]:
    """The dataclasses, named tuples and Values that an annotation leads to."""
    for argument in get_args(annotation):
        yield from _records(argument, seen)
    if isinstance(annotation, type) and annotation not in seen:
        seen.add(annotation)
        if issubclass(annotation, Value):
            yield annotation
        elif _field_names(annotation):
            yield annotation
            for hint in get_type_hints(annotation).values():
                yield from _records(hint, seen)
