"""Dated series: the columns of an equation and of its instruments."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from nkpc_engine.data.ancestry import ancestry, moved
from nkpc_engine.data.dataset import Ancestry, Dataset, Series
from nkpc_engine.data.series import compute
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.parser import MAX_SHIFT, is_name, parse
from nkpc_engine.formulas.syntax import Binary, Call, Name, Node, Number, Shift, names, takes_lag, unparse

_RANGE = re.compile(r"(.*)\(\s*([+-]?[0-9]+)\s+to\s+([+-]?[0-9]+)\s*\)\s*", re.IGNORECASE)


class Term(NamedTuple):
    """A series at a lead (positive shift) or lag. `name` is a series' name, or a formula such as `max(s, 0)`."""

    name: str
    shift: int = 0

    def __str__(self) -> str:
        return f"{_before_lag(self.name)}({self.shift:+d})" if self.shift else self.name

    @property
    def formula(self) -> Node:
        """Without the shift."""
        return _parsed(self.name)

    @property
    def factor(self) -> str:
        """Its text after a coefficient and *."""
        node = self.formula
        is_product = isinstance(node, Binary) and node.operator == "*"
        return str(self) if self.shift or takes_lag(node) or is_product else f"({self})"

    @property
    def is_deterministic(self) -> bool:
        """Whether it is the constant, or a trend or dummy written as a formula."""
        return not names(self.formula)

    def moved(self, offset: int) -> "Term":
        return self if self == CONSTANT else Term(self.name, self.shift + offset)


CONSTANT = Term("1")
CONSTANT_WORDS = ("const", "constant", "cons", "_cons", "intercept")


@lru_cache(maxsize=4096)
def _parsed(name: str) -> Node:
    # A series may be named like a function, and only these take a bare whole number.
    return parse(name, lambda word: word not in ("step", "impulse", "season"))


def _before_lag(name: str) -> str:
    return name if takes_lag(_parsed(name)) else f"({name})"


def term_series(term: Term, data: Dataset) -> Series:
    """The term's values on every row of the data."""
    if term == CONSTANT:
        return Series(np.ones(data.calendar.length), lookahead=-np.inf)
    series = data[term.name] if is_name(term.name) else compute(term.name, data)
    if not term.shift:
        return series
    return series.moved(term.shift)


def term_ancestry(term: Term, data: Dataset) -> Ancestry:
    """The series that the term is made from, its own among them, with offsets counted from t."""
    return moved(ancestry(term.formula, data), [term.shift], data)


def parse_terms(entries: Iterable[str], data: Dataset | None = None) -> list[Term]:
    """The terms of an instrument list such as `["1", "pi(-1 to -4)"]`, in the data's spelling if data are given."""
    terms: list[Term] = []
    for entry in entries:
        try:
            terms += _entry_terms(entry, data)
        except InputError as error:
            raise InputError(f"In the instrument '{entry[:80]}': {error}") from error
    return terms


def _entry_terms(entry: str, data: Dataset | None) -> list[Term]:
    # EViews calls it c, gretl const or 0, and Stata _cons.
    if data and (word := entry.strip()).lower() in ("c", "0", *CONSTANT_WORDS) and not data.has(word):
        raise InputError('Write the constant as "1".')
    first = last = 0
    if match := _RANGE.fullmatch(entry.replace("−", "-")):
        if max(abs(float(match[2])), abs(float(match[3]))) > MAX_SHIFT:
            raise InputError(f"A lag or lead may be at most {MAX_SHIFT} periods.")
        entry, first, last = match[1], int(float(match[2])), int(float(match[3]))
    node, offset = parse(entry, data.has if data else None), 0
    while isinstance(node, Shift):
        offset += node.offset
        node = node.operand
    if isinstance(node, Name):
        base = Term(data.resolve(node.name) if data else node.name)
    elif isinstance(node, Call) or node == Number(1):
        base = Term(unparse(node))
    elif match and not _is_bracketed(entry):
        raise InputError(
            "A range of lags applies to one series. Put the formula in brackets, or define it as a series."
        )
    else:
        base = Term(unparse(node))
    step = 1 if last >= first else -1
    return [base.moved(offset + shift) for shift in range(first, last + step, step)]


def _is_bracketed(text: str) -> bool:
    """Whether a lag after the text applies to all of it."""
    return text.rstrip().endswith(")") and isinstance(_parsed(f"{text}(-1)"), Shift)


def format_terms(terms: Iterable[Term]) -> tuple[str, ...]:
    """The shortest instrument list for these terms: the inverse of `parse_terms`, up to order."""
    shifts: dict[str, set[int]] = {}
    for term in terms:
        shifts.setdefault(term.name, set()).add(term.shift)
    entries = []
    for name, offsets in shifts.items():
        for _, pairs in groupby(enumerate(sorted(offsets, reverse=True)), key=sum):
            run = [shift for _, shift in pairs]
            whole = f"{_before_lag(name)}({run[0]} to {run[-1]})"
            entries.append(str(Term(name, run[0])) if len(run) == 1 else whole)
    return tuple(entries)
