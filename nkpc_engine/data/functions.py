"""What each series function computes, with the checks of its arguments."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.data import filters
from nkpc_engine.data.dataset import Dataset, Filled, Parts, Series, shifted
from nkpc_engine.data.parts import combined, finer_calendar
from nkpc_engine.data.periods import Calendar
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.calculus import OPERATIONS, constant, whole_number
from nkpc_engine.formulas.parser import MAX_SHIFT
from nkpc_engine.formulas.syntax import Call, unparse

NO_DATA = -np.inf
"""The lookahead of a number or a deterministic term."""
TWO_SIDED = np.inf

Gap = Callable[[Array], Array]


@dataclass(frozen=True)
class Arguments:
    """A call's arguments. The first `inputs` are series; the others are read as numbers or periods on demand."""

    call: Call
    inputs: tuple[Series, ...]
    data: Dataset

    @property
    def calendar(self) -> Calendar:
        return self.data.calendar

    @property
    def x(self) -> Array:
        return self.inputs[0].values

    def text(self, index: int = 0) -> str:
        return unparse(self.call.arguments[index])

    def number(self, index: int) -> float:
        return constant(self.call.arguments[index])

    def count(self, index: int, role: str, low: int = 1, high: int = MAX_SHIFT) -> int:
        return whole_number(self.call.arguments[index], f"In {self.call.function}, {role}", low, high)

    def row(self, index: int) -> int:
        # 1990-01 parses as a subtraction, which unparses with spaces.
        row = self.calendar.row(self.text(index).replace(" ", ""))
        if not 0 <= row < self.calendar.length:
            raise InputError(
                f"{self.calendar.label(row)} in {self.call.function} lies outside the data, which run from "
                f"{self.calendar.label(0)} to {self.calendar.label(self.calendar.length - 1)}."
            )
        return row

    def refuse(self, faulty: Mask, need: str) -> None:
        if faulty.any():
            raise InputError(
                f"{self.call.function} needs {need}, but {self.text()} is {self.x[faulty][0]:g} in "
                f"{self.data.first_where(faulty)}."
            )

    def span(self, fewest: int) -> slice:
        """From the first observation to the last."""
        present = np.flatnonzero(~np.isnan(self.x))
        if len(present) < fewest:
            raise InputError(
                f"{self.call.function} needs at least {fewest} observations, but {self.text()} has {len(present)}."
            )
        return slice(int(present[0]), int(present[-1]) + 1)

    def result(self, values: Array, ahead: float = 0) -> Series:
        furthest = max(series.lookahead for series in self.inputs)
        filled = frozenset().union(*(series.filled for series in self.inputs))
        return Series(values, lookahead=furthest if furthest == NO_DATA else furthest + ahead, filled=filled)

    def filtered(self, gap: Gap, fewest: int, ahead: float) -> Series:
        span, values = self.span(fewest), np.full(len(self.x), np.nan)
        values[span] = gap(self.x[span])
        return self.result(values, ahead)


def _pointwise(given: Arguments) -> Series:
    return given.result(OPERATIONS[given.call.function](given.x))


def _log(given: Arguments) -> Series:
    given.refuse(given.x <= 0, "positive values")
    return given.result(np.log(given.x))


def _sqrt(given: Arguments) -> Series:
    given.refuse(given.x < 0, "values that are not negative")
    return _pointwise(given)


def _extreme(given: Arguments, pick: np.ufunc) -> Series:
    return given.result(pick.reduce(np.broadcast_arrays(*(series.values for series in given.inputs))))


def _if(given: Arguments) -> Series:
    """Missing where the condition is, or the series that it picks."""
    condition, then, otherwise = (series.values for series in given.inputs)
    return given.result(np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise)))


def _difference(given: Arguments, logged: bool) -> Series:
    levels = _log(given).values if logged else given.x
    periods = given.count(1, "the number of periods") if len(given.call.arguments) > 1 else 1
    change = given.result(levels - shifted(levels, -periods))
    return replace(change, filled=change.filled | change.moved(-periods).filled)


