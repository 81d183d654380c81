"""The functions of the formula language, as the parser and completion see them."""

from typing import NamedTuple


class Signature(NamedTuple):
    usage: str
    fewest: int
    most: int


SIGNATURES = {
    signature.usage.partition("(")[0]: signature
    for signature in (
        Signature("log(x)", 1, 1),
        Signature("exp(x)", 1, 1),
        Signature("sqrt(x)", 1, 1),
        Signature("abs(x)", 1, 1),
        Signature("min(x, y, ...)", 2, 50),
        Signature("max(x, y, ...)", 2, 50),
        Signature("if(condition, x, y)", 3, 3),
        Signature("diff(x) or diff(x, n)", 1, 2),
        Signature("dlog(x) or dlog(x, n)", 1, 2),
        Signature("demean(x)", 1, 1),
        Signature("moving_average(x, n)", 2, 2),
        Signature("exponential_average(x, half_life)", 2, 2),
        Signature("almon(x, lags, power)", 3, 3),
        Signature("interpolate(x)", 1, 1),
        Signature("interpolate_log(x)", 1, 1),
        Signature("aggregate_mean(x)", 1, 1),
        Signature("aggregate_last(x)", 1, 1),
        Signature("aggregate_sum(x)", 1, 1),
        Signature("detrend(x, degree)", 2, 2),
        Signature("segmented_gap(x, 1974Q1, ...)", 2, 50),
        Signature("hp_gap(x, smoothing)", 2, 2),
        Signature("cf_gap(x, low, high)", 3, 3),
        Signature("hamilton_gap(x, h, p)", 3, 3),
        Signature("detrend_realtime(x, degree)", 2, 2),
        Signature("hp_gap_realtime(x, smoothing)", 2, 2),
        Signature("cf_gap_realtime(x, low, high)", 3, 3),
        Signature("present_value(x, b, first, last)", 4, 4),
        Signature("step(1990Q1)", 1, 1),
        Signature("impulse(1990Q1)", 1, 1),
        Signature("during(2020Q1, 2020Q4)", 2, 2),
        Signature("season(q)", 1, 1),
        Signature("trend()", 0, 0),
        Signature("quarterly_forecast(annual, realised)", 2, 2),
    )
}
POINTWISE = frozenset({"log", "exp", "sqrt", "abs"})
PIECEWISE = frozenset({"min", "max", "if"})
DETERMINISTIC = frozenset({"step", "impulse", "during", "season", "trend"})
