"""Size and power of the tests of the instruments' validity: python -m benchmarks.j_tests [SAMPLES]."""

import sys

import numpy as np

from benchmarks.verdict_rates import DESIGNS, MODEL, simulated_designs
from nkpc_engine.diagnostics.auxiliary import wald
from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.omitted import direct_effect
from nkpc_engine.diagnostics.validity import Validity, filtered_j, sargan, validity
from nkpc_engine.diagnostics.variants import estimate_variant, with_terms
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.estimation.statistic import rejects
from nkpc_engine.model.design import Design
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.terms import Term
from nkpc_engine.progress import silent
from nkpc_engine.threads import use_one_thread

CYCLE = "s = 1.3*s(-1) - 0.6*s(-2)"
PROCESSES = {
    "True, weak": DESIGNS["Weak"],
    "True, strong": (("pi = 0.15*s + 0.591*pi(+1) + 0.378*pi(-1)", CYCLE), (0.2, 0.4)),
    "True, backward": (("pi = 0.1*s + 0.2*pi(+1) + 0.7*pi(-1)", CYCLE), (0.3, 0.4)),
    "No lead, more lags": DESIGNS["Omitted"],
    "A third lag left out": (("pi = 0.15*s + 0.4*pi(+1) + 0.3*pi(-1) + 0.2*pi(-3)", CYCLE), (0.2, 0.4)),
}
CURVE = MODEL.replace(
    equation=MODEL.equation + " + c",
    parameters=(*MODEL.parameters, "c"),
    instruments=("1", *MODEL.instruments),
    covariance=Covariance(),
)
MOVED = (Term("pi", -3), Term("s", -2))
PERIODS = 150


def rejections(design: Design) -> dict[str, bool]:
    estimated = EstimatedEquation.of(design, estimate(design))
    j_tests = validity(estimated)
    assert isinstance(j_tests, Validity)
    spec, names = with_terms(design.spec, MOVED)
    moved = estimate_variant("", spec, design.data, silent).fit
    assert moved is not None
    tests = {
        "Hansen's J": j_tests.rows[0].stated,
        "Sargan": sargan(estimated),
        "J for moving-average errors": j_tests.rows[0].for_ma,
        "Filtered J": filtered_j(estimated),
        "Two instruments moved: the fall in J": direct_effect(estimated, j_tests, MOVED),
        "Two instruments moved: Wald": wald(*moved.joint(list(names))),
    }
    return {name: rejects(test) for name, test in tests.items()}


def main(samples: int = 500) -> None:
    use_one_thread()
    rates = [
        [rejections(design) for design in simulated_designs(*process, CURVE, PERIODS, samples)]
        for process in PROCESSES.values()
    ]
    print("| Test |", *(f"{name} |" for name in PROCESSES))
    print("|---" * (len(PROCESSES) + 1) + "|")
    for test in rates[0][0]:
        print(f"| {test} |", *(f"{np.mean([one[test] for one in column]):.0%} |" for column in rates))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
