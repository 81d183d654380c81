"""How often the verdict tells Mavroeidis's (2004a) designs apart: python -m benchmarks.verdict_rates [SAMPLES]."""

import sys
from collections import Counter
from collections.abc import Iterator

import numpy as np

from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.diagnostics.evidence import gather_evidence
from nkpc_engine.diagnostics.verdict import Verdict, judge
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.expectations.moments import simulate
from nkpc_engine.expectations.solver import solve
from nkpc_engine.expectations.system import system_from_equations
from nkpc_engine.model.building import build_design
from nkpc_engine.model.design import Design
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.threads import use_one_thread

CURVE = "pi = 0.015*s + 0.591*pi(+1) + 0.378*pi(-1)"
DESIGNS = {
    "Weak": ((CURVE, "s = 0.945*s(-1) - 0.05*s(-2)"), (0.2, 0.1)),
    "Strong": ((CURVE, "s = 1.485*s(-1) - 0.65*s(-2)"), (0.2, 1.6)),
    "Omitted": (("pi = 0.68*pi(-1) + 0.24*pi(-3) + 0.55*s - 0.48*s(-2)", "s = 0.9*s(-1)"), (0.28, 0.1)),
}
MODEL = ModelSpec(
    name="hybrid",
    equation="pi = lambda*s + gamma_f*pi(+1) + gamma_b*pi(-1)",
    parameters=("lambda", "gamma_f", "gamma_b"),
    instruments=("pi(-1 to -4)", "s(-1 to -4)"),
    covariance=Covariance(lags=12),
)
BURN_IN, LAGS_AND_LEAD = 200, 5
_NOT_STRONG = ("not-shown", "modest", "unconfirmed")
ROWS = {
    "Not identified": lambda verdict: verdict.identified.grade == "no",
    "Spuriously identified": lambda verdict: verdict.identified.rule == "spurious",
    "Doubtful, as not shown to be strong": lambda verdict: verdict.identified.rule in _NOT_STRONG,
    "Strongly identified": lambda verdict: verdict.identified.grade == "yes",
    "Instruments rejected or doubtful": lambda verdict: verdict.valid.grade in ("no", "doubtful"),
    "Mis-specified or doubtful": lambda verdict: verdict.specified.grade in ("no", "doubtful"),
    "Unstable or doubtful": lambda verdict: verdict.constant.grade in ("no", "doubtful"),
    "Yes to the first three questions": lambda verdict: all(answer.grade == "yes" for answer in verdict[:3]),
}


def simulated_designs(
    equations: tuple[str, ...], sizes: tuple[float, ...], spec: ModelSpec, periods: int, samples: int
) -> Iterator[Design]:
    shocks = np.random.default_rng(2004).standard_normal((samples, BURN_IN + periods + LAGS_AND_LEAD, 2)) * sizes
    for path in simulate(solve(system_from_equations(equations)).require_motion(), shocks)[:, BURN_IN:]:
        data = Dataset(Calendar("Q", 1960 * 4, len(path)), {"pi": Series(path[:, 0]), "s": Series(path[:, 1])})
        yield build_design(spec, data)


def verdicts(design: str, periods: int, samples: int) -> list[Verdict]:
    designs = simulated_designs(*DESIGNS[design], MODEL, periods, samples)
    return [judge(gather_evidence(built, estimate(built))) for built in designs]


def main(samples: int = 300) -> None:
    use_one_thread()
    cells = [(design, periods) for periods in (150, 3000) for design in DESIGNS]
    counts = Counter(
        (row, cell)
        for cell in cells
        for verdict in verdicts(*cell, samples)
        for row, holds in ROWS.items()
        if holds(verdict)
    )
    print("| Verdict |", *(f"{design}, T = {periods} |" for design, periods in cells))
    print("|---" * (len(cells) + 1) + "|")
    for row in ROWS:
        print(f"| {row} |", *(f"{counts[row, cell] / samples:.0%} |" for cell in cells))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
