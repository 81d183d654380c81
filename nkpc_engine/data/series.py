"""Series built from formulas."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nkpc_engine.data.ancestry import ancestry
from nkpc_engine.data.dataset import Dataset, Series, stacked_units
from nkpc_engine.data.functions import FUNCTIONS, NO_DATA, Arguments
from nkpc_engine.data.parts import AGGREGATE_FUNCTIONS, aggregated, before_aggregation
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.calculus import OPERATIONS
from nkpc_engine.formulas.parser import is_name, parse
from nkpc_engine.formulas.syntax import Binary, Call, Name, Negate, Node, Number, Period, Shift, names, unparse
from nkpc_engine.progress import Progress, part, silent

_ALL_UNITS_AT_ONCE = ("log", "exp", "sqrt", "abs", "diff", "dlog", "min", "max", "if")
"""The functions that take a panel's series whole."""


def with_formulas(data: Dataset, formulas: Mapping[str, str], progress: Progress = silent) -> Dataset:
    """The dataset with a series for each formula. One that fails is recorded in `faults`."""
    series, faults, notes = dict(data.series), dict(data.faults), list(data.notes)
    growing = replace(data, series=series, faults=faults)
    for index, (name, formula) in enumerate(formulas.items()):
        if name in series and formula == filling_formula(name):
            # It stays the imported series, with its label, for all that is built from it.
            series[name] = replace(compute(formula, growing), label=series[name].label)
            continue
        if name in series:
            notes.append(f"The formula for '{name}' takes the place of the imported series of that name.")
        try:
            if not is_name(name):
                raise InputError("A name has letters, digits and _ only, and does not start with a digit.")
            built = compute(formula, growing, part(progress, index, len(formulas)))
            series[name] = replace(built, label=formula, ancestry=ancestry(parse(formula, growing.has), growing))
        except InputError as error:
            series.pop(name, None)
            faults[name] = str(error)
        if name in data.series:
            _forget(name, series)
    return replace(growing, notes=tuple(notes))


def filling_formula(name: str) -> str:
    return f"interpolate({name})"


def _forget(name: str, series: dict[str, Series]) -> None:
    """An imported series has lost its name to a formula, so what was built from it must not pass for the formula's."""
    for other, built in series.items():
        if name in built.ancestry:
            renamed = dict(built.ancestry)
            renamed[f"{name} as imported"] = renamed.pop(name)
            series[other] = replace(built, ancestry=renamed)


def compute(formula: str, data: Dataset, progress: Progress = silent) -> Series:
    """One formula's series."""
    with np.errstate(all="ignore"):
        return _evaluate(parse(formula, data.has), data, progress)


def _evaluate(node: Node, data: Dataset, progress: Progress) -> Series:
    match node:
        case Number(value):
            return Series(np.full(data.calendar.length, value), lookahead=NO_DATA)
        case Name(name):
            return data[name]
        case Period(text):
            raise InputError(f"The period {text} can only stand in step, impulse, during or segmented_gap.")
        case Negate(operand):
            series = _evaluate(operand, data, progress)
            return replace(series, values=-series.values, parts=None)
        case Shift(operand, offset):
            return _evaluate(operand, data, progress).moved(offset)
        case Binary(operator, left, right):
            first, second = _evaluate(left, data, progress), _evaluate(right, data, progress)
            missing = np.isnan(first.values) | np.isnan(second.values)
            values = OPERATIONS[operator](first.values, second.values).astype(float)
            values[np.isnan(values)] = np.inf  # so that 0/0 is reported, not taken for a missing value
            values[missing] = np.nan  # NaN^0 would be 1, and a comparison with NaN 0
            result = Series(
                values, lookahead=max(first.lookahead, second.lookahead), filled=first.filled | second.filled
            )
        case Call(function, _) if function not in _ALL_UNITS_AT_ONCE and _differs_by_unit(node, data):
            result = _unit_by_unit(node, data, progress)
        case Call(function, (operand,)) if function in AGGREGATE_FUNCTIONS:
            finer = _evaluate(operand, before_aggregation(data, names(operand)), progress)
            result = aggregated(finer, data.calendar.length, AGGREGATE_FUNCTIONS[function])
        case Call(function, arguments):
            count, apply = FUNCTIONS[function]
            inputs = tuple(_evaluate(argument, data, progress) for argument in arguments[:count])
            result = apply(Arguments(node, inputs, data))
    undefined = np.isinf(result.values)
    if undefined.any():
        raise InputError(
            f"{unparse(node)} has no finite value in {data.first_where(undefined)}: look for a division by zero, a "
            "root of a negative number or an overflow."
        )
    return result


def _differs_by_unit(node: Node, data: Dataset) -> bool:
    return bool(data.units) and any(data[name].differs_by_unit for name in names(node) if data.has(name))


def _unit_by_unit(node: Call, data: Dataset, progress: Progress) -> Series:
    """A function of a whole series, within each unit of a panel. A unit that lacks the series gets none."""
    used = replace(data, series={data.resolve(name): data[name] for name in names(node) if data.has(name)})
    members: dict[int, Series] = {}
    for place, unit in enumerate(data.units):
        step, of_unit = part(progress, place, len(data.units)), used.of_unit(unit)
        step(0)
        if any(np.isnan(each.parts.values if each.parts else each.values).all() for each in of_unit.series.values()):
            continue
        try:
            members[place] = _evaluate(node, of_unit, step)
        except InputError as error:
            raise InputError(f"For {unit}: {error}") from error
    if not members:
        return Series(np.full((len(data.units), data.calendar.length), np.nan))
    filled = (each._replace(unit=data.units[place]) for place, member in members.items() for each in member.filled)
    return replace(stacked_units(members, len(data.units)), filled=frozenset(filled))
