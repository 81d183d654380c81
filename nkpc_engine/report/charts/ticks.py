"""An axis's ticks, which are the same in the window and on paper."""

import math
from collections.abc import Callable

from nkpc_engine.data.periods import PER_YEAR, Frequency, period_label
from nkpc_engine.formulas.typeset import true_minus
from nkpc_engine.report.charts.chart import Limits, Scale

Ticks = list[tuple[float, str]]


def axis_ticks(scale: Scale, limits: Limits, most: float) -> Ticks:
    """The scale's own ticks, or at most about `most` round ones."""
    low, high = limits
    if not 1e-300 < high - low < math.inf:
        return []
    if scale.ticks is not None:
        slack = 1e-9 * (high - low)
        return [(place, text) for place, text in scale.ticks if low - slack <= place <= high + slack]
    step = _round_step(limits, most)
    if scale.dates and scale.dates != "A" and step < 1 and len(_multiples(1, limits)) < 3:
        return _period_ticks(scale.dates, limits, most)
    if scale.whole or scale.dates:
        step = max(step, 1)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    is_plain = decimals <= 6 and max(abs(low), abs(high)) < 1e9
    digits = f".{decimals}f" if is_plain else ".12g"
    return [(place, true_minus(format(place, digits))) for place in _multiples(step, limits)]


def without_overlaps(ticks: Ticks, per_unit: float, width: Callable[[str], float]) -> Ticks:
    """For a horizontal axis, on which one unit of the data is `per_unit` long. `width` measures a label."""
    kept, free_from = [], -math.inf
    for place, text in sorted(ticks):
        half = (width(text) + width("0")) / 2
        if place * per_unit - half >= free_from:
            kept.append((place, text))
            free_from = place * per_unit + half
    return kept


def _period_ticks(frequency: Frequency, limits: Limits, most: float) -> Ticks:
    """For a span too short for whole years to give a scale."""
    per_year = PER_YEAR[frequency]
    low, high = (end * per_year for end in limits)
    steps = [step for step in (1, 2, 3, 6) if per_year % step == 0]
    step = next((step for step in steps if (high - low) / step <= max(0.7 * most, 3)), steps[-1])
    return [(period / per_year, period_label(frequency, round(period))) for period in _multiples(step, (low, high))]


def _round_step(limits: Limits, most: float) -> float:
    rough = (limits[1] - limits[0]) / max(most, 3)
    steps = [factor * 10.0 ** math.floor(math.log10(rough)) for factor in (0.5, 1, 2, 5, 10)]
    index = next(index for index, step in enumerate(steps) if step >= rough)
    if len(_multiples(steps[index], limits)) < 2:  # one tick gives no scale
        index -= 1
    return steps[index]


def _multiples(step: float, limits: Limits) -> list[float]:
    low, high = limits
    slack = 1e-9 * (high - low)
    return [step * index for index in range(math.ceil((low - slack) / step), math.floor((high + slack) / step) + 1)]
