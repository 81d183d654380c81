"""Draws the simulated panel of the regional example. Run with `python -m benchmarks.regional_example`.

Inflation over the year falls by 0.4 for each point of unemployment a year before, at every date. Supply shocks raise
both, which flattens the OLS slope, and outside demand moves unemployment alone. National expectations fall until 1990.
"""

import numpy as np
from scipy.signal import lfilter

from nkpc_engine.data.periods import Calendar
from nkpc_engine.resources import resource

REGIONS, QUARTERS, BURN_IN, SLOPE = 30, 160, 60, 0.4
COLUMNS = ("inflation", "unemployment", "relative_price", "demand")


def simulated_regions(seed: int = 0, regions: int = REGIONS) -> np.ndarray:
    """(columns, regions, quarters)"""
    rng, length = np.random.default_rng(seed), BURN_IN + QUARTERS

    def autoregression(root: float, size: float, count: int = regions) -> np.ndarray:
        return lfilter([size * np.sqrt(1 - root**2)], [1, -root], rng.standard_normal((count, length)))

    demand, supply = 100 + autoregression(0.97, 4), autoregression(0.85, 0.8)
    growth = demand - np.roll(demand, 20, axis=1)
    natural, cycle = rng.uniform(4.5, 7.5, (regions, 1)), autoregression(0.93, 1.2, 1)
    unemployment = natural + cycle - 0.15 * growth + 0.6 * supply + autoregression(0.9, 0.4)
    price = autoregression(0.97, 2)
    expected = np.interp(np.arange(length), [BURN_IN, BURN_IN + 44], [8, 2.5])
    pressure = -SLOPE * (unemployment - natural) - 0.1 * price + supply
    surprises = lfilter([0.5] * 4, [1], 0.6 * rng.standard_normal((regions, length)))
    inflation = expected + np.roll(pressure, 4, axis=1) + surprises
    return np.array([inflation, unemployment, price, demand])[..., BURN_IN:]


def csv_text(values: np.ndarray) -> str:
    calendar = Calendar("Q", 1980 * 4, QUARTERS)
    lines = [",".join(["region", "period", *COLUMNS])]
    for region, rows in enumerate(values.transpose(1, 2, 0), 1):
        for row, cells in enumerate(rows):
            lines.append(",".join([f"Region {region:02}", calendar.label(row), *(f"{cell:.2f}" for cell in cells)]))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    resource("data").joinpath("regions.csv").write_text(csv_text(simulated_regions()), encoding="utf-8", newline="\n")
