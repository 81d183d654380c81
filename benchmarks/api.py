"""The Python API as a user meets it: from a DataFrame to the estimates, beside linearmodels with lags built in pandas.

Every call gets data that no call has seen. The times are CPU times.
"""

import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import nkpc_engine as nkpc
from benchmarks.measure import Row, duration, speed_up

EQUATION = "pi = c + gamma_b*pi(-1) + gamma_f*pi(+1) + lambda*s"
PARAMETERS = ["c", "gamma_b", "gamma_f", "lambda"]
_CALLS = 40
_KERNEL = {"kernel": "bartlett", "bandwidth": 4}


class Problem(NamedTuple):
    title: str
    rows: int
    series: int
    lags: int
    index: Callable[[int], Any]

    @property
    def names(self) -> list[str]:
        return ["pi", "s", *(f"x{number}" for number in range(self.series - 2))]

    def frames(self, scale: int) -> Iterator[pd.DataFrame]:
        generator, rows = np.random.default_rng(1), self.rows * scale
        for _ in range(_CALLS):
            paths = lfilter([1], [1, -0.5, -0.3], generator.normal(size=(rows, self.series)), axis=0)
            paths[:, 0] += 0.3 * paths[:, 1]
            yield pd.DataFrame(paths, self.index(rows), self.names)


PROBLEMS = (
    Problem("5 instruments, 80 quarters", 80, 2, 2, lambda rows: pd.period_range("1800Q1", periods=rows, freq="Q")),
    Problem("25 instruments, 160 quarters", 160, 6, 4, lambda rows: pd.period_range("1800Q1", periods=rows, freq="Q")),
    Problem("19 instruments, 480 months", 480, 3, 6, lambda rows: pd.date_range("1800-01", periods=rows, freq="MS")),
    Problem("13 instruments, 5,000 undated rows", 5000, 3, 4, pd.RangeIndex),
)


def ours(problem: Problem, frame: pd.DataFrame) -> nkpc.ModelEstimate:
    instruments = ["1", *(f"{name}(-1 to -{problem.lags})" for name in problem.names)]
    return nkpc.estimate(frame, EQUATION, PARAMETERS, instruments, covariance={"lags": 4})


def peer(problem: Problem, frame: pd.DataFrame) -> pd.Series:
    from linearmodels.iv import IVGMM

    lags = {f"{name}_{lag}": frame[name].shift(lag) for name in problem.names for lag in range(1, problem.lags + 1)}
    data = pd.DataFrame({"pi": frame["pi"], "lead": frame["pi"].shift(-1), "s": frame["s"], "c": 1.0, **lags}).dropna()
    excluded = [name for name in lags if name != "pi_1"]
    model = IVGMM(data["pi"], data[["c", "pi_1"]], data[["lead", "s"]], data[excluded], weight_type="kernel", **_KERNEL)
    return model.fit(cov_type="kernel", **_KERNEL).params


def run(scale: int) -> list[Row]:
    rows = []
    for problem in PROBLEMS:
        times = []
        for frame in problem.frames(scale):
            start = time.process_time()
            expected = peer(problem, frame)
            peer_done = time.process_time()
            result = ours(problem, frame)
            estimates = result.estimates
            estimated = time.process_time()
            result.test({"gamma_f": 0.5, "lambda": 0.1})
            tested = time.process_time()
            result.test({"gamma_f": 0.5})
            times.append((peer_done - start, estimated - peer_done, tested - estimated, time.process_time() - tested))
            assert np.allclose(list(estimates.values()), expected, atol=1e-6)
        theirs, fit, joint, subset = map(statistics.median, zip(*times, strict=True))
        rows.append(speed_up(f"estimate(), {problem.title}", fit, theirs, "linearmodels' IVGMM", 4))
        for title, taken in (("test() of γ_f and λ", joint), ("test() of γ_f alone", subset)):
            rows.append(Row(f"  {title}", taken / theirs, "linearmodels fits", duration(taken), at_most=0.5))
    return rows
