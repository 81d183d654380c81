"""How often the full-information estimators answer, over 60 ordinary hybrid curves on the bundled data.

python -m benchmarks.ordinary_curves
"""

from collections.abc import Iterator
from itertools import product

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.source import DataSource
from nkpc_engine.model.settings import Completing
from nkpc_engine.model.spec import ModelSpec

SERIES = {
    "us": {
        "pi": "400 * dlog(GDP / GDPC1)",
        "s": "100 * demean(log(PRS85006173))",
        "gap": "100 * log(GDPC1 / GDPPOT)",
        "u": "UNRATE",
    },
    "euro-area": {
        "pi": "400 * dlog(YEN / YER)",
        "s": "100 * demean(log(WIN / YEN))",
        "gap": "hp_gap(100 * log(YER), 1600)",
        "u": "100 * URX",
    },
}
SAMPLES = {"us": ("1960Q1 1997Q4", "1960Q1 2019Q4", "1984Q1 2019Q4"), "euro-area": ("1972Q2 1998Q1", "1983Q1 1998Q1")}


def curves() -> Iterator[tuple[Study, ModelSpec]]:
    for example, series in SERIES.items():
        study = Study(Analysis(data=(DataSource(example=example),), series=series))
        for sample, driver, lags, imposed in product(SAMPLES[example], ("s", "gap", "u"), (2, 4), (False, True)):
            backward = "(1 - gamma_f)" if imposed else "gamma_b"
            yield (
                study,
                ModelSpec(
                    f"{example} {sample}, {driver}, {lags} lags{', sum imposed' * imposed}",
                    f"pi = c + gamma_f*pi(+1) + {backward}*pi(-1) + lambda*{driver}",
                    ("c", "gamma_f", *(() if imposed else (backward,)), "lambda"),
                    sample=sample,
                    completing=Completing(lags=lags),
                ),
            )
