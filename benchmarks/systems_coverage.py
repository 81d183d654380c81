"""`python -m benchmarks.systems_coverage [SAMPLES]`: how often a system's bands hold the truth."""

import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.system_edits import with_new_system
from nkpc_engine.analysis.systems import SystemRequest
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.expectations.moments import impulse_responses, simulate
from nkpc_engine.expectations.solver import LawOfMotion, solve
from nkpc_engine.expectations.system import system_from_equations
from nkpc_engine.implications.bands import Banded, Bands
from nkpc_engine.implications.causes import Part
from nkpc_engine.implications.responses import responses
from nkpc_engine.model.requests.implications import DecompositionSpec, Scenario
from nkpc_engine.threads import use_one_thread

PERIODS, AHEAD, SPLIT = 138, 4, 10


class Economy(NamedTuple):
    template: str
    equations: tuple[str, ...]
    """Inflation's first."""
    shock_sd: tuple[float, ...]

    @property
    def motion(self) -> LawOfMotion:
        return solve(system_from_equations(self.equations)).require_motion()


WAGE_PRICE = Economy(
    "wage-price",
    (
        "gcpi = 0.25*gcpi(-1) + 0.35*gw + 0.4*gw(-1) + 0.09*grpe - 0.02*grpe(-1)"
        " + 0.11*grpf + 0.1*shortages - 0.15*magpty",
        "gw = 0.25*gw(-1) + 0.2*gw(-2) + 0.55*cf1(-1) + 0.7*vu(-1) + 0.03*magpty(-1)",
        "cf10 = 0.97*cf10(-1) + 0.03*gcpi",
        "cf1 = 0.35*cf1(-1) + 0.55*cf10 + 0.1*gcpi",
        "vu = 0.95*vu(-1)",
        "grpe = 0.1*grpe(-1)",
        "grpf = 0.4*grpf(-1)",
        "shortages = 0.85*shortages(-1)",
        "magpty = 0.85*magpty(-1)",
    ),
    (0.6, 0.6, 0.1, 0.25, 0.08, 18, 2, 2, 0.5),
)
NEW_KEYNESIAN = Economy(
    "three-equation",
    (
        "pi = 0.5*pi(+1) + 0.45*pi(-1) + 0.1*gap",
        "gap = 0.45*gap(+1) + 0.5*gap(-1) - 0.15*(r - pi(+1))",
        "r = 0.7*r(-1) + 0.3*(1.8*pi(+1) + 0.5*gap(+1))",
    ),
    (0.5, 0.4, 0.5),
)


def system_study(economy: Economy, rng: np.random.Generator, periods: int = PERIODS) -> Study:
    """A simulated sample, with the template at its defaults."""
    motion = economy.motion
    values = simulate(motion, rng.standard_normal((100 + periods, len(economy.shock_sd))) * economy.shock_sd)[100:]
    series = {name: Series(column) for name, column in zip(motion.variables, values.T, strict=True)}
    data = Dataset(Calendar("Q", 2019 * 4 - periods, periods), series)
    return Study(with_new_system(Analysis(), economy.template, data), given=data)


def _response(economy: Economy, cause: str, periods: int) -> Array:
    """Of inflation, to a rise of 1 in a cause for one period."""
    once = tuple(f"{cause} = 0*{cause}(-1)" if text.startswith(f"{cause} =") else text for text in economy.equations)
    motion = economy._replace(equations=once).motion
    return impulse_responses(motion, periods - 1)[:, 0, motion.variables.index(cause)]


def _wage_price(study: Study) -> dict[str, tuple[Banded, float]]:
    data, causes = study.data(), ("grpe", "vu")
    start = data.calendar.label(PERIODS - SPLIT)
    system = study.analysis.system[0].replace(
        decomposition=DecompositionSpec(start, dict.fromkeys(causes, 0.0)),
        scenarios=(Scenario("tight", deviations={"vu": (1.0,) * 8}),),
    )
    request, checks = SystemRequest(study, system), {}
    split, result = request.causes().result, request.responses().result.responses
    assert not isinstance(result, Exception)
    for cause, name in zip(causes, ("energy", "tightness"), strict=True):
        truth = _response(WAGE_PRICE, cause, SPLIT) @ data[cause].values[: -SPLIT - 1 : -1]
        checks[f"Part from {name}"] = split.shown[split.bars.index(Part("cause", cause)), -1], truth
    lasting = _response(WAGE_PRICE, "vu", 8).cumsum()
    checks["Response to energy"] = result.paths[result.shocks.index("grpe"), 0, 0], _response(WAGE_PRICE, "grpe", 1)[0]
    checks["Response to tightness"] = result.paths[result.shocks.index("vu"), 0, AHEAD], lasting[AHEAD]
    forecast, motion = request.forecasts().result, WAGE_PRICE.motion
    state = np.column_stack([data[name].values for name in motion.variables])[::-1].ravel()[: len(motion.transition)]
    checks["Forecast"] = forecast.baseline[0, AHEAD - 1], (np.linalg.matrix_power(motion.transition, AHEAD) @ state)[0]
    checks["A scenario's effect"] = forecast.scenarios[0].effect[0, -5], lasting[-1]
    return checks


def _new_keynesian(study: Study) -> dict[str, tuple[Banded, float]]:
    model = SystemRequest(study, study.analysis.system[0]).model()
    if not model.is_solved:  # no figure is then given
        return {}
    result = responses(replace(model, persistence={}), AHEAD, Bands(model.system, 0.95))
    truths = impulse_responses(NEW_KEYNESIAN.motion, AHEAD)[AHEAD, 0]
    return {
        f"Response to a {name} shock": (result.paths[result.shocks.index(series), 0, AHEAD], truth)
        for name, series, truth in zip(("cost", "demand", "policy"), ("pi", "gap", "r"), truths, strict=True)
    }


def main() -> None:
    use_one_thread()
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    for economy, check in ((WAGE_PRICE, _wage_price), (NEW_KEYNESIAN, _new_keynesian)):
        rng, held = np.random.default_rng(1), dict[str, list[bool]]()
        for _ in range(samples):
            for name, (banded, truth) in check(system_study(economy, rng)).items():
                held.setdefault(name, []).append(
                    banded.usual is not None and banded.usual[0] <= truth <= banded.usual[1]
                )
        print(f"{economy.template}: coverage of the 95% bands")
        for name, outcomes in held.items():
            print(f"{name:30}{np.mean(outcomes):8.1%} of {len(outcomes)}", flush=True)


if __name__ == "__main__":
    main()
