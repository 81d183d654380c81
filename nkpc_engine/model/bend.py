"""A slope that differs above a threshold or after a date: its term in an equation, written and read back."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.syntax import Binary, Call, Name, Number, unparse
from nkpc_engine.model.terms import Term, term_series
from nkpc_engine.prose import counted

FEWEST_IN_REGIME = 5


class Kink(NamedTuple):
    """The slope changes where the driving variable passes a threshold. The curve stays continuous."""

    driver: str
    threshold: float

    @property
    def term(self) -> Term:
        distance = Binary("-" if self.threshold > 0 else "+", Name(self.driver), Number(abs(self.threshold)))
        return Term(f"max({unparse(distance) if self.threshold else self.driver}, 0)")


class SlopeBreak(NamedTuple):
    """The slope changes from a period on."""

    driver: str
    date: str

    @property
    def step(self) -> Term:
        return Term(f"step({self.date})")

    @property
    def term(self) -> Term:
        return Term(f"{self.step}*{self.driver}")


Bend = Kink | SlopeBreak


def find_bend(terms: Iterable[Term]) -> Bend | None:
    """The first term that changes the slope of a series which is itself among the terms."""
    listed = list(terms)
    for term in listed:
        if (bend := _read(term)) and bend.term == term and Term(bend.driver) in listed:
            return bend
    return None


def _read(term: Term) -> Bend | None:
    match term.formula:
        case Call("max", (Name(driver), Number(0))):
            return Kink(driver, 0.0)
        case Call("max", (Binary("+" | "-" as sign, Name(driver), Number(size)), Number(0))):
            return Kink(driver, size if sign == "-" else -size)
        case Binary("*", Call("step", (date,)), Name(driver)):
            return SlopeBreak(driver, unparse(date))
    return None


def in_second_regime(bend: Bend, data: Dataset) -> NDArray[np.bool_]:
    """For each row of the data, whether it is above the threshold or from the date on."""
    return term_series(bend.term if isinstance(bend, Kink) else bend.step, data).values > 0


def check_regimes(terms: Iterable[Term], data: Dataset, rows: NDArray[np.intp]) -> None:
    """Refuse a bend with too few of these rows on one side."""
    if (bend := find_bend(terms)) is None:
        return
    second = int(in_second_regime(bend, data)[rows].sum())
    fewest = min(second, len(rows) - second)
    if fewest >= FEWEST_IN_REGIME:
        return
    count = f"only {counted(fewest, 'observation')}" if fewest else "no observations"
    need = f"Each slope needs at least {FEWEST_IN_REGIME}."
    if isinstance(bend, Kink):
        values = data[bend.driver].values[rows]
        raise InputError(
            f"The sample has {count} {'above' if fewest == second else 'below'} the threshold of {bend.threshold:g}: "
            f"in it, {bend.driver} runs from {values.min():.3g} to {values.max():.3g}. {need} Move the threshold."
        )
    label = data.calendar.label
    raise InputError(
        f"The sample, {label(int(rows[0]))} to {label(int(rows[-1]))}, has {count} "
        f"{'from' if fewest == second else 'before'} {bend.date}, when the slope changes. {need} Move the date."
    )
