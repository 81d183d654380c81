"""How often the tests for a break raise an alarm: python -m benchmarks.break_rates [SAMPLES [T [verdict|end]]].

A hybrid curve with an AR(2) driving variable is solved in each regime, and the break at mid-sample is a surprise.
"""

import sys
from typing import Any, NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.breaks.regimes import compare_regimes, estimate_regimes
from nkpc_engine.breaks.search import break_search
from nkpc_engine.breaks.stability import stability
from nkpc_engine.breaks.sup_wald import sup_wald
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.inference.registry import point_test
from nkpc_engine.model.building import build_design
from nkpc_engine.model.design import Design
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.threads import use_one_thread

BURN_IN, LAGS, SEED = 100, 4, 2014
MODEL = ModelSpec(
    name="hybrid",
    equation="pi = c + gamma_b*pi(-1) + gamma_f*pi(+1) + lambda*s",
    parameters=("c", "gamma_b", "gamma_f", "lambda"),
    instruments=("1", "pi(-1 to -4)", "s(-1 to -4)"),
)


class Curve(NamedTuple):
    forward: float
    backward: float
    slope: float
    driver: tuple[float, float]
    cost_push: float
    """The standard deviation of the curve's shock. `demand` is that of the driving variable's."""
    demand: float


WEAK = Curve(0.591, 0.378, 0.015, (0.9, -0.05), 0.2, 0.1)
STRONG = Curve(0.591, 0.378, 0.15, (1.3, -0.6), 0.2, 0.4)
FORWARD = Curve(0.9, 0.05, 0.1, (1.2, -0.35), 0.3, 0.4)
BACKWARD = Curve(0.2, 0.7, 0.1, (1.2, -0.35), 0.3, 0.4)
DESIGNS: dict[str, tuple[Curve, dict[str, Any]]] = {
    "Stable, weak instruments": (WEAK, {}),
    "Stable, strong instruments": (STRONG, {}),
    "Stable, backward-looking": (BACKWARD, {}),
    "Stable, weak; all shocks shrink by 60%": (WEAK, {"cost_push": 0.08, "demand": 0.04}),
    "Stable, strong; all shocks shrink by 60%": (STRONG, {"cost_push": 0.08, "demand": 0.16}),
    "Stable, strong; the curve's shock shrinks by 67%": (STRONG, {"cost_push": 0.066}),
    "Stable, strong; the driving variable loses its cycle": (STRONG, {"driver": WEAK.driver}),
    "λ falls from 0.15 to 0": (STRONG, {"slope": 0.0}),
    "λ falls from 0.1 to 0.03": (FORWARD, {"slope": 0.03}),
    "γ_f rises from 0.2 to 0.7, and γ_b falls as much": (BACKWARD, {"forward": 0.7, "backward": 0.2}),
    "γ_b falls from 0.7 to 0.3": (BACKWARD, {"backward": 0.3}),
}


def draw(before: Curve, after: Curve, periods: int, samples: int, seed: int = SEED, share: float = 0.5) -> list[Design]:
    """`share` of the sample comes before the break."""
    length = BURN_IN + LAGS + periods + 1
    shocks = np.random.default_rng(seed).standard_normal((length, 2, samples))
    pi, s, change = np.zeros((length, samples)), np.zeros((length, samples)), BURN_IN + LAGS + int(share * periods)
    for curve, rows in ((before, range(2, change)), (after, range(change, length))):
        root = (1 - np.sqrt(1 - 4 * curve.forward * curve.backward)) / (2 * curve.forward)
        scale = 1 / (1 - curve.forward * root)
        discounted = np.eye(2) - curve.forward * scale * np.array([curve.driver, (1, 0)])
        loading: Array = curve.slope * scale * np.linalg.inv(discounted)[0]
        for t in rows:
            s[t] = curve.driver[0] * s[t - 1] + curve.driver[1] * s[t - 2] + curve.demand * shocks[t, 1]
            pi[t] = root * pi[t - 1] + loading @ s[[t, t - 1]] + scale * curve.cost_push * shocks[t, 0]
    calendar = Calendar("Q", 1960 * 4, length - BURN_IN)
    pairs = zip(pi[BURN_IN:].T.copy(), s[BURN_IN:].T.copy(), strict=True)
    return [build_design(MODEL, Dataset(calendar, {"pi": Series(one), "s": Series(other)})) for one, other in pairs]


def alarms(design: Design, truth: Curve, verdict_only: bool) -> dict[str, bool]:
    outcome = stability(design, None)
    verdict = {"Verdict: doubtful or no": _rejects(outcome), "Verdict: no": _rejects(outcome, 0.01)}
    if verdict_only:
        return verdict
    regimes = estimate_regimes(design, [design.data.calendar.label(design.rows[design.nobs // 2])])
    known = compare_regimes(design, None, regimes, ())
    first_regime = {"gamma_f": truth.forward, "lambda": truth.slope}
    return verdict | {
        "sup-Wald": _rejects(sup_wald(break_search(design, None), (), 0.15)),
        "Known date: bootstrap": _rejects(known.joint.bootstrap),
        "The same, λ alone": _rejects(known.each["lambda"].bootstrap),
        "Known date: Wald": _rejects(known.joint.wald),
        "qLL-S": _rejects(point_test(design, first_regime, "qll-s")),
        "Filtered qLL-S": _rejects(point_test(design, first_regime, "filtered-qll-s")),
    }


def _rejects(test: object, level: float = 0.05) -> bool:
    return bool(getattr(test, "p_value", 1.0) < level)


def main(samples: int = 400, periods: int = 160, verdict_only: bool = False) -> None:
    use_one_thread()
    for index, (name, (curve, changes)) in enumerate(DESIGNS.items()):
        designs = draw(curve, curve._replace(**changes), periods, samples, SEED + index)
        raised = [alarms(design, curve, verdict_only) for design in designs]
        if not index:
            print("| Design |", *(f"{test} |" for test in raised[0]), "\n" + "|---" * (len(raised[0]) + 1) + "|")
        print(
            f"| {name} |",
            *(f"{100 * np.mean([each[test] for each in raised]):.0f} |" for test in raised[0]),
            flush=True,
        )


def end_rates(samples: int, periods: int) -> None:
    """The test of the sample's end, with any change in the last tenth."""
    use_one_thread()
    larger = {"The curve's shock doubles": (STRONG, {"cost_push": 0.4}), "λ triples": (STRONG, {"slope": 0.45})}
    print("| Design | The search | The test of the end |\n|---|---|---|")
    for index, (name, (curve, changes)) in enumerate((DESIGNS | larger).items()):
        designs = draw(curve, curve._replace(**changes), periods, samples, SEED + index, 0.9)
        tests = [stability(design, None) for design in designs]
        rates = np.mean([[_rejects(test), _rejects(getattr(test, "end", None))] for test in tests], axis=0)
        print(f"| {name} |", *(f"{100 * rate:.0f} |" for rate in rates), flush=True)


if __name__ == "__main__":
    numbers = [*map(int, sys.argv[1:3]), *(400, 160)[len(sys.argv[1:3]) :]]
    if "end" in sys.argv:
        end_rates(numbers[0], numbers[1])
    else:
        main(numbers[0], numbers[1], "verdict" in sys.argv)
