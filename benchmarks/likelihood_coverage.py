"""The bias of the full-information estimators, and how often their 95% intervals hold the truth.

python -m benchmarks.likelihood_coverage [REPLICATIONS [DESIGN ...]]
"""

import sys
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.errors import EstimationError
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.full_information.optima import LR_95, LikelihoodSearch
from nkpc_engine.estimation.full_information.profile import likelihood_of, pinned
from nkpc_engine.estimation.full_information.starts import fitted_under
from nkpc_engine.estimation.registry import estimate_as_specified
from nkpc_engine.expectations.moments import simulate
from nkpc_engine.expectations.solver import solve
from nkpc_engine.expectations.system import system_from_equations
from nkpc_engine.model.building import build_design
from nkpc_engine.model.estimators import EstimatorName
from nkpc_engine.model.settings import Completing, Optimiser
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import silent
from nkpc_engine.threads import use_one_thread

_BURN_IN = 200
_COLUMNS: dict[str, tuple[EstimatorName, bool]] = {
    "GMM": ("gmm", False),
    "OI-GMM": ("oi-gmm", False),
    "VAR-ML": ("var-ml", False),
    "FIML, VAR held": ("fiml", False),
    "FIML, joint": ("fiml", True),
}


class Truth(NamedTuple):
    equations: tuple[str, ...]
    shock_sd: tuple[float, ...]
    periods: int
    model: str
    values: dict[str, float]
    """The forward weight, the slope, then any other parameter."""
    lags: int


def fuhrer_olivei(mu: float) -> Truth:
    """Their inflation equation, beside a VAR(3) for the US output gap and funds rate."""
    equations = (
        f"pi = {0.98 - mu}*pi(-1) + {mu}*pi(+1) + 0.1*y",
        "y = 0.0865*pi(-1) + 0.0641*pi(-2) - 0.1418*pi(-3) + 0.9810*y(-1) + 0.0856*y(-2) - 0.2543*y(-3) + 0.1051*i(-1) "
        "- 0.3683*i(-2) + 0.2174*i(-3)",
        "i = 0.0742*pi(-1) + 0.2022*pi(-2) - 0.1473*pi(-3) + 0.5546*y(-1) - 0.0676*y(-2) - 0.2239*y(-3) + 0.9578*i(-1) "
        "- 0.4792*i(-2) + 0.4419*i(-3)",
    )
    model = "pi = c + (0.98 - mu)*pi(-1) + mu*pi(+1) + gamma*y"
    return Truth(equations, (1.015, 0.694, 0.918), 180, model, {"mu": mu, "gamma": 0.1, "c": 0}, 3)


DESIGNS = {
    "weak": Truth(
        ("pi = 0.015*s + 0.591*pi(+1) + 0.378*pi(-1)", "s = 0.945*s(-1) - 0.05*s(-2)"),
        (0.2, 0.1),
        150,
        "pi = c + gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s",
        {"gamma_f": 0.591, "lambda": 0.015, "gamma_b": 0.378, "c": 0},
        3,
    ),
    **{f"fo-{mu}": fuhrer_olivei(mu) for mu in (0.1, 0.5, 0.9)},
}


def draw(truth: Truth, generator: np.random.Generator) -> Dataset:
    motion, length = solve(system_from_equations(truth.equations)).require_motion(), truth.periods + truth.lags + 1
    paths = simulate(motion, generator.normal(size=(_BURN_IN + length, len(truth.shock_sd))) * truth.shock_sd)
    series = {name: Series(path.copy()) for name, path in zip(motion.variables, paths[_BURN_IN:].T, strict=True)}
    return Dataset(Calendar("Q", 1960 * 4, length), series)


def in_likelihood_interval(fit: Fit, name: str, value: float) -> float:
    """The profile at the true value alone, from the same kinds of start as an interval uses."""
    search = fit.detail
    if not isinstance(search, LikelihoodSearch):
        return np.nan
    likelihood = likelihood_of(fit.design, search, name, silent)
    problem, most = likelihood.problem, 8
    held = pinned(problem, name, np.full(most, value), np.full(most, 1e-5))
    seeds = likelihood.seeds(lambda matrix: fitted_under(problem, fit.theta[None], held, matrix))
    starts = np.vstack([*seeds, *(optimum.point for optimum in search.optima)])[:most]
    lowest = likelihood.descend(starts, Optimiser(1e-2, 25), silent, held).value.min()
    return float(lowest - 2 * (likelihood.unrestricted - search.optima[0].log_likelihood) <= LR_95)


def replicate(truth: Truth, data: Dataset) -> Array:
    """(columns, 2, 4): for each parameter its estimate, the Wald and the LR interval's hit, and whether on an edge."""
    figures, others = np.full((len(_COLUMNS), 2, 4), np.nan), tuple(data.series)[1:]
    instruments = ("1", *(f"{name}(-1 to -{truth.lags})" for name in data.series))
    for row, (estimator, joint) in zip(figures, _COLUMNS.values(), strict=True):
        spec = ModelSpec(
            "model",
            truth.model,
            tuple(truth.values),
            instruments=instruments,
            estimator=estimator,
            completing=Completing(others, truth.lags, joint=joint, forecasts="var-ml", maximum="highest"),
        )
        with suppress(EstimationError):
            fit = estimate_as_specified(build_design(spec, data))
            for cell, (name, value) in zip(row, truth.values.items(), strict=False):
                ends = fit.estimates[name].interval()
                wald = ends[0] <= value <= ends[1] if ends else np.nan
                cell[:] = fit.estimates[name].value, wald, in_likelihood_interval(fit, name, value), fit.on_edge
    return figures


def main() -> None:
    use_one_thread()
    replications = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    for title in sys.argv[2:] or DESIGNS:
        truth, generator = DESIGNS[title], np.random.default_rng(1)
        figures = np.array([replicate(truth, draw(truth, generator)) for _ in range(replications)])
        print(f"{title}, {replications} samples: median bias, interquartile range, Wald and LR coverage")
        for label, cells in zip(_COLUMNS, np.moveaxis(figures, 0, -1), strict=True):
            line = f"  {label:15} none {np.isnan(cells[0, 0]).sum():3}, on edge {np.nansum(cells[0, 3]):3.0f}"
            for (name, value), (estimates, *hits, _) in zip(truth.values.items(), cells, strict=False):
                low, median, high = np.nanpercentile(estimates, [25, 50, 75])
                rates = " ".join(f"{np.nanmean(hit):4.0%}" if np.isfinite(hit).any() else "   -" for hit in hits)
                line += f" | {name} {median - value:+.3f} {high - low:.3f} {rates}"
            print(line, flush=True)


if __name__ == "__main__":
    main()
