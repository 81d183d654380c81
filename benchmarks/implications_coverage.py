"""`python -m benchmarks.implications_coverage [SAMPLES]`: how often one equation's bands hold the truth."""

import sys
from typing import NamedTuple

import numpy as np

from nkpc_engine.analysis.implications import ImplicationsRequest
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.expectations.moments import impulse_responses, simulate
from nkpc_engine.expectations.solver import LawOfMotion, solve
from nkpc_engine.expectations.system import system_from_equations
from nkpc_engine.implications.bands import Banded, Ratio
from nkpc_engine.model.recommendation import with_recommended_test
from nkpc_engine.model.requests.implications import ImplicationsSpec
from nkpc_engine.model.templates.building import build_model, choose
from nkpc_engine.threads import use_one_thread

AHEAD = 4
_QUANTITIES = (
    "Response to s",
    "Response to a cost shock",
    "Forecast",
    "Fundamental inflation",
    "Long-run slope",
    "Sacrifice ratio",
)


class Process(NamedTuple):
    forward: float
    backward: float
    slope: float
    driver: tuple[float, ...]
    shock_sd: tuple[float, float]

    @property
    def motion(self) -> LawOfMotion:
        curve = f"pi = {self.forward}*pi(+1) + {self.backward}*pi(-1) + {self.slope}*s"
        lags = " + ".join(f"{weight}*s(-{lag})" for lag, weight in enumerate(self.driver, 1))
        return solve(system_from_equations([curve, f"s = {lags}"])).require_motion()


STRONG = Process(0.5, 0.3, 0.2, (0.5, 0.3, -0.7), (0.2, 1.0))
WEAK = Process(0.591, 0.378, 0.015, (0.945, -0.05), (0.2, 0.1))


def study_of(process: Process, rng: np.random.Generator, periods: int = 150) -> Study:
    """A simulated sample, with the hybrid template at its defaults."""
    values = simulate(process.motion, rng.standard_normal((205 + periods, 2)) * process.shock_sd)[200:]
    data = Dataset(Calendar("Q", 1960 * 4, len(values)), {"pi": Series(values[:, 0]), "s": Series(values[:, 1])})
    spec = with_recommended_test(
        build_model("curve", choose("hybrid", data, {"inflation": "pi", "forcing": "s"}, {}), data), data
    )
    return Study(Analysis(model=(spec,)), given=data)


def _truths(process: Process, data: Dataset) -> list[float]:
    motion, latest_first = process.motion, np.column_stack([data["pi"].values, data["s"].values])[::-1].ravel()
    paths, size = impulse_responses(motion, AHEAD)[:, 0], len(motion.transition)
    # The driving variable ignores inflation, so fundamental inflation is the solution without the cost shock.
    expected = motion.transition @ latest_first[4 : 4 + size]
    return [
        paths[AHEAD, 1],
        paths[AHEAD, 0] / paths[0, 0],
        (np.linalg.matrix_power(motion.transition, AHEAD) @ latest_first[:size])[0],
        expected[0] + motion.impact[0, 1] * (latest_first[3] - expected[1]),
        process.slope / (1 - process.forward - process.backward),
        (20 * (1 - process.forward) - 19 * process.backward) / (4 * process.slope),
    ]


def _outcomes(pieces: object, truth: float) -> tuple[bool, bool]:
    """Whether a band holds the truth, and whether it is bounded. A missing band does neither."""
    ends = np.reshape(np.nan if pieces is None else pieces, (-1, 1 if pieces is None else 2))
    return bool(((ends[:, 0] <= truth) & (truth <= ends[:, -1])).any()), bool(np.isfinite(ends).all())


def _bands(request: ImplicationsRequest) -> list[Banded | Ratio]:
    result = request.responses().result
    assert not isinstance(result.responses, Exception) and result.trade_offs
    return [
        result.responses.paths[0, 0, AHEAD],
        result.responses.paths[1, 0, AHEAD],
        request.forecasts().result.baseline[0, AHEAD - 1],
        request.fundamental().result.series[-1],
        result.trade_offs.long_run,
        result.trade_offs.sacrifice["surprise"],
    ]


def coverage(process: Process, samples: int) -> None:
    rng, outcomes, solved = np.random.default_rng(1), [], 0
    for _ in range(samples):
        study = study_of(process, rng)
        spec, row = study.analysis.model[0], []
        for var_error in (True, False):
            request = ImplicationsRequest(study, spec.replace(implications=ImplicationsSpec(var_error=var_error)))
            pairs = list(zip(_bands(request), _truths(process, study.data()), strict=True))
            row += [[_outcomes(getattr(band, kind), truth)[0] for band, truth in pairs] for kind in ("usual", "robust")]
        outcomes.append([*row, [_outcomes(band.robust, truth)[1] for band, truth in pairs]])
        solved += request.model().is_solved
    print(f"{'':29}by default  with the VAR fixed\n{'':27}usual  robust   usual  robust bounded")
    for name, shares in zip(_QUANTITIES, np.mean(outcomes, axis=0).T, strict=True):
        print(f"{name:24}" + "".join(f"{share:8.1%}" for share in shares))
    print(f"The estimate had a unique solution in {solved / samples:.1%} of the samples.")


def main() -> None:
    use_one_thread()
    for name, process in (("Strong", STRONG), ("Weak", WEAK)):
        print(f"{name} design: coverage of the 95% bands", flush=True)
        coverage(process, int(sys.argv[1]) if len(sys.argv) > 1 else 200)


if __name__ == "__main__":
    main()
