"""Size and power of the tests of equal slopes: python -m benchmarks.bend_rates [SAMPLES] [DESIGN ...]."""

import sys
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

from nkpc_engine.arrays import Array
from nkpc_engine.bends.equal_slopes import ThresholdSearch
from nkpc_engine.bends.shape import curve_shape
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.model.building import build_design
from nkpc_engine.model.templates.base import Options
from nkpc_engine.model.templates.building import build_model, choose
from nkpc_engine.threads import use_one_thread

THRESHOLD, CHANGE = 0.5, 0.3
_BURN_IN, _LAGS_AND_LEAD, _HORIZON = 100, 5, 40


class Curve(NamedTuple):
    """A hybrid curve under rational expectations. Its driver is an AR(2) with variance 1."""

    periods: int = 240
    gamma_f: float = 0.55
    gamma_b: float = 0.4
    slope: float = 0.05
    roots: tuple[float, float] = (1.3, -0.4)
    correlation: float = 0.3
    """Of the shock to inflation with the shock to the driver."""
    shocks: str = "normal"
    persistence: float = 0.0
    """Of the shock to inflation."""
    asymmetry: float = 0.0
    """If given, the driver is an AR(1) whose coefficient is lower by this much above the threshold."""
    survey: bool = False
    later: int = 120
    """The observations from the date on."""
    later_roots: tuple[float, float] | None = None
    """The driver's from then on."""


DESIGNS = {
    "Usual": Curve(),
    "T = 100": Curve(periods=100, later=50),
    "Unidentified": Curve(slope=0.015, roots=(0.9, 0)),
    "Strong": Curve(slope=0.2, roots=(1.485, -0.65)),
    "Persistent driver": Curve(roots=(1.5, -0.52), correlation=0.7),
    "Forward-looking": Curve(gamma_f=0.85, gamma_b=0.1),
    "Break in variance": Curve(shocks="calmer"),
    "Noisier above": Curve(shocks="noisier above"),
    "Fat tails": Curve(shocks="t"),
    "Unidentified, nonlinear driver": Curve(slope=0.2, roots=(0.95, 0), asymmetry=0.4),
    "Driver changes at the date": Curve(slope=0.2, later_roots=(0.7, 0)),
    "13 periods after the date": Curve(later=13),
    "Survey, 13 periods after": Curve(survey=True, later=13),
    "Survey": Curve(survey=True),
    "Survey, AR(1) shock": Curve(persistence=0.6, correlation=0.0, survey=True),
}


def simulate(
    curve: Curve, count: int, rng: np.random.Generator, kink: float = 0.0, later: float = 0.0
) -> list[Dataset]:
    """`kink` is added to the slope above the threshold, and `later`, unforeseen, from the date on."""
    length = _BURN_IN + curve.periods + _LAGS_AND_LEAD
    news, noise = rng.standard_normal((2, count, length))
    shock = curve.correlation * news + np.sqrt(1 - curve.correlation**2) * noise
    root = np.sqrt(1 - 4 * curve.gamma_f * curve.gamma_b)
    stable, discount = (1 - root) / (2 * curve.gamma_f), 2 * curve.gamma_f / (1 + root)
    s, level, excess = (_threshold_driver if curve.asymmetry else _linear_driver)(curve, news, discount)
    is_late = np.arange(length) >= length - 1 - curve.later
    if curve.later_roots:
        second = _linear_driver(curve._replace(roots=curve.later_roots), news, discount)
        s, level, excess = np.where(is_late, second, (s, level, excess))
    shock *= {
        "normal": 1.0,
        "calmer": np.where(is_late, 0.45, 1.34),
        "noisier above": np.where(s > THRESHOLD, 1.6, 0.55),
        "t": np.sqrt(2 / rng.chisquare(4, s.shape)),
    }[curve.shocks]
    shock = 0.3 * lfilter([np.sqrt(1 - curve.persistence**2)], [1, -curve.persistence], shock)
    slope = curve.slope + later * is_late
    present_value = slope * level + kink * excess + shock / (1 - discount * curve.persistence)
    pi = lfilter([discount / curve.gamma_f], [1, -stable], present_value)
    expected = lfilter([0.3], [1, -0.9], rng.standard_normal(s.shape))
    if curve.survey:  # an outside forecast, which the persistent shock does not move
        pi = curve.gamma_f * expected + slope * s + kink * np.maximum(s - THRESHOLD, 0) + shock
        pi = lfilter([1], [1, -curve.gamma_b], pi)
    calendar = Calendar(None, 1, length - _BURN_IN)
    return [
        Dataset(
            calendar,
            {name: Series(values[_BURN_IN:]) for name, values in zip(("pi", "s", "expected"), paths, strict=True)},
        )
        for paths in zip(pi, s, expected, strict=True)
    ]


