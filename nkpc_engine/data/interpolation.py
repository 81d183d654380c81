"""Where interpolation would close a gap, and what a result must say of values that it filled."""

from collections.abc import Iterable

import numpy as np

from nkpc_engine.arrays import Mask
from nkpc_engine.data.ancestry import ancestry
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.summary import holes
from nkpc_engine.errors import InputError, some
from nkpc_engine.formulas.parser import parse


class MissingValue(InputError):
    """A model needs a series, or a formula, in a row between its known values."""

    def __init__(self, message: str, formula: str = "", row: int = 0) -> None:
        super().__init__(message)
        self.formula, self.row = formula, row


def gaps(series: Series) -> Mask:
    """The missing values between known ones. A last quarter may lack a month that lies between known months."""
    missing = holes(series.values)
    if series.parts:
        finer = series.parts.values
        in_months = holes(finer.reshape(*series.values.shape[:-1], -1)).reshape(finer.shape)
        missing |= np.isnan(series.values) & (in_months == np.isnan(finer)).all(axis=-1)
    return missing


def series_to_fill(formula: str, data: Dataset, row: int | None = None) -> list[str]:
    """The imported series whose gaps leave the formula without a value in this row, or in any."""
    try:
        ancestors = ancestry(parse(formula, data.has), data)
    except InputError:  # it is from data that have since changed
        return []
    names = []
    for name, descent in ancestors.items():
        if name in data.series and not data.is_built(name):
            rows = set(np.nonzero(gaps(data.series[name]))[-1].tolist())
            if rows and (row is None or descent.filters or rows & {row + offset for offset in descent.offsets}):
                names.append(name)
    return names


def interpolation_notes(series: Iterable[Series], last_row: int) -> list[str]:
    """For a result on these series. A value after its sample reaches it only through a two-sided filter."""
    filled = {
        (each.series, each.unit, each.period)
        for used in series
        for each in used.filled
        if each.row <= last_row or used.lookahead == np.inf
    }
    if not filled:
        return []
    places = [
        f"{name} in {period} for {unit}" if unit else f"{name} in {period}" for name, unit, period in sorted(filled)
    ]
    return [f"Interpolated from the values on either side, and treated as observed: {some(places, 4)}."]
