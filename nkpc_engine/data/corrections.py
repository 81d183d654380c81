"""Values that the user put in place of a file's. The file itself is never changed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from nkpc_engine.data.cells.numbers import doubtful_number, is_missing, parse_number, proven_decimal
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.observations import Observations
from nkpc_engine.data.periods import PER_YEAR, Frequency, parse_period
from nkpc_engine.data.source import Correction, Entry
from nkpc_engine.errors import InputError


def entry(value: float) -> Entry:
    return "missing" if math.isnan(value) else value


def entry_text(value: Entry) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"


def typed_entry(text: str) -> Entry:
    """What the user typed in a cell. Nothing, or a mark such as NA, makes the value missing."""
    text = text.strip()
    if is_missing(text):
        return "missing"
    if "," in text and doubtful_number([text]):
        raise InputError(f"'{text}' is ambiguous. Write it with a decimal point, and without commas.")
    number = parse_number(text, proven_decimal([text]) or ".")
    if number is None or not text[-1].isdecimal():
        raise InputError(f"'{text[:40]}' is not a number. Type one like 2.5, or NA for a missing value.")
    return number


def _number(value: Entry) -> float:
    return math.nan if isinstance(value, str) else value


def _period(correction: Correction, frequency: Frequency | None) -> int | None:
    try:
        return parse_period(frequency, correction.period)
    except InputError:
        return None


def _holds(name: str, correction: Correction, present: float, notes: list[str]) -> bool:
    """A correction of a number that has since been revised or rebased may be a mistake itself."""
    if correction.unit:
        name += f" for {correction.unit}"
    if math.isinf(_number(correction.value)):
        raise InputError(f'The correction of {name} in {correction.period} must be a finite number, or "missing".')
    was, now = present if correction.was is None else _number(correction.was), entry_text(entry(present))
    if math.isclose(was, present, rel_tol=1e-9) or (math.isnan(was) and math.isnan(present)):
        notes.append(f"{name} in {correction.period} was corrected from {now} to {entry_text(correction.value)}.")
        return True
    notes.append(
        f"The correction of {name} in {correction.period} to {entry_text(correction.value)} is not applied: the data "
        f"had {entry_text(entry(was))} there, and now have {now}."
    )
    return False


def _outside(name: str, correction: Correction) -> str:
    return f"The correction of {name} is not applied: {correction.period} is not in these data."


def corrected_before_joining(
    series: Observations, corrections: Sequence[Correction], frequency: Frequency | None, notes: list[str]
) -> tuple[Observations, list[Correction]]:
    """Correct the months or quarters that are about to be aggregated. The other corrections are handed back."""
    rest = []
    for correction in corrections:
        unit = series.unit
        if unit in ("D", None, frequency) or (period := _period(correction, unit)) is None:
            rest.append(correction)
            continue
        count = PER_YEAR[unit] // PER_YEAR[frequency or "A"] if unit in PER_YEAR else 1
        if not series.periods[0] // count <= period // count <= series.periods[-1] // count:
            notes.append(_outside(series.name, correction))
            continue
        periods = np.union1d(series.periods, [period])
        values = np.full(len(periods), np.nan)
        values[np.searchsorted(periods, series.periods)] = series.values
        if _holds(series.name, correction, float(values[periods == period][0]), notes):
            values[periods == period] = _number(correction.value)
            series = replace(series, periods=periods, values=values)
    return series, rest


def corrected(data: Dataset, corrections: Mapping[str, Sequence[Correction]]) -> Dataset:
    """`corrections` are by the names that the series have in `data`."""
    series, notes, originals = dict(data.series), list(data.notes), {}
    calendar = data.calendar
    for name, wanted in corrections.items():
        values, parts = series[name].values.copy(), series[name].parts
        if parts:
            parts = parts._replace(values=parts.values.copy())
        for correction in wanted:
            period = _period(correction, calendar.frequency)
            unit = (data.units.index(correction.unit),) if correction.unit else ()
            if period is None and not any(_period(correction, other) for other in PER_YEAR):
                calendar.row(correction.period)  # raises, and shows how to write a period
            if period is None or not 0 <= (row := period - calendar.start) < calendar.length:
                notes.append(_outside(name, correction))
            elif _holds(name, correction, present := float(data.series[name].values[*unit, row]), notes):
                values[*unit, row], originals[name, row, correction.unit or ""] = _number(correction.value), present
                if parts:  # the file's months no longer add up to the period
                    parts.values[*unit, row] = np.nan
        series[name] = replace(series[name], values=values, parts=parts)
    return replace(data, series=series, notes=tuple(notes), corrected=originals)