def _linear_driver(curve: Curve, news: Array, discount: float) -> tuple[Array, Array, Array]:
    """The driver, and the expected discounted sums of it and of its excess over the threshold."""
    first, second = curve.roots
    response = lfilter([1], [1, -first, -second], np.eye(1, 400)[0])
    scale = 1 / np.linalg.norm(response)
    s = lfilter([scale], [1, -first, -second], news)
    mean, before, level, excess = s, np.roll(s, 1, 1), s.copy(), np.maximum(s - THRESHOLD, 0)
    for ahead in range(1, _HORIZON):
        mean, before, spread = first * mean + second * before, mean, scale * np.linalg.norm(response[:ahead])
        z = (mean - THRESHOLD) / spread
        level += discount**ahead * mean
        excess += discount**ahead * spread * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
    return s, level, excess


def _threshold_driver(curve: Curve, news: Array, discount: float) -> tuple[Array, Array, Array]:
    """The same for a threshold autoregression, solved on a grid."""

    def mean(s: Array) -> Array:
        return curve.roots[0] * s - curve.asymmetry * np.maximum(s - THRESHOLD, 0)

    s, grid, spread = np.zeros_like(news), np.linspace(-9, 7, 401), 0.45
    for t in range(1, news.shape[1]):
        s[:, t] = mean(s[:, t - 1]) + spread * news[:, t]
    moves = np.exp(-(((grid - mean(grid)[:, None]) / spread) ** 2) / 2)
    sums = np.linalg.inv(np.eye(len(grid)) - discount * moves / moves.sum(axis=1, keepdims=True))
    return s, np.interp(s, grid, sums @ grid), np.interp(s, grid, sums @ np.maximum(grid - THRESHOLD, 0))


def rejections(curve: Curve, samples: list[Dataset], bend: str) -> list[float]:
    """At 5%, with the template's defaults and the true threshold or date: Wald, then any score and search tests."""
    date = str(samples[0].calendar.length - curve.later)
    expectations = "survey" if curve.survey else "realised"
    options: Options = {"bend": bend, "threshold": THRESHOLD, "date": date, "expectations": expectations}
    spec = build_model("curve", choose("hybrid", samples[0], {}, options), samples[0])
    rejections = []
    for data in samples:
        with suppress(InputError):  # too few observations above the threshold
            shape = curve_shape(estimate(build_design(spec, data)))
            tests = (shape.wald, shape.score, shape.search.test if isinstance(shape.search, ThresholdSearch) else None)
            rejections.append([test.p_value for test in tests if test])
    return list((np.array(rejections) < 0.05).mean(axis=0))


def main(count: int, names: list[str]) -> None:
    use_one_thread()
    print("Per cent rejected: size, and power in brackets")
    print("| Design | Threshold: Wald | Score | Search | Date: Wald | Score |\n|---|---|---|---|---|---|")
    for name in names or DESIGNS:
        curve, rng = DESIGNS[name], np.random.default_rng(1)
        straight = simulate(curve, count, rng)
        kinked, broken = simulate(curve, count // 4, rng, kink=CHANGE), simulate(curve, count // 4, rng, later=CHANGE)
        size = rejections(curve, straight, "threshold") + rejections(curve, straight, "date")
        power = rejections(curve, kinked, "threshold") + rejections(curve, broken, "date")
        cells = (f"{100 * false:.0f} ({100 * true:.0f})" for false, true in zip(size, power, strict=True))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400, sys.argv[2:])
