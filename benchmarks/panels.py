"""A panel through the API, beside pyfixest with its lags built in pandas: 2SLS, both effects, errors by unit.

Every call gets data that no call has seen. The times are CPU times.
"""

import statistics
import time
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import nkpc_engine as nkpc
from benchmarks.measure import Row, peak_mb, speed_up

_SIZES = ((50, 160, 15, 4), (400, 480, 5, 6))
"""Units, periods, calls and the target."""


def panel_frame(units: int, periods: int, seed: int, missing: float = 0.0) -> pd.DataFrame:
    generator = np.random.default_rng(seed)
    z, x, error = lfilter([1], [1, -0.6], generator.normal(size=(3, units, periods)))
    s = z + 0.5 * error + generator.normal(size=(units, 1))
    pi = 0.4 * s - 0.2 * x + error + generator.normal(size=periods)
    index = pd.MultiIndex.from_product(
        [[f"unit {number}" for number in range(units)], pd.period_range("1900Q1", periods=periods, freq="Q")],
        names=["unit", "period"],
    )
    pi[generator.random(pi.shape) < missing] = np.nan
    return pd.DataFrame({"pi": pi.ravel(), "s": s.ravel(), "x": x.ravel(), "z": z.ravel()}, index)


def ours(frame: pd.DataFrame) -> dict[str, float | None]:
    settings: dict[str, Any] = {
        "estimator": "2sls",
        "panel": {"effects": ["unit", "time"], "removal": "within"},
        "covariance": {"kind": "cluster", "by": "unit", "small_sample": True},
    }
    return nkpc.estimate(frame, "pi = a*s + b*x", ["a", "b"], ["x", "z(-1 to -2)"], **settings).std_errors


def peer(frame: pd.DataFrame) -> pd.Series:
    from pyfixest import feols

    z = frame["z"].groupby(level="unit")
    data = frame.assign(z1=z.shift(1), z2=z.shift(2)).dropna().reset_index()
    return feols("pi ~ x | unit + period | s ~ z1 + z2", data, vcov={"CRV1": "unit"}).se()


def run(scale: int) -> list[Row]:
    rows = []
    for units, periods, calls, target in _SIZES if scale == 1 else ():
        for shape, missing in (("balanced", 0.0), ("with holes", 0.05)):
            times = []
            for seed in range(calls):
                frame = panel_frame(units, periods, seed, missing)
                start = time.process_time()
                expected = peer(frame)
                peer_done = time.process_time()
                errors = ours(frame)
                times.append((time.process_time() - peer_done, peer_done - start))
                assert np.allclose([errors["a"] or 0, errors["b"] or 0], expected[["s", "x"]], rtol=1e-5)
            fit, theirs = map(statistics.median, zip(*times, strict=True))
            memory = peak_mb(partial(ours, frame))
            rows.append(
                speed_up(f"{units} units by {periods} periods, {shape}", fit, theirs, "pyfixest", target, memory)
            )
    return rows
