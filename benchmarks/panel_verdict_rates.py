"""How often a panel's diagnostics raise an alarm: python -m benchmarks.panel_verdict_rates [SAMPLES]."""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.random_panels import Curves, Regions, Slopes
from nkpc_engine.breaks.regimes import compare_regimes, estimate_regimes
from nkpc_engine.breaks.stability import Stability, stability
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.diagnostics.pooling import pooling
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.estimation.statistic import LEVEL, rejects
from nkpc_engine.model.building import build_design
from nkpc_engine.model.settings import PanelSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.threads import use_one_thread

CURVE = ModelSpec(
    "curve",
    "pi = gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s",
    ("gamma_f", "gamma_b", "lambda"),
    instruments=("pi(-1 to -2)", "s(-1 to -2)"),
    estimator="2sls",
    panel=PanelSpec(),
)
SLOPE = ModelSpec("slope", "pi = lambda*u", ("lambda",), instruments=("z",), estimator="2sls", panel=PanelSpec())
CASES = {
    "All is well": Regions(34, 120, 0, 0, False),
    "The same, 6 units, ragged": Regions(6, 120, 0, 0, True),
    "The same, 150 units by 40 periods": Regions(150, 40, 0, 0, False),
    "Unequal loadings": Regions(34, 120, 0.5, 0, True),
    "Unequal slopes": Regions(34, 120, 0, 0.5, False),
    "The slope halves at mid-sample": Regions(34, 120, 0, 0, False),
}


def draw(model: ModelSpec, regions: Regions, seed: int, halves: bool) -> Dataset:
    def with_slope(share: float) -> Dataset:
        rng = np.random.default_rng(seed)
        if model is CURVE:
            return Curves(regions, 0.55, 0.35, 0.15 * share, (1.2, -0.4)).draw(rng)
        return Slopes(regions, 0.4 * share, 0.6, (0.9, 0.8, 0.8)).draw(rng)

    data = with_slope(1)
    if not halves:
        return data
    is_late = np.arange(regions.periods) >= regions.periods // 2
    pi = np.where(is_late, with_slope(0.5)["pi"].values, data["pi"].values)
    return replace(data, series={**data.series, "pi": Series(pi)})


def alarms(model: ModelSpec, data: Dataset) -> dict[str, bool]:
    design = build_design(model, data)
    fit = estimate(design)
    pooled, search = pooling(design, fit), stability(design, fit)
    regimes = estimate_regimes(design, [data.calendar.label(data.calendar.length // 2)])
    return {
        "Slopes differ": rejects(pooled.shared_slope),
        "A common shock": rejects(pooled.common_shock),
        "A break, searched for": isinstance(search, Stability) and search.p_value < LEVEL,
        "λ changes at mid-sample": rejects(compare_regimes(design, fit, regimes, ()).each["lambda"].bootstrap),
        "A worse fit at the end": isinstance(search, Stability) and search.end.is_worse,
    }


def main(samples: int = 200) -> None:
    use_one_thread()
    for title, model in (("Hybrid curve", CURVE), ("Outside instrument", SLOPE)):
        for index, (name, regions) in enumerate(CASES.items()):
            raised = [alarms(model, draw(model, regions, seed, "halves" in name)) for seed in range(samples)]
            if model is CURVE and not index:
                print("| Model | Panel |", *(f"{test} |" for test in raised[0]), "\n" + "|---" * 7 + "|")
            rates = (100 * np.mean([each[test] for each in raised]) for test in raised[0])
            print(f"| {title} | {name} |", *(f"{rate:.0f} |" for rate in rates), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
