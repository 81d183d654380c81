"""How often the full-information estimators answer, over 60 ordinary hybrid curves on the bundled data.

python -m benchmarks.ordinary_curves
"""

import sys
from collections import Counter
from collections.abc import Iterator
from itertools import product

from nkpc_engine.analysis.likelihoods import likelihood_intervals
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.source import DataSource
from nkpc_engine.estimation.full_information.cautions import DegenerateBranch
from nkpc_engine.model.settings import Completing
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.threads import use_one_thread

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
TARGET = 57


def curves() -> Iterator[tuple[Study, ModelSpec]]:
    for example, series in SERIES.items():
        study = Study(Analysis(data=(DataSource(example=example),), series=series))
        for sample, driver, lags, imposed in product(SAMPLES[example], ("s", "gap", "u"), (2, 4), (False, True)):
            backward = "(1 - gamma_f)" if imposed else "gamma_b"
            yield (
                study,
                ModelSpec(
                    f"{example} {sample}, {driver}, {lags} lags{', sum imposed' if imposed else ''}",
                    f"pi = c + gamma_f*pi(+1) + {backward}*pi(-1) + lambda*{driver}",
                    ("c", "gamma_f", *(() if imposed else (backward,)), "lambda"),
                    sample=sample,
                    completing=Completing(lags=lags),
                ),
            )


def main() -> int:
    use_one_thread()
    required, others = Counter[str](), Counter[str]()
    for study, spec in curves():
        fiml, var_ml, oi_gmm = (study.column(spec, name) for name in ("fiml", "var-ml", "oi-gmm"))
        fiml_fit = fiml.fit if fiml.fit and not fiml.fit.in_place_of else None
        intervals = likelihood_intervals(study, fiml) if fiml_fit or not fiml.fit else {}
        answers = {
            "FIML intervals": len(intervals) == 2 and all(intervals.values()),
            "VAR-ML estimate": var_ml.fit is not None,
            "OI-GMM estimate": oi_gmm.fit is not None,
        }
        required.update({name: int(answered) for name, answered in answers.items()})
        others["FIML estimate"] += fiml_fit is not None
        others["FIML on the edge"] += bool(fiml_fit and fiml_fit.on_edge)
        others["VAR-ML on the degenerate branch"] += bool(var_ml.fit and DegenerateBranch() in var_ml.fit.cautions)
        if missing := [name for name, answered in answers.items() if not answered]:
            print(f"{spec.name}: no {', '.join(missing)}")
    for name, count in (*required.items(), *others.items()):
        print(f"{name}: {count} of 60")
    return int(min(required.values()) < TARGET)


if __name__ == "__main__":
    sys.exit(main())
