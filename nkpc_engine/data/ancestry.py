"""Which series a formula is made from, and at which dates they enter it."""

from collections.abc import Iterable
from dataclasses import replace

from nkpc_engine.data.dataset import Ancestry, Dataset, Descent
from nkpc_engine.data.parts import AGGREGATE_FUNCTIONS, part_count
from nkpc_engine.formulas.calculus import constant
from nkpc_engine.formulas.signatures import DETERMINISTIC
from nkpc_engine.formulas.syntax import Binary, Call, Name, Negate, Node, Shift, names

WHOLE_SAMPLE_FILTERS = ("detrend", "segmented_gap", "hp_gap", "cf_gap", "hamilton_gap")
RECURSIVE_FILTERS = ("exponential_average", "detrend_realtime", "hp_gap_realtime", "cf_gap_realtime")


def ancestry(node: Node, data: Dataset) -> Ancestry:
    """Every series behind a formula that has been computed, both those that it names and those behind them."""
    match node:
        case Name(name):
            return {**data[name].ancestry, data.resolve(name): Descent()}
        case Negate(operand):
            return ancestry(operand, data)
        case Shift(operand, offset):
            return moved(ancestry(operand, data), [offset], data)
        case Binary(_, left, right):
            return _joined([ancestry(left, data), ancestry(right, data)])
        case Call():
            return _of_call(node, data)
    return {}


def moved(ancestors: Ancestry, shifts: Iterable[int], data: Dataset) -> Ancestry:
    """The ancestry of a sum of leads and lags."""
    steps, length = list(shifts), data.calendar.length

    def at_each_step(offsets: frozenset[int]) -> frozenset[int]:
        return frozenset(offset + step for offset in offsets for step in steps if abs(offset + step) < length)

    return {
        name: Descent(at_each_step(descent.offsets), at_each_step(descent.dates), descent.filters)
        for name, descent in ancestors.items()
    }


def _of_call(call: Call, data: Dataset) -> Ancestry:
    if call.function in DETERMINISTIC:
        return {}
    inner = ancestry(call.arguments[0], data)

    def count(index: int) -> int:
        return int(constant(call.arguments[index]))

    if call.function in (*WHOLE_SAMPLE_FILTERS, *RECURSIVE_FILTERS):
        return {name: replace(descent, filters=descent.filters | {call.function}) for name, descent in inner.items()}
    if call.function in AGGREGATE_FUNCTIONS:
        parts = part_count(names(call)[0], data)
        return {
            name: Descent(_in_periods(descent.offsets, parts), _in_periods(descent.dates, parts), descent.filters)
            for name, descent in inner.items()
        }
    match call.function:
        case "diff" | "dlog":
            periods = count(1) if len(call.arguments) > 1 else 1
            return _joined([inner, moved(inner, [-periods], data)])
        case "moving_average":
            return moved(inner, range(1 - count(1), 1), data)
        case "almon":
            nearest = 1 if count(2) else 0  # any power but 0 gives the current period no weight
            return moved(inner, range(-count(1), 1 - nearest), data)
        case "present_value":
            return moved(inner, range(count(2), count(3) + 1), data)
        case "quarterly_forecast":
            return _joined([inner, moved(ancestry(call.arguments[1], data), [-1, -2, -3], data)])
    return _joined([inner, *(ancestry(argument, data) for argument in call.arguments[1:])])


def _in_periods(offsets: frozenset[int], parts: int) -> frozenset[int]:
    """Offsets that count months, as those of the quarters that they reach from any month of a quarter."""
    return frozenset((offset + part) // parts for offset in offsets for part in range(parts))


def _joined(parts: Iterable[Ancestry]) -> Ancestry:
    joined: dict[str, Descent] = {}
    for part in parts:
        for name, descent in part.items():
            joined[name] = _compared(joined[name], descent) if name in joined else descent
    return joined


def _compared(one: Descent, other: Descent) -> Descent:
    """A series set against its own past is a change, which is dated at its later end."""
    earlier, later = sorted((one.dates, other.dates), key=lambda dates: (max(dates, default=0), len(dates)))
    dates = later | {date for date in earlier if date >= 0}
    return Descent(one.offsets | other.offsets, dates, one.filters | other.filters)
