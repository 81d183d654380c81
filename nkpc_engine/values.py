"""The base of everything that is stored in an analysis file, and its plain form."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any, Self, TypeVar

import msgspec
from msgspec import inspect

from nkpc_engine.errors import InputError, listing, suggestion

V = TypeVar("V", bound="Value")

_EMPTY: tuple[object, ...] = (None, "", (), {})
_SCALARS = frozenset({str, int, float, bool, type(None)})
_TYPE_NAMES = {
    "int": "a whole number",
    "float": "a decimal number",
    "str": "text in quotes",
    "bool": "true or false",
    "array": "a list in [ ]",
    "object": "a table in { }",
    "|": "or",
}


class Value(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """An immutable setting. Its fields are the keys of the file."""

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return msgspec.structs.replace(self, **changes)


def to_plain(value: Any, with_defaults: bool = False) -> Any:
    """Dicts, lists and scalars. A field at its default is left out, or `with_defaults` only if that is empty."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, Value):
        plain = {}
        for name, key, default in _fields(type(value)):
            setting = getattr(value, name)
            if setting != default or (with_defaults and default not in _EMPTY):
                plain[key] = to_plain(setting, with_defaults)
        return plain
    if isinstance(value, Mapping):
        return {key: to_plain(item, with_defaults) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [to_plain(item, with_defaults) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value  # numpy's scalars and arrays


def from_plain(plain: Any, kind: type[V]) -> V:
    """The checked value. A fault is an InputError that says where it is."""
    _check_spelling(plain, _described(kind), ())
    try:
        return msgspec.convert(plain, kind)
    except msgspec.ValidationError as error:
        cause, _, path = str(error).replace("`", "").partition(" - at $")
        cause = cause.replace("Object missing required field", "A required key is missing:").replace(" | null", "")
        if cause.startswith("Expected"):
            cause = re.sub(r"\w+|\|", lambda word: _TYPE_NAMES.get(word[0], word[0]), cause)
        steps = [int(step) if step.isdigit() else step for step in re.findall(r"[\w-]+", path)]
        raise InputError(f"{_place(tuple(steps))}{cause.rstrip('.')}.") from error


@cache
def _fields(kind: type[Value]) -> list[tuple[str, str, Any]]:
    return [
        (field.name, field.encode_name, field.default_factory() if callable(field.default_factory) else field.default)
        for field in msgspec.structs.fields(kind)
    ]


@cache
def _described(kind: type[Value]) -> inspect.Type:
    return inspect.type_info(kind)


def _check_spelling(plain: Any, kind: inspect.Type, path: tuple[str | int, ...]) -> None:
    """msgspec refuses unknown keys and choices too, but does not offer the nearest valid one."""
    match kind, plain:
        case inspect.StructType(), dict():
            fields = {field.encode_name: field.type for field in kind.fields}
            for key, item in plain.items():
                if key not in fields:
                    hint = suggestion(str(key), fields) or f" The keys are {listing(fields)}."
                    raise InputError(f"{_place(path)}'{key}' is not a known key.{hint}")
                _check_spelling(item, fields[key], (*path, key))
        case inspect.VarTupleType(), list() | tuple():
            for index, item in enumerate(plain):
                _check_spelling(item, kind.item_type, (*path, index))
        case inspect.UnionType(), _:
            for member in kind.types:
                _check_spelling(plain, member, path)
        case inspect.LiteralType(), str() if plain not in kind.values:
            choices = [str(choice) for choice in kind.values]
            raise InputError(f"{_place(path)}'{plain}' is not one of {listing(choices)}.{suggestion(plain, choices)}")


def _place(path: tuple[str | int, ...]) -> str:
    words = "".join(f" {step + 1}" if isinstance(step, int) else f", {step}" for step in path)
    return f"In {words[2:]}: " if path else ""
