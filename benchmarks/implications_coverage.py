"""`python -m benchmarks.implications_coverage bands|track [SAMPLES]`: coverage, or the track record's test."""

import sys
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nkpc_engine.analysis.implications import ImplicationsRequest
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.blas import use_one_thread
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.expectations.moments import impulse_responses, simulate
from nkpc_engine.expectations.solver import LawOfMotion, solve
from nkpc_engine.expectations.system import system_from_equations
from nkpc_engine.implications.bands import Banded, Bands
from nkpc_engine.implications.forecasts import forecasts
from nkpc_engine.implications.fundamental import fundamental
from nkpc_engine.implications.responses import responses, trade_offs
from nkpc_engine.implications.track_record import BENCHMARKS
from nkpc_engine.model.recommendation import with_recommended_test
from nkpc_engine.model.templates.building import build_model, choose

AHEAD = 4


class Process(NamedTuple):
    forward: float
    backward: float
    slope: float
    driver: tuple[float, float]
    shock_sd: tuple[float, float]

    @property
    def motion(self) -> LawOfMotion:
        curve = f"pi = {self.forward}*pi(+1) + {self.backward}*pi(-1) + {self.slope}*s"
        return solve(system_from_equations([curve, "s = {}*s(-1) + {}*s(-2)".format(*self.driver)])).require_motion()


STRONG = Process(0.5, 0.3, 0.2, (1.0, -0.7), (0.2, 1.0))
WEAK = Process(0.591, 0.378, 0.015, (0.945, -0.05), (0.2, 0.1))


def study_of(process: Process, rng: np.random.Generator, periods: int = 150) -> Study:
    """A simulated sample, with the hybrid template at its defaults."""
    values = simulate(process.motion, rng.standard_normal((205 + periods, 2)) * process.shock_sd)[200:]
    data = Dataset(Calendar("Q", 1960 * 4, len(values)), {"pi": Series(values[:, 0]), "s": Series(values[:, 1])})
    spec = with_recommended_test(build_model("curve", choose("hybrid", data, {}, {}), data), data)
    return Study(Analysis(model=(spec,)), given=data)


def _truths(process: Process, data: Dataset) -> list[float]:
    motion, pi, s = process.motion, data["pi"].values, data["s"].values
    paths, state = impulse_responses(motion, AHEAD)[:, 0], np.array([pi[-1], s[-1], pi[-2], s[-2]])
    # The driving variable ignores inflation, so fundamental inflation is the solution without the cost shock.
    before = np.array([pi[-3], s[-3], pi[-4], s[-4]])
    expected = motion.transition @ before
    return [
        paths[AHEAD, 1],
        paths[AHEAD, 0] / paths[0, 0],
        (np.linalg.matrix_power(motion.transition, AHEAD) @ state)[0],
        expected[0] + motion.impact[0, 1] * (s[-2] - expected[1]),
    ]


def _outcomes(pieces: object, truth: float) -> tuple[bool, bool]:
    """Whether a band holds the truth, and whether it is bounded. A missing band does neither."""
    ends = np.reshape(np.nan if pieces is None else pieces, (-1, 1 if pieces is None else 2))
    return bool(((ends[:, 0] <= truth) & (truth <= ends[:, -1])).any()), bool(np.isfinite(ends).all())


def coverage(process: Process, samples: int) -> None:
    names = ("Response to s", "Response to a cost shock", "Forecast", "Fundamental inflation")
    rng, tallies = np.random.default_rng(1), defaultdict(list)
    for _ in range(samples):
        study = study_of(process, rng)
        request = ImplicationsRequest(study, study.analysis.model[0])
        model, found = request.model(), request.responses().result
        assert not isinstance(found.responses, Exception) and found.trade_offs

        def picks(paths: Banded, forecast: Banded, series: Banded) -> list[Banded]:
            return [paths[0, 0, AHEAD], paths[1, 0, AHEAD], forecast[AHEAD - 1], series[-1]]

        shown = picks(found.responses.paths, request.forecasts().result.baseline, request.fundamental().result.series)
        fit = replace(model.fit, theta=np.array([0, *process[:3]]))
        true, none = (
            replace(model, fit=fit, expectations="auto" if model.is_solved else "var"),
            Bands(fit),
        )
        held = picks(
            responses(true, None, none).paths, forecasts(true, None, (), none).baseline, fundamental(true, none).series
        )
        rows = list(zip(names, shown, _truths(process, study.data()), (each.value for each in held), strict=True))
        costs = trade_offs(true, none)
        assert costs is not None
        slope, ratio = costs.long_run.value, costs.sacrifice["surprise"].value
        rows += [("Long-run slope", found.trade_offs.long_run, slope, slope)]
        rows += [("Sacrifice ratio", found.trade_offs.sacrifice["surprise"], ratio, ratio)]
        for name, band, truth, with_fitted_var in rows:
            covers = [
                _outcomes(ends, value)[0] for value in (truth, with_fitted_var) for ends in (band.usual, band.robust)
            ]
            tallies[name].append([*covers, _outcomes(band.robust, truth)[1], model.is_solved])
    print(f"{'':26}the truth        with the fitted VAR\n{'':26}usual  robust    usual  robust  bounded   solved")
    for name, outcomes in tallies.items():
        print(f"{name:24}" + "".join(f"{share:8.1%}" for share in np.mean(outcomes, axis=0)))


def rejections(process: Process, samples: int) -> None:
    rng, found = np.random.default_rng(2), []
    for _ in range(samples):
        study = study_of(process, rng)
        record = ImplicationsRequest(study, study.analysis.model[0]).track_record().result
        found.append([record.against(name).p_value < 0.05 for name in BENCHMARKS])
    for name, shares in zip(BENCHMARKS, np.mean(found, axis=0), strict=True):
        print(f"{name:16}" + "".join(f"{share:8.1%}" for share in shares))


def main() -> None:
    use_one_thread()
    samples = int(sys.argv[2]) if len(sys.argv) > 2 else 200
    if sys.argv[1:2] == ["track"]:
        walk, flat = (WEAK._replace(forward=0, backward=weight, slope=0) for weight in (1, 0.7))
        for name, process in (("A random walk", walk), ("An autoregression", flat), ("The strong curve", STRONG)):
            print(f"{name}: rejections at 5%, 1 to 8 quarters ahead", flush=True)
            rejections(process, samples)
    else:
        for name, process in (("Strong", STRONG), ("Weak", WEAK)):
            print(f"{name} design: coverage of the 95% bands", flush=True)
            coverage(process, samples)


if __name__ == "__main__":
    main()
