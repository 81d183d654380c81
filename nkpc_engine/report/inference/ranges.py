"""The values that a set allows, as phrases and as cells. A sentence gives each parameter one range."""

from collections.abc import Mapping
from math import floor, inf, log10

from nkpc_engine.analysis.allowed import UNBOUNDED, OneSet, Range, RobustIntervals
from nkpc_engine.errors import listing
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.prose import number_text
from nkpc_engine.report.table import Cell, Interval

NOT_BOUNDED = "not bounded"
_FAR = 10
"""Widths of the plausible range. A set that runs this far past it on both sides is only noise in print."""
_MOST_PIECES = 2


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def range_text(name: str, ends: Range, bounds: Range = UNBOUNDED) -> str:
    """Such as 'γ_f from 0.4 to 0.9' or 'λ above 0'. An end that is one of the model's bounds is named as one."""
    symbol, (low, high), (first, last) = symbol_text(name), ends, end_texts(*ends)
    if low == high:
        return f"{symbol} = {first}"
    if ends == bounds:
        return f"any {symbol}" if bounds == UNBOUNDED else f"any {symbol} within its bounds"
    if low == -inf or high == inf:
        return f"{symbol} below {last}" if low == -inf else f"{symbol} above {first}"
    start = f"its bound of {number_text(low)}" if low == bounds[0] else first
    return f"{symbol} from {start} " + (
        f"up to its bound of {number_text(high)}" if high == bounds[1] else f"to {last}"
    )


def end_texts(low: float, high: float) -> tuple[str, str]:
    """Both ends to about a hundredth of the width, or to three digits where there is no width."""
    if not 0 < high - low < inf:
        return number_text(low), number_text(high)
    decimals = 2 - floor(log10(2 * (high - low)))

    def text(end: float) -> str:
        # An end near zero keeps two digits, since its sign may be the finding.
        return number_text(round(end, decimals), 12) if abs(end) >= 10 ** (1 - decimals) else number_text(end, 2)

    return text(low), text(high)


def theory_text(ranges: Mapping[str, Range]) -> str:
    """Such as '0 ≤ γ_f, γ_b ≤ 1 and λ ≥ 0', which reads apart from the ranges that the data allow."""
    sharing: dict[Range, list[str]] = {}
    for name, ends in ranges.items():
        sharing.setdefault(ends, []).append(symbol_text(name))
    conditions = []
    for (low, high), symbols in sharing.items():
        condition = ", ".join(symbols)
        if high == inf:
            condition += f" ≥ {number_text(low)}"
        else:
            condition += f" ≤ {number_text(high)}"
            if low > -inf:
                condition = f"{number_text(low)} ≤ {condition}"
        conditions.append(condition.replace(" ", "\u00a0"))
    return listing(conditions)


def allowance(
    sets: Mapping[str, OneSet], plausible: Mapping[str, Range], source: str = "", restricted: bool = False
) -> str:
    """What follows 'the data': 'allow γ_f from 0.4 to 0.9 (95%, S test). They do not bound λ.' No set may be empty.

    Limits are theory's if `restricted`, and otherwise the model's bounds.
    """
    open_names = [name for name, one in sets.items() if one.is_unbounded or _is_noise(one, plausible.get(name))]
    verb = "do not bound" if all(sets[name].is_unbounded for name in open_names) else "do not usefully bound"
    unbounded = f"{verb} {listing(map(symbol_text, open_names), 'or')}"
    ranges = [_one_range(name, one, restricted) for name, one in sets.items() if name not in open_names]
    source = f" ({source})" if source else ""
    if not ranges:
        return f"{unbounded}{source}."
    allowed = f"allow {listing(ranges)}{source}."
    return f"{allowed} They {unbounded}." if open_names else allowed


def headline_text(intervals: RobustIntervals, plausible: Mapping[str, Range]) -> str:
    """What the data allow, within theory's range where there is one."""
    source = f"{percent(intervals.level)}, {intervals.test.title} test"
    if intervals.rejects_model:
        empty = [symbol_text(name) for name, pieces in intervals.pieces.items() if not pieces]
        return f"The data reject the model: no value of {listing(empty, 'or')} fits the instruments ({source})."
    theory = f"theory's range ({theory_text(intervals.theory)})"
    if intervals.leads_with_theory and all(one.pieces for one in intervals.within.values()):
        if all(one.is_unbounded for one in intervals.within.values()):
            return f"The data {allowance(intervals.within, plausible, source)}"
        return f"Within {theory}, the data {allowance(intervals.within, plausible, source, restricted=True)}"
    unrestricted = allowance(intervals.unrestricted, plausible, source)
    if intervals.within:
        return f"The data reject every value within {theory}. Without that range they {unrestricted}"
    return f"The data {unrestricted}"


def unrestricted_text(intervals: RobustIntervals, plausible: Mapping[str, Range]) -> str:
    """What the headline leaves out. Empty if it leaves out nothing."""
    if not intervals.leads_with_theory or all(one.is_unbounded for one in intervals.within.values()):
        return ""
    return f"Without theory's range, the data {allowance(intervals.unrestricted, plausible)}"


def interval_cell(one: OneSet) -> Cell:
    """No end is printed that the data do not set."""
    if one.is_unbounded and len(one.pieces) == 1:
        return NOT_BOUNDED
    return Interval(one.from_data if len(one.pieces) <= _MOST_PIECES else (one.extent,))


def _one_range(name: str, one: OneSet, restricted: bool) -> str:
    if one.extent == one.limits and len(one.pieces) > 1:
        return range_text(name, one.extent)
    if restricted:
        return f"any {symbol_text(name)}" if one.extent == one.limits else range_text(name, one.extent)
    return range_text(name, one.extent, one.limits)


def _is_noise(one: OneSet, plausible: Range | None) -> bool:
    if plausible is None or (width := plausible[1] - plausible[0]) == inf:
        return False
    low, high = one.extent
    is_far_below = low <= plausible[0] - _FAR * width or low == one.limits[0] <= plausible[0]
    return is_far_below and high >= plausible[1] + _FAR * width
