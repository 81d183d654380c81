"""Round numbers for an axis."""

import math

from nkpc_engine.report.charts.chart import Limits, Scale


def ticks(scale: Scale, limits: Limits, most: float) -> list[tuple[float, str]]:
    """The scale's own ticks, or at most about `most` round ones."""
    low, high = limits
    slack = 1e-9 * (high - low)
    if scale.ticks is not None:
        return [(place, text) for place, text in scale.ticks if low - slack <= place <= high + slack]
    rough = (high - low) / max(most, 3)
    power = math.floor(math.log10(rough))
    step = next(factor for factor in (1, 2, 5, 10) if factor * 10.0**power >= rough) * 10.0**power
    step = max(step, 1) if scale.whole else step
    places = [step * index for index in range(math.ceil((low - slack) / step), math.floor((high + slack) / step) + 1)]
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    is_plain = decimals <= 6 and max(abs(low), abs(high)) < 1e9
    return [(place, (f"{place:.{decimals}f}" if is_plain else f"{place:.12g}").replace("-", "−")) for place in places]
