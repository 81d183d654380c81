"""Critical values of the tests for a break, beside the published ones: python -m benchmarks.break_critical_values.

With --write it first simulates resources/tables/sup-wald.csv again, which takes about a minute.
"""

import sys

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.breaks.critical_values import MOST_RESTRICTIONS, P_VALUES, simulate_quantiles, sup_critical_value
from nkpc_engine.inference.qll import DRIFT, qll_score
from nkpc_engine.model.requests.robustness import TRIMMINGS
from nkpc_engine.resources import resource

SEED, REPLICATIONS = 1993, 100_000
BAI_PERRON = {  # Bai and Perron (2003), one break, for 1 to 10 restrictions, by trimming and p-value
    (0.15, 0.1): (7.04, 9.81, 12.08, 14.26, 16.14, 17.97, 19.70, 21.41, 23.06, 24.65),
    (0.15, 0.05): (8.58, 11.47, 13.98, 16.19, 18.23, 20.08, 21.87, 23.70, 25.65, 27.03),
    (0.15, 0.01): (12.29, 15.37, 18.26, 20.23, 22.40, 24.45, 26.71, 28.51, 30.62, 32.16),
    (0.1, 0.05): (9.10, 12.25, 14.60, 16.76, 18.68, 20.76, 22.62, 24.34, 26.20, 27.64),
}
ELLIOTT_MULLER = (8.36, 14.32, 19.84, 25.28, 30.60)  # Elliott and Müller (2006), 5%, for 1 to 5 moments


def write_table() -> None:
    quantiles = simulate_quantiles(REPLICATIONS, MOST_RESTRICTIONS, np.random.default_rng(SEED))
    lines = [",".join(["restrictions", "trimming", *map(str, P_VALUES)])] + [
        ",".join([str(count), str(trimming), *(f"{value:.3f}" for value in values)])
        for count, block in enumerate(quantiles, 1)
        for trimming, values in zip(TRIMMINGS, block, strict=True)
    ]
    (resource("tables") / "sup-wald.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


def stability_parts(v: Array) -> Array:
    """Of each column of (T, N), by Elliott and Müller's own steps."""
    from scipy.signal import lfilter

    r = 1 - DRIFT / len(v)
    h, decay = lfilter([1, -1], [1, -r], v, axis=0), r ** np.arange(1, len(v) + 1)
    left = h - np.outer(decay, decay @ h) / (decay @ decay)
    parts: Array = ((v - v.mean(axis=0)) ** 2).sum(axis=0) - r * (left**2).sum(axis=0)
    return parts


def main() -> None:
    if "--write" in sys.argv:
        write_table()
    for (trimming, p_value), published in BAI_PERRON.items():
        ours = [sup_critical_value(count, trimming, p_value) for count in range(1, len(published) + 1)]
        print(f"sup-Wald, trimming {trimming}, p = {p_value}: ours/published")
        print("  ", *(f"{one:.2f}/{other:.2f}" for one, other in zip(ours, published, strict=True)))
    rng, length, total = np.random.default_rng(SEED), 1000, np.zeros(20_000)
    line = np.linspace(1, 60, 6000)
    print("qLL's stability part, p = 0.05: formula/simulated/published")
    for count, value in enumerate(ELLIOTT_MULLER, 1):
        total += np.concatenate([stability_parts(rng.standard_normal((length, 1000))) for _ in range(20)])
        formula = np.interp(-2 * np.log(0.05), qll_score(line, length, count, 0), line)
        print(f"   {count}: {formula:.2f}/{np.quantile(total, 0.95):.2f}/{value:.2f}")


if __name__ == "__main__":
    main()
