"""Finds series whose neighbouring values overlap, such as a year-on-year rate."""

import math
import re
from contextlib import suppress

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.parts import AGGREGATE_FUNCTIONS, part_count
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.parser import parse
from nkpc_engine.formulas.syntax import Binary, Call, Name, Negate, Node, Number, Shift, names

_YEARLY = re.compile(
    r"year.(on|over).year|(\b|_)(yoy|y/y)(\b|_)|(year ago|a year earlier|same \w+ of (the )?previous year)"
)


def periods_summed(name: str, data: Dataset) -> int:
    """How many periods' changes or levels each value adds up, as far as its formula or its label shows."""
    opened: set[str] = set()

    def of_series(series: str) -> int:
        stored = data.find(series)
        label = data.series[stored].label if stored and stored in data.series else series
        if series not in opened:  # a formula may take the place of an imported series that it uses
            opened.add(series)
            with suppress(InputError):
                if (periods := span(parse(label, data.has))) > 1:
                    return periods
        return max(data.calendar.per_year, 1) if _YEARLY.search(f"{series} {label}".lower()) else 1

    def span(node: Node) -> int:
        match node:
            case Name(series):
                return of_series(series)
            case Call("dlog" | "diff" | "moving_average", (_, Number(periods))):
                return int(periods)
            case Binary("/" | "-", later, earlier) if periods := _lag_between(later, earlier):
                return periods
            case Binary(_, left, right):
                return max(span(left), span(right))
            case Shift(inner) | Negate(inner) | Call("log" | "demean" | "interpolate", (inner,)):
                return span(inner)
            case Call(function, (inner,)) if function in AGGREGATE_FUNCTIONS:
                return math.ceil(span(inner) / part_count(names(inner)[0], data))
        return 1

    return of_series(name)


def _lag_between(later: Node, earlier: Node) -> int:
    """Of P and P(-4), or of their logs. Otherwise 0."""
    match later, earlier:
        case _, Shift(operand, offset) if operand == later:
            return max(-offset, 0)
        case Call("log", (first,)), Call("log", (second,)):
            return _lag_between(first, second)
    return 0
