"""Round numbers for an axis."""

import math

from nkpc_engine.report.charts.chart import Limits, Scale
from nkpc_engine.report.charts.lettering import text_width

Ticks = list[tuple[float, str]]


def ticks_up(scale: Scale, limits: Limits, ems: float) -> Ticks:
    return _ticks(scale, limits, ems / 2.4)


def ticks_across(scale: Scale, limits: Limits, ems: float) -> Ticks:
    """Without those whose labels would touch the last."""
    kept, free = [], -math.inf
    for place, text in sorted(_ticks(scale, limits, ems / 4.5)):
        middle, half = ems * (place - limits[0]) / (limits[1] - limits[0]), text_width(text) / 2 + 0.3
        if middle - half >= free:
            kept.append((place, text))
            free = middle + half
    return kept


def _ticks(scale: Scale, limits: Limits, most: float) -> Ticks:
    """The scale's own ticks, or at most about `most` round ones."""
    low, high = limits
    slack = 1e-9 * (high - low)
    if scale.ticks is not None:
        return [(place, text) for place, text in scale.ticks if low - slack <= place <= high + slack]
    rough = (high - low) / max(most, 3)
    power = math.floor(math.log10(rough))
    steps = [factor * 10.0**power for factor in (0.5, 1, 2, 5, 10)]
    wide = next(index for index, step in enumerate(steps) if step >= rough)
    step = steps[wide - (math.floor(high / steps[wide]) <= math.ceil(low / steps[wide]))]  # one tick gives no scale
    step = max(step, 1) if scale.whole else step
    places = [step * index for index in range(math.ceil((low - slack) / step), math.floor((high + slack) / step) + 1)]
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    is_plain = decimals <= 6 and max(abs(low), abs(high)) < 1e9
    return [(place, (f"{place:.{decimals}f}" if is_plain else f"{place:.12g}").replace("-", "−")) for place in places]