def _interpolate(given: Arguments, logged: bool) -> Series:
    """Where a series was aggregated, its missing months are filled, so that the known ones still count."""
    series, calendar = given.inputs[0], given.calendar
    before = series.values[:, None]
    if series.parts:
        before = series.parts.values
        calendar = finer_calendar(calendar, before.shape[1])
    if logged and (before <= 0).any():
        period = calendar.label(int((before <= 0).argmax()))
        raise InputError(f"interpolate_log needs positive values, but {given.text()} has another in {period}.")
    line = np.exp(filters.interpolated(np.log(before.ravel()))) if logged else filters.interpolated(before.ravel())
    after = np.where(np.isnan(before), line.reshape(before.shape), before)
    parts = Parts(after, series.parts.aggregate) if series.parts else None
    values = np.where(np.isnan(series.values), combined(after, parts.aggregate if parts else "last"), series.values)
    is_filled = np.isnan(before) & (np.isnan(series.values) & ~np.isnan(values))[:, None]
    filled = {
        Filled(place // before.shape[1], given.text(), calendar.label(place))
        for place in np.flatnonzero(is_filled).tolist()
    }
    return Series(values, lookahead=series.lookahead, parts=parts, filled=series.filled | filled)


def _demean(given: Arguments) -> Series:
    present = given.x[~np.isnan(given.x)]
    # The mean uses later data, but only moves the constant, so lags stay valid instruments.
    return given.result(given.x - (present.mean() if len(present) else np.nan))


def _moving_average(given: Arguments) -> Series:
    periods = given.count(1, "the number of periods")
    return given.result(np.mean([shifted(given.x, -lag) for lag in range(periods)], axis=0))


def _exponential_average(given: Arguments) -> Series:
    if not given.number(1) > 0:
        raise InputError("In exponential_average, the half-life must be above 0 periods.")
    return given.filtered(partial(filters.exponential_average, half_life=given.number(1)), 1, 0)


def _almon(given: Arguments) -> Series:
    """Σ hᵖ x(-h) over h from 0. A few powers stand for many lags of a shock (Barnichon and Mesters 2020)."""
    lags, power = given.count(1, "the number of lags"), given.count(2, "the power", 0, 6)
    return given.result(np.sum([float(lag) ** power * shifted(given.x, -lag) for lag in range(lags + 1)], axis=0))


def _present_value(given: Arguments) -> Series:
    discount, first = given.number(1), given.count(2, "the first lead", -MAX_SHIFT)
    last = given.count(3, "the last lead", first)
    terms = [np.power(discount, float(lead)) * shifted(given.x, lead) for lead in range(first, last + 1)]
    return given.result(np.sum(terms, axis=0), last)


def _degree(given: Arguments) -> int:
    return given.count(1, "the degree", 0, 10)


def _smoothing(given: Arguments) -> float:
    if not 0 < given.number(1) <= 1e12:
        raise InputError(f"In {given.call.function}, the smoothing must be above 0 and at most 1e12; 1600 is usual.")
    return given.number(1)


def _band(given: Arguments) -> tuple[float, float]:
    low, high = given.number(1), given.number(2)
    if not 2 <= low < high:
        raise InputError(f"In {given.call.function}, the periods must have 2 ≤ low < high, as in 6 and 32.")
    return low, high


def _detrend(given: Arguments) -> Series:
    return given.filtered(partial(filters.polynomial_gap, degree=_degree(given)), _degree(given) + 2, TWO_SIDED)


def _detrend_realtime(given: Arguments) -> Series:
    return given.filtered(partial(filters.polynomial_gap_realtime, degree=_degree(given)), filters.REALTIME_START, 0)


def _hodrick_prescott(given: Arguments) -> Series:
    return given.filtered(partial(filters.hp_gap, smoothing=_smoothing(given)), 5, TWO_SIDED)


def _hodrick_prescott_realtime(given: Arguments) -> Series:
    return given.filtered(partial(filters.hp_gap_realtime, smoothing=_smoothing(given)), filters.REALTIME_START, 0)


def _band_pass(given: Arguments) -> Series:
    low, high = _band(given)
    return given.filtered(partial(filters.cf_gap, low=low, high=high), 5, TWO_SIDED)


def _band_pass_realtime(given: Arguments) -> Series:
    low, high = _band(given)
    return given.filtered(partial(filters.cf_gap_realtime, low=low, high=high), filters.REALTIME_START, 0)


def _segmented(given: Arguments) -> Series:
    rows = [given.row(index) for index in range(1, len(given.call.arguments))]
    span = given.span(len(rows) + 3)
    for row in rows:
        if not span.start < row < span.stop - 1:
            raise InputError(f"The break at {given.calendar.label(row)} is not inside the data of {given.text()}.")
    return given.filtered(partial(filters.segmented_gap, breaks=[row - span.start for row in rows]), 0, TWO_SIDED)


def _hamilton(given: Arguments) -> Series:
    horizon, lags = given.count(1, "the horizon"), given.count(2, "the number of lags")
    return given.filtered(partial(filters.hamilton_gap, horizon=horizon, lags=lags), horizon + 2 * lags + 1, 0)


def _deterministic(given: Arguments, rule: Callable[[Arguments, Array], Array | Mask]) -> Series:
    return Series(rule(given, np.arange(given.calendar.length, dtype=float)).astype(float), lookahead=NO_DATA)


def _during(given: Arguments, rows: Array) -> Mask:
    first, last = given.row(0), given.row(1)
    if first > last:
        label = given.calendar.label
        raise InputError(f"In during, the range starts in {label(first)}, after its end in {label(last)}.")
    return (first <= rows) & (rows <= last)


def _season(given: Arguments, rows: Array) -> Mask:
    calendar = given.calendar
    if calendar.per_year == 1:
        raise InputError("season needs quarterly or monthly data.")
    chosen: Mask = (calendar.start + rows) % calendar.per_year + 1 == given.count(0, "the season", 1, calendar.per_year)
    return chosen


def _quarterly_forecast(given: Arguments) -> Series:
    """Dufour, Khalaf and Kichian's Appendix A: spread what is left of the year's forecast over its other quarters."""
    if given.calendar.frequency != "Q":
        raise InputError("quarterly_forecast needs quarterly data.")
    annual, realised = given.inputs
    elapsed = (given.calendar.start + np.arange(given.calendar.length)) % 4
    so_far = np.sum([np.where(elapsed >= lag, shifted(realised.values, -lag), 0) for lag in (1, 2, 3)], axis=0)
    forecast = given.result((annual.values - so_far) / (4 - elapsed))
    return replace(forecast, lookahead=max(annual.lookahead, realised.lookahead - 1))


# Each function's number of series arguments (None for all), and what it computes.
FUNCTIONS: dict[str, tuple[int | None, Callable[[Arguments], Series]]] = {
    "log": (1, _log),
    "exp": (1, _pointwise),
    "sqrt": (1, _sqrt),
    "abs": (1, _pointwise),
    "min": (None, partial(_extreme, pick=np.minimum)),
    "max": (None, partial(_extreme, pick=np.maximum)),
    "if": (3, _if),
    "diff": (1, partial(_difference, logged=False)),
    "dlog": (1, partial(_difference, logged=True)),
    "demean": (1, _demean),
    "moving_average": (1, _moving_average),
    "exponential_average": (1, _exponential_average),
    "almon": (1, _almon),
    "interpolate": (1, partial(_interpolate, logged=False)),
    "interpolate_log": (1, partial(_interpolate, logged=True)),
    "detrend": (1, _detrend),
    "segmented_gap": (1, _segmented),
    "hp_gap": (1, _hodrick_prescott),
    "cf_gap": (1, _band_pass),
    "hamilton_gap": (1, _hamilton),
    "detrend_realtime": (1, _detrend_realtime),
    "hp_gap_realtime": (1, _hodrick_prescott_realtime),
    "cf_gap_realtime": (1, _band_pass_realtime),
    "present_value": (1, _present_value),
    "step": (0, partial(_deterministic, rule=lambda given, rows: rows >= given.row(0))),
    "impulse": (0, partial(_deterministic, rule=lambda given, rows: rows == given.row(0))),
    "during": (0, partial(_deterministic, rule=_during)),
    "season": (0, partial(_deterministic, rule=_season)),
    "trend": (0, partial(_deterministic, rule=lambda given, rows: rows + 1)),
    "quarterly_forecast": (2, _quarterly_forecast),
}
