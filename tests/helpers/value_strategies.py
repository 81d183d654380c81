"""Hypothesis strategies derived from the `Value` types, so that a new field is covered without an edit here."""

from functools import cache

from hypothesis import strategies as st
from msgspec import inspect

from nkpc_engine.errors import InputError

_TEXT = st.text(max_size=6) | st.sampled_from(['a "b"\n\\', "γ_f", "1990Q1", "inf", "true", "'''", "a.b"])


@cache
def values_of(kind):
    return _strategy(inspect.type_info(kind))


def _strategy(kind):
    match kind:
        case inspect.StructType():
            return _value(kind)
        case inspect.UnionType():
            return st.one_of([_strategy(member) for member in kind.types])
        case inspect.LiteralType():
            return st.sampled_from(kind.values)
        case inspect.VarTupleType():
            fewest = kind.min_length or 0
            return st.lists(_strategy(kind.item_type), min_size=fewest, max_size=max(fewest, 2)).map(tuple)
        case inspect.TupleType():
            return st.tuples(*map(_strategy, kind.item_types))
        case inspect.DictType():
            return st.dictionaries(_strategy(kind.key_type), _strategy(kind.value_type), max_size=2)
        case inspect.StrType():
            return _TEXT.filter(lambda text: len(text) >= (kind.min_length or 0))
        case inspect.IntType():
            return st.integers(kind.gt + 1 if kind.gt is not None else kind.ge, kind.le)
        case inspect.FloatType():
            low, high = kind.ge if kind.gt is None else kind.gt, kind.le if kind.lt is None else kind.lt
            return st.floats(
                low, high, exclude_min=kind.gt is not None, exclude_max=kind.lt is not None, allow_nan=False
            )
        case inspect.BoolType():
            return st.booleans()
        case inspect.NoneType():
            return st.none()
    raise NotImplementedError(kind)


def _value(kind):
    required = {field.name: _strategy(field.type) for field in kind.fields if field.required}
    optional = {field.name: _strategy(field.type) for field in kind.fields if not field.required}

    def build(fields):
        """Some fields exclude others, so each is kept if the value accepts it."""
        accepted = {name: fields[name] for name in required}
        made = _attempt(kind.cls, accepted)
        for name in filter(fields.__contains__, optional):
            if (fuller := _attempt(kind.cls, {**accepted, name: fields[name]})) is not None:
                made, accepted[name] = fuller, fields[name]
        return made

    return st.fixed_dictionaries(required, optional=optional).map(build).filter(lambda made: made is not None)


def _attempt(cls, fields):
    try:
        return cls(**fields)
    except InputError:
        return None
